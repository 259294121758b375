"""Events in the rows of a table: FDSN text, ComCat's CSV and their like."""

import math
from dataclasses import replace

from gridrisk.core import units
from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.io.events import event_columns, magnitudes
from gridrisk.io.events.event_record import EventRecord, given_ids
from gridrisk.io.tables.table import Table
from gridrisk.io.times import time_columns
from gridrisk.io.times.dates import Dates

# In other feeds, `type` says how the event was located.
_NOT_KINDS = ("automatic", "reviewed", "manual", "feature")


def _degrees(table: Table, column: str, key: str, texts: list[str]) -> list[str]:
    """Read degrees north or east, whichever hemisphere the header or the row of units states."""
    try:
        values = (table.latitudes if key == "lat" else table.longitudes)(column, missing=True)
    except GridriskError:
        stated = table.unit(column)
        if fold(stated) == "s" or units.factor(stated, "deg") == -1:
            raise
        # Each event reads its own cell, so that a fault in one does not stop another.
        return texts
    return ["" if math.isnan(value) else repr(value) for value in values.tolist()]


def records(table: Table, notes: Notes) -> list[EventRecord]:
    """Read an earthquake from each row."""
    columns = {key: event_columns.find(table, key) for key in event_columns.NAMES}
    cells = [table.texts(column) if column else [""] * len(table) for column in columns.values()]
    for place, (key, column) in enumerate(columns.items()):
        if column and key in ("lat", "lon"):
            cells[place] = _degrees(table, column, key, cells[place])
    times = time_columns.find_times(table, notes)
    dates = times.dates if times else Dates([""] * len(table))
    if table.find("EventID") and table.find("Depth/km"):  # FDSN text, whose times are in UTC
        dates = replace(dates, zone="UTC")
    depth = event_columns.find_depth(table, notes)
    if not times:
        event_columns.warn_of_lookalike(table, "time", notes)
    unit = depth and (table.unit(depth, "length") or "km" * depth.lower().endswith("km"))
    usual_type = magnitudes.type_in_header(columns["magnitude"] or "")
    if fold(columns["name"] or "") == "震央地名":  # JMA's term
        usual_type = usual_type or "Mj"

    def record(time: str, *values: str) -> EventRecord:
        row = dict(zip(columns, values, strict=True))
        kind, magnitude_type = row["kind"], row["magnitude_type"] or usual_type
        if magnitudes.is_type(kind):
            kind, magnitude_type = "", magnitude_type or kind
        return EventRecord(
            given_ids(row["id"]),
            *(row["magnitude"], row["lat"], row["lon"], row["depth_km"], time, row["name"]),
            depth_unit=unit or "",
            magnitude_type=magnitude_type,
            kind=None if kind.lower() in _NOT_KINDS else kind,
            dates=dates,
            doubts=[Note("events.deleted")] if row["status"].lower() == "deleted" else [],
        )

    return list(map(record, dates.texts, *cells))
