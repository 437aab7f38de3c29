import csv
import io
import subprocess
from pathlib import Path
from unittest.mock import ANY, Mock

import numpy as np
import pytest
import rasterio
from pyproj import Transformer

from terrain import InputError, OutputError, TerrainWarning
from terrain.scattered import triangulation
from tests.cli.running import COMMAND, NORTH, WEST, call, plane, plane_heights, plane_on, spawn, write_dem

X, Y = WEST + 123.5, NORTH - 77.25
HEIGHT = plane(X, Y)


@pytest.fixture
def sample(capsys):
    def sample(content, flags="", encoding="utf-8"):
        Path("points.csv").write_text(content, encoding)
        call(f"sample dem.tif points.csv {flags}")
        return list(csv.reader(io.StringIO(capsys.readouterr().out)))

    return sample


def test_sample_keeps_the_users_columns(sample):
    header, row = sample(
        f'Id;Northing;Easting;Note;Elevation\n007;{Y};{X};"a; ""b"",\nü";-1,50\n',
        "-a elevation -a slope --units percent --distances map",
    )
    assert header == ["Id", "Northing", "Easting", "Note", "Elevation", "elevation_dem", "slope"]
    assert row[:5] == ["007", str(Y), str(X), 'a; "b",\nü', "-1,50"]
    assert [float(value) for value in row[5:]] == pytest.approx([HEIGHT, 50], abs=1e-3)


def test_sample_names_the_columns_of_a_bare_file(sample):
    rows = sample(f"{X} {Y}\n{X} {Y} old oak\n{X} {Y}\n".replace(".", ","))
    assert rows[0] == ["x", "y", "column_3", "elevation"]
    assert [row[:3] for row in rows[1:3]] == [[str(X), str(Y), ""], [str(X), str(Y), "old oak"]]


def test_sample_defuses_formulas_but_not_numbers(sample):
    notes = ["=1+1", "@SUM(A1)", "-2+3", " =A1", "-12.5", "+7", "-1e-3", "-", "a=b"]
    rows = sample("x,y,=note\n" + "".join(f"{X},{Y},{note}\n" for note in notes))
    assert [row[2] for row in rows] == ["'=note", *(f"'{note}" for note in notes[:4]), *notes[4:]]


def test_sample_says_when_it_guesses_a_code_page(sample):
    content = f"x,y,name\n{X},{Y},Plzeň\n"
    with pytest.warns(TerrainWarning, match="--encoding"):
        sample(content, encoding="cp1250")
    assert sample(content, "--encoding cp1250", encoding="cp1250")[1][2] == "Plzeň"


@pytest.mark.parametrize(("names", "epsg", "flags"), [("lon,lat", 4326, ""), ("x,y", 3857, "--crs EPSG:3857")])
def test_sample_reprojects_points(sample, names, epsg, flags):
    x, y = Transformer.from_crs(32633, epsg, always_xy=True).transform(X, Y)
    row = sample(f"{names}\n{x},{y}\n", flags)[1]
    assert row[:2] == [str(x), str(y)]
    assert float(row[2]) == pytest.approx(HEIGHT, abs=1e-3)


def test_sample_cannot_place_degrees_on_a_dem_with_no_crs(sample):
    write_dem("dem.tif", plane_heights(), crs=None)
    with pytest.raises(InputError, match="--src-crs"):
        sample("lon,lat\n15,36.1\n")


def test_sample_leaves_points_outside_empty(sample):
    with pytest.warns(TerrainWarning, match="1 of 2 points"):
        rows = sample(f"x,y\n0,0\n{X},{Y}\n", "-a elevation -a hillshade --altitude 90")
    assert rows[1] == ["0", "0", "", ""]
    assert rows[2][3] == "228"


def test_sample_does_not_take_point_numbers_for_x(sample):
    with pytest.raises(InputError, match=r"point number.*--columns"):
        sample(f"1,{X},{Y}\n2,{X + 5},{Y}\n")


def test_sample_reads_standard_input():
    result = spawn("sample", "dem.tif", "-", input=f"{X} {Y}\n")
    assert (result.returncode, result.stderr) == (0, "")
    assert float(result.stdout.split(",")[-1]) == pytest.approx(HEIGHT, abs=1e-3)


@pytest.mark.parametrize("count", [1, 20_000])
def test_a_closed_pipe_is_quiet(count):
    Path("points.csv").write_text(f"{X},{Y}\n" * count)
    command = [*COMMAND, "sample", "dem.tif", "points.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def write_survey(header):
    x, y = np.random.default_rng(0).uniform(0, 400, (2, 60))
    x, y = WEST + np.r_[x, 0, 0, 400, 400], NORTH - np.r_[y, 0, 400, 0, 400]
    np.savetxt("survey.csv", np.c_[x, y, plane(x, y)], delimiter=",", header=header, comments="")


def test_grid_gives_back_a_plane_and_takes_map_units_as_they_are():
    write_survey("x,y,z (ft)")
    call("grid survey.csv out.tif --res 20 --src-crs EPSG:32633 -a elevation -a slope --units percent --distances map")
    with rasterio.open("out.tif") as file:
        assert (file.shape, file.crs.to_epsg()) == ((20, 20), 32633)
        np.testing.assert_allclose(file.read(1), plane_on(file), atol=1e-2)
        np.testing.assert_allclose(file.read(2), 50, atol=1e-2)


def test_grid_says_when_the_outputs_crs_is_taken_for_the_points():
    write_survey("x,y,z")
    with pytest.warns(TerrainWarning, match="--src-crs"):
        call("grid survey.csv out.tif --res 20 --crs EPSG:32633")
    with rasterio.open("out.tif") as file:
        assert (file.bounds.left, file.crs.to_epsg()) == (WEST, 32633)


def test_grid_fits_on_the_threads_asked_for(monkeypatch):
    write_survey("x,y,z")
    monkeypatch.setattr(triangulation, "delaunay", delaunay := Mock(wraps=triangulation.delaunay))
    call("grid survey.csv out.tif --res 20 --threads 1")
    delaunay.assert_called_once_with(ANY, ANY, 1)


def test_grid_never_replaces_its_points():
    write_survey("x,y,z")
    with pytest.raises(OutputError, match="also an input"):
        call("grid survey.csv survey.csv --res 20 --driver XYZ --overwrite")
