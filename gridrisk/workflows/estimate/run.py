"""The verb `estimate`: the consequences of one earthquake, cell by cell."""

import copy
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gridrisk.core.stamp import stamp
from gridrisk.grid.geometry import Window
from gridrisk.grid.stack import dataset
from gridrisk.io.files.reading import Reading
from gridrisk.io.vectors.zones import read_zones
from gridrisk.parallel import cluster, lazy
from gridrisk.parallel.disk_arrays import for_xarray
from gridrisk.report.outputs import Outputs
from gridrisk.results import layer_registry
from gridrisk.results.folders import reserve
from gridrisk.results.result import LayerSet, Result, finish
from gridrisk.workflows.estimate import checks, cross_check, sampling
from gridrisk.workflows.estimate.summary import summarise
from gridrisk.workflows.options.groups import ExposureOptions
from gridrisk.workflows.options.verb import verb
from gridrisk.workflows.options.verbs import EstimateOptions
from gridrisk.workflows.scenario import model_choice
from gridrisk.workflows.scenario.earthquake import read_earthquake
from gridrisk.workflows.scenario.exposure import Exposure
from gridrisk.workflows.scenario.layers import open_layers
from gridrisk.workflows.scenario.scenario import Scenario, prepare, shake_tile


@verb()
def estimate(**options: Unpack[EstimateOptions]) -> xr.Dataset:
    """Estimate the shaking, building collapse and deaths of one earthquake, cell by cell.

    The earthquake is given by its magnitude and epicentre, as an `event`, or as a `shakemap`. The
    built-in world supplies the people and buildings that are not given. If a layer is backed by
    dask, so are the maps, and `gridrisk.summary` does the work.

    Parameters
    ----------
    **options

    Returns
    -------
    xarray.Dataset
        The maps `population`, `intensity`, `collapse` (in percent, if the models have fragility
        curves) and `deaths`. `samples` adds quantile maps such as `deaths_p95`.
        ``gridrisk.summary(result)`` gives the totals, their range and the warnings.

    Raises
    ------
    GridriskError
        If an input is wrong or cannot be read.

    Examples
    --------
    >>> import gridrisk
    >>> result = gridrisk.estimate(magnitude=6.5, lat=38.1, lon=46.3, time="2020-06-01T12:00Z")
    >>> list(result.data_vars)
    ['population', 'intensity', 'collapse', 'deaths']
    >>> deaths = gridrisk.summary(result)["deaths"]
    >>> deaths["low"] < deaths["expected"] < deaths["high"]
    True
    """
    layers: Any = {name: options.get(name) for name in ExposureOptions.__annotations__}
    lazily = lazy.any_dask(layers.values()) and not options.keys() & {"out", "samples", "scheduler"}
    if lazily:  # the caller may edit the layers before the work is done
        options |= copy.deepcopy(layers)
    return _estimate(options, lazily)


def _estimate(options: EstimateOptions, lazily: bool = False) -> xr.Dataset:
    outputs, folder = Outputs.of(options), reserve("estimate", options)
    sampling.check(options)
    with Reading(options.get("encoding")) as reading:
        notes, zones = reading.notes, None
        workers = cluster.workers(
            options.get("scheduler"), reading, options.get("progress")
        ).writing(folder)
        event, shaking_map = read_earthquake(options, reading)
        layers = open_layers(options, reading)
        on_map, own_buildings = shaking_map is not None, not layers.buildings.assumed
        models = model_choice.choose(options, reading, on_map, own_buildings)
        if (polygons := options.get("zones")) is not None:
            zones = read_zones(polygons, options.get("zone_name"), reading)
        scenario = prepare(event, models, layers, options, notes, zones, shaking_map, lazily)
        if lazily:
            notes.emit()
            return _lazy(scenario, lazy.Pending(partial(_estimate, options)))

        run = scenario.run(notes, workers)
        summary, maps = summarise(run, zones), run.maps
        if "samples" in options:
            maps = maps | sampling.sample(run, options, summary, notes, workers)
        summary["deaths"] = cross_check.widened(summary["deaths"], run, notes, workers)
        checks.check(run, summary, notes)
        result = Result(_dataset(scenario, maps), summary, (LayerSet(maps),), zones)
        data = finish(result, reading, folder, outputs.writers, progress=options.get("progress"))
    return lazy.chunked(data, options.values())


def _dataset(scenario: Scenario, maps: dict[str, Any]) -> xr.Dataset:
    attributes = layer_registry.attributes(maps, scenario.motion.scale)
    layers = {name: for_xarray(layer) for name, layer in maps.items()}
    return dataset(scenario.grid, layers, attributes=attributes)


def _lazy(scenario: Scenario, summary: lazy.Pending) -> xr.Dataset:
    """Return the maps as dask arrays, with a summary that is computed when it is asked for."""
    shaking, names = scenario.motion.on(scenario.grid), scenario.map_names

    def work(exposure: Exposure, window: Window) -> dict[str, np.ndarray]:
        return shake_tile(shaking, scenario.chain, names, exposure, window)[0]

    bands: dict[str, tuple[int, ...]] = dict.fromkeys(names, ())
    maps = lazy.maps(scenario.open_exposure, work, scenario.overlay.windows, bands)
    known = {**stamp("estimate"), "label": scenario.layers.label}
    return summary.attached(_dataset(scenario, maps), known)
