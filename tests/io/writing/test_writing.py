import os
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS

import terrain
from terrain.grid.grid import Grid
from terrain.io.writing.encoding import DTYPES, Encoding
from terrain.io.xarray.labelled import grid_of, to_dataset
from terrain.model.band import Band
from tests.engine.plans import write_to
from tests.io.rasters import ELEVATION, NORTH_UP, ROTATED, UTM, Ramp, names_in, noise

SHADE = Band("hillshade", np.dtype("uint8"), "", "hillshade", nodata=0)


def maps(shape=(5, 7), transform=NORTH_UP, crs=UTM):
    heights, shade = noise(shape), noise(shape, "uint8")
    heights[1, 2], shade[1, 2] = np.nan, 0
    return to_dataset(Grid(shape, transform, crs), [ELEVATION, SHADE], [heights, shade], {"element": "<sibson> & é"})


def test_the_default_geotiff(tmp_path):
    result = maps((300, 600), crs=CRS("EPSG:32633+5773"))
    terrain.write(result, tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        structure = file.tags(ns="IMAGE_STRUCTURE")
        assert (structure["COMPRESSION"], structure["PREDICTOR"], file.block_shapes[0]) == ("DEFLATE", "3", (256, 256))
        assert (file.descriptions, file.units[0], file.transform) == (("elevation", "hillshade"), "m", NORTH_UP)
        assert file.tags()["element"] == "<sibson> & é"
        assert_array_equal(file.read(), [result.elevation, result.hillshade.where(result.hillshade > 0)])
        assert np.isnan(file.nodata)
    assert grid_of(terrain.read(tmp_path / "a.tif", band="hillshade")).crs == CRS("EPSG:32633+5773")
    assert names_in(tmp_path) == ["a.tif"]


def test_hillshade_stays_one_byte(tmp_path):
    terrain.write(maps().hillshade, tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert (file.dtypes, file.nodata, file.read_masks(1)[1, 2]) == (("uint8",), 0, 0)


def test_void_tiles_are_written_for_readers_other_than_gdal(tmp_path):
    for compression in ("NONE", "DEFLATE"):
        void = maps((300, 300)).elevation * np.nan
        terrain.write(void, tmp_path / "a.tif", overwrite=True, creation_options={"compress": compression})
        with rasterio.open(tmp_path / "a.tif") as file:
            assert file.block_size(1, 1, 1) > 0
            assert (file.compression is None) == (compression == "NONE")


@pytest.mark.parametrize("name", ["a.asc", "a.nc", "a.img", "é b.bil", "a.grd", "a.gpkg"])
def test_other_formats_by_extension(tmp_path, name):
    dem = maps().elevation
    terrain.write(dem, tmp_path / name)
    with rasterio.open(tmp_path / name) as file:
        assert file.driver != "GTiff"
        assert_array_equal(file.read(1, masked=True).filled(np.nan), dem)
        assert_allclose(file.transform[:6], NORTH_UP[:6])
    assert not [left for left in names_in(tmp_path) if left.startswith(".") or left.endswith(".tif")]


def test_netcdf_bands_are_named_variables(tmp_path):
    terrain.write(maps(), tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as opened:
        assert_array_equal(opened.elevation.sortby("y"), maps().elevation.sortby("y"))
        assert "hillshade" in opened


def test_cog_has_overviews(tmp_path):
    write_to(Ramp((1100, 700)), tmp_path / "a.tif", driver="cog")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert (file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"], file.overviews(1)) == ("COG", [2, 4])
        assert file.descriptions == ("elevation",)
    assert names_in(tmp_path) == ["a.tif"]


def test_sidecars_are_replaced_with_their_file(tmp_path):
    terrain.write(maps().elevation, tmp_path / "a.asc")
    (tmp_path / "a.asc.ovr").write_text("old overviews")
    assert "a.prj" in names_in(tmp_path)
    terrain.write(maps(crs=None).elevation, tmp_path / "a.asc", overwrite=True)
    assert not {"a.prj", "a.asc.ovr"} & set(names_in(tmp_path))


def test_another_files_sidecar_is_not_replaced_unasked(tmp_path):
    (tmp_path / "a.prj").write_text("a shapefile's")
    with pytest.raises(terrain.OutputError, match=r"a\.prj already exists"):
        terrain.write(maps().elevation, tmp_path / "a.asc")
    assert names_in(tmp_path) == ["a.prj"]


def test_replacing_writes_through_a_link_and_keeps_the_mode(tmp_path):
    (tmp_path / "real.tif").write_text("old")
    (tmp_path / "real.tif").chmod(0o640)
    (tmp_path / "link.tif").symlink_to("real.tif")
    terrain.write(maps().elevation, tmp_path / "link.tif", overwrite=True)
    assert terrain.read(tmp_path / "real.tif").shape == (5, 7)
    assert (tmp_path / "real.tif").stat().st_mode & 0o777 == 0o640


def test_dtype_rounds_and_saturates(tmp_path):
    dem = maps().elevation
    dem[0, :5] = [-1e9, -32768, 1.6, 32767.4, 1e9]
    with pytest.warns(terrain.TerrainWarning, match="3 of .* lie outside its range"):
        terrain.write(dem, tmp_path / "a.tif", dtype="int16")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.read(1)[0, :5].tolist() == [-32767, -32767, 2, 32767, 32767]
        assert file.read(1)[1, 2] == file.nodata == -32768


@given(st.sampled_from(DTYPES), st.sampled_from(["f4", "f8"]), st.booleans(), st.lists(st.floats(width=32)))
def test_only_voids_become_no_data(dtype, given_type, allow_nan, numbers):
    values = np.array([*numbers, -9999, 0, 255, 65535, -(2**31), 2**32, np.nan], given_type)
    band = replace(ELEVATION, dtype=values.dtype)
    encoding = Encoding.of([band], dtype, allow_nan=allow_nan)
    stored = encoding.encode([values[None]], [band]).stack[0, 0]
    assert stored.dtype == dtype
    assert_array_equal((stored == encoding.nodata) | ~np.isfinite(stored), ~np.isfinite(values))


@pytest.mark.parametrize("tile_shape", [(256, 512), (100, 333), (7, 900), (600, 40)])
@pytest.mark.parametrize("options", [{}, {"TILED": "NO"}, {"BLOCKXSIZE": 512, "BLOCKYSIZE": 512, "COMPRESS": "ZSTD"}])
def test_any_tiling_gives_the_same_file(tmp_path, tile_shape, options):
    plan, seen = Ramp((530, 1100), tile_shape), []
    write_to(
        plan, tmp_path / "a.tif", creation_options=options, threads=3, progress=lambda *counts: seen.append(counts)
    )
    assert_array_equal(terrain.read(tmp_path / "a.tif"), plan.heights(plan.grid.window))
    assert seen == sorted(seen)
    assert seen[-1] == (530 * 1100, 530 * 1100)


def test_a_misspelt_creation_option_warns(tmp_path):
    with pytest.warns(terrain.TerrainWarning, match="COMPRES"):
        terrain.write(maps(), tmp_path / "a.tif", creation_options={"COMPRES": "LZW"})


@pytest.mark.parametrize(
    ("result", "name", "options", "cause"),
    [
        (maps(), "kept.tif", {}, "already exists.*--overwrite"),
        (maps(), "", {"overwrite": True}, "is a folder"),
        (maps(), "new/", {}, "is a folder"),
        (maps(), "no/a.tif", {}, "does not exist"),
        (maps(), "a" * 300 + ".tif", {}, "too long"),
        (maps(), "a.foo", {}, "extension"),
        (maps(), "a.vrt", {}, "VRT"),
        (maps(), "a.png", {}, "cannot hold float32.*--dtype"),
        (maps(), "a.asc", {}, "band"),
        (maps(transform=ROTATED).elevation, "a.asc", {}, "position"),
        (maps().elevation.sortby("y"), "a.rst", {}, "position"),
        (maps(), "a.tif", {"driver": "nope"}, "Unknown driver"),
        (maps(), "a.tif", {"dtype": "complex64"}, "Unknown dtype"),
        (maps(), "kept.tif", {"overwrite": True, "creation_options": {"BLOCKXSIZE": 100}}, "creation options"),
        (maps(), "kept.tif", {"overwrite": True, "creation_options": {"COMPRESS": "JPEG"}}, "JPEG cannot hold"),
        (maps().isel(x=[0, 1, 5]), "a.tif", {}, "uneven.*resample"),
        (np.ones((2, 2)), "a.tif", {}, "DataArray or a Dataset"),
    ],
)
def test_refusals_leave_everything_as_it_was(tmp_path, capfd, result, name, options, cause):
    (tmp_path / "kept.tif").write_text("precious")
    with pytest.raises(terrain.TerrainError, match=cause):
        terrain.write(result, os.path.join(tmp_path, name), **options)
    assert (names_in(tmp_path), (tmp_path / "kept.tif").read_text()) == (["kept.tif"], "precious")
    assert capfd.readouterr().err == ""
