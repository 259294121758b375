"""F100 and n from death tolls by zone: Shiono 1995, eqs. 10 to 12."""

import math
import unicodedata
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.interpolate import CubicSpline

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.fit.solve import Bootstrap, Problem, propagated, simplex

Residual = Literal["deaths", "rates"]

# Tolls are tabulated at these exponents, so that a trial costs nothing per cell.
LOG_N = np.linspace(math.log(0.2), math.log(8), 97)
# Assumed: a toll errs by this part of itself, besides its Poisson scatter.
TOLL_ERROR = 0.1
# Standard errors of ln n or ln F100 past which a fit is vague, and meaningless.
VAGUE, MEANINGLESS = math.log(1.5), math.log(20)
POOR_SHARE = 0.3


@dataclass(frozen=True)
class Anchor:
    """A death rate that is known at a collapse rate: eq. 11 is 25 % at 90 %."""

    collapse_pct: float
    fatality_pct: float

    @classmethod
    def parse(cls, text: str) -> "Anchor":
        try:
            parts = unicodedata.normalize("NFKC", text).split(":")
            collapse, fatality = (float(part.strip(" %")) for part in parts)
        except ValueError:
            collapse = fatality = math.nan
        if not (0 < collapse <= 100 and 0 < fatality <= 100):
            raise GridriskError(
                f"--anchor is '{text}'. Give a collapse rate and its death rate, both in percent "
                "and above 0, as 90:25."
            )
        return cls(collapse, fatality)

    def check(self, notes: Notes) -> None:
        """Warn of an anchor that looks like fractions, or like one in the wrong order."""
        read = (
            f"The anchor is read as {self.fatality_pct:g} % dead where {self.collapse_pct:g} % of "
            "the buildings collapse."
        )
        if self.collapse_pct <= 1:
            notes.warn(f"{read} If you meant fractions, give percentages, as 90:25.")
        elif self.fatality_pct > self.collapse_pct:
            notes.warn(f"{read} That is more than were in them: is the order swapped?")

    def f100(self, n: float) -> float:
        return self.fatality_pct / (self.collapse_pct / 100) ** n


def powers(collapse_pct: np.ndarray) -> np.ndarray:
    """The death rate for F100 = 1 % at each tabulated n, along a new last axis."""
    return (collapse_pct[..., None] / 100) ** np.exp(LOG_N) / 100


@dataclass(frozen=True)
class ZoneDeaths:
    """Zones' reported `deaths`, and `unit_deaths` by (zone, tabulated n) for F100 = 1 %."""

    deaths: np.ndarray
    population: np.ndarray
    unit_deaths: np.ndarray
    blocks: np.ndarray


@dataclass(frozen=True)
class Inversion:
    n: float
    f100: float
    deaths: np.ndarray
    intervals: dict[str, list[float]]


def invert(
    tolls: ZoneDeaths, anchor: Anchor | None, residual: Residual, bootstrap: Bootstrap
) -> Inversion:
    """Least squares on the zones' deaths, or on their death rates as in eq. 12."""
    notes, free = bootstrap.notes, 1 if anchor else 2
    _check(tolls, free, notes)
    if anchor:
        anchor.check(notes)
    scale = 1 / tolls.population if residual == "rates" else np.ones(len(tolls.deaths))
    reported = scale * tolls.deaths
    log_unit = CubicSpline(LOG_N, np.log(np.maximum(tolls.unit_deaths, 1e-150)), axis=1)

    def solved(x: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """F100, in which the tolls are linear, and the scaled tolls for F100 = 1."""
        unit = scale * np.exp(log_unit(x[0]))
        if anchor:
            return anchor.f100(math.exp(x[0])), unit
        return float((weights * unit) @ reported / ((weights * unit) @ unit + 1e-300)), unit

    def residuals(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        f100, unit = solved(x, weights)
        return np.sqrt(weights) * (reported - f100 * unit)

    problem = Problem("the fatality function", residuals, LOG_N[:1], LOG_N[-1:], tolls.blocks)
    x = simplex(problem, LOG_N[:, None])
    n, (f100, unit) = math.exp(x[0]), solved(x, problem.ones)
    deaths = f100 * unit / scale

    slope = log_unit(x[0], 1) - (n * math.log(anchor.collapse_pct / 100) if anchor else 0)
    jacobian = (f100 * unit * np.array([slope, problem.ones])[:free]).T
    errors = propagated(jacobian, scale * np.sqrt((TOLL_ERROR * deaths) ** 2 + deaths))
    _judge(n, f100, errors, bool(problem.at_limit(x)[0]), notes)
    if (share := np.abs(deaths - tolls.deaths).sum() / tolls.deaths.sum()) > POOR_SHARE:
        notes.warn(
            f"The fit is poor: the zones' errors add up to {share:.0%} of the deaths. Check the "
            "shaking and the collapse curve, which the fit takes as true."
        )

    def statistics(x: np.ndarray, weights: np.ndarray) -> dict[str, float]:
        return {"n": math.exp(x[0]), "f100": min(solved(x, weights)[0], 100)}

    return Inversion(n, f100, deaths, bootstrap.refit(problem, x, statistics) or {})


def _check(tolls: ZoneDeaths, free: int, notes: Notes) -> None:
    hit = tolls.unit_deaths[:, 0] > 0
    if not tolls.deaths.any():
        raise GridriskError("No zone has any deaths, so there is nothing to fit.")
    if not tolls.deaths[hit].any():
        raise GridriskError(
            "No building collapses in any zone that has deaths. Check the earthquake, the "
            "attenuation law and the zones' CRS."
        )
    if hit.sum() < free:
        raise GridriskError(
            "One zone cannot fix both n and F100. Add zones with collapse, or an anchor such as "
            "--anchor 90:25."
        )
    if hit.sum() == free:
        notes.warn(
            f"{free} zone(s) fix {free} parameter(s) with none to spare, so nothing checks the "
            "result, and any error in the inputs goes straight into it."
        )
    if unexplained := tolls.deaths[~hit].sum():
        notes.warn(
            f"{unexplained:,.0f} deaths are in zones where no building collapses. No fatality "
            "function can explain them."
        )


def _judge(n: float, f100: float, errors: np.ndarray, at_limit: bool, notes: Notes) -> None:
    """`errors` are those of ln n and, without an anchor, ln F100."""
    cure = "Add zones of quite different shaking" + (
        ", or an anchor such as --anchor 90:25." if len(errors) > 1 else ", or change the anchor."
    )
    if errors.max() > MEANINGLESS:
        raise GridriskError(f"These tolls cannot fix n and F100: many pairs fit as well. {cure}")
    if at_limit or f100 > 100:
        found = f"n runs to its limit, {n:.2g}" if at_limit else f"F100 would be {f100:,.0f} %"
        raise GridriskError(
            f"No fatality function fits these tolls: {found}. Check the population, the shaking "
            "and the collapse curve" + (", and the anchor." if len(errors) == 1 else ".")
        )
    if errors.max() > VAGUE:
        notes.warn(
            f"The tolls fix {'F100' if errors.argmax() else 'n'} poorly: errors of "
            f"{TOLL_ERROR:.0%} in them would change it {math.exp(errors.max()):.1f}-fold. {cure}"
        )
