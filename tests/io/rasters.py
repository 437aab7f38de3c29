"""Small rasters and a stand-in for a plan."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS

from terrain.engine.runner import Seen
from terrain.grid.grid import Grid
from terrain.model.band import Band

UTM = CRS(32633)
NORTH_UP = Affine(10, 0, 500_000, 0, -10, 4_000_000)
ROTATED = Affine(8, -6, 500_000, -6, -8, 4_000_000)
ELEVATION = Band("elevation", np.dtype("float32"), "m", "elevation")


def noise(shape, dtype="float32", seed=0):
    return np.random.default_rng(seed).uniform(100, 200, shape).astype(dtype)


def save(path, values, edit=lambda dataset: None, **profile):
    """Write with rasterio alone."""
    stack = values[None] if values.ndim == 2 else values
    count, height, width = stack.shape
    profile = {"driver": "GTiff", "crs": UTM, "transform": NORTH_UP, "dtype": stack.dtype, **profile}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path, "w", count=count, height=height, width=width, **profile) as dataset:
            dataset.write(stack)
            edit(dataset)
    return path


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@dataclass
class Ramp:
    """A plan whose height is 1000 × row + column. It calls `before` with each window."""

    shape: tuple
    tile_shape: tuple = (256, 512)
    before: object = None
    tags: dict = field(default_factory=dict)
    bands = (ELEVATION,)
    source = None
    sources = ()

    @property
    def grid(self):
        return Grid(self.shape, NORTH_UP, UTM)

    def heights(self, window):
        rows, columns = np.ogrid[window.slices]
        return 1000 * rows + columns

    def compute(self, window, out):
        if self.before:
            self.before(window)
        out[0][:] = self.heights(window)
        return Seen(has_data=True)

    def prepared(self):
        return self
