"""The notebook map without a browser."""

import io
import sys

import numpy as np
import pytest
import rasterio
from PIL import Image

import terrain
from terrain.io.reading.raster_file import FileRaster
from tests.views.ground import plane, square, write_sparse


def shown(view):
    return np.asarray(Image.open(io.BytesIO(view._canvas.frame["image"]))).astype(int)


def test_a_close_view_of_a_huge_file_reads_only_its_window(tmp_path, monkeypatch):
    view = terrain.explore(write_sparse(tmp_path / "dem.tif", 100_000), height=200)  # 40 GB when read.
    assert view._canvas.frame["is_partial"] and "Reading" in view._message.value
    sizes, read = [], FileRaster.read
    monkeypatch.setattr(FileRaster, "read", lambda self, window: sizes.append(window.size) or read(self, window))
    view.bounds = (500, 99_500, 520, 99_520)
    assert 400 <= sum(sizes) < 5000
    assert shown(view).shape == (200, 200, 3) and shown(view).min(axis=2).max() < 250
    assert not view._canvas.frame["is_partial"]


@pytest.mark.parametrize("overviews", [[], [2, 4]])
def test_a_wide_view_of_a_large_file_fills_in(tmp_path, overviews):
    with rasterio.open(write_sparse(tmp_path / "dem.tif", 5000, patch=1000), "r+") as file:
        file.build_overviews(overviews)
    view = terrain.explore(tmp_path / "dem.tif", height=200)
    while view._canvas.frame["is_partial"]:
        view._draw()
    is_ground = shown(view).min(axis=2) < 235
    assert is_ground[:39, :39].mean() > 0.9 and not is_ground[48:].any() and not is_ground[:, 48:].any()


def test_the_adjuster_changes_the_map():
    cliff = square(lambda x, y: np.where(x < 200, 0, 100))
    view = terrain.explore(cliff, attribute="slope", gradients="quadrature", height=400)
    foot = np.s_[200, 186:194]
    assert np.abs(shown(view)[foot] - shown(view)[200, 20]).max() > 40
    view._menus["adjuster"].value = "bounded"
    assert np.abs(shown(view)[foot] - shown(view)[200, 20]).max() < 12


def test_the_map_recovers_from_a_refusal_and_from_leaving_the_dem():
    view = terrain.explore(square(plane), support="area", height=100)
    first = shown(view)
    view._menus["adjuster"].value = "bounded"
    assert "cannot be combined" in view._message.value and "image" not in view._canvas.frame
    view._menus["adjuster"].value = None
    view.bounds = (900, 900, 1000, 1000)
    assert "off the DEM" in view._message.value
    view.bounds = (0, 0, 400, 400)
    assert np.array_equal(shown(view), first)


def test_a_surface_keeps_its_method_and_its_outline():
    view = terrain.explore(terrain.fit_points([0, 100, 0], [0, 0, 100], np.float32([1, 2, 3])), height=100)
    assert not view._menus
    assert shown(view)[20, 80].min() > 250 > shown(view)[80, 20].min()


def test_a_users_text_stays_text():
    view = terrain.explore(square(plane).assign_attrs(units="<b>bold</b>"), height=100)
    assert "<b>" not in view._legend.value + view._message.value
    assert "&lt;b&gt;bold" in view._legend.value


@pytest.mark.parametrize("options", [{"attribute": "nope"}, {"element": "nope"}, {"height": "nope"}])
def test_mistakes_are_raised(options):
    with pytest.raises(terrain.OptionError, match="nope"):
        terrain.explore(square(plane), **options)


@pytest.mark.parametrize("module", ["ipywidgets", "anywidget"])
def test_a_missing_extra_names_the_line_that_installs_it(monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(terrain.TerrainError, match=rf'{module}.*pip install "\.\[notebook\]"'):
        terrain.explore(square(plane))
