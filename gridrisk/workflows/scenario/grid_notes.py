"""What a run says of its grid: the cell that was chosen, and zones that are too small for it."""

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.exposure.layers import Layers
from gridrisk.grid.geometry import Grid
from gridrisk.grid.regridding.counts import Counts
from gridrisk.io.vectors.zones import Zones
from gridrisk.workflows.scenario.grid_choice import own_grid, side_km, zone_widths_km

# All assumed. A few small zones among many, such as islets, are an assumption and not a warning.
NOTABLE_ZONES = 0.05
# A zone this many cells wide has a twelfth of its people in cells across its edge.
FEW_CELLS = 8
# Shaking changes little within a cell of this size.
FINE_KM = 2.1


def state_grid(
    people: Counts, grid: Grid, layers: Layers, zones: Zones | None, notes: Notes
) -> None:
    """Name a cell size that gridrisk chose, and warn of zones that the cells cannot tell apart."""
    own = own_grid(people) if layers.population else None
    if layers.cell is None and grid != own:
        notes.assume(
            f"The cells are about {_length(side_km(grid))} wide, to suit the size of the data and "
            "of any zones; --cell gives another size."
        )
    if zones:
        _small_zones(zones, grid, own, notes)


def _small_zones(zones: Zones, grid: Grid, own: Grid | None, notes: Notes) -> None:
    """`own` is the grid of the population, if it is a raster or a mesh table."""
    found, widths = zone_widths_km(zones, grid)
    coarsened = own is not None and side_km(grid) > 1.5 * side_km(own)
    # A finer grid adds nothing to what a raster knows.
    cell_km = side_km(own if own and not coarsened else grid)
    # The margin is for a zone that is one cell, whose size changes with latitude.
    smaller, narrow = widths < 0.95 * cell_km, widths < FEW_CELLS * cell_km
    cell = _length(cell_km)

    def tell(marked: np.ndarray, finding: str, serious: bool = True) -> None:
        name = zones.names[found[widths.argmin()]]
        say = notes.warn if serious and marked.mean() >= NOTABLE_ZONES else notes.assume
        say(f"{marked.sum():,} zone(s), such as '{name}', {finding}")

    if coarsened and narrow.any():
        tell(
            narrow,
            f"are small for cells of {cell}, which move people across their borders. Leave out "
            "--cell to keep the population's own, smaller cells.",
        )
    elif own and smaller.any():
        tell(
            smaller,
            f"are smaller than the population's cells of {cell}. They take a share of a cell's "
            "people and deaths by area, which can be far out: give finer --population, or build "
            "a stack with a smaller --cell.",
        )
    elif own and narrow.any():
        tell(
            narrow,
            f"are only a few cells of {cell} wide. A cell on a border is shared by area.",
            serious=False,
        )
    elif smaller.any():
        tell(
            smaller,
            f"are smaller than the cells of {cell}. They keep their own people, but take the "
            "death rate of the whole cell: a smaller --cell tells them apart.",
            serious=cell_km > FINE_KM,
        )


def _length(km: float) -> str:
    rounded = float(f"{km:.2g}")
    return f"{rounded:g} km" if rounded >= 1 else f"{1000 * rounded:.0f} m"
