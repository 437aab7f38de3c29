"""Refuses work that cannot fit in memory, before it starts."""

from __future__ import annotations

from terrain.errors import TooLargeError, format_bytes
from terrain.limits import held_by, memory_limits, tightest_memory_limit

_ALWAYS_FITS = 2**28 + 2**26
_SHARE_THAT_FITS = 1 / 16
"""Of a limit. Below both of these, asking the system would cost more than it is worth."""


def available_memory() -> int:
    """Bytes that this process can still take."""
    import psutil

    own = psutil.Process().memory_info()
    room: list[float] = [psutil.virtual_memory().available]
    for limit in memory_limits():
        used = own.vms if limit.counts_addresses else own.rss
        if limit.group is not None:
            used = held_by(limit.group) or used
        room.append(limit.size - used)
    return max(int(min(room)), 0)


def require_memory(needed: float, what: str, way_out: str) -> None:
    """Refuse with '<what> needs ... of memory, but ... is free; <way_out>.'"""
    is_large = needed > min(_ALWAYS_FITS, _SHARE_THAT_FITS * tightest_memory_limit())
    if is_large and needed > (free := available_memory()):
        raise TooLargeError(
            f"{what} needs {format_bytes(needed)} of memory, but {format_bytes(free)} is free; {way_out}."
        )
