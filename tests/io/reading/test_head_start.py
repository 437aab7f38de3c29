import numpy as np
import pytest
import rasterio

import terrain
from terrain.errors import InputError
from terrain.io.reading.opening import head_start as early
from tests.dems import dem, noise


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "dem.tif"
    terrain.write(dem(noise((700, 1300), voids=0.01), crs="EPSG:32616"), path, dtype="int32")
    with rasterio.open(path, "r+") as file:
        file.scales = (0.5,)
    return path


@pytest.fixture(autouse=True)
def any_size(monkeypatch):
    monkeypatch.setattr(early, "_SMALLEST_FILE", 0)


def wait_for_all():
    (thread,) = early._begun.values()
    thread.join(60)


def test_the_engine_takes_every_block_and_gets_the_same_heights(path, monkeypatch):
    expected = terrain.read(path)
    with early.head_start(str(path)):
        wait_for_all()
        monkeypatch.setattr("terrain.io.reading.opening.handles.HandlePool.lend", None)
        np.testing.assert_array_equal(terrain.read(path), expected)


def test_blocks_of_a_file_that_was_replaced_are_not_used(path):
    with early.head_start(str(path)):
        wait_for_all()
        terrain.write(dem(np.ones((700, 1300), np.float32)), path, overwrite=True)
        assert (terrain.read(path) == 1).all()


def test_damage_is_reported_as_without_it(path):
    content = bytearray(path.read_bytes())
    middle = len(content) // 2
    content[middle : middle + 5000] = bytes(5000)
    path.write_bytes(content)
    with early.head_start(str(path)), pytest.raises(InputError, match="corrupt"):
        wait_for_all()
        terrain.read(path)


def test_what_is_no_geotiff_is_left_to_the_engine(tmp_path):
    (tmp_path / "notes.txt").write_text("words")
    with early.head_start(str(tmp_path / "notes.txt")), pytest.raises(InputError, match=r"notes\.txt"):
        terrain.read(tmp_path / "notes.txt")
