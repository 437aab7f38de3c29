"""The `han-schumaker` adjuster: the surface is monotone on every cell whose corners are."""

from __future__ import annotations

from terrain.errors import OptionError
from terrain.grid.grid import Floats
from terrain.kernels.elements.element import Element
from terrain.kernels.nodes.monotone_limits import limit_along_rows, limit_between_rows
from terrain.kernels.planes import Plane


class HanSchumaker:
    name = "han-schumaker"
    halo = None

    def for_element(self, element: Element) -> HanSchumaker:
        if element.name != "sibson":
            way_out = "choose sibson" if element.hull is None else "choose sibson, or the bounded adjuster"
            raise OptionError(
                f"The han-schumaker adjuster does not make the {element.name} element monotone; {way_out}."
            )
        return self

    def adjust(self, z: Plane, dzdx: Plane, dzdy: Plane, x: Floats, y: Floats) -> tuple[Plane, Plane]:
        limit_along_rows(z, dzdx, x)
        limit_along_rows(z.T, dzdy.T, y)
        limit_between_rows(z, dzdx, dzdy, x, y)
        limit_between_rows(z.T, dzdy.T, dzdx.T, y, x)
        return dzdx, dzdy
