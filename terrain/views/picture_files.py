"""Writes a figure whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from terrain.errors import OutputError
from terrain.io.writing.atomic import replacing

PICTURE_FORMATS = ("png", "jpg", "jpeg", "webp", "pdf", "svg")
_DOTS_PER_INCH = 170


def format_of(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in PICTURE_FORMATS:
        endings = ", .".join(PICTURE_FORMATS)
        raise OutputError(f"Cannot tell a kind of picture from the name {path}; end it in .{endings}.")
    return kind


def save_figure(figure: Figure, path: str | os.PathLike[str], *, overwrite: bool, inputs: Iterable[str] = ()) -> None:
    with replacing(path, overwrite=overwrite, inputs=inputs) as temporary:
        figure.savefig(temporary, format=format_of(path), dpi=_DOTS_PER_INCH, bbox_inches="tight")
