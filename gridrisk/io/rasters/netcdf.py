"""Writing a result as a NetCDF-4 file in the CF conventions, and opening NetCDF files.

On Windows the NetCDF library cannot reach a folder whose name is not ASCII. Where it fails on such
a path, Python handles the file and the library sees only its bytes.
"""

import errno
import itertools
import mmap
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from gridrisk.core.version import __version__
from gridrisk.grid.stack import grid_of

CHUNK = 512
_NAME_IN_MEMORY = "gridrisk-in-memory.nc"
# CF takes only what UDUNITS knows. Counts and scales are "1", and `comment` says of what.
_UNITS = {"%": "percent", "gal": "cm s-2", "minutes": "min", "m": "m"}
# The library cannot be used from two threads at once.
_WRITING = threading.Lock()


def write_netcdf(result: xr.Dataset, attributes: Mapping[str, str], path: Path) -> None:
    """Write variables of (y, x) or (scenario, y, x), reading a few chunks at a time."""
    try:
        with _WRITING, _created(path) as file:
            source = f"gridrisk {__version__}"
            file.setncatts({"Conventions": "CF-1.8", "source": source, "history": source})
            file.setncatts(attributes)
            _coordinates(file, result)
            for name, layer in result.data_vars.items():
                _variable(file, str(name), layer)
    except RuntimeError as error:
        raise OSError(errno.EIO, f"{path.name} failed ({error}). Is the disk full?") from error


@contextmanager
def _created(path: Path) -> Iterator[netCDF4.Dataset]:
    try:
        file, in_memory = netCDF4.Dataset(path, "w"), False
    except (OSError, UnicodeError):
        if str(path.absolute()).isascii():
            raise
        file, in_memory = netCDF4.Dataset(_NAME_IN_MEMORY, "w", memory=0), True
    try:
        yield file
    finally:
        content = file.close()
    if in_memory:
        path.write_bytes(content)


def open_netcdf(path: Path) -> xr.Dataset:
    """Open a NetCDF file whose values are read on demand, with its times left as numbers."""
    try:
        return xr.open_dataset(path, engine="netcdf4", decode_times=False, cache=False)
    except (OSError, UnicodeError):
        if str(path.absolute()).isascii():
            raise
    with path.open("rb") as file:
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    store = xr.backends.NetCDF4DataStore(netCDF4.Dataset(_NAME_IN_MEMORY, memory=content))
    return xr.open_dataset(store, decode_times=False, cache=False)


def _coordinates(file: netCDF4.Dataset, result: xr.Dataset) -> None:
    grid = grid_of(next(iter(result.data_vars.values())), "The result")
    if "scenario" in result.dims:
        file.createDimension("scenario", result.sizes["scenario"])
        names = file.createVariable("scenario_name", str, ("scenario",))
        names.long_name = "Scenario"
        names[:] = result["scenario"].values.astype(object)
    for axis in ("y", "x"):
        file.createDimension(axis, result.sizes[axis])
        centres = file.createVariable(axis, "f8", (axis,))
        centres.setncatts(result[axis].attrs)
        centres[:] = result[axis].values
    # GDAL cannot find the cell size of a single row or column from its centres.
    transform = " ".join(map(repr, map(float, grid.transform.to_gdal())))
    mapping = {**grid.crs.to_cf(), "spatial_ref": grid.crs.to_wkt(), "GeoTransform": transform}
    file.createVariable("spatial_ref", "i4").setncatts(mapping)


def _variable(file: netCDF4.Dataset, name: str, layer: xr.DataArray) -> None:
    *scenarios, height, width = layer.shape
    chunks = [1] * len(scenarios) + [min(height, CHUNK), min(width, CHUNK)]
    dims = [str(dim) for dim in layer.dims]
    variable = file.createVariable(
        name, layer.dtype, dims, "zlib", complevel=1, chunksizes=chunks, fill_value=np.nan
    )
    variable.set_var_chunk_cache(size=4 * CHUNK**2)  # chunks are written whole, and once
    units = layer.attrs["units"]
    variable.setncatts(
        {"long_name": layer.attrs["long_name"], "units": _UNITS.get(units, "1")}
        | ({"comment": units} if units and units not in _UNITS else {})
        | ({"coordinates": "scenario_name"} if scenarios else {})
        | {"grid_mapping": "spatial_ref"}
    )
    for index in np.ndindex(*scenarios):
        for top, left in itertools.product(range(0, height, CHUNK), range(0, width, 8 * CHUNK)):
            part = (*index, slice(top, top + CHUNK), slice(left, left + 8 * CHUNK))
            variable[part] = layer.variable[part].values
