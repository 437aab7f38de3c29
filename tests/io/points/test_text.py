import codecs
import gzip
import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import terrain
from terrain import InputError, OptionError, TerrainWarning
from tests.shared_data import DATA, needs_data

POINTS = [[500123.25, 500180.75, 500101.5], [4100200.5, 4100260.125, 4100290.0], [1234.5, -12.25, 870.0]]


def rows(template, mark="."):
    spelled = [[str(value).replace(".", mark) for value in point] for point in zip(*POINTS, strict=True)]
    return "".join(template.format(i=i, x=x, y=y, z=z) + "\n" for i, (x, y, z) in enumerate(spelled, 1))


CSV = rows("{x},{y},{z}")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "points [é].txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return terrain.read_points(path, **options)

    return read


SPELLINGS = {
    "commas": CSV,
    "padded commas": rows("{x} ,  {y} , {z}"),
    "aligned": rows("   {x}    {y}  {z} "),
    "spaces and tabs": rows("{x} {y}\t{z}"),
    "double tabs": rows("{x}\t\t{y}\t\t{z}"),
    "bars": "x|y|z\n" + rows("{x}|{y}|{z}"),
    "trailing separator": "x,y,z,\n" + rows("{x},{y},{z},"),
    "decimal commas": "X;Y;Z\n" + rows("{x};{y};{z}", ","),
    "decimal commas and spaces": rows("{x} {y} {z}", ","),
    "decimal commas in quotes": rows('"{x}","{y}","{z}"', ","),
    "german thousands": "500.123,25;4.100.200,5;1.234,5\n500.180,75;4.100.260,125;−12,25\n500.101,5;4.100.290;870",
    "excel's hint": "sep=;\nx;y;z\n" + rows("{x};{y};{z}"),
    "old mac": CSV.replace("\n", "\r"),
    "dos": CSV.replace("\n", "\r\n") + "\x1a",
    "titles": "Survey 12 March 2024\n\nBy A, B and C\n" + rows("{x} {y} {z}"),
    "count first": "3\n" + rows("{x} {y} {z}"),
    "notes with numbers": "Origin;100;200\nz;y;x\n" + rows("{z};{y};{x}"),
    "comments": "# a\n" + rows("{x} {y} {z} # b\n% c\n\n> segment"),
    "empty rows": "x,y,z\n,,\n" + rows("{x},{y},{z}\n,,\n"),
    "any order and case": "ELEVATION (m),id,Northing [m],easting_m\n" + rows("{z},{i},{y},{x}"),
    "header in a comment": "# columns: y x z\n" + rows("{y} {x} {z}"),
    "comment that is no header": "# z values at x y\n" + rows("{x} {y} {z}"),
    "cloudcompare": "//Y,X,Z\n" + rows("{y},{x},{z}"),
    "cloudcompare with a count": "//Y X Z\n3\n" + rows("{y} {x} {z}"),
    "gzip": gzip.compress(CSV.encode(), mtime=0),
    "spaced units": "north (m) east (m) height (m)\n" + rows("{y} {x} {z}"),
    "spaced names": "Point ID  Northing  Easting  Elev\n" + rows("{i} {y} {x} {z}"),
    "free remarks": "P N E Z D\n" + rows("{i} {y} {x} {z} old oak tree"),
    "remarks with commas": "x,y,z,note\n" + rows("{x},{y},{z},oak, old"),
    "remarks with numbers": "name\tx\ty\tz\n" + rows("Well {i} of 3\t{x}\t{y}\t{z}"),
    "remarks on two lines": "note,x,y,z\n" + rows('"a\n1,2,3,4",{x},{y},{z}'),
    "row of units": "y,x,z\nm,m,(m)\n" + rows("{y},{x},{z}"),
    "joined files": "x,y,z\n" + CSV.replace("\n", "\nx,y,z\n", 1),
    "arcgis": "FID,POINT_X,POINT_Y,POINT_Z\n" + rows("{i},{x},{y},{z}"),
    "pandas": ",x,y,z\n" + rows("{i},{x},{y},{z}"),
    "years in the header": "x,y,z,2019,2020\n" + rows("{x},{y},{z},1,2"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_points(read, name):
    points = read(SPELLINGS[name])
    assert [axis.tolist() for axis in points] == POINTS
    assert points.crs is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    content = "Höhe;Rechtswert;Hochwert;Ort\r\n" + rows("{z};{x};{y};Mühle", ",")
    assert [axis.tolist() for axis in read(content.encode(encoding))] == POINTS


def test_a_given_encoding_finds_the_users_own_names(read):
    content = ("высота,север,восток\n" + rows("{z},{y},{x}")).encode("cp1251")
    assert read(content, encoding="cp1251", columns="восток,север,высота").x.tolist() == POINTS[0]


@pytest.mark.parametrize(
    ("content", "cause", "options"),
    [
        (rows("{i},{y},{x},{z},tree"), "point number", {"columns": "3,2,4"}),
        (rows("P{i} {y} {x} {z}"), "label", {"columns": "id,y,x,z"}),
        (rows("0.{i} {x} {y} {z}"), "could be the height", {"columns": (2, 3, 4)}),
        ("a,b,c\n" + CSV, "which columns", {"columns": ["A", "b", 3]}),
        ("x,y,z,depth\n" + rows("{x},{y},{z},1"), "several", {"columns": "x,y,z"}),
        ("lon,lat,x,y,z\n" + rows("1,2,{x},{y},{z}"), "several", {"crs": 32633}),
    ],
)
def test_doubtful_columns_are_refused_until_an_option_settles_them(read, content, cause, options):
    with pytest.raises(InputError, match=f"{cause}.*--columns"):
        read(content)
    assert [axis.tolist() for axis in read(content, **options)] == POINTS


def test_a_doubtful_decimal_mark_is_refused_until_it_is_given(read):
    content = "x\ty\tz\n10\t20\t30\n11\t21\t1,234\n"
    with pytest.raises(InputError, match=r"line 3: '1,234' could be 1.234 or 1234.*--decimal"):
        read(content)
    assert read(content, decimal=",").z[1] == 1.234
    assert read(content, decimal=".").z[1] == 1234


def test_other_numbers_settle_the_decimal_mark(read):
    assert read("10,5\t20\t1,234\n").z[0] == 1.234
    assert read("1,000.5\t20\t1,234\n").z[0] == 1234
    assert read("1.000,5\t20\t1.234\n").z[0] == 1234
    with pytest.raises(InputError, match="could be"):
        read("10,5\t20\t1.234\n")


@pytest.mark.parametrize("bad", ["1,abc,3", "1,2,12 m", "1,2,3,4", ",2,3", "1,2,inf", "#DIV/0!,2,3", "end", '1,2,"3'])
@pytest.mark.parametrize("before", [0, 2500])
def test_a_bad_row_names_its_line(read, bad, before):
    with pytest.raises(InputError, match=f"line {before + 4}: "):
        read("Title\n\nx,y,z\n" + "1.5,2,3\n" * before + bad + "\n" + CSV)


def test_a_row_that_lost_a_field_between_spaces_is_refused(read):
    with pytest.raises(InputError, match=r"line 3: .* 3 fields, not 4"):
        read("x y z intensity\n1 2 3 4\n1 3 4\n1 2 3 4\n")


@pytest.mark.parametrize("row", ["1,2,", "1,2", "1,2,NaN", "1,2,N/A", "1,2,-9999"])
def test_rows_with_no_height_are_counted(read, row):
    with pytest.warns(TerrainWarning, match="skipped 2 rows with no height"):
        points = read(f"x,y,z\n{row}\n{CSV}{row}\n", src_nodata=-9999)
    assert [axis.tolist() for axis in points] == POINTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (rows("{x} {y} {z} 255"), "columns 1, 2, 3 are read as x, y, z"),
        ("aa bb cc\n" + rows("{x} {y} {z}"), "line 1 is taken for a title"),
        ("# lat, lon\n" + CSV, "line 1 is taken for a title"),
        ("x,y,Ground elevation,year\n" + rows("{x},{y},{z},2020"), "taken from 'Ground elevation'"),
        ("x,y,gravity\n" + CSV, "taken from 'gravity'"),
        ("id,x,y,z\n" + rows("P{i},{x},{y},{z}") + "Total,1,2,3\n", "'Total' are skipped"),
        ("id,x,y,z\n#4,1,2,3\n" + rows("P{i},{x},{y},{z}"), "'#' are skipped"),
    ],
)
def test_an_assumption_is_stated(read, content, message):
    with pytest.warns(TerrainWarning, match=message):
        assert [axis.tolist() for axis in read(content)] == POINTS


@pytest.mark.parametrize("value", ["-9999", "-3.4028235e+38", "1.70141e+38"])
def test_an_undeclared_sentinel_is_pointed_out(read, value):
    with pytest.warns(TerrainWarning, match=re.escape(f"--src-nodata {value}")):
        read(f"{CSV}1,2,{value}\n")
    with pytest.warns(TerrainWarning, match="skipped 1 row"):
        assert read(f"{CSV}1,2,{value}\n", src_nodata=float(value)).z.tolist() == POINTS[2]


def test_units_that_look_like_names_stay_units(read):
    points = read("time,latitude,longitude,altitude\nUTC,degrees_north,degrees_east,m\n2020-01-01,45.5,7.25,-30\n")
    assert (points.x[0], points.y[0], points.z[0], points.z_unit, points.crs.to_epsg()) == (7.25, 45.5, -30, "m", 4326)


def test_longitude_and_latitude_imply_a_crs(read):
    points = read("Depth,Lat,LON\n-30,45.5,7.25\n")
    assert (points.x[0], points.y[0], points.z[0], points.crs.to_epsg()) == (7.25, 45.5, -30, 4326)
    assert read("lon,lat,z\n7,45,1\n", crs="EPSG:4258").crs.to_epsg() == 4258
    with pytest.raises(InputError, match="not a longitude and a latitude"):
        read("lon,lat,z\n45,120,1\n")
    with pytest.raises(OptionError, match="is projected"):
        read("lon,lat,z\n7,45,1\n", crs=32632)


def test_depths_keep_their_sign_unless_asked(read):
    content = "lon,lat,depth\n7,45,30\n"
    with pytest.warns(TerrainWarning, match="--columns 1,2,-3"):
        assert read(content).z[0] == 30
    assert read(content, columns="1,2,-3").z[0] == read(content, columns="lon,lat,-depth").z[0] == -30


@pytest.mark.parametrize(("name", "unit"), [("z", None), ("Elev (ft)", "ft"), ("z_m", "m"), ("z [US feet]", "us-ft")])
def test_the_unit_of_height_comes_from_its_name(read, name, unit):
    assert read(f"x,y,{name}\n{CSV}").z_unit == unit


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no points"),
        ("x,y,z\n", {}, "no points"),
        ("1 2\n3 4\n", {}, "only two columns"),
        ("x,y,z\n1,2,\n", {}, "No row"),
        (gzip.compress(CSV.encode(), mtime=0)[:-9], {}, "truncated"),
        ("ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3\n4 5 7\n", {}, "is a raster"),
        (CSV, {"src_nodata": "none"}, "must be a number"),
        (bytes(range(256)), {}, "neither text nor LAS"),
        (codecs.BOM_UTF8 + CSV.encode(), {"encoding": "klingon"}, "klingon"),
        (CSV, {"columns": "0,1,2"}, "numbered from 1 to 3"),
        (CSV, {"columns": "1,1,2"}, "twice"),
        (CSV, {"columns": "1,2"}, "3 entries"),
        ("x,y,z\n" + CSV, {"columns": "x,y,h"}, "no column 'h'; choose from 'x', 'y', 'z'"),
        (CSV, {"classes": 2}, "no classes"),
        (CSV, {"decimal": ";"}, "decimal mark"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(terrain.TerrainError, match=message):
        read(content, **options)


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        terrain.read_points(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="holds no point file"):
        terrain.read_points(tmp_path)
    (tmp_path / "wells.csv").touch()
    with pytest.raises(InputError, match="cannot be read"):
        terrain.read_points(tmp_path / "wells.csv" / "below.csv")


@given(
    points=st.lists(st.tuples(*[st.floats(-1e7, 1e7)] * 3), min_size=1, max_size=8),
    style=st.sampled_from([(",", "."), (" ", "."), ("\t", ","), (";", ","), (" ", ","), (";", ".")]),
    gap=st.sampled_from(["\n", "\n\n"]),
)
def test_numbers_come_back_exactly(tmp_path, points, style, gap):
    separator, mark = style
    lines = [separator.join(f"{value:.17e}".replace(".", mark) for value in point) for point in points]
    (tmp_path / "p").write_text(gap.join(lines))
    with warnings.catch_warnings(action="ignore"):
        assert list(zip(*terrain.read_points(tmp_path / "p"), strict=True)) == points


@needs_data
@pytest.mark.parametrize("name", ["davis_topo_52", "baja_ship_soundings", "autzen_lidar_ground"])
def test_real_files_match_numpy(name):
    path = DATA / "points" / f"{name}.xyz"
    np.testing.assert_array_equal(list(terrain.read_points(path)), np.loadtxt(path).T)
