"""Gives the reference the docstrings as `help` shows them, since `described` completes them at import.

A default is shown by its value, not by its name in the code.
"""

from __future__ import annotations

import griffe

from terrain.model import defaults


class CompletedDocstrings(griffe.Extension):
    def on_function(self, *, func: griffe.Function, **_others: object) -> None:
        if func.docstring is None:
            return
        if any("described" in str(decorator.value) for decorator in func.decorators):
            func.docstring.value = griffe.dynamic_import(func.path).__doc__
        for parameter in func.parameters:
            if str(parameter.default).startswith("defaults."):
                parameter.default = repr(getattr(defaults, str(parameter.default).removeprefix("defaults.")))
        # Only under this title is the code set as code.
        func.docstring.value = func.docstring.value.replace("\nExample:\n", "\nExamples:\n")
