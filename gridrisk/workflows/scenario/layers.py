"""The layer options that `stack` and `estimate` share: opened, then brought onto one grid."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import xarray as xr
from pyproj import CRS

from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.exposure.taxonomy import Taxonomy
from gridrisk.grid import layout
from gridrisk.grid.geometry import Grid
from gridrisk.grid.layout import CellSize
from gridrisk.grid.regridding.counts import Counts
from gridrisk.grid.regridding.fields import Field
from gridrisk.grid.regridding.overlay import Overlay
from gridrisk.io.config.models import read_taxonomy
from gridrisk.io.exposure.buildings import Buildings, Mix, default_buildings, read_buildings
from gridrisk.io.exposure.population import Population, read_population
from gridrisk.io.exposure.site import Site, read_site
from gridrisk.io.exposure.stack_layers import read_stack
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.layers.layer_files import LayerInputs


class LayerOptions(TypedDict, total=False):
    """The command line's options of the same names; docs/formats/ describes each."""

    stack: PathLike | xr.Dataset | None
    population: LayerInputs | None
    population_unit: str | None
    column: str | None
    buildings: LayerInputs | Mix | None
    buildings_unit: str | None
    occupants: str | Mix | None
    building_codes: PathLike | None
    site: float | LayerInputs | None
    vs30: float | LayerInputs | None
    site_table: PathLike | None
    cell: str | None
    crs: str | None
    encoding: str | None


_BELONGS_TO = {
    "population_unit": "population",
    "column": "population",
    "buildings_unit": "buildings",
    "occupants": "buildings",
    "building_codes": "buildings",
    "site_table": "site",
}


@dataclass(frozen=True)
class Layers:
    """Sources that are open but not yet read.

    With `world`, the built-in world replaces buildings that were only assumed. `world_year` is
    set where the people are the world's too.
    """

    population: Population | None
    buildings: Buildings
    site: Site
    cell: CellSize | None
    crs: CRS | None
    label: str = ""
    world: bool = False
    world_year: int | None = None


def open_layers(options: LayerOptions, reading: Reading) -> Layers:
    for name in options.keys() - LayerOptions.__annotations__:
        raise TypeError(str(unknown_name("argument", name, LayerOptions.__annotations__)))
    for name, owner in _BELONGS_TO.items():
        if options.get(name) is not None and options.get(owner) is None:
            raise GridriskError(f"--{name.replace('_', '-')} needs --{owner}.")
    cell, crs = options.get("cell"), options.get("crs")
    size = CellSize.parse(cell) if cell is not None else None
    stack, source = options.get("stack"), options.get("population")
    if stack is not None and source is not None:
        raise GridriskError("Give either --stack or --population, not both.")

    population = None
    if source is not None:
        unit, column = options.get("population_unit"), options.get("column")
        population = read_population(source, reading, unit, column)
    taxonomy = read_taxonomy(options, reading)
    buildings, site = _buildings(options, taxonomy, reading), _site(options, reading)
    label = population.label if population else ""
    if stack is not None:
        found = read_stack(stack, buildings, site, taxonomy, reading)
        population, buildings, site, label = (
            found.population,
            found.buildings,
            found.site,
            found.label,
        )
    return Layers(
        population,
        buildings or default_buildings(),
        site or Site(),
        size,
        layout.parse_crs(crs) if crs is not None else None,
        label,
    )


def _buildings(options: LayerOptions, taxonomy: Taxonomy, reading: Reading) -> Buildings | None:
    if (source := options.get("buildings")) is None:
        return None
    unit, codes = options.get("buildings_unit"), options.get("building_codes")
    return read_buildings(
        source, reading, unit, options.get("occupants"), codes, options.get("column"), taxonomy
    )


def _site(options: LayerOptions, reading: Reading) -> Site | None:
    site, vs30 = options.get("site"), options.get("vs30")
    if site is None and vs30 is None:
        return None
    return read_site(site, vs30, options.get("site_table"), reading)


def overlay(people: Counts, layers: Layers, grid: Grid) -> Overlay:
    """The layers that vary, on `grid`."""
    shares, site = layers.buildings.shares, layers.site.increment
    fields: dict[str, Field] = {}
    if not isinstance(shares, np.ndarray):
        fields["buildings"] = shares
        layout.checked(grid, shares.bands)
    if not isinstance(site, float):
        fields["site"] = site
    return Overlay.of(people, fields, grid)


def is_default_mix(layers: Layers, types: tuple[str, ...], mix: np.ndarray | None) -> bool:
    """Whether the buildings are still the assumed ones; a user may have replaced a stack's file."""
    default = default_buildings()
    same_types = layers.buildings.assumed and types == default.types
    return same_types and mix is not None and np.allclose(mix, np.asarray(default.shares))
