"""Undoing the terraces of rounded heights."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import terrain
from benchmarks.repair_accuracy import OURS, STEPS, dems, rounding_errors
from tests.agreement import assert_agree
from tests.dems import dem, noise, on_axes
from tests.shared_data import needs_data
from tests.tiles import cut

ROWS, COLUMNS = np.indices((150, 260))
# Terraces of every width, with wide levels and a few voids among them.
GENTLE = np.round(100 + 2.2 * np.sin(ROWS / 35) * np.cos(COLUMNS / 50) + (COLUMNS / 130) ** 4)
GENTLE[noise(ROWS.shape) > 1065] = np.nan


@given(
    seed=st.integers(0, 10**6),
    step=st.sampled_from([0.1, 1, 25]),
    dtype=st.sampled_from([np.float32, np.float64]),
    voids=st.sampled_from([0, 0.2]),
)
def test_no_height_moves_by_more_than_half_a_step(seed, step, dtype, voids):
    rough = np.cumsum(noise((40, 50), seed) - 1000, axis=1) / 60 * step
    z = (step * np.round((3000 + rough) / step)).astype(dtype)
    z[np.isnan(noise(z.shape, seed + 1, voids))] = np.nan
    moved = terrain.resample(dem(z), rounded_to=step).values.astype(float) - z
    np.testing.assert_array_equal(np.isnan(moved), np.isnan(z))
    assert 0.1 * step < np.nanmax(np.abs(moved)) <= step / 2 * (1 + 1e-9)


@pytest.mark.parametrize("is_even", [True, False])
def test_planes_stay_exact_up_to_voids_and_borders(is_even):
    x = np.arange(60.0) ** (1 if is_even else 1.1)
    plane = on_axes(lambda x, y: 50 + 0.3 * x - 0.2 * y, x, 2 * x).where(np.isfinite(noise((60, 60), voids=0.02)))
    assert_agree(terrain.resample(plane, like=plane, rounded_to=1), plane, least_valid=0.9, atol=1e-9, rtol=0)


@pytest.mark.parametrize("width", [2.3, 5, 9, 15])
def test_even_terraces_become_an_even_slope(width):
    rounded = dem(np.round((0.8 * COLUMNS + 0.6 * ROWS) / width), cell=1)
    slope = terrain.slope(rounded, rounded_to=1, units="percent")[25:-25, 25:-25]
    assert np.abs(slope * width / 100 - 1).max() < 0.15


def test_terraces_as_wide_as_water_are_softened():
    rounded = dem(np.round(COLUMNS / 50), cell=1)
    assert terrain.slope(rounded, rounded_to=1).max() < terrain.slope(rounded).max() / 4


@pytest.mark.parametrize("bank", [0.08, 0.5, 4])
def test_wide_water_stays_level_up_to_its_shore(bank):
    inland = np.hypot(ROWS - 75, COLUMNS - 100) - 40
    z = np.round(200 + bank * np.maximum(inland, 0))
    heights = terrain.resample(dem(z), rounded_to=1).values
    assert (heights[z == 200] == 200).all()
    assert (heights != z).any()


def test_the_unit_of_height_changes_nothing():
    expected = terrain.resample(dem(GENTLE), rounded_to=1) / 4
    assert_agree(terrain.resample(dem(GENTLE / 4), rounded_to=0.25), expected, least_valid=0.99, rtol=1e-12)


def test_chunks_bounds_and_files_do_not_show(tmp_path):
    source = dem(GENTLE)
    whole = terrain.slope(source, rounded_to=1)
    close = {"least_valid": 0.99, "atol": 1e-9}
    assert_agree(terrain.slope(source.chunk(64), rounded_to=1), whole, **close)
    assert_agree(terrain.slope(source, rounded_to=1, bounds=(1000, 700, 1300, 900)), whole[60:80, 100:130], **close)
    (one,) = cut(tmp_path / "one", GENTLE, [0, 150], [0, 260])
    four = cut(tmp_path / "four", GENTLE, [0, 70, 150], [0, 111, 260])
    assert_agree(terrain.slope(four, rounded_to=1), terrain.slope(one, rounded_to=1), **close)


@pytest.mark.parametrize("step", [-1, np.nan, np.inf, "metre"])
def test_a_bad_step_is_refused(step):
    with pytest.raises(terrain.OptionError, match="rounded_to"):
        terrain.slope(dem(GENTLE), rounded_to=step)


@needs_data
def test_slopes_of_rounded_real_dems_beat_horn_s():
    floats = [heights for heights in dems() if np.nanmax(heights % 1) > 0]
    for rises in STEPS:
        assert np.exp(np.mean([np.log(rounding_errors(heights, rises)[OURS]) for heights in floats])) <= 0.72
