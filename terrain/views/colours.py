"""The colour scale that suits each attribute."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, Normalize, to_rgb

from terrain.attributes import ATTRIBUTES
from terrain.errors import OptionError
from terrain.grid.numbers import number
from terrain.kernels.planes import Plane
from terrain.views.layer import DERIVED, Layer

_LAND = LinearSegmentedColormap.from_list(
    "land", ["#4f8a62", "#84ab6f", "#bcc787", "#e3d59b", "#d6b07c", "#b98a68", "#b9a094", "#f4f0ec"]
)
_SEA = LinearSegmentedColormap.from_list("sea", ["#17365f", "#2a6299", "#5c9cc7", "#b4dcea"])
_TINTS = 1024
_VOIDS = ("#9aa3ad", "#d9a0b4", "#5fc9c0")
_FAR_ENOUGH = 0.12
_NEVER_NEGATIVE = {
    "slope",
    "tri",
    "roughness",
    *(f"{kind}_curvature" for kind in ("unsphericity", "horizontal_excess", "vertical_excess", "ring", "curvedness")),
}
_COMPASS = {0: "0 N", 90: "90 E", 180: "180 S", 270: "270 W", 360: "360 N"}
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
    usual_cmap, low, high = _usual_scale(layers[0], values)
    low, high = _chosen_limits(low, high, vmin, vmax)
    colours = _colour_map(cmap or usual_cmap or _height_tint(low, high, values))
    colours = colours.with_extremes(bad=(*_void_colour(colours), 0))
    is_compass = name == "aspect" and (low, high) == (0, 360)
    label = label_of(name, layers[0].units)
    ticks = _COMPASS if is_compass else None
    return ColourScale(colours, low, high, label, _passed_ends(values, low, high), ticks, has_voids)


def label_of(name: str, units: str) -> str:
    """Such as 'profile curvature (1/m)'."""
    words = name
    if name in DERIVED:
        words = ATTRIBUTES[name].long_name.partition(",")[0]
    units = _SPELLED_OUT.get(units, units)
    return f"{words} ({units})" if units else words


def _colour_map(cmap: str | Colormap) -> Colormap:
    try:
        return matplotlib.colormaps.get_cmap(cmap)
    except (ValueError, TypeError) as error:
        raise OptionError(f"Unknown colour map {cmap!r}; give one of matplotlib's, such as viridis.") from error


def _void_colour(cmap: Colormap) -> tuple[float, float, float]:
    """Grey, unless the map has that colour too."""
    in_use = cmap(np.linspace(0, 1, 128))[:, :3]
    distances = {colour: np.linalg.norm(in_use - colour, axis=1).min() for colour in map(to_rgb, _VOIDS)}
    return max(distances, key=lambda colour: min(distances[colour], _FAR_ENOUGH))


def _usual_scale(layer: Layer, values: Plane) -> tuple[str | Colormap | None, float, float]:
    """A colour map, of which None is the tint for heights, and its limits."""
    name = layer.name
    if layer.kind == "difference":
        limit = _large_size(values, 99)
        return "RdBu", -limit, limit  # Loss is red and gain is blue, as in maps of erosion.
    if layer.kind == "depths":
        return _SEA.reversed(), *_range_without_spikes(values)
    if layer.kind == "other":
        return "viridis", *_range_without_spikes(values)
    if name == "aspect":
        return "twilight", 0, 360
    if name == "hillshade":
        return "gray", 1, 255
    if name in _NEVER_NEGATIVE:
        return "magma_r", 0, float(np.percentile(values, 99.5) or values.max() or 1)
    if name in DERIVED:
        limit = _large_size(values, 97)
        return "RdBu_r", -limit, limit
    return None, *_range_without_spikes(values)


def _large_size(values: Plane, percentile: float) -> float:
    sizes = np.abs(values[values != 0])  # A level sea says nothing about the land's range.
    if not sizes.size:
        return 1
    return float(np.percentile(sizes, percentile))


def _range_without_spikes(values: Plane) -> tuple[float, float]:
    """The whole range, unless an extreme lies far beyond nearly all of the values."""
    low, high = np.percentile(values, [0.5, 99.5])
    reach = (high - low) / 2 or np.inf
    if values.min() >= low - reach:
        low = values.min()
    if values.max() <= high + reach:
        high = values.max()
    return float(low), float(high)


def _chosen_limits(low: float, high: float, vmin: float | None, vmax: float | None) -> tuple[float, float]:
    if vmin is not None:
        low = number("vmin", vmin)
    if vmax is not None:
        high = number("vmax", vmax)
    if low < high:
        return low, high
    if vmax is None:
        return low, low + max(1, abs(low) / 1000)
    if vmin is None:
        return high - max(1, abs(high) / 1000), high
    raise OptionError(f"vmin must be less than vmax; got {low:g} and {high:g}.")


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


def _height_tint(low: float, high: float, values: Plane) -> Colormap:
    """Blues below zero, and from green through brown to white above. Much ground at exactly zero is the sea."""
    has_level_sea = low <= 0 and np.mean(values == 0) > 0.02
    blues = int(np.clip(_TINTS * -low / (high - low) + has_level_sea, 0, _TINTS))
    deepest = 0 if blues > _TINTS / 20 else 0.6
    sea = _SEA(np.linspace(1, deepest, blues))[::-1]
    land = _LAND(np.linspace(0, 1, _TINTS - blues))
    return ListedColormap(np.vstack([sea, land]), "heights")
