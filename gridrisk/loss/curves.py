"""Field types and interpolation for the loss curves of a city, which are in data/city.toml."""

from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from gridrisk.core.models.model import Provenance, Record

Percent = Annotated[float, Field(ge=0, le=100)]
NotNegative = Annotated[float, Field(ge=0)]


def rising(values: tuple[float, ...]) -> tuple[float, ...]:
    """Return the values, or refuse them if they do not rise strictly."""
    if any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError("each value must be above the one before it")
    return values


def _in_order(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    rising(tuple(x for x, _ in points))
    return points


Points = Annotated[
    tuple[tuple[NotNegative, Percent], ...], Field(min_length=2), AfterValidator(_in_order)
]


def through(points: Points, x: np.ndarray) -> np.ndarray:
    """Interpolate linearly between points, and hold the end values beyond them. NaN stays NaN."""
    return np.interp(x, *np.transpose(points))


class Sourced(Record):
    """Coefficients that say where they come from."""

    provenance: Provenance
    source: str
