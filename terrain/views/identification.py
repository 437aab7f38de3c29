"""Tells what a raster holds, which chooses its colours and its label. A label says no more than is known."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from terrain.colour.scales import DERIVED, Layer
from terrain.grid.grid import Grid
from terrain.grid.vertical import has_vertical
from terrain.kernels.planes import Plane
from terrain.model.meaning import Meaning

_NAMES_THAT_SAY_NOTHING = ("", "z", "band1", "band_data", "data", "__xarray_dataarray_variable__")
_WORDS_FOR_A_DIFFERENCE = {"difference", "diff", "dod", "change", "error", "residual", "anomaly", "delta", "dh", "dz"}
_LARGEST_DIFFERENCE = 100
"""Values that lie further from zero are rather land and sea."""
_ROUGH = 0.4
"""The step between neighbours, as a share of the values' size, beyond which they are noise and not ground."""


def identified(grid: Grid, values: Plane, meaning: Meaning) -> Layer:
    """By what the source states."""
    quantity = meaning.under(grid.crs)
    has_datum = has_vertical(grid.crs)
    units = quantity.unit_label if meaning.unit or has_datum else ""
    if quantity.name in DERIVED:
        return Layer(grid, values, quantity.name, units, "attribute", "from east" in (meaning.long_name or ""))
    name = meaning.name or ""
    if name.lower() in _NAMES_THAT_SAY_NOTHING:
        name = meaning.long_name or ""
    if name.lower() in _NAMES_THAT_SAY_NOTHING:
        name = "value"
        if has_datum or quantity.is_downward:
            name = quantity.name
        elif units and quantity.unit.metres:
            name = "height"
    if _WORDS_FOR_A_DIFFERENCE.intersection(re.split(r"[\W_]+", name.lower())):
        return Layer(grid, values, name, units, "difference")
    if quantity.unit.metres is None:
        return Layer(grid, values, name, units, "other")
    return Layer(grid, values, name, units, "depths" if quantity.is_downward else "heights")


def as_difference_if_it_looks_so(layer: Layer, may_be_arithmetic: bool) -> Layer:
    """Subtracting one DEM from another keeps their labels, so only the values tell: they are small, and centred."""
    if layer.kind != "heights" or not _is_centred_on_zero(layer.values):
        return layer
    if _is_rough(layer.values):
        return replace(layer, name="difference", kind="difference")
    if may_be_arithmetic:
        return replace(layer, name="value", kind="difference")
    return layer


def _is_centred_on_zero(values: Plane) -> bool:
    known = values[np.isfinite(values)]
    changes = known[known != 0]
    if not changes.size:
        return False
    large = np.percentile(np.abs(changes), 95)
    is_mostly_unchanged = changes.size < known.size / 2
    share_below = np.mean(changes < 0)
    if large > _LARGEST_DIFFERENCE or share_below < 0.05:
        return False
    if share_below > 0.95:
        return bool(is_mostly_unchanged)
    return bool(abs(np.median(known)) < large / 2)


def _is_rough(values: Plane) -> bool:
    steps = np.abs(np.diff(values))
    sizes = np.abs(values[:, 1:])
    counts = np.isfinite(steps) & (sizes > 0)
    return bool(counts.any() and np.median(steps[counts]) > _ROUGH * np.median(sizes[counts]))
