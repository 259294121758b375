"""Population from rasters, polygons, points or mesh tables, as people rather than density."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.exposure.joining import join_counts
from gridrisk.exposure.layers import Population
from gridrisk.exposure.taxonomy import find_type
from gridrisk.grid import spacing
from gridrisk.grid.areas import cell_areas_km2
from gridrisk.grid.geometry import Grid
from gridrisk.grid.regridding.counts import (
    CellCounts,
    Counts,
    ListedCounts,
    PointCounts,
    PolygonCounts,
)
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.io.exposure import assets, not_people
from gridrisk.io.exposure.population_columns import (
    COLUMNS,
    DENSITY_COLUMNS,
    count_column,
    people_column,
)
from gridrisk.io.exposure.population_units import (
    PopulationUnit,
    check_choice,
    names_density,
    unit_of,
)
from gridrisk.io.files.reading import Reading
from gridrisk.io.files.text import fold
from gridrisk.io.japan import estat
from gridrisk.io.layers.layer_files import LayerInputs, read_each
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.tables import units
from gridrisk.io.tables.table import Table
from gridrisk.io.vectors import overlapping
from gridrisk.io.vectors.features import Features, Meshes, Places

MAX_PEOPLE = 1e10

_USUAL_NODATA = (255, 999, 9999, 32767, 65535, 99999)
# Points that fill less of their lattice than one cell in this many stay points, to save memory.
_SPARSEST_LATTICE = 100
# Assumed. Statistical offices divide by land area, which may be well below a polygon's area.
_DENSITY_AGREES = 1.5


def read_population(
    source: LayerInputs, reading: Reading, unit: str | None = None, column: str | None = None
) -> Population:
    """The people of one file, or of several joined."""
    expect = (column,) if column else (*COLUMNS, *DENSITY_COLUMNS, "z")
    read = partial(_read, unit=check_choice(unit), column=column, notes=reading.notes)
    files = read_each(source, "population", reading, read, expect, band=column, long=True)
    joined = join_counts([(file.name, file.counts) for file in files], reading.notes)
    return Population(
        files[0].name + f" (+{len(files) - 1:,} more)" * (len(files) > 1),
        joined.counts,
        all(file.on_jis_meshes for file in files),
        " ".join(dict.fromkeys(file.label for file in files if file.label)),
        "; ".join(file.read_as for file in files[:3]),
        joined.overlaps,
    )


def _read(
    layer: Raster | Features, unit: str | None, column: str | None, notes: Notes
) -> Population:
    if isinstance(layer, Features):
        return _from_features(layer, unit, column, notes)
    raster = layer.single(None, "Choose the one with the people with --column.")
    name = raster.variable if names_density(raster.variable) else raster.band_names[0]
    found = unit_of(raster.name, raster.units[0], name, unit, notes)
    label, read_as = raster.tags.get("gridrisk_label", ""), f"{Path(raster.name).name} as {found}"
    # A name has had its warning, and a stated unit is believed.
    vouched = unit or raster.units[0] or found.km2
    doubted = not vouched and not not_people.named_as_heights(f"{Path(raster.name).name} {name}")
    counts = _from_raster(raster, found, doubted, notes)
    return Population(raster.name, counts, False, label, read_as)


def _from_raster(raster: Raster, unit: PopulationUnit, doubted: bool, notes: Notes) -> CellCounts:
    def as_counts(block: np.ndarray, grid: Grid) -> np.ndarray:
        least, most = np.fmin.reduce(block, axis=None), np.fmax.reduce(block, axis=None)
        if least < 0:
            raster.refuse(block < 0, block, grid, "a negative number of people")
        if most > MAX_PEOPLE:
            raster.refuse(block > MAX_PEOPLE, block, grid, "more people than live on Earth")
        if most in _USUAL_NODATA and least < most and (block == most).mean() > 0.01:
            notes.warn(
                f"Many cells of {Path(raster.name).name} hold exactly {most:g}, and count as "
                "people. If that value means 'no data', declare it as the file's nodata."
            )
        if doubted and not_people.like_heights(block[0], raster.nodata):
            notes.warn(
                f"The values of {Path(raster.name).name} look like elevations, with no crowded "
                "cells and no nearly empty ones, but were read as people. If they are people, "
                "confirm it with --population-unit count."
            )
        if unit.people != 1:
            block = block * unit.people
        return block * (cell_areas_km2(grid) / unit.km2) if unit.km2 else block

    return CellCounts(raster.cells.mapped(1, as_counts))


def _from_features(
    layer: Features, chosen: str | None, named: str | None, notes: Notes
) -> Population:
    table, where = layer.table, layer.where
    column = people_column(table, named, chosen not in (None, "count"), notes)
    stated, wanted = _column_unit(table, column)
    # In a polygon layer a blank is usually a lake or a disputed strip, not a slip of the hand.
    blanks = isinstance(where, Polygons)
    values = table.numbers(column, low=0, high=MAX_PEOPLE, missing=blanks, unit=wanted)
    # A column that is called the population outweighs a hint in the name of its file.
    unit = unit_of(str(table.path), stated, column, chosen, notes, column != count_column(table))
    if isinstance(where, Polygons):
        _check_blanks(table, column, values, notes)
    values = _by_place(layer, column, values, notes)
    if isinstance(where, Polygons):
        counts: Counts = _in_polygons(table, column, where, values, unit, notes)
    elif isinstance(where, Meshes):
        listed = where.counts(values * _cell_factor(where.grid, where.rows, where.cols, unit))
        counts = replace(listed, surveyed=estat.whole_block(table, where))
    else:
        counts = _at_points(table, column, where, values, unit, notes, guessed=not named)
    if unit.km2:
        _compare_with_counts(table, column, counts.total(), unit, notes)
    on_jis = isinstance(where, Meshes) and where.standard
    read_as = f"the column '{column}' of {table.path.name} as {unit}"
    return Population(str(table.path), counts, on_jis, read_as=read_as)


def _column_unit(table: Table, column: str) -> tuple[str, str]:
    """The unit that a column states, for `unit_of`, and the unit to ask the table for."""
    stated = table.unit(column) if names_density(column) else table.people_unit(column)
    known = units.parse(stated)
    if known and known.quantity in ("number", "share", "doubtful") and not names_density(column):
        return "count", "people"  # the table converts thousands, and refuses percent and "mil"
    # The end of a name is a guess, to be stated, or no unit at all, as in POP_MIN.
    if stated and (column.endswith(stated) or (stated in column and names_density(column))):
        stated = ""
    counted = estat.is_estat(table) and not names_density(column)
    return stated or "count" * counted, units.AS_WRITTEN


def _check_blanks(table: Table, column: str, values: np.ndarray, notes: Notes) -> None:
    blank = np.isnan(values)
    if blank.all():
        raise GridriskError(f"{table.path} has no value in the column '{column}'.")
    if blank.any():
        notes.warn(
            f"{blank.sum()} polygon(s) have no population and are left as unknown, the first at "
            f"{table.where(int(blank.argmax()), column)}."
        )


def _by_place(layer: Features, column: str, values: np.ndarray, notes: Notes) -> np.ndarray:
    """In a long table, a place's people in its first row, and NaN in its other rows."""
    table = layer.table
    occupants = fold(column) in map(fold, assets.OCCUPANTS)
    classes = assets.class_column(table)
    if not (classes or (occupants and table.find("code", "class"))):
        layer.check_repeats(notes)
        return values
    first = assets.first_rows(layer)
    later = first != np.arange(len(first))
    if not later.any():
        return values
    file = table.path.name
    if occupants or not np.array_equal(values, values[first], equal_nan=True):
        # Rows of other kinds, such as men, women and all, may not be parts of a whole.
        built = occupants or any(map(find_type, set(table.peek(str(classes)))))
        say = notes.assume if built or table.find(*assets.TAXONOMY) else notes.warn
        say(f"{file} has several rows for one place, whose people were added up.")
        return np.asarray(assets.summed(values[None], first)[0])
    notes.warn(
        f"In {file}, '{column}' is the same on all the rows of each place, so it was taken for "
        f"the place's total. Adding the rows up would give {np.nansum(values[later]):,.0f} more "
        "people: name the column 'occupants' if that is meant."
    )
    return np.where(later, np.nan, values)


def _cell_factor(
    grid: Grid, rows: np.ndarray, cols: np.ndarray, unit: PopulationUnit
) -> np.ndarray | float:
    """What turns the values of some cells into people."""
    if not unit.km2:
        return 1.0
    return np.asarray(np.broadcast_to(cell_areas_km2(grid), grid.shape)[rows, cols] / unit.km2)


def _at_points(
    table: Table,
    column: str,
    where: Places,
    values: np.ndarray,
    unit: PopulationUnit,
    notes: Notes,
    guessed: bool,
) -> Counts:
    """Points, or the raster whose cell centres they are."""
    known, file = ~np.isnan(values), table.path.name
    points = PointCounts(where.x[known], where.y[known], where.crs, values[known])
    is_z = fold(column) == "z"
    # A density or a Z says that a grid is meant, so a few points are enough to show it.
    few = (unit.km2 or is_z) and 4 <= len(points.x) < spacing.LEAST_POINTS
    x, y = (np.resize(v, spacing.LEAST_POINTS) if few else v for v in (points.x, points.y))
    grid = spacing.mesh_of_points(replace(points, x=x, y=y))
    if grid:
        rows, cols = grid.cells(points.x, points.y, points.crs)[0]
        if len(np.unique(rows * grid.width + cols)) == len(rows):
            people = points.people * _cell_factor(grid, rows, cols, unit)
            notes.assume(f"The points of {file} form a grid, and were read as its cells' centres.")
            if grid.size > _SPARSEST_LATTICE * len(rows):
                return PointCounts(points.x, points.y, points.crs, people)
            return CellCounts(ListedCounts.of(people, grid, rows, cols).cells)
    if unit.km2:
        raise GridriskError(
            f"{table.path} gives densities at points, which have no area, since they do not form "
            "a regular grid. Give the people at each point (--population-unit count), or use a "
            "raster."
        )
    if is_z and guessed:
        raise GridriskError(
            f"{table.path} has only the column '{column}', at points that form no grid, so it may "
            f"be their elevation. If it is the people, add --column {column}."
        )
    return points


def _in_polygons(
    table: Table,
    column: str,
    where: Polygons,
    values: np.ndarray,
    unit: PopulationUnit,
    notes: Notes,
) -> PolygonCounts:
    known = ~np.isnan(values)
    placeless = (values > 0) & (np.bincount(where.owners, minlength=len(table)) == 0)
    if placeless.any():
        raise GridriskError(
            f"{table.where(int(placeless.argmax()), column)}: these people have no polygon with "
            "any area. Mend the geometry, or check that the file is whole."
        )
    people = np.nan_to_num(values)
    if unit.km2:
        where = overlapping.smaller_on_top(where, known, table, notes)
        people = people * where.areas_km2(len(table)) / unit.km2
    return overlapping.counted_once(where.of_features(known), people, table, notes)


def _compare_with_counts(
    table: Table, column: str, total: float, unit: PopulationUnit, notes: Notes
) -> None:
    """A density in the wrong unit shows against the counts beside it."""
    other = count_column(table)
    if other in (None, column) or not table.is_numeric(other):
        return
    try:
        counted = float(np.nansum(table.numbers(other, missing=True)))
    except GridriskError:  # a fault in a column that is not used does no harm
        return
    if counted > 0 and not counted / _DENSITY_AGREES < total < counted * _DENSITY_AGREES:
        notes.warn(
            f"As {unit}, '{column}' of {table.path.name} gives {total:,.0f} people, but '{other}' "
            f"adds up to {counted:,.0f}. Check --population-unit, or use --column {other}."
        )
