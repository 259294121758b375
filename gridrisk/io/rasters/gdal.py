"""Reading a raster through GDAL, which places its cells by the file's geotransform."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import RasterioError

from gridrisk.core.errors import GridriskError
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import WGS84, Grid, Window, full_turn
from gridrisk.grid.layout import on_earth
from gridrisk.io.files import archives, formats
from gridrisk.io.files.handles import Handle
from gridrisk.io.rasters.raster import SUFFIXES, Raster, damaged, stated_unit

# Each block is used once, so GDAL's default cache, 5 % of the machine, would only cost memory.
GDAL_SETTINGS = {"GDAL_CACHEMAX": 64 * 1024**2, "GDAL_NUM_THREADS": "ALL_CPUS"}
_TEXT_GRIDS = ("AAIGrid", "GRASSASCIIGrid", "ISG")


def unpacked(path: Path) -> AbstractContextManager[Path]:
    """Give the path of the raster itself, unpacking it if it is in an archive."""
    return nullcontext(path) if path.is_dir() else archives.unpacked(path, SUFFIXES)


def open_dataset(name: Path | str, path: Path) -> AbstractContextManager[Any]:
    """Open a file or a subdataset with GDAL. `path` is the user's name for it, for errors."""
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
def reopened(path: Path, part: str | None) -> Iterator[Any]:
    """Open a raster again, in another thread or process.

    `part` is GDAL's name for one variable of the file, with {} in place of the file's name.
    """
    with (
        unpacked(path) as inner,
        open_dataset(part.replace("{}", str(inner), 1) if part else inner, path) as source,
    ):
        yield source


def by_transform(
    source: Any, handle: Handle, inner: Path, path: Path, fallback_crs: CRS | None
) -> Raster:
    """Make a raster of an open GDAL dataset, after checking that the file is whole."""
    indexes = [b for b in source.indexes if source.colorinterp[b - 1] != ColorInterp.alpha]
    if not indexes or any("complex" in dtype for dtype in source.dtypes):
        raise GridriskError(f"{path} has no band of real numbers.")

    def fetch(window: Window) -> np.ndarray:
        try:
            with handle.use() as opened, rasterio.Env(**GDAL_SETTINGS):
                return _read(opened, indexes, window)
        except RasterioError as error:
            raise damaged(path) from error

    grid = _grid(source, path, fallback_crs)
    _check_whole(source, inner, path)
    # The last cell is lost if the file is cut short. GDAL would never stop seeking that row of
    # a text grid, so go down to it from the top.
    top = 0 if source.driver in _TEXT_GRIDS else grid.height - 1
    fetch(Window(top, grid.height, grid.width - 1, grid.width))
    tags = [{key.lower(): value for key, value in source.tags(b).items()} for b in [0, *indexes]]
    units = [
        source.units[band - 1] or stated_unit(own) or stated_unit(tags[0])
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


def _names_from_rioxarray(tags: dict[str, str], bands: int) -> list[str]:
    """Return the band names that rioxarray stores as one list, in place of descriptions."""
    names = [name.strip(" '\"") for name in tags.get("long_name", "").strip("()[]").split(",")]
    return names if len(names) == bands else [""] * bands


def states_crs(source: Any) -> bool:
    """Tell whether a file states its CRS. In CF NetCDF, axes in degrees are enough."""
    return bool(source.crs) or "degrees_north" in source.tags().values()


def crs_of(source: Any, path: Path, fallback_crs: CRS | None) -> CRS:
    """Return a dataset's CRS, or `fallback_crs` if it states none."""
    if fallback_crs and not source.crs:
        return fallback_crs
    if not states_crs(source):
        raise GridriskError(
            f"{path} has no CRS (or is truncated), so its place on the Earth is unknown. "
            "Assign its CRS, for example: rio edit-info FILE --crs EPSG:4326."
        )
    if not source.crs:
        return WGS84
    return on_earth(CRS.from_wkt(source.crs.to_wkt(version="WKT2_2019")), path)


def _grid(source: Any, path: Path, fallback_crs: CRS | None) -> Grid:
    crs = crs_of(source, path, fallback_crs)
    if source.transform.is_identity or not abs(source.transform.determinant) > 0:
        raise GridriskError(f"{path} has no geotransform, so its place on the Earth is unknown.")
    grid = Grid(crs, source.transform, source.height, source.width)
    check_range(grid, path)
    return grid


def check_range(grid: Grid, path: Path) -> None:
    """Refuse a grid whose CRS is in degrees but whose coordinates cannot be."""
    x, y = grid.xy([0.5, grid.width - 0.5], [0.5, grid.height - 0.5])
    turn = full_turn(grid.crs)
    if turn and (np.abs(y).max() > turn / 4 * 1.0001 or np.abs(x).max() > turn * 1.5):
        raise GridriskError(
            f"{path} has a CRS in degrees, but its cells lie from ({x[0]:g}, {y[0]:g}) to "
            f"({x[1]:g}, {y[1]:g}): latitude or longitude is out of range. Assign its real CRS."
        )


def _check_whole(source: Any, inner: Path, path: Path) -> None:
    """Refuse a short ENVI or EHdr file, which GDAL would pad with zeros, like empty land."""
    expected = source.height * source.width * sum(np.dtype(t).itemsize for t in source.dtypes)
    packed = source.tags(1, "IMAGE_STRUCTURE").get("NBITS")
    if source.driver in ("ENVI", "EHdr") and not packed and inner.stat().st_size < expected:
        raise GridriskError(f"{path} is truncated: its header promises {expected:,} bytes.")


def _read(source: Any, bands: list[int], window: Window) -> np.ndarray:
    """Read a window as float32, with nodata and masks as NaN, and scale and offset applied."""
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
