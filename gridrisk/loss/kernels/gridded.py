"""Losses on a grid: this prepares arrays for the gridded kernel, and sums its tallies."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import reduce
from typing import Any

import numpy as np

from gridrisk.core.jit import thread_map
from gridrisk.grid.geometry import Grid, Window, full_turn
from gridrisk.hazard.intensity.shaking import Shaking
from gridrisk.loss.chain import BINS
from gridrisk.loss.kernels import gridded_loops
from gridrisk.loss.kernels.gridded_loops import COUNTERS
from gridrisk.loss.kernels.intrinsics import BATCH, LANES

# Strips are fixed and summed in order, so the number of threads changes no result.
STRIP_CELLS = 1 << 19


@dataclass(frozen=True)
class Tally:
    """The kernel's sums, which add up over tiles. The first consequence is deaths.

    `people` is by (intensity bin, type), and `tallies` by (consequence, bin, type).
    """

    people: np.ndarray
    tallies: np.ndarray
    people_unknown_shaking: float
    deaths_past_valid_radius: float
    people_past_end: float
    deaths_by_place: Counter[Any]

    @property
    def dead(self) -> np.ndarray:
        """The deaths by (intensity bin, type)."""
        return np.asarray(self.tallies[0])

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(Tally)))


@dataclass(frozen=True)
class Losses(Tally):
    """The sums and the maps of one tile. `amounts` is by (consequence, y, x).

    The places of `deaths_by_place` are the numbers of the settlement classes.
    """

    intensity: np.ndarray
    collapse_pct: np.ndarray
    amounts: np.ndarray

    def tally(self, countries: list[str]) -> Tally:
        """Return only the sums, with the deaths by the country of each settlement class."""
        deaths = Counter[str]()
        for index, code in enumerate(countries):
            deaths[code] += self.deaths_by_place[index]
        past = self.deaths_past_valid_radius, self.people_past_end
        return Tally(self.people, self.tallies, self.people_unknown_shaking, *past, deaths)


def losses(
    shaking: Shaking,
    rates: np.ndarray,
    population: np.ndarray,
    shares: np.ndarray,
    site: np.ndarray,
    classes: np.ndarray | None = None,
    flare: np.ndarray | None = None,
    ceilings: Sequence[float] | float = 1.0,
) -> Losses:
    """Compute intensity, collapse and each consequence in every cell, on all threads.

    `rates` is by (bin, type, column), with the columns of `consequences.rate_tables`. `shares` are
    the fractions of occupants by (type,) or (type, y, x), and `site` is the site increment as one
    value or by (y, x). Neither may hold NaN, whereas NaN people give NaN amounts.

    `classes` numbers each cell's settlement class (the urban or the rural part of a country).
    `rates` then has a table for each class, and `shares` may be by (class, type). `flare` is from
    `row_flare`, and `ceilings` are the most that one person can add to each consequence's map.
    """
    if classes is None:
        rates, classes = rates.reshape(1, *rates.shape[-3:]), np.zeros((1, 1), np.uint16)
    uniform, (tables, _, types, _) = shares.ndim < 3, rates.shape
    if uniform:
        shares = np.broadcast_to(shares, (tables, types))[:, None]
    packed = _packed(shares[:, None] @ rates, 1) if uniform else _packed(rates, LANES)
    count, blocks, *_, lanes = packed.shape
    cells, site = _plain(population), _plain(np.atleast_2d(site))
    bands = _plain(np.ones((1, 1, 1)) if uniform else shares)
    maps = np.empty((2 + count, *cells.shape), np.float32)
    # Past the last radius at which cells are cut, the kernel need not look.
    pieces = shaking.pieces[: np.flatnonzero(shaking.pieces > 1).max(initial=-1) + 1]
    starts = [x.ctypes.data for x in (cells, site, *bands, *maps) if x.size == cells.size]
    inputs = (
        *(np.ascontiguousarray(shaking.places.values), shaking.places.stride, shaking.turn),
        *(shaking.table, pieces, shaking.is_map, shaking.is_classed),
        *(shaking.valid_radius, shaking.end_radius, packed, np.full(count, ceilings, float)),
        *(cells, bands, site, np.ascontiguousarray(classes, np.uint16)),
        np.zeros(len(cells)) if flare is None else flare,
        np.resize(np.array(starts, np.intp), gridded_loops.CELLS_PER_LINE),
    )
    samples = max(BATCH, int(pieces.max(initial=1)) ** 2)

    def run(strip: Window) -> tuple[np.ndarray, np.ndarray]:
        tally = _aligned((count, blocks, tables if uniform else 1, BINS, 2, lanes))
        counters, scratch = np.zeros((count, COUNTERS + tables)), _scratch(samples, blocks)
        gridded_loops.fill(strip.top, strip.bottom, *inputs, *scratch, maps, tally, counters)
        return tally, counters

    results = thread_map(run, Window(0, cells.shape[0], 0, cells.shape[1]).strips(STRIP_CELLS))
    tally, counters = (reduce(np.add, parts) for parts in zip(*results, strict=True))
    tally = np.concatenate(tally.swapaxes(0, 1), axis=-1)[..., :types]
    people, amounts = tally[0, :, :, 0], tally[:, :, :, 1]
    class_deaths = counters[0, COUNTERS:] if tables > 1 else np.array([amounts[0].sum()])
    if uniform:  # the kernel saw one mixed type, so share each bin's amount among the real ones
        weights = np.moveaxis(rates[..., 2::2] + rates[..., 3::2] / 2, -1, 0) * shares
        total = weights.sum(axis=-1, keepdims=True)
        people, amounts = people * shares, amounts * weights / np.where(total > 0, total, 1)
    unknown, past_valid, past_end = counters[0, :COUNTERS].tolist()
    sums = people.sum(axis=0), amounts.sum(axis=1), unknown, past_valid, past_end
    by_class = Counter(dict(enumerate(class_deaths.tolist())))
    return Losses(*sums, by_class, maps[0], maps[1], maps[2:])


def row_flare(grid: Grid) -> np.ndarray | None:
    """Return how much wider each row's cells are at the bottom than the top, over their mean width.

    Only cells of longitude and latitude flare, so a projected grid gives None.
    """
    if not grid.columns_per_turn:
        return None
    lat = grid.xy(0, np.arange(grid.height + 1))[1] * 2 * np.pi / full_turn(grid.crs)
    width = np.maximum(np.cos(lat), 1e-12)
    return 2 * np.diff(width) / (width[1:] + width[:-1])


def _packed(rates: np.ndarray, lanes: int) -> np.ndarray:
    """Lay rates out as `gridded_loops.fill` reads them. Lanes past the last type are zero."""
    tables, _, types, columns = rates.shape
    packed = _aligned((columns // 2 - 1, math.ceil(types / lanes), tables, BINS, 4, lanes))
    for c, block in np.ndindex(packed.shape[:2]):
        own = rates[:, :, block * lanes : (block + 1) * lanes].swapaxes(2, 3)
        used = packed[c, block, ..., : own.shape[-1]]
        used[:, :, :2], used[:, :, 2:] = own[:, :, :2], own[:, :, 2 + 2 * c : 4 + 2 * c]
    return packed


def _plain(values: np.ndarray) -> np.ndarray:
    """Give numba one array type, whatever the caller holds, so that it compiles only once."""
    view = np.ascontiguousarray(values, np.float32).view()
    view.flags.writeable = False
    return view


def _aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Make zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:size].reshape(shape)


def _scratch(samples: int, blocks: int) -> tuple[np.ndarray, ...]:
    """Make `batch`, `steps`, `mix` and `cuts`, for one call of `gridded_loops.fill`."""
    return (
        # A line longer than needed, so that the rows do not all fall on the same sets of the cache.
        _aligned((gridded_loops.SIZE + 1, (samples + 15) // 8 * 8)),
        np.empty(samples, np.uint32),
        np.zeros((blocks * LANES // 4, 4 * BATCH), np.float32),
        np.empty(BATCH, np.int32),
    )
