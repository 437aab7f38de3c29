"""What the guard costs, and how fast the learned gradients are."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import terrain
from benchmarks.inputs import dem
from benchmarks.measuring import THREADS
from benchmarks.races import Pair, Race, against_warp

_ENLARGE = "2,000² enlarged 4 times"
_UNGUARDED = "our `quadrature`"


def against_quadrature(_: Path, make: Callable[..., object], side: int, tolerance: float = 0.01) -> Pair:
    work = partial(make, dem(side), threads=THREADS)
    return Pair(work, partial(work, gradients="quadrature"), tolerance)


RACES = [
    Race(_ENLARGE, _UNGUARDED, partial(against_quadrature, make=partial(terrain.resample, scale=4), side=2000)),
    Race("Slope of 6,000²", _UNGUARDED, partial(against_quadrature, make=terrain.slope, side=6000, tolerance=0.1)),
    Race(
        f"{_ENLARGE}, `learned`", "rasterio warp, cubic", partial(against_warp, side=2000, scale=4, gradients="learned")
    ),
]
