"""The notebook map without a browser."""

import io
import sys

import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image

import terrain
from terrain.io.reading.file_raster import FileRaster
from tests.views.ground import plane, square, write_sparse


def shown(view, side=0):
    return np.asarray(Image.open(io.BytesIO(view._canvas.frame["images"][side]))).astype(int)


def is_void(view):
    return np.isnan(view._painting.sheets[0].shown.values)


def test_a_close_view_of_a_huge_file_reads_only_its_window(tmp_path, monkeypatch):
    view = terrain.explore(write_sparse(tmp_path / "dem.tif", 100_000), height=200)  # 40 GB when read.
    assert view._canvas.frame["is_partial"] and "Reading" in view._message.value
    sizes, read = [], FileRaster.read
    monkeypatch.setattr(FileRaster, "read", lambda self, window: sizes.append(window.size) or read(self, window))
    view.bounds = (500, 99_500, 520, 99_520)
    assert 400 <= sum(sizes) < 5000
    assert shown(view).shape == (200, 200, 3) and not is_void(view).any()
    assert not view._canvas.frame["is_partial"]


@pytest.mark.parametrize("overviews", [[], [2, 4]])
def test_a_wide_view_of_a_large_file_fills_in(tmp_path, overviews):
    with rasterio.open(write_sparse(tmp_path / "dem.tif", 5000, patch=1000), "r+") as file:
        file.build_overviews(overviews)
    view = terrain.explore(tmp_path / "dem.tif", height=200)
    while view._canvas.frame["is_partial"]:
        view._draw()
    is_ground = ~is_void(view)
    assert is_ground[:39, :39].mean() > 0.9 and not is_ground[48:].any() and not is_ground[:, 48:].any()


def test_the_adjuster_changes_the_map():
    cliff = square(lambda x, y: np.where(x < 200, 0, 100))
    view = terrain.explore(cliff, attribute="slope", gradients="quadrature", height=400)
    foot = np.s_[200, 186:194]
    assert np.abs(shown(view)[foot] - shown(view)[200, 20]).max() > 40
    view._controls.fit["adjuster"].value = "bounded"
    assert np.abs(shown(view)[foot] - shown(view)[200, 20]).max() < 12


def test_the_map_recovers_from_a_refusal_and_from_leaving_the_dem():
    view = terrain.explore(square(plane), support="area", height=100)
    first = shown(view)
    view._controls.fit["adjuster"].value = "bounded"
    assert "cannot be combined" in view._message.value and "images" not in view._canvas.frame
    view._controls.fit["adjuster"].value = None
    view.bounds = (900, 900, 1000, 1000)
    assert "off the DEM" in view._message.value
    view.bounds = (0, 0, 400, 400)
    assert np.array_equal(shown(view), first)


def test_a_surface_keeps_its_method_and_its_outline():
    view = terrain.explore(terrain.fit_points([0, 100, 0], [0, 0, 100], np.float32([1, 2, 3])), height=100)
    assert not view._controls.fit
    assert is_void(view)[20, 80] and not is_void(view)[80, 20]
    assert np.ptp(shown(view)[20, 70:90, 0]) > 25  # The hatching.


def test_a_users_text_stays_text():
    view = terrain.explore(square(plane).assign_attrs(units="<b>bold</b>"), height=100)
    assert "<b>" not in view._legend.value + view._message.value
    assert "&lt;b&gt;bold" in view._legend.value


def test_given_colours_stay_and_belong_to_the_first_attribute():
    view = terrain.explore(square(plane), cmap="gray", vmin=0, vmax=510, shade=False, height=100)
    view.bounds = (100, 100, 200, 200)
    assert shown(view)[50, 50] == pytest.approx(plane(150, 150) / 2, abs=2)
    view._controls.attribute.value = "slope"
    assert view._painting.scale.high < 30


def test_the_view_is_saved_as_a_picture_and_as_a_raster(tmp_path):
    terrain.write(square(plane, crs="EPSG:32633"), tmp_path / "dem.tif")
    view = terrain.explore(tmp_path / "dem.tif", attribute="slope", distances="map", units="percent", height=100)
    view.bounds = (300, 100, 500, 200)
    view.line = shapely.LineString([(300, 100), (330, 140)])
    assert view.profile.distance[-1] == 50 and view.profile.elevation[-1] == pytest.approx(plane(330, 140))
    for name in ("a.png", "a.tif"):
        view.save(tmp_path / name)
        with pytest.raises(terrain.OutputError, match="exists"):
            view.save(tmp_path / name)
    with rasterio.open(tmp_path / "a.tif") as file:
        assert (file.bounds, file.crs.to_epsg(), file.descriptions) == ((300, 100, 400, 200), 32633, ("slope",))
        np.testing.assert_allclose(file.read(1), 50, rtol=1e-4)
    assert Image.open(tmp_path / "a.png").width > 1000
    with pytest.raises(terrain.OutputError):
        view.save(tmp_path / "dem.tif", overwrite=True)
    view.bounds = (900, 900, 1000, 1000)
    with pytest.raises(terrain.OptionError, match="off the DEM"):
        view.save(tmp_path / "b.png")


def test_a_swipe_puts_a_second_dem_in_another_crs_on_the_same_ground(example):
    dem = example[:60, :60]
    view = terrain.explore(dem, versus=terrain.resample(dem, crs="utm", resolution=30), height=120)
    assert np.abs(shown(view, 0) - shown(view, 1))[10:-10, 10:-10].mean() < 3
    _, first, second = view._words_at(float(dem.x[30]), float(dem.y[30])).splitlines()
    assert first.startswith(f"first: elevation {dem[30, 30].item():.2f} m") and second.startswith("second")
    with pytest.raises(terrain.InputError, match="share no ground"):
        terrain.explore(dem, versus=example[200:, 200:])


def test_the_swipe_switch_keeps_the_method_on_the_right(example):
    view = terrain.explore(example[:30, :30], height=100)
    view._controls.swipe.value = True
    assert np.array_equal(shown(view, 0), shown(view, 1))
    view._controls.fit["smooth"].value = 2
    assert view._canvas.frame["captions"] == ["smooth=2", "default"]
    assert not np.array_equal(shown(view, 0), shown(view, 1))


def test_an_index_stays_on_the_dems_own_pixels(example):
    dem = example[:20, :20]
    view = terrain.explore(dem, attribute="tri", height=200)
    own = terrain.derive(dem, ["tri"]).tri
    np.testing.assert_array_equal(view.data, own)
    assert set(np.unique(view._painting.sheets[0].shown.values)) == set(np.unique(own))


def test_a_map_that_is_no_dem_is_neither_lit_nor_given_a_slope(example):
    view = terrain.explore(terrain.slope(example[:20, :20]), height=100)
    assert "slope (degrees)" in view._legend.value and "Drag to pan" in view._message.value
    assert view._words_at(float(example.x[9]), float(example.y[9])).count("slope") == 1


@pytest.mark.parametrize(
    "keyword", ["attribute", "element", "height", "cmap", "vmin", "contours", "versus", "overlays"]
)
def test_mistakes_are_raised(keyword):
    with pytest.raises(terrain.TerrainError, match="nope"):
        terrain.explore(square(plane), **{keyword: "nope"})


@pytest.mark.parametrize("module", ["ipywidgets", "anywidget"])
def test_a_missing_extra_names_the_line_that_installs_it(monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(terrain.TerrainError, match=rf'{module}.*pip install "\.\[notebook\]"'):
        terrain.explore(square(plane))
