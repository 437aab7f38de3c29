"""The layer on a leaflet map, without a browser."""

import ipyleaflet
import numpy as np
import pytest

import terrain
from tests.views.ground import plane, raster, square


def look_at(m, west, south, east, north):
    """As a browser reports its view."""
    with m.hold_trait_notifications():
        for name, value in {"west": west, "south": south, "east": east, "north": north}.items():
            m.set_trait(name, value)
    m.set_trait("pixel_bounds", ((west, 0), (west + 200, 100)))


def by_longitude(longitudes, latitudes):
    return raster(lambda x, y: 1000 * np.cos(np.radians(x)) + 0 * y, longitudes, latitudes, crs="EPSG:4326")


def test_the_map_goes_to_the_dem_and_the_layer_can_be_taken_off(example):
    m = ipyleaflet.Map()
    layer = terrain.add_to_map(m, example, name="<b>hills</b>")
    assert m.center == pytest.approx((36.59, -84.25), abs=0.01) and m.zoom == 10
    assert layer._control in m.controls
    picture = layer.url
    m.remove(layer)
    look_at(m, -84.3, 36.5, -84.2, 36.6)
    assert layer._control not in m.controls and layer.url == picture
    m.add(layer)
    assert layer.bounds == [(36.5, -84.3), (36.6, -84.2)]
    look_at(m, 10, 10, 11, 11)
    assert len(layer.url) < 100 and not layer._legend.value


@pytest.mark.parametrize(
    ("longitudes", "west"),
    [(np.arange(-179.5, 180), 170), (np.arange(0.5, 360), -10), (np.arange(160.5, 200), -190), (np.arange(60.0), 380)],
)
def test_the_layer_is_whole_across_seams_and_on_other_copies_of_the_world(longitudes, west):
    m = ipyleaflet.Map()
    layer = terrain.add_to_map(m, by_longitude(longitudes, np.arange(89.5, -90, -1)))
    look_at(m, west, 0, west + 20, 10)
    assert layer.bounds == [(0, west), (10, west + 20)]
    row = layer._painting.sheets[0].shown.values[50]
    np.testing.assert_allclose(row, 1000 * np.cos(np.radians(west + (np.arange(200) + 0.5) / 10)), atol=0.2)


def test_refusals_leave_the_map_as_it_was(example):
    m = ipyleaflet.Map()
    with pytest.raises(terrain.InputError, match="no CRS"):
        terrain.add_to_map(m, square(plane))
    with pytest.raises(terrain.OptionError, match="ipyleaflet or leafmap"):
        terrain.add_to_map("a map", example)
    with pytest.raises(terrain.OptionError, match="3031"):
        terrain.add_to_map(ipyleaflet.Map(crs=ipyleaflet.projections.EPSG3031.NASAGIBS), example)
    assert len(m.layers) == 1
