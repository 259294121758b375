"""Measures the resolution of polygons or points, and finds the regular grid that they may form."""

import math

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS

from gridrisk.grid.areas import geocentric_km
from gridrisk.grid.geometry import WGS84, Grid, full_turn, nearest_turn, reproject
from gridrisk.grid.regridding.counts import PointCounts
from gridrisk.grid.zonal.polygons import Polygons

# Coordinates are rounded when they are saved, so a mesh may lie this part of a cell off its place.
ROUNDING = 0.02
# Fewer points than this fall into rows by chance.
LEAST_POINTS = 16
_KM_PER_RADIAN = 6371.0
_SAMPLE = 10_000


def widths_km(polygons: Polygons) -> tuple[np.ndarray, np.ndarray]:
    """Return the features that have parts, and the side of a square of about each one's area."""
    unit, areas = polygons.crs.axis_info[0].unit_conversion_factor, shapely.area(polygons.parts)
    if polygons.crs.is_geographic:
        _, south, _, north = shapely.bounds(polygons.parts).T
        km2 = areas * (unit * _KM_PER_RADIAN) ** 2 * np.cos((south + north) / 2 * unit)
    else:
        km2 = areas * (unit / 1000) ** 2
    features, feature = np.unique(polygons.owners, return_inverse=True)
    return features, np.sqrt(np.bincount(feature, km2, len(features)))


def spacing_km(points: PointCounts) -> float:
    """Return the median distance between nearest neighbours, or infinity for a single point."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    places = np.unique(points.x + 1j * points.y)
    xyz = geocentric_km(*reproject(places.real, places.imag, points.crs, WGS84))
    xyz = xyz[np.isfinite(xyz[:, 0])]
    if len(xyz) < 2:
        return math.inf
    tree = KDTree(xyz, balanced_tree=False)
    return float(np.median(tree.query(xyz[:: len(xyz) // _SAMPLE + 1], 2)[0][:, 1]))


def mesh_of_polygons(polygons: Polygons) -> Grid | None:
    """Find the grid whose cells the polygons are, as with census meshes. A coast may cut some."""
    west, south, east, north = shapely.bounds(polygons.parts).T
    width, height = east - west, north - south
    whole = shapely.area(polygons.parts) > (1 - ROUNDING) * width * height
    for side in (width, height):
        whole &= np.abs(side / np.median(side) - 1) < ROUNDING
    if whole.sum() < max(2, len(whole) / 2):
        return None
    across = _lines(np.append(west[whole], east[whole]), float(width[whole].mean()))
    down = _lines(np.append(south[whole], north[whole]), float(height[whole].mean()))
    return _grid(across, down, 0, polygons.crs) if across and down else None


def mesh_of_points(points: PointCounts) -> Grid | None:
    """Find the grid whose cell centres the points are, as with a raster saved as a table."""
    x = nearest_turn(points.x, points.region.middle_x, full_turn(points.crs))
    if len(x) < LEAST_POINTS:
        return None
    across, down = _lines_of_points(x), _lines_of_points(points.y)
    if not (across and down):
        return None
    grid = _grid(across, down, 0.5, points.crs)
    rows, cols = grid.cells(x, points.y, points.crs)[0]
    # Towns whose coordinates were rounded lie on a grid too, but seldom side by side.
    cells = np.unique(rows * (grid.width + 1) + cols)
    return grid if np.isin(cells + 1, cells).mean() > 0.5 else None


def _lines_of_points(values: np.ndarray) -> tuple[float, float, int] | None:
    gaps = np.diff(np.unique(values))
    if not gaps.size:
        return None
    # Rounding makes many tiny gaps, which mislead the first guess. Empty land misleads the second.
    for weights in (np.ones(len(gaps)), gaps):
        usual = np.quantile(gaps, 0.5, weights=weights, method="inverted_cdf")
        step = float(gaps[np.abs(gaps - usual) < usual / 2].mean())
        if step > 1e-7 * np.ptp(values) and (lines := _lines(values, step)):
            return lines
    return None


def _lines(values: np.ndarray, step: float) -> tuple[float, float, int] | None:
    """Return the first line, the exact step and the number of steps, of evenly spaced values."""
    values = np.unique(values)
    index = np.append(0, np.cumsum(np.round(np.diff(values) / step)))
    if index[-1] == 0:
        return None
    step = float((values[-1] - values[0]) / index[-1])
    even = np.abs(values - values[0] - index * step).max() < ROUNDING * step
    return (float(values[0]), step, int(index[-1])) if even else None


def _grid(
    across: tuple[float, float, int], down: tuple[float, float, int], margin: float, crs: CRS
) -> Grid:
    (west, dx, cols), (south, dy, rows), extra = across, down, round(2 * margin)
    transform = Affine(dx, 0, west - margin * dx, 0, -dy, south + (rows + margin) * dy)
    return Grid(crs, transform, rows + extra, cols + extra)
