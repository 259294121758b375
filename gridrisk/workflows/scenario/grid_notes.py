"""The notes on a run's grid: the cell size that was chosen, and zones too small for it."""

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
    """Note a cell size that gridrisk chose, and warn of zones that the cells cannot resolve."""
    own = own_grid(people) if layers.population else None
    if layers.cell is None and grid != own:
        notes.assume("cells.chosen", cell=_length(side_km(grid)))
    if zones:
        _small_zones(zones, grid, own, notes)


def _small_zones(zones: Zones, grid: Grid, own: Grid | None, notes: Notes) -> None:
    """Note zones that are small for the cells. `own` is the population's own grid, if any."""
    found, widths = zone_widths_km(zones, grid)
    coarsened = own is not None and side_km(grid) > 1.5 * side_km(own)
    # A finer grid adds nothing to what a raster knows.
    cell_km = side_km(own if own and not coarsened else grid)
    # The margin is for a zone that is one cell, whose size changes with latitude.
    smaller, narrow = widths < 0.95 * cell_km, widths < FEW_CELLS * cell_km
    if coarsened and narrow.any():
        code, marked, serious = "cells.coarsened", narrow, True
    elif own and smaller.any():
        code, marked, serious = "cells.zones_within_source_cells", smaller, True
    elif own and narrow.any():
        code, marked, serious = "cells.narrow_zones", narrow, False
    elif smaller.any():
        code, marked, serious = "cells.zones_within_cells", smaller, cell_km > FINE_KM
    else:
        return
    say = notes.warn if serious and marked.mean() >= NOTABLE_ZONES else notes.assume
    say(code, count=marked.sum(), zone=zones.names[found[widths.argmin()]], cell=_length(cell_km))


def _length(km: float) -> str:
    rounded = float(f"{km:.2g}")
    return f"{rounded:g} km" if rounded >= 1 else f"{1000 * rounded:.0f} m"
