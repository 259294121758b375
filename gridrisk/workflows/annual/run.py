"""Deaths per year from many earthquakes, each with its rate."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gridrisk.core.checks import check_number
from gridrisk.core.notes import Notes
from gridrisk.core.stamp import stamp
from gridrisk.exposure.settlement_classes import with_world
from gridrisk.exposure.taxonomy import TYPES
from gridrisk.grid.geometry import Grid
from gridrisk.grid.stack import dataset
from gridrisk.hazard.intensity.attenuation import MAX_AXIS_RATIO
from gridrisk.hazard.intensity.ground_motion import FromLaw
from gridrisk.io.events.event_rates import EventRates, read_event_rates
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.vectors.zones import read_zones
from gridrisk.loss.chain import Chain
from gridrisk.parallel import cluster
from gridrisk.parallel.workers import Progress
from gridrisk.results import layer_registry
from gridrisk.results.folders import ResultFolder
from gridrisk.results.result import LayerSet, Result, finish
from gridrisk.results.summaries import describe_grid
from gridrisk.workflows.annual import files as annual_files
from gridrisk.workflows.annual import reach, summary
from gridrisk.workflows.annual.tolls import Struck, strike
from gridrisk.workflows.estimate.run import adapted
from gridrisk.workflows.options.groups import ExposureOptions
from gridrisk.workflows.scenario import model_choice
from gridrisk.workflows.scenario.exposure import Exposure
from gridrisk.workflows.scenario.grid_notes import state_grid
from gridrisk.workflows.scenario.layers import open_layers
from gridrisk.workflows.validate import swapped_columns


def annual(
    events: PathLike,
    *,
    attenuation: PathLike | None = None,
    collapse: PathLike | None = None,
    fatality: PathLike | None = None,
    country: str | None = None,
    azimuth: float | None = None,
    axis_ratio: float | None = None,
    zones: PathLike | None = None,
    zone_name: str | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **layers: Unpack[ExposureOptions],
) -> xr.Dataset:
    """Map `deaths_per_year` and `individual_risk` from a table of earthquakes with annual rates.

    The arguments are the options of `gridrisk annual`; layers are given as to `estimate`. The
    result also has each earthquake's toll along `event`, and how often a toll is exceeded along
    `toll`. `gridrisk.summary(result)` gives the totals. Bad input raises GridriskError.
    """
    folder = None if out is None else ResultFolder.reserve(out, "summary.json", "annual", overwrite)
    with Reading(layers.get("encoding")) as reading:
        notes = reading.notes
        table = _shaped(read_event_rates(events, reading), azimuth, axis_ratio, notes)
        swapped_columns.check(table.lon, table.lat, notes)
        if zone_name is not None and zones is None:
            notes.warn("--zone-name has no effect without --zones.")
        opened = with_world(open_layers(layers, reading), None, False, notes)
        named, own_buildings = (attenuation, collapse, fatality), not opened.buildings.assumed
        models = model_choice.choose(*named, country, reading, own_buildings=own_buildings)
        areas = None if zones is None else read_zones(zones, zone_name, reading)
        workers = cluster.workers(scheduler, reading, progress)

        assert models.law is not None
        if not (models.law.uses_depth or np.isnan(table.depth_km).all()):
            notes.assume(f"The table's depths have no effect: '{models.law.name}' takes none.")
        chain = Chain(models.collapse, models.fatality, models.law.scale, math.nan)
        types = TYPES if opened.buildings.assumed else opened.buildings.types
        shaker = reach.Shaker.of(models.law, chain, types)
        motion = FromLaw(models.law, shaker.shake(table, 0, Notes())[1])
        opened = adapted(opened, layers, None, motion, chain, notes)
        site_factor = motion.site_factor(opened.site)
        reaches = reach.reaches(shaker, table, opened, site_factor, workers)
        people, grid = reach.window(table, reaches.km, opened, areas, notes)
        state_grid(people, grid, opened, areas, notes)
        exposure = Exposure.of(opened.overlay(people, grid), opened, chain, site_factor, workers)
        struck, census = strike(shaker, table, reaches, exposure, workers)

        totals = exposure.totals(census, opened.world_year is None, notes)
        tolls = summary.tolls(table, struck, chain)
        listing = summary.listing(replace(table, depth_km=reaches.depth_km), struck, tolls)
        facts = {
            **stamp("annual"),
            "label": opened.label,
            **summary.summarise(listing, struck, tolls, grid, areas, people),
            "scale": chain.scale,
            "population": totals,
            "world": {"population_year": opened.world_year, "buildings": exposure.world_buildings},
            "grid": describe_grid(grid),
            "models": models.described(),
        }
        summary.caution(facts, table, reaches, struck, shaker, grid, notes)
        data = _dataset(grid, struck, listing, facts["exceedance"])
        maps = {str(name): each.values for name, each in data.data_vars.items() if each.ndim == 2}
        result = Result(data, facts, (LayerSet(maps),), areas)
        files = partial(annual_files.writers, listing)
        return finish(result, reading, folder, files, progress=progress)


def _shaped(
    events: EventRates, azimuth: float | None, axis_ratio: float | None, notes: Notes
) -> EventRates:
    """The options stand for the rows that have no value of their own."""
    for flag, value, own in (
        ("--azimuth", azimuth, events.azimuth_deg),
        ("--axis-ratio", axis_ratio, events.axis_ratio),
    ):
        if value is not None and not np.isnan(own).any():
            notes.warn(f"{flag} has no effect: every row of the table has its own.")
    if azimuth is not None:
        check_number("azimuth", azimuth, -360, 360)
        events = replace(events, azimuth_deg=np.nan_to_num(events.azimuth_deg, nan=azimuth))
    if axis_ratio is not None:
        check_number("axis ratio", axis_ratio, 1, MAX_AXIS_RATIO, " It is long over short.")
        events = replace(events, axis_ratio=np.nan_to_num(events.axis_ratio, nan=axis_ratio))
    return events


def _dataset(
    grid: Grid, struck: Struck, listing: dict[str, np.ndarray], curve: dict[str, Any]
) -> xr.Dataset:
    dead, people = struck.deaths_per_year, struck.population
    risk = np.divide(dead, people, out=np.full(grid.shape, np.nan, np.float32), where=people > 0)
    maps = {"deaths_per_year": dead, "individual_risk": risk, "population": people}
    result = dataset(grid, maps, attributes=layer_registry.attributes(maps))
    result = result.assign_coords(event=listing["id"], toll=curve["deaths"])
    for name, dimension, values, units, long_name in (
        ("event_rate", "event", listing["rate_per_year"], "per year", "Rate of the earthquake"),
        ("event_deaths", "event", listing["deaths"], "deaths", "Central toll"),
        ("exceedance_central", "toll", curve["central"], "per year", "Rate of a greater toll"),
        (
            *("exceedance_with_scatter", "toll", curve["with_scatter"], "per year"),
            "Rate of a greater toll, with the model's scatter",
        ),
    ):
        result[name] = xr.Variable(dimension, values, {"units": units, "long_name": long_name})
    return result
