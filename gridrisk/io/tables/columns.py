"""One column of a table, and what its own cells say about their decimal mark."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.io.files.text import shown
from gridrisk.io.tables import numerals
from gridrisk.io.tables.formats import sheets
from gridrisk.io.tables.rows import RowNames


class Column:
    """Cells held as their distinct values, so that each is parsed once.

    `distinct[codes]` gives the cells back. A value is text, or a number where the file typed it.
    """

    def __init__(self, name: str, cells: NDArray[np.object_], rows: RowNames, source: str) -> None:
        self.name, self._rows, self._source = name, rows, source
        self.codes, self.distinct = pd.factorize(cells)
        self.written = np.array([isinstance(cell, str) for cell in self.distinct], dtype=bool)

    @cached_property
    def texts(self) -> list[str]:
        """The distinct values that are text, tidied for parsing."""
        return [text.rstrip("% ") for text in self._tidy] if self.in_percent else self._tidy

    @cached_property
    def _tidy(self) -> list[str]:
        return list(map(numerals.tidy, self.distinct[self.written]))

    @cached_property
    def in_percent(self) -> bool:
        """Whether every value carries a percent sign, as a spreadsheet exports 80%."""
        signed = (text.endswith("%") for text in self._tidy if text.lower() not in numerals.MISSING)
        return bool(self.written.all()) and next(signed, False) and all(signed)

    @cached_property
    def missing(self) -> NDArray[np.bool_]:
        """Which distinct values stand for "no value"."""
        return self.where_text(lambda text: text.lower() in numerals.MISSING)

    @cached_property
    def marks(self) -> dict[str, str]:
        """The decimal marks that the cells prove, each with an example."""
        return numerals.marks_shown(self.texts)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether there is a number, and nothing else but missing values."""
        numbers = ~self.written | self.where_text(numerals.is_number)
        return bool(numbers.any() and (numbers | self.missing).all())

    def where_text(self, test: Callable[[str], bool]) -> NDArray[np.bool_]:
        """Mark the distinct values that are text and pass `test`."""
        passed = np.zeros(len(self.distinct), dtype=bool)
        passed[self.written] = list(map(test, self.texts))
        return passed

    def first(self, flagged: NDArray[np.bool_]) -> int:
        """Return the first row whose distinct value is flagged."""
        return int(flagged[self.codes].argmax())

    def where(self, row: int) -> Note:
        """Name one of the column's cells for a message."""
        return self._rows.cell(self._source, row, self.name)

    def refuse(self, flagged: NDArray[np.bool_], fault: str) -> None:
        """Raise an error that names the first cell whose distinct value is flagged, if any is."""
        if not flagged.any():
            return
        row, count = self.first(flagged), int(flagged[self.codes].sum())
        text = sheets.cell_text(self.distinct[self.codes[row]])
        others = f" The column has {count:,} such cells." * (count > 1)
        found = shown(text) if text else "an empty cell"
        raise GridriskError(f"{self.where(row)}: {found} {fault}{others}")

    def refuse_formulas(self) -> None:
        """Raise an error if a cell is a workbook's formula with no stored result."""
        self.refuse(
            self.distinct == sheets.UNCALCULATED,
            "is a formula that was never calculated. Open the workbook in a spreadsheet "
            "program and save it.",
        )

    def checked(
        self, values: NDArray[np.float64], kind: str, low: float, high: float, missing: bool
    ) -> NDArray[np.float64]:
        """Check the numbers parsed from the distinct values, and return one for each row.

        `kind` tells the user what a cell should hold, and `missing` allows cells with no value.
        """
        if not np.isfinite(values).all():
            self.refuse_formulas()
            bad = ~np.isfinite(values) & ~self.missing
            self.refuse(bad, f"is not {kind}. Give the value alone, with no unit or note.")
            if not missing:
                self.refuse(self.missing, f"stands where {kind} is needed. Fill it in.")
        self.refuse(values < low, f"is below the least that is possible here, {low:g}.")
        self.refuse(values > high, f"is above the most that is possible here, {high:g}.")
        return values[self.codes]

    def values(self, mark: str) -> NDArray[np.float64]:
        """Parse the distinct values with `mark` for decimals. One that is no number gives NaN."""
        values = np.empty(len(self.distinct))
        values[self.written] = numerals.parse(self.texts, mark)
        values[~self.written] = self.distinct[~self.written]
        return values
