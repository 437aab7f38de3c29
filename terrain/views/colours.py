"""A plot's colour scale, with its bar and the colour of its voids."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.colors import Colormap, Normalize, to_rgb

from terrain.api.colour_limits import chosen_limits
from terrain.api.colour_scales import colour_map, height_tint, usual_scale
from terrain.attributes import ATTRIBUTES
from terrain.kernels.planes import Plane
from terrain.views.layer import DERIVED, Layer

_VOIDS = ("#9aa3ad", "#d9a0b4", "#5fc9c0")
_FAR_ENOUGH = 0.12
_COMPASS = {0: "0 N", 90: "90 E", 180: "180 S", 270: "270 W", 360: "360 N"}
_COMPASS_FROM_EAST = {0: "0 E", 90: "90 N", 180: "180 W", 270: "270 S", 360: "360 E"}
_SPELLED_OUT = {"1": "", "1/m^2": "1/m²", "1/ft^2": "1/ft²"}

PassedEnds = Literal["neither", "min", "max", "both"]


@dataclass(frozen=True)
class ColourScale:
    """How values become colours, and what the colour bar says."""

    cmap: Colormap
    low: float
    high: float
    label: str
    extend: PassedEnds
    """The ends of the bar that some values pass."""
    ticks: dict[int, str] | None
    has_voids: bool

    @property
    def void(self) -> tuple[float, float, float]:
        """The colour to put behind the map, whose voids are clear."""
        return to_rgb(tuple(self.cmap.get_bad()))

    @property
    def hatch(self) -> tuple[float, float, float]:
        """The colour of the lines across voids."""
        red, green, blue = ((1 + part) / 2 for part in self.void)
        return red, green, blue

    @property
    def norm(self) -> Normalize:
        return Normalize(self.low, self.high)


def scale_for(
    layers: Sequence[Layer], cmap: str | Colormap | None = None, vmin: float | None = None, vmax: float | None = None
) -> ColourScale:
    """One scale for maps of the same attribute. A few extreme pixels do not stretch it."""
    name = layers[0].name
    values = np.concatenate([layer.values[np.isfinite(layer.values)] for layer in layers])
    has_voids = values.size < sum(layer.values.size for layer in layers)
    if not values.size:
        values = np.zeros(1)
    usual_cmap, low, high = usual_scale(name, layers[0].kind, values)
    low, high = chosen_limits(low, high, vmin, vmax)
    colours = colour_map(cmap or usual_cmap or height_tint(low, high, values))
    colours = colours.with_extremes(bad=(*_void_colour(colours), 0))
    is_compass = name == "aspect" and (low, high) == (0, 360)
    label = label_of(name, layers[0].units)
    compass = _COMPASS_FROM_EAST if layers[0].is_from_east else _COMPASS
    ticks = compass if is_compass else None
    return ColourScale(colours, low, high, label, _passed_ends(values, low, high), ticks, has_voids)


def label_of(name: str, units: str) -> str:
    """Such as 'profile curvature (1/m)'."""
    words = name
    if name in DERIVED:
        words = ATTRIBUTES[name].long_name.partition(",")[0]
    units = _SPELLED_OUT.get(units, units)
    return f"{words} ({units})" if units else words


def _void_colour(cmap: Colormap) -> tuple[float, float, float]:
    """Grey, unless the map has that colour too."""
    in_use = cmap(np.linspace(0, 1, 128))[:, :3]
    distances = {colour: np.linalg.norm(in_use - colour, axis=1).min() for colour in map(to_rgb, _VOIDS)}
    return max(distances, key=lambda colour: min(distances[colour], _FAR_ENOUGH))


def _passed_ends(values: Plane, low: float, high: float) -> PassedEnds:
    passes_low = values.min() < low
    passes_high = values.max() > high
    if passes_low and passes_high:
        return "both"
    if passes_low:
        return "min"
    if passes_high:
        return "max"
    return "neither"
