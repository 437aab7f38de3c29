"""Reading scattered points."""

from collections.abc import Iterable, Sequence

from pyproj import CRS

from terrain.api.docstrings import described_on_points
from terrain.api.keywords import call_with
from terrain.api.kinds import HasGeometry, Limits, Paths
from terrain.errors import OptionError
from terrain.grid.crs import parse_crs
from terrain.grid.grid import Bounds
from terrain.grid.numbers import numbers
from terrain.io.file_kinds import POINTS
from terrain.io.listing import is_paths, list_files
from terrain.io.points.boxes import extent_of
from terrain.io.points.files import read_point_file
from terrain.io.points.points import Points
from terrain.mosaics.point_sets import read_point_set, within


@described_on_points
def read_points(
    path: Paths | HasGeometry,
    *,
    columns: str | Sequence[str | int] | None = None,
    crs: str | int | CRS | None = None,
    classes: int | Iterable[int] | None = None,
    src_nodata: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    bounds: Limits | None = None,
) -> Points:
    """Read points from delimited text (also gzipped), LAS, LAZ, a vector file or a GeoDataFrame.

    The result unpacks as `x, y, z`, and has the attributes `x`, `y`, `z`, `crs` and `z_unit`. The separator, header,
    decimal mark and encoding are found from the file, and a file that could be read in two ways is refused.
    Rows with no height are skipped and counted in a warning.

    Args:
        path: The file, "-" for standard input, or a GeoDataFrame. Contour lines give their vertices. A list, a
            pattern or a folder gives the points of all its files, in the CRS and the unit of the first.
        columns: The x, y and z columns, by name or by number from 1. A minus sign before the last, as in
            "lon,lat,-depth", turns depths into heights. For a file with no header it may instead name the
            columns in their order, as in "id,y,x,z". For vector features it names just the field of heights, which
            by default is the geometry's z, or else the field that is named as a height.
        crs: The CRS of x and y. By default that of a LAS or vector file, or EPSG:4326 for columns named lon and lat.
        bounds: Keeps only the points within these west, south, east and north limits. For LAS and LAZ, the others
            are never held in memory.

    Example:
        >>> import terrain
        >>> with open("wells.csv", "w") as file:
        ...     print("x,y,z", "0,0,12.5", "10,0,13.0", "0,10,11.5", sep="\\n", file=file)
        >>> terrain.read_points("wells.csv").z.tolist()
        [12.5, 13.0, 11.5]
    """
    keywords = {**locals(), "crs": parse_crs(crs), "heights": True}
    limits = _parse_bounds(bounds)
    if is_paths(path):
        area = None if limits is None else extent_of(limits, 1, None)
        points, _ = call_with(read_point_set, keywords, list_files(path, POINTS), area)
    else:
        points, _ = call_with(read_point_file, keywords, path)
    return points if limits is None else within(points, limits)


def _parse_bounds(bounds: Limits | None) -> Bounds | None:
    if bounds is None:
        return None
    west, south, east, north = numbers("bounds", bounds, (4,), "four numbers: west, south, east, north")
    if west >= east or south >= north:
        raise OptionError(f"The bounds {bounds!r} are empty; give them as west, south, east, north.")
    return west, south, east, north
