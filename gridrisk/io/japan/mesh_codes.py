"""Reading a column of Japanese mesh codes (JIS X 0410), of any size and on either datum."""

import unicodedata
from dataclasses import dataclass

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Grid
from gridrisk.grid.meshes import jis
from gridrisk.grid.regridding.counts import ListedCounts
from gridrisk.io.files.text import shown
from gridrisk.io.tables.table import Table


@dataclass(frozen=True)
class Meshes:
    """The cell of `grid` in which each row of a table lies, and the code written for it."""

    grid: Grid
    rows: np.ndarray
    cols: np.ndarray
    numbers: np.ndarray
    standard: bool = True

    @property
    def codes(self) -> np.ndarray | None:
        """The codes, if they are of 1 km to 125 m on today's datum and so nest by their digits."""
        return self.numbers if self.standard else None

    def cells(self, values: np.ndarray) -> Cells:
        """Put values of (band, row) on the meshes, leaving out the rows that are NaN."""
        known = ~np.isnan(values[0])
        return Cells.of_list(values[:, known], self.grid, self.rows[known], self.cols[known])

    def counts(self, values: np.ndarray) -> ListedCounts:
        """Put a count for each row on the meshes, leaving out the rows that are NaN."""
        known = ~np.isnan(values)
        return ListedCounts.of(values[known], self.grid, self.rows[known], self.cols[known])


def read_meshes(table: Table, column: str, notes: Notes) -> Meshes:
    """Locate the mesh of each row. The notes name any kind of mesh but the standard ones."""
    try:
        codes = table.mesh_codes(column)
    except GridriskError:
        if found := _other_meshes(table, column, notes):
            return found
        raise
    return Meshes(*jis.locate(codes), codes)


def _other_meshes(table: Table, column: str, notes: Notes) -> Meshes | None:
    """Read codes of the other sizes or of the old Tokyo datum, or return None."""
    texts = [unicodedata.normalize("NFKC", text).upper() for text in table.texts(column)]
    digits = [text.removesuffix("N").removesuffix(".0").replace("-", "") for text in texts]
    whole = [text.isascii() and text.isdigit() and len(text) < 12 for text in digits]
    if not all(whole):
        if whole[0] and texts[0].endswith("N"):  # the table's own message would blame the N
            row = whole.index(False)
            raise GridriskError(
                f"{table.where(row, column)}: {shown(texts[row])} is not a mesh code."
            )
        return None
    codes, old = np.array(digits, np.int64), np.array([text.endswith("N") for text in texts])
    if (metres := jis.size_of(codes)) is None:
        return None
    file, on_tokyo = table.path.name, bool(old[0])
    if (old != on_tokyo).any():
        raise GridriskError(
            f"{table.where(int((old != on_tokyo).argmax()), column)}: only some of the mesh codes "
            "end in N, which marks the old Tokyo datum. Keep each datum in a file of its own."
        )
    if on_tokyo:
        notes.assume("layers.tokyo_datum", file=file)
    if metres == 100:
        notes.warn("layers.meshes_of_100_m", file=file)
    elif metres > 1000:
        notes.assume("layers.coarse_meshes", file=file, km=metres // 1000)
    crs = jis.TOKYO if on_tokyo else jis.JGD2011
    standard = metres in jis.CELL_DEGREES and not on_tokyo
    return Meshes(*jis.locate(codes, metres, crs), codes, standard)
