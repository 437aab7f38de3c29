"""A comparison for two of our own results, which numpy would pass if both were void."""

import numpy as np


def assert_agree(found, expected, least_valid=1.0, **tolerances):
    """Equal to within the tolerances, with the same voids, and with at least that share of values."""
    assert np.isfinite(np.asarray(expected)).mean() >= least_valid
    np.testing.assert_allclose(found, expected, **tolerances)
