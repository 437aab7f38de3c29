import re
import shlex

import click
import pytest

import terrain
from terrain.attributes import ATTRIBUTES
from terrain.cli import choices
from terrain.cli.main import cli
from terrain.kernels.elements import ELEMENTS
from terrain.scattered.point_adjusters import POINT_ADJUSTERS
from terrain.scattered.point_gradients import POINT_ESTIMATORS
from terrain.strategies.registry import ADJUSTERS, ESTIMATORS
from tests.cli.running import spawn


@pytest.mark.parametrize(
    ("listed", "known"),
    [
        (choices.ELEMENTS, ELEMENTS),
        (choices.POINT_ELEMENTS, [name for name, element in ELEMENTS.items() if element.triangle is not None]),
        (choices.GRADIENTS, ESTIMATORS),
        (choices.POINT_GRADIENTS, POINT_ESTIMATORS),
        (choices.ADJUSTERS, ADJUSTERS),
        (choices.POINT_ADJUSTERS, POINT_ADJUSTERS),
        ([*choices.ATTRIBUTES, *(f"{kind}_curvature" for kind in choices.CURVATURES)], ["elevation", *ATTRIBUTES]),
    ],
)
def test_help_lists_just_what_the_engine_knows(listed, known):
    assert sorted(listed) == sorted(known)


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
