"""Two steps of the gridded kernel that are written in LLVM's instructions, for speed.

Each has a plain Python form that says what it does, and that runs under NUMBA_DISABLE_JIT=1.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types

# The cells in a batch: few enough that its scratch arrays stay in the processor's cache.
BATCH = 256
# Building types are worked in blocks of this many, as three vectors of four lanes.
LANES = 12


def _compiled_as(definition: Any) -> Callable[[Callable[..., Any]], Any]:
    """Replace the decorated function by a numba intrinsic, unless compiling is switched off."""
    disabled = numba.config.DISABLE_JIT  # type: ignore[attr-defined]
    return lambda plain: plain if disabled else extending.intrinsic(definition)


def _prefetch(typing: Any, address: Any) -> Any:
    def build(context: Any, code: Any, signature: Any, arguments: Any) -> None:
        pointer, whole = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, whole, whole, whole])
        hint = code.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        code.call(hint, [code.inttoptr(arguments[0], pointer), whole(0), whole(2), whole(1)])

    return types.void(types.intp), build


@_compiled_as(_prefetch)
def prefetch(address: int) -> None:
    """Ask the processor to fetch a cache line. It is only a hint, so any address is safe."""


def _over_types(typing: Any, rates: Any, mix: Any, tally: Any, at: Any, values: Any) -> Any:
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
        collapsed, lost = wide([-0.0] * 4), wide([-0.0] * 4)
        for group in range(LANES // 4):
            share = code.fpext(code.load(four(1, group * 4 * BATCH), align=4), wide)
            table = [code.load(four(0, n * LANES + 4 * group), align=8) for n in range(4)]
            losing = code.fmul(share, added(table[2], part, table[3]))
            collapsed = added(collapsed, share, added(table[0], part, table[1]))
            lost = code.fadd(lost, losing)
            for offset, count, fraction in ((0, people, share), (LANES, counted, losing)):
                place = four(2, offset + 4 * group)
                code.store(added(code.load(place, align=8), count, fraction), place, align=8)
        pairs = code.fadd(*(shuffled(collapsed, lost, k) for k in ([0, 4, 2, 6], [1, 5, 3, 7])))
        sums = code.fadd(pairs, shuffled(pairs, pairs, [2, 3, 2, 3]))
        found = [code.extract_element(sums, whole(k)) for k in range(2)]
        return context.make_tuple(code, signature.return_type, found)

    places, numbers = types.UniTuple(types.intp, 3), types.UniTuple(types.float64, 3)
    return types.UniTuple(types.float64, 2)(rates, mix, tally, places, numbers), build


@_compiled_as(_over_types)
def over_types(
    rates: np.ndarray,
    mix: np.ndarray,
    tally: np.ndarray,
    at: tuple[int, int, int],
    values: tuple[float, float, float],
) -> tuple[float, float]:
    """Return a sample's collapse and rate, summed over a block of types, and add it to the tally.

    `at` holds flat offsets: of the sample's bin in `rates`, its cell in `mix`, and its bin in
    `tally`. `values` are its position in the bin, its people, and those of them who are at risk.
    numba would vectorise only along the cells, which scatter over the bins. A cell's types share
    one bin, so the compiled form uses vectors across the types.
    """
    part, people, at_risk = values
    table = rates.reshape(-1)[at[0] : at[0] + 4 * LANES].reshape(2, 2, LANES)
    lane = np.arange(LANES)
    shares = mix.reshape(-1)[at[1] + lane // 4 * 4 * BATCH + lane % 4].astype(float)
    collapse, rate = shares * (table[:, 0] + part * table[:, 1])
    tally.reshape(-1)[at[2] : at[2] + 2 * LANES] += np.append(people * shares, at_risk * rate)
    return collapse.sum(), rate.sum()
