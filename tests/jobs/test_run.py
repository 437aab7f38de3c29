import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import geopandas as gpd
import numpy as np
import pytest
import shapely
from distributed import Client

import terrain
from tests.cli.running import call
from tests.jobs.conftest import NORTH, WEST


def stamps(paths):
    return [path.stat().st_mtime_ns for path in paths]


def test_a_folder_is_the_whole_map_in_tiles():
    paths = terrain.run("slope", "tiles/", "out/", resolution=5)
    assert paths == [Path(f"out/{name}.tif").absolute() for name in "abcd"]
    np.testing.assert_array_equal(terrain.read(paths), terrain.slope("dem.tif", resolution=5))


@pytest.mark.parametrize(("name", "flags"), [("slope", "--smooth 1"), ("color-relief", ""), ("contour", "")])
def test_it_resumes_the_folder_of_a_command(name, flags):
    call(f"{name} tiles out/ --res 20 --crs EPSG:32633 {flags}")
    first, *others = sorted(Path("out").iterdir())
    before = stamps(others)
    first.unlink()
    paths = terrain.run(name, Path("tiles"), "out", resolution=20, crs=32633, **({"smooth": 1} if flags else {}))
    assert (len(paths), first.exists(), stamps(others)) == (4, True, before)


@pytest.mark.parametrize(
    "changed",
    [{"units": "percent"}, {"dtype": "int16"}, {"src_crs": 32634}, {"z_unit": "ft"}, {"src_nodata": 3}, {"fill": 30}],
    ids=str,
)
def test_any_other_option_makes_another_job(changed):
    terrain.run("slope", "tiles", "out/")
    with pytest.raises(terrain.OutputError, match="not the result of these inputs and options"):
        terrain.run("slope", "tiles", "out/", **changed)


def test_a_mask_or_a_colour_file_that_has_changed_makes_another_job():
    def triangle(side):
        return shapely.Polygon([(WEST, NORTH), (WEST + 800, NORTH), (WEST + side, NORTH - 600)])

    terrain.run("resample", "tiles", "masked/", mask=triangle(0))
    terrain.run("resample", "tiles", "masked/", mask=triangle(0))
    with pytest.raises(terrain.OutputError, match="not the result"):
        terrain.run("resample", "tiles", "masked/", mask=triangle(100))
    Path("ramp.txt").write_text("400 red\n600 blue\n")
    terrain.run("color_relief", "tiles", "coloured/", colors="ramp.txt")
    Path("ramp.txt").write_text("400 red\n600 green\n")
    with pytest.raises(terrain.OutputError, match="not the result"):
        terrain.run("color_relief", "tiles", "coloured/", colors="ramp.txt")


def test_sources_in_memory_go_to_one_file():
    heights = terrain.read("dem.tif")
    expected = terrain.slope(heights)
    for source in (heights, heights.chunk(25), terrain.fit(heights)):
        np.testing.assert_array_equal(terrain.read(terrain.run("slope", source, "a.tif", overwrite=True)), expected)
    points = terrain.read_points("survey.csv")
    paths = terrain.run("grid", points, "b.tif", attribute="slope", resolution=20)
    np.testing.assert_array_equal(terrain.read(paths), terrain.slope(terrain.fit_points(points), resolution=20))
    with pytest.raises(terrain.OptionError, match="in memory has no name"):
        terrain.run("slope", heights, "out/")


def test_fill_returns_its_mask_too():
    assert terrain.run("fill", "dem.tif", "a.tif", filled=Path("mask.tif")) == [Path("a.tif"), Path("mask.tif")]
    assert int(terrain.read("mask.tif").sum()) == 162


@pytest.mark.parametrize(
    ("name", "keywords", "words"),
    [
        ("slop", {}, "Unknown command"),
        ("info", {}, "Unknown command that writes files"),
        ("slope", {"interval": 5}, "Unknown option of slope 'interval'"),
        ("derive", {}, "Name at least one attribute"),
        ("contour", {"classes": 2}, "has no use"),
    ],
)
def test_refusals(name, keywords, words):
    with pytest.raises(terrain.OptionError, match=words):
        terrain.run(name, "dem.tif", "out.gpkg", **keywords)


def test_on_a_cluster():
    loopback = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with Client(processes=False, n_workers=1, dashboard_address=None, protocol="tcp://", **loopback) as client:
        tiles = terrain.run("slope", "tiles", "out/", scheduler=client)
        (lines,) = terrain.run("contour", "dem.tif", "a.gpkg", interval=20, scheduler=client.scheduler.address)
    np.testing.assert_array_equal(terrain.read(tiles), terrain.slope("dem.tif"))
    assert gpd.read_file(lines).length.sum() == pytest.approx(terrain.contours("dem.tif", 20).length.sum())


def test_it_needs_no_dask_and_says_nothing_into_a_pipe():
    script = "import sys; sys.modules['dask'] = None; import terrain; terrain.run('slope', 'tiles', 'out/')"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_progress_in_a_notebook_keeps_a_name_as_text(monkeypatch):
    monkeypatch.setattr("IPython.get_ipython", lambda: Mock(kernel=True))
    monkeypatch.setattr("IPython.display.display", display := Mock())
    terrain.run("slope", "dem.tif", "<b>.tif")
    *_, last, cleared = (update.args[0] for update in display.return_value.update.call_args_list)
    assert (last["text/html"].endswith("&lt;b&gt;.tif 100%"), cleared) == (True, {"text/plain": ""})
    terrain.run("slope", "dem.tif", "quiet.tif", quiet=True)
    assert display.call_count == 1


def test_progress_on_a_terminal_leaves_the_streams_as_they_are(monkeypatch, capsys):
    monkeypatch.setattr(stream := sys.stderr, "isatty", lambda: True, raising=False)
    monkeypatch.setenv("TERM", "xterm")
    terrain.run("slope", "tiles", "out/")
    assert sys.stderr is stream
    assert "100%" in capsys.readouterr().err
