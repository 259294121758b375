"""The gridded kernel: position to intensity to collapse and consequences, in one pass.

It reads only tables, so it serves every model and consequence without recompiling. A stretch of a
row is worked as a batch of samples, one at each cell's centre. A cell across which intensity
changes quickly is then worked again, as a batch of its own pieces. Each step is a separate loop
over the batch, so that the arithmetic is vectorised and the loops that read tables stay short.
"""

import math
from typing import Any

import numpy as np

from gridrisk.core.jit import kernel
from gridrisk.loss.chain import BINS
from gridrisk.loss.kernels.intrinsics import BATCH, LANES, over_types, prefetch
from gridrisk.loss.kernels.lookup import (
    between_rays,
    bin_position,
    on_ray,
    piece_area,
    within_scale,
)

# The counters of a consequence are the people of unknown shaking, the amount beyond the valid
# radius, the people beyond the end of the law, and then the amount in each settlement class.
COUNTERS = 3
# The rows of a batch. A sample lies PART of the way through a table's step. Of its PEOPLE, KNOWN
# are those whose shaking is known, and AT_RISK are those of them within the end of the law.
U, V, RADIUS, LEVEL, PART, PEOPLE, KNOWN, AT_RISK, COLLAPSE, RATE, SIZE = range(11)
# Memory is prefetched three batches ahead: a cache line of each of 16 layers for every 16 cells.
CELLS_PER_LINE, AHEAD_CELLS = 16, 3 * BATCH


@kernel
def fill(
    top: int,
    bottom: int,
    nodes: np.ndarray,
    stride: int,
    turn: float,
    table: np.ndarray,
    pieces: np.ndarray,
    is_map: bool,
    is_classed: bool,
    valid_radius: float,
    end_radius: float,
    rates: np.ndarray,
    ceilings: np.ndarray,
    population: np.ndarray,
    shares: np.ndarray,
    site: np.ndarray,
    classes: np.ndarray,
    flare: np.ndarray,
    starts: np.ndarray,
    batch: np.ndarray,
    steps: np.ndarray,
    mix: np.ndarray,
    cuts: np.ndarray,
    maps: np.ndarray,
    tally: np.ndarray,
    counters: np.ndarray,
) -> None:
    """Fill rows `top` to `bottom` of the maps, and add them to the tally and the counters.

    `rates` is by (consequence, block of types, class, bin, column, lane). Its four columns are the
    collapse and the consequence's rate, each at the bin's start and as its rise. With one lane the
    types are already mixed. `tally` has the same axes, and two columns: people and amount. `maps`
    are intensity, collapse and each consequence. `starts` holds the layers' addresses, and `batch`
    to `cuts` are scratch arrays.
    """
    width, has_site = population.shape[1], site.size > 1
    zero: Any = np.intp(0)  # a literal would have each function that takes it compiled twice
    for i in range(top, bottom):
        own = classes[i if classes.shape[0] > 1 else 0]
        for left in range(0, width, BATCH):
            # Unsigned indices need no test for a negative value, which would stop vectorising.
            first, count = np.uint32(left), min(BATCH, width - left)
            if rates.shape[-1] > 1:
                _interleave(shares, i, first, count, mix)
            _place(nodes, stride, turn, i + 0.5, left + 0.5, 1.0, batch, zero, count)
            _shake(table, is_map, is_classed, batch, steps, count)
            if has_site:
                for k in range(count):
                    batch[LEVEL, k] += site[i, first + k]
            near, increment = 0, np.float32(0) if has_site else site[0, 0]
            for k in range(count):
                maps[0, i, first + k] = batch[LEVEL, k] = _raised(batch[LEVEL, k], increment)
            for k in range(count):
                batch[PEOPLE, k] = population[i, first + k]
                near += batch[RADIUS, k] < pieces.size
            for k in range(count if near else 0):
                cuts[k] = pieces[int(batch[RADIUS, k])] if batch[RADIUS, k] < pieces.size else 1
                batch[PEOPLE, k] *= cuts[k] == 1  # the others are counted piece by piece
            where, ahead = (left, zero, zero + 1), 4 * (i * width + left + AHEAD_CELLS)
            _bin(batch, steps, count, end_radius)
            for c in range(len(rates)):
                _lose(rates[c], mix, own, where, count, batch, steps, tally[c], starts, ahead)
                _count(own, where, count, batch, valid_radius, end_radius, ceilings[c], counters[c])
                for k in range(count):
                    maps[1, i, first + k] = batch[COLLAPSE, k]
                    maps[2 + c, i, first + k] = population[i, first + k] * batch[RATE, k]

            for cell in range(count if near else 0):
                n, j = np.intp(cuts[cell]), left + cell
                if n == 1:
                    continue
                for k in range(n):
                    row = i + (k + 0.5) / n
                    _place(nodes, stride, turn, row, j + 0.5 / n, 1 / n, batch, k * n, n)
                    size = piece_area(flare[i], (k + 0.5) / n, n)
                    for m in range(k * n, (k + 1) * n):
                        batch[SIZE, m], batch[PEOPLE, m] = size, population[i, j] * size
                _shake(table, is_map, is_classed, batch, steps, n * n)
                increment, where = site[i, j] if has_site else site[0, 0], (left, cell, zero)
                for k in range(n * n):
                    batch[LEVEL, k] = _raised(batch[LEVEL, k], increment)
                _bin(batch, steps, n * n, end_radius)
                for c in range(len(rates)):
                    _lose(rates[c], mix, own, where, n * n, batch, steps, tally[c], starts, ahead)
                    most = ceilings[c]
                    _count(own, where, n * n, batch, valid_radius, end_radius, most, counters[c])
                    maps[1, i, j], rate = _over_pieces(batch, n * n)
                    maps[2 + c, i, j] = population[i, j] * rate


@kernel
def _over_pieces(batch: np.ndarray, count: int) -> tuple[float, float]:
    """Return a cell's collapse and rate from those of its pieces, or NaN if none is known."""
    known, collapse, rate = 0, 0.0, 0.0
    for k in range(count):
        if not np.isnan(batch[RATE, k]):
            known += 1
            collapse += batch[COLLAPSE, k]
            rate += batch[RATE, k] * batch[SIZE, k]
    return (collapse / known, rate) if known else (np.nan, np.nan)


@kernel
def _interleave(shares: np.ndarray, i: int, first: int, count: int, mix: np.ndarray) -> None:
    """Put each cell's shares side by side, four types at a time."""
    last = len(shares) - 1
    for group in range(last // 4 + 1):
        a, b = 4 * group, min(4 * group + 1, last)
        c, d = min(a + 2, last), min(a + 3, last)
        for k in range(count):
            j = first + k
            four = shares[a, i, j], shares[b, i, j], shares[c, i, j], shares[d, i, j]
            mix[group, 4 * k], mix[group, 4 * k + 1] = four[0], four[1]
            mix[group, 4 * k + 2], mix[group, 4 * k + 3] = four[2], four[3]


@kernel
def _raised(level: float, increment: float) -> np.float32:
    """Add the site increment, and round as the map is stored, so that map and totals agree."""
    return np.float32(within_scale(level + increment))


@kernel
def _place(
    nodes: np.ndarray,
    stride: int,
    turn: float,
    row: float,
    col: float,
    step: float,
    batch: np.ndarray,
    first: int,
    count: int,
) -> None:
    """Interpolate the lattice at points of one row, `step` columns apart from `col` on."""
    a = int(row / stride)
    down = row / stride - a
    k, at = 0, np.uint32(first)
    while k < count:
        b = int((col + k * step) / stride)
        end = max(k + 1, min(count, math.ceil(((b + 1) * stride - col) / step)))
        u0, u1 = nodes[0, a, b], nodes[0, a, b + 1]
        u2, u3 = nodes[0, a + 1, b], nodes[0, a + 1, b + 1]
        if turn:  # neighbouring nodes may lie on either side of the map's seam
            u1 -= turn * np.rint((u1 - u0) / turn)
            u2 -= turn * np.rint((u2 - u0) / turn)
            u3 -= turn * np.rint((u3 - u0) / turn)
        u_left, u_right = u0 + down * (u2 - u0), u1 + down * (u3 - u1)
        v_left = nodes[1, a, b] + down * (nodes[1, a + 1, b] - nodes[1, a, b])
        v_right = nodes[1, a, b + 1] + down * (nodes[1, a + 1, b + 1] - nodes[1, a, b + 1])
        start, pace = col / stride - b, step / stride
        for m in range(np.uint32(k), np.uint32(end)):
            part = start + m * pace
            batch[U, at + m] = u_left + part * (u_right - u_left)
            batch[V, at + m] = v_left + part * (v_right - v_left)
        if turn:
            for m in range(k, end):
                batch[U, at + m] %= turn
        k = end


@kernel
def _shake(
    table: np.ndarray,
    is_map: bool,
    is_classed: bool,
    batch: np.ndarray,
    steps: np.ndarray,
    count: int,
) -> None:
    """Fill the batch's radius and intensity."""
    if is_map:
        for k in range(count):
            batch[RADIUS, k] = 0
            batch[LEVEL, k] = _read_map(table, is_classed, batch[U, k], batch[V, k])
        return
    last = table.shape[1] - 1.001
    for k in range(count):
        radius = math.sqrt(batch[U, k] * batch[U, k] + batch[V, k] * batch[V, k])
        # A NaN radius reads the last entry, and `0 * radius` hands the NaN on.
        r = radius if radius < last else last
        index = np.int32(r)
        batch[RADIUS, k], steps[k], batch[PART, k] = radius, index, r - index + 0 * radius
    for k in range(count):
        if len(table) == 1:
            batch[LEVEL, k] = on_ray(table, 0, steps[k], batch[PART, k])
        else:
            sin2 = (batch[V, k] / batch[RADIUS, k]) ** 2 if batch[RADIUS, k] > 0 else 0.0
            batch[LEVEL, k] = between_rays(table, sin2, steps[k], batch[PART, k])


@kernel
def _read_map(table: np.ndarray, is_classed: bool, u: float, v: float) -> float:
    """Read a map of intensity at column `u` and row `v`, bilinearly unless it is classed."""
    height, width = table.shape
    if not (0 <= u < width and 0 <= v < height):
        return np.nan
    if is_classed or np.isnan(table[int(v), int(u)]):
        return table[int(v), int(u)]
    left, top = math.floor(u - 0.5), math.floor(v - 0.5)
    total = weights = 0.0
    for row in range(max(top, 0), min(top + 2, height)):
        for col in range(max(left, 0), min(left + 2, width)):
            if not np.isnan(table[row, col]):
                weight = (1 - abs(u - 0.5 - col)) * (1 - abs(v - 0.5 - row))
                total += weight * table[row, col]
                weights += weight
    return total / weights


@kernel
def _bin(batch: np.ndarray, steps: np.ndarray, count: int, end_radius: float) -> None:
    """Find each sample's bin of intensity, and which of its people count."""
    for k in range(count):  # unknown shaking fails `level > 0`, and puts nobody in the first bin
        position = bin_position(batch[LEVEL, k]) if batch[LEVEL, k] > 0 else 0.0
        index = np.int32(position)
        steps[k], batch[PART, k] = index, position - index
    for k in range(count):
        level, people, radius = batch[LEVEL, k], batch[PEOPLE, k], batch[RADIUS, k]
        people = people if (people > 0) & (level > 0) else 0.0
        batch[KNOWN, k], batch[AT_RISK, k] = people, 0.0 if radius > end_radius else people


@kernel
def _lose(
    rates: np.ndarray,
    mix: np.ndarray,
    classes: np.ndarray,
    where: tuple[int, int, int],
    count: int,
    batch: np.ndarray,
    steps: np.ndarray,
    tally: np.ndarray,
    starts: np.ndarray,
    ahead: int,
) -> None:
    """Fill the batch's collapse and one consequence's rate, and add the batch to the tally.

    With `where` as (left, cell, step), sample k lies in column left + cell + k × step.
    Meanwhile a later batch, `ahead` bytes into each layer, is fetched from memory.
    """
    left, cell, step = where
    blocks, tables = rates.shape[:2]
    for block in range(blocks):
        for k in range(count):
            prefetch(starts[k % CELLS_PER_LINE] + ahead + 4 * k)
            d = classes[np.uint32(left + cell + k * step)] if tables > 1 else np.uint16(0)
            index, part = steps[k], batch[PART, k]
            if rates.shape[-1] > 1:
                row = (block * tables + np.intp(d)) * BINS + index
                in_mix = block * LANES * BATCH + 4 * (cell + k * step)
                at = row * 4 * LANES, in_mix, (block * BINS + index) * 2 * LANES
                values = part, batch[KNOWN, k], batch[AT_RISK, k]
                collapse, rate = over_types(rates, mix, tally, at, values)
                if block:
                    collapse, rate = collapse + batch[COLLAPSE, k], rate + batch[RATE, k]
            else:
                collapse = rates[0, d, index, 0, 0] + part * rates[0, d, index, 1, 0]
                rate = rates[0, d, index, 2, 0] + part * rates[0, d, index, 3, 0]
                tally[0, d, index, 0, 0] += batch[KNOWN, k]
                tally[0, d, index, 1, 0] += batch[AT_RISK, k] * rate
            batch[COLLAPSE, k], batch[RATE, k] = collapse, rate


@kernel
def _count(
    classes: np.ndarray,
    where: tuple[int, int, int],
    count: int,
    batch: np.ndarray,
    valid_radius: float,
    end_radius: float,
    ceiling: float,
    counters: np.ndarray,
) -> None:
    """Add the batch to the counters, and void its rates where shaking is unknown or has ended.

    With only one settlement class, its amount is left to be summed from the tally.
    """
    left, cell, step = where
    if len(counters) > COUNTERS + 1:
        # A class's amount is summed in a register for as long as the class lasts.
        d, amount = np.uint16(0), 0.0
        for k in range(count):
            if classes[left + cell + k * step] != d:
                counters[COUNTERS + d] += amount
                d, amount = classes[left + cell + k * step], 0.0
            amount += batch[AT_RISK, k] * batch[RATE, k]
        counters[COUNTERS + d] += amount
    unusual, nearer = 0, min(valid_radius, end_radius)
    for k in range(count):
        outside = np.isnan(batch[LEVEL, k]) | (batch[RADIUS, k] > nearer)
        unusual += outside | (batch[RATE, k] > ceiling)
    unknown = past_valid = past_end = 0.0
    for k in range(count if unusual else 0):
        if np.isnan(batch[LEVEL, k]):
            unknown += batch[PEOPLE, k] if batch[PEOPLE, k] > 0 else 0.0
            batch[COLLAPSE, k] = batch[RATE, k] = np.nan
        elif batch[RADIUS, k] > end_radius:
            past_end += batch[KNOWN, k]
            batch[COLLAPSE, k] = batch[RATE, k] = 0.0
        else:
            if batch[RADIUS, k] > valid_radius:
                past_valid += batch[KNOWN, k] * batch[RATE, k]
            batch[RATE, k] = min(batch[RATE, k], ceiling)
    counters[0] += unknown
    counters[1] += past_valid
    counters[2] += past_end
