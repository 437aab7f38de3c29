import numpy as np
import pytest

import terrain
from terrain.accessor import TerrainAccessor
from tests.views.ground import plane, square


def test_calls_chain():
    slope = square(plane).terrain.resample(scale=2).terrain.derive(["elevation"]).terrain.slope(units="percent")
    assert slope.shape == (80, 80)
    np.testing.assert_allclose(slope, 50, rtol=1e-3)


@pytest.mark.parametrize("name", [name for name in vars(TerrainAccessor) if not name.startswith("_")])
def test_each_method_forwards_to_the_function_of_its_name(monkeypatch, name):
    dem, calls = square(plane), []
    monkeypatch.setattr(terrain, name, lambda source, **options: calls.append((source is dem, options)))
    getattr(dem.terrain, name)(option=1)
    assert calls == [(True, {"option": 1})]


def test_a_surface_describes_itself_in_a_line():
    text = repr(square(plane, crs="EPSG:32633").terrain.fit(adjuster="bounded"))
    assert all(words in text for words in ("40 × 40", "sibson", "bounded", "0 to 400", "UTM zone 33N"))
    assert len(text) < 200 and "\n" not in text
