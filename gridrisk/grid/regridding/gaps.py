"""Finds the empty cells that lie among a source's inhabited ones."""

import numpy as np

from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Window

# Assumed. A wider gap is more likely ground that the source leaves to another.
REACH_KM = 10.0
_MOST_CELLS = 256


def gaps_in(counts: Cells) -> Cells:
    """Mark with 1 each empty cell with people within reach on all four sides. Others are NaN."""
    reach = int(np.clip(REACH_KM / max(counts.grid.cell_km()), 1, _MOST_CELLS))

    def fetch(w: Window) -> np.ndarray:
        around = Window(w.top - reach, w.bottom + reach, w.left - reach, w.right + reach)
        lived, inner = counts.read(around)[0] > 0, slice(reach, -reach)
        among = _between(lived[:, inner], reach) & _between(lived[inner].T, reach).T
        return np.where(among & ~lived[inner, inner], np.float32(1), np.float32("nan"))[None]

    return Cells(counts.grid, 1, fetch, counts.striped)


def _between(marked: np.ndarray, reach: int) -> np.ndarray:
    """Mark the cells with a marked one both above and below, dropping `reach` rows at each end."""
    sums = np.pad(np.cumsum(marked, axis=0, dtype=np.int32), ((1, 0), (0, 0)))
    any_from = sums[reach:] > sums[:-reach]
    return np.asarray(any_from[: -reach - 1] & any_from[reach + 1 :])
