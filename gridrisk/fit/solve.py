"""The numerical tools of every fit: the simplex search, the bootstrap and goodness of fit."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes

# A progress callback receives the name of a stage, the steps done and the steps in all.
Progress = Callable[[str, int, int], None]
# The lower and upper confidence limits of each coefficient, by name.
Intervals = dict[str, list[float]]

MAX_EVALUATIONS = 6000
MAX_SAMPLES = 100_000
LEAST_SAMPLES = 40
LEAST_BLOCKS = 8
LEVEL = 0.95


@dataclass(frozen=True)
class Problem:
    """A least-squares problem whose parameters lie between `low` and `high`.

    `residuals(x, weights)` returns the residual of each datum, multiplied by the square root of its
    weight. `blocks` assigns each datum to a group, numbered from 0. The errors within a group are
    correlated, so the bootstrap resamples whole groups. `what` names the fit in messages.
    """

    what: str
    residuals: Callable[[np.ndarray, np.ndarray], np.ndarray]
    low: np.ndarray
    high: np.ndarray
    blocks: np.ndarray

    @property
    def ones(self) -> np.ndarray:
        """Equal weights for all the data."""
        return np.ones(len(self.blocks))

    def misfit(self, x: np.ndarray) -> float:
        """Return the sum of the squared residuals."""
        residuals = self.residuals(x, self.ones)
        return float(residuals @ residuals)

    def at_limit(self, x: np.ndarray) -> np.ndarray:
        """Flag each parameter that lies within 0.1 % of its range from one of its limits."""
        return np.minimum(x - self.low, self.high - x) < 1e-3 * (self.high - self.low)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return np.atleast_2d(optimize.approx_fprime(x, self.residuals, 1e-6, self.ones))


def simplex(problem: Problem, starts: Iterable[Any]) -> np.ndarray:
    """Minimise the misfit by the simplex method of Nelder and Mead, as Shiono 1995 does.

    The search begins at whichever of `starts` has the least misfit.
    """
    low, span = problem.low, problem.high - problem.low

    # A simplex that is clipped at a limit flattens against it; a sine keeps it inside instead.
    def inside(z: np.ndarray) -> np.ndarray:
        return low + span * (1 + np.sin(z)) / 2

    start = min((np.clip(x, low, problem.high) for x in starts), key=problem.misfit)
    z, scale = np.arcsin(2 * (start - low) / span - 1), problem.misfit(start) + 1e-12
    for step in (0.15, 0.02):  # a simplex can stall short of the minimum, so start it afresh once
        found = optimize.minimize(
            lambda z: problem.misfit(inside(z)) / scale,
            z,
            method="Nelder-Mead",
            options={
                "initial_simplex": z + step * np.eye(len(z) + 1, len(z), -1),
                "xatol": 1e-6,
                "fatol": 1e-10,
                "maxfev": MAX_EVALUATIONS,
                "adaptive": len(z) > 3,
            },
        )
        z = found.x
    if not found.success or not np.isfinite(found.fun):
        raise GridriskError(
            f"The fit of {problem.what} did not converge in {MAX_EVALUATIONS:,} steps, so the data "
            "do not fix it. Check them for faulty rows, or fit fewer parameters."
        )
    return inside(z)


@dataclass(frozen=True)
class Bootstrap:
    """A block bootstrap, which gives percentile confidence intervals."""

    samples: int
    seed: int
    notes: Notes
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.samples != 0 and not LEAST_SAMPLES <= self.samples <= MAX_SAMPLES:
            raise GridriskError(
                f"{option('samples')} is {self.samples}. It must be from {LEAST_SAMPLES} to "
                f"{MAX_SAMPLES:,}, or 0 for no intervals."
            )
        if self.seed < 0:
            raise GridriskError(f"{option('seed')} is {self.seed}. It must be 0 or more.")

    def describe(self) -> dict[str, float]:
        return {"samples": self.samples, "seed": self.seed, "level": LEVEL}

    def resample(
        self, what: str, blocks: np.ndarray, statistics: Callable[[np.ndarray], dict[str, float]]
    ) -> Intervals:
        """Return a confidence interval for each value that `statistics(weights)` computes.

        A weight is the number of times that a datum's block was drawn. The result is empty if no
        samples were asked for, or if there are too few blocks.
        """
        count = int(blocks.max()) + 1
        if not self.samples:
            return {}
        if count < LEAST_BLOCKS:
            self.notes.assume("fit.no_interval", what=what, least=LEAST_BLOCKS, count=count)
            return {}
        random, rows = np.random.default_rng(self.seed), []
        for done in range(1, self.samples + 1):
            weights = np.bincount(random.integers(count, size=count), minlength=count)
            rows.append(statistics(weights[blocks].astype(float)))
            if self.progress:
                self.progress(f"Bootstrap of {what}", done, self.samples)
        tails = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
        return {name: np.quantile([row[name] for row in rows], tails).tolist() for name in rows[0]}

    def refit(
        self,
        problem: Problem,
        x: np.ndarray,
        statistics: Callable[[np.ndarray, np.ndarray], dict[str, float]],
    ) -> Intervals:
        """Refit `x` to each replicate, and return the intervals of `statistics(x, weights)`."""
        span = problem.high - problem.low

        # A replicate's minimum is near the fit's own, so a few Gauss–Newton steps reach it.
        def replicate(weights: np.ndarray) -> dict[str, float]:
            found = optimize.least_squares(
                problem.residuals,
                np.clip(x, problem.low, problem.high),
                bounds=(problem.low, problem.high),
                method="dogbox",
                x_scale=span,
                ftol=1e-5,
                gtol=None,
                args=(weights,),
            )
            return statistics(found.x, weights)

        return self.resample(problem.what, problem.blocks, replicate)


def jackknife_covariance(problem: Problem, x: np.ndarray) -> np.ndarray:
    """Estimate the covariance of `x` by leaving out each block in turn, to first order."""
    jacobian, residuals = problem.jacobian(x), problem.residuals(x, problem.ones)
    shifts = np.array(
        [
            np.linalg.lstsq(jacobian[kept], residuals[kept], rcond=1e-6)[0]
            for kept in (problem.blocks != block for block in range(problem.blocks.max() + 1))
        ]
    )
    return (len(shifts) - 1) * np.atleast_2d(np.cov(shifts.T, bias=True))


def propagated(jacobian: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Propagate the standard errors of the residuals to those of the parameters."""
    if np.linalg.matrix_rank(jacobian, rtol=1e-7) < jacobian.shape[1]:
        return np.full(jacobian.shape[1], np.inf)
    return np.linalg.norm(np.linalg.pinv(jacobian) * errors, axis=1)


def numbered(keys: np.ndarray) -> np.ndarray:
    """Number the distinct keys from 0, so that data with the same key form one block."""
    return np.unique(keys, return_inverse=True)[1]


def correlation(observed: np.ndarray, fitted: np.ndarray) -> float | None:
    """Return Pearson's correlation (Shiono 1995, eq. 4), or None if either side is constant."""
    if np.ptp(observed) < 1e-12 or np.ptp(fitted) < 1e-12:
        return None
    return float(np.corrcoef(observed, fitted)[0, 1])


def rms(residuals: np.ndarray) -> float:
    """Return the root mean square."""
    return float(np.sqrt(np.mean(np.square(residuals))))
