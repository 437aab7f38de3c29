"""Contours against circles, planes and the surface itself."""

import numpy as np
import pytest
import shapely
import xarray as xr
from affine import Affine
from hypothesis import given

import terrain
from terrain.engine.contours import stream, tracing
from tests.dems import dem, noise, rough_grids, sampled
from tests.shared_data import DATA, needs_data

NORTH_UP = Affine(1, 0, -30, 0, -1, 30)


def cone(x, y):
    return 100 - np.hypot(x - 0.3, y + 0.2)


def vertices_of(lines):
    """x, y and the level of each."""
    xy, owners = shapely.get_coordinates(lines.geometry.values, return_index=True)
    return *xy.T, lines.elevation.values[owners]


def assert_none_cross(lines):
    assert shapely.is_simple(lines.geometry.values).all()
    first, second = shapely.STRtree(lines.geometry.values).query(lines.geometry.values, "intersects")
    np.testing.assert_array_equal(first, second)


def summary_of(lines):
    return np.array(sorted(zip(lines.elevation, lines.is_closed, lines.geometry.length, strict=True)))


@pytest.mark.parametrize(
    "transform",
    [NORTH_UP, Affine(1, 0, -30, 0, 1, -30), Affine.rotation(25) @ NORTH_UP],
    ids=["north-up", "south-up", "turned"],
)
def test_on_a_cone_they_are_circles_with_the_summit_on_their_right(transform):
    lines = terrain.contours(sampled(cone, (60, 60), transform, dtype=np.float32), levels=[75, 80, 90, 95])
    assert lines.elevation.tolist() == [75, 80, 90, 95]
    assert lines.is_closed.all()
    assert not lines.is_ccw.any()
    # Between the vertices too.
    x, y, levels = vertices_of(lines.set_geometry(lines.segmentize(0.02)))
    assert np.abs(cone(x, y) - levels).max() < 0.01
    for line in lines.geometry:
        steps = np.diff(np.array(line.coords) @ [1, 1j])
        assert np.degrees(np.abs(np.angle(steps[1:] / steps[:-1]))).max() < 3


@pytest.mark.parametrize("target", [{}, {"scale": 0.25}, {"scale": 3}, {"support": "area"}])
def test_on_a_plane_they_run_straight_from_edge_to_edge(target):
    plane = sampled(lambda x, y: 0.1 * x + 0.001 * y, (60, 60), NORTH_UP, dtype=np.float32)
    lines = terrain.contours(plane, 0.7, base=0.05, **target)
    assert lines.elevation.tolist() == [-2.75, -2.05, -1.35, -0.65, 0.05, 0.75, 1.45, 2.15, 2.85]
    x, y, levels = vertices_of(lines)
    np.testing.assert_allclose(0.1 * x + 0.001 * y, levels, atol=1e-5)
    np.testing.assert_allclose(lines.bounds[["miny", "maxy"]], [[-30, 30]] * 9, atol=1e-9)


@given(rough_grids())
def test_they_never_cross_and_keep_out_of_voids(z):
    source = dem(z.astype(np.float32), cell=1)
    inside = np.nanmean(z)
    lines = terrain.contours(source, levels=[inside, *np.arange(-4, 6)])
    assert_none_cross(lines)
    rows, columns = np.nonzero(np.isnan(z))
    south = len(z) - 1 - rows
    voids = shapely.box(columns + 1e-6, south + 1e-6, columns + 1 - 1e-6, south + 1 - 1e-6)
    assert not shapely.intersects(voids[:, None], np.array(lines.geometry)).any()


def test_tiles_blocks_chunks_and_the_scratch_file_do_not_show(monkeypatch):
    source = dem(noise((20, 24), voids=0.03))
    whole = terrain.contours(source, 10)
    assert len(whole) > 100
    monkeypatch.setattr(stream, "_TILE", (50, 70))
    monkeypatch.setattr(tracing, "_BLOCK", (13, 17))
    monkeypatch.setattr(stream, "_SCRATCH_IN_MEMORY", 2000)
    for data in (source, source.chunk(7)):
        np.testing.assert_allclose(summary_of(terrain.contours(data, 10)), summary_of(whole), atol=0.01)


@pytest.mark.parametrize("lake", [0, 1230.1])
def test_a_lake_exactly_at_a_level_has_one_shore(lake):
    bowl = sampled(lambda x, y: lake + np.maximum(np.hypot(x, y) - 15, 0), (60, 60), NORTH_UP, dtype=np.float32)
    (shore,) = terrain.contours(bowl, levels=lake).geometry
    assert shore.is_ring
    assert np.abs(np.hypot(*shore.xy) - 14.5).max() < 1.5
    assert terrain.contours(bowl * 0 + lake, levels=lake).empty


@pytest.mark.parametrize("method", [{}, {"gradients": "quadrature"}, {"crs": 4326}])
@pytest.mark.parametrize(
    ("profile", "count"),
    [
        (lambda r: 100 - np.maximum(r - 15, 0), 0),
        (lambda r: 100 - np.maximum(r - 20, 0) + np.maximum(8 - r, 0), 1),
        (lambda r: np.round(103 - r / 5), 1),
    ],
    ids=["mesa", "terrace", "rounded cone"],
)
def test_the_rim_of_ground_that_is_exactly_at_a_level_has_no_ripples(profile, count, method):
    source = sampled(lambda x, y: profile(np.hypot(x, y)), (60, 60), NORTH_UP, crs=3857, dtype=np.float32)
    assert len(terrain.contours(source, levels=100, **method)) == count


def test_they_stop_at_a_mask_and_cross_a_filled_void():
    source = sampled(cone, (60, 60), NORTH_UP, dtype=np.float32)
    half = shapely.box(0.3, -40, 40, 40)
    (arc,) = terrain.contours(source, levels=80, mask=half).geometry
    assert half.covers(arc)
    assert arc.length == pytest.approx(20 * np.pi, abs=0.3)
    source[8:12, 28:32] = np.nan
    assert terrain.contours(source, levels=80).is_closed.tolist() == [False]
    assert terrain.contours(source, levels=80, fill=5).is_closed.tolist() == [True]


def test_in_another_crs_they_are_the_same_lines():
    source = sampled(cone, (60, 60), NORTH_UP, crs=3857, dtype=np.float32)
    lines = terrain.contours(source, levels=[80, 90], crs=4326)
    assert lines.crs == 4326
    x, y, levels = vertices_of(lines.to_crs(3857))
    assert len(lines) == 2
    assert np.abs(cone(x, y) - levels).max() < 0.01


def test_on_points_they_lie_on_the_surface():
    x, y = np.random.default_rng(0).uniform(-30, 30, (2, 400))
    surface = terrain.fit_points(x, y, cone(x, y))
    lines = terrain.contours(surface, 5)
    assert_none_cross(lines)
    x, y, levels = vertices_of(lines)
    assert np.quantile(np.abs(surface(x, y) - levels), 0.99) < 1e-3
    assert lines[lines.elevation == 85].is_closed.tolist() == [True]


def test_a_stack_gives_a_column_for_its_dimension():
    source = sampled(cone, (60, 60), NORTH_UP, dtype=np.float32)
    stack = xr.concat([source, source - 5], xr.DataArray([2020, 2021], dims="year"))
    lines = terrain.contours(stack, levels=80)
    assert lines.year.tolist() == [2020, 2021]
    np.testing.assert_allclose(lines.length / (2 * np.pi), [20, 15], atol=0.01)


def test_the_default_interval_is_round(example):
    lines = terrain.contours(example[:80, :80])
    assert lines.attrs["interval"] == "50"
    assert 8 <= lines.elevation.nunique() <= 21


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"interval": 1e-4}, "more than 10,000 levels"),
        ({"interval": 1e-300}, "more than 10,000 levels"),
        ({"interval": [10, 20]}, "as levels="),
        ({"interval": 0}, "greater than zero"),
        ({"interval": 5, "levels": [1]}, "drop one"),
        ({"levels": []}, "levels must be"),
        ({"levels": [np.nan]}, "levels must be"),
    ],
)
def test_absurd_levels_are_refused_before_any_tracing(keywords, words, monkeypatch):
    monkeypatch.delattr(tracing.Tracer, "trace")
    with pytest.raises(terrain.OptionError, match=words):
        terrain.contours(dem(noise((50, 50))), **keywords)


def test_levels_that_miss_the_heights_are_named():
    with pytest.warns(terrain.TerrainWarning, match="No level lies among the heights"):
        assert terrain.contours(dem(noise((5, 5))), levels=[3]).empty


@needs_data
@pytest.mark.parametrize("name", ["bigtujunga_30m_int16", "columbia_alaska_100m_coast", "slovenia_lidar_1m"])
def test_on_public_dems_the_vertices_are_at_their_levels(name):
    source = terrain.read(DATA / "dems" / f"{name}.tif")[-260:, -260:]
    lines = terrain.contours(source)
    x, y, levels = vertices_of(lines)
    misses = np.abs(terrain.fit(source)(x, y) - levels) / float(lines.attrs["interval"])
    assert np.mean(misses < 0.01) > 0.99


@given(rough_grids())
def test_a_line_runs_between_any_neighbours_that_straddle_its_level(z):
    z = z.astype(np.float32)
    source = dem(z, cell=1)
    level = np.nanquantile(z, 0.5, method="lower")
    lines = shapely.multilinestrings(list(terrain.contours(source, levels=level).geometry) or [None])
    pairs = np.stack([z[:, :-1], z[:, 1:]])
    for row, column in np.argwhere((pairs.min(0) < level - 0.01) & (pairs.max(0) > level + 0.01)):
        y = float(source.y[row])
        assert shapely.LineString([(column + 0.5, y), (column + 1.5, y)]).intersects(lines)
