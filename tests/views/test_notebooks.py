import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tests.views.lab import PATIENCE, private_jupyter

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def count_pictures(notebook):
    return sum(any(kind.startswith("image/") for kind in output.get("data", {})) for output in outputs_of(notebook))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_saved_small_with_its_pictures_and_runs_without_warnings(path, tmp_path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    saved = count_pictures(notebook)
    assert path.stat().st_size < 10**6
    assert not re.findall(r"(?<![\w+/])/(?:home|Users|root|tmp|var|work)/|[A-Z]:\\\\", path.read_text())

    for name, value in private_jupyter(tmp_path).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    limits = {"timeout": PATIENCE, "startup_timeout": PATIENCE}
    NotebookClient(notebook, **limits, resources={"metadata": {"path": tmp_path}}).execute()

    assert not [output.text for output in outputs_of(notebook) if "Warning" in output.get("text", "")]
    assert count_pictures(notebook) == saved >= 3, "Save the pictures with: python -m manual.notebooks"
