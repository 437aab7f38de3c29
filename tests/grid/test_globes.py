"""Datum shifts, rotated poles and other planets, against pyproj and plain geometry."""

import pickle

import numpy as np
import pytest
from affine import Affine
from pyproj import CRS, Transformer
from pyproj.crs import CompoundCRS

import terrain
from terrain import TerrainWarning
from terrain.grid.grid import Grid
from terrain.grid.projection import operation_between
from tests.dems import sampled, xy

SHIFTED = "+proj=utm +zone=33 +ellps=intl +towgs84=-87,-98,-121 +units=m +type=crs"
IN_UTM = Affine(10, 0, 500_000, 0, -10, 5_000_000)
# PROJ's shift for Kenya ends at 4.63° N.
KENYA = Affine(1 / 3600, 0, 35, 0, -1 / 3600, 4.63 + 25 / 3600)
ROTATED_POLE = CRS.from_cf(
    {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
        "earth_radius": 6371229.0,
    }
)
MARS = 3396190.0


def middle(array):
    return float(array[array.shape[0] // 2, array.shape[1] // 2])


def off_by(bearings, expected):
    return np.nanmax(np.abs((np.asarray(bearings) - expected + 180) % 360 - 180))


@pytest.mark.parametrize(
    "target", ["EPSG:32633", SHIFTED.replace("-87,-98,-121", "-50,-60,-70")], ids=["wgs84", "another shift"]
)
@pytest.mark.parametrize("is_compound", [False, True])
def test_a_bound_shift_is_applied(is_compound, target):
    crs = CompoundCRS("both", [CRS(SHIFTED), CRS(5773)]).to_wkt() if is_compound else SHIFTED
    result = terrain.resample(sampled(lambda x, y: y - 5e6, (30, 30), IN_UTM, crs), crs=target)
    _, northing = Transformer.from_crs(target, SHIFTED, always_xy=True).transform(*xy(result))
    assert np.nanmax(np.abs(result.values - (northing - 5e6))) < 0.02
    assert np.isfinite(result).mean() > 0.8
    assert "datum_operation" in result.attrs


def test_one_operation_serves_ground_on_both_sides_of_its_border():
    source = sampled(lambda x, y: 11_000 * y, (40, 40), KENYA, 4210)
    heights = terrain.resample(source, crs=4326)
    assert heights.attrs["datum_operation"] == "Arc 1960 to WGS 84 (2)"
    slope = terrain.slope(heights)
    assert np.isfinite(slope).mean() > 0.9
    assert float(slope.max() - slope.min()) < 0.01
    x, y = float(heights.x[20]), float(heights.y[-3])
    _, latitude = Transformer.from_crs(4326, 4210, always_xy=True).transform(x, y)
    assert float(heights[-3, 20]) == pytest.approx(11_000 * latitude, abs=0.01)
    lazy = terrain.resample(source.chunk(11), crs=4326)
    np.testing.assert_allclose(lazy, heights, rtol=1e-9)


def test_a_worker_gets_the_operation_that_was_chosen():
    operation = operation_between(Grid((40, 40), KENYA, CRS(4210)), Grid((40, 40), KENYA, CRS(4326)))
    far_north = np.array([35.0]), np.array([9.0])
    _, latitude = pickle.loads(pickle.dumps(operation)).forward(*far_north)
    assert abs(latitude[0] - 9) > 0.002


def test_a_profile_has_no_step_where_the_operation_would_change():
    source = sampled(lambda x, y: 11_000 * y, (40, 40), KENYA, 4326)
    line = terrain.profile(source, [(35.004, 4.6295), (35.004, 4.636)], ["elevation"], crs=4210, spacing=10)
    assert np.ptp(np.diff(line.elevation[:-1])) < 0.01


def test_a_small_target_chooses_the_operation_for_a_large_source():
    world = sampled(lambda x, y: 1000 * y, (18, 36), Affine(10, 0, -180, 0, -10, 90), 4326)
    result = terrain.resample(world, crs=4210, bounds=(37, 0, 37.1, 0.1), resolution=0.02)
    _, latitude = Transformer.from_crs(4210, 4326, always_xy=True).transform(*xy(result))
    np.testing.assert_allclose(result, 1000 * latitude, atol=1e-3)


def test_a_ballpark_shift_is_named_in_a_warning():
    source = sampled(lambda x, y: y, (9, 9), Affine(0.01, 0, 35, 0, -0.01, 30), 4210)
    with pytest.warns(TerrainWarning, match="ballpark"):
        assert "Ballpark" in terrain.resample(source, crs=4326).attrs["datum_operation"]


@pytest.mark.parametrize("crs", ["+proj=longlat +ellps=GRS80", "+proj=longlat +R=6371007", 4269, 4258])
def test_modern_datums_and_spheres_need_no_warning(crs):
    source = sampled(lambda x, y: y, (9, 9), Affine(0.01, 0, 15, 0, -0.01, 45), crs)
    assert middle(terrain.resample(source, crs=32633)) == pytest.approx(44.955, abs=0.01)


def test_no_operation_is_named_within_one_datum():
    source = sampled(lambda x, y: y, (9, 9), IN_UTM, 32633)
    assert "datum_operation" not in terrain.resample(source, crs=4326).attrs


@pytest.mark.parametrize("options", [{"north": "true"}, {"crs": 4326, "scale": 2}])
def test_north_under_a_rotated_pole_is_the_true_one(options):
    to_true = Transformer.from_crs(ROTATED_POLE, ROTATED_POLE.source_crs, always_xy=True)

    def falling_northward(x, y):
        return -0.1 * 6371229 * np.radians(to_true.transform(x, y)[1] - 50)

    source = sampled(falling_northward, (20, 20), Affine(0.01, 0, -20, 0, -0.01, 5), ROTATED_POLE)
    maps = terrain.derive(source, ["slope", "aspect"], **options)
    assert off_by(maps.aspect, 0) < 0.05
    assert middle(maps.slope) == pytest.approx(5.71, abs=0.01)


@pytest.mark.parametrize(("code", "facing"), [(49910, 270), (49912, 270), (49911, 90)])
def test_projections_of_mars(code, facing):
    at_45 = Affine(100, 0, 600_000, 0, -100, MARS * np.pi / 4 + 500)
    maps = terrain.derive(sampled(lambda x, y: 0.1 * x, (10, 10), at_45, f"IAU_2015:{code}"), ["slope", "aspect"])
    assert middle(maps.slope) == pytest.approx(8.05 if code == 49910 else 8.02, abs=0.01)
    assert off_by(maps.aspect, facing) < 0.01


@pytest.mark.parametrize(("code", "facing"), [(49900, 270), (49902, 270), (49901, 90)])
def test_longitudes_and_latitudes_of_mars(code, facing):
    """The longitudes of 49901 grow westward, and the latitudes of 49902 are planetocentric."""
    transform = Affine(0.01, 0, 120, 0, -0.01, 45.05)
    metres = MARS * np.radians(1) * np.cos(np.radians(45))
    source = sampled(lambda x, y: 0.1 * metres * (x - 120), (10, 10), transform, f"IAU_2015:{code}")
    maps = terrain.derive(source, ["slope", "aspect"])
    assert middle(maps.slope) == pytest.approx(5.71, abs=0.03)
    assert off_by(maps.aspect, facing) < 0.01
    projected = terrain.derive(source, ["slope", "aspect"], crs="IAU_2015:49912")
    assert middle(projected.slope) == pytest.approx(middle(maps.slope), abs=0.01)
    assert off_by(projected.aspect, facing) < 0.01


def test_an_asteroid_is_measured_as_well_as_a_planet():
    source = sampled(lambda x, y: 0.1 * y, (10, 10), Affine(1, 0, 0, 0, -1, 100), "+proj=eqc +R=245")
    np.testing.assert_allclose(terrain.slope(source, units="percent"), 10, rtol=1e-5)
