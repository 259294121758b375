"""From an expected toll to the tolls that may turn out: a range, probabilities and an alert.

Both kinds of error are a rising function from a standard normal deviate to a toll.
"""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_serializer
from scipy.special import boxcox, ndtr, ndtri

from gridrisk.core.model import Positive, Provenance, Record
from gridrisk.loss.fatality import LogError

# USGS PAGER's classes and colours. A toll is whole, so each class starts half a death early.
CLASSES = ("0", "1-99", "100-999", "1000+")
COLOURS = ("green", "yellow", "orange", "red")
LIMITS = np.array([0.5, 99.5, 999.5])

# The expected tolls at which a Spread has its values; they are interpolated, and held beyond.
KNOTS = np.array([0.01, 1, 100, 10_000])
AtKnots = Field(min_length=len(KNOTS), max_length=len(KNOTS))


class ErrorDistribution(Record):
    """g(toll) is normal about g(expected) + offset, with g(x) = (x^power − 1)/power.

    A power above 0 shortens the upper tail, where a lognormal would kill more than are there.
    """

    offset: Annotated[tuple[float, ...], AtKnots]
    sd: Annotated[tuple[Positive, ...], AtKnots]
    power: Annotated[float, Field(ge=0.01, le=1)]
    provenance: Provenance = "user"
    source: str = "a user's file"

    def normal(self, expected: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the standard deviation of g(toll)."""
        place = np.log(np.maximum(expected, KNOTS[0]))
        offset, sd = (np.interp(place, np.log(KNOTS), values) for values in (self.offset, self.sd))
        return boxcox(expected, self.power) + offset, sd

    def deviate(self, expected: np.ndarray | float, toll: np.ndarray | float) -> np.ndarray:
        mean, sd = self.normal(expected)
        return (boxcox(toll, self.power) - mean) / sd


class Widened(ErrorDistribution):
    """A Spread whose range also holds that of an `other` error."""

    other: LogError | ErrorDistribution

    @model_serializer
    def _flat(self) -> dict[str, Any]:
        """In a summary, a lognormal error's keys stand beside those of the Spread."""
        own = {key: value for key, value in self if key != "other"}
        return dict(self.other) | own


# The 70 % of a Spread that its range holds. It leans high: the middle 70 % misses half of the
# disasters, and nearly all of those by promising too few deaths.
RANGE = (0.25, 0.95)


def toll(
    error: LogError | ErrorDistribution, expected: np.ndarray | float, z: np.ndarray
) -> np.ndarray:
    """The toll at standard normal deviates `z`. Where nobody is at risk it is 0."""
    if isinstance(error, LogError):
        return expected * 10 ** (error.log10_sd * z - error.log10_mean)
    mean, sd = error.normal(expected)
    base = np.maximum(1 + error.power * (mean + sd * z), 0)
    return np.where(np.asarray(expected) > 0, base ** (1 / error.power), 0)


def range_quantiles(error: LogError | ErrorDistribution) -> tuple[float, float]:
    return RANGE if isinstance(error, ErrorDistribution) else (float(ndtr(-1)), float(ndtr(1)))


def range_70(error: LogError | ErrorDistribution, expected: float) -> tuple[float, float]:
    if isinstance(error, LogError):
        return error.range_70(expected)
    return whole_range(error, expected, *toll(error, expected, ndtri(RANGE)))


def whole_range(
    error: LogError | ErrorDistribution, expected: float, low: float, high: float
) -> tuple[float, float]:
    """A range of whole tolls, widened if need be to hold the expected one and any other range."""
    if isinstance(error, Widened):
        other_low, other_high = range_70(error.other, expected)
        low, high = min(low, other_low), max(high, other_high)
    return float(min(round(low), math.floor(expected))), float(max(round(high), expected))


def probabilities(
    error: LogError | ErrorDistribution, expected: float, people: float
) -> dict[str, float]:
    """The chance of each class of toll, where at most `people` can die."""
    if not expected:
        below = np.ones(len(LIMITS))
    elif isinstance(error, ErrorDistribution):
        below = ndtr(error.deviate(expected, LIMITS))
    else:
        below = ndtr((np.log10(LIMITS / expected) + error.log10_mean) / max(error.log10_sd, 1e-9))
    below[people < LIMITS] = 1
    return dict(zip(CLASSES, np.diff(below, prepend=0, append=1).tolist(), strict=True))


def frequencies(tolls: np.ndarray) -> dict[str, float]:
    counts = np.bincount(np.searchsorted(LIMITS, tolls, "right"), minlength=len(CLASSES))
    return dict(zip(CLASSES, (counts / len(tolls)).tolist(), strict=True))


def alert(expected: float) -> str:
    return COLOURS[np.searchsorted(LIMITS, expected, "right")]
