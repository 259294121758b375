"""Where the table lies in a sheet of cells: under titles, above footnotes, between blank rows."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridrisk.core import limits, units
from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.io.files.frames import full_name
from gridrisk.io.files.text import shown
from gridrisk.io.tables import numerals
from gridrisk.io.tables.rows import RowNames

HEADER_SEARCH_ROWS = 300
_LONGEST_NAME = 80
UNCALCULATED = "=(no stored value)"
"""Stands in a cell for a formula that no spreadsheet program has worked out."""

_TOTAL = re.compile(
    r"((grand|sub)?totals?(general)?|totale|sum|summe|gesamt|insgesamt|toplam"
    r"|[合総总小]?[計计]|[総总]数|합계|총계|итого|всего):?"
)
_HXL_TAG = re.compile(r"#[A-Za-z]\w*(\s*\+\w+)*")
_FOOTNOTE = re.compile(r"(sources?|notes?|出典|資料|注|来源|备注)\s*[:：)）]|[※*]", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """Cells by column, from the first row of the file: text, or a float where typed as a number."""

    path: Path
    columns: list[NDArray[np.object_]]
    header: int
    delimiter: str | None = None
    shown_as_percent: frozenset[int] = frozenset()
    """The columns whose numbers a workbook shows as percentages, so that 0.8 reads 80%."""
    title: str = ""
    """The name of a workbook's sheet."""
    index: pd.Index | None = None
    """The index of the frame that the cells came from, if they came from one."""
    advice: str = ""
    """What to add to the message if a column is missing."""

    @property
    def source(self) -> str:
        """The file's path and the sheet's name, for an error."""
        file = full_name(self.path)
        return Note("tables.sheet", file=file, title=self.title) if self.title else file

    @cached_property
    def row_names(self) -> RowNames:
        """The names of all rows. A frame's header is its column labels, and has no number."""
        return RowNames(np.arange(len(self.columns[0])) + (self.index is None), index=self.index)

    def where(self, index: int) -> str:
        """Name the sheet and one of its rows, for an error."""
        return f"{self.source}, {self.row_names.name(index)}"

    def row(self, index: int) -> list[str]:
        return [cell_text(column[index]) for column in self.columns]


def cell_text(cell: Any) -> str:
    """Write a cell as its user sees it: trimmed, and without `.0` if it is a whole number."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell).replace("\xa0", " ").strip()
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


def extent(row: Sequence[str]) -> int:
    """Count a row's cells up to its last filled one."""
    return max((place + 1 for place, cell in enumerate(row) if cell.strip()), default=0)


def header_names(row: Sequence[str]) -> list[str]:
    """Return the names in a header row, which may be written as a comment."""
    names = [name.strip() for name in row]
    return [names[0].lstrip("#").strip() or names[0], *names[1:]]


def is_tag_row(row: Sequence[str]) -> bool:
    """Tell whether a row holds only Humanitarian Exchange Language tags, such as #geo+lat."""
    tags = [cell.strip() for cell in row if cell.strip()]
    return len(tags) > 1 and all(map(_HXL_TAG.fullmatch, tags))


def check_rows(source: object, rows: int) -> None:
    """Refuse a table with too many rows."""
    if rows > limits.TABLE_ROWS:
        raise GridriskError(
            f"{source} has more than the limit of {limits.TABLE_ROWS:,} rows. "
            "Cut it down to the area that you need."
        )


def find_header(rows: Sequence[Sequence[str]], expect: Sequence[str]) -> tuple[int, int] | None:
    """Find the header among a sheet's first rows, and count how many of `expect` it holds."""
    filled = {index: row for index, row in enumerate(rows) if extent(row)}
    if not filled:
        return None
    first = min(filled)
    if is_tag_row(filled[first]):
        return first, 0
    filled = {index: row for index, row in filled.items() if not is_tag_row(row)}
    plain = [index for index, row in filled.items() if not _is_comment(row)] or list(filled)
    usual = statistics.median_low(extent(filled[index]) for index in plain[len(plain) // 2 :])
    wanted = {fold(name) for name in expect}
    wanted_bare = {fold(units.named_in(name)[0]) for name in expect}

    def is_wanted(name: str) -> bool:
        bare, unit = units.split(name) if len(name) < _LONGEST_NAME else (name, "")
        return fold(name) in wanted or (bool(unit) and fold(bare) in wanted_bare)

    def likeness(index: int) -> tuple[int, int]:
        names = [name for name in header_names(filled[index]) if name]
        # A title may be a column's name, such as "Population".
        if len(names) == 1 and usual > 1:
            return 0, 0
        expected = {fold(name) for name in names if is_wanted(name)}
        return len(expected), len(names) - count_numbers(names)

    best = max(filled, key=likeness)
    if hits := likeness(best)[0]:
        return best, hits
    wide = [index for index in plain if extent(filled[index]) >= usual]
    first = wide[0]
    above = [index for index in filled if index < first]
    if above and count_numbers(filled[first]):
        # Numbers suggest data, so the header is a comment line or is narrower than its rows.
        before = filled[above[-1]]
        if extent(before) > 1 and not count_numbers(before):
            return above[-1], 0
    return first, 0


def data_rows(sheet: Sheet, notes: Notes) -> NDArray[np.intp]:
    """Return the indices of the rows below the header, less blank rows, comments and footnotes."""
    _check_header(sheet, notes)
    rows = np.arange(sheet.header + 1, len(sheet.columns[0]))
    # Find the rows with nothing past their first cell. Most are ruled out by the second column.
    lone = rows
    for column in sheet.columns[1:]:
        lone = lone[np.array([not str(cell).strip() for cell in column[lone]], dtype=bool)]
    firsts = {int(index): cell_text(sheet.columns[0][index]) for index in lone}
    skipped = [index for index, text in firsts.items() if not text or text.startswith("#")]
    rows = np.setdiff1d(rows, skipped, assume_unique=True)
    if extent(sheet.row(sheet.header)) > 1:
        rows = _without_footnotes(sheet, rows, firsts, notes)
    if extent(sheet.row(sheet.header)) > 2 and (bare := np.intersect1d(rows, lone)).size:
        place = {"source": sheet.source, "row": sheet.row_names.name(bare[0])}
        notes.warn("tables.bare_rows", **place, count=len(bare), text=shown(firsts[bare[0]]))
    if not rows.size:
        header = sheet.row_names.name(sheet.header)
        raise GridriskError(f"{sheet.source} has no rows of data under its header ({header}).")
    return rows


def refuse_totals(sheet: Sheet, rows: NDArray[np.intp]) -> None:
    """Refuse a first or last row that sums the others, which would count everyone twice."""
    if len(rows) < 2:
        return
    for index in (rows[-1], rows[0]):
        for column, text in zip(sheet.columns, sheet.row(index), strict=True):
            # A word that other rows share is a category, such as sex = total.
            if _TOTAL.fullmatch(fold(text)) and (column[rows] == column[index]).sum() == 1:
                raise GridriskError(
                    f"{sheet.where(index)}: {shown(text)} marks a row of totals, "
                    "which would be counted on top of the rows that it sums. Delete the row."
                )


def begins_as_total(text: str) -> bool:
    """Tell whether a label, such as "Total Nepal", begins with a word for a total."""
    words = text.split()
    return bool(words and (_TOTAL.fullmatch(fold(words[0])) or fold(words[0]) in ("all", "jumlah")))


def _is_comment(row: Sequence[str]) -> bool:
    return row[0].lstrip().startswith("#")


def count_numbers(row: Sequence[str]) -> int:
    return sum(numerals.is_number(numerals.tidy(cell)) for cell in row)


def _check_header(sheet: Sheet, notes: Notes) -> None:
    names = [name for name in sheet.row(sheet.header) if name]
    if count_numbers(names) == len(names):
        raise GridriskError(
            f"{sheet.where(sheet.header)}: found numbers ({shown(', '.join(names))}) where the "
            "names of the columns should be. Add a header row."
        )
    for index in range(sheet.header):
        row = sheet.row(index)
        if not _is_comment(row) and count_numbers(row) >= max(2, len(names) - 1):
            notes.warn(
                "tables.above_header", source=sheet.source, row=index + 1, header=sheet.header + 1
            )
            return


def _without_footnotes(
    sheet: Sheet, rows: NDArray[np.intp], firsts: dict[int, str], notes: Notes
) -> NDArray[np.intp]:
    """Drop the footnotes. `firsts` has the text of the rows with nothing past their first cell."""
    start = len(rows)
    while start > 1 and rows[start - 1] in firsts and not count_numbers([firsts[rows[start - 1]]]):
        start -= 1
    for place in range(start, len(rows)):
        # A lone word straight under the data may be a row that lost its values, so it stays.
        if rows[place] - rows[place - 1] > 1 or _FOOTNOTE.match(firsts[rows[place]]):
            row, text = sheet.row_names.name(rows[place]), shown(firsts[rows[place]])
            notes.assume("tables.footnote", source=sheet.source, row=row, text=text)
            return rows[:place]
    return rows
