"""What a live map says in words and numbers: its legend, its scale, and what lies under the cursor."""

from __future__ import annotations

import html
import math
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from pyproj import CRS

from terrain.colour.scales import label_of
from terrain.engine.outputs import at_points
from terrain.grid.crs import full_turn
from terrain.grid.globe import globe_of
from terrain.grid.grid import Bounds, Grid
from terrain.grid.jacobians import ground_jacobians
from terrain.grid.projection import project
from terrain.grid.units import map_unit
from terrain.jobs.requests import request_for
from terrain.model.quantity import ELEVATION
from terrain.options.groups import Options
from terrain.views.live.painter import Painting
from terrain.views.live.scene import Sheet

_LEGEND_PIXELS = 300
_SAME_SLOPE = 0.05
_LONGEST_BAR = 0.2
"""As a share of the view's width."""
_SYMBOLS = {"degrees": "°", "percent": "%", "1": "", "": "", "1/m^2": " 1/m²", "1/ft^2": " 1/ft²"}


class ScaleBar(NamedTuple):
    length: float
    """In units of x."""
    text: str


def scale_bar(bounds: Bounds, crs: CRS | None, middle: Bounds) -> ScaleBar | None:
    """A round distance from west to east, on the ground at the centre of `middle`."""
    west, south, east, north = middle
    x = np.array([(west + east) / 2])
    y = np.array([(south + north) / 2])
    metres = map_unit(crs).metres or 1.0
    if globe_of(crs) is not None:
        metres = float(np.linalg.norm(ground_jacobians(crs, x, y, 0)[0, :, 0]))
    longest = _LONGEST_BAR * (bounds[2] - bounds[0]) * metres
    if not longest > 0:
        return None
    power = 10.0 ** math.floor(math.log10(longest))
    distance = power * max(digit for digit in (1, 2, 5) if digit == 1 or digit * power <= longest)
    if crs is None:
        return ScaleBar(distance / metres, f"{distance:,.10g} map units")
    return ScaleBar(distance / metres, f"{distance / 1000:,g} km" if distance >= 1000 else f"{distance:g} m")


def legend_of(painting: Painting | None) -> str:
    """As HTML."""
    if painting is None or painting.is_void:
        return ""
    scale = painting.scale
    stops = ", ".join(f"#{colour.tobytes().hex()}" for colour in scale.cmap(np.linspace(0, 1, 96), bytes=True))
    round_values = MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(scale.low, scale.high)
    plain = {value: f"{value + 0:.8g}" for value in round_values if scale.low <= value <= scale.high}
    ticks = scale.ticks or plain
    marks = "".join(_tick((value - scale.low) / (scale.high - scale.low), text) for value, text in ticks.items())
    words = scale.label
    if painting.interval is not None:
        words += f"; contours every {_with_unit(f'{painting.interval:g}', painting.sheets[0].heights.units)}"
    return (
        f'<div class="terrain-legend" style="width: {_LEGEND_PIXELS}px; margin: 2px 20px; font: 12px/16px sans-serif">'
        f'{html.escape(words)}<div style="height: 10px; background: linear-gradient(90deg, {stops})"></div>'
        f'<div style="position: relative; height: 22px">{marks}</div></div>'
    )


def state_of(painting: Painting | None) -> str | None:
    """Why the picture is not whole, if it is not."""
    if painting is None:
        return "The view is off the DEM."
    if painting.share_read < 1:
        return f"Reading this large DEM: {painting.share_read:.0%}. You can zoom in meanwhile."
    return "There is no data in this view." if painting.is_void else None


def place_in_words(x: float, y: float, view: Grid) -> str:
    """To the precision of the view's pixels."""
    decimals = max(math.ceil(-math.log10(min(view.resolution))), 0)
    if full_turn(view.crs):
        return f"longitude {x:.{decimals}f}, latitude {y:.{decimals}f}"
    return f"x {x:.{decimals}f}, y {y:.{decimals}f}"


def values_in_words(sheet: Sheet, x: float, y: float, options: Options) -> str:
    """The height and the slope are the surface's at that very point. The shown value is that of the picture."""
    view = sheet.shown.grid
    column, row = view.to_pixels(np.array(x), np.array(y))
    if not (0 <= row < view.shape[0] and 0 <= column < view.shape[1]):
        return "no data"
    names = [ELEVATION, "slope"] if sheet.heights.is_ground else [ELEVATION]
    place = project(view.crs, sheet.surface.crs, np.array([x]), np.array([y]))
    (_, (height,)), *slopes = at_points(sheet.surface, *place, request_for(names, options))
    if np.isnan(height):
        return "no data"
    words = [_reading(sheet.heights.name, f"{height:.2f}", sheet.heights.units)]
    words += [_reading("slope", f"{slope:.3g}", band.units) for band, (slope,) in slopes]
    shown = sheet.shown
    value = shown.values[int(row), int(column)]
    is_said = shown.name == "slope" and slopes and np.isclose(value, slopes[0][1][0], rtol=_SAME_SLOPE)
    if shown is not sheet.heights and not is_said:
        name = "slope as drawn" if shown.name == "slope" else shown.name
        words.append(_reading(name, f"{value:.3g}", shown.units) if np.isfinite(value) else f"no {label_of(name, '')}")
    return " · ".join(words)


def _reading(name: str, value: str, units: str) -> str:
    return f"{label_of(name, '')} {_with_unit(value, units)}"


def _with_unit(value: str, units: str) -> str:
    return value + _SYMBOLS.get(units, f" {units}")


def _tick(share: float, text: str) -> str:
    return (
        f'<span style="position: absolute; left: {share:.2%}; transform: translateX(-50%); padding-top: 5px; '
        'white-space: nowrap; background: linear-gradient(currentColor 0 0) top / 1px 4px no-repeat">'
        f"{html.escape(text)}</span>"
    )
