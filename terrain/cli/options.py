"""Each option, defined once. Its Python name is the keyword of the same meaning, whose description is its help."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import click

from terrain.cli.file_arguments import as_inputs, as_output
from terrain.cli.parsing import FILE_NAME, Decorator, Numbers, as_band, as_names, as_optional_name, as_pairs, together
from terrain.model import defaults
from terrain.model.descriptions import DESCRIPTIONS, ON_POINTS


def _help(keyword: str) -> str:
    return DESCRIPTIONS[keyword].worded(str)


def _help_on_points(keyword: str) -> str:
    return ON_POINTS[keyword].worded(str)


def attributes(default: Sequence[str] = ()) -> Decorator:
    """Required, unless there is a default."""
    option = partial(
        click.option,
        "-a",
        "--attribute",
        "attributes",
        metavar="NAME",
        multiple=True,
        callback=as_names,
        help=f"{_help('attributes')} Repeat it for more.",
    )
    return option(default=default, show_default=True) if default else option(required=True)


source = click.argument("source", type=FILE_NAME, metavar="IN...", nargs=-1, callback=as_inputs)
point_source = click.argument("points", type=FILE_NAME, metavar="POINTS...", nargs=-1, callback=as_inputs)
points = click.argument("points", type=FILE_NAME, metavar="POINTS")
target = click.argument("target", type=FILE_NAME, metavar="OUT", callback=as_output)

_SIZE = Numbers("X[,Y]", float, (1, 2), "a number or a pair, such as 5 or 10,20")
_SHAPE = Numbers("ROWS,COLUMNS", int, (2,), "rows and columns, such as 600,800")
_LEVELS = Numbers("Z[,Z...]", float, range(1, 2**31), "heights with commas between them, such as 0,100,250")
_CLASSES = Numbers("N[,N...]", int, range(1, 257), "class numbers, such as 2 or 2,9")

target_grid = together(
    click.option("--res", "--resolution", "resolution", type=_SIZE, help=_help("resolution")),
    click.option("--scale", type=_SIZE, help=_help("scale")),
    click.option("--shape", type=_SHAPE, help=_help("shape")),
    click.option("--like", type=FILE_NAME, metavar="RASTER", help=_help("like")),
    click.option("--bounds", type=float, nargs=4, metavar="W S E N", help=_help("bounds")),
    click.option("--crs", metavar="CRS", help=_help("crs")),
    click.option("--align", "--tap", "align", is_flag=True, help=_help("align")),
    click.option("--bounds-crs", metavar="CRS", help=_help("bounds_crs")),
    click.option("--mask", "--cutline", "mask", type=FILE_NAME, metavar="VECTORS", help=_help("mask")),
)

_heights = together(
    click.option("--support", metavar="NAME", help=_help("support")),
    click.option("--smooth", type=float, metavar="SIGMA", help=_help("smooth")),
    click.option("--fill", type=int, metavar="PIXELS", help=_help("fill")),
    click.option("--rounded-to", type=float, metavar="STEP", help=_help("rounded_to")),
)
raster_surface = together(
    click.option("--element", metavar="NAME", help=_help("element")),
    click.option("--gradients", metavar="NAME", help=_help("gradients")),
    click.option("--adjuster", metavar="NAME", callback=as_optional_name, help=_help("adjuster")),
    _heights,
)
_max_edge = click.option("--max-edge", type=float, metavar="LENGTH", help=_help_on_points("max_edge"))
point_surface = together(
    click.option("--element", metavar="NAME", help=_help_on_points("element")),
    click.option("--gradients", metavar="NAME", help=_help_on_points("gradients")),
    click.option("--adjuster", metavar="NAME", help=_help_on_points("adjuster")),
    _max_edge,
)
either_surface = together(
    *(
        click.option(f"--{name}", metavar="NAME", help=f"{_help(name)} For points, as in terrain grid.")
        for name in ("element", "gradients", "adjuster")
    ),
    _heights,
    _max_edge,
)
filling = together(
    click.option("--max-size", type=int, metavar="PIXELS", default=defaults.MAX_SIZE, help=_help("max_size")),
    click.option(
        "--filled", type=FILE_NAME, metavar="MASK", help="Also write this raster, which is 1 where a void was filled."
    ),
)

z_unit = click.option("--z-unit", metavar="UNIT", help=_help("z_unit"))
ground = together(z_unit, click.option("--distances", metavar="NAME", help=_help("distances")))
units = click.option("--units", metavar="NAME", help=_help("units"))
north = click.option("--north", metavar="NAME", help=_help("north"))
light = together(
    click.option("--azimuth", type=float, metavar="DEGREES", help=_help("azimuth")),
    click.option("--altitude", type=float, metavar="DEGREES", help=_help("altitude")),
    click.option("--exaggeration", type=float, metavar="FACTOR", help=_help("exaggeration")),
    click.option("--multidirectional", is_flag=True, help=_help("multidirectional")),
    click.option("--combined", is_flag=True, help=_help("combined")),
    click.option("--igor", is_flag=True, help=_help("igor")),
)
bearings = together(
    click.option("--trigonometric", is_flag=True, help=_help("trigonometric")),
    click.option("--zero-for-flat", is_flag=True, help=_help("zero_for_flat")),
)
radius = click.option("--radius", type=int, metavar="PIXELS", help=_help("radius"))
algorithm = click.option("--algorithm", metavar="NAME", help=_help("algorithm"))
kind = click.option("--kind", metavar="NAME", default=DESCRIPTIONS["kind"].default, help=_help("kind"))
levels = together(
    click.option("-i", "--interval", type=float, metavar="STEP", help=_help("interval")),
    click.option("--levels", type=_LEVELS, help=_help("levels")),
    click.option("--base", type=float, metavar="HEIGHT", help=_help("base")),
)
colours = together(
    click.option("--colors", metavar="NAME|FILE", help=_help("colors")),
    click.option("--shade", is_flag=True, help=_help("shade")),
    click.option("-a", "--attribute", metavar="NAME", help=_help("attribute")),
    click.option("--vmin", type=float, metavar="VALUE", help=_help("vmin")),
    click.option("--vmax", type=float, metavar="VALUE", help=_help("vmax")),
    click.option("--match", metavar="NAME", help=_help("match")),
    click.option("--no-alpha", is_flag=True, help="Writes only red, green and blue, as JPEG needs. Voids are black."),
)
attribute_at_points = together(units, north, light, bearings)
any_attribute = together(attribute_at_points, radius, algorithm)

source_crs_and_nodata = together(
    click.option("--src-crs", metavar="CRS", help=_help("src_crs")),
    click.option("--src-nodata", type=float, metavar="VALUE", help=_help("src_nodata")),
)
raster_input = together(
    click.option("--band", metavar="BAND", callback=as_band, help=_help("band")),
    source_crs_and_nodata,
    click.option("--src-encoding", metavar="NAME", help=_help("src_encoding")),
)
point_input = together(
    click.option("--columns", metavar="X,Y,Z", help="Columns by name or number from 1. -Z turns depths into heights."),
    click.option("--classes", type=_CLASSES, help=_help_on_points("classes")),
    click.option("--decimal", metavar="MARK", help=_help_on_points("decimal")),
    click.option("--encoding", metavar="NAME", help=_help_on_points("encoding")),
)

overwrite = click.option("--overwrite", is_flag=True, help=_help("overwrite"))
_creation_options = click.option(
    "--co",
    "creation_options",
    metavar="NAME=VALUE",
    multiple=True,
    callback=as_pairs,
    help="A creation option of the driver; repeat it for more.",
)
_driver = click.option("--driver", metavar="NAME", help=_help("driver"))
raster_output = together(
    _driver,
    click.option("--dtype", metavar="TYPE", help=_help("dtype")),
    click.option("--nodata", "--dst-nodata", "nodata", type=float, metavar="VALUE", help=_help("nodata")),
    _creation_options,
    overwrite,
)
picture_output = together(_driver, _creation_options, overwrite)
line_output = together(
    click.option("--3d", "has_z", is_flag=True, help="Gives each vertex its level as z. DXF always has that."),
    click.option("--driver", metavar="NAME", help="GDAL's name for the format. By default the extension chooses it."),
    _creation_options,
    overwrite,
)

threads = click.option("--threads", type=int, metavar="N", help=_help("threads"))
quiet = click.option("-q", "--quiet", is_flag=True, help="Show no progress. Warnings are still shown.")
running = together(
    threads,
    click.option("--scheduler", metavar="ADDRESS", help="Compute on the dask cluster at this address."),
    quiet,
)
