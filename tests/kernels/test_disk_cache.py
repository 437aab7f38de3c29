"""The cache is only ever a help: whatever is wrong with it costs a compilation and no more."""

import errno
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import terrain
from terrain.errors import warn_of_fallback
from terrain.kernels.compiler import code_cache, jit, linking

PROGRAM = """
import sys
import numpy as np
from terrain.attributes.trial import formula
from terrain.kernels.compiler.pointwise import pointwise

exec(sys.argv[2])
plane = np.ones((1, 1), sys.argv[1])
pointwise(formula, [plane], [plane])
print(plane.item(), "numba" in sys.modules)
"""
FORMULA = "from terrain.kernels.trial import inner\ndef formula(z): return inner(z) + {}\n"
INNER = "def inner(z): return z * {}\n"


class Copy:
    """A copy of the kernels with a formula of its own, and an empty cache."""

    def __init__(self, folder):
        self.folder = folder
        self.package = folder / "terrain"
        original = Path(terrain.__file__).parent
        shutil.copytree(original / "kernels", self.package / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("errors.py", "records.py", "version.py"):
            shutil.copy(original / name, self.package)
        (self.package / "attributes").mkdir()
        (self.package / "__init__.py").touch()
        self.edit(2, 10)

    def edit(self, factor, term):
        (self.package / "kernels" / "trial.py").write_text(INNER.format(factor))
        (self.package / "attributes" / "trial.py").write_text(FORMULA.format(term))

    def run(self, dtype="f8", after_imports=""):
        """The result, and whether its code came from the disk."""
        environment = os.environ | {"NUMBA_CACHE_DIR": str(self.folder / "cache")}
        command = [sys.executable, "-B", "-c", PROGRAM, dtype, after_imports]
        done = subprocess.run(command, env=environment, cwd=self.folder, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        result, has_compiled = done.stdout.split()
        return float(result), has_compiled == "False"


def test_editing_a_formula_or_what_it_calls_compiles_it_again(tmp_path):
    copy = Copy(tmp_path)
    assert copy.run() == (12, False)
    assert copy.run() == (12, True)
    copy.edit(3, 10)
    assert copy.run() == (13, False)
    copy.edit(3, 20)
    assert copy.run() == (23, False)


def test_an_upgrade_under_a_running_process_leaves_no_old_code_under_a_new_name(tmp_path):
    copy = Copy(tmp_path)
    upgrade = f"__import__('pathlib').Path('terrain/kernels/trial.py').write_text({INNER.format(3)!r})"
    assert copy.run(after_imports=upgrade) == (12, False)
    assert copy.run() == (13, False)


def test_processes_that_save_two_types_at_once(tmp_path):
    copy = Copy(tmp_path)
    with ThreadPoolExecutor(3) as pool:
        assert [result for result, _ in pool.map(copy.run, ["f4", "f8", "f8"])] == [12] * 3
    assert [copy.run("f4"), copy.run("f8")] == [(12, True)] * 2
    assert [path.suffix for path in (tmp_path / "cache" / "terrain").iterdir()] == [".nbc"] * 2


def double(values):
    values[0] *= 2


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Runs a kernel as a new process would, checks its result, and tells whether it had to be compiled."""

    def run():
        calls = []
        monkeypatch.setattr(jit, "before_compiling", [lambda: calls.append(1)])
        monkeypatch.setattr(jit, "_READY", {})
        code_cache._circumstances.cache_clear()
        values = np.array([21.0])
        jit.kernel(double)(values)
        assert values[0] == 42
        return bool(calls)

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    yield run
    code_cache._circumstances.cache_clear()


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: bytes(len(content)),
        lambda content: content[:999] + bytes([content[999] ^ 1]) + content[1000:],
    ],
    ids=["empty", "cut short", "zeros", "one bit"],
)
def test_a_damaged_file_is_replaced(tmp_path, compiles, damage):
    assert compiles()
    (path,) = tmp_path.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_another_processors_code_is_never_run_even_under_our_name(tmp_path, compiles, monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(code_cache, "_processor", lambda: ("x86_64", "future", "+avx1024"))
        assert compiles()
    (theirs,) = tmp_path.rglob("*.nbc")
    assert [compiles(), compiles()] == [True, False]
    (ours,) = set(tmp_path.rglob("*.nbc")) - {theirs}
    shutil.copy(theirs, ours)
    assert compiles()


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS])
def test_a_disk_that_is_full_or_read_only(tmp_path, compiles, monkeypatch, number):
    def write_half(path, content):
        with open(path, "wb") as file:
            file.write(content[: len(content) // 2])
        raise OSError(number, os.strerror(number))

    with monkeypatch.context() as failing:
        failing.setattr(Path, "write_bytes", write_half)
        assert compiles()
    assert list((tmp_path / "terrain").iterdir()) == []
    assert [compiles(), compiles()] == [True, False]


def test_a_folder_in_a_files_place_and_a_file_in_the_folders(tmp_path, compiles):
    assert compiles()
    (path,) = tmp_path.rglob("*.nbc")
    path.unlink()
    path.mkdir()
    assert compiles()
    shutil.rmtree(path.parent)
    path.parent.touch()
    assert compiles()


def test_the_cache_is_the_users_so_that_uninstalling_leaves_nothing_in_the_package(tmp_path, compiles, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    assert [compiles(), compiles()] == [True, False]
    assert len(list((tmp_path / "user" / "terrain").glob("double-*.nbc"))) == 1
    assert not list(Path(terrain.__file__).parent.rglob("*.nbc"))


def test_old_versions_are_pruned_and_those_in_use_are_kept(tmp_path, compiles):
    (tmp_path / "terrain").mkdir()
    days_unused = {"a-1-x.nbc": 1, "b-1-x.nbc": 90, "a-2-x.nbc": 2, "a-3-x.nbc": 3, "a-4-x.nbc": 90, "notes.txt": 90}
    for name, days in days_unused.items():
        (tmp_path / "terrain" / name).touch()
        os.utime(tmp_path / "terrain" / name, (time.time() - days * 86400,) * 2)
    assert compiles()
    left = {path.name for path in (tmp_path / "terrain").iterdir()}
    assert left & days_unused.keys() == {"a-1-x.nbc", "b-1-x.nbc", "a-2-x.nbc", "notes.txt"}


@pytest.mark.parametrize("part", ["_runtime", "MachineCode"])
def test_where_numba_differs_the_kernel_is_compiled_and_that_is_said_once(compiles, monkeypatch, part):
    if part == "_runtime":
        assert compiles()
    monkeypatch.setattr(linking, part, Mock(side_effect=AttributeError))
    warn_of_fallback.cache_clear()
    with pytest.warns(terrain.TerrainWarning, match="compiles its kernels again") as said:
        assert [compiles(), compiles()] == [True, True]
    assert len(said) == 1


def test_with_numba_turned_off_the_setting_is_named(compiles, monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    with pytest.raises(terrain.TerrainError, match="NUMBA_DISABLE_JIT"):
        compiles()
