"""Each failure must leave no partial or temporary file, and an existing output unharmed."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import rasterio.shutil

import terrain
from tests.engine.plans import write_to
from tests.io.rasters import Ramp, names_in, noise, save

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.fixture
def output(tmp_path):
    (folder := tmp_path / "out").mkdir()
    (folder / "a.tif").write_text("precious")
    yield folder / "a.tif"
    assert (names_in(folder), (folder / "a.tif").read_text()) == (["a.tif"], "precious")


def start(script, *arguments):
    imports = "import sys, terrain\nfrom tests.engine.plans import write_to\nfrom tests.io.rasters import Ramp\n"
    command = [sys.executable, "-c", imports + script, *map(str, arguments)]
    return subprocess.Popen(
        command, cwd=Path(__file__).parents[3], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


FULL_DISK = """
import os, resource
for options in ({"threads": 1}, {"threads": 2}, {"creation_options": {"COMPRESS": "NONE"}}, {"driver": "AAIGrid"}):
    resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
    write_to(Ramp((600, 600)), sys.argv[2], overwrite=True, **options)
    size = os.path.getsize(sys.argv[2])
    for limit in (100, size // 2, size - 1):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
        try:
            write_to(Ramp((600, 600)), sys.argv[1], overwrite=True, **options)
        except terrain.OutputError as error:
            print(error)
"""


@posix
def test_a_disk_that_fills_at_the_start_half_way_or_on_the_last_byte(output, tmp_path):
    printed, noise_ = start(FULL_DISK, output, tmp_path / "sized.tif").communicate(timeout=120)
    assert noise_ == ""
    assert ["File too large" in line for line in printed.splitlines()] == [True] * 12


@posix
def test_a_full_disk_stops_the_work_at_once(output):
    script = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, -1))
for options in ({"COMPRESS": "NONE"}, {"NUM_THREADS": 1}, {"NUM_THREADS": 2}):
    started = []
    try:
        plan = Ramp((9000, 9000), before=started.append)
        write_to(plan, sys.argv[1], overwrite=True, creation_options=options, threads=2)
    except terrain.OutputError:
        print(len(started))
"""
    printed, noise_ = start(script, output).communicate(timeout=120)
    assert ([int(count) < 100 for count in printed.split()], noise_) == ([True] * 3, ""), printed


INTERRUPTED = """
import signal
for number in (signal.SIGINT, signal.SIGTERM):
    signal.signal(number, signal.default_int_handler)
try:
    write_to(Ramp((int(sys.argv[3]),) * 2), sys.argv[1], overwrite=True, driver=sys.argv[2])
except KeyboardInterrupt:
    print("stopped")
"""


@posix
@pytest.mark.parametrize(
    ("number", "driver", "side"), [(signal.SIGINT, "GTiff", 30_000), (signal.SIGTERM, "XYZ", 3000)]
)
def test_a_signal_while_writing_or_converting(output, number, driver, side):
    process = start(INTERRUPTED, output, driver, side)
    while process.poll() is None and not any(part.stat().st_size > 2e5 for part in output.parent.glob(".*/a.tif*")):
        time.sleep(0.02)
    process.send_signal(number)
    assert process.communicate(timeout=60) == ("stopped\n", "")


def test_a_failing_tile_stops_the_others(output):
    started = []

    def fail_early(window):
        started.append(window)
        if len(started) == 5:
            raise terrain.InputError("corrupt")

    with pytest.raises(terrain.InputError, match="corrupt"):
        write_to(Ramp((20_000, 20_000), before=fail_early), output, overwrite=True, threads=2)
    assert len(started) < 20


def test_a_corrupt_block_half_way(output, tmp_path, capfd):
    path = save(tmp_path / "a.tif", noise((1200, 1200)), tiled=True, compress="deflate")
    with open(path, "r+b") as file:
        file.seek(path.stat().st_size // 2)
        file.write(bytes(300_000))
    with pytest.raises(terrain.InputError, match="corrupt"):
        terrain.write(terrain.read(path, chunks=300), output, overwrite=True)
    assert capfd.readouterr().err == ""


def test_a_result_too_large_for_the_disk_is_refused_before_any_work(output):
    with pytest.raises(terrain.TooLargeError, match=r"100,000,000 × 100,000,000 pixels, 35\.5 PiB.*coarser"):
        write_to(Ramp((10**8, 10**8), before=pytest.fail), output, overwrite=True)


@posix
@pytest.mark.parametrize("source", ["a.tif", "outer.vrt"])
@pytest.mark.parametrize("name", ["a.tif", "soft.tif", "hard.tif"])
def test_the_input_is_never_the_output(tmp_path, source, name):
    before = save(tmp_path / "a.tif", noise((4, 4))).read_bytes()
    (tmp_path / "soft.tif").symlink_to("a.tif")
    (tmp_path / "hard.tif").hardlink_to(tmp_path / "a.tif")
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "inner.vrt", driver="VRT")
    (tmp_path / "outer.vrt").write_text((tmp_path / "inner.vrt").read_text().replace("a.tif", "inner.vrt"))
    with pytest.raises(terrain.OutputError, match="also an input"):
        terrain.write(terrain.read(tmp_path / source, chunks=2) + 1, tmp_path / name, overwrite=True)
    assert (tmp_path / "a.tif").read_bytes() == before
