"""What is wanted of a surface. Each part checks itself when it is made, so the engine checks no option."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import get_args

from terrain.choices import Distances, North
from terrain.errors import choose
from terrain.grid.targets import Target
from terrain.model import defaults
from terrain.model.attribute import Attribute
from terrain.model.palette import Colouring


@dataclass(frozen=True, kw_only=True)
class Ground:
    """How heights, distances and directions are measured."""

    z_unit: str | None = None
    distances: Distances = defaults.DISTANCES
    north: North = defaults.NORTH

    def __post_init__(self) -> None:
        choose("distances", self.distances, dict.fromkeys(get_args(Distances)))
        choose("north", self.north, dict.fromkeys(get_args(North)))

    @property
    def is_true_to_scale(self) -> bool:
        return self.distances == "ground"

    @property
    def has_true_north(self) -> bool:
        return self.north == "true"


@dataclass(frozen=True)
class Request:
    attributes: tuple[Attribute, ...]
    target: Target = field(default_factory=Target)
    ground: Ground = field(default_factory=Ground)
    colouring: Colouring | None = None
