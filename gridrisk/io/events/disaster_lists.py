"""The downloads of NOAA and EM-DAT, which hold rows that are no earthquake to estimate."""

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.io.events import event_columns
from gridrisk.io.tables.table import Table


def earthquakes_of(table: Table, notes: Notes) -> Table:
    """Keep a disaster list's earthquakes that have a magnitude and a place. Other tables stay
    whole.
    """
    search, kind = table.find("Search Parameters"), table.find("Disaster Type")
    if not (search or table.find("DisNo.", "Dis No")):
        return table
    listed = np.ones(len(table), bool)
    if search:
        listed = np.array([not text for text in table.texts(search)])
        # NOAA's first row holds the search and nothing else, which is no fault.
        for note in notes.find("tables.bare_rows"):
            if table.path.name in note.fields["source"]:
                notes.retract(note)
    if kind:
        listed &= [fold(text) == "earthquake" for text in table.texts(kind)]
        if others := int((~listed).sum()):
            notes.assume("events.other_disasters", file=table.path.name, count=others)
    needed = [event_columns.require(table, key) for key in ("magnitude", "lat", "lon")]
    kept = listed & np.all([np.array(table.peek(column)) != "" for column in needed], axis=0)
    if not kept.any():
        raise GridriskError(
            f"{table.path} has no earthquake with a magnitude, a latitude and a longitude."
        )
    if (lacking := listed & ~kept).any():
        cell = table.where(int(lacking.argmax()), needed[0])
        notes.warn("events.incomplete", count=int(lacking.sum()), cell=cell)
    if kept.all():
        return table
    return table.rebuilt(table.to_frame()[kept], "earthquake", notes)
