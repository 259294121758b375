"""CSV and its kin: cells parted by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.io.tables.formats import sheets
from gridrisk.io.tables.formats.sheets import Sheet

# In a tie the earliest wins. The comma is last because it also occurs inside other files' cells.
_DELIMITERS = "\t;|,"
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_QUOTE_ADVICE = 'Close or remove the quote mark (") there.'


def read_sheet(text: str, path: Path, notes: Notes, expect: Sequence[str]) -> Sheet:
    """Read the cells of delimited text. A row that may have slipped sideways is reported."""
    _refuse_other_text(text, path)
    delimiters = _DELIMITERS
    if (hint := _EXCEL_HINT.match(text)) and hint[1].isascii():
        # The hint's line is emptied, not removed, so that the rows keep their numbers.
        delimiters, text = hint[1], text[hint.end() - 1 :]
    sheets.check_rows(path, text.count("\n") - 1)
    lines = text.removesuffix("\n").split("\n")
    delimiter, header = _find_layout(lines, path, delimiters, expect)
    widths = _count_cells(lines, path, delimiter, header)
    if len(widths) * widths.max() > 2 * len(text) + 10_000_000:
        raise GridriskError(
            f"{path}, row {widths.argmax() + 1} has {widths.max():,} cells, far more than the "
            "other rows. Mend or delete it."
        )
    del lines
    # The full first line stops pandas from judging the table's width by a title.
    top = delimiter.join(map(str, range(widths.max()))) + "\n"
    try:
        frame = pd.read_csv(
            io.BytesIO((top + text).encode()),
            sep=delimiter,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise GridriskError(
            f"{path}, row {len(widths)}: a quoted cell never ends. If the file is not cut short, "
            f"{_QUOTE_ADVICE.lower()}"
        ) from error
    sheet = Sheet(path, [frame[name].to_numpy() for name in frame], header, delimiter)
    _check_long_rows(sheet, widths, notes)
    _check_short_rows(sheet, widths, text.endswith("\n"), notes)
    return sheet


def _refuse_other_text(text: str, path: Path) -> None:
    start = text[:1000].lstrip().lower()
    if re.match(r"<(\?xml|!doctype|html|table)|\{\s*\"|\[\s*[\[{]", start):
        found = "XML or a web page" if start.startswith("<") else "JSON"
        raise GridriskError(f"{path} holds {found}, not a table. Give a CSV, TSV or xlsx file.")
    if "\0" in text:
        raise GridriskError(f"{path} holds zero bytes: it is damaged, or is not a text table.")


def _find_layout(
    lines: list[str], path: Path, delimiters: str, expect: Sequence[str]
) -> tuple[str, int]:
    """Find the delimiter under which a header and its rows agree best, and that header."""
    layouts = {}
    for delimiter in delimiters:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, sheets.HEADER_SEARCH_ROWS))
        except csv.Error:
            # Under the right delimiter, counting the cells meets this again and reports it.
            rows.append(["?"])
        if (found := sheets.find_header(rows, expect)) is None:
            continue
        header, hits = found
        width = len(rows[header])
        filled = (row for row in rows[header + 1 :] if sheets.extent(row))
        below = [min(2, width) <= len(row) <= width for row in filled]
        agreement = sum(below) / max(1, len(below))
        if any(other in name for name in rows[header] for other in "\t;|"):
            # A file with another delimiter and commas in every row can pass for comma-separated.
            agreement /= 2
        layouts[delimiter, header] = (hits, width > 1, agreement, width == 1 and delimiter == ",")
    if not layouts:
        raise GridriskError(
            f"{path} has no table: its first {sheets.HEADER_SEARCH_ROWS} rows hold nothing."
        )
    return max(layouts, key=layouts.__getitem__)


def _count_cells(lines: list[str], path: Path, delimiter: str, header: int) -> NDArray[np.int64]:
    """Count the cells in each row, because pandas pads short rows without saying so."""
    if not any('"' in line for line in lines):
        return np.array([line.count(delimiter) + 1 for line in lines])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    widths: list[int] = []
    start = 0
    try:
        for row in reader:
            if reader.line_num - start > 1 and len(widths) > header:
                # A line break in a cell is fine, but here each line is a whole row.
                full = max(1, widths[header] - 1)
                spanned = [line for line in lines[start : reader.line_num] if line]
                if all(line.count(delimiter) >= full for line in spanned):
                    raise GridriskError(
                        f"{path}, row {len(widths) + 1}: a quoted cell swallows the "
                        f"{reader.line_num - start - 1} row(s) below it. {_QUOTE_ADVICE}"
                    )
            start = reader.line_num
            widths.append(max(1, len(row)))
    except csv.Error as error:
        raise GridriskError(
            f"{path}, row {len(widths) + 1}: a cell runs on for more than "
            f"{csv.field_size_limit():,} characters. {_QUOTE_ADVICE}"
        ) from error
    return np.array(widths)


def _check_long_rows(sheet: Sheet, widths: NDArray[np.int64], notes: Notes) -> None:
    width = widths[sheet.header]
    below = widths[sheet.header + 1 :]
    long = np.flatnonzero(below > width) + sheet.header + 1
    if not long.size:
        return
    spilled = np.zeros(len(long), dtype=bool)
    for column in sheet.columns[width:]:
        spilled |= [bool(cell.strip()) for cell in column[long]]
    advice = Note("tables.quote_the_cell", delimiter=repr(sheet.delimiter))
    if spilled.any():
        index = long[spilled][0]
        raise GridriskError(
            f"{sheet.source}, row {index + 1} has {widths[index]} cells, but the header "
            f"(row {sheet.header + 1}) has {width}. {advice}"
        )
    # Some programs end every row with a delimiter. On only a few rows, values may have shifted.
    odd = (index for index in long[widths[long] > np.median(below)])
    if shifted := next((index for index in odd if sheets.extent(sheet.row(index))), None):
        notes.warn("tables.long_row", source=sheet.source, row=shifted + 1, advice=advice)


def _check_short_rows(sheet: Sheet, widths: NDArray[np.int64], ended: bool, notes: Notes) -> None:
    width = sheets.extent(sheet.row(sheet.header))
    # A row of one cell may be blank, a comment or a footnote; data_rows() tells which.
    short = np.flatnonzero((widths < width) & (widths > 1))
    short = short[short > sheet.header]
    if not short.size:
        return
    if short[0] == len(widths) - 1 and not ended:
        raise GridriskError(
            f"{sheet.source}, row {len(widths)} stops after {widths[-1]} of {width} cells, so the "
            "file seems to be cut short. Download or save it again, or complete the row."
        )
    notes.warn("tables.short_rows", source=sheet.source, count=len(short), row=short[0] + 1)
