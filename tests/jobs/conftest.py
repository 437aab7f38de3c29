import numpy as np
import pytest

import terrain
from tests.dems import dem

WEST, NORTH = 500_000, 4_000_600


def ground(x, y):
    return 500 + 40 * np.sin((x - WEST) / 70) * np.cos((y - NORTH) / 90) + 0.1 * (x - WEST)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder. It holds a DEM with two voids, the same in four tiles, and a survey of that ground."""
    monkeypatch.chdir(tmp_path)
    heights = ground(WEST + 10 * (np.arange(80) + 0.5), NORTH - 10 * (np.arange(60)[:, None] + 0.5)).astype("f4")
    heights[10:13, 20:24] = heights[35:50, 50:60] = np.nan
    whole = dem(heights, crs=32633, west=WEST, north=NORTH)
    terrain.write(whole, "dem.tif")
    (tmp_path / "tiles").mkdir()
    for name, part in {"a": whole[:30, :40], "b": whole[:30, 40:], "c": whole[30:, :40], "d": whole[30:, 40:]}.items():
        terrain.write(part, f"tiles/{name}.tif")
    x, y = np.random.default_rng(0).uniform((WEST, NORTH - 600), (WEST + 800, NORTH), (300, 2)).T
    np.savetxt("survey.csv", np.c_[x, y, ground(x, y)], delimiter=",", header="x,y,z (ft)", comments="")
    return tmp_path
