"""Reading an xarray DataArray as a raster."""

import sys
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import numpy as np
import xarray as xr

from gridrisk.core.errors import GridriskError
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Window
from gridrisk.grid.stack import grid_of
from gridrisk.io.files.handles import Files, not_shared
from gridrisk.io.rasters import bands
from gridrisk.io.rasters.raster import Raster, damaged

Span = dict[Any, slice]


def from_array(layer: xr.DataArray, name: str) -> Raster:
    """Open a caller's DataArray of (y, x) or (band, y, x). No value is read yet."""
    return from_layer(layer, name, _CallerArray(layer, name).read)


class _CallerArray:
    """A caller's array, which may be a lazy view of a file, and may be sent to a cluster."""

    def __init__(self, layer: xr.DataArray, name: str) -> None:
        self.variable, self.name = layer.variable, name
        source = layer.encoding.get("source")
        self.files = Files.of([source] if isinstance(source, str) and not layer._in_memory else [])
        self.away, self.checked = False, True

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, away=True, checked=False)

    def read(self, span: Span) -> xr.Variable:
        if not self.checked:
            self.files.check()
            self.checked = True
        try:
            part = self.variable.isel(span)
            # On a worker, dask would hand the chunks back to the cluster and wait for them.
            here = self.away and not _persisted(part)
            return part.compute(**({"scheduler": "synchronous"} if here else {}))
        except (OSError, RuntimeError, CancelledError) as error:
            if self.away:
                raise not_shared(f"{self.name} cannot be read on a worker ({error})") from error
            raise damaged(self.name) from error


def _persisted(variable: xr.Variable) -> bool:
    """Tell whether a variable's chunks are held on a dask cluster."""
    distributed = sys.modules.get("distributed")
    return bool(distributed and variable.chunks and distributed.futures_of(variable.data))


def from_layer(layer: xr.DataArray, name: str, read: Callable[[Span], xr.Variable]) -> Raster:
    """Make a raster with a DataArray's grid and metadata, whose values `read` fetches."""
    spatial = [
        next((dim for dim in names if dim in layer.dims), None)
        for names in (("y", "lat", "latitude"), ("x", "lon", "longitude"))
    ]
    if None in spatial or layer.ndim > 3:
        raise GridriskError(
            f"{name} must have dimensions (y, x) or (type, y, x), not {layer.dims}."
        )
    layer = layer.transpose(..., *spatial)

    def fetch(w: Window) -> np.ndarray:
        part = read({spatial[0]: slice(w.top, w.bottom), spatial[1]: slice(w.left, w.right)})
        return np.array(part.transpose(..., *spatial).values, np.float32, order="C", ndmin=3)

    cells = Cells(grid_of(layer, name), len(layer) if layer.ndim == 3 else 1, fetch)
    scale, offset = layer.attrs.get("scale_factor", 1), layer.attrs.get("add_offset", 0)
    nodata = layer.rio.nodata
    cells = cells.mapped(
        cells.bands, lambda b, _: np.where(b == nodata, np.nan, b * scale + offset)
    )
    variable = str(layer.name)
    if layer.ndim == 3:
        names = bands.names_along(layer, layer.dims[:1])
        aliases = [str(value) for value in layer[layer.dims[0]].values]
    else:
        names, aliases = [variable], []
    unit = str(layer.attrs.get("units", ""))
    return Raster(
        name, cells.north_up(), tuple(names), (unit,) * len(names), {}, variable, tuple(aliases)
    )
