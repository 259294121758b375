"""Reading a map of intensity: a ShakeMap's download, a raster, polygons, meshes or points."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import WGS84, Grid, Points
from gridrisk.grid.layout import checked
from gridrisk.hazard.intensity.ground_motion import IntensityMap
from gridrisk.hazard.intensity.scales import InputScale, scale_named
from gridrisk.hazard.source.source import Source
from gridrisk.io.files.frames import is_frame
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.layers.sources import LayerInput, open_layer, split_name
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.shaking import intensity_features, intensity_scale, shakemap, xyz
from gridrisk.io.shaking import shakemap_products as products
from gridrisk.io.shaking.intensity_scale import Labels
from gridrisk.io.vectors.features import VECTOR_SUFFIXES, Features, Lines, has_geometry

# An intensity prediction equation may run a little past XII, but accelerations run far past it.
MAX_INTENSITY, TOP_DEGREE = 16.0, 12.0
# Instrumental JMA intensity is a logarithm, and is about this at a quiet station.
LOWEST_JMA = -4.0
# Intensity grows with the logarithm of motion, so a map's peak is only a few times its median.
MOST_PEAK_OVER_MEDIAN = 6.0
# The strongest records reach about this many g.
HIGHEST_G = 4.0
_SAMPLED_CELLS = 100_000
_ROLE = "shakemap"


@dataclass(frozen=True)
class _AsWritten:
    """A map on a grid, before its intensity scale is known."""

    values: np.ndarray
    grid: Grid
    labels: Labels
    classed: bool = False
    event: Source | None = None


def read_intensity(source: LayerInput, scale: str | None, reading: Reading) -> IntensityMap:
    """Read a map of intensity, and put it on a twelve-degree scale.

    `scale` overrides the scale that the file states or suggests.
    """
    notes = reading.notes
    given = intensity_scale.given_scale(scale, notes)
    if isinstance(source, xr.DataArray):
        return _scaled(_of_layer(open_layer(source, _ROLE, reading), given, notes), given, notes)
    if is_frame(source):
        return _scaled(_read(reading.file(_ROLE, source), None, given, reading), given, notes)
    path, part = _chosen(source, reading)
    try:
        if not path.is_dir() and shakemap.is_shakemap(path):
            return _of_grid(path, part, given, notes)
        products.refuse_other_quantity(path)
        written = _read(path, part, given, reading)
    except GridriskError:
        products.refuse_unread(path)
        raise
    return _scaled(written, given, notes)


def _chosen(source: PathLike, reading: Reading) -> tuple[Path, str | None]:
    """Choose the file to read. In a folder or a zip of a ShakeMap's products it is the best."""
    name, part = split_name(source)
    whole = reading.file(_ROLE, name)
    try:
        path = whole if part else products.pick(whole, products.INTENSITY)
    except GridriskError:
        products.refuse_unread(whole)
        raise
    if path != whole:
        file = path.name.split("::")[-1]
        reading.notes.assume("shaking_map.one_file", whole=whole.name, file=file)
        reading.file(_ROLE, path)
    return path, part


def _of_grid(path: Path, part: str | None, given: InputScale | None, notes: Notes) -> IntensityMap:
    if given not in (None, "MMI"):
        raise GridriskError(f"{path} is a ShakeMap, which is in MMI, not {given}.")
    if part and scale_named(part) != "MMI":
        notes.warn("shaking_map.only_mmi", file=path.name, part=part)
    found = shakemap.read_shakemap(path, notes)
    return IntensityMap(found.mmi, found.grid, "MMI", found.event)


def _read(path: Path, part: str | None, given: InputScale | None, reading: Reading) -> _AsWritten:
    name, notes = "" if is_frame(path) else products.file_name(path), reading.notes
    if name.endswith(".xyz") and not part:
        nodes = xyz.read_xyz(path, notes, reading.encoding)
        values, grid = intensity_features.on_lattice(nodes.places, nodes.values, str(path))
        return _AsWritten(values, grid, Labels(str(path), nodes.column), event=nodes.event)
    layer: Raster | Features | Lines
    if name.endswith(VECTOR_SUFFIXES) or has_geometry(path):
        from gridrisk.io.vectors.vector import read_vector_or_lines  # slow to import

        layer = read_vector_or_lines(path, reading, part)
    else:
        crs = WGS84 if name.endswith(products.RASTER_SUFFIXES) else None
        source = f"{path}::{part}" if part else path
        expect = ("mmi", "jma", "震度", *intensity_features.COLUMNS)
        layer = open_layer(source, _ROLE, reading, expect, fallback_crs=crs)
    if isinstance(layer, Lines):
        raise GridriskError(
            f"{path} holds contour lines, which do not give the intensity between them. "
            f"{products.DOWNLOAD} The polygons of shape.zip also serve."
        )
    written = _of_layer(layer, given, notes)
    if name in products.INTENSITY and not written.labels.unit:
        return replace(written, labels=replace(written.labels, unit="MMI"))
    return written


def _of_layer(layer: Raster | Features, given: InputScale | None, notes: Notes) -> _AsWritten:
    if isinstance(layer, Features):
        column, labels = intensity_features.choose_column(layer.table, given, notes)
        levels = intensity_scale.column_levels(layer.table, column)
        if intensity_scale.has_jma_classes(layer.table, column):
            labels = replace(labels, unit="JMA")
        values, grid, classed = intensity_features.gridded(layer, levels, notes)
        return _AsWritten(values, grid, labels, classed)
    named = [name for name in layer.band_names if scale_named(name) or name.lower() == "intensity"]
    band = named[0] if len(named) == 1 and len(layer.band_names) > 1 else None
    if band:
        notes.assume("shaking_map.one_band", file=layer.name, band=band)
    raster = layer.single(band, f"Choose the intensity as {layer.name}::BAND.")
    grid = checked(raster.cells.grid)
    labels = Labels(raster.name, raster.band_names[0], raster.units[0])
    return _AsWritten(raster.cells.read(grid.whole)[0], grid, labels)


def _scaled(written: _AsWritten, given: InputScale | None, notes: Notes) -> IntensityMap:
    """Settle the scale of a map, and refuse values that cannot be intensities on it."""
    values, labels, name = written.values, written.labels, written.labels.source
    scale = stated = intensity_scale.stated_scale(labels, values, given, notes)
    if np.isnan(values).all():
        raise GridriskError(f"{name} holds no intensity: all of its values are empty or nodata.")
    if not (values >= 1).any():
        raise GridriskError(f"{name} has no intensity of 1 or more. Is this acceleration in g?")
    _refuse(written, np.isinf(values) if stated == "JMA" else np.abs(values) > MAX_INTENSITY)
    if stated is None:
        how = option("intensity_scale")
        scale = intensity_scale.guessed_scale(labels, values, _strongest(written), how, notes)
    # A negative whole number is a mark for no data, even where values may be negative.
    measured = scale == "JMA" and (values[values < 0] % 1).any()
    _refuse(written, values < (LOWEST_JMA if measured else 0))
    if stated is None:
        _doubt_quantity(values, name, scale, notes)
    if stated is None and scale != "JMA":
        notes.assume("shaking_map.assumed_scale", file=name, scale=scale or "MMI")
    classed = written.classed or (scale == "JMA" and intensity_scale.is_whole(values))
    values, scale = intensity_scale.on_twelve_degrees(values, scale or "MMI", name, notes)
    return IntensityMap(values, written.grid, scale, written.event, classed)


def _refuse(written: _AsWritten, wrong: np.ndarray) -> None:
    if wrong.any():
        row, col = divmod(int(wrong.argmax()), written.grid.width)
        raise GridriskError(
            f"{written.labels.source}: {written.grid.describe_cell(row, col)} holds "
            f"{written.values[row, col]:g}, which is no intensity (is this acceleration, velocity, "
            "or intensity × 10?). If that value means 'no data', leave it empty in a table, "
            "declare it as a raster's nodata (rio edit-info FILE --nodata VALUE), or in Python "
            "open the raster with masked=True."
        )


def _strongest(written: _AsWritten) -> Points:
    """Return some of the places whose intensity is within a degree of the map's highest."""
    cells = np.flatnonzero(written.values >= np.nanmax(written.values) - 1)
    rows, cols = np.divmod(cells[:: len(cells) // 20 + 1], written.grid.width)
    return written.grid.lonlat(cols + 0.5, rows + 0.5)


def _doubt_quantity(values: np.ndarray, name: str, scale: str | None, notes: Notes) -> None:
    """Warn if the values are spread like acceleration or velocity, whose range may be alike."""
    peak, sample = float(np.nanmax(values)), values.ravel()[:: values.size // _SAMPLED_CELLS + 1]
    felt = sample[sample > 0]
    median = float(np.median(felt)) if felt.size else peak
    if scale != "JMA" and peak <= HIGHEST_G and median < 1:
        notes.warn("shaking_map.like_g", file=name, peak=peak)
    elif peak > TOP_DEGREE or peak > MOST_PEAK_OVER_MEDIAN * median:
        notes.warn("shaking_map.like_motion", file=name, peak=peak, median=median)
