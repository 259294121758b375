"""Writing layers as cloud-optimised GeoTIFFs, with their units, statistics and provenance."""

import math
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr
from rasterio.io import MemoryFile

from gridrisk.core.version import __version__
from gridrisk.grid.geometry import Window
from gridrisk.grid.stack import grid_of
from gridrisk.io.rasters.cog import TILE, write_cog

ALWAYS_DEFLATED_CELLS = 16_000_000
WORTHWHILE_SHRINK = 5

_LAYOUT = {"driver": "GTiff", "tiled": True, "blockxsize": TILE, "blockysize": TILE}
_VALUES = {"dtype": "float32", "nodata": np.nan, "interleave": "band", "endianness": "little"}
_READ, _IN_CACHE = 1 << 21, 1 << 16  # cells


class _Bands:
    """A view of a variable as (band, y, x). A lazy variable loads only the part asked for."""

    def __init__(self, variable: xr.Variable) -> None:
        self.variable, self.shape = variable, (1, *variable.shape)[-3:]

    def __getitem__(self, key: tuple[int, slice, slice]) -> np.ndarray:
        return np.asarray(self.variable[key[-self.variable.ndim :]].values, np.float32)


def write_geotiff(
    layer: xr.DataArray,
    path: Path,
    label: str = "",
    tags: Mapping[str, str] | None = None,
    editable: bool = False,
) -> None:
    """Write a (y, x) layer as one band, or a (type, y, x) layer as a band for each type.

    GDAL can open the file for update only if it is `editable`.
    """
    grid = grid_of(layer, str(layer.name))
    bands = _Bands(layer.variable)
    names = layer["type"].values.tolist() if layer.ndim == 3 else [layer.attrs["long_name"]]
    shape = {"count": len(names), "height": 1, "width": 1, "sparse_ok": True}
    place = {"crs": grid.crs.to_wkt(), "transform": grid.transform}
    with MemoryFile() as memory:
        with memory.open(**_LAYOUT, **_VALUES, **shape, **place) as sample:
            sample.descriptions, sample.units = names, [layer.attrs["units"]] * len(names)
            sample.update_tags(TIFFTAG_SOFTWARE=f"gridrisk {__version__}", **(tags or {}))
            if label:
                sample.update_tags(TIFFTAG_IMAGEDESCRIPTION=label)
            for band in range(len(names)):
                sample.update_tags(band + 1, **_statistics(bands, band))
        described = bytes(memory.getbuffer())
    with path.open("wb", buffering=1 << 20) as file:
        write_cog(bands, described, file, deflate=_worth_deflating(bands), declared=not editable)


def _statistics(bands: _Bands, band: int) -> dict[str, float]:
    """Compute a band's exact statistics, under the names by which GDAL reads them."""
    low, high, count, total, squares = math.inf, -math.inf, 0, 0.0, 0.0
    _, height, width = bands.shape
    strips = (bands[band, *w.slices].ravel() for w in Window(0, height, 0, width).strips(_READ))
    for part in (s[k : k + _IN_CACHE] for s in strips for k in range(0, s.size, _IN_CACHE)):
        if math.isnan(least := part.min()):
            part = part[~np.isnan(part)]
            least = part.min(initial=math.inf)
        low, high = min(low, float(least)), max(high, float(part.max(initial=-math.inf)))
        wide = part.astype(float)
        count += part.size
        total += float(np.einsum("i->", wide))
        squares += float(np.einsum("i,i->", wide, wide))
    found = {"VALID_PERCENT": 100 * count / (height * width)}
    if count:
        mean = total / count
        spread = math.sqrt(max(squares / count - mean**2, 0)) if high > low else 0.0
        found |= {"MINIMUM": low, "MAXIMUM": high, "MEAN": mean, "STDDEV": spread}
    return {f"STATISTICS_{name}": value for name, value in found.items()}


def _worth_deflating(bands: _Bands) -> bool:
    """Tell whether a layer is small enough, or would shrink enough, to be compressed.

    Deflating a large dense layer takes six times as long as computing it, and saves little.
    """
    count, height, width = bands.shape
    if height * width <= ALWAYS_DEFLATED_CELLS:
        return True
    rows = slice(0, height, height // 32 + 1)
    sample = b"".join(bands[band, rows, :].tobytes() for band in range(count))
    return len(sample) > WORTHWHILE_SHRINK * len(zlib.compress(sample, 1))
