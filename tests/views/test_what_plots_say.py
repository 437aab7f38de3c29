"""Colours and labels follow what a raster is known to hold."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from matplotlib.image import imread

import terrain
from terrain.cli.main import cli
from tests.views.ground import bar_of, colours_at, plane, square


def label(ax):
    return bar_of(ax).ax.get_ylabel()


def is_centred(ax):
    low, high = ax.images[0].get_clim()
    return -low == high and len(ax.images) == 1


@pytest.mark.parametrize("attribute", ["elevation", "slope", "aspect", "hillshade", "mean_curvature"])
def test_a_void_has_a_colour_that_no_value_has(example, attribute):
    dem = example[:40, :40].astype(np.float32)
    dem[10:30, 10:30] = np.nan
    ax = terrain.plot(dem, attribute=attribute)
    across_the_void = colours_at(ax, *[(x, float(dem.y[20])) for x in np.linspace(*dem.x.values[[12, 28]], 100)])
    of_values = 255 * ax.images[0].cmap(np.linspace(0, 1, 256))[:, :3]
    darkest = across_the_void[across_the_void.sum(axis=1).argmin()]
    assert np.linalg.norm(of_values - darkest, axis=1).min() > 25
    assert np.ptp(across_the_void.sum(axis=1)) > 40  # The hatching.
    assert [text.get_text() for text in bar_of(ax).ax.texts] == ["no data"]


def test_a_difference_of_two_dems_is_centred_on_zero_in_memory_and_in_a_file(example, tmp_path):
    dem = example[:60, :60]
    difference = dem - terrain.resample(dem, smooth=1)
    terrain.write(difference, tmp_path / "a.tif")
    for source in (difference, tmp_path / "a.tif"):
        ax = terrain.plot(source)
        assert is_centred(ax) and label(ax).startswith("difference")
    assert not is_centred(terrain.plot(difference, attribute="elevation"))


def test_a_smooth_difference_a_pit_and_a_named_one_are_centred_too():
    before = square(plane)
    assert is_centred(terrain.plot(square(lambda x, y: plane(x, y) + 3 * np.sin(x / 50)) - before))
    assert is_centred(terrain.plot(square(lambda x, y: plane(x, y) - 9 * (np.hypot(x, y) < 99)) - before))
    assert is_centred(terrain.plot(square(plane, name="height_change")))


def test_land_and_sea_are_no_difference():
    assert not is_centred(terrain.plot(square(lambda x, y: 3 * (x - 200))))
    polder = terrain.resample(square(lambda x, y: (x - 200) / 100, crs="EPSG:28992"))
    assert not is_centred(terrain.plot(polder))


@pytest.mark.parametrize(
    ("crs", "name", "unit", "expected"),
    [
        ("EPSG:32633", None, None, "value"),
        ("EPSG:32633", "ndvi", None, "ndvi"),
        ("EPSG:32633", "temperature", "K", "temperature (K)"),
        ("EPSG:32633", None, "ft", "height (ft)"),
        ("EPSG:32633+5773", None, None, "elevation (m)"),
    ],
)
def test_a_label_says_only_what_the_file_states(tmp_path, crs, name, unit, expected):
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 9, 9, 1, crs, Affine(1, 0, 0, 0, -1, 9), "float32") as file:
        file.write(np.arange(81, dtype=np.float32).reshape(9, 9), 1)
        file.descriptions = (name,)
        if unit:
            file.units = (unit,)
    assert label(terrain.plot(tmp_path / "a.tif")) == expected


def test_depths_are_lit_as_the_seabed_is():
    mound = square(lambda x, y: np.hypot(x - 200, y - 200), name="depth").assign_attrs(positive="down", units="m")
    ax = terrain.plot(mound)
    north_west, south_east = colours_at(ax, (120, 280), (280, 120)).mean(axis=1)
    assert north_west > south_east + 30 and label(ax) == "depth (m)"


def test_the_surfaces_options_and_the_size_are_used(example):
    dem = example[:30, :30]
    ax = terrain.plot(dem, attribute="slope", smooth=2, units="percent", figsize=(4, 3))
    np.testing.assert_array_equal(ax.images[0].get_array(), terrain.slope(dem, smooth=2, units="percent"))
    assert ax.figure.get_size_inches().tolist() == [4, 3]
    np.testing.assert_array_equal(terrain.plot(dem, smooth=2).images[0].get_array(), terrain.resample(dem, smooth=2))
    with pytest.raises(terrain.OptionError, match="made already"):
        terrain.plot(terrain.slope(dem), smooth=2)
    with pytest.raises(terrain.OptionError, match="figsize"):
        terrain.plot(dem, figsize=(0, 3))


def test_the_command_takes_them_too(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    terrain.write(example[:30, :30], "dem.tif")
    for line in ("plot dem.tif a.png --figsize 4 3", "plot dem.tif b.png --figsize 4 3 --smooth 3"):
        cli.main(line.split(), standalone_mode=False)
    plain, smooth = imread("a.png"), imread("b.png")
    assert plain.shape[1] < 750
    assert np.abs(plain[100:300, 200:400] - smooth[100:300, 200:400]).mean() > 0.01


def test_a_colour_relief_is_drawn_in_its_own_colours(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    terrain.write(square(lambda x, y: np.where(x < 50, np.nan, plane(x, y)), crs="EPSG:32633"), "dem.tif")
    picture = terrain.color_relief("dem.tif", colors="gray")
    for line in ("color-relief dem.tif a.tif --colors gray", "plot a.tif a.png"):
        cli.main(line.split(), standalone_mode=False)
    for source in (picture, "a.tif"):
        ax = terrain.plot(source)
        np.testing.assert_array_equal(ax.images[0].get_array()[:, 5:], picture.transpose("y", "x", "band")[:, 5:])
        assert colours_at(ax, (20, 200)).tolist() == [[255, 255, 255]]


def test_an_aspect_from_the_east_has_its_own_compass():
    ax = terrain.plot(terrain.aspect(square(plane), trigonometric=True))
    assert [tick.get_text() for tick in bar_of(ax).ax.get_yticklabels()][:2] == ["0 E", "90 N"]
