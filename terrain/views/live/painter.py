"""Turns the numbers of a view into pictures: colours, relief, contours and overlays. It knows nothing of widgets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from PIL import Image

from terrain.colour.scales import ColourScale, Layer, looked_up, painted, scale_for
from terrain.colour.shading import Light, shade_of, veil_table
from terrain.engine.contours.levels import Levels
from terrain.grid.grid import Grid
from terrain.kernels.planes import Plane
from terrain.model.attribute import style_of
from terrain.records import record
from terrain.views.contouring import levels_within, range_of, traced
from terrain.views.live.scene import Sheet
from terrain.views.overlays import Overlay
from terrain.views.proportions import grid_over, to_picture

_DOTS_PER_INCH = 96
_SAMPLES_FOR_A_SCALE = 40_000
_HATCH_PIXELS = 8
_CONTOUR_PIXELS = 3
_VEIL_ON_MAPS = 0.6
"""Relief is fainter under other maps than under heights, so that their colours can still be read."""


class ColourChoice(NamedTuple):
    """What the user has fixed. The rest fits the view."""

    cmap: str | Colormap | None = None
    vmin: float | None = None
    vmax: float | None = None

    def checked(self) -> ColourChoice:
        """Raise a mistake in the call, which a frame would only show."""
        scale_for([Layer(grid_over((0, 0, 1, 1), (1, 1), None), np.zeros((1, 1)), "", "", "other")], *self)
        return self


@record
class Look:
    attribute: str
    colours: ColourChoice
    light: Light
    has_relief: bool
    levels: Levels | None
    overlays: Sequence[Overlay]
    density: float = 1
    """The picture's pixels to one of a web page."""
    hatches_voids: bool = True
    """If not, they are clear."""

    @property
    def is_shading(self) -> bool:
        return style_of(self.attribute).is_shading


@record
class Painting:
    sheets: Sequence[Sheet]
    images: Sequence[Image.Image]
    """RGBA, one for each sheet."""
    scale: ColourScale
    interval: float | None
    """That of the contours."""

    @property
    def grid(self) -> Grid:
        return self.sheets[0].shown.grid

    @property
    def share_read(self) -> float:
        return min(sheet.share_read for sheet in self.sheets)

    @property
    def is_void(self) -> bool:
        return all(np.isnan(sheet.shown.values).all() for sheet in self.sheets)


def paint(sheets: Sequence[Sheet], look: Look) -> Painting:
    """All on one colour scale, and with contours at the same levels."""
    shades = [_shade(sheet, look) for sheet in sheets]
    if look.is_shading:
        sheets = [_showing_shade(sheet, shade, look.attribute) for sheet, shade in zip(sheets, shades, strict=True)]
        shades = [None] * len(sheets)
    scale = scale_for([_thinned(sheet.shown) for sheet in sheets], *look.colours)
    levels = look.levels
    if levels is not None:
        levels = levels_within(levels, *range_of([sheet.heights for sheet in sheets]))
    images = []
    for sheet, shade in zip(sheets, shades, strict=True):
        image = _coloured(sheet.shown.values, scale, look)
        if shade is not None:
            strength = 1 if sheet.shown.is_ground else _VEIL_ON_MAPS
            image.alpha_composite(_veil(shade, look.light, strength))
        images.append(_with_lines(image, sheet.heights, levels, look))
    return Painting(sheets, images, scale, levels.interval if levels else None)


def _shade(sheet: Sheet, look: Look) -> Plane | None:
    if sheet.gradient is None or not (look.has_relief or look.is_shading):
        return None
    return shade_of(*sheet.gradient, look.light)


def _showing_shade(sheet: Sheet, shade: Plane | None, name: str) -> Sheet:
    assert shade is not None
    return replace(sheet, shown=Layer(sheet.shown.grid, shade, name, "", "attribute"))


def _thinned(layer: Layer) -> Layer:
    step = max(round(np.sqrt(layer.values.size / _SAMPLES_FOR_A_SCALE)), 1)
    return replace(layer, values=layer.values[::step, ::step])


def _coloured(values: Plane, scale: ColourScale, look: Look) -> Image.Image:
    for_voids = np.array([(*scale.void, 1), (*scale.hatch, 1)]) * look.hatches_voids
    hatching = partial(_hatching, values.shape, round(_HATCH_PIXELS * look.density))
    return Image.fromarray(painted(values, scale, for_voids, hatching))


@lru_cache(maxsize=2)
def _hatching(shape: tuple[int, int], period: int) -> Plane:
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return ((rows + columns) % max(period, 2) < period / 6).astype(np.float32)


def _veil(shade: Plane, light: Light, strength: float) -> Image.Image:
    table = veil_table(light.on_level_ground, np.float32)
    table[:, 3] *= strength
    return Image.fromarray(looked_up(table, np.fmax(shade, 0).astype(np.uint8)))


def _with_lines(image: Image.Image, heights: Layer, levels: Levels | None, look: Look) -> Image.Image:
    grid = heights.grid
    size = np.array(image.size, float)
    to_pixels = to_picture(grid.bounds, size)
    artists: list[Artist] = []
    if levels is not None:
        artists += traced(heights, levels, math.ceil(_CONTOUR_PIXELS * look.density)).artists(to_pixels, size)
    for overlay in look.overlays:
        artists += overlay.artists(grid.bounds)
    if not artists:
        return image
    dots = _DOTS_PER_INCH * look.density
    figure = Figure(tuple((size + 0.01) / dots), dots)  # matplotlib rounds the size down.
    renderer = FigureCanvasAgg(figure).get_renderer()
    for artist in artists:
        artist.set(figure=figure, transform=to_pixels)
        artist.draw(renderer)
    image.alpha_composite(Image.fromarray(np.asarray(renderer.buffer_rgba())))
    return image
