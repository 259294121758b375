"""The `calibrated` shaking, fragility and fatality models, fitted together to death tolls.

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
from gridrisk.fit.solve import Progress
from gridrisk.fit.toll_record import TollRecord
from gridrisk.hazard.intensity.rupture import RuptureDistanceLaw
from gridrisk.hazard.intensity.scales import convert
from gridrisk.loss import regional
from gridrisk.loss.fragility import STATE_LIMITS, BuildingClass, DamageScore
from gridrisk.loss.uncertainty import KNOTS, CalibratedError, range_70

SETTINGS = data.load("calibration")
CURVES, TERMS = SETTINGS["curves"], SETTINGS["terms"]
LETHALITY = data.load("models/fatality/shiono-1991")
_PAPER_TYPES = data.load("models/collapse/shiono-1991")["types"]
# Half of the buildings collapse at this fraction of the way from Im to Iu.
_HALF_COLLAPSE = 2 * STATE_LIMITS[-1] - 1

LEVELS, LEVEL_STEP = np.linspace(0, 14, 701, retstep=True)
# Tolls are whole numbers. One of 0 is taken to mean that the unrounded toll was below 0.7.
NO_DEATHS = np.log(0.7)
# This is added to every estimate during the fit, so that a stray death where no one seems to be
# at risk does not bend the curves.
LEAST_DEATHS = 0.02
MAX_STEPS, TOLERANCE = 80, 0.05
KNOT_STEP_SD = 2.0


@dataclass(frozen=True)
class Fitted:
    """The fitted coefficients, and the expected toll of every earthquake, held out or not."""

    curves: dict[str, float]
    terms: dict[str, float]
    countries: np.ndarray
    years: tuple[float, float]
    expected: np.ndarray


def law_fields(curves: dict[str, float]) -> dict[str, Any]:
    """Return the keys of the intensity prediction equation that has these coefficients."""
    law = SETTINGS["law"]
    return law | {
        "c0": round(law["c0"] - (curves["c1"] - law["c1"]) * SETTINGS["pivot_magnitude"], 5),
        **{name: curves[name] for name in ("c1", "least_depth_km", "depth_factor")},
    }


def collapse_fields(curves: dict[str, float]) -> dict[str, Any]:
    """Return the keys of the fragility curves that have these coefficients.

    The building types keep the order that they have in the 1991 paper, and share one scatter. A
    type's median collapse intensity keeps its difference from that of brick up to `kept_lead`
    degrees, and any excess is scaled by `contrast`.
    """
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
    sd = curves["scatter"] / 2  # the damage score rises by 0.5 for each degree of intensity
    return {"formula": "damage-score", "scale": "MMI", "sd": sd, "types": types}


class Calibration:
    """The search for the most probable coefficients, given a record of tolls and the priors.

    The coefficients form one vector. Each entry counts the prior's standard deviations from the
    prior's mean.
    """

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
        """Fit to the earthquakes that are flagged in `used`. The others' tolls are never read."""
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
        """Compute deaths by earthquake and country, before the factors on a whole earthquake."""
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
        """Return ln of each expected toll, and its derivative by each parameter."""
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
        """Take a Newton step for lognormal tolls, in which a toll of 0 is a censored value."""
        sd = SETTINGS["ln_sd"]
        z = (NO_DEATHS - median) / sd
        hazard = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        pull = np.where(deaths > 0, (median - np.log(np.maximum(deaths, 1))) / sd, hazard)
        stiffness = np.where(deaths > 0, 1, hazard * (hazard + z))
        scaled = slopes * np.sqrt(weights * stiffness)[:, None] / sd
        gradient = slopes.T @ (weights * pull) / sd + x
        return -np.linalg.solve(scaled.T @ scaled + np.eye(len(x)), gradient)


def _best_rise(logs: np.ndarray, deaths: np.ndarray) -> float:
    """Find the shift in ln(estimate) that gives the least error over the classes of toll.

    Each class has a set weight, however many earthquakes it holds.
    """
    classes = (deaths >= LARGE_TOLL, deaths > 0, deaths == 0)
    weights = sum(
        say * members / max(members.sum(), 1)
        for say, members in zip(SETTINGS["class_weights"], classes, strict=True)
    )

    def error(rise: float) -> float:
        return float(weights @ np.hypot(log_ratio(np.exp(logs + rise), deaths), 0.1))

    return float(minimize_scalar(error, bounds=(-3, 3), method="bounded").x)


def fit_spread(expected: np.ndarray, deaths: np.ndarray, magnitude: np.ndarray) -> CalibratedError:
    """Fit the distribution of tolls about their estimates, by maximum likelihood.

    Only the magnitudes at which catalogues also list harmless earthquakes are used, provided that
    most of the earthquakes have such a magnitude.
    """
    complete = magnitude >= SETTINGS["complete_magnitude"]
    used = (expected > 0) & (complete if complete.mean() > 0.5 else True)
    expected, deaths = expected[used], deaths[used]

    def spread(x: np.ndarray) -> CalibratedError:
        offset, sd = x[1:].reshape(2, -1).tolist()
        return CalibratedError(offset=offset, sd=sd, power=x[0])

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
    """Assign each earthquake to a block of whole years. The blocks hold about equal numbers."""
    starts = np.unique(np.quantile(year, np.arange(1, count) / count, method="higher"))
    return np.unique(np.searchsorted(starts, year, "right"), return_inverse=True)[1]


def cross_validate(
    record: TollRecord, blocks: np.ndarray, progress: Progress
) -> tuple[Fitted, CalibratedError, np.ndarray]:
    """Fit the whole record, and estimate each block of earthquakes from a fit to the others.

    The result is the fit to the whole record, the distribution of the cross-validated errors, and
    each earthquake's cross-validated expected toll with the low and high ends of its 70 % range.
    """
    model, expected, count = Calibration(record), np.empty(len(blocks)), blocks.max() + 1
    for block in range(count):
        expected[blocks == block] = model.fit(blocks != block).expected[blocks == block]
        progress("Fitting", block + 1, count + 1)
    whole = model.fit(blocks >= 0)
    progress("Fitting", count + 1, count + 1)
    ranges = np.empty((len(blocks), 2))
    for own in (blocks == block for block in range(count)):
        spread = fit_spread(expected[~own], record.deaths[~own], record.magnitude[~own])
        ranges[own] = [range_70(spread, toll) for toll in expected[own]]
    spread = fit_spread(expected, record.deaths, record.magnitude)
    return whole, spread, np.column_stack([expected, ranges])
