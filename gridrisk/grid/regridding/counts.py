"""Counts of people as their source gives them: cells, polygons, points or an even density."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from pyproj import CRS

from gridrisk.grid.areas import cell_areas_km2
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Grid, Window, full_turn, nearest_turn
from gridrisk.grid.region import Region, middle_longitude
from gridrisk.grid.zonal.polygons import Polygons

Pieces = Iterator[tuple[np.ndarray, Grid]]
Covered = tuple[int, np.ndarray, np.ndarray, np.ndarray]  # feature, rows, columns, km²


class Counts(Protocol):
    """An extensive quantity, such as people, whose total must be conserved when it is regridded."""

    @property
    def grid(self) -> Grid | None:
        """The source's own grid, if it has one."""

    @property
    def region(self) -> Region: ...

    def within(self, region: Region) -> "Counts | None":
        """Clip to the box around a region. Returns itself if all is inside, and None if none is."""

    def pieces(self, grid: Grid, window: Window | None = None) -> Pieces:
        """Yield the counts as (1, row, column) arrays on the source's own grid, or else on `grid`.

        If a window of `grid` is given, counts that lie far from it are left out.
        """

    def total(self) -> float: ...


@dataclass(frozen=True)
class CellCounts:
    cells: Cells

    @property
    def grid(self) -> Grid:
        return self.cells.grid

    @property
    def region(self) -> Region:
        return Region.of_grid(self.grid)

    def within(self, region: Region) -> "CellCounts | None":
        window = region.window(self.grid)
        if window is None:
            return None
        return self if window == self.grid.whole else CellCounts(self.cells.cut(window))

    def pieces(self, grid: Grid, window: Window | None = None) -> Pieces:
        return self.cells.pieces(grid.cut(window) if window and window != grid.whole else None)

    def total(self) -> float:
        return sum(known_sum(piece) for piece, _ in self.cells.pieces())


@dataclass(frozen=True)
class ListedCounts(CellCounts):
    """Counts in listed cells, as in a mesh table.

    Within `surveyed`, a cell that is not listed is known to be empty.
    """

    people: np.ndarray
    rows: np.ndarray
    cols: np.ndarray
    surveyed: Polygons | None = None

    @classmethod
    def of(cls, people: np.ndarray, grid: Grid, rows: np.ndarray, cols: np.ndarray) -> Self:
        return cls(Cells.of_list(people[None], grid, rows, cols), people, rows, cols)


@dataclass(frozen=True)
class PolygonCounts:
    """Each feature's people, spread evenly over its true area or the area from `measured`."""

    polygons: Polygons
    people: np.ndarray
    grid: None = None
    feature_km2: np.ndarray | None = None

    @property
    def region(self) -> Region:
        return self.polygons.region

    def within(self, region: Region) -> Self | None:
        here = region.to(self.polygons.crs)
        if not here.x.size:
            return None
        part, features = self.polygons.clipped(here.bounds), len(self.people)
        if not len(part.parts):
            return None
        whole = self.polygons.areas_km2(features)
        kept = part.areas_km2(features) / np.where(whole > 0, whole, 1)
        if np.allclose(kept[whole > 0], 1, rtol=1e-9):
            return self
        return replace(self, polygons=part, people=self.people * kept)

    def measured(self, grid: Grid, windows: list[Window]) -> Self:
        """Measure each feature's area on these tiles, so that the tiles' people add up exactly."""
        km2 = np.zeros(len(self.people))
        for window in windows:
            km2 += self._areas(self._covered(grid.cut(window)))
        return replace(self, feature_km2=km2)

    def _covered(self, grid: Grid) -> list[Covered]:
        areas = np.broadcast_to(cell_areas_km2(grid), grid.shape)
        return [
            (owner, rows, cols, fraction * areas[rows, cols])
            for owner, rows, cols, fraction in self.polygons.coverage(grid)
        ]

    def _areas(self, covered: list[Covered]) -> np.ndarray:
        feature_km2 = np.zeros(len(self.people))
        for owner, _, _, km2 in covered:
            feature_km2[owner] += km2.sum()
        return feature_km2

    def pieces(self, grid: Grid, window: Window | None = None) -> Pieces:
        grid = grid.cut(window or grid.whole)
        covered = self._covered(grid)
        feature_km2 = self._areas(covered) if self.feature_km2 is None else self.feature_km2
        people, known = np.zeros(grid.shape), np.zeros(grid.shape, bool)
        for owner, rows, cols, km2 in covered:
            people[rows, cols] += self.people[owner] * km2 / feature_km2[owner]
            known[rows, cols] = True
        yield np.where(known, people, np.nan)[None], grid

    def total(self) -> float:
        return float(self.people.sum())


@dataclass(frozen=True)
class PointCounts:
    x: np.ndarray
    y: np.ndarray
    crs: CRS
    people: np.ndarray
    grid: None = None

    @property
    def region(self) -> Region:
        turn = full_turn(self.crs)
        x = nearest_turn(self.x, middle_longitude(self.x, turn) if turn else 0, turn)
        # A margin of about a metre keeps a point on a cell line off the rim of the grid.
        margin = turn / 4e7 if turn else 1.0
        x, y = (np.append(v - margin, v + margin) for v in (x, self.y))
        return Region(x, y, self.crs)

    def within(self, region: Region) -> Self | None:
        here = region.to(self.crs)
        if not here.x.size:
            return None
        west, south, east, north = here.bounds
        x = nearest_turn(self.x, here.middle_x, full_turn(self.crs))
        kept = (x >= west) & (x <= east) & (self.y >= south) & (self.y <= north)
        if kept.all() or not kept.any():
            return self if kept.any() else None
        return replace(self, x=self.x[kept], y=self.y[kept], people=self.people[kept])

    def pieces(self, grid: Grid, window: Window | None = None) -> Pieces:
        w = window or grid.whole
        (rows, cols), inside = grid.cells(self.x, self.y, self.crs)
        here = (rows >= w.top) & (rows < w.bottom) & (cols >= w.left) & (cols < w.right)
        people = np.zeros(w.shape)
        np.add.at(people, (rows[here] - w.top, cols[here] - w.left), self.people[inside][here])
        yield people[None], grid.cut(w)

    def total(self) -> float:
        return float(self.people.sum())


def uniform(per_km2: float, grid: Grid) -> CellCounts:
    """Return counts with the same density in every cell of a grid."""

    def fetch(window: Window) -> np.ndarray:
        areas = np.broadcast_to(cell_areas_km2(grid.cut(window)), window.shape)
        return (per_km2 * areas).astype(np.float32)[None]

    return CellCounts(Cells(grid, 1, fetch))


def known_sum(values: np.ndarray) -> float:
    """Sum counts that may hold NaN, in double precision and without copying them all."""
    flat, step = values.reshape(-1), 1 << 18
    return sum(
        float(np.fmax(flat[start : start + step], 0).sum(dtype=np.float64))
        for start in range(0, flat.size, step)
    )
