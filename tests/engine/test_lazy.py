"""dask arrays and clusters, through the public functions."""

import os
import signal

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import terrain
from terrain.grid.grid import Grid
from terrain.io.xarray.labelled import to_dataset
from tests.agreement import assert_agree
from tests.engine.plans import plan_for, write_to
from tests.io.rasters import ELEVATION, NORTH_UP, UTM, noise, save

UNEVEN = {"y": (1, 70, 2, 47), "x": (33, 3, 104)}
MAPS = ["elevation", "mean_curvature"]


def labelled(array):
    return to_dataset(Grid(array.shape, NORTH_UP, UTM), [ELEVATION], [array], {})["elevation"]


@pytest.fixture
def dem():
    heights = noise((120, 140))
    heights[60:75, 30:40] = np.nan
    return labelled(heights)


def assert_same(actual, expected):
    xr.testing.assert_equal(actual.isnull(), expected.isnull())
    for name in expected.data_vars:
        tolerance = 2e-5 * float(abs(expected[name]).max())
        assert_agree(actual[name], expected[name], least_valid=0.8, rtol=0, atol=tolerance)


@pytest.mark.parametrize("target", [{}, {"scale": 4}, {"scale": 0.33}, {"scale": 0.1}, {"crs": 4326}, {"smooth": 2}])
def test_uneven_chunks_leave_no_seams(dem, target):
    lazy = terrain.derive(dem.chunk(UNEVEN), MAPS, **target)
    assert lazy.elevation.chunks is not None
    assert_same(lazy.compute(), terrain.derive(dem, MAPS, **target))


def test_degrees_to_utm_in_chunks_of_100_from_a_file_and_to_one(tmp_path):
    terrain.write(dem := terrain.example_dem(), tmp_path / "dem.tif")
    expected = terrain.derive(dem, MAPS, crs="utm")
    for source in (dem.chunk(100), terrain.read(tmp_path / "dem.tif", chunks=100)):
        terrain.write(terrain.derive(source, MAPS, crs="utm"), tmp_path / "maps.tif", overwrite=True)
        assert_same(xr.Dataset({name: terrain.read(tmp_path / "maps.tif", band=name) for name in MAPS}), expected)


def test_a_whole_raster_adjuster_is_lazy_too():
    dem = labelled(np.add.outer(np.arange(20.0) ** 2, np.arange(30.0) ** 1.5))
    options = {"scale": 2, "adjuster": "han-schumaker"}
    assert_same(terrain.derive(dem.chunk(7), MAPS, **options).compute(), terrain.derive(dem, MAPS, **options))


def test_nothing_is_read_until_asked_and_then_only_what_is_in_reach():
    touched = []

    def block(block_id=None):
        touched.append(block_id)
        return noise((50, 50))

    source = da.map_blocks(block, chunks=((50,) * 8,) * 2, meta=np.empty((0, 0), "float32"))
    slope = terrain.slope(labelled(source), scale=2)
    assert touched == []
    slope[:10, :10].compute()
    assert sorted(touched) == [(0, 0), (0, 1), (1, 0), (1, 1)]


@pytest.mark.parametrize(("scale", "chunk"), [(4, 2048), (0.5, 1024), (0.001, 4)])
def test_chunks_stay_sane_at_any_ratio(scale, chunk):
    source = labelled(da.zeros((20_000, 20_000), chunks=2048, dtype="float32"))
    assert terrain.resample(source, scale=scale).data.chunksize == (chunk, chunk)


def test_keys_are_repeatable_and_tell_different_work_apart(dem, tmp_path):
    def keys():
        sources = [dem.chunk(50), dem.chunk(60), dem.chunk(50) + 1, dem.chunk(50).assign_coords(x=dem.x * 2)]
        sources += [
            terrain.read(path, chunks=50, **options) for options in ({}, {"src_nodata": 150}, {"src_crs": 3857})
        ]
        return [terrain.slope(one, units=units).data.name for one in sources for units in ("degrees", "percent")]

    path = save(tmp_path / "a.tif", dem.values)
    assert keys() == keys()
    assert len(set(keys())) == 14


def test_pending_no_data_and_transposed_chunks(dem):
    stored = dem.fillna(-1).astype("int16").assign_attrs(_FillValue=-1)
    assert_array_equal(terrain.resample(stored.T.chunk(50)), np.floor(dem))


@pytest.mark.parametrize(
    ("chunks", "size"),
    [(50, (50, 50)), ((30, 70), (30, 70)), ({"y": 40}, (40, 140)), ("auto", (120, 140)), (-1, (120, 140))],
)
def test_read_takes_chunks_as_xarray_does(dem, tmp_path, chunks, size):
    lazy = terrain.read(save(tmp_path / "a.tif", dem.values), chunks=chunks)
    assert lazy.data.chunksize == size
    assert_array_equal(lazy, dem)


@pytest.mark.parametrize("chunks", [0, "big", {"time": 3}, (1, 2, 3, 4)])
def test_bad_chunks_are_refused(tmp_path, chunks):
    with pytest.raises(terrain.OptionError, match="chunks="):
        terrain.read(save(tmp_path / "a.tif", noise((4, 4))), chunks=chunks)


def test_a_bad_scheduler_address_is_refused(tmp_path):
    plan = plan_for(save(tmp_path / "a.tif", noise((4, 4))))
    with pytest.raises(terrain.OptionError, match="No dask scheduler"):
        write_to(plan, tmp_path / "b.tif", scheduler="tcp://127.0.0.1:no-port")


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_cluster_of_processes_that_loses_a_worker(tmp_path):
    path = save(tmp_path / "a.tif", noise((700, 1300)), tiled=True)
    expected = terrain.resample(path, scale=4)
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        dask.config.set({"temporary-directory": str(tmp_path), "distributed.comm.timeouts.connect": "4s"}),
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **loopback) as cluster,
        Client(cluster) as client,
    ):
        terrain.write(terrain.resample(terrain.read(path, chunks=300) + 0, scale=4), tmp_path / "lazy.tif")
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(done, total):
            if 0 < done < total and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        plan = plan_for(path, scale=4)
        write_to(plan, tmp_path / "streamed.tif", scheduler=cluster.scheduler_address, progress=kill_one)
        cut = save(tmp_path / "cut.tif", noise((700, 1300)), tiled=True)
        os.truncate(cut, cut.stat().st_size // 2)
        plan = plan_for(cut)
        with pytest.raises(terrain.InputError, match="truncated"):
            write_to(plan, tmp_path / "never.tif", scheduler=cluster.scheduler_address)
    assert victims == []
    for name in ("lazy.tif", "streamed.tif"):
        assert_agree(terrain.read(tmp_path / name), expected, rtol=1e-6)
