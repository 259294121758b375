"""One earthquake on the exposure, as `estimate`, `validate` and `fit_fatality` compute it.

All three call ``prepare(...).run(...)``. `prepare` settles the shaking, the loss chain and the grid
without reading any cell, and `run` then passes the kernel over the grid, a tile at a time.
"""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.exposure import places
from gridrisk.exposure.layers import Layers
from gridrisk.exposure.settlement_classes import SettlementClasses, with_world
from gridrisk.exposure.taxonomy import TYPES
from gridrisk.exposure.tile_statistics import TileStatistics
from gridrisk.grid.geometry import WGS84, Grid, Window
from gridrisk.grid.region import Region
from gridrisk.grid.regridding import counts
from gridrisk.grid.regridding.counts import Counts
from gridrisk.grid.regridding.overlay import Overlay
from gridrisk.hazard.intensity.ground_motion import FromMap, GroundMotion, Reach, centre, of_law
from gridrisk.hazard.intensity.shaking import Shaking
from gridrisk.hazard.site.increment import Site
from gridrisk.hazard.source.source import Source
from gridrisk.io.vectors.zones import Zones
from gridrisk.loss import consequences
from gridrisk.loss.chain import Chain, year_of
from gridrisk.loss.kernels import gridded
from gridrisk.loss.kernels.gridded import Tally
from gridrisk.parallel.disk_arrays import MapArray, blank
from gridrisk.parallel.workers import SERIAL, Workers
from gridrisk.workflows.options.verbs import EstimateOptions, FitFatalityOptions, ValidateOptions
from gridrisk.workflows.scenario import unused
from gridrisk.workflows.scenario.earthquake import unlocated_source
from gridrisk.workflows.scenario.exposure import AppliedIncrement, Exposure
from gridrisk.workflows.scenario.grid_choice import choose_grid, even_grid
from gridrisk.workflows.scenario.grid_notes import state_grid
from gridrisk.workflows.scenario.model_choice import Models

ScenarioOptions = EstimateOptions | ValidateOptions | FitFatalityOptions

# Zones widen the window, and people off a shaking map are counted, up to this many cells.
EXTRA_CELLS = 100_000_000


class NoOverlap(GridriskError):
    """The shaking does not reach the population data."""


def prepare(
    event: Source | None,
    models: Models,
    opened: Layers,
    options: ScenarioOptions,
    notes: Notes,
    zones: Zones | None = None,
    shaking_map: FromMap | None = None,
    lazily: bool = False,
) -> "Scenario":
    """Set an earthquake on the layers that the user gave, with the built-in world for the rest.

    The shaking is that of `shaking_map` or else of the models' intensity prediction equation. The
    grid covers the people within its reach, and the `zones`. With `lazily`, the soil is read only
    if it bears on that window, so the scenario's `reach` may fall short.
    """
    given: Mapping[str, Any] = options
    motion: GroundMotion
    if shaking_map:
        motion, source = shaking_map, event or unlocated_source(given, shaking_map)
    else:
        assert models.law and event
        shape = given.get("azimuth"), given.get("axis_ratio")
        event, motion = of_law(models.law, event, *shape, notes)
        source = event
    magnitude = event.magnitude if event else given.get("magnitude") or math.nan
    chain = Chain(models.collapse, models.fatality, motion.scale, magnitude, source)
    if chain.fatality.uses_magnitude and math.isnan(magnitude):
        raise GridriskError(f"The model '{chain.fatality.name}' needs {option('magnitude')}.")
    chain.check_magnitude(notes)

    density = given.get("density")
    layers = with_world(opened, year_of(source), density is not None, notes)
    unused.note_idle(given, models, layers.world_year is not None, event is not None, notes)
    layers = unused.trim_layers(layers, given, motion, chain, notes)

    reach = _reach(motion, chain, layers, lazily)
    window = partial(_window, event, layers, density, zones)
    people, grid = window(reach.region) or _no_overlap(layers, reach, centre(event, motion))
    if zones:  # widen the window, so that each zone's population is whole
        wider = None
        with contextlib.suppress(GridriskError):  # past the limit on a grid's size
            wider = window(reach.region.joined(zones.polygons.region))
        if wider and max(wider[1].size, (wider[0].grid or wider[1]).size) <= EXTRA_CELLS:
            people, grid = wider
        else:
            notes.warn("scenario.zones_too_large")
    state_grid(people, grid, layers, zones, notes)
    chain = replace(chain, consequences=consequences.usable(chain, notes))
    cells = layers.overlay(people, grid)
    return Scenario(event, motion, chain, models, options, opened, layers, reach, cells)


@dataclass(frozen=True)
class Scenario:
    """An earthquake, its models and its grid, before any cell is computed.

    `opened` are the layers as the user gave them, and `layers` those that the run uses.
    """

    event: Source | None
    motion: GroundMotion
    chain: Chain
    models: Models
    options: ScenarioOptions
    opened: Layers
    layers: Layers
    reach: Reach
    overlay: Overlay

    @property
    def grid(self) -> Grid:
        return self.overlay.grid

    @property
    def people(self) -> Counts:
        """The people within the window, as their source gives them."""
        return self.overlay.people

    @property
    def even_density(self) -> bool:
        """Whether the people are an even density, which has no edge and no towns."""
        return self.layers.population is None

    @property
    def has_data_edge(self) -> bool:
        """Whether the people come from the user's data, which end somewhere."""
        return not (self.even_density or self.layers.world_year)

    @property
    def cropped(self) -> bool:
        """Whether there are people beyond the grid."""
        return self.layers.population is None or self.people is not self.layers.population.counts

    @property
    def map_names(self) -> tuple[str, ...]:
        collapse = ["collapse"] if self.chain.collapse else []
        return "population", "intensity", *collapse, *(c.name for c in self.chain.consequences)

    def open_exposure(self, workers: Workers | None = None) -> Exposure:
        """Make the people, buildings and soil ready to be read by tiles."""
        by_country = any(each.by_country(self.chain) for each in self.chain.consequences)
        factor = self.motion.site_factor(self.layers.site)
        return Exposure.of(self.overlay, self.layers, by_country, factor, workers)

    def run(self, notes: Notes, workers: Workers = SERIAL) -> "Run":
        """Compute every map and sum."""
        exposure = self.open_exposure(workers)
        maps, tally, statistics = shake(exposure, self.motion, self.chain, self.map_names, workers)
        own = self.layers.population if self.has_data_edge else None
        totals, off_map = exposure.totals(statistics, own is not None, notes), 0.0
        if isinstance(self.motion, FromMap) and own and self.cropped:
            if own.counts.grid and own.counts.grid.size > EXTRA_CELLS:
                notes.warn("scenario.off_map_uncounted")
            else:
                off_map = max(own.counts.total() - totals["source"], 0.0)
        totals["unknown_shaking"] = tally.people_unknown_shaking + off_map
        soil = exposure.soil(statistics)
        return Run(
            **vars(self), exposure=exposure, maps=maps, losses=tally, totals=totals, soil=soil
        )


@dataclass(frozen=True)
class Run(Scenario):
    """A scenario that has been computed. `totals` is the summary's `population`."""

    exposure: Exposure
    maps: dict[str, MapArray]
    losses: Tally
    totals: dict[str, float]
    soil: AppliedIncrement

    @property
    def mix(self) -> dict[str, float]:
        """The share of each building type among all the people shaken."""
        weights = self.exposure.mix
        weights = self.losses.people.sum(axis=0) + 1e-9 if weights is None else weights
        return dict(zip(self.exposure.types, (weights / weights.sum()).tolist(), strict=True))

    @cached_property
    def deaths_by_country(self) -> dict[str, float]:
        """The deaths by ISO code, the most first. It is empty if the run needed no countries."""
        return {code: dead for code, dead in self.losses.deaths_by_place.most_common() if dead}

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
        """The loss chain of that country."""
        return self.chain.in_country(self.country)


def shake(
    exposure: Exposure,
    motion: GroundMotion,
    chain: Chain,
    names: tuple[str, ...],
    workers: Workers = SERIAL,
) -> tuple[dict[str, MapArray], Tally, TileStatistics]:
    """Run the kernel on every tile, and gather the sums and the maps that have these names."""
    windows = exposure.overlay.windows
    work = partial(shake_tile, motion.on(exposure.grid), chain, names, exposure)
    maps = {name: blank(exposure.grid.shape, workers.scratch) for name in names}
    tally, statistics = None, exposure.statistics
    results = workers.map("Shaking", work, windows)
    for window, (found, part, counted) in zip(windows, results, strict=True):
        for name, layer in maps.items():
            layer[window.slices] = found.pop(name)
        tally = tally + part if tally else part
        if counted:
            statistics = statistics + counted if statistics else counted
    assert tally and statistics
    return maps, tally, statistics


def shake_tile(
    shaking: Shaking, chain: Chain, names: tuple[str, ...], exposure: Exposure, window: Window
) -> tuple[dict[str, np.ndarray], Tally, TileStatistics | None]:
    """Run the kernel on one window of the grid that `shaking` covers."""
    tile, statistics = exposure.tile(window)
    countries = tile.classes.countries if tile.classes else []
    found = gridded.losses(
        replace(shaking, places=shaking.places.cut(window)),
        consequences.rate_tables(chain, tile.types, countries),
        *(tile.population, tile.shares, tile.site),
        tile.classes.index if tile.classes else None,
        gridded.row_flare(tile.grid),
        [each.most_per_person for each in chain.consequences],
    )
    if tile.unbuilt is not None:
        found.collapse_pct[tile.unbuilt] = np.nan
    maps = dict(zip((each.name for each in chain.consequences), found.amounts, strict=True))
    maps.update(population=tile.population, intensity=found.intensity, collapse=found.collapse_pct)
    return {name: maps[name] for name in names}, found.tally(countries), statistics


def _reach(motion: GroundMotion, chain: Chain, layers: Layers, lazily: bool) -> Reach:
    """Return the area outside which the shaking does no harm."""
    may_be_any = layers.buildings.assumed and chain.by_type
    harmless = chain.harmless_intensity(TYPES if may_be_any else layers.buildings.types)
    if lazily and layers.population and not isinstance(layers.site.increment, float):
        reach, people = motion.reach(harmless, Site()), layers.population.counts
        if people.within(reach.region) is people:  # soft soil could not widen the window
            return reach
    return motion.reach(harmless, layers.site)


def _window(
    event: Source | None, layers: Layers, density: float | None, zones: Zones | None, region: Region
) -> tuple[Counts, Grid] | None:
    """Return the people in `region`, not yet read, and the grid to compute on."""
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
