"""Layers that are too large for memory, kept in a temporary file."""

import math
import mmap
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.grid.geometry import Window

HELD_VALUES = 1 << 22
STRIP_CELLS = 1 << 20


class _File:
    """A temporary file without a name, which disappears with the process however that ends.

    On Windows, mapping a file moves its position. The end of the file is therefore recorded here,
    and mapping takes the lock.
    """

    def __init__(self, folder: Path | None) -> None:
        self.folder, self._lock = folder, threading.Lock()
        self._file: Any = None
        self._end = 0

    def append(self, values: np.ndarray) -> int:
        try:
            with self._lock:
                if self._file is None:
                    self._file = tempfile.TemporaryFile(dir=self.folder, buffering=0)  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                page = mmap.ALLOCATIONGRANULARITY
                start = self._file.seek(-(-self._end // page) * page)
                data = values.data.cast("B")
                self._end = start + len(data)
                while data:
                    data = data[self._file.write(data) :]
                return int(start)
        except OSError as error:
            raise GridriskError(
                "A grid this large is worked through temporary files, and those in "
                f"{self.folder or 'the temporary folder (TMPDIR)'} cannot be written: "
                f"{error.strerror or error}. Free some space, or choose larger cells with "
                f"{option('cell')}."
            ) from error

    def view(self, start: int, shape: tuple[int, int]) -> np.ndarray:
        """Map a block into memory. It is unmapped when it is dropped, so blocks do not add up."""
        size = 4 * math.prod(shape)
        with self._lock:
            pages = mmap.mmap(self._file.fileno(), size, offset=start, access=mmap.ACCESS_READ)
        return np.frombuffer(pages, np.float32).reshape(shape)


@dataclass(frozen=True, eq=False)
class DiskArray:
    """A float32 array of (y, x) or (band, y, x) that is written window by window and then read.

    It can be indexed with slices, a band's number, a mask of bands, or arrays of rows and columns.
    Each band is a list of windows. A window has its position in the file or, if all its cells are
    equal, that one value.
    """

    shape: tuple[int, ...]
    _file: _File
    _bands: Sequence[list[tuple[Window, int | np.float32]]]
    dtype = np.dtype(np.float32)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self[..., :, :], dtype)

    def __deepcopy__(self, memo: Any) -> "DiskArray":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (np.asarray(self),)

    def __setitem__(self, key: Any, values: Any) -> None:
        bands, rows, cols = self._ranges(key)
        window = Window(rows.start, rows.stop, cols.start, cols.stop)
        spread = np.broadcast_to(np.asarray(values, np.float32), (len(bands), *window.shape))
        for band, part in zip(bands, spread, strict=True):
            bits = part.view(np.uint32)
            even = not any(part.strides) or (bits[0, 0] == bits[-1, -1] and not np.ptp(bits))
            where = part[0, 0] if even else self._file.append(np.ascontiguousarray(part))
            self._bands[band].append((window, where))

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, np.ndarray):
            kept = [self._bands[band] for band in np.flatnonzero(key).tolist()]
            return replace(self, shape=(len(kept), *self.shape[1:]), _bands=kept)
        if isinstance(key, tuple) and isinstance(key[-1], np.ndarray):
            return self._at(*key)
        bands, rows, cols = self._ranges(key)
        block = np.empty((len(bands), len(rows), len(cols)), np.float32)
        for band, out in zip(bands, block, strict=True):
            for window, where in self._bands[band]:
                down = _common(rows, window.top, window.bottom)
                if down and (across := _common(cols, window.left, window.right)):
                    out[down[0], across[0]] = self._values(window, where)[down[1], across[1]]
        return block[tuple(slice(None) if isinstance(k, slice) else 0 for k in self._full(key))]

    def take(self, flat: np.ndarray) -> np.ndarray:
        return self._at(*np.divmod(flat % math.prod(self.shape), self.shape[1]))

    def _at(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        found, order = np.empty(len(rows), np.float32), np.argsort(rows, kind="stable")
        in_order = rows[order]
        for window, where in self._bands[0]:
            here = order[slice(*np.searchsorted(in_order, (window.top, window.bottom)))]
            here = here[(cols[here] >= window.left) & (cols[here] < window.right)]
            if here.size:
                cells = rows[here] - window.top, cols[here] - window.left
                found[here] = self._values(window, where)[cells]
        return found

    def _values(self, window: Window, where: int | np.float32) -> np.ndarray:
        if isinstance(where, int):
            return self._file.view(where, window.shape)
        return np.broadcast_to(where, window.shape)

    def _full(self, key: Any) -> tuple[Any, ...]:
        """Expand a key to one index each for the band, y and x."""
        given = key if isinstance(key, tuple) else (key,)
        named = tuple(k for k in given if k is not ...)
        rest = (slice(None),) * (self.ndim - len(named))
        return (0,) * (3 - self.ndim) + (rest + named if given[0] is ... else named + rest)

    def _ranges(self, key: Any) -> list[range]:
        sizes = (len(self._bands), *self.shape[-2:])
        found = (range(size)[k] for size, k in zip(sizes, self._full(key), strict=True))
        return [each if isinstance(each, range) else range(each, each + 1) for each in found]


def _common(wanted: range, start: int, stop: int) -> tuple[slice, slice] | None:
    """Find the wanted indices that lie from `start` to `stop`.

    They are returned as a slice into `wanted`, which must be ascending, and a slice counted from
    `start`.
    """
    first, last = (max(-((wanted.start - end) // wanted.step), 0) for end in (start, stop))
    if not (inside := wanted[first:last]):
        return None
    own = slice(inside.start - start, inside[-1] + 1 - start, inside.step)
    return slice(first, first + len(inside)), own


MapArray = np.ndarray | DiskArray


def blank(shape: tuple[int, ...], folder: Path | None = None) -> MapArray:
    """Make a float32 layer for the caller to fill: in memory if it is small, else in `folder`."""
    if math.prod(shape) <= HELD_VALUES:
        return np.empty(shape, np.float32)
    return DiskArray(shape, _File(folder), [[] for _ in range(math.prod(shape[:-2]))])


def strips(*layers: MapArray) -> Iterator[tuple[Any, ...]]:
    """Yield strips of (y, x) layers: the number of the first row, then each layer's values."""
    height, width = layers[0].shape
    for strip in Window(0, height, 0, width).strips(STRIP_CELLS):
        yield strip.top, *(layer[strip.slices] for layer in layers)


class _Lazy(BackendArray):
    def __init__(self, layer: MapArray) -> None:
        self.layer, self.shape, self.dtype = layer, layer.shape, layer.dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.layer.__getitem__)


def for_xarray(layer: Any) -> Any:
    """Wrap a layer as a variable's data. One on disk is read on use, as a NetCDF file would be."""
    if not isinstance(layer, DiskArray):
        return layer
    lazy: Any = indexing.LazilyIndexedArray(_Lazy(layer))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
