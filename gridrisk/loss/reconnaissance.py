"""Where to send help: how far the damage reaches, and which towns have the most deaths."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from gridrisk.exposure import gazetteer
from gridrisk.grid.areas import geocentric_km
from gridrisk.grid.geometry import WGS84, Grid, nearest_turn
from gridrisk.grid.region import Region
from gridrisk.hazard.intensity.extent import epicentral_km
from gridrisk.hazard.source.source import Source

TOWNS_LISTED = 10
# Assumed. A town is a disc of this density, and takes the deaths that are nearer to its edge than
# to any other's, within AROUND_KM. A city thus takes in its districts, which GeoNames lists too.
TOWN_PER_KM2, AROUND_KM = 2000.0, 15.0
# Finer cells are summed into blocks of about this size, and only the deadliest blocks are placed.
BLOCK_KM, BLOCKS = 3.0, 4000
LEAST_DEATHS = 0.005


def farthest_km(
    source: Source, grid: Grid, strips: Iterable[tuple[Any, ...]], least: float
) -> float:
    """Return the distance from the epicentre to the farthest cell with a value of `least` or more.

    `strips` yields the map in parts, each as the number of its first row and its values.
    """
    # The farthest cell of a row is at an end of it or, where a seam splits the area, of its half.
    cols, rows = [], []
    for top, values in strips:
        for left, right in ((0, (grid.width + 1) // 2), ((grid.width - 1) // 2, grid.width)):
            reached = values[:, left:right] >= least
            some = np.flatnonzero(reached.any(axis=1))
            cols += [left + reached.argmax(axis=1)[some]]
            cols += [right - 1 - reached[some, ::-1].argmax(axis=1)]
            rows += [top + some] * 2
    lon, lat = grid.lonlat(np.concatenate(cols) + 0.5, np.concatenate(rows) + 0.5)
    return float(np.fmax.reduce(epicentral_km(source, lon, lat), initial=0))


def worst_hit_towns(
    source: Source | None, grid: Grid, deaths: Any, intensity: Any
) -> list[dict[str, Any]]:
    """List the towns in and around which the most people die. The two maps may be on disk."""
    lon, lat, dead = _deadliest_blocks(grid, deaths)
    if dead.sum() < LEAST_DEATHS:
        return []
    lon = nearest_turn(lon, lon[dead.argmax()], 360)
    margin = 0.5 / max(math.cos(math.radians(np.abs(lat).max())), 0.1)
    bounds = (lon.min() - margin, lat.min() - 0.5, lon.max() + margin, lat.max() + 0.5)
    towns = gazetteer.towns(Region.of_bounds(bounds, WGS84))
    # A town off the grid has no known shaking, and its people are not in the count.
    cells, inside = grid.cells(towns.lon, towns.lat)
    felt = np.full(len(inside), np.nan)
    felt[inside] = intensity[cells]
    known = np.flatnonzero(~np.isnan(felt))
    if not known.size:
        return []
    centres = geocentric_km(towns.lon[known], towns.lat[known])
    radius_km = np.sqrt(towns.population[known] / TOWN_PER_KM2 / math.pi)
    tolls = np.zeros(len(known))
    for part in np.array_split(np.arange(len(dead)), len(dead) * len(known) // 500_000 + 1):
        points = geocentric_km(lon[part], lat[part])
        squares = (
            (points**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1) - 2 * points @ centres.T
        )
        from_edge = np.sqrt(np.abs(squares)) - radius_km
        near = from_edge.min(axis=1) <= AROUND_KM
        tolls += np.bincount(from_edge.argmin(axis=1), dead[part] * near, len(known))
    worst = [
        k for k in np.argsort(-tolls, kind="stable")[:TOWNS_LISTED] if tolls[k] >= LEAST_DEATHS
    ]
    return [
        {
            "name": towns.name[town],
            "lon": float(nearest_turn(towns.lon[town], 0, 360)),
            "lat": float(towns.lat[town]),
            "population": float(towns.population[town]),
            "distance_km": source
            and float(epicentral_km(source, towns.lon[[town]], towns.lat[[town]])[0]),
            "intensity": float(felt[town]),
            "deaths": float(toll),
        }
        for town, toll in zip(known[worst], tolls[worst], strict=True)
    ]


def _deadliest_blocks(grid: Grid, deaths: Any) -> tuple[np.ndarray, ...]:
    """Return the longitude, latitude and deaths of the blocks of cells with the most deaths."""
    step = int(np.clip(BLOCK_KM / max(grid.cell_km()), 1, min(grid.shape)))
    lefts = np.arange(0, grid.width, step)
    rows = (np.fmax(deaths[top : top + step], 0).sum(axis=0) for top in range(0, grid.height, step))
    blocks = np.array([np.add.reduceat(row, lefts, dtype=float) for row in rows])
    chosen = np.flatnonzero(blocks)
    if len(chosen) > BLOCKS:
        chosen = chosen[np.argpartition(-blocks.flat[chosen], BLOCKS)[:BLOCKS]]
    row, col = np.unravel_index(chosen, blocks.shape)
    lon, lat = grid.lonlat((col + 0.5) * step, (row + 0.5) * step)
    placed = np.isfinite(lon)
    return lon[placed], lat[placed], blocks.flat[chosen][placed]
