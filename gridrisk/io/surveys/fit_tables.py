"""The tables that fits read: collapse rates, death rates by intensity, and tolls by zone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.exposure.taxonomy import BUILT_IN
from gridrisk.fit.mortality import times_xia
from gridrisk.hazard.intensity.scales import Scale, convert, parse_scale, scale_named
from gridrisk.io.files.frames import FramePath
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.files.text import shown, spelling
from gridrisk.io.shaking.intensity_scale import column_scale, scales_of_columns
from gridrisk.io.tables.table import Table, open_table
from gridrisk.io.vectors.zones import read_polygons

MAX_ROWS = 20_000
INTENSITY = ("intensity", "mmi", "msk", "csis", "ems", "烈度")
EVENT = ("event", "event_id")
# Assumed. JMA intensity ends at 7, and on a twelve-degree scale such losses are very rare by 7.
HIGHEST_JMA, HEAVY_COLLAPSE_PCT, HEAVY_DEATH_RATE = 7.5, 20, 0.005
# Assumed. Rates this far above Xia's means are suspect: percentages would be 100 times too high,
# and Xia's own earthquakes scatter by a factor of about 4.
TIMES_XIA = 15


def input_name(source: TableInput, argument: str) -> str:
    """Name an input in an error: a file by its path, and a frame by the argument that gave it."""
    return str(FramePath.of(source, argument) if isinstance(source, pd.DataFrame) else source)


def choose_scale(table: Table, column: str, given: str | None, notes: Notes) -> Scale:
    """Return the scale that the user gave, else the one that the column states, else MSK."""
    named = column_scale(table, column)
    if given is None and named is None:
        notes.assume("surveys.default_scale")
        return "MSK"
    scale = parse_scale(given or str(named))
    if given is None and scale_named(table.unit(column)):
        notes.assume("surveys.scale_of_unit", scale=scale)
    elif given is None:
        notes.assume("surveys.scale_of_name", scale=scale, column=column)
    elif named and (named == "JMA" or convert(8.0, named, scale) != 8):
        notes.warn("surveys.other_scale", column=column, named=named, scale=scale)
    return scale


def _intensities(table: Table, option: str | None, notes: Notes) -> tuple[np.ndarray, Scale]:
    """Read the intensities, from the column in the requested scale if there is one."""
    named = scales_of_columns(table)
    asked = [name for name in named if option and named[name] == scale_named(option)]
    column = table.find(*asked, *INTENSITY, *named) or table.require("intensity")
    scale = choose_scale(table, column, option, notes)
    return table.intensities(column), scale


def _warn_if_jma(losses: Note, intensity: np.ndarray, given: str | None, notes: Notes) -> None:
    """Warn if losses are heavy at intensities that would be mild on a twelve-degree scale."""
    if given is None and intensity.max(initial=0) <= HIGHEST_JMA:
        notes.warn("surveys.like_jma", losses=losses, top=intensity.max())


def _small_table(source: TableInput, role: str, reading: Reading, expect: Sequence[str]) -> Table:
    table = open_table(source, role, reading, (*INTENSITY, *expect))
    if len(table) > MAX_ROWS:
        raise GridriskError(
            f"{table.path} has {len(table):,} rows, past the limit of {MAX_ROWS:,} for a fit. "
            "Combine rows into rates."
        )
    return table


def _known(values: np.ndarray, what: str, notes: Notes) -> np.ndarray:
    """Flag the values that are known, and warn of the blank ones."""
    if blank := int(np.isnan(values).sum()):
        notes.warn("surveys.blank", count=blank, what=what)
    return ~np.isnan(values)


def read_collapse_rates(
    source: TableInput, building: str | None, scale: str | None, reading: Reading
) -> tuple[pd.DataFrame, Scale]:
    """Read `intensity` and `collapse_pct`. Given `building`, keep only the rows of that type."""
    table, notes = _small_table(source, "survey", reading, ("collapse_pct",)), reading.notes
    intensity, own_scale = _intensities(table, scale, notes)
    column = table.require("collapse_pct")
    percent = table.numbers(column, low=0, high=100, missing=True, unit="%")
    rows = pd.DataFrame({"intensity": intensity, "collapse_pct": percent})
    kept = _known(percent, "collapse rate", notes) & _of_type(table, building, notes)
    most = np.max(percent[kept], initial=0)
    if 0 < most <= 1:
        notes.warn("surveys.like_fractions")
    elif most > HEAVY_COLLAPSE_PCT:
        _warn_if_jma(Note("surveys.most_collapse", percent=most), intensity[kept], scale, notes)
    return rows[kept].reset_index(drop=True), own_scale


def _of_type(table: Table, building: str | None, notes: Notes) -> np.ndarray:
    """Flag the rows to fit, which are those of the type `building` if the table has types."""
    column, every = table.find("type"), np.ones(len(table), bool)
    texts = table.texts(column) if column else []
    if not building:
        if len(set(map(spelling, texts))) > 1:
            notes.assume("surveys.types_pooled")
        return every
    if not column:
        notes.assume("surveys.no_type_column", file=table.path.name, type=building)
        return every
    taxonomy = BUILT_IN.including([building])
    types = [taxonomy.find(text) for text in texts]
    if building not in types:
        raise GridriskError(f"{table.path} has no row with '{building}' in its column '{column}'.")
    if strange := [text for text, name in zip(texts, types, strict=True) if name is None]:
        notes.warn(
            "surveys.unknown_types", count=len(strange), first=shown(strange[0]), type=building
        )
    if others := len(types) - len(strange) - types.count(building):
        notes.assume("surveys.other_types", count=others, type=building)
    return np.array([name == building for name in types])


def read_death_rates(
    source: TableInput, scale: str | None, reading: Reading
) -> tuple[pd.DataFrame, Scale]:
    """Read death rates by intensity, as the frame that `gridrisk.fit.mortality` takes."""
    table, notes = _small_table(source, "rates", reading, ("magnitude", "rate")), reading.notes
    intensity, own_scale = _intensities(table, scale, notes)
    rows = pd.DataFrame(
        {
            "magnitude": table.numbers(table.require("magnitude"), low=1, high=10),
            "intensity": intensity,
            "rate": _rates(table, convert(intensity, own_scale, "CSIS"), notes),
        }
    )
    if (most := rows["rate"].max()) > HEAVY_DEATH_RATE:
        _warn_if_jma(Note("surveys.most_deaths", rate=most), intensity, scale, notes)
    for name in ("deaths", "year"):
        found = table.find(name)
        rows[name] = table.numbers(found, low=0, missing=True) if found else np.nan
    if (events := table.find(*EVENT)) and any(table.peek(events)):
        if "" in table.peek(events):
            notes.assume("surveys.event_above", column=events)
        rows["event"] = pd.Series(table.texts(events)).replace("", None).ffill().fillna("unnamed")
        rows["event"] = rows.groupby(rows["event"].map(spelling))["event"].transform("first")
    else:
        rows["event"] = _events_by_runs(rows)
        notes.assume("surveys.events_by_runs")
    # A toll that differs from row to row is each intensity's part of it.
    tolls = rows.groupby("event")["deaths"]
    in_parts = tolls.transform("nunique") > 1
    rows["deaths"] = tolls.transform("sum").where(in_parts, tolls.transform("first"))
    if in_parts.any():
        notes.assume("surveys.tolls_summed")
    rows["earthquake"] = rows["event"]
    if unfelt := int((intensity == 0).sum()):
        notes.warn("surveys.intensity_zero", count=unfelt)
    kept = _known(rows["rate"].to_numpy(), "rate", notes) & (intensity > 0)
    return rows[kept].reset_index(drop=True), own_scale


def _rates(table: Table, csis: np.ndarray, notes: Notes) -> np.ndarray:
    """Read deaths per person. Rates with no unit are compared with Xia's, to catch percents."""
    column = table.require("rate")
    stated = table.unit(column, "share")
    rates = table.numbers(column, low=0, missing=True, unit="fraction")
    if (rates > 1).any():
        row = int((rates > 1).argmax())
        raise GridriskError(
            f"{table.where(row, column)}: a rate of {rates[row]:g} is above the most that is "
            "possible here, 1 death per person. If the column is in percent, call it 'rate (%)'."
        )
    if stated:
        return rates
    notes.assume("surveys.rate_unit", column=column)
    if (times := times_xia(csis, rates)) > TIMES_XIA:
        notes.warn("surveys.like_percentages", times=times)
    return rates


def _events_by_runs(rows: pd.DataFrame) -> list[str]:
    """Name the events, starting another where the magnitude changes or an intensity repeats."""
    names, count, last, seen = [], 0, None, set[float]()
    for magnitude, intensity in zip(rows["magnitude"], rows["intensity"], strict=True):
        if magnitude != last or intensity in seen:
            count, last, seen = count + 1, magnitude, set()
        seen.add(intensity)
        names.append(f"event {count}")
    return names


def read_tolls(source: TableInput, reading: Reading) -> np.ndarray:
    """Read each zone's deaths, with NaN where they are unknown."""
    table, _ = read_polygons(source, reading)
    deaths = table.numbers(table.require("deaths"), low=0, missing=True)
    if 0 < np.nanmax(deaths, initial=0) < 1:
        reading.notes.warn("surveys.like_rates")
    _known(deaths, "deaths", reading.notes)
    return deaths
