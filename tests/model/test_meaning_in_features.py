"""Mosaics, stacks, fills, contours and vector points keep the unit and the sign of depths in feet."""

import numpy as np
import pytest
import xarray as xr
from affine import Affine
from pyproj import CRS

import terrain
from terrain import TerrainWarning
from terrain.io.xarray.labelled import grid_of
from tests.io.rasters import NORTH_UP, save

DEPTHS_IN_FEET = CRS("EPSG:26910+6358")
DEEPENING = np.tile(100 + np.arange(24, dtype="f4"), (12, 1))


@pytest.fixture
def seabed(tmp_path):
    return save(tmp_path / "seabed.tif", DEEPENING, crs=DEPTHS_IN_FEET)


def assert_deepens_eastward(source, **options):
    maps = terrain.derive(source, ["elevation", "slope", "aspect"], **options)
    np.testing.assert_allclose([maps.slope.median(), maps.aspect.median()], [1.746, 90], atol=0.01)
    assert (maps.depth.attrs["units"], maps.depth.attrs["positive"]) == ("us-ft", "down")


def features(crs, **fields):
    geopandas = pytest.importorskip("geopandas")
    x, y = NORTH_UP @ np.meshgrid(np.arange(24), np.arange(12))
    z = None if fields else DEEPENING.ravel()
    return geopandas.GeoDataFrame(fields, geometry=geopandas.points_from_xy(x.ravel(), y.ravel(), z), crs=crs)


def test_a_mosaic_a_stack_and_a_fill(seabed, tmp_path):
    east = NORTH_UP @ Affine.translation(24, 0)
    in_metres = save(tmp_path / "east.tif", -0.3048 * (DEEPENING + 24), crs=CRS(26910), transform=east)
    depths = terrain.read(seabed)
    terrain.write(xr.concat([depths, depths], "time"), tmp_path / "stack.tif")
    assert_deepens_eastward([seabed, in_metres])
    assert_deepens_eastward(tmp_path / "stack.tif", band=2)
    filled = terrain.fill(depths.where((depths.x != depths.x[5]) | (depths.y != depths.y[5])))
    assert_deepens_eastward(filled)
    assert grid_of(filled).crs == DEPTHS_IN_FEET


def test_contours_and_indices(seabed):
    pytest.importorskip("geopandas")
    lines = terrain.contours(seabed, levels=[110])
    assert (lines.depth.tolist(), lines.crs, lines.attrs["units"]) == ([110], DEPTHS_IN_FEET, "us-ft")
    pit = terrain.read(seabed)
    pit[6, 6] += 8
    index = terrain.tpi(pit)
    assert (float(index[6, 6]), index.attrs["units"]) == (pytest.approx(-8), "us-ft")


def test_a_flat_crs_from_the_user_replaces_only_the_horizontal_part(seabed):
    assert_deepens_eastward(seabed, src_crs=32610)
    soundings = features(DEPTHS_IN_FEET)
    for points in (soundings, terrain.read_points(soundings)):
        assert_deepens_eastward(terrain.fit_points(points, crs=32610), resolution=10)


def test_a_field_of_depths_with_no_sign_is_named_in_a_warning():
    soundings = features(26910, depth=DEEPENING.ravel())
    with pytest.warns(TerrainWarning, match="deepest point is the highest"):
        terrain.read_points(soundings)
    assert terrain.read_points(soundings, columns="-depth").z.max() == -100


def test_files_of_points_share_one_datum_operation(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    # PROJ changes its operation for Arc 1960 near 4.63° N.
    files = {"first": (4326, 4.0), "south": (4210, 4.60), "north": (4210, 4.66)}
    for name, (crs, latitude) in files.items():
        geometry = geopandas.points_from_xy([35.0, 35.01], [latitude] * 2, [1, 1])
        geopandas.GeoDataFrame(geometry=geometry, crs=crs).to_file(tmp_path / f"{name}.gpkg")
    points = terrain.read_points([tmp_path / f"{name}.gpkg" for name in files])
    assert points.y[4] - points.y[2] == pytest.approx(0.06, abs=1e-5)


def test_a_mosaic_across_a_ballpark_shift_is_named_in_a_warning(tmp_path):
    unshifted = CRS("+proj=utm +zone=33 +ellps=intl")
    tiles = [save(tmp_path / "a.tif", DEEPENING), save(tmp_path / "b.tif", DEEPENING, crs=unshifted)]
    with pytest.warns(TerrainWarning, match="ballpark"):
        terrain.read(tiles)
