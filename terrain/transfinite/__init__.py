"""Surfaces through whole curves, such as surveyed sections, and not only through points.

Each function takes straight lines with heights along them, and returns a `terrain.Surface`.
"""

from terrain.transfinite.boolean_sum import alfeld_barnhill
from terrain.transfinite.lines import Line
from terrain.transfinite.network import mangeron
from terrain.transfinite.stencil import Stencil
from terrain.transfinite.triangle import nielson

__all__ = ["Line", "Stencil", "alfeld_barnhill", "mangeron", "nielson"]
