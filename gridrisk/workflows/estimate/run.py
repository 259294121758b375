"""Deaths from one earthquake, cell by cell."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from types import SimpleNamespace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gridrisk.core.checks import check_number
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.core.stamp import stamp
from gridrisk.exposure.layers import Buildings, Layers
from gridrisk.exposure.settlement_classes import with_world
from gridrisk.grid.geometry import Window
from gridrisk.grid.stack import dataset
from gridrisk.hazard.intensity import ground_motion
from gridrisk.hazard.intensity.ground_motion import FromMap, GroundMotion
from gridrisk.hazard.site.increment import Site
from gridrisk.hazard.source.source import Source
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.layers.sources import LayerInput
from gridrisk.io.vectors.zones import Zones, read_zones
from gridrisk.loss.chain import Chain
from gridrisk.loss.fatality import Fatality
from gridrisk.loss.fragility import Fragility
from gridrisk.loss.regional import Regional
from gridrisk.parallel import cluster, lazy
from gridrisk.parallel.disk_arrays import for_xarray
from gridrisk.parallel.workers import Progress
from gridrisk.report.outputs import Outputs
from gridrisk.results import layer_registry
from gridrisk.results.folders import ResultFolder
from gridrisk.results.result import LayerSet, Result, finish
from gridrisk.workflows.estimate import checks, cross_check, sampling
from gridrisk.workflows.estimate import summary as findings
from gridrisk.workflows.options.groups import ExposureOptions
from gridrisk.workflows.scenario import model_choice, scenario, unused
from gridrisk.workflows.scenario.earthquake import read_earthquake, unlocated_source
from gridrisk.workflows.scenario.exposure import Exposure
from gridrisk.workflows.scenario.layers import open_layers

MAX_DENSITY = 1e6


def estimate(
    *,
    magnitude: float | None = None,
    lat: float | str | None = None,
    lon: float | str | None = None,
    depth: float | None = None,
    time: str | date | np.datetime64 | None = None,
    event: PathLike | None = None,
    event_id: str | None = None,
    shakemap: LayerInput | None = None,
    intensity_scale: str | None = None,
    density: float | None = None,
    attenuation: PathLike | None = None,
    collapse: PathLike | None = None,
    fatality: PathLike | None = None,
    country: str | None = None,
    azimuth: float | None = None,
    axis_ratio: float | None = None,
    zones: PathLike | None = None,
    zone_name: str | None = None,
    samples: int | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    skip: str | Iterable[str] | None = None,
    netcdf: bool = False,
    lang: str | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **layers: Unpack[ExposureOptions],
) -> xr.Dataset:
    """Estimate `intensity`, `collapse` (%) and `deaths` on the grid of `population`.

    The arguments are the options of `gridrisk estimate`, with `depth` in km, `azimuth` in degrees
    and `density` per km². A layer may also be a DataArray with a CRS, `stack` a Dataset and
    `buildings` a dict; what is not given comes from the built-in world. `samples` adds quantile
    maps. `gridrisk.summary(result)` gives the totals. Bad input raises GridriskError.
    `progress` is called with a stage, its steps done and its steps in all. Dask-backed layers give
    dask-backed maps, and `summary` does the work (docs/how-to/large-grids.md).
    """
    options = dict(locals())
    lazily = lazy.any_dask(layers.values()) and (out, samples, scheduler) == (None, None, None)
    if lazily:
        options["layers"] = copy.deepcopy(
            layers
        )  # the caller may edit them before the work is done
    return _estimate(options, lazily)


def _estimate(options: dict[str, Any], lazily: bool = False) -> xr.Dataset:
    given, layers = SimpleNamespace(**options), options["layers"]
    outputs, folder = Outputs.of(given.out, given.skip, given.netcdf, given.lang), None
    if given.out is not None:
        folder = ResultFolder.reserve(given.out, "summary.json", "estimate", given.overwrite)
    sampling.check(given.samples, given.seed)
    with Reading(layers.get("encoding")) as reading:
        notes, shape = reading.notes, (given.azimuth, given.axis_ratio)
        workers = cluster.workers(given.scheduler, reading, given.progress).writing(folder)
        quake, shaking_map = read_earthquake(options, reading)
        opened = open_layers(layers, reading)
        named = given.attenuation, given.collapse, given.fatality, given.country
        on_map, own_buildings = given.shakemap is not None, not opened.buildings.assumed
        models = model_choice.choose(*named, reading, on_map, own_buildings)
        motion: GroundMotion | None = shaking_map
        if motion is None:
            assert models.law and quake
            quake, motion = ground_motion.of_law(models.law, quake, *shape, notes)
        areas = None if given.zones is None else read_zones(given.zones, given.zone_name, reading)
        same_layers = partial(
            planned, layers=opened, options=layers, density=given.density, zones=None, typed=options
        )
        chain, opened = _fitted(
            quake, motion, models, opened, layers, given.density, notes, options
        )
        plan = scenario.plan(quake, motion, chain, opened, given.density, areas, notes, lazily)
        if lazily:
            notes.emit()
            return _lazy(plan, lazy.Pending(partial(_estimate, options)))
        run = scenario.run(plan, notes, workers)
        facts, maps = findings.summarise(run, areas), run.maps
        if given.samples is not None:
            count, seed = int(given.samples), int(given.seed or 0)
            drawn = sampling.sample(run, count, seed, shape, notes, workers)
            facts |= {"deaths": facts["deaths"] | drawn.deaths, "samples": drawn.facts}
            maps = maps | drawn.maps
        facts["deaths"] = cross_check.widened(
            facts["deaths"], run, models, same_layers, notes, workers
        )
        checks.check(run, facts, notes)
        result = Result(_dataset(plan, maps), facts, (LayerSet(maps),), areas)
        data = finish(result, reading, folder, outputs.writers, progress=given.progress)
    return lazy.chunked(data, layers.values())


def planned(
    event: Source | None,
    motion: GroundMotion,
    models: model_choice.Models,
    layers: Layers,
    options: ExposureOptions,
    density: float | None,
    zones: Zones | None,
    notes: Notes,
    typed: Mapping[str, Any] | None = None,
) -> scenario.Plan:
    """One earthquake on the user's layers and the world's. `typed` are the options that gave it."""
    chain, layers = _fitted(event, motion, models, layers, options, density, notes, typed or {})
    return scenario.plan(event, motion, chain, layers, density, zones, notes)


def shake(
    event: Source | None,
    motion: GroundMotion,
    models: model_choice.Models,
    layers: Layers,
    options: ExposureOptions,
    density: float | None,
    zones: Zones | None,
    notes: Notes,
    typed: Mapping[str, Any] | None = None,
) -> scenario.Run:
    """The run of what `planned` gives."""
    plan = planned(event, motion, models, layers, options, density, zones, notes, typed)
    return scenario.run(plan, notes)


def _fitted(
    event: Source | None,
    motion: GroundMotion,
    models: model_choice.Models,
    layers: Layers,
    options: ExposureOptions,
    density: float | None,
    notes: Notes,
    typed: Mapping[str, Any],
) -> tuple[Chain, Layers]:
    magnitude = event.magnitude if event else typed.get("magnitude")
    when = unlocated_source(typed, motion) if not event and isinstance(motion, FromMap) else None
    chain = _chain(models.fatality, models.collapse, motion, magnitude, notes)
    chain = replace(chain, moment=when)
    layers = with_world(layers, event or when, density is not None, notes)
    idle = unused.idle_values(models.law, models.fatality, layers.world_year is not None)
    unused.name_idle(typed, idle, event is not None, notes)
    return chain, adapted(layers, options, density, motion, chain, notes)


def _chain(
    fatality: Fatality,
    collapse: Fragility | None,
    motion: GroundMotion,
    magnitude: float | None,
    notes: Notes,
) -> Chain:
    if magnitude is None:
        if fatality.uses_magnitude:
            raise GridriskError(f"The model '{fatality.name}' needs --magnitude.")
        return Chain(collapse, fatality, motion.scale, math.nan)
    for model in filter(None, (collapse, fatality)):
        model.check("magnitude", magnitude, notes)
    return Chain(collapse, fatality, motion.scale, magnitude)


def adapted(
    layers: Layers,
    options: ExposureOptions,
    density: float | None,
    motion: GroundMotion,
    chain: Chain,
    notes: Notes,
) -> Layers:
    """`layers` less what these models do not use."""
    if (layers.population is None) == (density is None):
        raise GridriskError(
            "Place the people with exactly one of --population FILE, --stack DIR or --density N."
        )
    if density is not None:
        check_number("population density", density, 0, MAX_DENSITY, " It is people per km².")
    site_given = unused.flags(options, "site", "vs30", "site_table")
    if isinstance(motion, FromMap):
        message = "The soil was ignored: a shaking map already includes the site's effect."
        if site_given:
            notes.warn(f"{message} Not used: {site_given}.")
        elif layers.site != Site():
            notes.assume(message)
        layers = replace(layers, site=Site())
    elif layers.site == Site() and not site_given:
        notes.assume("The soil adds nothing to intensity.")
    elif isinstance(chain.fatality, Regional) and layers.site.scale:
        notes.warn(
            f"'{chain.fatality.name}' was fitted to towns on their ordinary soil, and increments "
            "from Vs30 are relative to rock, so soft ground is partly counted twice. Give --site "
            "relative to the region's usual ground instead."
        )
    if not chain.by_type and layers.buildings.assumed:
        return replace(layers, buildings=Buildings((scenario.ANY_TYPE,), np.ones(1)))
    if not chain.deaths_by_type and not layers.buildings.assumed:
        message = (
            f"'{chain.fatality.name}' treats all building types alike; deaths are split by share."
        )
        names = "buildings", "buildings_unit", "occupants", "building_codes"
        if given := unused.flags(options, *names):
            notes.warn(f"{message} The toll does not depend on {given}.")
        else:
            notes.assume(message)
    return layers


def _dataset(plan: scenario.Plan, maps: dict[str, Any]) -> xr.Dataset:
    attributes = layer_registry.attributes(maps, plan.motion.scale)
    layers = {name: for_xarray(layer) for name, layer in maps.items()}
    return dataset(plan.overlay.grid, layers, attributes=attributes)


def _lazy(plan: scenario.Plan, summary: lazy.Pending) -> xr.Dataset:
    shaking, names = plan.motion.on(plan.overlay.grid), plan.maps

    def work(exposure: Exposure, window: Window) -> dict[str, np.ndarray]:
        return scenario.tile(exposure, shaking, plan.event, plan.chain, names, window)[0]

    maps = lazy.maps(plan.exposure, work, plan.overlay.windows, dict.fromkeys(names, ()))
    return summary.attached(_dataset(plan, maps), {**stamp("estimate"), "label": plan.layers.label})
