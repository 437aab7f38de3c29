"""Whether tiles, or files of points, can be joined at all, and what brings their numbers to one unit and one sign."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field, replace

from pyproj import CRS

from terrain.errors import InputError, OptionError, warn
from terrain.grid.crs import with_datum_shift
from terrain.grid.units import chosen_unit, stated_unit, vertical_unit
from terrain.grid.vertical import has_vertical, vertical_name
from terrain.model.meaning import Meaning
from terrain.model.quantity import differ
from terrain.records import record


@record
class Statement:
    """What one file says of its numbers. Two are equal if they say the same."""

    label: str = field(compare=False)
    meaning: Meaning
    crs: CRS | None = field(compare=False)
    spelling: str | None
    """That of the CRS, which is far quicker to compare."""

    @classmethod
    def of(cls, label: str, meaning: Meaning, crs: CRS | None) -> Statement:
        return cls(label, meaning, crs, crs.srs if crs else None)


class Agreement:
    """Thousands of tiles make only a few different statements, so each of those is weighed once."""

    def __init__(self, statements: Sequence[Statement], z_unit: str | None) -> None:
        distinct = list(dict.fromkeys(statements))
        _require_crs_of_all_or_none(distinct)
        if z_unit is not None:
            _require_one_unit(distinct, z_unit)
        self._quantities = {tile: tile.meaning.in_unit(z_unit).under(tile.crs) for tile in distinct}
        for tile in distinct:
            self._require_comparable(tile, distinct[0])
        self._shares_datum = _check_datums(distinct)

    def factor(self, tile: Statement, reference: Statement) -> float:
        """What turns one tile's numbers into those of another."""
        own = self._quantities[tile]
        wanted = self._quantities[reference]
        sign = own.sign * wanted.sign
        if own.unit.metres and wanted.unit.metres and differ(own.unit, wanted.unit):
            return sign * own.unit.metres / wanted.unit.metres
        return sign

    def labels(self, reference: Statement) -> tuple[CRS | None, Meaning]:
        """Those of a mosaic in the numbers of this tile. It names no vertical datum that only some tiles have."""
        crs = reference.crs
        if crs is None or self._shares_datum:
            return crs, reference.meaning
        quantity = self._quantities[reference]
        meaning = replace(reference.meaning, unit=quantity.unit.name)
        if quantity.is_downward:
            meaning = replace(meaning, positive="down")
        return with_datum_shift(crs), meaning

    def _require_comparable(self, tile: Statement, first: Statement) -> None:
        own = self._quantities[tile]
        wanted = self._quantities[first]
        if own.name != wanted.name and not (own.is_ground and wanted.is_ground):
            raise InputError(
                f"{tile.label} holds {own.name} and {first.label} holds {wanted.name}, so they make no mosaic; "
                "leave one out."
            )
        are_lengths = own.unit.metres is not None and wanted.unit.metres is not None
        is_convertible = are_lengths and own.is_unit_known and wanted.is_unit_known
        if own.is_ground and own.unit != wanted.unit and not is_convertible:
            raise InputError(
                f"{tile.label} is in {own.unit_label or 'no stated unit'} and {first.label} in "
                f"{wanted.unit_label or 'no stated unit'}, which cannot be converted; if they share a unit, "
                "state it with --z-unit (z_unit=)."
            )


def _require_crs_of_all_or_none(tiles: Sequence[Statement]) -> None:
    placed = next((tile for tile in tiles if tile.crs is not None), None)
    for tile in tiles:
        if placed is not None and tile.crs is None:
            raise InputError(
                f"{tile.label} has no CRS, though {placed.label} has one; if they share it, give --src-crs (src_crs=)."
            )


def _require_one_unit(tiles: Sequence[Statement], z_unit: str) -> None:
    """The user's unit would overrule what each tile says, and so mix them."""
    chosen = chosen_unit(z_unit)
    units = [vertical_unit(tile.crs) or stated_unit(tile.meaning.unit) or chosen for tile in tiles]
    for tile, unit in zip(tiles, units, strict=True):
        if differ(unit, units[0]):
            raise OptionError(
                f"{tile.label} is in {unit.name} and {tiles[0].label} in {units[0].name}, so no one --z-unit (z_unit=) "
                "fits both; leave it out, and they are converted."
            )


def _check_datums(tiles: Sequence[Statement]) -> bool:
    """Whether all that state a vertical datum state the same. Warns if not."""
    stated = [(tile.label, crs) for tile in tiles if (crs := tile.crs) is not None and has_vertical(crs)]
    for label, crs in stated[1:]:
        first_label, first_crs = stated[0]
        if _datum_name(crs) != _datum_name(first_crs):
            warn(
                f"{label} is in {vertical_name(crs)} and {first_label} in {vertical_name(first_crs)}. No datum is "
                "shifted, so a step may show where they meet."
            )
            return False
    return True


def _datum_name(crs: CRS) -> str | None:
    vertical = crs.sub_crs_list[-1] if crs.is_compound else crs
    if vertical.is_bound and vertical.source_crs is not None:
        vertical = vertical.source_crs
    return vertical.datum.name if vertical.datum else None
