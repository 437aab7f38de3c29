"""The colours and the limits that suit each map, for plots and for colour reliefs."""

from __future__ import annotations

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap

from terrain.api.colour_limits import Kind
from terrain.attributes import ATTRIBUTES
from terrain.errors import OptionError
from terrain.kernels.planes import Plane
from terrain.model.quantity import ELEVATION

_LAND = LinearSegmentedColormap.from_list(
    "land", ["#4f8a62", "#84ab6f", "#bcc787", "#e3d59b", "#d6b07c", "#b98a68", "#b9a094", "#f4f0ec"]
)
_SEA = LinearSegmentedColormap.from_list("sea", ["#17365f", "#2a6299", "#5c9cc7", "#b4dcea"])
# Without magma's darkest part, so that relief and contours still show on the steepest ground.
_STEEPNESS = ListedColormap(matplotlib.colormaps["magma_r"](np.linspace(0, 0.7, 256)), "steepness")
_TINTS = 1024
_NEVER_NEGATIVE = {
    "slope",
    "tri",
    "roughness",
    *(f"{kind}_curvature" for kind in ("unsphericity", "horizontal_excess", "vertical_excess", "ring", "curvedness")),
}


def colour_map(cmap: str | Colormap) -> Colormap:
    try:
        return matplotlib.colormaps.get_cmap(cmap)
    except (ValueError, TypeError) as error:
        raise OptionError(f"Unknown colour map {cmap!r}; give one of matplotlib's, such as viridis.") from error


def usual_scale(name: str, kind: Kind, values: Plane) -> tuple[str | Colormap | None, float, float]:
    """A colour map, of which None is the tint for heights, and its limits."""
    if kind == "difference":
        limit = _large_size(values, 99)
        return "RdBu", -limit, limit  # Loss is red and gain is blue, as in maps of erosion.
    if kind == "depths":
        return _SEA.reversed(), *_range_without_spikes(values)
    if kind == "other":
        return "viridis", *_range_without_spikes(values)
    if name == "aspect":
        return "twilight", 0, 360
    if name == "hillshade":
        return "gray", 1, 255
    if name in _NEVER_NEGATIVE:
        return _STEEPNESS, 0, float(np.percentile(values, 99.5) or values.max() or 1)
    if name in ATTRIBUTES and name != ELEVATION:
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


def height_tint(low: float, high: float, values: Plane) -> Colormap:
    """Blues below zero, and from green through brown to white above. Much ground at exactly zero is the sea."""
    has_level_sea = low <= 0 and np.mean(values == 0) > 0.02
    blues = int(np.clip(_TINTS * -low / (high - low) + has_level_sea, 0, _TINTS))
    deepest = 0 if blues > _TINTS / 20 else 0.6
    sea = _SEA(np.linspace(1, deepest, blues))[::-1]
    land = _LAND(np.linspace(0, 1, _TINTS - blues))
    return ListedColormap(np.vstack([sea, land]), "heights")
