"""Scores that measure how close estimated death tolls come to reported ones."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

LARGE_TOLL = 100


def log_ratio(expected: np.ndarray, reported: np.ndarray) -> np.ndarray:
    """Return log10 of (estimate + 0.5)/(toll + 0.5), which is defined where either is 0."""
    return np.log10((expected + 0.5) / (reported + 0.5))


def scores(
    reported: np.ndarray, expected: np.ndarray, low: np.ndarray, high: np.ndarray
) -> dict[str, dict[str, Any]]:
    """Score the estimates within each class of toll.

    The scores are the fractions of earthquakes that are estimated within a factor of 10, within a
    factor of 3 and within their range, and the median ratio. They are None for an empty class.
    """
    ratio = log_ratio(expected, reported)
    classes = {
        "deaths_100_or_more": reported >= LARGE_TOLL,
        "any_deaths": reported > 0,
        "no_deaths": reported == 0,
        "expected_100_or_more": expected >= LARGE_TOLL,
        "all": reported >= 0,
    }
    hits = {
        "within_tenfold": np.abs(ratio) <= 1,
        "within_threefold": np.abs(ratio) <= np.log10(3),
        "within_range": (low <= reported) & (reported <= high),
    }
    return {
        name: {
            "events": int(members.sum()),
            **{
                key: float(hit[members].mean()) if members.any() else None
                for key, hit in hits.items()
            },
            "median_ratio": float(10 ** np.median(ratio[members])) if members.any() else None,
        }
        for name, members in classes.items()
    }


def log_error(expected: ArrayLike, reported: ArrayLike) -> dict[str, float]:
    """Return the mean and the sample standard deviation of log10(estimate / toll).

    This is the score in section 5 of Shiono, Krimgold and Ohta 1991.
    """
    logs = np.log10(np.divide(expected, reported))
    mean, sd = float(logs.mean()), float(logs.std(ddof=1))
    return {"events": len(logs), "log10_mean": mean, "log10_sd": sd}
