"""The exposure of a run: its people, their buildings, and the soil that they stand on."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from gridrisk import data
from gridrisk.core.note import Note
from gridrisk.exposure.joining import Overlap
from gridrisk.grid import layout
from gridrisk.grid.geometry import Grid
from gridrisk.grid.layout import CellSize
from gridrisk.grid.regridding.counts import Counts
from gridrisk.grid.regridding.fields import Field
from gridrisk.grid.regridding.overlay import Overlay
from gridrisk.hazard.site.increment import Site


@dataclass(frozen=True)
class Population:
    """A layer of people, as counts in cells, in polygons or at points."""

    name: str
    counts: Counts
    on_jis_meshes: bool = False
    label: str = ""
    """A notice, such as "synthetic", that gridrisk wrote into the file."""
    read_as: tuple[Note, ...] = ()
    """Which values were taken in which unit, for a warning that the result is implausible."""
    overlaps: tuple[Overlap, ...] = ()


@dataclass(frozen=True)
class Buildings:
    """The share of occupants in each class of building.

    `shares` is one fraction for each of `types`, or a field with a band for each. `assumed` marks
    the generic mix that stands in when the user gives none.
    """

    types: tuple[str, ...]
    shares: np.ndarray | Field
    assumed: bool = False


def default_buildings() -> Buildings:
    """Return the generic mix that stands in when the user gives no buildings."""
    percent = data.load("defaults")["buildings"]["percent"]
    return Buildings(tuple(percent), np.array(list(percent.values())) / 100, assumed=True)


@dataclass(frozen=True)
class Layers:
    """The layers of a run, open but not yet read, and the cell size and CRS that were asked for.

    If `world` is set, the built-in world replaces buildings that were only assumed. `world_year`
    is set if the people come from the built-in world too.
    """

    population: Population | None
    buildings: Buildings
    site: Site
    cell: CellSize | None
    crs: CRS | None
    label: str = ""
    world: bool = False
    world_year: int | None = None

    def overlay(self, people: Counts, grid: Grid) -> Overlay:
        """Prepare to regrid `people`, and the layers that vary from place to place, onto `grid`."""
        shares, increment = self.buildings.shares, self.site.increment
        fields: dict[str, Field] = {}
        if not isinstance(shares, np.ndarray):
            fields["buildings"] = shares
            layout.checked(grid, shares.bands)
        if not isinstance(increment, float):
            fields["site"] = increment
        return Overlay.of(people, fields, grid)

    def is_default_mix(self, types: tuple[str, ...], mix: np.ndarray | None) -> bool:
        """Tell whether the buildings, once they are read, are still the generic mix."""
        default = default_buildings()
        same_types = self.buildings.assumed and types == default.types
        return same_types and mix is not None and np.allclose(mix, np.asarray(default.shares))
