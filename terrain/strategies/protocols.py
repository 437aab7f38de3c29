"""What a strategy on a grid must offer. It sees one tile at a time, and may be called from several threads."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.typing import NDArray


class GradientEstimator(Protocol):
    """Estimates the gradient at the nodes of a grid.

    It may also have a method `hessian(z, x, y)` that returns (z_xx, z_xy, z_yy), and a `name` for tags.
    """

    @property
    def halo(self) -> int:
        """How many nodes away from a node its estimate looks."""

    def gradients(self, z: NDArray, x: NDArray[np.float64], y: NDArray[np.float64]) -> tuple[NDArray, NDArray]:
        """(dz/dx, dz/dy) in the shape of z, where `z[j, i]` lies at `x[i]`, `y[j]`, and x and y both rise.

        z is NaN in voids and outside the raster. Where a result is NaN, a one-sided rule takes its place.
        The outermost `halo` nodes of the results are not used.
        """


class Adjuster(Protocol):
    """Changes estimated gradients to give the surface some shape."""

    @property
    def halo(self) -> int | None:
        """How many nodes away from a node it looks, or None if it needs the whole raster."""

    def adjust(
        self, z: NDArray, dzdx: NDArray, dzdy: NDArray, x: NDArray[np.float64], y: NDArray[np.float64]
    ) -> tuple[NDArray, NDArray]:
        """New (dz/dx, dz/dy). The arguments are as for `GradientEstimator`; dzdx and dzdy may be changed in place."""
