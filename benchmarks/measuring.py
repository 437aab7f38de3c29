"""Clocks, memory gauges and tables."""

from __future__ import annotations

import gc
import os
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import psutil

# An installed package has its bytecode, so a checkout must be allowed to keep its own.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

THREADS = 2
_FEWEST_ROUNDS, _MOST_ROUNDS, _ENOUGH_SECONDS = 3, 15, 4

Work = Callable[[], Any]


class Commands(NamedTuple):
    """Programs that run one after another. What they write is removed first, off the clock."""

    lines: Sequence[Sequence[object]]
    outputs: Sequence[Path] = ()
    environment: dict[str, str] | None = None

    def clean(self) -> None:
        for path in self.outputs:
            path.unlink(missing_ok=True)

    def __call__(self) -> Path | None:
        for line in self.lines:
            subprocess.run(list(map(str, line)), check=True, stdout=subprocess.DEVNULL, env=self.environment)
        return self.outputs[-1] if self.outputs else None


def terrain_command(*arguments: object) -> list[object]:
    return [Path(sys.executable).with_name("terrain"), *arguments]


def seconds(work: Work) -> float:
    _reset(work)
    start = time.perf_counter()
    result = work()
    elapsed = time.perf_counter() - start
    del result  # Giving the memory back is not timed.
    return elapsed


def in_turn(*works: Work, fewest: int = _FEWEST_ROUNDS) -> list[float]:
    """The median seconds of each. They take turns, so that a busy machine slows all alike."""
    rounds: list[list[float]] = []
    while len(rounds) < fewest or (len(rounds) < _MOST_ROUNDS and sum(map(sum, rounds)) < _ENOUGH_SECONDS):
        rounds.append([seconds(work) for work in works])
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def peak_memory(work: Work) -> float:
    """MiB: how far this process grows at the most, or the whole size of a command's own process."""
    this, is_done, sizes = psutil.Process(), threading.Event(), [0]
    _reset(work)
    before = this.memory_info().rss

    def look() -> None:
        try:
            is_command = isinstance(work, Commands)
            processes = (
                [child for child in this.children() if child.cmdline() != this.cmdline()] if is_command else [this]
            )
            sizes.append(sum(process.memory_info().rss for process in processes) - (0 if is_command else before))
        except psutil.NoSuchProcess:
            pass

    def watch() -> None:
        while not is_done.wait(0.002):
            look()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        result = work()
        look()
        del result
    finally:
        is_done.set()
        watcher.join()
    return max(sizes) / 2**20


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """In Markdown, each row as soon as it is known."""
    print(f"| {' | '.join(header)} |\n{'|---' * text_columns}{'|---:' * (len(header) - text_columns)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def _reset(work: Work) -> None:
    if isinstance(work, Commands):
        work.clean()
    gc.collect()
