"""The `han-schumaker` adjuster: the surface is monotone on every cell whose corners are."""

from __future__ import annotations

from terrain.errors import OptionError
from terrain.kernels.elements.element import Element
from terrain.kernels.nodes.monotone_limits import limit_along_rows, limit_between_rows
from terrain.model.step import Nodes, Step


class HanSchumaker(Step):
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
