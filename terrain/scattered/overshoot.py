"""Warns of a free surface that swings far beyond its data."""

from __future__ import annotations

import numpy as np

from terrain.errors import warn
from terrain.kernels.planes import Floats
from terrain.model.surface import Surface
from terrain.scattered.triangulation import Triangulation

_TOLERATED_SHARE = 0.1
_MOST_SUSPECTS = 2048
_STEPS = 8
_WEIGHTS = np.array([(i, j, _STEPS - i - j) for i in range(_STEPS + 1) for j in range(_STEPS + 1 - i)]) / _STEPS


def warn_of_overshoot(surface: Surface, mesh: Triangulation, terms: Floats, cure: str) -> None:
    """Warn if the surface leaves the range of the heights by more than a tenth of it. `terms` are its nodes."""
    samples = mesh.samples
    lowest = samples.z.min()
    highest = samples.z.max()
    rounding = 64 * np.spacing(max(abs(lowest), abs(highest)), dtype=samples.dtype)
    allowance = _TOLERATED_SHARE * (highest - lowest) + rounding
    suspects = _suspects(mesh, terms, lowest - allowance, highest + allowance)
    if not len(suspects):
        return
    x, y = (np.einsum("tc,wc->tw", axis[suspects], _WEIGHTS) for axis in (samples.x, samples.y))
    heights = surface(x, y)
    bottom = np.fmin.reduce(heights, axis=None, initial=lowest)
    top = np.fmax.reduce(heights, axis=None, initial=highest)
    if bottom < lowest - allowance or top > highest + allowance:
        warn(
            f"The surface swings from {bottom:.6g} to {top:.6g}, though the heights run from {lowest:.6g} to "
            f"{highest:.6g}; {cure} keeps it within their range."
        )


def _suspects(mesh: Triangulation, terms: Floats, floor: float, ceiling: float) -> Floats:
    """The triangles that could go farthest beyond two limits, if their steepest slope ran on for their whole length."""
    z = terms[:, 0]
    steepest = np.hypot(terms[:, 1], terms[:, 2])
    room = np.minimum(z - floor, ceiling - z)
    first, second, third = mesh.triangles.T
    longest = np.hypot(mesh.x[second] - mesh.x[third], mesh.y[second] - mesh.y[third])
    slope = np.maximum(steepest[first], np.maximum(steepest[second], steepest[third]))
    for other in (second, third):
        length = np.hypot(mesh.x[other] - mesh.x[first], mesh.y[other] - mesh.y[first])
        slope = np.maximum(slope, np.abs(z[other] - z[first]) / length)
    swing = slope * longest
    if terms.shape[1] > 3:
        swing += np.abs(terms[:, 3:]).max(axis=1)[mesh.triangles].max(axis=1) * longest**2 / 8
    excess = swing - np.minimum(room[first], np.minimum(room[second], room[third]))
    suspects = np.flatnonzero(excess > 0)
    if suspects.size > _MOST_SUSPECTS:
        suspects = suspects[np.argpartition(excess[suspects], -_MOST_SUSPECTS)[-_MOST_SUSPECTS:]]
    return mesh.triangles[suspects]
