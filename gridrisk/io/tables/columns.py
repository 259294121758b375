"""One column of a table, and what its own cells say about their decimal mark."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridrisk.io.tables import numerals


class Column:
    """Cells held as their distinct values, so that each is parsed once.

    `distinct[codes]` gives the cells back. A value is text, or a number where the file typed it.
    """

    def __init__(self, cells: NDArray[np.object_]) -> None:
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
        """Which distinct values are text that passes `test`."""
        passed = np.zeros(len(self.distinct), dtype=bool)
        passed[self.written] = list(map(test, self.texts))
        return passed

    def first(self, flagged: NDArray[np.bool_]) -> int:
        """The first row whose distinct value is flagged."""
        return int(flagged[self.codes].argmax())

    def values(self, mark: str) -> NDArray[np.float64]:
        """The distinct values as numbers with `mark` for decimals; NaN where one is not."""
        values = np.empty(len(self.distinct))
        values[self.written] = numerals.parse(self.texts, mark)
        values[~self.written] = self.distinct[~self.written]
        return values

    def mark_by_range(self, low: float, high: float) -> str | None:
        """The only decimal mark that keeps the values in range: no longitude is 135123."""
        readings = {mark: self.values(mark) for mark in numerals.OTHER_MARK}
        fits = [mark for mark, read in readings.items() if not ((read < low) | (read > high)).any()]
        return fits[0] if len(fits) == 1 else None

    def has_small_whole_numbers(self) -> bool:
        """Whether it holds bare numbers from 1 to 999 and none longer, as grouped counts do."""
        bare = [len(text.lstrip("0")) for text in self.texts if text.isdigit()]
        return 0 < max(bare, default=0) <= 3
