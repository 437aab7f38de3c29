"""The adjusters: `bounded` keeps each cell in the range of its corners, and `han-schumaker` keeps it monotone."""

from __future__ import annotations

import numpy as np

from terrain.errors import OptionError
from terrain.kernels.compiler.pointwise import pointwise, stencil
from terrain.kernels.elements.element import Element
from terrain.kernels.nodes.monotone_limits import limit_along_rows, limit_between_rows
from terrain.kernels.nodes.ranges import Hull, level_hessian, on_even_grid, on_uneven_grid, range_around
from terrain.kernels.planes import Floats, Plane, empty_planes
from terrain.model.step import Nodes, Step
from terrain.records import record


@record
class Bounded(Step):
    hull: Hull = ()
    name = "bounded"
    confines = True

    def for_element(self, element: Element) -> Bounded:
        if element.hull is None:
            raise OptionError(
                f"The {element.name} element can overshoot whatever its gradients are, so it cannot be bounded; "
                "choose sibson or powell-sabin, or no adjuster."
            )
        return Bounded(element.hull)

    def for_maps(self) -> None:
        return None

    def halo(self, order: int) -> int:
        return min(order, 1)

    def apply(self, nodes: Nodes, order: int) -> Nodes:
        if order == 0:
            return nodes
        z, dzdx, dzdy = nodes.planes[:3]
        widths = _cell_sizes(nodes.x, z.dtype)
        heights = _cell_sizes(nodes.y, z.dtype)
        if np.ptp(widths) == np.ptp(heights) == 0:
            stencil(on_even_grid, 1, [z, dzdx, dzdy], [dzdx, dzdy], [widths[0], heights[0]], hull=self.hull)
        else:
            stencil(on_uneven_grid, 1, [z, dzdx, dzdy, *np.meshgrid(widths, heights)], [dzdx, dzdy], hull=self.hull)
        return nodes.with_gradients(dzdx, dzdy, spoils=1)

    def confine(self, nodes: Nodes) -> list[Plane]:
        """Where the range is a single height, the ground has no curvature either."""
        limits = empty_planes(2, nodes.heights.shape, nodes.heights.dtype)
        stencil(range_around, 1, [nodes.heights], limits)
        hessian = nodes.planes[3:]
        if hessian:
            pointwise(level_hessian, [*limits, *hessian], hessian)
        return limits


def _cell_sizes(positions: Floats, dtype: np.dtype) -> Plane:
    """From each node to the next. The last has none, and repeats the one before."""
    beyond = 2 * positions[-1] - positions[-2]
    return np.diff(positions, append=beyond).astype(dtype)


BOUNDED = Bounded()


class HanSchumaker(Step):
    """The surface is monotone on every cell whose corners are."""

    name = "han-schumaker"
    needs_whole_raster = True

    def for_element(self, element: Element) -> HanSchumaker:
        if element.name != "sibson":
            way_out = "choose sibson" if element.hull is None else "choose sibson, or the bounded adjuster"
            raise OptionError(
                f"The han-schumaker adjuster does not make the {element.name} element monotone; {way_out}."
            )
        return self

    def for_maps(self) -> None:
        return None

    def halo(self, order: int) -> int:
        return 0

    def apply(self, nodes: Nodes, order: int) -> Nodes:
        z, dzdx, dzdy = nodes.planes[:3]
        limit_along_rows(z, dzdx, nodes.x)
        limit_along_rows(z.T, dzdy.T, nodes.y)
        limit_between_rows(z, dzdx, dzdy, nodes.x, nodes.y)
        limit_between_rows(z.T, dzdy.T, dzdx.T, nodes.y, nodes.x)
        return nodes


HAN_SCHUMAKER = HanSchumaker()
