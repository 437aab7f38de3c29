"""One ramp, as many programs and people write it."""

import pytest

import terrain
from terrain.colour.files import read_colour_file

STOPS = [-10.5, 0, 2500]
COLOURS = [[0, 0, 255, 255], [0, 255, 0, 255], [255, 255, 255, 255]]
SPELLINGS = {
    "gdaldem": "2500 white\n0\t0:255:0\n-10.5,0,0,255",
    "mixed separators": "2500,255 255 255\n0,0:255:0\n-10.5 0,0,255",
    "comments and capitals": "# Ramp\n\n-10.5 BLUE # sea\n/ land\n0 #00FF00\n2.5E3 White\nNV 0 0 0 0\n",
    "percentages": "-0.42% blue\n0% green\n100 % white",
    "a title and a header": "Heights of 2020\nheight (m) R G B\n-10.5 0 0 255\n0 0 255 0\n2500 255 255 255",
    "a spreadsheet": "value;red;green;blue\r\n-10,5;0;0;255\r\n0;0;255;0\r\n2 500;255;255;255\r\n;;;\r\n",
    "quotes": '"-10,5","0","0","255"\n"0","0","255","0"\n"2\xa0500","255","255","255"',
    "other columns": "OID,Blue,Green,Red,Value,Count\n1,255,0,0,-10.5,9\n2,0,255,0,0,9\n3,255,255,255,2500,9",
    "two-word names": "height above sea r g b\n-10.5 0 0 255\n0 0 255 0\n2500 255 255 255",
    "labels": "class name,z (m),R,G,B\ndeep sea,-10.5,0,0,255\nshore,0,0,255,0\nhigh peak,2500,255,255,255",
    "QGIS": "# QGIS\nINTERPOLATION:INTERPOLATED\n-10.5,0,0,255,255,-10,5\n0,0,255,0,255,0 m\n2500,255,255,255,255,top",
    "GRASS": "% -10.5 2500\n-10.5:0:0:255\n0:0:255:0\n2500:255:255:255\nend",
    "fractions": "-10.5 0.2 0 255\n0 0 255.0 0\n2500 255 255 255",
    "shares": "-10.5 0 0 0.999 1\n0 0 1 0\n2500 1 1 1",
}


def palette_of(text, folder, encoding="utf-8"):
    path = folder / "ramp.txt"
    path.write_bytes(text.encode(encoding))
    return read_colour_file(path).palette(0, 2500, (), "blend")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_is_the_same_ramp(name, encoding, tmp_path):
    palette = palette_of(SPELLINGS[name], tmp_path, encoding)
    assert palette.stops.tolist() == STOPS
    assert palette.colours.tolist() == COLOURS


def test_gmt_has_both_ends_of_a_range_on_a_line(tmp_path):
    text = "# COLOR_MODEL = RGB\n-10.5 0/0/255 0 0/255/0\n0 green 2500 white L\nB black\nF white\nN 9/8/7"
    palette = palette_of(text, tmp_path)
    assert palette.stops.tolist() == [-10.5, 0, 0, 2500]
    assert palette.colours.tolist() == [COLOURS[0], COLOURS[1], *COLOURS[1:]]
    assert palette.void == (9, 8, 7, 255)


def test_the_classes_of_qgis_reach_up_to_their_values(tmp_path):
    palette = palette_of("INTERPOLATION:DISCRETE\n0,0,0,255,255,<= 0\ninf,0,255,0,255,> 0", tmp_path)
    assert palette.stops.tolist()[:2] == [0, 0]
    assert palette.colours.tolist()[:3] == [COLOURS[0], COLOURS[1], COLOURS[1]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "holds no colours"),
        ("0 red\n5 rde", "line 2: 'rde' is no known colour"),
        ("0 255 0", "line 1: a colour needs"),
        ("0 300 0 0", "from 0 to 255"),
        ("about 10 0 0 255\n20 red", "line 1: 'about' is not a number"),
        (",0,0,255,255\n20,red", "line 1: the value is missing"),
        ("#DIV/0!,0,0,255\n20,red", "line 1: #DIV/0! stands"),
        ("2,500;0;0;255", "2,500 may mark thousands or decimals"),
        ("0,5;red\n2.500;blue", "line 2: .* may mark thousands or decimals"),
        ("# COLOR_MODEL = HSV\n0 0 1 1 5 90 1 1", "HSV"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_line(text, words, tmp_path):
    with pytest.raises(terrain.InputError, match=words):
        palette_of(text, tmp_path)
