"""The towns, coasts and borders of the built-in world.

Longitudes are returned within 180° of the region's middle, so they may pass ±180°.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.exposure.world import FOLDER, GRID, countries, settlement
from gridrisk.grid.geometry import WGS84, Window, nearest_turn
from gridrisk.grid.region import Region

BAND_DEG = 2
LINE_UNITS_PER_DEG = 1000


@dataclass(frozen=True)
class Towns:
    """Towns, the most populous first. `population` is GeoNames' figure, of no particular year."""

    name: list[str]
    lon: np.ndarray
    lat: np.ndarray
    population: np.ndarray


def towns(region: Region) -> Towns:
    """Return the towns in the box of longitude and latitude around `region`."""
    box = region.to(WGS84)
    west, south, east, north = box.bounds
    names: list[str] = []
    parts = [np.empty((3, 0))]
    with np.load(FOLDER / "towns.npz") as file:
        for band in range(int((south + 90) // BAND_DEG), int((north + 90) // BAND_DEG) + 1):
            if f"names{band}" in file:
                names += file[f"names{band}"].tobytes().decode().split("\n")
                parts.append(file[f"numbers{band}"])
    lon, lat, people = np.concatenate(parts, axis=1) / [[1000], [1000], [1]]
    lon = nearest_turn(lon, box.middle_x, 360)
    kept = np.flatnonzero((lon >= west) & (lon <= east) & (lat >= south) & (lat <= north))
    kept = kept[np.argsort(-people[kept], kind="stable")]
    return Towns([names[index] for index in kept], lon[kept], lat[kept], people[kept])


def country_codes(lon: np.ndarray, lat: np.ndarray) -> list[str]:
    """Return the country at each point, to about 5 km. The sea belongs to the nearest one."""
    (rows, cols), _ = GRID.cells(lon, lat)
    cells = (Window(r, r + 1, c, c + 1) for r, c in zip(rows.tolist(), cols.tolist(), strict=True))
    return [countries().codes[settlement(GRID.cut(cell))[0][0] // 2] for cell in cells]


def coasts(region: Region) -> list[np.ndarray]:
    """Return the coastlines that enter the box around `region`, uncut, as rows of (lon, lat)."""
    return _lines(region, borders=False)


def borders(region: Region) -> list[np.ndarray]:
    """Return Natural Earth's land borders, in the form that `coasts` returns."""
    return _lines(region, borders=True)


def _lines(region: Region, borders: bool) -> list[np.ndarray]:
    box = region.to(WGS84)
    west, south, east, north = box.bounds
    with np.load(FOLDER / "lines.npz") as file:
        points = np.cumsum(file["steps"], axis=1).T / LINE_UNITS_PER_DEG
        ends, wanted = np.cumsum(file["lengths"]), file["is_border"] == borders
    starts = np.append(0, ends[:-1])
    low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    lines = []
    for turn in np.array([[-360, 0], [0, 0], [360, 0]]):
        near = (low + turn <= (east, north)).all(axis=1) & (high + turn >= (west, south)).all(
            axis=1
        )
        lines += [points[starts[k] : ends[k]] + turn for k in np.flatnonzero(near & wanted)]
    return lines
