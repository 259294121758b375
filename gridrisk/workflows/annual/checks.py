"""The warnings and assumptions of a finished run of `annual`."""

import math
from typing import Any

import numpy as np

from gridrisk.core.note import quoted
from gridrisk.core.notes import Notes, tell_once
from gridrisk.grid.geometry import Grid
from gridrisk.hazard.intensity.extent import points_in_discs
from gridrisk.hazard.intensity.scales import convert
from gridrisk.io.events.event_rates import EventRates
from gridrisk.loss.chain import HIGHEST_INTENSITY, Chain
from gridrisk.loss.fatality import IntensityPower
from gridrisk.loss.regional import Regional
from gridrisk.workflows.annual.reach import EventModels, Reaches
from gridrisk.workflows.annual.tolls import EventLosses
from gridrisk.workflows.estimate.checks import WIDE_CELL_KM, empty_zones
from gridrisk.workflows.estimate.validity import NOTABLE

EDGE_POINTS = 50_000
# If one earthquake has this share of the deaths, a large table samples the rare ones too thinly.
DOMINANT, LARGE_TABLE = 0.2, 1000


def check(
    summary: dict[str, Any],
    events: EventRates,
    reaches: Reaches,
    losses: EventLosses,
    models: EventModels,
    grid: Grid,
    notes: Notes,
) -> None:
    """Add every warning and assumption that follows from the result."""
    if summary["label"]:
        notes.warn(quoted(summary["label"]))
    _assumptions(summary["world"], reaches, models.chain, notes)
    if missed := summary["events"]["shaking_nobody"]:
        example = events.id[losses.people.argmin()]
        notes.warn("annual.harmless", count=missed, total=len(events), id=example)
    if not summary["world"]["population_year"]:
        _data_edge(events, reaches.damaging_km, losses, models, grid, notes)
    harmful = np.flatnonzero(losses.people)
    tell_once([(events.id[row], note) for row in harmful for note in reaches.warnings[row]], notes)
    if (km := math.sqrt(math.prod(grid.cell_km()))) > WIDE_CELL_KM:
        notes.warn("annual.wide_cells", km=km)
    empty_zones(summary, notes)
    if total := summary["deaths_per_year"]["expected"]:
        _valid_ranges(events.rate_per_year / total, losses, models, notes)
        worst = summary["events"]["worst"][0]
        if len(events) >= LARGE_TABLE and worst["deaths_per_year"] > DOMINANT * total:
            notes.warn("annual.dominant", id=worst["id"], share=worst["deaths_per_year"] / total)


def _data_edge(
    events: EventRates,
    km: np.ndarray,
    losses: EventLosses,
    models: EventModels,
    grid: Grid,
    notes: Notes,
) -> None:
    """Warn if damaging shaking, which reaches `km` from each epicentre, leaves the population data.

    Sample points are weighted by annual rate × damaged area.
    """
    rates = events.rate_per_year * (losses.people > 0)
    if not (rates * km).any():
        return
    lon, lat, rows = points_in_discs(events.lon, events.lat, km, rates, EDGE_POINTS)
    cells, inside = grid.cells(lon, lat)
    lost = ~inside
    lost[inside] = np.isnan(losses.population[cells])
    if lost.mean() > NOTABLE or not inside.all():
        worst = events.id[np.bincount(rows[lost]).argmax()]
        shaking = {"scale": models.law.scale, "intensity": models.damaging}
        notes.warn("annual.data_edge", id=worst, share=max(lost.mean(), 0.01), **shaking)


def _assumptions(world: dict[str, Any], reaches: Reaches, chain: Chain, notes: Notes) -> None:
    for note in dict.fromkeys(reaches.assumptions):
        notes.assume("annual.not_in_table", note=note)
    if year := world["population_year"]:
        notes.assume("estimate.world_people", year=year, weakness="")
    else:
        notes.assume("annual.within_data")
    if world["buildings"]:
        notes.assume("estimate.world_buildings")
    if isinstance(chain.fatality, Regional):
        notes.assume("annual.no_time")
        notes.assume("annual.central_tolls")
    elif not chain.fatality.unvalidated:
        notes.assume("annual.narrow_scatter", model=chain.fatality.name)
    notes.assume("annual.steady_rates")


def _valid_ranges(
    weights: np.ndarray, losses: EventLosses, models: EventModels, notes: Notes
) -> None:
    """Warn of deaths where a model does not hold. `weights` turn tolls into shares of the total."""
    law, chain = models.law, models.chain
    far = (weights * losses.deaths_past_valid_radius).sum()
    if law.valid.distance_km and far > NOTABLE:
        notes.warn("estimate.far_deaths", share=far, km=law.valid.distance_km[1], model=law.name)
    if held := int((losses.peak >= HIGHEST_INTENSITY).sum()):
        notes.warn("annual.past_xii", count=held, model=law.name)
    for model in (law, chain.collapse, chain.fatality):
        if model and model.valid.intensity:
            high = model.valid.intensity[1]
            above = convert(losses.peak, law.scale, model.scale) > high
            if (share := (weights * losses.deaths)[above].sum()) > NOTABLE:
                limit = {"model": model.name, "scale": model.scale, "high": high}
                notes.warn("annual.above_range", share=share, **limit)
    if isinstance(chain.fatality, IntensityPower) and chain.fatality.offset < 0:
        notes.warn("annual.clipped_rates", model=chain.fatality.name)
