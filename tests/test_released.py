"""Every released name, keyword, positional order, command and flag is still there."""

import builtins
import inspect
from operator import attrgetter

import numpy as np
import pytest
import xarray as xr

import terrain
import terrain.accessor
from terrain.cli.main import cli
from tests import released
from tests.dems import dem, noise

SIGNATURES = released.FUNCTIONS | released.METHODS
DEM = dem(noise((6, 6)), crs=32633, west=5e5)
POINTS = np.random.default_rng(0).random((3, 12))


def names_in(words):
    return words.replace("=", "").split()


def assert_takes(function, words):
    """Any call that fitted the released signature fits this function, which spells out each name."""
    signature = inspect.signature(function)
    positional = words.partition("*")[0]
    names = names_in(words.replace("*", ""))
    required = [word for word in positional.split() if not word.endswith("=")]
    assert [name for name in names if name not in signature.parameters] == []
    by_position = signature.bind(*names_in(positional)).arguments
    assert list(by_position) == names_in(positional)
    signature.bind(*required)
    signature.bind(**dict.fromkeys(names))


def test_names_are_exported():
    classes = {name.partition(".")[0] for name in released.METHODS}
    assert {*released.FUNCTIONS, *released.ERRORS, *classes} <= set(terrain.__all__)
    assert set(released.TRANSFINITE) <= set(terrain.transfinite.__all__)
    assert isinstance(terrain.__version__, str)


@pytest.mark.parametrize("name", SIGNATURES)
def test_functions_and_methods(name):
    assert_takes(attrgetter(name)(terrain), SIGNATURES[name])


@pytest.mark.parametrize("name", released.TRANSFINITE)
def test_transfinite(name):
    assert_takes(getattr(terrain.transfinite, name), released.TRANSFINITE[name])


@pytest.mark.parametrize("name", released.ACCESSOR.split())
def test_the_accessor(name):
    after_the_source = released.FUNCTIONS[name].partition(" ")[2]
    for data in (DEM, DEM.to_dataset()):
        assert_takes(getattr(data.terrain, name), after_the_source)


@pytest.mark.parametrize(("name", "bases"), released.ERRORS.items())
def test_errors_are_caught_by_the_same_clauses(name, bases):
    for base in bases.split():
        assert issubclass(getattr(terrain, name), getattr(builtins, base, None) or getattr(terrain, base))


def test_members_of_results(tmp_path):
    np.savetxt(tmp_path / "a.xyz", POINTS.T)
    points = terrain.read_points(tmp_path / "a.xyz")
    triangulated = terrain.fit_points(*points)
    members = [
        (points, released.POINTS_MEMBERS),
        (triangulated, released.TRIANGULATED_MEMBERS),
        (terrain.fit(DEM), released.SURFACE_MEMBERS),
        (terrain.explore(DEM), released.EXPLORER_MEMBERS),
    ]
    for result, names in members:
        assert [name for name in names.split() if not hasattr(result, name)] == []
    assert_takes(triangulated.basis, released.BASIS)


@pytest.mark.parametrize("name", released.MAP_FUNCTIONS.split())
def test_each_map_function_takes_the_keywords_of_the_others_and_none_as_the_default(name):
    function = getattr(terrain, name)
    unset = dict.fromkeys(names_in(f"{released.SHARED} {released.STYLE}"))
    defaults = {"units": "degrees", "north": "grid", "azimuth": 315, "altitude": 45, "exaggeration": 1}
    expected = function(DEM)
    assert expected.notnull().all()
    xr.testing.assert_identical(function(DEM, **unset), expected)
    xr.testing.assert_identical(function(DEM, multidirectional=False, **defaults), expected)


def test_choices_on_grids():
    lazy = DEM.chunk()  # The options are checked, and nothing is compiled.
    for keyword, choices in released.GRID_CHOICES.items():
        for choice in choices.split():
            assert terrain.derive(lazy, ["slope"], **{keyword: choice}).slope.attrs[keyword] == choice
    for kind in released.CURVATURES.split():
        assert terrain.curvature(lazy, kind).name == f"{kind}_curvature"
    assert list(terrain.derive(lazy, released.ATTRIBUTES.split())) == released.ATTRIBUTES.split()


@pytest.mark.filterwarnings("ignore:The surface swings")
def test_choices_on_points():
    for keyword, choices in released.POINT_CHOICES.items():
        for choice in choices.split():
            assert f"{keyword}={choice}" in repr(terrain.fit_points(*POINTS, **{keyword: choice}))


@pytest.mark.parametrize("line", released.COMMANDS)
def test_commands_and_flags(line):
    name, *arguments = line.split()
    for flag in released.COMMANDS[line]:
        context = cli.commands[name].make_context(name, [*arguments, *flag.split()])
        assert context.args == [], flag


def test_the_version_flag(capsys):
    cli.main(["--version"], standalone_mode=False)
    assert terrain.__version__ in capsys.readouterr().out
