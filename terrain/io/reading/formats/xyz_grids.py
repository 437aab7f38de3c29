"""Reads a list of grid nodes as a raster, through the reader of point files.

GDAL's XYZ driver reads words and missing nodes as 0, and needs the nodes sorted and in ASCII.
"""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from rasterio.io import DatasetWriter, MemoryFile

from terrain.errors import InputError
from terrain.grid.grid import Floats
from terrain.io.reading.decoding import are_too_large_for_float32
from terrain.limits import require_memory
from terrain.model.meaning import Meaning

if TYPE_CHECKING:
    from terrain.io.points.points import Points

_SUFFIXES = (".xyz", ".csv", ".tsv", ".xyz.gz", ".csv.gz")
_ROW = re.compile(rb"\s*[-+.\d][-+.\deE]*(?:[\s,;]+[-+.\d][-+.\deE]*){2,}[\s,;]*")
_SPARSEST = 100
"""The most pixels for each node that is listed."""
_ROUNDING = 0.05
"""How far a coordinate that was printed with few decimals may lie from its node, in cells."""


def lists_nodes(name: str, start: bytes) -> bool:
    """Whether a file's name, or its first lines below a header, say that it is a table of positions and heights."""
    rows = start.splitlines()[1:-1][:5]
    return name.lower().endswith(_SUFFIXES) or (len(rows) > 1 and all(map(_ROW.fullmatch, rows)))


def as_geotiff(name: str) -> MemoryFile:
    """The nodes, in any order, as a north-up raster in memory. Those that are not listed are void."""
    points = _read(name)
    columns, width = _lattice(name, points.x)
    rows, height = _lattice(name, -points.y)
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    if shape[0] * shape[1] > _SPARSEST * rows.size:
        raise _no_grid(name)
    require_memory(10 * shape[0] * shape[1], f"The grid of {name}", "split the file")
    listed = np.zeros(shape, bool)
    listed[rows, columns] = True
    # Scattered points that were rounded to metres lie on a lattice too, but have few neighbours on it.
    neighbours = np.count_nonzero(listed[1:] & listed[:-1]) + np.count_nonzero(listed[:, 1:] & listed[:, :-1])
    if np.count_nonzero(listed) < rows.size or 2 * neighbours < rows.size:
        raise _no_grid(name)
    heights = np.full(shape, np.nan, _type_for(points.z))
    heights[rows, columns] = points.z
    # A lone row or column has square pixels.
    width = width or height
    height = height or width
    west = points.x.min() - width / 2
    north = points.y.max() + height / 2
    transform = Affine(width, 0, west, 0, -height, north)
    copy = MemoryFile(filename=f"{os.path.basename(name)}.tif")
    crs = points.crs and points.crs.to_wkt()
    with copy.open("GTiff", shape[1], shape[0], 1, crs, transform, heights.dtype) as dataset:
        dataset.write(heights, 1)
        _label(dataset, points.meaning)
    return copy


def _type_for(heights: Floats) -> type[np.floating]:
    return np.float64 if are_too_large_for_float32(heights) else np.float32


def _label(dataset: DatasetWriter, meaning: Meaning) -> None:
    dataset.set_band_unit(1, meaning.unit or "")
    if meaning.name:
        dataset.set_band_description(1, meaning.name)
    if meaning.positive:
        dataset.update_tags(1, positive=meaning.positive)


def _read(name: str) -> Points:
    from terrain.io.points.table import Table
    from terrain.io.points.text import Text

    with open(name, "rb") as file:
        text = Text.read(name, file, None)
    try:
        table = Table.open(text, None, None, None, heights=True)
    except InputError as error:  # It would name options that only the point commands have.
        raise _no_grid(name) from error
    return table.points()


def _lattice(name: str, values: Floats) -> tuple[NDArray[np.int32], float]:
    """Each value's place along an even axis, and the step, which is 0 if there is only one place."""
    lines = np.unique(values)
    if lines.size == 1:
        return np.zeros(values.size, np.int32), 0.0
    gaps = np.diff(lines)
    gaps = gaps[gaps > 1e-6 * gaps.max()]  # The rest is noise in the last digits.
    single_gap = gaps[gaps < 1.5 * gaps.min()].mean()
    count = np.rint(gaps / single_gap).sum()
    step = float((lines[-1] - lines[0]) / count)
    places = (values - lines[0]) / step
    if count >= 2**31 or np.abs(places - np.rint(places)).max() > _ROUNDING:
        raise _no_grid(name)
    return np.rint(places).astype(np.int32), step


def _no_grid(name: str) -> InputError:
    return InputError(f"{name} is not a raster or a list of grid nodes; for points, use terrain grid (read_points).")
