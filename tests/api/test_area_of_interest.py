"""align, bounds_crs, mask and read(bounds=), beside gdalwarp and shapely."""

import json
import shutil
import subprocess
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

import terrain
from terrain.errors import InputError, OptionError
from tests.cli.running import call
from tests.dems import dem, noise, xy

WEST, NORTH = 500_003.0, 4_000_907.0
DEM = dem(noise((90, 120)), crs=32633, west=WEST, north=NORTH)
CENTRE = shapely.Point(WEST + 611, NORTH - 433)
RING = CENTRE.buffer(301, quad_segs=3) - CENTRE.buffer(77)
SHAPES = geopandas.GeoDataFrame(geometry=[RING, shapely.Point(WEST + 153, NORTH - 161).buffer(66)], crs=32633)

needs_gdal = pytest.mark.skipif(not shutil.which("gdalwarp"), reason="gdalwarp is not installed")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    terrain.write(DEM, "dem.tif")


def ours_and_gdalwarps(our_options, their_options):
    """The transforms and the heights."""
    call(f"resample dem.tif ours.tif {our_options}")
    subprocess.run(f"gdalwarp -q -et 0 {their_options} dem.tif theirs.tif".split(), check=True)
    with rasterio.open("ours.tif") as ours, rasterio.open("theirs.tif") as theirs:
        assert ours.shape == theirs.shape
        np.testing.assert_allclose(ours.transform[:6], theirs.transform[:6], rtol=1e-12)
        return ours.read(1), theirs.read(1)


@needs_gdal
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("--res 7", "-tr 7 7"),
        ("--res 4,9 --bounds 500101 4000222 500777 4000801", "-tr 4 9 -te 500101 4000222 500777 4000801"),
    ],
)
def test_align_gives_the_grid_of_tap(ours, theirs):
    # Newer versions of gdalwarp drop an outer row or column that is all void, unless the extent is given.
    extent = "" if "-te" in theirs else f"-te {WEST} {NORTH - 900} {WEST + 1200} {NORTH}"
    ours, theirs = ours_and_gdalwarps(f"--tap {ours}", f"-tap {theirs} {extent}")
    np.testing.assert_array_equal(np.isnan(ours), np.isnan(theirs))


@needs_gdal
@pytest.mark.parametrize(("name", "crs"), [("area.gpkg", 32633), ("area.shp", 3035), ("area.geojson", 4326)])
def test_a_mask_voids_the_pixels_that_cutline_does(name, crs):
    SHAPES.to_crs(crs).to_file(name)
    bounds = f"{WEST} {NORTH - 900} {WEST + 1200} {NORTH}"
    ours, theirs = ours_and_gdalwarps(f"--cutline {name} --bounds {bounds}", f"-cutline {name}")
    assert 0.2 < np.isfinite(ours).mean() < 0.4
    np.testing.assert_array_equal(ours, theirs)


@needs_gdal
def test_a_mask_in_another_crs_and_size_gives_the_bounds_of_crop_to_cutline():
    SHAPES.to_file("area.gpkg")
    ours, theirs = ours_and_gdalwarps(
        "--mask area.gpkg --crs EPSG:3857 --res 8 --align",
        "-cutline area.gpkg -crop_to_cutline -t_srs EPSG:3857 -tr 8 8 -tap -wo CUTLINE_ALL_TOUCHED=TRUE",
    )
    # gdalwarp cuts the source's pixels, and so leaves a coarser rim.
    assert not (np.isfinite(ours) & np.isnan(theirs)).any()
    assert np.isfinite(ours).sum() > 0.9 * np.isfinite(theirs).sum()


@given(st.lists(st.integers(0, 10_000), min_size=1, max_size=3), st.sampled_from([None, 7, (13, 4)]))
def test_just_the_centres_inside_any_polygons_have_values(seeds, resolution):
    corners = [np.random.default_rng(seed).uniform(-100, 900, (5, 2)) * (1, -1) + (WEST, NORTH) for seed in seeds]
    polygons = [shapely.Polygon(points) for points in corners]  # They cross themselves and each other.
    whole = terrain.resample(DEM, resolution=resolution, align=True)
    cut = terrain.resample(DEM, mask=polygons, like=whole)
    inside = np.any([shapely.contains_xy(shapely.make_valid(polygon), *xy(whole)) for polygon in polygons], axis=0)
    np.testing.assert_array_equal(cut, whole.where(inside))


@pytest.mark.parametrize("source", [DEM, DEM.chunk(32), "dem.tif"])
def test_maps_at_the_edge_of_a_mask_see_the_ground_outside(source):
    whole = terrain.derive(DEM, ["slope", "hillshade"])
    cut = terrain.derive(source, ["slope", "hillshade"], mask=SHAPES)
    assert cut.slope.shape == (65, 84)
    expected = whole.sel(x=cut.x, y=cut.y)
    inside = shapely.contains_xy(SHAPES.union_all(), *xy(cut))
    np.testing.assert_allclose(cut.slope, expected.slope.where(inside), rtol=1e-6)
    np.testing.assert_array_equal(cut.hillshade, expected.hillshade.where(inside, 0))


def test_a_mask_cuts_a_surface_on_points():
    x, y = xy(DEM[::9, ::9])
    surface = terrain.fit_points(x, y, x - WEST, crs=32633, element="linear")
    cut = terrain.resample(surface, resolution=5, mask=RING)
    np.testing.assert_array_equal(cut.notnull(), shapely.contains_xy(RING, *xy(cut)))


def test_a_mask_across_the_antimeridian():
    fiji = dem(noise((20, 40)), 0.1, 4326, west=178, north=-16)
    halves = shapely.MultiPolygon([shapely.box(179, -17.5, 180, -17), shapely.box(-180, -17.5, -179.5, -17)])
    np.testing.assert_array_equal(terrain.resample(fiji, mask=halves), fiji[10:15, 10:25])


@pytest.mark.parametrize("chunks", [None, 16])
def test_an_aligned_crop_copies_the_heights(chunks):
    bounds = (WEST + 104, NORTH - 333, WEST + 391, NORTH - 58)
    expected = DEM[5:34, 10:40]
    for crop in (
        terrain.resample(DEM, bounds=bounds, align=True),
        terrain.read("dem.tif", bounds=bounds, chunks=chunks),
    ):
        xr.testing.assert_equal(crop.drop_vars("spatial_ref"), expected.drop_vars("spatial_ref"))


def test_bounds_in_another_crs_are_covered_and_no_more():
    bounds = (15.002, 36.146, 15.008, 36.150)
    west, south, east, north = Transformer.from_crs(4326, 32633, always_xy=True).transform_bounds(*bounds)
    for crop in (
        terrain.read("dem.tif", bounds=bounds, bounds_crs=4326),
        terrain.slope(DEM, bounds=bounds, bounds_crs="EPSG:4326", align=True),
    ):
        spare = [west - crop.x[0], south - crop.y[-1], crop.x[-1] - east, crop.y[0] - north]
        assert all(-5 <= margin < 5 for margin in spare)


def test_a_window_stops_at_the_edge_and_crosses_the_seam_of_a_globe():
    assert terrain.read("dem.tif", bounds=(0, NORTH - 20, WEST + 30, 9e6)).shape == (2, 3)
    globe = dem(noise((18, 36)), 10, 4326, west=-180, north=90)
    terrain.write(globe, "globe.tif")
    window = terrain.read("globe.tif", bounds=(160, 0, -170, 20))
    np.testing.assert_array_equal(window, globe.values[7:9, [34, 35, 0]])


@pytest.mark.parametrize("options", [{"resolution": 7}, {"crs": 3035}, {"crs": 4326}, {"scale": 3}])
def test_neighbours_processed_apart_share_one_grid(options):
    left, right = (terrain.resample(half, align=True, **options) for half in (DEM[:, :53], DEM[7:, 53:]))
    for axis in "xy":
        step = float(left[axis][1] - left[axis][0])
        pixels = (right[axis].values - float(left[axis][0])) / step
        np.testing.assert_allclose(pixels, np.rint(pixels[0]) + np.arange(pixels.size), atol=1e-5)


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        (SHAPES.translate(9000), "misses the DEM"),
        (SHAPES.set_crs(None, allow_override=True), "has no CRS; state it with --bounds-crs"),
        (SHAPES.boundary, "holds no polygons, only lines"),
    ],
)
@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_bad_mask_is_named_and_harms_no_file(shapes, message):
    shapes.to_file("area.shp")
    Path("out.tif").write_text("old")
    with pytest.raises(InputError, match=f"area.shp {message}"):
        call("slope dem.tif out.tif --mask area.shp --overwrite")
    assert Path("out.tif").read_text() == "old"


def test_bounds_crs_serves_a_mask_with_none():
    bare = SHAPES.to_crs(3035).set_crs(None, allow_override=True)
    np.testing.assert_array_equal(terrain.resample(DEM, mask=bare, bounds_crs=3035), terrain.resample(DEM, mask=SHAPES))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds_crs": 4326}, "none are given"),
        ({"align": True, "shape": (3, 3)}, "conflict"),
        ({"bounds": (20, 40, 21, 41), "bounds_crs": 4326}, "outside the DEM"),
    ],
)
def test_options_that_make_no_area(options, message):
    with pytest.raises(OptionError, match=message):
        terrain.resample(DEM, **options)


def test_a_malformed_polygon_is_not_dropped_in_silence():
    text = SHAPES.to_crs(4326).to_json()
    Path("one.geojson").write_text(text.replace('"Polygon"', '"Polygn"', 1))
    with pytest.warns(terrain.TerrainWarning, match="skipped 1 of 2 features"):
        terrain.resample(DEM, mask="one.geojson")
    Path("none.geojson").write_text(text.replace('"Polygon"', '"Polygn"'))
    with pytest.raises(InputError, match="malformed"):
        terrain.resample(DEM, mask="none.geojson")


def test_a_ring_that_is_left_open_is_closed():
    corners = shapely.get_coordinates(SHAPES.to_crs(4326).geometry[1])[:-1].tolist()
    Path("open.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [corners]}))
    np.testing.assert_array_equal(terrain.resample(DEM, mask="open.geojson"), terrain.resample(DEM, mask=SHAPES[1:]))


@pytest.mark.parametrize(
    ("mask", "output", "at_risk"),
    [("area.gpkg|layername=area", "area.gpkg", "area.gpkg"), ("area.shp", "area.asc", "area.prj")],
)
def test_no_output_replaces_the_mask(mask, output, at_risk):
    SHAPES.to_crs(3035).to_file(mask.partition("|")[0])
    before = Path(at_risk).read_bytes()
    with pytest.raises(terrain.OutputError, match="input"):
        call(f"slope dem.tif {output} --mask {mask} --overwrite")
    assert Path(at_risk).read_bytes() == before


def test_a_folder_is_not_taken_as_complete_after_its_mask_has_changed():
    SHAPES.to_file("area.gpkg")
    line = "resample dem.tif out/ --overwrite --mask area.gpkg|layername=area --like dem.tif"
    call(line)
    SHAPES[1:].to_file("area.gpkg")
    call(line)
    np.testing.assert_array_equal(terrain.read("out/dem.tif"), terrain.resample(DEM, mask=SHAPES[1:], like=DEM))
