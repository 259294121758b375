"""Losses on a grid: the arrays are made ready for `loss/rows.py`, and its tallies summed."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from gridrisk.core.jit import thread_map
from gridrisk.grid.geometry import Window
from gridrisk.hazard.intensity.shaking import Shaking
from gridrisk.loss.chain import BINS
from gridrisk.loss.kernels import gridded_loops

# Strips are fixed and summed in order, so the number of threads changes no result.
STRIP_CELLS = 1 << 19


@dataclass(frozen=True)
class Losses:
    """Three maps, `people` and `dead` by (intensity bin, type), and the dead of each district."""

    intensity: np.ndarray
    collapse_pct: np.ndarray
    deaths: np.ndarray
    people: np.ndarray
    dead: np.ndarray
    people_unknown_shaking: float
    deaths_past_valid_radius: float
    people_past_end: float
    district_deaths: np.ndarray


def losses(
    shaking: Shaking,
    rates: np.ndarray,
    population: np.ndarray,
    shares: np.ndarray,
    site: np.ndarray,
    districts: np.ndarray | None = None,
    flare: np.ndarray | None = None,
) -> Losses:
    """Run the kernel on all threads.

    `rates` is `Chain.table`. `shares` are fractions by (type,) or (type, y, x), and `site` is the
    increment as one value or by (y, x); neither may hold NaN. NaN people give NaN deaths.
    `districts` numbers the cells, by (y, x); `rates` then has a table for each district, and
    `shares` may be by (district, type). `flare` is, for each row, how much wider its cells are at
    their last edge than at their first, as a fraction of their mean width.
    """
    if districts is None:
        rates, districts = rates[None], np.zeros((1, 1), np.uint16)
    uniform, types = shares.ndim < 3, rates.shape[2]
    if uniform:
        shares = np.broadcast_to(shares, (len(rates), types))[:, None]
        mixed = (shares[:, None] @ rates).reshape(len(rates), BINS, 4, 1)
    else:
        mixed = _aligned((len(rates), BINS, 4, gridded_loops.LANES))
        mixed[..., :types] = rates.swapaxes(2, 3)
    cells, site = _plain(population), _plain(np.atleast_2d(site))
    bands = _plain(np.ones((1, 1, 1)) if uniform else shares)
    maps = np.empty((3, *cells.shape), np.float32)
    # Past the last radius at which cells are cut, the kernel need not look.
    pieces = shaking.pieces[: np.flatnonzero(shaking.pieces > 1).max(initial=-1) + 1]
    starts = [x.ctypes.data for x in (cells, site, *bands, *maps) if x.size == cells.size]
    inputs = (
        *(np.ascontiguousarray(shaking.places.values), shaking.places.stride, shaking.turn),
        *(shaking.table, pieces, shaking.is_map, shaking.is_classed),
        *(shaking.valid_radius, shaking.end_radius, mixed),
        *(cells, bands, site, np.ascontiguousarray(districts, np.uint16)),
        np.zeros(len(cells)) if flare is None else flare,
        np.resize(np.array(starts, np.intp), gridded_loops.CELLS_PER_LINE),
    )
    samples = max(gridded_loops.BATCH, int(pieces.max(initial=1)) ** 2)

    def run(strip: Window) -> tuple[np.ndarray, np.ndarray]:
        tally = _aligned((len(rates) if uniform else 1, BINS, 2, mixed.shape[3]))
        counters = np.zeros(gridded_loops.COUNTERS + len(rates))
        gridded_loops.fill(
            strip.top, strip.bottom, *inputs, *_scratch(samples), maps, tally, counters
        )
        return tally, counters

    results = thread_map(run, Window(0, cells.shape[0], 0, cells.shape[1]).strips(STRIP_CELLS))
    tally, counters = (reduce(np.add, parts) for parts in zip(*results, strict=True))
    people, dead = tally[:, :, 0, :types], tally[:, :, 1, :types]
    if len(rates) == 1:
        counters[gridded_loops.COUNTERS] = dead.sum()
    if uniform:
        weights = (rates[..., 2] + rates[..., 3] / 2) * shares
        total = weights.sum(axis=2, keepdims=True)
        people, dead = people * shares, dead * weights / np.where(total > 0, total, 1)
    unknown, past_valid, past_end = counters[: gridded_loops.COUNTERS].tolist()
    return Losses(
        *(maps[0], maps[1], maps[2], people.sum(axis=0), dead.sum(axis=0)),
        *(unknown, past_valid, past_end, counters[gridded_loops.COUNTERS :]),
    )


def _plain(values: np.ndarray) -> np.ndarray:
    """One array type for numba, whatever the caller holds, so that it compiles once."""
    view = np.ascontiguousarray(values, np.float32).view()
    view.flags.writeable = False
    return view


def _aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:size].reshape(shape)


def _scratch(samples: int) -> tuple[np.ndarray, ...]:
    """`batch`, `steps`, `mix` and `cuts`, for one call of `rows.fill`."""
    return (
        # A line longer than needed, so that the rows do not all fall on the same sets of the cache.
        _aligned((gridded_loops.SIZE + 1, (samples + 15) // 8 * 8)),
        np.empty(samples, np.uint32),
        np.zeros((gridded_loops.LANES // 4, 4 * gridded_loops.BATCH), np.float32),
        np.empty(gridded_loops.BATCH, np.int32),
    )
