"""What a run says of a study's columns and bands: which was read as what, and which was not."""

import difflib
import re
from collections.abc import Collection, Mapping
from pathlib import Path

from gridrisk.core.names import fold
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.io.exposure.population_units import names_density
from gridrisk.io.japan import estat, jshis
from gridrisk.io.layers.sources import name_of
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.study.mesh_layers import MeshSource, columns_of, counts_rows
from gridrisk.io.study.mesh_quantities import Quantity
from gridrisk.io.tables.measures import tell_of_columns
from gridrisk.io.tables.table import Table
from gridrisk.io.vectors.features import LAT, LON, MESH, Features

# Columns that a GIS or a spreadsheet's keeper adds, and that nobody expects to count.
_BOOKKEEPING = re.compile(
    r"[of]?id|objectid\d?|ogcfid|index|no\.?|unnamed:\d+|shape(area|leng(th)?)|geometry|wkt"
    r"|notes?|remarks?|comments?|memo|source|備考|メモ|番号|出典"
)
_PEOPLE = re.compile(
    r"(?<![a-z])(pop(ulation)?|ppp|gpw|ptn)(?![a-z])|worldpop|landscan|people|persons|人口"
)
_TALLIES = ("count", "counts", "件数")
_OF_HOUSES = (
    *("buildings", "building_count", "n_buildings", "num_buildings", "number_of_buildings"),
    *("house_count", "n_houses", "num_houses", "number_of_houses", "棟数", "建物数", "建物棟数"),
)
_OF_PREMISES = ("premises", "施設数", "事業所数", "店舗数")
_LIKE_A_COUNT = re.compile(
    r"count(?![ry])|cnt|^n$|^num|total|qty|quantity|buildings|bldgs|houses|homes|dwellings"
    r"|households|units|(?<![階層年])数"
)


def count_of_points(source: MeshSource, quantity: Quantity, notes: Notes) -> str | None:
    """Find the column that says how many each point stands for, and warn of doubtful ones."""
    if not (isinstance(source, Features) and counts_rows(source, quantity)):
        return None
    table, name = source.table, quantity.names[0]
    evident = map(fold, (*(_OF_HOUSES if name == "houses" else _OF_PREMISES), *_TALLIES))
    columns = {fold(column): column for column in table.columns}
    found = [columns[key] for key in evident if key in columns]
    if found and table.is_numeric(found[0]):
        if name == "houses":
            notes.assume("study.counts_are_houses", column=found[0])
        return found[0]
    alike = [c for key, c in columns.items() if _LIKE_A_COUNT.search(key) and table.is_numeric(c)]
    if doubtful := [c for c in (*found, *alike) if set(table.peek(c)) - {"", "1"}]:
        notes.warn("study.points_look_counted", file=table.path.name, column=doubtful[0], name=name)
    return None


def tell_of_layer(source: MeshSource, column: str | None, quantity: Quantity, notes: Notes) -> None:
    """State a reading that no column's name confirms, and warn where the names contradict it."""
    file, name = Path(name_of(source)).name, quantity.names[0]
    labels, stated = column or "", ""
    if isinstance(source, Raster) and column is None and len(source.band_names) == 1:
        labels, stated = f"{file} {source.band_names[0]}", source.units[0]
        code = "study.count_per_cell" if quantity.count else "study.in_unit"
        unit = Note(code, unit=stated or quantity.unit)
        notes.assume("study.one_band", file=file, name=name, unit=unit)
    elif column is None and counts_rows(source, quantity):
        notes.assume("study.points_count_one", file=file, name=name)
    if quantity.count and not stated and (names_density(labels) or "_pd_" in labels):
        notes.warn("study.like_a_density", file=file, name=name)
    if name in ("houses", "households") and _PEOPLE.search(f"{labels} {stated}".casefold()):
        notes.warn("study.like_people", file=file, name=name)


def tell_of_base(
    base: MeshSource,
    columns: Mapping[str, str | None],
    used: Mapping[str, str],
    chosen: Collection[str],
    notes: Notes,
) -> None:
    """Account for every column of the file of meshes.

    `columns` has every layer's name, `used` those whose columns can be read, and `chosen` the
    columns that the study names elsewhere.
    """
    path, taken = Path(name_of(base)), {fold(name) for name in (*MESH, *LON, *LAT, *chosen)}
    tell_of_columns(path, used, notes)
    spare = [c for c in columns_of(base) if c not in columns.values() and fold(c) not in taken]
    absent = {fold(name): name for name, column in columns.items() if not column}
    for column in spare:
        # A misspelt column would silently take its default.
        if close := difflib.get_close_matches(fold(column), absent, n=1, cutoff=0.7):
            notes.warn(
                "study.misspelt_column", file=path.name, column=column, meant=absent[close[0]]
            )
            notes.track_columns(path, read=[column])
    if isinstance(base, Features) and _is_published(base.table):
        return
    if any(not _BOOKKEEPING.fullmatch(fold(column)) for column in spare):
        notes.track_columns(path, all_expected=True)


def _is_published(table: Table) -> bool:
    """Tell whether it is a census or a map of the ground as downloaded, with many other columns."""
    marks = table.find("HTKSYORI", "GASSAN", "SHICODE")
    return estat.is_estat(table) or jshis.is_jshis(table) or marks is not None
