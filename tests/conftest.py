import pytest
from hypothesis import HealthCheck, settings

import terrain

# The first example of a test may have to compile, so there is no deadline.
settings.register_profile(
    "terrain", max_examples=25, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("terrain")


@pytest.fixture(scope="session")
def example():
    return terrain.example_dem()
