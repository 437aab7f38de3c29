"""Work that goes from files to files, as the commands do it. Nothing here is public."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TextIO

import numpy as np

import terrain
from terrain.engine.into_files import write_plan
from terrain.engine.planning import make_plan
from terrain.engine.sampling import sample
from terrain.errors import InputError, warn
from terrain.grid.crs import parse_crs
from terrain.grid.projection import project
from terrain.io.reading.raster_file import files_of, open_raster, read_grid
from terrain.io.writing.atomic import check_output
from terrain.io.writing.formats import choose_driver
from terrain.model.raster import Raster
from terrain.model.surface import Surface

_RASTER_OPTIONS = ("band", "src_crs", "src_nodata")
_POINT_OPTIONS = ("columns", "classes", "decimal", "encoding")
_FIT_OPTIONS = ("element", "gradients", "adjuster", "max_edge")
_WRITE_OPTIONS = ("overwrite", "driver", "dtype", "creation_options", "threads", "scheduler", "progress")


def map_raster(source: str, target: str, attributes: Sequence[str], **options: Any) -> None:
    """Stream attributes of the DEM in one file into another."""
    raster = open_raster(source, **_take(options, _RASTER_OPTIONS))
    write_maps(raster, target, attributes, inputs=[source], **options)


def grid_points(source: str, target: str, attributes: Sequence[str], **options: Any) -> None:
    """Fit a surface to the points in a file, and write its attributes on a grid."""
    # Writing checks these too, but only after the long fit.
    check_output(target, overwrite=options.get("overwrite", False), inputs=[source])
    choose_driver(target, options.get("driver"))
    reading = _take(options, (*_POINT_OPTIONS, "src_nodata"))
    points = terrain.read_points(source, crs=options.pop("src_crs", None), **reading)
    crs = points.crs
    if crs is None and str(options.get("crs", "utm")).lower() != "utm":
        crs = parse_crs(options.pop("crs"))
        warn(f"{source} has no CRS, so its points are taken to be in that of --crs already; --src-crs states theirs.")
    if points.z_unit is not None:
        options.setdefault("z_unit", points.z_unit)
    surface = terrain.fit_points(*points, crs=crs, threads=options.get("threads"), **_take(options, _FIT_OPTIONS))
    write_maps(surface, target, attributes, inputs=[source], **options)


def write_maps(
    source: Raster | Surface, target: str, attributes: Sequence[str], inputs: Sequence[str] = (), **options: Any
) -> None:
    """Write attributes to a file that is none of `inputs`."""
    writing = _take(options, _WRITE_OPTIONS)
    if "like" in options:
        inputs, options["like"] = [*inputs, *files_of(options["like"])], read_grid(options["like"])
    write_plan(make_plan(source, attributes, **options), target, inputs=inputs, **writing)


def sample_raster(source: str, points_path: str, stream: TextIO, attributes: Sequence[str], **options: Any) -> None:
    """Write the points of a file as CSV, with the DEM's attributes at each."""
    from terrain.io.points.csv_output import write_csv
    from terrain.io.points.files import read_point_file

    raster = open_raster(source, **_take(options, _RASTER_OPTIONS))
    crs = parse_crs(options.pop("crs", None))
    points, table = read_point_file(points_path, heights=False, crs=crs, **_take(options, _POINT_OPTIONS))
    x, y = points.x, points.y
    if points.crs is not None:
        if raster.grid.crs is None:
            raise InputError(f"The points are in {points.crs.name}, but {source} has no CRS; give it with --src-crs.")
        x, y = project(points.crs, raster.grid.crs, x, y)
    added = {
        band.name: np.where(values == 0, np.nan, values) if values.dtype == np.uint8 else values
        for band, values in sample(raster, x, y, attributes, **options)
    }
    if voids := np.count_nonzero(np.all([np.isnan(values) for values in added.values()], axis=0)):
        warn(f"{voids:,} of {x.size:,} points have no value: they lie outside the DEM or in its voids.")
    write_csv(stream, points, table, added)


def _take(options: dict[str, Any], names: Sequence[str]) -> Mapping[str, Any]:
    return {name: options.pop(name) for name in names if name in options}
