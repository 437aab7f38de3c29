"""What an editor and `help` show of the public functions."""

import doctest
import inspect
import re
from typing import get_args

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import rasterio

import terrain
from manual.stub import STUB, stub_text
from terrain.model.attribute import ATTRIBUTES
from terrain.options.keywords import CurvatureKind, Fit, TargetGrid

FUNCTIONS = [name for name in terrain.__all__ if inspect.isfunction(getattr(terrain, name))]
MAPS = [
    "derive",
    "resample",
    "slope",
    "aspect",
    "hillshade",
    "curvature",
    "tpi",
    "tri",
    "roughness",
    "contours",
    "color_relief",
]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_keyword_is_spelt_out_and_described(name):
    function = getattr(terrain, name)
    parameters = inspect.signature(function).parameters.values()
    assert [one.name for one in parameters if one.kind in (one.VAR_KEYWORD, one.VAR_POSITIONAL)] == []
    described = re.findall(r"^\s+(\w+):", function.__doc__, re.MULTILINE)
    assert [one.name for one in parameters if one.name not in described] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    example = doctest.DocTestParser().get_doctest(getattr(terrain, name).__doc__, {}, name, None, 0)
    results = doctest.DocTestRunner().run(example)
    plt.close("all")
    assert results.attempted
    assert not results.failed


@pytest.mark.parametrize("name", MAPS)
def test_each_map_has_every_keyword_of_the_target_and_the_surface(name):
    assert {*TargetGrid.declared, *Fit.declared} <= set(inspect.signature(getattr(terrain, name)).parameters)


def test_the_stub_for_editors_is_current():
    assert STUB.read_text(encoding="utf-8") == stub_text(), "run: make stub"


def test_the_kinds_of_curvature_are_the_attributes():
    curvatures = [name for name in ATTRIBUTES if name.endswith("_curvature")]
    assert curvatures == [f"{kind}_curvature" for kind in get_args(CurvatureKind)]


def test_a_map_of_a_path_takes_the_keywords_of_read(tmp_path):
    heights = np.stack([np.zeros((9, 9)), np.tile(np.arange(9.0), (9, 1))]).astype(np.float32)
    heights[1, 4, 4] = -7
    place = rasterio.Affine(10, 0, 500_000, 0, -10, 4_000_000)
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 9, 9, 2, None, place, "float32") as file:
        file.write(heights)
    slope = terrain.slope(tmp_path / "a.tif", band=2, src_crs=32633, src_nodata=-7, units="percent", distances="map")
    assert np.argwhere(np.isnan(slope.values)).tolist() == [[4, 4]]
    np.testing.assert_allclose(slope.fillna(10), 10, rtol=1e-6)
    assert "UTM zone 33N" in slope.spatial_ref.crs_wkt
    with pytest.raises(terrain.OptionError, match="Only a path takes band"):
        terrain.slope(terrain.example_dem(), band=2)
