"""Reading the site effect: an increment of intensity, Vs30, or classes of geology."""

import numbers
from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridrisk.core import units
from gridrisk.core.caller import option
from gridrisk.core.checks import check_number
from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.note import Note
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
    vs30_increment_per_decade,
)
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.japan import jshis
from gridrisk.io.layers.layer_files import LayerInputs, listed, read_each
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.tables.classes import by_class, class_cells, class_keys
from gridrisk.io.tables.table import Table, open_table
from gridrisk.io.vectors.features import Features, require_column

# Assumed. The softest ground in the 1991 cases adds 2 degrees, and a Vs30 of 100 m/s adds as much.
LIKELY_INCREMENT = 3.0


@dataclass(frozen=True)
class _SoilMeasure:
    """A way to describe the soil. `role` names it among the inputs, and `argument` in Python."""

    role: str
    argument: str
    columns: tuple[str, ...]
    low: float
    high: float
    scale: Scale | None = None
    unit: str | None = None

    @property
    def hint(self) -> Note:
        """The advice for values that are out of range."""
        return Note("soil.vs30_hint") if self.scale else Note("soil.increment_hint")

    def increment(self, values: np.ndarray) -> np.ndarray:
        return vs30_increment(values) if self.scale else values


_INCREMENT_COLUMNS = ("increment", "site_increment", "intensity_increment", "site")
_VS30_COLUMNS = ("vs30", "vs30_m_s", "avs30", "avs")
_INCREMENT = _SoilMeasure(
    "site increment", "site", _INCREMENT_COLUMNS, -MAX_INCREMENT, MAX_INCREMENT
)
_VS30 = _SoilMeasure("Vs30", "vs30", _VS30_COLUMNS, *VS30_RANGE_M_S, VS30_SCALE, "m/s")


def read_site(
    site: float | LayerInputs | None,
    vs30: float | LayerInputs | None,
    table: TableInput | None,
    reading: Reading,
) -> Site:
    """Open the soil as an increment of intensity, from one number or from layers.

    Give either `site` or `vs30`. With `table`, `site` holds classes, for each of which the table
    has an increment or a Vs30.
    """
    if site is not None and vs30 is not None:
        raise GridriskError(
            f"Give either {option('site')} or {option('vs30')}: together they would count the soil "
            "twice."
        )
    source, measure = (site, _INCREMENT) if vs30 is None else (vs30, _VS30)
    sources, notes = listed(source), reading.notes
    number = next((found for found in map(_number, sources) if found is not None), None)
    if number is not None and len(sources) > 1:
        raise GridriskError(
            f"{option(measure.argument)} takes one number, or files to be joined, "
            "not both and not several numbers."
        )
    if table is not None:
        if site is None or number is not None:
            raise GridriskError(
                f"{option('site_table')} needs {option('site', 'FILE')}, a layer of classes."
            )
        return _from_classes(sources, table, reading)
    _note_method(measure, reading)
    if number is not None:
        check_number(measure.role, number, measure.low, measure.high, f" {measure.hint}")
        return Site(float(measure.increment(np.array(number))), measure.scale)

    def read(layer: Raster | Features) -> Field:
        if isinstance(layer, Raster):
            return _from_raster(layer, measure, notes)
        return _from_features(layer, measure, notes)

    fields = read_each(
        sources, measure.role, reading, read, measure.columns, argument=measure.argument
    )
    return Site(join_fields(fields, notes), measure.scale)


def _number(source: object) -> float | None:
    """Return `source` as a number, or None if it is a layer."""
    if isinstance(source, xr.DataArray):
        return None if source.ndim else float(source)
    try:
        return float(source) if isinstance(source, str | numbers.Real) else None
    except ValueError:
        return None


def _note_method(measure: _SoilMeasure, reading: Reading) -> None:
    if measure.scale:
        reading.notes.assume("soil.vs30_relation", per_decade=vs30_increment_per_decade())


def _values(table: Table, column: str, measure: _SoilMeasure, notes: Notes) -> np.ndarray:
    """Read a column of increments or of Vs30, and check its unit and its range."""
    values = table.numbers(column, missing=True, unit=measure.unit)
    if measure.unit and not table.unit(column, "velocity"):
        if 0 < np.fmax.reduce(values, axis=None, initial=0) < _VS30.high / 1000:
            raise GridriskError(
                f"No Vs30 in '{column}' of {table.path.name} is above {np.nanmax(values):g}, so it "
                "is not in m/s. If it is in km/s, state that unit: name the column 'vs30 (km/s)', "
                "or set the band's unit with rio edit-info FILE --units km/s."
            )
        notes.assume("soil.column_without_unit", file=table.path.name, column=column)
    return table.numbers(
        column, low=measure.low, high=measure.high, missing=True, unit=measure.unit
    )


def _doubt_increments(values: np.ndarray, file: str, notes: Notes) -> None:
    if np.fmax.reduce(np.abs(values), axis=None, initial=0) > LIKELY_INCREMENT:
        notes.warn("soil.implausible", file=file, degrees=LIKELY_INCREMENT)


def _from_features(layer: Features, measure: _SoilMeasure, notes: Notes) -> Field:
    table, file = layer.table, layer.table.path.name
    if measure.scale and jshis.is_jshis(table):
        values = jshis.read_vs30(table)[1]
    else:
        z = table.find("z") if len(table.columns) == 3 else None
        column = z or require_column(table, *measure.columns)
        if z or fold(column) == "site":
            notes.assume("soil.column", role=measure.role, file=file, column=column)
        values = _values(table, column, measure, notes)
    if not measure.scale:
        _doubt_increments(values, file, notes)
    return layer.field(measure.increment(values)[None], notes)


def _from_raster(raster: Raster, measure: _SoilMeasure, notes: Notes) -> Field:
    raster = raster.single(None, f"Choose one as {raster.name}::BAND.")
    file, stated = raster.file, raster.units[0]
    factor = _factor(file, stated, measure, notes)
    limits = f"{measure.low:g} to {measure.high:g}"
    problem = f"but the {measure.role} must be from {limits}. {measure.hint}"[:-1]
    if measure.unit:
        problem += ", unless the band states another unit (rio edit-info FILE --units km/s)"

    def convert(block: np.ndarray, grid: Grid) -> np.ndarray:
        if measure.scale:
            block[block == 0] = np.nan  # maps of Vs30 mark water with 0
            block *= factor
        raster.refuse((block < measure.low) | (block > measure.high), block, grid, problem)
        if not measure.scale and stated != ATTRIBUTES["site"][0]:
            _doubt_increments(block, file, notes)
        return measure.increment(block)

    return CellField(raster.cells.mapped(1, convert))


def _factor(file: str, stated: str, measure: _SoilMeasure, notes: Notes) -> float:
    """Return the factor that converts a raster's values to the unit of `measure`."""
    known = units.parse(stated)
    if measure.unit and (factor := units.factor(stated, measure.unit)):
        if factor != 1:
            notes.assume("soil.multiplied", file=file, unit=stated, factor=factor)
        return factor
    if known and known.quantity != "number":
        notes.warn("soil.other_unit", file=file, unit=stated, role=measure.role, hint=measure.hint)
    elif measure.unit:
        notes.assume("soil.no_unit", file=file)
    return 1.0


def _from_classes(sources: LayerInputs, table_file: TableInput, reading: Reading) -> Site:
    """Read layers of geology classes, and look up the increment of each class in a table."""
    names, notes = _INCREMENT.columns + _VS30.columns, reading.notes
    table = open_table(table_file, "site table", reading, ("class", *names))
    # If a column of values stands beside one called `site`, the latter holds the classes.
    column = table.require(*(name for name in names if name != "site"), "site")
    measure = _VS30 if column == table.find(*_VS30.columns) else _INCREMENT
    _note_method(measure, reading)
    key, keys = class_keys(table, [column])
    increments = measure.increment(_values(table, column, measure, notes))
    classes = dict(zip(keys, increments[:, None], strict=True))

    def read(layer: Raster | Features) -> Field:
        if isinstance(layer, Raster):
            raster = layer.single(None, f"Choose one as {layer.name}::BAND.")
            return CellField(class_cells(raster, classes, str(table.path)))
        own = require_column(layer.table, key, "geology")
        return layer.field(by_class(layer.table, own, classes, str(table.path)), notes)

    fields = read_each(sources, "site", reading, read, (key,))
    return Site(join_fields(fields, notes), measure.scale)
