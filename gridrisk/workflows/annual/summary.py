"""The summary of `annual`. docs/how-to/annual.md describes each key."""

import math
from typing import Any

import numpy as np

from gridrisk.grid.geometry import Grid
from gridrisk.grid.regridding.counts import Counts
from gridrisk.grid.zonal.sums import by_people, zonal_sums
from gridrisk.io.events.event_rates import EventRates
from gridrisk.io.vectors.zones import Zones
from gridrisk.loss.chain import Chain
from gridrisk.loss.exceedance import EventTolls
from gridrisk.loss.regional import EachCountry
from gridrisk.workflows.annual.tolls import EventLosses
from gridrisk.workflows.estimate.summary import EXCLUDED, zone_rows

RETURN_PERIODS_YEARS = (10, 25, 50, 100, 250, 475, 1000, 2475, 10_000)
WORST_EVENTS = 10


def tolls(events: EventRates, losses: EventLosses, chain: Chain) -> EventTolls:
    """Pair each toll with its error. PAGER's is that of the country with the most deaths."""
    groups = [(chain, np.arange(len(events)))]
    if isinstance(chain.fatality, EachCountry):
        most, owner = np.zeros(len(events)), np.full(len(events), -1)
        for index, own in enumerate(losses.countries.values()):
            rows, dead = np.array(list(own)), np.array(list(own.values()))
            owner[rows[dead > most[rows]]] = index
            most[rows] = np.maximum(most[rows], dead)
        groups = [
            (chain.in_country(code), np.flatnonzero(owner == index))
            for index, code in enumerate(losses.countries)
        ]
    errors = tuple((local.toll_error, rows) for local, rows in groups)
    return EventTolls(events.rate_per_year, losses.deaths, losses.people, errors)


def listing(events: EventRates, losses: EventLosses, tolls: EventTolls) -> dict[str, np.ndarray]:
    """Return the columns of events.csv."""
    return {
        **vars(events),
        "people_shaken": losses.people,
        "peak_intensity": np.where(losses.people > 0, losses.peak, np.nan),
        "deaths": losses.deaths,
        "deaths_mean_with_scatter": tolls.scattered_mean,
        "deaths_per_year": losses.deaths * events.rate_per_year,
    }


def summarise(
    listing: dict[str, np.ndarray], losses: EventLosses, tolls: EventTolls
) -> dict[str, Any]:
    """Return the average annual deaths, the exceedance curve and the worst earthquakes."""
    rates, yearly, steps = tolls.rate_per_year, listing["deaths_per_year"], tolls.thresholds()
    worst = np.argsort(-yearly, kind="stable")[: min(WORST_EVENTS, np.count_nonzero(yearly))]
    keys = ("id", "magnitude", "lat", "lon", "rate_per_year", "deaths", "deaths_per_year")
    columns = [listing[key][worst].tolist() for key in keys]
    countries = {
        code: math.fsum(rates[row] * dead for row, dead in own.items())
        for code, own in losses.countries.items()
    }
    return {
        "deaths_per_year": {
            "expected": math.fsum(yearly),
            "with_scatter": math.fsum(rates * tolls.scattered_mean),
            "by_country": dict(sorted(countries.items(), key=lambda item: -item[1])) or None,
            "excludes": EXCLUDED,
        },
        "return_periods": [
            {
                "years": years,
                "central": tolls.central_toll(years),
                "with_scatter": tolls.scattered_toll(years),
            }
            for years in RETURN_PERIODS_YEARS
        ],
        "exceedance": {
            "deaths": steps.tolist(),
            "central": tolls.central_rate(steps).tolist(),
            "with_scatter": [tolls.scattered_rate(deaths) for deaths in steps],
        },
        "events": {
            "count": len(rates),
            "rate_per_year": math.fsum(rates),
            "shaking_nobody": int(np.count_nonzero(losses.people == 0)),
            "worst": [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)],
        },
    }


def zones(losses: EventLosses, grid: Grid, areas: Zones, residents: Counts) -> list[dict[str, Any]]:
    """Return the summary's `zones`."""
    layers = [losses.population, losses.deaths_per_year]
    sums = zonal_sums(by_people(areas.polygons, residents), len(areas.names), grid, layers)
    columns = dict(zip(("population", "deaths_per_year"), sums.T.tolist(), strict=True))
    risk = [dead / people if people else None for people, dead in sums.tolist()]
    return zone_rows(areas, columns | {"individual_risk": risk})
