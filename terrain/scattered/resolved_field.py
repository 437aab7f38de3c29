"""A field on points whose slopes agree with the heights of its own pixels, also in slivers narrower than those."""

from __future__ import annotations

import math

import numpy as np

from terrain.grid.crs import full_turn
from terrain.grid.window import Window
from terrain.kernels.compiler.pointwise import stencil
from terrain.kernels.planes import Plane
from terrain.kernels.points.slivers import resolved_gradient
from terrain.model.evaluated_field import EvaluatedField
from terrain.model.field import Field, Reading

# Differences of heights may be off by this many units in the last place.
_ROUNDING = 4


class ResolvedField(Field):
    """`slack` is the slope, per map unit, by which a pixel may always differ from its neighbours' heights."""

    def __init__(self, inner: Field, centres: EvaluatedField, dtype: np.dtype, slack: float) -> None:
        self.frame = inner.frame
        self.tile_shape = inner.tile_shape
        self._inner = inner
        self._centres = centres
        self._dtype = dtype
        half_turn = (full_turn(inner.frame.crs) or math.inf) / 2
        self._numbers = slack, _ROUNDING * float(np.finfo(dtype).eps), half_turn

    def read(self, window: Window, order: int, heights: Plane | None = None) -> Reading:
        if order == 0:
            return self._inner.read(window, order, heights)
        around = window.grown(1)
        own = window.within(around)
        z = np.empty(around.shape, self._dtype)
        dzdx, dzdy, *hessian = self._inner.read(around, order, z).derivatives
        if heights is not None:
            heights[:] = z[own]
        given = (*self._centres.places(around), z, dzdx, dzdy)
        planes = [np.array(np.broadcast_to(plane, around.shape), np.float64, order="C") for plane in given]
        gradient = list(np.empty((2, *around.shape)))
        stencil(resolved_gradient, 1, planes, gradient, self._numbers)
        derivatives = [np.ascontiguousarray(plane[own], self._dtype) for plane in (*gradient, *hessian)]
        return Reading(derivatives, saw_data=not np.isnan(z[own]).all())
