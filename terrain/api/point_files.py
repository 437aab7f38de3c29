"""Reading scattered points."""

import os
from collections.abc import Iterable, Sequence

from pyproj import CRS

from terrain.api.docstrings import described_on_points
from terrain.grid.crs import parse_crs
from terrain.io.points.files import read_point_file
from terrain.io.points.points import Points


@described_on_points
def read_points(
    path: str | os.PathLike[str],
    *,
    columns: str | Sequence[str | int] | None = None,
    crs: str | int | CRS | None = None,
    classes: int | Iterable[int] | None = None,
    src_nodata: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Points:
    """Read points from delimited text (also gzipped), LAS, LAZ, a vector file or a GeoDataFrame.

    The result unpacks as `x, y, z`, and has the attributes `x`, `y`, `z`, `crs` and `z_unit`. The separator, header,
    decimal mark and encoding are found from the file, and a file that could be read in two ways is refused.
    Rows with no height are skipped and counted in a warning.

    Args:
        path: The file, "-" for standard input, or a GeoDataFrame. Contour lines give their vertices.
        columns: The x, y and z columns, by name or by number from 1. A minus sign before the last, as in
            "lon,lat,-depth", turns depths into heights. For a file with no header it may instead name the
            columns in their order, as in "id,y,x,z". For vector features it names just the field of heights, which
            by default is the geometry's z, or else the field that is named as a height.
        crs: The CRS of x and y. By default that of a LAS or vector file, or EPSG:4326 for columns named lon and lat.

    Example:
        >>> import terrain
        >>> with open("wells.csv", "w") as file:
        ...     print("x,y,z", "0,0,12.5", "10,0,13.0", "0,10,11.5", sep="\\n", file=file)
        >>> terrain.read_points("wells.csv").z.tolist()
        [12.5, 13.0, 11.5]
    """
    points, _ = read_point_file(
        path,
        heights=True,
        columns=columns,
        crs=parse_crs(crs),
        classes=classes,
        src_nodata=src_nodata,
        decimal=decimal,
        encoding=encoding,
    )
    return points
