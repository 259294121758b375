"""Monte Carlo over the earthquake and the model's error.

docs/methods/uncertainty.md gives the method.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from gridrisk import data
from gridrisk.core.checks import check_number
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import Window
from gridrisk.hazard.intensity.ground_motion import FromLaw
from gridrisk.hazard.intensity.isoseismals import isoseismals, moved
from gridrisk.hazard.intensity.rupture import RuptureDistanceLaw
from gridrisk.hazard.source.source import Source
from gridrisk.loss import uncertainty
from gridrisk.loss.chain import Chain
from gridrisk.loss.toll_error import error_of
from gridrisk.parallel.disk_arrays import MapArray, blank, strips
from gridrisk.parallel.workers import Workers
from gridrisk.workflows.scenario.exposure import Exposure
from gridrisk.workflows.scenario.scenario import Run, shaken

LEAST_SAMPLES, MAX_SAMPLES = 10, 10_000
# Each quantile map is taken from at most this many values, of four bytes each.
MAP_VALUES = 100_000_000
PERCENTILES = (5, 50, 95)
SAMPLED = ("intensity", "deaths")
# Values of all the samples that are sorted at a time.
SORTED_VALUES = 1 << 22
DRAWN = ("magnitude", "east", "north", "depth", "strike", "ahead", "model")


@dataclass(frozen=True)
class Sampled:
    """`deaths` replaces those keys of the summary's own, and `maps` join the result."""

    deaths: dict[str, Any]
    facts: dict[str, Any]
    maps: dict[str, MapArray]


def check(samples: int | None, seed: int | None) -> None:
    if samples is None and seed is not None:
        raise GridriskError("--seed needs --samples.")
    for name, value, low, high in (
        ("number of samples", samples, LEAST_SAMPLES, MAX_SAMPLES),
        ("seed", seed, 0, 2**63),
    ):
        if value is not None:
            check_number(name, value, low, high)
            if value != int(value):
                raise GridriskError(f"The {name} must be a whole number, not {value}.")


def sample(
    run: Run,
    count: int,
    seed: int,
    shape: tuple[float | None, float | None],
    notes: Notes,
    workers: Workers,
) -> Sampled:
    """`shape` is the azimuth and the axis ratio, where the user gave them."""
    grid, error, people = run.grid, error_of(run.local_chain), run.totals["total"]
    mapped = min(count, MAP_VALUES // grid.size)
    if mapped < LEAST_SAMPLES:
        raise GridriskError(
            f"--samples takes up to {MAP_VALUES // LEAST_SAMPLES:,} cells, and this grid has "
            f"{grid.size:,}. Choose a larger cell size with --cell."
        )
    if mapped < count:
        notes.assume(f"The quantile maps are of the first {mapped} samples, to save space.")
    # A Latin hypercube: each quantity's draws cover its distribution evenly.
    rng = np.random.default_rng(seed)
    uniform = {name: (rng.permutation(count) + rng.random(count)) / count for name in DRAWN}
    spreads = data.load("defaults")["samples"]
    draws = [{name: float(values[k]) for name, values in uniform.items()} for k in range(count)]
    central = float(run.losses.dead.sum())
    results: Iterable[tuple[float, dict[str, MapArray]]]
    if isinstance(run.motion, FromLaw) and run.event:
        again = partial(_again, run.exposure, run.event, run.motion, run.chain, spreads, shape)
        results = workers.map("Sampling", again, [(d, k < mapped) for k, d in enumerate(draws)])
    else:
        notes.assume("The shaking map is taken as exact: the samples draw only the model's error.")
        results = [(central, run.maps)] * count
    expected, tolls = np.empty(count), np.empty(count)
    stacks = {name: blank((mapped, *grid.shape), workers.scratch) for name in SAMPLED}
    for k, (expected[k], maps) in enumerate(results):
        tolls[k] = min(
            float(uncertainty.toll(error, expected[k], ndtri(draws[k]["model"]))), people
        )
        if k >= mapped:
            continue
        factor = tolls[k] / expected[k] if expected[k] else 0
        layers = run.maps["population"], maps["intensity"], maps["deaths"]
        for top, there, intensity, dead in strips(*layers):
            rows = slice(top, top + len(there))
            stacks["intensity"][k, rows] = intensity
            stacks["deaths"][k, rows] = np.minimum(dead * factor, there)

    low, high = uncertainty.whole_range(
        error, central, *np.quantile(tolls, uncertainty.range_quantiles(error))
    )
    return Sampled(
        {"low": low, "high": min(high, people), "probabilities": uncertainty.frequencies(tolls)},
        {
            "count": count,
            "seed": seed,
            "spreads": spreads if isinstance(run.motion, FromLaw) else None,
            "deaths": _percentiles(tolls),
            "expected": _percentiles(expected),
        },
        {
            f"{name}_p{percent:02}": layer
            for name, stack in stacks.items()
            for percent, layer in zip(PERCENTILES, _quantile_maps(stack, workers), strict=True)
        },
    )


def _again(
    exposure: Exposure,
    event: Source,
    motion: FromLaw,
    chain: Chain,
    spreads: dict[str, Any],
    shape: tuple[float | None, float | None],
    item: tuple[dict[str, float], bool],
) -> tuple[float, dict[str, MapArray]]:
    """The expected deaths of the same people from one draw, and its maps if they are wanted."""
    draw, mapped = item
    event = _event(event, draw, spreads)
    drawn, chain = _motion(motion, event, draw, *shape), replace(chain, magnitude=event.magnitude)
    maps, tally, _ = shaken(exposure, event, drawn, chain, SAMPLED if mapped else ())
    return float(tally.dead.sum()), maps


def _quantile_maps(stack: MapArray, workers: Workers) -> list[MapArray]:
    count, height, width = stack.shape
    maps = [blank((height, width), workers.scratch) for _ in PERCENTILES]
    below, part = np.divmod(np.array(PERCENTILES) / 100 * (count - 1), 1)
    for strip in Window(0, height, 0, width).strips(SORTED_VALUES // count):
        # Sorting each cell's own row is several times as fast as np.percentile down the samples.
        values = np.moveaxis(stack[:, *strip.slices], 0, -1).copy()
        values.sort()
        unknown = np.isnan(values[..., -1])
        for layer, k, weight in zip(maps, below.astype(int), part, strict=True):
            between = values[..., k] + weight * (values[..., k + 1] - values[..., k])
            layer[strip.slices] = np.where(unknown, np.nan, between)
    return maps


def _percentiles(values: np.ndarray) -> dict[str, float]:
    return {f"p{percent:02}": float(np.percentile(values, percent)) for percent in PERCENTILES}


def _event(event: Source, draw: dict[str, float], spreads: dict[str, Any]) -> Source:
    east, north = ndtri([[draw["east"]], [draw["north"]]]) * spreads["location_sd_km"]
    lon, lat = moved(event.lon, event.lat, east, north)
    magnitude = event.magnitude + spreads["magnitude_sd"] * ndtri(draw["magnitude"])
    depth_km = event.depth_km
    if depth_km is not None:
        depth_km = min(abs(depth_km + spreads["depth_sd_km"] * ndtri(draw["depth"])), 800)
    return replace(event, magnitude=min(magnitude, 10), lon=lon[0], lat=lat[0], depth_km=depth_km)


def _motion(
    motion: FromLaw,
    event: Source,
    draw: dict[str, float],
    azimuth: float | None,
    axis_ratio: float | None,
) -> FromLaw:
    """A strike that is known is kept. One that is not is drawn, if the law has any use for it."""
    law = motion.law
    if azimuth is None and law.has_two_axes:
        azimuth = law.ellipse.azimuth_deg if law.ellipse else 180 * draw["strike"]
    if (
        isinstance(law, RuptureDistanceLaw)
        and azimuth is not None
        and math.isclose(motion.pattern.stretch, 1)
    ):
        source = (event.lon, event.lat, event.magnitude, event.depth_km or 0)
        return FromLaw(law, law.one(*source, azimuth, draw["ahead"]))
    # A draw may stray outside the law's valid range, which is no news to the user.
    return FromLaw(law, isoseismals(law, event, azimuth, axis_ratio, Notes()))
