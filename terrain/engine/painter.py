"""Turns the maps of a tile into a picture."""

from __future__ import annotations

import numpy as np

from terrain.kernels.painting import Ramp, lay_veil, paint
from terrain.kernels.planes import Plane, Planes
from terrain.model.band import COLOURS, Band
from terrain.model.palette import Colouring


class Painter:
    def __init__(self, colouring: Colouring, coloured: Band) -> None:
        palette = colouring.palette
        self.bands = COLOURS if colouring.has_alpha else COLOURS[:3]
        self._coloured = coloured
        self._ramp = Ramp.through(palette.stops, palette.colours)
        self._void = np.array(palette.void, float)
        self._veils = colouring.veils

    def draw(self, maps: list[Plane], out: Planes) -> None:
        picture = np.empty((len(COLOURS), *maps[0].shape), np.uint8)
        paint(self._coloured.as_floats(maps[0]), self._ramp, self._void, picture)
        if self._veils is not None:
            lay_veil(maps[-1], self._veils, picture)
        for plane, channel in zip(out, picture, strict=False):
            plane[:] = channel
