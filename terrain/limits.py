"""The cores and the memory that this process may use. A container or a batch system may allow less than there is."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from terrain.errors import TooLargeError, format_bytes

_ROOT = Path("/")
_CORE_VARIABLES = ("NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC", "CPU_LIMIT")
"""Of Grid Engine, PBS, Torque, LSF and JupyterHub, which may all grant cores without enforcing that."""
_NO_LIMIT = 2**62
"""The first version of control groups writes a number above this for none."""

_TRIFLE = 2**20
_ALWAYS_FITS = 2**28 + 2**26
_SHARE_THAT_FITS = 1 / 16
"""Of a limit. Below both of these, asking the system would cost more than it is worth."""


class MemoryLimit(NamedTuple):
    size: float
    group: Path | None = None
    """The control group whose processes share it."""
    counts_addresses: bool = False


def usable_cores() -> int:
    granted = [_number(os.environ.get(name)) for name in _CORE_VARIABLES]
    granted.append(_number(os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE")))
    return math.ceil(min(_cores_present(), _core_quota(), *granted))


def memory_limits() -> list[MemoryLimit]:
    limits = [*_group_memory_limits(), MemoryLimit(_granted_memory())]
    if sys.platform == "linux":
        import resource

        limits.append(MemoryLimit(_number(resource.getrlimit(resource.RLIMIT_AS)[0]), counts_addresses=True))
        limits.append(MemoryLimit(_number(resource.getrlimit(resource.RLIMIT_DATA)[0])))
    return [limit for limit in limits if limit.size < _NO_LIMIT]


def tightest_memory_limit() -> float:
    return min((limit.size for limit in memory_limits()), default=math.inf)


def held_by(group: Path) -> int:
    """The bytes of all its processes, without the cache of files, which the system gives back when asked."""
    counts = dict(line.partition(" ")[::2] for line in _text(group / "memory.stat").splitlines())
    return sum(int(counts.get(name, 0)) for name in _held_kinds(counts))


def _cores_present() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _held_kinds(counts: dict[str, str]) -> tuple[str, str]:
    if "total_rss" in counts:
        return "total_rss", "total_shmem"
    return "anon", "shmem"


def _granted_memory() -> float:
    """By Slurm, in MiB, or by JupyterHub."""
    for_node = _number(os.environ.get("SLURM_MEM_PER_NODE"))
    for_cores = _number(os.environ.get("SLURM_MEM_PER_CPU")) * _number(os.environ.get("SLURM_CPUS_ON_NODE"))
    return min(for_node * 2**20, for_cores * 2**20, _number(os.environ.get("MEM_LIMIT")))


@cache
def _core_quota() -> float:
    quotas = [math.inf]
    for group in _groups("cpu"):
        quota, _, period = _text(group / "cpu.max").partition(" ")
        time = _number(quota or _text(group / "cpu.cfs_quota_us"))
        length = _number(period or _text(group / "cpu.cfs_period_us"))
        if math.isfinite(length):
            quotas.append(time / length)
    return min(quotas)


@cache
def _group_memory_limits() -> list[MemoryLimit]:
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    return [MemoryLimit(_number(_text(group / name)), group) for group in _groups("memory") for name in names]


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it. A job's limit is often set on a parent."""
    for line in _text(_ROOT / "proc/self/cgroup").splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        mount = _ROOT / "sys/fs/cgroup" / (controller if controllers else "")
        # A container sees only the end of the path, or none of it, so each end is tried.
        parts = PurePosixPath(name).parts[1:]
        ends = (parts[start:] for start in range(len(parts)))
        seen = next((end for end in ends if os.path.isdir(mount.joinpath(*end))), ())
        for depth in range(len(seen) + 1):
            yield mount.joinpath(*seen[:depth])


def _text(path: Path) -> str:
    with suppress(OSError, ValueError):
        return path.read_text()
    return ""


def _number(stated: str | int | None) -> float:
    """Anything but a positive number sets no limit."""
    with suppress(ValueError):
        if stated and float(stated) > 0:
            return float(stated)
    return math.inf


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
    is_large = needed > _TRIFLE and needed > min(_ALWAYS_FITS, _SHARE_THAT_FITS * tightest_memory_limit())
    if is_large and needed > (free := available_memory()):
        raise TooLargeError(
            f"{what} needs {format_bytes(needed)} of memory, but {format_bytes(free)} is free; {way_out}."
        )
