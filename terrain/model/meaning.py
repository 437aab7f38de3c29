"""What a source says of its numbers. Files, arrays and points all say it here, so that all are understood alike."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Literal, get_args

from pyproj import CRS

from terrain.grid.units import Unit, chosen_unit, height_unit, stated_unit, vertical_unit
from terrain.grid.vertical import direction_of, has_vertical, vertical_name
from terrain.model.attribute import style_of
from terrain.model.quantity import DEPTH, ELEVATION, Quantity, differ
from terrain.options.keywords import AttributeName
from terrain.records import record

_OUR_MAPS = set(get_args(AttributeName)) - {ELEVATION}
_NAMES_OF_DEPTH = {"depth", "depths", "water_depth"}
_NAMES_OF_ANY_BAND = {"", "z", "band1", "band_data", "data", "x", "y", "spatial_ref", "__xarray_dataarray_variable__"}


@record
class Meaning:
    """All that is stated apart from the CRS. `under` adds that, and draws the conclusions."""

    unit: str | None = None
    """As the source spells it, if it states one."""
    name: str | None = None
    """That of the band, variable or column."""
    long_name: str | None = None
    positive: Literal["up", "down"] | None = None
    is_unit_chosen: bool = False
    """Whether the unit is the user's word, which outranks a vertical CRS."""

    @classmethod
    def stated_by(cls, name: object, attrs: Mapping[Hashable, object]) -> Meaning:
        """From the attributes of the CF conventions, which GDAL keeps as a band's tags."""
        texts = {key: value.strip() for key, value in attrs.items() if isinstance(value, str)}
        positive: Literal["up", "down"] | None = None
        said = texts.get("positive", "").lower()
        standard_name = texts.get("standard_name", "")
        if said == "up":
            positive = "up"
        elif said == "down" or standard_name == "depth" or standard_name.startswith("sea_floor_depth"):
            positive = "down"
        own_name = None if name is None else str(name)
        return cls(texts.get("units") or None, own_name, texts.get("long_name"), positive)

    def in_unit(self, z_unit: str | None) -> Meaning:
        """With the unit that the user gives, if any."""
        if z_unit is None:
            return self
        return replace(self, unit=chosen_unit(z_unit).name, is_unit_chosen=True)

    def yielding_to(self, given: CRS | None, own: CRS | None = None) -> Meaning:
        """Under a CRS that the user gives in place of the source's `own`. If it is flat, the unit and the sign stay."""
        if has_vertical(given):
            return replace(self, unit=None, positive=None)
        unit = vertical_unit(own)
        if given is None or unit is None:
            return self
        positive = self.positive or ("down" if direction_of(own) == "down" else None)
        return replace(self, unit=self.unit if self.is_unit_chosen else unit.name, positive=positive)

    def under(self, crs: CRS | None) -> Quantity:
        """What the numbers are, in a source with this CRS."""
        stated = stated_unit(self.unit)
        if name := self._other_map(stated, crs):
            unit = stated or Unit("", None)
            return Quantity(
                name,
                self.long_name or name,
                unit,
                is_unit_known=stated is not None,
                is_bearing=style_of(name).is_cyclic,
            )
        unit = height_unit(self.unit if self.is_unit_chosen else None, crs, self.unit)
        is_downward = (self.positive or direction_of(crs)) == "down"
        name = DEPTH if is_downward or self._is_named_depth() else ELEVATION
        is_unit_known = stated is not None or (crs is not None and not crs.is_engineering)
        return Quantity(name, name, unit, is_unit_known, is_downward, self._contradictions(stated, crs))

    def _is_named_depth(self) -> bool:
        """A name alone gives no sign, since many files hold negative depths."""
        return any((name or "").lower() in _NAMES_OF_DEPTH for name in (self.name, self.long_name))

    def _other_map(self, stated: Unit | None, crs: CRS | None) -> str | None:
        """The name of what the source holds, if that is not the ground."""
        # Other libraries keep a band's name in long_name. Ours say more after a comma.
        for name in (self.name, (self.long_name or "").partition(",")[0].replace(" ", "_")):
            if name in _OUR_MAPS:
                return name
        name = self.name or ""
        is_no_length = stated is not None and stated.metres is None and not has_vertical(crs)
        if is_no_length and name.lower() not in _NAMES_OF_ANY_BAND and name != ELEVATION:
            return name
        return None

    def _contradictions(self, stated: Unit | None, crs: CRS | None) -> tuple[str, ...]:
        of_crs = vertical_unit(crs)
        if crs is None or of_crs is None:
            return ()
        doubts = []
        if stated is not None and not self.is_unit_chosen and differ(stated, of_crs):
            doubts.append(
                f"The heights are labelled as {stated.name}, but their CRS, {vertical_name(crs)}, says {of_crs.name}, "
                "and is believed; settle it with --z-unit (z_unit=)."
            )
        if self.positive not in (None, direction_of(crs)):
            doubts.append(
                f"The values are labelled as positive {self.positive}, and that is believed, though their CRS is "
                f"{vertical_name(crs)}; settle it with --src-crs (src_crs=)."
            )
        return tuple(doubts)
