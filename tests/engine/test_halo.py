"""An attribute that reaches a length on the ground, as one of our own would."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import terrain
from terrain.model.attribute import ATTRIBUTES, Attribute
from terrain.model.band import Band
from terrain.records import record
from tests.dems import dem


@record
class Highest(Attribute):
    """Within 140 m, which is two of the example's narrower sides."""

    pixels: int = 0
    is_of_neighbours = True

    def on(self, ground):
        return replace(self, pixels=math.ceil(140 / ground.smallest_pixel))

    @property
    def halo(self):
        return self.pixels

    def band(self, measures):
        return Band(self.name, measures.dtype, measures.height, self.long_name)

    def draw(self, patch, out):
        inner = slice(self.pixels, -self.pixels)
        out[:] = ndimage.maximum_filter(np.nan_to_num(patch.heights, nan=-np.inf), 2 * self.pixels + 1)[inner, inner]


class Northward(Highest):
    """The gradient from a pixel to the next row's."""

    def on(self, ground):
        return replace(self, pixels=1)

    def draw(self, patch, out):
        (_, _), (_, north_to_next_row) = patch.steps
        out[:] = patch.ground.z_factor * (patch.heights[2:, 1:-1] - patch.heights[1:-1, 1:-1]) / north_to_next_row


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    added = {"highest": Highest("highest", "highest"), "northward": Northward("northward", "northward")}
    monkeypatch.setattr(ATTRIBUTES, "_names", (*ATTRIBUTES, *added))
    monkeypatch.setattr(ATTRIBUTES, "_found", added)


@pytest.mark.parametrize("chunks", [None, 100])
def test_it_sees_the_ground_beyond_tiles_and_beyond_the_target(chunks):
    ground = terrain.example_dem()
    expected = ndimage.maximum_filter(ground.values, 5, mode="nearest")
    source = ground if chunks is None else ground.chunk(chunks)
    maps = terrain.derive(source, ["slope", "highest"], like=ground[:250, 30:])
    np.testing.assert_array_equal(maps.highest, expected[:250, 30:])
    np.testing.assert_allclose(maps.slope, terrain.slope(ground)[:250, 30:], atol=1e-4)


def test_a_patch_knows_the_sizes_of_its_pixels_and_the_unit_of_its_heights():
    rising_north = dem(np.tile(np.arange(9.0, 0, -1)[:, None], (1, 9)), crs=4326, cell=0.001)
    maps = terrain.derive(rising_north, ["northward", "dzdy"], z_unit="ft")
    np.testing.assert_allclose(maps.northward[:-1], maps.dzdy[:-1], rtol=1e-6)
