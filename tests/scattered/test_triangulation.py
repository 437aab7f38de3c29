import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.tri import Triangulation
from pyproj import Geod
from scipy.spatial import ConvexHull, Delaunay

import terrain
from terrain import InputError, OptionError, TerrainWarning
from tests.agreement import assert_agree
from tests.scattered.reference import hills, scatter

X, Y = scatter(200)
QX, QY = scatter(3000, seed=1)
LATTICE = np.mgrid[:8, :8].reshape(2, -1).astype(float)
FINE = np.mgrid[0:7.01:0.25, 0:7.01:0.25].reshape(2, -1)


def as_set(triangles):
    return set(map(frozenset, triangles.tolist()))


@pytest.mark.parametrize("count", [3, 50, 3000])
@pytest.mark.parametrize("box", [4, 200, 40_000])
def test_triangles_are_delaunay_and_reach_the_hull(count, box, monkeypatch):
    monkeypatch.setattr("terrain.scattered.delaunay._MOST_IN_A_BOX", box)
    x, y = np.random.default_rng(0).random((2, count)) ** 2
    triangles = terrain.fit_points(x, y, x).triangles
    assert as_set(triangles) == as_set(Delaunay(np.c_[x, y]).simplices)
    assert (triangles == terrain.fit_points(x, y, x, threads=1).triangles).all()


@given(seed=st.integers(0, 10**6), box=st.sampled_from([3, 30, 200]), share=st.sampled_from([0.3, 0.9, 1]))
def test_boxes_of_a_lattice_join_without_gap_or_overlap(seed, box, share):
    points = np.mgrid[:30, :30].reshape(2, -1).T
    points = points[np.random.default_rng(seed).random(900) < share]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("terrain.scattered.delaunay._MOST_IN_A_BOX", box)
        corners = points[terrain.fit_points(*points.T, points[:, 0]).triangles]
    assert len(corners) == len(Delaunay(points).simplices)
    assert np.linalg.det(corners[:, 1:] - corners[:, :1]).sum() / 2 == pytest.approx(ConvexHull(points).volume)


def test_many_queries_in_random_order():
    x, y = scatter(45_000)
    surface = terrain.fit_points(x, y, x - 2 * y)
    qx, qy = np.random.default_rng(5).uniform(-0.1, 1, (2, 600_000))
    qx[7] = np.nan
    np.testing.assert_allclose(surface(qx, qy), np.where(np.minimum(qx, qy) < 0, np.nan, qx - 2 * qy), atol=1e-9)


@pytest.mark.parametrize("element", ["powell-sabin", "alfeld-barnhill"])
def test_order_does_not_matter_and_repeats_are_averaged(element):
    x, y = np.c_[LATTICE, (3, 4)]
    z = np.r_[hills(*LATTICE), hills(3, 4) + 2]
    results = []
    for seed in range(3):
        order = np.random.default_rng(seed).permutation(65)
        with pytest.warns(TerrainWarning, match="1 of 65"):
            surface = terrain.fit_points(x[order], y[order], z[order], element=element)
        results.append(np.array([surface(*FINE), *surface.hessian(*FINE)]))
    assert (results[0] == results[1]).all() and (results[0] == results[2]).all()
    assert surface(3, 4) == pytest.approx(hills(3, 4) + 1)


def test_a_point_on_an_edge_gets_one_answer_whatever_came_before():
    surface = terrain.fit_points(*LATTICE, hills(*LATTICE))
    order = np.random.default_rng(0).permutation(FINE.shape[1])
    assert (np.array(surface.hessian(*FINE))[:, order] == surface.hessian(*FINE[:, order])).all()


@given(seed=st.integers(0, 10**6), offset=st.sampled_from([0, 5e6]))
def test_the_hull_has_values_and_just_beyond_it_has_none(seed, offset):
    points = np.random.default_rng(seed).random((300, 2)) * 100
    ends = points[ConvexHull(points).simplices] + offset
    surface = terrain.fit_points(*(points + offset).T, points[:, 0])
    share = np.linspace(0, 1, 14)[:, None, None]
    on_hull = (ends[:, 0] + share * (ends[:, 1] - ends[:, 0])).reshape(-1, 2)
    np.testing.assert_allclose(surface(*on_hull.T), on_hull[:, 0] - offset, atol=1e-6)
    assert np.isnan(surface(*(on_hull + 1e-6 * (on_hull - offset - 50)).T)).all()


@pytest.mark.parametrize("offset", [0, 5e6])
def test_a_turned_lattice_has_no_slivers_on_its_outline(offset):
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    surface = terrain.fit_points(*(turn @ LATTICE + offset), hills(*LATTICE))
    assert len(surface.triangles) == 2 * 7 * 7
    assert np.abs(surface.gradient(*(turn @ FINE + offset))).max() < 20


def test_large_offsets_cost_no_accuracy():
    near, far = (terrain.fit_points(100 * X + e, 100 * Y + n, hills(X, Y)) for e, n in ((0, 0), (5e5, 9e6)))
    assert_agree(far(100 * QX + 5e5, 100 * QY + 9e6), near(100 * QX, 100 * QY), atol=1e-8)


def test_odd_queries():
    surface = terrain.fit_points(X, Y, hills(X, Y))
    assert np.isnan(surface.hessian([np.nan, np.inf, 1e300, 0.5], [0.5, 0.5, 0.5, -np.inf])).all()
    assert surface([], []).shape == (0,) and surface.basis([], []).shape == (0, 600)
    axis = np.linspace(0, 1, 1100)
    assert (surface(axis, axis[:, None])[::100] == surface(axis, axis[::100, None])).all()


def test_clusters_are_neither_bridged_nor_bent_by_each_other():
    x, y, z = np.r_[10 * X, 10 * X + 1000], np.r_[10 * Y, 10 * Y], np.r_[X, 500 - Y]
    for gradients in ("min-bending", "least-squares", "chui-he"):
        surface = terrain.fit_points(x, y, z, max_edge=20, gradients=gradients)
        assert np.isnan(surface(np.linspace(10.01, 999.99, 50), 5)).all()
        np.testing.assert_allclose(surface(10 * QX + [[0], [1000]], 10 * QY), [QX, 500 - QY], atol=1e-9)


@pytest.mark.parametrize("gradients", ["min-bending", "least-squares", "chui-he"])
@pytest.mark.parametrize("element", ["powell-sabin", "alfeld-barnhill"])
@pytest.mark.parametrize("bend", [1e-3, 1e-9, -1e-9])
def test_almost_collinear_noisy_points_on_the_hull_raise_no_spike(gradients, element, bend):
    x, y = np.c_[LATTICE, [[0, 3.5, 7], [-1, bend - 1, -1]]]
    surface = terrain.fit_points(x, y, np.r_[np.zeros(64), 0.1, -0.1, 0.1], gradients=gradients, element=element)
    across = np.r_[-1 + np.linspace(-1, 1, 21) * bend, np.linspace(-1, 1, 21)]
    assert np.nanmax(np.abs(surface(np.linspace(0, 7, 141), across[:, None]))) < 0.3


def test_a_users_triangles_may_have_holes_bays_and_either_winding():
    triangles = Delaunay(np.c_[X, Y]).simplices
    cx, cy = X[triangles].mean(axis=1), Y[triangles].mean(axis=1)
    triangles = triangles[(np.hypot(cx - 0.3, cy - 0.5) > 0.15) & ((cx < 0.6) | (abs(cy - 0.5) > 0.15))]
    is_inside = Triangulation(X, Y, triangles).get_trifinder()(QX, QY) >= 0
    triangles[::2] = triangles[::2, ::-1]
    surface = terrain.fit_points(X, Y, X - 2 * Y, triangles=triangles)
    assert as_set(surface.triangles) == as_set(triangles)
    np.testing.assert_allclose(surface(QX, QY), np.where(is_inside, QX - 2 * QY, np.nan), atol=1e-12)


@pytest.mark.filterwarnings("ignore:The surface swings")
def test_nodes_keep_the_order_and_the_numbers_of_the_input():
    z = np.ma.masked_array(hills(X, Y), np.arange(200) == 7)
    z[3] = np.nan
    with pytest.warns(TerrainWarning, match="Skipped 2 of 200"):
        nodes = terrain.fit_points(X, Y, z, gradients=(X, Y)).nodes
    rows = np.delete(np.arange(200), [3, 7])
    np.testing.assert_array_equal([nodes.node, nodes.x, nodes.elevation, nodes.dzdy], [rows, X[rows], z[rows], Y[rows]])


def test_a_missing_height_voids_the_users_triangles_that_touch_it():
    with pytest.warns(TerrainWarning, match="Skipped 1"):
        surface = terrain.fit_points([0, 1, 0, 1], [0, 0, 1, 1], [1, 1, 1, np.nan], triangles=[[0, 1, 2], [1, 2, 3]])
    np.testing.assert_array_equal(surface([0.2, 0.8], [0.2, 0.8]), [1, np.nan])


def test_degrees_are_triangulated_in_metres_and_differentiated_per_degree():
    lon, lat = 10 + X / 50, 59.995 + Y / 100
    geod = Geod(ellps="WGS84")
    east, north = geod.inv(0, 60, 1e-3, 60)[2] * 1e3, geod.inv(0, 59.9995, 0, 60.0005)[2] * 1e3
    degrees = terrain.fit_points(lon, lat, hills(X, Y), crs="EPSG:4326+3855", max_edge=150)
    metres = terrain.fit_points(lon * east, lat * north, hills(X, Y), max_edge=150)
    assert as_set(degrees.triangles) == as_set(metres.triangles)
    at = 10 + QX / 50, 59.995 + QY / 100
    expected = np.multiply(metres.gradient(at[0] * east, at[1] * north), [[east], [north]])
    assert_agree(pickle.loads(pickle.dumps(degrees)).gradient(*at), expected, least_valid=0.3, atol=1e-3)


@pytest.mark.parametrize(("west", "lowest", "bounds"), [(179.5, -180, 179.5), (-0.5, 0, -0.5), (245, 0, 245)])
def test_longitudes_in_either_convention(west, lowest, bounds):
    surface = terrain.fit_points((west + X - lowest) % 360 + lowest, Y, X + Y, crs=4326)
    assert surface.bounds == (bounds, 0, bounds + 1, 1)
    for start in (-180, 0):
        np.testing.assert_allclose(surface((west + QX - start) % 360 + start, QY), QX + QY, atol=1e-9)


def test_points_round_the_globe_keep_both_ends():
    lon, lat = np.mgrid[-180:181:30, -90:91:30]
    surface = terrain.fit_points(lon, lat, lat / 2, crs=4326)
    np.testing.assert_allclose(surface([-180, -170, 170, 180, 350], 10), 5)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (([], [], []), "at least three"),
        (([0, 1], [0, 1], [0, 1]), "at least three"),
        (([1, 1, 1], [2, 2, 2], [0, 1, 2]), "at least three"),
        (([0, 1, 0], [0, 0, 1], [0, 1, np.nan]), "at least three"),
        ((X[:50], np.zeros(50), Y[:50]), "one line"),
        ((X[:50] + 5e5, 0.3 * X[:50] + 4e6, Y[:50]), "one line"),
        ((X, Y, X[1:]), "one shape"),
        ((X, Y, ["high"] * 200), "z must be"),
    ],
)
def test_bad_points_are_refused(points, message):
    with pytest.raises(InputError, match=message):
        terrain.fit_points(*points)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"element": "sibson"}, OptionError, "grids only"),
        ({"element": "cubic"}, OptionError, "choose from powell-sabin"),
        ({"gradients": "horn"}, OptionError, "choose from min-bending"),
        ({"gradients": (X,)}, OptionError, "dzdx, dzdy"),
        ({"gradients": (X, Y[1:])}, InputError, "dzdy must have"),
        ({"gradients": (X * np.nan, Y)}, InputError, "index 0"),
        ({"adjuster": "han-schumaker"}, OptionError, "fit_monotone"),
        ({"adjuster": "bounded", "element": "alfeld-barnhill"}, OptionError, "cannot keep"),
        ({"adjuster": "bounded", "element": "nielson"}, OptionError, "cannot keep"),
        ({"max_edge": np.nan}, OptionError, "positive"),
        ({"max_edge": 1e-6}, OptionError, "leaves no triangle"),
        ({"triangles": [0, 1, 2]}, InputError, "shape"),
        ({"triangles": [[0, 1, 200]]}, InputError, "names point 200"),
        ({"triangles": [[0, 1, 1]]}, InputError, "has an area"),
        ({"triangles": [[0, 1, 2], [2, 1, 0]]}, InputError, "0, 1, 2 overlaps"),
        ({"normal_derivatives": X}, InputError, "one for each row"),
        ({"normal_derivatives": X, "element": "linear"}, OptionError, "need the element"),
        ({"crs": 4326}, InputError, "longitude first"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        terrain.fit_points(100 * X, 100 * Y, X, **options)
