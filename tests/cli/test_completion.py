import pytest
from click.shell_completion import ShellComplete

from terrain.cli.main import cli


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("sl", ("plain", "slope")),
        ("slope --un", ("plain", "--units")),
        ("slope de", ("file", "de")),
        ("slope dem.tif ou", ("file", "ou")),
        ("slope dem.tif out.tif --mask pa", ("file", "pa")),
        ("info de", ("file", "de")),
    ],
)
def test_the_shell_completes_commands_flags_and_files(line, expected):
    *before, typed = line.split()
    offered = ShellComplete(cli, {}, "terrain", "_TERRAIN_COMPLETE").get_completions(before, typed)
    assert [(item.type, item.value) for item in offered] == [expected]
