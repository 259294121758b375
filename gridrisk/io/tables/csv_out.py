"""The one writer of CSV, for people who open it in Excel."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_ROWS_AT_ONCE = 10_000
# Japanese Excel also takes the full-width signs for the start of a formula.
_FORMULA = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_csv(columns: Mapping[str, ArrayLike], path: Path) -> None:
    """Write a table as UTF-8 with a byte-order mark, without which Excel misreads the text.

    An unknown value is an empty cell. Text that would run as a formula gets a leading apostrophe.
    """
    write_csv_parts([columns], path)


def write_csv_parts(parts: Iterable[Mapping[str, ArrayLike]], path: Path) -> None:
    """Write a table that comes some rows at a time, as `write_csv` does."""
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        for number, columns in enumerate(parts):
            if not number:
                file.write(",".join(map(_text, columns)) + "\r\n")
            arrays = [np.asarray(column) for column in columns.values()]
            for start in range(0, len(arrays[0]), _ROWS_AT_ONCE):
                cells = [_cells(array[start : start + _ROWS_AT_ONCE]) for array in arrays]
                file.write("\r\n".join(map(",".join, zip(*cells, strict=True))) + "\r\n")


def original_text(cell: str) -> str:
    """Return the text of a cell that `write_csv` wrote, less the apostrophe before a formula."""
    return cell[1:] if cell.startswith("'") and cell[1:].lstrip().startswith(_FORMULA) else cell


def _cells(values: np.ndarray) -> list[str]:
    """Format a column. Formatting each distinct value once is several times as fast as pandas."""
    codes, distinct = pd.factorize(values)
    # Fifteen digits are all that Excel keeps.
    write = "{:.15g}".format if values.dtype.kind in "iuf" else _text
    return np.array([*map(write, distinct.tolist()), ""], object)[codes].tolist()


def _text(value: object) -> str:
    text = str(value)
    if text.lstrip().startswith(_FORMULA):
        text = "'" + text
    # A semicolon or a tab parts the cells in some countries' Excel.
    if any(mark in text for mark in ',;"\t\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text
