"""Rows between a table's header and its data: e-Stat's labels, units, and HXL tags."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gridrisk.core import units
from gridrisk.core.names import fold
from gridrisk.io.tables import numerals
from gridrisk.io.tables.formats.sheets import Sheet, cell_text, count_numbers, is_tag_row

# The Humanitarian Exchange Language's tags for the columns that readers look for by name.
_HXL_NAMES = {
    "#geo+lat": "lat",
    "#geo+lon": "lon",
    "#population": "population",
    "#population+total": "population",
    "#population+all": "population",
    "#affected+killed": "deaths",
    "#date": "date",
}
_SCALES = ("mmi", "msk", "msk64", "ems", "ems98", "csis", "jma", "mw", "ms", "mb", "ml", "mj")
_SAMPLE_ROWS = 50


@dataclass
class Subheaders:
    """What the first `rows` under the header say of each column, by the column's name."""

    rows: int = 0
    in_title: str = ""
    """The thousands or millions that the lines above the header give for the counts."""
    labels: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    tagged_as: dict[str, str] = field(default_factory=dict)


def read_subheaders(sheet: Sheet, names: list[str], rows: NDArray[np.intp]) -> Subheaders:
    """Read any rows of labels or units among the `rows` under the header, leaving one as data."""
    titles = (cell for index in range(sheet.header) for cell in sheet.row(index) if cell)
    found = Subheaders(in_title=next(filter(None, map(units.multiple_in, titles)), ""))
    if is_tag_row(header := sheet.row(sheet.header)):
        found.tagged_as = _tagged(names, header)
    while found.rows < min(len(rows) - 1, 3):
        row = sheet.row(rows[found.rows])
        cells = {name: cell for name, cell in zip(names, row, strict=True) if name and cell}
        if is_tag_row(row):
            found.tagged_as = _tagged(names, row)
        elif not found.labels and _is_estat_labels(names, row):
            found.labels = cells
        elif not found.units and _is_units(sheet, row, rows[found.rows + 1 :][:_SAMPLE_ROWS]):
            found.units = {name: cell for name, cell in cells.items() if not _is_missing(cell)}
        else:
            break
        found.rows += 1
    return found


def _tagged(names: list[str], row: list[str]) -> dict[str, str]:
    tags = zip(names, map(fold, row), strict=True)
    return {name: _HXL_NAMES[tag] for name, tag in tags if name and tag in _HXL_NAMES}


def _is_missing(cell: str) -> bool:
    return numerals.tidy(cell).lower() in numerals.MISSING


def _is_estat_labels(names: list[str], row: list[str]) -> bool:
    """Tell whether a row is e-Stat's second header, which names each coded column in Japanese."""
    keys = [cell for name, cell in zip(names, row, strict=True) if fold(name) == "keycode"]
    return keys == [""] and not count_numbers(row)


def _is_units(sheet: Sheet, row: list[str], below: NDArray[np.intp]) -> bool:
    """Tell whether the row has no number, and mostly known units above the columns of numbers."""
    if count_numbers(row):
        return False
    if set(row) <= {"", "-"}:  # a dash is the unit of a plain number
        return True
    stated = [
        cell
        for cell, column in zip(row, sheet.columns, strict=True)
        if not _is_missing(cell) and count_numbers([*map(cell_text, column[below])])
    ]
    known = [cell for cell in stated if units.parse(cell) or fold(cell).strip("()[]") in _SCALES]
    return bool(stated) and 2 * len(known) >= len(stated)
