"""Many earthquakes on one exposure: each tile is read once, and they pass over it in batches."""

import operator
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import partial, reduce

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.exposure.settlement_classes import event_factors
from gridrisk.exposure.tile_statistics import TileStatistics
from gridrisk.io.events.event_rates import EventRates
from gridrisk.loss.chain import Chain
from gridrisk.loss.kernels import event_set
from gridrisk.loss.kernels.inhabited import Inhabited
from gridrisk.loss.regional import EachCountry, Regional
from gridrisk.parallel.workers import Workers
from gridrisk.workflows.annual.reach import Reaches, Shaker, batches
from gridrisk.workflows.scenario.exposure import Exposure, ExposureTile


@dataclass
class Struck:
    """Two maps, and for each earthquake the fields of `toll_kernel.Toll`.

    `countries` has, for each ISO code, the earthquakes that kill there and their tolls in it.
    """

    population: np.ndarray
    deaths_per_year: np.ndarray
    deaths: np.ndarray
    people: np.ndarray
    peak: np.ndarray
    deaths_past_valid_radius: np.ndarray
    countries: dict[str, dict[int, float]] = field(default_factory=dict)

    def add(self, rows: np.ndarray, tolls: list[event_set.Toll], countries: list[str]) -> None:
        by_district, people, peak, past_valid = map(np.array, zip(*tolls, strict=True))
        self.deaths[rows] += by_district.sum(axis=1)
        self.people[rows] += people
        self.peak[rows] = np.maximum(self.peak[rows], peak)
        self.deaths_past_valid_radius[rows] += past_valid
        for event, district in np.argwhere(by_district).tolist() if countries else ():
            own = self.countries.setdefault(countries[district], defaultdict(float))
            own[int(rows[event])] += float(by_district[event, district])


def strike(
    shaker: Shaker, events: EventRates, reaches: Reaches, exposure: Exposure, workers: Workers
) -> tuple[Struck, TileStatistics]:
    count, windows, censuses = len(events), exposure.overlay.windows, []
    struck = Struck(
        *(np.empty(exposure.grid.shape, np.float32), np.empty(exposure.grid.shape, np.float32)),
        *(np.zeros(count), np.zeros(count), np.full(count, -np.inf), np.zeros(count)),
    )
    for number, window in enumerate(windows, 1):
        patch, census = exposure.patch(window)
        censuses += [census] if census else []
        deaths = patch.population * np.float32(0)  # unknown stays unknown
        if (patch.population > 0).any():
            target = _Target.of(shaker, patch)
            parts = batches(np.flatnonzero(target.cells.within(events.lon, events.lat, reaches.km)))
            stage = "Estimating" + f", tile {number} of {len(windows)}" * (len(windows) > 1)
            sums = np.zeros(len(target.cells.index))
            work = partial(_batch, target, reaches.site_peak)
            results = workers.map(stage, work, [events.take(rows) for rows in parts])
            for rows, (tolls, hit, dead) in zip(parts, results, strict=True):
                struck.add(rows, tolls, patch.districts.countries if patch.districts else [])
                sums[hit] += dead
            deaths.flat[target.cells.index] = sums
        struck.population[window.slices] = patch.population
        struck.deaths_per_year[window.slices] = deaths
    return struck, exposure.census or reduce(operator.add, censuses)


@dataclass(frozen=True)
class _Target:
    """A tile as the kernel takes it. `rates` lacks what differs from one earthquake to the next."""

    shaker: Shaker
    cells: Inhabited
    rates: event_set.Rates
    types: tuple[str, ...]

    @classmethod
    def of(cls, shaker: Shaker, patch: ExposureTile) -> "_Target":
        chain, districts, shape = shaker.chain, patch.districts, patch.grid.shape
        types, shares = patch.types, patch.shares
        if not chain.deaths_by_type:
            types, shares = types[:1], np.ones(1)
        varying = shares.ndim == 3
        cells = Inhabited.of(
            patch.grid,
            patch.population,
            shares if varying else None,
            np.broadcast_to(patch.site, shape),
            districts.index if districts else np.broadcast_to(0, shape),
        )
        mixes = np.zeros((len(districts.settlements) if districts else 1, len(types)))
        mixes[:] = 0 if varying else shares
        model, factors = chain.fatality, None
        if districts and isinstance(model, EachCountry):
            tables = districts.tables(chain, types, None)
        else:
            tables = chain.table(types)[None]
        if districts and isinstance(model, Regional):
            factors = np.exp([model.countries.get(code, 0.0) for code in districts.countries])
        return cls(shaker, cells, event_set.Rates(tables, mixes, factors), types)


def _batch(
    target: _Target, site_peak: float, events: EventRates
) -> tuple[list[event_set.Toll], np.ndarray, np.ndarray]:
    """Each earthquake's toll, the cells where any of them kills, and the deaths a year there."""
    shaker, cells = target.shaker, target.cells
    model, valid = shaker.chain.fatality, shaker.law.valid.distance_km
    passing = event_set.Passing(cells, valid[1] if valid else np.inf, site_peak)
    tolls = []
    for row in range(len(events)):
        (event, pattern, floor), rates = shaker.shake(events, row, Notes()), target.rates
        if model.uses_magnitude:
            chain = Chain(None, model, shaker.chain.scale, event.magnitude)
            rates = replace(rates, tables=chain.table(target.types)[None])
        elif isinstance(model, Regional) and rates.factors is not None:
            shared = np.prod(list(event_factors(model, event).values()))
            rates = replace(rates, factors=rates.factors * shared)
        tolls.append(passing.strike(pattern, floor, rates, float(events.rate_per_year[row])))
    hit = np.flatnonzero(passing.sums)
    return tolls, hit, passing.sums[hit]
