"""How far each earthquake of a set reaches, and the grid that holds all that they reach."""

import contextlib
import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.exposure.layers import Buildings, Layers
from gridrisk.exposure.taxonomy import TYPES
from gridrisk.grid.geometry import Grid
from gridrisk.grid.region import Region
from gridrisk.grid.regridding.counts import Counts
from gridrisk.hazard.intensity.attenuation import MAX_AXIS_RATIO, Law
from gridrisk.hazard.intensity.extent import reach_box
from gridrisk.hazard.intensity.ground_motion import LEAST_REACH_KM, LOWEST_EXPOSURE, of_law
from gridrisk.hazard.intensity.isoseismals import MAX_RADIUS_KM, Isoseismals
from gridrisk.hazard.source.source import Source
from gridrisk.io.events.event_rates import LARGE_MAGNITUDE, EventRates
from gridrisk.io.vectors.zones import Zones
from gridrisk.loss.chain import Chain
from gridrisk.loss.consequences import DEATHS
from gridrisk.parallel.workers import Workers
from gridrisk.workflows.estimate.checks import NOTABLE_DEATH_RATE
from gridrisk.workflows.scenario.grid_choice import choose_grid
from gridrisk.workflows.scenario.model_choice import Models

# Batches are fixed and summed in order, so the workers change no result.
BATCH_EVENTS = 200
# The three maps are held in memory.
MAX_CELLS = 50_000_000


@dataclass(frozen=True)
class EventModels:
    """The models of a run, ready for any earthquake.

    `damaging` is the intensity that damages an even mix of the types in a large earthquake. `floor`
    is the lowest intensity that counts, or None if that depends on the magnitude.
    """

    law: Law
    chain: Chain
    types: tuple[str, ...]
    damaging: float
    floor: float | None = None

    @classmethod
    def of(cls, chosen: Models, buildings: Buildings) -> "EventModels":
        law, types = chosen.law, TYPES if buildings.assumed else buildings.types
        assert law is not None
        if law.turns() is not None:
            raise GridriskError(
                f"'{law.name}' has isoseismals that turn from one intensity to the next. It "
                "describes one earthquake, and cannot serve for many."
            )
        chain = Chain(chosen.collapse, chosen.fatality, law.scale, math.nan, None, (DEATHS,))
        mix = dict.fromkeys(types, 1 / len(types))
        damaging = replace(chain, magnitude=LARGE_MAGNITUDE).damaging_intensity(mix)
        models = cls(law, chain, types if chain.deaths_by_type else types[:1], damaging)
        return models if chain.fatality.uses_magnitude else replace(models, floor=models._floor())

    def _floor(self, magnitude: float = math.nan) -> float:
        chain = replace(self.chain, magnitude=magnitude)
        return min(chain.harmless_intensity(self.types), LOWEST_EXPOSURE)

    def shake(
        self, events: EventRates, row: int, notes: Notes
    ) -> tuple[Source, Isoseismals, float]:
        """Return a row's source with any assumed depth, its isoseismals, and its floor."""
        try:
            event, motion = of_law(self.law, *events.at(row), notes)
        except GridriskError as error:
            raise GridriskError(f"Earthquake '{events.id[row]}': {error}") from error
        floor = self._floor(event.magnitude) if self.floor is None else self.floor
        return event, motion.pattern, floor


@dataclass(frozen=True)
class Reaches:
    """How far each earthquake can kill and can damage, the depth that it used, and its warnings."""

    km: np.ndarray
    damaging_km: np.ndarray
    depth_km: np.ndarray
    warnings: list[list[Note]]
    assumptions: list[Note]
    site_peak: float


def batches(rows: np.ndarray) -> list[np.ndarray]:
    """Split the numbers of earthquakes into pieces of work."""
    return [rows[start : start + BATCH_EVENTS] for start in range(0, len(rows), BATCH_EVENTS)]


def reaches(
    models: EventModels, events: EventRates, layers: Layers, site_factor: float, workers: Workers
) -> Reaches:
    """Measure each earthquake's reach. One that the law refuses fails here, before long work."""
    peak = layers.site.increment
    if not isinstance(peak, float):
        farthest = np.full(len(events), MAX_RADIUS_KM * math.sqrt(MAX_AXIS_RATIO))
        region = _region(events, farthest, layers)
        peak = max(peak.peak(region), 0.0) if region else 0.0  # unknown soil adds nothing
    parts = [events.take(rows) for rows in batches(np.arange(len(events)))]
    measure = partial(_reaches, models, peak * site_factor)
    found = list(workers.map("Checking earthquakes", measure, parts))
    return Reaches(
        np.concatenate([part.km for part in found]),
        np.concatenate([part.damaging_km for part in found]),
        np.concatenate([part.depth_km for part in found]),
        [messages for part in found for messages in part.warnings],
        [message for part in found for message in part.assumptions],
        peak * site_factor,
    )


def _reaches(models: EventModels, site_peak: float, events: EventRates) -> Reaches:
    km, damaging_km, depth_km = np.empty((3, len(events)))
    found = Reaches(km, damaging_km, depth_km, [], [], site_peak)
    for row in range(len(events)):
        notes = Notes(assumptions=found.assumptions)
        event, pattern, floor = models.shake(events, row, notes)
        chain = models.chain.for_source(event)
        chain.check_magnitude(notes)
        for model in filter(None, (models.law, chain.collapse, chain.fatality)):
            model.check_place(event.lon, event.lat, notes)
        last = pattern.curves[0, -1:] + site_peak
        rates = (chain.death_rate(last, name)[0] for name in models.types)
        if last[0] >= floor and max(rates) > NOTABLE_DEATH_RATE:
            end = {"km": pattern.end_km, "scale": chain.scale, "intensity": last[0]}
            notes.warn("annual.law_ends", model=models.law.name, **end)
        # The pattern's centre may lie off the epicentre.
        reach_km = max(pattern.semi_axes_km(floor - site_peak)) + math.hypot(*pattern.offset_km)
        found.km[row] = max(reach_km, LEAST_REACH_KM)
        found.damaging_km[row] = math.sqrt(math.prod(pattern.semi_axes_km(models.damaging)))
        found.depth_km[row] = np.nan if event.depth_km is None else event.depth_km
        found.warnings.append(notes.warnings)
    return found


def window(
    events: EventRates, reach_km: np.ndarray, layers: Layers, zones: Zones | None, notes: Notes
) -> tuple[Counts, Grid]:
    """Return the people in the box around all the shaking and the zones, and their grid."""
    assert layers.population is not None
    source, region = layers.population.counts, _region(events, reach_km, layers)
    people = region and source.within(region)
    if not region or not people:
        raise GridriskError(
            f"None of the {len(events):,} earthquakes reaches {layers.population.name}. Check the "
            "signs and the order of latitude and longitude, and the file's CRS."
        )
    if zones:
        with contextlib.suppress(GridriskError):  # past the limit on a grid's size
            wider = source.within(region.joined(zones.polygons.region))
            if wider and (grid := choose_grid(wider, layers, zones)).size <= MAX_CELLS:
                return wider, grid
        notes.warn("annual.zones_too_large")
    grid = choose_grid(people, layers, zones)
    if grid.size > MAX_CELLS:
        raise GridriskError(
            f"The earthquakes reach {grid.height:,} × {grid.width:,} cells, past the limit of "
            f"{MAX_CELLS:,} for a map of many. Choose a larger cell size with {option('cell')}."
        )
    return people, grid


def _region(events: EventRates, reach_km: np.ndarray, layers: Layers) -> Region | None:
    assert layers.population is not None
    return reach_box(events.lon, events.lat, reach_km, layers.population.counts.region)
