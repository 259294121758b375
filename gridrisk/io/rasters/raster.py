"""Any raster that GDAL reads, as north-up cells with NaN for nodata and true values."""

import sys
import threading
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import xarray as xr
from pyproj import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import WGS84, Grid, Window, full_turn
from gridrisk.grid.layout import on_earth
from gridrisk.grid.stack import grid_of
from gridrisk.io.files import archives, formats
from gridrisk.io.files.handles import Files, Handle, not_shared
from gridrisk.io.files.reading import Reading
from gridrisk.io.rasters import bands

SUFFIXES = (
    *(".tif", ".tiff", ".asc", ".nc", ".nc4", ".grd", ".img", ".vrt", ".xyz"),
    *(".bil", ".flt", ".fit"),
)

# Each block is used once, so GDAL's default cache, 5 % of the machine, would only cost memory.
GDAL_SETTINGS = {"GDAL_CACHEMAX": 64 * 1024**2, "GDAL_NUM_THREADS": "ALL_CPUS"}
_TEXT_GRIDS = ("AAIGrid", "GRASSASCIIGrid", "ISG")
# The name or an attribute by which a NetCDF coordinate is known as y, and as x.
_MARKS_OF_AXES = (
    {"y", "lat", "latitude", "degrees_north", "projection_y_coordinate"},
    {"x", "lon", "longitude", "degrees_east", "projection_x_coordinate"},
)
# The NetCDF library is not safe among threads, and xarray guards only some of the calls to it.
_NETCDF = threading.RLock()

Span = dict[Any, slice]


@dataclass(frozen=True)
class Raster:
    """`variable` names what all the bands hold, and `aliases` are second names for the bands."""

    name: str
    cells: Cells
    band_names: tuple[str, ...]
    units: tuple[str, ...]
    tags: dict[str, str] = field(default_factory=dict)
    variable: str = ""
    aliases: tuple[str, ...] = ()
    nodata: float | None = None

    def single(self, band: str | None, how: str) -> "Raster":
        """The only band, or the one named or numbered; `how` tells the user how to choose."""
        if band is None:
            if len(names := bands.numbered(self.band_names)) > 1:
                raise GridriskError(
                    f"{self.name} has {len(names)} bands ({bands.listing(names)}). {how}"
                )
            return self
        index = bands.band_index(band, self.band_names, self.aliases, self.name)
        one = slice(index, index + 1)
        cells = self.cells.mapped(1, lambda block, _: block[one])
        own, units, aliases = self.band_names[one], self.units[one], self.aliases[one]
        return replace(self, cells=cells, band_names=own, units=units, aliases=aliases)

    def picked(self, wanted: Sequence[str], notes: Notes) -> "Raster":
        """The band that the user asked for, if any, with the other bands named in the notes."""
        raster, names = self, bands.numbered(self.band_names)
        for band in wanted:
            if band != self.variable or band in names:
                raster = raster.single(band, "")
        if raster.cells.bands < len(names):
            taken = raster.band_names[0] or wanted[-1]
            notes.assume(
                f"Only the band '{taken}' of {Path(self.name).name} was read. These were not "
                f"used: {bands.listing([name for name in names if name != taken])}."
            )
        return raster

    def refuse(self, wrong: np.ndarray, block: np.ndarray, grid: Grid, problem: str) -> None:
        """Raise for the first cell of a one-band block that is `wrong`, if there is one."""
        if wrong.any():
            row, col = divmod(int(wrong.argmax()), grid.width)
            raise GridriskError(
                f"{self.name}: {grid.describe_cell(row, col)} holds {block[0, row, col]:g}, "
                f"{problem}. If that value means 'no data', declare it as the file's nodata "
                "(rio edit-info FILE --nodata VALUE), or in Python open it with masked=True."
            )


def from_array(layer: xr.DataArray, name: str) -> Raster:
    """A DataArray of (y, x) or (band, y, x) that a Python caller holds. No value is read yet."""
    return _from_layer(layer, name, _Held(layer, name).read)


class _Held:
    """A caller's array, which may itself be a lazy view of a file."""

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
            raise _damaged(self.name) from error


def _persisted(variable: xr.Variable) -> bool:
    """Whether its chunks live on a cluster."""
    distributed = sys.modules.get("distributed")
    return bool(distributed and variable.chunks and distributed.futures_of(variable.data))


def _from_layer(layer: xr.DataArray, name: str, read: Callable[[Span], xr.Variable]) -> Raster:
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


def open_raster(
    path: Path,
    reading: Reading,
    parts: str | Sequence[str] | None = None,
    fallback_crs: CRS | None = None,
) -> Raster:
    """`parts` picks a variable of a NetCDF or HDF file, a band, or a variable and then its band.

    `fallback_crs` stands in where the file states no CRS, and the notes say so.
    The cells can be fetched from any thread, after `reading` has ended, and in a pickled copy.
    """
    wanted = [parts] if isinstance(parts, str) else list(parts or ())
    held = reading.enter_context(ExitStack())
    inner, part = held.enter_context(_unpacked(path)), None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        source = held.enter_context(_open(inner.absolute(), path))
        if source.subdatasets and not source.count:
            address = bands.pick_variable(source.subdatasets, wanted, path, reading.notes)
            source = held.enter_context(_open(address, path))
            part = address.replace(str(inner.absolute()), "{}", 1)
    # An archive is unpacked anew by whoever reopens it, so only the archive need be shared.
    on_disk = str(archives.container(path).absolute())
    files = Files.of(dict.fromkeys([on_disk, *(source.files * (inner == path))]))
    raster, steps = None, []
    if source.driver == "netCDF":
        file = held.enter_context(_netcdf(inner, path))
        steps = _steps(source, file)
        if not _states_crs(source) and _has_lon_lat(source, file):
            fallback_crs = WGS84
        raster = _by_coordinates(source, file, inner, path, files, reading, held, fallback_crs)
    # A list of X, Y and Z has no way to state its CRS.
    fallback_crs = fallback_crs or (WGS84 if source.driver == "XYZ" else None)
    if fallback_crs and not source.crs:
        reading.notes.assume(f"{path.name} states no CRS, so {fallback_crs.name} was assumed.")
    if raster is None:
        handle = Handle(files, partial(_reopened, path.absolute(), part), source, held)
        reading.callback(handle.close)
        raster = _by_transform(source, handle, inner, path, fallback_crs)
        if len(steps) == raster.cells.bands > 1:
            # A small number goes on meaning the band of that number.
            names = ("" if s.isdecimal() and int(s) <= len(steps) else s for s in steps)
            raster = replace(raster, band_names=tuple(names))
    if len(steps) == 1:
        raster = replace(raster, aliases=tuple(steps))
    return raster.picked(wanted, reading.notes)


def _steps(source: Any, file: xr.Dataset) -> list[str]:
    """The dates, or other coordinates, of a NetCDF variable's bands."""
    name = source.tags(1).get("NETCDF_VARNAME") if source.count else None
    if name not in file:
        return []
    layer = file[name]
    axes = [_axis(layer, marks) for marks in _MARKS_OF_AXES]
    others = [dim for dim in layer.dims if dim not in (axes if all(axes) else layer.dims[-2:])]
    with _NETCDF:
        return bands.names_along(layer, others) if others else []


def _by_transform(
    source: Any, handle: Handle, inner: Path, path: Path, fallback_crs: CRS | None
) -> Raster:
    indexes = [b for b in source.indexes if source.colorinterp[b - 1] != ColorInterp.alpha]
    if not indexes or any("complex" in dtype for dtype in source.dtypes):
        raise GridriskError(f"{path} has no band of real numbers.")

    def fetch(window: Window) -> np.ndarray:
        try:
            with handle.use() as opened, rasterio.Env(**GDAL_SETTINGS):
                return _read(opened, indexes, window)
        except RasterioError as error:
            raise _damaged(path) from error

    grid = _grid(source, path, fallback_crs)
    _check_whole(source, inner, path)
    # The last cell is lost if the file is cut short. GDAL would never stop seeking that row of
    # a text grid, so go down to it from the top.
    top = 0 if source.driver in _TEXT_GRIDS else grid.height - 1
    fetch(Window(top, grid.height, grid.width - 1, grid.width))
    tags = [{key.lower(): value for key, value in source.tags(b).items()} for b in [0, *indexes]]
    units = [
        source.units[band - 1] or _unit(own) or _unit(tags[0])
        for band, own in zip(indexes, tags[1:], strict=True)
    ]
    names = [source.descriptions[band - 1] or "" for band in indexes]
    if len(indexes) == 1:
        names = [names[0] or tags[1].get("netcdf_varname", "")]
    elif not any(names):
        names = _names_from_rioxarray(tags[0], len(indexes))
    cells = Cells(grid, len(indexes), fetch, source.block_shapes[0][1] >= grid.width).north_up()
    variable = tags[1].get("netcdf_varname", "")
    return Raster(
        str(path), cells, tuple(names), tuple(units), tags[0], variable, nodata=source.nodata
    )


def _by_coordinates(
    source: Any,
    file: xr.Dataset,
    inner: Path,
    path: Path,
    files: Files,
    reading: Reading,
    held: ExitStack,
    fallback_crs: CRS | None,
) -> Raster | None:
    """A NetCDF variable that GDAL could misplace, or None.

    GDAL takes the last axes for (y, x) whatever they are, and prefers a stored `GeoTransform`
    to the coordinates, though xarray leaves it stale when it clips or sorts.
    """
    variables = file.variables.values()
    with inner.open("rb") as raw:
        classic = raw.read(3) == b"CDF"  # not compressed, and read as zeros past its end
    stored = sum(v.size * np.dtype(v.encoding.get("dtype", "i1")).itemsize for v in variables)
    if classic and inner.stat().st_size < stored:
        raise _damaged(path)
    name = source.tags(1).get("NETCDF_VARNAME") if source.count else None
    if name not in file:
        return None
    layer = file[name].reset_coords(drop=True)
    y, x = (_axis(layer, marks) for marks in _MARKS_OF_AXES)
    if y not in layer.coords or x not in layer.coords or min(layer[y].size, layer[x].size) < 2:
        return None
    if layer.dims[-2:] == (y, x) and not any("GeoTransform" in v.attrs for v in variables):
        return None
    layer = _as_map(layer, y, x)
    layer.attrs["units"] = _unit(layer.attrs) or _unit(file.attrs)
    opener = partial(_reopened_netcdf, path.absolute(), name, y, x)
    handle = Handle(files, opener, layer.variable, held)
    reading.callback(handle.close)

    def read(span: Span) -> xr.Variable:
        try:
            with handle.use() as stored, _netcdf_lock():
                return stored.isel(span).compute()
        except (OSError, RuntimeError) as error:
            raise _damaged(path) from error

    crs = _crs(source, path, fallback_crs)
    found = _from_layer(layer.rio.write_crs(crs, inplace=True), str(path), read)
    _check_range(found.cells.grid, path)
    return replace(found, tags={key.lower(): str(value) for key, value in file.attrs.items()})


def _as_map(layer: xr.DataArray, y: Hashable, x: Hashable) -> xr.DataArray:
    return layer.reset_coords(drop=True).squeeze(drop=True).rename({y: "y", x: "x"})


def _netcdf_lock() -> AbstractContextManager[Any]:
    """Behind a function, since a closure is pickled with the globals that it names."""
    return _NETCDF


@contextmanager
def _netcdf(inner: Path, path: Path) -> Iterator[xr.Dataset]:
    from gridrisk.io.rasters.netcdf import open_netcdf

    try:
        with _NETCDF:
            file = open_netcdf(inner)
    except (OSError, RuntimeError, ValueError) as error:
        raise _damaged(path) from error
    try:
        yield file
    finally:
        with _NETCDF:
            file.close()


@contextmanager
def _reopened_netcdf(path: Path, name: Hashable, y: Hashable, x: Hashable) -> Iterator[xr.Variable]:
    with _unpacked(path) as inner, _netcdf(inner, path) as file:
        yield _as_map(file[name], y, x).variable


def _damaged(path: Path | str) -> GridriskError:
    return GridriskError(
        f"{path} is truncated or damaged: its cells cannot be read. Fetch it again."
    )


def _axis(layer: xr.DataArray, marks: set[str]) -> Hashable | None:
    for dim in layer.dims:
        if marks & {str(mark).lower() for mark in (dim, *layer[dim].attrs.values())}:
            return dim
    return None


def _unit(tags: dict[str, str]) -> str:
    """xarray's arithmetic can leave a coordinate's unit on the values, or on the whole file."""
    unit = tags.get("units") or tags.get("unit") or ""
    return "" if str(unit) in ("degrees_east", "degrees_north") else unit


def _names_from_rioxarray(tags: dict[str, str], bands: int) -> list[str]:
    """Band names that a file keeps as one list, in place of band descriptions."""
    names = [name.strip(" '\"") for name in tags.get("long_name", "").strip("()[]").split(",")]
    return names if len(names) == bands else [""] * bands


def _unpacked(path: Path) -> AbstractContextManager[Path]:
    return nullcontext(path) if path.is_dir() else archives.unpacked(path, SUFFIXES)


def _open(name: Path | str, path: Path) -> AbstractContextManager[Any]:
    try:
        with rasterio.Env(**GDAL_SETTINGS):
            # A dataset's own `with` would have to end in the thread where it began.
            return closing(rasterio.open(name))
    except RasterioError as error:
        formats.refuse_non_raster(Path(name), path)
        raise GridriskError(
            f"{path} cannot be opened as a raster: it is truncated, damaged or in a format that "
            "GDAL does not know. Tables must end in .csv, .tsv, .txt or .xlsx."
        ) from error


@contextmanager
def _reopened(path: Path, part: str | None) -> Iterator[Any]:
    """`part` is GDAL's name for one variable of the file, with {} in place of the file's."""
    with (
        _unpacked(path) as inner,
        _open(part.replace("{}", str(inner), 1) if part else inner, path) as source,
    ):
        yield source


def _states_crs(source: Any) -> bool:
    """CF NetCDF needs no CRS where the units of its axes are those of longitude and latitude."""
    return bool(source.crs) or "degrees_north" in source.tags().values()


def _has_lon_lat(source: Any, file: xr.Dataset) -> bool:
    """Whether a NetCDF variable's axes are named as longitude and latitude, and have values."""
    name = source.tags(1).get("NETCDF_VARNAME") if source.count else None
    axes = (
        {str(dim).lower() for dim in file[name].dims if dim in file.coords} if name in file else ()
    )
    return all(names.intersection(axes) for names in ({"lon", "longitude"}, {"lat", "latitude"}))


def _crs(source: Any, path: Path, fallback_crs: CRS | None) -> CRS:
    if fallback_crs and not source.crs:
        return fallback_crs
    if not _states_crs(source):
        raise GridriskError(
            f"{path} has no CRS (or is truncated), so its place on the Earth is unknown. "
            "Assign its CRS, for example: rio edit-info FILE --crs EPSG:4326."
        )
    if not source.crs:
        return WGS84
    return on_earth(CRS.from_wkt(source.crs.to_wkt(version="WKT2_2019")), path)


def _grid(source: Any, path: Path, fallback_crs: CRS | None) -> Grid:
    crs = _crs(source, path, fallback_crs)
    if source.transform.is_identity or not abs(source.transform.determinant) > 0:
        raise GridriskError(f"{path} has no geotransform, so its place on the Earth is unknown.")
    grid = Grid(crs, source.transform, source.height, source.width)
    _check_range(grid, path)
    return grid


def _check_range(grid: Grid, path: Path) -> None:
    x, y = grid.xy([0.5, grid.width - 0.5], [0.5, grid.height - 0.5])
    turn = full_turn(grid.crs)
    if turn and (np.abs(y).max() > turn / 4 * 1.0001 or np.abs(x).max() > turn * 1.5):
        raise GridriskError(
            f"{path} has a CRS in degrees, but its cells lie from ({x[0]:g}, {y[0]:g}) to "
            f"({x[1]:g}, {y[1]:g}): latitude or longitude is out of range. Assign its real CRS."
        )


def _check_whole(source: Any, inner: Path, path: Path) -> None:
    """GDAL pads a short ENVI or EHdr file with zeros, which would pass for empty land."""
    expected = source.height * source.width * sum(np.dtype(t).itemsize for t in source.dtypes)
    packed = source.tags(1, "IMAGE_STRUCTURE").get("NBITS")
    if source.driver in ("ENVI", "EHdr") and not packed and inner.stat().st_size < expected:
        raise GridriskError(f"{path} is truncated: its header promises {expected:,} bytes.")


def _read(source: Any, bands: list[int], window: Window) -> np.ndarray:
    span = ((window.top, window.bottom), (window.left, window.right))
    stored = source.read(bands, window=span)
    with np.errstate(over="ignore"):
        block = stored.astype(np.float32, copy=False)
    for raw, values, band in zip(stored, block, bands, strict=True):
        nodata, scale, offset = (
            v[band - 1] for v in (source.nodatavals, source.scales, source.offsets)
        )
        if nodata is not None and abs(nodata) > 1e38:  # writers round float32's limit differently
            np.putmask(values, np.abs(values) > 1e38, np.nan)
        elif nodata is not None and not np.isnan(nodata):
            np.putmask(values, raw == nodata, np.nan)
        if MaskFlags.per_dataset in source.mask_flag_enums[band - 1]:
            np.putmask(values, source.read_masks(band, window=span) == 0, np.nan)
        if (scale, offset) != (1, 0):
            # In double precision, and with rounding dust removed, so that zero stays zero.
            true = raw * np.float64(scale) + offset
            true[np.abs(true) < 1e-7 * abs(offset)] = 0
            values[...] = np.where(np.isnan(values), np.nan, true)
    return block
