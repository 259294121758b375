"""Counts and fields that come from several sources with no grid in common."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import shapely

from gridrisk.grid.geometry import WGS84, Grid, Window, nearest_turn, same_crs
from gridrisk.grid.region import Region, middle_longitude
from gridrisk.grid.regridding.counts import Counts, Pieces, PointCounts, PolygonCounts
from gridrisk.grid.regridding.fields import CellField, Field, Means, Shares, means
from gridrisk.grid.regridding.regrid import Regridder

# Two sources that meet along an edge may seem to share this part of a cell.
SLIVER = 1e-3


@dataclass(frozen=True)
class JoinedCounts:
    """The sum of several sources, none of which holds another's people."""

    parts: tuple[Counts, ...]
    grid: None = None

    @cached_property
    def region(self) -> Region:
        regions = [part.region for part in self.parts]
        crs = regions[0].crs
        if not crs.is_geographic and not all(same_crs(crs, other.crs) for other in regions):
            crs = WGS84  # one part's projection may not be able to show the others
        return reduce(Region.joined, regions[1:], regions[0].to(crs))

    def within(self, region: Region) -> Counts | None:
        found = [part.within(region) for part in self.parts]
        if all(cut is part for cut, part in zip(found, self.parts, strict=True)):
            return self
        parts = tuple(part for part in found if part is not None)
        return JoinedCounts(parts) if len(parts) > 1 else next(iter(parts), None)

    def measured(self, grid: Grid, windows: list[Window]) -> "JoinedCounts":
        """Measure the parts that are polygons, as `PolygonCounts.measured` does."""
        parts = (
            part.measured(grid, windows) if isinstance(part, PolygonCounts) else part
            for part in self.parts
        )
        return replace(self, parts=tuple(parts))

    def pieces(self, grid: Grid, window: Window | None = None) -> Pieces:
        here = grid.cut(window or grid.whole)
        for part in self.parts:
            pieces = part.pieces(grid, window)
            if isinstance(part, PointCounts):
                # Ground without a point is not known to be empty.
                yield from ((np.where(people > 0, people, np.nan), on) for people, on in pieces)
            elif part.grid and math.prod(part.grid.cell_km()) > math.prod(grid.cell_km()):
                # Left on their own wide cells, these people would blur the fields that they meet.
                regridder = Regridder(here, 1)
                for people, on in pieces:
                    regridder.add(people, on)
                yield np.where(regridder.touched, regridder.sums, np.nan), here
            else:
                yield from pieces

    def total(self) -> float:
        return sum(part.total() for part in self.parts)


@dataclass(frozen=True)
class JoinedField:
    """Each place takes its value from the first of `parts` that has one there."""

    parts: Sequence[Field]

    @property
    def bands(self) -> int:
        return self.parts[0].bands

    def on(self, grid: Grid) -> Means:
        return self.with_overlap(grid)[0]

    def with_overlap(self, grid: Grid) -> tuple[Means, np.ndarray]:
        """Return what `on` does, and the share of each cell that several sources cover."""
        sums, overlap = np.zeros((self.bands + 1, *grid.shape)), np.zeros(grid.shape)
        for part in self.parts:
            if not (window := _reach(part, grid)):
                continue
            values, known = part.on(grid.cut(window))
            here, shared = sums[:, *window.slices], overlap[window.slices]
            taken = np.clip(1 - here[0], 0, known)
            np.maximum(shared, known - taken, out=shared)
            here[0] += taken
            here[1:] += np.nan_to_num(values) * taken
        return means(sums), np.where(overlap > SLIVER, overlap, 0)

    def peak(self, region: Region) -> float:
        return max(part.peak(region) for part in self.parts)


def _reach(field: Field, grid: Grid) -> Window | None:
    """Return the window in which a field may have values, so that a small tile costs little."""
    inner = field.amounts if isinstance(field, Shares) else field
    if not isinstance(inner, CellField):
        return grid.whole
    own = inner.cells.grid
    if not Region.of_grid(grid).window(own):
        return None
    window = Region.of_grid(own).window(grid) if same_crs(own.crs, grid.crs) else None
    inside = window and window.left >= 0 and window.right <= grid.width
    return window if inside else grid.whole


def boxes(regions: Sequence[Region]) -> np.ndarray:
    """Return each region's box in longitude and latitude, all laid out around one meridian."""
    lonlat = [region.to(WGS84) for region in regions]
    bounds = np.array([one.bounds if one.x.size else (-180, -90, 180, 90) for one in lonlat], float)
    middle = middle_longitude(np.linspace(bounds[:, 0], bounds[:, 2], 17).ravel(), 360)
    centres = bounds[:, ::2].mean(axis=1)
    bounds[:, ::2] += (nearest_turn(centres, middle, 360) - centres)[:, None]
    return shapely.box(*bounds.T)


def neighbours(outlines: np.ndarray) -> list[list[int]]:
    """List, for each of the `boxes`, the earlier ones that it meets."""
    tree, found = shapely.STRtree(outlines), [set[int]() for _ in outlines]
    for shift in (-360, 0, 360):
        moved = shapely.box(*np.add(shapely.bounds(outlines), [shift, 0, shift, 0]).T)
        for later, earlier in tree.query(moved).T.tolist():
            if earlier < later:
                found[later].add(earlier)
    return [sorted(earlier) for earlier in found]
