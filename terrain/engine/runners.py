"""Where the tiles of a file are computed: on this machine's threads, or on a dask cluster."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

import numpy as np

from terrain.engine.plan import Plan, Seen
from terrain.errors import OptionError, TerrainError, import_extra
from terrain.grid.window import Window
from terrain.io.writing.encoding import Encoded, Encoding

if TYPE_CHECKING:
    from distributed import Client

Result_co = TypeVar("Result_co", covariant=True)

_MOST_WORKERS = 6
_PIXELS_IN_A_CLUSTER_TILE = 2**21
_CONNECT_SECONDS = 5


class EncodedTile(NamedTuple):
    encoded: Encoded
    seen: Seen


class Pending(Protocol[Result_co]):
    """A future of a thread or of a cluster."""

    def result(self) -> Result_co: ...


class Runner(NamedTuple):
    submit: Callable[[Window, Encoding], Pending[EncodedTile]]
    workers: int
    tile_shape: tuple[int, int]


def compute_encoded(plan: Plan, window: Window, encoding: Encoding) -> EncodedTile:
    """A window's bands as the file stores them. Those that need no conversion are computed in place."""
    stack = np.empty((len(plan.bands), *window.shape), encoding.dtype)
    out = [
        layer if encoding.keeps(band) else np.empty(window.shape, band.dtype)
        for band, layer in zip(plan.bands, stack, strict=True)
    ]
    seen = plan.compute(window, out)
    return EncodedTile(encoding.encode(out, plan.bands, stack), seen)


@contextmanager
def on_threads(plan: Plan, threads: int) -> Iterator[Runner]:
    plan = plan.prepared()
    workers = min(threads, _MOST_WORKERS)
    # More workers get narrower tiles, to bound memory. Under a quarter, they would only wait for the GIL.
    narrowing = min(max(workers, 2), 4)
    rows, columns = plan.tile_shape
    pool = ThreadPoolExecutor(workers, thread_name_prefix="terrain")

    def submit(window: Window, encoding: Encoding) -> Pending[EncodedTile]:
        return pool.submit(compute_encoded, plan, window, encoding)

    try:
        yield Runner(submit, workers, (rows, math.ceil(columns / narrowing)))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Tiles under way touch no output, so nothing waits for them.


@contextmanager
def on_cluster(plan: Plan, address: str) -> Iterator[Runner]:
    with connected(address) as client:
        # A task, unlike scattered data, is made again when its worker dies.
        shared = client.submit(Plan.prepared, plan, pure=False)
        workers = max(sum(client.nthreads().values()), 2)
        rows, columns = plan.tile_shape
        factor = min(max(int(math.sqrt(_PIXELS_IN_A_CLUSTER_TILE / (rows * columns))), 1), 4)

        def submit(window: Window, encoding: Encoding) -> Pending[EncodedTile]:
            return client.submit(compute_encoded, shared, window, encoding, pure=False)

        yield Runner(submit, workers, (factor * rows, factor * columns))


@contextmanager
def connected(address: str) -> Iterator[Client]:
    """A client of the scheduler at this address. The loss of the cluster becomes one message."""
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise OptionError(
            f"No dask scheduler answers at {address!r}; give the address that `dask scheduler` prints."
        ) from error
    with client:
        try:
            yield client
        except (distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError) as error:
            raise TerrainError(
                f"The cluster at {address} lost the work ({type(error).__name__}); see its logs, and run again."
            ) from error
