"""One kind of map. It owns its parameters, its band and its style."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import field, replace
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from terrain.grid.metric import GroundScale
from terrain.grid.window import Window
from terrain.kernels.maps.on_ground import Recipe
from terrain.kernels.planes import Floats, Plane
from terrain.model.band import Band
from terrain.model.quantity import Quantity
from terrain.options.groups import Options
from terrain.options.keywords import AttributeName, Parameters
from terrain.records import record
from terrain.registry import Registry


class Measures(NamedTuple):
    """The type and the units of a result's numbers."""

    dtype: np.dtype
    quantity: Quantity
    """What the source holds."""
    length: str

    @property
    def height(self) -> str:
        """The unit of the heights. Empty if nothing states it."""
        return self.quantity.unit_label


class Style(NamedTuple):
    """How a map's values are to be coloured and averaged."""

    scale: Literal["heights", "sequential", "diverging", "cyclic", "shading"]
    limits: tuple[float, float] | None = None
    """By default they suit the values."""

    @property
    def is_cyclic(self) -> bool:
        """Whether the values are bearings, of which a plain mean is wrong."""
        return self.scale == "cyclic"

    @property
    def is_shading(self) -> bool:
        return self.scale == "shading"


class Patch(NamedTuple):
    """The heights around a window of the result. They reach the halo further on each side, and are NaN in voids."""

    heights: Plane
    window: Window
    ground: GroundScale

    @property
    def steps(self) -> Floats:
        """At each pixel of the window: how far east and north the next column and the next row lie."""
        return self.ground.steps(self.window)


@record
class Attribute(ABC):
    """There are three kinds. With an `order` of 1 or 2 it has a `recipe`, which makes it from the derivatives at a
    pixel. If it `is_of_neighbours` it has `draw`, which makes it from the heights around a pixel. With neither, it is
    the height. A subclass with parameters gives that field its own group, as `options.keywords` declares it.
    """

    name: str
    long_name: str
    parameters: Parameters = field(default=Parameters(), kw_only=True)
    style: Style = field(default=Style("diverging"), kw_only=True)
    order: ClassVar[int] = 0
    is_of_neighbours: ClassVar[bool] = False

    @abstractmethod
    def band(self, measures: Measures) -> Band: ...

    @property
    def tags(self) -> dict[str, str]:
        """The parameters that are worth recording."""
        return {}

    @property
    def recipe(self) -> Recipe:
        raise TypeError(f"{self.name} is not made from derivatives")

    def on(self, ground: GroundScale) -> Self:
        """Bound to the result's grid, so that a reach on the ground can become a `halo`."""
        return self

    @property
    def halo(self) -> int:
        """How many of the result's pixels away it looks, once it is bound."""
        return 0

    def draw(self, patch: Patch, out: Plane) -> None:
        raise TypeError(f"{self.name} is not made from the heights around a pixel")

    def under(self, options: Options) -> Self:
        """With its own group of the options."""
        parameters = options[type(self.parameters)]
        return replace(self, parameters=parameters) if parameters.given else self


ATTRIBUTES: Registry[Attribute] = Registry("terrain.attributes", Attribute, AttributeName)


def style_of(name: str) -> Style:
    """That of a band with this name. One that is none of our maps is taken for heights."""
    return ATTRIBUTES[name].style if name in ATTRIBUTES else Style("heights")
