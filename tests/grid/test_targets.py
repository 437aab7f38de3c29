"""Target grids, coarsening and reprojection."""

import numpy as np
import pytest
from affine import Affine
from pyproj import CRS, Transformer

import terrain
from terrain.grid.grid import Grid
from terrain.grid.mapping import PointMapping
from terrain.io.xarray.labelled import grid_of
from tests.agreement import assert_agree
from tests.dems import block_means, dem, noise, on_axes, sampled, xy

SOURCE = dem(noise((20, 30)), crs=32633, west=500000, north=4000000)


def plane(x, y):
    return 0.1 * x + 0.05 * y


@pytest.mark.parametrize(
    ("options", "shape", "transform"),
    [
        ({"resolution": 7}, (29, 43), (7, 500000, -7, 4000000)),
        ({"resolution": (5, 20)}, (10, 60), (5, 500000, -20, 4000000)),
        ({"scale": 4}, (80, 120), (2.5, 500000, -2.5, 4000000)),
        ({"shape": (10, 100)}, (10, 100), (3, 500000, -20, 4000000)),
        ({"bounds": (500015, 3999900, 500115, 3999950)}, (5, 10), (10, 500015, -10, 3999950)),
        ({"bounds": (499900, 3999900, 500100, 4000100), "shape": (4, 8)}, (4, 8), (25, 499900, -50, 4000100)),
    ],
)
def test_target_grids(options, shape, transform):
    grid = grid_of(terrain.resample(SOURCE, **options))
    t = grid.transform
    assert (grid.shape, grid.crs.to_epsg()) == (shape, 32633)
    assert (t.a, t.c, t.e, t.f) == pytest.approx(transform)


def test_the_order_of_storage_does_not_move_the_target():
    flipped = terrain.resample(SOURCE[::-1, ::-1], resolution=7)[::-1, ::-1]
    expected = terrain.resample(SOURCE, resolution=7)
    np.testing.assert_allclose(flipped.x, expected.x)
    assert_agree(flipped, expected, rtol=3e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resolution": 0}, "greater than zero"),
        ({"resolution": "fine"}, "resolution must be"),
        ({"scale": np.nan}, "scale must be"),
        ({"shape": (2.5, 3)}, "whole numbers"),
        ({"resolution": 5, "scale": 2}, "resolution and scale conflict"),
        ({"like": SOURCE, "crs": 4326}, "like and crs conflict"),
        ({"bounds": (0, 0, 10, 10)}, "outside the DEM"),
        ({"bounds": (0, 0, 1, 1), "crs": 4326}, "outside the DEM"),
        ({"bounds": (500100, 3999900, 500000, 4000000)}, "empty"),
        ({"crs": "nowhere"}, "not a known CRS"),
        ({"crs": 4326, "resolution": 10}, "degrees.*--crs utm"),
        ({"resolution": 1e-4}, "2,000,000 × 3,000,000 pixels.*TiB"),
        ({"resolution": 1e-3}, "GiB of memory"),
        ({"threads": 0}, "threads must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(terrain.TerrainError, match=message):
        terrain.resample(SOURCE, **options)


def test_a_misspelt_keyword_is_not_ignored():
    with pytest.raises(TypeError, match="'res'"):
        terrain.resample(SOURCE, res=5)


@pytest.mark.parametrize("resolution", [27, 39])
def test_a_plane_has_no_stripes(resolution):
    source = sampled(plane, (32, 32), Affine(30, 0, 0, 0, -30, 960))
    grade = np.degrees(np.arctan(np.hypot(0.1, 0.05)))
    np.testing.assert_allclose(terrain.slope(source, resolution=resolution), grade)
    np.testing.assert_allclose(terrain.slope(terrain.resample(source, resolution=resolution)), grade)


@pytest.mark.parametrize("resolution", [45, 70, 110, (20, 90)])
def test_the_slope_of_a_coarsened_plane_is_exact_in_partly_valid_pixels(resolution):
    source = sampled(plane, (32, 32), Affine(30, 0, 0, 0, -30, 960))
    source[10:13, 7:20] = np.nan
    maps = terrain.derive(source, ["elevation", "dzdx"], resolution=resolution)
    assert_agree(maps.dzdx, 0.1 + 0 * maps.elevation, least_valid=0.8)


@pytest.mark.parametrize("n", [2, 3, 8])
def test_a_coarser_pixel_is_the_mean_of_the_surface_over_its_valid_part(n):
    source = terrain.example_dem()[:48, :72].astype(float)
    source.values[np.isnan(noise(source.shape, voids=0.3))] = np.nan
    dense = terrain.resample(source, scale=10).values
    valid = block_means(np.isfinite(dense), 10 * n)
    expected = np.where(valid >= 0.5, block_means(np.nan_to_num(dense), 10 * n) / np.maximum(valid, 0.1), np.nan)
    assert_agree(terrain.resample(source, scale=1 / n), expected, least_valid=0.8, atol=0.15)


@pytest.mark.parametrize("method", [{}, {"element": "powell-sabin"}, {"element": "linear"}, {"adjuster": "bounded"}])
@pytest.mark.parametrize("order", [(1, 1), (-1, 1), (1, -1)])
def test_blocks_of_whole_pixels_in_any_order_and_beyond_the_source(method, order):
    source = terrain.example_dem()[:24, :36].astype(float).values
    source[5:9, 7:12] = np.nan
    source = dem(source)
    target = dem(np.zeros((10, 14)), cell=30, west=-40, north=260)
    dense = terrain.resample(source, like=dem(np.zeros((600, 840)), cell=0.5, west=-40, north=260), **method).values
    valid = block_means(np.isfinite(dense), 60)
    expected = np.where(valid >= 0.5, block_means(np.nan_to_num(dense), 60) / np.maximum(valid, 0.1), np.nan)
    found = terrain.resample(source[:: order[0], :: order[1]], like=target[:: order[1], :: order[0]], **method)
    # `bounded` has no exact stencil, so it gets the Gauss sum of any other ratio, and the next test's tolerance.
    tolerance = 1e-3 * float(source.max() - source.min()) if "adjuster" in method else 0.01
    assert_agree(found[:: order[1], :: order[0]], expected, least_valid=0.6, atol=tolerance)


def test_blocks_of_pixels_that_are_means_are_their_plain_mean():
    source = dem(noise((24, 36), dtype=float))
    np.testing.assert_allclose(terrain.resample(source, scale=1 / 3, support="area"), block_means(source.values, 3))


@pytest.mark.parametrize("ratio", [2.5, 3.3])
def test_the_mean_over_a_pixel_that_cuts_source_pixels(ratio):
    source = dem(terrain.example_dem()[:66, :66].values.astype(float))
    count = int(66 / ratio)
    bounds = (0, 660 - count * 10 * ratio, count * 10 * ratio, 660)
    dense = terrain.resample(source, bounds=bounds, resolution=ratio / 4).values
    found = terrain.resample(source, bounds=bounds, resolution=10 * ratio)
    assert np.abs(found.values - block_means(dense, 40)).max() < 1e-3 * float(source.max() - source.min())


def test_coarsening_one_axis_and_refining_the_other_on_an_uneven_grid():
    x, y = np.cumsum(np.linspace(0.5, 2, 80)), np.arange(10.0)
    source = on_axes(lambda x, y: x * x + y * y, x, y)
    found = terrain.resample(source, bounds=(10, 1, 90, 8), resolution=(8, 0.25))
    a, b = xy(found)
    np.testing.assert_allclose(found, a * a + 8**2 / 12 + b * b)


def test_averaging_fades_in():
    source = dem(noise((200, 200), dtype=float))
    surface = terrain.fit(source)
    departures = []
    for ratio in (0.99, 1.01, 1.2, 1.5, 2):
        found = terrain.resample(source, resolution=10 * ratio)
        departures.append(np.nanstd(found - surface(*xy(found))))
    assert departures[0] < 1e-9
    assert departures[1] < 1e-3
    assert (np.diff(departures) > 0).all()


def test_slope_on_a_coarser_grid_is_that_of_the_averaged_heights():
    source = dem(noise((60, 90), dtype=float), crs=32633, west=5e5)
    direct, stepwise = (
        terrain.derive(heights, ["slope", "mean_curvature"], resolution=30)
        for heights in (source, terrain.resample(source, resolution=30))
    )
    assert_agree(direct.to_array(), stepwise.to_array(), atol=1e-6)


def test_coarsening_a_thousand_times():
    z = np.broadcast_to(np.arange(2000, dtype=np.float32), (1000, 2000))
    np.testing.assert_allclose(terrain.resample(dem(z), scale=0.001), [[499.5, 1499.5]], rtol=1e-6)


@pytest.mark.parametrize(
    ("target", "source"),
    [
        (Grid((3000, 3000), Affine(3e-4, 0, 14, 0, -3e-4, 46), CRS(4326)), Affine(30, 0, 4e5, 0, -30, 5.1e6)),
        (Grid((900, 900), Affine(5e3, 0, -2.2e6, 0, -5e3, 2.2e6), CRS(3413)), Affine(0.1, 0, -180, 0, -0.1, 90)),
    ],
)
def test_the_mapping_is_exact_to_a_thousandth_of_a_pixel(target, source):
    crs = CRS(32633 if target.crs.is_geographic else 4326)
    columns, rows = (np.arange(0.5, n, 3) for n in target.shape[::-1])
    found = PointMapping(target, Grid((1800, 3600), source, crs)).at(columns, rows)
    x, y = target.transform @ tuple(np.meshgrid(columns, rows))
    expected = ~source @ Transformer.from_crs(target.crs, crs, always_xy=True).transform(x, y)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-3)


def on_globe(longitude, latitude):
    longitude, latitude = np.radians(longitude), np.radians(latitude)
    return 1000 * (np.cos(latitude) * np.cos(longitude - 1) + np.sin(latitude) ** 2)


def degrees_of(result):
    return Transformer.from_crs(grid_of(result).crs, 4326, always_xy=True).transform(*xy(result))


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize(
    "target",
    [
        {"bounds": (170, -10, -170, 10), "resolution": 0.3},
        {"bounds": (-30, -10, 30, 10), "resolution": 0.3},
        {"bounds": (-180, -90, 180, 90), "resolution": 0.7},
        {"crs": 3031, "bounds": (-2e6, -2e6, 2e6, 2e6), "resolution": 4e4},
        {"crs": 32660, "bounds": (5e5, 0, 1.2e6, 5e5), "resolution": 2e4},
        {"crs": 3857, "bounds": (1.8e7, 0, 2.2e7, 1e6), "resolution": 5e4},
        {"crs": 3857},
    ],
    ids=str,
)
def test_a_global_raster_is_periodic(west, target):
    found = terrain.resample(sampled(on_globe, (180, 360), Affine(1, 0, west, 0, -1, 90), 4326), **target)
    longitude, latitude = degrees_of(found)
    expected = np.where(latitude < -90, np.nan, on_globe(longitude, latitude))
    np.testing.assert_allclose(found, expected, atol=0.3 if "crs" in target else 0.01)


@pytest.mark.parametrize("crs", ["ESRI:54008", "ESRI:54009", "+proj=ortho +lat_0=40 +ellps=WGS84"])
def test_outside_a_projections_domain_is_void(crs):
    source = sampled(on_globe, (90, 180), Affine(2, 0, -180, 0, -2, 90), 4326)
    found = terrain.resample(source, crs=crs, shape=(80, 120))
    assert found[[0, -1], [0, -1]].isnull().all()
    assert float(found.notnull().mean()) == pytest.approx(2 / np.pi if "54008" in crs else np.pi / 4, abs=0.02)


def test_a_dem_across_the_antimeridian_stays_in_one_piece():
    source = dem(noise((50, 50)), cell=4000, crs=32660, west=7e5, north=1e6)
    found = terrain.resample(source, crs=4326)
    assert found.shape[1] < 60
    assert float(found.notnull().mean()) > 0.9
    pacific = sampled(on_globe, (20, 40), Affine(1, 0, 160, 0, -1, 10), 4326)
    world = terrain.resample(pacific, bounds=(-180, -10, 180, 10))
    np.testing.assert_allclose(world[:, :20], pacific[:, 20:])
    np.testing.assert_allclose(world[:, -20:], pacific[:, :20])
    assert world[:, 20:-20].isnull().all()


def test_a_polar_dem_in_degrees_reaches_the_pole():
    found = terrain.resample(dem(np.ones((40, 40)), cell=5e4, crs=3031, west=-1e6, north=1e6), crs=4326)
    west, south, east, _ = grid_of(found).bounds
    assert west == -180
    assert east >= 180
    assert south <= -90
    np.testing.assert_allclose(found.sel(y=slice(-82, -89)), 1)


@pytest.mark.parametrize("resolution", [10, 200])
def test_reprojected_heights_and_slopes(resolution):
    to_utm = Transformer.from_crs(4326, 32631, always_xy=True).transform
    source = sampled(lambda *at: plane(*to_utm(*at)), (150, 150), Affine(3e-4, 0, 3, 0, -3e-4, 45), 4326)
    maps = terrain.derive(source, ["elevation", "dzdx", "dzdy"], crs="utm", resolution=resolution, distances="map")
    assert grid_of(maps).crs.to_epsg() == 32631
    np.testing.assert_allclose(maps.elevation[2:-2, 2:-2], plane(*xy(maps))[2:-2, 2:-2], rtol=0, atol=1e-3)
    np.testing.assert_allclose(maps.dzdx, 0.1 + 0 * maps.elevation, atol=1e-5)
    np.testing.assert_allclose(maps.dzdy, 0.05 + 0 * maps.elevation, atol=1e-5)


def test_reprojection_averages_too():
    source = dem(noise((400, 400)), crs=32633, west=5e5, north=5e6)
    assert float(terrain.resample(source, crs=3035, resolution=100).std()) == pytest.approx(20 / 10, rel=0.15)
