"""The height itself."""

from __future__ import annotations

from terrain.model.attribute import Attribute, Measures, Style
from terrain.model.band import Band


class Elevation(Attribute):
    def band(self, measures: Measures) -> Band:
        return measures.quantity.band(measures.dtype)


ELEVATION = Elevation("elevation", "elevation", style=Style("heights"))
