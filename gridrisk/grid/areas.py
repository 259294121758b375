"""True areas on the WGS 84 ellipsoid."""

import math

import numpy as np

from gridrisk.grid import lattice
from gridrisk.grid.geometry import GEOD, Grid


def cell_areas_km2(grid: Grid) -> np.ndarray:
    """Return the area of each cell, as an array that broadcasts to the grid's shape."""
    if grid.columns_per_turn:
        radians = grid.crs.axis_info[0].unit_conversion_factor
        edges = grid.xy(0, np.arange(grid.height + 1))[1] * radians
        return np.abs(np.diff(band_km2(edges)))[:, None] * abs(grid.transform.a) * radians

    def area(col: np.ndarray, row: np.ndarray) -> tuple[np.ndarray]:
        # A tenth of a cell each way stays inside the projection right up to its rim.
        across = _at(grid, col + 0.05, row) - _at(grid, col - 0.05, row)
        down = _at(grid, col, row + 0.05) - _at(grid, col, row - 0.05)
        return (100 * np.linalg.norm(np.cross(across, down), axis=-1),)

    return lattice.sample(grid, area).at_centres(grid)[0]


def band_km2(lat_rad: np.ndarray) -> np.ndarray:
    """Return the area from the equator to a latitude, for one radian of longitude.

    The formula is equation 3-12 of Snyder (1987).
    """
    e, sin = math.sqrt(GEOD.es), np.sin(np.clip(lat_rad, -np.pi / 2, np.pi / 2))
    return (GEOD.b / 1000) ** 2 / 2 * (sin / (1 - (e * sin) ** 2) + np.arctanh(e * sin) / e)


def geocentric_km(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return Earth-centred coordinates of points on the ellipsoid, along a last axis of three."""
    lon, lat = np.radians(lon), np.radians(lat)
    n = GEOD.a / 1000 / np.sqrt(1 - GEOD.es * np.sin(lat) ** 2)
    ring = n * np.cos(lat)
    return np.stack([ring * np.cos(lon), ring * np.sin(lon), n * (1 - GEOD.es) * np.sin(lat)], -1)


def _at(grid: Grid, col: np.ndarray, row: np.ndarray) -> np.ndarray:
    return geocentric_km(*grid.lonlat(col, row))
