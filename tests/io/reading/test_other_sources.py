"""Open datasets, GeoBoxes, colours that stand for heights, and archives."""

import gzip
import os
import pickle
import shutil
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from numpy.testing import assert_allclose, assert_array_equal
from odc.geo.geobox import GeoBox
from pyproj import Transformer
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT

import terrain
from tests.cli.running import call, spawn
from tests.io.rasters import NORTH_UP, ROTATED, names_in, noise, save

HEIGHTS = noise((40, 50))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("a.tif", HEIGHTS)


def test_an_open_file_stays_open_and_a_surface_outlives_it():
    with rasterio.open("a.tif") as dataset:
        assert terrain.slope(dataset).identical(terrain.slope("a.tif"))
        lazy = terrain.read(dataset, chunks=16)
        assert not dataset.closed
    assert_array_equal(pickle.loads(pickle.dumps(lazy)), HEIGHTS)
    with pytest.raises(terrain.InputError, match="has been closed"):
        terrain.slope(dataset)
    assert terrain.resample(lazy[::2], like=dataset).shape == HEIGHTS.shape


def test_a_dataset_gives_what_it_holds_and_not_what_its_name_does():
    os.mkdir("other")
    save("other/a.tif", HEIGHTS + 1)
    with rasterio.open("a.tif", "r+") as edited:
        edited.build_overviews([2])
        edited.nodata = HEIGHTS[0, 0]
        assert terrain.read(edited).isnull().sum() == 1
    with rasterio.open("a.tif", overview_level=0) as coarse:
        assert terrain.read(coarse).shape == (20, 25)
    with rasterio.open("a.tif") as dataset:
        os.chdir("other")
        assert_array_equal(terrain.read(dataset)[1:], HEIGHTS[1:])


def test_datasets_in_memory_make_a_mosaic():
    save("b.tif", HEIGHTS + 1, transform=NORTH_UP @ NORTH_UP.translation(50, 0))
    with rasterio.MemoryFile(Path("b.tif").read_bytes()) as memory, memory.open() as b, rasterio.open("a.tif") as a:
        assert_array_equal(terrain.resample([a, b]), np.hstack([HEIGHTS, HEIGHTS + 1]))
        assert not b.closed


def test_a_dataset_that_python_opens_is_read_on_any_thread():
    heights = noise((1200, 1200))
    save("large.tif", heights, tiled=True)
    with rasterio.open("large.tif", opener=open) as dataset:
        assert_array_equal(terrain.resample(dataset, threads=4), heights)
        assert_array_equal(terrain.read(dataset, chunks=400), heights)


def test_a_warped_vrt_is_read_as_rasterio_reads_it():
    with rasterio.open("a.tif") as source:
        with WarpedVRT(source, crs="EPSG:3035", nodata=-1, resampling=Resampling.cubic) as warped:
            expected = warped.read(1, masked=True).filled(np.nan)
            assert np.isnan(expected).any()
            assert_array_equal(terrain.resample(warped), expected)
            assert terrain.slope("a.tif", like=warped).shape == warped.shape
            lazy = terrain.read(warped, chunks=16)
            assert_array_equal(lazy, expected)
            with pytest.raises(terrain.OutputError, match="input"):
                terrain.write(lazy, "a.tif", overwrite=True)
            surface = terrain.fit(warped)
        with pytest.raises(terrain.InputError, match="has been closed"):
            terrain.slope(surface)
        with WarpedVRT(source, crs="EPSG:3413") as bare, pytest.warns(terrain.TerrainWarning) as said:
            terrain.read(bare)
        assert "stripes" in str(said[0].message)
        assert "heights of 0" in str(said[1].message)


@pytest.mark.parametrize("transform", [NORTH_UP @ NORTH_UP.scale(0.7), ROTATED])
def test_a_geobox_as_like(transform):
    import odc.geo.xr  # noqa: F401

    box = GeoBox((9, 12), transform, "EPSG:32633")
    result = terrain.resample("a.tif", like=box)
    assert (result.odc.geobox.shape, result.odc.geobox.crs) == (box.shape, box.crs)
    assert result.odc.geobox.transform.almost_equals(transform)
    assert_array_equal(result, terrain.resample("a.tif", like=save("like.tif", noise((9, 12)), transform=transform)))


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("terrain-rgb", lambda red, green, blue: -10_000 + (red * 256 * 256 + green * 256 + blue) * 0.1),
        ("terrarium", lambda red, green, blue: red * 256 + green + blue / 256 - 32768),
    ],
)
def test_colours_become_heights_by_the_published_formulas(name, formula):
    colours = np.random.default_rng(0).integers(1, 256, (4, 20, 30), np.uint8)
    colours[0] = 1 if name == "terrain-rgb" else 128
    colours[3, 0, 0] = 0
    colours[:3, 0, 1] = 0
    save("a.png", colours, driver="PNG")
    expected = formula(*colours[:3].astype(float))
    expected[0, :2] = np.nan
    dem = terrain.read("a.png", src_encoding=name)
    assert_allclose(dem, expected, rtol=1e-7, atol=1e-9)
    assert dem.units == "m"
    call(f"resample a.png b.tif --src-encoding {name}")
    assert_array_equal(terrain.read("b.tif"), dem)


def test_the_wrong_kind_of_picture_is_refused():
    save("a.png", np.ones((3, 4, 4), np.uint8), driver="PNG")
    with pytest.raises(terrain.InputError, match="Terrain-RGB or Terrarium"):
        terrain.slope("a.png")
    with pytest.raises(terrain.InputError, match="no picture"):
        terrain.slope("a.tif", src_encoding="terrarium")
    with pytest.raises(terrain.OptionError, match="terrain-rgb, terrarium"):
        terrain.slope("a.png", src_encoding="rgb")


def test_web_tiles_are_placed_by_their_paths():
    colours = np.full((3, 256, 256), 128, np.uint8)
    for column in (2, 3):
        os.makedirs(f"2/{column}")
        save(f"2/{column}/1.png", colours, driver="PNG", crs=None, transform=None)
    surface = terrain.fit("2/*/*.png", src_encoding="terrarium")
    in_degrees = Transformer.from_crs(surface.crs, 4326, always_xy=True).transform_bounds(*surface.bounds)
    assert_allclose(in_degrees, (0, 0, 180, 66.51326), atol=1e-5)


def pack(name, *members):
    if name.endswith(".zip"):
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
            for member in members:
                archive.write(member, f"data/{member}")
    elif name.endswith((".tar", ".tgz")):
        with tarfile.open(name, "w:gz" if name.endswith("gz") else "w") as archive:
            for member in members:
                archive.add(member, f"./data/{member}")
    else:
        Path(name).write_bytes(gzip.compress(Path(members[0]).read_bytes()))
    return name


@pytest.mark.parametrize("ending", [".zip", ".tar", ".tgz", ".gz"])
@pytest.mark.parametrize(("name", "driver"), [("b.tif", "GTiff"), ("b.asc", "AAIGrid"), ("b.nc", "netCDF")])
def test_the_one_raster_in_an_archive_just_opens(tmp_path, name, driver, ending):
    rasterio.shutil.copy("a.tif", name, driver=driver)
    expected = terrain.read(name)
    Path("licence.txt").write_text("Free")
    archive = pack(name + ending, name, "licence.txt", *map(str, Path().glob("b.prj")))
    os.remove(name)
    before = names_in(tmp_path)
    assert terrain.read(archive, chunks=16).equals(expected)
    assert terrain.resample("a.tif", like=archive).shape == HEIGHTS.shape
    assert terrain.fit(archive).crs.to_epsg() == 32633
    assert names_in(tmp_path) == before


def test_an_archive_that_is_rewritten_gives_its_new_heights():
    terrain.read(pack("a.zip", "a.tif"))
    save("a.tif", HEIGHTS + 1)
    assert_array_equal(terrain.read(pack("a.zip", "a.tif")), HEIGHTS + 1)


def test_an_archive_of_several_names_a_way_in():
    shutil.copy("a.tif", "b.tif")
    with pytest.raises(terrain.InputError, match="archive of 2 rasters") as refusal:
        terrain.read(pack("two.zip", "a.tif", "b.tif"))
    assert_array_equal(terrain.read(str(refusal.value).rpartition(" ")[2]), HEIGHTS)


@pytest.mark.parametrize("name", ["a.zip", "a.tgz", "a.tif.gz"])
def test_a_truncated_archive_is_named(name):
    whole = Path(pack(name, "a.tif")).read_bytes()
    Path(name).write_bytes(whole[: len(whole) // 2])
    with pytest.raises(terrain.InputError, match=f"{name}: it is truncated"):
        terrain.read(name)


def test_an_archive_with_no_raster_says_what_it_holds():
    Path("a.pdf").write_text("a")
    Path("b.pdf").write_text("b")
    with pytest.raises(terrain.InputError, match=r"no raster in it; it holds data/a\.pdf"):
        terrain.read(pack("a.zip", "a.pdf", "b.pdf"))


def test_a_command_leaves_nothing_unpacked_and_resumes(tmp_path):
    rasterio.shutil.copy("a.tif", "b.asc", driver="AAIGrid")
    pack("b.zip", "b.asc", "b.prj")
    os.mkdir("scratch")
    for _ in range(2):
        done = spawn("resample", "b.zip", "out/", env={**os.environ, "TMPDIR": str(tmp_path / "scratch")})
        assert (done.returncode, done.stderr) == (0, "")
    assert os.listdir("scratch") == []
