"""The numbers and the warnings of `annual`; docs/how-to/annual.md describes each key."""

import math
from typing import Any

import numpy as np

from gridrisk.core.notes import Notes, tell_once
from gridrisk.exposure.settlement_classes import localised
from gridrisk.grid.geometry import GEOD, Grid
from gridrisk.grid.regridding.counts import Counts
from gridrisk.grid.zonal.sums import by_people, zonal_sums
from gridrisk.hazard.intensity.scales import convert
from gridrisk.io.events.event_rates import EventRates
from gridrisk.io.vectors.zones import Zones
from gridrisk.loss.chain import HIGHEST_INTENSITY, Chain
from gridrisk.loss.exceedance import EventTolls
from gridrisk.loss.fatality import IntensityPower
from gridrisk.loss.regional import EachCountry, Regional
from gridrisk.loss.toll_error import error_of
from gridrisk.workflows.annual.reach import Reaches, Shaker
from gridrisk.workflows.annual.tolls import Struck
from gridrisk.workflows.estimate.checks import NOTABLE, WIDE_CELL_KM, empty_zones
from gridrisk.workflows.estimate.summary import EXCLUDED

RETURN_PERIODS_YEARS = (10, 25, 50, 100, 250, 475, 1000, 2475, 10_000)
WORST_EVENTS = 10
EDGE_POINTS = 50_000
# One earthquake with this part of the deaths shows that a large table samples the rare ones thinly.
DOMINANT, LARGE_TABLE = 0.2, 1000


def tolls(events: EventRates, struck: Struck, chain: Chain) -> EventTolls:
    """As in an estimate, PAGER's error is that of the country with the most deaths."""
    groups = [(chain, np.arange(len(events)))]
    if isinstance(chain.fatality, EachCountry):
        most, owner = np.zeros(len(events)), np.full(len(events), -1)
        for index, own in enumerate(struck.countries.values()):
            rows, dead = np.array(list(own)), np.array(list(own.values()))
            owner[rows[dead > most[rows]]] = index
            most[rows] = np.maximum(most[rows], dead)
        groups = [
            (localised(chain, code), np.flatnonzero(owner == index))
            for index, code in enumerate(struck.countries)
        ]
    errors = tuple((error_of(local), rows) for local, rows in groups)
    return EventTolls(events.rate_per_year, struck.deaths, struck.people, errors)


def listing(events: EventRates, struck: Struck, tolls: EventTolls) -> dict[str, np.ndarray]:
    """The columns of events.csv."""
    return {
        **vars(events),
        "people_shaken": struck.people,
        "peak_intensity": np.where(struck.people > 0, struck.peak, np.nan),
        "deaths": struck.deaths,
        "deaths_mean_with_scatter": tolls.scattered_mean,
        "deaths_per_year": struck.deaths * events.rate_per_year,
    }


def summarise(
    listing: dict[str, np.ndarray],
    struck: Struck,
    tolls: EventTolls,
    grid: Grid,
    zones: Zones | None,
    people: Counts,
) -> dict[str, Any]:
    rates, yearly, steps = tolls.rate_per_year, listing["deaths_per_year"], tolls.thresholds()
    worst = np.argsort(-yearly, kind="stable")[: min(WORST_EVENTS, np.count_nonzero(yearly))]
    keys = ("id", "magnitude", "lat", "lon", "rate_per_year", "deaths", "deaths_per_year")
    columns = [listing[key][worst].tolist() for key in keys]
    countries = {
        code: math.fsum(rates[row] * dead for row, dead in own.items())
        for code, own in struck.countries.items()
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
            "shaking_nobody": int(np.count_nonzero(struck.people == 0)),
            "worst": [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)],
        },
        "zones": _zones(struck, grid, zones, people) if zones else [],
    }


def _zones(struck: Struck, grid: Grid, zones: Zones, residents: Counts) -> list[dict[str, Any]]:
    layers = [struck.population, struck.deaths_per_year]
    sums = zonal_sums(by_people(zones.polygons, residents), len(zones.names), grid, layers).tolist()
    return [
        {
            "name": name,
            "population": people,
            "deaths_per_year": dead,
            "individual_risk": dead / people if people else None,
            "outside": index == len(zones.names),
        }
        for index, (name, (people, dead)) in enumerate(
            zip([*zones.names, "outside"], sums, strict=True)
        )
    ]


def caution(
    facts: dict[str, Any],
    events: EventRates,
    reaches: Reaches,
    struck: Struck,
    shaker: Shaker,
    grid: Grid,
    notes: Notes,
) -> None:
    if facts["label"]:
        notes.warn(facts["label"])
    _assumptions(facts, reaches, shaker.chain, notes)
    if missed := facts["events"]["shaking_nobody"]:
        notes.warn(
            f"{missed:,} of the {len(events):,} earthquakes, such as "
            f"'{events.id[struck.people.argmin()]}', are too weak or too far off to harm any of "
            "the people, and count as no deaths."
        )
    if not facts["world"]["population_year"]:
        _data_edge(events, reaches, struck, shaker, grid, notes)
    harmful = np.flatnonzero(struck.people)
    tell_once([(events.id[row], text) for row in harmful for text in reaches.warnings[row]], notes)
    if (side_km := math.sqrt(math.prod(facts["grid"]["cell_km"]))) > WIDE_CELL_KM:
        notes.warn(
            f"The cells are {side_km:.0f} km wide and people are spread evenly in each, so a toll "
            "can be far out near a town. Use cells of 5 km or less."
        )
    empty_zones(facts, notes)
    if total := facts["deaths_per_year"]["expected"]:
        _ranges(events.rate_per_year / total, struck, shaker, notes)
        worst = facts["events"]["worst"][0]
        if len(events) >= LARGE_TABLE and worst["deaths_per_year"] > DOMINANT * total:
            notes.warn(
                f"Earthquake '{worst['id']}' alone gives {worst['deaths_per_year'] / total:.0%} of "
                "the deaths. If the table is a random sample, another would differ."
            )


def _data_edge(
    events: EventRates, reaches: Reaches, struck: Struck, shaker: Shaker, grid: Grid, notes: Notes
) -> None:
    """Points are dealt to the earthquakes by the area that each damages in a year."""
    areas = np.cumsum(events.rate_per_year * reaches.damaging_km**2 * (struck.people > 0))
    if not areas[-1]:
        return
    rows = np.searchsorted(areas, (np.arange(EDGE_POINTS) + 0.5) / EDGE_POINTS * areas[-1])
    turn, out = np.random.default_rng(0).random((2, EDGE_POINTS))
    metres = 1000 * reaches.damaging_km[rows] * np.sqrt(out)
    cells, inside = grid.cells(
        *GEOD.fwd(events.lon[rows], events.lat[rows], 360 * turn, metres)[:2]
    )
    lost = ~inside
    lost[inside] = np.isnan(struck.population[cells])
    if lost.mean() > NOTABLE or not inside.all():
        worst = events.id[np.bincount(rows[lost]).argmax()]
        notes.warn(
            f"Damaging shaking ({shaker.law.scale} {shaker.damaging:.1f} and over) runs past the "
            f"edge of the population data, most of all in earthquake '{worst}'. Of the area so "
            f"shaken over the years, {max(lost.mean(), 0.01):.0%} lies outside it or has no data "
            "(sea, or land that it leaves out). Deaths there are not counted."
        )


def _assumptions(facts: dict[str, Any], reaches: Reaches, chain: Chain, notes: Notes) -> None:
    for message in dict.fromkeys(reaches.assumptions):
        notes.assume(f"Where the table does not say: {message}")
    if year := facts["world"]["population_year"]:
        notes.assume(f"The people are the built-in world's, as of {year}.")
    else:
        notes.assume("Deaths beyond the edge of the population data are not counted.")
    if facts["world"]["buildings"]:
        notes.assume("The buildings are each country's usual homes; --buildings gives your own.")
    if isinstance(chain.fatality, Regional):
        notes.assume("Every earthquake is this year's, at an unknown hour.")
        notes.assume(
            "The maps and zones are of central tolls. On past earthquakes these add up to too few "
            "deaths, and the means with scatter to too many."
        )
    elif not chain.fatality.unvalidated:
        notes.assume(
            f"The scatter is the lognormal error of '{chain.fatality.name}', which is too narrow "
            "for shaking from a hypocentre alone."
        )
    notes.assume("The rates are exact and steady, and each earthquake strikes an undamaged land.")


def _ranges(weights: np.ndarray, struck: Struck, shaker: Shaker, notes: Notes) -> None:
    """`weights` turn a toll into its part of the deaths per year."""
    law, chain = shaker.law, shaker.chain
    far = (weights * struck.deaths_past_valid_radius).sum()
    if law.valid.distance_km and far > NOTABLE:
        notes.warn(
            f"{far:.0%} of the deaths lie beyond {law.valid.distance_km[1]:g} km, outside the "
            f"valid range of '{law.name}'."
        )
    if held := int((struck.peak >= HIGHEST_INTENSITY).sum()):
        notes.warn(
            f"In {held:,} earthquake(s), '{law.name}' and the soil give more than XII, where the "
            "scale ends. Intensity is held at 12."
        )
    for model in (law, chain.collapse, chain.fatality):
        if model and model.valid.intensity:
            high = model.valid.intensity[1]
            above = convert(struck.peak, law.scale, model.scale) > high
            if (part := (weights * struck.deaths)[above].sum()) > NOTABLE:
                notes.warn(
                    f"{part:.0%} of the deaths come from earthquakes that shake some people above "
                    f"{model.scale} {high:g}, outside the valid range of '{model.name}'."
                )
    if isinstance(chain.fatality, IntensityPower) and chain.fatality.offset < 0:
        notes.warn(
            f"'{chain.fatality.name}' is negative at low intensities and is clipped to zero there, "
            "so it counts no deaths among many shaken people. 'xia-2022-means' has rates for them."
        )
