"""Checks the numbers that users give as options."""

from __future__ import annotations

import math

from terrain.errors import OptionError


def numbers(name: str, value: object, counts: tuple[int, ...], expected: str) -> list[float]:
    """A number or a sequence of them as a list of finite floats, of one of the given lengths."""
    found = _as_floats(value)
    if len(found) not in counts or not all(map(math.isfinite, found)):
        raise OptionError(f"{name} must be {expected}; got {value!r}.")
    return found


def number(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """One finite number in a range."""
    expected = "a number"
    if least > -math.inf and most < math.inf:
        expected = f"a number from {least:g} to {most:g}"
    elif least > -math.inf:
        expected = f"a number of at least {least:g}"
    (found,) = numbers(name, value, (1,), expected)
    if not least <= found <= most:
        raise OptionError(f"{name} must be {expected}; got {value!r}.")
    return found


def whole_number(name: str, value: object, least: float, most: float = math.inf) -> int:
    expected = f"a whole number from {least:g}" + (f" to {most:g}" if most < math.inf else "")
    (found,) = numbers(name, value, (1,), expected)
    if not (least <= found <= most and found.is_integer()):
        raise OptionError(f"{name} must be {expected}; got {value!r}.")
    return int(found)


def rows_and_columns(name: str, value: object) -> tuple[int, int]:
    expected = "two whole numbers from 1: rows and columns"
    rows, columns = numbers(name, value, (2,), expected)
    if min(rows, columns) < 1 or rows % 1 or columns % 1:
        raise OptionError(f"{name} must be {expected}; got {value!r}.")
    return int(rows), int(columns)


def limits_of(name: str, value: object) -> tuple[float, float, float, float]:
    west, south, east, north = numbers(name, value, (4,), "four numbers: west, south, east, north")
    return west, south, east, north


def plain_box(name: str, value: object) -> tuple[float, float, float, float]:
    """Limits that hold some ground, and do not cross the antimeridian."""
    west, south, east, north = box = limits_of(name, value)
    if west >= east or south >= north:
        raise OptionError(f"The {name} {value!r} are empty; give them as west, south, east, north.")
    return box


def positive_pair(name: str, value: object) -> tuple[float, float]:
    """(x, y) from one number or two."""
    expected = "a number greater than zero, or a pair of them for x and y"
    found = numbers(name, value, (1, 2), expected)
    if min(found) <= 0:
        raise OptionError(f"{name} must be {expected}; got {value!r}.")
    return found[0], found[-1]


def _as_floats(value: object) -> list[float]:
    """Empty for what is not numbers. numpy would take "30" and True for some."""
    if isinstance(value, str | bool):
        return []
    if isinstance(value, int | float):
        return [float(value)]
    import numpy as np

    try:
        return np.asarray(value, float).ravel().tolist()
    except (TypeError, ValueError):
        return []
