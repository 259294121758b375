"""The meshes of a study, held as a list of a grid's cells so that scattered ones cost no more."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrisk.grid.areas import cell_areas_km2
from gridrisk.grid.geometry import Grid, Points, Window
from gridrisk.grid.lattice import stride_of
from gridrisk.grid.meshes import jis

# About the largest part of a grid that is laid out at once.
WINDOW_CELLS = 1 << 18


@dataclass(frozen=True)
class MeshSet:
    """Some cells of a grid. Their `ids` are JIS X 0410 codes or, if projected, their corners.

    On a projected grid an id is text made from the south-west corner, such as "E500N1500".
    """

    grid: Grid
    rows: np.ndarray
    cols: np.ndarray
    ids: np.ndarray

    @classmethod
    def of_codes(cls, codes: np.ndarray) -> "MeshSet":
        return cls(*jis.locate(codes), codes)

    @classmethod
    def of_cells(cls, grid: Grid, rows: np.ndarray, cols: np.ndarray) -> "MeshSet":
        corners = zip(*grid.xy(cols, rows + 1), strict=True)
        return cls(grid, rows, cols, np.array([f"E{x:.0f}N{y:.0f}" for x, y in corners], object))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def on_jis(self) -> bool:
        return self.ids.dtype.kind == "i"

    @cached_property
    def centres(self) -> Points:
        """The longitudes and latitudes of the meshes' centres."""
        return self.grid.lonlat(self.cols + 0.5, self.rows + 0.5)

    @cached_property
    def areas_m2(self) -> np.ndarray:
        if self.grid.columns_per_turn:
            return cell_areas_km2(self.grid)[self.rows, 0] * 1e6
        return self.pick(cell_areas_km2) * 1e6

    @property
    def standard_meshes(self) -> float:
        """The area of one mesh in 500 m meshes, for tables that count by the 500 m mesh."""
        if self.on_jis:
            return (int(jis.cell_metres(self.ids[0])) / 500) ** 2
        width, height = self.grid.cell_km()
        return width * height / 0.25

    def pick(self, layer_on: Callable[[Grid], np.ndarray]) -> np.ndarray:
        """Return a layer's value in each mesh. `layer_on` is called only for tiles with meshes."""
        values = np.empty(len(self))
        for tile in self.grid.whole.tiles(WINDOW_CELLS, stride_of(self.grid)):
            if len(some := self.within(tile)):
                layer = np.broadcast_to(layer_on(self.grid.cut(tile)), tile.shape)
                values[some] = layer[self.places(some, tile)]
        return values

    def within(self, window: Window) -> np.ndarray:
        """Return the indices of the meshes in a window of the grid, in row order."""
        keys, order = self._sorted
        starts = np.arange(window.top, window.bottom) * self.grid.width
        first, last = (np.searchsorted(keys, starts + col) for col in (window.left, window.right))
        counts = last - first
        return order[np.arange(counts.sum()) + np.repeat(last - np.cumsum(counts), counts)]

    def around(self, some: np.ndarray, margin: int) -> Window:
        """Return the window around some meshes, with a margin of cells that stops at the edge."""
        rows, cols = self.rows[some], self.cols[some]
        box = Window(int(rows.min()), int(rows.max()) + 1, int(cols.min()), int(cols.max()) + 1)
        return widened(box, margin, self.grid)

    def places(self, some: np.ndarray, window: Window) -> Points:
        """Return the rows and columns of some meshes, counted from a window's corner."""
        return self.rows[some] - window.top, self.cols[some] - window.left

    def at(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """Return the index of the mesh at each of these cells, or −1 where there is none."""
        keys, order = self._sorted
        wanted = rows.astype(np.int64) * self.grid.width + cols
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[place] == wanted, order[place], -1)

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        keys = self.rows * self.grid.width + self.cols
        order = np.argsort(keys)
        return keys[order], order


def widened(window: Window, margin: int, grid: Grid) -> Window:
    return Window(
        max(window.top - margin, 0),
        min(window.bottom + margin, grid.height),
        max(window.left - margin, 0),
        min(window.right + margin, grid.width),
    )
