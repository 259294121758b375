"""Fragility curves: the share of buildings that collapse, as a function of intensity."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_serializer, model_validator
from scipy.special import ndtr

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.models.model import Model, Positive, Record
from gridrisk.exposure.taxonomy import TYPES, listing
from gridrisk.loss.curves import Percent

# Shiono, Krimgold and Ohta 1991, Table 1: the damage states, and the scores that divide them.
DAMAGE_STATES = ("undamaged", "slight", "moderate", "heavy", "partial-collapse", "collapse")
STATE_LIMITS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def damage_score(intensity: np.ndarray, im: float, iu: float) -> np.ndarray:
    """Return the mean damage score, which is 0.5 at the intensity `im` and 1 at `iu`.

    It is not clipped to the range 0 to 1, because only then is Table 8 of Shiono, Krimgold and
    Ohta 1991 reproduced.
    """
    return 0.5 + 0.5 * (intensity - im) / (iu - im)


def score_pct(score: np.ndarray, sd: float) -> np.ndarray:
    """Return the percentage of buildings that collapse, given their mean damage score."""
    return 100 * ndtr((score - STATE_LIMITS[-1]) / sd)


def power_pct(intensity: np.ndarray, i0: float, i100: float, n: float) -> np.ndarray:
    """Return the percentage of buildings that collapse by eq. 8 of Shiono 1995."""
    return 100 * np.clip((intensity - i0) / (i100 - i0), 0, 1) ** n


class UnknownType(GridriskError):
    """A fragility model has no curve for a building class. `building` is the name of the class."""

    building = ""


class Fragility(Model):
    """A fragility model, which gives the collapse rate of buildings from seismic intensity.

    Get one from `load_model`. It cannot be changed, and its attributes are the keys of its file,
    such as `name`, `formula`, `scale`, `source` and `valid`. `model_dump()` gives them as a dict,
    which can be edited and then used as a model.

    Examples
    --------
    >>> from gridrisk import loss
    >>> model = loss.load_model("shiono-1991", "collapse")
    >>> isinstance(model, loss.Fragility), model.formula
    (True, 'damage-score')
    """

    by_type: ClassVar[bool]

    @abstractmethod
    def collapse_pct(self, intensity: np.ndarray, building: str) -> np.ndarray:
        """Return the percentage of a type that collapses, at intensities in the model's scale."""


class BuildingClass(Record):
    """The vulnerability of one class of buildings.

    The mean damage score is 0.5 at the intensity `im` and 1 at `iu`. A user's file may add `f100`,
    the percentage of occupants who die when all the buildings collapse, and `occupants`, the
    people in one building.
    """

    im: float
    iu: float
    f100: Percent | None = None
    occupants: Positive | None = None

    @model_serializer
    def _stated_keys(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None}

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.iu <= self.im:
            raise ValueError("iu must be above im")
        return self


class DamageScore(Fragility):
    """A fragility curve for each building class: Shiono, Krimgold and Ohta 1991, section 2.3.2."""

    equation = "s = 0.5 + 0.5 (I − im)/(iu − im); collapse = P(Normal(s, sd) > 0.9)"
    by_type = True

    sd: Positive
    types: Annotated[dict[str, BuildingClass], Field(min_length=1)]

    @property
    def f100(self) -> dict[str, float]:
        """The fatality rate at total collapse, in percent, of those classes that state it."""
        return {name: each.f100 for name, each in self.types.items() if each.f100 is not None}

    def score(self, intensity: np.ndarray, building: str) -> np.ndarray:
        """Return the mean damage score of a class."""
        if (curve := self.types.get(building)) is None:
            cure = "Add them to its file"
            if building not in TYPES:
                cure = f"Give the fragility file that defines it as {option('collapse')}"
            error = UnknownType(
                f"The model '{self.name}' has no values for the building type '{building}'. "
                f"{cure}, or use only these in {option('buildings')}: {listing(self.types)}."
            )
            error.building = building
            raise error
        return damage_score(intensity, curve.im, curve.iu)

    def collapse_pct(self, intensity: np.ndarray, building: str) -> np.ndarray:
        return score_pct(self.score(intensity, building), self.sd)

    def damage_states(self, intensity: np.ndarray, building: str) -> np.ndarray:
        """Return the fraction of buildings in each of DAMAGE_STATES, along a new last axis."""
        below = ndtr((STATE_LIMITS - self.score(intensity, building)[..., None]) / self.sd)
        return np.diff(below, prepend=0, append=1)


class PowerCollapse(Fragility):
    """One fragility curve for all buildings: Shiono 1995, eq. 8."""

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


FORMULAS: dict[str, type[Fragility]] = {"damage-score": DamageScore, "power": PowerCollapse}
