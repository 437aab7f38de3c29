import subprocess
import sys

import numpy as np
import pytest
import rasterio
from affine import Affine
from matplotlib import pyplot
from matplotlib.image import imread

import terrain
from terrain.cli.main import cli
from tests.shared_data import DATA, needs_data
from tests.views.ground import bar_of, colours_at, plane, raster, square, write_sparse

GREYS = {"cmap": "gray", "shade": False}


def cone(x, y):
    return 500 - np.hypot(x - 200, y - 200)


@pytest.mark.parametrize(
    "transform",
    [
        Affine(10, 0, 0, 0, -10, 400),
        Affine(10, 0, 0, 0, 10, 0),
        Affine(-10, 0, 400, 0, -10, 400),
        Affine.rotation(30, (200, 200)) @ Affine(10, 0, 0, 0, -10, 400),
    ],
    ids=["north-up", "south-up", "x reversed", "rotated"],
)
def test_north_is_up_and_the_light_is_from_the_north_west(tmp_path, transform):
    def written(function):
        with rasterio.open(tmp_path / "dem.tif", "w", "GTiff", 40, 40, 1, "EPSG:32633", transform, "float32") as file:
            file.write(function(*(transform @ np.meshgrid(np.arange(40) + 0.5, np.arange(40) + 0.5))), 1)
        return tmp_path / "dem.tif"

    points = np.array([(120, 280), (280, 280), (120, 120), (280, 120)])
    greys = colours_at(terrain.plot(written(plane), vmin=100, vmax=355, **GREYS), *points)[:, 0]
    np.testing.assert_allclose(greys, plane(*points.T) - 100, atol=5)
    north_west, north_east, south_west, south_east = colours_at(terrain.plot(written(cone)), *points).mean(axis=1)
    assert north_west > north_east + 15 > south_east + 30
    assert abs(north_east - south_west) < 10


def test_uneven_pixels_lie_at_their_coordinates():
    x = np.cumsum(np.linspace(1, 12, 40))
    ax = terrain.plot(raster(lambda x, y: x, x, x), vmin=0, vmax=255, **GREYS)
    np.testing.assert_allclose(colours_at(ax, (x[15], 50), (x[30], 50))[:, 0], x[[15, 30]], atol=2)


def test_degrees_are_drawn_in_true_proportions():
    ax = terrain.plot(raster(plane, np.linspace(10, 12, 21), np.linspace(60.5, 59.5, 21), "EPSG:4326"))
    ax.figure.canvas.draw()
    box = ax.get_window_extent()
    assert box.width / box.height == pytest.approx(1, abs=0.01)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("longitude (°)", "latitude (°)")


def test_voids_are_grey_and_the_sea_is_blue():
    coast = square(lambda x, y: np.where(y > 300, np.nan, np.maximum(x - 150, 0)))
    void, sea, land = colours_at(terrain.plot(coast), (200, 350), (50, 100), (180, 100))
    assert np.ptp(void) < 25 and void.max() < 235
    assert (sea.argmax(), land.argmax()) == (2, 1)


def test_aspect_has_no_seam_at_north():
    aspect = square(lambda x, y: np.select([x < 130, x < 260], [1, 359], 180), name="aspect")
    east_of_north, west_of_north, south = colours_at(terrain.plot(aspect), (60, 200), (200, 200), (330, 200))
    assert np.abs(east_of_north - west_of_north).max() < 6 < 100 < np.abs(east_of_north - south).max()


def test_a_long_raster_is_averaged_and_bearings_as_directions():
    x, y = np.arange(3200.0), np.arange(4.0)
    heights = terrain.plot(raster(lambda x, y: 10 + 4 * (x % 2), x, y)).images[0].get_array()
    assert heights.shape == (4, 1600) and (heights == 12).all()
    bearings = terrain.plot(raster(lambda x, y: np.where(x % 2, 350, 20), x, y, name="aspect")).images[0].get_array()
    np.testing.assert_allclose(bearings, 5, atol=1e-3)


def test_curvature_is_centred_on_zero_and_ignores_a_spike():
    values = np.random.default_rng(0).normal(0.3, 1, (40, 40))
    values[5, 5] = 1e6
    low, high = terrain.plot(square(lambda x, y: values, name="mean_curvature")).images[0].get_clim()
    assert -low == high and 1.5 < high < 3


@pytest.mark.parametrize(
    ("attribute", "label"),
    [(None, "elevation (m)"), ("slope", "slope (degrees)"), ("profile_curvature", "profile curvature (1/m)")],
)
def test_the_bar_names_the_unit_of_every_kind_of_source(example, tmp_path, attribute, label):
    dem = example[:30, :30]
    maps = terrain.derive(dem, ["elevation", "slope", "profile_curvature"])
    terrain.write(maps, tmp_path / "maps.tif")
    for source in (dem, dem.chunk(16), maps, tmp_path / "maps.tif"):
        ax = terrain.plot(source, attribute=attribute)
        assert bar_of(ax).ax.get_ylabel() == label
        np.testing.assert_allclose(ax.images[0].get_array(), maps[attribute or "elevation"], rtol=1e-4, atol=1e-7)


def test_it_draws_in_the_given_axes_and_keeps_text_as_text():
    figure, ax = pyplot.subplots()
    assert terrain.plot(square(plane, name=r"$\nope$"), ax, title=r"$5 \or $6") is ax
    figure.canvas.draw()  # As mathematics, neither would parse.
    assert ax.get_title() == r"$5 \or $6" and bar_of(ax).ax.get_ylabel().startswith(r"$\nope$")


def test_an_empty_map_says_so():
    assert [text.get_text() for text in terrain.plot(square(lambda x, y: np.nan)).texts] == ["no data"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"cmap": "nope"}, "colour map"), ({"vmin": 2, "vmax": 1}, "vmin"), ({"attribute": "nope"}, "nope")],
)
def test_refusals_leave_no_figure(options, cause):
    with pytest.raises(terrain.OptionError, match=cause):
        terrain.plot(square(plane), **options)
    assert not pyplot.get_fignums()


def test_the_command_writes_a_picture_and_replaces_none_unasked(example, tmp_path):
    terrain.write(example, tmp_path / "dem.tif")
    line = ["plot", str(tmp_path / "dem.tif"), str(tmp_path / "dem.png")]
    cli.main(line, standalone_mode=False)
    before = imread(tmp_path / "dem.png")
    assert min(before.shape[:2]) > 800 and np.mean(before[..., 1] > before[..., 2] + 0.1) > 0.3
    with pytest.raises(terrain.OutputError, match="overwrite"):
        cli.main([*line, "-a", "slope"], standalone_mode=False)
    with pytest.raises(terrain.OutputError, match="png"):
        cli.main([*line[:2], str(tmp_path / "dem.xyz")], standalone_mode=False)
    assert np.array_equal(imread(tmp_path / "dem.png"), before)


@pytest.mark.skipif(sys.platform != "linux", reason="the peak of memory is read from /proc")
def test_the_command_does_not_hold_a_large_file_in_memory(tmp_path):
    write_sparse(tmp_path / "dem.tif", 20_000, patch=2048)  # 1.6 GB when read.
    script = (
        "from terrain.cli.main import cli; cli.main('plot dem.tif dem.png --threads 2'.split(), standalone_mode=False);"
        "print(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0])"
    )
    kilobytes = int(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path))
    picture = imread(tmp_path / "dem.png")
    is_coloured = np.ptp(picture[:, : picture.shape[1] * 3 // 4, :3], axis=2) > 0.1
    assert kilobytes < 1_000_000
    assert is_coloured[:200, :400].sum() == is_coloured.sum() > 5000


@needs_data
@pytest.mark.parametrize("name", ["N44E005.hgt", "etopo1_global_1deg.tif", "oso_lidar_6ft_feet.tif"])
def test_real_files_are_drawn_as_gdal_reads_them(name):
    ax = terrain.plot(DATA / "dems" / name)
    with rasterio.open(DATA / "dems" / name) as file:
        expected, (west, south, east, north) = file.read(1, masked=True), file.bounds
    np.testing.assert_array_equal(ax.images[0].get_array().filled(-1e6), expected.astype(np.float32).filled(-1e6))
    assert (*ax.get_xlim(), *ax.get_ylim()) == pytest.approx((west, east, south, north))
