"""Fatality rate from collapse rate, or straight from intensity."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from gridrisk.core.model import Model, Positive, Provenance, Record
from gridrisk.exposure.taxonomy import BuildingType
from gridrisk.loss.fragility import of_type

Percent = Annotated[float, Field(ge=0, le=100)]


class LogError(Record):
    """Mean and standard deviation of log10(calculated / reported) over past earthquakes."""

    log10_mean: Annotated[float, Field(ge=-5, le=5)] = 0.0
    log10_sd: Annotated[float, Field(ge=0, le=5)]
    min_deaths: float = 0.0
    provenance: Provenance = "user"
    source: str = "a user's file"

    def range_70(self, deaths: float) -> tuple[float, float]:
        """C / 10^(mean ± sd): Shiono, Krimgold and Ohta 1991, Table 15."""
        centre = deaths / 10**self.log10_mean
        return centre / 10**self.log10_sd, centre * 10**self.log10_sd


class Fatality(Model):
    """A run sets `unvalidated` if the model's error was not measured as the run uses it."""

    uses_magnitude: ClassVar[bool] = False

    error: LogError | None = None
    unvalidated: bool = Field(default=False, exclude=True)

    @property
    def by_type(self) -> bool:
        return False


class FromCollapse(Fatality):
    """Shiono, Krimgold and Ohta 1991, section 2.3.3; Shiono 1995, eq. 10."""

    equation = "fatality rate = f100 (collapse/100)^n percent"

    collapse: str | None = None
    n: Positive
    f100: Percent | dict[BuildingType, Percent]

    @property
    def by_type(self) -> bool:
        return isinstance(self.f100, dict)

    def rate(self, collapse_pct: np.ndarray, building: str) -> np.ndarray:
        """The fraction of a type's occupants who die."""
        f100 = of_type(self, self.f100, building) if isinstance(self.f100, dict) else self.f100
        return f100 / 100 * (collapse_pct / 100) ** self.n


class FromIntensity(Fatality):
    @abstractmethod
    def rate(self, intensity: np.ndarray, magnitude: float) -> np.ndarray:
        """The fraction of people who die, at intensities in the model's scale."""


class IntensityPower(FromIntensity):
    """Xia et al. 2022, eq. 2."""

    equation = "fatality rate = offset + factor I^intensity_power M^magnitude_power, held in 0 to 1"
    uses_magnitude = True

    offset: float
    factor: Positive
    intensity_power: Positive
    magnitude_power: float

    def rate(self, intensity: np.ndarray, magnitude: float) -> np.ndarray:
        power = (
            np.maximum(intensity, 0) ** self.intensity_power
            * max(magnitude, 1) ** self.magnitude_power
        )
        return np.clip(self.offset + self.factor * power, 0, 1)


class LogLinear(FromIntensity):
    """A straight line in the logarithm of the rate, which so cannot be negative."""

    equation = "log fatality rate = a + b I + c M, at most max_rate; 0 below the intensity `lowest`"
    uses_magnitude = True

    a: float
    b: Positive
    c: float
    lowest: float
    max_rate: Annotated[float, Field(gt=0, le=1)]

    def rate(self, intensity: np.ndarray, magnitude: float) -> np.ndarray:
        log_rate = np.minimum(self.a + self.b * intensity + self.c * magnitude, 0)
        return np.where(intensity >= self.lowest, np.minimum(10**log_rate, self.max_rate), 0)


def _class(intensity: np.ndarray) -> np.ndarray:
    return np.floor(intensity + 0.5)


class Classes(FromIntensity):
    """A rate for each whole intensity, as in Xia et al. 2022, Table 3."""

    equation = "fatality rate = rates[round(I) − first]; 0 below the table, its last value above"

    first: int
    rates: Annotated[tuple[Annotated[float, Field(ge=0, le=1)], ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if (np.diff(self.rates) < 0).any():
            raise ValueError("rates must not fall as intensity rises")
        return self

    def rate(self, intensity: np.ndarray, magnitude: float) -> np.ndarray:
        index = np.clip(_class(intensity) - self.first + 1, 0, len(self.rates))
        return np.array([0.0, *self.rates])[index.astype(int)]


class Lognormal(FromIntensity):
    """USGS PAGER's empirical model, applied as PAGER does: by class, and X and up as IX."""

    equation = "fatality rate = Φ(ln(S/theta)/beta), S = round(I) from 5, and at most 9"

    theta: Positive
    beta: Positive

    def rate(self, intensity: np.ndarray, magnitude: float) -> np.ndarray:
        level = _class(intensity)
        return np.where(level >= 5, ndtr(np.log(np.clip(level, 5, 9) / self.theta) / self.beta), 0)


FORMULAS: dict[str, type[Fatality]] = {
    "collapse-power": FromCollapse,
    "intensity-power": IntensityPower,
    "log-linear": LogLinear,
    "classes": Classes,
    "lognormal": Lognormal,
}
