"""Opening one source of a layer with the reader that its format needs."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import xarray as xr
from pyproj import CRS

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.io.exposure import geonames
from gridrisk.io.files import archives
from gridrisk.io.files.frames import is_frame
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.rasters import raster
from gridrisk.io.rasters.arrays import from_array
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.rasters.reader import open_raster
from gridrisk.io.tables.table import SUFFIXES as TABLE_SUFFIXES
from gridrisk.io.vectors.features import VECTOR_SUFFIXES, Features, located, read_features

LayerInput: TypeAlias = PathLike | xr.DataArray | pd.DataFrame

_GRID_HEADERS = (b"ncols", b"nrows")


def split_name(source: PathLike) -> tuple[str, str | None]:
    """Split FILE::NAME, where NAME picks a layer, a variable or a band.

    The name of a zip's member stays part of the FILE.
    """
    name = os.fspath(source)
    file, _, part = name.rpartition("::")
    whole = not file or os.path.exists(name) or archives.names_member(name)  # noqa: PTH110
    return (name, None) if whole else (file, part)


def split_parts(source: PathLike) -> tuple[str, tuple[str, ...]]:
    """Split a name as `split_name` does, allowing FILE::VARIABLE::BAND too."""
    name, last = split_name(source)
    if last is None:
        return name, ()
    name, first = split_name(name)
    return name, (last,) if first is None else (first, last)


def is_folder_of_files(path: Path) -> bool:
    """Tell whether `path` is a folder. An Arc/Info grid or a geodatabase counts as one file."""
    is_folder = os.path.isdir(path)  # noqa: PTH112  (Path.is_dir raises on a name too long)
    return is_folder and not (path / "hdr.adf").exists() and not archives.is_geodatabase(path)


def folder_refused(path: Path, role: str) -> GridriskError:
    """Make the error for a folder, such as a stack, that was given in place of a file."""
    hint = f", or give it to `estimate` with {option('stack')}" * (path / "stack.json").exists()
    return GridriskError(f"The {role} {path} is a folder. Name a file in it{hint}.")


def name_of(layer: Raster | Features) -> str:
    """Return the path of a layer's file, or the description of a caller's array or frame."""
    if isinstance(layer, Raster):
        return layer.name
    return layer.table.path.name if is_frame(layer.table.path) else str(layer.table.path)


def open_layer(
    source: LayerInput,
    role: str,
    reading: Reading,
    expect: Sequence[str] = (),
    *,
    fallback_crs: CRS | None = None,
    band: str | None = None,
    long: bool = False,
) -> Raster | Features:
    """Open a file, an array or a frame as a raster, or as features: rows that have places.

    `expect` holds likely column names, and `long` is as for `located`. For a raster, `band` picks a
    variable or a band, and `fallback_crs` stands in if the file states no CRS.
    """
    chosen = () if band is None else (str(band),)
    if isinstance(source, xr.DataArray):
        return from_array(source, f"The {role} array").picked(chosen, reading.notes)
    if is_frame(source):
        return read_features(reading.file(role, source), reading, expect, long)
    if not isinstance(source, str | os.PathLike):
        raise GridriskError(
            f"The {role} must be a file, a DataArray, a DataFrame or a GeoDataFrame, not "
            f"{type(source).__name__}."
        )
    name, parts = split_parts(source)
    path = reading.file(role, name)
    if is_folder_of_files(path):
        raise folder_refused(path, role)
    arc_grid = path.is_dir() and not archives.is_geodatabase(path)
    names = [] if arc_grid else [member.lower() for member in archives.member_names(path)]
    if any(name.endswith(VECTOR_SUFFIXES) for name in names) and not _has_raster(names):
        from gridrisk.io.vectors.vector import read_vector  # GDAL's vector side is slow to import

        return read_vector(path, reading, "::".join(parts) or None)
    tabular = any(name.endswith((*TABLE_SUFFIXES, ".xls")) for name in names)
    if tabular and not _has_raster(names) and not _is_ascii_grid(path):
        if parts:
            raise GridriskError(
                f"{path} holds nothing that '::{parts[0]}' could name. It holds: "
                f"{', '.join(archives.member_names(path))}."
            )
        if towns := geonames.read_dump(path, reading.notes, reading.encoding):
            return located(towns, reading.notes, long=long)
        archives.tell_of_unread(path, TABLE_SUFFIXES, reading.notes)
        return read_features(path, reading, expect, long)
    if not arc_grid:
        archives.tell_of_unread(path, raster.SUFFIXES, reading.notes)
    return open_raster(path, reading, (*parts, *chosen), fallback_crs)


def _has_raster(names: list[str]) -> bool:
    """Tell whether an archive holds a raster, beside any read-me or index of tiles."""
    return any(name.endswith(raster.SUFFIXES) for name in names)


def _is_ascii_grid(path: Path) -> bool:
    start = archives.first_bytes(path, archives.member_names(path)[0], 16)
    return start.lstrip().lower().startswith(_GRID_HEADERS)
