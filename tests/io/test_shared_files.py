"""Other people's files, from file to file."""

import warnings

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose

import terrain
from terrain.io.reading.file_raster import open_raster
from tests.engine.plans import plan_for, write_to
from tests.shared_data import DATA, needs_data

pytestmark = [needs_data, pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")]

FILES = sorted(
    path for folder in ("dems", "formats") for path in DATA.glob(f"{folder}/*") if path.suffix not in (".prj", ".hdr")
)
REFUSED = {"byte_gcp.tif": "control points", "rgbsmall.tif": r"1 \(red\), 2 \(green\), 3 \(blue\)"}
UNPLACED = {"byte_nogeoref.tif", "minfloat.tif", "nan32.tif", "test_with_mask_1bit.tif"}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_each_comes_back_whole_or_gets_its_message(path, tmp_path):
    if path.name in REFUSED:
        with pytest.raises(terrain.InputError, match=REFUSED[path.name]):
            open_raster(path)
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", terrain.TerrainWarning)
        write_to(plan_for(path), tmp_path / "same.tif")
    said = [str(warning.message) for warning in caught if warning.category is terrain.TerrainWarning]
    assert ["pixel units" in line for line in said] == [True] * (path.name in UNPLACED)
    with (
        rasterio.Env(GTIFF_REPORT_COMPD_CS=True),
        rasterio.open(path) as source,
        rasterio.open(tmp_path / "same.tif") as copy,
    ):
        expected = source.read(1, masked=True).astype(float).filled(np.nan) * source.scales[0] + source.offsets[0]
        assert_allclose(copy.read(1), expected, rtol=1e-7)
        if path.name != "scale_offset.nc":  # GDAL overlooks its axes.
            assert_allclose(copy.transform[:6], source.transform[:6], rtol=1e-12)
        if source.crs:
            assert copy.crs.to_dict() == source.crs.to_dict()
