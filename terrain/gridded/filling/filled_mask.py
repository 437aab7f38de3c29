"""Which pixels were filled, as a map of its own."""

from __future__ import annotations

import numpy as np

from terrain.grid.window import Window
from terrain.gridded.filling.filled_raster import FilledRaster
from terrain.kernels.planes import Plane
from terrain.model.attribute import Attribute, Measures
from terrain.model.band import Band
from terrain.model.meaning import Meaning
from terrain.model.wrapper import Wrapper


class FilledMask(Wrapper):
    """1 where a void was filled, and 0 elsewhere."""

    inner: FilledRaster

    def __init__(self, filled: FilledRaster) -> None:
        super().__init__(filled)
        self.meaning = Meaning()

    def read(self, window: Window) -> Plane:
        was_void = ~np.isfinite(self.inner.inner.read(window))
        return (was_void & np.isfinite(self.inner.read(window))).astype(self.dtype)

    @property
    def identity(self) -> str:
        return f"mask of {self.inner.identity}"

    @property
    def notices(self) -> tuple[str, ...]:
        return ()

    def conclude(self) -> None:
        """The heights have said all there is to say."""


class _Filled(Attribute):
    def band(self, measures: Measures) -> Band:
        return Band(self.name, measures.dtype, "1", self.long_name)


FILLED = _Filled("filled", "1 where a void was filled")
"""The values of a `FilledMask`, as they are."""
