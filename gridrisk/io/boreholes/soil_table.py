"""Reading a soil table, which has a row for each layer of one profile or of many."""

import difflib
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.hazard.site.soil import (
    DEEPEST_M,
    MOST_LAYERS,
    RANGES,
    SAME_M,
    UNKNOWN,
    Log,
    SoilLayer,
)
from gridrisk.hazard.site.soil_checks import check_logs, impossible_d10
from gridrisk.hazard.site.soil_names import SoilNames
from gridrisk.io.boreholes.soil_cells import shared_length, soil_numbers
from gridrisk.io.boreholes.soil_names import GRADING, warn_of_fractions
from gridrisk.io.files.text import shown, spelling
from gridrisk.io.tables.measures import Measure, set_aside, tell_of_columns
from gridrisk.io.tables.table import Table
from gridrisk.io.vectors.features import LAT, LON

_TEXTS = {
    "profile": (
        *("profile", "profile_id", "borehole", "borehole_id", "boring", "boring_id"),
        *("ボーリング名", "ボーリング番号", "孔番", "地点名"),
    ),
    "soil": ("soil", "soil_type", "soil_name", "土質", "土質名", "土質区分"),
}
_TOP = Measure(("top_m", "top", "top_depth", "depth_top", "上端深度"), high=DEEPEST_M, unit="m")
_BOTTOM = Measure(
    ("bottom_m", "bottom", "bottom_depth", "depth_bottom", "下端深度"), high=DEEPEST_M, unit="m"
)
_WATER = Measure(
    (
        *("water_table_m", "water_table", "water_table_depth", "groundwater_depth", "gwl", "gwt"),
        *("地下水位", "孔内水位"),
    ),
    high=DEEPEST_M,
    unit="m",
)
_PROPERTIES = {
    "n_value": Measure(("n_value", "spt_n", "n_spt", "N値", "n"), *RANGES["n_value"]),
    **GRADING,
    "density_t_m3": Measure(
        ("density_t_m3", "density", "unit_weight", "湿潤密度", "密度", "単位体積重量"),
        *RANGES["density_t_m3"],
        "t/m3",
        "kN/m3",
    ),
    "vs_m_s": Measure(
        ("vs_m_s", "vs", "shear_wave_velocity", "S波速度", "せん断波速度"),
        *RANGES["vs_m_s"],
        "m/s",
        "km/s",
    ),
    "damping": Measure(
        ("damping", "damping_ratio", "減衰定数", "減衰比"), *RANGES["damping"], "fraction", "%"
    ),
}
_MEASURES = (_TOP, _BOTTOM, _WATER, *_PROPERTIES.values())
_NAMES = _TEXTS | {measure.names[0]: measure.names for measure in _MEASURES}
COLUMNS = tuple(chain(*(_NAMES[name] for name in ("profile", "top_m", "bottom_m", "soil"))))

Columns = dict[str, str | None]
"""The column that is used for each name. One that is set aside becomes None."""


def read_logs(table: Table, names: SoilNames, notes: Notes) -> list[Log]:
    """Read the profiles of a table in the order of their first rows. An error names its row."""
    columns = {name: table.find(*aliases) for name, aliases in _TEXTS.items()}
    columns |= {measure.names[0]: measure.find_optional(table, notes) for measure in _MEASURES}
    matched = dict(columns)
    depths = {name: columns[name] for name in ("top_m", "bottom_m", "water_table_m")}
    length = shared_length(table, depths, notes)
    layers = _layers(table, columns, length, names, notes)
    profiles = _profiles(table, columns, layers, notes)
    with _optional(table, columns, _WATER, notes):
        water_m = dict.fromkeys(profiles, math.nan)
        if column := columns["water_table_m"]:
            levels = soil_numbers(table, column, _WATER, length, notes)
            water_m = {n: _one_value(table, rows, column, levels) for n, rows in profiles.items()}
    tell_of_columns(table.path, columns, notes)
    _warn_of_misnamed_columns(table, matched, notes)
    lon, lat, nowhere = table.find(*LON), table.find(*LAT), np.full(len(table), np.nan)
    place = [
        (lon or "", table.longitudes(lon, missing=True) if lon else nowhere),
        (lat or "", table.latitudes(lat, missing=True) if lat else nowhere),
    ]
    logs = []
    for name, rows in profiles.items():
        east, north = (_one_value(table, rows, *each) for each in place)
        rows.sort(key=lambda row: layers[row].top_m)
        logs.append(Log(name, _stacked(table, rows, layers), water_m[name], east, north))
    if halves := [log.name for log in logs if math.isnan(log.lon) != math.isnan(log.lat)]:
        notes.warn("boreholes.half_a_place", file=table.path.name, name=halves[0])
    check_logs(logs, table.path.name, notes)
    return logs


def _warn_of_misnamed_columns(table: Table, columns: Columns, notes: Notes) -> None:
    """Warn of a column with nearly a known name, which an estimate would otherwise replace."""
    absent = {
        fold(alias): name
        for name, column in columns.items()
        for alias in _NAMES[name]
        if not column and (alias == name or not alias.isascii())
    }
    for column in table.columns:
        if column in (*columns.values(), table.find(*LON), table.find(*LAT)):
            continue
        key = fold(column)
        alike = [name for name in absent if key and (name.startswith(key) or name in key)]
        for name in (alike or difflib.get_close_matches(key, absent, cutoff=0.7))[:1]:
            table.count_as_read(column)
            notes.warn(
                "boreholes.misnamed", file=table.path.name, column=shown(column), name=absent[name]
            )


@contextmanager
def _optional(table: Table, columns: Columns, measure: Measure, notes: Notes) -> Iterator[None]:
    """Set a column aside if the block cannot read it, unless it is surely meant or is needed."""
    name = measure.names[0]
    try:
        yield
    except GridriskError as error:
        needed = {
            "n_value": not columns["vs_m_s"],
            "vs_m_s": not (columns["n_value"] and columns["soil"]),
        }
        if needed.get(name) or measure.is_sure(table, str(columns[name])):
            raise
        set_aside(table.path, columns[name], name, error, notes)
        columns[name] = None


def _soils(table: Table, columns: Columns, names: SoilNames, notes: Notes) -> list[str]:
    """Return the soil name of each row, or "". A table that gives Vs can do without names."""
    if column := columns["soil"]:
        soils = table.texts(column)
        unknown = [row for row, name in enumerate(soils) if name and names[name].kind == UNKNOWN]
        if not unknown:
            return soils
        cause = (
            f"{table.where(unknown[0], column)}: {shown(soils[unknown[0]])} is not a known soil. "
            "Write sand, silt, clay, gravel or rock, or add the name to a table of soil names."
        )
        if fold(column) == "soil" or not columns["vs_m_s"]:
            raise GridriskError(cause)
        set_aside(table.path, column, "soil", cause, notes)
        columns["soil"] = None
    return [""] * len(table)


def _layers(
    table: Table, columns: Columns, length: str, names: SoilNames, notes: Notes
) -> list[SoilLayer]:
    tops = soil_numbers(table, _required(table, "top_m"), _TOP, length, notes, missing=False)
    bottoms = soil_numbers(table, _required(table, "bottom_m"), _BOTTOM, length, notes)
    if not columns["vs_m_s"]:
        _required(table, "n_value", "vs_m_s")
        _required(table, "soil")
    measured = {key: np.full(len(table), np.nan) for key in _PROPERTIES}
    for key, measure in _PROPERTIES.items():
        if column := columns[key]:
            with _optional(table, columns, measure, notes):
                measured[key] = soil_numbers(table, column, measure, length, notes)
    soils = _soils(table, columns, names, notes)
    warn_of_fractions(table, measured["fines_pct"], notes)
    if (wrong := impossible_d10(measured)).any():
        where = table.where(int(wrong.argmax()), _required(table, "d10_mm"))
        notes.warn("boreholes.d10_impossible", where=where, count=wrong.sum())
        measured["d10_mm"][wrong] = np.nan
    return names.layers(soils, tops, np.nan_to_num(bottoms, nan=math.inf), measured, notes)


def _required(table: Table, *names: str) -> str:
    return table.find(*chain(*(_NAMES[name] for name in names))) or table.require(*names)


def _profiles(
    table: Table, columns: Columns, layers: list[SoilLayer], notes: Notes
) -> dict[str, list[int]]:
    """Group the rows by profile. Two spellings are one profile unless both start at 0 m."""
    column = columns["profile"]
    names = table.texts(column) if column else []
    one_log = sum(layer.top_m <= SAME_M for layer in layers) == 1
    if column and fold(column) != "profile" and one_log and len({*map(spelling, names)}) > 1:
        cause = Note("boreholes.one_log", file=table.path.name, column=column)
        set_aside(table.path, column, "profile", cause, notes)
        columns["profile"], names = None, []
    if not any(names):
        return {table.path.stem: list(range(len(table)))}
    spelt: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, name in enumerate(names):
        if not name:
            raise GridriskError(
                f"{table.where(row, str(column))}: the cell is empty. Name the profile in every "
                "row."
            )
        spelt[spelling(name)][name].append(row)
    profiles: dict[str, list[int]] = {}
    for alike in spelt.values():
        rows, listing = sorted(chain(*alike.values())), " and ".join(map(shown, alike))
        if len(alike) == 1:
            profiles |= alike
        elif sum(layers[row].top_m <= SAME_M for row in rows) > 1:
            notes.assume("boreholes.kept_apart", file=table.path.name, names=listing)
            profiles |= alike
        else:
            notes.assume("boreholes.joined", file=table.path.name, names=listing)
            profiles[next(iter(alike))] = rows
    return profiles


def _one_value(table: Table, rows: list[int], column: str, values: np.ndarray) -> float:
    """Return a value that belongs to a whole profile, and may be in any or all of its rows."""
    given = [row for row in rows if not math.isnan(values[row])]
    for row in given:
        if values[row] != values[given[0]]:
            raise GridriskError(
                f"{table.where(row, column)}: {values[row]:g} differs from {values[given[0]]:g} "
                "higher up in the same profile. Give one value for a profile."
            )
    return float(values[given[0]]) if given else math.nan


def _stacked(table: Table, rows: list[int], layers: list[SoilLayer]) -> list[SoilLayer]:
    """Return a profile's layers, after checking that they have no gap and no overlap."""
    if len(rows) > MOST_LAYERS:
        raise GridriskError(
            f"{table.where(rows[MOST_LAYERS], 'top_m')}: the profile is past the limit of "
            f"{MOST_LAYERS:,} layers. Merge thin layers, or name each profile in 'profile'."
        )
    stack, reached = [], 0.0
    for place, row in enumerate(rows):
        top, bottom = layers[row].top_m, layers[row].bottom_m
        if math.isinf(bottom) and row != rows[-1]:
            raise GridriskError(
                f"{table.where(row, 'bottom_m')}: the cell is empty, but only the deepest layer "
                "of a profile can be the half-space. Fill it in."
            )
        if bottom <= top + SAME_M:
            raise GridriskError(
                f"{table.where(row, 'bottom_m')}: the bottom, {bottom:g} m, is not below the top, "
                f"{top:g} m. Give both as depths below the ground surface."
            )
        if abs(top - reached) > SAME_M:
            above = f"the layer above, which ends at {reached:g} m" if place else "the surface"
            fault = "overlaps" if top < reached else "leaves a gap below"
            raise GridriskError(
                f"{table.where(row, 'top_m')}: a layer from {top:g} m {fault} {above}. "
                "Start the first layer at 0 and each other where the last one ends."
            )
        stack.append(layers[row]._replace(top_m=reached))
        reached = bottom
    return stack
