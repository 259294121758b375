"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import date, datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridrisk.core import limits
from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.io.tables.formats import sheets
from gridrisk.io.tables.formats.sheets import Sheet

# A stray cell in a far corner makes a tiny file into a vast sheet; eight bytes go on each cell.
_MOST_CELLS = limits.XLSX_UNPACKED_BYTES // 8
# A sign in quotes or after a backslash is only a label, and does not multiply by 100.
_PERCENT_FORMAT = re.compile(r"[0#?] ?%")


def read_sheet(data: bytes, path: Path, notes: Notes, expect: Sequence[str]) -> Sheet:
    """Read the visible sheet whose header holds most of `expect`."""
    with _faults_named(path):
        _check_size(data, path)
        with closing(_open(data, cached=False)) as book:
            title, header = _choose(book, path, notes, expect)
            source = Note("tables.sheet", file=str(path), title=title)
            cells, percent = _read_cells(book[title], source)
        formulas = np.argwhere(cells == sheets.UNCALCULATED)
        if formulas.size:
            with closing(_open(data, cached=True)) as book:
                _fill_formulas(cells, formulas, book[title], source, notes)
    return Sheet(path, list(cells.T), header, shown_as_percent=percent, title=title)


@contextmanager
def _faults_named(path: Path) -> Iterator[None]:
    with warnings.catch_warnings():
        # They are about styles and extensions that openpyxl would lose on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            yield
        except (GridriskError, MemoryError):
            raise
        except Exception as error:
            # openpyxl has no exception family: damage comes out as KeyError, TypeError and more.
            raise GridriskError(
                f"{path} is damaged or is not an xlsx workbook ({type(error).__name__}). "
                "Open it in a spreadsheet program and save it as xlsx or CSV."
            ) from error


def _check_size(data: bytes, path: Path) -> None:
    # zipfile never yields more of a member than its declared size.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(info.file_size for info in archive.infolist())
    limits.check_bytes(f"{path}, unpacked,", size, limits.XLSX_UNPACKED_BYTES)


def _open(data: bytes, cached: bool) -> Any:
    # Imported here because it is slow to load and most runs read no workbook.
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached)
    for sheet in book.worksheets:
        # Some writers state too small an extent, and rows past it would be dropped.
        sheet.reset_dimensions()
    return book


def _choose(book: Any, path: Path, notes: Notes, expect: Sequence[str]) -> tuple[str, int]:
    found = {}
    for sheet in book.worksheets:
        top = islice(sheet.iter_rows(), sheets.HEADER_SEARCH_ROWS)
        rows = [[sheets.cell_text(_value(cell)) for cell in row] for row in top]
        if sheet.sheet_state == "visible" and (header := sheets.find_header(rows, expect)):
            index, hits = header
            # A cover sheet of remarks has one column.
            found[sheet.title] = index, (hits, sheets.extent(rows[index]) > 1)
        elif any(map(any, rows)):
            notes.assume("tables.hidden_sheet", file=path.name, title=sheet.title)
    if not found:
        raise GridriskError(f"{path} has no table: its visible sheets are empty.")
    best = max(rank for _, rank in found.values())
    titles = [title for title, (_, rank) in found.items() if rank == best]
    listing = ", ".join(f"'{title}'" for title in titles)
    if len(titles) > 1 and best[0]:
        raise GridriskError(
            f"{path} has {len(titles)} sheets that could be meant: {listing}. "
            "Hide the others, or save the one that you need as a file of its own."
        )
    if len(titles) > 1:
        notes.warn("tables.several_sheets", file=str(path), sheets=listing)
    elif len(found) > 1:
        notes.assume("tables.chosen_sheet", file=path.name, sheet=listing)
    return titles[0], found[titles[0]][0]


def _value(cell: Any) -> str | float:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return sheets.UNCALCULATED
    if isinstance(value, datetime) and value.time() == time() and not _shows_hour(cell):
        return value.date().isoformat()  # the hour is unknown, not midnight
    if isinstance(value, date | time):
        return value.isoformat()
    return float(value) if type(value) in (int, float) else str(value)


def _shows_hour(cell: Any) -> bool:
    return "h" in (cell.number_format or "").lower()


def _read_cells(sheet: Any, source: str) -> tuple[NDArray[np.object_], frozenset[int]]:
    """Read the cells, and find the columns whose numbers are all shown as percentages."""
    rows: list[list[str | float]] = []
    formats: set[tuple[int, bool]] = set()
    width = 0
    for row in sheet.iter_rows():
        values = [_value(cell) for cell in row]
        formats.update(
            (place, bool(_PERCENT_FORMAT.search(cell.number_format or "")))
            for place, (cell, value) in enumerate(zip(row, values, strict=True))
            if value and (type(value) is float or value == sheets.UNCALCULATED)
        )
        while values and values[-1] == "":
            values.pop()
        rows.append(values)
        width = max(width, len(values))
        sheets.check_rows(source, len(rows) - 1)
        if len(rows) * width > _MOST_CELLS:
            raise GridriskError(
                f"{source} spans more than the limit of {_MOST_CELLS:,} cells. "
                "Delete stray cells far from the table, or save the table as CSV."
            )
    cells = np.full((len(rows), width), "", dtype=object)
    for index, values in enumerate(rows):
        cells[index, : len(values)] = values
    return cells, frozenset(place for place, _ in formats if (place, False) not in formats)


def _fill_formulas(
    cells: NDArray[np.object_], places: NDArray[np.intp], sheet: Any, source: str, notes: Notes
) -> None:
    """Put in the results that were stored with the formulas at `places`, where there are any."""
    for values, row in zip(cells, sheet.iter_rows(), strict=True):
        for column, cell in enumerate(row[: len(values)]):
            # A formula whose result is empty text has no value either, but is typed as text.
            stored = cell.value is not None or cell.data_type != "n"
            if stored and values[column] == sheets.UNCALCULATED:
                values[column] = _value(cell)
    if (cells[tuple(places.T)] == 0).all():
        notes.warn("tables.zero_formulas", source=source)
