"""What point files say of their numbers."""

import struct

import numpy as np
import pytest
from pyproj import CRS, Transformer

import terrain
from terrain import InputError, OptionError, TerrainWarning
from tests.cli.running import call
from tests.shared_data import DATA, needs_data

laspy = pytest.importorskip("laspy")

EAST, NORTH = np.random.default_rng(0).uniform(0, 200, (2, 400))
RISE = 100 + 0.1 * EAST
US_FOOT = 1200 / 3937
TEN_PERCENT = pytest.approx(5.71, abs=0.01)
UTM = {1024: 1, 3072: 26910}


def write_las(path, x, y, z, keys=None, classes=2, wkt=None, wkt_counts=False):
    """Keys whose values are floats go in the record of doubles."""
    header = laspy.LasHeader(version="1.4", point_format=1)
    header.offsets, header.scales = [x.min(), y.min(), 0], [1e-3] * 3
    entries, doubles = [], []
    for key, value in (keys or {}).items():
        entries += [key, 34736, 1, len(doubles)] if isinstance(value, float) else [key, 0, 1, value]
        doubles += [value] * isinstance(value, float)
    directory = [1, 1, 0, len(entries) // 4 + 1, *entries, 0, 0, 0, 0]
    records = {
        34735: keys and struct.pack(f"<{len(directory)}H", *directory),
        34736: struct.pack(f"<{len(doubles)}d", *doubles),
        2112: wkt and wkt.encode() + b"\0",
    }
    header.vlrs.extend(laspy.VLR("LASF_Projection", number, "", data) for number, data in records.items() if data)
    header.global_encoding.wkt = wkt_counts
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z, cloud.classification = x, y, z, np.broadcast_to(classes, x.shape)
    cloud.write(path)
    return path


def gridded(path, attribute, options=""):
    call(f"grid {path} {path}.tif --attribute {attribute} {options} --overwrite")
    return terrain.read(f"{path}.tif")


def slope_by_command_and_python(path):
    points = terrain.read_points(path)
    surface = terrain.fit_points(*points, crs=points.crs, z_unit=points.z_unit)
    return [float(gridded(path, "slope").median()), float(terrain.slope(surface).median())]


@pytest.mark.parametrize(
    ("header", "per_metre"), [("x,y,Elevation (ft)", 1), ("Easting (ft),Northing (ft),Elevation (ft)", 1 / 0.3048)]
)
def test_the_units_in_a_header_count(header, per_metre, tmp_path):
    columns = np.c_[(EAST + 1000) * per_metre, (NORTH + 1000) * per_metre, RISE / 0.3048]
    np.savetxt(path := tmp_path / "points.csv", columns, delimiter=",", header=header, comments="")
    assert slope_by_command_and_python(path) == [TEN_PERCENT] * 2
    assert gridded(path, "elevation").attrs["units"] == "ft"


def test_a_header_that_contradicts_the_crs_is_named_in_a_warning(tmp_path):
    (path := tmp_path / "points.csv").write_text("x (ft),y (ft),z\n500000,4000000,1\n")
    with pytest.warns(TerrainWarning, match="gives x and y in ft"):
        terrain.read_points(path, crs=32610)


def test_z_unit_outranks_a_vertical_crs_and_is_checked():
    surface = terrain.fit_points(EAST + 5e5, NORTH + 4e6, RISE / 0.3048, crs="EPSG:26910+5703", z_unit="ft")
    assert float(terrain.slope(surface).median()) == TEN_PERCENT
    with pytest.raises(OptionError, match="z_unit"):
        terrain.fit_points(EAST, NORTH, RISE, z_unit="cubit")


def test_soundings_under_a_crs_of_depths(tmp_path):
    columns = np.c_[EAST + 5e5, NORTH + 4e6, RISE]
    np.savetxt(path := tmp_path / "points.csv", columns, delimiter=",", header="x,y,depth", comments="")
    assert float(gridded(path, "aspect", "--src-crs EPSG:32610+5866").median()) == pytest.approx(90, abs=0.01)
    assert gridded(path, "elevation", "--src-crs EPSG:32610+5866").name == "depth"


TRANSVERSE_MERCATOR = {1024: 1, 2048: 4269, 3072: 32767, 3074: 32767, 3075: 1, 3076: 9001}
TRANSVERSE_MERCATOR |= {3080: -123.0, 3081: 0.0, 3082: 500000.0, 3083: 0.0, 3092: 0.9996}


@pytest.mark.parametrize(
    ("keys", "xy_unit", "z_unit"),
    [
        (UTM | {3076: 9003}, US_FOOT, US_FOOT),
        (UTM | {3076: 9002, 4099: 9001}, 0.3048, 1),
        (UTM | {4096: 6360}, 1, US_FOOT),
        (UTM | {4096: 5703, 4099: 9003}, 1, US_FOOT),
        (UTM | {4096: 5103, 4099: 9002}, 1, 0.3048),
        (UTM | {4096: 32767, 4099: 9003}, 1, US_FOOT),
        ({3072: 26910, 2048: 4269}, 1, 1),
        ({1024: 1, 2048: 4269, 3072: 32767, 3074: 16010, 3076: 9001}, 1, 1),
        (TRANSVERSE_MERCATOR, 1, 1),
    ],
    ids=str,
)
def test_every_geotiff_key_counts(keys, xy_unit, z_unit, tmp_path):
    path = write_las(tmp_path / "a.las", (EAST + 5e5) / xy_unit, (NORTH + 4e6) / xy_unit, RISE / z_unit, keys)
    assert slope_by_command_and_python(path) == [TEN_PERCENT] * 2
    points = terrain.read_points(path)
    place = Transformer.from_crs(points.crs, 26910, always_xy=True).transform(points.x[0], points.y[0])
    assert place == pytest.approx((EAST[0] + 5e5, NORTH[0] + 4e6), abs=0.01)


@pytest.mark.parametrize(("keys", "xy_unit"), [({4096: 6360}, 1), ({3076: 9003}, US_FOOT)], ids=str)
def test_units_count_without_a_crs(keys, xy_unit, tmp_path):
    path = write_las(tmp_path / "a.las", (EAST + 1000) / xy_unit, (NORTH + 1000) / xy_unit, RISE / US_FOOT, keys)
    assert slope_by_command_and_python(path) == [TEN_PERCENT] * 2


def test_depths_in_a_las_file_survive_another_horizontal_crs(tmp_path):
    path = write_las(tmp_path / "a.las", EAST + 5e5, NORTH + 4e6, RISE, UTM | {4096: 5866})
    for options in ("", "--src-crs EPSG:32610"):
        assert float(gridded(path, "aspect", options).median()) == pytest.approx(90, abs=0.1)


@pytest.mark.parametrize(("wkt_counts", "code"), [(True, 32611), (False, 26910)])
def test_the_header_says_whether_wkt_or_keys_count(wkt_counts, code, tmp_path):
    path = write_las(tmp_path / "a.las", EAST, NORTH, RISE, UTM, wkt=CRS(32611).to_wkt(), wkt_counts=wkt_counts)
    assert terrain.read_points(path).crs.to_epsg() == code


@pytest.mark.parametrize("statement", [{"keys": {3072: 1234}}, {"wkt": "PROJCS[broken"}], ids=str)
def test_a_crs_that_makes_no_sense_is_named_in_a_warning(statement, tmp_path):
    with pytest.warns(TerrainWarning, match="cannot be understood"):
        assert terrain.read_points(write_las(tmp_path / "a.las", EAST, NORTH, RISE, **statement)).crs is None


@needs_data
def test_a_metric_code_with_a_key_in_feet():
    points = terrain.read_points(DATA / "reported/mvk-thin.las", classes=2)
    place = Transformer.from_crs(points.crs, 4326, always_xy=True).transform(points.x.mean(), points.y.mean())
    assert place == pytest.approx((-91.1, 33.0), abs=0.06)


def test_noise_is_left_out_unless_it_is_asked_for(tmp_path):
    z = np.r_[-385, 934, 700, RISE[3:]]
    classes = np.r_[7, 18, 18, np.ones(397, int)]
    path = write_las(tmp_path / "a.las", EAST, NORTH, z, classes=classes)
    with pytest.warns(TerrainWarning, match="3 points of noise"):
        heights = terrain.read_points(path).z
    assert (heights.size, heights.min() >= 100, heights.max() <= 120) == (397, True, True)
    assert terrain.read_points(path, classes=[1, 7]).z.min() == -385
    with pytest.raises(InputError, match="only noise"):
        terrain.read_points(write_las(path, EAST, NORTH, z, classes=7))
