"""Tiles whose cells lie on the same lines, put together on one grid without resampling."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Grid, Window, nearest_turn, same_crs

# Text grids round their cell size, so a tile may lie this part of a cell off its place.
ROUNDING = 0.01


def place_on(base: Grid, tile: Grid, middle: float | None = None) -> Window | None:
    """Where `tile` lies on `base` or its continuation, if their cells coincide.

    In longitude and latitude, it is the place nearest to the column `middle`.
    """
    if not same_crs(base.crs, tile.crs):
        return None
    cols, rows = np.array([0, tile.width, 0]), np.array([0, 0, tile.height])
    col, row = base.pixels_of_own(*tile.xy(cols, rows))
    centre, near = col[0] + tile.width / 2, base.width / 2 if middle is None else middle
    col = col + nearest_turn(centre, near, base.columns_per_turn) - centre
    left, top = round(col[0]), round(row[0])
    if max(np.abs(col - cols - left).max(), np.abs(row - rows - top).max()) > ROUNDING:
        return None
    return Window(top, top + tile.height, left, left + tile.width)


def common(one: Window, other: Window) -> Window | None:
    """The cells that are in both windows, if there are any."""
    top, bottom = max(one.top, other.top), min(one.bottom, other.bottom)
    left, right = max(one.left, other.left), min(one.right, other.right)
    return Window(top, bottom, left, right) if top < bottom and left < right else None


def relative(window: Window, origin: Window) -> Window:
    """`window`, counted from the corner of `origin`."""
    top, left = origin.top, origin.left
    return Window(window.top - top, window.bottom - top, window.left - left, window.right - left)


def mosaics(tiles: Sequence[Cells], middle_x: float) -> list[Cells]:
    """One mosaic for each set of tiles whose cells coincide. Tiles that share a cell are added.

    `middle_x` is the longitude in degrees around which tiles are laid out.
    """
    sets: list[list[tuple[Cells, Window]]] = []
    for tile in tiles:
        for placed in sets:
            base = placed[0][0].grid
            middle = _column_at(base, middle_x)
            if window := place_on(base, tile.grid, middle):
                placed.append((tile, window))
                break
        else:
            own = place_on(tile.grid, tile.grid, _column_at(tile.grid, middle_x))
            sets.append([(tile, own or tile.grid.whole)])
    return [_mosaic(placed) if len(placed) > 1 else placed[0][0] for placed in sets]


def _column_at(grid: Grid, lon: float) -> float:
    turn = grid.columns_per_turn
    return lon / 360 * turn - grid.transform.c / grid.transform.a if turn else 0.0


def _mosaic(placed: list[tuple[Cells, Window]]) -> Cells:
    first, windows = placed[0][0], [window for _, window in placed]
    box = Window(
        min(w.top for w in windows),
        max(w.bottom for w in windows),
        min(w.left for w in windows),
        max(w.right for w in windows),
    )
    tiles = [(tile, relative(window, box)) for tile, window in placed]

    def fetch(window: Window) -> np.ndarray:
        block = np.full((first.bands, *window.shape), np.nan, np.float32)
        for tile, place in tiles:
            if shared := common(window, place):
                values = tile.fetch(relative(shared, place))
                part = block[:, *relative(shared, window).slices]
                np.add(values, part, out=values, where=~np.isnan(part))
                np.copyto(part, values, where=~np.isnan(values))
        return block

    striped = all(tile.striped for tile, _ in tiles)
    return replace(first, grid=first.grid.cut(box), fetch=fetch, striped=striped)
