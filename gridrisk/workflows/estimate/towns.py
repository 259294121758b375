"""The towns in and around which the most people die."""

import math
from typing import Any

import numpy as np

from gridrisk.exposure import gazetteer
from gridrisk.grid.areas import geocentric_km
from gridrisk.grid.geometry import GEOD, WGS84, nearest_turn
from gridrisk.grid.region import Region
from gridrisk.workflows.scenario.scenario import Run

LISTED = 10
# Assumed. A town is a disc of this density, and takes the deaths nearer to its edge than to any
# other's, within AROUND_KM. A city so takes in its districts, which GeoNames lists as well.
TOWN_PER_KM2, AROUND_KM = 2000.0, 15.0
# Finer cells are summed into blocks of about this size, and only the deadliest blocks are placed.
BLOCK_KM, BLOCKS = 3.0, 4000
LEAST_DEATHS = 0.005


def worst_hit(run: Run) -> list[dict[str, Any]]:
    if run.unbounded:  # an even density knows nothing of towns
        return []
    lon, lat, dead = _deadliest_blocks(run)
    if dead.sum() < LEAST_DEATHS:
        return []
    lon = nearest_turn(lon, lon[dead.argmax()], 360)
    margin = 0.5 / max(math.cos(math.radians(np.abs(lat).max())), 0.1)
    bounds = (lon.min() - margin, lat.min() - 0.5, lon.max() + margin, lat.max() + 0.5)
    towns = gazetteer.towns(Region.of_bounds(bounds, WGS84))
    # A town off the grid has no known shaking, and its people are not in the count.
    cells, inside = run.grid.cells(towns.lon, towns.lat)
    intensity = np.full(len(inside), np.nan)
    intensity[inside] = run.maps["intensity"][cells]
    known = np.flatnonzero(~np.isnan(intensity))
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
    worst = [k for k in np.argsort(-tolls, kind="stable")[:LISTED] if tolls[k] >= LEAST_DEATHS]
    return [
        {
            "name": towns.name[town],
            "lon": float(nearest_turn(towns.lon[town], 0, 360)),
            "lat": float(towns.lat[town]),
            "population": float(towns.population[town]),
            "distance_km": run.event
            and GEOD.inv(run.event.lon, run.event.lat, towns.lon[town], towns.lat[town])[2] / 1000,
            "intensity": float(intensity[town]),
            "deaths": float(toll),
        }
        for town, toll in zip(known[worst], tolls[worst], strict=True)
    ]


def _deadliest_blocks(run: Run) -> tuple[np.ndarray, ...]:
    grid, deaths = run.grid, run.maps["deaths"]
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
