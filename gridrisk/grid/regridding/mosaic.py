"""Puts tiles whose cells lie on the same lines together on one grid, without resampling."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Grid, Window

# Text grids round their cell size, so a tile may lie this part of a cell off its place.
ROUNDING = 0.01


def place_on(base: Grid, tile: Grid, middle: float | None = None) -> Window | None:
    """Return where a tile lies on `base`, as `Grid.window_of` does, allowing for rounding."""
    return base.window_of(tile, base.width / 2 if middle is None else middle, ROUNDING)


def common(one: Window, other: Window) -> Window | None:
    """Return the cells that are in both windows, or None if there are none."""
    top, bottom = max(one.top, other.top), min(one.bottom, other.bottom)
    left, right = max(one.left, other.left), min(one.right, other.right)
    return Window(top, bottom, left, right) if top < bottom and left < right else None


def relative(window: Window, origin: Window) -> Window:
    """Return a window with its rows and columns counted from the corner of `origin`."""
    top, left = origin.top, origin.left
    return Window(window.top - top, window.bottom - top, window.left - left, window.right - left)


def mosaics(tiles: Sequence[Cells], middle_x: float) -> list[Cells]:
    """Make one mosaic of each set of tiles whose cells coincide. Values in a shared cell are added.

    `middle_x` is the longitude in degrees around which the tiles are laid out.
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
