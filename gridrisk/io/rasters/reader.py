"""Opening a raster file of any format that GDAL reads."""

import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning

from gridrisk.grid.geometry import WGS84
from gridrisk.io.files import archives
from gridrisk.io.files.handles import Files, Handle
from gridrisk.io.files.reading import Reading
from gridrisk.io.rasters import bands
from gridrisk.io.rasters.gdal import (
    by_transform,
    crs_of,
    open_dataset,
    reopened,
    states_crs,
    unpacked,
)
from gridrisk.io.rasters.netcdf_axes import (
    band_labels,
    by_coordinates,
    check_whole_netcdf,
    doubtful_axes,
    has_lon_lat,
    opened_netcdf,
)
from gridrisk.io.rasters.raster import Raster


def open_raster(
    path: Path,
    reading: Reading,
    parts: str | Sequence[str] | None = None,
    fallback_crs: CRS | None = None,
) -> Raster:
    """Open a raster file, without reading its cells.

    `parts` picks a variable of a NetCDF or HDF file, a band, or a variable and then its band.
    `fallback_crs` stands in if the file states no CRS, and the notes say so. The cells can be
    fetched from any thread, after `reading` has ended, and in a pickled copy.
    """
    wanted = [parts] if isinstance(parts, str) else list(parts or ())
    held = reading.enter_context(ExitStack())
    inner, part = held.enter_context(unpacked(path)), None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        source = held.enter_context(open_dataset(inner.absolute(), path))
        if source.subdatasets and not source.count:
            address = bands.pick_variable(source.subdatasets, wanted, path, reading.notes)
            source = held.enter_context(open_dataset(address, path))
            part = address.replace(str(inner.absolute()), "{}", 1)
    # An archive is unpacked anew by whoever reopens it, so only the archive need be shared.
    on_disk = str(archives.container(path).absolute())
    files = Files.of(dict.fromkeys([on_disk, *(source.files * (inner == path))]))
    raster, steps = None, []
    if source.driver == "netCDF":
        file = held.enter_context(opened_netcdf(inner, path))
        check_whole_netcdf(file, inner, path)
        name = source.tags(1).get("NETCDF_VARNAME") if source.count else None
        if name and name in file:
            steps = band_labels(file[name])
            if not states_crs(source) and has_lon_lat(file[name]):
                fallback_crs = WGS84
            if axes := doubtful_axes(file, name):
                crs = crs_of(source, path, fallback_crs)
                raster = by_coordinates(file, name, axes, crs, path, files, held, reading)
    # A list of X, Y and Z has no way to state its CRS.
    fallback_crs = fallback_crs or (WGS84 if source.driver == "XYZ" else None)
    if fallback_crs and not source.crs:
        reading.notes.assume("layers.no_crs", file=path.name, crs=fallback_crs.name)
    if raster is None:
        handle = Handle(files, partial(reopened, path.absolute(), part), source, held)
        reading.callback(handle.close)
        raster = by_transform(source, handle, inner, path, fallback_crs)
        if len(steps) == raster.cells.bands > 1:
            # A small number goes on meaning the band of that number.
            names = ("" if s.isdecimal() and int(s) <= len(steps) else s for s in steps)
            raster = replace(raster, band_names=tuple(names))
    if len(steps) == 1:
        raster = replace(raster, aliases=tuple(steps))
    return raster.picked(wanted, reading.notes)
