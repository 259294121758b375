"""Open files that can be shared by threads, sent to another process, and read after closing."""

import hashlib
import os
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridrisk.core.errors import GridriskError
from gridrisk.core.limits import MIB

# Larger inputs are known by their size, their time and a few samples.
COMPARED_WHOLE_BYTES = 64 * MIB
SAMPLE_BYTES = 1 << 16
# A folder may hold more tiles than a process can keep open: 256 files by default on macOS.
MOST_OPEN = 64

Opener = Callable[[], AbstractContextManager[Any]]


@dataclass(frozen=True)
class Files:
    """The files of one input as they were when it was opened.

    `digest` is set in a pickled copy, which may find itself on another machine.
    """

    paths: tuple[Path, ...]
    stats: tuple[tuple[int, int] | None, ...]
    digest: str | None = None

    @classmethod
    def of(cls, names: Iterable[Path | str]) -> "Files":
        paths = tuple(Path(name) for name in names if Path(name).is_file())
        return cls(paths, tuple(map(_stat, paths)))

    def __reduce__(self) -> tuple[Any, ...]:
        if self.digest is None:
            self.check()
        return Files, (self.paths, self.stats, self.digest or _digest(self.paths))

    def check(self) -> None:
        if self.digest is None:
            for path, stat in zip(self.paths, self.stats, strict=True):
                if _stat(path) != stat:
                    raise GridriskError(
                        f"{path} has been changed or removed since it was opened. Run again."
                    )
            return
        for path in self.paths:
            if not os.access(path, os.R_OK):
                raise not_shared(f"A worker cannot read {path}")
        if _digest(self.paths) != self.digest:
            raise not_shared(
                f"A worker's {self.paths[0]}, or a file that goes with it, is not the one that "
                "this run opened"
            )


def not_shared(problem: str) -> GridriskError:
    return GridriskError(
        f"{problem}. Every worker must see the rasters under the same absolute path: keep them on "
        "shared storage, or copy them with their times (rsync -a)."
    )


def _stat(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        stat = path.stat()
        return stat.st_size, stat.st_mtime_ns
    return None


def _digest(paths: tuple[Path, ...]) -> str:
    stats, digest = [path.stat() for path in paths], hashlib.sha256()
    whole = sum(stat.st_size for stat in stats) <= COMPARED_WHOLE_BYTES
    for path, stat in zip(paths, stats, strict=True):
        with path.open("rb") as file:
            if whole:
                digest.update(hashlib.file_digest(file, "sha256").digest())
                continue
            # Whole seconds, because file systems round the rest differently.
            digest.update(f"{stat.st_size} {int(stat.st_mtime)}".encode())
            for start in (0, stat.st_size // 2, max(stat.st_size - SAMPLE_BYTES, 0)):
                file.seek(start)
                digest.update(file.read(SAMPLE_BYTES))
    return digest.hexdigest()


class Handle:
    """What `opener` opens, for one thread at a time.

    It starts as `opened`, if that is at hand. `holder` closes that early, should too many files be
    open at once.
    """

    def __init__(
        self, files: Files, opener: Opener, opened: Any = None, holder: ExitStack | None = None
    ) -> None:
        self._files, self._opener, self._opened, self._holder = files, opener, opened, holder
        self._lock, self._stack = threading.Lock(), ExitStack()
        weakref.finalize(self, self._stack.close)
        if opened is not None:
            self._mark_used()

    def __reduce__(self) -> tuple[Any, ...]:
        return Handle, (self._files, self._opener)

    @contextmanager
    def use(self) -> Iterator[Any]:
        with self._lock:
            self._mark_used()
            if self._opened is None:
                self._files.check()
                self._opened = self._stack.enter_context(self._opener())
            yield self._opened

    def close(self) -> None:
        """Close the file once any read has finished. The next use opens it again."""
        with self._lock:
            self._opened = self._holder = None
            self._stack.close()

    def _mark_used(self) -> None:
        """Mark this handle as the newest, and close the oldest if too many are open."""
        with _OPEN_LOCK:
            _OPEN.pop(self, None)
            _OPEN[self] = None
            if len(_OPEN) <= MOST_OPEN:
                return
            oldest = next(iter(_OPEN))
            if not oldest._lock.acquire(blocking=False):
                return
            del _OPEN[oldest]
        try:
            for stack in filter(None, (oldest._stack, oldest._holder)):
                stack.close()
            oldest._opened = oldest._holder = None
        finally:
            oldest._lock.release()


_OPEN = weakref.WeakKeyDictionary[Handle, None]()
_OPEN_LOCK = threading.Lock()
