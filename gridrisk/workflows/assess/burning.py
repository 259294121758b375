"""Fire, tile by tile. Each tile comes with all the town within a fire's reach of it."""

from functools import partial
from itertools import chain

import numpy as np

from gridrisk.loss.fire.burning import Arrival, Fire, FireTile, Ignitions, KnownFire
from gridrisk.parallel.workers import Workers
from gridrisk.workflows.assess.pieces import Pieces

# Meshes along a tile's side. A full tile is about a second's work.
TILE = 16


def probability(fire: Fire, outbreaks: np.ndarray, workers: Workers) -> np.ndarray:
    """Compute the chance that a house burns from the expected outbreaks, both by (scenario, mesh).

    Where the outbreaks are unknown, so is the chance, and no fire starts.
    """
    chance = fire.own_house_chance(outbreaks)
    exposed = (fire.exposed(tile, outbreaks) for tile in _tiles(fire))
    tiles = [some for some in exposed if len(some)]
    patches = Pieces(partial(fire.tile, outbreaks=outbreaks), tiles)
    for meshes, found in workers.map("Spreading fire", FireTile.burn, patches) if tiles else ():
        chance[:, meshes] = np.maximum(chance[:, meshes], found)
    chance[np.isnan(outbreaks)] = np.nan
    return chance


def arrival(fire: Fire, fires: Ignitions, workers: Workers) -> Arrival:
    """Compute when the known fires arrive."""
    each = Pieces(partial(fire.known, fires), range(len(fires.mesh)))
    blocks = workers.map("Spreading known fires", KnownFire.spread, each)
    return fire.arrival(fires, chain.from_iterable(blocks))


def _tiles(fire: Fire) -> list[np.ndarray]:
    """Return the meshes of each tile through which a fire can run."""
    meshes, fuel = fire.meshes, np.flatnonzero(fire.spreads)
    if not (len(fuel) and fire.minutes):
        return []
    tile = meshes.rows[fuel] // TILE * meshes.grid.width + meshes.cols[fuel] // TILE
    order = np.argsort(tile, kind="stable")
    return np.split(fuel[order], np.flatnonzero(np.diff(tile[order])) + 1)
