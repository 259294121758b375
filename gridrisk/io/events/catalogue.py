"""A catalogue of earthquakes and their tolls; docs/methods/calibration.md describes the columns."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.hazard.source.source import Source
from gridrisk.io.events import event_columns
from gridrisk.io.events.disaster_lists import earthquakes_of
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.tables.measures import tell_of_columns
from gridrisk.io.tables.table import Table, open_table
from gridrisk.io.times.time_columns import find_times

MAX_EVENTS = 100_000
MAX_DEATHS = 1e7
# A column of total deaths may include those from a tsunami, so it is the last choice.
DEATHS = (
    *("deaths", "fatalities", "死者", "死者数", "死亡人数", "shaking_deaths", "death_toll", "dead"),
    *("killed", "muertos", "muertes", "fallecidos", "mortos", "mortes", "morts", "décès", "morti"),
    *("tote", "todesopfer", "ölü", "ölü_sayısı", "can_kaybı", "meninggal", "погибшие", "死亡者数"),
    *("死亡", "사망자", "total_deaths"),
)


@dataclass(frozen=True)
class Catalogue:
    """Earthquakes and their tolls, NaN if unknown. `scored` marks each id's first known toll."""

    events: list[Source]
    deaths: np.ndarray
    scored: np.ndarray


def read_catalogue(source: TableInput, reading: Reading) -> Catalogue:
    table = open_table(source, "catalogue", reading, (*event_columns.EXPECTED, *DEATHS))
    notes = reading.notes
    table = earthquakes_of(table, notes)
    if not 0 < len(table) <= MAX_EVENTS:
        raise GridriskError(
            f"{table.path} has {len(table):,} earthquakes; a catalogue holds 1 to {MAX_EVENTS:,}."
        )
    magnitude, lat, lon, depth_km = (v.tolist() for v in event_columns.hypocentres(table, notes))
    tolls = table.find(*DEATHS) or table.require(DEATHS[0])
    tell_of_columns(table.path, {"deaths": tolls}, notes)
    if fold(tolls) == "totaldeaths":
        notes.assume("events.total_deaths", column=tolls)
    deaths = table.numbers(tolls, low=0, high=MAX_DEATHS, missing=True)
    depths = [None if math.isnan(depth) else depth for depth in depth_km]
    ids, id_column = event_columns.row_ids(table, notes)
    rows = zip(magnitude, lat, lon, depths, _times(table, notes), ids, strict=True)
    events = [Source(*row) for row in rows]
    # Without ids, a row repeats another if it has the same time, place and magnitude.
    keys = ids if id_column else [f"{e.time or e.id} {e.lat} {e.lon} {e.magnitude}" for e in events]
    first = np.zeros(len(ids), bool)
    first[np.unique(keys, return_index=True)[1]] = True
    if not first.all():
        cell = table.where(int(first.argmin()), id_column or tolls)
        notes.warn("events.not_scored", count=int((~first).sum()), by_id=bool(id_column), cell=cell)
    if unknown := int(np.isnan(deaths).sum()):
        notes.assume("events.no_toll", count=unknown)
    return Catalogue(events, deaths, first & ~np.isnan(deaths))


def _times(table: Table, notes: Notes) -> list[datetime | None]:
    if (columns := find_times(table, notes)) is None:
        notes.warn("events.no_times", file=table.path.name)
        return [None] * len(table)
    times = columns.read(table, notes)
    if any(time and not time.tzinfo for time in times):
        notes.assume("times.all_in_utc")
    return times
