"""A physical quantity as a column: the names that it goes by, its unit and its range."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridrisk.core import units
from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.io.tables.table import Table


@dataclass(frozen=True)
class Measure:
    """The first of `names` is gridrisk's own. `other_unit` is the likeliest wrong one.

    The first `sure` names leave no doubt that the column was meant for gridrisk.
    """

    names: tuple[str, ...]
    low: float = 0.0
    high: float = 1e9
    unit: str = ""
    other_unit: str = ""
    sure: int = 1

    def is_sure(self, table: Table, column: str) -> bool:
        """Tell whether a fault in the column should stop a run that could do without it."""
        own = map(fold, (column, table.labels.get(column, "")))
        return not {fold(name) for name in self.names[: self.sure]}.isdisjoint(own)

    def find_optional(self, table: Table, notes: Notes) -> str | None:
        """Find the column as `find` does, but take none if several go by its other names."""
        try:
            return self.find(table)
        except GridriskError as error:
            if any(self.is_sure(table, column) for column in table.columns):
                raise
            set_aside(table.path, None, self.names[0], error, notes)
            return None

    def find(self, table: Table) -> str | None:
        """Find the quantity's column, passing over one of words, as a `density` of "loose"."""
        column = table.find(*self.names)
        if not column or fold(column) == fold(self.names[0]) or table.is_numeric(column):
            return column
        texts = set(table.peek(column)) - {""}
        words = all(not text[0].isdigit() and text[0] not in "<≤≦＜" for text in texts)
        return None if texts and words and texts != {"NP"} else column

    def numbers(self, table: Table, column: str, missing: bool = True) -> np.ndarray:
        """Read the column in `unit`, converting it from any other that the table states."""
        unit = self.unit or None
        try:
            return table.numbers(column, low=self.low, high=self.high, missing=missing, unit=unit)
        except GridriskError as error:
            if not self.other_unit or units.factor(table.unit(column) or self.unit, self.unit) != 1:
                raise
            # This raises again unless the range was the only fault.
            table.numbers(column, low=0, missing=missing, unit=unit)
            bare = units.named_in(self.names[0])[0]
            raise GridriskError(
                f"{error} It was read in {self.unit}. State any other unit in the header, as in "
                f"'{bare} ({self.other_unit})'."
            ) from error

    def optional(self, table: Table, notes: Notes) -> np.ndarray:
        """Read a column that may be absent or have empty cells, which give NaN."""
        column = self.find_optional(table, notes)
        try:
            if column:
                values = self.numbers(table, column)
                tell_of_columns(table.path, {self.names[0]: column}, notes)
                return values
        except GridriskError as error:
            if self.is_sure(table, str(column)):
                raise
            set_aside(table.path, column, self.names[0], error, notes)
        return np.full(len(table), math.nan)


def set_aside(path: Path | str, column: str | None, name: str, cause: object, notes: Notes) -> None:
    """Warn that a column which seemed to hold the optional `name` cannot be read, and is unused."""
    notes.warn("tables.set_aside", name=name, cause=cause if isinstance(cause, str) else str(cause))
    notes.track_columns(Path(path), read=[column or ""])


def tell_of_columns(path: Path | str, columns: Mapping[str, str | None], notes: Notes) -> None:
    """State which column or band was taken for each quantity, where it has another name."""
    guessed = [
        f"'{column}' = {name}"
        for name, column in columns.items()
        if column and fold(column) != fold(name)
    ]
    if guessed:
        file = (path if isinstance(path, Path) else Path(path)).name
        notes.assume("tables.matched_names", file=file, pairs=guessed)
