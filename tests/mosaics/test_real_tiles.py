"""Tiles as they were downloaded, against rasterio's merge of them."""

import zipfile

import numpy as np
import pytest
import rasterio.merge
from numpy.testing import assert_allclose, assert_array_equal

import terrain
from tests.cli.running import call
from tests.io.rasters import save
from tests.shared_data import DATA, needs_data
from tests.tiles import band_of, part_like

pytestmark = needs_data


def readable(path):
    if path.suffix != ".zip":
        return path
    with zipfile.ZipFile(path) as archive:
        return f"/vsizip/{path}/{archive.namelist()[0]}"


@pytest.mark.parametrize("name", ["auckland", "srtm"])
def test_a_folder_of_maps_is_the_map_of_the_merged_tiles(tmp_path, name):
    folder = DATA / "tiles" / name
    names = [readable(path) for path in sorted(folder.iterdir())]
    heights, transform = rasterio.merge.merge(names, method="last")
    with rasterio.open(names[0]) as first:
        merged = save(tmp_path / "merged.tif", heights, transform=transform, crs=first.crs, nodata=first.nodata)
    assert_array_equal(terrain.read(folder), terrain.read(merged))
    call(f"slope {merged} {tmp_path}/whole.tif")
    call(f"slope {folder} {tmp_path}/out/")
    outputs = list((tmp_path / "out").iterdir())
    assert len(outputs) == len(names)
    for path in outputs:
        assert_allclose(band_of(path), part_like(tmp_path / "whole.tif", path), atol=1e-3)


def test_two_lidar_tiles_leave_no_gap_between_them(tmp_path):
    call(f"grid {DATA}/tiles/lidar {tmp_path}/strip.tif --classes 2 --res 1 --bounds 885050 629380 885180 629420")
    assert np.isfinite(band_of(tmp_path / "strip.tif")).all()
