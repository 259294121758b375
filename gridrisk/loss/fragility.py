"""Collapse rate from intensity."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from gridrisk.core.errors import GridriskError
from gridrisk.core.model import Model, Positive, Record
from gridrisk.exposure.taxonomy import BuildingType

T = TypeVar("T")

# Shiono, Krimgold and Ohta 1991, Table 1: the states and the damage scores between them.
DAMAGE_STATES = ("undamaged", "slight", "moderate", "heavy", "partial-collapse", "collapse")
STATE_LIMITS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def damage_score(intensity: np.ndarray, im: float, iu: float) -> np.ndarray:
    """The mean damage score, not clipped to 0–1: only so does the 1991 paper's Table 8 follow."""
    return 0.5 + 0.5 * (intensity - im) / (iu - im)


def score_pct(score: np.ndarray, sd: float) -> np.ndarray:
    return 100 * ndtr((score - STATE_LIMITS[-1]) / sd)


def power_pct(intensity: np.ndarray, i0: float, i100: float, n: float) -> np.ndarray:
    return 100 * np.clip((intensity - i0) / (i100 - i0), 0, 1) ** n


class Fragility(Model):
    by_type: ClassVar[bool]

    @abstractmethod
    def collapse_pct(self, intensity: np.ndarray, building: str) -> np.ndarray:
        """Percent of the buildings of a type that collapse, at intensities in the model's scale."""


class Vulnerability(Record):
    """The intensities at which the mean damage score is 0.5 and 1."""

    im: float
    iu: float

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.iu <= self.im:
            raise ValueError("iu must be above im")
        return self


class DamageScore(Fragility):
    """Shiono, Krimgold and Ohta 1991, section 2.3.2."""

    equation = "s = 0.5 + 0.5 (I − im)/(iu − im); collapse = P(Normal(s, sd) > 0.9)"
    by_type = True

    sd: Positive
    types: Annotated[dict[BuildingType, Vulnerability], Field(min_length=1)]

    def score(self, intensity: np.ndarray, building: str) -> np.ndarray:
        curve = of_type(self, self.types, building)
        return damage_score(intensity, curve.im, curve.iu)

    def collapse_pct(self, intensity: np.ndarray, building: str) -> np.ndarray:
        return score_pct(self.score(intensity, building), self.sd)

    def damage_states(self, intensity: np.ndarray, building: str) -> np.ndarray:
        """The fraction of buildings in each of DAMAGE_STATES, along a new last axis."""
        below = ndtr((STATE_LIMITS - self.score(intensity, building)[..., None]) / self.sd)
        return np.diff(below, prepend=0, append=1)


class PowerCollapse(Fragility):
    """Shiono 1995, eq. 8."""

    equation = "collapse = 100 ((I − i0)/(i100 − i0))^n percent, from i0 to i100"
    by_type = False

    i0: float
    i100: float
    n: Positive

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.i100 <= self.i0:
            raise ValueError("i100 must be above i0")
        return self

    def collapse_pct(self, intensity: np.ndarray, building: str) -> np.ndarray:
        return power_pct(intensity, self.i0, self.i100, self.n)


def of_type(model: Model, table: Mapping[Any, T], building: str) -> T:
    """A model's entry for a construction type."""
    if building not in table:
        raise GridriskError(
            f"The model '{model.name}' has no values for the building type '{building}'. "
            f"Add them to its file, or use only: {', '.join(table)}."
        )
    return table[building]


FORMULAS: dict[str, type[Fragility]] = {"damage-score": DamageScore, "power": PowerCollapse}
