"""With Horn's rule and map distances, our maps are gdaldem's."""

import shutil
import subprocess

import numpy as np
import pytest

import terrain
from tests.shared_data import DATA, needs_data

PROJECTED = ["bigtujunga_30m_int16", "columbia_alaska_100m_coast", "mackay_30m_pixel_is_point"]
PROJECTED += ["oso_lidar_6ft_feet", "slovenia_lidar_1m"]


@needs_data
@pytest.mark.skipif(not shutil.which("gdaldem"), reason="gdaldem is not installed")
@pytest.mark.parametrize("name", [*(f"{name}.tif" for name in PROJECTED), "antarctica_bedmap_5km.nc"])
def test_against_gdaldem(name, tmp_path):
    path, options = DATA / "dems" / name, {"gradients": "horn", "distances": "map"}

    def gdaldem(*arguments):
        subprocess.run(["gdaldem", *arguments, "-q", path, tmp_path / "gdal.tif"], check=True)
        return terrain.read(tmp_path / "gdal.tif").values

    slope = gdaldem("slope")
    assert np.nanmax(np.abs(terrain.slope(path, **options).values - slope)) < 0.01
    # gdaldem sums whole heights in float32, which turns its aspect where they are large and differ little.
    heights = terrain.read(path)
    rounding = np.spacing(4 * np.abs(heights.values)) / (8 * abs(float(heights.x[1] - heights.x[0])))
    is_sloping = np.tan(np.radians(slope)) > np.maximum(3 * rounding / np.radians(0.01), 0.01)
    turn = np.abs(terrain.aspect(path, **options).values - gdaldem("aspect"))[is_sloping]
    assert turn.size > 0.1 * slope.size
    assert np.minimum(turn, 360 - turn).max() < 0.01
    for flags, light in [
        ([], {}),
        (["-multidirectional"], {"multidirectional": True}),
        (["-az", "100", "-alt", "20", "-z", "3"], {"azimuth": 100, "altitude": 20, "exaggeration": 3}),
    ]:
        assert np.nanmax(np.abs(terrain.hillshade(path, **light, **options).values - gdaldem("hillshade", *flags))) <= 1
