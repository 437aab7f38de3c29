import re
import shlex
from importlib import import_module
from pkgutil import iter_modules
from typing import get_args

import click
import pytest

import terrain
from terrain.cli.main import cli
from terrain.kernels.elements.element import ELEMENTS, Element
from terrain.model.attribute import ATTRIBUTES, Attribute
from terrain.model.step import Step
from terrain.options import keywords
from terrain.scattered.point_adjusters import POINT_ADJUSTERS
from terrain.scattered.point_gradients import POINT_ESTIMATORS
from terrain.strategies.estimator import Estimator
from tests.cli.running import spawn


def defined_in(package, kind):
    """The names of all instances in a package's modules, whether or not they are registered."""
    modules = [import_module(f"{package}.{module.name}") for module in iter_modules(import_module(package).__path__)]
    values = [value for module in modules for value in vars(module).values()]
    values += [item for value in values if isinstance(value, tuple) for item in value]
    return {value.name for value in values if isinstance(value, kind)}


@pytest.mark.parametrize(
    ("listed", "known"),
    [
        (keywords.ElementName, defined_in("terrain.kernels.elements", Element)),
        (keywords.PointElementName, [name for name, element in ELEMENTS.items() if element.triangle is not None]),
        (keywords.GradientName, defined_in("terrain.strategies", Estimator)),
        (keywords.PointGradientName, POINT_ESTIMATORS),
        (keywords.AdjusterName, defined_in("terrain.strategies", Step) - defined_in("terrain.strategies", Estimator)),
        (keywords.PointAdjusterName, POINT_ADJUSTERS),
        (keywords.AttributeName, defined_in("terrain.attributes", Attribute)),
        (keywords.CurvatureKind, [name.rpartition("_")[0] for name in ATTRIBUTES if name.endswith("_curvature")]),
    ],
)
def test_help_lists_just_what_the_engine_knows(listed, known):
    assert sorted(get_args(listed)) == sorted(known)


@pytest.mark.parametrize("name", cli.commands)
def test_each_command_explains_its_options_and_has_examples_that_parse(name):
    command = cli.commands[name]
    assert all(option.help for option in command.params if isinstance(option, click.Option))
    examples = re.findall(rf"terrain {name}\b([^>\n]*)", command.get_help(click.Context(command)))
    assert examples
    for arguments in examples:
        command.make_context(name, shlex.split(arguments))


def test_no_arguments_give_help_and_version_gives_the_version():
    assert "resample" in spawn().stdout
    assert spawn("--version").stdout == f"terrain {terrain.__version__}\n"
