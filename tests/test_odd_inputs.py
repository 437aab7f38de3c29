"""Inputs that look ordinary, and would give wrong ground if they were taken at their word."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from affine import Affine
from PIL import Image
from pyproj import Transformer

import terrain
from terrain.colour.files import read_colour_file
from tests.dems import dem, noise, on_grid

EQUATOR = 40_075_016.68557849


def web_tile(path, side=256):
    """Terrarium's colour for 512 m."""
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.new("RGB", (side, side), (130, 0, 0)).save(path)
    return path


def test_rows_of_a_tile_map_service_count_from_the_south(tmp_path):
    path = web_tile(tmp_path / "2/1/3.png")
    assert terrain.read(path, src_encoding="terrarium").y.max() < -EQUATOR / 4
    (tmp_path / "tilemapresource.xml").write_text("<TileMap/>")
    assert terrain.read(path, src_encoding="terrarium").y.min() > EQUATOR / 4


def test_a_web_tile_with_a_border(tmp_path):
    plain = terrain.read(web_tile(tmp_path / "a/2/1/3.png", 512), src_encoding="terrarium")
    inner = terrain.read(web_tile(tmp_path / "b/2/1/3.png", 514), src_encoding="terrarium")[1:-1, 1:-1]
    np.testing.assert_allclose([inner.x, inner.y], [plain.x, plain.y], atol=1e-6)


def test_the_wrong_encoding_gets_a_warning(tmp_path):
    with pytest.warns(terrain.TerrainWarning, match="841,968 m .* the other --src-encoding"):
        terrain.read(web_tile(tmp_path / "2/1/3.png"), src_encoding="terrain-rgb")


def test_a_third_coordinate_that_was_reset_gets_a_warning():
    x, y, z = 500 + 100 * np.random.default_rng(0).random((3, 30))
    points = gpd.GeoDataFrame({"elev": z}, geometry=shapely.points(x, y, np.r_[0, 0, z[2:]]), crs=32633)
    with pytest.warns(terrain.TerrainWarning, match=r"2 of 30 points have a z of 0, .* field 'elev'"):
        terrain.read_points(points)
    np.testing.assert_array_equal(terrain.read_points(points, columns="elev").z, z)


def test_numbered_rows_are_offered_both_orders(tmp_path):
    (tmp_path / "a.csv").write_text("".join(f"{k},{k * k}.5,{9 - k}.5,3.{k}\n" for k in range(1, 9)))
    with pytest.raises(terrain.InputError, match="2,3,4, or 3,2,4 if the northing comes first"):
        terrain.read_points(tmp_path / "a.csv")


def test_a_mask_in_utm_keeps_both_sides_of_the_antimeridian():
    globe = on_grid(np.ones((720, 1440), np.float32), Affine(0.25, 0, -180, 0, -0.25, 90), 4326)
    x, y = Transformer.from_crs(4326, 32760, always_xy=True).transform(180, -17)
    square = gpd.GeoSeries([shapely.box(x - 1e5, y - 1e5, x + 1e5, y + 1e5)], crs=32760)
    counts = terrain.resample(globe, mask=square).notnull().sum("y")
    east = int(counts.where(counts.x % 360 > 180).sum())
    assert east == pytest.approx(int(counts.sum()) / 2, abs=3) and east > 24


@pytest.mark.filterwarnings("ignore:.*looks like no data")
def test_a_spike_changes_only_the_windows_that_hold_it():
    z = noise((40, 400))
    spiked = z.copy()
    spiked[2, 50] = spiked[20, 2] = -3.4e38
    is_far = np.ones(z.shape, bool)
    is_far[:8, 45:56] = is_far[15:26, :8] = False
    before, after = (terrain.tpi(dem(heights), radius=5).values for heights in (z, spiked))
    np.testing.assert_allclose(after[is_far], before[is_far], atol=1e-4)
    for levels in ({}, {"interval": 10}):
        with pytest.raises(terrain.InputError, match="no contours can follow"):
            terrain.contours(dem(spiked), **levels)


@pytest.mark.parametrize(
    ("settings", "values"),
    [
        ("# RANGE = -8000/4000\n# HARD_HINGE", [-8000, 0, 0, 4000]),
        ("# HINGE = 100\n# RANGE = -8000/4000", [-8000, 100, 100, 4000]),
        ("# RANGE = -8000/4000\n# SOFT_HINGE", [-8000, -2000, -2000, 4000]),
        ("# The range is that of the Alps", [-1, 0, 0, 1]),
    ],
)
def test_a_palette_of_gmt_is_stretched_to_its_range(tmp_path, settings, values):
    (tmp_path / "a.cpt").write_text(f"{settings}\n-1 black 0 blue\n0 green 1 white\n")
    assert [entry.value for entry in read_colour_file(tmp_path / "a.cpt").entries] == values


def test_a_cyclic_palette_is_refused_by_name(tmp_path):
    (tmp_path / "a.cpt").write_text("# CYCLIC\n0 green 1 white\n")
    with pytest.raises(terrain.InputError, match="CYCLIC"):
        read_colour_file(tmp_path / "a.cpt")


def test_a_label_of_qgis_is_no_stop(tmp_path):
    (tmp_path / "a.txt").write_text("INTERPOLATION:INTERPOLATED\n0,0,0,0,255,0,00\n1200,9,8,7,255,1 200,00\n")
    entries = read_colour_file(tmp_path / "a.txt").entries
    assert [(entry.value, entry.colour) for entry in entries] == [(0, (0, 0, 0, 255)), (1200, (9, 8, 7, 255))]
