"""Gives the reference the docstrings as `help` shows them, since `takes` completes them at import."""

from __future__ import annotations

import griffe

import terrain


class CompletedDocstrings(griffe.Extension):
    def on_function(self, *, func: griffe.Function, **_others: object) -> None:
        if func.docstring is None:
            return
        if func.path == f"terrain.{func.name}" and func.name in terrain.__all__:
            func.docstring.value = getattr(terrain, func.name).__doc__
        # Only under this title is the code set as code.
        func.docstring.value = func.docstring.value.replace("\nExample:\n", "\nExamples:\n")
