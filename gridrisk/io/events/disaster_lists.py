"""The downloads of NOAA and EM-DAT, which hold rows that are no earthquake to estimate."""

import numpy as np
import pandas as pd

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.events import event_columns
from gridrisk.io.files.text import fold
from gridrisk.io.tables.table import Table


def earthquakes_of(table: Table, notes: Notes) -> Table:
    """Such a download's earthquakes that have a magnitude and a place. Other tables stay whole."""
    search, kind = table.find("Search Parameters"), table.find("Disaster Type")
    if not (search or table.find("DisNo.", "Dis No")):
        return table
    file, cells = table.path.name, {column: table.peek(column) for column in table.columns}
    listed = np.ones(len(table), bool)
    if search:
        listed = np.array([not text for text in cells[search]])
        table.count_as_read(search)
        for line in [*notes.warnings]:
            if file in line and line.endswith("have nothing past their first cell."):
                notes.retract(line)
    if kind:
        listed &= [fold(text) == "earthquake" for text in table.texts(kind)]
        if others := int((~listed).sum()):
            notes.assume(f"{file}: {others:,} row(s) of other disasters were left out.")
    needed = [event_columns.require(table, key) for key in ("magnitude", "lat", "lon")]
    kept = listed & np.all([np.array(cells[column]) != "" for column in needed], axis=0)
    if not kept.any():
        raise GridriskError(
            f"{table.path} has no earthquake with a magnitude, a latitude and a longitude."
        )
    if (lacking := listed & ~kept).any():
        notes.warn(
            f"{lacking.sum():,} earthquake(s) have no magnitude or no place and were left out, the "
            f"first at {table.where(int(lacking.argmax()), needed[0])}."
        )
    if kept.all():
        return table
    return table.rebuilt(pd.DataFrame(cells)[kept], "earthquake", notes)
