"""A profile, drawn against distance."""

from __future__ import annotations

import xarray as xr
from matplotlib.axes import Axes

from terrain.errors import OptionError
from terrain.model.quantity import ELEVATION
from terrain.views.colours import label_of
from terrain.views.drawing import INK, axes_or_new
from terrain.views.layer_making import variable_in

_SOIL = "#d6b07c"


def draw_profile(
    profile: xr.DataArray | xr.Dataset, ax: Axes | None, attribute: str | None, size: tuple[float, float] | None = None
) -> Axes:
    if isinstance(profile, xr.Dataset):
        profile = profile[variable_in(profile, attribute, dimensions=1)]
    if attribute not in (None, profile.name):
        raise OptionError(f"This profile has no {attribute}; name it among the attributes of terrain.profile.")
    ax = axes_or_new(ax, size or (8.5, 3.2))
    distance = profile["distance"]
    if profile.name == "aspect":  # A line would cross the whole axis at every turn through north.
        ax.plot(distance, profile, ".", color=INK, markersize=3)
    else:
        ax.plot(distance, profile, color=INK, linewidth=1.3)
    if profile.name == ELEVATION:
        bottom, _ = ax.get_ylim()
        soil = ax.fill_between(distance, profile, bottom, color=_SOIL, alpha=0.55, linewidth=0)
        soil.sticky_edges.y.append(bottom)
    if profile.attrs.get("positive") == "down":
        ax.yaxis.set_inverted(True)
    ax.margins(x=0)
    ax.set_xlabel(label_of("distance", distance.attrs.get("units", "")), parse_math=False)
    ax.set_ylabel(label_of(str(profile.name), profile.attrs.get("units", "")), parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
