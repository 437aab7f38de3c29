import numpy as np
import pytest

from benchmarks.point_accuracy import errors, survey, thinned_dems
from tests.shared_data import needs_data

pytestmark = needs_data


def test_the_default_beats_linear_interpolation_on_dems():
    results = [errors(known, held_out[::8], {"default": {}}) for _, known, held_out in thinned_dems(side=400)]
    assert np.exp(np.mean([np.log(result["default"]) for result in results])) <= 0.87


@pytest.mark.parametrize(("name", "limit"), [("Baja soundings", 1.07), ("Autzen lidar", 0.87)])
def test_the_default_copes_with_noisy_surveys(name, limit):
    assert errors(*survey(name), {"default": {}})["default"] <= limit
