"""Opening the population, building and soil layers that a verb's options name."""

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.exposure.layers import Layers, default_buildings
from gridrisk.grid.layout import CellSize, parse_crs
from gridrisk.hazard.site.increment import Site
from gridrisk.io.config.models import read_taxonomy
from gridrisk.io.exposure.buildings import read_buildings
from gridrisk.io.exposure.population import read_population
from gridrisk.io.exposure.site import read_site
from gridrisk.io.exposure.stack_layers import read_stack
from gridrisk.io.files.reading import Reading
from gridrisk.workflows.options.groups import ExposureOptions


def open_layers(options: ExposureOptions, reading: Reading) -> Layers:
    """Open the layers that the options name. A raster's cells are read later, tile by tile.

    Pass all of a verb's options: its `collapse` and `fatality` models, if it has any, define the
    building classes that the layers may use. The population is None if none was given.
    """
    size = None if (cell := options.get("cell")) is None else CellSize.parse(cell)
    stack, people, mix = options.get("stack"), options.get("population"), options.get("buildings")
    if stack is not None and people is not None:
        raise GridriskError(f"Give either {option('stack')} or {option('population')}, not both.")
    taxonomy = read_taxonomy(options, reading)

    population, buildings, site, column = None, None, None, options.get("column")
    if people is not None:
        population = read_population(people, reading, options.get("population_unit"), column)
    if mix is not None:
        unit, occupants = options.get("buildings_unit"), options.get("occupants")
        codes = options.get("building_codes")
        buildings = read_buildings(mix, reading, unit, occupants, codes, column, taxonomy)
    increment, vs30 = options.get("site"), options.get("vs30")
    if increment is not None or vs30 is not None:
        site = read_site(increment, vs30, options.get("site_table"), reading)
    if stack is not None:
        population, buildings, site = read_stack(stack, buildings, site, taxonomy, reading)
    crs = None if (name := options.get("crs")) is None else parse_crs(name)
    label = population.label if population else ""
    return Layers(population, buildings or default_buildings(), site or Site(), size, crs, label)
