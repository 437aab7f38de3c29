"""What surrounds a command's work: a quick start, and progress on a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from terrain.cli.start_up import engine_started
from terrain.io.libraries.ownership import process_is_ours


@contextmanager
def working(label: str, quiet: bool, whole_input: str | None = None) -> Iterator[Callable[[int, int], None] | None]:
    """Yield `progress(done, total)` if there is a terminal to show it on. The job reads all of `whole_input`."""
    with engine_started(whole_input) if process_is_ours.is_set() else nullcontext():
        if quiet or not sys.stderr.isatty():
            yield None
        else:
            from terrain.cli.terminal import progress_bar

            with progress_bar(label) as progress:
                yield progress
