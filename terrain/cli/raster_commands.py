"""The commands that stream from one raster file to another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import click

from terrain.cli import choices, options
from terrain.cli.options import example, together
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


def _write(attributes: Sequence[str], source: str, target: str, quiet: bool, **settings: Any) -> None:
    with working(target, quiet) as progress:
        from terrain.cli.jobs import map_raster

        map_raster(source, target, attributes, progress=progress, **options.given(settings))


@click.command(
    epilog=example("terrain resample dem.tif fine.tif --scale 4", "terrain resample dem.tif utm.tif --crs utm --res 30")
)
@together(_files, _shared)
def resample(**settings: Any) -> None:
    """Put a DEM on another grid: finer, coarser or in another CRS."""
    _write(["elevation"], **settings)


@click.command(epilog=example("terrain slope dem.tif slope.tif --units percent"))
@together(_files, options.units, _shared)
def slope(**settings: Any) -> None:
    """Map steepness on true ground, in any CRS."""
    _write(["slope"], **settings)


@click.command(epilog=example("terrain aspect dem.tif aspect.tif --north true"))
@together(_files, options.north, _shared)
def aspect(**settings: Any) -> None:
    """Map the downhill direction, in degrees clockwise from north."""
    _write(["aspect"], **settings)


@click.command(epilog=example("terrain hillshade dem.tif shade.tif --multidirectional --scale 2"))
@together(_files, options.light, options.north, _shared)
def hillshade(**settings: Any) -> None:
    """Shade the relief, from 1 (dark) to 255 (lit)."""
    _write(["hillshade"], **settings)


@click.command(epilog=example("terrain curvature dem.tif profile.tif --kind profile --smooth 1"))
@together(_files, options.kind, _shared)
def curvature(kind: str, **settings: Any) -> None:
    """Map a curvature, positive on convex ground."""
    _write([choose("kind of curvature", kind, {k: f"{k}_curvature" for k in choices.CURVATURES})], **settings)


@click.command(epilog=example("terrain derive dem.tif maps.tif -a slope -a profile_curvature --scale 2"))
@together(_files, options.attributes(required=True), options.any_attribute, _shared)
def derive(**settings: Any) -> None:
    """Compute several maps in one pass, as named bands of one file."""
    _write(**settings)
