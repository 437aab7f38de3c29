"""What a point file holds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from pyproj import CRS

from terrain.grid.grid import Floats
from terrain.model.meaning import Meaning


@dataclass(frozen=True, eq=False)
class Points:
    """Positions and heights as float64 arrays. It unpacks as `x, y, z`."""

    x: Floats
    y: Floats
    z: Floats
    crs: CRS | None = None
    z_unit: str | None = None
    """The unit of z, if the file states one apart from its CRS."""
    _meaning: Meaning = field(default_factory=Meaning)

    @classmethod
    def of(cls, x: Floats, y: Floats, z: Floats, crs: CRS | None, meaning: Meaning) -> Points:
        return cls(x, y, z, crs, meaning.unit, meaning)

    @property
    def meaning(self) -> Meaning:
        """All that the file says of z, for the surface that is fitted to the points."""
        return replace(self._meaning, unit=self.z_unit)

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.x, self.y, self.z))

    def __repr__(self) -> str:
        return f"<{self.x.size:,} points; {self.crs.name if self.crs else 'no CRS'}>"
