"""The event-set kernel: one consequence of each of many earthquakes, on the same inhabited cells.

It reads the same tables of rates as the gridded kernel, through the same lookups, and cuts cells
into pieces by the same rule. The tests hold the two to the same totals. It exists because it skips
empty and unshaken cells, computes no geodesics and makes no maps.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrisk.core.jit import kernel
from gridrisk.grid.areas import geocentric_km
from gridrisk.grid.geometry import GEOD
from gridrisk.hazard.intensity.isoseismals import DIRECTIONS, STEP_KM, Isoseismals
from gridrisk.hazard.intensity.shaking import MAX_PIECES, PEAK_REFINEMENT, PIECE_DEGREES
from gridrisk.loss.chain import BINS, BINS_PER_DEGREE
from gridrisk.loss.kernels.inhabited import Inhabited
from gridrisk.loss.kernels.lookup import (
    between_rays,
    bin_position,
    on_ray,
    piece_area,
    within_scale,
)

# Intensity is tabulated at radii that grow as squares, since it bends most near the source.
RADII = 400
UNSCALED = -1.0


@dataclass(frozen=True)
class Rates:
    """The rates of one consequence, with a table for each settlement class or one for all.

    `tables` is from `consequences.rate_tables`. `mixes` is by (class, type), for cells without
    shares of their own. `factors` multiply each class's rates, up to the collapse rate, so that a
    regional model of deaths needs no new tables for each earthquake.
    """

    tables: np.ndarray
    mixes: np.ndarray
    factors: np.ndarray | None = None


class Impact(NamedTuple):
    """One earthquake's amount of a consequence, by settlement class and beyond the valid radius.

    `people` are those shaken at the floor or above, and `peak` is the highest intensity they feel.
    """

    by_class: np.ndarray
    people: float
    peak: float
    past_valid_radius: float


class Accumulator:
    """Applies earthquakes to `cells`, and gathers each cell's weighted amount in `sums`.

    `site_peak` is the highest site increment on the whole grid, so that tiling changes no result.
    """

    def __init__(self, cells: Inhabited, valid_km: float, site_peak: float) -> None:
        self.cells, self.valid_km, self.site_peak = cells, float(valid_km), site_peak
        self.softest = float(cells.site.max())
        self.sums = np.zeros(len(cells.index))

    def add(self, pattern: Isoseismals, floor: float, rates: Rates, weight: float) -> Impact:
        """Add one earthquake, times `weight`. Nothing is lost below the intensity `floor`."""
        long_km, short_km = pattern.semi_axes_km(floor - self.site_peak)
        table_km = max(long_km / pattern.stretch, short_km * pattern.stretch) * 1.01 + 1
        cells = self.cells
        amounts = np.zeros(len(rates.mixes))
        factors = np.full(len(amounts), UNSCALED) if rates.factors is None else rates.factors
        people, peak, past_valid = _blocks(
            *(*_frame(pattern), max(long_km, short_km), pattern.curves, table_km, pattern.end_km),
            *(self.valid_km, floor, self.softest, rates.tables, rates.mixes, factors),
            *(cells.corners, cells.people, cells.site, cells.shares),
            *(cells.starts, cells.spheres, cells.classes, weight, self.sums, amounts),
        )
        return Impact(amounts, people, peak, past_valid)


def _frame(pattern: Isoseismals) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the centre and axes of `pattern.frame` in space, and the Earth's radius there."""
    sin_lon, cos_lon = math.sin(math.radians(pattern.lon)), math.cos(math.radians(pattern.lon))
    sin_lat, cos_lat = math.sin(math.radians(pattern.lat)), math.cos(math.radians(pattern.lat))
    east = np.array([-sin_lon, cos_lon, 0])
    north = np.array([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat])
    radius_km = GEOD.b / 1000 / (1 - GEOD.es * sin_lat**2)
    centre = geocentric_km(np.asarray(pattern.lon), np.asarray(pattern.lat))
    return centre, np.array(pattern.frame(east, north)), radius_km


@kernel
def _blocks(
    origin: np.ndarray,
    axes: np.ndarray,
    earth_km: float,
    reach_km: float,
    curves: np.ndarray,
    table_km: float,
    end_km: float,
    valid_km: float,
    floor: float,
    softest: float,
    tables: np.ndarray,
    mixes: np.ndarray,
    factors: np.ndarray,
    corners: np.ndarray,
    population: np.ndarray,
    site: np.ndarray,
    shares: np.ndarray,
    starts: np.ndarray,
    spheres: np.ndarray,
    classes: np.ndarray,
    weight: float,
    sums: np.ndarray,
    amounts: np.ndarray,
) -> tuple[float, float, float]:
    """Sum over the blocks of cells within reach. `Accumulator.add` explains the results."""
    table, strongest = _table(curves, table_km)
    steepest = _steepest_from(curves, min(int(table_km / STEP_KM) + 2, curves.shape[1]))
    varying = len(shares) > 0
    types = shares.shape[1]
    rates = np.empty((BINS, types, 2))
    last_bin = min(max(strongest[0] + softest, floor, 1.0) * BINS_PER_DEGREE + 1, BINS - 1)
    last = table.shape[1] - 1.0
    per_km = last**2 / table_km
    filled, shaken, peak, past_valid = -1, 0.0, -np.inf, 0.0

    for b in range(len(spheres)):
        x, y, z = spheres[b, 0] - origin[0], spheres[b, 1] - origin[1], spheres[b, 2] - origin[2]
        if x * x + y * y + z * z > (reach_km + spheres[b, 3]) ** 2:
            continue
        if classes[b] != filled:
            filled = classes[b]
            own = tables[filled if len(tables) > 1 else 0]
            _fill(own, mixes[filled], factors[filled], varying, floor, int(last_bin), rates)
        block_amount = 0.0
        for c in range(starts[b], starts[b + 1]):
            u0, v0 = _place(corners, c, 0, origin, axes, earth_km)
            u1, v1 = _place(corners, c, 1, origin, axes, earth_km)
            u2, v2 = _place(corners, c, 2, origin, axes, earth_km)
            u3, v3 = _place(corners, c, 3, origin, axes, earth_km)
            centre = math.sqrt((u0 + u1 + u2 + u3) ** 2 + (v0 + v1 + v2 + v3) ** 2) / 4
            diagonal = math.sqrt(
                max((u3 - u0) ** 2 + (v3 - v0) ** 2, (u2 - u1) ** 2 + (v2 - v1) ** 2)
            )
            nearest = max(centre - diagonal / 2, 0.0)
            if strongest[int(min(math.sqrt(nearest * per_km), last))] + site[c] < floor:
                continue
            step = min(int(nearest / STEP_KM), len(steepest) - 1)
            needed = steepest[step] * diagonal / PIECE_DEGREES
            if nearest < diagonal / 2:
                needed *= PEAK_REFINEMENT
            n = max(1, min(math.ceil(needed), MAX_PIECES))
            flare = _flare(corners, c) if n > 1 else 0.0

            rate_sum = shaken_sum = far_sum = 0.0
            size = 1 / n
            for i in range(n):
                down = (i + 0.5) * size
                u_left, v_left = u0 + down * (u2 - u0), v0 + down * (v2 - v0)
                du, dv = u1 + down * (u3 - u1) - u_left, v1 + down * (v3 - v1) - v_left
                area = piece_area(flare, down, n)
                for j in range(n):
                    u, v = u_left + (j + 0.5) * size * du, v_left + (j + 0.5) * size * dv
                    square = u * u + v * v
                    radius = math.sqrt(square)
                    position = min(math.sqrt(radius * per_km), last - 1e-6)
                    k = np.uint32(position)
                    if len(table) == 1:
                        level = on_ray(table, 0, k, position - k)
                    else:
                        sin2 = v * v / square if square > 0 else 0.0
                        level = between_rays(table, sin2, k, position - k)
                    level = within_scale(level + site[c])
                    if level < floor or radius > end_km:
                        continue
                    peak = max(peak, level)
                    position = bin_position(level)
                    k = np.uint32(position)
                    part = position - k
                    if varying:
                        rate = 0.0
                        for t in range(types):
                            rate += shares[c, t] * (rates[k, t, 0] + part * rates[k, t, 1])
                    else:
                        rate = rates[k, 0, 0] + part * rates[k, 0, 1]
                    rate_sum += area * rate
                    shaken_sum += area
                    if radius > valid_km:
                        far_sum += area * rate
            sums[c] += weight * population[c] * rate_sum
            block_amount += population[c] * rate_sum
            shaken += population[c] * shaken_sum
            past_valid += population[c] * far_sum
        amounts[filled] += block_amount
    return shaken, peak, past_valid


@kernel
def _place(
    corners: np.ndarray, c: int, k: int, origin: np.ndarray, axes: np.ndarray, earth_km: float
) -> tuple[float, float]:
    """Locate a corner along and across the long axis. At 1,000 km it errs by under 50 m."""
    x, y = corners[c, k, 0] - origin[0], corners[c, k, 1] - origin[1]
    z = corners[c, k, 2] - origin[2]
    # The ratio of an arc to its projection on the tangent plane, as a series in the chord.
    chord2 = (x * x + y * y + z * z) * (1 / earth_km**2)
    longer = 1 + chord2 * (1 / 6 + chord2 * (1 / 30 + chord2 * (1 / 140)))
    along = axes[0, 0] * x + axes[0, 1] * y + axes[0, 2] * z
    across = axes[1, 0] * x + axes[1, 1] * y + axes[1, 2] * z
    return longer * along, longer * across


@kernel
def _flare(corners: np.ndarray, c: int) -> float:
    """Return how much wider a cell is at its bottom than at its top, over its mean width."""
    top = bottom = 0.0
    for axis in range(3):
        top += (corners[c, 1, axis] - corners[c, 0, axis]) ** 2
        bottom += (corners[c, 3, axis] - corners[c, 2, axis]) ** 2
    top, bottom = math.sqrt(top), math.sqrt(bottom)
    return 2 * (bottom - top) / (top + bottom + 1e-12)


@kernel
def _table(curves: np.ndarray, table_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Compute `Isoseismals.table` at RADII radii up to `table_km`, and its maximum at each."""
    radii = table_km / STEP_KM * (np.arange(RADII) / (RADII - 1)) ** 2
    axes, last = np.empty((len(curves), RADII)), curves.shape[1] - 1
    strongest = np.full(RADII, -np.inf)
    for a in range(len(curves)):
        for k in range(RADII):
            i = min(int(radii[k]), last - 1)
            axes[a, k] = curves[a, i] + min(radii[k] - i, 1.0) * (curves[a, i + 1] - curves[a, i])
            strongest[k] = max(strongest[k], axes[a, k])
    if len(curves) == 1:
        return axes, strongest

    # An ellipse for each of those intensities, from the strongest down.
    levels, inverse = np.empty(2 * RADII), np.empty((2, 2 * RADII))
    long = 0
    for n in range(2 * RADII):
        short = n - long
        takes_long = short == RADII or (long < RADII and axes[0, long] >= axes[1, short])
        levels[n] = axes[0, long] if takes_long else axes[1, short]
        long += takes_long
        for a in range(2):
            inverse[a, n] = 1 / max(_steps_to(curves[a], levels[n]), 1e-8) ** 2
    table, reach = np.empty((DIRECTIONS, RADII)), np.empty(2 * RADII)
    for d in range(DIRECTIONS):
        sin2, n = d / (DIRECTIONS - 1), 0
        for m in range(2 * RADII):
            reach[m] = 1 / math.sqrt((1 - sin2) * inverse[0, m] + sin2 * inverse[1, m])
        for k in range(RADII):
            while n < 2 * RADII and reach[n] <= radii[k]:
                n += 1
            if n == 0 or n == 2 * RADII:
                table[d, k] = levels[max(n - 1, 0)]
            else:
                part = (reach[n] - radii[k]) / (reach[n] - reach[n - 1])
                table[d, k] = levels[n] + part * (levels[n - 1] - levels[n])
    return table, strongest


@kernel
def _steps_to(curve: np.ndarray, level: float) -> float:
    """Return the steps of radius in which a curve falls to `level`, or to its end."""
    level = max(level, curve[-1] + 1e-12)
    if level > curve[0]:
        return 0.0
    low, high = 0, len(curve) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if curve[middle] >= level else (low, middle)
    return low + (curve[low] - level) / (curve[low] - curve[high])


@kernel
def _steepest_from(curves: np.ndarray, count: int) -> np.ndarray:
    """Return, at each of `count` steps of radius, the steepest fall per km from there outward."""
    steepest, most = np.empty(count), 0.0
    for i in range(count - 1, -1, -1):
        before, after = max(i - 1, 0), min(i + 1, count - 1)
        per_km = 0.5 / STEP_KM if after - before == 2 else 1 / STEP_KM
        for axis in range(len(curves)):
            most = max(most, (curves[axis, before] - curves[axis, after]) * per_km)
        steepest[i] = most
    return steepest


@kernel
def _fill(
    table: np.ndarray,
    mix: np.ndarray,
    factor: float,
    varying: bool,
    floor: float,
    last_bin: int,
    rates: np.ndarray,
) -> None:
    """Fill `rates` with one class's rate at each bin's start and its rise, by type or mixed."""
    for k in range(max(int(floor * BINS_PER_DEGREE), 0), last_bin + 1):
        mixed_start = mixed_rise = 0.0
        for t in range(table.shape[1]):
            start, end = table[k, t, 2], table[k, t, 2] + table[k, t, 3]
            if factor != UNSCALED:
                start = min(factor * start, table[k, t, 0] * 0.01)
                end = min(factor * end, (table[k, t, 0] + table[k, t, 1]) * 0.01)
            if varying:
                rates[k, t, 0], rates[k, t, 1] = start, end - start
            else:
                mixed_start += mix[t] * start
                mixed_rise += mix[t] * (end - start)
        if not varying:
            rates[k, 0, 0], rates[k, 0, 1] = mixed_start, mixed_rise
