"""Which colour each value gets, and the painting of a tile. It needs no matplotlib, which a colour file never does."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from terrain.errors import OptionError
from terrain.kernels.maps.painting import Ramp, lay_veil, paint
from terrain.kernels.planes import Floats, Plane, Planes
from terrain.model.band import COLOURS, Band
from terrain.records import unique_record

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

Colour = tuple[float, float, float, float]
"""Red, green, blue and alpha, from 0 to 255."""
CLEAR: Colour = (0, 0, 0, 0)

Kind = Literal["heights", "depths", "difference", "attribute", "other"]


@unique_record
class Palette:
    """Colours blend between the stops, which do not fall. Where two stops are equal, the first owns the value."""

    stops: Floats
    colours: Floats
    void: Colour = CLEAR

    @classmethod
    def of_classes(cls, upper_limits: Floats, colours: Floats, void: Colour = CLEAR) -> Palette:
        """Each colour reaches up to its limit. The last has none."""
        if not len(upper_limits):
            return cls(np.zeros(1), colours, void)
        return cls(np.repeat(upper_limits, 2), np.repeat(colours, 2, axis=0)[1:-1], void)

    @classmethod
    def of_colour_map(cls, colours: Colormap, low: float, high: float) -> Palette:
        """The colours that matplotlib gives between these limits."""
        limits = np.nextafter(np.linspace(low, high, colours.N + 1), -np.inf)
        limits[-1] = high
        levels = colours(np.arange(-1, colours.N + 1), bytes=True).astype(float)
        red, green, blue, alpha = (255 * colours.get_bad()).round().tolist()
        return cls.of_classes(limits, levels, (red, green, blue, alpha))

    def with_step_at(self, value: float) -> Palette:
        """The colours of the stops on either side reach up to this value."""
        above = int(np.searchsorted(self.stops, value))
        if above in (0, self.stops.size):
            return self
        stops = np.insert(self.stops, above, [value, value])
        return Palette(stops, np.insert(self.colours, above, self.colours[above - 1 : above + 1], axis=0), self.void)

    def nearest(self) -> Palette:
        """Each value takes the colour of the nearest stop, and of the higher if two are as near."""
        middles = (self.stops[:-1] + self.stops[1:]) / 2
        return self.of_classes(np.nextafter(middles, -np.inf), self.colours, self.void)

    def exact(self) -> Palette:
        """Only the stops themselves have colours."""
        stops, firsts = np.unique(self.stops, return_index=True)
        limits = np.column_stack([np.nextafter(stops, -np.inf), stops]).ravel()
        colours = np.zeros((limits.size + 1, 4))
        colours[1::2] = self.colours[firsts]
        return self.of_classes(limits, colours, self.void)


def chosen_limits(low: float, high: float, vmin: float | None, vmax: float | None) -> tuple[float, float]:
    if vmin is not None:
        low = vmin
    if vmax is not None:
        high = vmax
    if low < high:
        return low, high
    if vmax is None:
        return low, low + max(1, abs(low) / 1000)
    if vmin is None:
        return high - max(1, abs(high) / 1000), high
    raise OptionError(f"vmin must be less than vmax; got {low:g} and {high:g}.")


@unique_record
class ReliefPainter:
    """Makes a picture of a request's first attribute."""

    palette: Palette
    veils: Floats | None = None
    """If set, the last attribute is a hillshade, and this is the RGBA that each of its levels lays over the colours."""
    has_alpha: bool = True

    @property
    def bands(self) -> tuple[Band, ...]:
        return COLOURS if self.has_alpha else COLOURS[:3]

    def tags(self, coloured: Band) -> dict[str, str]:
        """Enough to make a legend."""
        stops = self.palette.stops
        return {"colored_by": coloured.name, "vmin": f"{stops[0]:.9g}", "vmax": f"{stops[-1]:.9g}"}

    def draw(self, coloured: Band, maps: list[Plane], out: Planes) -> None:
        picture = np.empty((len(COLOURS), *maps[0].shape), np.uint8)
        paint(coloured.as_floats(maps[0]), self._ramp, np.array(self.palette.void, float), picture)
        if self.veils is not None:
            lay_veil(maps[-1], self.veils, picture)
        for plane, channel in zip(out, picture, strict=False):
            plane[:] = channel

    @cached_property
    def _ramp(self) -> Ramp:
        return Ramp.through(self.palette.stops, self.palette.colours)
