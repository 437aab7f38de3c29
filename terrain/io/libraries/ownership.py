"""A library call changes nothing in its caller's process. A command's process is ours to set up."""

from __future__ import annotations

import os
import threading

SMALL_CACHE = 32 * 2**20
"""By default GDAL fills 5% of the machine's memory with blocks that we never ask for again."""

process_is_ours = threading.Event()


def take_over_the_process() -> None:
    """Call it before numpy is imported, and before GDAL first uses its cache. It imports nothing heavy."""
    process_is_ours.set()
    os.environ.setdefault("GDAL_CACHEMAX", str(SMALL_CACHE))
    # We make no large matrix products, and the threads that numpy would start for them spin on our cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
