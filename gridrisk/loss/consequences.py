"""The consequences of an earthquake that a run computes, such as deaths, and their registry.

A consequence is an amount per occupant, as a function of intensity, building type and country.
The kernels multiply it by the people and sum it, so a new one needs no kernel of its own. To add
one, write ``data/consequences/NAME.toml`` (see `DamageRates`), add it to `CONSEQUENCES`, and give
its map an entry in results/layer_registry.py.
"""

import math
from abc import ABC, abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field

from gridrisk import data
from gridrisk.core.models.model import Positive, Provenance, Record
from gridrisk.core.notes import Notes
from gridrisk.loss import regional, uncertainty
from gridrisk.loss.chain import Chain, tabulate
from gridrisk.loss.fatality import LogError
from gridrisk.loss.fragility import DAMAGE_STATES, DamageScore
from gridrisk.loss.regional import EachCountry, Regional


class Consequence(Record, ABC):
    """Something that shaking does to the occupants of a cell, and that adds up over cells.

    `name` is its Dataset variable, GeoTIFF, summary key and column of the zones. If it
    `counts_people`, it never exceeds the population.
    """

    name: str
    counts_people: bool

    @property
    def most_per_person(self) -> float:
        """The largest amount that one person can add."""
        return 1.0 if self.counts_people else math.inf

    def can_use(self, chain: Chain) -> bool:
        """Return whether the run's models provide what this consequence needs."""
        return True

    @abstractmethod
    def by_country(self, chain: Chain) -> bool:
        """Return whether the rate depends on the country."""

    @abstractmethod
    def table(self, chain: Chain, types: tuple[str, ...], countries: list[str]) -> np.ndarray:
        """Return the amount per occupant, as `tabulate` gives it.

        If the rate depends on the country, there is such a table for each of the ISO codes.
        """

    @abstractmethod
    def error_distribution(self, chain: Chain) -> uncertainty.ErrorDistribution:
        """Return the distribution of the true total about the expected one."""

    def range_70(self, chain: Chain, expected: float, people: float) -> tuple[float, float]:
        """Return the range that holds the true total with a probability of 70 %."""
        low, high = uncertainty.range_70(self.error_distribution(chain), expected)
        most = people if self.counts_people else math.inf
        return min(low, most), min(high, most)


class Deaths(Consequence):
    """Deaths from shaking, by whichever fatality model the run uses."""

    def by_country(self, chain: Chain) -> bool:
        return isinstance(chain.fatality, Regional | EachCountry)

    def table(self, chain: Chain, types: tuple[str, ...], countries: list[str]) -> np.ndarray:
        if isinstance(chain.fatality, EachCountry):
            own = {c: tabulate(chain.in_country(c).death_rate, types) for c in set(countries)}
            return np.array([own[code] for code in countries])
        table = tabulate(chain.death_rate, types)
        if not isinstance(chain.fatality, Regional):
            return table
        factors = math.prod(chain.event_factors().values()) * chain.country_factors(countries)
        # However large the factors, no more people die than are in collapsed buildings.
        return _scaled(table, factors, tabulate(chain.collapse_pct, types).cumsum(axis=-1) / 100)

    def error_distribution(self, chain: Chain) -> uncertainty.ErrorDistribution:
        return chain.toll_error


def _known_states(rates: dict[str, float]) -> dict[str, float]:
    if unknown := rates.keys() - DAMAGE_STATES:
        raise ValueError(f"{sorted(unknown)} are not among the damage states {DAMAGE_STATES}")
    return rates


CountryCode = Annotated[str, Field(pattern="^[A-Z]{2}$")]
StateRates = Annotated[dict[str, Annotated[float, Field(ge=0)]], AfterValidator(_known_states)]


class DamageRates(Consequence):
    """A consequence that follows from the damage states. Its model file has these fields.

    The amount per occupant is the level of the country × Σ P(state) × the rate of the state.
    `rates` has the rate of each damage state, where it is not 0, and `types` replaces some of them
    for a building type. `countries` has levels by ISO code, and `level` serves for the rest.

    Like the default model's deaths, the amount rises from 0 at intensity 4.5 to its full value at
    5. A run reads all cells that reach 4.5, so the total does not depend on its window.
    """

    source: str
    provenance: Provenance
    rates: StateRates
    types: dict[str, StateRates] = Field(default_factory=dict)
    level: Positive = 1.0
    countries: dict[CountryCode, Positive] = Field(default_factory=dict)
    error: LogError

    @classmethod
    def load(cls, name: str) -> Self:
        """Read the model file ``data/consequences/NAME.toml``."""
        return cls(name=name, **data.load(f"consequences/{name}"))

    def can_use(self, chain: Chain) -> bool:
        return isinstance(chain.collapse, DamageScore)

    def by_country(self, chain: Chain) -> bool:
        return bool(self.countries)

    def table(self, chain: Chain, types: tuple[str, ...], countries: list[str]) -> np.ndarray:
        def curve(intensity: np.ndarray, building: str) -> np.ndarray:
            own = self.rates | self.types.get(building, {})
            weights = [own.get(state, 0.0) for state in DAMAGE_STATES]
            return chain.state_fractions(intensity, building) @ weights * regional.onset(intensity)

        levels = [self.countries.get(code, self.level) for code in countries if self.countries]
        return _scaled(
            tabulate(curve, types), np.array(levels or [self.level]), self.most_per_person
        )

    def error_distribution(self, chain: Chain) -> LogError:
        return self.error


DEATHS = Deaths(name="deaths", counts_people=True)

CONSEQUENCES: list[Consequence] = [DEATHS]
"""Every consequence that `estimate` computes, with deaths first.

A further entry reads ``DamageRates.load("injured")``.
"""


def usable(chain: Chain, notes: Notes) -> tuple[Consequence, ...]:
    """Return the registered consequences that these models can give, and note the others."""
    for each in CONSEQUENCES:
        if not each.can_use(chain):
            notes.assume("scenario.no_damage_states", name=each.name)
    return tuple(each for each in CONSEQUENCES if each.can_use(chain))


def rate_tables(chain: Chain, types: tuple[str, ...], countries: list[str]) -> np.ndarray:
    """Build the tables that the kernels read, by (country, bin, type, column).

    The columns are pairs from `tabulate`: the percentage that collapses, then each of the chain's
    consequences. Without `countries` there is one table, which serves for every cell.
    """
    pairs = [tabulate(chain.collapse_pct, types)]
    pairs += [each.table(chain, types, countries) for each in chain.consequences]
    shape = (max(len(countries), 1), *pairs[0].shape)
    return np.concatenate([np.broadcast_to(pair, shape) for pair in pairs], axis=-1)


def _scaled(table: np.ndarray, factors: np.ndarray, most: np.ndarray | float) -> np.ndarray:
    """Multiply a table by each factor, with its values at both ends of a bin limited to `most`."""
    ends = np.multiply.outer(factors, table.cumsum(axis=-1))
    np.minimum(ends, most, out=ends)
    ends[..., 1] -= ends[..., 0]
    return ends
