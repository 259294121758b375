"""Smooth functions of position, computed exactly on a coarse lattice and interpolated between.

A CRS conversion or a geodesic costs about a microsecond, a hundred times the rest of a cell's work.
With nodes 15 km apart, bilinear interpolation misplaces a cell by about 5 m × tan(latitude).
A part of a grid that starts on a node has the same nodes as the whole, and so the same values.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridrisk.grid.geometry import GEOD, Grid, Points, Window, nearest_turn

NODE_SPACING_KM = 15.0
MAX_STRIDE = 64
TORN_STRETCH = 10
RIM_NODES = 3


@dataclass(frozen=True)
class Lattice:
    """A function's values at every `stride`-th corner of a grid's cells.

    `values[k, i, j]` belongs to the corner at row i × stride and column j × stride.
    """

    values: np.ndarray
    stride: int

    def cut(self, window: Window) -> "Lattice":
        """Return the lattice of a window that starts on a node."""
        rows, cols = (
            slice(s.start // self.stride, (s.stop - 1) // self.stride + 2) for s in window.slices
        )
        return Lattice(self.values[:, rows, cols], self.stride)

    def at_centres(self, grid: Grid) -> np.ndarray:
        """Interpolate to the centre of every cell, giving (k, rows, columns)."""
        values = self.values
        for axis, count in ((2, grid.width), (1, grid.height)):
            node, part = np.divmod((np.arange(count) + 0.5) / self.stride, 1)
            before, rise = values.take(node.astype(int), axis), np.diff(values, axis=axis)
            values = rise.take(node.astype(int), axis)
            values *= part if axis == 2 else part[:, None]
            values += before
        return values

    def cell_diagonal(self) -> float:
        """Return the longest diagonal among the quarter of the cells that are nearest the origin.

        Far cells are left out, because they stretch without limit towards the antipode.
        """
        v = self.values
        distance = np.hypot(*v[:, :-1, :-1])
        near = distance <= np.nanquantile(distance, 0.25)
        diagonals = (v[:, 1:, 1:] - v[:, :-1, :-1], v[:, 1:, :-1] - v[:, :-1, 1:])
        return (
            max(float(np.nan_to_num(np.hypot(*d[:, near])).max(initial=0)) for d in diagonals)
            / self.stride
        )

    def torn_cells(self, grid: Grid, turn: float) -> np.ndarray:
        """Mark the cells that cannot be interpolated: those on a projection's seam, rim or pole."""
        v = self.values
        edges = np.array(
            [
                np.diff(v, axis=2)[:, 1:],
                np.diff(v, axis=2)[:, :-1],
                np.diff(v, axis=1)[..., 1:],
                np.diff(v, axis=1)[..., :-1],
            ]
        )
        longest = np.hypot(nearest_turn(edges[:, 0], 0, turn), edges[:, 1]).max(axis=0)
        known = longest[np.isfinite(longest)]
        torn = ~(longest <= TORN_STRETCH * (np.median(known) if known.size else 0))
        return torn.repeat(self.stride, 0).repeat(self.stride, 1)[: grid.height, : grid.width]


def side_km(grid: Grid) -> float:
    """Return roughly a cell's longer side. Unlike `Grid.cell_km`, it is equal for all windows."""
    t, unit = grid.transform, grid.crs.axis_info[0].unit_conversion_factor
    width, height = math.hypot(t.a, t.d) * unit, math.hypot(t.b, t.e) * unit
    if grid.crs.is_geographic:
        return max(width / 2, height) * GEOD.a * (1 - GEOD.es) / 1000
    return max(width, height) / 1000


def stride_of(grid: Grid) -> int:
    """Return the number of cells between two nodes of a grid's lattice."""
    return min(max(int(NODE_SPACING_KM / side_km(grid)), 1), MAX_STRIDE)


def sample(
    grid: Grid,
    function: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, ...]],
    turn: float = 0.0,
) -> Lattice:
    """Evaluate `function(column, row)` on a grid's lattice.

    If `turn` is given, the function's first value repeats with that period, as a longitude does.
    """
    stride = stride_of(grid)

    def nodes(margin: int) -> np.ndarray:
        rows, cols = (np.arange(-margin, -(-n // stride) + 1.0 + margin) for n in grid.shape)
        return np.array(function(*np.meshgrid(cols * stride, rows * stride)), float)

    values = nodes(0)
    if np.isnan(values).any():
        # A small grid on the rim may itself have too few nodes on the Earth to carry on from.
        values = nodes(RIM_NODES)
        for _ in range(2):
            _extend(values, turn)
            _extend(values.swapaxes(1, 2), turn)
        values = np.ascontiguousarray(values[:, RIM_NODES:-RIM_NODES, RIM_NODES:-RIM_NODES])
    return Lattice(values, stride)


def _extend(values: np.ndarray, turn: float) -> None:
    """Extrapolate rows by one node past a pole or the rim of a world map, where a CRS ends."""
    for view in (values, values[..., ::-1]):
        step = view[..., 1:-1] - view[..., :-2]
        step[0] = nearest_turn(step[0], 0, turn)
        np.copyto(view[..., 2:], view[..., 1:-1] + step, where=np.isnan(view[..., 2:]))


def east_north_km(lon: np.ndarray, lat: np.ndarray, lon0: float, lat0: float) -> Points:
    """Return azimuthal equidistant coordinates, true in distance and bearing from (lon0, lat0)."""
    azimuth, _, metres = GEOD.inv(np.full(lon.shape, lon0), np.full(lon.shape, lat0), lon, lat)
    angle = np.radians(azimuth)
    return metres / 1000 * np.sin(angle), metres / 1000 * np.cos(angle)


def offsets_km(grid: Grid, lon: float, lat: float) -> Lattice:
    """Return the lattice of the distances east and north of a point."""
    return sample(grid, lambda col, row: east_north_km(*grid.lonlat(col, row), lon, lat))


def pixels_in(target: Grid, grid: Grid) -> Lattice:
    """Return the lattice of the positions of `grid`'s corners, as (column, row) of `target`."""
    return sample(
        grid, lambda col, row: target.pixels(*grid.xy(col, row), grid.crs), target.columns_per_turn
    )
