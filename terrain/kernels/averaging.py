"""Weighted sums of samples over output pixels. Samples lie where rows and columns cross, and NaN ones do not count."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.vector import Buffer, Code, Variable, VectorKernel
from terrain.kernels.planes import Floats, Plane

MEAN_SUMS = 2
"""Sums of w and w z."""
PLANE_SUMS = 9
"""Those, and w times y, y z, y², x, x z, x y and x²."""

# A pixel that is exactly half valid must not be lost to rounding.
_HALF = 0.5 - 1e-9


class Runs(NamedTuple):
    """An axis of samples, in runs that each belong to one pixel."""

    pixels: NDArray[np.int64]
    starts: NDArray[np.int64]
    """Of each run, and the end of the last."""
    weights: Floats
    offsets: Floats
    """From the pixel's centre."""

    @classmethod
    def of(cls, owners: NDArray[np.int64], weights: Floats, offsets: Floats) -> Runs:
        """From each sample's pixel, in rising order."""
        starts = np.concatenate([[0], np.flatnonzero(owners[1:] != owners[:-1]) + 1, [owners.size]])
        return cls(owners[starts[:-1]], starts, weights, offsets)


def accumulate(samples: Plane, columns: Runs, rows: Runs, sums: NDArray[np.float64]) -> None:
    """Add samples to `sums`, whose shape is (`MEAN_SUMS` or `PLANE_SUMS`, rows, columns)."""
    starts, weights, offsets = rows[1:]
    down = np.empty((2 if len(sums) == MEAN_SUMS else 5, starts.size - 1, samples.shape[1]))
    _sum_down(np.float64, samples, starts, weights, offsets, tuple(down))
    _sum_across(down, rows.pixels, *columns, sums)


@VectorKernel
def _sum_down(
    code: Code, samples: Buffer, starts: Buffer, weights: Buffer, offsets: Buffer, out: tuple[Buffer, ...]
) -> None:
    for pixel in code.range(0, out[0].shape[0]):
        first, end = starts[pixel], starts[pixel + 1]
        for block in code.blocks(samples.shape[1]):
            totals = [Variable(code.fill(0)) for _ in out]
            for row in code.range(first, end):
                z, y = samples[row, block].cast(code.working_type), offsets[row]
                w, z = np.where(np.isnan(z), 0, weights[row]), np.where(np.isnan(z), 0, z)
                for total, term in zip(totals, (w, w * z, w * y, w * y * z, w * y * y), strict=False):
                    total.set(total.get() + term)
            for plane, total in zip(out, totals, strict=True):
                plane[pixel, block] = total.get()


@kernel
def _sum_across(down: Any, rows: Any, pixels: Any, starts: Any, weights: Any, offsets: Any, sums: Any) -> None:
    for r in range(rows.size):
        for k in range(pixels.size):
            # Unsigned indices spare numba its test for negative ones.
            row, pixel, run = (
                np.uint64(rows[r]),
                np.uint64(pixels[k]),
                range(np.uint64(starts[k]), np.uint64(starts[k + 1])),
            )
            w = wz = 0.0
            for c in run:
                w, wz = w + weights[c] * down[0, r, c], wz + weights[c] * down[1, r, c]
            sums[0, row, pixel] += w
            sums[1, row, pixel] += wz
            if len(sums) == PLANE_SUMS:
                for c in run:
                    for term in range(3):
                        sums[2 + term, row, pixel] += weights[c] * down[2 + term, r, c]
                        sums[5 + term, row, pixel] += weights[c] * offsets[c] * down[term, r, c]
                    sums[8, row, pixel] += weights[c] * offsets[c] * offsets[c] * down[0, r, c]


def mean(w: Number, wz: Number) -> Number:
    """The mean over a pixel's valid part, if that is at least half of it."""
    return np.where(w >= _HALF, wz / w, np.nan)


def mean_at_centre(*sums: Number) -> Number:
    """The mean, carried along the best plane from the middle of the valid part to the pixel's centre."""
    z, y, yz, yy, x, xz, xy, xx = (total / sums[0] for total in sums[1:])
    xx, xy, yy = np.maximum(xx - x * x, 1e-9), xy - x * y, np.maximum(yy - y * y, 1e-9)
    xz, yz = xz - x * z, yz - y * z
    shift = ((yy * xz - xy * yz) * x + (xx * yz - xy * xz) * y) / np.maximum(xx * yy - xy * xy, 1e-6 * xx * yy)
    return mean(*sums[:2]) - np.where(x * x + y * y > 1e-16, shift, 0)
