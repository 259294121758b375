"""Brings people and the fields that describe them onto one grid, a tile at a time."""

import math
from dataclasses import dataclass

import numpy as np

from gridrisk.core import limits
from gridrisk.grid import lattice
from gridrisk.grid.geometry import Grid, Window
from gridrisk.grid.regridding.counts import CellCounts, Counts, PolygonCounts, known_sum
from gridrisk.grid.regridding.fields import Field, PolygonField
from gridrisk.grid.regridding.joined import JoinedCounts, JoinedField
from gridrisk.grid.regridding.regrid import Regridder

# A tile has this many cells with no field, and fewer with each band.
TILE_CELLS = 1 << 21
# Polygons and points meet the fields on a grid this much finer, so far as the cells allow.
MAX_REFINEMENT = 16
REFINED_CELLS = 4_000_000


@dataclass(frozen=True)
class Tile:
    """One window of the overlay. Its `fields` are (band, y, x), with NaN where they are unknown.

    For each field, `unknown` counts the people for whom it has no value, and `overlapped` those for
    whom more than one of its files has one. `read` counts the source's people who were read for
    this tile, some of whom may live beside it.
    """

    population: np.ndarray
    total: float
    read: float
    fields: dict[str, np.ndarray]
    unknown: dict[str, float]
    overlapped: dict[str, float]


@dataclass(frozen=True)
class Overlay:
    """A plan to regrid people and average each field by population. Only `tile` reads data."""

    people: Counts
    fields: dict[str, Field]
    grid: Grid
    windows: tuple[Window, ...]
    refinement: int

    @classmethod
    def of(cls, people: Counts, fields: dict[str, Field], grid: Grid) -> "Overlay":
        parts = people.parts if isinstance(people, JoinedCounts) else (people,)
        limits.check_cells_read(sum(part.grid.size for part in parts if part.grid))
        cells = TILE_CELLS * 4 // (4 + sum(field.bands for field in fields.values()))
        striped = isinstance(people, CellCounts) and people.cells.striped
        windows, factor = tuple(grid.whole.tiles(cells, lattice.stride_of(grid), striped)), 1
        if fields and people.grid is None:
            factor = max(min(MAX_REFINEMENT, math.isqrt(REFINED_CELLS // grid.size)), 1)
        if isinstance(people, PolygonCounts | JoinedCounts) and len(windows) > 1:
            people = people.measured(grid.refined(factor), [w.refined(factor) for w in windows])
        return cls(people, fields, grid, windows, factor)

    @property
    def regrids(self) -> bool:
        own = self.people.grid
        return own is None or own.window_of(self.grid) != self.grid.whole

    def source_total(self, total: float, read: float) -> float:
        """Return the people in the source, given the sums of the tiles' `total` and `read`."""
        if not self.regrids:
            return total
        return read if self.people.grid and len(self.windows) == 1 else self.people.total()

    def tile(self, window: Window) -> Tile:
        people, fields, grid = self.people, self.fields, self.grid.cut(window)
        if isinstance(people, CellCounts) and not self.regrids:
            population = people.cells.read(window)[0]
            total = known_sum(population)
            return Tile(population, total, total, *_by_area(fields, grid, population))

        fine = self.grid.refined(self.refinement)
        # People are even within a source cell, so on a finer grid weighting by area is the same.
        coarser = math.prod((people.grid or fine).cell_km()) < math.prod(self.grid.cell_km())
        weighted = fields if coarser else {}
        regridder = Regridder(grid, 1 + sum(field.bands + 1 for field in weighted.values()))
        read, missed = 0.0, dict.fromkeys(weighted, 0.0)
        for counts, piece in people.pieces(fine, window.refined(self.refinement)):
            read += known_sum(counts)
            bands, peopled = [counts], _peopled(people, piece) if weighted else 1.0
            for name, field in weighted.items():
                values, known = field.on(piece)
                missed[name] += known_sum(counts * np.maximum(1 - known / peopled, 0))
                bands += [counts * known, np.nan_to_num(values) * (counts * known)]
            regridder.add(np.concatenate(bands) if weighted else counts, piece)

        population = np.where(regridder.touched, regridder.sums[0], np.nan).astype(np.float32)
        layers, unknown, overlapped = _by_area(fields, grid, population)
        band = 1
        for name, field in weighted.items():
            covered, sums = regridder.sums[band], regridder.sums[band + 1 : band + 1 + field.bands]
            inhabited = covered > 0
            layers[name][:, inhabited] = sums[:, inhabited] / covered[inhabited]
            unknown[name] = float((regridder.sums[0] - covered).sum())
            if isinstance(people, PolygonCounts):
                unknown[name] = missed[name]
            band += 1 + field.bands
        return Tile(population, known_sum(population), read, layers, unknown, overlapped)


def _peopled(people: Counts, grid: Grid) -> np.ndarray | float:
    """Return the share of each cell that its people live on. A field need cover only that."""
    if not isinstance(people, PolygonCounts):
        return 1.0
    part = PolygonField(people.polygons, np.ones((1, len(people.people)))).on(grid)[1]
    return np.where(part > 0, part, 1)


def _by_area(
    fields: dict[str, Field], grid: Grid, population: np.ndarray
) -> tuple[dict[str, np.ndarray], dict[str, float], dict[str, float]]:
    layers, unknown, overlapped = {}, {}, dict.fromkeys(fields, 0.0)
    for name, field in fields.items():
        if isinstance(field, JoinedField):
            (layers[name], known), overlap = field.with_overlap(grid)
            overlapped[name] = known_sum(population * overlap)
        else:
            layers[name], known = field.on(grid)
        unknown[name] = known_sum(population * (1 - known))
    return layers, unknown, overlapped
