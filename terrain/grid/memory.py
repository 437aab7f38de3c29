"""Refuses work that cannot fit in memory, before it starts."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from terrain.errors import TooLargeError, format_bytes

_ALWAYS_FITS = 2**28 + 2**26
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """Bytes that this process can still take."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    limits = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS"):
        address_space, _ = process.rlimit(psutil.RLIMIT_AS)
        if address_space > 0:
            limits.append(address_space - used.vms)
    return max(int(min(limits)), 0)


def require_memory(needed: float, what: str, way_out: str) -> None:
    """Refuse with '<what> needs ... of memory, but ... is free; <way_out>.'"""
    if needed > _ALWAYS_FITS and needed > (free := available_memory()):
        raise TooLargeError(
            f"{what} needs {format_bytes(needed)} of memory, but {format_bytes(free)} is free; {way_out}."
        )
