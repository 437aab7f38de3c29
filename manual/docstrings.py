"""Gives the reference the docstrings as `help` shows them, since `described` completes them at import."""

from __future__ import annotations

import griffe


class CompletedDocstrings(griffe.Extension):
    def on_function(self, *, func: griffe.Function, **_others: object) -> None:
        if func.docstring is None:
            return
        if any("described" in str(decorator.value) for decorator in func.decorators):
            func.docstring.value = griffe.dynamic_import(func.path).__doc__
        # Only under this title is the code set as code.
        func.docstring.value = func.docstring.value.replace("\nExample:\n", "\nExamples:\n")
