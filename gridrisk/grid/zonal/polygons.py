"""Polygons, and the exact fraction of each cell of a grid that they cover."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from exactextract import exact_extract
from exactextract.feature import JSONFeatureSource
from exactextract.raster import NumPyRasterSource
from pyproj import CRS

from gridrisk.grid.areas import band_km2
from gridrisk.grid.geometry import (
    WGS84,
    Grid,
    central_meridian,
    full_turn,
    nearest_turn,
    reproject,
    same_crs,
)
from gridrisk.grid.region import Bounds, Region, middle_longitude

# Edges are cut to this length before a change of CRS, in which they curve.
EDGE_KM = 2.0
# An edge within this part of a cell of a grid line is on it.
_ROUNDING = 1e-7


def valid_polygons(shapes: np.ndarray) -> np.ndarray:
    """Return the shapes with self-crossing rings and overlapping parts repaired."""
    shapes, broken = shapes.copy(), ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes


def single_parts(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split shapes into single geometries, with the index of the shape that each came from."""
    parts, owners = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, inner = shapely.get_parts(parts, return_index=True)  # a collection may hold a multi
        owners = owners[inner]
    kept = ~shapely.is_missing(parts)
    return parts[kept], owners[kept]


def polygon_parts(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split shapes into single polygons, with the index of the shape that each came from."""
    parts, owners = single_parts(shapes)
    kept = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & (shapely.area(parts) > 0)
    return parts[kept], owners[kept]


def with_points(parts: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Copy geometries, giving their vertices new coordinates."""
    return shapely.set_coordinates(parts.copy(), np.column_stack([x, y]))


def _unwrapped(x: np.ndarray, part: np.ndarray, turn: float) -> np.ndarray:
    """Remove the jump in longitude that an edge makes where it crosses the antimeridian."""
    step = np.diff(x, prepend=x[:1])
    first = np.diff(part, prepend=-1) != 0
    jumps = np.where(first, 0, np.round(step / turn))
    laps = np.cumsum(jumps)
    return x - turn * (laps - laps[first][np.cumsum(first) - 1])


def densified(parts: np.ndarray, crs: CRS) -> np.ndarray:
    """Add vertices so that edges are short enough to stay straight in another CRS."""
    metres = crs.axis_info[0].unit_conversion_factor * (6.371e6 if crs.is_geographic else 1)
    return shapely.segmentize(parts, EDGE_KM * 1000 / metres)


@dataclass(frozen=True)
class Polygons:
    """Valid single polygons. `owners` gives the feature of the layer that each belongs to."""

    parts: np.ndarray
    owners: np.ndarray
    crs: CRS

    @classmethod
    def of(cls, shapes: np.ndarray, crs: CRS) -> "Polygons":
        parts, owners = polygon_parts(shapes)
        polygons, turn = cls(parts, owners, crs), full_turn(crs)
        if not turn or not len(parts):
            return polygons
        west, _, east, _ = shapely.bounds(parts).T
        return polygons.near(middle_longitude(np.linspace(west, east, 9).ravel(), turn))

    @property
    def region(self) -> Region:
        return Region.of_bounds(tuple(shapely.total_bounds(self.parts)), self.crs)

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.parts)

    def near(self, middle_x: float) -> "Polygons":
        """Move each part by whole turns so that it lies nearest to a longitude."""
        west, _, east, _ = shapely.bounds(self.parts).T
        middles = (west + east) / 2
        shift = nearest_turn(middles, middle_x, full_turn(self.crs)) - middles
        return self._shifted(shift) if np.abs(shift).max(initial=0) > 1 else self

    def _shifted(self, shift: np.ndarray) -> "Polygons":
        points, part = shapely.get_coordinates(self.parts, return_index=True)
        moved = with_points(self.parts, points[:, 0] + shift[part], points[:, 1])
        return Polygons(moved, self.owners, self.crs)

    def clipped(self, bounds: Bounds) -> "Polygons":
        """Clip to `bounds`, moving parts into their range of longitudes."""
        west, south, east, north = bounds
        turn, parts, owners = full_turn(self.crs), [], []
        for shift in (-turn, 0.0, turn) if turn else (0.0,):
            box = shapely.box(west - shift, south, east - shift, north)
            hit = np.sort(self.tree.query(box))
            pieces = self.parts[hit]
            cut = ~shapely.contains(box, shapely.envelope(pieces))
            pieces[cut] = shapely.intersection(pieces[cut], box)
            pieces, source = polygon_parts(pieces)
            found = Polygons(pieces, self.owners[hit][source], self.crs)
            parts.append(found._shifted(np.full(len(pieces), shift)).parts if shift else pieces)
            owners.append(found.owners)
        return Polygons(np.concatenate(parts), np.concatenate(owners), self.crs)

    def of_features(self, kept: np.ndarray) -> "Polygons":
        """Keep the parts of the features that are marked in `kept`."""
        return Polygons(self.parts[kept[self.owners]], self.owners[kept[self.owners]], self.crs)

    def dissolved(self) -> "Polygons":
        """Remove the borders between the parts of each feature."""
        one, other = self.tree.query(self.parts)
        beside = (one != other) & (self.owners[one] == self.owners[other])
        loose = np.isin(np.arange(len(self.parts)), one[beside])
        order = np.flatnonzero(loose)[np.argsort(self.owners[loose], kind="stable")]
        features, starts = np.unique(self.owners[order], return_index=True)
        unions = [shapely.union_all(parts) for parts in np.split(self.parts[order], starts)[1:]]
        parts, source = polygon_parts(np.array(unions, object))
        owners = np.append(self.owners[~loose], features[source])
        order = np.argsort(owners, kind="stable")
        return Polygons(np.append(self.parts[~loose], parts)[order], owners[order], self.crs)

    def within(self, region: Region) -> "Polygons":
        """Clip to the box around a region, and convert to the region's CRS."""
        outline = region.to(self.crs)
        if not outline.x.size:
            return Polygons(self.parts[:0], self.owners[:0], region.crs)
        west, south, east, north = outline.bounds
        margin, nearby = 0.01 * max(east - west, north - south), self
        if east - west + 2 * margin < (full_turn(self.crs) or np.inf):
            nearby = self.clipped((west - margin, south - margin, east + margin, north + margin))
        return nearby.to(region.crs).clipped(region.bounds)

    def to(self, crs: CRS) -> "Polygons":
        """Convert to another CRS, leaving out the polygons that it cannot show."""
        if same_crs(crs, self.crs) or not len(self.parts):
            return Polygons(self.parts, self.owners, crs)
        if crs.is_geographic:
            return self._cut_at_poles()._reprojected(crs)
        # A projection tears the Earth open opposite its central meridian.
        middle, half = central_meridian(crs), 180 - 1e-7
        return self.to(WGS84).clipped((middle - half, -90, middle + half, 90))._reprojected(crs)

    def _cut_at_poles(self) -> "Polygons":
        """Cut a pinhole and a slit at a pole, as a ring around it cannot close in longitude."""
        parts = self.parts.copy()
        for x, y in zip(*reproject([0, 0], [-90, 90], WGS84, self.crs), strict=True):
            if not self.crs.is_geographic and np.isfinite(x):
                cut = shapely.Point(x, y).buffer(1) | shapely.box(x - 1e-3, y, x + 1e-3, y + 1e8)
                around = shapely.intersects_xy(shapely.envelope(parts), x, y)
                parts[around] = shapely.difference(parts[around], cut)
        parts, source = polygon_parts(parts)
        return Polygons(parts, self.owners[source], self.crs)

    def _reprojected(self, crs: CRS) -> "Polygons":
        parts = densified(self.parts, self.crs)
        points, part = shapely.get_coordinates(parts, return_index=True)
        x, y = reproject(points[:, 0], points[:, 1], self.crs, crs)
        shown = np.bincount(part, np.isnan(x), len(parts)) == 0
        x, y = np.nan_to_num(x), np.nan_to_num(y)
        if full_turn(crs) and x.size:
            x = _unwrapped(x, part, full_turn(crs))
        parts, source = polygon_parts(valid_polygons(with_points(parts, x, y)[shown]))
        return Polygons(parts, self.owners[shown][source], crs)

    def areas_km2(self, features: int) -> np.ndarray:
        """Return the area of each feature on the ellipsoid."""
        lonlat = self.to(WGS84)
        parts = densified(lonlat.parts, WGS84)
        lon, lat = np.radians(shapely.get_coordinates(parts)).T
        return np.bincount(
            lonlat.owners, shapely.area(with_points(parts, lon, band_km2(lat))), features
        )

    def coverage(self, grid: Grid) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        """Yield each part's feature and the rows, columns and fractions of the cells it covers."""
        here = self.within(replace(Region.of_grid(grid), crs=grid.seamless_crs))
        if not len(here.parts):
            return
        # In pixels, rotated grids need no special care; y is negated because rows run downward.
        points = shapely.get_coordinates(here.parts)
        col, row = grid.pixels_of_own(points[:, 0], points[:, 1])
        parts = with_points(here.parts, col, -row)
        west, south, east, north = shapely.bounds(parts).T
        last = np.array(grid.shape)[:, None] - 1
        rows, cols = np.floor(np.array([-north, west]) + _ROUNDING).astype(int).clip(0, last)
        # Census blocks on coarse cells, and meshes on their own, lie in one cell: no clipping.
        small = (east <= cols + 1 + _ROUNDING) & (-south <= rows + 1 + _ROUNDING)
        areas = shapely.area(parts)
        for k in np.flatnonzero(small):
            yield int(here.owners[k]), rows[k : k + 1], cols[k : k + 1], areas[k : k + 1]
        if small.all():
            return
        features = [
            {"type": "Feature", "properties": {}, "geometry": json.loads(text)}
            for text in shapely.to_geojson(parts[~small])
        ]
        cells = NumPyRasterSource(np.zeros(grid.shape, np.uint8), 0, -grid.height, grid.width, 0)
        results = exact_extract(cells, JSONFeatureSource(features), ["cell_id", "coverage"])
        for owner, result in zip(here.owners[~small], results, strict=True):
            found = result["properties"]
            rows, cols = np.divmod(np.asarray(found["cell_id"], np.int64), grid.width)
            yield int(owner), rows, cols, found["coverage"]
