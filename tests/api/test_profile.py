import numpy as np
import pytest
from pyproj import Geod, Transformer

import terrain
from tests.views.ground import plane, raster, square

WGS84 = Geod(ellps="WGS84")


def test_a_bent_line_over_a_plane():
    line = terrain.profile(square(plane), [(10, 10), (40, 50), (40, 75)], spacing=20)
    np.testing.assert_allclose(line.distance, [0, 20, 40, 50, 60, 75])
    np.testing.assert_allclose([line.x, line.y], [[10, 22, 34, 40, 40, 40], [10, 26, 42, 50, 60, 75]])
    np.testing.assert_allclose(line.elevation, plane(line.x, line.y), rtol=1e-6)
    np.testing.assert_allclose(line.slope, np.degrees(np.arctan(0.5)), rtol=1e-4)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2263"], ids=["degrees", "Mercator", "feet"])
def test_distances_are_metres_on_the_ground(crs):
    ends = [(-74.0, 40.7), (-73.98, 40.71)]
    (west, east), (south, north) = Transformer.from_crs(4326, crs, always_xy=True).transform(*np.transpose(ends))
    dem = raster(lambda x, y: (x - west) / (east - west), np.linspace(west, east, 9), np.linspace(north, south, 9), crs)
    for line in (terrain.profile(dem, [(west, south), (east, north)]), terrain.profile(dem, ends, crs=4326)):
        assert float(line.distance[-1]) == pytest.approx(WGS84.inv(*ends[0], *ends[1])[2], rel=1e-6)
        np.testing.assert_allclose(line.elevation, line.distance / line.distance[-1], atol=1e-3)
    on_map = terrain.profile(dem, [(west, south), (east, north)], distances="map")
    assert float(on_map.distance[-1]) == pytest.approx(np.hypot(east - west, north - south))


def test_a_line_takes_the_short_way_over_the_antimeridian():
    world = raster(lambda x, y: np.abs(x), np.arange(-179.5, 180), np.arange(9.5, -10, -1), "EPSG:4326")
    line = terrain.profile(world, [(175, 0), (-175, 0)], ["elevation"])
    assert float(line.distance[-1]) == pytest.approx(WGS84.inv(175, 0, -175, 0)[2])
    assert (line.elevation > 174.9).all()


def test_voids_and_the_outside_are_nan():
    dem = square(lambda x, y: np.where((x > 100) & (x < 200), np.nan, plane(x, y)))
    line = terrain.profile(dem, [(-25, 55), (425, 55)], ["elevation", "hillshade"], spacing=10)
    expected = (line.x < 0) | (line.x > 400) | ((line.x > 100) & (line.x < 200))
    assert (line.elevation.isnull() == expected).all() and (line.hillshade.isnull() == expected).all()
    with pytest.warns(terrain.TerrainWarning, match="meets no heights"):
        terrain.profile(dem, [(900, 900), (950, 950)])


@pytest.mark.parametrize(
    ("points", "options", "cause"),
    [
        ([(1, 1)], {}, "two or more"),
        ([(1, 1), (np.nan, 2)], {}, "finite"),
        ([(1, 1), (1, 1)], {}, "no length"),
        ([(1, 1), (9, 9)], {"spacing": 0}, "spacing"),
        ([(1, 1), (9, 9)], {"spacing": 1e-12}, "larger spacing"),
        ([(1, 1), (9, 9)], {"crs": 4326}, "no CRS"),
    ],
)
def test_refusals(points, options, cause):
    with pytest.raises(terrain.TerrainError, match=cause):
        terrain.profile(square(plane), points, **options)
