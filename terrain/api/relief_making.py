"""What the function and the command for colour reliefs do with their keywords."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, get_args

import numpy as np

from terrain.api.colour_limits import Kind, chosen_limits
from terrain.api.keywords import Keywords, call_with
from terrain.api.requests import request_for
from terrain.api.veil import veil_of
from terrain.attributes import ATTRIBUTES
from terrain.attributes.hillshade import HILLSHADE
from terrain.choices import ColourMatch
from terrain.engine.plan import make_plan
from terrain.engine.survey import survey
from terrain.errors import OptionError, choose
from terrain.grid.numbers import number
from terrain.io.colours.files import read_colour_file
from terrain.kernels.planes import Plane
from terrain.model import defaults
from terrain.model.palette import Colouring, Palette
from terrain.model.quantity import ELEVATION
from terrain.model.request import Request
from terrain.model.surface import Surface
from terrain.threads import thread_count

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

_HAVE_FIXED_LIMITS = ("aspect", "hillshade")


def relief_request(surfaces: Sequence[Surface], keywords: Keywords) -> Request:
    """From the keywords of `color_relief`. The colours suit all of these surfaces, which are the layers of a stack."""
    quantity = surfaces[0]._meaning.under(surfaces[0].crs)
    name = keywords.get("attribute") or ELEVATION
    if name == quantity.name:  # A map of slope is coloured as it is.
        name = ELEVATION
    coloured = choose("attribute", name, ATTRIBUTES).name
    is_shaded = bool(keywords.get("shade"))
    if is_shaded and not quantity.is_ground:
        raise OptionError(
            f"The source is a map of {quantity.name}, with no heights to shade; "
            f"give the DEM and --attribute {quantity.name} (attribute=)."
        )
    request = request_for([coloured, "hillshade"] if is_shaded else [coloured], keywords)
    unshaded = replace(request, attributes=request.attributes[:1])
    chooser = call_with(_Chooser, keywords, surfaces, unshaded)
    veils = _veils(HILLSHADE.with_parameters(keywords).on_level_ground) if is_shaded else None
    palette = chooser.palette()
    return replace(request, colouring=Colouring(palette, veils, has_alpha=not keywords.get("no_alpha")))


class _Chooser:
    """Reads the whole map only if the colours depend on its values."""

    def __init__(
        self,
        surfaces: Sequence[Surface],
        request: Request,
        *,
        colors: str | os.PathLike[str] | Colormap | None = None,
        vmin: float | None = None,
        vmax: float | None = None,
        match: ColourMatch = defaults.COLOUR_MATCH,
        threads: int | None = None,
    ) -> None:
        choose("match", match, dict.fromkeys(get_args(ColourMatch)))
        self._surfaces = surfaces
        self._request = request
        self._attribute = request.attributes[0].name
        self._colours = colors
        self._vmin = None if vmin is None else number("vmin", vmin)
        self._vmax = None if vmax is None else number("vmax", vmax)
        self._match = match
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
        raster = self._surfaces[0]._raster
        void_codes = raster.void_codes if raster and self._attribute == ELEVATION else ()
        return file.palette(low, high, void_codes, self._match)

    def _of_colour_map(self, chosen: str | Colormap | None) -> Palette:
        from terrain.api.colour_scales import colour_map, height_tint, usual_scale

        if chosen is not None:
            chosen = colour_map(chosen)  # A wrong name is refused before the survey.
        name, kind = self._what_is_coloured()
        values = np.zeros(1) if name in _HAVE_FIXED_LIMITS else self._values
        usual, low, high = usual_scale(name, kind, values)
        low, high = chosen_limits(low, high, self._vmin, self._vmax)
        return _spread(colour_map(chosen or usual or height_tint(low, high, values)), low, high)

    def _what_is_coloured(self) -> tuple[str, Kind]:
        surface = self._surfaces[0]
        quantity = surface._meaning.under(surface.crs)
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


def _spread(colours: Colormap, low: float, high: float) -> Palette:
    """The colours that matplotlib gives between these limits."""
    limits = np.nextafter(np.linspace(low, high, colours.N + 1), -np.inf)
    limits[-1] = high
    levels = colours(np.arange(-1, colours.N + 1), bytes=True).astype(float)
    red, green, blue, alpha = (255 * colours.get_bad()).round().tolist()
    return Palette.of_classes(limits, levels, (red, green, blue, alpha))


def _veils(on_level_ground: float) -> Plane:
    """For each level of a hillshade. Level 0 is a void, which keeps its colour."""
    veils = veil_of(np.arange(256.0), on_level_ground) * np.array([255, 255, 255, 1])
    veils[0] = 0
    return veils
