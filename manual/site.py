"""MkDocs hooks. The README is the front page and its table of pages is the menu, so neither is written twice."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import click
import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter

import terrain
from terrain.cli.main import cli

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def on_config(config: MkDocsConfig) -> None:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    config.nav = [{"Start": "index.md"}]
    for section in re.findall(r"^\| (\w[\w ]*) \|.*\n\|[-|]+\n((?:\| \[.*\(docs/.*\n)+)", readme, re.MULTILINE):
        title, rows = section
        pages = re.findall(r"^\| \[(.*?)\]\(docs/(.*?)\)", rows, re.MULTILINE)
        config.nav.append({title: [{name: page} for name, page in pages]})
    config.nav.append({"Notebooks": [f"notebooks/{path.stem}.md" for path in NOTEBOOKS]})
    config.nav.append({"Every argument": ["reference/python.md", "reference/commands.md", "licence.md"]})


def on_files(files: Files, config: MkDocsConfig) -> None:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    made: dict[str, str | bytes] = {
        "index.md": readme.replace("](docs/", "](").replace("](LICENSE)", "](licence.md)"),
        "licence.md": f"# Licence\n\n{(ROOT / 'LICENSE').read_text(encoding='utf-8')}",
        "reference/python.md": "\n\n".join(_python_reference()),
        "reference/commands.md": "\n\n".join(_command_reference()),
    }
    for path in NOTEBOOKS:
        notebook = nbformat.read(path, as_version=4)
        text, resources = MarkdownExporter().from_notebook_node(notebook, {"unique_key": path.stem})
        made[f"notebooks/{path.stem}.md"] = text
        made |= {f"notebooks/{name}": picture for name, picture in resources["outputs"].items()}
    for name, content in made.items():
        files.append(File.generated(config, name, content=content))


def on_page_markdown(markdown: str, **_others: object) -> str:
    return re.sub(r"\]\((?:\.\./)?(notebooks/[\w-]+)\.ipynb\)", r"](\1.md)", markdown)


def _python_reference() -> Iterator[str]:
    yield "# Python"
    for name in sorted(terrain.__all__, key=lambda name: (name[0].isupper(), name)):
        yield f"::: terrain.{name}"
    yield "::: terrain.views.live.widget.Explorer"
    for name in terrain.transfinite.__all__:
        yield f"::: terrain.transfinite.{name}\n    options: {{show_root_full_path: true}}"


def _command_reference() -> Iterator[str]:
    yield "# Commands"
    parent = click.Context(cli, info_name="terrain", terminal_width=100)
    for name, command in sorted(cli.commands.items()):
        yield f"## {name}\n\n```text\n{command.get_help(click.Context(command, parent, name))}\n```"
