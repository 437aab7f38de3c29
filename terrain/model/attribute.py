"""One kind of map, with its own parameters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from terrain.kernels.on_ground import Recipe
from terrain.kernels.planes import Plane
from terrain.model.band import Band
from terrain.model.quantity import Quantity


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


@dataclass(frozen=True)
class Attribute(ABC):
    """The keyword-only fields of a subclass are its parameters. It checks them in `__post_init__`.

    There are three kinds. With an `order` of 1 or 2 it has a `recipe`, which makes it from the derivatives at a
    pixel. With a `halo` it has `draw`, which makes it from the heights around a pixel. With neither, it is the height.
    """

    name: str
    long_name: str
    order: ClassVar[int] = 0

    @abstractmethod
    def band(self, measures: Measures) -> Band: ...

    @property
    def tags(self) -> dict[str, str]:
        """The parameters that are worth recording."""
        return {}

    @property
    def recipe(self) -> Recipe:
        raise TypeError(f"{self.name} is not made from derivatives")

    @property
    def halo(self) -> int:
        """How many of the target's pixels away it looks."""
        return 0

    def draw(self, heights: Plane, out: Plane) -> None:
        """Fill `out` from heights that reach `halo` pixels further on each side, with NaN in voids."""
        raise TypeError(f"{self.name} is not made from the heights around a pixel")

    def with_parameters(self, keywords: Mapping[str, object]) -> Self:
        """With those of the keywords that are its parameters. None stands for the default."""
        names = (field.name for field in fields(self) if field.kw_only)
        given = {name: keywords[name] for name in names if keywords.get(name) is not None}
        return replace(self, **given) if given else self  # type: ignore[arg-type]
