"""Points and profile lines from GeoDataFrames and vector files."""

import csv
import io
import sys

import geopandas as gpd
import numpy as np
import pytest
import shapely

import terrain
from terrain.jobs.samples import write_samples
from terrain.options.groups import Options
from tests.cli.running import NORTH, WEST, plane, plane_heights, write_dem

UTM = "EPSG:32633"
X, Y = np.random.default_rng(0).uniform((WEST + 20, NORTH - 380), (WEST + 480, NORTH - 20), (30, 2)).T
Z = plane(X, Y)
ENDS = [(WEST + 50, NORTH - 350), (WEST + 350, NORTH - 350)]


def flat_points(**fields):
    return gpd.GeoDataFrame(fields, geometry=gpd.points_from_xy(X, Y), crs=UTM)


@pytest.fixture
def dem(tmp_path):
    write_dem(tmp_path / "dem.tif", plane_heights())
    return tmp_path / "dem.tif"


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
@pytest.mark.parametrize("in_geometry", [True, False])
def test_points_come_with_their_crs(tmp_path, suffix, in_geometry):
    table = flat_points(id=np.arange(30), Elevation=Z)
    if in_geometry:
        table = table.drop(columns="Elevation").set_geometry(gpd.points_from_xy(X, Y, Z), crs=UTM)
    table.to_file(tmp_path / f"a.{suffix}")
    for source in (table, tmp_path / f"a.{suffix}"):
        points = terrain.read_points(source)
        np.testing.assert_allclose(list(points), [X, Y, Z], rtol=1e-12)
        assert points.crs.to_epsg() == 32633


def test_a_fit_takes_all_the_points_at_once():
    table = flat_points(elev_ft=Z, odd=2 * Z)
    for surface in (terrain.fit_points(table), terrain.fit_points(terrain.read_points(table))):
        assert surface.crs.to_epsg() == 32633
        assert float(terrain.slope(surface, units="percent").mean()) == pytest.approx(50 * 0.3048, rel=1e-3)
    np.testing.assert_allclose(terrain.fit_points(table, z="odd")(X, Y), 2 * Z)
    with pytest.raises(terrain.InputError, match="three arrays"):
        terrain.fit_points(X, Y)


def test_zeros_in_the_geometry_yield_to_a_field():
    table = flat_points(height=Z).set_geometry(gpd.points_from_xy(X, Y, 0 * Z), crs=UTM)
    np.testing.assert_array_equal(terrain.read_points(table).z, Z)
    np.testing.assert_array_equal(terrain.read_points(table, columns="-height").z, -Z)
    assert not terrain.read_points(table, columns="geometry").z.any()


def test_contours_give_their_vertices_once():
    lines = [shapely.box(0, 0, 9, 9).exterior, shapely.LineString([(3, 3), (4, 5)])]
    points = terrain.read_points(gpd.GeoDataFrame({"ELEV": ["10", "20.5"]}, geometry=lines))
    assert points.z.tolist() == [10] * 4 + [20.5] * 2


def test_rows_with_no_height_or_no_geometry_are_counted():
    table = flat_points(z=np.where(np.arange(30) == 3, np.nan, Z))
    table.loc[5, "geometry"] = None
    with pytest.warns(terrain.TerrainWarning, match="skipped 1") as caught:
        assert terrain.read_points(table).z.size == 28
    assert len(caught) == 2


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (flat_points(name=["a"] * 30), "has no heights.*'name'"),
        (flat_points(z=Z, elevation=Z), "several fields"),
        (flat_points(z=["high"] * 30), "'high', which is no number"),
        (gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 1, 1)], crs=UTM), "no points, only polygons"),
        (flat_points(z=Z)[:0], "holds no points"),
    ],
)
def test_features_with_no_heights_are_refused(tmp_path, table, message):
    table.to_file(tmp_path / "a.gpkg")
    with pytest.raises(terrain.InputError, match=f"a.gpkg.*{message}"):
        terrain.read_points(tmp_path / "a.gpkg")


def test_the_layer_is_the_only_one_of_its_kind_or_is_named(tmp_path):
    path = tmp_path / "a.gpkg"
    gpd.GeoSeries([shapely.box(0, 0, 1, 1)], crs=UTM).to_file(path, layer="site")
    flat_points(z=Z).to_file(path, layer="spring")
    assert terrain.read_points(path).z.size == 30
    flat_points(z=Z)[:5].to_file(path, layer="autumn")
    with pytest.raises(terrain.InputError, match="layers spring, autumn"):
        terrain.read_points(path)
    assert terrain.read_points(f"{path}|layername=autumn").z.size == 5


@pytest.mark.parametrize(("content", "message"), [(None, "does not exist"), (b"nonsense" * 50, "not a vector file")])
def test_a_bad_file_is_named(tmp_path, content, message):
    if content:
        (tmp_path / "a.gpkg").write_bytes(content)
    with pytest.raises(terrain.InputError, match=f"a.gpkg.*{message}"):
        terrain.read_points(tmp_path / "a.gpkg")


def test_a_missing_extra_names_its_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(terrain.TerrainError, match=r"pip install .*\[vector\]"):
        terrain.read_points("a.gpkg")


def test_sampling_keeps_the_fields_as_text(tmp_path, dem):
    flat_points(name=["=1+1"] * 30, x=np.arange(30)).to_crs(4326).to_file(tmp_path / "wells.gpkg")
    stream = io.StringIO()
    write_samples(stream, dem, str(tmp_path / "wells.gpkg"), ["elevation"], Options())
    header, *rows = csv.reader(io.StringIO(stream.getvalue()))
    assert header == ["name", "x", "x_geometry", "y", "elevation"]
    assert rows[1][:2] == ["'=1+1", "1"]
    np.testing.assert_allclose([float(row[-1]) for row in rows], Z, atol=1e-3)


@pytest.mark.parametrize(
    "shapes",
    [
        [shapely.LineString(ENDS)],
        [shapely.MultiLineString([[ENDS[0], (WEST + 99, NORTH - 350)], [(WEST + 99, NORTH - 350), ENDS[1]]])],
        shapely.points(ENDS),
    ],
)
def test_a_profile_follows_a_line_in_its_own_crs(tmp_path, dem, shapes):
    table = gpd.GeoDataFrame(geometry=list(shapes), crs=UTM).to_crs(4326)
    table.to_file(tmp_path / "line.geojson")
    for line in (table, table.geometry, tmp_path / "line.geojson"):
        profile = terrain.profile(dem, line)
        np.testing.assert_allclose(profile.x[[0, -1]], [WEST + 50, WEST + 350], atol=0.01)
        np.testing.assert_allclose(profile.elevation, plane(profile.x, NORTH - 350), atol=0.01)


def test_separate_lines_are_numbered(dem):
    lines = gpd.GeoSeries([shapely.LineString(ENDS)] * 2, crs=UTM)
    both, one = terrain.profile(dem, lines), terrain.profile(dem, lines[:1])
    assert both.line.values.tolist() == [1] * one.distance.size + [2] * one.distance.size
    np.testing.assert_array_equal(both.elevation, np.tile(one.elevation, 2))
