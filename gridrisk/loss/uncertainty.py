"""The uncertainty of an expected toll: its range, the chance of each class of toll, and the alert.

A model's error is either lognormal (`LogError`) or normal after a Box-Cox transform
(`CalibratedError`). Each is a rising function from a standard normal deviate to a toll.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_serializer
from scipy.special import boxcox, ndtr, ndtri

from gridrisk import data
from gridrisk.core.models.model import Positive, Provenance, Record
from gridrisk.loss.fatality import LogError

# USGS PAGER's classes and colours. A toll is whole, so each class starts half a death early.
CLASSES = ("0", "1-99", "100-999", "1000+")
COLOURS = ("green", "yellow", "orange", "red")
LIMITS = np.array([0.5, 99.5, 999.5])

# The expected tolls at which an error distribution is given. Its parameters are interpolated in
# between, and held constant beyond the ends.
KNOTS = np.array([0.01, 1, 100, 10_000])
AtKnots = Field(min_length=len(KNOTS), max_length=len(KNOTS))


class CalibratedError(Record):
    """The error of a toll, which is normal after the Box-Cox transform g(x) = (x^power − 1)/power.

    g(toll) has the mean g(expected) + offset. A power above 0 shortens the upper tail, where a
    lognormal error would kill more people than live there.
    """

    offset: Annotated[tuple[float, ...], AtKnots]
    sd: Annotated[tuple[Positive, ...], AtKnots]
    power: Annotated[float, Field(ge=0.01, le=1)]
    provenance: Provenance = "user"
    source: str = "a user's file"

    def normal(self, expected: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the standard deviation of g(toll)."""
        place = np.log(np.maximum(expected, KNOTS[0]))
        offset, sd = (np.interp(place, np.log(KNOTS), values) for values in (self.offset, self.sd))
        return boxcox(expected, self.power) + offset, sd

    def deviate(self, expected: np.ndarray | float, toll: np.ndarray | float) -> np.ndarray:
        """Return the standard normal deviate at which the toll is `toll`."""
        mean, sd = self.normal(expected)
        return (boxcox(toll, self.power) - mean) / sd


class Widened(CalibratedError):
    """An error distribution whose range is widened to hold that of an `other` error."""

    other: LogError | CalibratedError

    @model_serializer
    def _flat(self) -> dict[str, Any]:
        """In a summary, a lognormal error's keys stand beside those of the distribution."""
        own = {key: value for key, value in self if key != "other"}
        return dict(self.other) | own


ErrorDistribution = LogError | CalibratedError

# The quantiles between which a CalibratedError's 70 % range lies. They lean high, because the
# middle 70 % misses half of the disasters, and nearly all of those by promising too few deaths.
RANGE = (0.25, 0.95)


@cache
def default_spread() -> CalibratedError:
    """Return the cross-validated error of the default model."""
    name = data.load("defaults")["models"]["whole"]
    return CalibratedError(**data.load(f"models/fatality/{name}")["spread"])


def of_regional(own: CalibratedError, unvalidated: bool) -> ErrorDistribution:
    """Return a regional model's error, widened to the default's if it was not measured as used."""
    default = default_spread()
    return Widened(**dict(own), other=default) if unvalidated and own != default else own


def of_lognormal(own: LogError | None, unvalidated: bool) -> ErrorDistribution:
    """Return any other model's error. If it was not measured as used, the default's is added."""
    own = own or LogError(**data.load("defaults")["error"])
    if not unvalidated:
        return own
    source = "the default model's error, as none was measured for these models on such inputs"
    borrowed = dict(default_spread()) | {"provenance": "assumed", "source": source}
    return Widened.model_validate(borrowed | {"other": own})


def toll(error: ErrorDistribution, expected: np.ndarray | float, z: np.ndarray) -> np.ndarray:
    """Return the toll at standard normal deviates `z`. Where nobody is at risk it is 0."""
    if isinstance(error, LogError):
        return expected * 10 ** (error.log10_sd * z - error.log10_mean)
    mean, sd = error.normal(expected)
    base = np.maximum(1 + error.power * (mean + sd * z), 0)
    return np.where(np.asarray(expected) > 0, base ** (1 / error.power), 0)


def sampled_range(
    error: ErrorDistribution, expected: float, tolls: np.ndarray
) -> tuple[float, float]:
    """Return the 70 % range of sampled tolls, between the same quantiles as `range_70` uses."""
    quantiles = RANGE if isinstance(error, CalibratedError) else (ndtr(-1), ndtr(1))
    return _whole_range(error, expected, *np.quantile(tolls, quantiles))


def range_70(error: ErrorDistribution, expected: float) -> tuple[float, float]:
    """Return the range that holds the true toll with a probability of 70 %."""
    if isinstance(error, LogError):
        return error.range_70(expected)
    return _whole_range(error, expected, *toll(error, expected, ndtri(RANGE)))


def _whole_range(
    error: ErrorDistribution, expected: float, low: float, high: float
) -> tuple[float, float]:
    """Round a range to whole tolls, and widen it to hold the expected toll and any other range."""
    if isinstance(error, Widened):
        other_low, other_high = range_70(error.other, expected)
        low, high = min(low, other_low), max(high, other_high)
    return float(min(round(low), math.floor(expected))), float(max(round(high), expected))


def probabilities(error: ErrorDistribution, expected: float, people: float) -> dict[str, float]:
    """Return the chance of each class of toll, where at most `people` can die."""
    if not expected:
        below = np.ones(len(LIMITS))
    elif isinstance(error, CalibratedError):
        below = ndtr(error.deviate(expected, LIMITS))
    else:
        below = ndtr((np.log10(LIMITS / expected) + error.log10_mean) / max(error.log10_sd, 1e-9))
    below[people < LIMITS] = 1
    return dict(zip(CLASSES, np.diff(below, prepend=0, append=1).tolist(), strict=True))


def frequencies(tolls: np.ndarray) -> dict[str, float]:
    """Return the share of sampled tolls in each class."""
    counts = np.bincount(np.searchsorted(LIMITS, tolls, "right"), minlength=len(CLASSES))
    return dict(zip(CLASSES, (counts / len(tolls)).tolist(), strict=True))


def alert(expected: float) -> str:
    """Return the colour of PAGER's alert for an expected toll."""
    return COLOURS[np.searchsorted(LIMITS, expected, "right")]


def cell_percentiles(samples: np.ndarray, percents: Sequence[float]) -> list[np.ndarray]:
    """Return a map for each percentile of (sample, y, x) values. One NaN makes its cell NaN."""
    # Sorting each cell's own row is several times as fast as np.percentile down the samples.
    values = np.moveaxis(samples, 0, -1).copy()
    values.sort()
    unknown = np.isnan(values[..., -1])
    below, parts = np.divmod(np.array(percents) / 100 * (len(samples) - 1), 1)
    return [
        np.where(unknown, np.nan, values[..., k] + part * (values[..., k + 1] - values[..., k]))
        for k, part in zip(below.astype(int), parts, strict=True)
    ]
