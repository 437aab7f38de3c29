"""Small DEMs for tests."""

import numpy as np
import xarray as xr
from affine import Affine
from hypothesis import strategies as st
from pyproj import CRS

from terrain.grid.grid import Grid
from terrain.io.xarray.labelled import to_dataset
from terrain.model.band import Band


def dem(z, cell=10.0, crs=None, west=0.0, north=None):
    """A north-up DataArray. Without `north`, its southern edge is at y = 0."""
    z = np.asarray(z)
    width, height = np.broadcast_to(cell, 2)
    north = z.shape[0] * height if north is None else north
    return on_grid(z, Affine(width, 0, west, 0, -height, north), crs)


def on_grid(z, transform, crs=None):
    grid = Grid(z.shape, transform, CRS.from_user_input(crs) if crs else None)
    array = to_dataset(grid, [Band("elevation", np.dtype(float), "", "elevation")], [z], {})["elevation"]
    return array


def sampled(function, shape, transform, crs=None, dtype=float):
    """`function(x, y)` at the centres of any grid."""
    return on_grid(function(*centres(shape, transform)).astype(dtype), transform, crs)


def centres(shape, transform):
    return transform @ tuple(np.meshgrid(np.arange(shape[1]) + 0.5, np.arange(shape[0]) + 0.5))


def on_axes(function, x, y):
    return xr.DataArray(function(*np.meshgrid(x, y)), coords={"y": y, "x": x}, dims=("y", "x"))


def xy(array):
    return np.meshgrid(array.x.values, array.y.values)


def noise(shape, seed=0, voids=0.0, dtype=np.float32):
    rng = np.random.default_rng(seed)
    z = (1000 + 20 * rng.standard_normal(shape)).astype(dtype)
    z[rng.random(shape) < voids] = np.nan
    return z


def own_pixels(source, result):
    """For each pixel of a result, the source pixel that holds its centre."""
    return source.sel(x=result.x.values, y=result.y.values, method="nearest").values


@st.composite
def rough_grids(draw, smallest=2, largest=9):
    """Random heights, or a few whole numbers with many flats; with or without voids."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    shape = draw(st.integers(smallest, largest)), draw(st.integers(smallest, largest))
    z = rng.integers(0, 4, shape).astype(float) if draw(st.booleans()) else rng.standard_normal(shape) ** 3
    if draw(st.booleans()):
        z = z + np.add.outer(
            draw(st.integers(-2, 2)) * np.arange(shape[0]), draw(st.integers(-2, 2)) * np.arange(shape[1])
        )
    z[1:][rng.random(shape)[1:] < draw(st.sampled_from([0, 0.1, 0.4]))] = np.nan
    return z


def block_means(z, n):
    return np.asarray(z).reshape(z.shape[0] // n, n, z.shape[1] // n, n).mean((1, 3))
