"""What an attribute is: a formula of the ground's derivatives, with a name and a unit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from terrain.kernels.compiler.lanes import Number
from terrain.kernels.on_ground import Ground


@dataclass(frozen=True)
class Attribute:
    """One kind of map."""

    name: str
    long_name: str
    units: str
    """{length} stands for the unit of distance, and {slope} for that of slope."""
    order: int
    """The highest derivative that the formula uses."""
    formula: Callable[[Ground], Number]
    is_byte: bool = False
