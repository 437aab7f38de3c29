"""What `terrain info` says, for people and for programs."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence

import numpy as np
from pyproj import CRS

from terrain.grid.grid import Grid
from terrain.grid.units import map_unit
from terrain.io.listing import describe
from terrain.jobs.info import Summary

_LABEL_WIDTH = 12


class Info(dict[str, object]):
    """The facts that `terrain info --json` prints. As text, it is what the command prints for people."""

    def __init__(self, names: Sequence[str], summary: Summary) -> None:
        super().__init__(_facts(names, summary))
        self._text = _as_text(names, summary)

    def __repr__(self) -> str:
        return self._text

    def _repr_pretty_(self, printer: object, _is_cyclic: bool) -> None:
        """IPython would show a dict."""
        printer.text(self._text)  # type: ignore[attr-defined]


def _facts(names: Sequence[str], summary: Summary) -> dict[str, object]:
    grid = summary.grid
    layout: dict[str, object] = {"points": summary.statistics.valid}
    if not summary.is_of_points:
        layout = {"shape": grid.shape, "transform": grid.transform[:6], "voids": summary.voids}
    facts = {
        "files": names,
        **layout,
        "bounds": grid.bounds,
        "crs": grid.crs and (_code_of(grid.crs) or grid.crs.to_wkt()),
        "crs_name": grid.crs and grid.crs.name,
        "resolution": grid.resolution,
        "map_unit": grid.crs and map_unit(grid.crs).name,
        "ground_resolution": summary.ground_size,
        "quantity": summary.quantity.name,
        "positive": "down" if summary.quantity.is_downward else "up",
        "z_unit": summary.quantity.unit_label or None,
        **_numbers(summary),
        "whole_numbers": summary.has_whole_numbers,
        "suggestions": [advice._asdict() for advice in summary.advice()],
    }
    return dict(json.loads(json.dumps(facts)))  # Plain lists and numbers, as a program that reads the JSON gets.


def _numbers(summary: Summary) -> dict[str, float | None]:
    found = summary.statistics
    if not found.valid:
        return dict.fromkeys(("min", "max", "mean", "std"))
    # By way of text, a float32 gets its shortest digits.
    lowest, highest = (float(str(summary.dtype.type(limit))) for limit in (found.minimum, found.maximum))
    return {"min": lowest, "max": highest, "mean": found.mean, "std": found.deviation}


def _as_text(names: Sequence[str], summary: Summary) -> str:
    """Names come from files, so any control characters in them are dropped."""
    lines = (f"{label:{_LABEL_WIDTH}}{text}" for label, text in _rows(names, summary))
    return "\n".join("".join(filter(str.isprintable, line)) for line in lines)


def _rows(names: Sequence[str], summary: Summary) -> Iterator[tuple[str, str]]:
    grid = summary.grid
    yield "Input", describe(names) if names else "in memory"
    if summary.is_of_points:
        yield "Points", f"{summary.statistics.valid:,}"
    else:
        yield "Grid", _grid_text(grid)
    yield "CRS", _crs_text(grid.crs)
    yield "Bounds", " ".join(f"{limit:.10g}" for limit in grid.bounds)
    yield "Spacing" if summary.is_of_points else "Pixel", _pixel_text(summary)
    yield "Values", _quantity_text(summary)
    yield "Range", _range_text(summary)
    if not summary.is_of_points:
        yield "Voids", f"{summary.voids:,} pixels ({100 * summary.voids / grid.window.size:.3g}%)"
    label = "Consider"
    for option, reason in summary.advice():
        yield label, f"{option}: {reason}"
        label = ""


def _grid_text(grid: Grid) -> str:
    rows, columns = grid.shape
    oddity = ""
    if not grid.is_rectilinear:
        oddity = ", rotated"
    elif not grid.is_even:
        oddity = ", unevenly spaced"
    return f"{rows:,} rows, {columns:,} columns{oddity}"


def _code_of(crs: CRS) -> str | None:
    if authority := crs.to_authority():
        return ":".join(authority)
    parts = [part.to_epsg() for part in crs.sub_crs_list]
    if parts and all(parts):
        return f"EPSG:{'+'.join(map(str, parts))}"
    return None


def _crs_text(crs: CRS | None) -> str:
    if crs is None:
        return "none"
    code = _code_of(crs)
    return f"{crs.name} ({code})" if code else crs.name


def _pixel_text(summary: Summary) -> str:
    width, height = summary.grid.resolution
    digits = 3 if summary.is_of_points else 6
    on_map = f"{_rounded(width, digits)} by {_rounded(height, digits)}"
    if summary.grid.crs is None:
        return f"{on_map}, counted as metres"
    on_map += f" {map_unit(summary.grid.crs).name}"
    if summary.ground_size is None:
        return on_map
    width, height = summary.ground_size
    return f"{on_map}; {_rounded(width, digits)} by {_rounded(height, digits)} m on the ground at the centre"


def _rounded(length: float, digits: int) -> str:
    return np.format_float_positional(length, digits, fractional=False, trim="-")


def _quantity_text(summary: Summary) -> str:
    quantity = summary.quantity
    words = [f"{quantity.name} in {quantity.unit_label or 'no stated unit'}"]
    if quantity.is_downward:
        words.append("positive down")
    if summary.has_whole_numbers:
        words.append("all whole numbers")
    return ", ".join(words)


def _range_text(summary: Summary) -> str:
    found = summary.statistics
    if not found.valid:
        return "none"
    return (
        f"{found.minimum:.7g} to {found.maximum:.7g}; mean {found.mean:.6g}, standard deviation {found.deviation:.5g}"
    )
