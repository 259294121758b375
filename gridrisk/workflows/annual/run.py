"""The verb `annual`: average annual deaths from a set of earthquakes, each with its rate."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from gridrisk.core.caller import option
from gridrisk.core.checks import check_number
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.core.stamp import stamp
from gridrisk.exposure.settlement_classes import with_world
from gridrisk.grid.geometry import Grid
from gridrisk.grid.stack import dataset
from gridrisk.hazard.intensity.attenuation import MAX_AXIS_RATIO
from gridrisk.hazard.intensity.ground_motion import FromLaw
from gridrisk.hazard.source.source import Source
from gridrisk.io.events.event_rates import EventRates, read_event_rates
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.vectors.zones import read_zones
from gridrisk.loss.chain import year_of
from gridrisk.loss.consequences import DEATHS
from gridrisk.parallel import cluster
from gridrisk.results import layer_registry
from gridrisk.results.folders import reserve
from gridrisk.results.result import LayerSet, Result, finish
from gridrisk.results.summaries import describe_grid
from gridrisk.workflows.annual import checks, files, reach, summary
from gridrisk.workflows.annual.tolls import EventLosses, event_losses
from gridrisk.workflows.options.kinds import EVENT_SET
from gridrisk.workflows.options.verb import verb
from gridrisk.workflows.options.verbs import AnnualOptions
from gridrisk.workflows.scenario import model_choice
from gridrisk.workflows.scenario.exposure import Exposure
from gridrisk.workflows.scenario.grid_notes import state_grid
from gridrisk.workflows.scenario.layers import open_layers
from gridrisk.workflows.scenario.unused import trim_layers
from gridrisk.workflows.validate import swapped_columns


@verb(events=EVENT_SET)
def annual(
    events: "TableInput | Sequence[tuple[Source, float]]", **options: Unpack[AnnualOptions]
) -> xr.Dataset:
    """Map the average annual deaths from a set of earthquakes, each with its annual rate.

    The built-in world supplies the people and buildings that are not given.

    Parameters
    ----------
    events : path, DataFrame, GeoDataFrame, or list of (Source, float)
        A table with the columns `lat`, `lon`, `magnitude`, and `annual_rate` or `return_period`.
        It may also have `id`, `depth`, `azimuth` and `axis_ratio`. In a list, each source comes
        with its rate per year.
    **options

    Returns
    -------
    xarray.Dataset
        The maps `deaths_per_year`, `individual_risk` and `population`. Each earthquake's toll lies
        along the dimension `event`, and the loss exceedance curve along `toll`.
        ``gridrisk.summary(result)`` gives the totals and the tolls by return period.

    Raises
    ------
    GridriskError
        If an input is wrong or cannot be read.

    Examples
    --------
    >>> import gridrisk
    >>> import pandas as pd
    >>> events = pd.DataFrame({"lat": 38.1, "lon": 46.3, "magnitude": [6.0, 6.5]})
    >>> result = gridrisk.annual(events.assign(return_period=[100, 400]))
    >>> result["event_rate"].values.tolist()
    [0.01, 0.0025]
    >>> gridrisk.summary(result)["deaths_per_year"]["expected"] > 0
    True
    """
    folder = reserve("annual", options)
    with Reading(options.get("encoding")) as reading:
        notes, zones = reading.notes, None
        table = _read_events(events, options, reading)
        swapped_columns.check(table.lon, table.lat, notes)
        if "zone_name" in options and "zones" not in options:
            notes.warn("annual.zone_name_unused")
        layers = with_world(open_layers(options, reading), year_of(None), False, notes)
        chosen = model_choice.choose(options, reading, own_buildings=not layers.buildings.assumed)
        if (polygons := options.get("zones")) is not None:
            zones = read_zones(polygons, options.get("zone_name"), reading)
        workers = cluster.workers(options.get("scheduler"), reading, options.get("progress"))

        models = reach.EventModels.of(chosen, layers.buildings)
        if not (models.law.uses_depth or np.isnan(table.depth_km).all()):
            notes.assume("annual.depths_unused", model=models.law.name)
        chain, motion = models.chain, FromLaw(models.law, models.shake(table, 0, Notes())[1])
        layers = trim_layers(layers, options, motion, chain, notes)
        factor = motion.site_factor(layers.site)
        reaches = reach.reaches(models, table, layers, factor, workers)
        people, grid = reach.window(table, reaches.km, layers, zones, notes)
        state_grid(people, grid, layers, zones, notes)
        overlay = layers.overlay(people, grid)
        exposure = Exposure.of(overlay, layers, DEATHS.by_country(chain), factor, workers)
        losses, statistics = event_losses(models, table, reaches, exposure, workers)

        tolls = summary.tolls(table, losses, chain)
        listing = summary.listing(replace(table, depth_km=reaches.depth_km), losses, tolls)
        facts = {
            **stamp("annual"),
            "label": layers.label,
            **summary.summarise(listing, losses, tolls),
            "zones": summary.zones(losses, grid, zones, people) if zones else [],
            "scale": chain.scale,
            "population": exposure.totals(statistics, layers.world_year is None, notes),
            "world": {"population_year": layers.world_year, "buildings": exposure.world_buildings},
            "grid": describe_grid(grid),
            "models": chosen.described(),
        }
        checks.check(facts, table, reaches, losses, models, grid, notes)
        data = _dataset(grid, losses, listing, facts["exceedance"])
        maps = {str(name): each.values for name, each in data.data_vars.items() if each.ndim == 2}
        result = Result(data, facts, (LayerSet(maps),), zones)
        writers = partial(files.writers, listing)
        return finish(result, reading, folder, writers, progress=options.get("progress"))


def _read_events(source: Any, options: AnnualOptions, reading: Reading) -> EventRates:
    """Read the earthquakes. The options give the shape of those that have none of their own."""
    if isinstance(source, list | tuple):
        source = _as_table(source, reading.notes)
    events = read_event_rates(source, reading)
    azimuth, ratio = options.get("azimuth"), options.get("axis_ratio")
    for name, own in (("azimuth", events.azimuth_deg), ("axis_ratio", events.axis_ratio)):
        if name in options and not np.isnan(own).any():
            reading.notes.warn("annual.shape_unused", given=option(name))
    if azimuth is not None:
        check_number("azimuth", azimuth, -360, 360)
        events = replace(events, azimuth_deg=np.nan_to_num(events.azimuth_deg, nan=azimuth))
    if ratio is not None:
        check_number("axis ratio", ratio, 1, MAX_AXIS_RATIO, " It is long over short.")
        events = replace(events, axis_ratio=np.nan_to_num(events.axis_ratio, nan=ratio))
    return events


def _as_table(pairs: Sequence[Any], notes: Notes) -> pd.DataFrame:
    """Make the table of (Source, annual rate) pairs, and note what it leaves out of them."""
    rows, keys = [], ("magnitude", "lat", "lon", "depth_km")
    for number, pair in enumerate(pairs, 1):
        match pair:
            case (Source() as source, Real() as rate):
                row = {key: getattr(source, key) for key in keys}
                rows.append({"id": source.id or source.name or str(number), **row, "rate": rate})
            case _:
                raise GridriskError(
                    f"Item {number} of {option('events')} is not a pair of a Source and its rate "
                    "per year, such as (source, 0.01)."
                )
        if source.rupture:
            notes.warn("annual.ruptures_unused")
        if source.setting or source.time:
            notes.assume("annual.times_unused")
    return pd.DataFrame(rows, columns=["id", *keys, "rate"])


def _dataset(
    grid: Grid, losses: EventLosses, listing: dict[str, np.ndarray], curve: dict[str, Any]
) -> xr.Dataset:
    dead, people = losses.deaths_per_year, losses.population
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
