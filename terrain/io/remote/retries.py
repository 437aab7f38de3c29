"""Calls into GDAL that go to a server. They end with all of the files, or with a message."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

import rasterio
from rasterio.env import get_gdal_config, setenv

from terrain.errors import InputError
from terrain.io.gdal.datasets import GDAL_ERRORS, root_cause
from terrain.io.gdal.messages import Complaints, complaints
from terrain.io.gdal.settings import CallersSettings, configured, unless_set
from terrain.io.remote.answers import (
    NO_ANSWER,
    WORTH_WAITING,
    LostRequestError,
    lost_requests,
    status_in,
    whole_or_nothing,
)
from terrain.io.remote.urls import forget
from terrain.io.remote.waiting import interruptibly, is_fetching_thread

Result = TypeVar("Result")

PAUSES = (0.5, 1.0, 2.0)
"""GDAL repeats only some of its requests, so the whole call is repeated too, after each of these."""

_SILENT_SECONDS = 10
_TIME_LIMITS = {
    "GDAL_HTTP_CONNECTTIMEOUT": str(_SILENT_SECONDS),
    "GDAL_HTTP_LOW_SPEED_TIME": str(_SILENT_SECONDS),
    "GDAL_HTTP_LOW_SPEED_LIMIT": "1",
}
_RETRIES = {"GDAL_HTTP_MAX_RETRY": "2", "GDAL_HTTP_RETRY_CODES": "429,500,502,503,504"}
_RETRY_DELAY = {"GDAL_HTTP_RETRY_DELAY": "0.2"}
_NO_LISTING = {"GDAL_DISABLE_READDIR_ON_OPEN": "TRUE"}
"""While GDAL lists a folder it holds a lock that all other URLs wait for. It still asks for each sidecar."""


def patiently(work: Callable[[], Result], label: str, urls: Sequence[str], settings: CallersSettings) -> Result:
    """Do work that reads these URLs. `label` is the source as the user gave it."""
    if is_fetching_thread():
        return work()
    with configured(settings):
        patience = max(1.5 * _time_limit(), 4)
        pauses = [] if get_gdal_config("GDAL_HTTP_MAX_RETRY") == 0 else list(PAUSES)
    start = time.monotonic()
    while True:
        attempt = _Attempt(work, settings, deadline=start + 2 * patience)
        try:
            return interruptibly(attempt.run, attempt.check_deadline)  # type: ignore[return-value]
        except (*GDAL_ERRORS, InputError) as error:
            is_ours = isinstance(error, InputError) and not isinstance(error.__cause__, GDAL_ERRORS)
            if is_ours and not lost_requests(attempt.said.everything):
                raise
            message, may_pass = _explain(label, attempt.said.everything, root_cause(error))
        forget(urls, whole_folders=True)
        if not may_pass or not pauses or time.monotonic() - start > patience:
            raise InputError(message)  # Not chained, since GDAL's errors cannot be pickled.
        time.sleep(pauses.pop(0))


@dataclass
class _Attempt:
    work: Callable[[], object]
    settings: CallersSettings
    deadline: float
    said: Complaints = field(default_factory=lambda: Complaints([], [], []))

    def run(self) -> object:
        with rasterio.Env(), complaints() as self.said:
            setenv(**self.settings)  # Off the main thread, these are the thread's own.
            with configured(_defaults()), whole_or_nothing():
                return self.work()

    def check_deadline(self) -> None:
        """A slow transfer may take its time, but a call that is lost already need not sit out all its requests."""
        if time.monotonic() > self.deadline and lost_requests(self.said.everything):
            raise LostRequestError


def _defaults() -> dict[str, str]:
    """A user's own time limit or count of retries stands for all of ours on that matter."""
    defaults = _RETRY_DELAY | _NO_LISTING
    if get_gdal_config("GDAL_HTTP_TIMEOUT") is None:
        defaults |= _TIME_LIMITS
    if get_gdal_config("GDAL_HTTP_MAX_RETRY") is None:
        defaults |= _RETRIES
    return unless_set(defaults)


def _time_limit() -> float:
    for name in ("GDAL_HTTP_TIMEOUT", "GDAL_HTTP_LOW_SPEED_TIME"):
        with suppress(TypeError, ValueError):
            return float(get_gdal_config(name))
    return _SILENT_SECONDS


def _explain(label: str, lines: list[str], cause: str) -> tuple[str, bool]:
    """The message for a failure, and whether another try may succeed."""
    if any("Range downloading not supported" in line for line in lines):
        return f"Cannot read {label}: the server sends no parts of files; download it first.", False
    status = next(iter(lost_requests(lines)), status_in(cause))
    if status is None:
        return f"Cannot read {label}: it is of another kind, or is corrupt ({cause}); check the URL.", True
    if status == NO_ANSWER:
        problem = "does not answer, or breaks off; check the URL and the network, or try again later"
    elif status in WORTH_WAITING:
        problem = f"is unavailable (HTTP {status}); try again later"
    elif status in (401, 403):
        problem = f"denies access (HTTP {status}); check the URL and your login"
    else:
        problem = f"has no such file (HTTP {status}); check the URL"
    return f"Cannot read {label}: the server {problem}.", status in WORTH_WAITING
