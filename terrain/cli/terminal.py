"""The progress bar, which also says when numba is compiling."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from terrain.cli.process import say
from terrain.kernels.compiler import jit


@cache
def _announce_compiling() -> None:
    """Speaks once."""
    say("Compiling for this machine. This happens the first time that a method is used.")


@contextmanager
def progress_bar(path: str) -> Iterator[Callable[[int, int], None]]:
    """Yield `progress(done, total)`. The bar goes away at the end, and messages appear above it."""
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True, markup=False, highlight=False, emoji=False),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("".join(filter(str.isprintable, os.path.basename(path))), total=None)
    jit.before_compiling.append(_announce_compiling)
    with bar:
        yield lambda done, total: bar.update(task, completed=done, total=total)
