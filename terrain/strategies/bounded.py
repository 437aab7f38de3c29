"""The `bounded` adjuster: the surface never leaves the range of a cell's corners."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from terrain.errors import OptionError
from terrain.grid.grid import Floats
from terrain.kernels.compiler.pointwise import stencil
from terrain.kernels.elements.element import Element
from terrain.kernels.nodes.ranges import Hull, on_even_grid, on_uneven_grid
from terrain.kernels.planes import Plane


@dataclass(frozen=True)
class Bounded:
    hull: Hull = ()
    name = "bounded"
    halo = 1

    def for_element(self, element: Element) -> Bounded:
        if element.hull is None:
            raise OptionError(
                f"The {element.name} element can overshoot whatever its gradients are, so it cannot be bounded; "
                "choose sibson or powell-sabin, or no adjuster."
            )
        return Bounded(element.hull)

    def adjust(self, z: Plane, dzdx: Plane, dzdy: Plane, x: Floats, y: Floats) -> tuple[Plane, Plane]:
        widths, heights = (np.diff(axis, append=2 * axis[-1] - axis[-2]).astype(z.dtype) for axis in (x, y))
        if np.ptp(widths) == np.ptp(heights) == 0:
            stencil(on_even_grid, 1, [z, dzdx, dzdy], [dzdx, dzdy], [widths[0], heights[0]], hull=self.hull)
        else:
            stencil(on_uneven_grid, 1, [z, dzdx, dzdy, *np.meshgrid(widths, heights)], [dzdx, dzdy], hull=self.hull)
        return dzdx, dzdy
