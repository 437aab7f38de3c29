"""Contours and overlays on plots."""

import geopandas
import numpy as np
import pytest
import shapely
from matplotlib.image import imread

import terrain
from terrain.cli.main import cli
from tests.views.ground import colours_at, plane, square

BLUE = (31, 95, 209)


def cone(x, y):
    return np.hypot(x - 200, y - 200)


@pytest.mark.parametrize("attribute", [None, "slope"])
def test_contours_lie_at_their_heights_and_labels_on_their_contours(attribute):
    ax = terrain.plot(square(cone), attribute=attribute, contours=50)
    heights = np.concatenate([cone(*line.get_data()) for line in ax.lines])
    assert np.nanmax(np.abs(heights - 50 * np.round(heights / 50))) < 0.1
    assert len(ax.texts) >= 3
    for label in ax.texts:
        assert cone(*label.get_position()) == pytest.approx(float(label.get_text()), abs=0.2)


def test_lines_that_are_traced_already_are_drawn_from_any_crs(example):
    dem = example[:40, :40]
    lines = terrain.contours(dem, interval=50)
    for ax in (terrain.plot(lines), terrain.plot(terrain.slope(dem), contours=lines.to_crs(32616))):
        drawn = sum(np.isfinite(line.get_xdata()).sum() for line in ax.lines)
        assert drawn == shapely.get_num_coordinates(lines.geometry).sum() and ax.texts
        for label in ax.texts:
            assert terrain.fit(dem)(*label.get_position()) == pytest.approx(float(label.get_text()), abs=1)


def test_an_interval_too_fine_to_see_is_widened_with_a_warning():
    with pytest.warns(terrain.TerrainWarning, match="every 20"):
        terrain.plot(square(plane), contours=0.01)


def test_overlays_are_drawn_where_they_lie(example):
    place = (-84.25, 36.6)
    table = geopandas.GeoDataFrame(geometry=[shapely.Point(place)], crs=4326).to_crs(32616)
    for overlay in (table, shapely.Point(place), [place], np.array([place]), [table]):
        assert colours_at(terrain.plot(example, overlays=overlay), place)[0] == pytest.approx(BLUE, abs=3)
    ring = shapely.box(-84.3, 36.5, -84.2, 36.6).difference(shapely.box(-84.27, 36.53, -84.23, 36.57))
    (outline,) = terrain.plot(example, overlays=ring).lines
    assert np.isnan(outline.get_xdata()).sum() == 1  # The hole is not joined to the rim.
    with pytest.warns(terrain.TerrainWarning, match="off the DEM"):
        terrain.plot(example, overlays=[place[::-1]])


def test_the_command_draws_both(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    terrain.write(square(cone), "dem.tif")
    (tmp_path / "wells.csv").write_text("x,y\n100,100\n300,200\n")
    for line in ("plot dem.tif a.png", "plot dem.tif b.png --contours auto --overlay wells.csv"):
        cli.main(line.split(), standalone_mode=False)
    plain, marked = (255 * imread(name)[..., :3] for name in ("a.png", "b.png"))
    assert np.mean(np.abs(plain - marked).max(axis=2) > 20) > 0.02
    assert (np.abs(marked - BLUE).max(axis=2) < 3).sum() > 100
