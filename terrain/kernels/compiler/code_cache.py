"""Keeps machine code on disk. The cache is only ever a help: whatever goes wrong with it costs a compilation.

Each variant of a kernel is one file, written atomically and read only if its checksum holds. Its name comes from all
that the code depends on, so no index is needed, and processes, versions and processors can share a folder.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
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
_SETTINGS_WITHOUT_EFFECT = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER", "NUMBA_DISABLE_JIT")


def load(name: str, variant: str) -> MachineCode | None:
    file_name = _file_name(name, variant)
    for folder in _folders():
        with suppress(Exception):  # Unpickling a kernel's constants can raise anything.
            content = (folder / file_name).read_bytes()
            payload = content[_CHECKSUM_BYTES:]
            if content[:_CHECKSUM_BYTES] == _checksum(file_name, payload):
                return pickle.loads(payload)
    return None


def save(name: str, variant: str, code: MachineCode) -> None:
    """Into the first folder that takes it, if any does."""
    if _digest_of_sources() != _SOURCES:  # An upgrade under a running process: the code may be of either version.
        return
    file_name = _file_name(name, variant)
    try:
        payload = pickle.dumps(code)
    except (pickle.PicklingError, AttributeError, TypeError):
        return
    for folder in _folders():
        partial = folder / f"{file_name}.{os.urandom(8).hex()}"  # Containers that share a folder share process ids too.
        try:
            folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_checksum(file_name, payload) + payload)
            partial.replace(folder / file_name)
            return
        except OSError:
            continue
        finally:
            with suppress(OSError):
                partial.unlink()


def _folders() -> list[Path]:
    """The one that numba is told to use; else the package's own, and then the user's."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen:
        return [Path(chosen, "terrain")]
    folders = [_ROOT / "kernels" / "__pycache__"]
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    if os.path.isabs(users):
        folders.append(Path(users, "terrain"))
    return folders


def _file_name(name: str, variant: str) -> str:
    digest = hashlib.sha256(_circumstances() + variant.encode()).hexdigest()
    return f"{name.strip('_')}-{digest[:20]}.nbc"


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
    sources = [numba_folder() / "_version.py"]
    for package in COMPILED_PACKAGES:
        sources += sorted((_ROOT / package.removeprefix("terrain.")).rglob("*.py"))
    digest = hashlib.sha256()
    for path in sources:
        with suppress(OSError):  # An editor's lock is a link to nowhere.
            digest.update(path.read_bytes())
    return digest.digest()


def _processor() -> tuple[str, str, str]:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every platform.
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


_SOURCES = _digest_of_sources()
"""As they were when they were imported."""
