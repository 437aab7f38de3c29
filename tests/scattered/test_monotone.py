import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import terrain
from terrain.scattered.monotone import make_monotone
from tests.scattered.reference import scatter


def sigmoid(x, y):
    """F1 of Han and Schumaker."""
    return (1 + 2 * np.exp(-3 * (9 * np.hypot(x, y) - 6.7))) ** -0.5


def algorithm_15(guess, data):
    z = guess.copy()
    for place, height in data.items():
        z[place] = height
    for j, i in sorted(np.ndindex(z.shape), key=sum, reverse=True):
        if (j, i) not in data:
            low = max((height for (b, a), height in data.items() if b <= j and a <= i), default=-np.inf)
            z[j, i] = min(max(z[j, i], low), z[j:, i:].ravel()[1:].min(initial=np.inf))
    return z


@given(st.integers(0, 10**6))
def test_the_sweeps_are_algorithm_15(seed):
    random = np.random.default_rng(seed)
    i, j, guess = random.permutation(9), random.permutation(9), random.normal(8, 5, (9, 9))
    data = {(b, a): float(a + b) for a, b in zip(i, j, strict=True)}
    np.testing.assert_array_equal(make_monotone(guess, i, j, 1.0 * i + j), algorithm_15(guess, data))


@given(seed=st.integers(0, 10**6), rising=st.tuples(st.booleans(), st.booleans()), is_rough=st.booleans())
def test_the_surface_is_monotone_and_passes_through_the_data(seed, rising, is_rough):
    x, y = np.random.default_rng(seed).random((2, 34))
    z = np.floor(3 * x) + np.floor(4 * y) ** 2 if is_rough else sigmoid(x, y)
    sx, sy = np.where(rising, 100, -100)
    surface = terrain.fit_monotone(5e5 + sx * x, 4e6 + sy * y, z, rising=rising)
    np.testing.assert_allclose(surface(5e5 + sx * x, 4e6 + sy * y), z, atol=1e-6)
    axis = np.linspace(-0.1, 1.1, 241)
    heights = surface(5e5 + sx * axis, 4e6 + sy * axis[:, None])
    in_x, in_y = ((axis >= values.min()) & (axis <= values.max()) for values in (x, y))
    assert (np.isfinite(heights) == in_x & in_y[:, None]).all()
    assert min(np.nanmin(np.diff(heights, axis=k)) for k in (0, 1)) > -1e-9


def test_the_error_is_like_the_papers():
    x, y = scatter(34)
    surface = pickle.loads(pickle.dumps(terrain.fit_monotone(x, y, sigmoid(x, y))))
    axis = np.linspace(0, 1, 99)
    assert np.abs(surface(axis, axis[:, None]) - sigmoid(axis, axis[:, None])).max() < 0.35


def test_a_map_of_a_plane_is_exact_and_fills_the_bounding_box():
    x, y = scatter(34)
    heights = terrain.resample(terrain.fit_monotone(x, y, np.float32(x + y)), resolution=0.02)
    assert heights.shape == (50, 50) and heights.dtype == np.float32
    np.testing.assert_allclose(heights, heights.y + heights.x, atol=1e-5)


def test_refusals():
    with pytest.raises(terrain.InputError, match=r"point 1 at \(1, 0\) has z = 5 and point 3 at \(1, 1\) has z = 2"):
        terrain.fit_monotone([0, 1, 0, 1], [0, 0, 1, 1], [0, 5, 1, 2])
    with pytest.raises(terrain.InputError, match="one line"):
        terrain.fit_monotone([0, 1, 2], [0, 2, 4], [0, 1, 2])
    with pytest.raises(terrain.TooLargeError, match="at most 2,000"):
        terrain.fit_monotone(*scatter(2001), np.zeros(2001))
    with pytest.raises(terrain.OptionError, match="pair"):
        terrain.fit_monotone(*scatter(9), np.zeros(9), rising="x")
