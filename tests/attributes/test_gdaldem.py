"""With Horn's rule and map distances, our maps are gdaldem's."""

import shutil
import subprocess

import numpy as np
import pytest

import terrain
from tests.shared_data import DATA, needs_data

PROJECTED = ["bigtujunga_30m_int16", "columbia_alaska_100m_coast", "mackay_30m_pixel_is_point"]
PROJECTED += ["oso_lidar_6ft_feet", "slovenia_lidar_1m"]


pytestmark = pytest.mark.skipif(not shutil.which("gdaldem"), reason="gdaldem is not installed")


@needs_data
@pytest.mark.parametrize("name", [*(f"{name}.tif" for name in PROJECTED), "antarctica_bedmap_5km.nc"])
def test_on_public_dems(name, tmp_path):
    assert_same_as_gdaldem(DATA / "dems" / name, tmp_path)


def test_on_the_example_dem(example, tmp_path):
    # gdaldem needs square pixels in the unit of the heights.
    terrain.write(terrain.resample(example, crs="utm", resolution=90), tmp_path / "dem.tif")
    assert_same_as_gdaldem(tmp_path / "dem.tif", tmp_path)


def largest_difference(ours, theirs):
    """Over all that gdaldem gives, which leaves out the rims."""
    is_given = np.isfinite(theirs)
    assert is_given.mean() > 0.3
    return np.abs(ours.values - theirs)[is_given].max()


def assert_same_as_gdaldem(path, tmp_path):
    options = {"gradients": "horn", "distances": "map"}

    def gdaldem(*arguments):
        # Newer versions take a scale from the CRS, unless they are given one.
        scale = ["-s", "1"] if arguments[0] in ("slope", "hillshade") else []
        subprocess.run(["gdaldem", *arguments, *scale, "-q", path, tmp_path / "gdal.tif"], check=True)
        return terrain.read(tmp_path / "gdal.tif").values

    slope = gdaldem("slope")
    assert largest_difference(terrain.slope(path, **options), slope) < 0.01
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
        (["-combined", "-az", "100", "-alt", "20"], {"combined": True, "azimuth": 100, "altitude": 20}),
        (["-igor", "-az", "200", "-z", "2"], {"igor": True, "azimuth": 200, "exaggeration": 2}),
    ]:
        assert largest_difference(terrain.hillshade(path, **light, **options), gdaldem("hillshade", *flags)) <= 1

    from_east = terrain.aspect(path, trigonometric=True, **options).values
    turn = np.abs(from_east - gdaldem("aspect", "-trigonometric"))[is_sloping]
    assert np.minimum(turn, 360 - turn).max() < 0.01
    by_parabolas = terrain.slope(path, gradients="zevenbergen-thorne", distances="map")
    assert largest_difference(by_parabolas, gdaldem("slope", "-alg", "ZevenbergenThorne")) < 0.01
    # gdaldem sums eight whole heights in float32.
    last_digit = np.spacing(np.float32(8 * np.abs(heights).max()))
    for ours, arguments in [
        (terrain.tpi(path), ["TPI"]),
        (terrain.tri(path), ["TRI", "-alg", "Riley"]),
        (terrain.tri(path, algorithm="wilson"), ["TRI", "-alg", "Wilson"]),
        (terrain.roughness(path), ["roughness"]),
    ]:
        assert largest_difference(ours, gdaldem(*arguments)) <= last_digit / 2
