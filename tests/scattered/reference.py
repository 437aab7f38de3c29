"""Slow, plain versions of the mathematics, and sample data."""

import numpy as np


def twelve_by_twelve(corners, z, gradients, normal_derivatives=None):
    """The Powell–Sabin patch on one triangle, from a dense solve in map coordinates.

    Side k runs from corner k + 1 to corner k + 2, and its normal points to the left.
    """
    middles = [(corners[(k + 1) % 3] + corners[(k + 2) % 3]) / 2 for k in range(3)]
    lines = [(corners[k], middles[k]) for k in range(3)] + [(middles[k - 1], middles[k]) for k in range(3)]

    def terms(x, y):
        one = np.ones_like(x)
        rows = [(one, 0 * x, 0 * x), (x, one, 0 * x), (y, 0 * x, one)]
        rows += [(x * x, 2 * x, 0 * x), (x * y, y, x), (y * y, 0 * x, 2 * y)]
        for start, end in lines:
            nx, ny = start[1] - end[1], end[0] - start[0]
            d = np.maximum(nx * (x - start[0]) + ny * (y - start[1]), 0)
            rows.append((d * d, 2 * d * nx, 2 * d * ny))
        return np.moveaxis(np.array(rows), 0, -1)

    matrix, known = [], []
    for k in range(3):
        i, j = (k + 1) % 3, (k + 2) % 3
        side = corners[j] - corners[i]
        normal = np.array([-side[1], side[0]]) / np.hypot(*side)
        mean = normal @ (gradients[i] + gradients[j]) / 2
        matrix += [*terms(*corners[k]), normal @ terms(*middles[k])[1:]]
        known += [z[k], *gradients[k], mean if normal_derivatives is None else normal_derivatives[k]]
    weights = np.linalg.solve(matrix, known)
    return lambda x, y: terms(x, y)[0] @ weights


def scatter(count, seed=0):
    """Random points in the unit square, and its corners."""
    x, y = np.random.default_rng(seed).random((2, count - 4))
    return np.r_[x, 0, 1, 0, 1], np.r_[y, 0, 0, 1, 1]


def hills(x, y):
    return np.sin(3 * x) * np.cos(2 * y) + x * y


def quadratic(x, y):
    return 3 + x - 2 * y + 1.5 * x * x - 0.7 * x * y + 0.4 * y * y


def quadratic_gradient(x, y):
    return 1 + 3 * x - 0.7 * y, -2 - 0.7 * x + 0.8 * y


def beside_edges(surface, gap, at=0.37):
    """Pairs of points just left and just right of every edge, `gap` edge lengths away."""
    x, y = (surface.nodes[name].values[surface.edges] for name in "xy")
    dx, dy = x[:, 1] - x[:, 0], y[:, 1] - y[:, 0]
    return [(x[:, 0] + at * dx - side * dy, y[:, 0] + at * dy + side * dx) for side in (gap, -gap)]
