"""The surface's mean over each node's pixel, and one sweep towards node heights that give wanted means."""

from __future__ import annotations

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.pointwise import Neighbours

Groups = tuple[tuple[tuple[int, int, int, int], ...], ...]
"""Terms (plane, dj, di, sign), grouped by the weight that they share."""


def pixel_mean(*arguments: Number, groups: Groups) -> Number:
    """The arguments are the node planes, and then a weight for each group."""
    return arguments[0][0, 0] + _excess(arguments, groups)


def corrected(wanted: Neighbours, *arguments: Number, groups: Groups) -> Number:
    """The arguments are the node planes, a weight for each group, and the step size."""
    centre = arguments[0][0, 0]
    step_size = arguments[-1]
    misfit = (wanted[0, 0] - centre) - _excess(arguments[:-1], groups)
    return centre + step_size * misfit


def _excess(arguments: tuple[Number, ...], groups: Groups) -> Number:
    """How far the mean lies above the node. Heights enter as differences, so level ground gives exactly 0."""
    centre = arguments[0][0, 0]
    excess = 0.0
    for group, weight in zip(groups, arguments[-len(groups) :], strict=True):
        total = 0.0
        for plane, dj, di, sign in group:
            term = arguments[plane][dj, di]
            if plane == 0:
                term = term - centre
            total = total + term if sign > 0 else total - term
        excess = excess + weight * total
    return excess
