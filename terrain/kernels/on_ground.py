"""Turns derivatives along a grid's axes into derivatives on the ground, and those into any set of maps, in one loop."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from terrain.kernels.blend import blend_row
from terrain.kernels.compiler.lanes import Lanes, Number
from terrain.kernels.compiler.vector import Buffer, Code, VectorKernel


class Light(NamedTuple):
    """The sun, as the sine and cosine of its two angles, and the factor on heights."""

    sin_azimuth: Number
    cos_azimuth: Number
    sin_altitude: Number
    cos_altitude: Number
    exaggeration: Number


@dataclass(frozen=True)
class Style:
    """Choices that change a formula, and so are fixed when it is compiled."""

    slope_units: str = "degrees"
    multidirectional: bool = False
    double_precision: bool = False


class Ground(NamedTuple):
    """What a formula gets. p, q, r, s, t are z_x, z_y, z_xx, z_xy, z_yy, with x east and y north. NaN in a void."""

    style: Style
    light: Light
    p: Number
    q: Number
    r: Number = None
    s: Number = None
    t: Number = None


@VectorKernel
def draw_maps(
    code: Code,
    derivatives: tuple[Buffer, ...],
    metric: tuple[Any, ...],
    z_factor: Lanes,
    light: tuple[Lanes, ...],
    out: tuple[Buffer, ...],
    *,
    formulas: tuple[Callable[[Ground], Number], ...],
    style: Style,
) -> None:
    """`metric` is a `Blend` of the ground distances east and north for a unit along each axis: e_x, e_y, n_x, n_y.

    Where the axes point east and north, e_x and n_y are enough.
    """
    for row in code.range(0, out[0].shape[0]):
        metric_at = blend_row(metric, row)
        for block in code.blocks(out[0].shape[1]):
            terms = _on_ground([plane[row, block] for plane in derivatives], metric_at(block), z_factor)
            for plane, formula in zip(out, formulas, strict=True):
                plane[row, block] = formula(Ground(style, Light(*light), *terms))


def _on_ground(derivatives: list[Number], metric: list[Number], z_factor: Lanes) -> list[Number]:
    east_x, east_y, north_x, north_y = metric if len(metric) == 4 else (metric[0], 0, 0, metric[1])
    inverse = 1 / (east_x * north_y - east_y * north_x)
    # How far along each axis one unit east goes, and one unit north.
    east, north = (north_y * inverse, -north_x * inverse), (-east_y * inverse, east_x * inverse)
    z_x, z_y, *hessian = (term * z_factor for term in derivatives)
    terms = [z_x * way[0] + z_y * way[1] for way in (east, north)]
    if hessian:
        z_xx, z_xy, z_yy = hessian
        for a, b in ((east, east), (east, north), (north, north)):
            terms.append(a[0] * (z_xx * b[0] + z_xy * b[1]) + a[1] * (z_xy * b[0] + z_yy * b[1]))
    return terms
