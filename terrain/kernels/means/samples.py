"""Weighted sums of samples over output pixels. Samples lie where rows and columns cross, and NaN ones do not count."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from terrain.kernels.compiler.jit import kernel
from terrain.kernels.compiler.lanes import Number
from terrain.kernels.compiler.vector import Buffer, Code, Variable, VectorKernel
from terrain.kernels.planes import Floats, Integers, Plane

MEAN_SUMS = 2
"""Sums of w and w z."""
PLANE_SUMS = 9
"""Those, and w times y, y z, y², x, x z, x y and x²."""

# A pixel that is exactly half valid must not be lost to rounding.
_HALF = 0.5 - 1e-9


class Runs(NamedTuple):
    """An axis of samples, in runs that each belong to one pixel."""

    pixels: Integers
    starts: Integers
    """Of each run, and the end of the last."""
    weights: Floats
    offsets: Floats
    """From the pixel's centre."""

    @classmethod
    def of(cls, owners: Integers, weights: Floats, offsets: Floats) -> Runs:
        """From each sample's pixel, in rising order."""
        changes = np.flatnonzero(owners[1:] != owners[:-1]) + 1
        starts = np.concatenate([[0], changes, [owners.size]])
        return cls(owners[starts[:-1]], starts, weights, offsets)


def accumulate(samples: Plane, columns: Runs, rows: Runs, sums: Floats) -> None:
    """Add samples to `sums`, whose shape is (`MEAN_SUMS` or `PLANE_SUMS`, rows, columns)."""
    sums_down = 2 if len(sums) == MEAN_SUMS else 5
    down = np.empty((sums_down, rows.pixels.size, samples.shape[1]))
    _sum_down(np.float64, samples, rows.starts, rows.weights, rows.offsets, tuple(down))
    _sum_across(down, rows.pixels, *columns, sums)


@VectorKernel
def _sum_down(
    code: Code, samples: Buffer, starts: Buffer, weights: Buffer, offsets: Buffer, out: tuple[Buffer, ...]
) -> None:
    for pixel in code.range(0, out[0].shape[0]):
        first = starts[pixel]
        end = starts[pixel + 1]
        for block in code.blocks(samples.shape[1]):
            totals = [Variable(code.fill(0)) for _ in out]
            for row in code.range(first, end):
                z = samples[row, block].cast(code.working_type)
                y = offsets[row]
                w = np.where(np.isnan(z), 0, weights[row])
                z = np.where(np.isnan(z), 0, z)
                for total, term in zip(totals, (w, w * z, w * y, w * y * z, w * y * y), strict=False):
                    total.set(total.get() + term)
            for plane, total in zip(out, totals, strict=True):
                plane[pixel, block] = total.get()


@kernel
def _sum_across(
    down: Floats, rows: Integers, pixels: Integers, starts: Integers, weights: Floats, offsets: Floats, sums: Floats
) -> None:
    for r in range(rows.size):
        for k in range(pixels.size):
            # Unsigned indices spare numba its test for negative ones.
            row = np.uint64(rows[r])
            pixel = np.uint64(pixels[k])
            run = range(np.uint64(starts[k]), np.uint64(starts[k + 1]))
            w = wz = 0.0
            for c in run:
                w += weights[c] * down[0, r, c]
                wz += weights[c] * down[1, r, c]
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
    # Moments about the middle of the valid part.
    xx = np.maximum(xx - x * x, 1e-9)
    xy = xy - x * y
    yy = np.maximum(yy - y * y, 1e-9)
    xz = xz - x * z
    yz = yz - y * z
    scaled_shift = (yy * xz - xy * yz) * x + (xx * yz - xy * xz) * y
    determinant = np.maximum(xx * yy - xy * xy, 1e-6 * xx * yy)
    shift = scaled_shift / determinant
    return mean(*sums[:2]) - np.where(x * x + y * y > 1e-16, shift, 0)
