"""Several files of points, and the part of a LAS file that is asked for."""

from pathlib import Path

import laspy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS, Transformer

import terrain
from terrain.io.points import las
from tests.cli.running import call
from tests.io.rasters import names_in
from tests.tiles import band_of, part_like

WEST, SOUTH = 500_000, 4_000_000


def cloud(left, count=400, side=100):
    """A square of points, in whole centimetres."""
    x, y = np.random.default_rng(left).uniform(0, side, (2, count)).round(2)
    z = 200 + 5 * np.sin((x + left) / 20) + 0.1 * y
    return np.array([WEST + left + x, SOUTH + y, z.round(2)])


def save_las(name, points, classes=2, crs=32633):
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.offsets = points.min(axis=1).round()
    header.scales = [0.01] * 3
    header.add_crs(CRS(crs))
    file = laspy.LasData(header)
    file.x, file.y, file.z = points
    file.classification = np.broadcast_to(classes, points.shape[1])
    file.write(name)
    return name


def save_text(name, points, header="x,y,z"):
    np.savetxt(name, points.T, "%.4f", ",", header=header, comments="")
    return name


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tiles").mkdir()


@pytest.fixture
def tiles():
    save_las("joined.las", np.hstack([cloud(0), cloud(100)]))
    return [save_las("tiles/a.las", cloud(0)), save_las("tiles/b.las", cloud(100))]


def test_a_list_a_pattern_and_a_folder_hold_all_the_points(tiles):
    Path("tiles/README.txt").write_text("Two tiles")
    for source in (tiles, "tiles/*.las", "tiles"):
        points = terrain.read_points(source)
        assert_allclose(list(points), np.hstack([cloud(0), cloud(100)]), rtol=0, atol=1e-6)
        assert points.crs == CRS(32633)


def test_several_files_give_the_grid_of_one(tiles):
    call("grid joined.las one.tif --res 2")
    call("grid tiles/a.las tiles/b.las two.tif --res 2")
    assert_allclose(band_of("two.tif"), band_of("one.tif"), atol=1e-4)
    call("grid tiles out/ --res 2")
    assert names_in(Path("out")) == ["a.tif", "b.tif"]
    for path in Path("out").iterdir():
        assert 50 <= band_of(path).shape[1] < 60
        assert_array_equal(band_of(path), part_like("two.tif", path))
    before = Path("out/a.tif").stat().st_mtime_ns
    call("grid tiles out/ --res 2")
    assert Path("out/a.tif").stat().st_mtime_ns == before


def test_classes_are_judged_over_all_the_files(tiles):
    save_las("tiles/sea.las", cloud(200), classes=9)
    assert terrain.read_points("tiles", classes=2).x.size == 800
    with pytest.raises(terrain.InputError, match="its classes are 2, 9"):
        terrain.read_points("tiles", classes=6)
    with pytest.warns(terrain.TerrainWarning, match="--classes 2") as caught:
        terrain.read_points("tiles")
    assert len(caught) == 1


def test_each_kind_of_file_takes_its_own_options(tiles):
    text = save_text("wells.csv", cloud(300)[[1, 0, 2]], "a,b,c")
    points = terrain.read_points([tiles[0], text], classes=2, columns="b,a,c", crs=32633)
    assert_allclose(list(points), np.hstack([cloud(0), cloud(300)]), rtol=0, atol=1e-6)
    with pytest.raises(terrain.InputError, match=r"wells\.csv has no CRS"):
        terrain.read_points([tiles[0], text], columns="b,a,c")


def test_crs_and_unit_are_those_of_the_first_file():
    x, y, z = cloud(100)
    in_next_zone = Transformer.from_crs(26910, 26911, always_xy=True).transform(x, y)
    metres = save_las("a.las", cloud(0), crs="EPSG:26910+5703")
    feet = save_las("b.las", np.array([*in_next_zone, z * 3937 / 1200]), crs="EPSG:26911+6360")
    assert_allclose(list(terrain.read_points([metres, feet])), np.hstack([cloud(0), cloud(100)]), rtol=0, atol=0.01)


def test_bounds_keep_the_points_within_and_skip_other_files(tiles, monkeypatch):
    monkeypatch.setattr(las, "_POINTS_PER_CHUNK", 64)
    Path(tiles[1]).write_bytes(Path(tiles[1]).read_bytes()[:-3000])
    bounds = (WEST + 20, SOUTH + 30, WEST + 70, SOUTH + 60)
    x, y, _ = everything = cloud(0)
    expected = everything[:, (abs(x - WEST - 45) <= 25) & (abs(y - SOUTH - 45) <= 15)]
    for source in (tiles, save_text("a.csv", everything)):
        assert_allclose(list(terrain.read_points(source, bounds=bounds)), expected, rtol=0, atol=1e-6)
        with pytest.raises(terrain.OptionError, match=r"[Nn]o point"):
            terrain.read_points(source, bounds=(0, 0, 1, 1))
    with pytest.raises(terrain.InputError, match=r"b\.las"):
        terrain.read_points(tiles)


def test_a_grid_of_a_part_reads_a_margin_and_no_more(tiles):
    bounds = f"--res 2 --bounds {WEST + 40} {SOUTH + 40} {WEST + 98} {SOUTH + 60}"
    save_text("joined.csv", np.hstack([cloud(0), cloud(100)]))
    call(f"grid joined.csv all.tif {bounds}")
    far = Path(save_las("tiles/far.las", cloud(5000)))
    far.write_bytes(far.read_bytes()[:-3000])
    call(f"grid tiles part.tif {bounds}")
    assert_allclose(band_of("part.tif"), band_of("all.tif"), atol=1e-3)


@pytest.mark.parametrize("flag", ["", "--overwrite"])
def test_a_forgotten_output_costs_no_file(flag):
    names = [save_text(f"tiles/{left}.xyz", cloud(left)) for left in (0, 100, 200)]
    before = Path(names[-1]).read_bytes()
    with pytest.raises(terrain.OutputError, match="looks like one more file of points"):
        call(f"grid {' '.join(names)} {flag}")
    assert Path(names[-1]).read_bytes() == before
