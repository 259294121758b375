"""Which column of a boundary file names its zones, and which features are parts of one zone."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.core.names import fold
from gridrisk.io.files.text import spelling
from gridrisk.io.tables.table import Table

# Columns of names that carry their level: GADM's NAME_2, and ADM2_EN, admin2Name_fr or adm2_name
# in the Common Operational Datasets and GAUL. The patterns are for folded names, the best first.
_LEVELLED = (
    r"name(\d)",
    r"adm(?:in)?(\d)(?:name|en|nameen)",
    r"adm(?:in)?(\d)(?:name)?(?!id|sr|cd|no)[a-z]{2}",
)
_LEVELLED_CODE = r"gid{0}|adm(in)?{0}p?code"
# Each publisher's columns of names from the coarsest to the finest, and the code of the finest.
_HIERARCHIES = (
    (("N03_001", "N03_002", "N03_003", "N03_004", "N03_005"), "N03_007"),  # MLIT
    (("PREF_NAME", "CITY_NAME", "S_NAME"), "KEY_CODE"),  # e-Stat's small areas
    (("KEN_NAME", "GST_NAME", "CSS_NAME", "MOJI"), "KEY_CODE"),  # the same, up to 2010
)
_WARD_OF_CITY = ("N03_004", "N03_005")
_PLAIN = ("name", "zone", "名称")
# geoBoundaries, then the US Census Bureau, which adds the year and numbers its tracts in NAME.
_PUBLISHED = (r"shapename", r"name\d\d", r"namelsad(\d\d)?")
_NAME_HEADER = re.compile(r"name|nom|nama|nm$|^nm|adi$|名|명")
_CODE_HEADER = re.compile(r"(code|id|cd|fips|コード|代码|코드)\d*$|^(cod|cve|cd)")
_ROW_NUMBERS = ("fid", "objectid", "objectid1", "ogcfid", "gmlid")
# A code, a date, an address on the web, a mark or a paragraph.
_NOT_A_NAME = re.compile(
    r"[A-Z]{1,3}([.-][A-Z]{1,3})*|(?=.*\d)[!-~]+|.*://.*|[\W\d]+|.{100,}", re.S
)
_NO_NAME = re.compile(r"|NA|n\.a\..*")  # as GADM writes it


@dataclass(frozen=True)
class Naming:
    """Each feature's name ("" with none), and the columns that the names came from.

    `zones` numbers each feature's zone in order of first appearance; its parts share a number.
    """

    names: list[str]
    zones: np.ndarray
    columns: tuple[str, ...]
    guessed: bool


def naming(table: Table, chosen: str | None) -> Naming:
    """Read the names in the column `chosen` or, without one, the table's finest real names."""
    levels, code = _hierarchy(table)
    column = table.require(chosen) if chosen else _guess(table, levels)
    if column is None:
        return Naming([""] * len(table), np.arange(len(table)), (), True)
    guessed = not chosen and fold(column) not in _PLAIN
    if column not in levels:
        names = table.peek(column)
        # A code that the user picks is its own proof, since a code stands for one unit.
        is_code = chosen and (column == code or _CODE_HEADER.search(fold(column)))
        evidence = [names] if is_code else _codes(table, column, names)
        return Naming(names, _zones(names, evidence), (column,), guessed)
    level = levels.index(column)
    rows = list(zip(*(table.peek(name) for name in levels[: level + 1]), strict=True))
    names, used = _finest(rows, levels[: level + 1]) if guessed else (table.peek(column), (column,))
    own_code = _code_of_level(table, column) or (code if column == levels[-1] else None)
    # Without a code, only the names of the units above can tell two of one name apart.
    evidence = [table.peek(own_code)] if own_code else []
    if own_code or level or column != levels[-1]:
        evidence.append(["|".join(map(spelling, row)) for row in rows])
    return Naming(names, _zones(names, evidence), used, guessed)


def _zones(names: list[str], evidence: list[list[str]]) -> np.ndarray:
    """Group features into zones. A shared name is not enough, since districts often share one."""
    rows = enumerate(zip(map(spelling, names), *evidence, strict=True))
    keys = [row if row[0] and any(row[1:]) else index for index, row in rows]
    return pd.factorize(pd.Series(keys, dtype=object))[0]


def _matching(table: Table, pattern: str) -> list[str]:
    """Return the columns of such a name that are not empty."""
    found = [column for column in table.columns if re.fullmatch(pattern, fold(column))]
    return [column for column in found if not all(map(_NO_NAME.fullmatch, table.peek(column)))]


def _hierarchy(table: Table) -> tuple[list[str], str | None]:
    """List the columns of names from coarsest to finest, and the finest one's code, if known."""
    for names, code in _HIERARCHIES:
        if any(_matching(table, fold(name)) for name in names[-2:]):
            found = [column for name in names for column in _matching(table, fold(name))]
            return found, next(iter(_matching(table, fold(code))), None)
    levels: dict[str, str] = {}
    for pattern in _LEVELLED:
        for column in _matching(table, pattern):
            if not table.is_numeric(column):
                levels.setdefault(re.sub(r"\D", "", fold(column)), column)
    if "0" not in levels and _matching(table, "gid0") and (found := _matching(table, "country")):
        levels["0"] = found[0]
    return [levels[level] for level in sorted(levels)], None


def _code_of_level(table: Table, column: str) -> str | None:
    level = re.sub(r"\D", "", fold(column)) or "0"
    return next(iter(_matching(table, _LEVELLED_CODE.format(level))), None)


def _finest(rows: list[tuple[str, ...]], levels: list[str]) -> tuple[list[str], tuple[str, ...]]:
    """Return each row's finest name, and the columns used. A ward is named with its city."""
    names, used = [], set()
    for row in rows:
        filled = [place for place, name in enumerate(row) if not _NO_NAME.fullmatch(name)]
        with_city = tuple(levels[place].upper() for place in filled[-2:]) == _WARD_OF_CITY
        places = filled[-2:] if with_city else filled[-1:]
        names.append("".join(row[place] for place in places))
        used.update(places)
    return names, tuple(levels[place] for place in sorted(used, reverse=True))


def _guess(table: Table, levels: list[str]) -> str | None:
    plain = table.find(*_PLAIN)
    named = [plain] if plain and any(table.peek(plain)) else []
    known = [*named, *(found for name in _PUBLISHED for found in _matching(table, name))]
    if words := [column for column in known if not table.is_numeric(column)]:
        return words[0]
    if named:
        return named[0]
    likeliest = _likeliest(table)
    if not levels or not likeliest:
        return likeliest
    # A layer of wards may carry only the name of its province in a publisher's column.
    units = max(
        _count(table, name or levels[-1]) for name in (*levels, _code_of_level(table, levels[-1]))
    )
    finer = _are_names(table.peek(likeliest)) and _count(table, likeliest) > 1.5 * units
    return likeliest if finer else levels[-1]


def _count(table: Table, column: str) -> int:
    return len(set(table.peek(column)) - {""})


def _are_names(texts: list[str]) -> bool:
    distinct = set(texts) - {""}
    return sum(not _NOT_A_NAME.fullmatch(text) for text in distinct) > len(distinct) / 2


def _likeliest(table: Table) -> str | None:
    """Return the column that best tells the features apart, with words worth more than codes."""

    def worth(column: str) -> float:
        header, count = fold(column), _count(table, column)
        coded = bool(_CODE_HEADER.search(header))
        if table.is_numeric(column) or not _are_names(table.peek(column)):
            weight = 1.01 if "code" in header else 1 if coded else 0.9
            useless = (table.is_numeric(column) and not coded) or count == 1 < len(table)
            return 0 if useless else count * weight
        if count == 1 and len(table) > 1:
            return 1
        return count * (4 if _NAME_HEADER.search(header) else 1 if coded else 3)

    best = max(table.columns, key=worth, default=None)
    return best if best and worth(best) else None


def _codes(table: Table, column: str, names: list[str]) -> list[list[str]]:
    """Return the other columns of codes that are as fine as the names."""
    least = max(len(set(map(spelling, names)) - {""}), 2)
    coded = [name for name in table.columns if name != column and _CODE_HEADER.search(fold(name))]
    return [
        table.peek(name)
        for name in coded
        if fold(name) not in _ROW_NUMBERS and _count(table, name) >= least
    ]
