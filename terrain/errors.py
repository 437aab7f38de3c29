"""Refusals and warnings. Each message is one line that names the cause and the way out."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")

_HEARD: ContextVar[list[str] | None] = ContextVar("heard", default=None)

_LEAVE_OUT = "leave the option out"
_SMOOTH = f"the default surface takes its place, so {_LEAVE_OUT}"
_MEANS = f"coarser pixels are means already, so {_LEAVE_OUT}"
_NO_SURFACE = "there is none like it, since every height is read from a surface; for categories, keep to GDAL"

_METHODS = {
    **dict.fromkeys(("cubic", "bicubic", "cubicspline", "lanczos", "invdist", "invdistnn"), _SMOOTH),
    **dict.fromkeys(("average", "gauss"), _MEANS),
    **dict.fromkeys(("near", "nearest", "nearestneighbour", "nearestneighbor", "mode"), _NO_SURFACE),
    **dict.fromkeys(("min", "max", "med", "q1", "q3", "sum", "rms"), "there is none like it: coarser pixels are means"),
    "bilinear": 'the nearest to it is --element linear (element="linear")',
    "horn": 'on a raster, give --gradients horn (gradients="horn")',
    "zevenbergenthorne": 'on a raster, give --gradients zevenbergen-thorne (gradients="zevenbergen-thorne")',
}
_MAPS = {
    "colorrelief": "it is a picture, so use terrain color-relief (terrain.color_relief)",
    **dict.fromkeys(("contour", "contours"), "they are lines, so use terrain contour (terrain.contours)"),
}
_BY_OPTION = {
    "element": _METHODS,
    "gradient": _METHODS,
    "adjuster": _METHODS,
    "algorithm": _METHODS,
    "attribute": _MAPS,
}


class TerrainError(Exception):
    """Base of every refusal."""


class InputError(TerrainError):
    """The data cannot be read, or cannot be used as it is."""


class OptionError(TerrainError, ValueError):
    """An option has a wrong value, or conflicts with another."""


class OutputError(TerrainError):
    """The result cannot be written."""


class TooLargeError(TerrainError):
    """The work would not fit in memory or on the disk."""


class TerrainWarning(UserWarning):
    """The work goes on, but the input is probably not what its owner thinks."""


def warn(message: str) -> None:
    """Issue a `TerrainWarning` that points at the caller's own code."""
    if (heard := _HEARD.get()) is not None:
        heard.append(message)
        return
    package = os.path.dirname(__file__) + os.sep
    frame = sys._getframe()
    level = 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    warnings.warn(message, TerrainWarning, stacklevel=level)


@contextmanager
def warnings_heard() -> Iterator[list[str]]:
    """Gather this thread's messages in place of warning. The process's filters stay as they are."""
    heard: list[str] = []
    token = _HEARD.set(heard)
    try:
        yield heard
    finally:
        _HEARD.reset(token)


def choose(what: str, name: object, known: Mapping[str, T]) -> T:
    """Look a name up, or refuse it with the list of known names."""
    if not isinstance(name, str) or name not in known:
        raise OptionError(f"Unknown {what} {name!r}; {_hint(what, str(name), known)}choose from {', '.join(known)}.")
    return known[name]


def _hint(what: str, name: str, known: Mapping[str, object]) -> str:
    for other in known:
        if bare(other) == bare(name) and other != name:
            return f"write {other!r}, or "
    advice = advice_on(what, name)
    return f"that is GDAL's name, and {advice}. Or " if advice else ""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or refuse with the line that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise TerrainError(
            f"This needs {module.partition('.')[0]}, which is not installed. "
            f'In a clone of terrain, run: pip install ".[{extra}]"'
        ) from error


def format_bytes(count: float) -> str:
    """A size for a message, such as '3.2 GiB'."""
    for unit in ("bytes", "KiB", "MiB", "GiB", "TiB"):
        if count < 1024:
            return f"{count:,.1f} {unit}".replace(".0 ", " ")
        count /= 1024
    return f"{count:,.1f} PiB"


def advice_on(what: str, name: str) -> str | None:
    """`what` is the option, as in 'gradient estimator on points'."""
    return _BY_OPTION.get(what.partition(" ")[0], {}).get(bare(name))


def bare(name: str) -> str:
    """So that CubicSpline, cubic_spline and cubic-spline are one."""
    return "".join(filter(str.isalnum, name.lower()))


@cache
def warn_of_fallback(library: str, cost: str) -> None:
    """Once: we lean on a part of a library that is not public, and this version of it differs."""
    warn(f"This version of {library} differs from those that terrain knows, so {cost}; look for a newer terrain.")
