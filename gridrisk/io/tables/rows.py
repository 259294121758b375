"""How messages name a row: by its number in a file, or by its index label in a frame."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridrisk.core.note import Note

RowWord = Literal["row", "feature", "earthquake", "town", "layer"]
_CODES = {
    "row": "tables.row",
    "feature": "tables.feature",
    "earthquake": "tables.earthquake",
    "town": "tables.town",
    "layer": "tables.layer",
}


@dataclass(frozen=True)
class RowNames:
    """The names of a table's rows.

    `numbers` count from 1. If the rows are those of a caller's frame, `index` is that frame's
    index, and number 0 stands for its column labels.
    """

    numbers: NDArray[np.intp]
    word: RowWord = "row"
    index: pd.Index | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    def name(self, row: int) -> Note:
        """Name one row so that the user can find it, as "row 12" or "row .loc['Naka']"."""
        number = int(self.numbers[row])
        if self.index is None:
            return Note(_CODES[self.word], number=number)
        if not number:
            return Note("frames.labels")
        label = self.index[number - 1 : number].tolist()[0]
        if self.index.is_unique and pd.notna(label):
            return Note("frames.row_by_label", label=repr(label))
        return Note("frames.row_by_position", position=number - 1)

    def cell(self, source: str, row: int, column: str) -> Note:
        """Name a cell by its file, its row and its column."""
        return Note("tables.cell", source=source, row=self.name(row), column=column)

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Self:
        """Return the names of some of the rows."""
        return replace(self, numbers=self.numbers[rows])
