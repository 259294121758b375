"""The one reader for tables: CSV, TSV and xlsx, as people and spreadsheets save them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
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
from gridrisk.grid.meshes import jis
from gridrisk.io.files import archives
from gridrisk.io.files.frames import FramePath, full_name
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.files.text import decode, shown
from gridrisk.io.tables import numerals, totals
from gridrisk.io.tables.columns import Column
from gridrisk.io.tables.decimal_marks import DecimalMarks
from gridrisk.io.tables.formats import delimited, frames, sheets, xlsx
from gridrisk.io.tables.formats.sheets import Sheet
from gridrisk.io.tables.formats.subheaders import Subheaders, read_subheaders
from gridrisk.io.tables.headers import Header
from gridrisk.io.tables.rows import RowNames, RowWord

SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm")
# A column that may run from 0 to beyond this is taken to hold counts.
_MOST_SHARE_OR_MEASURE = 1e5


def open_table(source: TableInput, role: str, reading: Reading, expect: Sequence[str]) -> "Table":
    """Record a file or a frame among a run's inputs under `role`, and read its table."""
    return read_table(reading.file(role, source), reading.notes, expect, reading.encoding)


def read_table(
    path: Path, notes: Notes, expect: Sequence[str] = (), encoding: str | None = None
) -> "Table":
    """Read the table in a file, which may be zipped or gzipped, or in a frame.

    `expect` holds likely column names; they help to find the header and the sheet.
    """
    sheet = _read_sheet(path, notes, expect, encoding)
    rows = sheets.data_rows(sheet, notes)
    names = sheets.header_names(sheet.row(sheet.header))
    under = read_subheaders(sheet, names, rows)
    rows = rows[under.rows :]
    sheets.refuse_totals(sheet, rows)
    named = [place for place, name in enumerate(names) if name]
    for place in sorted(set(range(len(names))).difference(named)):
        if any(map(sheets.cell_text, sheet.columns[place][rows])):
            notes.assume("tables.unnamed_column", file=path.name, number=place + 1)
    return Table(
        path=path,
        columns=[names[place] for place in named],
        labels=under.labels,
        _cells=[sheet.columns[place][rows] for place in named],
        _rows=sheet.row_names.take(rows),
        _source=sheet.source,
        _points_usual=sheet.delimiter == ",",
        _notes=notes,
        _under=under,
        _advice=sheet.advice,
        _fractions={names[place] for place in sheet.shown_as_percent if place < len(names)},
    )


def _read_sheet(path: Path, notes: Notes, expect: Sequence[str], encoding: str | None) -> Sheet:
    if isinstance(path, FramePath):
        return frames.read_sheet(path, notes)
    data = archives.read_bytes(path, SUFFIXES, limits.TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise GridriskError(
            f"{path} is an old .xls workbook, or one with a password. "
            "Save it as xlsx or CSV, with no password."
        )
    if data.startswith(b"PK\x03\x04"):
        return xlsx.read_sheet(data, path, notes, expect)
    return delimited.read_sheet(decode(data, path, notes, encoding), path, notes, expect)


@dataclass(eq=False, repr=False)
class Table:
    """Named columns, checked as they are asked for: a fault in an unused column does no harm.

    The run's notes name the columns whose values no reader has taken.
    """

    path: Path
    columns: list[str]
    labels: dict[str, str]
    _cells: list[NDArray[np.object_]]
    _rows: RowNames
    _source: str
    _points_usual: bool
    _notes: Notes
    _under: Subheaders = field(default_factory=Subheaders)
    _advice: str = ""
    _fractions: set[str] = field(default_factory=set)
    _parsed: dict[int, Column] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._header = Header(self._source, self.columns, self._under)
        if self._under.in_title:
            self._notes.warn(self._title_unused)
        self._notes.track_columns(self.path, offered=self.columns)

    @property
    def _title_unused(self) -> Note:
        return Note("tables.title_unused", file=self.path.name, unit=self._under.in_title)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        path: Path,
        row_word: RowWord = "feature",
        notes: Notes | None = None,
    ) -> "Table":
        """Make a table of columns that a reader took from the file at `path`.

        The rows are counted from 1. A caller's own frame goes through `open_table` instead.
        """
        columns = [(str(name), frames.cells(column)) for name, column in frame.items()]
        return cls.from_cells(
            columns, path, RowNames(np.arange(1, len(frame) + 1), row_word), notes
        )

    @classmethod
    def from_cells(
        cls,
        columns: list[tuple[str, frames.Cells]],
        path: Path,
        rows: RowNames,
        notes: Notes | None,
    ) -> "Table":
        """Make a table of (name, cells) pairs, in which a point is the usual decimal mark."""
        names, cells = [name for name, _ in columns], [each for _, each in columns]
        return cls(path, names, {}, cells, rows, full_name(path), True, notes or Notes())

    def rebuilt(
        self, frame: pd.DataFrame, row_word: RowWord, notes: Notes | None = None
    ) -> "Table":
        """Make a table of values derived from this one's rows, whose positions index `frame`."""
        table = self.from_frame(frame, self.path, row_word, notes)
        if self._rows.index is not None:
            table._rows = replace(self._rows.take(frame.index.to_numpy()), word=row_word)
        return table

    def to_frame(self) -> pd.DataFrame:
        """Return the cells as they are stored, so that a number stays a number in `rebuilt`."""
        return pd.DataFrame(dict(enumerate(self._cells))).set_axis(self.columns, axis=1)

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, *names: str) -> str | None:
        """Find the column for the first of `names` that matches, however it is spelt.

        A name, a label or a tag may match. Failing all those, so may a name followed by a unit:
        `Vs30 (m/s)` for "vs30", and `depth (m)` for "depth_km".
        """
        return self._header.find(names)

    def require(self, *names: str) -> str:
        """Find a column as `find` does, and raise an error if there is none."""
        if (found := self.find(*names)) is not None:
            return found
        listing = ", ".join(map(shown, self.columns[:60])) + ", …" * (len(self.columns) > 60)
        raise GridriskError(
            f"{self._source} has no column named {' or '.join(map(repr, names))}. "
            f"Its columns are: {listing or 'none'}.{self._advice}"
        )

    def row(self, index: int) -> Note:
        """Name a row for a message: "row 12" or "feature 3" of a file, "row .loc[7]" of a frame."""
        return self._rows.name(index)

    def where(self, index: int, column: str) -> Note:
        """Name a cell for a message, by its file, its row and its column."""
        return self._rows.cell(self._source, index, column)

    def is_numeric(self, column: str) -> bool:
        """Tell whether the column holds numbers, and nothing else but missing values."""
        return self._column(column).is_numeric

    def unit(self, column: str, quantity: str | None = None) -> str:
        """Return the unit that the column's cells, a row of units or its header state, or "" if
        none do.
        """
        name = self.columns[self._place(column)]
        if self._column(name).in_percent:
            return "%"
        if name in self._fractions:
            return "fraction"
        return self._header.unit(name, quantity)

    def people_unit(self, column: str) -> str:
        """Return the unit of a column of people, to which a title's thousands apply as well."""
        return self.unit(column) or self._under.in_title

    def numbers(
        self,
        column: str,
        *,
        low: float = -math.inf,
        high: float = math.inf,
        missing: bool = False,
        unit: str | None = None,
    ) -> NDArray[np.float64]:
        """Read finite numbers from `low` to `high`. With `missing`, an empty cell gives NaN.

        A unit that the column states is converted to `unit`, or else to the unit in the name by
        which the column was found. `units.AS_WRITTEN` converts nothing.
        """
        cells, factor = self._take(column), self._factor(column, unit)
        values = self._values(cells, low / factor, high / factor) * factor
        values = cells.checked(values, "a number", low, high, missing)
        if low == 0 and high > _MOST_SHARE_OR_MEASURE and self._rows.word == "row":
            self._check_totals(column, values)
        return values

    def _check_totals(self, column: str, counts: NDArray[np.float64]) -> None:
        if not (found := totals.find_total(counts)):
            return
        row, parts = found
        fault = Note("tables.sum_of_rows", cell=self.where(row, column), count=parts)
        if any(sheets.begins_as_total(sheets.cell_text(cells[row])) for cells in self._cells):
            raise GridriskError(f"{fault} It is a total, and would count them twice. Delete it.")
        self._notes.warn("tables.perhaps_total", fault=fault)

    def _factor(self, column: str, wanted: str | None) -> float:
        if wanted == units.AS_WRITTEN:
            return 1.0
        name = self.columns[self._place(column)]
        wanted = wanted or self._header.asked_in(name)
        stated = self.unit(name, units.quantity_of(wanted))
        if wanted == "people" and not stated and (stated := self._under.in_title):
            self._notes.retract(self._title_unused)
        factor = self._header.factor(name, stated, wanted)
        if factor != 1 and name not in self._fractions:
            fields = {"file": self.path.name, "column": name, "unit": stated}
            self._notes.assume("tables.converted", **fields, factor=factor)
        return factor

    def latitudes(self, column: str, missing: bool = False) -> NDArray[np.float64]:
        """Read degrees north, which may also be written as 37.2S or 37°12′N."""
        return self._degrees(column, "NS", -90, 90, missing)

    def longitudes(self, column: str, missing: bool = False) -> NDArray[np.float64]:
        """Read degrees east, from -180 to 360, which may also be written as 46.3W or 46°18′E."""
        return self._degrees(column, "EW", -180, 360, missing)

    def _degrees(
        self, column: str, hemispheres: str, low: float, high: float, missing: bool
    ) -> NDArray[np.float64]:
        cells = self._take(column)
        values = self._values(cells, low, high)
        if self._is_south_or_west(column, hemispheres, values):
            values = -values
        for place in np.flatnonzero(np.isnan(values) & cells.written):
            values[place] = numerals.degrees(cells.distinct[place], hemispheres)
        kind = f"a number of degrees such as 37.2 or 37.2{hemispheres[0]}"
        return cells.checked(values, kind, low, high, missing)

    def _is_south_or_west(self, column: str, hemispheres: str, values: NDArray[np.float64]) -> bool:
        """Tell whether a unit, as in `Latitude (S)`, says that numbers lack their minus sign."""
        stated = self.unit(column)
        southern = hemispheres == "NS" and fold(stated) == "s"
        if fold(stated) == "n" or not (southern or self._header.factor(column, stated, "deg") < 0):
            return False
        if (values < 0).any() and (values > 0).any():
            raise GridriskError(
                f"{self._source}, column '{column}' is in {shown(stated)} but has both signs. "
                "Give degrees north and east, negative for south and west."
            )
        code = "tables.degrees_south" if hemispheres == "NS" else "tables.degrees_west"
        self._notes.assume(code, file=self.path.name, column=column)
        return bool((values > 0).any())

    def intensities(self, column: str) -> NDArray[np.float64]:
        """Read intensities up to 12, in Arabic or Roman numerals."""
        cells = self._take(column)
        values = self._values(cells, 0, 12)
        for place in np.flatnonzero(np.isnan(values)):
            values[place] = numerals.roman(numerals.tidy(cells.distinct[place]))
        return cells.checked(values, "an intensity such as 7, 7.5 or VII", 0, 12, missing=False)

    def mesh_codes(self, column: str) -> NDArray[np.int64]:
        """Read JIS X 0410 codes, which must be valid and all of one mesh size."""
        cells = self._take(column)
        cells.refuse(
            cells.where_text(lambda text: not text.isdigit() and numerals.lost_digits(text)),
            "is a mesh code that lost digits to scientific notation. Go back to the original "
            "file and format the column as text, or as a whole number, before saving.",
        )
        values = self._values(cells, 1e7, 1e10)
        cells.checked(values, "a mesh code", -math.inf, math.inf, missing=False)
        codes = np.clip(values, 0, 1e11).astype(np.int64)
        invalid = (codes != values) | ~jis.is_valid(codes)
        cells.refuse(invalid, f"is not a JIS X 0410 mesh code ({jis.CODE_RULE}).")
        metres = jis.cell_metres(codes)
        cells.refuse(
            metres != metres[:1],
            "is a mesh of another size than the first. Keep one size, or the same ground may "
            "be counted twice.",
        )
        return codes[cells.codes]

    def texts(self, column: str) -> list[str]:
        """Read trimmed text, with "" where missing. NA and Nan stay: they are Namibia and a
        province.
        """
        self._take(column)
        return self.peek(column)

    def peek(self, column: str) -> list[str]:
        """Read a column as `texts` does, without counting it as used."""
        cells = self._column(column)
        cells.refuse_formulas()
        texts = np.array([sheets.cell_text(cell) for cell in cells.distinct], dtype=object)
        texts[cells.missing & ~cells.where_text(str.isalpha)] = ""
        return texts[cells.codes].tolist()

    def require_unique(self, keys: Sequence[Any] | NDArray[Any], what: str) -> None:
        """Refuse a key that comes twice. There is one key a row: a value, or a row of values."""
        several = isinstance(keys, np.ndarray) and keys.ndim == 2
        frame = pd.DataFrame(keys) if several else pd.Series(keys).to_frame()
        repeats = np.flatnonzero(frame.duplicated())
        if not repeats.size:
            return
        second = repeats[0]
        # Up to the first repeat, the only row with a later twin is the one that it repeats.
        first = frame.iloc[: second + 1].duplicated(keep="last").to_numpy().argmax()
        key = ", ".join(map(sheets.cell_text, frame.iloc[second]))
        others = f" There are {len(repeats):,} repeats in all." * (len(repeats) > 1)
        raise GridriskError(
            f"{self._source}: the {what} {shown(key)} is in both {self.row(first)} and "
            f"{self.row(second)}."
            f"{others} Delete the duplicates or, if they are parts of one, combine them."
        )

    def expect_all_read(self) -> None:
        """Make the note on unused columns a warning, for a file that is written for gridrisk."""
        self._notes.track_columns(self.path, all_expected=True)

    def count_as_read(self, *columns: str) -> None:
        """Leave columns out of that note, where a reader has dealt with them in another way."""
        self._notes.track_columns(self.path, read=columns)

    def _place(self, name: str) -> int:
        return self.columns.index(name if self.columns.count(name) == 1 else self.require(name))

    def _column(self, name: str) -> Column:
        return self._column_at(self._place(name))

    def _take(self, name: str) -> Column:
        self.count_as_read(self.columns[self._place(name)])
        return self._column(name)

    def _column_at(self, place: int) -> Column:
        if place not in self._parsed:
            name, cells = self.columns[place], self._cells[place]
            self._parsed[place] = Column(name, cells, self._rows, self._source)
        return self._parsed[place]

    def _values(self, column: Column, low: float, high: float) -> NDArray[np.float64]:
        """Parse a column's distinct values. The range only helps to find the decimal mark."""
        every = map(self._column_at, range(len(self.columns)))
        marks = DecimalMarks(self.path.name, every, self._points_usual, self._notes)
        return column.values(marks.of(column, low, high))
