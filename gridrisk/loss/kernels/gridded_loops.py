"""The fused kernel: position to intensity to collapse to deaths, in one pass over the cells.

It reads only tables, so it serves every model without recompiling. A stretch of a row is worked as
a batch of samples, one for each cell's centre; a cell across which intensity changes fast is then
worked again as a batch of its own pieces. Each step is a loop of its own over the batch, so that
the arithmetic is vectorised and the loops that read tables stay short.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types

from gridrisk.core.jit import kernel
from gridrisk.loss.chain import BINS, BINS_PER_DEGREE, HIGHEST_INTENSITY

intrinsic: Any = extending.intrinsic  # its own annotations count the typing context as an argument

LOWEST_INTENSITY = 1.0
HIGHEST_BIN = BINS - 0.001
# The running sums that come before those of the districts' dead.
COUNTERS = 3
# Cells in a batch: few enough that its scratch stays in cache.
BATCH = 256
# The rows of a batch. A sample lies PART of the way through a table's step. Of its PEOPLE, KNOWN
# are those whose shaking is known, and AT_RISK those whose deaths count.
U, V, RADIUS, LEVEL, PART, PEOPLE, KNOWN, AT_RISK, COLLAPSE, RATE, SIZE = range(11)
# A cell's types are worked side by side in vectors of four. Lanes past the last type have no rates.
LANES = 12
# Memory is asked for three batches early, a cache line of each of 16 layers for every 16 cells.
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
    population: np.ndarray,
    shares: np.ndarray,
    site: np.ndarray,
    districts: np.ndarray,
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

    `rates` is by (district, bin, column of `Chain.table`, lane), and `tally` by (district, bin,
    people or dead, lane). With one lane, the types are already mixed. `starts` holds the layers'
    addresses, and `batch` to `cuts` are scratch. A lone district's dead are left to the tally.
    """
    width, has_site = population.shape[1], site.size > 1
    zero: Any = np.intp(0)  # a literal would have each function that takes it compiled twice
    for i in range(top, bottom):
        own = districts[i if districts.shape[0] > 1 else 0]
        for left in range(0, width, BATCH):
            # Unsigned indices need no test for a negative value, which would stop vectorising.
            first, count = np.uint32(left), min(BATCH, width - left)
            if rates.shape[3] > 1:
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
            _lose(rates, mix, own, where, count, batch, steps, tally, end_radius, starts, ahead)
            _count(own, where, count, batch, valid_radius, end_radius, counters)
            for k in range(count):
                maps[1, i, first + k] = batch[COLLAPSE, k]
                maps[2, i, first + k] = population[i, first + k] * batch[RATE, k]

            for cell in range(count if near else 0):
                n, j = np.intp(cuts[cell]), left + cell
                if n == 1:
                    continue
                for k in range(n):
                    row = i + (k + 0.5) / n
                    _place(nodes, stride, turn, row, j + 0.5 / n, 1 / n, batch, k * n, n)
                    size = (1 + flare[i] * ((k + 0.5) / n - 0.5)) / (n * n)
                    for m in range(k * n, (k + 1) * n):
                        batch[SIZE, m], batch[PEOPLE, m] = size, population[i, j] * size
                _shake(table, is_map, is_classed, batch, steps, n * n)
                increment, where = site[i, j] if has_site else site[0, 0], (left, cell, zero)
                for k in range(n * n):
                    batch[LEVEL, k] = _raised(batch[LEVEL, k], increment)
                _lose(rates, mix, own, where, n * n, batch, steps, tally, end_radius, starts, ahead)
                _count(own, where, n * n, batch, valid_radius, end_radius, counters)
                known, collapse_sum, rate_sum = 0, 0.0, 0.0
                for k in range(n * n):
                    if not np.isnan(batch[RATE, k]):
                        known += 1
                        collapse_sum += batch[COLLAPSE, k]
                        rate_sum += batch[RATE, k] * batch[SIZE, k]
                maps[1, i, j] = collapse_sum / known if known else np.nan
                maps[2, i, j] = population[i, j] * rate_sum if known else np.nan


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
    """Intensity with the site increment, from I to XII.

    It is rounded as it is stored, so that the map and the totals agree. NaN stays NaN.
    """
    level += increment
    level = HIGHEST_INTENSITY if level > HIGHEST_INTENSITY else level
    return np.float32(LOWEST_INTENSITY if level < LOWEST_INTENSITY else level)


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
        u0, u1, u2, u3 = (
            nodes[0, a, b],
            nodes[0, a, b + 1],
            nodes[0, a + 1, b],
            nodes[0, a + 1, b + 1],
        )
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
    directions, last = table.shape[0] - 1, table.shape[1] - 1.001
    for k in range(count):
        radius = math.sqrt(batch[U, k] * batch[U, k] + batch[V, k] * batch[V, k])
        # A NaN radius reads the last entry, and `0 * radius` hands the NaN on.
        r = radius if radius < last else last
        index = np.int32(r)
        batch[RADIUS, k], steps[k], batch[PART, k] = radius, index, r - index + 0 * radius
    for k in range(count):
        index, part = steps[k], batch[PART, k]
        if directions == 0:
            batch[LEVEL, k] = table[0, index] + part * (table[0, index + 1] - table[0, index])
        else:
            radius = batch[RADIUS, k]
            angle = (batch[V, k] / radius) ** 2 * directions if radius > 0 else 0.0
            d = min(int(angle), directions - 1)
            one = table[d, index] + part * (table[d, index + 1] - table[d, index])
            other = table[d + 1, index] + part * (table[d + 1, index + 1] - table[d + 1, index])
            batch[LEVEL, k] = one + (angle - d) * (other - one)


@kernel
def _read_map(table: np.ndarray, is_classed: bool, u: float, v: float) -> float:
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


@intrinsic
def _prefetch(typing: Any, address: Any) -> Any:
    """Ask for a cache line. It is only a hint, so any address is safe."""

    def build(context: Any, code: Any, signature: Any, arguments: Any) -> None:
        pointer, whole = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, whole, whole, whole])
        hint = code.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        code.call(hint, [code.inttoptr(arguments[0], pointer), whole(0), whole(2), whole(1)])

    return types.void(types.intp), build


@intrinsic
def _by_type(typing: Any, rates: Any, mix: Any, tally: Any, at: Any, values: Any) -> Any:
    """One sample's collapse and death rate over all lanes, with its people and dead tallied.

    `at` is the start of its bin in `rates`, of its cell in `mix` and of its bin in `tally`.
    `values` is its place in the bin, its people, and those of them whose deaths count.
    This is written in LLVM's portable vectors because numba vectorises only along a loop of cells,
    and cells scatter over the bins; a cell's types share one.
    """

    def build(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
        wide, whole = ir.VectorType(ir.DoubleType(), 4), ir.IntType(32)
        fused = ir.FunctionType(wide, [wide] * 3)
        multiply_add = code.module.declare_intrinsic("llvm.fmuladd.v4f64", fnty=fused)

        def four(array: int, offset: int) -> Any:
            data = context.make_array(signature.args[array])(context, code, arguments[array]).data
            start = code.gep(data, [code.extract_value(arguments[3], array)])
            kind = ir.VectorType(context.get_data_type(signature.args[array].dtype), 4)
            return code.bitcast(code.gep(start, [whole(offset)]), kind.as_pointer())

        def shuffled(one: Any, other: Any, lanes: list[int]) -> Any:
            return code.shuffle_vector(one, other, ir.VectorType(whole, 4)(lanes))

        def spread(index: int) -> Any:
            value = code.extract_value(arguments[4], index)
            first = code.insert_element(wide(None), value, whole(0))
            return shuffled(first, first, [0] * 4)

        def added(total: Any, one: Any, other: Any) -> Any:
            return code.call(multiply_add, [one, other, total])

        part, people, counted = map(spread, range(3))
        collapsed, dead = wide([-0.0] * 4), wide([-0.0] * 4)
        for group in range(LANES // 4):
            share = code.fpext(code.load(four(1, group * 4 * BATCH), align=4), wide)
            table = [code.load(four(0, n * LANES + 4 * group), align=8) for n in range(4)]
            dying = code.fmul(share, added(table[2], part, table[3]))
            collapsed = added(collapsed, share, added(table[0], part, table[1]))
            dead = code.fadd(dead, dying)
            for offset, count, fraction in ((0, people, share), (LANES, counted, dying)):
                place = four(2, offset + 4 * group)
                code.store(added(code.load(place, align=8), count, fraction), place, align=8)
        pairs = code.fadd(*(shuffled(collapsed, dead, k) for k in ([0, 4, 2, 6], [1, 5, 3, 7])))
        sums = code.fadd(pairs, shuffled(pairs, pairs, [2, 3, 2, 3]))
        found = [code.extract_element(sums, whole(k)) for k in range(2)]
        return context.make_tuple(code, signature.return_type, found)

    places, numbers = types.UniTuple(types.intp, 3), types.UniTuple(types.float64, 3)
    return types.UniTuple(types.float64, 2)(rates, mix, tally, places, numbers), build


@kernel
def _lose(
    rates: np.ndarray,
    mix: np.ndarray,
    districts: np.ndarray,
    where: tuple[int, int, int],
    count: int,
    batch: np.ndarray,
    steps: np.ndarray,
    tally: np.ndarray,
    end_radius: float,
    starts: np.ndarray,
    ahead: int,
) -> None:
    """Fill the batch's collapse and death rates, and add its people and dead to the tally.

    With `where` as (left, cell, step), sample k lies in column left + cell + k × step.
    Meanwhile a later batch, `ahead` bytes into each layer, is fetched from memory.
    """
    left, cell, step = where
    for k in range(count):  # unknown shaking fails `level > 0`, and puts nobody in the first bin
        level = batch[LEVEL, k]
        position = min(level * BINS_PER_DEGREE, HIGHEST_BIN) if level > 0 else 0.0
        index = np.int32(position)
        steps[k], batch[PART, k] = index, position - index
    for k in range(count):
        level, people, radius = batch[LEVEL, k], batch[PEOPLE, k], batch[RADIUS, k]
        people = people if (people > 0) & (level > 0) else 0.0
        batch[KNOWN, k], batch[AT_RISK, k] = people, 0.0 if radius > end_radius else people
    for k in range(count):
        _prefetch(starts[k % CELLS_PER_LINE] + ahead + 4 * k)
        d = districts[np.uint32(left + cell + k * step)] if len(rates) > 1 else np.uint16(0)
        index, part = steps[k], batch[PART, k]
        if rates.shape[3] > 1:
            at = (d * BINS + index) * 4 * LANES, 4 * (cell + k * step), index * 2 * LANES
            values = part, batch[KNOWN, k], batch[AT_RISK, k]
            collapse, rate = _by_type(rates, mix, tally, at, values)
        else:
            collapse = rates[d, index, 0, 0] + part * rates[d, index, 1, 0]
            rate = rates[d, index, 2, 0] + part * rates[d, index, 3, 0]
            tally[d, index, 0, 0] += batch[KNOWN, k]
            tally[d, index, 1, 0] += batch[AT_RISK, k] * rate
        batch[COLLAPSE, k], batch[RATE, k] = collapse, rate


@kernel
def _count(
    districts: np.ndarray,
    where: tuple[int, int, int],
    count: int,
    batch: np.ndarray,
    valid_radius: float,
    end_radius: float,
    counters: np.ndarray,
) -> None:
    """Add the batch to the counters, and void its rates where shaking is unknown or has ended."""
    left, cell, step = where
    if len(counters) > COUNTERS + 1:
        # Each district's dead are summed in a register for as long as the district lasts.
        d, dead = np.uint16(0), 0.0
        for k in range(count):
            if districts[left + cell + k * step] != d:
                counters[COUNTERS + d] += dead
                d, dead = districts[left + cell + k * step], 0.0
            dead += batch[AT_RISK, k] * batch[RATE, k]
        counters[COUNTERS + d] += dead
    unusual, nearer = 0, min(valid_radius, end_radius)
    for k in range(count):
        unusual += np.isnan(batch[LEVEL, k]) | (batch[RADIUS, k] > nearer) | (batch[RATE, k] > 1)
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
            batch[RATE, k] = min(batch[RATE, k], 1.0)
    counters[0] += unknown
    counters[1] += past_valid
    counters[2] += past_end
