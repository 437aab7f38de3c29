"""Sources on a server that the test starts on loopback."""

import itertools
import os
import signal
import subprocess
import sys
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from numpy.testing import assert_array_equal

import terrain
from terrain.io.remote import retries
from tests.io.rasters import NORTH_UP, noise, save
from tests.io.remote.server import CUT_SHORT, HANG_UP, STALL, serving

HEIGHTS = noise((300, 300))
PARTS = {
    "header": lambda request: request.start == 0,
    "pixels": lambda request: request.start > 0,
}


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("GDAL_HTTP_RETRY_DELAY", "0.001")
    monkeypatch.setattr(retries, "PAUSES", (0.001,) * 3)
    save(tmp_path / "a.tif", HEIGHTS, tiled=True)
    with serving(tmp_path) as server:
        yield server


def failing(fault, is_hit, times=None):
    """A fault for the first so many of the requests that it is for, or for all."""
    count = itertools.count()
    return lambda request: fault if is_hit(request) and (times is None or next(count) < times) else None


def vrt_of(server, *names):
    """A local mosaic of tiles on the server, side by side."""
    sources = [
        f"<SimpleSource><SourceFilename>/vsicurl/{server.url(name)}</SourceFilename>"
        '<SrcRect xOff="0" yOff="0" xSize="300" ySize="300"/>'
        f'<DstRect xOff="{300 * number}" yOff="0" xSize="300" ySize="300"/></SimpleSource>'
        for number, name in enumerate(names)
    ]
    path = server.folder / "mosaic.vrt"
    path.write_text(
        f'<VRTDataset rasterXSize="{300 * len(names)}" rasterYSize="300"><GeoTransform>0,5,0,0,0,-5</GeoTransform>'
        f'<VRTRasterBand dataType="Float32">{"".join(sources)}</VRTRasterBand></VRTDataset>'
    )
    return path


@pytest.mark.parametrize("spelling", ["{}a.tif", "{}a.tif?key=1", "/vsicurl/{}a.tif", "zip+{}a.zip!a.tif", "{}a.vrt"])
def test_a_url_is_read_as_its_file_is(server, spelling):
    with zipfile.ZipFile(server.folder / "a.zip", "w") as archive:
        archive.write(server.folder / "a.tif", "a.tif")
    rasterio.shutil.copy(server.folder / "a.tif", server.folder / "a.vrt", driver="VRT")
    url = spelling.format(server.url(""))
    expected = terrain.read(server.folder / "a.tif")
    assert terrain.read(url).identical(expected)
    assert terrain.read(url, chunks=200).compute().identical(expected)
    assert terrain.resample(expected, like=url).equals(expected)


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("times", [1, 3])
@pytest.mark.parametrize("fault", [503, 429, HANG_UP, CUT_SHORT])
def test_a_passing_fault_is_sat_out(server, fault, times, part):
    server.fault = failing(fault, PARTS[part], times)
    assert_array_equal(terrain.read(server.url("a.tif")), HEIGHTS)


def test_the_pauses_outlast_half_a_second_of_trouble(server, monkeypatch):
    monkeypatch.undo()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server.fault = lambda request: 503
    threading.Timer(0.5, setattr, [server, "fault", lambda request: None]).start()
    assert_array_equal(terrain.read(server.url("a.tif")), HEIGHTS)
    assert len(server.requests) < 40


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize(
    ("fault", "cause"),
    [(503, r"unavailable \(HTTP 503\); try again"), (HANG_UP, "does not answer"), (403, "denies"), (404, "no such")],
)
def test_a_lasting_fault_is_named_and_not_remembered(server, capfd, fault, cause, part):
    server.fault = failing(fault, PARTS[part])
    with pytest.raises(terrain.InputError, match=cause):
        terrain.read(server.url("a.tif"))
    assert capfd.readouterr().err == ""
    server.fault = lambda request: None
    assert_array_equal(terrain.read(server.url("a.tif")), HEIGHTS)


@pytest.mark.parametrize("fault", [503, 403, HANG_UP, CUT_SHORT])
def test_a_raw_grid_gets_no_zeros_for_what_did_not_arrive(server, fault):
    save(server.folder / "b.dat", HEIGHTS[:30], driver="ENVI")
    server.fault = failing(fault, lambda request: request.start > 0)
    with pytest.raises(terrain.InputError, match="the server"):
        terrain.read(server.url("b.dat"))


def test_gdal_repeats_each_single_request_to_a_server_that_fails_every_other_one(server):
    save(server.folder / "b.dat", HEIGHTS, driver="ENVI")
    server.fault = lambda request: 503 if len(server.requests) % 2 else None
    assert_array_equal(terrain.read(server.url("b.dat")), HEIGHTS)


def test_a_vrt_whose_source_has_a_sidecar_prints_nothing(server, capfd):
    (server.folder / "a.tif.aux.xml").write_text("<PAMDataset/>")
    rasterio.shutil.copy(server.folder / "a.tif", server.folder / "a.vrt", driver="VRT")
    for source in (server.url("a.vrt"), vrt_of(server, "a.tif")):
        assert_array_equal(terrain.read(source), HEIGHTS)
    assert capfd.readouterr().err == ""


def test_a_list_of_urls_is_one_mosaic_or_nothing(server):
    whole = terrain.read(server.folder / "a.tif")
    terrain.write(whole[:, :100], server.folder / "west.tif")
    terrain.write(whole[:, 100:], server.folder / "east.tif")
    urls = [server.url("west.tif"), server.url("east.tif")]
    assert_array_equal(terrain.read(urls), HEIGHTS)
    server.fault = failing(503, lambda request: request.path == "/east.tif" and request.start > 0)
    with pytest.raises(terrain.InputError, match=r"east\.tif.*503"):
        terrain.read(urls)


@pytest.mark.parametrize("fault", [503, HANG_UP, CUT_SHORT])
def test_points_come_whole_or_not_at_all(server, fault):
    np.savetxt(server.folder / "p.csv", HEIGHTS.reshape(-1, 3)[:2000], delimiter=",", header="x,y,z", comments="")
    server.has_ranges = False
    server.fault = failing(fault, lambda request: request.command == "GET", times=3)
    assert_array_equal(terrain.read_points(server.url("p.csv?key=1")).z, HEIGHTS.ravel()[2:6000:3])
    server.fault = failing(fault, lambda request: request.command == "GET")
    with pytest.raises(terrain.InputError, match="the server"):
        terrain.read_points(server.url("p.csv"))
    with pytest.raises(terrain.InputError, match="the server"):
        terrain.read_points(server.url("absent.csv"))


def test_a_shapefile_comes_with_its_crs_or_not_at_all(server):
    geopandas = pytest.importorskip("geopandas")
    places = geopandas.points_from_xy([0, 1, 2], [0, 2, 1], [5, 6, 7])
    geopandas.GeoDataFrame(geometry=places, crs=32633).to_file(server.folder / "p.shp")
    points = terrain.read_points(server.url("p.shp?key=1"))
    assert (points.z.tolist(), points.crs.to_epsg()) == ([5, 6, 7], 32633)
    server.fault = failing(503, lambda request: request.path == "/p.prj")
    with pytest.raises(terrain.InputError, match="503"):
        terrain.read_points(server.url("p.shp"))


def test_other_refusals(server):
    with pytest.raises(terrain.OutputError, match="no local file"):
        terrain.write(terrain.read(server.folder / "a.tif"), server.url("b.tif"))
    (server.folder / "page.tif").write_text("<html>Please log in</html>")
    with pytest.raises(terrain.InputError, match="another kind"):
        terrain.read(server.url("page.tif"))
    with pytest.raises(terrain.InputError, match="no band 2"):
        terrain.read(server.url("a.tif"), band=2)
    server.has_ranges = False
    with pytest.raises(terrain.InputError, match="download it first"):
        terrain.read(server.url("a.tif"))


@pytest.mark.parametrize("sidecar", ["b.tfw", "b.tif.aux.xml", "b.tif.msk"])
@pytest.mark.parametrize("method", ["HEAD", "GET"])
def test_no_result_comes_without_a_sidecar_that_the_server_fails_to_give(server, sidecar, method):
    def is_hit(request):
        return request.path.endswith(sidecar) and request.command == method

    def mask(dataset):
        dataset.write_mask(HEIGHTS > 110)

    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        path = save(server.folder / "b.tif", HEIGHTS, mask, profile="BASELINE", tfw=True)
    (server.folder / "b.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><Scale>2</Scale></PAMRasterBand></PAMDataset>'
    )
    server.fault = failing(503, is_hit, times=4)
    found = terrain.read(server.url("b.tif"))
    assert_array_equal(found, np.where(HEIGHTS > 110, 2 * HEIGHTS, np.nan))
    assert found.identical(terrain.read(path))
    assert found.x[0] == NORTH_UP.c + 5
    server.fault = failing(503, is_hit)
    with pytest.raises(terrain.InputError, match="503"):
        terrain.read(server.url("b.tif"))


def test_no_result_comes_from_part_of_a_mosaic(server):
    save(server.folder / "b.tif", 2 * HEIGHTS)
    mosaic = vrt_of(server, "a.tif", "b.tif")
    server.fault = failing(503, lambda request: request.path == "/b.tif", times=4)
    assert_array_equal(terrain.read(mosaic), np.hstack([HEIGHTS, 2 * HEIGHTS]))
    server.fault = failing(503, lambda request: request.path == "/b.tif")
    with pytest.raises(terrain.InputError, match="503"):
        terrain.read(mosaic)


@pytest.mark.parametrize("has_etags", [True, False])
def test_a_file_that_changes_on_the_server_gets_a_new_name_and_its_new_values(server, has_etags):
    server.has_etags = has_etags
    first, again = (terrain.read(server.url("a.tif"), chunks=200) for _ in range(2))
    assert_array_equal(first, HEIGHTS)
    assert (first.data.name == again.data.name) == has_etags
    save(server.folder / "a.tif", 2 * HEIGHTS, tiled=True)
    second = terrain.read(server.url("a.tif"), chunks=200)
    assert second.data.name != first.data.name
    assert_array_equal(second, 2 * HEIGHTS)


def test_the_callers_settings_reach_every_thread_and_outlast_their_env(server):
    def open_with_a_header():
        with rasterio.Env(GDAL_HTTP_HEADERS="Ticket: yes"):
            return terrain.read(server.url("a.tif"), chunks=100)

    server.fault = failing(403, lambda request: "Ticket" not in request.headers)
    with ThreadPoolExecutor(1) as pool:
        assert_array_equal(pool.submit(open_with_a_header).result(), HEIGHTS)


def test_a_users_count_of_retries_wins(server):
    server.fault = lambda request: 503
    with rasterio.Env(GDAL_HTTP_MAX_RETRY=0), pytest.raises(terrain.InputError, match="503"):
        terrain.read(server.url("a.tif"))
    assert len(server.requests) == len({(request.command, request.path) for request in server.requests})


@pytest.mark.parametrize("is_the_users", [False, True])
def test_a_stall_has_a_time_limit_and_holds_up_no_other_thread(server, monkeypatch, is_the_users):
    monkeypatch.setattr(retries, "PAUSES", ())
    if is_the_users:
        monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    monkeypatch.setitem(retries._TIME_LIMITS, "GDAL_HTTP_LOW_SPEED_TIME", "9999" if is_the_users else "1")
    server.fault = failing(STALL, lambda request: request.path.endswith(("/", ".aux.xml")))
    with ThreadPoolExecutor(1) as pool, serving(server.folder) as other:
        stalled = pool.submit(terrain.read, server.url("a.tif"))
        assert server.stalled.wait(60)
        assert_array_equal(terrain.read(server.folder / "a.tif"), HEIGHTS)
        assert_array_equal(terrain.read(other.url("a.tif")), HEIGHTS)
        assert not stalled.done()
        with pytest.raises(terrain.InputError, match="does not answer"):
            stalled.result(60)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(
    ("part", "call"), [("header", "terrain.read(url)"), ("pixels", "terrain.read(url, chunks=100).compute()")]
)
def test_ctrl_c_ends_a_program_that_waits(server, part, call):
    server.fault = failing(STALL, PARTS[part])
    prologue = "import signal, sys, terrain; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", f"{prologue}; url = sys.argv[1]; {call}", server.url("a.tif")]
    environment = os.environ | {"GDAL_HTTP_TIMEOUT": "9999"}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert server.stalled.wait(60)
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, said.splitlines()[-1]) == (-signal.SIGINT, "KeyboardInterrupt")
