"""What a source says of its numbers."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Meaning:
    unit: str | None = None
    """As the source spells it, if it states one."""
    name: str | None = None
    """That of the band or variable."""
