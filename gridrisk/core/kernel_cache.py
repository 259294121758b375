"""numba's cache of compiled kernels, made to recompile whatever is damaged or out of date.

numba freezes the constants and functions that a kernel uses into its machine code, but watches only
the kernel's own file for changes. It also loads whatever bytes it finds.
"""

import hashlib
import pickle
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching

_CHECKSUM_BYTES = 32
_LIBRARIES = ("numba", "numpy", "llvmlite", "math", "cmath", "builtins")


class _CheckedFiles(caching.IndexDataCacheFile):
    """Cache files that end in a checksum, which pickle ignores when it reads them."""

    def _dump(self, obj: Any) -> bytes:
        data = bytes(super()._dump(obj))
        return data + hashlib.sha256(data).digest()

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        data, checksum = stored[:-_CHECKSUM_BYTES], stored[-_CHECKSUM_BYTES:]
        return pickle.loads(data) if hashlib.sha256(data).digest() == checksum else None

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):  # a damaged pickle can raise anything
            return dict(super()._load_index())
        return {}

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        # Two processes that compile at once can give one file's name to two signatures.
        found = super().load(key)
        return found[1] if found and found[0] == key else None


class KernelCache(caching.FunctionCache):
    """A cache whose entries are renewed when anything that a kernel uses changes, in any file."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        used = hashlib.sha256(repr(list(_describe(self._py_func, set()))).encode()).hexdigest()
        config: Any = numba.config
        return (*super()._index_key(sig, codegen), used, bool(config.BOUNDSCHECK))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # whatever is wrong with the files, compiling again mends it
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next run's time
            super().save_overload(sig, data)


def _describe(value: Any, seen: set[int]) -> Iterator[object]:
    """Yield values that change whenever `value`, or anything that its code refers to, changes."""
    # A jitted function and an intrinsic each wrap a plain function.
    value = getattr(value, "py_func", None) or getattr(value, "_defn", value)
    if isinstance(value, FunctionType):
        if id(value) not in seen and not _is_library(value.__module__):
            seen.add(id(value))
            yield from _describe_function(value, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, tuple | list):
        yield len(value)
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, type):
        yield value.__qualname__, getattr(value, "_fields", ())
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | None):
        yield value


def _describe_function(function: FunctionType, seen: set[int]) -> Iterator[object]:
    yield from _describe((function.__code__, function.__defaults__), seen)
    names = sorted(set(_names(function.__code__)))
    for name in names:
        value = function.__globals__.get(name)
        if not isinstance(value, ModuleType):
            yield from _describe(value, seen)
        elif not _is_library(value.__name__):
            yield from _describe([vars(value).get(inner) for inner in names], seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES
