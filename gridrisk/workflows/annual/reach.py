"""How each of many earthquakes shakes, how far, and the grid that holds all that they reach."""

import contextlib
import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.exposure.layers import Layers
from gridrisk.grid.geometry import WGS84, Grid, nearest_turn
from gridrisk.grid.region import Region, middle_longitude
from gridrisk.grid.regridding.counts import Counts
from gridrisk.hazard.intensity.attenuation import MAX_AXIS_RATIO, Law
from gridrisk.hazard.intensity.ground_motion import LEAST_REACH_KM, LOWEST_EXPOSURE, of_law
from gridrisk.hazard.intensity.isoseismals import MAX_RADIUS_KM, Isoseismals
from gridrisk.hazard.source.source import Source
from gridrisk.io.events.event_rates import LARGE_MAGNITUDE, EventRates
from gridrisk.io.vectors.zones import Zones
from gridrisk.loss.chain import Chain
from gridrisk.parallel.workers import Workers
from gridrisk.workflows.estimate.checks import NOTABLE_DEATH_RATE
from gridrisk.workflows.scenario.grid_choice import choose_grid

# Batches are fixed and summed in order, so the workers change no result.
BATCH_EVENTS = 200
# The three maps are held in memory.
MAX_CELLS = 50_000_000
# The shortest degree of latitude, so that a box in degrees errs on the wide side.
DEGREE_KM = 110.5


@dataclass(frozen=True)
class Shaker:
    """The models, for any earthquake. `floor` is None where it depends on the magnitude.

    `damaging` is the intensity that damages an even mix of the types, in a large earthquake.
    """

    law: Law
    chain: Chain
    types: tuple[str, ...]
    damaging: float
    floor: float | None = None

    @classmethod
    def of(cls, law: Law, chain: Chain, types: tuple[str, ...]) -> "Shaker":
        if law.turns() is not None:
            raise GridriskError(
                f"'{law.name}' has isoseismals that turn from one intensity to the next. It "
                "describes one earthquake, and cannot serve for many."
            )
        mix = dict.fromkeys(types, 1 / len(types))
        damaging = replace(chain, magnitude=LARGE_MAGNITUDE).damaging_intensity(mix)
        shaker = cls(law, chain, types if chain.deaths_by_type else types[:1], damaging)
        return shaker if chain.fatality.uses_magnitude else replace(shaker, floor=shaker._floor())

    def _floor(self, magnitude: float = math.nan) -> float:
        chain = replace(self.chain, magnitude=magnitude)
        return min(chain.harmless_intensity(self.types), LOWEST_EXPOSURE)

    def shake(
        self, events: EventRates, row: int, notes: Notes
    ) -> tuple[Source, Isoseismals, float]:
        """An earthquake with any assumed depth, its pattern, and the lowest intensity to count."""
        try:
            event, motion = of_law(self.law, *events.at(row), notes)
        except GridriskError as error:
            raise GridriskError(f"Earthquake '{events.id[row]}': {error}") from error
        floor = self._floor(event.magnitude) if self.floor is None else self.floor
        return event, motion.pattern, floor


@dataclass(frozen=True)
class Reaches:
    """For each earthquake: how far it can kill and damage, its depth as used, its warnings."""

    km: np.ndarray
    damaging_km: np.ndarray
    depth_km: np.ndarray
    warnings: list[list[str]]
    assumptions: list[str]
    site_peak: float


def batches(rows: np.ndarray) -> list[np.ndarray]:
    return [rows[start : start + BATCH_EVENTS] for start in range(0, len(rows), BATCH_EVENTS)]


def reaches(
    shaker: Shaker, events: EventRates, layers: Layers, site_factor: float, workers: Workers
) -> Reaches:
    """This also finds any earthquake that the law refuses, before the layers are read."""
    peak = layers.site.increment
    if not isinstance(peak, float):
        farthest = np.full(len(events), MAX_RADIUS_KM * math.sqrt(MAX_AXIS_RATIO))
        region = _region(events, farthest, layers)
        peak = max(peak.peak(region), 0.0) if region else 0.0  # unknown soil adds nothing
    parts = [events.take(rows) for rows in batches(np.arange(len(events)))]
    measure = partial(_reaches, shaker, peak * site_factor)
    found = list(workers.map("Checking earthquakes", measure, parts))
    return Reaches(
        np.concatenate([part.km for part in found]),
        np.concatenate([part.damaging_km for part in found]),
        np.concatenate([part.depth_km for part in found]),
        [messages for part in found for messages in part.warnings],
        [message for part in found for message in part.assumptions],
        peak * site_factor,
    )


def _reaches(shaker: Shaker, site_peak: float, events: EventRates) -> Reaches:
    km, damaging_km, depth_km = np.empty((3, len(events)))
    found = Reaches(km, damaging_km, depth_km, [], [], site_peak)
    for row in range(len(events)):
        notes = Notes(assumptions=found.assumptions)
        event, pattern, floor = shaker.shake(events, row, notes)
        chain = replace(shaker.chain, magnitude=event.magnitude)
        for model in filter(None, (chain.collapse, chain.fatality)):
            model.check("magnitude", event.magnitude, notes)
        for model in filter(None, (shaker.law, chain.collapse, chain.fatality)):
            model.check_place(event.lon, event.lat, notes)
        last = pattern.curves[0, -1:] + site_peak
        rates = (chain.death_rate(last, name)[0] for name in shaker.types)
        if last[0] >= floor and max(rates) > NOTABLE_DEATH_RATE:
            notes.warn(
                f"'{shaker.law.name}' ends at {pattern.end_km:,.0f} km, where it still gives "
                f"{shaker.law.scale} {last[0]:.1f}. No deaths are counted beyond that."
            )
        # The pattern's centre may lie off the epicentre.
        reach_km = max(pattern.semi_axes_km(floor - site_peak)) + math.hypot(*pattern.offset_km)
        found.km[row] = max(reach_km, LEAST_REACH_KM)
        found.damaging_km[row] = math.sqrt(math.prod(pattern.semi_axes_km(shaker.damaging)))
        found.depth_km[row] = np.nan if event.depth_km is None else event.depth_km
        found.warnings.append(notes.warnings)
    return found


def window(
    events: EventRates, reach_km: np.ndarray, layers: Layers, zones: Zones | None, notes: Notes
) -> tuple[Counts, Grid]:
    """The people in the box round all that is shaken, and round the zones; and their grid."""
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
        notes.warn(
            "The zones cover too many cells to read, so each zone's population is only that within "
            "the earthquakes' reach. Its deaths are complete."
        )
    grid = choose_grid(people, layers, zones)
    if grid.size > MAX_CELLS:
        raise GridriskError(
            f"The earthquakes reach {grid.height:,} × {grid.width:,} cells, past the limit of "
            f"{MAX_CELLS:,} for a map of many. Choose a larger cell size with --cell."
        )
    return people, grid


def _region(events: EventRates, reach_km: np.ndarray, layers: Layers) -> Region | None:
    """The box round the reach of those earthquakes that come near the population."""
    assert layers.population is not None
    data = layers.population.counts.region.to(WGS84)
    if not data.x.size:
        return None
    west, south, east, north = data.bounds
    down = reach_km / DEGREE_KM
    low, high = np.maximum(events.lat - down, -90), np.minimum(events.lat + down, 90)
    sine = np.sin(np.radians(down)) / np.maximum(np.cos(np.radians(events.lat)), 1e-9)
    across = np.where(sine < 1, np.degrees(np.arcsin(np.minimum(sine, 1))), 180)
    apart = np.abs(nearest_turn(events.lon, data.middle_x, 360) - data.middle_x)
    # The margin is for the bulge of a projected grid between the points of its outline.
    near = (low < north + 1) & (high > south - 1) & (apart < across + (east - west) / 2 + 1)
    if not near.any():
        return None
    lon, across = events.lon[near], across[near]
    lon = nearest_turn(lon, middle_longitude(lon, 360), 360)
    left, right = (lon - across).min(), (lon + across).max()
    if right - left >= 360:
        left, right = -180, 180
    return Region.of_bounds((left, low[near].min(), right, high[near].max()), WGS84)
