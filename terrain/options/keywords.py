"""Every option, with its type, default, limits, help and flag. Signatures, flags and help are all made from these.

Listing the name of an element, a strategy or an attribute here is what registers it.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Literal

from terrain.checks import limits_of, positive_pair, rows_and_columns
from terrain.options.groups import Flag, Group, option

if TYPE_CHECKING:
    from matplotlib.colors import Colormap
    from numpy.typing import DTypeLike

    from terrain.aliases import (
        Adjustment,
        ContourChoice,
        Crs,
        Gradients,
        Like,
        Limits,
        Overlays,
        Path,
        PointAdjustment,
        PointGradients,
        Scheduler,
        Shapes,
        Size,
    )

ElementName = Literal["sibson", "powell-sabin", "alfeld-barnhill", "nielson", "linear"]
GradientName = Literal[
    "guarded", "learned", "quadrature", "quadrature-4", "chui-he", "zevenbergen-thorne", "horn", "florinsky"
]
AdjusterName = Literal["bounded", "han-schumaker"]

PointElementName = Literal["powell-sabin", "alfeld-barnhill", "nielson", "linear"]
PointGradientName = Literal["min-bending", "least-squares", "chui-he"]
PointAdjusterName = Literal["bounded"]

CurvatureKind = Literal[
    "profile",
    "tangential",
    "plan",
    "mean",
    "gaussian",
    "minimal",
    "maximal",
    "laplacian",
    "unsphericity",
    "difference",
    "horizontal_excess",
    "vertical_excess",
    "accumulation",
    "ring",
    "rotor",
    "curvedness",
    "shape_index",
]
AttributeName = Literal[
    "elevation",
    "slope",
    "aspect",
    "hillshade",
    "dzdx",
    "dzdy",
    "tpi",
    "tri",
    "roughness",
    "profile_curvature",
    "tangential_curvature",
    "plan_curvature",
    "mean_curvature",
    "gaussian_curvature",
    "minimal_curvature",
    "maximal_curvature",
    "laplacian_curvature",
    "unsphericity_curvature",
    "difference_curvature",
    "horizontal_excess_curvature",
    "vertical_excess_curvature",
    "accumulation_curvature",
    "ring_curvature",
    "rotor_curvature",
    "curvedness_curvature",
    "shape_index_curvature",
]

Support = Literal["point", "area"]
Distances = Literal["ground", "map"]
North = Literal["grid", "true"]
SlopeUnits = Literal["degrees", "percent", "radians"]
TriAlgorithm = Literal["riley", "wilson"]
ColourMatch = Literal["blend", "nearest", "exact"]

_ANY = (-math.inf, math.inf)
_NO_ADJUSTER = ("none", "None", "auto")


def _listed(kind: Callable[[str], float], counts: Sequence[int], example: str) -> Callable[[str], object]:
    """Reads numbers with commas between them. One alone is not wrapped in a tuple."""

    def read(text: str) -> object:
        try:
            numbers = tuple(map(kind, text.split(",")))
        except ValueError:
            numbers = ()
        if len(numbers) not in counts:
            raise ValueError(example)
        return numbers[0] if len(numbers) == 1 else numbers

    return read


def _band(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _names(entries: Sequence[str]) -> list[str]:
    return [name.strip() for entry in entries for name in entry.split(",")]


def _pair(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (name and sign):
        raise ValueError("NAME=VALUE, such as COMPRESS=ZSTD")
    return name.upper(), value


def _contour_choice(text: str) -> bool | float | str:
    try:
        return text == "auto" or float(text)
    except ValueError:
        return text


def _unless_none(_name: str, adjuster: object) -> object:
    return None if isinstance(adjuster, str) and adjuster in _NO_ADJUSTER else adjuster


def _in_small_letters(_name: str, text: object) -> str:
    return str(text).lower()


def _reusable(_name: str, paths: object) -> object:
    """An iterator, as `Path.glob` gives, would be spent after one use."""
    return sorted(map(os.fspath, paths)) if isinstance(paths, Iterator) else paths


_SIZE = Flag("X[,Y]", _listed(float, (1, 2), "a number or a pair, such as 5 or 10,20"))
_CRS = Flag("CRS")
_VALUE = Flag("VALUE", float)
_DEGREES = Flag("DEGREES", float)
_PIXELS = Flag("PIXELS", int)


class TargetGrid(Group):
    heading = "The result's grid"

    resolution: Size | None = option(
        "The size of a pixel, in the units of the result's CRS: one number, or x and y.",
        flag=_SIZE._replace(spellings="--res --resolution"),
        check=positive_pair,
    )
    scale: Size | None = option(
        "4 gives 4 times the rows and the columns, and 0.5 gives half.", flag=_SIZE, check=positive_pair
    )
    shape: tuple[int, int] | None = option(
        "The result's rows and columns.",
        flag=Flag("ROWS,COLUMNS", _listed(int, (2,), "rows and columns, such as 600,800")),
        check=rows_and_columns,
    )
    like: Like | None = option(
        "A raster whose grid and CRS the result takes.",
        flag=Flag("RASTER", is_path=True),
        check=_reusable,
        in_python="A path, DataArray or GeoBox.",
    )
    bounds: Limits | None = option(
        "The result's west, south, east and north limits, in its CRS.",
        flag=Flag("W S E N", float, values=4),
        check=limits_of,
    )
    crs: Crs | None = option(
        "The result's CRS: a code such as EPSG:32633, WKT, or utm for the zone of the DEM's centre.", flag=_CRS
    )
    align: bool = option(
        "Puts the pixels' edges on multiples of their size. With no new size or CRS, keeps the source's own pixels.",
        False,
        Flag(spellings="--align --tap"),
    )
    bounds_crs: Crs | None = option(
        "The CRS of the bounds, if it is not the result's, and of a mask that states none.", flag=_CRS
    )
    mask: Shapes | None = option(
        "Polygons. Pixels whose centres lie outside them are void, and they give the default bounds.",
        flag=Flag("VECTORS", spellings="--mask --cutline", is_path=True),
        in_python="A vector file, a GeoDataFrame, or a geometry in the source's CRS.",
    )

    @property
    def is_of_a_part(self) -> bool:
        """Whether the result may need less than the whole source."""
        return self.bounds is not None or self.like is not None or self.mask is not None


class Fit(Group):
    """How a surface is fitted to a raster. A surface that is fitted already refuses them all."""

    heading = "The surface"
    shows_defaults = False

    element: ElementName = option(
        "The surface between the pixels' centres. Our sibson is a smooth cubic, not natural neighbours.",
        "sibson",
        names=ElementName,
    )
    gradients: Gradients = option(
        "How the slope at each height is estimated. guarded does not ring at walls; learned is the most accurate.",
        "guarded",
        names=GradientName,
        in_python="A `GradientEstimator` of your own works too.",
    )
    adjuster: Adjustment | None = option(
        "Limits the gradients, against overshoot. There is none by default.",
        names=AdjusterName,
        check=_unless_none,
        in_python="An `Adjuster` of your own works too.",
    )
    support: Support = option(
        "Whether a pixel is the height at its centre, or the mean over its square.",
        "point",
        names=Support,
        noun="support",
    )
    smooth: float = option(
        "Smooths the heights first, with a Gaussian whose sigma is this many source pixels.",
        0,
        Flag("SIGMA", float),
        check=lambda _, sigma: sigma or 0,
        limits=(0, 100),
    )
    fill: int = option(
        "Fills the voids that are up to this many source pixels across, before the fit.",
        0,
        _PIXELS,
        limits=(0, math.inf),
    )
    rounded_to: float = option(
        "The step that the heights were rounded to, in their own unit. Undoes the terraces.",
        0,
        Flag("STEP", float),
        limits=(0, math.inf),
    )


class PointFit(Group):
    heading = "The surface"

    element: PointElementName = option("The surface between the points.", "powell-sabin", names=PointElementName)
    gradients: PointGradients | None = option(
        "How the slope at each point is estimated, by default with min-bending. Naming it sets the surface free, "
        "unless an adjuster is named too.",
        names=PointGradientName,
        in_python="An object with a method `estimate_points` works too, and so do known arrays (dzdx, dzdy) per map "
        "unit, which z_xx, z_xy and z_yy may follow.",
    )
    adjuster: PointAdjustment | None = option(
        "bounded keeps every triangle within the heights of its corners and their neighbours, and none leaves the "
        "surface free. auto is bounded, unless gradients or another element is named.",
        "auto",
        names=Literal["auto", PointAdjusterName, "none"],
        none_is="none",
        in_python="None is none. An object with a method `adjust_points` works too.",
    )
    max_edge: float | None = option(
        "Leaves triangles with a longer side void. In map units, or metres for points in degrees.",
        flag=Flag("LENGTH", float),
    )


class Filling(Group):
    heading = "Filling"

    max_size: int = option("Voids with more rows or columns than this stay void.", 100, _PIXELS, limits=(1, math.inf))
    filled: Path | None = option(
        "Also writes this raster, which is 1 where a void was filled.", flag=Flag("MASK", is_path=True)
    )


class Ground(Group):
    """How heights, distances and directions are measured."""

    heading = "Units and directions"

    z_unit: str | None = option(
        "The unit of the heights, such as m, ft or us-ft, if the source states none or a wrong one.", flag=Flag("UNIT")
    )
    distances: Distances = option(
        "Whether to measure in true metres at each pixel, or in map units as they are, as gdaldem does.",
        "ground",
        names=Distances,
        noun="distances",
    )
    north: North = option("The north that directions start from.", "grid", names=North, noun="north")

    @property
    def is_true_to_scale(self) -> bool:
        return self.distances == "ground"

    @property
    def has_true_north(self) -> bool:
        return self.north == "true"


class Selection(Group):
    heading = "Attributes"

    attributes: Sequence[AttributeName] | None = option(
        "What to compute.", flag=Flag(spellings="-a --attribute", gather=_names), names=AttributeName
    )
    kind: CurvatureKind = option("The kind of curvature.", "mean", names=CurvatureKind, noun="kind of curvature")


class Parameters(Group):
    """Those of an attribute. Each subclass is among the keywords of whatever takes any attribute."""

    heading = "Attributes"


class SlopeParameters(Parameters):
    units: SlopeUnits = option("The unit of slope.", "degrees", names=SlopeUnits, noun="unit of slope")


class Sun(Parameters):
    azimuth: float = option("The direction of the sun, in degrees clockwise from north.", 315, _DEGREES, limits=_ANY)
    altitude: float = option("The height of the sun, in degrees.", 45, _DEGREES, limits=(0, 90))
    exaggeration: float = option("Multiplies the heights for shading.", 1, Flag("FACTOR", float), limits=_ANY)
    multidirectional: bool = option("Blends the light of four suns, from south-west to north.", False)
    combined: bool = option("Shades only the ground that is both steep and turned from the sun.", False)
    igor: bool = option("Igor Brejc's soft shading, to lay under other maps. The sun's altitude plays no part.", False)


class AspectParameters(Parameters):
    trigonometric: bool = option("Measures aspect anticlockwise from east.", False)
    zero_for_flat: bool = option("Gives level ground an aspect of 0, in place of no data.", False)


class SquareWindow(Parameters):
    radius: int = option(
        "How many of the result's pixels the window of TPI and roughness reaches on each side.",
        1,
        _PIXELS,
        limits=(1, 1000),
    )


class TriParameters(Parameters):
    algorithm: TriAlgorithm = option(
        "Whose TRI: the root of the summed squares of the differences, or their mean size.",
        "riley",
        names=TriAlgorithm,
        noun="algorithm",
        check=_in_small_letters,  # gdaldem has them with capitals.
    )


class Colours(Group):
    heading = "Colours"

    colors: Path | Colormap | None = option(
        "The name of a matplotlib colour map, or a colour file as gdaldem takes. By default, what suits the attribute.",
        flag=Flag("NAME|FILE"),
        in_python="A `Colormap` works too.",
    )
    shade: bool = option("Blends the colours with the hillshade.", False)
    attribute: AttributeName | None = option(
        "What to colour, such as slope. By default, the source's own values.", flag=Flag(spellings="-a --attribute")
    )
    vmin: float | None = option(
        "The value of the first colour, or of 0% in a colour file. By default it suits the values.",
        flag=_VALUE,
        limits=_ANY,
    )
    vmax: float | None = option("The value of the last colour, or of 100%.", flag=_VALUE, limits=_ANY)
    match: ColourMatch = option(
        "How a value finds its colour among the entries of a colour file.", "blend", names=ColourMatch, noun="match"
    )
    no_alpha: bool = option("Gives only red, green and blue, as JPEG needs. Voids are black.", False)


class Contours(Group):
    heading = "Lines"

    interval: float | None = option(
        "The step between levels, in the heights' unit. By default, a round one for about 20.",
        flag=Flag("STEP", float, "-i --interval"),
    )
    levels: Sequence[float] | float | None = option(
        "The heights of the lines, in place of an interval.",
        flag=Flag("Z[,Z...]", _listed(float, range(1, 2**31), "heights with commas between them, such as 0,100,250")),
    )
    base: float = option("A height from which the intervals are counted.", 0, Flag("HEIGHT", float), limits=_ANY)
    has_z: bool = option("Gives each vertex its level as z. DXF always has that.", False, Flag(spellings="--3d"))


class Drawing(Group):
    heading = "The picture"

    attribute: AttributeName | str | None = option(
        "The variable or band to draw; by default the elevation, or else the first. If there is none of this name, "
        "it is computed from the heights.",
        flag=Flag(spellings="-a --attribute"),
    )
    cmap: str | Colormap | None = option("A matplotlib colour map. By default, one that suits the map.")
    vmin: float | None = option(
        "The value at the bottom of the colour bar. By default, it fits what is drawn.", flag=_VALUE, limits=_ANY
    )
    vmax: float | None = option("The value at the top of the colour bar.", flag=_VALUE, limits=_ANY)
    title: str | None = option("Plain text above the map.", flag=Flag("TEXT"))
    figsize: tuple[float, float] | None = option(
        "The width and height of a new figure, in inches. By default, they suit the map.",
        flag=Flag("W H", float, values=2),
    )
    contours: ContourChoice | Shapes = option(
        "Draws labelled contours of the heights: at this interval, at one that suits the map, or those of a file.",
        flag=Flag("INTERVAL|auto|FILE", _contour_choice),
        in_python="True finds the interval, and a list gives the levels.",
    )
    overlays: Overlays | None = option(
        "Points, lines or polygons to draw on top.",
        flag=Flag("FILE", spellings="--overlay", gather=tuple, is_path=True),
        in_python="A file, a GeoDataFrame, a geometry, what `read_points` returns, (x, y) pairs, or a list of these. "
        "What states no CRS is in the DEM's.",
    )


class Places(Group):
    """Of the points or the line at which a DEM is read."""

    heading = "The places"

    spacing: float | None = option(
        "Metres between samples; by default about half a pixel. Each vertex is a sample too.",
        flag=Flag("METRES", float),
    )
    crs: Crs | None = option(
        "The CRS of the points. By default their file's, EPSG:4326 for columns named lon and lat, or else the DEM's.",
        flag=_CRS,
    )


class Input(Group):
    heading = "Reading the input"

    band: int | str | None = option(
        "A file's band: a number from 1, or the name of a band or variable. Needed if it has several.",
        flag=Flag("BAND", _band),
    )
    src_crs: Crs | None = option("A file's CRS, if it states none or a wrong one.", flag=_CRS)
    src_nodata: float | None = option(
        "The stored value that means no data, if a file states none or a wrong one.", flag=_VALUE
    )
    src_encoding: str | None = option(
        "How the colours of a picture stand for heights.", names=Literal["terrain-rgb", "terrarium"]
    )


class PointInput(Group):
    heading = "Reading points"

    columns: str | Sequence[str | int] | None = option(
        "The x, y and z columns, by name or by number from 1. A minus sign before the last turns depths into heights.",
        flag=Flag("X,Y,Z"),
    )
    classes: int | Sequence[int] | None = option(
        "The LAS classes to keep; 2 is the ground. All by default.",
        flag=Flag("N[,N...]", _listed(int, range(1, 257), "class numbers, such as 2 or 2,9")),
    )
    decimal: str | None = option(
        "The decimal mark, a point or a comma, for a file in which 1,234 could be either number.", flag=Flag("MARK")
    )
    encoding: str | None = option("The text's code page, such as cp1250, if it is neither Unicode nor Windows-1252.")


class Format(Group):
    heading = "The output"

    driver: str | None = option("GDAL's short name for the format, such as COG. By default the extension chooses it.")
    dtype: DTypeLike | None = option(
        "The type to store, such as int16. Values are rounded and saturate; none becomes no data.", flag=Flag("TYPE")
    )
    nodata: float | None = option(
        "The value to store in voids. A real value that equals it is moved by the least step.",
        flag=Flag("VALUE", float, "--nodata --dst-nodata"),
    )
    creation_options: Mapping[str, object] | None = option(
        "GDAL's creation options for the format.",
        flag=Flag("NAME=VALUE", _pair, "--co", gather=dict),
        in_python='Such as {"COMPRESS": "ZSTD"}.',
    )


class Running(Group):
    """None of these changes a result."""

    heading = "Running"

    overwrite: bool = option("Replaces the output if it exists.", False)
    threads: int | None = option(
        "How many threads work. By default, as many as this process may use.", flag=Flag("N", int)
    )
    scheduler: Scheduler | None = option(
        "Computes on the dask cluster at this address.", flag=Flag("ADDRESS"), in_python="A `Client` works too."
    )
    quiet: bool = option("Shows no progress. Warnings are still shown.", False, Flag(spellings="-q --quiet"))


class Report(Group):
    heading = "The report"

    json: bool = option("Prints JSON, for a program to read.", False)
