"""Warnings about a finished estimate: where its data end, and where its models do."""

import math
from typing import Any

import numpy as np

from gridrisk.core.note import Note, quoted
from gridrisk.core.notes import Notes
from gridrisk.exposure import missed_land, places, world
from gridrisk.grid.region import Region
from gridrisk.hazard.intensity.extent import expected_peak
from gridrisk.hazard.intensity.ground_motion import LOWEST_EXPOSURE, FromLaw, FromMap, centre
from gridrisk.hazard.intensity.scales import convert
from gridrisk.hazard.source.origin_time import Day
from gridrisk.hazard.source.source import Source
from gridrisk.io.config.models import built_in_law
from gridrisk.loss.chain import CENTRES
from gridrisk.loss.fatality import IntensityPower, LogError
from gridrisk.loss.regional import EachCountry, Regional
from gridrisk.workflows.estimate import validity
from gridrisk.workflows.estimate.validity import NOTABLE
from gridrisk.workflows.scenario.scenario import Run

NOTABLE_DEATH_RATE = 1e-7
WELL_LISTED_PCT = 60
# Near a city, 10 km cells move the toll by a few percent and 25 km cells by a fifth.
WIDE_CELL_KM = 15
# Damage seldom lies this far from an epicentre.
FAR_FROM_MAP_KM = 500
# Assumed. A map is suspect if its peak is this many degrees below what the law expects: places
# scatter about the law by one degree, and a map's peak lies above their mean.
WEAK_MAP_LAW, SHORTFALL = "allen-2012", 2.0
# Where the law expects less than this, no toll is at stake.
HARMFUL_MMI = 5.5


def check(run: Run, summary: dict[str, Any], notes: Notes) -> None:
    """Add every warning and assumption that follows from the result."""
    motion, deaths = run.motion, summary["deaths"]["expected"]
    if run.layers.label:
        notes.warn(quoted(run.layers.label))
    _world(run, notes)
    _nobody_shaken(run, summary["place"], notes)
    if isinstance(motion, FromMap) and run.event:
        _map_of_event(run.event, motion, summary["place"], notes)
    if (km := math.sqrt(math.prod(run.grid.cell_km()))) > WIDE_CELL_KM and not run.even_density:
        notes.warn("estimate.wide_cells", km=km)
    data_edge(run, notes)
    if isinstance(motion, FromLaw):
        _law_range(run, motion, deaths, summary["reconnaissance_radius_km"], notes)
    elif (rim := motion.strongest_at_rim()) >= run.local_chain.damaging_intensity(run.mix):
        notes.warn("estimate.map_edge", scale=motion.scale, intensity=rim)
    # The built-in world goes on past every map, so only a hole in the map is worth a warning.
    whole_map = isinstance(motion, FromMap) and not np.isnan(motion.source.values).any()
    unknown = run.totals["unknown_shaking"]
    if unknown >= 0.5 and not (run.layers.world_year and whole_map):
        notes.warn("estimate.unknown_shaking", people=unknown)
    validity.check(run, notes)
    _clipped_rates(run, notes)
    empty_zones(summary, notes)
    error = run.local_chain.toll_error
    if isinstance(error, LogError) and deaths < error.min_deaths:
        notes.assume("estimate.range_of_disasters", deaths=error.min_deaths)


def empty_zones(summary: dict[str, Any], notes: Notes) -> None:
    """Warn if zones were given and nobody lives in any of them."""
    if summary["zones"] and not any(zone["population"] for zone in summary["zones"][:-1]):
        notes.warn("estimate.empty_zones")


def _world(run: Run, notes: Notes) -> None:
    """Say what the built-in world stood in for."""
    model, time = run.chain.fatality, run.chain.source and run.chain.source.time
    if run.layers.world_year:
        countries, weakness = world.countries(), ""
        if run.country and run.deaths_by_country:
            row = countries.codes.index(run.country)
            if (listed := countries.listed_pct[row]) < WELL_LISTED_PCT:
                weakness = Note("estimate.few_towns", country=countries.names[row], pct=listed)
        notes.assume("estimate.world_people", year=run.layers.world_year, weakness=weakness)
    if run.exposure.world_buildings:
        notes.assume("estimate.world_buildings")
    if isinstance(model, EachCountry):
        notes.assume("estimate.each_country", country=run.country)
    if isinstance(model, Regional) and not time:
        notes.assume("estimate.no_time")
    elif isinstance(model, Regional) and isinstance(time, Day):
        notes.assume("estimate.no_hour")


def _nobody_shaken(run: Run, place: str, notes: Notes) -> None:
    """Warn of an earthquake in an empty place, if a slip in its coordinates could explain it."""
    from_map = isinstance(run.motion, FromMap)
    shaken = run.losses.people[CENTRES >= LOWEST_EXPOSURE].sum()
    # A ShakeMap's own event is where the map is.
    if run.even_density or shaken >= places.NOBODY or (from_map and run.event):
        return
    lon, lat = centre(run.event, run.motion)
    if places.people_near(lon, lat) >= places.INHABITED:  # a weak or deep earthquake under towns
        return
    # Signs are lost in typing. In a file, it is the order that is mistaken.
    typed = run.event is not None and run.event.id is None
    if mistake := places.inhabited_mistake(lon, lat, signs=typed):
        notes.warn("estimate.nobody_shaken", almost=shaken >= 0.5, place=place, mistake=mistake)


def _map_of_event(event: Source, motion: FromMap, place: str, notes: Notes) -> None:
    """Warn of a shaking map that is far from its earthquake, or far too weak for it."""
    shaking, law = motion.source, built_in_law(WEAK_MAP_LAW)
    if Region.disc(event.lon, event.lat, FAR_FROM_MAP_KM).window(shaking.grid) is None:
        mistake = places.mistake_onto(event.lon, event.lat, Region.of_grid(shaking.grid))
        hint = {"space": " " if mistake else "", "mistake": mistake}
        notes.warn("estimate.epicentre_off_map", place=place, km=FAR_FROM_MAP_KM, **hint)
    if (expected := expected_peak(law, event, shaking)) >= HARMFUL_MMI:
        peak = convert(float(np.nanmax(shaking.values)), shaking.scale, law.scale)
        if peak < expected - SHORTFALL:
            notes.warn("estimate.weak_map", peak=peak, magnitude=event.magnitude, expected=expected)


def data_edge(run: Run, notes: Notes) -> None:
    """Warn if damaging shaking reaches land that the user's population data leave out."""
    if not run.has_data_edge:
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
    parts = [Note("estimate.land_outside", share=max(outside, 0.01))] * bool(outside > 0)
    parts += [Note("estimate.land_blank", share=blank)] * bool(blank > NOTABLE)
    if parts:
        told = Note("estimate.both", one=parts[0], other=parts[1]) if parts[1:] else parts[0]
        notes.warn("estimate.data_edge", scale=run.motion.scale, intensity=damaging, missed=told)


def _law_range(run: Run, motion: FromLaw, deaths: float, radius_km: float, notes: Notes) -> None:
    """Warn of deaths or a reconnaissance radius beyond the distances for which the law holds."""
    law, far = motion.law, run.losses.deaths_past_valid_radius
    valid_km = law.valid.distance_km[1] if law.valid.distance_km else math.inf
    if far > max(NOTABLE * deaths, 0.5):
        notes.warn("estimate.far_deaths", share=far / deaths, km=valid_km, model=law.name)
    if run.losses.people_past_end or run.cropped:
        last, chain = motion.pattern.curves[0, -1:] + run.soil.peak, run.local_chain
        rate = sum(share * chain.death_rate(last, name)[0] for name, share in run.mix.items())
        if rate > NOTABLE_DEATH_RATE and run.reach.floor >= last[0] - 1e-6:
            end = {"km": motion.pattern.end_km, "scale": law.scale, "intensity": last[0]}
            notes.warn("estimate.law_ends", model=law.name, **end)
    if radius_km > valid_km * motion.pattern.stretch:
        notes.warn("estimate.radius_extrapolated", model=law.name, km=valid_km)


def _clipped_rates(run: Run, notes: Notes) -> None:
    """Warn of people for whom the fatality model's formula gives a negative rate."""
    model = run.chain.fatality
    if not isinstance(model, IntensityPower) or model.offset >= 0:
        return
    levels = convert(CENTRES, run.motion.scale, model.scale)
    clipped = model.rate(levels, run.chain.magnitude) == 0
    lowest = model.valid.intensity[0] if model.valid.intensity else 0
    if (people := run.losses.people[clipped & (levels >= lowest)].sum()) >= 0.5:
        below = {"scale": model.scale, "intensity": levels[clipped].max()}
        notes.warn("estimate.clipped_rates", model=model.name, people=people, **below)
