import importlib

import numpy as np
import pytest
from affine import Affine
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

import terrain
from terrain import limits
from tests.agreement import assert_agree
from tests.dems import block_means, dem, noise, on_axes, own_pixels, rough_grids, sampled, xy
from tests.strategies.users import Central, Halved


def f1(x, y):
    return (1 + 2 * np.exp(-3 * (9 * np.hypot(x, y) - 6.7))) ** -0.5


def f2(x, y):
    return np.where((x - 0.5) * (y - 0.5) >= 0, np.abs(8 * x - 4) * (8 * y - 4) / 32 + 0.5, 0.5)


def f3(x, y):
    return np.maximum(np.hypot(x, y) - 0.6, 0) ** 4


def f4(x, y):
    return np.exp(-(np.maximum(np.hypot(x, y) - 0.6, 1e-3) ** -2))


# The HS column of Tables 1 to 4, for n = 5, 9, 17, 33, 65. Later entries of F3 show the paper's single precision.
TABLES = {
    f1: (0.1920871, 4.5126766e-2, 6.8091750e-3, 4.4894218e-4, 3.5762787e-5),
    f2: (4.0314794e-2, 2.0008683e-2, 1.0004342e-2, 5.0021708e-3, 1.6135573e-3),
    f3: (3.7271231e-3, 4.2398274e-4, 3.8892031e-5),
    f4: (6.8800766e-3, 1.0934900e-3, 9.5663592e-5, 7.2778203e-6, 4.5681372e-7),
}


@pytest.mark.parametrize("function", TABLES)
def test_han_and_schumakers_tables(function):
    at, errors = np.meshgrid(*[np.linspace(0, 1, 99)] * 2), []
    for n in (5, 9, 17, 33, 65)[: len(TABLES[function])]:
        axis = np.linspace(0, 1, n)
        surface = terrain.fit(on_axes(function, axis, axis[::-1]), gradients="quadrature-4", adjuster="han-schumaker")
        errors.append(np.abs(surface(*at) - function(*at)).max())
    np.testing.assert_allclose(errors, TABLES[function], rtol=0.01)


def cells_of(z, uneven, **method):
    """The surface on 7 × 7 points of each cell, and the cells' corners."""
    rng = np.random.default_rng(0)
    x, y = (
        np.cumsum(rng.uniform(0.2, 3, n)) if uneven else np.arange(n) * k
        for n, k in zip(z.shape[::-1], (1.0, 3.0), strict=True)
    )
    t = np.linspace(0, 1, 7)
    at_x, at_y = (axis[:-1, None] + np.diff(axis)[:, None] * t for axis in (x, y))
    surface = terrain.fit(on_axes(lambda *_: z, x, y), **method)
    return surface(at_x[None, :, None, :], at_y[:, None, :, None]), sliding_window_view(z, (2, 2))


@given(rough_grids(), st.booleans(), st.sampled_from(["sibson", "powell-sabin", "linear"]))
def test_bounded_stays_in_the_range_of_each_cell(z, uneven, element):
    heights, corners = cells_of(z, uneven, adjuster="bounded", element=element)
    is_whole = np.isfinite(corners).all((2, 3))
    assume(is_whole.any())
    assert (heights.max((2, 3)) <= corners.max((2, 3)) + 1e-12)[is_whole].all()
    assert (heights.min((2, 3)) >= corners.min((2, 3)) - 1e-12)[is_whole].all()


@given(rough_grids(), st.sampled_from(["sibson", "powell-sabin"]))
def test_bounded_rims_stay_in_the_range_of_the_valid_pixels_around(z, element):
    source = dem(z.astype(np.float32))
    fine = terrain.resample(source, scale=6, adjuster="bounded", element=element)
    is_valid = np.isfinite(own_pixels(source, fine))
    np.testing.assert_array_equal(np.isfinite(fine), is_valid)
    for sign in (1, -1):
        highest = ndimage.maximum_filter(np.nan_to_num(sign * source.values, nan=-np.inf), 3, mode="nearest")
        assert (sign * fine.values <= own_pixels(source.copy(data=highest), fine))[is_valid].all()


@given(rough_grids(), st.booleans())
def test_han_schumaker_is_monotone_on_each_monotone_cell(z, uneven):
    heights, corners = cells_of(z, uneven, adjuster="han-schumaker")
    for down in (1, -1):
        for across in (1, -1):
            rises = (down * np.diff(corners, axis=2) >= 0).all((2, 3)) & (across * np.diff(corners, axis=3) >= 0).all(
                (2, 3)
            )
            assert (down * np.diff(heights[rises], axis=1) >= -1e-11).all()
            assert (across * np.diff(heights[rises], axis=2) >= -1e-11).all()


@pytest.mark.parametrize("adjuster", ["bounded", "han-schumaker"])
def test_a_cliff_has_no_overshoot_and_level_ground_stays_level(adjuster):
    source = dem(np.tile(np.repeat(np.float32([0, 100]), 4), (6, 1)))
    maps = terrain.derive(source, ["elevation", "aspect"], scale=8, adjuster=adjuster)
    assert (maps.elevation[:, :28] == 0).all()
    assert (maps.elevation[:, 36:] == 100).all()
    assert (np.diff(maps.elevation) >= 0).all()
    assert maps.aspect[:, :28].isnull().all()
    assert terrain.resample(source, scale=8, gradients="quadrature").max() > 100


def test_bounded_keeps_a_plane_between_the_nodes():
    fine = terrain.resample(sampled(lambda x, y: x - 2 * y, (6, 6), Affine.scale(1, -1)), scale=4, adjuster="bounded")
    x, y = xy(fine)
    np.testing.assert_allclose(fine[2:-2, 2:-2], (x - 2 * y)[2:-2, 2:-2], atol=1e-12)


def test_han_schumaker_refuses_what_does_not_fit_in_memory(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 2**28)
    source = dem(np.broadcast_to(np.float32(0), (9000, 9000)))
    with pytest.raises(terrain.TooLargeError, match="bounded"):
        terrain.resample(source, adjuster="han-schumaker", scale=0.01)


def polynomial_fit(z, powers):
    """Least squares on a square of nodes with unit spacing: p, q and the Laplacian."""
    y, x = (axis.ravel() - len(z) // 2 for axis in np.indices(z.shape))
    fitted = dict(zip(powers, np.linalg.lstsq(np.array([x**m * y**n for m, n in powers]).T, z.ravel())[0], strict=True))
    return fitted[1, 0], fitted[0, 1], 2 * (fitted[2, 0] + fitted[0, 2])


def test_estimators_against_their_definitions():
    z = noise((9, 9), dtype=float)
    source = on_axes(lambda *_: z, np.arange(9.0), np.arange(9.0))

    def middle(name):
        maps = terrain.derive(source, ["dzdx", "dzdy", "laplacian_curvature"], gradients=name)
        return maps.to_array().values[:, 4, 4]

    def through(line, first, count, order=1):
        steps = np.arange(first, first + count)
        return np.polynomial.Polynomial.fit(steps, line[4 + steps], count - 1).deriv(order)(0)

    for name, nodes in {"quadrature": (-2, 5), "quadrature-4": (-1, 4), "chui-he": (-1, 3)}.items():
        lines = z[4], z[:, 4]
        expected = [*(through(line, *nodes) for line in lines), sum(through(line, *nodes, 2) for line in lines)]
        np.testing.assert_allclose(middle(name), expected, atol=1e-9)
    cubic = [(m, n) for m in range(4) for n in range(4 - m)]
    np.testing.assert_allclose(middle("florinsky"), polynomial_fit(z[2:7, 2:7], cubic), atol=1e-9)
    np.testing.assert_allclose(middle("horn")[:2], [ndimage.sobel(z, axis)[4, 4] / 8 for axis in (1, 0)])


def test_chui_he_on_an_uneven_grid_is_numpys_second_order_gradient():
    x, y, z = (
        np.cumsum(noise(8, dtype=float) % 3 + 0.1),
        np.cumsum(noise(7, 1, dtype=float) % 2 + 0.1),
        noise((7, 8), dtype=float),
    )
    nodes = terrain.fit(on_axes(lambda *_: z, x, y), gradients="chui-he").nodes
    np.testing.assert_allclose([nodes.dzdy, nodes.dzdx], np.gradient(z, y, x, edge_order=2), atol=1e-9)


@pytest.mark.parametrize("gradients", ["quadrature", "quadrature-4", "chui-he", "horn", "florinsky"])
def test_every_estimator_has_the_hessian_of_a_quadratic_up_to_the_border(gradients):
    source = sampled(lambda x, y: 0.1 * x * x - 0.3 * x * y + 0.2 * y * y, (8, 9), Affine(2, 0, 0, 0, -3, 0))
    surface = terrain.fit(source, gradients=gradients, element="alfeld-barnhill")
    for found, expected in zip(surface.hessian(*xy(source)), (0.2, -0.3, 0.4), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("element", ["sibson", "powell-sabin", "alfeld-barnhill", "linear"])
def test_area_support_keeps_each_pixels_mean(element):
    source = dem(noise((20, 22), voids=0.02, dtype=float))
    surface = terrain.fit(source, support="area", element=element)
    points = terrain.resample(source, scale=12, element=element)
    np.testing.assert_array_equal(np.isnan(block_means(surface(*xy(points)), 12)), source.isnull())
    plain = np.nanstd(block_means(points, 12) - source)
    assert np.nanstd(block_means(surface(*xy(points)), 12) - source) < 0.08 * plain
    for n in (2, 3, 4):
        means = block_means(terrain.resample(surface, scale=n), n)
        np.testing.assert_array_equal(np.isnan(means), source.isnull())
        assert np.nanstd(means - source) < 0.08 * plain


def test_area_support_gives_output_pixels_that_are_means():
    source = terrain.example_dem()[:60, :60].astype(float)
    surface = terrain.fit(source, support="area")
    dense = surface(*xy(terrain.resample(source, scale=24)))
    as_means = np.std(terrain.resample(surface, scale=2).values - block_means(dense, 12))
    assert as_means < 0.5 * np.std(surface(*xy(terrain.resample(source, scale=2))) - block_means(dense, 12))
    np.testing.assert_allclose(terrain.resample(surface, scale=1 / 3), block_means(source, 3), atol=0.1)


def test_smooth_is_a_gaussian_filter_away_from_voids():
    z = noise((40, 44), dtype=float)
    found = terrain.resample(dem(z), smooth=1.5)
    np.testing.assert_allclose(found[6:-6, 6:-6], ndimage.gaussian_filter(z, 1.5)[6:-6, 6:-6], rtol=1e-12)


def test_smooth_cures_terraces():
    source = dem(np.tile(np.round(0.01 * (np.arange(200) * 10 + 5)), (30, 1)).astype(np.int16))
    slope = terrain.slope(source, scale=2, smooth=6)
    assert slope.dtype == np.float32
    np.testing.assert_allclose(slope[:, 50:-50], 0.573, rtol=0.1)


def test_a_users_estimator_and_adjuster():
    source = dem(noise((30, 30), voids=0.05, dtype=float))
    expected = terrain.fit(source, gradients="chui-he").nodes
    found = terrain.fit(source, gradients=Central(), adjuster=Halved()).nodes
    assert_agree(found.dzdy, expected.dzdy / 2, least_valid=0.9, atol=1e-10)
    assert found.attrs["gradients"] == "Central"


def test_a_strategy_from_an_entry_point(tmp_path, monkeypatch):
    (info := tmp_path / "extra-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: extra\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[terrain.gradients]\ncentral = {Central.__module__}:Central\n")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.invalidate_caches()
    source = dem(noise((9, 9), dtype=float))
    assert_agree(terrain.slope(source, gradients="central"), terrain.slope(source, gradients="chui-he"))
    with pytest.raises(terrain.OptionError, match=r"quadrature.*florinsky, central"):
        terrain.slope(source, gradients="centrl")


class WrongShape(Central):
    def gradients(self, z, x, y):
        return np.diff(z), np.diff(z)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"element": "cubic"}, "sibson, powell-sabin"),
        ({"adjuster": "clip"}, "bounded, han-schumaker"),
        ({"support": "cell"}, "point, area"),
        ({"smooth": -1}, "smooth must be"),
        ({"support": "area", "adjuster": "bounded"}, "cannot be combined"),
        ({"element": "alfeld-barnhill", "adjuster": "bounded"}, "cannot be bounded"),
        ({"element": "powell-sabin", "adjuster": "han-schumaker"}, "monotone"),
        ({"gradients": object()}, r"gradients\(\)"),
        ({"gradients": WrongShape()}, "shape of z"),
    ],
)
def test_refusals(method, message):
    with pytest.raises(terrain.OptionError, match=message):
        terrain.slope(dem(noise((5, 5))), **method)
