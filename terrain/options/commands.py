"""Every command: its words, its arguments and the options that it takes. `terrain.run` reads the same table."""

from __future__ import annotations

from typing import NamedTuple

from terrain.errors import bare
from terrain.options.groups import Keywords, Taken, keywords_in
from terrain.options.keywords import (
    AspectParameters,
    Colours,
    Contours,
    Drawing,
    Filling,
    Fit,
    Format,
    Ground,
    Input,
    Parameters,
    Places,
    PointFit,
    PointInput,
    Report,
    Running,
    Selection,
    SlopeParameters,
    SquareWindow,
    Sun,
    TargetGrid,
    TriParameters,
)

THREADS = Running.only("threads")
NORTH = Ground.only("north")
SURFACE: Taken = (Fit, Ground.without("north"), Input)
"""From a raster to a surface on the ground."""
MAP: Taken = (TargetGrid, SURFACE)
ANY_ATTRIBUTE: Taken = (Parameters.__subclasses__(), NORTH)
LIT_BY_THE_VIEW: Taken = ([group for group in Parameters.__subclasses__() if group is not Sun], NORTH)
"""The parameters of any attribute, for a view that has a sun of its own."""
AT_POINTS: Taken = (SlopeParameters, Sun, AspectParameters, NORTH)
"""The parameters of the attributes that a single point has."""
SAMPLE: Taken = (Places.only("crs"), PointInput, AT_POINTS, SURFACE)
PROFILE: Taken = (Places, AT_POINTS, SURFACE)
INFO: Taken = (Input, PointInput, Ground.only("z_unit"), THREADS)

_ATTRIBUTES = Selection.only("attributes")
_QUIET = Running.only("quiet")
_TO_A_RASTER: Taken = (Format, Running)
_TO_BYTES_OR_LINES: Taken = (Format.only("driver", "creation_options"), Running)
_SPELLINGS = {"contours": "contour", "colourrelief": "color-relief", "colormap": "color-relief"}


class Function(NamedTuple):
    """The docstring of the function that gives a command's one attribute."""

    summary: str
    example: str
    prints: str


class Command(NamedTuple):
    name: str
    help: str
    examples: tuple[str, ...]
    """What follows its name."""
    main: Taken
    """The options that its help lists first."""
    others: Taken = (MAP, _TO_A_RASTER)
    attributes: tuple[str, ...] = ()
    """What it computes, unless it is told."""
    arguments: str = "IN... OUT"
    function: Function | None = None
    """If set, there is a public function of its attribute's name, which takes its main options and those of a map."""

    @property
    def keywords(self) -> Keywords:
        return keywords_in(self.main, self.others)

    @property
    def writes_files(self) -> bool:
        return self.arguments.endswith(("OUT", "[DIR]"))


def _map(name: str, help: str, example: str, main: Taken, function: Function) -> Command:
    return Command(name, help, (example,), main, attributes=(name.replace("-", "_"),), function=function)


_LISTED = (
    Command(
        "demo",
        "Refine the example DEM, and write its maps and a picture.\n\n"
        "They go into DIR, which is ./terrain-demo by default. Only --overwrite replaces other files there.",
        ("",),
        Running.without("scheduler"),
        (),
        arguments="[DIR]",
    ),
    Command(
        "info",
        "Say how a DEM or a file of points is understood, and which options suit it.\n\n"
        "It reads every pixel. Several inputs are one mosaic.",
        ("dem.tif", "tiles/ --json"),
        Report,
        (INFO, _QUIET),
        arguments="IN...",
    ),
    Command(
        "resample",
        "Put a DEM on another grid: finer, coarser or in another CRS.",
        ("dem.tif fine.tif --scale 4", "dem.tif utm.tif --crs utm --res 30"),
        TargetGrid.only("resolution", "scale", "crs", "bounds"),
        attributes=("elevation",),
    ),
    _map(
        "slope",
        "Map steepness on true ground, in any CRS.",
        "dem.tif slope.tif --units percent",
        SlopeParameters,
        Function(
            "The steepness of the ground, in any CRS.",
            'terrain.slope(terrain.example_dem(), units="percent").attrs["units"]',
            "'percent'",
        ),
    ),
    _map(
        "aspect",
        "Map the downhill direction, in degrees clockwise from north.",
        "dem.tif aspect.tif --north true",
        (NORTH, AspectParameters),
        Function(
            "The downhill direction in degrees, clockwise from north, in [0, 360). NaN on level ground.",
            "bool(terrain.aspect(terrain.example_dem()).max() < 360)",
            "True",
        ),
    ),
    _map(
        "hillshade",
        "Shade the relief, from 1 (dark) to 255 (lit).",
        "dem.tif shade.tif --multidirectional --scale 2",
        (Sun, NORTH),
        Function(
            "Shaded relief as uint8, from 1 (dark) to 255 (lit), with 0 for no data.",
            "terrain.hillshade(terrain.example_dem(), azimuth=270).dtype",
            "dtype('uint8')",
        ),
    ),
    Command(
        "curvature",
        "Map a curvature, positive on convex ground.",
        ("dem.tif profile.tif --kind profile --smooth 1",),
        (Selection.only("kind"), Fit.only("smooth")),
    ),
    _map(
        "tpi",
        "Map each pixel's height above the mean of those around it.",
        "dem.tif tpi.tif --radius 10",
        SquareWindow,
        Function(
            "The topographic position index: how far a pixel lies above the mean of the others in a square around it.",
            "terrain.tpi(terrain.example_dem(), radius=10).name",
            "'tpi'",
        ),
    ),
    _map(
        "tri",
        "Map ruggedness: how much each pixel differs from its neighbours.",
        "dem.tif tri.tif --algorithm wilson",
        TriParameters,
        Function(
            "The terrain ruggedness index: how much a pixel's height differs from those of its eight neighbours.",
            'bool(terrain.tri(terrain.example_dem(), algorithm="wilson").min() >= 0)',
            "True",
        ),
    ),
    _map(
        "roughness",
        "Map the range of the heights around each pixel.",
        "dem.tif roughness.tif --radius 2",
        SquareWindow,
        Function(
            "The highest less the lowest height in a square around each pixel.",
            "terrain.roughness(terrain.example_dem(), scale=0.5).shape",
            "(172, 202)",
        ),
    ),
    Command(
        "derive",
        "Compute several maps in one pass, as named bands of one file.",
        ("dem.tif maps.tif -a slope -a profile_curvature --scale 2",),
        _ATTRIBUTES,
        (ANY_ATTRIBUTE, MAP, _TO_A_RASTER),
    ),
    Command(
        "color-relief",
        "Colour the heights, or any map, as a georeferenced picture.\n\n"
        "A colour file may also stand between IN and OUT, as in gdaldem.",
        (
            "dem.tif relief.tif --shade",
            "dem.tif relief.tif --colors ramp.txt",
            "dem.tif steep.tif -a slope --colors YlOrRd --vmax 45",
        ),
        Colours,
        (ANY_ATTRIBUTE, MAP, _TO_BYTES_OR_LINES),
    ),
    Command(
        "contour",
        "Trace smooth contour lines, from a DEM or from points.\n\n"
        "OUT is a GeoPackage, or any other vector file by its extension. A coarser grid generalises the lines.",
        (
            "dem.tif lines.gpkg --interval 10",
            "dem.tif shore.geojson --levels 0 --crs EPSG:4326",
            "survey.csv lines.dxf --interval 0.5 --max-edge 50",
        ),
        Contours,
        (MAP, PointFit, PointInput, _TO_BYTES_OR_LINES),
    ),
    Command(
        "fill",
        "Fill the voids of a DEM. Valid heights do not change.",
        ("dem.tif whole.tif --max-size 50 --filled mask.tif",),
        Filling,
        (Input, _TO_A_RASTER),
        attributes=("elevation",),
    ),
    Command(
        "grid",
        "Make a DEM, or any map, from scattered points.\n\n"
        "POINTS are delimited text, LAS, LAZ or vector files, a folder of them, or - for standard input.",
        (
            "survey.csv grid.tif --res 2 --src-crs EPSG:32633",
            "lidar/*.laz ground.tif --res 1 --classes 2 --max-edge 20",
        ),
        (TargetGrid.only("resolution"), PointInput.only("columns", "classes"), PointFit.only("max_edge")),
        (
            TargetGrid,
            PointFit,
            PointInput,
            Input.only("src_crs", "src_nodata"),
            _ATTRIBUTES,
            ANY_ATTRIBUTE,
            Ground,
            _TO_A_RASTER,
        ),
        attributes=("elevation",),
        arguments="POINTS... OUT",
    ),
    Command(
        "sample",
        "Read a DEM at points, and print the table as CSV.\n\n"
        "POINTS is delimited text, LAS or LAZ, or - for standard input. It needs no heights.",
        ("dem.tif wells.csv -a elevation -a slope > sampled.csv",),
        (_ATTRIBUTES, Places.only("crs")),
        (SAMPLE, _QUIET),
        attributes=("elevation",),
        arguments="IN... POINTS",
    ),
    Command(
        "profile",
        "Read a DEM along a line, and print the samples as CSV.\n\n"
        'LINE is a vector file, a file of its points in order, or the points themselves: "LINESTRING(X Y, X Y)".',
        (
            "dem.tif route.gpkg --spacing 10 > profile.csv",
            'dem.tif "LINESTRING(-84.38 36.5, -84.25 36.6)" -a elevation',
        ),
        (_ATTRIBUTES, Places),
        (PROFILE, _QUIET),
        attributes=("elevation", "slope"),
        arguments="IN... LINE",
    ),
    Command(
        "plot",
        "Draw a DEM or a map as a picture.\n\nOUT ends in .png, .jpg, .webp, .pdf or .svg.",
        ("dem.tif dem.png", "dem.tif slope.png -a slope --vmax 40"),
        Drawing,
        (ANY_ATTRIBUTE, SURFACE, Running.without("scheduler")),
    ),
)
COMMANDS = {command.name: command for command in _LISTED}
MAP_FUNCTIONS = {command.attributes[0]: command for command in _LISTED if command.function}


def command_name(typed: str) -> str:
    """gdaldem's TRI and color_relief are taken as they come."""
    by_bare_name = {bare(name): name for name in COMMANDS} | _SPELLINGS
    return by_bare_name.get(bare(typed), typed)
