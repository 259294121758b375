"""Firebreaks: rivers, parks, roads and fireproof blocks, whose outlines are walls to a fire."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from gridrisk.core.jit import thread_map
from gridrisk.grid.geometry import Grid
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.grid.zonal.polygons import Polygons, polygon_parts

# The tolerance rejects a break of exactly the limiting width, and closes cracks where two abut.
TOLERANCE_M = 0.05
# Finer detail of an outline only slows the fire's march.
DETAIL_M = 1.0

_TILE_POINTS = 4000
# The mitred corners of a shape have no effect beyond this many widths of a break from it.
_MARGINS = 5


def metric_crs(grid: Grid) -> CRS:
    """Make a CRS in metres around a grid. It is true to 1 % up to 1,500 km from the middle."""
    lon, lat = grid.lonlat(grid.width / 2, grid.height / 2)
    return CRS(proj="aeqd", lon_0=float(lon), lat_0=float(lat), datum="WGS84")


def wider_than(shapes: np.ndarray, width_m: float, crs: CRS) -> Polygons:
    """Keep the ground of `shapes` on which a disc of that width fits. The CRS is in metres.

    The shapes are merged first, so that a road beside a canal counts with both widths.
    """
    if not len(shapes):
        return Polygons.of(shapes, crs)
    tiles = list(_tiles(shapes, shapely.box(*shapely.total_bounds(shapes)), _MARGINS * width_m))

    def open_up(tile: tuple[shapely.Polygon, np.ndarray]) -> shapely.Geometry:
        box, near = tile
        merged = shapely.union_all(shapely.buffer(near, TOLERANCE_M, join_style="mitre"))
        cores = shapely.buffer(merged, -width_m / 2 - 2 * TOLERANCE_M, join_style="mitre")
        wide = shapely.buffer(cores, width_m / 2 + TOLERANCE_M, join_style="mitre")
        return shapely.intersection(shapely.simplify(wide, DETAIL_M), box)

    return Polygons.of(np.array(thread_map(open_up, tiles)), crs)


def _tiles(
    shapes: np.ndarray, box: shapely.Polygon, margin_m: float
) -> Iterator[tuple[shapely.Polygon, np.ndarray]]:
    """Halve a box until each part holds few points, and yield the parts with the shapes near them.

    Buffering a city's road network in one piece takes many times as long.
    """
    west, south, east, north = box.bounds
    side = max(east - west, north - south)
    if shapely.get_num_coordinates(shapes).sum() <= _TILE_POINTS or side < 8 * margin_m:
        yield box, shapes
        return
    x, y = (west + east) / 2, (south + north) / 2
    across = (west, south, x, north), (x, south, east, north)
    along = (west, south, east, y), (west, y, east, north)
    for bounds in across if side == east - west else along:
        around = shapely.box(*np.add(bounds, margin_m * np.array([-1, -1, 1, 1])))
        near = shapes[shapely.intersects(shapely.envelope(shapes), around)]
        cut = ~shapely.contains(around, shapely.envelope(near))
        near[cut] = shapely.intersection(near[cut], around)
        yield from _tiles(polygon_parts(near)[0], shapely.box(*bounds), margin_m)


@dataclass(frozen=True)
class Breaks:
    """The firebreaks on a study's grid. Coordinates are (column, row)."""

    covered: np.ndarray
    """The fraction of each mesh that lies in a firebreak."""
    ground: shapely.Geometry
    walls: np.ndarray
    wall_mesh: np.ndarray

    @classmethod
    def on(cls, meshes: MeshSet, polygons: Polygons | None) -> "Breaks":
        """Lay polygons on the meshes, and list the pieces of outline that touch each mesh."""
        grid, covered = meshes.grid, np.zeros(len(meshes))
        if polygons is None or not len(polygons.parts):
            return cls(covered, shapely.MultiPolygon(), np.empty((0, 4)), np.empty(0, int))
        for _, rows, cols, fraction in polygons.coverage(grid):
            mesh = meshes.at(rows, cols)
            covered[mesh[mesh >= 0]] += fraction[mesh >= 0]

        def to_pixels(points: np.ndarray) -> np.ndarray:
            return np.column_stack(grid.pixels(points[:, 0], points[:, 1], polygons.crs))

        # A wall shorter than a mesh can touch only the meshes at the corners of its box.
        short = shapely.segmentize(polygons.parts, 700 * min(grid.cell_km()))
        parts = shapely.transform(short, to_pixels)
        points, ring = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
        walls = np.hstack([points[:-1], points[1:]])[ring[:-1] == ring[1:]]
        cells = np.floor(walls).astype(np.int64)
        cols = cells[:, [0, 0, 2, 2]].clip(0, grid.width - 1)
        rows = cells[:, [1, 3, 1, 3]].clip(0, grid.height - 1)
        wall = np.repeat(np.arange(len(walls)), 4)
        pairs = np.unique(np.column_stack([meshes.at(rows.ravel(), cols.ravel()), wall]), axis=0)
        pairs = pairs[pairs[:, 0] >= 0]
        ground = shapely.multipolygons(parts)
        shapely.prepare(ground)
        return cls(np.minimum(covered, 1), ground, walls[pairs[:, 1]], pairs[:, 0])

    def walls_of(self, meshes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the offsets at which each mesh's walls start and end, and those walls."""
        first, last = (np.searchsorted(self.wall_mesh, meshes + step) for step in (0, 1))
        starts = np.append(0, np.cumsum(last - first))
        rows = np.arange(starts[-1]) + np.repeat(last - starts[1:], last - first)
        return starts, self.walls[rows]

    def hold(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Tell whether each place lies in a firebreak."""
        return np.asarray(shapely.intersects_xy(self.ground, col, row))
