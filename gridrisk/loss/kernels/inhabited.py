"""The inhabited cells of a grid, laid out once for the event-set kernel.

Positions are Earth-centred coordinates in km. The distance between two of them then needs no
geodesic, and neither a pole nor the antimeridian needs special care.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.grid.areas import geocentric_km
from gridrisk.grid.geometry import Grid

BLOCK_CELLS = 16


@dataclass(frozen=True)
class Inhabited:
    """The inhabited cells, in blocks of neighbours of one settlement class, ordered by class.

    `index` is a cell's position in the flattened grid. `corners` is by (cell, corner, axis), with
    the corners top left, top right, bottom left and bottom right. `shares` is by (cell, type), and
    has no rows if each class has one mix of buildings. Block b holds the cells from `starts[b]` to
    `starts[b + 1]`, which all lie within the sphere `spheres[b]`, given as x, y, z and radius.
    """

    index: np.ndarray
    corners: np.ndarray
    people: np.ndarray
    site: np.ndarray
    shares: np.ndarray
    starts: np.ndarray
    spheres: np.ndarray
    classes: np.ndarray

    @classmethod
    def of(
        cls,
        grid: Grid,
        population: np.ndarray,
        shares: np.ndarray | None,
        site: np.ndarray,
        classes: np.ndarray,
    ) -> "Inhabited":
        """Lay out (y, x) layers with people in them. `shares` is by (type, y, x), if it varies."""
        rows, cols = np.nonzero(population > 0)
        block = rows // BLOCK_CELLS * grid.width + cols // BLOCK_CELLS
        key = classes[rows, cols].astype(np.int64) * grid.size + block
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
            classes[rows[first], cols[first]].astype(np.int64),
        )

    def within(self, lon: np.ndarray, lat: np.ndarray, reach_km: np.ndarray) -> np.ndarray:
        """Return False for each point that certainly has no cell within its reach."""
        centre = self.spheres[:, :3].mean(axis=0)
        radius = (np.linalg.norm(self.spheres[:, :3] - centre, axis=1) + self.spheres[:, 3]).max()
        return np.linalg.norm(geocentric_km(lon, lat) - centre, axis=1) <= reach_km + radius


def _corners(grid: Grid, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Return the Earth-centred corners of cells, projecting each shared corner only once."""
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
