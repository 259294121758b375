"""Where independent pieces of work run: in this thread, on a few threads, or on a cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol, TypeVar

from gridrisk.core.jit import thread_count

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[str, int, int], None]
"""Called with what is being done, the steps done, and the steps in all."""

# Each piece in hand costs memory, and its kernels use the other cores anyway.
MOST_THREADS = 4


class Pool(Protocol):
    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Apply a function to each item in order, holding only a few results at a time."""


class Destination(Protocol):
    @property
    def nearest(self) -> Path:
        """An existing folder on the disk to which a result will be written."""


@dataclass(frozen=True)
class Threads:
    count: int

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        if self.count == 1:
            yield from map(function, items)
            return
        pool, pending = ThreadPoolExecutor(self.count), deque[Future[R]]()
        try:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class Workers:
    """Runs pieces of work on a pool and reports progress.

    The work is divided before it arrives here, so no result depends on the number of threads or
    workers. A function may run on another machine, or twice, so it must return what it finds and
    change nothing.
    """

    pool: Pool
    progress: Progress | None = None
    scratch: Path | None = None
    """Where results that are too large for memory wait; by default, the temporary folder."""

    @classmethod
    def local(cls, progress: Progress | None = None) -> "Workers":
        return cls(Threads(min(thread_count(), MOST_THREADS)), progress)

    def writing(self, folder: Destination | None) -> "Workers":
        """Keep scratch files on the result's disk, as the temporary folder may be in memory."""
        return replace(self, scratch=folder.nearest) if folder else self

    def map(self, what: str, function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        """Apply a function to each item in order. `what` names the stage for the progress bar."""
        alone = len(items) == 1 and isinstance(self.pool, Threads)
        results: Any = (SERIAL if alone else self).pool.map(function, items)
        with closing(results):
            for done, result in enumerate(results, 1):
                if self.progress and len(items) > 1:
                    self.progress(what, done, len(items))
                yield result


SERIAL = Workers(Threads(1))
"""For work inside a piece of work."""
