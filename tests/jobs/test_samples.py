from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import terrain
from tests.jobs.conftest import NORTH, WEST, ground

X = WEST + np.array([55.0, 333.3, 701.0])
Y = NORTH - np.array([66.0, 250.0, 111.1])


def wells():
    table = {"code": pd.Categorical(["a", "b", "a"]), "elevation": [1, 2, 3]}
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(X, Y), crs=32633).set_axis([7, 7, 2])


@pytest.mark.parametrize(
    "places",
    [
        (X, Y),
        list(zip(X, Y, strict=True)),
        np.c_[X, Y],
        pd.DataFrame({"Northing": Y, "Easting": X}),
        list(shapely.points(X, Y)),
    ],
    ids=["arrays", "pairs", "rows", "table", "shapes"],
)
def test_heights_and_slopes_are_those_of_the_ground(places):
    table = terrain.sample("dem.tif", places, ["elevation", "dzdx"], distances="map")
    np.testing.assert_allclose(table.elevation, ground(X, Y), atol=0.01)
    np.testing.assert_allclose(table.dzdx, (ground(X + 0.01, Y) - ground(X - 0.01, Y)) / 0.02, atol=0.002)


def test_a_geodataframe_keeps_its_crs_its_index_and_its_types():
    given = wells().to_crs(4326)
    table = terrain.sample("dem.tif", given)
    assert isinstance(table, gpd.GeoDataFrame)
    pd.testing.assert_frame_equal(table.drop(columns="elevation_dem"), given)
    np.testing.assert_allclose(table.elevation_dem, ground(X, Y), atol=0.01)


def test_columns_named_lon_and_lat_are_degrees_and_others_can_be_named():
    degrees = wells().to_crs(4326).geometry
    by_name = terrain.sample("dem.tif", pd.DataFrame({"lat": degrees.y.values, "lon": degrees.x.values}))
    chosen = terrain.sample("dem.tif", pd.DataFrame({"a": Y, "b": X}), columns="b,a")
    np.testing.assert_allclose([by_name.elevation, chosen.elevation], [ground(X, Y)] * 2, atol=0.01)
    with pytest.raises(terrain.InputError, match="does not say which columns"):
        terrain.sample("dem.tif", pd.DataFrame({"a": Y, "b": X}))


def test_a_files_text_stays_text():
    Path("wells.csv").write_text(f"id,n,x,y\n007,1,{X[0]},{Y[0]}\n=1+1,2,0,0\n")
    with pytest.warns(terrain.TerrainWarning, match="1 of 2 points have no value"):
        table = terrain.sample("dem.tif", "wells.csv")
    assert (table.id.tolist(), table.n.tolist(), table.elevation.isna().tolist()) == (["007", "=1+1"], [1, 2], [0, 1])


def test_info_of_an_array_is_that_of_its_file():
    of_file = terrain.info("dem.tif")
    assert of_file["voids"] == 162
    assert terrain.info(terrain.read("dem.tif")) == {**of_file, "files": []}
