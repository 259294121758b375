"""How kernels are compiled, and the threads that run them."""

import logging
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from gridrisk.core.cache import private_folder
from gridrisk.core.kernel_cache import KernelCache

T = TypeVar("T")
R = TypeVar("R")

_ONCE = "Compiling kernels, on this first run only..."
_EVERY_TIME = "Compiling kernels. To do it only once, set NUMBA_CACHE_DIR to a writable folder."


class _FirstCompile(event.Listener):
    """Logs once that kernels are being compiled. Loading one from the cache raises no event."""

    told, message = False, _ONCE

    def on_start(self, event: Any) -> None:
        if not self.told and event.data["dispatcher"].py_func.__module__.startswith("gridrisk."):
            self.told = True
            logging.getLogger("gridrisk").info(self.message)

    def on_end(self, event: Any) -> None:
        pass


_listener = _FirstCompile()
event.register("numba:compile", _listener)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function with numba on first use, without the GIL, and cache the machine code.

    numba tries NUMBA_CACHE_DIR, the package's own folder and the user's home, in that order. With
    NUMBA_DISABLE_JIT=1 the function runs as plain Python, for debugging and coverage.
    """
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    if cache := _cache_for(function):
        compiled._cache = cache
    else:
        _listener.message = _EVERY_TIME
    return cast(Callable[..., Any], compiled)


def _cache_for(function: Callable[..., Any]) -> KernelCache | None:
    with suppress(RuntimeError):
        return KernelCache(function)
    if folder := private_folder():
        config: Any = numba.config
        named, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):
                return KernelCache(function)
        finally:
            config.CACHE_DIR = named
    return None


def thread_count() -> int:
    """Return the number of cores that this process may use, or NUMBA_NUM_THREADS if it is set."""
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def thread_map(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Apply a function to each item on all threads, and return the results in order."""
    items = list(items)
    if len(items) == 1:  # starting a thread can take longer than a small piece of work
        return [function(items[0])]
    pool = ThreadPoolExecutor(thread_count())
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)
