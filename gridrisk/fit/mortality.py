"""Death rates by intensity over many earthquakes, as Xia et al. 2022 analyse them.

Each function takes a frame of `event`, `earthquake`, `magnitude`, `intensity`, `rate`, `deaths` and
`year`, a row for each intensity of each event. The last two may be unknown. Two events can be parts
of one earthquake.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from gridrisk.core.errors import GridriskError
from gridrisk.fit.solve import Bootstrap, Problem, correlation, numbered, rms, simplex

LEAST_RATES = 5
LEAST_FOR_TEST = 4
# The magnitude's effect is fitted only where the events differ by this much.
LEAST_MAGNITUDE_SPAN = 0.5
POWER_LIMITS = np.array([[0.5, -10.0], [30.0, 10.0]])

Facts = dict[str, Any]


def anderson_darling(values: np.ndarray) -> tuple[float, float]:
    """A² against a normal of unknown mean and spread, and its p by D'Agostino and Stephens."""
    count = len(values)
    z = (np.sort(values) - values.mean()) / values.std(ddof=1)
    logs = special.log_ndtr(z) + special.log_ndtr(-z[::-1])
    a2 = float(-count - np.arange(1, 2 * count, 2) @ logs / count)
    a = min(a2 * (1 + 0.75 / count + 2.25 / count**2), 13)  # the last formula ends there
    if a < 0.2:
        return a2, 1 - math.exp(-13.436 + 101.14 * a - 223.73 * a * a)
    if a < 0.34:
        return a2, 1 - math.exp(-8.318 + 42.796 * a - 59.938 * a * a)
    if a < 0.6:
        return a2, math.exp(0.9177 - 4.279 * a - 1.38 * a * a)
    return a2, math.exp(1.2937 - 5.709 * a + 0.0186 * a * a)


def spread(sample: Any) -> Facts:
    """Count, mean, sample standard deviation and test of normality; None where too few."""
    values = np.asarray(sample, float)
    count = len(values)
    tested = count >= LEAST_FOR_TEST and np.ptp(values) > 1e-9 * np.abs(values).max()
    ad, p = anderson_darling(values) if tested else (None, None)
    return {
        "count": count,
        "mean": float(values.mean()) if count else None,
        "sd": float(values.std(ddof=1)) if count > 1 else None,
        "ad": ad,
        "p": p,
    }


def _classes(rows: pd.DataFrame) -> pd.Series:
    return np.floor(rows["intensity"] + 0.5).astype(int)


def by_intensity(rows: pd.DataFrame) -> list[Facts]:
    """Table 3: the rates above zero in each class, and the mean with the zeros."""
    return [
        {
            "intensity": int(level),
            **spread(rates[rates > 0]),
            "zeros": int((rates == 0).sum()),
            "mean_with_zeros": float(rates.mean()),
        }
        for level, rates in rows["rate"].groupby(_classes(rows))
    ]


def ratios(rows: pd.DataFrame) -> list[Facts]:
    """Each class over the one below: of their means (Table 4), and event by event (Table 5)."""
    rows = rows[rows["rate"] > 0].assign(level=_classes)
    means = rows.groupby("level")["rate"].mean()
    events = rows.pivot_table("rate", "event", "level")
    return [
        {
            "intensity": int(level),
            "of_means": float(means[level + 1] / means[level]),
            "by_event": spread((events[level + 1] / events[level]).dropna()),
        }
        for level in means.index
        if level + 1 in means.index
    ]


def correlations(rows: pd.DataFrame) -> list[Facts]:
    """Table 6: Pearson's r with its two-sided p, over the rates above zero."""
    rows, found = rows[rows["rate"] > 0], []
    names = ["rate", "intensity", "magnitude", "year"]
    for index, one in enumerate(names):
        for other in names[index + 1 :]:
            pairs = rows[[one, other]].dropna().to_numpy(float)
            if len(pairs) > 2 and (r := correlation(*pairs.T)) is not None:
                p = float(special.betainc(len(pairs) / 2 - 1, 0.5, max(1 - r * r, 0)))
                found.append({"of": one, "with": other, "count": len(pairs), "r": r, "p": p})
    return found


def agreement(observed: np.ndarray, fitted: np.ndarray) -> Facts:
    left = observed - fitted
    return {
        "count": len(observed),
        "r2": float(1 - np.mean(left**2) / observed.var()) if np.ptp(observed) else None,
        "r": correlation(observed, fitted),
        "rmse": rms(left),
    }


def deaths_by_magnitude(rows: pd.DataFrame) -> Facts | None:
    """Eq. 1, c0 + c1 M + c2 M², fitted to the tolls and to their logarithms."""
    events = rows.drop_duplicates("event").query("deaths > 0")
    magnitude, deaths = events[["magnitude", "deaths"]].to_numpy(float).T
    if len(np.unique(magnitude)) < 4:
        return None
    found = {}
    for name, values in (("deaths", deaths), ("log_deaths", np.log10(deaths))):
        terms = np.polynomial.polynomial.polyfit(magnitude, values, 2)
        fitted = np.polynomial.polynomial.polyval(magnitude, terms)
        found[name] = dict(zip(("c0", "c1", "c2"), terms.tolist(), strict=True))
        found[name] |= agreement(values, fitted)
    return found


def check(rows: pd.DataFrame) -> None:
    deadly = rows[rows["rate"] > 0]
    if len(deadly) < LEAST_RATES:
        raise GridriskError(
            f"Too few points: {len(deadly)} rates are above zero, and a fit needs at least "
            f"{LEAST_RATES}. Add --append to join them to the 60 events of Xia et al."
        )
    if deadly["intensity"].nunique() < 2:
        raise GridriskError(
            f"All the deaths are at a single intensity, {deadly['intensity'].iloc[0]:g}, which "
            "cannot show how the rate grows. Add other intensities, or --append."
        )


def _columns(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Intensity, magnitude, rate, and blocks: an earthquake's rates err together."""
    intensity, magnitude, rate = rows[["intensity", "magnitude", "rate"]].to_numpy(float).T
    return intensity, magnitude, rate, numbered(rows["earthquake"].to_numpy(str))


def fixes_magnitude(rows: pd.DataFrame) -> bool:
    """Whether magnitude varies enough, apart from intensity, for its effect to be seen."""
    intensity, magnitude, _, _ = _columns(rows[rows["rate"] > 0])
    line = np.polynomial.Polynomial.fit(intensity, magnitude, 1)
    return bool(np.ptp(magnitude - line(intensity)) >= LEAST_MAGNITUDE_SPAN)


def log_linear(rows: pd.DataFrame, bootstrap: Bootstrap) -> Facts:
    """log rate = a + b I + c M by least squares. Zeros have no logarithm, and are left out."""
    intensity, magnitude, rate, blocks = _columns(rows[rows["rate"] > 0])
    design = np.array([np.ones(len(rate)), intensity, magnitude * fixes_magnitude(rows)]).T

    def terms(weights: np.ndarray) -> dict[str, float]:
        root = np.sqrt(weights)
        found = np.linalg.lstsq(design * root[:, None], np.log10(rate) * root)[0]
        return dict(zip("abc", found.round(12).tolist(), strict=True))

    values = terms(np.ones(len(rate)))
    if values["b"] < 0.01:
        raise GridriskError(
            "The death rate does not rise with intensity in these data, so no function can be "
            "fitted. Check the columns."
        )
    return {
        **values,
        **agreement(np.log10(rate), design @ list(values.values())),
        "intervals": bootstrap.resample("the log-linear fit", blocks, terms) or {},
    }


def power(rows: pd.DataFrame, bootstrap: Bootstrap) -> Facts:
    """Eq. 2, offset + factor I^intensity_power M^magnitude_power, by least squares on all rates."""
    intensity, magnitude, rate, blocks = _columns(rows)
    free = 1 + fixes_magnitude(rows)
    # Over their largest values, so that high powers stay in range.
    tops = np.array([intensity.max(), magnitude.max()])[:free]
    logs = np.log(np.array([intensity, magnitude])[:free].T / tops)

    def solved(x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        root = np.sqrt(weights)
        design = np.array([root, root * np.exp(logs @ x)]).T
        terms = np.linalg.lstsq(design, rate * root)[0]
        return terms, rate * root - design @ terms

    def named(x: np.ndarray, weights: np.ndarray) -> dict[str, float]:
        offset, factor = solved(x, weights)[0].tolist()
        return {
            "offset": offset,
            "factor": factor / float(np.prod(tops**x)),
            "intensity_power": float(x[0]),
            "magnitude_power": float(x[1:].sum()),
        }

    low, high = POWER_LIMITS[:, :free]
    problem = Problem("eq. 2", lambda x, weights: solved(x, weights)[1], low, high, blocks)
    x = simplex(problem, [[start, 0][:free] for start in (2, 5, 10, 20)])
    values = named(x, problem.ones)
    spare = len(rate) - free - 2 if len(np.unique(intensity)) > 2 else 0
    if spare < 1 or values["factor"] <= 0 or problem.at_limit(x).any():
        raise GridriskError("The data cannot fix the coefficients of Xia et al.'s eq. 2.")
    return {
        **values,
        **agreement(rate, rate - problem.residuals(x, problem.ones)),
        "intervals": bootstrap.refit(problem, x, named) or {},
    }
