"""The fatality function of Shiono 1995 (eqs. 10 to 12), fitted to death tolls by zone.

The death rate is F100 × (collapse rate)^n, where F100 is the death rate at total collapse.
"""

import math
import unicodedata
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.interpolate import CubicSpline

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.fit.solve import Bootstrap, Intervals, Problem, propagated, simplex

Residual = Literal["deaths", "rates"]

# Each zone's deaths are tabulated at these values of ln n, so the search never revisits the grid.
LOG_N = np.linspace(math.log(0.2), math.log(8), 97)
# Assumed: a reported toll has this relative error, in addition to its Poisson scatter.
TOLL_ERROR = 0.1
# A standard error of ln n or ln F100 above the first is warned of, and above the second refused.
VAGUE, MEANINGLESS = math.log(1.5), math.log(20)
POOR_SHARE = 0.3


@dataclass(frozen=True)
class Anchor:
    """A known point of the fatality function. Eq. 11 has 25 % dead at 90 % collapse."""

    collapse_pct: float
    fatality_pct: float

    @classmethod
    def parse(cls, text: str) -> "Anchor":
        """Read an anchor that is written as "90:25"."""
        try:
            parts = unicodedata.normalize("NFKC", text).split(":")
            collapse, fatality = (float(part.strip(" %")) for part in parts)
        except ValueError:
            collapse = fatality = math.nan
        if not (0 < collapse <= 100 and 0 < fatality <= 100):
            raise GridriskError(
                f"{option('anchor')} is '{text}'. Give a collapse rate and its death rate, both in "
                "percent and above 0, as 90:25."
            )
        return cls(collapse, fatality)

    def check(self, notes: Notes) -> None:
        """Warn of an anchor that looks like fractions, or like one in the wrong order."""
        read = Note("fit.anchor", **vars(self))
        if self.collapse_pct <= 1:
            notes.warn("fit.anchor_in_fractions", read=read)
        elif self.fatality_pct > self.collapse_pct:
            notes.warn("fit.anchor_swapped", read=read)

    def f100(self, n: float) -> float:
        """Return the F100 that puts a function of exponent `n` through the anchor."""
        return self.fatality_pct / (self.collapse_pct / 100) ** n


def powers(collapse_pct: np.ndarray) -> np.ndarray:
    """Return the death rate for F100 = 1 % at each tabulated n, along a new last axis."""
    return (collapse_pct[..., None] / 100) ** np.exp(LOG_N) / 100


@dataclass(frozen=True)
class ZoneDeaths:
    """The reported deaths and the population of each zone.

    `unit_deaths` holds the deaths that F100 = 1 % would give, by zone and by tabulated n. `blocks`
    groups the zones for the bootstrap.
    """

    deaths: np.ndarray
    population: np.ndarray
    unit_deaths: np.ndarray
    blocks: np.ndarray


@dataclass(frozen=True)
class Inversion:
    """The fitted n and F100 (in percent), and the deaths that they give in each zone."""

    n: float
    f100: float
    deaths: np.ndarray
    intervals: Intervals


def invert(
    tolls: ZoneDeaths, anchor: Anchor | None, residual: Residual, bootstrap: Bootstrap
) -> Inversion:
    """Fit n and F100 by least squares on the zones' deaths, or on their death rates (eq. 12)."""
    notes, free = bootstrap.notes, 1 if anchor else 2
    _check(tolls, free, notes)
    if anchor:
        anchor.check(notes)
    scale = 1 / tolls.population if residual == "rates" else np.ones(len(tolls.deaths))
    reported = scale * tolls.deaths
    log_unit = CubicSpline(LOG_N, np.log(np.maximum(tolls.unit_deaths, 1e-150)), axis=1)

    def solved(x: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Solve for F100, in which deaths are linear. Also return the deaths for F100 = 1."""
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
        notes.warn("fit.poor_tolls", share=share)

    def statistics(x: np.ndarray, weights: np.ndarray) -> dict[str, float]:
        return {"n": math.exp(x[0]), "f100": min(solved(x, weights)[0], 100)}

    return Inversion(n, f100, deaths, bootstrap.refit(problem, x, statistics))


def _check(tolls: ZoneDeaths, free: int, notes: Notes) -> None:
    """Refuse, or warn of, tolls that are too few to fix `free` parameters."""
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
            f"{option('anchor', '90:25')}."
        )
    if hit.sum() == free:
        notes.warn("fit.no_zone_to_spare", count=free)
    if unexplained := tolls.deaths[~hit].sum():
        notes.warn("fit.unexplained_deaths", deaths=unexplained)


def _judge(n: float, f100: float, errors: np.ndarray, at_limit: bool, notes: Notes) -> None:
    """Refuse, or warn of, a result that is impossible or poorly constrained.

    `errors` holds the standard error of ln n and, if there is no anchor, that of ln F100.
    """
    cure = Note("fit.add_anchor") if len(errors) > 1 else Note("fit.change_anchor")
    if errors.max() > MEANINGLESS:
        raise GridriskError(f"These tolls cannot fix n and F100: many pairs fit as well. {cure}")
    if at_limit or f100 > 100:
        found = f"n runs to its limit, {n:.2g}" if at_limit else f"F100 would be {f100:,.0f} %"
        raise GridriskError(
            f"No fatality function fits these tolls: {found}. Check the population, the shaking "
            "and the collapse curve" + (", and the anchor." if len(errors) == 1 else ".")
        )
    if errors.max() > VAGUE:
        name, factor = "F100" if errors.argmax() else "n", math.exp(errors.max())
        notes.warn("fit.vague_tolls", name=name, error=TOLL_ERROR, factor=factor, cure=cure)
