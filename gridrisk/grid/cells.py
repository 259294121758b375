"""A raster whose values are fetched one window at a time."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from affine import Affine

from gridrisk.core import limits
from gridrisk.grid.geometry import WGS84, Grid, Window, reproject
from gridrisk.grid.lattice import stride_of
from gridrisk.grid.region import Region

PIECE_VALUES = 1 << 22


@dataclass(frozen=True)
class Cells:
    """A raster that is read on demand.

    `fetch` returns a window inside the grid as float32 (band, row, column), with NaN where the
    value is unknown. A `striped` raster is stored in whole rows, so a narrow window costs as much
    to read as a wide one.
    """

    grid: Grid
    bands: int
    fetch: Callable[[Window], np.ndarray]
    striped: bool = False

    @classmethod
    def of_array(cls, values: np.ndarray, grid: Grid) -> "Cells":
        def fetch(w: Window) -> np.ndarray:
            return np.array(values[:, w.top : w.bottom, w.left : w.right], np.float32)

        return cls(grid, len(values), fetch)

    @classmethod
    def of_list(cls, values: np.ndarray, grid: Grid, rows: np.ndarray, cols: np.ndarray) -> "Cells":
        """Make a raster from the values (band, n) of n listed cells. The others are unknown."""

        def fetch(w: Window) -> np.ndarray:
            block = np.full((len(values), *w.shape), np.nan, np.float32)
            inside = (rows >= w.top) & (rows < w.bottom) & (cols >= w.left) & (cols < w.right)
            block[:, rows[inside] - w.top, cols[inside] - w.left] = values[:, inside]
            return block

        return cls(grid, len(values), fetch)

    def read(self, window: Window) -> np.ndarray:
        """Read any window. It is NaN off the grid, and wraps if the grid circles the Earth."""
        grid, turn = self.grid, self.grid.columns_per_turn
        top, bottom = max(window.top, 0), min(window.bottom, grid.height)
        if window == Window(top, bottom, max(window.left, 0), min(window.right, grid.width)):
            return self.fetch(window)
        block = np.full((self.bands, *window.shape), np.nan, np.float32)
        for shift in {-round(turn), 0, round(turn)} if self.grid.wraps else {0}:
            left, right = max(window.left + shift, 0), min(window.right + shift, grid.width)
            if top < bottom and left < right:
                rows = slice(top - window.top, bottom - window.top)
                cols = slice(left - shift - window.left, right - shift - window.left)
                block[:, rows, cols] = self.fetch(Window(top, bottom, left, right))
        return block

    def cut(self, window: Window) -> "Cells":
        top, left = window.top, window.left

        def fetch(w: Window) -> np.ndarray:
            return self.read(Window(w.top + top, w.bottom + top, w.left + left, w.right + left))

        return replace(self, grid=self.grid.cut(window), fetch=fetch)

    def pieces(self, near: Grid | None = None) -> Iterator[tuple[np.ndarray, Grid]]:
        """Yield all the values, or those that may lie on another grid, a few million at a time.

        Each piece starts on a node of the lattice, so a cell is regridded in the same way whichever
        piece holds it.
        """
        step = stride_of(self.grid)
        windows = [self.grid.whole] if near is None else self._under(near, step)
        limits.check_cells_read(sum(math.prod(w.shape) for w in windows))
        for window in windows:
            for piece in window.tiles(PIECE_VALUES // self.bands, step, self.striped):
                yield self.fetch(piece), self.grid.cut(piece)

    def _under(self, other: Grid, step: int) -> list[Window]:
        """Return separate windows that cover another grid, with a margin of at least one cell."""
        grid, region = self.grid, Region.of_grid(other)
        if (
            other.crs.is_projected
            and np.isnan(reproject(region.x, region.y, other.crs, WGS84)).any()
        ):
            return [grid.whole]  # past the rim of a world map, an outline says little
        if not (window := region.window(grid)):
            return []

        def widened(start: int, stop: int, size: int) -> tuple[int, int]:
            return max((start - 1) // step * step, 0), min((stop // step + 1) * step, size)

        rows = widened(window.top, window.bottom, grid.height)
        turn = round(grid.columns_per_turn) if grid.wraps else 0
        shifted = (widened(window.left + s, window.right + s, grid.width) for s in {-turn, 0, turn})
        spans = sorted(span for span in shifted if span[0] < span[1])
        if any(one[1] > after[0] for one, after in itertools.pairwise(spans)):
            spans = [(0, grid.width)]
        return [Window(*rows, *span) for span in spans]

    def mapped(self, bands: int, function: Callable[[np.ndarray, Grid], np.ndarray]) -> "Cells":
        """Apply `function(block, the block's grid)` on reading. It may alter the block."""

        def fetch(window: Window) -> np.ndarray:
            block = function(self.fetch(window), self.grid.cut(window))
            return block.astype(np.float32, copy=False)

        return replace(self, bands=bands, fetch=fetch)

    def north_up(self) -> "Cells":
        """Return the same raster with rows from north to south and columns from west to east."""
        grid, t = self.grid, self.grid.transform
        flip_rows, flip_cols = t.e > 0, t.a < 0
        if grid.rotated or not (flip_rows or flip_cols):
            return self

        def fetch(w: Window) -> np.ndarray:
            rows = (grid.height - w.bottom, grid.height - w.top) if flip_rows else (w.top, w.bottom)
            cols = (grid.width - w.right, grid.width - w.left) if flip_cols else (w.left, w.right)
            block = self.fetch(Window(*rows, *cols))
            return block[:, :: -1 if flip_rows else 1, :: -1 if flip_cols else 1].copy()

        x, y = grid.xy(grid.width * flip_cols, grid.height * flip_rows)
        upright = Affine(abs(t.a), 0, float(x), 0, -abs(t.e), float(y))
        return replace(self, grid=Grid(grid.crs, upright, *grid.shape), fetch=fetch)
