"""Rasters that lie among the tiles and are none."""

import shutil
from pathlib import Path

import pytest
from affine import Affine
from numpy.testing import assert_array_equal

import terrain
from tests.cli.running import call
from tests.io.rasters import NORTH_UP, names_in, save
from tests.tiles import cut, hills

HEIGHTS = hills((20, 30))


@pytest.fixture(autouse=True)
def tiles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return cut(Path("tiles"), HEIGHTS, (0, 20), (0, 12, 30))


def test_a_map_beside_the_tiles_is_left_out_unless_it_is_named(tiles):
    call("hillshade tiles tiles/z.tif")
    with pytest.warns(terrain.TerrainWarning, match=r"z\.tif holds hillshade, not heights, and is left out"):
        assert_array_equal(terrain.read("tiles"), HEIGHTS)
        call("hillshade tiles tiles/z.tif --overwrite")
    with pytest.raises(terrain.InputError, match=r"z\.tif holds hillshade"):
        terrain.read([*tiles, "tiles/z.tif"])


def test_two_products_in_one_folder_are_named(tiles):
    copies = [shutil.copy(tile, tile.with_stem(f"{tile.stem}_canopy")) for tile in tiles]
    for source in ("tiles", [*tiles, *copies]):
        with pytest.warns(terrain.TerrainWarning, match=r"c0000_canopy\.tif cover the same pixels") as caught:
            terrain.read(source)
        assert len(caught) == 1
    assert_array_equal(terrain.read([tiles[0], copies[0]]), HEIGHTS[:, :12])


def test_an_output_within_the_folder_of_inputs_resumes(tiles):
    Path("download").mkdir()
    Path("tiles").rename("download/tiles")
    call("resample download download/fine/ --scale 2")
    Path("download/fine", tiles[0].name).unlink()
    call("resample download download/fine/ --scale 2")
    assert names_in(Path("download/fine")) == [tile.name for tile in tiles]


@pytest.mark.parametrize("flag", ["", "--overwrite"])
@pytest.mark.parametrize("ending", ["_num.tif", ".tif.ovr"])
def test_a_forgotten_output_costs_no_companion(tiles, flag, ending):
    last = shutil.copy(tiles[0], f"tiles/{tiles[0].stem}{ending}")
    with pytest.raises(terrain.OutputError, match="looks like one more"):
        call(f"slope {tiles[0]} {tiles[1]} {last} {flag}")


def test_a_forgotten_output_costs_no_tile_that_we_wrote():
    cut(Path("tiles"), HEIGHTS, (0, 20), (0, 12, 20, 30))
    call("resample tiles ours/")
    with pytest.raises(terrain.OutputError, match="looks like one more tile"):
        call(f"slope {' '.join(map(str, sorted(Path('ours').iterdir())))} --overwrite")


def test_the_second_of_two_tiles_need_not_adjoin_the_first():
    west, _, east = cut(Path("apart"), HEIGHTS, (0, 20), (0, 10, 20, 30))
    with pytest.raises(terrain.OutputError, match="looks like one more tile"):
        call(f"slope {west} {east}")


def test_a_tile_from_afar_is_a_doubt_only_without_bounds(tiles):
    save("tiles/far.tif", HEIGHTS, transform=NORTH_UP @ Affine.translation(40_000, 200_000))
    with pytest.warns(terrain.TerrainWarning, match="200,020 × 40,030 pixels"):
        terrain.fit("tiles")
    assert_array_equal(terrain.read("tiles", bounds=(500_000, 3_999_800, 500_300, 4_000_000)), HEIGHTS)
    call("resample tiles out/")
    assert_array_equal(terrain.read("out/far.tif"), HEIGHTS)


def test_an_index_does_not_stand_in_for_a_corrupt_tile(tiles):
    Path("tiles/index.csv").write_text("x,y,z\n0,0,1\n0,1,2\n1,0,3\n")
    tiles[0].write_bytes(tiles[0].read_bytes()[:100])
    with pytest.raises(terrain.InputError, match=tiles[0].name):
        call("info tiles")


def test_a_forgotten_output_of_contours_costs_no_file_of_points():
    for name in "abc":
        Path(f"{name}.geojson").write_text("{}")
    with pytest.raises(terrain.OutputError, match="looks like one more file of points"):
        call("contour a.geojson b.geojson c.geojson --overwrite")


def test_contours_of_two_folders_can_be_replaced():
    cut(Path("more"), HEIGHTS, (0, 20), (0, 30), NORTH_UP @ Affine.translation(30, 0))
    Path("lines.gpkg").write_text("Old")
    call("contour tiles more lines.gpkg --interval 20 --overwrite")
    assert Path("lines.gpkg").read_bytes().startswith(b"SQLite")
