"""Conserving regrid between any two grids.

Each source cell becomes a quadrilateral on the target grid, and what it holds is shared among the
target cells by the exact area of overlap. The shares of a cell add up to one, so totals are kept.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from gridrisk.core.jit import kernel
from gridrisk.grid import lattice
from gridrisk.grid.geometry import Grid, on_map, same_crs

# Longer edges curve enough in another CRS to misplace people by more than about 15 m.
STRAIGHT_EDGE_KM = 25.0

# Places within a cell, as fractions of it down and across.
Offsets = Sequence[tuple[float, float]]
_CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))


class Regridder:
    """Accumulates counts on `target` from any number of source grids or strips.

    With `as_mean`, each value is weighted by the fraction of the target cell that its own cell
    covers.
    """

    def __init__(self, target: Grid, bands: int, as_mean: bool = False) -> None:
        self.target, self.as_mean = target, as_mean
        self.sums = np.zeros((bands, *target.shape))
        self.touched = np.zeros(target.shape, np.bool_)

    def add(self, counts: np.ndarray, source: Grid) -> None:
        """Spread counts (band, row, column). A cell whose first band is NaN is skipped."""
        factor = math.ceil(lattice.side_km(source) / STRAIGHT_EDGE_KM)
        if factor > 1 and not same_crs(source.crs, self.target.crs):
            counts = counts.repeat(factor, 1).repeat(factor, 2) / (1 if self.as_mean else factor**2)
            source = source.refined(factor)
        corners = lattice.pixels_in(self.target, source)
        torn = corners.torn_cells(source, self.target.columns_per_turn)
        if not self.as_mean and not same_crs(source.crs, self.target.crs):
            torn = torn | _on_rim(source, counts[0] > 0)
        if torn.any():
            torn = torn & ~np.isnan(counts[0])
            rows, cols = np.nonzero(torn)
            self._scatter(counts[:, torn], rows, cols, source)
            counts = np.where(torn, np.nan, counts)
        _spread(
            np.ascontiguousarray(counts, np.float32),
            corners.values,
            corners.stride,
            self.target.columns_per_turn,
            self.as_mean,
            self.sums,
            self.touched,
        )

    def _scatter(
        self, counts: np.ndarray, rows: np.ndarray, cols: np.ndarray, source: Grid
    ) -> None:
        """Move the cells that a projection tears apart, as many points that are placed exactly."""
        ratio = math.prod(source.cell_km()) / math.prod(self.target.cell_km())
        side = int(np.clip(4 * lattice.side_km(source) / lattice.side_km(self.target), 8, 32))
        steps = (np.arange(side) + 0.5) / side
        offsets = list(itertools.product(steps, steps))
        if self.as_mean:
            self._drop(counts * ratio / side**2, rows, cols, offsets, source)
            return
        # The people of a cell on the rim of a world map live in the part of it that is on Earth.
        shown = np.full(len(rows), side**2)
        cut = (counts[0] > 0) & (_on_map(source, rows, cols, _CORNERS) < len(_CORNERS))
        shown[cut] = _on_map(source, rows[cut], cols[cut], offsets)
        self._drop(counts / np.maximum(shown, 1), rows, cols, offsets, source)
        rows, cols, counts = rows[shown == 0], cols[shown == 0], counts[:, shown == 0]
        corners = np.maximum(_on_map(source, rows, cols, _CORNERS), 1)
        self._drop(counts / corners, rows, cols, _CORNERS, source)

    def _drop(
        self, part: np.ndarray, rows: np.ndarray, cols: np.ndarray, offsets: Offsets, source: Grid
    ) -> None:
        """Add `part` (band, cell) at each of these places within the source's cells."""
        for down, across in offsets if len(rows) else ():
            cells, inside = self.target.cells(*source.xy(cols + across, rows + down), source.crs)
            self.touched[cells] = True
            for sums, values in zip(self.sums, part, strict=True):
                np.add.at(sums, cells, values[inside])


def _on_map(grid: Grid, rows: np.ndarray, cols: np.ndarray, offsets: Offsets) -> np.ndarray:
    """Count how many of these places within each cell are on the Earth."""
    found = np.zeros(len(rows), int)
    for down, across in offsets if len(rows) else ():
        found += on_map(*grid.xy(cols + across, rows + down), grid.crs)
    return found


def _around(cells: int) -> Offsets:
    """Return the corners of a square of cells, moved outward by one cell."""
    return [(down, across) for down in (-1, cells + 1) for across in (-1, cells + 1)]


def _on_rim(grid: Grid, inhabited: np.ndarray) -> np.ndarray:
    """Mark the inhabited cells that the rim of a world map cuts or passes within a cell of."""
    near = np.zeros(grid.shape, bool)
    whole = grid.xy([-1, grid.width + 1] * 2, [-1, -1, grid.height + 1, grid.height + 1])
    if not grid.crs.is_projected or on_map(*whole, grid.crs).all():
        return near
    stride = lattice.stride_of(grid)
    rows, cols = (np.arange(0, count, stride) for count in grid.shape)
    rows, cols = (block.ravel() for block in np.meshgrid(rows, cols, indexing="ij"))
    around = _around(stride)
    blocks = (_on_map(grid, rows, cols, around) < 4).reshape(-1, -(-grid.width // stride))
    doubtful = blocks.repeat(stride, 0).repeat(stride, 1)[: grid.height, : grid.width] & inhabited
    rows, cols = np.nonzero(doubtful)
    near[doubtful] = _on_map(grid, rows, cols, _around(1)) < 4
    return near


@kernel
def _spread(
    counts: np.ndarray,
    nodes: np.ndarray,
    stride: int,
    turn: float,
    as_mean: bool,
    sums: np.ndarray,
    touched: np.ndarray,
) -> None:
    """Add each source cell's counts to the target cells, in proportion to the area of overlap."""
    bands, height, width = counts.shape
    _, rows, cols = sums.shape
    x, y = np.empty(4), np.empty(4)
    for i in range(height):
        for j in range(width):
            if np.isnan(counts[0, i, j]):
                continue
            _corners(nodes, stride, turn, i, j, x, y)
            area = ((x[2] - x[0]) * (y[3] - y[1]) - (x[3] - x[1]) * (y[2] - y[0])) / 2
            if area == 0:
                continue
            south, north = max(y[0], y[1], y[2], y[3]), min(y[0], y[1], y[2], y[3])
            west, east = min(x[0], x[1], x[2], x[3]), max(x[0], x[1], x[2], x[3])
            # A geographic target may hold the cell, or a part of it, one turn away.
            for lap in range(-1 if turn else 0, 2 if turn else 1):
                shift = lap * turn
                if east + shift <= 0 or west + shift >= cols or south <= 0 or north >= rows:
                    continue
                top, bottom = math.floor(north), math.ceil(south)
                left, right = math.floor(west + shift), math.ceil(east + shift)
                whole = bottom - top == 1 and right - left == 1
                for row in range(max(top, 0), min(bottom, rows)):
                    for col in range(max(left, 0), min(right, cols)):
                        share = 1.0 if whole else _overlap(x, y, col - shift, row) / area
                        if share > 1e-13:
                            touched[row, col] = True
                            share *= abs(area) if as_mean else 1.0
                            for band in range(bands):
                                sums[band, row, col] += share * counts[band, i, j]


@kernel
def _corners(
    nodes: np.ndarray, stride: int, turn: float, i: int, j: int, x: np.ndarray, y: np.ndarray
) -> None:
    """Fill x and y with the corners of cell (i, j) in target pixels, in order around it."""
    a, b = i // stride, j // stride
    for axis in range(2):
        origin = nodes[axis, a, b]
        right = nodes[axis, a, b + 1] - origin
        down = nodes[axis, a + 1, b] - origin
        across = nodes[axis, a + 1, b + 1] - origin
        if axis == 0 and turn:
            right -= turn * np.rint(right / turn)
            down -= turn * np.rint(down / turn)
            across -= turn * np.rint(across / turn)
        for k in range(4):
            u = (j - b * stride + (k == 1 or k == 2)) / stride
            v = (i - a * stride + (k >= 2)) / stride
            value = origin + u * right + v * down + u * v * (across - right - down)
            # Edges that coincide but for rounding must not leak slivers into the next cell.
            if abs(value - np.rint(value)) < 1e-7:
                value = np.rint(value)
            if axis == 0:
                x[k] = value
            else:
                y[k] = value


@kernel
def _overlap(x: np.ndarray, y: np.ndarray, col: float, row: float) -> float:
    """Return the signed area of a quadrilateral inside a unit cell, as −∮ clamp(y, 0, 1) dx."""
    area = 0.0
    for k in range(4):
        x0, y0, x1, y1 = x[k - 1] - col, y[k - 1] - row, x[k] - col, y[k] - row
        start, end = min(max(x0, 0.0), 1.0), min(max(x1, 0.0), 1.0)
        if start == end:
            continue
        slope = (y1 - y0) / (x1 - x0)
        one, other = y0 + slope * (start - x0), y0 + slope * (end - x0)
        low, high = min(one, other), max(one, other)
        inner_low, inner_high = min(max(low, 0.0), 1.0), min(max(high, 0.0), 1.0)
        mean = (inner_low + inner_high) / 2
        if inner_low < inner_high:
            above = max(high - 1.0, 0.0)
            mean = ((inner_high - inner_low) * mean + above) / (high - low)
        area -= (end - start) * mean
    return area
