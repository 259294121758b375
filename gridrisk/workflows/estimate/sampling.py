"""The option `samples`: repeating an estimate for draws of the earthquake and the model's error.

docs/methods/uncertainty.md gives the method.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from gridrisk import data
from gridrisk.core.caller import option
from gridrisk.core.checks import check_number
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import Window
from gridrisk.hazard.intensity.ground_motion import FromLaw
from gridrisk.hazard.source.sampling import Draw, drawn_motion, drawn_source, latin_hypercube
from gridrisk.loss import uncertainty
from gridrisk.loss.chain import Chain
from gridrisk.parallel.disk_arrays import MapArray, blank, strips
from gridrisk.parallel.workers import Workers
from gridrisk.workflows.options.verbs import EstimateOptions
from gridrisk.workflows.scenario.exposure import Exposure
from gridrisk.workflows.scenario.scenario import Run, shake

LEAST_SAMPLES, MAX_SAMPLES = 10, 10_000
# Each quantile map is taken from at most this many values, of four bytes each.
MAP_VALUES = 100_000_000
PERCENTILES = (5, 50, 95)
SAMPLED = ("intensity", "deaths")
# This many values, of all the samples together, are sorted at a time.
SORTED_VALUES = 1 << 22


def check(options: EstimateOptions) -> None:
    """Refuse a number of samples or a seed that cannot be used, before any long work."""
    for name, value, low, high in (
        ("number of samples", options.get("samples"), LEAST_SAMPLES, MAX_SAMPLES),
        ("seed", options.get("seed"), 0, 2**63),
    ):
        if value is not None:
            check_number(name, value, low, high)
            if value != int(value):
                raise GridriskError(f"The {name} must be a whole number, not {value}.")


def sample(
    run: Run, options: EstimateOptions, summary: dict[str, Any], notes: Notes, workers: Workers
) -> dict[str, MapArray]:
    """Put the sampled range of deaths in the summary, and return the quantile maps."""
    count, seed = int(options["samples"] or 0), int(options.get("seed") or 0)
    grid, error, people = run.grid, run.local_chain.toll_error, run.totals["total"]
    mapped = min(count, MAP_VALUES // grid.size)
    if mapped < LEAST_SAMPLES:
        raise GridriskError(
            f"{option('samples')} takes up to {MAP_VALUES // LEAST_SAMPLES:,} cells, and this grid "
            f"has {grid.size:,}. Choose a larger cell size with {option('cell')}."
        )
    if mapped < count:
        notes.assume("estimate.first_samples", count=mapped)
    draws, central, spreads = latin_hypercube(count, seed), float(run.losses.dead.sum()), None
    results: Iterable[tuple[float, dict[str, MapArray]]]
    if isinstance(run.motion, FromLaw):
        spreads = data.load("defaults")["samples"]
        shape = options.get("azimuth"), options.get("axis_ratio")
        only_deaths = replace(run.chain, consequences=run.chain.consequences[:1])
        again = partial(_shake_draw, run.exposure, run.motion, only_deaths, spreads, shape)
        results = workers.map("Sampling", again, [(d, k < mapped) for k, d in enumerate(draws)])
    else:
        notes.assume("estimate.exact_map")
        results = [(central, run.maps)] * count
    expected, tolls = np.empty(count), np.empty(count)
    stacks = {name: blank((mapped, *grid.shape), workers.scratch) for name in SAMPLED}
    for k, (expected[k], maps) in enumerate(results):
        toll = uncertainty.toll(error, expected[k], ndtri(draws[k]["model"]))
        tolls[k] = min(float(toll), people)
        if k >= mapped:
            continue
        factor = tolls[k] / expected[k] if expected[k] else 0
        layers = run.maps["population"], maps["intensity"], maps["deaths"]
        for top, there, intensity, dead in strips(*layers):
            rows = slice(top, top + len(there))
            stacks["intensity"][k, rows] = intensity
            stacks["deaths"][k, rows] = np.minimum(dead * factor, there)

    low, high = uncertainty.sampled_range(error, central, tolls)
    chances = uncertainty.frequencies(tolls)
    summary["deaths"] |= {"low": low, "high": min(high, people), "probabilities": chances}
    summary["samples"] = {
        "count": count,
        "seed": seed,
        "spreads": spreads,
        "deaths": _percentiles(tolls),
        "expected": _percentiles(expected),
    }
    return {
        f"{name}_p{percent:02}": layer
        for name, stack in stacks.items()
        for percent, layer in zip(PERCENTILES, _quantile_maps(stack, workers), strict=True)
    }


def _shake_draw(
    exposure: Exposure,
    motion: FromLaw,
    chain: Chain,
    spreads: dict[str, float],
    shape: tuple[float | None, float | None],
    item: tuple[Draw, bool],
) -> tuple[float, dict[str, MapArray]]:
    """Return the expected deaths of one draw among the same people, and its maps if wanted."""
    draw, mapped = item
    assert chain.source
    source = drawn_source(chain.source, draw, spreads)
    motion = drawn_motion(motion, source, draw, *shape)
    maps, tally, _ = shake(exposure, motion, chain.for_source(source), SAMPLED if mapped else ())
    return float(tally.dead.sum()), maps


def _quantile_maps(stack: MapArray, workers: Workers) -> list[MapArray]:
    count, height, width = stack.shape
    maps = [blank((height, width), workers.scratch) for _ in PERCENTILES]
    for strip in Window(0, height, 0, width).strips(SORTED_VALUES // count):
        found = uncertainty.cell_percentiles(stack[:, *strip.slices], PERCENTILES)
        for layer, values in zip(maps, found, strict=True):
            layer[strip.slices] = values
    return maps


def _percentiles(values: np.ndarray) -> dict[str, float]:
    return {f"p{percent:02}": float(np.percentile(values, percent)) for percent in PERCENTILES}
