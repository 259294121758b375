"""Finding the places without population data that are land, where people may be missed."""

import itertools
from typing import Any, Protocol

import numpy as np

from gridrisk.exposure import world
from gridrisk.grid.geometry import Grid, Points

# The world's coast is good to about one of its cells.
_STEP_DEG = world.GRID.transform.a
_AROUND = tuple(itertools.product((-_STEP_DEG, 0, _STEP_DEG), repeat=2))


class Indexed(Protocol):
    """A map, in memory or on disk, that can be indexed by arrays of rows and columns."""

    def __getitem__(self, cells: Any, /) -> Any: ...


def has_data(points: Points, grid: Grid, population: Indexed) -> np.ndarray:
    """Tell for each point whether its cell has a number of people, even if that is zero."""
    cells, found = grid.cells(*points)
    found[found] = ~np.isnan(population[cells])
    return found


def missed(points: Points, grid: Grid, population: Indexed, census: bool = False) -> np.ndarray:
    """Tell for each point whether it has no data although the built-in world has people there.

    A gap beside the data is taken for sea if it is on a coast. It is taken for empty ground if the
    data are the meshes of a `census`, which lists only the inhabited ones.
    """
    found = ~has_data(points, grid, population)
    lon, lat = (values[found] for values in points)

    def moved(east: float, north: float) -> Points:
        return lon + east, np.clip(lat + north, -90, 90)

    inland = np.all([world.is_inhabited(*moved(*step)) for step in _AROUND], axis=0)
    if census:
        inland &= ~grid.cells(lon, lat)[1]
    steps = ((east * part, north * part) for east, north in _AROUND for part in (0.5, 1))
    beside = np.any([has_data(moved(*step), grid, population) for step in steps], axis=0)
    found[found] = inland | (world.is_inhabited(lon, lat) & ~beside)
    return found
