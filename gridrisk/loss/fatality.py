"""Fatality models: the share of people who die, from the collapse rate or from intensity."""

from abc import abstractmethod
from pathlib import Path
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, model_validator
from scipy.special import ndtr

from gridrisk.core.errors import GridriskError
from gridrisk.core.models.model import Model, Positive, Provenance, Record
from gridrisk.core.models.source import ModelDocument, Origin
from gridrisk.exposure.taxonomy import listing
from gridrisk.loss.curves import Percent


class LogError(Record):
    """A lognormal error: the mean and sd of log10(calculated / reported) in past earthquakes."""

    log10_mean: Annotated[float, Field(ge=-5, le=5)] = 0.0
    log10_sd: Annotated[float, Field(ge=0, le=5)]
    min_deaths: float = 0.0
    provenance: Provenance = "user"
    source: str = "a user's file"

    def range_70(self, deaths: float) -> tuple[float, float]:
        """Return the 70 % range, C / 10^(mean ± sd): Shiono, Krimgold and Ohta 1991, Table 15."""
        centre = deaths / 10**self.log10_mean
        return centre / 10**self.log10_sd, centre * 10**self.log10_sd


class Fatality(Model):
    """A fatality model, which gives the share of people who die.

    Get one from `load_model`. It cannot be changed, and its attributes are the keys of its file,
    such as `name`, `formula`, `scale`, `source` and `valid`. `model_dump()` gives them as a dict,
    which can be edited and then used as a model.

    Examples
    --------
    >>> from gridrisk import loss
    >>> model = loss.load_model("shiono-1991", "fatality")
    >>> isinstance(model, loss.Fatality), model.scale
    (True, 'MSK')
    """

    uses_magnitude: ClassVar[bool] = False

    error: LogError | None = None
    # A run sets this if the error was not measured with the models and inputs of that run.
    unvalidated: bool = Field(default=False, exclude=True)

    @property
    def by_type(self) -> bool:
        """Whether the model has different coefficients for different building types."""
        return False


class FromCollapse(Fatality):
    """Deaths from collapse: Shiono, Krimgold and Ohta 1991, section 2.3.3; Shiono 1995, eq. 10.

    `f100` is the percentage of occupants who die when all the buildings collapse. `collapse` names
    the fragility curves that go with the model.
    """

    equation = "fatality rate = f100 (collapse/100)^n percent"

    collapse: str | None = None
    n: Positive
    f100: Percent | dict[str, Percent]
    _origin: Origin = PrivateAttr(None)

    @model_validator(mode="after")
    def _remember_origin(self, info: ValidationInfo) -> Self:
        if isinstance(info.context, ModelDocument):
            self._origin = info.context.origin
        return self

    @property
    def origin(self) -> Origin:
        """The file or the fit that the model came from, where the models that it names are."""
        return self._origin

    @property
    def lost_its_folder(self) -> bool:
        """Whether a fit wrote the model, and it has since been parted from that fit's others."""
        return self.is_fitted and not isinstance(self._origin, Path)

    @property
    def by_type(self) -> bool:
        return isinstance(self.f100, dict)

    def rate(self, collapse_pct: np.ndarray, building: str) -> np.ndarray:
        """Return the fraction of a type's occupants who die."""
        table = self.f100 if isinstance(self.f100, dict) else {building: self.f100}
        if (f100 := table.get(building)) is None:
            raise GridriskError(
                f"The model '{self.name}' has no values for the building type '{building}'. Give "
                "its f100, the percentage of occupants who die when all such buildings collapse: "
                "beside its im and iu in the fragility file, as in f100 = 15, or under [f100] in a "
                f"fatality file. Or use only: {listing(table)}."
            )
        return f100 / 100 * (collapse_pct / 100) ** self.n


class FromIntensity(Fatality):
    """An empirical vulnerability function, which takes deaths straight from intensity."""

    @abstractmethod
    def rate(self, intensity: np.ndarray, magnitude: float) -> np.ndarray:
        """Return the fraction of people who die, at intensities in the model's scale."""


class IntensityPower(FromIntensity):
    """A power law in intensity and magnitude: Xia et al. 2022, eq. 2."""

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
    """A straight line in the logarithm of the rate, so that the rate cannot be negative."""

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


def _whole_degree(intensity: np.ndarray) -> np.ndarray:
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
        index = np.clip(_whole_degree(intensity) - self.first + 1, 0, len(self.rates))
        return np.array([0.0, *self.rates])[index.astype(int)]


class Lognormal(FromIntensity):
    """USGS PAGER's empirical model. Like PAGER, it rounds intensity and treats X and up as IX."""

    equation = "fatality rate = Φ(ln(S/theta)/beta), S = round(I) from 5, and at most 9"

    theta: Positive
    beta: Positive

    def rate(self, intensity: np.ndarray, magnitude: float) -> np.ndarray:
        level = _whole_degree(intensity)
        return np.where(level >= 5, ndtr(np.log(np.clip(level, 5, 9) / self.theta) / self.beta), 0)


FORMULAS: dict[str, type[Fatality]] = {
    "collapse-power": FromCollapse,
    "intensity-power": IntensityPower,
    "log-linear": LogLinear,
    "classes": Classes,
    "lognormal": Lognormal,
}
