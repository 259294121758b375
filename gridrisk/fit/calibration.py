"""The `calibrated` models from a catalogue of tolls.

docs/methods/calibration.md gives the method.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import log_ndtr

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.exposure.taxonomy import TYPES
from gridrisk.fit.scores import LARGE_TOLL, log_ratio
from gridrisk.hazard.intensity.rupture import RuptureDistanceLaw
from gridrisk.hazard.intensity.scales import convert
from gridrisk.loss import regional
from gridrisk.loss.fragility import STATE_LIMITS, BuildingClass, DamageScore
from gridrisk.loss.uncertainty import KNOTS, ErrorDistribution

SETTINGS = data.load("calibration")
CURVES, TERMS = SETTINGS["curves"], SETTINGS["terms"]
LETHALITY = data.load("models/fatality/shiono-1991")
_PAPER_TYPES = data.load("models/collapse/shiono-1991")["types"]
# How far from a damage score of 0.5 toward one of 1 half of the buildings collapse.
_HALF_COLLAPSE = 2 * STATE_LIMITS[-1] - 1

LEVELS, LEVEL_STEP = np.linspace(0, 14, 701, retstep=True)
# A toll is rounded, and ln 1 lies this far above the limit of "none".
NO_DEATHS = np.log(0.7)
# Added while fitting, so that a stray death where no one seems at risk does not bend the curves.
LEAST_DEATHS = 0.02
MAX_STEPS, TOLERANCE = 80, 0.05
KNOT_STEP_SD = 2.0


@dataclass(frozen=True)
class TollRecord:
    """Earthquakes, and their people as rows of (event, settlement code, ring, people).

    `mixes` is by (settlement code, type), and `regions` numbers each country's region.
    """

    deaths: np.ndarray
    magnitude: np.ndarray
    depth_km: np.ndarray
    year: np.ndarray
    sea: np.ndarray
    night: np.ndarray
    event: np.ndarray
    settlement: np.ndarray
    ring: np.ndarray
    people: np.ndarray
    ring_km: np.ndarray
    mixes: np.ndarray
    regions: np.ndarray


@dataclass(frozen=True)
class Fitted:
    """`expected` is for every event of the record, whether it was fitted to or not."""

    curves: dict[str, float]
    terms: dict[str, float]
    countries: np.ndarray
    years: tuple[float, float]
    expected: np.ndarray


def law_fields(curves: dict[str, float]) -> dict[str, Any]:
    law = SETTINGS["law"]
    return law | {
        "c0": round(law["c0"] - (curves["c1"] - law["c1"]) * SETTINGS["pivot_magnitude"], 5),
        **{name: curves[name] for name in ("c1", "least_depth_km", "depth_factor")},
    }


def collapse_fields(curves: dict[str, float]) -> dict[str, Any]:
    """The 1991 paper's types in their order, moved, drawn together and widened to one scatter."""
    half = {
        name: convert(curve["im"] + _HALF_COLLAPSE * (curve["iu"] - curve["im"]), "MSK", "MMI")
        for name, curve in _PAPER_TYPES.items()
    }
    types = {}
    for name in TYPES:
        lead = half[name] - half["brick"]
        kept = min(lead, SETTINGS["kept_lead"])
        im = curves["brick"] + kept + curves["contrast"] * (lead - kept) - _HALF_COLLAPSE
        types[name] = BuildingClass(im=round(im, 4), iu=round(im + 1, 4))
    sd = curves["scatter"] / 2  # a damage score runs 0.5 to the degree
    return {"formula": "damage-score", "scale": "MMI", "sd": sd, "types": types}


class Calibration:
    """The parameters are one vector, each in its prior's standard deviations from its mean."""

    def __init__(self, record: TollRecord) -> None:
        self.record = record
        # Many earthquakes share a magnitude and a depth, and so a curve of intensity.
        sources = np.column_stack([record.magnitude.round(2), record.depth_km.round()])
        keys = np.column_stack([sources[record.event], record.ring_km[record.ring]])
        self._places, self._place = np.unique(keys, axis=0, return_inverse=True)
        self._intensity = lru_cache(8)(self._shake)
        regions = np.eye(record.regions.max() + 1)[record.regions]
        own = np.eye(len(regions))
        self._pooling = np.hstack([own * SETTINGS["country_sd"], regions * SETTINGS["region_sd"]])
        self._term_mean, self._term_sd = np.array(list(TERMS.values())).T
        self._splits = np.cumsum([len(CURVES), len(TERMS)])
        self._weights = np.where(
            record.magnitude < SETTINGS["complete_magnitude"], SETTINGS["small_weight"], 1.0
        )

    def fit(self, used: np.ndarray) -> Fitted:
        """Fit to the events flagged in `used`. Nothing is read of the others' tolls."""
        years = float(self.record.year[used].min()), float(self.record.year[used].max())
        x, deaths = np.zeros(self._splits[-1] + self._pooling.shape[1]), self.record.deaths[used]
        # The expected toll lies above the median one, by a gap that is found along the way.
        gap, pace, last = SETTINGS["first_gap"], 1.0, np.zeros_like(x)
        for _ in range(MAX_STEPS):
            logs, slopes = self._linearised(x, years)
            step = self._step(x, logs[used] - gap, slopes[used], deaths, self._weights[used])
            rise = _best_rise(logs[used] + slopes[used] @ step, deaths)
            if max(np.abs(step).max(), abs(rise)) < TOLERANCE:
                break
            overshot = step @ last < 0
            pace = 0.6 * pace if overshot else min(1.2 * pace, 1)
            x, last = x + pace * step / max(np.abs(step[: len(CURVES)]).max(), 1), step
            gap += pace * rise
        else:
            raise GridriskError(
                "The calibration did not settle. Check the tolls, magnitudes and places."
            )
        curves, terms, countries = self._unpacked(x)
        expected = self._deaths(curves, countries).sum(axis=1) * np.exp(self._design(years) @ terms)
        named = dict(zip(TERMS, terms.tolist(), strict=True))
        return Fitted(curves, named, countries, years, expected)

    def _unpacked(self, x: np.ndarray) -> tuple[dict[str, float], np.ndarray, np.ndarray]:
        shape, terms, effects = np.split(x, self._splits)
        curves = {
            name: float(median * np.exp(sd * value))
            for (name, (median, sd)), value in zip(CURVES.items(), shape, strict=True)
        }
        return curves, self._term_mean + self._term_sd * terms, self._pooling @ effects

    def _design(self, years: tuple[float, float]) -> np.ndarray:
        r = self.record
        columns = {
            "level": np.ones(len(r.sea)),
            "per_sea": r.sea,
            "per_decade": regional.decades(r.year, years),
            "night": r.night,
        }
        return np.column_stack([columns[name] for name in TERMS])

    def _shake(self, law: RuptureDistanceLaw) -> np.ndarray:
        parts = np.array_split(self._places, len(self._places) // 1000 + 1)  # to stay in cache
        return np.concatenate([law.around(*part.T) for part in parts])[self._place]

    def _deaths(self, curves: dict[str, float], countries: np.ndarray) -> np.ndarray:
        """By (event, country), before the terms that are the same for a whole event."""
        r, collapse = self.record, DamageScore(name="", **collapse_fields(curves))
        fractions = np.array([collapse.collapse_pct(LEVELS, name) / 100 for name in TYPES])
        f100 = np.array([LETHALITY["f100"][name] / 100 for name in TYPES])
        rates = r.mixes * f100 @ fractions ** LETHALITY["n"] * regional.onset(LEVELS)
        intensity = self._intensity(RuptureDistanceLaw(name="", **law_fields(curves)))
        place = np.clip(intensity / LEVEL_STEP, 0, len(LEVELS) - 2)
        index = place.astype(int)
        below, above = rates[r.settlement, index], rates[r.settlement, index + 1]
        dead = r.people * (below + (above - below) * (place - index))
        shape = len(r.deaths), len(countries)
        table = np.bincount(r.event * shape[1] + r.settlement // 2, dead, shape[0] * shape[1])
        return table.reshape(shape) * np.exp(countries)

    def _linearised(self, x: np.ndarray, years: tuple[float, float]) -> tuple[np.ndarray, ...]:
        """ln of each event's expected deaths, and its slope along each parameter."""
        curves, terms, countries = self._unpacked(x)
        dead, design, nudge = self._deaths(curves, countries), self._design(years), 0.002
        total = dead.sum(axis=1) + LEAST_DEATHS
        nudged = (
            self._deaths(curves | {name: curves[name] * np.exp(nudge * sd)}, countries).sum(axis=1)
            for name, (_, sd) in CURVES.items()
        )
        slopes = [
            *(np.log((other + LEAST_DEATHS) / total) / nudge for other in nudged),
            design * self._term_sd,
            dead / total[:, None] @ self._pooling,
        ]
        return np.log(total) + design @ terms, np.column_stack(slopes)

    @staticmethod
    def _step(
        x: np.ndarray,
        median: np.ndarray,
        slopes: np.ndarray,
        deaths: np.ndarray,
        weights: np.ndarray,
    ) -> np.ndarray:
        """Newton's step for a lognormal toll, of which 0 says only that it was below 1."""
        sd = SETTINGS["ln_sd"]
        z = (NO_DEATHS - median) / sd
        hazard = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        pull = np.where(deaths > 0, (median - np.log(np.maximum(deaths, 1))) / sd, hazard)
        stiffness = np.where(deaths > 0, 1, hazard * (hazard + z))
        scaled = slopes * np.sqrt(weights * stiffness)[:, None] / sd
        gradient = slopes.T @ (weights * pull) / sd + x
        return -np.linalg.solve(scaled.T @ scaled + np.eye(len(x)), gradient)


def _best_rise(logs: np.ndarray, deaths: np.ndarray) -> float:
    """The change of ln(estimate) that errs least when each class of toll has its own say."""
    classes = (deaths >= LARGE_TOLL, deaths > 0, deaths == 0)
    weights = sum(
        say * members / max(members.sum(), 1)
        for say, members in zip(SETTINGS["class_weights"], classes, strict=True)
    )

    def error(rise: float) -> float:
        return float(weights @ np.hypot(log_ratio(np.exp(logs + rise), deaths), 0.1))

    return float(minimize_scalar(error, bounds=(-3, 3), method="bounded").x)


def fit_spread(
    expected: np.ndarray, deaths: np.ndarray, magnitude: np.ndarray
) -> ErrorDistribution:
    """By maximum likelihood, from the magnitudes at which harmless events are listed too."""
    complete = magnitude >= SETTINGS["complete_magnitude"]
    used = (expected > 0) & (complete if complete.mean() > 0.5 else True)
    expected, deaths = expected[used], deaths[used]

    def spread(x: np.ndarray) -> ErrorDistribution:
        offset, sd = x[1:].reshape(2, -1).tolist()
        return ErrorDistribution(offset=offset, sd=sd, power=x[0])

    def misfit(x: np.ndarray) -> float:
        trial, toll = spread(x), np.maximum(deaths, 0.5)
        z, sd = trial.deviate(expected, toll), trial.normal(expected)[1]
        density = -(z**2) / 2 - np.log(sd) + trial.power * np.log(toll)
        # A knot with few events of its own follows its neighbours.
        roughness = np.sum((np.diff(x[1:].reshape(2, -1)) / KNOT_STEP_SD) ** 2) / 2
        return float(roughness - np.where(deaths > 0, density, log_ndtr(z)).sum())

    start = [0.05] + [-3.0] * len(KNOTS) + [3.0] * len(KNOTS)
    bounds = [(0.01, 0.3)] + [(-30, 30)] * len(KNOTS) + [(0.05, 30)] * len(KNOTS)
    return spread(minimize(misfit, start, method="L-BFGS-B", bounds=bounds).x.round(4))


def year_blocks(year: np.ndarray, count: int) -> np.ndarray:
    """Each event's block. Blocks are runs of whole years that hold about as many events each."""
    starts = np.unique(np.quantile(year, np.arange(1, count) / count, method="higher"))
    return np.unique(np.searchsorted(starts, year, "right"), return_inverse=True)[1]
