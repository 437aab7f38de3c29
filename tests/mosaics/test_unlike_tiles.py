"""Tiles of unlike spacing, CRS or unit."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Transformer

import terrain
from tests.cli.running import call
from tests.io.rasters import NORTH_UP, save
from tests.tiles import band_of, cut, hills, sampled

SECOND = 1 / 3600
HEIGHTS = hills((30, 40)) - 1000  # A seabed, so that it can be given as depths too.
EAST = NORTH_UP @ Affine.translation(20, 0)


def in_degrees(x, y):
    return 300 + 4000 * (x - 10) + 9000 * (y - 50)


def copernicus(folder, function=in_degrees):
    """North of 50° the columns are half as wide again. Samples lie on whole degrees."""

    def tile(name, width, north, west=10):
        place = Affine(width * SECOND, 0, west - width * SECOND / 2, 0, -SECOND, north + SECOND / 2)
        return sampled(folder / name, function, (40, round(60 / width)), place, crs="EPSG:4326")

    return [tile("N50.tif", 1.5, 50 + 40 * SECOND), tile("N49.tif", 1, 50)]


def in_zone_32(x, y):
    return 300 + 0.1 * (x - 714_000) + 0.2 * (y - 5_543_000)


def two_zones(folder):
    """They meet at 12° E."""
    to_32 = Transformer.from_crs(32633, 32632, always_xy=True).transform
    west = sampled(folder / "32.tif", in_zone_32, (50, 50), Affine(10, 0, 714_500, 0, -10, 5_543_200), crs="EPSG:32632")
    place = Affine(10, 0, 284_950, 0, -10, 5_543_200)
    return [west, sampled(folder / "33.tif", lambda x, y: in_zone_32(*to_32(x, y)), (40, 40), place)]


def halves(folder, factor, west_unit=None, east_unit=None, west_crs="EPSG:26910", east_crs="EPSG:26910"):
    def tile(name, heights, unit, **profile):
        return save(folder / name, heights, lambda file: unit and file.set_band_unit(1, unit), **profile)

    west = tile("west.tif", HEIGHTS[:, :20], west_unit, crs=west_crs)
    return [west, tile("east.tif", HEIGHTS[:, 20:] * factor, east_unit, crs=east_crs, transform=EAST)]


def test_unlike_spacings_join_on_the_finest_grid(tmp_path):
    tiles = copernicus(tmp_path)
    joined = terrain.read(tiles)
    assert joined.shape == (80, 60)
    assert_array_equal(joined[40:], band_of(tiles[1]))
    assert_allclose(joined, in_degrees(*np.meshgrid(joined.x, joined.y)), atol=1e-7)
    assert np.ptp(terrain.slope(tiles).values) < 0.002


def test_a_plane_has_one_slope_across_two_zones(tmp_path):
    tiles = two_zones(tmp_path)
    maps = terrain.derive(tiles, ["elevation", "slope"], distances="map")
    is_valid = maps.elevation.notnull().values
    assert is_valid[25].sum() > 75 and is_valid[25, :75].all()
    assert_allclose(maps.elevation.values[is_valid], in_zone_32(*np.meshgrid(maps.x, maps.y))[is_valid], atol=1e-3)
    assert_allclose(maps.slope.values[is_valid], np.degrees(np.arctan(np.hypot(0.1, 0.2))), atol=2e-3)
    lazy = terrain.derive(terrain.read(tiles, chunks=32), ["elevation", "slope"], distances="map")
    xr.testing.assert_allclose(lazy.compute(), maps)


def test_coarse_tiles_have_no_seam_among_themselves(tmp_path):
    fine = save(tmp_path / "fine.tif", HEIGHTS, transform=Affine(4, 0, 500_400, 0, -4, 4_000_000))
    coarse = cut(tmp_path / "coarse", HEIGHTS, (0, 11, 30), (0, 17, 40))
    whole = save(tmp_path / "whole.tif", HEIGHTS)
    xr.testing.assert_allclose(terrain.read([*coarse, fine]), terrain.read([whole, fine]))


def test_the_order_decides_between_unlike_tiles(tmp_path):
    coarse = save(tmp_path / "coarse.tif", np.full((10, 10), 1, "float32"))
    patch = np.full((4, 4), 2, "float32")
    patch[0, 0] = np.nan
    fine = save(tmp_path / "fine.tif", patch, transform=Affine(5, 0, 500_020, 0, -5, 3_999_980))
    expected = np.ones((20, 20))
    assert_allclose(terrain.read([fine, coarse]), expected)
    expected[4:8, 4:8] = np.nan_to_num(patch, nan=1)
    assert_allclose(terrain.read([coarse, fine]), expected)


@pytest.mark.parametrize("make", [copernicus, two_zones])
def test_in_a_folder_each_tile_keeps_its_grid(tmp_path, make):
    tiles = make(tmp_path)
    call(f"slope {tiles[0]} {tiles[1]} {tmp_path}/out/")
    slopes = []
    for tile in tiles:
        with rasterio.open(tile) as source, rasterio.open(tmp_path / "out" / tile.name) as result:
            assert (result.crs, result.transform, result.shape) == (source.crs, source.transform, source.shape)
            slopes += list(result.read(1).ravel())
    assert np.ptp(slopes) < 0.005


@pytest.mark.parametrize(
    ("factor", "labels"),
    [
        (1 / 0.3048, {"west_unit": "m", "east_unit": "ft"}),
        (100, {"east_unit": "cm"}),
        (3937 / 1200, {"west_crs": "EPSG:26910+5703", "east_crs": "EPSG:26910+6360"}),
        (-1, {"west_crs": "EPSG:26910+5703", "east_crs": "EPSG:26910+6357"}),
    ],
)
def test_units_and_signs_are_converted(tmp_path, factor, labels):
    tiles = halves(tmp_path, factor, **labels)
    assert_allclose(terrain.read(tiles), HEIGHTS, rtol=1e-6)
    expected = terrain.slope(save(tmp_path / "joined.tif", HEIGHTS, crs="EPSG:26910"))
    assert_allclose(terrain.slope(tiles[::-1]), expected, atol=5e-3)


def test_what_cannot_be_converted_is_refused(tmp_path):
    with pytest.raises(terrain.InputError, match=r"east\.tif is in cubits"):
        terrain.slope(halves(tmp_path, 2, east_unit="cubits"))
    with pytest.raises(terrain.OptionError, match=r"east\.tif is in ft"):
        terrain.slope(halves(tmp_path, 1, "m", "ft"), z_unit="m")
    call(f"hillshade {tmp_path}/west.tif {tmp_path}/shade.tif")
    with pytest.raises(terrain.InputError, match=r"shade\.tif holds hillshade"):
        terrain.slope([tmp_path / "west.tif", tmp_path / "shade.tif"])


def test_unlike_datums_are_named_and_not_claimed(tmp_path):
    tiles = halves(tmp_path, 1, west_crs="EPSG:26910+6360", east_crs="EPSG:26910+5702")
    with pytest.warns(terrain.TerrainWarning, match="NGVD29.*NAVD88"):
        joined = terrain.read(tiles)
    assert "NAVD88" not in joined.spatial_ref.attrs["crs_wkt"]
    assert joined.attrs["units"] == "us-ft"


@pytest.mark.parametrize("options", ["", "--smooth 3"])
def test_tiles_on_grids_of_their_own_see_their_neighbours(tmp_path, monkeypatch, options):
    """Each file is as it would be if its mosaic held every tile."""
    (tmp_path / "tiles").mkdir()
    for number in range(7):
        place = NORTH_UP @ Affine.translation(9.87 * number, 0.11 * number)
        save(tmp_path / f"tiles/{number}.tif", hills((12, 10), number), transform=place)
    call(f"slope {tmp_path}/tiles {tmp_path}/near/ {options}")
    monkeypatch.setattr("terrain.jobs.products._SPARE_HALO", np.inf)
    call(f"slope {tmp_path}/tiles {tmp_path}/all/ {options}")
    for number in range(7):
        assert_allclose(band_of(tmp_path / f"near/{number}.tif"), band_of(tmp_path / f"all/{number}.tif"), atol=1e-2)
