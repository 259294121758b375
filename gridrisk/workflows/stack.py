"""The verb `stack`, which puts population, building types and soil on one grid."""

import copy
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.core.stamp import stamp
from gridrisk.exposure.layers import Layers
from gridrisk.exposure.tile_statistics import TileStatistics
from gridrisk.grid import layout
from gridrisk.grid.geometry import Window
from gridrisk.grid.regridding.overlay import Overlay
from gridrisk.grid.stack import dataset
from gridrisk.io.config.models import note_classes
from gridrisk.io.exposure.stacks import MANIFEST, file_hash
from gridrisk.io.files.reading import Reading
from gridrisk.io.rasters.geotiff import write_geotiff
from gridrisk.parallel import cluster, lazy
from gridrisk.parallel.disk_arrays import blank, for_xarray
from gridrisk.parallel.workers import SERIAL, Workers
from gridrisk.results.folders import ResultFolder, Writer, reserve
from gridrisk.results.result import Result, finish
from gridrisk.results.summaries import describe_grid, provenance
from gridrisk.workflows.options.verb import verb
from gridrisk.workflows.options.verbs import StackOptions
from gridrisk.workflows.scenario.grid_choice import choose_grid
from gridrisk.workflows.scenario.grid_notes import state_grid
from gridrisk.workflows.scenario.layers import open_layers


@verb()
def stack(**options: Unpack[StackOptions]) -> xr.Dataset:
    """Put population, building types and soil on one grid, keeping every person.

    A stack is exposure that is prepared once and then serves many earthquakes. Given only `stack`,
    this function opens a stored one.

    Parameters
    ----------
    **options

    Returns
    -------
    xarray.Dataset
        ``population(y, x)`` in people per cell, ``buildings(type, y, x)`` as fractions of the
        occupants, and ``site(y, x)`` as an increment of intensity. `gridrisk.summary` gives its
        totals. Layers that are backed by dask give a stack that is backed by dask.

    Examples
    --------
    >>> import gridrisk
    >>> import pandas as pd
    >>> towns = pd.DataFrame({"lon": [85.3, 85.5], "lat": [27.7, 27.6], "population": [900, 100]})
    >>> exposure = gridrisk.stack(population=towns, buildings="adobe=80,brick=20", cell="5km")
    >>> round(float(exposure.population.sum()))
    1000
    >>> exposure.type.values.tolist()
    ['adobe', 'brick']
    """
    if lazy.any_dask(options.values()) and options.keys().isdisjoint(("out", "scheduler")):
        # The caller may edit the layers before the work is done.
        return _lazy(copy.deepcopy(options, {id(p := options.get("progress")): p}))
    return _stack(options)


def _open(options: StackOptions, reading: Reading) -> Layers:
    layers = open_layers(options, reading)
    note_classes(options, layers.buildings.types, reading)
    return layers


def _stack(options: StackOptions) -> xr.Dataset:
    folder = reserve("stack", options, MANIFEST)
    with Reading(options.get("encoding")) as reading:
        workers = cluster.workers(options.get("scheduler"), reading, options.get("progress"))
        result = build(_open(options, reading), reading, folder, workers=workers.writing(folder))
    return lazy.chunked(result, options.values())


def build(
    layers: Layers,
    reading: Reading,
    folder: ResultFolder | None,
    more_files: dict[str, Writer] | None = None,
    workers: Workers = SERIAL,
) -> xr.Dataset:
    """Regrid open layers tile by tile, check them, and write the stack if there is a folder."""
    overlay, statistics = _overlay(layers, reading.notes), None
    grid, windows = overlay.grid, overlay.windows
    maps = {name: blank((*n, *grid.shape), workers.scratch) for name, n in _bands(layers).items()}
    results = workers.map("Regridding", partial(_tile, overlay), windows)
    for window, (found, counted) in zip(windows, results, strict=True):
        for name, values in (_constants(layers) | found).items():
            maps[name][..., *window.slices] = values
        statistics = statistics + counted if statistics else counted
    assert statistics
    totals = statistics.totals(overlay, reading.notes)
    statistics.check_people(layers.population, grid, reading.notes)
    types, mix = statistics.buildings(layers.buildings)
    if len(types) < len(layers.buildings.types):
        maps["buildings"] = maps["buildings"][statistics.fields["buildings"].present]
    facts = _facts(layers, overlay) | {
        "population": totals,
        "building_types": types,
        "buildings_assumed": layers.is_default_mix(types, mix),
    }
    result = dataset(grid, {name: for_xarray(layer) for name, layer in maps.items()}, types)
    files = _geotiffs, more_files or {}
    return finish(Result(result, facts), reading, folder, *files, progress=workers.progress)


def _geotiffs(finished: Result) -> dict[str, Writer]:
    """Make each layer's writer, which also enters the file's hash in `facts` for the manifest."""
    result, facts = finished.data, finished.summary
    tags, hashes = provenance(facts), dict.fromkeys((f"{n}.tif" for n in result.data_vars), "")
    facts["sha256"] = hashes

    def write(layer: xr.DataArray, path: Path) -> None:
        write_geotiff(layer, path, label=facts["label"], tags=tags, editable=True)
        hashes[path.name] = file_hash(path)

    return {f"{name}.tif": partial(write, layer) for name, layer in result.data_vars.items()}


def _lazy(options: StackOptions) -> xr.Dataset:
    """Make a stack of dask arrays, whose summary is worked out when it is asked for."""
    with Reading(options.get("encoding")) as reading:
        layers, notes = _open(options, reading), reading.notes
        overlay, constants = _overlay(layers, notes), _constants(layers)
    bands, grid = _bands(layers), overlay.grid
    varying = {name: n for name, n in bands.items() if name not in constants}
    maps = lazy.maps(lambda: overlay, lambda o, w: _tile(o, w)[0], overlay.windows, varying)
    for name, value in constants.items():
        maps[name] = lazy.constant(value, bands[name], maps["population"])
    known = _facts(layers, overlay) | {
        **notes.summary(),
        # By these names a later run knows that an array is still that constant, without reading it.
        "constants": {maps[name].name: np.ravel(v).tolist() for name, v in constants.items()},
    }
    result = dataset(grid, {name: maps[name] for name in bands}, layers.buildings.types)
    notes.emit()
    return lazy.Pending(partial(_stack, options)).attached(result, known)


def _overlay(layers: Layers, notes: Notes) -> Overlay:
    if layers.population is None:
        raise GridriskError(f"A stack needs people: give {option('population', 'FILE')}.")
    people = layers.population.counts
    grid = layout.checked(choose_grid(people, layers), len(layers.buildings.types))
    state_grid(people, grid, layers, None, notes)
    return layers.overlay(people, grid)


def _bands(layers: Layers) -> dict[str, tuple[int, ...]]:
    return {"population": (), "buildings": (len(layers.buildings.types),), "site": ()}


def _constants(layers: Layers) -> dict[str, Any]:
    """Return the layers that were given as one value or one mix."""
    shares, site = layers.buildings.shares, layers.site.increment
    found: dict[str, Any] = {"site": site} if isinstance(site, float) else {}
    return found | ({"buildings": shares[:, None, None]} if isinstance(shares, np.ndarray) else {})


def _tile(overlay: Overlay, window: Window) -> tuple[dict[str, np.ndarray], TileStatistics]:
    tile = overlay.tile(window)
    fields = {name: values[0] if name == "site" else values for name, values in tile.fields.items()}
    return {"population": tile.population, **fields}, TileStatistics.of(tile)


def _facts(layers: Layers, overlay: Overlay) -> dict[str, Any]:
    """Return the part of the summary that is known before any cell is read."""
    assert layers.population
    return {
        **stamp("stack"),
        "label": layers.label,
        "grid": describe_grid(overlay.grid),
        "jis_meshes": layers.population.on_jis_meshes and layers.crs is None,
        "building_types": layers.buildings.types,
        "buildings_assumed": layers.buildings.assumed,
        "site_scale": layers.site.scale,
    }
