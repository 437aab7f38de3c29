"""The one loop over windows: ordered and bounded, on this machine's threads or on a dask cluster."""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from operator import methodcaller
from typing import TYPE_CHECKING, Generic, NamedTuple, Protocol, Self, TypeVar

from terrain.errors import OptionError, TerrainError, import_extra, warn
from terrain.model.raster import Raster
from terrain.threads import in_order

if TYPE_CHECKING:
    from distributed import Client

MOST_STREAMING_THREADS = 6
"""More would take more memory than a job that streams may."""
_CONNECT_SECONDS = 5

Progress = Callable[[int, int], object]
"""Gets how much is done, and the total."""


class Work(Protocol):
    """What all the tasks of a job share. It can be pickled."""

    @property
    def sources(self) -> list[Raster]: ...

    def prepared(self) -> Self:
        """Once any work that needs a whole source is done."""


Shared = TypeVar("Shared", bound=Work)
Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers(NamedTuple):
    """Where tasks run."""

    threads: int
    scheduler: str | None = None

    def at_most(self, threads: int) -> Workers:
        return self._replace(threads=min(self.threads, threads))


class Seen(NamedTuple):
    """What a task saw of its source. A worker in another process cannot warn the user, so its notices travel here."""

    has_data: bool
    notices: tuple[str, ...] = ()

    def joined(self, other: Seen) -> Seen:
        return Seen(self.has_data or other.has_data, tuple(dict.fromkeys(self.notices + other.notices)))


class Runner(Generic[Shared]):
    """Use it in a `with`, at whose end it gives the closing warnings, unless it is only a part of a job."""

    def __init__(self, work: Shared, workers: Workers, *, concludes: bool = True) -> None:
        self.count = workers.threads
        """How many tasks run at once."""
        self._work = work
        self._scheduler = workers.scheduler
        self._concludes = concludes
        self._client: Client | None = None
        self.seen = Seen(has_data=False)
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self._scheduler is None:
                self._work.prepared()
            else:
                self._client = stack.enter_context(_connected(self._scheduler))
                # A task, unlike scattered data, is made again when its worker dies.
                self._remote_work = self._client.submit(methodcaller("prepared"), self._work, pure=False)
                threads = sum(self._client.nthreads().values())
                if not threads:
                    warn(f"The scheduler at {self._scheduler} has no workers, so the job waits until one joins.")
                self.count = max(threads, 2)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, traceback: None) -> None:
        self._stack.__exit__(kind, error, traceback)
        if error is None and self._concludes:
            self._conclude()

    @property
    def is_cluster(self) -> bool:
        return self._client is not None

    def map(
        self, task: Callable[[Shared, Item], tuple[Result, Seen]], items: Iterable[Item], ahead: float = math.inf
    ) -> Iterator[Result]:
        """The results in the order of the items, so that any reduction of them is the same on every run.

        At most `ahead` tasks are begun before their results are taken.
        """
        if self._client is None:
            outcomes = self._stack.enter_context(closing(in_order(partial(task, self._work), items, self.count, ahead)))
        else:
            submit = partial(self._client.submit, task, self._remote_work, pure=False)
            futures = (submit(item, priority=-number) for number, item in enumerate(items))
            outcomes = (future.result() for future in look_ahead(futures, ahead))
        for result, seen in outcomes:
            if seen != self.seen:
                self.seen = self.seen.joined(seen)
            yield result

    def _conclude(self) -> None:
        sources = self._work.sources
        already_given = [notice for source in sources for notice in source.notices]
        for notice in self.seen.notices:
            if notice not in already_given:
                warn(notice)
        if not self.seen.has_data:
            warn("The source has no valid pixel or point in the area of the result, so the result is all void.")
        for source in sources:
            source.conclude()


def look_ahead(items: Iterable[Item], count: float) -> Iterator[Item]:
    """The same items, drawn `count` before they are yielded. Drawing one is what starts its work."""
    waiting: deque[Item] = deque()
    for item in items:
        waiting.append(item)
        if len(waiting) > count:
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()


def counting(total: int, progress: Progress | None) -> Callable[[int], None]:
    """A function that any thread may tell how much more is done."""
    done = 0
    lock = threading.Lock()

    def advance(amount: int) -> None:
        nonlocal done
        if progress is not None:
            with lock:
                done += amount
                progress(done, total)

    advance(0)
    return advance


@contextmanager
def _connected(address: str) -> Iterator[Client]:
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
