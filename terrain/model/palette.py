"""Which colour each value gets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from terrain.kernels.planes import Floats

Colour = tuple[float, float, float, float]
"""Red, green, blue and alpha, from 0 to 255."""
CLEAR: Colour = (0, 0, 0, 0)


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
class Colouring:
    """Makes a picture of a request's first attribute."""

    palette: Palette
    veils: Floats | None = None
    """If set, the last attribute is a hillshade, and this is the RGBA that each of its levels lays over the colours."""
    has_alpha: bool = True

    def tags(self, coloured: str) -> dict[str, str]:
        """Enough to make a legend."""
        stops = self.palette.stops
        return {"colored_by": coloured, "vmin": f"{stops[0]:.9g}", "vmax": f"{stops[-1]:.9g}"}
