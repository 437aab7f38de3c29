"""How a command's process reports and ends: one line for each warning, refusal or signal, and no traceback."""

from __future__ import annotations

import logging
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

import click

from terrain.cli.start_up import skip_teardown
from terrain.errors import TerrainError
from terrain.process import before_a_sudden_end, take_over_the_process

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Stopped(BaseException):
    """Unwinds the main thread on a signal, so that temporary files are removed. Click would catch KeyboardInterrupt."""


class _LibraryLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"Warning: {record.getMessage()}")


def run(command: Callable[[], int | None]) -> NoReturn:
    """Run a command as the whole of this process."""
    take_over_the_process()
    if hasattr(sys.stdout, "reconfigure"):  # A pipe on Windows has a code page, which lacks most letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    received = _stop_on_signals()
    statuses = skip_teardown()
    # A signal that lands in a callback of the compiler breaks that step, and what then seems amiss is not.
    warnings.showwarning = lambda message, *_: None if received else say(f"Warning: {message}")
    logging.lastResort = _LibraryLog(logging.WARNING)
    try:
        status = command() or 0
    except (Exception, Stopped) as error:
        if received:
            # Libraries may wrap the exception in one of their own, so its type says nothing.
            say(f"Stopped by {signal.Signals(received[0]).name}; no partial file is left.")
            for clear_up in before_a_sudden_end:
                clear_up()
            os._exit(128 + received[0])  # A normal exit would wait for threads that are still computing.
        if os.environ.get("TERRAIN_TRACEBACK"):
            raise
        status = _report(error)
    statuses.append(status)
    sys.exit(status)


def say(message: str) -> None:
    """One line on standard error. File names and data may hold line breaks and escape codes, which are defused."""
    line = " ".join(message.splitlines())
    with suppress(OSError):
        print("".join(c if c.isprintable() else ascii(c)[1:-1] for c in line), file=sys.stderr, flush=True)


def _report(error: BaseException) -> int:
    if isinstance(error, click.UsageError):
        command = error.ctx.command_path if error.ctx else "terrain"
        message = error.format_message()
        if re.search(r"extra arguments? \([\d.]+\)", message):  # GDAL writes a pair with a space.
            message += "; a pair is written with a comma, as in --res 10,20"
        say(f"Error: {message}{'' if message.endswith(('.', '?', '?)')) else '.'} See '{command} --help'.")
        return error.exit_code
    if isinstance(error, TerrainError | click.ClickException):
        say(f"Error: {error}")
    elif isinstance(error, MemoryError):
        say("Error: Out of memory; try fewer --threads, or a smaller area with --bounds.")
    elif isinstance(error, OSError):
        say(f"Error: {error.strerror or error}{f': {error.filename}' if error.filename else ''}.")
        _drop_unwritten_output()
    else:
        say(f"Error: Unexpected {type(error).__name__}: {error}. Set TERRAIN_TRACEBACK=1 to see where, and report it.")
    return 1


def _drop_unwritten_output() -> None:
    """Otherwise Python tries again at exit, and prints the same error."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _stop_on_signals() -> list[int]:
    """Install the handlers. The list that is returned fills with the signals received."""
    received: list[int] = []

    def stop(number: int, _frame: object) -> None:
        received.append(number)
        if not _is_stopping(sys.exception()):
            # Python drops an exception that is raised in a finaliser or in a callback from C, as happens while
            # numba compiles. So the signal is repeated until the process ends.
            repeat = threading.Timer(0.5, signal.raise_signal, [number])
            repeat.daemon = True
            repeat.start()
            raise Stopped

    def unraisable(event: sys.UnraisableHookArgs) -> None:
        if not received:
            sys.__unraisablehook__(event)

    for number in _STOP_SIGNALS:
        if number != getattr(signal, "SIGHUP", None) or signal.getsignal(number) != signal.SIG_IGN:  # As nohup sets it.
            signal.signal(number, stop)
    sys.unraisablehook = unraisable
    return received


def _is_stopping(error: BaseException | None) -> bool:
    return error is not None and (isinstance(error, Stopped) or _is_stopping(error.__context__))
