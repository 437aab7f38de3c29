"""The commands that stream from one raster file to another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import get_args

import click

from terrain.choices import CurvatureKind
from terrain.cli import options
from terrain.cli.parsing import example, together
from terrain.cli.working import working
from terrain.errors import choose

_files = together(options.source, options.target)
_shared = together(
    options.target_grid,
    options.raster_surface,
    options.ground,
    options.raster_input,
    options.raster_output,
    options.running,
)


def _whole_input(source: Sequence[str], keywords: Mapping[str, object]) -> str | None:
    """The one input, if this process will read all of it."""
    reads_a_part = any(keywords.get(name) is not None for name in ("bounds", "like", "mask", "scheduler"))
    return None if reads_a_part or len(source) > 1 or keywords.get("threads") == 1 else source[0]


def _write(source: Sequence[str], target: str, attributes: Sequence[str], keywords: Mapping[str, object]) -> None:
    with working(target, bool(keywords["quiet"]), _whole_input(source, keywords)) as progress:
        from terrain.cli.jobs import map_raster

        map_raster(source, target, attributes, keywords, progress)


@click.command(
    epilog=example("terrain resample dem.tif fine.tif --scale 4", "terrain resample dem.tif utm.tif --crs utm --res 30")
)
@together(_files, _shared)
def resample(source: Sequence[str], target: str, **keywords: object) -> None:
    """Put a DEM on another grid: finer, coarser or in another CRS."""
    _write(source, target, ["elevation"], keywords)


@click.command(epilog=example("terrain slope dem.tif slope.tif --units percent"))
@together(_files, options.units, _shared)
def slope(source: Sequence[str], target: str, **keywords: object) -> None:
    """Map steepness on true ground, in any CRS."""
    _write(source, target, ["slope"], keywords)


@click.command(epilog=example("terrain aspect dem.tif aspect.tif --north true"))
@together(_files, options.north, options.bearings, _shared)
def aspect(source: Sequence[str], target: str, **keywords: object) -> None:
    """Map the downhill direction, in degrees clockwise from north."""
    _write(source, target, ["aspect"], keywords)


@click.command(epilog=example("terrain hillshade dem.tif shade.tif --multidirectional --scale 2"))
@together(_files, options.light, options.north, _shared)
def hillshade(source: Sequence[str], target: str, **keywords: object) -> None:
    """Shade the relief, from 1 (dark) to 255 (lit)."""
    _write(source, target, ["hillshade"], keywords)


@click.command(epilog=example("terrain curvature dem.tif profile.tif --kind profile --smooth 1"))
@together(_files, options.kind, _shared)
def curvature(source: Sequence[str], target: str, kind: str, **keywords: object) -> None:
    """Map a curvature, positive on convex ground."""
    choose("kind of curvature", kind, dict.fromkeys(get_args(CurvatureKind)))
    _write(source, target, [f"{kind}_curvature"], keywords)


@click.command(epilog=example("terrain tpi dem.tif tpi.tif --radius 10"))
@together(_files, options.radius, _shared)
def tpi(source: Sequence[str], target: str, **keywords: object) -> None:
    """Map each pixel's height above the mean of those around it."""
    _write(source, target, ["tpi"], keywords)


@click.command(epilog=example("terrain tri dem.tif tri.tif --algorithm wilson"))
@together(_files, options.algorithm, _shared)
def tri(source: Sequence[str], target: str, **keywords: object) -> None:
    """Map ruggedness: how much each pixel differs from its neighbours."""
    _write(source, target, ["tri"], keywords)


@click.command(epilog=example("terrain roughness dem.tif roughness.tif --radius 2"))
@together(_files, options.radius, _shared)
def roughness(source: Sequence[str], target: str, **keywords: object) -> None:
    """Map the range of the heights around each pixel."""
    _write(source, target, ["roughness"], keywords)


@click.command(epilog=example("terrain derive dem.tif maps.tif -a slope -a profile_curvature --scale 2"))
@together(_files, options.attributes(), options.any_attribute, _shared)
def derive(source: Sequence[str], target: str, attributes: Sequence[str], **keywords: object) -> None:
    """Compute several maps in one pass, as named bands of one file."""
    _write(source, target, attributes, keywords)


@click.command(
    epilog=example(
        "terrain color-relief dem.tif relief.tif --shade",
        "terrain color-relief dem.tif relief.tif --colors ramp.txt",
        "terrain color-relief dem.tif steep.tif -a slope --colors YlOrRd --vmax 45",
    )
)
@together(_files, options.colours, options.any_attribute, options.target_grid, options.raster_surface)
@together(options.ground, options.raster_input, options.picture_output, options.running)
def color_relief(source: Sequence[str], target: str, **keywords: object) -> None:
    """Colour the heights, or any map, as a georeferenced picture.

    A colour file may also stand between IN and OUT, as in gdaldem.
    """
    with working(target, bool(keywords["quiet"])) as progress:
        from terrain.cli.relief_jobs import colour_raster

        colour_raster(source, target, keywords, progress)


@click.command(epilog=example("terrain fill dem.tif whole.tif --max-size 50 --filled mask.tif"))
@together(_files, options.filling, options.raster_input, options.raster_output, options.running)
def fill(source: Sequence[str], target: str, max_size: int, filled: str | None, **keywords: object) -> None:
    """Fill the voids of a DEM. Valid heights do not change."""
    with working(target, bool(keywords["quiet"])) as progress:
        from terrain.cli.jobs import fill_raster

        fill_raster(source, target, max_size, filled, keywords, progress)
