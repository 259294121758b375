"""The loss kernel against a plain pass over the same arrays, and on two threads against one.

    python benchmarks/kernel_vs_pass.py [--side 4000] [--repeats 9]

The data are synthetic: every cell has its own people, site increment and mix of eleven types. The
plain pass is compiled and vectorised; it reads those 13 arrays once and fills three new maps, as
the kernel does. The soil is in patches, as on a geological map, and then drawn anew for each cell,
which scatters the kernel's reads of its tables. One thread is timed by processor time, and two
against one by the clock. The sides take turns, and the best time of each counts.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from unittest import mock

import numba
import numpy as np
from rasterio.transform import from_origin

from gridrisk.core import jit
from gridrisk.exposure.taxonomy import TYPES
from gridrisk.grid.geometry import WGS84, Grid
from gridrisk.hazard.intensity import ground_motion
from gridrisk.hazard.source.source import Source
from gridrisk.io.files.reading import Reading
from gridrisk.loss.chain import Chain
from gridrisk.loss.kernels import gridded
from gridrisk.workflows.scenario import model_choice

MAGNITUDE, LAT, LON, STEP_DEG = 7.8, 39.0, 39.0, 1 / 1200
PATCH_CELLS, BANDS = 20, len(TYPES)


@numba.njit(nogil=True)
def _add_up(people: np.ndarray, site: np.ndarray, shares: np.ndarray, maps: np.ndarray) -> None:
    for i in range(people.shape[0]):
        for j in range(people.shape[1]):
            total = np.float32(0)
            for t in range(BANDS):
                total += shares[t, i, j]
            maps[0, i, j], maps[1, i, j], maps[2, i, j] = site[i, j], total, total * people[i, j]


def plain_pass(people: np.ndarray, site: np.ndarray, shares: np.ndarray) -> None:
    _add_up(people, site, shares, np.empty((3, *people.shape), np.float32))


def on_threads(count: int, job: Callable[[], object]) -> object:
    with mock.patch.object(jit, "thread_count", lambda: count):
        return job()


def best(clock: Callable[[], float], repeats: int, *jobs: Callable[[], object]) -> np.ndarray:
    seconds = np.empty((repeats + 1, len(jobs)))
    for turn, index in np.ndindex(seconds.shape):
        start = clock()
        jobs[index]()
        seconds[turn, index] = clock() - start
    return seconds[1:].min(axis=0)


def check(found: gridded.Losses, chain: Chain, people: np.ndarray, shares: np.ndarray) -> None:
    """A sample of the cells against the formulas, and the tallies against the maps."""
    some = np.s_[..., ::37, ::41]
    rates = [chain.death_rate(found.intensity[some].astype(float), name) for name in TYPES]
    pairs = (
        (found.amounts[0][some].sum(dtype=float), (people[some] * shares[some] * rates).sum()),
        (found.dead.sum(), found.amounts[0].sum(dtype=float)),
        (found.people.sum(), people.sum(dtype=float)),
    )
    if not np.allclose(*zip(*pairs, strict=True), rtol=0.002):
        sys.exit(f"the totals disagree: {pairs}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=4000)
    parser.add_argument("--repeats", type=int, default=9)
    asked = parser.parse_args()
    side, half_deg = asked.side, asked.side * STEP_DEG / 2
    grid = Grid(WGS84, from_origin(LON - half_deg, LAT + half_deg, STEP_DEG, STEP_DEG), side, side)
    with Reading() as reading:
        models = model_choice.choose({"attenuation": "turkey", "fatality": "shiono-1991"}, reading)
    event = Source(magnitude=MAGNITUDE, lon=LON, lat=LAT)
    _, motion = ground_motion.of_law(models.law, event, None, None, reading.notes)
    chain = Chain(models.collapse, models.fatality, motion.scale, MAGNITUDE)
    shaking, rates = motion.on(grid), chain.table(TYPES)

    rng = np.random.default_rng(1)
    people = 50 * rng.random(grid.shape, np.float32)
    shares = rng.random((len(TYPES), *grid.shape), np.float32)
    shares /= shares.sum(axis=0)
    noise, patch = 2 * rng.random(grid.shape, np.float32) - 0.5, np.arange(side) // PATCH_CELLS
    for soil, site in (("in patches", noise[np.ix_(patch, patch)]), ("by cell", noise)):
        fused = partial(gridded.losses, shaking, rates, people, shares, site)
        check(fused(), chain, people, shares)
        one, two = (partial(on_threads, count, fused) for count in (1, 2))
        plain = partial(plain_pass, people, site, shares)
        ours, theirs = best(time.process_time, asked.repeats, one, plain) / grid.size * 1e9
        alone, paired = best(time.perf_counter, asked.repeats, one, two)
        print(
            f"{grid.size:,} cells, soil {soil}: kernel {ours:.1f} ns a cell, plain pass "
            f"{theirs:.1f} ns, {theirs / ours:.2f} of its speed (target 0.5); "
            f"two threads {alone / paired:.2f} times one (target 1.7)"
        )


if __name__ == "__main__":
    main()
