"""Properties of a place, such as building shares or soil, averaged over the cells of any grid."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from gridrisk.grid.areas import geocentric_km
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Grid
from gridrisk.grid.region import Region
from gridrisk.grid.regridding.regrid import Regridder
from gridrisk.grid.zonal.polygons import Polygons

Means = tuple[np.ndarray, np.ndarray]


class Field(Protocol):
    """An intensive quantity, such as Vs30, which is averaged when it is regridded."""

    @property
    def bands(self) -> int: ...

    def on(self, grid: Grid) -> Means:
        """Return the mean (band, row, column) of each cell's known part, and that part's share."""

    def peak(self, region: Region) -> float:
        """Return an upper bound of the first band in a region, or −infinity if it has no value."""


def means(sums: np.ndarray) -> Means:
    """Turn weighted sums into means. The first band holds the weights."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return (sums[1:] / sums[0]).astype(np.float32), np.minimum(sums[0], 1).astype(np.float32)


def _largest(values: np.ndarray) -> float:
    return float(np.fmax.reduce(values, axis=None, initial=-np.inf))


@dataclass(frozen=True)
class CellField:
    cells: Cells

    @property
    def bands(self) -> int:
        return self.cells.bands

    def on(self, grid: Grid) -> Means:
        if window := self.cells.grid.window_of(grid):
            values = self.cells.read(window)
            return values, np.isfinite(values[0]).astype(np.float32)
        regridder = Regridder(grid, self.bands + 1, as_mean=True)
        for values, piece in self.cells.pieces(grid):
            regridder.add(np.concatenate([values[:1] * 0 + 1, values]), piece)
        return means(regridder.sums)

    def peak(self, region: Region) -> float:
        window = region.window(self.cells.grid)
        pieces = self.cells.cut(window).pieces() if window else ()
        return max((_largest(values[0]) for values, _ in pieces), default=-np.inf)


@dataclass(frozen=True)
class PolygonField:
    """A field with values by (band, feature). Polygons that still overlap are averaged."""

    polygons: Polygons
    values: np.ndarray

    @property
    def bands(self) -> int:
        return len(self.values)

    def on(self, grid: Grid) -> Means:
        sums = np.zeros((self.bands + 1, *grid.shape))
        for owner, rows, cols, fraction in self.polygons.coverage(grid):
            if not np.isnan(self.values[0, owner]):
                sums[:, rows, cols] += np.append(1, self.values[:, owner])[:, None] * fraction
        return means(sums)

    def peak(self, region: Region) -> float:
        return _largest(self.values[0])


@dataclass(frozen=True)
class PointField:
    """A field at points. A cell takes the mean of its points, or the nearest within `reach_km`."""

    lon: np.ndarray
    lat: np.ndarray
    values: np.ndarray

    @property
    def bands(self) -> int:
        return len(self.values)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        return KDTree(geocentric_km(self.lon, self.lat))

    @cached_property
    def reach_km(self) -> float:
        """Twice the median distance between neighbouring points, from 1 to 25 km."""
        apart = self._tree.query(self._tree.data[:: len(self.lon) // 10_000 + 1], 8)[0]
        spacing = np.where(apart > 0, apart, np.inf).min(axis=1)  # rows may share a point
        return float(np.clip(2 * np.median(spacing), 1, 25))

    def on(self, grid: Grid) -> Means:
        sums = np.zeros((self.bands + 1, *grid.shape))
        weighted = np.vstack([np.ones(len(self.lon)), self.values])
        # A point on the line between two tiles belongs to one of them, as between two cells.
        col, row = np.floor(np.round(grid.pixels(self.lon, self.lat), 6))
        inside = (col >= 0) & (col < grid.width) & (row >= 0) & (row < grid.height)
        rows, cols = row[inside].astype(int), col[inside].astype(int)
        for band, values in zip(sums, weighted, strict=True):
            np.add.at(band, (rows, cols), values[inside])
        rows, cols = np.nonzero(sums[0] == 0)
        # Rounded, so that every tile makes the same choice between points at the same distance.
        centres = np.nan_to_num(geocentric_km(*np.round(grid.lonlat(cols + 0.5, rows + 0.5), 9)))
        distance, nearest = self._tree.query(centres, distance_upper_bound=self.reach_km)
        near = np.isfinite(distance)
        sums[:, rows[near], cols[near]] = weighted[:, nearest[near]]
        return means(sums)

    def peak(self, region: Region) -> float:
        return _largest(self.values[0])


@dataclass(frozen=True)
class Shares:
    """A field whose bands, once averaged over a cell, are scaled to add up to 1."""

    amounts: Field

    @property
    def bands(self) -> int:
        return self.amounts.bands

    def on(self, grid: Grid) -> Means:
        values, known = self.amounts.on(grid)
        values /= values.sum(axis=0)
        return values, known

    def peak(self, region: Region) -> float:
        return 1.0


def with_bands(field: Field, places: list[int], bands: int) -> Field:
    """Widen a field to `bands` bands, with its own at `places` and zeros in the others."""

    def widened(values: np.ndarray) -> np.ndarray:
        result = np.repeat(values[:1] * 0, bands, axis=0)
        result[places] = values
        return result

    if isinstance(field, Shares):
        return Shares(with_bands(field.amounts, places, bands))
    if isinstance(field, CellField):
        return CellField(field.cells.mapped(bands, lambda block, _: widened(block)))
    assert isinstance(field, PolygonField | PointField)
    return replace(field, values=widened(field.values))
