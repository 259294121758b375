"""Death rates by intensity over many earthquakes, analysed as Xia et al. 2022 do.

The functions take a frame with one row for each intensity of each event. Its columns are `event`,
`earthquake`, `magnitude`, `intensity`, `rate`, `deaths` and `year`, of which the last two may be
unknown. Two events can be parts of one earthquake. Numbers of tables and equations are the paper's.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from gridrisk import data
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.fit.solve import Bootstrap, Problem, correlation, numbered, rms, simplex

LEAST_RATES = 5
LEAST_FOR_TEST = 4
# The effect of magnitude is fitted only if the magnitudes differ by at least this much.
LEAST_MAGNITUDE_SPAN = 0.5
POWER_LIMITS = np.array([[0.5, -10.0], [30.0, 10.0]])
POWER_TERMS = ("offset", "factor", "intensity_power", "magnitude_power")
# Rows 55 and 56 of Xia et al.'s Table 1 are both the Wenchuan earthquake.
SAME_EARTHQUAKE = {56: 55}

Facts = dict[str, Any]


def xia_table() -> pd.DataFrame:
    """Load Table 1 as the frame that this module takes. An empty cell is unknown, not zero."""
    wide = pd.read_csv(data.FOLDER / "xia_2022_table1.csv", comment="#", encoding="utf-8")
    wide["event"] = "Xia " + wide["row"].astype(str)
    wide["earthquake"] = "Xia " + wide["row"].replace(SAME_EARTHQUAKE).astype(str)
    wide["year"] = wide["date"].str[:4].astype(float)
    keys = ["event", "earthquake", "magnitude", "deaths", "year"]
    rates = wide.set_index(keys).filter(regex=r"^\d+$").rename(columns=float)
    return rates.rename_axis(columns="intensity").stack().dropna().rename("rate").reset_index()


def times_xia(csis: np.ndarray, rates: np.ndarray) -> float:
    """Return the median ratio of the rates above zero to Xia's means at the same intensities."""
    paper = data.load("models/fatality/xia-2022-means")
    classes = paper["first"] + np.arange(len(paper["rates"]))
    ratios = (rates / np.exp(np.interp(csis, classes, np.log(paper["rates"]))))[rates > 0]
    return float(np.median(ratios)) if ratios.size else 0.0


def anderson_darling(values: np.ndarray) -> tuple[float, float]:
    """Test for normality, with the mean and variance unknown.

    The result is the Anderson–Darling statistic A², and its p-value by the formulas of D'Agostino
    and Stephens.
    """
    count = len(values)
    z = (np.sort(values) - values.mean()) / values.std(ddof=1)
    logs = special.log_ndtr(z) + special.log_ndtr(-z[::-1])
    a2 = float(-count - np.arange(1, 2 * count, 2) @ logs / count)
    a = min(a2 * (1 + 0.75 / count + 2.25 / count**2), 13)  # the last formula holds up to 13
    if a < 0.2:
        return a2, 1 - math.exp(-13.436 + 101.14 * a - 223.73 * a * a)
    if a < 0.34:
        return a2, 1 - math.exp(-8.318 + 42.796 * a - 59.938 * a * a)
    if a < 0.6:
        return a2, math.exp(0.9177 - 4.279 * a - 1.38 * a * a)
    return a2, math.exp(1.2937 - 5.709 * a + 0.0186 * a * a)


def spread(sample: Any) -> Facts:
    """Return the count, mean, standard deviation and normality test of a sample.

    A statistic is None if the sample is too small for it.
    """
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
    """Describe the non-zero rates of each intensity class (Table 3), and the mean with zeros."""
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
    """Compare neighbouring classes, by their mean rates (Table 4) and by event (Table 5)."""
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
    """Return Pearson's r and its two-sided p-value over the rates above zero (Table 6)."""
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
    """Return the goodness of a fit: R², the correlation and the root-mean-square error."""
    left = observed - fitted
    return {
        "count": len(observed),
        "r2": float(1 - np.mean(left**2) / observed.var()) if np.ptp(observed) else None,
        "r": correlation(observed, fitted),
        "rmse": rms(left),
    }


def deaths_by_magnitude(rows: pd.DataFrame) -> Facts | None:
    """Fit eq. 1, c0 + c1 M + c2 M², to the death tolls and to their logarithms."""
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
    """Refuse rates that are too few, or all at one intensity."""
    deadly = rows[rows["rate"] > 0]
    if len(deadly) < LEAST_RATES:
        raise GridriskError(
            f"Too few points: {len(deadly)} rates are above zero, and a fit needs at least "
            f"{LEAST_RATES}. Add {option('append')} to join them to the 60 events of Xia et al."
        )
    if deadly["intensity"].nunique() < 2:
        raise GridriskError(
            f"All the deaths are at a single intensity, {deadly['intensity'].iloc[0]:g}, which "
            f"cannot show how the rate grows. Add other intensities, or {option('append')}."
        )


def _columns(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return intensity, magnitude, rate and the bootstrap blocks, which are whole earthquakes."""
    intensity, magnitude, rate = rows[["intensity", "magnitude", "rate"]].to_numpy(float).T
    return intensity, magnitude, rate, numbered(rows["earthquake"].to_numpy(str))


def fixes_magnitude(rows: pd.DataFrame) -> bool:
    """Tell whether magnitude varies enough, independently of intensity, to fit its effect."""
    intensity, magnitude, _, _ = _columns(rows[rows["rate"] > 0])
    line = np.polynomial.Polynomial.fit(intensity, magnitude, 1)
    return bool(np.ptp(magnitude - line(intensity)) >= LEAST_MAGNITUDE_SPAN)


def log_linear(rows: pd.DataFrame, bootstrap: Bootstrap) -> Facts:
    """Fit log rate = a + b I + c M by least squares. Zeros have no logarithm, and are left out."""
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
        "intervals": bootstrap.resample("the log-linear fit", blocks, terms),
    }


def power(rows: pd.DataFrame, bootstrap: Bootstrap) -> Facts:
    """Fit eq. 2, offset + factor I^intensity_power M^magnitude_power, to all the rates."""
    intensity, magnitude, rate, blocks = _columns(rows)
    free = 1 + fixes_magnitude(rows)
    # Each variable is divided by its largest value, so that high powers stay in range.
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
        "intervals": bootstrap.refit(problem, x, named),
    }


def add_published(facts: Facts) -> None:
    """Add the paper's value, under `published`, beside each statistic that was recomputed."""
    paper = data.load("xia_2022")
    for name, keys in (
        ("by_intensity", ["intensity"]),
        ("ratios", ["intensity"]),
        ("correlations", ["of", "with"]),
    ):
        printed = {tuple(row.pop(key) for key in keys): row for row in paper[name]}
        for row in facts[name]:
            row["published"] = printed.get(tuple(row[key] for key in keys))
    for name in ("ratios_overall", "eq1", "eq2"):
        if facts[name]:
            facts[name]["published"] = paper[name]
    if not facts["eq2"]:
        return
    intensity, magnitude, rate = xia_table()[["intensity", "magnitude", "rate"]].to_numpy().T
    corrected = data.load("models/fatality/xia-2022")
    for name, terms in (("as_printed", paper["eq2"]), ("corrected", corrected)):
        offset, factor, of_intensity, of_magnitude = (terms[key] for key in POWER_TERMS)
        fitted = offset + factor * intensity**of_intensity * magnitude**of_magnitude
        facts["eq2"][name] = {key: terms[key] for key in POWER_TERMS}
        facts["eq2"][name] |= agreement(rate, fitted)


def mean_over_typical(rows: pd.DataFrame, a: float, b: float, c: float) -> float:
    """Return the mean ratio of the observed rates to those of a log-linear fit."""
    return float((rows["rate"] / 10 ** (a + rows[["intensity", "magnitude"]] @ [b, c])).mean())
