"""Warnings about a finished estimate: where its data end, and where its models do."""

import math
from typing import Any

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.exposure import missed_land, places, world
from gridrisk.grid.region import Region
from gridrisk.hazard.intensity.ground_motion import LOWEST_EXPOSURE, FromLaw, FromMap, centre
from gridrisk.hazard.intensity.scales import convert
from gridrisk.hazard.source.origin_time import Day
from gridrisk.loss.chain import CENTRES
from gridrisk.loss.fatality import IntensityPower, LogError
from gridrisk.loss.regional import EachCountry, Regional
from gridrisk.loss.toll_error import error_of
from gridrisk.workflows.estimate import validity, weak_map
from gridrisk.workflows.scenario.scenario import Run

# A part of the deaths, or of the damaged area, that is worth a warning.
NOTABLE = 0.01
NOTABLE_DEATH_RATE = 1e-7
WELL_LISTED_PCT = 60
# Near a city, 10 km cells move the toll by a few percent and 25 km cells by a fifth.
WIDE_CELL_KM = 15
# Damage seldom lies this far from an epicentre.
FAR_FROM_MAP_KM = 500


def check(run: Run, facts: dict[str, Any], notes: Notes) -> None:
    deaths = facts["deaths"]["expected"]
    if run.label:
        notes.warn(run.label)
    _world(run, notes)
    _nobody_shaken(run, facts["place"], notes)
    _epicentre_off_map(run, facts["place"], notes)
    if isinstance(run.motion, FromMap) and run.event:
        weak_map.check(run.event, run.motion.source, notes)
    _wide_cells(run, notes)
    data_edge(run, notes)
    if isinstance(run.motion, FromLaw):
        _law_range(run, run.motion, deaths, notes)
        _radius_range(run.motion, facts["reconnaissance_radius_km"], notes)
    else:
        _map_edge(run.motion, run.local_chain.damaging_intensity(run.mix), notes)
    # The world goes on past every map, so only a hole in one is news.
    whole_map = isinstance(run.motion, FromMap) and not np.isnan(run.motion.source.values).any()
    unknown = facts["population"]["unknown_shaking"]
    if unknown >= 0.5 and not (run.world_year and whole_map):
        notes.warn(
            f"{unknown:,.0f} people live outside the shaking map or where it has no value. Their "
            "shaking is unknown, and no deaths are counted among them."
        )
    validity.check(run, notes)
    _clipped_rates(run, notes)
    empty_zones(facts, notes)
    error = error_of(run.local_chain)
    if isinstance(error, LogError) and deaths < (least := error.min_deaths):
        notes.assume(
            f"The range is that of disasters with over {least:,.0f} deaths; small tolls err more."
        )


def empty_zones(facts: dict[str, Any], notes: Notes) -> None:
    if facts["zones"] and not any(zone["population"] for zone in facts["zones"][:-1]):
        notes.warn("The zones hold none of the people. Check that they overlap the population.")


def _world(run: Run, notes: Notes) -> None:
    """Say what the built-in world stood in for."""
    model, when = run.chain.fatality, run.event or run.chain.moment
    time = when and when.time
    if run.world_year:
        countries, weakness = world.countries(), ""
        if run.country and run.deaths_by_country:
            row = countries.codes.index(run.country)
            if (listed := countries.listed_pct[row]) < WELL_LISTED_PCT:
                weakness = (
                    f" In {countries.names[row]} only {listed:.0f} % of them are placed by town, "
                    "and the rest by guess: --population gives your own."
                )
        notes.assume(f"The people are the built-in world's, as of {run.world_year}.{weakness}")
    if run.exposure.world_buildings:
        notes.assume("The buildings are each country's usual homes; --buildings gives your own.")
    if isinstance(model, EachCountry):
        notes.assume(f"Each cell has PAGER's curve of its country; the range is {run.country}'s.")
    if isinstance(model, Regional) and not time:
        notes.assume("The earthquake is this year's, at an unknown hour; --time gives both.")
    elif isinstance(model, Regional) and isinstance(time, Day):
        notes.assume("The hour is unknown, so day and night are averaged.")


def _nobody_shaken(run: Run, place: str, notes: Notes) -> None:
    """Warn of an earthquake in an empty place, if a slip in its coordinates could explain it."""
    from_map = isinstance(run.motion, FromMap)
    shaken = run.losses.people[CENTRES >= LOWEST_EXPOSURE].sum()
    # A ShakeMap's own event is where the map is.
    if run.unbounded or shaken >= places.NOBODY or (from_map and run.event):
        return
    lon, lat = centre(run.event, run.motion)
    if places.people_near(lon, lat) >= places.INHABITED:  # a weak or deep earthquake under towns
        return
    # Signs are lost in typing. In a file, it is the order that is mistaken.
    typed = run.event is not None and run.event.id is None
    if mistake := places.inhabited_mistake(lon, lat, signs=typed):
        nobody = "Nobody is shaken" if shaken < 0.5 else "Almost nobody is shaken"
        notes.warn(f"{nobody}: the earthquake is {place}. {mistake} Check the coordinates.")


def _epicentre_off_map(run: Run, place: str, notes: Notes) -> None:
    if not isinstance(run.motion, FromMap) or run.event is None:
        return
    lon, lat, grid = run.event.lon, run.event.lat, run.motion.source.grid
    if Region.disc(lon, lat, FAR_FROM_MAP_KM).window(grid) is None:
        mistake = places.mistake_onto(lon, lat, Region.of_grid(grid))
        notes.warn(
            f"The epicentre is {place}, over {FAR_FROM_MAP_KM} km from the shaking map. Check that "
            f"they are of one earthquake. {mistake}".strip()
        )


def _wide_cells(run: Run, notes: Notes) -> None:
    side_km = math.sqrt(math.prod(run.grid.cell_km()))
    if side_km > WIDE_CELL_KM and not run.unbounded:
        notes.warn(
            f"The cells are {side_km:.0f} km wide and people are spread evenly in each, so the "
            "toll and the radius can be far out near a town. Use cells of 5 km or less."
        )


def data_edge(run: Run, notes: Notes) -> None:
    if run.unbounded or run.world_year:
        return
    damaging = run.local_chain.damaging_intensity(run.mix)
    soil = run.soil.mean if isinstance(run.motion, FromLaw) else 0.0
    lon, lat = run.motion.points_above(damaging - soil)
    if not lon.size:
        return
    people, given = run.maps["population"], run.exposure.given
    missed = missed_land.missed((lon, lat), run.grid, people, bool(given and given.on_jis_meshes))
    land = max((missed | missed_land.has_data((lon, lat), run.grid, people)).sum(), 1)
    inside = run.grid.cells(lon, lat)[1]
    outside, blank = (missed & ~inside).sum() / land, (missed & inside).sum() / land
    if outside > 0 or blank > NOTABLE:
        parts = [f"{max(outside, 0.01):.0%} lies outside it"] * bool(outside > 0)
        parts += [f"{blank:.0%} has no data"] * bool(blank > NOTABLE)
        notes.warn(
            f"Damaging shaking ({run.motion.scale} {damaging:.1f} and over) runs past the edge of "
            f"the population data: of the land so shaken, {' and '.join(parts)}. "
            "Deaths there are not counted."
        )


def _map_edge(motion: FromMap, damaging: float, notes: Notes) -> None:
    if (rim := motion.strongest_at_rim()) >= damaging:
        notes.warn(
            f"Damaging shaking runs past the edge of the shaking map, where it is still "
            f"{motion.scale} {rim:.1f}. Deaths beyond it are not counted."
        )


def _law_range(run: Run, motion: FromLaw, deaths: float, notes: Notes) -> None:
    law, losses = motion.law, run.losses
    if law.valid.distance_km and losses.deaths_past_valid_radius > max(NOTABLE * deaths, 0.5):
        notes.warn(
            f"{losses.deaths_past_valid_radius / deaths:.0%} of the deaths lie beyond "
            f"{law.valid.distance_km[1]:g} km, outside the valid range of '{law.name}'."
        )
    if losses.people_past_end or run.cropped:
        last = motion.pattern.curves[0, -1:] + run.soil.peak
        chain = run.local_chain
        rate = sum(share * chain.death_rate(last, name)[0] for name, share in run.mix.items())
        if rate > NOTABLE_DEATH_RATE and run.reach.floor >= last[0] - 1e-6:
            notes.warn(
                f"'{law.name}' ends at {motion.pattern.end_km:,.0f} km, where it still gives "
                f"{law.scale} {last[0]:.1f}. No collapse or deaths are counted beyond that."
            )


def _radius_range(motion: FromLaw, radius_km: float, notes: Notes) -> None:
    valid = motion.law.valid.distance_km
    if valid and radius_km > valid[1] * motion.pattern.stretch:
        notes.warn(
            f"The reconnaissance radius is extrapolated: the valid range of '{motion.law.name}' "
            f"ends at {valid[1]:g} km."
        )


def _clipped_rates(run: Run, notes: Notes) -> None:
    model = run.chain.fatality
    if not isinstance(model, IntensityPower) or model.offset >= 0:
        return
    levels = convert(CENTRES, run.motion.scale, model.scale)
    clipped = model.rate(levels, run.chain.magnitude) == 0
    lowest = model.valid.intensity[0] if model.valid.intensity else 0
    if (people := run.losses.people[clipped & (levels >= lowest)].sum()) >= 0.5:
        notes.warn(
            f"'{model.name}' is negative below {model.scale} {levels[clipped].max():.1f} and is "
            f"clipped to zero there, so it counts no deaths among {people:,.0f} shaken people. "
            "'xia-2022-means' has rates for them."
        )
