"""The tables that fits read: collapse rates, death rates by intensity, and tolls by zone."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.exposure.taxonomy import find_type
from gridrisk.hazard.intensity.scales import Scale, convert, parse_scale, scale_named
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.files.text import shown, spelling
from gridrisk.io.layers.sources import open_layer, open_table
from gridrisk.io.shaking.intensity_scale import column_scale, scales_of_columns
from gridrisk.io.tables.table import Table
from gridrisk.io.vectors.features import Features

Rows: TypeAlias = PathLike | pd.DataFrame

MAX_ROWS = 20_000
INTENSITY = ("intensity", "mmi", "msk", "csis", "ems", "烈度")
EVENT = ("event", "event_id")
# Assumed. JMA intensity ends at 7, where on a twelve-degree scale these losses are all but unknown.
HIGHEST_JMA, HEAVY_COLLAPSE_PCT, HEAVY_DEATH_RATE = 7.5, 20, 0.005
# Assumed. Percentages are 100 times too high, and Xia's own earthquakes scatter about fourfold.
TIMES_XIA = 15
# Rows 55 and 56 of Xia et al.'s Table 1 are both the Wenchuan earthquake.
SAME_EARTHQUAKE = {56: 55}


def as_table(source: Rows, role: str, reading: Reading, expect: Sequence[str]) -> Table:
    if isinstance(source, pd.DataFrame):
        return Table.from_frame(source, Path("DataFrame"), "row", reading.notes)
    return open_table(source, role, reading, expect)


def choose_scale(table: Table, column: str, given: str | None, notes: Notes) -> Scale:
    """The scale that the user gave, or that the column states, or else the papers' own."""
    named = column_scale(table, column)
    if given is None and named is None:
        notes.assume("The intensities are in MSK, which equals CSIS; say otherwise with --scale.")
        return "MSK"
    scale = parse_scale(given or str(named))
    if given is None and scale_named(table.unit(column)):
        notes.assume(f"The intensities are in {scale}, as the unit of their column says.")
    elif given is None:
        notes.assume(f"The intensities are in {scale}, as their column is called '{column}'.")
    elif named and (named == "JMA" or convert(8.0, named, scale) != 8):
        notes.warn(f"The column '{column}' names {named}, but was read as {scale}, as you asked.")
    return scale


def _intensities(table: Table, option: str | None, notes: Notes) -> tuple[np.ndarray, Scale]:
    """The column of the scale that was asked for or, failing that, the first of intensities."""
    named = scales_of_columns(table)
    asked = [name for name in named if option and named[name] == scale_named(option)]
    column = table.find(*asked, *INTENSITY, *named) or table.require("intensity")
    scale = choose_scale(table, column, option, notes)
    return table.intensities(column), scale


def _warn_if_jma(what: str, intensity: np.ndarray, given: str | None, notes: Notes) -> None:
    """For losses that are heavy where, on a twelve-degree scale, the shaking is mild."""
    if given is None and intensity.max(initial=0) <= HIGHEST_JMA:
        notes.warn(
            f"{what}, though no intensity is above {intensity.max():g}. If these are JMA "
            "intensities, convert them to MMI; if not, confirm the scale with --scale."
        )


def _small_table(source: Rows, role: str, reading: Reading, expect: Sequence[str]) -> Table:
    table = as_table(source, role, reading, (*INTENSITY, *expect))
    if len(table) > MAX_ROWS:
        raise GridriskError(
            f"{table.path} has {len(table):,} rows, past the limit of {MAX_ROWS:,} for a fit. "
            "Combine rows into rates."
        )
    return table


def _known(values: np.ndarray, what: str, notes: Notes) -> np.ndarray:
    if blank := int(np.isnan(values).sum()):
        notes.warn(f"{blank} row(s) have no {what}. Unknown is not zero, so they were left out.")
    return ~np.isnan(values)


def read_collapse_rates(
    source: Rows, building: str | None, scale: str | None, reading: Reading
) -> tuple[pd.DataFrame, Scale]:
    """`intensity` and `collapse_pct`; with `building`, only its rows of a table that has types."""
    table, notes = _small_table(source, "survey", reading, ("collapse_pct",)), reading.notes
    intensity, own_scale = _intensities(table, scale, notes)
    column = table.require("collapse_pct")
    percent = table.numbers(column, low=0, high=100, missing=True, unit="%")
    rows = pd.DataFrame({"intensity": intensity, "collapse_pct": percent})
    kept = _known(percent, "collapse rate", notes) & _of_type(table, building, notes)
    most = np.max(percent[kept], initial=0)
    if 0 < most <= 1:
        notes.warn("No collapse_pct is above 1. It is read as a percentage: are these fractions?")
    elif most > HEAVY_COLLAPSE_PCT:
        _warn_if_jma(f"Up to {most:.0f} % collapse", intensity[kept], scale, notes)
    return rows[kept].reset_index(drop=True), own_scale


def _of_type(table: Table, building: str | None, notes: Notes) -> np.ndarray:
    """Which rows to fit: those of the type `building`, if the table tells types apart."""
    column, every = table.find("type"), np.ones(len(table), bool)
    texts = table.texts(column) if column else []
    if not building:
        if len(set(map(spelling, texts))) > 1:
            notes.assume("All construction types share one curve; --type picks the rows of one.")
        return every
    if not column:
        notes.assume(f"{table.path.name} has no column 'type', so every row is of '{building}'.")
        return every
    types = [find_type(text) for text in texts]
    if building not in types:
        raise GridriskError(f"{table.path} has no row with '{building}' in its column '{column}'.")
    if strange := [text for text, name in zip(texts, types, strict=True) if name is None]:
        notes.warn(
            f"{len(strange)} row(s) have no known building type, such as {shown(strange[0])}, and "
            f"were left out. If they are of '{building}', write that."
        )
    if others := len(types) - len(strange) - types.count(building):
        notes.assume(f"{others} row(s) of other types than '{building}' were not used.")
    return np.array([name == building for name in types])


def read_death_rates(
    source: Rows, scale: str | None, reading: Reading
) -> tuple[pd.DataFrame, Scale]:
    """The frame that `fit.mortality` takes."""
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
        _warn_if_jma(f"Up to {most:.1%} of the people die", intensity, scale, notes)
    for name in ("deaths", "year"):
        found = table.find(name)
        rows[name] = table.numbers(found, low=0, missing=True) if found else np.nan
    if (events := table.find(*EVENT)) and any(table.peek(events)):
        if "" in table.peek(events):
            notes.assume(f"A row with nothing in '{events}' is of the earthquake above it.")
        rows["event"] = pd.Series(table.texts(events)).replace("", None).ffill().fillna("unnamed")
        rows["event"] = rows.groupby(rows["event"].map(spelling))["event"].transform("first")
    else:
        rows["event"] = _runs(rows)
        notes.assume(
            "With no column 'event', neighbouring rows of one magnitude are one earthquake until "
            "an intensity comes again."
        )
    # A toll that differs from row to row is each intensity's part of it.
    tolls = rows.groupby("event")["deaths"]
    in_parts = tolls.transform("nunique") > 1
    rows["deaths"] = tolls.transform("sum").where(in_parts, tolls.transform("first"))
    if in_parts.any():
        notes.assume("Where an earthquake's rows differ in 'deaths', its toll is their sum.")
    rows["earthquake"] = rows["event"]
    if unfelt := int((intensity == 0).sum()):
        notes.warn(f"{unfelt} row(s) have an intensity of 0, which no scale has: left out.")
    kept = _known(rows["rate"].to_numpy(), "rate", notes) & (intensity > 0)
    return rows[kept].reset_index(drop=True), own_scale


def _rates(table: Table, csis: np.ndarray, notes: Notes) -> np.ndarray:
    """Deaths per person. Rates of no stated unit are compared with Xia's, to catch percentages."""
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
    notes.assume(f"The column '{column}' is in deaths per person; call it 'rate (%)' for percent.")
    paper = data.load("models/fatality/xia-2022-means")
    classes = paper["first"] + np.arange(len(paper["rates"]))
    ratios = (rates / np.exp(np.interp(csis, classes, np.log(paper["rates"]))))[rates > 0]
    if ratios.size and (times := np.median(ratios)) > TIMES_XIA:
        notes.warn(
            f"The death rates are typically {times:,.0f} times the means of Xia et al. at the same "
            "intensities. They are read as deaths per person: are they percentages?"
        )
    return rates


def _runs(rows: pd.DataFrame) -> list[str]:
    names, count, last, seen = [], 0, None, set[float]()
    for magnitude, intensity in zip(rows["magnitude"], rows["intensity"], strict=True):
        if magnitude != last or intensity in seen:
            count, last, seen = count + 1, magnitude, set()
        seen.add(intensity)
        names.append(f"event {count}")
    return names


def xia_table() -> pd.DataFrame:
    """Table 1 of Xia et al. 2022, as `read_death_rates` would give it. Empty cells are unknown."""
    wide = pd.read_csv(data.FOLDER / "xia_2022_table1.csv", comment="#", encoding="utf-8")
    wide["event"] = "Xia " + wide["row"].astype(str)
    wide["earthquake"] = "Xia " + wide["row"].replace(SAME_EARTHQUAKE).astype(str)
    wide["year"] = wide["date"].str[:4].astype(float)
    keys = ["event", "earthquake", "magnitude", "deaths", "year"]
    rates = wide.set_index(keys).filter(regex=r"^\d+$").rename(columns=float)
    return rates.rename_axis(columns="intensity").stack().dropna().rename("rate").reset_index()


def read_tolls(source: PathLike, reading: Reading) -> np.ndarray:
    """Each zone's deaths; NaN where they are unknown."""
    layer = open_layer(source, "zones", reading)
    if not isinstance(layer, Features):
        raise GridriskError(f"The zones in {source} are not polygons.")
    deaths = layer.table.numbers(layer.table.require("deaths"), low=0, missing=True)
    if 0 < np.nanmax(deaths, initial=0) < 1:
        reading.notes.warn(
            "No zone has a whole death. The column 'deaths' is read as numbers of people: are "
            "these rates?"
        )
    _known(deaths, "deaths", reading.notes)
    return deaths
