"""Values by mesh as maps on the study's grid, and those maps as files."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from gridrisk.grid.geometry import Window
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.grid.stack import dataset
from gridrisk.io.rasters.geotiff import write_geotiff
from gridrisk.results import layer_registry
from gridrisk.results.folders import Writer

# A larger map is laid out only when it is read: all Japan is 26 million cells, most of them sea.
EAGER_CELLS = 100_000


class _Scattered(BackendArray):
    """Values by (…, mesh), read as (…, row, column) with NaN between the meshes."""

    def __init__(self, meshes: MeshSet, values: np.ndarray, dtype: type) -> None:
        self.meshes, self.values = meshes, values
        self.shape, self.dtype = (*values.shape[:-1], *meshes.grid.shape), np.dtype(dtype)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        """Lay out only the rows and columns that are asked for."""
        values = self.values[key[:-2]]
        rows, cols = (np.arange(n)[k] for n, k in zip(self.shape[-2:], key[-2:], strict=True))
        block = np.full((*values.shape[:-1], rows.size, cols.size), np.nan, self.dtype)
        if block.size:
            window = Window(rows.min(), rows.max() + 1, cols.min(), cols.max() + 1)
            some = self.meshes.within(window)
            down, across = self.meshes.places(some, window)
            down, across = _positions(rows)[down], _positions(cols)[across]
            asked = (down >= 0) & (across >= 0)
            block[..., down[asked], across[asked]] = values[..., some[asked]]
        return block.reshape((*values.shape[:-1], *rows.shape, *cols.shape))


def _positions(asked: np.ndarray) -> np.ndarray:
    """Give each row or column, from the least asked for to the greatest, its place or else −1."""
    positions = np.full(np.ptp(asked) + 1, -1)
    positions[np.ravel(asked) - asked.min()] = np.arange(asked.size)
    return positions


def as_maps(
    meshes: MeshSet, layers: Mapping[str, np.ndarray], scenarios: Sequence[str] = ()
) -> xr.Dataset:
    """Lay out layers by mesh as (y, x) maps, and those by (scenario, mesh) as (scenario, y, x)."""
    result = dataset(meshes.grid, {})
    attributes = layer_registry.attributes(["mesh", *layers], cell="mesh")
    if scenarios:
        result = result.assign_coords(scenario=list(scenarios))
    for name, values in {**({"mesh": meshes.ids} if meshes.on_jis else {}), **layers}.items():
        # A mesh code has more digits than single precision holds.
        scattered = _Scattered(meshes, values, np.float64 if name == "mesh" else np.float32)
        variable = xr.Variable(
            ("scenario", "y", "x")[-1 - values.ndim :],
            indexing.LazilyIndexedArray(scattered),
            attrs=dict(zip(("units", "long_name"), attributes[name], strict=True)),
            encoding={"grid_mapping": "spatial_ref", "_FillValue": np.nan},
        )
        result[name] = variable.load() if variable.size <= EAGER_CELLS else variable
    return result


def geotiffs(maps: xr.Dataset, folders: Sequence[str], label: str) -> dict[str, Writer]:
    """Make the writer of each layer, in its scenario's folder if it has one."""
    layers: dict[str, xr.DataArray] = {}
    for name, layer in maps.drop_vars("mesh", errors="ignore").data_vars.items():
        if "scenario" in layer.dims:
            layers |= {f"{folder}/{name}.tif": layer[n] for n, folder in enumerate(folders)}
        else:
            layers[f"{name}.tif"] = layer
    return {name: partial(write_geotiff, layer, label=label) for name, layer in layers.items()}
