"""What somebody who is used to GDAL types first."""

import re
from pathlib import Path

import click
import numpy as np
import pytest

import terrain
from terrain.cli import gdal_habits
from terrain.cli.main import cli
from tests.cli.running import call


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("resample dem.tif a.tif --element cubic", "leave the option out"),
        ("resample dem.tif a.tif --element bilinear", "--element linear"),
        ("resample dem.tif a.tif --element Cubic_Spline", "leave the option out"),
        ("resample dem.tif a.tif --element near", "for categories"),
        ("resample dem.tif a.tif --gradients average", "means already"),
        ("resample dem.tif a.tif -r bilinear", "--element linear"),
        ("resample -tr 5 5 dem.tif a.tif", "--res X,Y"),
        ("resample dem.tif a.tif --bounds -1 -2 3 4 -t_srs EPSG:4326", "--crs CRS"),
        ("slope dem.tif a.tif --gradients ZevenbergenThorne", "write 'zevenbergen-thorne'"),
        ("slope dem.tif a.tif -compute_edges", "always done"),
        ("derive dem.tif a.tif -a hillshade -az 90", "--azimuth"),
        ("derive dem.tif a.tif -a TRI", "write 'tri'"),
        ("derive dem.tif a.tif -a color-relief", "terrain color-relief"),
        ("TRI dem.tif a.tif -alg Wilson", "--algorithm"),
        ("contour -a elev dem.tif a.gpkg -i 10", "column elevation"),
        ("gdalwarp dem.tif a.tif", "terrain resample"),
        ("gdal_contour dem.tif a.gpkg", "terrain contour"),
    ],
)
def test_the_message_names_our_equivalent(line, words):
    with pytest.raises((terrain.OptionError, click.UsageError), match=re.escape(words)):
        call(line)


def test_on_points_too():
    with pytest.raises(terrain.OptionError, match="default surface takes its place"):
        terrain.fit_points(*np.random.default_rng(0).random((3, 9)), element="invdist")


def test_gdaldem_may_be_spelt_with_capitals():
    call("TPI dem.tif a.tif")
    assert Path("a.tif").exists()


def test_a_value_may_look_like_a_flag():
    with pytest.raises(terrain.TerrainError, match="-s"):
        call("slope dem.tif a.tif --band -s")


def test_each_flag_that_is_advised_exists():
    ours = {flag for command in cli.commands.values() for parameter in command.params for flag in parameter.opts}
    advice = " ".join([*gdal_habits._ADVICE.values(), *gdal_habits._IN_ONE_COMMAND.values()])
    assert set(re.findall(r"--[\w-]+", advice)) <= ours
