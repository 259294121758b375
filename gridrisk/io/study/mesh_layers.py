"""One column or band of any file, brought onto a study's meshes: by code, or else by overlay."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.core import units
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import Grid
from gridrisk.grid.meshes import jis
from gridrisk.grid.meshes.mesh_overlay import counts_on, means_on
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.grid.regridding.counts import CellCounts, Counts, PointCounts
from gridrisk.grid.regridding.fields import CellField
from gridrisk.io.exposure.population_units import stated_km2
from gridrisk.io.japan import estat, jshis
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.study.mesh_quantities import VS30, Quantity
from gridrisk.io.tables.headers import Header
from gridrisk.io.vectors.features import MESH, Features, Meshes, Places
from gridrisk.io.vectors.overlapping import counted_once

MeshSource = Raster | Features
Column = tuple[MeshSource, str | None]
"""A file, and the column or band to read; None where it has only one to offer."""

_PER_AREA = re.compile(r"(/|per)\s*(sq|k?m(?!esh)|ha|hectare|acre)", re.IGNORECASE)


def columns_of(source: MeshSource) -> Sequence[str]:
    return source.band_names if isinstance(source, Raster) else source.table.columns


def find(source: MeshSource, names: tuple[str, ...]) -> str | None:
    """Return the column or band that goes by one of `names`, with or without a unit after it."""
    if isinstance(source, Features):
        return source.table.find(*names)
    return Header(source.name, list(filter(None, source.band_names))).find(names)


def one_band(raster: Raster, band: str | None, how: str, notes: Notes) -> Raster:
    """Pick a band as `Raster.single` does, and note the file's bands that nothing has read."""
    one = raster.single(band, how)
    if len(raster.band_names) > 1:
        names = [name or str(number) for number, name in enumerate(raster.band_names, start=1)]
        notes.track_columns(Path(raster.name), names, [one.band_names[0] or str(band)])
    return one


def codes_of(source: MeshSource) -> np.ndarray | None:
    """Return the JIS codes of a table's rows or of a vector layer's features, if it has them."""
    if isinstance(source, Raster):
        return None
    table = source.table
    if isinstance(source.where, Meshes):
        return source.where.codes
    # A layer from outside Japan may number its cells in a column of the same name.
    column = table.find(*MESH)
    if not (column and table.is_numeric(column)):
        return None
    if jis.is_valid(np.nan_to_num(table.numbers(column, missing=True)).clip(0, 1e11)).mean() < 0.5:
        return None
    codes = table.mesh_codes(column)
    table.require_unique(codes, "mesh code")
    return codes


def numbers_on(
    meshes: MeshSet, source: MeshSource, column: str | None, quantity: Quantity, notes: Notes
) -> np.ndarray:
    """Bring a column or a band onto the meshes, with NaN where the source has no value."""
    if meshes.on_jis and (codes := codes_of(source)) is not None:
        assert isinstance(source, Features)
        values = _joined(meshes.ids, codes, _values(source, column, quantity), quantity)
        if quantity.count and estat.is_estat(source.table):
            # The census lists no mesh where nobody lives.
            values[np.isnan(values) & np.isin(_block(meshes.ids), _block(codes))] = 0
        return values
    if quantity.count:
        return counts_on(meshes, counts_of(source, column, quantity, notes))
    # Vs30 averages as its inverse, the time that a wave takes.
    power = -1 if quantity is VS30 else 1
    if isinstance(source, Raster):
        cells = _checked(source, column, quantity, notes).cells
        field = CellField(cells.mapped(1, lambda block, _: block**power))
        return means_on(meshes, field) ** power
    values = _values(source, column, quantity)[None] ** power
    if np.isnan(values).all():
        return np.full(len(meshes), np.nan)
    return means_on(meshes, source.field(values, notes)) ** power


def counts_of(source: MeshSource, column: str | None, quantity: Quantity, notes: Notes) -> Counts:
    if isinstance(source, Raster):
        return CellCounts(_checked(source, column, quantity, notes).cells)
    values, where = _values(source, column, quantity), source.where
    if isinstance(where, Meshes):
        return where.counts(values)
    known = ~np.isnan(values)
    if not known.any():
        raise GridriskError(f"{source.table.path} has no value for {quantity.names[0]}.")
    if isinstance(where, Places):
        return PointCounts(where.x[known], where.y[known], where.crs, values[known])
    if (placeless := np.setdiff1d(np.flatnonzero(values > 0), where.owners)).size:
        raise GridriskError(
            f"{source.table.path}, feature {placeless[0] + 1} has {quantity.names[0]} but no "
            "polygon with any area. Mend its geometry."
        )
    counts = np.nan_to_num(values)
    return counted_once(where.of_features(known), counts, source.table, notes, quantity.names[0])


def column_of(source: MeshSource, quantity: Quantity) -> str | None:
    """Return the column or band that holds a quantity, by any of its names."""
    if isinstance(source, Features):
        return quantity.find(source.table)
    return find(source, quantity.names)


def counts_rows(source: MeshSource, quantity: Quantity) -> bool:
    """Tell whether the source is a list of houses or of premises, each of which counts as one."""
    return (
        isinstance(source, Features)
        and isinstance(source.where, Places)
        and quantity.count
        and quantity.names[0] not in ("population", "households", "water_m3")
        and column_of(source, quantity) is None
    )


def _values(source: Features, column: str | None, quantity: Quantity) -> np.ndarray:
    table = source.table
    if quantity is VS30 and jshis.is_jshis(table) and column in (None, table.find("avs")):
        return jshis.read_vs30(table)[1]
    if column is None and counts_rows(source, quantity):
        return np.ones(len(table))
    try:
        column = table.require(column or column_of(source, quantity) or quantity.names[0])
    except GridriskError as error:
        raise GridriskError(f'{error} Name one as {{ file = "…", column = "…" }}.') from error
    return quantity.numbers(table, column)


def _checked(raster: Raster, band: str | None, quantity: Quantity, notes: Notes) -> Raster:
    """Return one band in the quantity's unit. Its cells are checked for range as they are read."""
    how = f"Name one '{quantity.names[0]}', or choose it as FILE::BAND."
    one = one_band(raster, band or column_of(raster, quantity), how, notes)
    factor = _factor(one, quantity, notes)
    problem = f"but {quantity.names[0]} must be from {quantity.low:g} to {quantity.high:g}"
    if quantity.other_unit:
        problem += f" {quantity.unit} (the band's unit may state another)"

    def check(block: np.ndarray, grid: Grid) -> np.ndarray:
        if factor != 1:
            block = block * factor
        if quantity is VS30:
            block[block == 0] = np.nan  # Vs30 maps mark water so
        one.refuse((block < quantity.low) | (block > quantity.high), block, grid, problem)
        return block

    return Raster(one.name, one.cells.mapped(1, check), one.band_names, one.units)


def _factor(band: Raster, quantity: Quantity, notes: Notes) -> float:
    """Return the factor from the unit that a band or its name states to that of the quantity."""
    if quantity.unit == units.AS_WRITTEN:
        return 1.0
    wanted, file = quantity.unit or "count", Path(band.name).name
    stated = band.units[0] or units.split(band.band_names[0], units.quantity_of(wanted))[1]
    if quantity.count and (stated_km2(stated) or _PER_AREA.search(stated)):
        raise GridriskError(
            f"{band.name} is in '{stated}', but a number per cell is needed. "
            "`gridrisk stack` turns a density into counts."
        )
    factor = units.factor(stated, wanted)
    if factor is None and stated and (units.parse(stated) or quantity.unit) and stated != "1":
        notes.warn("study.other_unit", file=file, stated=stated, name=quantity.names[0])
    elif factor not in (None, 1):
        notes.assume("study.unit_converted", file=file, stated=stated, factor=factor)
    return factor or 1.0


def _joined(
    ids: np.ndarray, codes: np.ndarray, values: np.ndarray, quantity: Quantity
) -> np.ndarray:
    """Join values by mesh code. Smaller meshes are summed or averaged; larger ones are split."""
    if np.array_equal(ids, codes):
        return values
    size, power = min(codes[0], ids[0]), -1 if quantity is VS30 else 1
    groups = pd.Series(values**power).groupby(coarsened(codes, size))
    merged = groups.sum(min_count=1) if quantity.count else groups.mean() ** power
    parts = (jis.cell_metres(size) / jis.cell_metres(ids[0])) ** 2 if quantity.count else 1
    return np.asarray(merged.reindex(coarsened(ids, size)).to_numpy() / parts)


def coarsened(codes: np.ndarray, like: int) -> np.ndarray:
    """Return the codes of the meshes, of the size of `like`, that hold these."""
    return codes // 10 ** (len(str(codes[0])) - len(str(like)))


def _block(codes: np.ndarray) -> np.ndarray:
    """Return the first-order mesh, by which the census comes in files."""
    return coarsened(codes, 5236)
