"""What the built-in world adds to a run: the layers that are missing, and each cell's country."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.exposure import world
from gridrisk.exposure.layers import Layers, Population
from gridrisk.grid.geometry import Grid
from gridrisk.grid.regridding.counts import CellCounts


def with_world(layers: Layers, year: int, has_density: bool, notes: Notes) -> Layers:
    """Fill in the people and the buildings that were not given from the built-in world."""
    if layers.population is not None or has_density:
        return replace(layers, world=True)
    first, last = world.GROWTH_YEARS[0], world.GROWTH_YEARS[-1]
    if not first <= year <= last:
        year = min(max(year, first), last)
        notes.warn("population.world_years", first=first, last=last, year=year)
    people = Population("the built-in world", CellCounts(world.people(year)))
    return replace(layers, population=people, world=True, world_year=year)


@dataclass(frozen=True)
class SettlementClasses:
    """The urban and the rural part of each country on a grid. `index` numbers the cells."""

    settlements: np.ndarray
    index: np.ndarray

    @classmethod
    def of(cls, grid: Grid) -> "SettlementClasses":
        return cls(*world.settlement(grid))

    @property
    def countries(self) -> list[str]:
        return [world.countries().codes[code // 2] for code in self.settlements]

    @property
    def mixes(self) -> np.ndarray:
        return world.countries().mixes[self.settlements]
