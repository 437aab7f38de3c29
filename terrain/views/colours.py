"""The colour scale that suits each attribute."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, Normalize

from terrain.attributes import ATTRIBUTES
from terrain.errors import OptionError
from terrain.grid.numbers import number
from terrain.views.layers import Layer

_LAND = LinearSegmentedColormap.from_list(
    "land", ["#4f8a62", "#84ab6f", "#bcc787", "#e3d59b", "#d6b07c", "#b98a68", "#b9a094", "#f4f0ec"]
)
_SEA = LinearSegmentedColormap.from_list("sea", ["#17365f", "#2a6299", "#5c9cc7", "#b4dcea"])
_NEVER_NEGATIVE = {
    "slope",
    *(f"{kind}_curvature" for kind in ("unsphericity", "horizontal_excess", "vertical_excess", "ring", "curvedness")),
}
_COMPASS = {0: "0 N", 90: "90 E", 180: "180 S", 270: "270 W", 360: "360 N"}
_SPELLED_OUT = {"1": "", "1/m^2": "1/m²", "1/ft^2": "1/ft²"}


@dataclass(frozen=True)
class Scale:
    """How values become colours, and what the colour bar says."""

    cmap: Colormap
    norm: Normalize
    label: str
    extend: str
    """The ends of the bar that some values pass, in matplotlib's words."""
    ticks: dict[int, str] | None


def scale_for(layers: Sequence[Layer], cmap: Any = None, vmin: float | None = None, vmax: float | None = None) -> Scale:
    """One scale for maps of the same attribute. A few extreme pixels do not stretch it."""
    name = layers[0].name
    values = np.concatenate([layer.values[np.isfinite(layer.values)] for layer in layers])
    values = values if values.size else np.zeros(1)
    default, low, high = _default(name, values)
    low, high = _limits(low, high, vmin, vmax)
    try:
        colours = matplotlib.colormaps.get_cmap(cmap or default or _height_tint(low, high, values))
    except (ValueError, TypeError) as error:
        raise OptionError(f"Unknown colour map {cmap!r}; give one of matplotlib's, such as viridis.") from error
    extend = ("neither", "min", "max", "both")[int(values.min() < low) + 2 * int(values.max() > high)]
    ticks = _COMPASS if name == "aspect" and (low, high) == (0, 360) else None
    return Scale(colours, Normalize(low, high), label_of(name, layers[0].units), extend, ticks)


def label_of(name: str, units: str) -> str:
    """Such as 'profile curvature (1/m)'."""
    words = ATTRIBUTES[name].long_name.partition(",")[0] if name in ATTRIBUTES else name
    units = _SPELLED_OUT.get(units, units)
    return f"{words} ({units})" if units else words


def _default(name: str, values: Any) -> tuple[str | None, float, float]:
    """A colour map, of which None is the tint for heights, and its limits."""
    if name == "aspect":
        return "twilight", 0, 360
    if name == "hillshade":
        return "gray", 1, 255
    if name in _NEVER_NEGATIVE:
        return "magma_r", 0, float(np.percentile(values, 99.5) or values.max()) or 1
    if name in ATTRIBUTES:
        sizes = np.abs(values[values != 0])  # A level sea says nothing about the land's range.
        limit = float(np.percentile(sizes, 97)) if sizes.size else 1
        return "RdBu_r", -limit, limit
    low, high = map(float, np.percentile(values, [0.5, 99.5]))
    spread = (high - low) / 2 or np.inf
    least, most = float(values.min()), float(values.max())
    return None, least if least >= low - spread else low, most if most <= high + spread else high


def _limits(low: float, high: float, vmin: float | None, vmax: float | None) -> tuple[float, float]:
    low, high = low if vmin is None else number("vmin", vmin), high if vmax is None else number("vmax", vmax)
    if low < high:
        return low, high
    if vmin is not None and vmax is not None:
        raise OptionError(f"vmin must be less than vmax; got {low:g} and {high:g}.")
    return (low, low + max(1, abs(low) / 1000)) if vmax is None else (high - max(1, abs(high) / 1000), high)


def _height_tint(low: float, high: float, values: Any) -> Colormap:
    """Blues below zero, and from green through brown to white above. Much ground at exactly zero is the sea."""
    count, has_level_sea = 1024, low <= 0 and np.mean(values == 0) > 0.02
    sunk = int(np.clip(count * -low / (high - low) + has_level_sea, 0, count))
    sea = _SEA(np.linspace(1, 0 if sunk > count / 20 else 0.6, sunk))[::-1]
    return ListedColormap(np.vstack([sea, _LAND(np.linspace(0, 1, count - sunk))]), "heights")
