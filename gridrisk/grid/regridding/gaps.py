"""The empty cells that lie among a source's inhabited ones."""

import numpy as np

from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Window

# Assumed. A wider gap is more likely ground that the source leaves to another.
REACH_KM = 10.0
_MOST_CELLS = 256


def gaps_in(counts: Cells) -> Cells:
    """1 in each cell with nobody that has people within reach on all four sides; else NaN."""
    reach = int(np.clip(REACH_KM / max(counts.grid.cell_km()), 1, _MOST_CELLS))

    def fetch(w: Window) -> np.ndarray:
        around = Window(w.top - reach, w.bottom + reach, w.left - reach, w.right + reach)
        lived, inner = counts.read(around)[0] > 0, slice(reach, -reach)
        among = _between(lived[:, inner], reach) & _between(lived[inner].T, reach).T
        return np.where(among & ~lived[inner, inner], np.float32(1), np.float32("nan"))[None]

    return Cells(counts.grid, 1, fetch, counts.striped)


def _between(marked: np.ndarray, reach: int) -> np.ndarray:
    """Whether each cell, but for `reach` rows at each end, has a marked one above and below it."""
    sums = np.pad(np.cumsum(marked, axis=0, dtype=np.int32), ((1, 0), (0, 0)))
    any_from = sums[reach:] > sums[:-reach]
    return np.asarray(any_from[: -reach - 1] & any_from[reach + 1 :])
