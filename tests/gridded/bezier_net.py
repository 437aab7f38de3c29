"""A slow, plain version of Sibson's element."""

from math import factorial

import numpy as np


def bezier_net(z, p, q, width, height):
    """Theorem 6 of Han and Schumaker. Corners are indexed [row][column], and the ordinates keep the paper's numbers."""
    c = {1: z[0][0], 2: z[0][1], 3: z[1][1], 4: z[1][0]}
    c[5], c[6] = c[1] + width * p[0][0] / 3, c[2] - width * p[0][1] / 3
    c[7], c[8] = c[2] + height * q[0][1] / 3, c[3] - height * q[1][1] / 3
    c[9], c[10] = c[3] - width * p[1][1] / 3, c[4] + width * p[1][0] / 3
    c[11], c[12] = c[4] - height * q[1][0] / 3, c[1] + height * q[0][0] / 3
    for k, (a, b) in {13: (5, 12), 14: (6, 7), 15: (8, 9), 16: (10, 11)}.items():
        c[k] = (c[a] + c[b]) / 2
    for side in range(4):
        after = (side + 1) % 4
        c[17 + side] = (
            2 * c[13 + side] + 2 * c[13 + after] + c[5 + 2 * side] + c[6 + 2 * side] - c[1 + side] - c[1 + after]
        ) / 4
    for k, (a, b) in {21: (17, 20), 22: (17, 18), 23: (18, 19), 24: (19, 20), 25: (21, 23)}.items():
        c[k] = (c[a] + c[b]) / 2
    return c


def sibson(z, p, q, x, y, at_x, at_y):
    """The surface at one point between the nodes of rising axes."""
    i, j = (min(np.searchsorted(axis, at, side="right") - 1, len(axis) - 2) for axis, at in ((x, at_x), (y, at_y)))
    width, height = x[i + 1] - x[i], y[j + 1] - y[j]
    c = bezier_net(*(plane[j : j + 2, i : i + 2] for plane in (z, p, q)), width, height)
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    for side in range(4):
        after = (side + 1) % 4
        triangle = np.array([[*corners[side], 1], [*corners[after], 1], [0.5, 0.5, 1]]).T
        r, s, t = np.linalg.solve(triangle, [(at_x - x[i]) / width, (at_y - y[j]) / height, 1])
        if min(r, s, t) > -1e-13:
            net = {
                (3, 0, 0): 1 + side, (2, 1, 0): 5 + 2 * side, (1, 2, 0): 6 + 2 * side, (0, 3, 0): 1 + after,
                (2, 0, 1): 13 + side, (1, 1, 1): 17 + side, (0, 2, 1): 13 + after,
                (1, 0, 2): 21 + side, (0, 1, 2): 21 + after, (0, 0, 3): 25,
            }  # fmt: skip
            return sum(
                c[k] * 6 / (factorial(a) * factorial(b) * factorial(d)) * r**a * s**b * t**d
                for (a, b, d), k in net.items()
            )
    raise AssertionError("The point is outside its cell.")
