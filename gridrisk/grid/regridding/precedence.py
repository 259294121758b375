"""Removes from a source the counts on ground that an earlier source has already counted."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Grid, Window, full_turn, nearest_turn, reproject
from gridrisk.grid.region import Region
from gridrisk.grid.regridding.counts import CellCounts, PointCounts, PolygonCounts
from gridrisk.grid.regridding.joined import SLIVER
from gridrisk.grid.regridding.mosaic import common, place_on, relative
from gridrisk.grid.regridding.regrid import Regridder
from gridrisk.grid.zonal.polygons import Polygons, polygon_parts

Ground = CellCounts | PolygonCounts


@dataclass(frozen=True)
class Yielding:
    """A raster of counts from which the earlier sources are removed one by one.

    The two bands of `cells` are the counts that are still kept and the original counts.
    """

    own: Cells
    cells: Cells

    @classmethod
    def of(cls, own: Cells) -> "Yielding":
        return cls(own, own.mapped(2, lambda block, _: np.concatenate([block, block])))

    @property
    def kept(self) -> Cells:
        return self.cells.mapped(1, lambda block, _: block[:1])

    def to(self, earlier: Ground) -> tuple["Yielding", Cells] | None:
        """Return what is left after `earlier` and the shared cells, or None if none is shared.

        The shared cells have three bands: the counts left out as repeats, those left out although
        they differ, and those that are added as the other part of a cell on a border.
        """
        own, before, grid = self.own, self.cells, self.own.grid
        place = place_on(grid, earlier.grid) if earlier.grid else None
        if place and grid.columns_per_turn and grid.width + place.shape[1] > grid.columns_per_turn:
            place = None  # they may meet on both sides of the Earth
        box = common(place, grid.whole) if place else earlier.region.window(grid)
        if box is None:
            return None
        if box.left < 0 or box.right > grid.width:
            box = replace(box, left=0, right=grid.width)
        twin = None
        if place and isinstance(earlier, CellCounts):
            twin = own.cut(box), earlier.cells.cut(relative(box, place))

        def parts(window: Window, block: np.ndarray) -> np.ndarray:
            if twin:
                shares = _cell_by_cell(*twin, relative(window, box))
            else:
                shares = np.zeros((3, *window.shape), np.float32)
                shares[1] = _covered(earlier, grid.cut(window))
            return np.nan_to_num(np.minimum(shares * block[1], block[0]))

        def fetch(window: Window) -> np.ndarray:
            block = before.fetch(window)
            if shared := common(window, box):
                part = block[:, *relative(shared, window).slices]
                part[0] -= parts(shared, part)[:2].sum(axis=0)
            return block

        shared_cells = Cells(grid, 3, lambda w: parts(w, before.fetch(w)), own.striped).cut(box)
        return Yielding(own, replace(before, fetch=fetch)), shared_cells


def _cell_by_cell(later: Cells, earlier: Cells, window: Window) -> np.ndarray:
    """Mark the cells that repeat, those that differ, and those that are shared along a border.

    Two rasters that were clipped to neighbouring countries each hold their own part of a border
    cell. Such a cell has one neighbour that only the first covers, and another that only the second
    covers.
    """
    around = Window(window.top - 1, window.bottom + 1, window.left - 1, window.right + 1)
    one, other = later.read(around)[0], earlier.read(around)[0]
    border = _beside(np.isnan(one) & ~np.isnan(other)) & _beside(np.isnan(other) & ~np.isnan(one))
    one, other = one[1:-1, 1:-1], other[1:-1, 1:-1]
    same = (other > 0) & np.isclose(one, other, rtol=1e-5, atol=0)
    differs = (other > 0) & ~same
    return np.array([same, differs & ~border, differs & border], np.float32)


def _beside(marked: np.ndarray) -> np.ndarray:
    """Mark the inner cells that have a marked one among their eight neighbours."""
    rows = marked[:-2] | marked[1:-1] | marked[2:]
    return np.asarray(rows[:, :-2] | rows[:, 1:-1] | rows[:, 2:])


def _covered(earlier: Ground, grid: Grid) -> np.ndarray:
    """Return the share of each cell that `earlier` covers, in the cells where it has people.

    Zeros alone cover nothing, because many rasters are padded with them beyond their country.
    """
    if isinstance(earlier, CellCounts):
        regridder = Regridder(grid, 2, as_mean=True)
        for values, piece in earlier.cells.pieces(grid):
            regridder.add(np.concatenate([values * 0 + 1, values > 0]), piece)
        part = np.where(regridder.sums[1] > 1e-6, regridder.sums[0], 0)
    else:
        part = np.zeros(grid.shape)
        for owner, rows, cols, fraction in earlier.polygons.coverage(grid):
            part[rows, cols] += fraction * (earlier.people[owner] > 0)
    return np.where(part > 1 - SLIVER, 1, np.where(part < SLIVER, 0, part))


def polygons_less(later: PolygonCounts, earlier: PolygonCounts) -> PolygonCounts:
    """Remove from `later` the ground on which `earlier` has people, and the counts on it."""
    own, features = later.polygons, len(later.people)
    taken = earlier.polygons.of_features(earlier.people > 0).within(later.region)
    if not len(taken.parts):
        return later
    parts, (mine, theirs) = own.parts.copy(), taken.tree.query(own.parts, "intersects")
    inside = ~shapely.touches(parts[mine], taken.parts[theirs])
    losers, starts = np.unique(mine[inside], return_index=True)
    if not losers.size:
        return later
    for loser, winners in zip(losers, np.split(theirs[inside], starts[1:]), strict=True):
        parts[loser] = shapely.difference(parts[loser], shapely.union_all(taken.parts[winners]))
    before = np.bincount(own.owners, shapely.area(own.parts), features)
    share = np.bincount(own.owners, shapely.area(parts), features) / np.where(before, before, 1)
    # Neighbours that were digitised apart overlap in slivers, which hold nobody twice.
    share = np.where(share > 1 - 10 * SLIVER, 1, np.where(share < SLIVER, 0, share))
    parts, source = polygon_parts(parts)
    left = Polygons(parts, own.owners[source], own.crs).of_features(share > 0)
    return PolygonCounts(left, later.people * share)


def on_inhabited_ground(points: PointCounts, ground: Ground) -> float:
    """Sum the counts of the points at which `ground` also has people."""
    if isinstance(ground, PolygonCounts):
        polygons = ground.polygons.of_features(ground.people > 0)
        x, y = reproject(points.x, points.y, points.crs, polygons.crs)
        x = nearest_turn(x, ground.region.middle_x, full_turn(polygons.crs))
        inside = np.unique(polygons.tree.query(shapely.points(x, y), "intersects")[0])
        return float(points.people[inside].sum())
    total, near = 0.0, ground.within(points.region)
    for values, piece in near.cells.pieces() if near else ():
        cells, inside = piece.cells(points.x, points.y, points.crs)
        total += float(points.people[inside][values[0][cells] > 0].sum())
    return total


def sums_near(cells: Cells, grid: Grid) -> np.ndarray:
    """Sum each band over the box around a grid."""
    window = Region.of_grid(grid).window(cells.grid)
    pieces = cells.cut(window).pieces() if window else ()
    return sum((np.nansum(v, axis=(1, 2), dtype=float) for v, _ in pieces), np.zeros(cells.bands))
