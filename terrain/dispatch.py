"""Runs a command that writes files, for the command line and for Python alike, and shows its progress."""

from __future__ import annotations

import html
import os
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, partial
from pathlib import Path

from terrain.engine.runner import Progress
from terrain.jobs.run import run_job
from terrain.kernels.compiler import jit
from terrain.options.commands import Command
from terrain.options.groups import Options
from terrain.options.keywords import Running
from terrain.process import process_is_ours

_COMPILING = "Compiling for this machine. This happens the first time that a method is used."
_SECONDS_BETWEEN_UPDATES = 0.2


def execute(command: Command, source: object, target: str, options: Options) -> list[Path]:
    with progress_shown(target, options[Running].quiet) as progress:
        if command.name == "plot":
            from terrain.views.plot import plot_file

            return [plot_file(source, target, options, progress)]
        if command.name == "demo":
            from terrain.views.demo import write_demo

            return write_demo(Path(target), options)
        return run_job(command, source, target, options, progress)


def progress_shown(path: str, quiet: bool) -> AbstractContextManager[Progress | None]:
    """A bar in a notebook or on a terminal, which goes away at the end."""
    label = "".join(filter(str.isprintable, os.path.basename(os.path.normpath(path))))
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if not quiet and hasattr(shell, "kernel"):
        return _in_a_notebook(label)
    if not quiet and sys.stderr is not None and sys.stderr.isatty():
        return _on_a_terminal(label)
    return nullcontext()


@contextmanager
def _on_a_terminal(label: str) -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True, markup=False, highlight=False, emoji=False),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=process_is_ours.is_set(),  # So that a command's warnings appear above the bar.
    )
    task = bar.add_task(label, total=None)
    announce = cache(partial(bar.console.print, _COMPILING))
    jit.before_compiling.append(announce)
    try:
        with bar:
            yield lambda done, total: bar.update(task, completed=done, total=total)
    finally:
        jit.before_compiling.remove(announce)


@contextmanager
def _in_a_notebook(label: str) -> Iterator[Progress]:
    """Plain HTML, so it needs no widgets."""
    from IPython.display import display

    def bundle(share: float) -> dict[str, str]:
        text = f"{label} {share:.0%}"
        return {"text/html": f'<progress value="{share:.3f}"></progress> {html.escape(text)}', "text/plain": text}

    last_update = time.monotonic()
    shown = display(bundle(0), raw=True, display_id=True)

    def update(done: int, total: int) -> None:
        nonlocal last_update
        if done == total or time.monotonic() - last_update > _SECONDS_BETWEEN_UPDATES:
            last_update = time.monotonic()
            shown.update(bundle(done / max(total, 1)), raw=True)

    try:
        yield update
    finally:
        shown.update({"text/plain": ""}, raw=True)
