"""Formulas that undo the terraces of rounded heights."""

from __future__ import annotations

import numpy as np

from terrain.kernels.compiler.lanes import Number

# Rounding to a step leaves a mean square error of step² / 12. A smoothing that removes this many times as much is
# removing ground.
_REJECTED = 1.6
# A shift exceeds its bound in narrow bands, and blurring leaves about a third of such a band's height.
_EXCESS_GAIN = 3.0


def nine_point_mean(*values: Number) -> Number:
    """Of three rows of three, followed by the weight of a side on each axis. Equal values come back exactly."""
    *taps, side_weight = values
    rises = [tap - taps[4] for tap in taps]
    sides = (rises[1] + rises[7]) + (rises[3] + rises[5])
    corners = (rises[0] + rises[8]) + (rises[2] + rises[6])
    return taps[4] + side_weight * ((1 - 2 * side_weight) * sides + side_weight * corners)


def _smoothing_shift(z: Number, narrow: Number, wide: Number, sharpening: Number) -> Number:
    return (narrow - z) + sharpening * (narrow - wide)


def removed_square(z: Number, narrow: Number, wide: Number, sharpening: Number, step: Number) -> Number:
    """The square of what a smoothing removes, over what rounding leaves. A void speaks neither for nor against it."""
    removed = _smoothing_shift(z, narrow, wide, sharpening) / step
    return np.where(np.isnan(removed), 1.0, 12 * removed * removed)


def moved_on(
    z: Number,
    narrow: Number,
    wide: Number,
    mean_square: Number,
    trust: Number,
    shift: Number,
    sharpening: Number,
    trusted: Number,
) -> tuple[Number, Number]:
    """The trust in a smoothing, which is at most twice that in the narrower one, and the shift of z that follows."""
    own_trust = np.maximum((_REJECTED - mean_square) / (_REJECTED - trusted), 0.0)
    trust = np.minimum(np.minimum(2 * trust, own_trust), 1.0)
    return trust, shift + trust * (_smoothing_shift(z, narrow, wide, sharpening) - shift)


def beyond_half_step(shift: Number, most: Number) -> Number:
    """Zero in a void."""
    return np.where(abs(shift) > most, shift - np.copysign(most, shift), 0.0)


def drawn_back(shift: Number, blurred_excess: Number) -> Number:
    return shift - _EXCESS_GAIN * blurred_excess


def shifted(z: Number, shift: Number, most: Number) -> Number:
    """z moved by no more than `most`, also after rounding."""
    moved = z + np.minimum(np.maximum(shift, -most), most)
    excess = abs(moved - z) - most
    # Rounding overshot by at most half a unit in the last place. Aiming short by more cannot overshoot again.
    return np.where(excess > 0, z + (moved - z) * np.maximum(1 - abs(z) * 1.2e-7 / most, 0.0), moved)
