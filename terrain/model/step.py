"""One stage of fitting a surface to a grid: nodes in, nodes out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from terrain.grid.grid import Grid
from terrain.grid.window import Window
from terrain.kernels.compiler.pointwise import Region
from terrain.kernels.elements.element import Element
from terrain.kernels.nodes.fused import Stencils
from terrain.kernels.nodes.ghosts import GHOST_REACH, fill_ghosts, find_ghosts
from terrain.kernels.planes import Floats, Plane

NOWHERE = Window(0, 0, 0, 0)


class Nodes(NamedTuple):
    """Planes of z, then z_x and z_y, then z_xx, z_xy and z_yy, as far as they are known. x and y rise.

    Each step looks at neighbours, so it spoils more of the rim. `margin` is the width that is spoilt so far.
    """

    planes: tuple[Plane, ...]
    x: Floats
    y: Floats
    is_even: bool = True
    margin: int = 0
    solid: Window = NOWHERE
    """A part of the planes that is known to have no void, so that nothing needs mending there."""
    is_guarded: bool = False
    """Whether the derivatives were limited beside walls, so that ghosts must not run away either."""
    slope_changes: tuple[Plane, ...] = ()
    """What an earlier step wants added to z_x and z_y, in heights per cell."""
    is_sheet: bool = False
    """Whether the planes are separate square patches above one another, each with a margin of its own."""

    @property
    def heights(self) -> Plane:
        return self.planes[0]

    @property
    def per_cell(self) -> tuple[float, float]:
        """1 / width and 1 / height of a cell, on an even grid."""
        return (self.x.size - 1) / (self.x[-1] - self.x[0]), (self.y.size - 1) / (self.y[-1] - self.y[0])

    def with_planes(self, *planes: Plane, spoils: int = 0) -> Nodes:
        return self._replace(planes=planes, margin=self.margin + spoils)

    def with_gradients(self, dzdx: Plane, dzdy: Plane, spoils: int) -> Nodes:
        hessian = self.planes[3:]
        return self.with_planes(self.heights, dzdx, dzdy, *hessian, spoils=spoils)

    def with_ghosts(self) -> Nodes:
        """Extend the planes, in place, by one node into every void."""
        margin = self.margin + GHOST_REACH
        ghosts = find_ghosts(Region(margin, self.solid, self.is_sheet), self.heights)
        if len(ghosts):
            fill_ghosts(self.planes, self.x, self.y, ghosts, self.is_guarded)
        return self._replace(margin=margin)


class Step(ABC):
    """A fit is a tuple of steps, and its halo is the sum of theirs. `order` is the highest derivative wanted."""

    name: str
    """What tags and messages call it."""
    changes_heights = False
    needs_whole_raster = False
    confines = False
    """Whether `confine` gives a range that the surface must keep to."""
    is_guarded = False
    """Whether it levels the surface at the foot of a wall, so that maps need the gradients of `for_maps`."""

    @property
    def stencils(self) -> Stencils | None:
        """The formulas that are all that it does away from rims and voids, if a kernel can apply them as it reads."""
        return None

    @abstractmethod
    def halo(self, order: int) -> int:
        """How many nodes away from a node it looks."""

    @abstractmethod
    def apply(self, nodes: Nodes, order: int) -> Nodes:
        """It may change the planes in place, and is called from several threads."""

    def for_element(self, element: Element) -> Step:
        """This step as that element needs it. It refuses an element that it cannot serve."""
        return self

    def for_maps(self) -> Step | None:
        """What stands for this step in the maps of a guarded fit. None if it serves the surface alone."""
        return self

    def check(self, grid: Grid) -> None:
        """Refuse a grid on which the step has no meaning."""
        return

    def confine(self, nodes: Nodes) -> list[Plane]:
        """The lowest and the highest height allowed in each pixel. It looks one node further than the fit does."""
        return []
