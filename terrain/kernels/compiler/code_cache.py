"""Keeps machine code on disk. The cache is only ever a help: whatever goes wrong with it costs a compilation.

Each variant of a kernel is one file, written atomically and read only if its checksum holds. Its name comes from all
that the code depends on, so no index is needed, and processes, versions and processors can share a folder.
The folder is the user's, since an installer would leave behind whatever we wrote into the package.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
import time
from collections import defaultdict
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from terrain.kernels.compiler.linking import MachineCode, numba_folder
from terrain.version import __version__

COMPILED_PACKAGES = ("terrain.kernels", "terrain.attributes")
"""Every formula that is compiled lives in one of these, and the cache is keyed on all of their sources."""

_ROOT = Path(__file__).parents[2]
_CHECKSUM_BYTES = 32
_OTHER_VERSIONS_KEPT = 2
_SECONDS_KEPT = 14 * 24 * 3600
_SETTINGS_WITHOUT_EFFECT = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER", "NUMBA_DISABLE_JIT")


def load(name: str, variant: str) -> MachineCode | None:
    folder = _folder()
    if folder is None:
        return None
    path = folder / _file_name(name, variant)
    with suppress(Exception):  # Unpickling a kernel's constants can raise anything.
        content = path.read_bytes()
        payload = content[_CHECKSUM_BYTES:]
        if content[:_CHECKSUM_BYTES] == _checksum(path.name, payload):
            with suppress(OSError):
                path.touch()
            return pickle.loads(payload)
    return None


def save(name: str, variant: str, code: MachineCode) -> None:
    folder = _folder()
    # After an upgrade under a running process, the code may be of either version.
    if folder is None or _digest_of_sources() != _SOURCES:
        return
    file_name = _file_name(name, variant)
    partial = folder / f"{file_name}.{os.urandom(8).hex()}"  # Containers that share a folder share process ids too.
    with suppress(OSError, pickle.PicklingError, AttributeError, TypeError):
        payload = pickle.dumps(code)
        folder.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(_checksum(file_name, payload) + payload)
        partial.replace(folder / file_name)
    with suppress(OSError):
        partial.unlink()
    _prune(folder)


def _folder() -> Path | None:
    """The one that numba is told to use, or else the user's own."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, "terrain")
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser(usual)
    return Path(users, "terrain") if os.path.isabs(users) else None


@cache
def _prune(folder: Path) -> None:
    """Remove the code of other versions, but for the few that another installation may still be using."""
    files: defaultdict[str, list[tuple[float, Path]]] = defaultdict(list)
    with suppress(OSError):
        for path in folder.glob("*.nbc*"):
            version = path.name.partition("-")[2].rpartition("-")[0]
            files[version].append((path.stat().st_mtime, path))
    files.pop(_version(), None)
    outdated = list((_ROOT / "kernels" / "__pycache__").glob("*.nbc"))  # Where 0.2.0 kept its code.
    for rank, own in enumerate(sorted(files.values(), key=max, reverse=True)):
        last_use, _ = max(own)
        if rank >= _OTHER_VERSIONS_KEPT or time.time() - last_use > _SECONDS_KEPT:
            outdated += [path for _, path in own]
    for path in outdated:
        with suppress(OSError):
            path.unlink()


def _version() -> str:
    """Two checkouts may share a number."""
    return hashlib.sha256(__version__.encode() + _SOURCES).hexdigest()[:8]


def _file_name(name: str, variant: str) -> str:
    digest = hashlib.sha256(_circumstances() + variant.encode()).hexdigest()
    return f"{name.strip('_')}-{_version()}-{digest[:20]}.nbc"


def _checksum(file_name: str, payload: bytes) -> bytes:
    return hashlib.sha256(file_name.encode() + payload).digest()


@cache
def _circumstances() -> bytes:
    """A digest of the sources, the compiler, its settings and the processor."""
    settings = sorted(
        (name, value)
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and name not in _SETTINGS_WITHOUT_EFFECT
    )
    versions = (__version__, sys.version, np.__version__, llvmlite.__version__)
    return hashlib.sha256(repr((settings, versions, _processor())).encode() + _SOURCES).digest()


def _digest_of_sources() -> bytes:
    sources = [os.path.join(numba_folder(), "_version.py")]
    for package in COMPILED_PACKAGES:
        for folder, inner, names in os.walk(_ROOT / package.removeprefix("terrain.")):
            inner[:] = sorted(set(inner) - {"__pycache__"})
            sources += sorted(os.path.join(folder, name) for name in names if name.endswith(".py"))
    digest = hashlib.sha256()
    for path in sources:
        with suppress(OSError), open(path, "rb", buffering=0) as file:  # An editor's lock is a link to nowhere.
            digest.update(file.read())
    return digest.digest()


def _processor() -> tuple[str, str, str]:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every platform.
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


_SOURCES = _digest_of_sources()
"""As they were when they were imported."""
