"""Reading a NetCDF variable's place and dates from its coordinates, where GDAL cannot."""

import threading
from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from gridrisk.io.files.handles import Files, Handle
from gridrisk.io.files.reading import Reading
from gridrisk.io.rasters import bands
from gridrisk.io.rasters.arrays import Span, from_layer
from gridrisk.io.rasters.gdal import check_range, unpacked
from gridrisk.io.rasters.raster import Raster, damaged, stated_unit

# The name or an attribute by which a NetCDF coordinate is known as y, and as x.
_MARKS_OF_AXES = (
    {"y", "lat", "latitude", "degrees_north", "projection_y_coordinate"},
    {"x", "lon", "longitude", "degrees_east", "projection_x_coordinate"},
)
# The NetCDF library is not safe among threads, and xarray guards only some of the calls to it.
_NETCDF = threading.RLock()


@contextmanager
def opened_netcdf(inner: Path, path: Path) -> Iterator[xr.Dataset]:
    """Open a NetCDF file with xarray. `inner` is the file itself, and `path` the user's name."""
    from gridrisk.io.rasters.netcdf import open_netcdf

    try:
        with _NETCDF:
            file = open_netcdf(inner)
    except (OSError, RuntimeError, ValueError) as error:
        raise damaged(path) from error
    try:
        yield file
    finally:
        with _NETCDF:
            file.close()


def check_whole_netcdf(file: xr.Dataset, inner: Path, path: Path) -> None:
    """Refuse a classic NetCDF file that is cut short, which would read as zeros past its end."""
    with inner.open("rb") as raw:
        classic = raw.read(3) == b"CDF"  # this format is not compressed
    variables = file.variables.values()
    stored = sum(v.size * np.dtype(v.encoding.get("dtype", "i1")).itemsize for v in variables)
    if classic and inner.stat().st_size < stored:
        raise damaged(path)


def band_labels(layer: xr.DataArray) -> list[str]:
    """Return the dates, or other coordinates, that tell a variable's bands apart."""
    axes = [_axis(layer, marks) for marks in _MARKS_OF_AXES]
    others = [dim for dim in layer.dims if dim not in (axes if all(axes) else layer.dims[-2:])]
    with _NETCDF:
        return bands.names_along(layer, others) if others else []


def has_lon_lat(layer: xr.DataArray) -> bool:
    """Tell whether a variable's axes are named as longitude and latitude, and have values."""
    axes = {str(dim).lower() for dim in layer.dims if dim in layer.coords}
    return all(names.intersection(axes) for names in ({"lon", "longitude"}, {"lat", "latitude"}))


def doubtful_axes(file: xr.Dataset, name: str) -> tuple[Hashable, Hashable] | None:
    """Return the y and x dimensions of a variable that GDAL could misplace, or else None.

    GDAL takes the last two axes for y and x, whatever they are. It also prefers a stored
    `GeoTransform` to the coordinates, although xarray leaves it stale when it clips or sorts.
    """
    layer = file[name].reset_coords(drop=True)
    y, x = (_axis(layer, marks) for marks in _MARKS_OF_AXES)
    if y not in layer.coords or x not in layer.coords or min(layer[y].size, layer[x].size) < 2:
        return None
    has_transform = any("GeoTransform" in v.attrs for v in file.variables.values())
    return (y, x) if has_transform or layer.dims[-2:] != (y, x) else None


def by_coordinates(
    file: xr.Dataset,
    name: str,
    axes: tuple[Hashable, Hashable],
    crs: CRS,
    path: Path,
    files: Files,
    held: ExitStack,
    reading: Reading,
) -> Raster:
    """Read a variable through xarray, placing its cells by the coordinates of its `axes`."""
    layer = _as_map(file[name], *axes)
    layer.attrs["units"] = stated_unit(layer.attrs) or stated_unit(file.attrs)
    opener = partial(_reopened_netcdf, path.absolute(), name, *axes)
    handle = Handle(files, opener, layer.variable, held)
    reading.callback(handle.close)

    def read(span: Span) -> xr.Variable:
        try:
            with handle.use() as stored, _netcdf_lock():
                return stored.isel(span).compute()
        except (OSError, RuntimeError) as error:
            raise damaged(path) from error

    found = from_layer(layer.rio.write_crs(crs, inplace=True), str(path), read)
    check_range(found.cells.grid, path)
    return replace(found, tags={key.lower(): str(value) for key, value in file.attrs.items()})


def _as_map(layer: xr.DataArray, y: Hashable, x: Hashable) -> xr.DataArray:
    return layer.reset_coords(drop=True).squeeze(drop=True).rename({y: "y", x: "x"})


def _axis(layer: xr.DataArray, marks: set[str]) -> Hashable | None:
    """Find the dimension whose name or attributes include one of `marks`."""
    for dim in layer.dims:
        if marks & {str(mark).lower() for mark in (dim, *layer[dim].attrs.values())}:
            return dim
    return None


def _netcdf_lock() -> AbstractContextManager[Any]:
    """Return the lock. A closure that named it directly could not be pickled."""
    return _NETCDF


@contextmanager
def _reopened_netcdf(path: Path, name: Hashable, y: Hashable, x: Hashable) -> Iterator[xr.Variable]:
    with unpacked(path) as inner, opened_netcdf(inner, path) as file:
        yield _as_map(file[name], y, x).variable
