"""Heights that are packed into the colours of a picture, and the place of a web map's tile."""

from __future__ import annotations

import math
import os
import re
from typing import NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.enums import ColorInterp
from rasterio.io import DatasetReader

from terrain.errors import InputError, OptionError, choose
from terrain.grid.grid import Grid

_CHANNELS = (1, 2, 3)
_WEIGHTS = (65536, 256, 1)

_ZOOM_COLUMN_ROW = re.compile(r"(?<![^/\\_-])(\d{1,2})([/\\_-])(\d+)\2(\d+)(?:@\dx)?\.\w+(?:\?.*)?$")
_USUAL_SIDE = 256
_BORDERS = (0, 2, 4)
"""The pixels by which a tile may be wider."""
_WEB_MERCATOR = 3857
_EQUATOR = 2 * math.pi * 6_378_137


class ColourCode(NamedTuple):
    """The three bytes make one whole number, which counts steps from the lowest height."""

    lowest: int
    steps_in_a_metre: int

    def read(self, dataset: DatasetReader, window: tuple[tuple[int, int], tuple[int, int]]) -> NDArray[np.float32]:
        """Metres, with NaN for black, and where the picture declares a colour as no data or as transparent."""
        if _has_palette(dataset):
            palette = np.zeros((256, 4), np.uint8)
            for index, colour in dataset.colormap(1).items():
                palette[index] = colour
            by_index = np.where(palette[:, 3] > 0, self._metres(palette.T[:3]), np.float32(np.nan))
            return by_index[dataset.read(1, window=window)]
        channels = dataset.read(_CHANNELS, window=window)
        heights = self._metres(channels)
        void_colour = dataset.nodatavals[:3]
        if None not in void_colour:
            heights[(channels == np.reshape(void_colour, (3, 1, 1))).all(axis=0)] = np.nan
        return heights

    def _metres(self, channels: NDArray[np.uint8]) -> NDArray[np.float32]:
        steps = np.full(channels.shape[1:], self.lowest * self.steps_in_a_metre, np.int32)
        for channel, weight in zip(channels, _WEIGHTS, strict=True):
            steps += channel * np.int32(weight)
        heights = steps.astype(np.float32) / np.float32(self.steps_in_a_metre)
        heights[steps == self.lowest * self.steps_in_a_metre] = np.nan
        return heights


_CODES = {"terrain-rgb": ColourCode(-10_000, 10), "terrarium": ColourCode(-32_768, 256)}
WAY_TO_DECODE = "if its colours are Terrain-RGB or Terrarium heights, give --src-encoding terrain-rgb or terrarium"


def choose_code(name: str | None, dataset: DatasetReader, path: str, band: object) -> ColourCode | None:
    if name is None:
        return None
    code = choose("src_encoding", name, _CODES)
    if band is not None:
        raise OptionError("The options band and src_encoding conflict; an encoding takes red, green and blue together.")
    if not (is_colour_image(dataset) or _has_palette(dataset)):
        raise InputError(f"{path} is no picture with bytes of red, green and blue; leave out --src-encoding.")
    return code


def is_colour_image(dataset: DatasetReader) -> bool:
    return dataset.count in (3, 4) and set(dataset.dtypes) == {"uint8"}


def _has_palette(dataset: DatasetReader) -> bool:
    return dataset.colorinterp[0] == ColorInterp.palette and dataset.dtypes[0] == "uint8"


def web_tile_grid(name: str, shape: tuple[int, int]) -> Grid | None:
    """For a square picture named as in 12/3626/1617.png, which may have a border of its neighbours' pixels.

    Rows count from the north, unless the pyramid says that it follows the Tile Map Service.
    """
    match = _ZOOM_COLUMN_ROW.search(name)
    if match is None:
        return None
    zoom, column, row = (int(match[group]) for group in (1, 3, 4))
    size, excess = divmod(shape[0], _USUAL_SIDE)
    if shape[0] != shape[1] or not size or excess not in _BORDERS or max(column, row) >= 2**zoom:
        return None
    if match[2] in "/\\" and os.path.isfile(os.path.join(name[: match.start()], "tilemapresource.xml")):
        row = 2**zoom - 1 - row
    side = _EQUATOR / 2**zoom
    pixel = side / (size * _USUAL_SIDE)
    border = pixel * excess / 2
    transform = Affine(pixel, 0, column * side - _EQUATOR / 2 - border, 0, -pixel, _EQUATOR / 2 - row * side + border)
    return Grid(shape, transform, CRS(_WEB_MERCATOR))
