"""Runs the notebooks, and saves them with their pictures. Run: python -m manual.notebooks [NOTEBOOK...]"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

_SMALL_PICTURES = [
    "--InlineBackend.figure_formats=jpeg",
    "--InlineBackend.print_figure_kwargs={'bbox_inches': 'tight', 'dpi': 85, 'pil_kwargs': {'quality': 80}}",
]
_WIDGET = "application/vnd.jupyter.widget-view+json"


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        options = {"record_timing": False, "store_widget_state": False, "extra_arguments": _SMALL_PICTURES}
        NotebookClient(notebook, resources={"metadata": {"path": folder}}, **options).execute()
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [_lean(output) for output in cell.outputs if _WIDGET not in output.get("data", {})]
    nbformat.write(notebook, path)


def _lean(output: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """With no widget to hide behind, the explorer's picture is needed only once."""
    if "image/jpeg" in output.get("data", {}):
        output.data.pop("text/html", None)
    return output


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb")):
        refresh(Path(name))
