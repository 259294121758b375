"""Population, building types and soil on one grid."""

import copy
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.exposure.tile_statistics import TileStatistics
from gridrisk.grid import layout
from gridrisk.grid.geometry import Window
from gridrisk.grid.regridding.overlay import Overlay
from gridrisk.grid.stack import dataset
from gridrisk.io.exposure.stacks import MANIFEST, file_hash
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.rasters.geotiff import write_geotiff
from gridrisk.parallel import cluster, lazy
from gridrisk.parallel.disk_arrays import blank, for_xarray
from gridrisk.parallel.workers import SERIAL, Progress, Workers
from gridrisk.results.folders import ResultFolder, Writer, stamp
from gridrisk.results.summaries import describe_grid, finish, provenance
from gridrisk.workflows.scenario import layers as steps
from gridrisk.workflows.scenario.grid_choice import choose_grid
from gridrisk.workflows.scenario.grid_notes import state_grid
from gridrisk.workflows.scenario.layers import LayerOptions, Layers


def stack(
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **layers: Unpack[LayerOptions],
) -> xr.Dataset:
    """Regrid layers into `population(y, x)`, `buildings(type, y, x)` and `site(y, x)`.

    The arguments are the options of `gridrisk stack`; a layer may also be a DataArray with a CRS.
    With `stack=FOLDER` alone, this opens a stored stack. `gridrisk.summary` gives the totals.
    Dask-backed layers give a dask-backed stack (docs/how-to/large-grids.md).
    """
    if lazy.any_dask(layers.values()) and (out, scheduler) == (None, None):
        layers = copy.deepcopy(layers)  # the caller may edit them before the work is done
        result, notes = _lazy(layers, lazy.Pending(partial(_stack, layers, None, None, progress)))
    else:
        result, notes = _stack(layers, reserve(out, overwrite), scheduler, progress)
    notes.emit()
    return result


def reserve(out: PathLike | None, overwrite: bool) -> ResultFolder | None:
    return None if out is None else ResultFolder.reserve(out, MANIFEST, "stack", overwrite)


def _stack(
    options: LayerOptions,
    folder: ResultFolder | None,
    scheduler: str | None,
    progress: Progress | None,
) -> tuple[xr.Dataset, Notes]:
    with Reading(options.get("encoding")) as reading:
        workers = cluster.workers(scheduler, reading, progress).writing(folder)
        result = build(steps.open_layers(options, reading), reading, folder, workers=workers)
    return lazy.chunked(result, options.values()), reading.notes


def build(
    layers: Layers,
    reading: Reading,
    folder: ResultFolder | None,
    more_files: dict[str, Writer] | None = None,
    workers: Workers = SERIAL,
) -> xr.Dataset:
    overlay, census = _overlay(layers, reading.notes), None
    grid, windows = overlay.grid, overlay.windows
    maps = {name: blank((*n, *grid.shape), workers.scratch) for name, n in _bands(layers).items()}
    results = workers.map("Regridding", partial(_tile, overlay), windows)
    for window, (found, counted) in zip(windows, results, strict=True):
        for name, values in (_constants(layers) | found).items():
            maps[name][..., *window.slices] = values
        census = census + counted if census else counted
    assert census
    totals = census.totals(overlay, reading.notes)
    census.check_people(layers.population, grid, reading.notes)
    types, mix = census.buildings(layers.buildings)
    if len(types) < len(layers.buildings.types):
        maps["buildings"] = maps["buildings"][census.fields["buildings"].present]
    facts = _facts(layers, overlay) | {
        "population": totals,
        "building_types": types,
        "buildings_assumed": steps.is_default_mix(layers, types, mix),
    }
    result = dataset(grid, {name: for_xarray(layer) for name, layer in maps.items()}, types)
    files = partial(_geotiffs, result)
    return finish(result, facts, reading, folder, more_files, files, workers.progress)


def _geotiffs(result: xr.Dataset, facts: dict[str, Any]) -> dict[str, Writer]:
    """Each layer's writer, which also enters the file's hash in `facts` for the manifest."""
    tags, hashes = provenance(facts), dict.fromkeys((f"{n}.tif" for n in result.data_vars), "")
    facts["sha256"] = hashes

    def write(layer: xr.DataArray, path: Path) -> None:
        write_geotiff(layer, path, label=facts["label"], tags=tags, editable=True)
        hashes[path.name] = file_hash(path)

    return {f"{name}.tif": partial(write, layer) for name, layer in result.data_vars.items()}


def _lazy(options: LayerOptions, summary: lazy.Pending) -> tuple[xr.Dataset, Notes]:
    with Reading(options.get("encoding")) as reading:
        layers, notes = steps.open_layers(options, reading), reading.notes
        overlay, constants = _overlay(layers, notes), _constants(layers)
    bands, grid = _bands(layers), overlay.grid
    varying = {name: n for name, n in bands.items() if name not in constants}
    maps = lazy.maps(lambda: overlay, lambda o, w: _tile(o, w)[0], overlay.windows, varying)
    for name, value in constants.items():
        maps[name] = lazy.constant(value, bands[name], maps["population"])
    known = _facts(layers, overlay) | {
        "assumptions": notes.assumptions,
        "warnings": notes.warnings,
        # By these names a later run knows that an array is still that constant, without reading it.
        "constants": {maps[name].name: np.ravel(v).tolist() for name, v in constants.items()},
    }
    result = dataset(grid, {name: maps[name] for name in bands}, layers.buildings.types)
    return summary.attached(result, known), notes


def _overlay(layers: Layers, notes: Notes) -> Overlay:
    if layers.population is None:
        raise GridriskError("A stack needs people: give --population FILE.")
    people = layers.population.counts
    grid = layout.checked(choose_grid(people, layers), len(layers.buildings.types))
    state_grid(people, grid, layers, None, notes)
    return steps.overlay(people, layers, grid)


def _bands(layers: Layers) -> dict[str, tuple[int, ...]]:
    return {"population": (), "buildings": (len(layers.buildings.types),), "site": ()}


def _constants(layers: Layers) -> dict[str, Any]:
    """The layers that were given as one value, or one mix."""
    shares, site = layers.buildings.shares, layers.site.increment
    found: dict[str, Any] = {"site": site} if isinstance(site, float) else {}
    return found | ({"buildings": shares[:, None, None]} if isinstance(shares, np.ndarray) else {})


def _tile(overlay: Overlay, window: Window) -> tuple[dict[str, np.ndarray], TileStatistics]:
    tile = overlay.tile(window)
    fields = {name: values[0] if name == "site" else values for name, values in tile.fields.items()}
    return {"population": tile.population, **fields}, TileStatistics.of(tile)


def _facts(layers: Layers, overlay: Overlay) -> dict[str, Any]:
    """Those that are known before any cell is read."""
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
