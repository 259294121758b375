"""The fragility of wooden houses, and the deaths that follow (Taniguchi and Iida 1986, §4, §6)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator
from scipy.special import ndtr

from gridrisk.core.models.model import Positive, Record
from gridrisk.loss.curves import NotNegative, Percent, Points, Sourced, through

Stock = Mapping[str, np.ndarray]
"""Each age class's share of the houses of each mesh. The shares add up to 1."""


class AgeClass(Record):
    """The fragility curve of one age of house: a normal distribution or a line through points."""

    mean_gal: Positive | None = None
    sd_gal: Positive | None = None
    ceiling_pct: Percent = 100
    points: Points | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.mean_gal, self.sd_gal).count(None) != (2 if self.points else 0):
            raise ValueError("give either mean_gal and sd_gal, or points")
        return self

    def pct(self, pga_gal: np.ndarray) -> np.ndarray:
        """Compute the percentage of houses that a peak acceleration destroys."""
        if self.points:
            return np.minimum(through(self.points, pga_gal), self.ceiling_pct)
        return self.ceiling_pct * ndtr((pga_gal - self.mean_gal) / self.sd_gal)


class ShakingDamage(Sourced):
    """The fragility curves of all age classes, and the least shaking that does any damage."""

    from_gal: NotNegative
    retrofit_to: str
    classes: dict[str, AgeClass]


class LiquefactionDamage(Sourced):
    """The percentage of houses destroyed, as a line through points against PL."""

    points: Points


class FillDamage(Sourced):
    """The percentage of houses destroyed on fill, as a straight line in acceleration (eq. 26)."""

    from_gal: NotNegative
    intercept_pct: float
    pct_per_gal: NotNegative


class DeathToll(Sourced):
    """The power laws that give an earthquake's deaths from its destroyed houses."""

    above_houses: Positive
    few: tuple[Positive, float]
    many: tuple[Positive, float]

    def total(self, destroyed: float) -> float:
        """Apply eqs. 33 and 34. They end at one house, and below it deaths fall linearly to 0."""
        slope, intercept = self.many if destroyed > self.above_houses else self.few
        return float(10**intercept * (destroyed**slope if destroyed > 1 else destroyed))


@dataclass(frozen=True)
class Destroyed:
    """The percentage of a mesh's wooden houses that each cause alone destroys. NaN is unknown."""

    shaking: np.ndarray
    liquefaction: np.ndarray
    fill: np.ndarray

    @property
    def combined(self) -> np.ndarray:
        """The percentage by all causes (eq. 16). It is a lower bound where PL is unknown."""
        return np.minimum(np.fmax(self.shaking, self.liquefaction) + self.fill, 100)


def destroyed_pct(
    curves: tuple[ShakingDamage, LiquefactionDamage, FillDamage],
    stock: Stock,
    pga_gal: np.ndarray,
    pl: np.ndarray,
    fill_m: np.ndarray,
) -> Destroyed:
    """Compute p1, p2 and p3 of eq. 16 from the acceleration at the surface, PL and the fill."""
    shaking, liquefaction, fill = curves
    # Multiplying by a mask, unlike np.where, keeps the unknown unknown.
    damaging = pga_gal >= shaking.from_gal
    by_class = [share * shaking.classes[name].pct(pga_gal) for name, share in stock.items()]
    on_fill = np.clip(fill.intercept_pct + fill.pct_per_gal * pga_gal, 0, 100)
    return Destroyed(
        np.sum(by_class, axis=0) * damaging,
        through(liquefaction.points, pl) * damaging,
        on_fill * (damaging & (fill_m > 0) & (pga_gal >= fill.from_gal)),
    )


def retrofitted(stock: Stock, percent: Mapping[str, float], to: str) -> Stock:
    """Move the given percentage of each named class of the stock into the class `to`."""
    moved = {name: stock[name] * pct / 100 for name, pct in percent.items()}
    result = {name: share - moved.get(name, 0) for name, share in stock.items()}
    for share in moved.values():
        result[to] = result[to] + share
    return result


def completed_stock(own_pct: np.ndarray, usual_pct: np.ndarray) -> np.ndarray:
    """Fill the gaps in each mesh's percentages of houses, which come by (age class, mesh).

    Whatever a mesh's own percentages leave of 100 is shared among its other classes, in the
    proportions of `usual_pct`.
    """
    given = ~np.isnan(own_pct)
    rest = usual_pct[:, None] * ~given
    open_pct = rest.sum(axis=0)
    rest *= np.maximum(100 - np.nansum(own_pct, axis=0), 0) / np.where(open_pct > 0, open_pct, 1)
    return np.where(given, own_pct, rest)


def shared_deaths(
    model: DeathToll, houses: np.ndarray, destroyed: np.ndarray, population: np.ndarray
) -> np.ndarray:
    """Compute the toll of the whole study, and share it among meshes by their destroyed houses.

    A mesh with fewer people than houses counts one house for each person, and never loses more
    people than it has. Where the population is unknown (NaN), every house counts.
    """
    lived_in = np.divide(
        np.fmin(houses, population), houses, out=np.zeros(len(houses)), where=houses > 0
    )
    weights = destroyed * lived_in
    if not (whole := np.nansum(weights)):
        return weights
    deaths = model.total(float(np.nansum(destroyed))) * weights / whole
    return np.where(deaths > population, population, deaths)
