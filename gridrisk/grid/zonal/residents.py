"""Finds the zone in which each cell's people live, from their source's points or polygons."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import shapely

from gridrisk.grid.areas import cell_areas_km2
from gridrisk.grid.geometry import Grid, full_turn, nearest_turn, reproject
from gridrisk.grid.regridding.counts import Counts, PointCounts, PolygonCounts
from gridrisk.grid.regridding.regrid import Regridder
from gridrisk.grid.zonal.overlaps import prepared
from gridrisk.grid.zonal.polygons import Polygons, polygon_parts

OUTSIDE = -1

Shares = Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]
# Zones, the numbers of cells, and how much of each cell, or how many of its people, each zone has.
Entries = tuple[np.ndarray, np.ndarray, np.ndarray]


class Placed(Protocol):
    def on(self, grid: Grid) -> Entries:
        """Return the people by zone and cell. Those who are in no zone are in the zone OUTSIDE."""


def placed(zones: Polygons, people: Counts) -> Placed:
    """Divide the people of one source among the zones."""
    if isinstance(people, PointCounts):
        return _Residents(people, _zones_of_points(zones, people))
    return _Pieces.of(zones, people) if isinstance(people, PolygonCounts) else _Cells(people, zones)


@dataclass(frozen=True)
class _Cells:
    """A raster that was joined to other sources. Its people are spread evenly within each cell."""

    people: Counts
    zones: Polygons

    def on(self, grid: Grid) -> Entries:
        regridder = Regridder(grid, 1)
        for counts, piece in self.people.pieces(grid):
            regridder.add(counts, piece)
        people = regridder.sums.ravel()
        zone, cell, fraction = gathered(self.zones.coverage(grid), grid)
        outside = people * (1 - np.bincount(cell, fraction, grid.size))
        return (
            np.append(zone, np.full(grid.size, OUTSIDE)),
            np.append(cell, np.arange(grid.size)),
            np.append(people[cell] * fraction, outside),
        )


@dataclass(frozen=True)
class _Residents:
    """Points, and the zone of each."""

    points: PointCounts
    zones: np.ndarray

    def on(self, grid: Grid) -> Entries:
        points = self.points
        (rows, cols), inside = grid.cells(points.x, points.y, points.crs)
        return self.zones[inside], rows * grid.width + cols, points.people[inside]


@dataclass(frozen=True)
class _Pieces:
    """Population polygons cut at the zones' edges. Each piece has a zone and people per km²."""

    pieces: Polygons
    zones: np.ndarray
    density: np.ndarray

    @classmethod
    def of(cls, zones: Polygons, people: PolygonCounts) -> "_Pieces":
        homes = people.polygons
        areas = homes.areas_km2(len(people.people))
        density = np.divide(people.people, areas, out=np.zeros(len(areas)), where=areas > 0)
        near = zones.within(homes.region)
        zone, home = homes.tree.query(near.parts, "intersects")
        # Most polygons lie in one zone and only touch the others, and cutting is the slow step.
        with prepared(near.parts):
            whole = shapely.covers(near.parts[zone], homes.parts[home])
        kept = whole | ~np.isin(home, home[whole])
        home, zone, cut = home[kept], zone[kept], ~whole[kept]
        inside = homes.parts[home]
        inside[cut] = shapely.intersection(inside[cut], near.parts[zone[cut]])
        inside, pair = polygon_parts(inside)
        home, zone = home[pair], zone[pair]
        outside, whose = _remainders(homes.parts, home, inside, near.parts[zone])
        parts = np.append(inside, outside)
        return cls(
            Polygons(parts, np.arange(len(parts)), homes.crs),
            np.append(near.owners[zone], np.full(len(outside), OUTSIDE)),
            density[homes.owners[np.append(home, whose)]],
        )

    def on(self, grid: Grid) -> Entries:
        piece, cell, fraction = gathered(self.pieces.coverage(grid), grid)
        km2 = np.broadcast_to(cell_areas_km2(grid), grid.shape)[np.divmod(cell, grid.width)]
        return self.zones[piece], cell, self.density[piece] * fraction * km2


def _remainders(
    homes: np.ndarray, home: np.ndarray, inside: np.ndarray, zones: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the parts of `homes` that lie in no zone, and the index of the home of each."""
    left = np.bincount(home, shapely.area(inside), len(homes)) < shapely.area(homes) * (1 - 1e-9)
    rest = homes.copy()
    rest[~left] = None
    for one, zone in zip(home[left[home]], zones[left[home]], strict=True):
        rest[one] = shapely.difference(rest[one], zone)
    return polygon_parts(rest)


def _zones_of_points(zones: Polygons, points: PointCounts) -> np.ndarray:
    """Return each point's zone. A point on the border between two belongs to the first."""
    x, y = reproject(points.x, points.y, points.crs, zones.crs)
    x = nearest_turn(x, zones.region.middle_x, full_turn(zones.crs))
    part, point = shapely.STRtree(shapely.points(x, y)).query(zones.parts, "intersects")
    none = zones.owners.max() + 1
    found = np.full(len(x), none)
    np.minimum.at(found, point, zones.owners[part])
    return np.where(found == none, OUTSIDE, found)


def gathered(shares: Shares, grid: Grid) -> Entries:
    """Concatenate a coverage into three arrays: owners, cell numbers and fractions."""
    nothing = np.empty(0, np.int64)
    owners, rows, cols, fractions = zip((0, nothing, nothing, nothing), *shares, strict=True)
    cells = np.concatenate(rows) * grid.width + np.concatenate(cols)
    return np.repeat(owners, [len(some) for some in rows]), cells, np.concatenate(fractions)
