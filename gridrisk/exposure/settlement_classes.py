"""What the built-in world adds to a run: the layers that are missing, and each cell's country."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.exposure import world
from gridrisk.exposure.layers import Layers, Population
from gridrisk.grid.geometry import Grid
from gridrisk.grid.regridding.counts import CellCounts
from gridrisk.hazard.source.source import Source
from gridrisk.loss.chain import Chain, scaled
from gridrisk.loss.pager import for_country
from gridrisk.loss.regional import EachCountry, Regional, nightness


def with_world(layers: Layers, event: Source | None, has_density: bool, notes: Notes) -> Layers:
    """`layers`, with the world standing in for people and buildings that were not given."""
    if layers.population is not None or has_density:
        return replace(layers, world=True)
    year = year_of(event)
    first, last = world.GROWTH_YEARS[0], world.GROWTH_YEARS[-1]
    if not first <= year <= last:
        year = min(max(year, first), last)
        notes.warn(f"The built-in population covers {first} to {last}; that of {year} was used.")
    people = Population("the built-in world", CellCounts(world.people(year)))
    return replace(layers, population=people, world=True, world_year=year)


def year_of(event: Source | None) -> int:
    """An earthquake without a time is taken to be this year's."""
    return (event.time if event and event.time else datetime.now(UTC)).year


def depends_on_country(chain: Chain) -> bool:
    return isinstance(chain.fatality, Regional | EachCountry)


def event_factors(model: Regional, event: Source | None) -> dict[str, float]:
    if event is None:
        return model.factors(0.0, year_of(event), 0.0)
    sea = world.sea_fraction(event.lon, event.lat) if event.located else 0.0
    return model.factors(sea, year_of(event), nightness(event.time, event.lon))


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

    def tables(self, chain: Chain, types: tuple[str, ...], event: Source | None) -> np.ndarray:
        """A `Chain.table` for each district."""
        model, countries = chain.fatality, self.countries
        if isinstance(model, Regional):
            shared = np.prod(list(event_factors(model, event or chain.moment).values()))
            own = np.exp([model.countries.get(code, 0.0) for code in countries])
            return scaled(chain.table(types), shared * own)
        if isinstance(model, EachCountry):
            tables = {code: localised(chain, code).table(types) for code in set(countries)}
            return np.array([tables[code] for code in countries])
        return np.repeat(chain.table(types)[None], len(countries), axis=0)


def localised(chain: Chain, country: str) -> Chain:
    """`chain` with PAGER's curve of one country, if it stands for those of all."""
    if not isinstance(chain.fatality, EachCountry):
        return chain
    return replace(chain, fatality=for_country(chain.fatality, country))
