"""What is to be read from a surface: the attributes, their units, and how distances are measured."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyproj import CRS

from terrain.attributes import ATTRIBUTES
from terrain.attributes.slope import SLOPE_UNITS
from terrain.errors import OptionError, choose, warn
from terrain.grid.grid import Grid
from terrain.grid.metric import Metric
from terrain.grid.numbers import number
from terrain.grid.projection import globe_of
from terrain.grid.units import height_unit, map_unit
from terrain.kernels.blend import Blend
from terrain.kernels.on_ground import Light, Style, draw_maps
from terrain.kernels.planes import Planes
from terrain.model.raster import Band
from terrain.model.surface import Surface

ELEVATION = "elevation"
DISTANCES = {"ground": True, "map": False}
NORTHS = {"grid": False, "true": True}


class Outputs:
    """Checks the options of the maps, and turns a surface's derivatives into them.

    `source` is the surface's own grid, and `crs` is the result's.
    """

    def __init__(
        self,
        names: Sequence[str],
        surface: Surface,
        source: Grid,
        crs: CRS | None,
        *,
        z_unit: str | None = None,
        distances: str = "ground",
        units: str = "degrees",
        north: str = "grid",
        azimuth: float = 315,
        altitude: float = 45,
        exaggeration: float = 1,
        multidirectional: bool = False,
    ) -> None:
        names, dtype = _checked_names(names), surface._dtype
        self._dtype, self._crs = dtype, crs
        self._attributes = [ATTRIBUTES[name] for name in names if name != ELEVATION]
        self.order = max((attribute.order for attribute in self._attributes), default=0)
        self._on_ground, self._true_north = choose("distances", distances, DISTANCES), choose("north", north, NORTHS)
        if self._true_north and globe_of(source.crs) is None:
            raise OptionError("True north needs a CRS that places the DEM on the globe; state it with --src-crs.")
        choose("unit of slope", units, SLOPE_UNITS)
        self._style = Style(units, bool(multidirectional), dtype == np.float64)
        sun = {"azimuth": number("azimuth", azimuth), "altitude": number("altitude", altitude, 0, 90)}
        sun["exaggeration"] = number("exaggeration", exaggeration)
        angles = [f(math.radians(sun[angle])) for angle in ("azimuth", "altitude") for f in (math.sin, math.cos)]
        self._light = Light(*angles, sun["exaggeration"])  # type: ignore[call-arg]

        height = height_unit(z_unit, source.crs, surface._z_unit)
        length = "m" if self._on_ground else map_unit(crs).name
        self._z_factor = height.metres or 1.0
        if not self._on_ground:
            self._z_factor = self._z_factor / metres if z_unit and (metres := map_unit(crs).metres) else 1.0
        elif self.order:
            if height.metres is None:
                warn(
                    f"The heights are in {height.name!r}, which is no known length, so they count as metres; "
                    "state their unit with --z-unit (z_unit=)."
                )
            _warn_if_degrees(source, surface._relief)

        self.bands = tuple(
            Band(name, dtype, height.name, ELEVATION)
            if (attribute := ATTRIBUTES.get(name)) is None
            else Band(
                name,
                np.dtype(np.uint8) if attribute.is_byte else dtype,
                attribute.units.format(length=length, slope=units),
                attribute.long_name,
            )
            for name in names
        )
        self.tags = {"z_unit": height.name}
        if self.order:
            self.tags |= {"distances": distances, "north": north}
        if "hillshade" in names:
            self.tags |= {key: f"{value:g}" for key, value in sun.items()}
            self.tags |= {"azimuth": "multidirectional"} if multidirectional else {}

    def metric(self, frame: Grid) -> Metric:
        """For derivatives along the axes of this grid."""
        return Metric(frame, self._crs, self._on_ground, self._true_north)

    def split(self, out: Planes) -> tuple[Planes, Planes]:
        """The plane of heights, if that is wanted, and those of the other maps."""
        pairs = list(zip(self.bands, out, strict=True))
        return [p for band, p in pairs if band.name == ELEVATION], [p for band, p in pairs if band.name != ELEVATION]

    def draw(self, derivatives: Planes, metric: Blend, out: Planes) -> None:
        """Fill the maps other than the heights."""
        formulas = tuple(attribute.formula for attribute in self._attributes)
        arguments = tuple(derivatives), tuple(metric), self._z_factor, tuple(self._light), tuple(out)
        draw_maps(self._dtype, *arguments, formulas=formulas, style=self._style)


def _checked_names(names: Any) -> list[str]:
    names = list(names) if isinstance(names, Sequence | set | np.ndarray) and not isinstance(names, str) else [names]
    if not names:
        raise OptionError(f"Name at least one attribute; choose from {', '.join([ELEVATION, *ATTRIBUTES])}.")
    for name in names:
        choose("attribute", name, {ELEVATION: None, **ATTRIBUTES})
    return list(dict.fromkeys(map(str, names)))


def _warn_if_degrees(grid: Grid, relief: float) -> None:
    (west, south, east, north), cell = grid.bounds, max(grid.resolution)
    if grid.crs is not None or max(-south, north) > 90 + cell or west < -181 or east > 361:
        return
    is_global = abs(east - west - 360) <= 1.01 * cell and abs(north - south - 180) <= 1.01 * cell
    is_arc_minutes = cell < 0.2 and math.isclose(cell * 60, round(cell * 60), rel_tol=1e-4) and round(cell * 60) % 3
    is_local_plan = max(abs(west), abs(south)) < 1
    is_impossibly_steep = relief > 10 * max(east - west, north - south) and not is_local_plan
    if cell < 0.009 or is_global or is_arc_minutes or is_impossibly_steep:
        warn(
            "The coordinates look like degrees, but there is no CRS, so they count as metres; if they are degrees, "
            "give --src-crs EPSG:4326 (in Python, src_crs= of read, crs= of fit_points, or attrs['crs'])."
        )
