"""Building types from the rows of a table or vector layer: a column a type, or a row an asset."""

import difflib
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.exposure.taxonomy import TYPES, find_type, require_type, to_fractions
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.io.exposure import assets
from gridrisk.io.exposure.assets import TYPE_COLUMNS
from gridrisk.io.exposure.building_amounts import Amounts
from gridrisk.io.exposure.population_columns import count_column
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.files.text import fold
from gridrisk.io.layers.sources import open_table
from gridrisk.io.tables import units
from gridrisk.io.tables.classes import by_class, class_keys
from gridrisk.io.tables.table import Table
from gridrisk.io.vectors.features import LAT, LON, MESH, Features, Meshes, require_column

Typed = tuple[tuple[str, ...], np.ndarray]  # the types, and their amounts by (type, row)


@dataclass(frozen=True)
class Codes:
    """--building-codes: its column of classes, and each class as shares of all eleven types."""

    column: str
    shares: dict[str, np.ndarray]


def read_codes(source: PathLike, reading: Reading) -> Codes:
    table = open_table(source, "building codes", reading, ("code", *TYPE_COLUMNS, *TYPES))
    if column := table.find(*TYPE_COLUMNS):
        shares, used = _dominant(table, column), [column]
    else:
        found = _type_columns(table)
        _refuse_misspelt(table, found)
        stacked, used = np.zeros((len(TYPES), len(table))), list(found.values())
        stacked[[TYPES.index(name) for name in found]] = _numbers(table, used)
        shares = to_fractions(stacked, lambda row: table.where(row, used[0]))
    key, keys = class_keys(table, used, assets.TAXONOMY)
    return Codes(key, dict(zip(keys, shares.T, strict=True)))


def amounts_of(layer: Features, amounts: Amounts, codes: Codes | None, people: str | None) -> Typed:
    """Amounts in proportion to occupants; for polygons, to occupants per area.

    `people` is the column that holds the run's population, which weighs assets if it is here.
    """
    table = layer.table
    if codes:
        names = (codes.column, *assets.TAXONOMY, *TYPE_COLUMNS)
        column = table.find(codes.column) or assets.class_column(table)
        column = column or require_column(table, *names)
        if fold(column) != fold(codes.column):
            amounts.notes.assume(f"The classes of {table.path.name} are its column '{column}'.")
        shares = by_class(table, column, codes.shares, "--building-codes")
    elif not table.find(*TYPES) and (column := assets.class_column(table)):
        shares = _dominant(table, column)
    else:
        return _wide(layer, amounts)
    return _long(layer, shares, column, amounts, people)


def _wide(layer: Features, amounts: Amounts) -> Typed:
    table, found = layer.table, _type_columns(layer.table)
    _refuse_misspelt(table, found)
    layer.check_repeats(amounts.notes)
    types, columns = tuple(found), list(found.values())
    if amounts.counted and (shown := [c for c in columns if table.unit(c) in ("%", "fraction")]):
        amounts.notes.warn(
            f"'{shown[0]}' of {table.path.name} is a share, so the types were read as shares of "
            "the buildings, and multiplied by their occupants."
        )
    values = amounts.of(_numbers(table, columns), types, lambda row: table.where(row, columns[0]))
    return types, _per_area(layer, values) if amounts.counted else values


def _long(
    layer: Features, shares: np.ndarray, column: str, amounts: Amounts, people: str | None
) -> Typed:
    """Each row is of one class. The rows of a place are weighed by their occupants, and added."""
    table, notes, first = layer.table, amounts.notes, assets.first_rows(layer)
    file, repeats = table.path.name, bool((first != np.arange(len(first))).any())
    present = np.nansum(shares, axis=1) > 0
    if not present.any():
        raise GridriskError(f"{table.path} has no row with a value.")
    types, shares = tuple(np.array(TYPES)[present].tolist()), shares[present]

    def weighed(name: str | None) -> np.ndarray:
        weights = _numbers(table, [name])[0] if name else 1
        if name and (blank := np.isnan(weights) & ~np.isnan(shares[0])).any():
            notes.warn(
                f"{blank.sum():,} row(s) have a type but no number, and were left out, the first "
                f"at {table.where(int(blank.argmax()), name)}."
            )
        return assets.summed(shares * weights, first)

    def where(row: int) -> str:
        return table.where(row, column)

    number = assets.numeric_column(table, assets.NUMBER)
    occupants = _occupants_column(table, people, repeats)
    share = assets.numeric_column(table, assets.SHARE) if repeats else None
    if occupants and not (amounts.per_building and number):
        notes.assume(f"Each row of {file} weighs as much as its occupants, in '{occupants}'.")
        if amounts.per_building:
            notes.warn(f"--occupants was not used for {file}, which has no number of buildings.")
        values = weighed(occupants)
        return types, _per_area(layer, np.where(values.sum(axis=0) > 0, values, np.nan))
    if share and (not number or amounts.unit == "share"):
        notes.assume(f"Each row of {file} has the share in '{share}' of its place.")
        return types, amounts.of(weighed(share), types, where)
    if amounts.counted or (number and amounts.unit is None):
        notes.assume(
            f"Each row of {file} is the number of buildings in '{number}'."
            if number
            else f"Each row of {file} is one building."
        )
        values = replace(amounts, unit="count").of(weighed(number), types, where)
        return types, _per_area(layer, values) if number or repeats else values
    if isinstance(layer.where, Meshes):
        layer.check_repeats(notes)
    if repeats:
        notes.warn(
            f"{file} has several rows for one place, but no column of occupants, number or share. "
            "Each row was given the same weight."
        )
    return types, shares


def _occupants_column(table: Table, people: str | None, repeats: bool) -> str | None:
    """Where each place has one row, a column of population is the place's, and no weight."""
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
    """Shares come in percent or as fractions, and their sum tells which."""
    values = []
    for column in columns:
        stated = units.parse(table.unit(column))
        unit = units.AS_WRITTEN if stated and stated.quantity == "share" else None
        values.append(table.numbers(column, low=0, missing=True, unit=unit))
    return np.array(values)


def _dominant(table: Table, column: str) -> np.ndarray:
    texts = table.texts(column)
    names, first, index = np.unique(texts, return_index=True, return_inverse=True)
    shares = np.full((len(TYPES), len(names)), np.nan)
    for place in np.argsort(first):
        if text := str(names[place]):
            if not find_type(text) and fold(column) in map(fold, assets.TAXONOMY):
                raise GridriskError(
                    f"{table.where(first[place], column)}: '{text}' is not one of gridrisk's "
                    f"building types. Map the {len(names):,} class(es) of this column with "
                    f"--building-codes FILE, a table with the columns '{column}' and 'type'. "
                    f"The types are: {', '.join(TYPES)}."
                )
            found = require_type(text, table.where(first[place], column))
            shares[:, place] = np.array(TYPES) == found
    return shares[:, index]


def _type_columns(table: Table) -> dict[str, str]:
    """The table's column for each type that it has. A shapefile cuts names to ten characters."""
    found = {name: column for name in TYPES if (column := table.find(name, name[:10]))}
    if not found:
        require_column(table, "type", *TYPES[:4])
    return found


def _refuse_misspelt(table: Table, found: dict[str, str]) -> None:
    """Counts need not add up to anything, so a misspelt type would drop out unnoticed."""
    for column in set(table.columns) - {*found.values(), table.find(*MESH, *LON, *LAT)}:
        if difflib.get_close_matches(column.lower().replace("_", "-"), TYPES, cutoff=0.8):
            require_type(column, f"{table.path}, header")
