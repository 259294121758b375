"""Fragility curves for collapse, fitted to surveyed collapse rates.

There are two families: the power curve of Shiono 1995 (eqs. 8 and 9), and the damage-score curve of
Shiono, Krimgold and Ohta 1991, whose parameters are Im and Iu.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.fit.solve import Bootstrap, Intervals, Problem, correlation, propagated, rms, simplex
from gridrisk.loss.fragility import damage_score, power_pct, score_pct

LEAST_POINTS = 4
# Assumed: surveyed rates err by at least this many percentage points, however well a curve fits.
LEAST_ERROR_PCT = 1.0
POOR_CORRELATION = 0.8


@dataclass(frozen=True)
class Family:
    """A family of fragility curves, whose first two parameters are intensities.

    The search varies the first intensity and the gap to the second, which keeps the two in order,
    and `low` and `high` limit that vector. A parameter whose standard error exceeds its entry in
    `vague` is reported as not fixed by the data.
    """

    what: str
    names: tuple[str, ...]
    percent: Callable[..., np.ndarray]
    low: tuple[float, ...]
    high: tuple[float, ...]
    vague: tuple[float, ...]

    def named(self, x: np.ndarray) -> dict[str, float]:
        """Convert the search's vector to the curve's parameters, by name."""
        return dict(zip(self.names, map(float, (x[0], x[0] + x[1], *x[2:])), strict=True))


POWER = Family(
    "the collapse curve", ("i0", "i100", "n"), power_pct, (0, 0.3, 0.2), (12, 20, 12), (2, 1, 2)
)


def by_score(sd: float) -> Family:
    """Return the 1991 paper's family, for a standard deviation `sd` of the damage score."""

    def percent(intensity: np.ndarray, im: float, iu: float) -> np.ndarray:
        return score_pct(damage_score(intensity, im, iu), sd)

    return Family("Im and Iu", ("im", "iu"), percent, (1, 0.1), (18, 10), (1, 1))


@dataclass(frozen=True)
class CollapseFit:
    """A fitted fragility curve, with `doubts` to be given as warnings if it is used."""

    family: Family
    values: dict[str, float]
    correlation: float | None
    rms_pct: float
    intervals: Intervals
    doubts: list[Note]

    def __call__(self, intensity: np.ndarray) -> np.ndarray:
        return self.family.percent(intensity, **self.values)


def _check(intensity: np.ndarray, collapse_pct: np.ndarray, family: Family) -> None:
    """Refuse data that cannot fix a curve of the family."""
    if len(intensity) < LEAST_POINTS:
        raise GridriskError(
            f"Too few points: there are {len(intensity)}, and a collapse curve needs at least "
            f"{LEAST_POINTS}."
        )
    if np.ptp(intensity) == 0:
        raise GridriskError(
            f"All the rows have a single intensity, {intensity[0]:g}, which cannot fix a curve."
        )
    partial = np.unique(intensity[(collapse_pct > 0) & (collapse_pct < 100)])
    if len(partial) < len(family.names):
        raise GridriskError(
            f"The data cannot fix {', '.join(family.names)}: that needs {len(family.names)} "
            f"intensities at which some buildings collapsed and some stood, and there are "
            f"{len(partial)}."
        )
    if (correlation(intensity, collapse_pct) or 0) <= 0:
        raise GridriskError(
            "Collapse does not rise with intensity in these data, so no curve can be fitted. "
            "Check the two columns."
        )


def fit_curve(
    intensity: np.ndarray, collapse_pct: np.ndarray, family: Family, bootstrap: Bootstrap
) -> CollapseFit:
    """Fit a curve by least squares on the collapse rates (Shiono 1995, eq. 9)."""
    _check(intensity, collapse_pct, family)

    def residuals(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.sqrt(weights) * (collapse_pct - family.percent(intensity, **family.named(x)))

    low, high = np.array(family.low, float), np.array(family.high, float)
    problem = Problem(family.what, residuals, low, high, np.arange(len(intensity)))
    # The curve has corners, and so several minima: search from the best points of a grid.
    grid = map(np.array, itertools.product(*np.linspace(low, high, 13)[1:-1].T))
    starts = sorted(grid, key=problem.misfit)[:6]
    x = min((simplex(problem, [start]) for start in starts), key=problem.misfit)

    left = residuals(x, problem.ones)
    error = max(np.sqrt(problem.misfit(x) / (len(left) - len(x))), LEAST_ERROR_PCT)
    jacobian = problem.jacobian(x)
    jacobian[:, 0] -= jacobian[:, 1]  # from (first, span) to the two intensities
    errors = propagated(jacobian, error * problem.ones)
    loose = np.array(family.names)[(errors > family.vague) | problem.at_limit(x)]
    r, doubts = correlation(collapse_pct, collapse_pct - left), []
    if loose.size:
        names, levels = " or ".join(loose), {"low": intensity.min(), "high": intensity.max()}
        doubts.append(Note("fit.loose_curve", names=names, **levels))
    elif collapse_pct.max() < 50:
        doubts.append(Note("fit.little_collapse", most=collapse_pct.max(), name=family.names[1]))
    if (r or 0) < POOR_CORRELATION:
        doubts.append(Note("fit.poor_curve", explained=(r or 0) ** 2))
    intervals = bootstrap.refit(problem, x, lambda x, _: family.named(x))
    return CollapseFit(family, family.named(x), r, rms(left), intervals, doubts)
