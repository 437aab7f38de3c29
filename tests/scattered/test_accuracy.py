import numpy as np
import pytest

from benchmarks.point_accuracy import PEER, errors, survey, thinned_dems
from tests.shared_data import needs_data

pytestmark = needs_data


def test_the_default_is_as_accurate_as_clough_tocher():
    results = [errors(known, held_out, {"default": {}}) for _, known, held_out in thinned_dems(side=300)]
    assert np.exp(np.mean([np.log(result["default"] / result[PEER]) for result in results])) <= 1.01


@pytest.mark.parametrize(("name", "limit"), [("Baja soundings", 1.1), ("Autzen lidar", 1.0)])
def test_bounded_copes_with_noisy_surveys(name, limit):
    assert errors(*survey(name), {"bounded": {"adjuster": "bounded"}})["bounded"] < limit
