import numpy as np
import pytest
from pyproj import CRS

import terrain
from terrain import InputError, OptionError, TerrainWarning

laspy = pytest.importorskip("laspy")

X, Y, Z = np.random.default_rng(0).integers(0, 10**5, (3, 300)) / 100 + np.array([[5e5], [4e6], [0]])
CLASSES = np.tile([1, 2, 5], 100)
KEPT = np.arange(300) >= 3


@pytest.fixture(params=[("1.2", 3, "las"), ("1.4", 6, "laz")], ids=["las", "laz"])
def cloud(request, tmp_path):
    version, point_format, extension = request.param
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.offsets, header.scales = [5e5, 4e6, 0], [0.01] * 3
    header.add_crs(CRS.from_epsg(32633))
    data = laspy.LasData(header)
    data.x, data.y, data.z, data.classification, data.withheld = X, Y, Z, CLASSES, ~KEPT
    data.write(path := tmp_path / f"cloud.{extension}")
    return path


def test_a_class_comes_with_its_crs_and_without_withheld_points(cloud):
    points, ground = terrain.read_points(cloud, classes=2), KEPT & (CLASSES == 2)
    np.testing.assert_allclose(list(points), [X[ground], Y[ground], Z[ground]], rtol=0, atol=1e-8)
    assert points.crs.to_epsg() == 32633
    assert terrain.read_points(cloud, classes=[1, 2], crs=25833).crs.to_epsg() == 25833


def test_mixing_the_ground_with_other_classes_is_pointed_out(cloud):
    with pytest.warns(TerrainWarning, match="--classes 2"):
        assert terrain.read_points(cloud).z.size == KEPT.sum()


def test_wrong_options(cloud):
    with pytest.raises(InputError, match="its classes are 1, 2, 5"):
        terrain.read_points(cloud, classes=9)
    with pytest.raises(OptionError, match="0 to 255"):
        terrain.read_points(cloud, classes="ground")
    with pytest.raises(OptionError, match="no columns"):
        terrain.read_points(cloud, columns="1,2,3")


@pytest.mark.parametrize("end", [50, 300, -340, -341])
def test_a_truncated_file_is_refused(cloud, end):
    cloud.write_bytes(cloud.read_bytes()[:end])
    with pytest.raises(InputError, match="get a new copy"):
        terrain.read_points(cloud, classes=2)
