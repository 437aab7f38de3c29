"""What is wanted of a surface. Each part has been checked when it was made, so the engine checks no option."""

from __future__ import annotations

from dataclasses import field
from typing import Protocol

from terrain.grid.targets import Target
from terrain.kernels.planes import Plane, Planes
from terrain.model.attribute import Attribute
from terrain.model.band import Band
from terrain.options.keywords import Ground
from terrain.records import record


class Painter(Protocol):
    """Makes a picture of a request's maps, of which the first is `coloured`."""

    @property
    def bands(self) -> tuple[Band, ...]: ...

    def tags(self, coloured: Band) -> dict[str, str]: ...

    def draw(self, coloured: Band, maps: list[Plane], out: Planes) -> None: ...


@record
class Request:
    attributes: tuple[Attribute, ...]
    target: Target = field(default_factory=Target)
    ground: Ground = field(default_factory=Ground)
    painter: Painter | None = None
