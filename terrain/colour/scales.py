"""The colours and the limits that suit each map, and what its colour bar says."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, Normalize, to_rgb
from numpy.typing import NDArray

from terrain.colour.palette import Kind, chosen_limits
from terrain.errors import OptionError
from terrain.grid.grid import Grid
from terrain.kernels.planes import Plane
from terrain.model.attribute import ATTRIBUTES, style_of
from terrain.model.quantity import ELEVATION
from terrain.records import record

_LAND = LinearSegmentedColormap.from_list(
    "land", ["#4f8a62", "#84ab6f", "#bcc787", "#e3d59b", "#d6b07c", "#b98a68", "#b9a094", "#f4f0ec"]
)
_SEA = LinearSegmentedColormap.from_list("sea", ["#17365f", "#2a6299", "#5c9cc7", "#b4dcea"])
# Without magma's darkest part, so that relief and contours still show on the steepest ground.
_STEEPNESS = ListedColormap(matplotlib.colormaps["magma_r"](np.linspace(0, 0.7, 256)), "steepness")
_FIXED_COLOURS = {"sequential": "viridis", "diverging": "RdBu_r", "cyclic": "twilight", "shading": "gray"}
_TINTS = 1024
_VOIDS = ("#9aa3ad", "#d9a0b4", "#5fc9c0")
_FAR_ENOUGH = 0.12
_COMPASS = {0: "0 N", 90: "90 E", 180: "180 S", 270: "270 W", 360: "360 N"}
_COMPASS_FROM_EAST = {0: "0 E", 90: "90 N", 180: "180 W", 270: "270 S", 360: "360 E"}
_SPELLED_OUT = {"1": "", "1/m^2": "1/m²", "1/ft^2": "1/ft²"}

PassedEnds = Literal["neither", "min", "max", "both"]

DERIVED = tuple(name for name in ATTRIBUTES if name != ELEVATION)
"""The names of the maps that are not heights."""


@record
class Layer:
    """One map in memory, with NaN in its voids."""

    grid: Grid
    values: Plane
    name: str
    """One of our attributes, or else the source's own word for what it holds."""
    units: str
    kind: Kind
    is_from_east: bool = False
    """Whether an aspect is measured anticlockwise from east."""

    @property
    def is_ground(self) -> bool:
        return self.kind in ("heights", "depths")

    @property
    def heights(self) -> Plane:
        """The values, with the sign that makes them rise with the ground."""
        return -self.values if self.kind == "depths" else self.values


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
    style = style_of(name)
    if style.limits is not None:
        return _FIXED_COLOURS[style.scale], *style.limits
    if style.scale == "sequential":
        return _STEEPNESS, 0, float(np.percentile(values, 99.5) or values.max() or 1)
    if style.scale == "diverging":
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


@record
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
    is_compass = style_of(name).is_cyclic and (low, high) == style_of(name).limits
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


def painted(values: Plane, scale: ColourScale, void_colours: Plane, void_pattern: Callable[[], Plane]) -> NDArray:
    """RGBA bytes, by a table, which is several times quicker than matplotlib. A void takes its pattern's colour."""
    count = scale.cmap.N
    table = np.vstack([scale.cmap(np.arange(count)), void_colours])
    places = (values - scale.low) * (count / (scale.high - scale.low))
    np.clip(places, 0, count - 1, out=places)
    is_void = np.isnan(places)
    if is_void.any():
        np.copyto(places, count + void_pattern(), where=is_void)
    return looked_up(table, places.astype(np.intp))


def looked_up(table: Plane, places: NDArray[np.integer]) -> NDArray[np.uint8]:
    """RGBA bytes from a table of colours that run from 0 to 1."""
    as_bytes = (table * 255 + 0.5).astype(np.uint8)
    pixels = as_bytes.view(np.uint32).ravel().take(places)
    return pixels.view(np.uint8).reshape(*places.shape, 4)
