"""Lazy results for layers that are dask arrays. Tiles are computed on demand."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gridrisk.core.stamp import to_json
from gridrisk.grid.geometry import Window


def any_dask(values: Iterable[object]) -> bool:
    """Return whether any of the values, or of the lists among them, holds a dask array."""
    values = (one for v in values for one in (v if isinstance(v, list | tuple) else [v]))
    held = (value for value in values if isinstance(value, xr.DataArray | xr.Dataset))
    arrays = (a for v in held for a in (v.values() if isinstance(v, xr.Dataset) else [v]))
    return any(array.chunks is not None for array in arrays)


def maps(
    prepare: Callable[[], Any],
    work: Callable[[Any, Window], dict[str, np.ndarray]],
    windows: Sequence[Window],
    bands: dict[str, tuple[int, ...]],
) -> dict[str, Any]:
    """Build dask arrays that have one chunk for each window, from `work(prepare(), window)`.

    `bands` gives the sizes of each map's dimensions before y and x.
    """
    import dask
    import dask.array

    prepared = dask.delayed(prepare)()
    rows = [
        [(w, dask.delayed(work)(prepared, w)) for w in row]
        for _, row in itertools.groupby(windows, lambda w: w.top)
    ]
    return {
        name: dask.array.block(
            [
                [dask.array.from_delayed(t[name], (*lead, *w.shape), np.float32) for w, t in row]
                for row in rows
            ]
        )
        for name, lead in bands.items()
    }


def constant(value: Any, bands: tuple[int, ...], like: Any) -> Any:
    """Make a dask array with one value for each band, on the grid and in the chunks of `like`."""
    import dask.array

    shape, chunks = (*bands, *like.shape), (*bands, *like.chunks)
    return dask.array.broadcast_to(np.asarray(value, np.float32), shape, chunks)


def chunked(result: xr.Dataset, given: Iterable[object]) -> xr.Dataset:
    """Turn a finished result into dask arrays, if any input layer was one."""
    return result.chunk("auto") if any_dask(given) else result


@dataclass(frozen=True)
class Pending:
    """A summary that needs every cell. It waits in a Dataset's `encoding` until it is asked for."""

    run: Callable[[], xr.Dataset]

    def attached(self, result: xr.Dataset, known: dict[str, Any]) -> xr.Dataset:
        """Attach this to a result. `known` is what a later run needs, even from a saved copy."""
        result.attrs["summary"] = to_json({**known, "pending": True})
        result.encoding["summary"] = self
        return result

    def __deepcopy__(self, memo: Any) -> "Pending":
        return self
