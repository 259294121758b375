"""Finding the column of a table or vector layer that holds the people."""

import re
from contextlib import suppress

from gridrisk.core import units
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.io.exposure import assets
from gridrisk.io.exposure.population_units import names_density
from gridrisk.io.japan import estat
from gridrisk.io.tables.table import Table
from gridrisk.io.vectors.features import require_column

COLUMNS = ("population", "pop", "people", "total_population", "人口", "人口総数", "総人口")
DENSITY_COLUMNS = ("density", "population_density", "pop_density", "人口密度")

_PEOPLE = (
    "pop|popn|popul|populatio|population|people|persons|inhabitants|poblaci[oó]n|pob|popula[cç][aã]o"
    "|popolazione|einwohner|habitantes|habitants|n[uü]fus|penduduk|jinko|人口|总人口|常住人口|総人口|총?인구수?"
)
_TOTAL = r"(?:total|tot|t|est|count|sum|jumlah|toplam|\(?総数\)?)?"
# These match all the people, perhaps of one year (POP_2020, TOTPOP10), but not pop_65 or pop_male.
_YEAR = r"(?:\(?(?:(?:19|20)\d\d|[012]\d)年?\)?)?"
_WHOLE_POPULATION = re.compile(f"{_YEAR}{_TOTAL}(?:{_PEOPLE}){_TOTAL}{_YEAR}")
_AGES = re.compile(r"\d[\s_-]+\d")
_NOT_PEOPLE = re.compile(
    r"(?i)(^|[\s_])(o?id|fid|gid|objectid|geoid|code|fips|zip|elev|elevation|alt|altitude|height"
    r"|area|year|lon|lat|longitude|latitude|x|y)$|^(area|elev)|標高|面積|コード"
)


def people_column(table: Table, column: str | None, density: bool, notes: Notes) -> str:
    """Return the named column, or else guess it from the names and note the guess.

    If `density` is set, a column of densities is preferred to one of counts.
    """
    file = table.path.name
    if column:
        found = table.require(column)
        if _NOT_PEOPLE.search(found) and not re.search(_PEOPLE, found.lower()):
            notes.warn("population.odd_column", file=file, column=found)
        return found
    if estat.is_estat(table):
        return estat.total_population_column(table)
    found = _guess(table, density)
    if fold(found) != "population":
        notes.assume("population.column", file=file, column=found)
    return found


def count_column(table: Table) -> str | None:
    """Return the column that is plainly the number of people, if there is just one."""
    with suppress(GridriskError):  # two columns of one name
        if len(found := _count_columns(table)) == 1:
            return found[0]
    return None


def _count_columns(table: Table) -> list[str]:
    if (exact := table.find(*COLUMNS)) and not names_density(exact):
        return [exact]
    named = [column for column in table.columns if _WHOLE_POPULATION.fullmatch(_bare(column))]
    named = [column for column in named if not _AGES.search(column)]
    if found := [column for column in named if table.is_numeric(column)]:
        return found
    occupied = assets.OCCUPANTS if assets.class_column(table) else assets.OCCUPANTS[:3]
    return [column] if (column := assets.numeric_column(table, occupied)) else []


def _bare(column: str) -> str:
    """Fold a column's name, leaving out a unit of counts such as `(in 1000)`."""
    name, unit = units.split(column)
    return fold(name if units.quantity_of(unit) in ("number", "doubtful") else column)


def _density_columns(table: Table) -> list[str]:
    if exact := table.find(*DENSITY_COLUMNS):
        return [exact]
    of_people = re.compile(f"{_PEOPLE}|hab|^pd|^pph|^dens")
    named = [c for c in table.columns if names_density(c) and of_people.search(c.lower())]
    return [column for column in named if table.is_numeric(column)]


def _guess(table: Table, density: bool) -> str:
    advice = f"Name the one with the people with {option('column')}."
    kinds = (_density_columns, _count_columns) if density else (_count_columns, _density_columns)
    for kind in kinds:
        found = kind(table)
        if len(found) > 1:
            raise GridriskError(
                f"{table.path} has {len(found)} columns that could be the people: "
                f"{', '.join(found[:20])}. {advice}"
            )
        if found:
            return found[0]
    # Beside any other column, Z is more likely a height than a raster's value.
    if len(table.columns) == 3 and (z := table.find("z")):
        return z
    return require_column(table, "population", advice=advice)
