"""Both elements on rasters, and surfaces from lines, through the public map functions."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import terrain
from terrain.transfinite import Line, alfeld_barnhill, mangeron, nielson
from tests.transfinite.analytic import RandomPolynomial, lines_on, ribbons_on, terms_of

BOTH = ["alfeld-barnhill", "nielson"]
STEPS = np.arange(12.0)
AXES = {
    "square": (10 * STEPS, -10 * STEPS),
    "oblong": (30 * STEPS, 4 * STEPS),
    "uneven": (10 * STEPS + 3 * np.sin(2 * STEPS), -7 * STEPS - 0.3 * STEPS**2),
}


def raster(z, x, y):
    return xr.DataArray(z, coords={"y": y, "x": x}, dims=("y", "x"))


def between(axis, share):
    return axis[:-1] + share * np.diff(axis)


@pytest.mark.parametrize("axes", AXES)
@pytest.mark.parametrize(("element", "continuous"), [("alfeld-barnhill", 6), ("nielson", 1)])
def test_continuity_across_cell_edges_diagonals_and_nodes(axes, element, continuous):
    x, y = AXES[axes]
    surface = terrain.fit(raster(np.random.default_rng(0).normal(size=(12, 12)), x, y), element=element)
    jumps = []
    for u, v in ((0, 0.3), (0.3, 0), (0.3, 0.3), (0.3, 0.7), (0, 0)):
        at_x, at_y = np.meshgrid(between(x, u), between(y, v))
        first, second = (terms_of(surface, at_x + 1e-8 * side, at_y + 3e-8 * side) for side in (1, -1))
        jumps.append(np.abs(first - second).max(axis=(1, 2)))
    assert (np.max(jumps, axis=0)[:continuous] < 1e-6).all()
    assert (np.max(jumps, axis=0)[continuous:3] > 1e-3).all()


@pytest.mark.parametrize("element", BOTH)
@pytest.mark.parametrize("axes", AXES)
def test_cubics_are_exact_away_from_the_border(element, axes):
    (x, y), f = AXES[axes], RandomPolynomial(3, size=100)
    surface = terrain.fit(raster(f(x, y[:, None]), x, y), element=element)
    points = np.meshgrid(np.linspace(x[2], x[-3], 29), np.linspace(y[2], y[-3], 22))
    assert_allclose(terms_of(surface, *points), f.terms(*points), rtol=0, atol=1e-10)


@pytest.mark.parametrize("element", BOTH)
def test_a_high_float32_plane_is_exact_up_to_a_void(element):
    x, y = AXES["square"]
    z = (8000 + x / 4 - y[:, None] / 2).astype(np.float32)
    z[5, 6] = z[0, 0] = np.nan
    fine = terrain.resample(raster(z, x, y), scale=3, element=element)
    void = np.isnan(z).repeat(3, axis=0).repeat(3, axis=1)
    assert fine.dtype == np.float32
    assert_allclose(fine, np.where(void, np.nan, 8000 + fine.x.values / 4 - fine.y.values[:, None] / 2), rtol=2e-7)
    curvature = terrain.curvature(raster(z, x, y), scale=3, element=element)
    assert_allclose(curvature, np.where(void, np.nan, 0), atol=1e-7)


def test_curvature_maps_are_the_elements_own_and_float32_agrees():
    x, y = AXES["square"]
    z = np.round(3000 + 5 * np.random.default_rng(1).normal(size=(12, 12)))
    # An odd scale puts pixel centres on nodes, edges and diagonals.
    double, single = (
        terrain.curvature(raster(z.astype(dtype), x, y), kind="gaussian", scale=3, element="alfeld-barnhill")
        for dtype in (np.float64, np.float32)
    )
    surface = terrain.fit(raster(z, x, y), element="alfeld-barnhill")
    _, p, q, r, s, t = terms_of(surface, *np.meshgrid(double.x, double.y))
    assert_allclose(double, (r * t - s * s) / (1 + p * p + q * q) ** 2, rtol=0, atol=1e-11, equal_nan=False)
    assert_allclose(single, double, rtol=0, atol=1e-4 * float(np.abs(double).max()))


@pytest.mark.parametrize("element", BOTH)
@pytest.mark.parametrize("adjuster", ["bounded", "han-schumaker"])
def test_adjusters_are_refused(element, adjuster):
    with pytest.raises(terrain.OptionError, match=element):
        terrain.resample(raster(np.zeros((12, 12)), *AXES["square"]), scale=2, element=element, adjuster=adjuster)


def test_maps_of_a_network():
    def f(x, y):
        return 100 + 0.1 * x - 0.001 * y**2

    lines = [Line((0, y), (100, y), f) for y in (0, 30, 80)] + [Line((x, 0), (x, 80), f) for x in (0, 13, 100)]
    surface = mangeron(lines)
    maps = terrain.derive(surface, ["elevation", "slope"], resolution=2)
    x, y = np.meshgrid(maps.x, maps.y)
    assert x.shape == (40, 50)
    assert_allclose(maps.elevation, f(x, y), rtol=1e-12)
    assert_allclose(maps.slope, np.degrees(np.arctan(np.hypot(0.1, 0.002 * y))), rtol=1e-6)
    assert terrain.hillshade(surface).min() > 0


@pytest.mark.parametrize("blend", [nielson, alfeld_barnhill])
def test_maps_of_a_triangle(blend):
    corners, dome = [(0, 0), (40.2, 0), (0, 40.2)], RandomPolynomial(2)
    dome.c = np.array([[0, 0, -0.01], [0, 0, 0], [-0.01, 0, 0]])
    surface = blend((lines_on if blend is nielson else ribbons_on)(dome, corners))
    curvature = terrain.curvature(surface, kind="plan", resolution=1, bounds=(0, 0, 40, 40))
    x, y = np.meshgrid(curvature.x, curvature.y)
    assert_allclose(curvature, np.where(x + y < 40.2, 1 / np.hypot(x, y), np.nan), rtol=1e-6)


@pytest.mark.parametrize("blend", [mangeron, nielson, alfeld_barnhill])
def test_no_point_inside(blend):
    corners = [(0, 5), (5, 0), (10, 5), (5, 10)][: 4 if blend is mangeron else 3]
    surface = blend(ribbons_on(RandomPolynomial(2), corners))
    assert np.isnan(terms_of(surface, 0.5, 0.5)).all()
    assert terms_of(surface, [], []).shape == (6, 0)
