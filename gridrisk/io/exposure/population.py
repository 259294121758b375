"""Reading population from rasters, polygons, points or mesh tables, as numbers of people."""

from dataclasses import replace
from functools import partial

import numpy as np

from gridrisk.core import units
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.exposure import not_people
from gridrisk.exposure.density import PopulationUnit
from gridrisk.exposure.joining import join_counts
from gridrisk.exposure.layers import Population
from gridrisk.exposure.taxonomy import find_type
from gridrisk.grid import spacing
from gridrisk.grid.geometry import Grid
from gridrisk.grid.regridding.counts import (
    CellCounts,
    Counts,
    ListedCounts,
    PointCounts,
    PolygonCounts,
)
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.io.exposure import assets
from gridrisk.io.exposure.population_columns import (
    COLUMNS,
    DENSITY_COLUMNS,
    count_column,
    people_column,
)
from gridrisk.io.exposure.population_units import (
    check_choice,
    names_density,
    unit_of,
)
from gridrisk.io.files.reading import Reading
from gridrisk.io.japan import estat
from gridrisk.io.layers.layer_files import LayerInputs, read_each
from gridrisk.io.layers.sources import name_of
from gridrisk.io.rasters.raster import Raster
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
    """Open the population of one source, or of several joined.

    `unit` and `column` are the user's choices, and apply to every source.
    """
    expect = (column,) if column else (*COLUMNS, *DENSITY_COLUMNS, "z")
    read = partial(_read, unit=check_choice(unit), column=column, notes=reading.notes)
    files = read_each(source, "population", reading, read, expect, band=column, long=True)
    joined = join_counts([(file.name, file.counts) for file in files], reading.notes)
    return Population(
        files[0].name + f" (+{len(files) - 1:,} more)" * (len(files) > 1),
        joined.counts,
        all(file.on_jis_meshes for file in files),
        " ".join(dict.fromkeys(file.label for file in files if file.label)),
        tuple(note for file in files[:3] for note in file.read_as),
        joined.overlaps,
    )


def _read(
    layer: Raster | Features, unit: str | None, column: str | None, notes: Notes
) -> Population:
    if isinstance(layer, Features):
        return _from_features(layer, unit, column, notes)
    raster = layer.single(None, f"Choose the one with the people with {option('column')}.")
    name = raster.variable if names_density(raster.variable) else raster.band_names[0]
    found = unit_of(raster.file, raster.units[0], name, unit, notes)
    read_as = Note("population.raster_as", file=raster.file, unit=found.note)
    # The values are not doubted if a unit is known, or if the name has already had a warning.
    vouched = unit or raster.units[0] or found.km2
    doubted = not vouched and not not_people.named_as_heights(f"{raster.file} {name}")
    counts = _from_raster(raster, found, doubted, notes)
    return Population(raster.name, counts, False, raster.tags.get("gridrisk_label", ""), (read_as,))


def _from_raster(raster: Raster, unit: PopulationUnit, doubted: bool, notes: Notes) -> CellCounts:
    """Convert a raster to counts, checking each block as it is read.

    If the raster is `doubted`, its values are also checked for looking like elevations.
    """

    def as_counts(block: np.ndarray, grid: Grid) -> np.ndarray:
        least, most = np.fmin.reduce(block, axis=None), np.fmax.reduce(block, axis=None)
        if least < 0:
            raster.refuse(block < 0, block, grid, "a negative number of people")
        if most > MAX_PEOPLE:
            raster.refuse(block > MAX_PEOPLE, block, grid, "more people than live on Earth")
        if most in _USUAL_NODATA and least < most and (block == most).mean() > 0.01:
            notes.warn("population.like_nodata", file=raster.file, value=most)
        if doubted and not_people.like_heights(block[0], raster.nodata):
            notes.warn("population.like_heights", file=raster.file)
        return unit.of_raster(block, grid)

    return CellCounts(raster.cells.mapped(1, as_counts))


def _from_features(
    layer: Features, chosen: str | None, named: str | None, notes: Notes
) -> Population:
    table, where = layer.table, layer.where
    column = people_column(table, named, chosen not in (None, "count"), notes)
    stated, wanted = _column_unit(table, column)
    # In a polygon layer, a blank is usually a lake or a disputed strip and not a mistake.
    blanks = isinstance(where, Polygons)
    values = table.numbers(column, low=0, high=MAX_PEOPLE, missing=blanks, unit=wanted)
    # A column that is called the population outweighs a hint in the name of its file.
    unit = unit_of(table.path.name, stated, column, chosen, notes, column != count_column(table))
    if isinstance(where, Polygons):
        _check_blanks(table, column, values, notes)
    values = _by_place(layer, column, values, notes)
    if isinstance(where, Polygons):
        counts: Counts = _in_polygons(table, column, where, values, unit, notes)
    elif isinstance(where, Meshes):
        listed = where.counts(values * unit.cell_factors(where.grid, where.rows, where.cols))
        counts = replace(listed, surveyed=estat.whole_block(table, where))
    else:
        counts = _at_points(table, column, where, values, unit, notes, guessed=not named)
    if unit.km2:
        _compare_with_counts(table, column, counts.total(), unit, notes)
    on_jis = isinstance(where, Meshes) and where.standard
    read_as = Note("population.column_as", file=table.path.name, column=column, unit=unit.note)
    return Population(name_of(layer), counts, on_jis, read_as=(read_as,))


def _column_unit(table: Table, column: str) -> tuple[str, str]:
    """Return the unit that a column states, for `unit_of`, and the unit to read it in."""
    stated = table.unit(column) if names_density(column) else table.people_unit(column)
    known = units.parse(stated)
    if known and known.quantity in ("number", "share", "doubtful") and not names_density(column):
        return "count", "people"  # the table converts thousands, and refuses percent and "mil"
    # A unit at the end of a name is left to `unit_of` to guess. It may be none, as in POP_MIN.
    if stated and (column.endswith(stated) or (stated in column and names_density(column))):
        stated = ""
    counted = estat.is_estat(table) and not names_density(column)
    return stated or "count" * counted, units.AS_WRITTEN


def _check_blanks(table: Table, column: str, values: np.ndarray, notes: Notes) -> None:
    blank = np.isnan(values)
    if blank.all():
        raise GridriskError(f"{table.path} has no value in the column '{column}'.")
    if blank.any():
        first = table.where(int(blank.argmax()), column)
        notes.warn("population.blank_polygons", count=blank.sum(), where=first)


def _by_place(layer: Features, column: str, values: np.ndarray, notes: Notes) -> np.ndarray:
    """Gather the people of each place of a long table in its first row. Other rows get NaN."""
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
        say("population.rows_added", file=file)
        return np.asarray(assets.summed(values[None], first)[0])
    notes.warn("population.rows_repeat", file=file, column=column, more=np.nansum(values[later]))
    return np.where(later, np.nan, values)


def _at_points(
    table: Table,
    column: str,
    where: Places,
    values: np.ndarray,
    unit: PopulationUnit,
    notes: Notes,
    guessed: bool,
) -> Counts:
    """Return people at points or, if the points form a grid, in the cells around them."""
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
            people = points.people * unit.cell_factors(grid, rows, cols)
            notes.assume("population.points_on_grid", file=file)
            if grid.size > _SPARSEST_LATTICE * len(rows):
                return PointCounts(points.x, points.y, points.crs, people)
            return CellCounts(ListedCounts.of(people, grid, rows, cols).cells)
    if unit.km2:
        raise GridriskError(
            f"{table.path} gives densities at points, which have no area, since they do not form "
            "a regular grid. Give the people at each point "
            f"({option('population_unit', 'count')}), or use a raster."
        )
    if is_z and guessed:
        raise GridriskError(
            f"{table.path} has only the column '{column}', at points that form no grid, so it may "
            f"be their elevation. If it is the people, add {option('column', column)}."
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
    """Return people in polygons, converting densities and leaving out duplicates."""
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
    """Warn if a density disagrees with a column of counts, as one in the wrong unit does."""
    other = count_column(table)
    if other in (None, column) or not table.is_numeric(other):
        return
    try:
        counted = float(np.nansum(table.numbers(other, missing=True)))
    except GridriskError:  # a fault in a column that is not used does no harm
        return
    if counted > 0 and not counted / _DENSITY_AGREES < total < counted * _DENSITY_AGREES:
        density = {"file": table.path.name, "column": column, "unit": unit.note, "total": total}
        notes.warn("population.disagrees", **density, other=other, counted=counted)
