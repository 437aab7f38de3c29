"""A lazy result costs time in proportion to its chunks, not its pixels."""

import os
import subprocess
import sys

import dask.array as da
import numpy as np
import pytest
from affine import Affine
from numpy.testing import assert_allclose
from pyproj import CRS, Transformer

import terrain
from terrain.grid import lattice
from terrain.grid.grid import Grid
from terrain.grid.mapping import PointMapping
from terrain.io.xarray.labelled import to_dataset
from tests.io.rasters import ELEVATION, noise, save

GLOBE = Grid((648_000, 1_296_000), Affine(1 / 3600, 0, -180, 0, -1 / 3600, 90), CRS(4326))


@pytest.fixture(autouse=True)
def coarse_lattice(monkeypatch):
    monkeypatch.setattr(lattice, "_MOST_CELLS", 2**12)


@pytest.fixture
def projected(monkeypatch):
    """Fails once more points are projected than there are chunks."""
    exact = PointMapping.exact
    counts = []

    def counting(mapping, columns, rows):
        counts.append(columns.size)
        assert sum(counts) < 200_000
        return exact(mapping, columns, rows)

    counting.__name__ = "exact"
    monkeypatch.setattr(PointMapping, "exact", counting)
    return counts


def latitudes(touched):
    """A global DEM whose height is the latitude, and that notes which of its chunks are computed."""

    def block(block_id=None):
        touched.append(block_id)
        rows = 4000 * block_id[0] + np.arange(0.5, 4000)
        return np.broadcast_to(90 - rows[:, None] / 3600, (4000, 4000))

    array = da.map_blocks(block, chunks=((4000,) * 162, (4000,) * 324), meta=np.empty((0, 0)))
    return to_dataset(GLOBE, [ELEVATION], [array], {})["elevation"]


@pytest.mark.parametrize(("function", "crs"), [(terrain.resample, 3857), (terrain.slope, 6933)])
def test_a_global_file_at_30_m(tmp_path, projected, function, crs):
    (tmp_path / "globe.vrt").write_text(
        '<VRTDataset rasterXSize="1296000" rasterYSize="648000"><SRS>EPSG:4326</SRS>'
        f"<GeoTransform>{str(GLOBE.transform.to_gdal())[1:-1]}</GeoTransform>"
        '<VRTRasterBand dataType="Float32"/></VRTDataset>'
    )
    result = function(terrain.read(tmp_path / "globe.vrt", chunks="auto"), crs=crs)
    assert result.size > 1e11
    assert 50_000 < result.data.npartitions < 2_000_000
    assert projected


def test_a_window_of_a_global_result_is_right_and_reads_only_its_own_chunks(projected):
    touched = []
    window = terrain.resample(latitudes(touched), crs=3857).sel(x=slice(1e6, 1.001e6), y=slice(8.001e6, 8e6))
    _, expected = Transformer.from_crs(3857, 4326, always_xy=True).transform(*np.meshgrid(window.x, window.y))
    assert_allclose(window, expected, rtol=0, atol=1e-3 / 3600)
    assert 1 <= len(touched) <= 6


def test_a_chunk_across_the_antimeridian_needs_only_the_two_ends_of_the_source():
    touched = []
    result = terrain.resample(latitudes(touched), crs=32660, resolution=20, bounds=(831e3, 2e4, 837e3, 2.2e4))
    _, expected = Transformer.from_crs(32660, 4326, always_xy=True).transform(*np.meshgrid(result.x, result.y))
    assert_allclose(result, expected, rtol=0, atol=1e-3 / 3600)
    assert {column for _, column in touched} == {0, 323}


def test_query_planning_is_refused_by_name(tmp_path):
    program = """
import sys, terrain
dem = terrain.read(sys.argv[1])
for call in ("read(sys.argv[1], chunks=2)", "slope(dem.chunk(2))", "write(dem.chunk(2), sys.argv[1] + 'f')"):
    try:
        eval("terrain." + call)
    except terrain.TerrainError as error:
        print(error)
"""
    command = [sys.executable, "-c", program, save(tmp_path / "a.tif", noise((4, 4)))]
    environment = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.stdout.count("array.query-planning is not supported") == 3, done.stderr
