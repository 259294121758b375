"""Many earthquakes on one exposure: each tile is read once, and they pass over it in batches."""

import math
import operator
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import partial, reduce

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.exposure.tile_statistics import TileStatistics
from gridrisk.io.events.event_rates import EventRates
from gridrisk.loss.consequences import DEATHS, rate_tables
from gridrisk.loss.kernels import event_set
from gridrisk.loss.kernels.inhabited import Inhabited
from gridrisk.loss.regional import Regional
from gridrisk.parallel.workers import Workers
from gridrisk.workflows.annual.reach import EventModels, Reaches, batches
from gridrisk.workflows.scenario.exposure import Exposure, ExposureTile


@dataclass
class EventLosses:
    """Two maps, and for each earthquake its `event_set.Impact` summed over the tiles.

    `countries` has, for each ISO code, the earthquakes that kill there and their tolls in it.
    """

    population: np.ndarray
    deaths_per_year: np.ndarray
    deaths: np.ndarray
    people: np.ndarray
    peak: np.ndarray
    deaths_past_valid_radius: np.ndarray
    countries: dict[str, dict[int, float]] = field(default_factory=dict)

    def add(self, rows: np.ndarray, tolls: list[event_set.Impact], countries: list[str]) -> None:
        """Add the impacts on one tile of the earthquakes in these rows of the table."""
        by_class, people, peak, past_valid = map(np.array, zip(*tolls, strict=True))
        self.deaths[rows] += by_class.sum(axis=1)
        self.people[rows] += people
        self.peak[rows] = np.maximum(self.peak[rows], peak)
        self.deaths_past_valid_radius[rows] += past_valid
        for event, place in np.argwhere(by_class).tolist() if countries else ():
            own = self.countries.setdefault(countries[place], defaultdict(float))
            own[int(rows[event])] += float(by_class[event, place])


def event_losses(
    models: EventModels, events: EventRates, reaches: Reaches, exposure: Exposure, workers: Workers
) -> tuple[EventLosses, TileStatistics]:
    """Run the event-set kernel for every earthquake, on every tile that it reaches."""
    count, windows, counted = len(events), exposure.overlay.windows, []
    losses = EventLosses(
        *(np.empty(exposure.grid.shape, np.float32), np.empty(exposure.grid.shape, np.float32)),
        *(np.zeros(count), np.zeros(count), np.full(count, -np.inf), np.zeros(count)),
    )
    for number, window in enumerate(windows, 1):
        exposed, statistics = exposure.tile(window)
        counted += [statistics] if statistics else []
        deaths = exposed.population * np.float32(0)  # unknown stays unknown
        if (exposed.population > 0).any():
            tile = _Tile.of(models, exposed)
            parts = batches(np.flatnonzero(tile.cells.within(events.lon, events.lat, reaches.km)))
            stage = "Estimating" + f", tile {number} of {len(windows)}" * (len(windows) > 1)
            sums = np.zeros(len(tile.cells.index))
            work = partial(_batch, tile, reaches.site_peak)
            results = workers.map(stage, work, [events.take(rows) for rows in parts])
            for rows, (tolls, hit, dead) in zip(parts, results, strict=True):
                losses.add(rows, tolls, exposed.classes.countries if exposed.classes else [])
                sums[hit] += dead
            deaths.flat[tile.cells.index] = sums
        losses.population[window.slices] = exposed.population
        losses.deaths_per_year[window.slices] = deaths
    return losses, exposure.statistics or reduce(operator.add, counted)


@dataclass(frozen=True)
class _Tile:
    """A tile as the kernel takes it. `rates` lacks what differs from one earthquake to the next."""

    models: EventModels
    cells: Inhabited
    rates: event_set.Rates
    types: tuple[str, ...]

    @classmethod
    def of(cls, models: EventModels, exposed: ExposureTile) -> "_Tile":
        chain, classes, shape = models.chain, exposed.classes, exposed.grid.shape
        types, shares = exposed.types, exposed.shares
        if not chain.deaths_by_type:
            types, shares = types[:1], np.ones(1)
        varying = shares.ndim == 3
        cells = Inhabited.of(
            exposed.grid,
            exposed.population,
            shares if varying else None,
            np.broadcast_to(exposed.site, shape),
            classes.index if classes else np.broadcast_to(0, shape),
        )
        mixes = np.zeros((len(classes.settlements) if classes else 1, len(types)))
        mixes[:] = 0 if varying else shares
        countries, factors = classes.countries if classes else [], None
        if isinstance(chain.fatality, Regional):
            tables, factors = chain.table(types)[None], chain.country_factors(countries)
        else:
            tables = rate_tables(chain, types, countries if DEATHS.by_country(chain) else [])
        return cls(models, cells, event_set.Rates(tables, mixes, factors), types)


def _batch(
    tile: _Tile, site_peak: float, events: EventRates
) -> tuple[list[event_set.Impact], np.ndarray, np.ndarray]:
    """Return each earthquake's impact, the cells with any deaths, and their deaths per year."""
    models, valid = tile.models, tile.models.law.valid.distance_km
    total = event_set.Accumulator(tile.cells, valid[1] if valid else np.inf, site_peak)
    tolls = []
    for row in range(len(events)):
        (event, pattern, floor), rates = models.shake(events, row, Notes()), tile.rates
        chain = models.chain.for_source(event)
        if chain.fatality.uses_magnitude:
            rates = replace(rates, tables=replace(chain, collapse=None).table(tile.types)[None])
        elif rates.factors is not None:
            rates = replace(
                rates, factors=rates.factors * math.prod(chain.event_factors().values())
            )
        tolls.append(total.add(pattern, floor, rates, float(events.rate_per_year[row])))
    hit = np.flatnonzero(total.sums)
    return tolls, hit, total.sums[hit]
