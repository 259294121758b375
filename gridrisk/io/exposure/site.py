"""Soil as an intensity increment: given as such, from Vs30, or from geology classes."""

import numbers
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from gridrisk.core.checks import check_number
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.exposure.joining import join_fields
from gridrisk.grid.geometry import Grid
from gridrisk.grid.regridding.fields import CellField, Field
from gridrisk.grid.stack import ATTRIBUTES
from gridrisk.hazard.intensity.scales import Scale
from gridrisk.hazard.site.increment import (
    MAX_INCREMENT,
    VS30_RANGE_M_S,
    VS30_SCALE,
    Site,
    vs30_increment,
)
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.files.text import fold
from gridrisk.io.japan import jshis
from gridrisk.io.layers.layer_files import LayerInputs, listed, read_each
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.tables import units
from gridrisk.io.tables.classes import by_class, class_cells, class_keys
from gridrisk.io.tables.table import Table, open_table
from gridrisk.io.vectors.features import Features, require_column

# Assumed. The softest ground in the 1991 cases adds 2 degrees, and a Vs30 of 100 m/s adds as much.
LIKELY_INCREMENT = 3.0


@dataclass(frozen=True)
class _Quantity:
    role: str
    columns: tuple[str, ...]
    low: float
    high: float
    hint: str
    scale: Scale | None = None
    unit: str | None = None

    def increment(self, values: np.ndarray) -> np.ndarray:
        return vs30_increment(values) if self.scale else values


_INCREMENT = _Quantity(
    "site increment",
    ("increment", "site_increment", "intensity_increment", "site"),
    -MAX_INCREMENT,
    MAX_INCREMENT,
    " Use --vs30 for velocities, or --site-table for classes.",
)
_VS30 = _Quantity(
    "Vs30",
    ("vs30", "vs30_m_s", "avs30", "avs"),
    *VS30_RANGE_M_S,
    " Vs30 is in m/s.",
    VS30_SCALE,
    "m/s",
)


def read_site(
    site: float | LayerInputs | None,
    vs30: float | LayerInputs | None,
    table: PathLike | None,
    reading: Reading,
) -> Site:
    if site is not None and vs30 is not None:
        raise GridriskError(
            "Give either --site or --vs30: together they would count the soil twice."
        )
    source, quantity = (site, _INCREMENT) if vs30 is None else (vs30, _VS30)
    sources, notes = listed(source), reading.notes
    number = next((found for found in map(_number, sources) if found is not None), None)
    if number is not None and len(sources) > 1:
        raise GridriskError(
            f"--{'vs30' if quantity.scale else 'site'} takes one number, or files to be joined, "
            "not both and not several numbers."
        )
    if table is not None:
        if site is None or number is not None:
            raise GridriskError("--site-table needs --site FILE, a layer of classes.")
        return _from_classes(sources, table, reading)
    _note_method(quantity, reading)
    if number is not None:
        check_number(quantity.role, number, quantity.low, quantity.high, quantity.hint)
        return Site(float(quantity.increment(np.array(number))), quantity.scale)

    def read(layer: Raster | Features) -> Field:
        if isinstance(layer, Raster):
            return _from_raster(layer, quantity, notes)
        return _from_features(layer, quantity, notes)

    fields = read_each(sources, quantity.role, reading, read, quantity.columns)
    return Site(join_fields(fields, notes), quantity.scale)


def _number(source: object) -> float | None:
    if isinstance(source, xr.DataArray):
        return None if source.ndim else float(source)
    try:
        return float(source) if isinstance(source, str | numbers.Real) else None
    except ValueError:
        return None


def _note_method(quantity: _Quantity, reading: Reading) -> None:
    if quantity.scale:
        per_decade = float(np.diff(vs30_increment(np.array([1000.0, 100.0])))[0])
        reading.notes.assume(f"Vs30 adds {per_decade:.2f} log10(760 / Vs30) to MMI (assumed).")


def _values(table: Table, column: str, quantity: _Quantity, notes: Notes) -> np.ndarray:
    values = table.numbers(column, missing=True, unit=quantity.unit)
    if quantity.unit and not table.unit(column, "velocity"):
        _check_metres_per_second(values, f"'{column}' of {table.path.name}", notes)
    return table.numbers(
        column, low=quantity.low, high=quantity.high, missing=True, unit=quantity.unit
    )


def _check_metres_per_second(values: np.ndarray, what: str, notes: Notes) -> None:
    if 0 < np.fmax.reduce(values, axis=None, initial=0) < _VS30.high / 1000:
        raise GridriskError(
            f"No Vs30 in {what} is above {np.nanmax(values):g}, so it is not in m/s. If it is in "
            "km/s, state that unit: name the column 'vs30 (km/s)', or set the band's unit with "
            "rio edit-info FILE --units km/s."
        )
    notes.assume(f"{what} states no unit, so it was read as Vs30 in m/s.")


def _doubt_increments(values: np.ndarray, file: str, notes: Notes) -> None:
    if np.fmax.reduce(np.abs(values), axis=None, initial=0) > LIKELY_INCREMENT:
        notes.warn(
            f"{file} changes intensity by more than {LIKELY_INCREMENT:g} degrees in places, which "
            "is implausible. If it holds classes, map them with --site-table; a factor of "
            "amplification is not an increment either."
        )


def _from_features(layer: Features, quantity: _Quantity, notes: Notes) -> Field:
    table, file = layer.table, layer.table.path.name
    if quantity.scale and jshis.is_jshis(table):
        values = jshis.read_vs30(table)[1]
    else:
        z = table.find("z") if len(table.columns) == 3 else None
        column = z or require_column(table, *quantity.columns)
        if z or fold(column) == "site":
            notes.assume(f"The {quantity.role} of {file} is its column '{column}'.")
        values = _values(table, column, quantity, notes)
    if not quantity.scale:
        _doubt_increments(values, file, notes)
    return layer.field(quantity.increment(values)[None], notes)


def _from_raster(raster: Raster, quantity: _Quantity, notes: Notes) -> Field:
    raster = raster.single(None, f"Choose one as {raster.name}::BAND.")
    file, stated = Path(raster.name).name, raster.units[0]
    factor = _factor(file, stated, quantity, notes)
    limits = f"{quantity.low:g} to {quantity.high:g}"
    problem = f"but the {quantity.role} must be from {limits}.{quantity.hint}"[:-1]
    if quantity.unit:
        problem += ", unless the band states another unit (rio edit-info FILE --units km/s)"

    def convert(block: np.ndarray, grid: Grid) -> np.ndarray:
        if quantity.scale:
            block[block == 0] = np.nan  # Vs30 maps mark water so
            block *= factor
        raster.refuse((block < quantity.low) | (block > quantity.high), block, grid, problem)
        if not quantity.scale and stated != ATTRIBUTES["site"][0]:
            _doubt_increments(block, file, notes)
        return quantity.increment(block)

    return CellField(raster.cells.mapped(1, convert))


def _factor(file: str, stated: str, quantity: _Quantity, notes: Notes) -> float:
    """What turns a raster's values into the quantity's unit."""
    known = units.parse(stated)
    if quantity.unit and (factor := units.factor(stated, quantity.unit)):
        if factor != 1:
            notes.assume(f"{file} is in '{stated}', so its values were multiplied by {factor:g}.")
        return factor
    if known and known.quantity != "number":
        notes.warn(f"{file} is in '{stated}', but was read as the {quantity.role}.{quantity.hint}")
    elif quantity.unit:
        notes.assume(f"{file} states no unit, so it was read as Vs30 in m/s.")
    return 1.0


def _from_classes(sources: LayerInputs, table_file: PathLike, reading: Reading) -> Site:
    names, notes = _INCREMENT.columns + _VS30.columns, reading.notes
    table = open_table(table_file, "site table", reading, ("class", *names))
    # A column `site` beside one of values holds the classes.
    column = table.require(*(name for name in names if name != "site"), "site")
    quantity = _VS30 if column == table.find(*_VS30.columns) else _INCREMENT
    _note_method(quantity, reading)
    key, keys = class_keys(table, [column])
    increments = quantity.increment(_values(table, column, quantity, notes))
    classes = dict(zip(keys, increments[:, None], strict=True))

    def read(layer: Raster | Features) -> Field:
        if isinstance(layer, Raster):
            raster = layer.single(None, f"Choose one as {layer.name}::BAND.")
            return CellField(class_cells(raster, classes, str(table.path)))
        own = require_column(layer.table, key, "geology")
        return layer.field(by_class(layer.table, own, classes, str(table.path)), notes)

    fields = read_each(sources, "site", reading, read, (key,))
    return Site(join_fields(fields, notes), quantity.scale)
