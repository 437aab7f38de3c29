"""The netCDF and HDF5 libraries crash if two threads are in them at once."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

_OURS = threading.Lock()
_this_thread = threading.local()


@contextmanager
def netcdf_lock() -> Iterator[None]:
    """xarray's own lock, if xarray is in use. A thread may take it again."""
    if getattr(_this_thread, "holds", False):
        yield
        return
    backend = sys.modules.get("xarray.backends.netCDF4_")
    with _OURS, getattr(backend, "NETCDF4_PYTHON_LOCK", nullcontext()):
        _this_thread.holds = True
        try:
            yield
        finally:
            _this_thread.holds = False
