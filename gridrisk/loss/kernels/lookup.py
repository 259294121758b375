"""The table lookups that both kernels share: intensity at a place, and its bin."""

import numpy as np

from gridrisk.core.jit import kernel
from gridrisk.loss.chain import BINS, BINS_PER_DEGREE, HIGHEST_INTENSITY, LOWEST_INTENSITY


@kernel
def on_ray(table: np.ndarray, ray: int, index: int, part: float) -> float:
    """Interpolate a (direction, radius) table of intensity, `part` of a step past `index`."""
    return table[ray, index] + part * (table[ray, index + 1] - table[ray, index])


@kernel
def between_rays(table: np.ndarray, sin2: float, index: int, part: float) -> float:
    """Interpolate it in direction too. `sin2` is sin² of the angle from the long axis."""
    angle = sin2 * (len(table) - 1)
    ray = np.uint32(min(int(angle), len(table) - 2))
    one, other = on_ray(table, ray, index, part), on_ray(table, ray + 1, index, part)
    return one + (angle - ray) * (other - one)


@kernel
def within_scale(level: float) -> float:
    """Hold an intensity between I and XII. NaN stays NaN."""
    level = HIGHEST_INTENSITY if level > HIGHEST_INTENSITY else level
    return LOWEST_INTENSITY if level < LOWEST_INTENSITY else level


@kernel
def bin_position(level: float) -> float:
    """Return an intensity's bin in the tables of rates, plus how far through the bin it lies."""
    return min(level * BINS_PER_DEGREE, BINS - 0.001)


@kernel
def piece_area(flare: float, down: float, pieces: int) -> float:
    """Return the fraction of a cell that one of its `pieces` × `pieces` parts covers.

    The part lies `down` of the way from the top edge to the bottom one. `flare` is how much wider
    the cell is at the bottom, over its mean width: toward a pole, cells of degrees are wedges.
    """
    return (1 + flare * (down - 0.5)) / (pieces * pieces)
