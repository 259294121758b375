"""A table of earthquakes and how often each strikes.

docs/how-to/annual.md describes the columns.
"""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from gridrisk.core import units
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.hazard.intensity.attenuation import MAX_AXIS_RATIO
from gridrisk.hazard.source.source import Source
from gridrisk.io.events import event_columns
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.tables.table import Table, open_table

MAX_EVENTS = 1_000_000
MAX_RATE = 1e4
# The whole Earth has about 15 earthquakes of M 7 or more a year.
LARGE_MAGNITUDE, LARGE_PER_YEAR = 7.0, 30.0
# A rate and a return period that were rounded apart may differ by this ratio.
ROUNDING = 1.2

COLUMNS = {
    "azimuth": ("azimuth", "azimuth_deg", "strike", "strike_deg"),
    "axis_ratio": ("axis_ratio",),
    "rate": (
        *("annual_rate", "rate", "rate_per_year", "occurrence_rate", "annual_frequency"),
        "frequency",
    ),
    "return_period": (
        *("return_period", "return_period_years", "return_period_yr", "recurrence_interval"),
        "recurrence_years",
    ),
}
_UNITS = {"rate": "1/yr", "return_period": "years"}


@dataclass(frozen=True)
class EventRates:
    """A value for each earthquake; NaN where an optional one is not given."""

    id: np.ndarray
    magnitude: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    depth_km: np.ndarray
    azimuth_deg: np.ndarray
    axis_ratio: np.ndarray
    rate_per_year: np.ndarray

    def __len__(self) -> int:
        return len(self.id)

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def at(self, row: int) -> tuple[Source, float | None, float | None]:
        """Return one earthquake, with its azimuth and its axis ratio."""
        depth_km, azimuth, ratio = (
            None if math.isnan(values[row]) else float(values[row])
            for values in (self.depth_km, self.azimuth_deg, self.axis_ratio)
        )
        magnitude, lat, lon = (float(v[row]) for v in (self.magnitude, self.lat, self.lon))
        return Source(magnitude, lat, lon, depth_km), azimuth, ratio


def read_event_rates(source: TableInput, reading: Reading) -> EventRates:
    expect = [*event_columns.EXPECTED, *(name for names in COLUMNS.values() for name in names)]
    table, notes = open_table(source, "events", reading, expect), reading.notes
    if not 0 < len(table) <= MAX_EVENTS:
        raise GridriskError(
            f"{table.path} has {len(table):,} earthquakes; an event table holds 1 to "
            f"{MAX_EVENTS:,}."
        )
    magnitude, lat, lon, depth_km = event_columns.hypocentres(table, notes)
    events = EventRates(
        *(_ids(table, notes), magnitude, lat, lon, depth_km),
        _optional(table, "azimuth", -360, 360),
        _optional(table, "axis_ratio", 1, MAX_AXIS_RATIO),
        _rates(table, notes),
    )
    if (large := events.rate_per_year[events.magnitude >= LARGE_MAGNITUDE].sum()) > LARGE_PER_YEAR:
        notes.warn("events.too_frequent", count=large, magnitude=LARGE_MAGNITUDE)
    for key in ("azimuth", "axis_ratio"):
        if not table.find(*COLUMNS[key]):
            event_columns.warn_of_lookalike(table, key, notes)
    return events


def _optional(table: Table, key: str, low: float, high: float) -> np.ndarray:
    column = table.find(*COLUMNS[key])
    if column is None:
        return np.full(len(table), np.nan)
    unit = _UNITS.get(key, "")
    fits = units.factor(table.unit(column), unit) is not None
    return table.numbers(column, low=low, high=high, missing=True, unit=unit if fits else None)


def _ids(table: Table, notes: Notes) -> np.ndarray:
    names, column = event_columns.row_ids(table, notes, "name")
    ids = np.array(names, object)
    first = {name: row for row, name in reversed(list(enumerate(ids)))}
    if column and len(first) < len(ids):
        row = next(row for row, name in enumerate(ids) if first[name] != row)
        notes.warn(
            "events.repeated_ids", count=len(ids) - len(first), cell=table.where(row, column)
        )
    return ids


def _rates(table: Table, notes: Notes) -> np.ndarray:
    """Read each row's annual rate or, without one, the inverse of its return period."""
    column = table.require(*COLUMNS["rate"], *COLUMNS["return_period"])
    given = _optional(table, "rate", 0, MAX_RATE)
    inverse = 1 / _optional(table, "return_period", 1 / MAX_RATE, math.inf)
    rates = np.where(np.isnan(given), inverse, given)
    if (lacking := np.isnan(rates)).any():
        others = f" {lacking.sum():,} rows have neither." * bool(lacking.sum() > 1)
        raise GridriskError(
            f"{table.where(int(lacking.argmax()), column)}: an earthquake needs an annual rate or "
            f"a return period. Fill it in.{others}"
        )
    if (apart := (given > ROUNDING * inverse) | (inverse > ROUNDING * given)).any():
        cell = table.where(int(apart.argmax()), column)
        notes.warn("events.rate_and_period", count=int(apart.sum()), cell=cell)
    return rates
