"""The names that agencies and users give to an earthquake's values, in tables and in feeds."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridrisk.core import units
from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.io.events import magnitudes
from gridrisk.io.events.event_record import DEEPEST_KM, HIGHEST_KM, split_depth
from gridrisk.io.files.text import shown
from gridrisk.io.tables import numerals
from gridrisk.io.tables.formats.frames import Z_COLUMN
from gridrisk.io.tables.headers import LAT_NAMES, LON_NAMES
from gridrisk.io.tables.table import Table
from gridrisk.io.times import time_columns

_NAMES = {
    "id": "id event_id publicid unid evid rup_id disno. dis_no",
    "magnitude": "magnitude mag mw mww magnitud magnitudo büyüklük μέγεθος магнитуда "
    "マグニチュード 規模 震级 震级(m) 규모 m mj mjma ms ml mb md",
    "lat": " ".join(LAT_NAMES),
    "lon": " ".join(LON_NAMES),
    "depth_km": "depth_km depth depth/km centroid_depth hypo_depth focal_depth focal_depth_km "
    "epi_depth profundidad profundidade profondeur profondità tiefe derinlik kedalaman βάθος "
    "глубина 深さ 震源の深さ 深度 震源深度 깊이",
    "magnitude_type": "magtype magnitude_type",
    "name": "place event_location_name flynn_region locality location_name region location name "
    "wilayah 震央地名 参考位置 위치",
    "kind": "event_type evtype type",
    "status": "status quality",
}
NAMES = {key: tuple(names.split()) for key, names in _NAMES.items()}
EXPECTED = (*(name for names in NAMES.values() for name in names), "time", "date")
"""The names by which a table's header is told from its titles."""

# Names that suggest an optional column, whose loss would change the tolls.
_HINTS = {
    "depth_km": "dep(?!rem|art)|深|^z$",
    "time": "time(?!zone)|(?<!up)date|日時|時刻|时间|时刻",
    "azimuth": "azim(?!uthalgap)|strik|走向",
    "axis_ratio": "axis",
}
_KEYS = {fold(units.named_in(name)[0]): key for key, names in NAMES.items() for name in names}
_KEYS |= {fold(name): key for key, names in NAMES.items() for name in names}


def meaning(name: str) -> str | None:
    """Return which of `NAMES`, or "time", a feed's key stands for."""
    found = _KEYS.get(fold(name)) or _KEYS.get(fold(units.named_in(name)[0]))
    return found or ("time" if time_columns.is_time_column(name) else None)


def find(table: Table, key: str) -> str | None:
    """Find the column for one of `NAMES`. A magnitude may be followed by its type, as (Mw)."""
    found = table.find(*NAMES[key])
    if found is None and key == "magnitude":
        typed = (column for column in table.columns if magnitudes.type_in_header(column))
        return next(typed, None)
    if found is None and key == "depth_km" and Z_COLUMN in table.columns:
        return Z_COLUMN
    return found


def find_depth(table: Table, notes: Notes) -> str | None:
    """Find the column of depths, which for a frame of points may be their third coordinate."""
    column = find(table, "depth_km")
    if column is None:
        warn_of_lookalike(table, "depth_km", notes)
    elif column == Z_COLUMN:
        notes.assume("frames.z_is_depth", frame=table.path.name)
    return column


def require(table: Table, key: str) -> str:
    return find(table, key) or table.require(*NAMES[key][:2])


def lookalike(names: Iterable[str], key: str) -> str | None:
    """Return the first of `names` that suggests the depth, the time or another optional value."""
    return next((name for name in names if re.search(_HINTS[key], fold(name))), None)


def warn_of_lookalike(table: Table, key: str, notes: Notes) -> None:
    """Warn of a column that may have been meant for a value whose own column was not found."""
    if like := lookalike(table.columns, key):
        notes.warn("events.lookalike", column=shown(like), what=key.removesuffix("_km"), name=key)


def hypocentres(table: Table, notes: Notes) -> list[NDArray[np.float64]]:
    """Read each row's magnitude, latitude, longitude and depth in km, which is NaN if not given."""
    columns = [require(table, key) for key in ("magnitude", "lat", "lon")]
    values = table.numbers(columns[0], low=1, high=10, unit=units.AS_WRITTEN)
    stated = find(table, "magnitude_type")
    types = table.texts(stated) if stated else [magnitudes.type_in_header(columns[0])] * len(table)
    if rows := [row for row, kind in enumerate(types) if magnitudes.doubt(kind, values[row])]:
        cell = table.where(rows[0], stated or columns[0])
        doubt = magnitudes.doubt(types[rows[0]], values[rows[0]])
        notes.warn("events.of_rows", count=len(rows), cell=cell, note=doubt)
    try:
        lat = table.latitudes(columns[1])
    except GridriskError as error:
        if not table.is_numeric(columns[1]):
            raise
        raise GridriskError(f"{error} Are latitude and longitude swapped?") from error
    return [values, lat, table.longitudes(columns[2]), _depths_km(table, notes)]


def _depths_km(table: Table, notes: Notes) -> NDArray[np.float64]:
    if (column := find_depth(table, notes)) is None:
        return np.full(len(table), np.nan)
    if not table.is_numeric(column):
        table, column = _unit_in_header(table, column)
    try:
        depths = table.numbers(column, low=-DEEPEST_KM, high=DEEPEST_KM, missing=True, unit="km")
    except GridriskError as error:
        if table.unit(column, "length") or not table.is_numeric(column):
            raise
        raise GridriskError(
            f"{error} Depths are in km; if these are metres, name the column 'depth (m)'."
        ) from error
    if (depths < -HIGHEST_KM).any() and not (depths > 0).any():
        notes.warn("events.all_heights", file=table.path.name, column=column)
        return np.abs(depths)
    table.numbers(column, low=-10, high=DEEPEST_KM, missing=True, unit="km")
    if (high := depths < -HIGHEST_KM).any():
        notes.warn("events.negative_depth", cell=table.where(int(high.argmax()), column))
    return depths


def _unit_in_header(table: Table, column: str) -> tuple[Table, str]:
    """Move a unit that ends all of a column's cells, as in JMA's tables, into its header."""
    cells = [split_depth(text) for text in table.peek(column)]
    stated = {unit.lower() for number, unit in cells if number.lower() not in numerals.MISSING}
    if len(stated) != 1 or "" in stated:
        return table, column
    table.count_as_read(column)
    header = f"{units.split(column)[0]} ({stated.pop()})"
    frame = pd.DataFrame({header: [number for number, _ in cells]})
    return table.rebuilt(frame, "earthquake"), header


def row_ids(table: Table, notes: Notes, *others: str) -> tuple[list[str], str | None]:
    """Return each row's id, or its number where it has none, and the column of ids, by any name."""
    column = table.find(*NAMES["id"], *others)
    if column is None:
        notes.assume("events.numbered", file=table.path.name)
    names = table.texts(column) if column else [""] * len(table)
    return [name or f"#{row}" for row, name in enumerate(names, 1)], column
