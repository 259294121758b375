"""Zonal sums, in which each cell is shared exactly among the zones that cover it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import shapely

from gridrisk.grid.geometry import WGS84, Grid, Window, reproject
from gridrisk.grid.region import SEAM_GAP
from gridrisk.grid.regridding.counts import Counts, known_sum
from gridrisk.grid.regridding.joined import JoinedCounts
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.grid.zonal.residents import OUTSIDE, Entries, Placed, Shares, gathered, placed

TILE_CELLS = 1 << 21


class Cover(Protocol):
    def coverage(self, grid: Grid) -> Shares:
        """Yield zones, each perhaps several times, with rows, columns and shares of those cells."""


def zonal_sums(
    zones: Cover,
    count: int,
    grid: Grid,
    layers: Sequence[np.ndarray] | Callable[[Window], Sequence[np.ndarray]],
) -> np.ndarray:
    """Sum layers by (zone, layer), with a last row for what lies outside all the zones.

    `layers` may be a function that reads one window of each layer.
    """
    sums, totals = np.zeros((count + 1, 1)), np.zeros(1)
    for window in grid.whole.tiles(TILE_CELLS):
        parts = layers(window) if callable(layers) else [layer[window.slices] for layer in layers]
        sums = sums + np.zeros(len(parts))
        for zone, rows, cols, fraction in zones.coverage(grid.cut(window)):
            sums[zone] += [np.nan_to_num(part[rows, cols]) @ fraction for part in parts]
        totals = totals + [known_sum(part) for part in parts]
    outside = totals - sums.sum(axis=0)
    sums[-1] = np.where(outside > 1e-8 * totals, outside, 0)  # fractions are single precision
    return sums


def by_people(zones: Polygons, people: Counts) -> Cover:
    """Share each cell by where its people live if they are polygons or points, or else by area."""
    if people.grid:
        return _ByArea(zones)
    parts = people.parts if isinstance(people, JoinedCounts) else (people,)
    return _ByPeople([placed(zones, part) for part in parts])


@dataclass(frozen=True)
class _ByArea:
    """Shares each cell by area. At a world map's edge, only the part on the Earth counts."""

    zones: Polygons

    def coverage(self, grid: Grid) -> Shares:
        if not _runs_off_the_map(grid):
            yield from self.zones.coverage(grid)
            return
        earth = Polygons.of(np.array([shapely.box(-180, -90, 180, 90)]), WGS84)
        _, cell, fraction = gathered(earth.coverage(grid), grid)
        shown = np.bincount(cell, fraction, grid.size).reshape(grid.shape)
        for zone, rows, cols, fraction in self.zones.coverage(grid):
            whole = np.where(shown[rows, cols] < 0.999, shown[rows, cols], 1)
            yield zone, rows, cols, fraction / np.maximum(whole, np.maximum(fraction, 1e-12))


@dataclass(frozen=True)
class _ByPeople:
    """Shares each cell by the number of its people who live in each zone."""

    sources: list[Placed]

    def coverage(self, grid: Grid) -> Shares:
        found = zip(*(source.on(grid) for source in self.sources), strict=True)
        zone, cell, people = map(np.concatenate, found)
        lived = people > 0
        zone, cell, people = _totals(zone[lived], cell[lived], people[lived], grid)
        share = people / np.bincount(cell, people)[cell]
        zones, starts = np.unique(zone, return_index=True)
        for one, entries in zip(zones, np.split(np.arange(len(zone)), starts)[1:], strict=True):
            if one != OUTSIDE:
                yield int(one), *np.divmod(cell[entries], grid.width), share[entries]


def _runs_off_the_map(grid: Grid) -> bool:
    if not grid.crs.is_projected:
        return False
    x, y = grid.xy([0, grid.width] * 2, [0, 0, grid.height, grid.height])
    back, _ = reproject(*reproject(x, y, grid.crs, WGS84), WGS84, grid.seamless_crs)
    return not np.allclose(back, x, rtol=0, atol=SEAM_GAP)


def _totals(zone: np.ndarray, cell: np.ndarray, weight: np.ndarray, grid: Grid) -> Entries:
    """Add up the entries that have the same zone and cell, and sort them by zone."""
    keys, entry = np.unique(zone * grid.size + cell, return_inverse=True)
    return *np.divmod(keys, grid.size), np.bincount(entry, weight, len(keys))
