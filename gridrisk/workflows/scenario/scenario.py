"""One earthquake on open layers: choose the window, read it, and run the kernel by tiles."""

import contextlib
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NoReturn

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.exposure import places
from gridrisk.exposure.layers import Layers
from gridrisk.exposure.settlement_classes import SettlementClasses, localised
from gridrisk.exposure.taxonomy import TYPES
from gridrisk.exposure.tile_statistics import TileStatistics
from gridrisk.grid.geometry import WGS84, Grid, Window
from gridrisk.grid.region import Region
from gridrisk.grid.regridding import counts
from gridrisk.grid.regridding.counts import Counts
from gridrisk.grid.regridding.overlay import Overlay
from gridrisk.hazard.intensity.ground_motion import FromMap, GroundMotion, Reach, centre
from gridrisk.hazard.intensity.shaking import Shaking
from gridrisk.hazard.site.increment import Site
from gridrisk.hazard.source.source import Source
from gridrisk.io.vectors.zones import Zones
from gridrisk.loss.chain import Chain
from gridrisk.loss.kernels.gridded import Losses
from gridrisk.parallel.disk_arrays import MapArray, blank
from gridrisk.parallel.workers import SERIAL, Workers
from gridrisk.workflows.scenario.exposure import AppliedIncrement, Exposure
from gridrisk.workflows.scenario.grid_choice import choose_grid, even_grid
from gridrisk.workflows.scenario.grid_notes import state_grid

# Stands for the buildings where no model tells types apart and the user gave none.
ANY_TYPE = "unspecified"

# Zones widen the window, and people off a shaking map are counted, up to this many cells.
EXTRA_CELLS = 100_000_000

MAPS = ("population", "intensity", "collapse", "deaths")


class NoOverlap(GridriskError):
    """The shaking and the population lie apart."""


@dataclass(frozen=True)
class Tally:
    """The sums of `Losses` over any number of tiles."""

    people: np.ndarray
    dead: np.ndarray
    people_unknown_shaking: float
    deaths_past_valid_radius: float
    people_past_end: float
    by_country: Counter[str]

    @classmethod
    def of(cls, losses: Losses, districts: SettlementClasses | None) -> "Tally":
        tolls = Counter[str]()
        for index, code in enumerate(districts.countries if districts else ()):
            tolls.update({code: float(losses.district_deaths[index])})
        past = losses.deaths_past_valid_radius, losses.people_past_end
        return cls(losses.people, losses.dead, losses.people_unknown_shaking, *past, tolls)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(value + getattr(other, name) for name, value in vars(self).items()))


@dataclass(frozen=True)
class Plan:
    """An earthquake and its window, before any cell is worked."""

    event: Source | None
    motion: GroundMotion
    chain: Chain
    layers: Layers
    reach: Reach
    overlay: Overlay
    cropped: bool

    @property
    def maps(self) -> tuple[str, ...]:
        return tuple(name for name in MAPS if name != "collapse" or self.chain.collapse)

    def exposure(self, workers: Workers | None = None) -> Exposure:
        factor = self.motion.site_factor(self.layers.site)
        return Exposure.of(self.overlay, self.layers, self.chain, factor, workers)


@dataclass(frozen=True)
class Run:
    """`cropped` says that people lie off the grid, and `totals` is the summary's `population`."""

    event: Source | None
    motion: GroundMotion
    chain: Chain
    label: str
    reach: Reach
    exposure: Exposure
    totals: dict[str, float]
    soil: AppliedIncrement
    maps: dict[str, MapArray]
    losses: Tally
    cropped: bool
    unbounded: bool
    people_off_map: float
    world_year: int | None

    @property
    def grid(self) -> Grid:
        return self.exposure.grid

    @property
    def people(self) -> Counts:
        """Where the people live, as their source gives it."""
        return self.exposure.overlay.people

    @property
    def mix(self) -> dict[str, float]:
        """The shares of the types among all the people shaken."""
        weights = self.exposure.mix
        weights = self.losses.people.sum(axis=0) + 1e-9 if weights is None else weights
        return dict(zip(self.exposure.types, (weights / weights.sum()).tolist(), strict=True))

    @cached_property
    def deaths_by_country(self) -> dict[str, float]:
        """The worst first; empty where the run had no need of countries."""
        return {code: dead for code, dead in self.losses.by_country.most_common() if dead}

    @cached_property
    def country(self) -> str | None:
        """The country with the most deaths or, if none has any, that at the middle of the grid."""
        if self.deaths_by_country or not self.exposure.by_country:
            return next(iter(self.deaths_by_country), None)
        row, col = self.grid.height // 2, self.grid.width // 2
        middle = SettlementClasses.of(self.grid.cut(Window(row, row + 1, col, col + 1)))
        return middle.countries[middle.index[0, 0]]

    @cached_property
    def local_chain(self) -> Chain:
        return localised(self.chain, self.country) if self.country else self.chain


def plan(
    event: Source | None,
    motion: GroundMotion,
    chain: Chain,
    layers: Layers,
    density: float | None,
    zones: Zones | None,
    notes: Notes,
    lazily: bool = False,
) -> Plan:
    """`lazily` reads the soil only if it bears on the window, and `reach` may then fall short."""
    may_be_any = layers.world and layers.buildings.assumed and chain.by_type
    harmless = chain.harmless_intensity(TYPES if may_be_any else layers.buildings.types)
    source = layers.population.counts if layers.population else None
    reach = motion.reach(harmless, Site()) if lazily else None
    varies = not isinstance(layers.site.increment, float)
    if not (reach and varies and source and source.within(reach.region) is source):
        reach = motion.reach(harmless, layers.site)
    found = _window(reach.region, event, layers, density, zones)
    found = found or _no_overlap(layers, reach, centre(event, motion))
    wider = _widened(reach.region, zones, event, layers, density, notes) if zones else None
    people, grid = wider or found
    state_grid(people, grid, layers, zones, notes)
    overlay = layers.overlay(people, grid)
    return Plan(event, motion, chain, layers, reach, overlay, people is not source)


def run(plan: Plan, notes: Notes, workers: Workers = SERIAL) -> Run:
    event, motion, chain, layers = plan.event, plan.motion, plan.chain, plan.layers
    exposure = plan.exposure(workers)
    maps, tally, census = shaken(exposure, event, motion, chain, plan.maps, workers)
    source = layers.population.counts if layers.population else None
    own_people = source is not None and layers.world_year is None
    totals, off_map = exposure.totals(census, own_people, notes), 0.0
    if isinstance(motion, FromMap) and source and own_people and plan.cropped:
        if source.grid and source.grid.size > EXTRA_CELLS:
            notes.warn("People beyond the shaking map were not counted; their shaking is unknown.")
        else:
            off_map = max(source.total() - totals["source"], 0.0)
    return Run(
        *(event, motion, chain, layers.label, plan.reach, exposure, totals, exposure.soil(census)),
        *(maps, tally, plan.cropped, not source, off_map, layers.world_year),
    )


def shaken(
    exposure: Exposure,
    event: Source | None,
    motion: GroundMotion,
    chain: Chain,
    names: tuple[str, ...],
    workers: Workers = SERIAL,
) -> tuple[dict[str, MapArray], Tally, TileStatistics]:
    """The maps of these names and the sums, from every tile."""
    windows = exposure.overlay.windows
    work = partial(tile, exposure, motion.on(exposure.grid), event, chain, names)
    maps = {name: blank(exposure.grid.shape, workers.scratch) for name in names}
    tally, census = None, exposure.census
    results = workers.map("Shaking", work, windows)
    for window, (found, part, counted) in zip(windows, results, strict=True):
        for name, layer in maps.items():
            layer[window.slices] = found.pop(name)
        tally = tally + part if tally else part
        if counted:
            census = census + counted if census else counted
    assert tally and census
    return maps, tally, census


def tile(
    exposure: Exposure,
    shaking: Shaking,
    event: Source | None,
    chain: Chain,
    names: tuple[str, ...],
    window: Window,
) -> tuple[dict[str, np.ndarray], Tally, TileStatistics | None]:
    """`shaking` is on the whole grid."""
    patch, census = exposure.patch(window)
    losses = patch.losses(replace(shaking, places=shaking.places.cut(window)), chain, event)
    layers = patch.population, losses.intensity, losses.collapse_pct, losses.deaths
    found = {name: layer for name, layer in zip(MAPS, layers, strict=True) if name in names}
    return found, Tally.of(losses, patch.districts), census


def _window(
    region: Region, event: Source | None, layers: Layers, density: float | None, zones: Zones | None
) -> tuple[Counts, Grid] | None:
    """The people in `region` and the grid to work on, neither of them read yet."""
    if layers.population is not None:
        people = layers.population.counts.within(region)
        return (people, choose_grid(people, layers, zones)) if people else None
    assert density is not None
    lonlat = region.to(WGS84)
    middle = (event.lon, event.lat) if event else (lonlat.middle_x, float(lonlat.y.mean()))
    grid = even_grid(*middle, region, layers, zones)
    return counts.uniform(density, grid), grid


def _no_overlap(layers: Layers, reach: Reach, point: tuple[float, float]) -> NoReturn:
    assert layers.population is not None
    shaking = (
        f"The shaking, which reaches {reach.radius_km:,.0f} km,"
        if reach.radius_km
        else "The shaking map"
    )
    data = layers.population.counts.region
    message = (
        f"{shaking} does not overlap the population data. It covers {_extent(reach.region)}, and "
        f"{layers.population.name} covers {_extent(data)}. Check the "
        "signs and the order of latitude and longitude, and the file's CRS."
    )
    raise NoOverlap(f"{message} {places.mistake_onto(*point, data)}".strip())


def _extent(region: Region) -> str:
    lonlat = region.to(WGS84)
    if not lonlat.x.size:
        return "no place on the Earth"
    west, south, east, north = lonlat.bounds
    return f"latitude {south:.1f} to {north:.1f}, longitude {west:.1f} to {east:.1f}"


def _widened(
    region: Region,
    zones: Zones,
    event: Source | None,
    layers: Layers,
    density: float | None,
    notes: Notes,
) -> tuple[Counts, Grid] | None:
    """The window that also holds the zones, so that each zone's population is whole."""
    with contextlib.suppress(GridriskError):  # past the limit on a grid's size
        found = _window(region.joined(zones.polygons.region), event, layers, density, zones)
        if found and max(found[1].size, (found[0].grid or found[1]).size) <= EXTRA_CELLS:
            return found
    notes.warn(
        "The zones cover too many cells to read, so each zone's population is only that within the "
        "earthquake's reach. Its deaths are complete."
    )
    return None
