"""Heights and maps at single points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike

from terrain.engine.outputs import Outputs
from terrain.engine.planning import own_grid, surface_of
from terrain.kernels.blend import Blend
from terrain.kernels.planes import Plane
from terrain.model.raster import Band, Raster
from terrain.model.surface import Surface


def sample(
    source: Raster | Surface, x: ArrayLike, y: ArrayLike, attributes: Sequence[str], **options: Any
) -> list[tuple[Band, Plane]]:
    """Each attribute at points in the source's CRS. The options are those of `make_plan`, without the target's."""
    options = {name: value for name, value in options.items() if value is not None}
    surface = surface_of(source, options)
    own = own_grid(surface)
    outputs = Outputs(attributes, surface, own, own.crs, **options)
    xs, ys = (np.array(axis, np.float64) for axis in np.broadcast_arrays(x, y))
    terms = np.ascontiguousarray(surface._evaluate_for_maps(xs.ravel(), ys.ravel(), outputs.order), surface._dtype)
    out = [np.empty((1, xs.size), band.dtype) for band in outputs.bands]
    heights, maps = outputs.split(out)
    for plane in heights:
        plane[:] = terms[0]
    if maps and xs.size:
        # A surface gives its derivatives along x and y, however its grid is turned.
        frame = replace(own, transform=Affine.scale(*own.resolution))
        metric = outputs.metric(frame).at(xs.reshape(1, -1), ys.reshape(1, -1))
        outputs.draw(list(terms[1:, None]), Blend.of_planes(np.ascontiguousarray(metric, surface._dtype)), maps)
    return [(band, plane.reshape(xs.shape)) for band, plane in zip(outputs.bands, out, strict=True)]
