"""Repairs features that cross the antimeridian, or the edge of their map projection."""

import numpy as np
import shapely
from pyproj import CRS

from gridrisk.grid.geometry import (
    WGS84,
    central_meridian,
    full_turn,
    nearest_turn,
    on_map,
    reproject,
)
from gridrisk.grid.region import SEAM_GAP, Region
from gridrisk.grid.zonal.polygons import (
    densified,
    polygon_parts,
    single_parts,
    valid_polygons,
    with_points,
)

_RIM_DEG = 180 - 1e-7


def joined(shapes: np.ndarray, crs: CRS) -> tuple[np.ndarray, np.ndarray]:
    """Make an edge from 179° to −179° 2° long instead of 358°.

    Returns the shapes, and a mask of those that had such an edge.
    """
    if not (turn := full_turn(crs)):
        return shapes, np.zeros(len(shapes), bool)
    points, part, shape = _vertices(shapes)
    x, y = points.T
    crosses = _crossing(x * 360 / turn, part)[part]
    moved = with_points(shapes, np.where(crosses & (x < 0), x + turn, x), y)
    return moved, np.bincount(shape, crosses, len(shapes)) > 0


def cut_by_edge(shapes: np.ndarray, crs: CRS) -> bool:
    """Return whether projected shapes run past the edge of the map, or lie on both sides of it."""
    bounds = tuple(shapely.total_bounds(shapes))
    if not crs.is_projected or not np.isfinite(bounds).all() or not _has_edge(crs):
        return False
    box = Region.of_bounds(bounds, crs)
    lon, past = _from_middle(box.x, box.y, crs)
    rounded = np.isnan(lon).any()
    if not past.any() and np.ptp(lon) < 180:
        return False
    points, part, _ = _vertices(shapes)
    lon, past = _from_middle(points[:, 0], points[:, 1], crs)
    either_side = np.ptp(lon) > 180 and not (np.abs(lon) < 90).any() and not _rings(lon, part).any()
    # Between two vertices on a curved rim, an edge may leave the map.
    past |= rounded & (np.abs(lon) > 179.9)
    return bool(past.any() or either_side or _crossing(lon, part).any())


def in_degrees(shapes: np.ndarray, crs: CRS) -> np.ndarray:
    """Convert projected polygons or points to WGS 84, joining the two sides of the map's edge.

    The part of a polygon that lies off the map is cut away, and a point off the map becomes NaN.
    """
    if (shapely.get_dimensions(shapes) == 0).all():
        x, y = shapely.get_coordinates(shapes).T
        return with_points(shapes, *reproject(x, y, crs, WGS84))
    parts, owners = single_parts(shapes)
    points, part = shapely.get_coordinates(parts, return_index=True)
    lon = _from_middle(points[:, 0], points[:, 1], crs)[0]
    # An edge that jumps across the map says nothing of the ground that it passes over.
    crosses, whole = _crossing(np.nan_to_num(lon), part, len(parts)), valid_polygons(parts)
    off_map = np.bincount(part, np.isnan(lon), len(parts)) > 0
    if off_map.any():
        whole[off_map] = shapely.intersection(whole[off_map], _map_outline(crs))
    whole, source = polygon_parts(whole[~crosses])
    parts = np.append(densified(whole, crs), parts[crosses])
    owners = np.append(owners[~crosses][source], owners[crosses])

    points, part = shapely.get_coordinates(parts, return_index=True)
    x, y = _pulled_onto_map(points, crs)
    lon, lat = _from_middle(x, y, crs)[0], reproject(x, y, crs, WGS84)[1]
    lon += 360 * ((part >= len(whole)) & (lon < 0)) + central_meridian(crs)
    shown = np.bincount(part, np.isnan(lon), len(parts)) == 0
    parts = with_points(parts, np.nan_to_num(lon), np.nan_to_num(lat))
    parts, source = polygon_parts(valid_polygons(parts[shown]))
    order = np.argsort(owners := owners[shown][source], kind="stable")
    found = np.full(len(shapes), None)
    if len(parts):
        shapely.multipolygons(parts[order], indices=owners[order], out=found)
    return valid_polygons(found)


def _pulled_onto_map(points: np.ndarray, crs: CRS) -> np.ndarray:
    """Return x and y, with points on the very rim moved slightly in, where PROJ can invert them."""
    points, middle = points.copy(), np.array(reproject(central_meridian(crs), 0, WGS84, crs))
    off = np.arange(len(points))
    for pull in (1e-7, 1e-6, 1e-5, 1e-4, 1e-3):
        off = off[~on_map(points[off, 0], points[off, 1], crs)]
        points[off] += pull * (middle - points[off])
    return points.T


def _vertices(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return every vertex, with the index of its single part and that of its shape."""
    parts, shape = single_parts(shapes)
    points, part = shapely.get_coordinates(parts, return_index=True)
    return points, part, shape[part]


def _rings(lon: np.ndarray, part: np.ndarray, count: int = 0) -> np.ndarray:
    """Mark the bands that circle the Earth: parts whose vertices all lie on the map's two edges."""
    return _on_both_sides(lon, part, count) & ~_any(np.abs(np.abs(lon) - 180) > 1e-6, part, count)


def _crossing(lon: np.ndarray, part: np.ndarray, count: int = 0) -> np.ndarray:
    """Mark the parts that jump across the edge. One with a vertex far from it really is wide."""
    wide = _any(np.abs(lon) < 90, part, count) | _rings(lon, part, count)
    return _on_both_sides(lon, part, count) & ~wide


def _on_both_sides(lon: np.ndarray, part: np.ndarray, count: int) -> np.ndarray:
    return _any(lon < -90, part, count) & _any(lon > 90, part, count)


def _any(marked: np.ndarray, part: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(part, marked, count) > 0


def _has_edge(crs: CRS) -> bool:
    """Return whether the map is cut opposite its centre, as world maps but not polar ones are."""
    x, y = reproject(central_meridian(crs) + np.array([-_RIM_DEG, _RIM_DEG]), 45, WGS84, crs)
    return bool(np.hypot(np.ptp(x), np.ptp(y)) > SEAM_GAP and x[0] < x[1])


def _from_middle(x: np.ndarray, y: np.ndarray, crs: CRS) -> tuple[np.ndarray, np.ndarray]:
    """Return the degrees east of the map's centre, even past 180, and the points past its edge."""
    middle = central_meridian(crs)
    lon = nearest_turn(reproject(x, y, crs, WGS84)[0] - middle, 0, 360)
    # A point past the eastern edge comes back with a western longitude.
    side = np.sign(x - reproject(middle, 45, WGS84, crs)[0])
    wrapped = (side * lon < 0) & (np.abs(lon) > 90)
    lon = np.where(wrapped, lon + 360 * side, lon)
    return lon, ~(np.abs(lon) <= 180 + 1e-6)


def _map_outline(crs: CRS) -> shapely.Geometry:
    lat, middle = np.linspace(-90, 90, 7201), central_meridian(crs)
    lon = np.repeat([middle - _RIM_DEG, middle + _RIM_DEG], len(lat))
    x, y = reproject(lon, np.append(lat, lat[::-1]), WGS84, crs)
    return valid_polygons(np.array([shapely.Polygon(np.column_stack([x, y])[np.isfinite(x)])]))[0]
