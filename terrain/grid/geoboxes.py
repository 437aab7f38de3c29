"""The grid of an odc-geo GeoBox, without importing odc-geo."""

from __future__ import annotations

from affine import Affine

from terrain.errors import OptionError
from terrain.grid.crs import parse_crs
from terrain.grid.grid import Grid


def grid_of_geobox(box: object) -> Grid | None:
    """None for anything else."""
    if not hasattr(type(box), "linear"):
        return None
    transform = getattr(box, "affine", None)
    if not getattr(box, "linear", False) or not isinstance(transform, Affine):
        raise OptionError("like is a GeoBox of control points, not of a grid; give its .approx, or a plain GeoBox.")
    rows, columns = getattr(box, "shape", (0, 0))
    if not rows or not columns:
        raise OptionError("like is a GeoBox with no pixels; check how it was made.")
    return Grid((rows, columns), transform, parse_crs(getattr(box, "crs", None)))
