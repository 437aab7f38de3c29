"""Decides which columns hold x, y and z, or refuses where a file could be read in two ways."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from pyproj import CRS

from terrain.errors import InputError, OptionError, warn
from terrain.grid.vertical import direction_of
from terrain.io.points import names
from terrain.io.points.decimals import is_whole
from terrain.io.points.layout import Layout
from terrain.model.meaning import Meaning
from terrain.model.quantity import DEPTH
from terrain.records import record

ColumnsOption = str | Sequence[str | int] | None

_OPTION = "--columns (columns= in Python)"


@record
class Columns:
    indices: tuple[int, ...]
    """Those of x and y, and of z if heights are needed."""
    header: list[str] | None
    negate_z: bool = False


def parse_columns(option: ColumnsOption) -> list[str]:
    """The entries of the user's option, as text."""
    if option is None:
        return []
    entries = option.split(",") if isinstance(option, str) else option
    if not isinstance(entries, Sequence) or len(entries) < 2:
        raise OptionError(f"{_OPTION} takes the names or numbers of x, y and z, such as 2,1,3; got {option!r}.")
    return [str(entry).strip() for entry in entries]


def choose_columns(file: str, layout: Layout, given: Sequence[str], crs: CRS | None, count: int) -> Columns:
    """`count` is 3 for x, y and z, and 2 where the position is enough."""
    if given and layout.header is None and names.positions(given):
        return _as_named(file, layout, given, crs, count)
    if given:
        return _as_chosen(file, layout, given, count)
    if layout.header is not None:
        return Columns(_by_name(file, layout.header, layout, crs, count), layout.header)
    return Columns(_by_order(file, layout, count), None)


def position_columns(label: str, header: list[str], given: Sequence[str], crs: CRS | None) -> tuple[int, ...]:
    """Those of x and y, in a table that has been read already."""
    if given:
        return tuple(_look_up(label, header, len(header), entry) for entry in given[:2])
    return _position(label, header, crs, 2)


def height_meaning(name: str, is_negated: bool, crs: CRS | None) -> Meaning:
    """What the name of the column of heights says of them."""
    unit = names.height_unit(name)
    if is_negated:
        return Meaning(unit, positive="up" if direction_of(crs) == "down" else None)
    return Meaning(unit, DEPTH if names.find([name], names.DEPTH) else None)


def _as_named(file: str, layout: Layout, given: Sequence[str], crs: CRS | None, count: int) -> Columns:
    """The user's names stand in for the header that the file lacks."""
    header = [name.removeprefix("-") for name in given]
    indices = _by_name(file, header, layout, crs, count)
    negate_z = count == 3 and given[indices[2]].startswith("-")
    return Columns(indices, header, negate_z)


def _as_chosen(file: str, layout: Layout, given: Sequence[str], count: int) -> Columns:
    if not count <= len(given) <= 3:
        raise OptionError(f"{_OPTION} needs {count} entries, for {_axes(count)}; got {len(given)}.")
    entries = list(given[:2])
    if count == 3:
        entries.append(given[2].removeprefix("-"))
    indices = tuple(_look_up(file, layout.header, layout.width, entry) for entry in entries)
    if len(set(indices)) < count:
        raise OptionError(f"{_OPTION} names one column twice: {','.join(given)}.")
    negate_z = count == 3 and given[2].startswith("-")
    return Columns(indices, layout.header, negate_z)


def _look_up(file: str, header: list[str] | None, width: int, entry: str) -> int:
    if entry.isdecimal():
        if not 1 <= int(entry) <= width:
            raise OptionError(f"{file} has no column {entry}; its columns are numbered from 1 to {width}.")
        return int(entry) - 1
    if header is None:
        raise OptionError(f"{file} has no header with a column {entry!r}; give numbers, such as --columns 1,2,3.")
    for spelling in (str, str.casefold, names.stem):
        matches = [index for index, name in enumerate(header) if spelling(name) == spelling(entry)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise OptionError(f"{file} has {len(matches)} columns called {entry!r}; give its number instead.")
    raise OptionError(f"{file} has no column {entry!r}; choose from {_listed(header)}.")


def _refusal(file: str, header: list[str], count: int, problem: str) -> InputError:
    return InputError(f"{file} {problem}; choose {_axes(count)} from {_listed(header)} with {_OPTION}.")


def _position(file: str, header: list[str], crs: CRS | None, count: int) -> tuple[int, int]:
    pairs = names.positions(header)
    if len(pairs) > 1 and crs is not None:
        pairs = [pair for pair in pairs if is_geographic(header, pair) == crs.is_geographic]
    if not pairs:
        raise _refusal(file, header, count, "does not say which columns are x and y")
    if len(pairs) > 1:
        raise _refusal(file, header, count, "has several columns that could be x and y")
    return pairs[0]


def _by_name(file: str, header: list[str], layout: Layout, crs: CRS | None, count: int) -> tuple[int, ...]:
    position = _position(file, header, crs, count)
    if count == 2:
        return position
    heights = names.find(header, names.HEIGHT) or names.find(header, names.VAGUE_HEIGHT)
    if not heights:
        heights = _likely_heights(header, layout, position)
        if len(heights) == 1:
            warn(f"{file}: the heights are taken from {header[heights[0]]!r}; {_OPTION} changes that.")
    if not heights:
        raise _refusal(file, header, count, "has no column named as a height")
    if len(heights) > 1:
        raise _refusal(file, header, count, "has several columns that could be the height")
    return (*position, heights[0])


def _likely_heights(header: list[str], layout: Layout, position: tuple[int, int]) -> list[int]:
    """Columns with a word for height in their names, or else the only numbers left, if they follow x and y."""
    taken = {*position, *names.find(header, names.IDENTIFIER)}
    others = [column for column in layout.numeric if column not in taken]
    named = [column for column in others if column < len(header)]
    likely = [column for column in named if names.find(names.stem(header[column]).split(), names.HEIGHT)]
    if not likely and len(others) == 1 and max(position) < others[0] < len(header):
        return others
    return likely


def _by_order(file: str, layout: Layout, count: int) -> tuple[int, ...]:
    numeric = layout.numeric
    if len(numeric) < count:
        raise InputError(f"{file} has only two columns of numbers; each row needs x, y and a height.")
    if doubt := _doubt_about_order(layout, count):
        first, second, *rest = (str(column + 1) for column in numeric[-3:][:count])
        example = ",".join([first, second, *rest])
        if "northing" in doubt:
            example += f", or {','.join([second, first, *rest])} if the northing comes first"
        raise InputError(
            f"{file} has no header, and {doubt}; give the numbers of the {_axes(count)} columns "
            f"with {_OPTION}, such as {example}."
        )
    chosen = ", ".join(str(column + 1) for column in numeric[:count])
    order = f"columns {chosen} are read as {_axes(count)}"
    if layout.doubtful_line:
        warn(f"{file}: line {layout.doubtful_line} is taken for a title, and {order}; {_OPTION} changes that.")
    elif len(numeric) > count == 3:
        warn(f"{file} has no header and {len(numeric)} columns of numbers, so {order}; {_OPTION} changes that.")
    return tuple(numeric[:count])


def _doubt_about_order(layout: Layout, count: int) -> str | None:
    first, second, *rest = (layout.column(index) for index in layout.numeric)
    if not rest:
        return None
    survey = "so the northing may come before the easting, as in a surveyor's PNEZD file"
    if any(layout.column(index) for index in range(layout.numeric[0])):
        return f"its rows start with a label, {survey}"
    if all(map(is_whole, first)):
        steps = {int(after) - int(before) for before, after in pairwise(first)}
        counts_up = steps == {1} and len(set(second)) > 1
        if len(rest) > 1 or (count == 2 and counts_up):
            return f"its first column may be a point number, {survey}"
    # Intensity, class and colour follow x, y and z as whole numbers. Anything else could be the height.
    if count == 3 and not all(is_whole(field) for column in rest[1:] for field in column):
        return f"any of its {len(layout.numeric)} columns of numbers could be the height"
    return None


def is_geographic(header: Sequence[str], indices: Sequence[int]) -> bool:
    """Whether the first two of these columns are named as longitude and latitude."""
    return all(index in names.find(header, words) for index, words in zip(indices, names.GEOGRAPHIC, strict=False))


def _axes(count: int) -> str:
    return ", ".join("xyz"[:count])


def _listed(header: Sequence[str]) -> str:
    shown = [repr(name[:30]) for name in header[:20]]
    if len(header) > len(shown):
        shown.append("…")
    return ", ".join(shown)
