"""What a source's numbers are, once its CRS, its own labels and the user's word have been weighed."""

from __future__ import annotations

import math

import numpy as np
from pyproj import CRS

from terrain.grid.crs import with_datum_shift
from terrain.grid.units import Unit, vertical_unit
from terrain.grid.vertical import compound, direction_of, has_vertical, in_unit, same_vertical, with_vertical_of
from terrain.model.band import Band
from terrain.records import record

ELEVATION = "elevation"
DEPTH = "depth"


@record
class Quantity:
    """`Meaning.under` makes one."""

    name: str
    long_name: str
    unit: Unit
    is_unit_known: bool = True
    """If not, the numbers count as metres, and no output says that they are."""
    is_downward: bool = False
    doubts: tuple[str, ...] = ()
    """A warning for each way in which the source contradicts itself."""
    is_bearing: bool = False

    @property
    def is_ground(self) -> bool:
        """Whether these are heights or depths, and not some other map."""
        return self.name in (ELEVATION, DEPTH)

    @property
    def sign(self) -> int:
        """What makes the numbers rise with the ground."""
        return -1 if self.is_downward else 1

    @property
    def unit_label(self) -> str:
        return self.unit.name if self.is_unit_known else ""

    def counts_like(self, other: Quantity) -> bool:
        """Whether a number stands for the same height in both."""
        return self.is_downward == other.is_downward and not differ(self.unit, other.unit)

    def band(self, dtype: np.dtype) -> Band:
        """For the same quantity on any grid."""
        positive = "down" if self.is_downward else None
        return Band(self.name, dtype, self.unit_label, self.long_name, positive=positive)

    def true_crs(self, wanted: CRS | None, own: CRS | None) -> CRS | None:
        """The CRS that is wanted for a result, with no vertical part but one that the numbers have."""
        if wanted is None or not has_vertical(wanted):
            return wanted
        crs = wanted if same_vertical(wanted, own) else with_vertical_of(wanted, own)
        stated = vertical_unit(crs)
        if stated is None or not self.is_ground:
            return crs
        if self.is_downward != (direction_of(crs) == "down"):
            return with_datum_shift(crs)
        if not differ(stated, self.unit):
            return crs
        if crs.is_compound:
            return compound(with_datum_shift(crs), in_unit(crs.sub_crs_list[-1], self.unit))
        return with_datum_shift(crs)


def differ(a: Unit, b: Unit) -> bool:
    """Whether two lengths differ by more than the two feet do, which people mix freely."""
    return a.metres is not None and b.metres is not None and not math.isclose(a.metres, b.metres, rel_tol=1e-5)
