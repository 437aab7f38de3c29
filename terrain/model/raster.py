"""What flows through the engine: heights to read, and the bands that it computes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from terrain.grid.grid import Grid
from terrain.grid.window import Window


class Raster(Protocol):
    """One band of heights that any thread can read, a window at a time. It can be pickled."""

    @property
    def grid(self) -> Grid: ...

    @property
    def dtype(self) -> np.dtype[Any]:
        """float64 if the data are, else float32."""

    @property
    def z_unit(self) -> str | None:
        """The band's unit as its source spells it, if it states one."""

    def read(self, window: Window) -> NDArray[Any]:
        """A window inside the grid, in `dtype`. Voids are NaN or infinite. It may be a view: do not change it."""


@dataclass(frozen=True)
class Band:
    """What one output holds. Voids are NaN in a float band and 0 in a uint8 band."""

    name: str
    dtype: np.dtype[Any]
    units: str
    long_name: str
