"""Reading building classes from a table or a vector layer.

A wide table has a column for each class. A long table has a row for each class at each place.
"""

import difflib
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from gridrisk.core import units
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.exposure.taxonomy import TYPES, Taxonomy, listing, to_fractions
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.io.exposure import assets
from gridrisk.io.exposure.assets import TYPE_COLUMNS
from gridrisk.io.exposure.building_amounts import Amounts
from gridrisk.io.exposure.population_columns import count_column
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.tables.classes import by_class, class_keys
from gridrisk.io.tables.table import Table, open_table
from gridrisk.io.vectors.features import LAT, LON, MESH, Features, Meshes, require_column

Typed = tuple[tuple[str, ...], np.ndarray]  # the types, and their amounts by (type, row)

_SHAPEFILE_NAME = 10  # a shapefile cuts the names of its columns to this many characters


@dataclass(frozen=True)
class Codes:
    """The look-up table `building_codes`: for each code in `column`, its shares of `types`."""

    column: str
    types: tuple[str, ...]
    shares: dict[str, np.ndarray]


def read_codes(source: "PathLike | pd.DataFrame", taxonomy: Taxonomy, reading: Reading) -> Codes:
    """Read a table that gives each code of a layer one building class, or shares of several."""
    table = open_table(source, "building codes", reading, ("code", *TYPE_COLUMNS, *taxonomy.names))
    if column := table.find(*TYPE_COLUMNS):
        (named, values), used = _one_class_a_row(table, column, taxonomy), [column]
    else:
        found = _class_columns(table, taxonomy)
        named, used = tuple(found), list(found.values())
        values = to_fractions(_numbers(table, used), lambda row: table.where(row, used[0]))
    # A user's own fragility file need not have the built-in types, so those not named are left out.
    types = named if taxonomy.own else TYPES
    shares = np.tile(values[0] * 0, (len(types), 1))  # NaN stays where a code has no class
    shares[[types.index(name) for name in named]] = values
    key, keys = class_keys(table, used, assets.TAXONOMY)
    return Codes(key, types, dict(zip(keys, shares.T, strict=True)))


def amounts_of(layer: Features, amounts: Amounts, codes: Codes | None, people: str | None) -> Typed:
    """Read each row's amounts, in proportion to occupants or, for polygons, to occupants per area.

    `people` is the column that holds the run's population, which weighs assets if it is here.
    """
    table = layer.table
    if codes:
        names = (codes.column, *assets.TAXONOMY, *TYPE_COLUMNS)
        column = table.find(codes.column) or assets.class_column(table)
        column = column or require_column(table, *names)
        if fold(column) != fold(codes.column):
            amounts.notes.assume("buildings.class_column", file=table.path.name, column=column)
        classes = codes.types, by_class(table, column, codes.shares, option("building_codes"))
    elif column := _column_of_classes(table, amounts.taxonomy):
        classes = _one_class_a_row(table, column, amounts.taxonomy)
    else:
        return _wide(layer, amounts)
    return _long(layer, classes, column, amounts, people)


def _column_of_classes(table: Table, taxonomy: Taxonomy) -> str | None:
    """Find the column that names each row's class. A wide table has none, or it is not used."""
    if table.find(*TYPES) or not (column := assets.class_column(table)):
        return None
    # A user's class may share its name with any column, so the cells decide.
    has_class_columns = any(map(taxonomy.find, table.columns))
    is_wide = has_class_columns and not any(map(taxonomy.find, set(table.peek(column))))
    return None if is_wide else column


def _wide(layer: Features, amounts: Amounts) -> Typed:
    """Read a table that has a column for each class."""
    table, found = layer.table, _class_columns(layer.table, amounts.taxonomy)
    layer.check_repeats(amounts.notes)
    types, columns = tuple(found), list(found.values())
    if amounts.counted and (shown := [c for c in columns if table.unit(c) in ("%", "fraction")]):
        amounts.notes.warn("buildings.shares_of_buildings", column=shown[0], file=table.path.name)
    values = amounts.of(_numbers(table, columns), types, lambda row: table.where(row, columns[0]))
    return types, _per_area(layer, values) if amounts.counted else values


def _long(
    layer: Features, classes: Typed, column: str, amounts: Amounts, people: str | None
) -> Typed:
    """Read a table with one class in each row, adding the rows of a place by their occupants."""
    table, notes, first = layer.table, amounts.notes, assets.first_rows(layer)
    file, repeats = table.path.name, bool((first != np.arange(len(first))).any())
    present = np.nansum(classes[1], axis=1) > 0
    if not present.any():
        raise GridriskError(f"{table.path} has no row with a value.")
    types, shares = tuple(compress(classes[0], present)), classes[1][present]

    def weighed(name: str | None) -> np.ndarray:
        weights = _numbers(table, [name])[0] if name else 1
        if name and (blank := np.isnan(weights) & ~np.isnan(shares[0])).any():
            place = table.where(int(blank.argmax()), name)
            notes.warn("buildings.rows_without_number", count=int(blank.sum()), where=place)
        return assets.summed(shares * weights, first)

    def where(row: int) -> str:
        return table.where(row, column)

    number = assets.numeric_column(table, assets.NUMBER)
    occupants = _occupants_column(table, people, repeats)
    share = assets.numeric_column(table, assets.SHARE) if repeats else None
    if occupants and not (amounts.per_building and number):
        notes.assume("buildings.rows_by_occupants", file=file, column=occupants)
        if amounts.per_building:
            notes.warn("buildings.occupants_without_number", file=file)
        values = weighed(occupants)
        return types, _per_area(layer, np.where(values.sum(axis=0) > 0, values, np.nan))
    if share and (not number or amounts.unit == "share"):
        notes.assume("buildings.rows_by_share", file=file, column=share)
        return types, amounts.of(weighed(share), types, where)
    if amounts.counted or (number and amounts.unit is None):
        if number:
            notes.assume("buildings.rows_by_number", file=file, column=number)
        else:
            notes.assume("buildings.row_is_a_building", file=file)
        values = replace(amounts, unit="count").of(weighed(number), types, where)
        return types, _per_area(layer, values) if number or repeats else values
    if isinstance(layer.where, Meshes):
        layer.check_repeats(notes)
    if repeats:
        notes.warn("buildings.rows_alike", file=file)
    return types, shares


def _occupants_column(table: Table, people: str | None, repeats: bool) -> str | None:
    """Find the column of each row's occupants.

    Where each place has one row, a column of population describes the place and is no weight.
    """
    listed = repeats or (isinstance(people, str) and fold(people) in map(fold, assets.OCCUPANTS))
    if people and listed and (named := assets.numeric_column(table, (people,))):
        return named
    found = assets.numeric_column(table, assets.OCCUPANTS)
    others = assets.numeric_column(table, (*assets.NUMBER, *assets.SHARE))
    return found or (count_column(table) if repeats and not others else None)


def _per_area(layer: Features, values: np.ndarray) -> np.ndarray:
    if not isinstance(layer.where, Polygons):
        return values
    return np.asarray(values / np.maximum(layer.where.areas_km2(len(layer.table)), 1e-9))


def _numbers(table: Table, columns: list[str]) -> np.ndarray:
    """Read columns of numbers. Shares stay as written, since their sum tells their unit."""
    values = []
    for column in columns:
        stated = units.parse(table.unit(column))
        unit = units.AS_WRITTEN if stated and stated.quantity == "share" else None
        values.append(table.numbers(column, low=0, missing=True, unit=unit))
    return np.array(values)


def _one_class_a_row(table: Table, column: str, taxonomy: Taxonomy) -> Typed:
    """Read a column of class names, as a share of 1 in each row's class. A blank row is NaN."""
    texts, first, index = np.unique(table.texts(column), return_index=True, return_inverse=True)
    names = {}
    for place in np.argsort(first):
        if text := str(texts[place]):
            where = table.where(first[place], column)
            if not taxonomy.find(text) and fold(column) in map(fold, assets.TAXONOMY):
                raise GridriskError(
                    f"{where}: '{text}' is not one of gridrisk's building types. Map the "
                    f"{len(texts):,} class(es) of this column with "
                    f"{option('building_codes', 'FILE')}, a table with the columns '{column}' and "
                    f"'type', or give each a fragility curve with {option('collapse')}. "
                    f"The types are: {listing(taxonomy.names)}."
                )
            names[place] = taxonomy.require(text, where)
    types = taxonomy.ordered(set(names.values())) or TYPES
    shares = np.full((len(types), len(texts)), np.nan)
    for place, name in names.items():
        shares[:, place] = np.arange(len(types)) == types.index(name)
    return types, shares[:, index]


def _class_columns(table: Table, taxonomy: Taxonomy) -> dict[str, str]:
    """Find a wide table's column for each class that it has."""
    others = set(table.columns) - {table.find(*MESH, *LON, *LAT)}
    found: dict[str, str] = {}
    for name in taxonomy.names:
        column = table.find(name, name[:_SHAPEFILE_NAME])
        # A table's search is loose, so that it may offer a column that is plainly another class's.
        if column is None or taxonomy.find(column) not in (None, name):
            continue
        if column in found.values() or column in (table.find(*each) for each in (MESH, LON, LAT)):
            raise GridriskError(
                f"{table.path}: the column '{column}' could be the building class '{name}' or "
                "something else. Rename the class, or write the column's name in full."
            )
        found[name] = column
    if not found:
        require_column(table, "type", *(taxonomy.own or TYPES)[:4])
    # Counts need not add up to anything, so a misspelt class would drop out unnoticed.
    for column in others - set(found.values()):
        spelt = column.lower().replace("_", "-")
        if difflib.get_close_matches(spelt, [name.lower() for name in taxonomy.names], cutoff=0.8):
            taxonomy.require(column, f"{table.path}, header")
    return found
