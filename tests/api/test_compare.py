import numpy as np
import pytest

import terrain
from tests.views.ground import plane, raster, square

SIBSON = {"elements": ["sibson"], "gradients": ["quadrature"]}


class Level:
    halo = 0

    def gradients(self, z, x, y):
        return np.zeros_like(z), np.zeros_like(z)


def test_the_errors_on_a_parabola_are_the_known_ones():
    # Halfway between nodes 2 apart, a chord of x² is 1 too high. So is every pixel of the 4 odd columns of 9.
    dem = raster(lambda x, y: x**2, np.arange(9.0), np.arange(9.0))
    table = terrain.compare(dem, elements=["linear", "sibson"], gradients=["quadrature"], adjusters=[None])
    assert table.element.tolist() == ["sibson", "linear"]
    assert table.attrs == {"units": "m", "held_out": 81 - 25}
    scores = table[["rmse", "mae", "max_error", "overshoot"]]
    np.testing.assert_allclose(scores, [[0, 0, 0, 0], [np.sqrt(36 / 56), 36 / 56, 1, 0]], atol=1e-5)


def test_the_overshoot_at_a_cliff_is_that_of_the_surface():
    cliff = square(lambda x, y: np.where(x < 200, 0, 100))
    table = terrain.compare(cliff, **SIBSON, adjusters=[None, "bounded"])
    ditch = -terrain.fit(cliff[::2, ::2], gradients="quadrature")(cliff.x, 195).min()
    assert ditch > 5
    assert dict(zip(table.adjuster, table.overshoot, strict=True)) == pytest.approx({None: ditch, "bounded": 0})


def test_a_users_estimator_is_ranked_and_voids_are_not_scored():
    dem = square(lambda x, y: np.where(np.hypot(x - 200, y - 200) < 50, np.nan, 50 * np.sin(x / 60) + y))
    mine = Level()
    table = terrain.compare(dem, elements="sibson", gradients=[mine, "quadrature"], adjusters=[None])
    assert table.gradients.tolist() == ["quadrature", mine]
    assert 0 < 5 * table.rmse[1] < table.rmse[2]


def test_every_row_of_the_full_table_can_be_fitted(example):
    dem = example[100:140, 100:140]
    table = terrain.compare(dem)
    assert set(table.element) == {"sibson", "powell-sabin", "alfeld-barnhill", "nielson", "linear"}
    assert set(table.adjuster) == {None, "bounded", "han-schumaker"}
    assert (np.diff(table.rmse) > -1e-3).all() and table.element.iloc[-1] == "linear"
    for method in table[["element", "gradients", "adjuster"]].to_dict("records"):
        assert f"element={method['element']}" in repr(terrain.fit(dem, **method))


@pytest.mark.parametrize(
    ("dem", "options", "cause"),
    [
        (square(plane)[:2], {}, "too few"),
        (square(lambda x, y: np.nan), {}, "void"),
        (square(plane), {"elements": ["sibson", "nope"]}, "nope"),
        (square(plane), {"adjusters": []}, "nothing to compare"),
    ],
)
def test_refusals(dem, options, cause):
    with pytest.raises(terrain.TerrainError, match=cause):
        terrain.compare(dem, **SIBSON | options)
