"""Sets of tiles, written with rasterio alone."""

from itertools import pairwise, product

import numpy as np
import rasterio
from affine import Affine

from tests.io.rasters import NORTH_UP, save


def hills(shape, seed=0):
    """Rough ground with a few voids."""
    random = np.random.default_rng(seed)
    rows, columns = np.indices(shape)
    heights = 500 + 40 * np.sin(rows / 7) * np.cos(columns / 9) + random.normal(0, 1, shape)
    heights[random.random(shape) < 0.01] = np.nan
    return heights.astype("float32")


def cut(folder, heights, rows, columns, transform=NORTH_UP, overlap=0, **profile):
    """Tiles between these edges. Returns their paths."""
    folder.mkdir(exist_ok=True)
    paths = []
    for (top, bottom), (left, right) in product(pairwise(rows), pairwise(columns)):
        part = heights[top : bottom + overlap, left : right + overlap]
        place = transform @ Affine.translation(left, top)
        paths.append(save(folder / f"r{top:04}c{left:04}.tif", part, transform=place, **profile))
    return paths


def sampled(path, function, shape, transform, **profile):
    """A tile of a function of x and y."""
    rows, columns = np.indices(shape) + 0.5
    return save(path, function(*(transform @ (columns, rows))), transform=transform, **profile)


def band_of(path):
    with rasterio.open(path) as file:
        return file.read(1)


def part_like(whole, tile):
    """The pixels of one file that another covers. They must lie on one grid."""
    with rasterio.open(whole) as large, rasterio.open(tile) as small:
        left, top = ~large.transform @ (small.transform.c, small.transform.f)
        assert small.crs == large.crs and np.allclose(small.res, large.res)
        assert np.allclose([left, top], np.round([left, top]), atol=1e-6)
        top, left = round(top), round(left)
        return large.read(1)[top : top + small.height, left : left + small.width]
