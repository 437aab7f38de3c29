"""Real DEMs, coarsened and restored, and the ways of scoring the result."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.warp import reproject
from scipy import ndimage

import terrain
from benchmarks.inputs import CRS, DATA, labelled, public_dems

FACTOR = 3
MARGIN = 4
"""Coarse pixels beside a border or a void. They are scored apart from the rest."""
_RIM = 2
_HOLE_SPACING = 24

Plane = NDArray[np.float64]
Mask = NDArray[np.bool_]
Restore = Callable[[Plane], Plane]


def by_terrain(coarse: Plane, **method: str) -> Plane:
    return terrain.resample(labelled(coarse, crs=None), scale=FACTOR, **method).values


def by_gdal(coarse: Plane, resampling: Resampling) -> Plane:
    places = {"src_transform": Affine.scale(6, -6), "dst_transform": Affine.scale(6 / FACTOR, -6 / FACTOR)}
    fine = np.empty(np.multiply(coarse.shape, FACTOR))
    options = {"src_crs": CRS, "dst_crs": CRS, "src_nodata": np.nan, "dst_nodata": np.nan}
    return reproject(coarse, fine, resampling=resampling, **places, **options)[0]


def by_spline(coarse: Plane) -> Plane:
    nearest = ndimage.distance_transform_edt(np.isnan(coarse), return_distances=False, return_indices=True)
    return ndimage.zoom(coarse[tuple(nearest)], FACTOR, order=3, mode="reflect", grid_mode=True)


def sampled(fine: Plane) -> Plane:
    return fine[FACTOR // 2 :: FACTOR, FACTOR // 2 :: FACTOR].copy()


def averaged(fine: Plane) -> Plane:
    return fine.reshape(-1, FACTOR, fine.shape[1] // FACTOR, FACTOR).mean(axis=(1, 3))


def rms(errors: Plane) -> float:
    return float(np.sqrt(np.mean(errors**2)))


class HeightErrors(NamedTuple):
    from_samples: float
    from_means: float
    left_on_averaging: float
    overshoot: float
    """The furthest that a height leaves the range of its cell's corners, as a share of the DEM's range."""


class RimErrors(NamedTuple):
    rms: float
    largest: float
    beyond_range: float
    """The furthest that a height leaves the range of the whole DEM, as a share of it."""


class Trial:
    def __init__(self, path: Path) -> None:
        self.name = path.stem
        heights = terrain.read(path).values.astype(float)
        rows, columns = (size // FACTOR * FACTOR for size in heights.shape)
        self.fine = heights[:rows, :columns]
        self.samples = sampled(self.fine)
        self.means = averaged(self.fine)
        self.inland = _eroded(np.isfinite(self.means), MARGIN)
        self._low = np.nanmin(self.fine)
        self._high = np.nanmax(self.fine)

    def height_errors(self, restore: Restore) -> HeightErrors:
        is_scored = _enlarged(self.inland)
        from_samples = restore(self.samples)
        from_means = restore(self.means)
        lowest, highest = self._range_of_corners
        overshoot = np.maximum(from_samples - highest, lowest - from_samples)[is_scored]
        return HeightErrors(
            rms((from_samples - self.fine)[is_scored]),
            rms((from_means - self.fine)[is_scored]),
            rms((averaged(from_means) - self.means)[self.inland]),
            overshoot.max(initial=0) / (self._high - self._low),
        )

    def rim_errors(self, restore: Restore, beside_voids: bool) -> RimErrors:
        """Within two coarse pixels of the border, or else of the DEM's own voids and of holes cut into it."""
        samples = self.samples
        is_near_border = ~_eroded(np.ones(samples.shape, bool), _RIM)
        is_rim = is_near_border
        if beside_voids:
            samples = np.where(_holes(samples.shape), np.nan, samples)
            is_rim = ~_eroded(np.isfinite(samples), _RIM) & ~is_near_border
        is_scored = _enlarged(is_rim & np.isfinite(samples)) & np.isfinite(self.fine)
        if not is_scored.any():
            return RimErrors(np.nan, np.nan, 0)
        heights = restore(samples)[is_scored]
        errors = heights - self.fine[is_scored]
        beyond = max(heights.max() - self._high, self._low - heights.min(), 0)
        return RimErrors(rms(errors), np.abs(errors).max(), beyond / (self._high - self._low))

    def gradient_errors(self, **method: str | float) -> list[float]:
        """RMS error of the gradient of the samples: clean, noisy and rounded. The truth comes from the fine DEM."""
        south, east = (FACTOR * sampled(term) for term in np.gradient(self.fine))
        step = np.nanmean(np.hypot(south, east))
        noise = np.random.default_rng(0).standard_normal(self.samples.shape)
        errors = []
        for heights in (self.samples, self.samples + 0.5 * step * noise, step * np.round(self.samples / step)):
            maps = terrain.derive(labelled(heights, Affine.scale(1, -1), None), ["dzdx", "dzdy"], **method)
            errors.append(rms(np.hypot(maps.dzdx.values - east, maps.dzdy.values + south)[self.inland]))
        return errors

    @cached_property
    def _range_of_corners(self) -> tuple[Plane, Plane]:
        rows, columns = ((np.arange(size) - FACTOR // 2) // FACTOR for size in self.fine.shape)
        corners = [
            self.samples.take(rows + j, 0, mode="clip").take(columns + i, 1, mode="clip") for j, i in np.ndindex(2, 2)
        ]
        return np.min(corners, axis=0), np.max(corners, axis=0)


def city_files() -> list[Path]:
    return sorted((DATA / "cities").glob("*.tif"))


@cache
def natural() -> list[Trial]:
    return [Trial(path) for path in public_dems()]


@cache
def cities() -> list[Trial]:
    return [Trial(path) for path in city_files()]


def _holes(shape: tuple[int, ...]) -> Mask:
    """Discs with radii of 1 to 6 pixels, one in each square of a lattice."""
    squares, offsets = np.divmod(np.indices(shape), _HOLE_SPACING)
    radii = np.random.default_rng(0).uniform(1, 6, squares.max(axis=(1, 2)) + 1)
    return np.hypot(*(offsets - _HOLE_SPACING // 2)) < radii[tuple(squares)]


def _eroded(mask: Mask, pixels: int) -> Mask:
    return ndimage.binary_erosion(mask, np.ones((3, 3)), pixels)


def _enlarged(mask: Mask) -> Mask:
    return mask.repeat(FACTOR, 0).repeat(FACTOR, 1)
