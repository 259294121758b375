"""The inhabited cells of a grid, laid out once so that many earthquakes can pass over them.

Places are in km from the Earth's centre. The distance between two of them then needs no geodesic,
and a pole or the antimeridian is nothing special.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.grid.geometry import GEOD, Grid

BLOCK_CELLS = 16


def geocentric_km(lon: np.ndarray | float, lat: np.ndarray | float) -> np.ndarray:
    """Points on WGS 84, with x, y and z along a new last axis."""
    lon, lat = np.radians(lon), np.radians(lat)
    normal = GEOD.a / 1000 / np.sqrt(1 - GEOD.es * np.sin(lat) ** 2)
    across = normal * np.cos(lat)
    up = normal * (1 - GEOD.es) * np.sin(lat)
    return np.stack([across * np.cos(lon), across * np.sin(lon), up], axis=-1)


@dataclass(frozen=True)
class Inhabited:
    """Cells in blocks of neighbours that share a district; the blocks go district by district.

    `index` is a cell's place in the flattened grid, and `corners` is by (cell, corner, axis): top
    left, top right, bottom left, bottom right. `shares` is by (cell, type), and has no rows where a
    district's cells are alike. Block b holds the cells from `starts[b]` to `starts[b + 1]`, all
    within the sphere `spheres[b]`: x, y, z and radius.
    """

    index: np.ndarray
    corners: np.ndarray
    people: np.ndarray
    site: np.ndarray
    shares: np.ndarray
    starts: np.ndarray
    spheres: np.ndarray
    districts: np.ndarray

    @classmethod
    def of(
        cls,
        grid: Grid,
        population: np.ndarray,
        shares: np.ndarray | None,
        site: np.ndarray,
        districts: np.ndarray,
    ) -> "Inhabited":
        """From (y, x) layers with somebody in them, and `shares` by (type, y, x) if they vary."""
        rows, cols = np.nonzero(population > 0)
        block = rows // BLOCK_CELLS * grid.width + cols // BLOCK_CELLS
        key = districts[rows, cols].astype(np.int64) * grid.size + block
        order = np.argsort(key, kind="stable")
        rows, cols = rows[order], cols[order]
        first = np.flatnonzero(np.diff(key[order], prepend=-1))
        corners = _corners(grid, rows, cols)
        low = np.minimum.reduceat(corners.reshape(-1, 3), 4 * first).astype(float)
        high = np.maximum.reduceat(corners.reshape(-1, 3), 4 * first).astype(float)
        own = np.empty((0, 1)) if shares is None else shares[:, rows, cols].T
        return cls(
            rows * grid.width + cols,
            corners,
            population[rows, cols].astype(np.float32),
            site[rows, cols].astype(np.float32),
            np.ascontiguousarray(own, np.float32),
            np.append(first, len(rows)),
            np.column_stack([(low + high) / 2, np.linalg.norm(high - low, axis=1) / 2]),
            districts[rows[first], cols[first]].astype(np.int64),
        )

    def within(self, lon: np.ndarray, lat: np.ndarray, reach_km: np.ndarray) -> np.ndarray:
        """False for the points that have none of the cells within their reach."""
        centre = self.spheres[:, :3].mean(axis=0)
        radius = (np.linalg.norm(self.spheres[:, :3] - centre, axis=1) + self.spheres[:, 3]).max()
        return np.linalg.norm(geocentric_km(lon, lat) - centre, axis=1) <= reach_km + radius


def _corners(grid: Grid, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    across = grid.width + 1
    nodes = (rows * across + cols)[:, None] + [0, 1, across, across + 1]
    needed = np.zeros((grid.height + 1) * across, bool)
    needed[nodes] = True
    down, along = np.divmod(np.flatnonzero(needed), across)
    places = np.empty((len(needed), 3), np.float32)
    places[needed] = geocentric_km(*grid.lonlat(along, down))
    corners = places[nodes]
    # On the rim of a world projection, a cell is the part of it that lies on the Earth.
    rim = np.flatnonzero(np.isnan(corners[..., 0]).any(axis=1))
    if (lost := np.isnan(corners[rim]).all(axis=(1, 2))).any():
        raise GridriskError(
            f"{lost.sum():,} inhabited cell(s) lie outside the area that the CRS "
            f"'{grid.crs.name}' can show. Check the population's CRS."
        )
    middles = np.nanmean(corners[rim], axis=1, keepdims=True)
    corners[rim] = np.where(np.isnan(corners[rim]), middles, corners[rim])
    return corners
