"""Shaking on a grid as look-up tables, which is the only form that the loss kernel reads."""

import math
from dataclasses import dataclass

import numpy as np

from gridrisk.grid import lattice
from gridrisk.grid.geometry import Grid
from gridrisk.hazard.intensity.isoseismals import STEP_KM, Isoseismals

# A cell is cut up until intensity changes by no more than this across a piece. Death rates grow at
# most about e^8 a degree where they matter, so the midpoint rule then errs by under 0.4 %.
PIECE_DEGREES = 0.05
PEAK_REFINEMENT = 3
MAX_PIECES = 256
MAX_MAP_PIECES = 16
# A turned pattern is drawn as a map of this many cells a side, out to where it is not felt.
DRAWN_CELLS = 2401
UNFELT_INTENSITY = 1.0


@dataclass(frozen=True)
class Shaking:
    """A table of intensity, and the mapping from a grid's cells into that table.

    `places` takes a position on the grid to coordinates (u, v). For an equation, these are in steps
    of radius along and across the long axis, and `table` is indexed by (direction, radius). For a
    map they are its column and row. The kernel cuts a cell at radius i into `pieces[i]` parts each
    way; a map has one such number for all cells.
    """

    places: lattice.Lattice
    table: np.ndarray
    pieces: np.ndarray
    is_map: bool = False
    is_classed: bool = False
    turn: float = 0.0
    valid_radius: float = math.inf
    end_radius: float = math.inf


def from_law(pattern: Isoseismals, grid: Grid, valid_km: float = math.inf) -> Shaking:
    """Tabulate isoseismals for a grid. The equation is valid out to `valid_km`."""
    offsets = lattice.offsets_km(grid, pattern.lon, pattern.lat)
    if pattern.turns is not None:
        return _drawn(pattern, offsets)
    places = lattice.Lattice(np.array(pattern.frame(*offsets.values)) / STEP_KM, offsets.stride)
    table, diagonal = pattern.table(), places.cell_diagonal()
    # From the curves, as the table can step at its last radius, where one axis ends first.
    slope = np.abs(np.gradient(pattern.curves, axis=1)).max(axis=0)
    steepest_from = np.maximum.accumulate(slope[::-1])[::-1]
    nearest = np.maximum(np.arange(slope.size) - math.ceil(diagonal / 2), 0)
    needed = steepest_from[nearest] * diagonal / PIECE_DEGREES
    # A small earthquake may kill only in a patch of the few cells at its peak, so cut those finer.
    needed[nearest < diagonal / 2] *= PEAK_REFINEMENT
    pieces = np.clip(np.ceil(needed), 1, MAX_PIECES)
    return Shaking(
        places,
        table.astype(np.float32),
        pieces.astype(np.int32),
        valid_radius=valid_km / STEP_KM,
        end_radius=pattern.end_km / STEP_KM,
    )


def _drawn(pattern: Isoseismals, offsets: lattice.Lattice) -> Shaking:
    """Draw rotated ellipses as a map, as they lack the symmetry that a table by direction needs."""
    half_km = max(*pattern.semi_axes_km(UNFELT_INTENSITY), 1.0)
    nodes, step_km = np.linspace(-half_km, half_km, DRAWN_CELLS, retstep=True)
    # Ellipses are the same after a half turn, so half of the map gives the rest.
    half = pattern.intensity(*np.meshgrid(nodes, nodes[: DRAWN_CELLS // 2 + 1]))
    table = np.vstack([half, half[-2::-1, ::-1]], dtype=np.float32)
    # Places beyond the map take the value at its edge.
    pixels = np.clip(np.array(pattern.frame(*offsets.values)), -half_km, half_km) / step_km
    pieces = np.clip(math.ceil(2 * offsets.cell_diagonal() / step_km), 1, MAX_MAP_PIECES)
    places = lattice.Lattice(pixels + DRAWN_CELLS / 2, offsets.stride)
    return Shaking(places, table, np.array([pieces], np.int32), is_map=True)


def from_map(intensity: np.ndarray, source: Grid, grid: Grid) -> Shaking:
    """Tabulate a map of intensity for a grid.

    The map is interpolated bilinearly between its cell centres, unless it holds only whole numbers.
    Those are classes, which keep their edges.
    """
    places = lattice.pixels_in(source, grid)
    ratio = math.sqrt(math.prod(grid.cell_km()) / math.prod(source.cell_km()))
    pieces = np.clip(math.ceil(ratio - 0.1), 1, MAX_MAP_PIECES)
    middle = intensity[len(intensity) // 2]  # one row settles it for nearly any smooth map
    return Shaking(
        places,
        np.ascontiguousarray(intensity, np.float32),
        np.array([pieces], np.int32),
        is_map=True,
        is_classed=not any((part > np.floor(part)).any() for part in (middle, intensity)),
        turn=source.columns_per_turn,
    )
