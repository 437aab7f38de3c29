"""An attribute that looks at the heights around a pixel needs nothing but its own class."""

import numpy as np
import pytest
from scipy import ndimage

import terrain
from terrain.attributes import ATTRIBUTES
from terrain.model.attribute import Attribute
from terrain.model.band import Band


class Highest(Attribute):
    halo = 2

    def band(self, measures):
        return Band(self.name, measures.dtype, measures.height, self.long_name)

    def draw(self, heights, out):
        out[:] = ndimage.maximum_filter(np.nan_to_num(heights, nan=-np.inf), 5)[2:-2, 2:-2]


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(ATTRIBUTES, "highest", Highest("highest", "highest"))


@pytest.mark.parametrize("chunks", [None, 100])
def test_it_sees_the_ground_beyond_tiles_and_beyond_the_target(chunks):
    dem = terrain.example_dem()
    expected = ndimage.maximum_filter(dem.values, 5, mode="nearest")
    source = dem if chunks is None else dem.chunk(chunks)
    maps = terrain.derive(source, ["slope", "highest"], like=dem[:250, 30:])
    np.testing.assert_array_equal(maps.highest, expected[:250, 30:])
    np.testing.assert_allclose(maps.slope, terrain.slope(dem)[:250, 30:], atol=1e-4)
