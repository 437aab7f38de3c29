"""A command, `terrain.run` and the function give the same numbers and the same warnings."""

import io
import json
import shlex
import warnings
from pathlib import Path

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
import shapely
import xarray as xr

import terrain
from terrain.cli.main import cli
from terrain.options.commands import COMMANDS
from tests.dems import dem
from tests.jobs.conftest import NORTH, WEST

LINE = [(WEST + 50, NORTH - 50), (WEST + 700, NORTH - 500)]
UNPLACED = {"src_crs": 32633}
OF_THE_SURVEY = {"max_edge": 120, "gradients": "least-squares", "adjuster": "bounded"}

# The command's line, its keywords, and the function if it is not that of the command's name.
WRITING = {
    "resample": (
        "dem.tif --res 7,9 --crs EPSG:32632 --element nielson --fill 5",
        {"resolution": (7, 9), "crs": 32632, "element": "nielson", "fill": 5},
    ),
    "slope": (
        "tiles --units percent --scale 2 --smooth 1 --z-unit ft --distances map",
        {"units": "percent", "scale": 2, "smooth": 1, "z_unit": "ft", "distances": "map"},
    ),
    "aspect": (
        "dem.tif --north true --trigonometric --gradients horn",
        {"north": "true", "trigonometric": True, "gradients": "horn"},
    ),
    "hillshade": (
        "dem.tif --azimuth 100 --altitude 20 --exaggeration 3 --combined --adjuster None",
        {"azimuth": 100, "altitude": 20, "exaggeration": 3, "combined": True, "adjuster": None},
    ),
    "curvature": (
        "dem.tif --kind plan --shape 20,30 --support area",
        {"kind": "plan", "shape": (20, 30), "support": "area"},
    ),
    "tpi": (
        f"dem.tif --radius 3 --bounds {WEST + 93} {NORTH - 400} {WEST + 500} {NORTH} --align",
        {"radius": 3, "bounds": (WEST + 93, NORTH - 400, WEST + 500, NORTH), "align": True},
    ),
    "tri": ("dem.tif --algorithm Wilson --like tiles/d.tif", {"algorithm": "Wilson", "like": "tiles/d.tif"}),
    "roughness": ("dem.tif --radius 2 --rounded-to 0.5", {"radius": 2, "rounded_to": 0.5}),
    "derive": (
        "dem.tif -a slope,dzdx --azimuth 10 --adjuster bounded --src-crs EPSG:32634",
        {"attributes": ["slope", "dzdx"], "azimuth": 10, "adjuster": "bounded", "src_crs": 32634},
    ),
    "color-relief": (
        "dem.tif -a slope --shade --igor --vmax 30 --colors viridis --no-alpha",
        {"attribute": "slope", "shade": True, "igor": True, "vmax": 30, "colors": "viridis", "no_alpha": True},
    ),
    "fill": ("tiles --max-size 6", {"max_size": 6}),
    "grid": (
        "survey.csv --res 20 -a slope --distances map --max-edge 120 --gradients least-squares --adjuster bounded",
        {"resolution": 20, "attributes": ["slope"], "distances": "map", **OF_THE_SURVEY},
    ),
    "contour": (
        "dem.tif -i 7 --base 2 --smooth 1 --fill 5 --3d --adjuster None",
        {"interval": 7, "base": 2, "smooth": 1, "fill": 5, "has_z": True, "adjuster": None},
    ),
    "contour of points": (
        "survey.csv --levels 520,530 --adjuster none --src-crs EPSG:32633",
        {"levels": [520, 530], "adjuster": None, **UNPLACED},
    ),
}


def command(line):
    cli.main(shlex.split(line), standalone_mode=False)


def heard(work, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = work(*arguments, **keywords)
    return result, [str(warning.message) for warning in caught if warning.category is terrain.TerrainWarning]


def gridded(source, attributes, **keywords):
    surface = terrain.fit_points(source, **{name: keywords.pop(name) for name in OF_THE_SURVEY})
    return terrain.derive(surface, attributes, **keywords)


def as_bands(result):
    values = result.to_dataarray().values if isinstance(result, xr.Dataset) else result.values
    return values.reshape(-1, *values.shape[-2:])


def test_every_command_is_compared():
    assert {name.split()[0] for name in WRITING} | {"demo", "info", "plot", "profile", "sample"} == set(COMMANDS)


@pytest.mark.parametrize("case", WRITING)
def test_commands_that_write(case):
    line, keywords = WRITING[case]
    name = case.split()[0]
    source, _, flags = line.partition(" ")
    suffix = ".gpkg" if name == "contour" else ".tif"
    function = {"grid": gridded, "contour": terrain.contours}.get(name) or getattr(terrain, name.replace("-", "_"))

    _, of_command = heard(command, f"{name} {source} command{suffix} {flags}")
    paths, of_run = heard(terrain.run, name, source, f"run{suffix}", **keywords)
    result, of_function = heard(function, source, **keywords)

    assert paths == [Path(f"run{suffix}")]
    assert of_command == of_run == of_function
    assert bool(of_command) == (name == "derive" or "fill" in line or name == "fill")
    for path in (f"command{suffix}", *paths):
        if name == "contour":
            stored = gpd.read_file(path).sort_values("elevation", kind="stable")
            assert stored.elevation.tolist() == result.elevation.tolist() != []
            assert stored.geometry.to_wkb().tolist() == result.geometry.to_wkb().tolist()
        else:
            with rasterio.open(path) as file:
                np.testing.assert_array_equal(file.read(), as_bands(result))
                assert result.attrs["element"] == file.tags()["element"]


def table_in(text):
    """Python's own parser gives the nearest float, which that of pandas may not."""
    return pd.read_csv(
        io.StringIO(text),
        converters=dict.fromkeys(("x", "y", "z (ft)", "distance"), lambda field: float(field or "nan")),
    )


def test_sample(capsys):
    _, of_command = heard(command, "sample dem.tif survey.csv -a slope,elevation --units percent --smooth 1")
    table, of_function = heard(
        terrain.sample, "dem.tif", "survey.csv", ["slope", "elevation"], units="percent", smooth=1
    )
    printed = table_in(capsys.readouterr().out)
    pd.testing.assert_frame_equal(printed.astype(table.dtypes), table, check_exact=True)
    assert of_command == of_function != []


def test_profile(capsys):
    text = ", ".join(f"{x} {y}" for x, y in LINE)
    _, of_command = heard(command, f"profile dem.tif 'LINESTRING({text})' -a aspect --spacing 25 --units percent")
    profile, of_function = heard(terrain.profile, "dem.tif", LINE, ["aspect"], spacing=25, units="percent")
    printed = table_in(capsys.readouterr().out)
    for name in ("distance", "x", "y", "aspect"):
        np.testing.assert_array_equal(printed[name].astype(profile[name].dtype), profile[name])
    assert of_command == of_function != []


@pytest.mark.parametrize("source", ["tiles", "survey.csv"])
def test_info(capsys, source):
    info = terrain.info(source, z_unit="us-ft", src_crs=32634)
    command(f"info {source} --z-unit us-ft --src-crs EPSG:32634 --json")
    assert json.loads(capsys.readouterr().out) == info
    command(f"info {source} --z-unit us-ft --src-crs EPSG:32634")
    assert capsys.readouterr().out == f"{info}\n"


def test_plot(monkeypatch):
    drawn = []
    monkeypatch.setattr("terrain.views.plot.save_figure", lambda figure, *_, **__: drawn.append(figure.axes[0]))
    keywords = {"attribute": "tpi", "radius": 5, "vmax": 2, "smooth": 1}
    command("plot dem.tif a.png -a tpi --radius 5 --vmax 2 --smooth 1")
    terrain.run("plot", "dem.tif", "b.png", **keywords)
    drawn.append(terrain.plot("dem.tif", **keywords))
    plt.close("all")
    expected = terrain.tpi("dem.tif", radius=5, smooth=1)
    for ax in drawn:
        np.testing.assert_array_equal(np.ma.filled(ax.images[0].get_array(), np.nan), expected)
        assert ax.images[0].norm.vmax == 2


def test_demo():
    command("demo first")
    for path in terrain.run("demo", None, "second")[:-1]:
        xr.testing.assert_identical(terrain.read(path), terrain.read(Path("first", path.name)))


def test_a_folder_of_contours_follows_the_tile_behind_a_vrt():
    rasterio.shutil.copy("dem.tif", "a.vrt", driver="VRT")
    command("contour a.vrt c/ -i 50 --overwrite")
    before = gpd.read_file("c/a.gpkg").elevation
    terrain.write(terrain.read("dem.tif") + 1000, "dem.tif", overwrite=True)
    command("contour a.vrt c/ -i 50 --overwrite")
    assert set(gpd.read_file("c/a.gpkg").elevation) == set(before + 1000)


def test_a_grade_under_a_header_in_feet_is_the_same_by_both_ways():
    x, y = np.random.default_rng(1).uniform(0, 100, (2, 50))
    np.savetxt("grade.csv", np.c_[x, y, 0.1 * x], delimiter=",", header="x,y,z (ft)", comments="")
    command("grid grade.csv grade.tif -a slope --units percent --distances map")
    by_function = terrain.slope(terrain.fit_points("grade.csv"), units="percent", distances="map")
    assert float(terrain.read("grade.tif").mean()) == pytest.approx(10) == float(by_function.mean())


def test_the_colours_of_a_stack_do_not_depend_on_which_thread_ends_first():
    noise = np.random.default_rng(0).random((3, 1100, 4200), np.float32).cumsum(axis=2) ** 1.1
    stack = terrain.from_array(noise, cell_size=10)
    limits = {terrain.color_relief(stack, attribute="slope", threads=count).vmax for count in (1, 2, 2, 2, 3)}
    assert len(limits) == 1


def test_plot_methods_takes_no_adjuster_for_the_free_surface():
    x, y = np.random.default_rng(0).random((2, 40))
    points = (x, y, 1.0 * (x > 0.5))
    with warnings.catch_warnings(action="ignore"):  # It swings.
        free, bounded = terrain.plot_methods(points, [{"adjuster": None}, {}])
    plt.close("all")
    assert np.nanmax(bounded.images[0].get_array()) <= 1 < np.nanmax(free.images[0].get_array()) - 0.02
    assert (free.get_title(), bounded.get_title()) == ("no adjuster", "default")


def test_an_iterator_of_paths_serves_wherever_a_list_does():
    def tiles():
        return Path("tiles").glob("*.tif")

    assert int(terrain.fill(tiles(), return_mask=True).filled.sum()) == 162
    assert terrain.info(tiles())["files"] == [f"tiles/{name}.tif" for name in "abcd"]
    assert len(terrain.run("slope", tiles(), "out/", like=tiles())) == 4
    assert terrain.color_relief(tiles()).shape == (4, 60, 80)
    assert len(terrain.contours(tiles())) > 0


@pytest.mark.parametrize(
    ("name", "arguments", "idle"),
    [
        ("resample", (), {"units": "feet"}),
        ("slope", (), {"exaggeration": 3}),
        ("curvature", (), {"north": "true"}),
        ("derive", (["aspect"],), {"radius": 4}),
        ("color_relief", (), {"azimuth": 10}),
        ("profile", (LINE, ["elevation"]), {"units": "percent"}),
    ],
)
def test_a_keyword_that_does_nothing_is_taken_with_a_warning(name, arguments, idle):
    function = getattr(terrain, name)
    with pytest.warns(terrain.TerrainWarning, match=f"{next(iter(idle))} does nothing"):
        result = function("dem.tif", *arguments, **idle)
    xr.testing.assert_identical(result, function("dem.tif", *arguments))


def test_several_lines_keep_their_names(capsys):
    lines = [shapely.LineString(LINE), shapely.LineString([(WEST + 50, NORTH - 20), (WEST + 250, NORTH - 20)])]
    gpd.GeoDataFrame({"kind": "road", "Name": ["=ridge", "brook"]}, geometry=lines, crs=32633).to_file("lines.gpkg")
    profiles = terrain.profile("dem.tif", "lines.gpkg", spacing=50)
    alone = terrain.profile("dem.tif", lines[1], spacing=50)
    np.testing.assert_array_equal(profiles.sel(name="brook").elevation, alone.elevation)
    np.testing.assert_array_equal(profiles.sel(line=2).distance, alone.distance)
    assert [text.get_text() for text in terrain.plot(profiles).get_legend().get_texts()] == ["=ridge", "brook"]
    plt.close("all")
    command("profile dem.tif lines.gpkg --spacing 50")
    printed = table_in(capsys.readouterr().out)
    assert list(printed) == ["line", "distance", "x", "y", "elevation", "slope", "name"]
    assert printed.name.unique().tolist() == ["'=ridge", "brook"]


def test_a_wrong_keyword_or_too_many_arguments_are_type_errors():
    flat = dem(np.zeros((3, 3)))
    for arguments, keywords in [((), {"unit": "percent"}), (("percent",), {}), ((), {"source": flat})]:
        with pytest.raises(TypeError, match="slope"):
            terrain.slope(flat, *arguments, **keywords)
