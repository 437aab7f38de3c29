"""The default invents no ground: at walls, at rims, and in every map."""

import numpy as np
import pytest
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

import terrain
from tests.dems import dem, noise, on_axes, sampled, xy
from tests.shared_data import DATA, needs_data

ELEMENTS = ["sibson", "powell-sabin", "alfeld-barnhill", "nielson", "linear"]
ADJUSTERS = [None, "bounded", "han-schumaker"]
UTM = {"crs": "EPSG:32633", "west": 500_000.0, "north": 5_000_000.0}


def wall(rows=6, half=4, **place):
    """100 m high between two level halves, on cells of 10 m. Horn's rule gives it a gradient of 5."""
    return dem(np.tile(np.repeat(np.float32([0, 100]), half), (rows, 1)), **place)


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_step_does_not_ring(element):
    fine = terrain.resample(wall(), scale=8, element=element).values
    assert (fine[:, :28] == 0).all()
    assert (fine[:, 36:] == 100).all()
    assert (np.diff(fine) >= 0).all()


@pytest.mark.parametrize("height", [30, -30])
@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_narrow_roof_has_no_dome_and_an_alley_no_trench(width, height):
    z = np.zeros((12, 12), np.float32)
    z[5 : 5 + width, 5 : 5 + width] = height
    fine = terrain.resample(dem(z), scale=8)
    assert fine.min() >= z.min()
    assert fine.max() <= z.max()


def test_a_step_on_an_uneven_grid_does_not_ring():
    x = np.cumsum([1, 3, 0.5, 2, 1, 4, 0.7, 2])
    source = on_axes(lambda x, y: 100.0 * (x > 7), x, np.array([9, 7, 6, 2.0]))
    heights = terrain.fit(source)(np.linspace(x[0], x[-1], 200), 5)
    assert (heights.min(), heights.max()) == (0, 100)
    assert (np.diff(heights) >= 0).all()
    maps = terrain.derive(source, ["dzdx", "mean_curvature"])
    assert (maps.dzdx[:, 3:5] > 50).all()
    assert (maps.to_array()[..., [0, 1, 2, 5, 6, 7]] == 0).all()


@pytest.mark.parametrize("tilt", [-0.3, 0.3])
def test_a_pitched_roof_keeps_its_slope_up_to_a_wall(tilt):
    source = sampled(lambda x, y: tilt * x + 100 * (x > 6), (6, 12), Affine.scale(1, -1))
    maps = terrain.derive(source, ["dzdx", "mean_curvature"])
    clear = [0, 1, 2, 3, 4, 7, 8, 9, 10, 11]
    np.testing.assert_allclose(maps.dzdx[:, clear], tilt)
    np.testing.assert_allclose(maps.mean_curvature[:, clear], 0, atol=1e-12)
    assert (terrain.derive(source, ["dzdx"], scale=8).dzdx[:, :40] / tilt > 0.5).all()


@pytest.mark.parametrize("element", ["sibson", "alfeld-barnhill"])
def test_a_rim_does_not_run_away_after_a_step(element):
    corner = np.full((6, 6), 100, np.float32)
    corner[0, 0] = 0
    coast = np.tile(np.float32([np.nan, np.nan, 1, 900, 950, 930, 990, np.nan]), (6, 1))
    shed = np.full((8, 8), 0, np.float32)
    shed[1:3, 3] = 100
    for heights in (corner, coast, coast.T, shed):
        fine = terrain.resample(dem(heights), scale=8, element=element)
        assert fine.min() > -10
        assert fine.max() < 1.1 * np.nanmax(heights)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(-9, 9), min_size=5, max_size=5), st.booleans(), st.sampled_from(["sibson", "alfeld-barnhill"])
)
def test_quadratics_are_exact_away_from_rims(terms, is_even, element):
    a, b, c, d, e = terms

    def quadratic(x, y):
        return a * x + b * y + c * x * x + d * x * y + e * y * y

    axis = np.arange(-6.0, 7)
    if not is_even:
        axis += 0.3 * np.sin(axis * axis)
    source = on_axes(quadratic, axis, 2 * axis[::-1])
    x, y = np.random.default_rng(0).uniform(-3, 3, (2, 100))
    np.testing.assert_allclose(terrain.fit(source, element=element)(x, y), quadratic(x, y), atol=1e-9)
    maps = terrain.derive(source, ["dzdx", "laplacian_curvature"], element=element)
    x, y = xy(maps)
    np.testing.assert_allclose(maps.dzdx[2:-2, 2:-2], (a + 2 * c * x + d * y)[2:-2, 2:-2], atol=1e-9)
    np.testing.assert_allclose(abs(maps.laplacian_curvature[2:-2, 2:-2]), abs(2 * (c + e)), atol=1e-9)


def test_an_uneven_grid_has_the_limits_of_an_even_one():
    z = noise((14, 14), voids=0.05, dtype=float) ** 9 / 1e26
    axis = np.arange(14.0)
    stretched = np.append(axis[:-1], 14)
    names = ["dzdx", "dzdy"]
    even, uneven = (on_axes(lambda x, y: z, x, axis) for x in (axis, stretched))
    for read in (lambda source: terrain.fit(source).nodes[names], lambda source: terrain.derive(source, names)):
        np.testing.assert_allclose(read(uneven).to_array()[..., :9], read(even).to_array()[..., :9], atol=1e-9)


@pytest.mark.parametrize("adjuster", ADJUSTERS)
@pytest.mark.parametrize("scale", [0.5, 1, 1.1, 1.4, 1.5, 2, 3, 8])
def test_a_slope_map_has_one_steep_wall_and_nothing_else(adjuster, scale):
    gradient = terrain.derive(wall(half=8), ["dzdx"], scale=scale, adjuster=adjuster).dzdx
    assert (gradient.max("x") >= 5 * min(scale, 0.9)).all()
    assert (gradient >= 0).all()
    assert (ndimage.label(gradient.values[1] > 0)[1]) == 1
    assert (gradient.values[:, abs(gradient.x - 80) > 10 / min(scale, 1) ** 2] == 0).all()


@pytest.mark.parametrize("adjuster", ADJUSTERS)
def test_a_reprojected_wall_is_not_dashed(adjuster):
    slope = terrain.slope(wall(60, 20, **UTM), crs="EPSG:32632", resolution=10, adjuster=adjuster).values[8:-8]
    assert (np.nanmax(slope, axis=1) > np.degrees(np.arctan(4.9))).all()
    assert ((slope > 0.01).sum(axis=1) <= 2).all()


def test_slope_along_a_profile_is_that_of_the_map_and_heights_are_the_surfaces():
    source = wall()
    found = terrain.profile(source, [(5, 25), (75, 25)], spacing=2.5, attributes=["elevation", "slope"])
    np.testing.assert_allclose(found.elevation, terrain.fit(source)(found.x, 25), atol=1e-4)
    np.testing.assert_allclose(found.slope[::4], terrain.slope(source)[3], atol=1e-4)


@pytest.mark.parametrize("scale", [1, 1.2, 8])
@pytest.mark.parametrize("element", ["sibson", "alfeld-barnhill"])
def test_curvature_is_zero_on_level_ground_beside_a_wall(element, scale):
    z = np.zeros((16, 16), np.float32)
    z[5:11, 5:11] = 10
    curvature = terrain.derive(dem(z), ["laplacian_curvature"], scale=scale, element=element).laplacian_curvature
    x, y = xy(curvature)
    from_wall = abs(np.maximum(abs(x - 80), abs(y - 80)) - 30)
    assert (curvature.values[from_wall > 10] == 0).all()
    assert curvature.min() < -0.01
    assert curvature.max() > 0.01


def test_a_users_adjuster_still_decides_the_maps():
    class Halved:
        halo = 0

        def adjust(self, z, dzdx, dzdy, x, y):
            return dzdx / 2, dzdy / 2

    halved = terrain.derive(wall(), ["dzdx"], adjuster=Halved()).dzdx
    np.testing.assert_allclose(2 * halved, terrain.derive(wall(), ["dzdx"]).dzdx)
    assert halved.max() > 2.5


def test_area_support_keeps_quadrature_and_says_so():
    assert terrain.resample(wall(), scale=2).attrs["gradients"] == "guarded"
    assert terrain.resample(wall(), scale=2, support="area").attrs["gradients"] == "quadrature"


@needs_data
def test_a_coast_does_not_dive():
    coast = terrain.read(DATA / "dems" / "columbia_alaska_100m_coast.tif")
    assert terrain.resample(coast.clip(1), scale=4).min() > -50
    assert terrain.resample(coast.where(coast >= 1), scale=4).min() > -50


@needs_data
@pytest.mark.parametrize("adjuster", ADJUSTERS)
@pytest.mark.parametrize("name", ["gothenburg_city_2m.tif", "netherlands_city_50cm.tif"])
def test_a_city_has_level_roofs_and_steep_walls(name, adjuster):
    city = terrain.read(DATA / "cities" / name)
    heights = city.values
    around = sliding_window_view(np.pad(heights, 1, constant_values=np.nan), (3, 3))
    relief = np.ptp(around, axis=(2, 3))
    slope = terrain.slope(city, adjuster=adjuster).values
    horn = terrain.slope(city, gradients="horn").values
    assert slope[relief <= 0.01].max() < 1
    assert np.median(slope[horn > 60]) > np.median(horn[horn > 60]) - 1
    assert np.mean(slope[horn > 60] < 20) < 0.05
