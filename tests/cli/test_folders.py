"""An output that is a folder, and an output that was forgotten."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine
from distributed import LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

from terrain.errors import InputError, OutputError
from tests.cli.running import call
from tests.io.rasters import NORTH_UP, names_in, save
from tests.tiles import band_of, cut, hills, part_like

HEIGHTS = hills((60, 90))


@pytest.fixture
def tiles(folder):
    save("joined.tif", HEIGHTS)
    return cut(Path("tiles"), HEIGHTS, (0, 25, 60), (0, 30, 61, 90))


def files_in(name):
    """It changes if any file is written again."""
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in Path(name).iterdir()}


def assert_parts_of(whole, name):
    """Each file is a part of the whole, and together they hold all of it."""
    valid = 0
    for path in Path(name).iterdir():
        assert_allclose(band_of(path), part_like(whole, path), atol=1e-3)
        valid += np.isfinite(band_of(path)).sum()
    assert valid >= np.isfinite(band_of(whole)).sum() > 0


@pytest.mark.parametrize("options", ["", "--scale 2", "--res 27", "--crs EPSG:4326", "--smooth 2 --threads 3"])
def test_the_files_are_parts_of_one_result(tiles, options):
    call(f"slope joined.tif whole.tif {options}")
    call(f"slope tiles/*.tif new/out/ {options}")
    assert names_in(Path("new/out")) == names_in(Path("tiles"))
    assert_parts_of("whole.tif", "new/out")


def test_bounds_leave_out_the_tiles_that_they_miss(tiles):
    bounds = "--bounds 500100 3999800 500400 3999900"
    call(f"slope joined.tif whole.tif {bounds}")
    call(f"slope tiles out/ {bounds}")
    assert names_in(Path("out")) == [tile.name for tile in tiles[:2]]
    assert_parts_of("whole.tif", "out")


def test_an_interrupted_job_goes_on(tiles):
    call("slope tiles out/")
    expected = band_of("out/r0025c0030.tif")
    os.remove("out/r0025c0030.tif")
    done = files_in("out")
    Path("out/.terrain-0123456789ab").mkdir()
    Path("out/.terrain-0123456789ab/r0025c0030.tif").write_text("What a killed run left")
    call("slope tiles/*.tif out --threads 1 --quiet")
    assert done.items() < files_in("out").items()
    assert names_in(Path("out")) == names_in(Path("tiles"))
    assert_array_equal(band_of("out/r0025c0030.tif"), expected)


@pytest.mark.parametrize(
    "line", ["aspect tiles out/", "slope tiles out/ --units percent", "slope tiles out/ --smooth 1"]
)
def test_another_job_needs_overwrite(tiles, line):
    call("slope tiles out/")
    os.remove("out/r0000c0000.tif")
    before = files_in("out")
    with pytest.raises(OutputError, match="--overwrite"):
        call(line)
    assert files_in("out") == before
    call(f"{line} --overwrite")
    assert not before.items() & files_in("out").items()


def test_a_changed_tile_outdates_itself_and_its_neighbours(tiles):
    call("slope tiles out/")
    before = files_in("out")
    cut(Path("tiles"), HEIGHTS + 50, (0, 25), (0, 30))
    with pytest.raises(OutputError, match="--overwrite"):
        call("slope tiles out/")
    call("slope tiles out/ --overwrite")
    assert sorted(dict(before.items() & files_in("out").items())) == ["r0000c0061.tif", "r0025c0061.tif"]
    call("slope tiles whole.tif")
    assert_parts_of("whole.tif", "out")


@pytest.mark.parametrize("damage", [lambda data: data[:-100], lambda data: b"Mine"], ids=["cut short", "foreign"])
def test_no_other_file_passes_for_complete(tiles, damage):
    call("slope tiles out/")
    path = Path("out/r0000c0000.tif")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(OutputError, match=path.name):
        call("slope tiles out/")


@pytest.mark.parametrize(("driver", "suffix"), [("COG", ".tif"), ("netCDF", ".nc"), ("AAIGrid", ".asc")])
def test_other_formats_resume_too(driver, suffix):
    call(f"slope dem.tif out/ --driver {driver}")
    before = files_in("out")
    assert f"dem{suffix}" in before
    call(f"slope dem.tif out/ --driver {driver}")
    assert files_in("out") == before


def test_inputs_are_never_replaced(tiles):
    before = files_in("tiles")
    with pytest.raises(OutputError, match="also an input"):
        call("slope tiles tiles/ --overwrite")
    assert files_in("tiles") == before


def test_inputs_of_one_name_get_files_of_their_own(tiles):
    for name, tile in zip("ab", tiles, strict=False):
        Path(name).mkdir()
        shutil.copy(tile, f"{name}/dem.tif")
    call("resample a b out/")
    assert_array_equal(band_of("out/a_dem.tif"), band_of(tiles[0]))
    assert_array_equal(band_of("out/b_dem.tif"), band_of(tiles[1]))


def test_a_corrupt_tile_is_named_and_leaves_only_whole_files(tiles):
    tiles[-1].write_bytes(tiles[-1].read_bytes()[:-2000])
    with pytest.raises(InputError, match=tiles[-1].name):
        call("slope tiles out/ --threads 1")
    assert names_in(Path("out")) == [tiles[0].name]


def test_workers_write_the_files(tiles, monkeypatch):
    call("slope joined.tif whole.tif")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=1, threads_per_worker=2, silence_logs=50, **loopback) as cluster:
        monkeypatch.setattr("terrain.engine.into_files.writing", None)  # In this process only.
        call(f"slope tiles out/ --scheduler {cluster.scheduler_address}")
    assert_parts_of("whole.tif", "out")
    before = files_in("out")
    call("slope tiles out/")
    assert files_in("out") == before


@pytest.mark.parametrize("command", ["slope", "resample --overwrite", "plot"])
@pytest.mark.parametrize("last", ["adjoining", "overlapping", "apart"])
def test_a_forgotten_output_costs_no_tile(tiles, command, last):
    column = {"adjoining": 90, "overlapping": 80, "apart": 500}[last]
    save("tiles/z.tif", HEIGHTS[:20, :20], transform=NORTH_UP @ Affine.translation(column, 0))
    before = files_in("tiles")
    with pytest.raises(OutputError, match=r"z\.tif looks like one more tile") as refusal:
        call(f"{command} {' '.join(map(str, tiles))} tiles/z.tif")
    assert "--overwrite" not in str(refusal.value)
    assert files_in("tiles") == before


def test_the_second_of_two_tiles_is_recognised(tiles):
    with pytest.raises(OutputError, match="looks like one more tile"):
        call(f"slope {tiles[0]} {tiles[1]}")


def test_results_can_still_be_replaced(tiles):
    inputs = " ".join(map(str, tiles[:3]))
    call(f"slope {tiles[3]} tiles/slope.tif")
    call(f"slope {inputs} tiles/slope.tif --overwrite")
    shutil.copy("joined.tif", "tiles/theirs.tif")
    with pytest.raises(OutputError, match="--overwrite"):
        call(f"slope {inputs} tiles/theirs.tif")
    call(f"slope {inputs} tiles/theirs.tif --overwrite")
    for name in ("slope", "theirs"):
        with rasterio.open(f"tiles/{name}.tif") as file:
            assert (file.shape, file.descriptions) == ((25, 90), ("slope",))
