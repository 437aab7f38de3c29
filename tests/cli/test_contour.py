"""`terrain contour`, from files to files."""

import geopandas
import numpy as np
import pytest
import shapely

import terrain
from terrain.io.vectors import line_files
from tests.cli.running import NORTH, WEST, call, plane
from tests.dems import dem, noise


@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson", "fgb"])
def test_each_format_holds_the_lines_of_the_function(extension, monkeypatch):
    monkeypatch.setattr(line_files, "_LINES_AT_ONCE", 4)
    call(f"contour dem.tif lines.{extension} --interval 20 --base 5")
    written = geopandas.read_file(f"lines.{extension}").sort_values("elevation", ignore_index=True)
    expected = terrain.contours("dem.tif", 20, base=5)
    assert written.elevation.tolist() == list(range(845, 1150, 20))
    assert written.crs == 32633
    assert written.geom_equals_exact(expected, 1e-6).all()


@pytest.mark.parametrize("output", ["lines.dxf", "lines.gpkg --3d"])
def test_the_level_can_be_the_height_of_the_vertices(output):
    call(f"contour dem.tif {output} --levels 900,1000")
    x, y, z = geopandas.read_file(output.split()[0]).get_coordinates(include_z=True).values.T
    assert set(z) == {900, 1000}
    np.testing.assert_allclose(plane(x, y), z, atol=1e-3)


def test_points_are_contoured_too():
    x, y = np.random.default_rng(0).uniform(0, 100, (2, 200)) + np.array([[WEST], [NORTH]])
    np.savetxt("survey.csv", np.c_[x, y, plane(x, y)], delimiter=",", header="x,y,z", comments="")
    call("contour survey.csv lines.gpkg -i 10 --src-crs EPSG:32633")
    lines = geopandas.read_file("lines.gpkg")
    assert sorted(lines.elevation) == list(range(1010, 1070, 10))
    for level, line in zip(lines.elevation, lines.geometry, strict=True):
        np.testing.assert_allclose(plane(*np.array(line.xy)), level, atol=1e-4)
    with pytest.raises(terrain.OptionError, match=r"points, so --smooth \(smooth=\) has no use"):
        call("contour survey.csv other.gpkg --smooth 1")


def test_in_a_folder_the_lines_of_neighbours_meet_and_a_second_run_resumes(tmp_path):
    source = dem(noise((16, 16)), crs=32633, west=5e5)
    (tmp_path / "tiles").mkdir()
    terrain.write(source[:, :8], "tiles/west.tif")
    terrain.write(source[:, 8:], "tiles/east.tif")
    call("contour tiles out/ -i 20")
    written_at = (tmp_path / "out/west.gpkg").stat().st_mtime_ns
    (tmp_path / "out/east.gpkg").unlink()
    call("contour tiles out/ -i 20")
    assert (tmp_path / "out/west.gpkg").stat().st_mtime_ns == written_at
    west, east = (geopandas.read_file(f"out/{name}.gpkg") for name in ("west", "east"))
    assert west.total_bounds[2] == east.total_bounds[0] == 500_080
    joined = shapely.line_merge(shapely.multilinestrings([*west.geometry, *east.geometry]))
    whole = terrain.contours(source, 20)
    assert len(joined.geoms) == len(whole)
    assert joined.length == pytest.approx(whole.length.sum())
    with pytest.raises(terrain.OutputError, match="--overwrite"):
        call("contour tiles out/ -i 10")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("lines.gpkg -i 0.0001", "more than 10,000 levels"),
        ("lines.tif", "No format for lines"),
        ("lines.gpkg --driver COG", "cannot be written as"),
        ("lines.gpkg --max-edge 5", "a raster, so --max-edge .max_edge=. has no use"),
        ("nowhere/lines.gpkg", "does not exist"),
    ],
)
def test_a_refusal_leaves_nothing(arguments, words, tmp_path):
    with pytest.raises(terrain.TerrainError, match=words):
        call(f"contour dem.tif {arguments}")
    assert [path.name for path in tmp_path.iterdir()] == ["dem.tif"]


def test_geojson_says_when_it_loses_the_crs():
    with pytest.warns(terrain.TerrainWarning, match="GeoJSON cannot state the CRS"):
        call("contour dem.tif lines.geojson --src-crs ESRI:54009")
