"""The request for a colour relief, whose colours suit the values."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from terrain.attributes.hillshade import HILLSHADE
from terrain.colour.files import read_colour_file
from terrain.colour.palette import Kind, Palette, ReliefPainter, chosen_limits
from terrain.colour.shading import veil_table
from terrain.engine.in_memory import survey
from terrain.engine.plan import make_plan
from terrain.errors import OptionError
from terrain.jobs.requests import attributes_named, warn_of_idle_parameters
from terrain.kernels.planes import Plane
from terrain.model.attribute import ATTRIBUTES, style_of
from terrain.model.quantity import ELEVATION
from terrain.model.request import Request
from terrain.model.surface import FittedSurface
from terrain.options.groups import Options
from terrain.options.keywords import Colours, Running
from terrain.threads import thread_count

if TYPE_CHECKING:
    from matplotlib.colors import Colormap


def relief_request(surfaces: Sequence[FittedSurface], of_heights: Request, options: Options) -> Request:
    """The colours suit all of these surfaces, which are the layers of a stack."""
    colours = options[Colours]
    quantity = surfaces[0].meaning.under(surfaces[0].crs)
    name = colours.attribute or ELEVATION
    if name == quantity.name:  # A map of slope is coloured as it is.
        name = ELEVATION
    if colours.shade and not quantity.is_ground:
        raise OptionError(
            f"The source is a map of {quantity.name}, with no heights to shade; "
            f"give the DEM and --attribute {quantity.name} (attribute=)."
        )
    names = [name, HILLSHADE.name] if colours.shade else [name]
    request = replace(of_heights, attributes=attributes_named(names, options))
    warn_of_idle_parameters(request.attributes, options)
    unshaded = replace(request, attributes=request.attributes[:1])
    palette = _Chooser(surfaces, unshaded, colours, options[Running].threads).palette()
    veils = None
    if colours.shade:
        veils = veil_table(HILLSHADE.under(options).on_level_ground) * np.array([255, 255, 255, 1])
    return replace(request, painter=ReliefPainter(palette, veils, has_alpha=not colours.no_alpha))


class _Chooser:
    """Reads the whole map only if the colours depend on its values."""

    def __init__(
        self, surfaces: Sequence[FittedSurface], request: Request, given: Colours, threads: int | None
    ) -> None:
        self._surfaces = surfaces
        self._request = request
        self._attribute = request.attributes[0].name
        self._colours = given.colors
        self._vmin = given.vmin
        self._vmax = given.vmax
        self._match = given.match
        self._threads = thread_count(threads)

    def palette(self) -> Palette:
        colours = self._colours
        if isinstance(colours, os.PathLike) or (isinstance(colours, str) and _names_a_file(colours)):
            return self._of_file(colours)
        if self._match != "blend":
            raise OptionError("match is for the entries of a colour file; give one with --colors (colors=).")
        return self._of_colour_map(colours)

    @cached_property
    def _values(self) -> Plane:
        """A sample, with both extremes."""
        if self._vmin is not None and self._vmax is not None:
            return np.array([self._vmin, self._vmax])
        parts = []
        for surface in self._surfaces:
            found = survey(make_plan(surface, self._request), self._threads)
            parts += [found.sample[:: len(self._surfaces)], np.array([found.low, found.high])]
        values = np.concatenate(parts)
        valid = values[np.isfinite(values)]
        return valid if valid.size else np.zeros(1)

    def _of_file(self, path: str | os.PathLike[str]) -> Palette:
        file = read_colour_file(path)
        has_limits = self._vmin is not None or self._vmax is not None
        if has_limits and not file.needs_range:
            raise OptionError(f"{os.fspath(path)} gives each colour's value, so vmin and vmax have no use; drop them.")
        low = high = 0.0
        if file.needs_range:
            low = float(self._values.min())
            high = float(self._values.max())
        if has_limits:
            low, high = chosen_limits(low, high, self._vmin, self._vmax)
        raster = self._surfaces[0].raster
        void_codes = raster.void_codes if raster and self._attribute == ELEVATION else ()
        return file.palette(low, high, void_codes, self._match)

    def _of_colour_map(self, chosen: str | Colormap | None) -> Palette:
        from terrain.colour.scales import colour_map, height_tint, usual_scale

        if chosen is not None:
            chosen = colour_map(chosen)  # A wrong name is refused before the survey.
        name, kind = self._what_is_coloured()
        values = np.zeros(1) if style_of(name).limits else self._values
        usual, low, high = usual_scale(name, kind, values)
        low, high = chosen_limits(low, high, self._vmin, self._vmax)
        return Palette.of_colour_map(colour_map(chosen or usual or height_tint(low, high, values)), low, high)

    def _what_is_coloured(self) -> tuple[str, Kind]:
        surface = self._surfaces[0]
        quantity = surface.meaning.under(surface.crs)
        if self._attribute != ELEVATION:
            return self._attribute, "attribute"
        if quantity.is_ground:
            return quantity.name, "depths" if quantity.is_downward else "heights"
        return quantity.name, "attribute" if quantity.name in ATTRIBUTES else "other"


def _names_a_file(colours: str) -> bool:
    """No colour map has a dot or a slash in its name, apart from those that other packages register."""
    if os.path.isfile(os.path.expanduser(colours)):
        return True
    from matplotlib import colormaps

    return colours not in colormaps and any(mark in colours for mark in "./\\")
