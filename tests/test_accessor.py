import numpy as np
import pytest

import terrain
from terrain.accessor import TerrainAccessor, _forward
from tests.views.ground import plane, square


def test_calls_chain():
    slope = square(plane).terrain.resample(scale=2).terrain.derive(["elevation"]).terrain.slope(units="percent")
    assert slope.shape == (80, 80)
    np.testing.assert_allclose(slope, 50, rtol=1e-3)


@pytest.mark.parametrize("name", [name for name in vars(TerrainAccessor) if not name.startswith("_")])
def test_each_method_is_the_function_of_its_name(name):
    assert getattr(TerrainAccessor, name).__wrapped__ is getattr(terrain, name)


def test_a_method_passes_on_the_array_and_all_arguments():
    dem = square(plane)
    source, arguments, keywords = _forward(lambda source, *rest, **named: (source, rest, named))(dem.terrain, 1, b=2)
    assert source is dem
    assert (arguments, keywords) == ((1,), {"b": 2})


def test_a_surface_describes_itself_in_a_line():
    text = repr(square(plane, crs="EPSG:32633").terrain.fit(adjuster="bounded"))
    assert all(words in text for words in ("40 × 40", "sibson", "bounded", "0 to 400", "UTM zone 33N"))
    assert len(text) < 200 and "\n" not in text
