"""Heights and maps at single points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike

from terrain.engine.doubts import warn_if_bearings
from terrain.engine.outputs import Outputs
from terrain.errors import OptionError
from terrain.kernels.blend import Blend
from terrain.kernels.planes import Plane
from terrain.model.band import Band
from terrain.model.request import Request
from terrain.model.surface import Surface


def sample(surface: Surface, x: ArrayLike, y: ArrayLike, request: Request) -> list[tuple[Band, Plane]]:
    """Each attribute at points in the surface's CRS. The request's target plays no part."""
    outputs = Outputs(request, surface, surface.crs)
    xs, ys = (np.array(axis, np.float64) for axis in np.broadcast_arrays(x, y))
    out = [np.empty((1, xs.size), band.dtype) for band in outputs.bands]
    heights, of_derivatives, of_neighbours = outputs.sort(out)
    for attribute, _ in of_neighbours:
        raise OptionError(f"{attribute.name} is measured on pixels, not at points; make its map, and sample that.")
    terms = np.ascontiguousarray(surface._evaluate_for_maps(xs.ravel(), ys.ravel(), outputs.order), surface._dtype)
    if heights is not None:
        warn_if_bearings(outputs.quantity)
        heights[:] = terms[0]
    if of_derivatives and xs.size:
        # A surface gives its derivatives along x and y, however its grid is turned.
        own = surface._grid
        frame = replace(own, transform=Affine.scale(*own.resolution))
        metric = outputs.metric(frame).at(xs.reshape(1, -1), ys.reshape(1, -1))
        blend = Blend.of_planes(np.ascontiguousarray(metric, surface._dtype))
        outputs.draw(list(terms[1:, None]), blend, of_derivatives)
    return [(band, plane.reshape(xs.shape)) for band, plane in zip(outputs.bands, out, strict=True)]
