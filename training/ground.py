"""Squares of ground to train on: cut from real DEMs, some with made-up buildings or water, and made-up waves."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from scipy import ndimage

Heights = NDArray[np.float64]

# Most of the DEMs are in whole metres, and so hide their finest shapes. The others are drawn more often.
_WEIGHT_OF_FLOATS = 2.5
_SHARE_OF_WAVES = 0.03
_SHARE_OF_TOWNS = 0.10
_SHARE_OF_SHORES = 0.05
_SHARE_HALVED = 0.3


class Ground:
    def __init__(self, folder: Path, random: np.random.Generator) -> None:
        self._random = random
        self._sites = [_read(path) for path in sorted(folder.glob("*.tif"))]
        if not self._sites:
            raise SystemExit(f"There is no GeoTIFF in {folder}.")
        are_floats = [np.nanmax(site % 1) > 0 for site in self._sites]
        weights = np.where(are_floats, _WEIGHT_OF_FLOATS, 1)
        self._chances = weights / weights.sum()

    def draw(self, shape: tuple[int, int]) -> Heights:
        """Ground with no void."""
        if self._random.random() < _SHARE_OF_WAVES:
            return self._waves(shape)
        heights = None
        while heights is None:
            heights = self._cut(shape)
        if self._random.random() < _SHARE_OF_SHORES:
            return np.maximum(heights, np.quantile(heights, self._random.uniform(0.1, 0.6)))
        if self._random.random() < _SHARE_OF_TOWNS:
            return self._with_town(heights)
        return heights

    def _cut(self, shape: tuple[int, int]) -> Heights | None:
        """A part of one site, turned and mirrored. None if the draw is of no use."""
        random = self._random
        site = self._sites[random.choice(len(self._sites), p=self._chances)]
        site = np.rot90(site, random.integers(4))
        if random.random() < 0.5:
            site = site[::-1]
        step = 2 if random.random() < _SHARE_HALVED else 1
        rows, columns = np.multiply(shape, step)
        if rows > site.shape[0] or columns > site.shape[1]:
            return None
        top = random.integers(site.shape[0] - rows + 1)
        left = random.integers(site.shape[1] - columns + 1)
        heights = site[top : top + rows, left : left + columns]
        if step == 2:
            heights = (heights[::2, ::2] + heights[1::2, ::2] + heights[::2, 1::2] + heights[1::2, 1::2]) / 4
        if np.isnan(heights).any() or np.mean(np.diff(heights) == 0) > 0.6:
            return None
        return heights.astype(float)

    def _with_town(self, ground: Heights) -> Heights:
        """Level and gabled roofs and round trees, on flattened ground."""
        random = self._random
        heights = ground * random.uniform(0.01, 0.3) / np.abs(np.diff(ground)).mean()
        y, x = np.indices(ground.shape, np.float32)
        bearing = random.uniform(0, np.pi)
        along = x * np.cos(bearing) + y * np.sin(bearing)
        across = y * np.cos(bearing) - x * np.sin(bearing)
        town = heights.copy()
        for _ in range(random.integers(8, 30)):
            middle = tuple(random.integers(ground.shape))
            u = np.abs(along - along[middle])
            v = np.abs(across - across[middle])
            top = heights[middle] + random.uniform(4, 25)
            if random.random() < 0.3:
                spread = (u * u + v * v) / random.uniform(2, 8) ** 2
                is_covered = spread < 1
                cover = top - 4 * spread[is_covered] + random.normal(0, 1, is_covered.sum())
            else:
                is_covered = (u < random.uniform(4, 30)) & (v < random.uniform(3, 14))
                cover = top - random.choice([0, 0.4, 0.9]) * v[is_covered]
            town[is_covered] = np.maximum(town[is_covered], cover)
        return ndimage.gaussian_filter(town, random.uniform(0, 0.6))

    def _waves(self, shape: tuple[int, int]) -> Heights:
        return ndimage.gaussian_filter(self._random.normal(size=shape), self._random.uniform(2.5, 6))


def _read(path: Path) -> NDArray[np.float32]:
    with rasterio.open(path) as file:
        return file.read(1, masked=True).astype(np.float32).filled(np.nan)
