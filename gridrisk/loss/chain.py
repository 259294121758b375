"""The loss chain of a run: intensity to collapse (fragility) to deaths (vulnerability).

The formulas are evaluated here, in NumPy, at the edges of narrow bins of intensity. The compiled
kernels only interpolate the resulting tables, so they serve every model without knowing it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.exposure import world
from gridrisk.hazard.intensity.scales import Scale, convert
from gridrisk.hazard.source.source import Source
from gridrisk.loss import regional, uncertainty
from gridrisk.loss.fatality import Fatality, FromCollapse, FromIntensity
from gridrisk.loss.fragility import DAMAGE_STATES, DamageScore, Fragility
from gridrisk.loss.pager import for_country
from gridrisk.loss.regional import EachCountry, Regional

if TYPE_CHECKING:
    from gridrisk.loss.consequences import Consequence

# Every scale runs from I to XII. Intensity is held within that range, in the maps and the totals.
LOWEST_INTENSITY, HIGHEST_INTENSITY = 1.0, 12.0
# An intensity up to this still rounds to XII, so holding it at 12 needs no warning.
TOP_OF_CLASS_XII = 12.5
# Bin edges fall on every half degree, so intensity classes and stepped curves are exact.
BINS_PER_DEGREE = 128
BINS = 20 * BINS_PER_DEGREE
EDGES = np.arange(BINS + 1) / BINS_PER_DEGREE
CENTRES = (EDGES[:-1] + EDGES[1:]) / 2

# Figure 8 of Shiono, Krimgold and Ohta 1991 gives no threshold for "collapse and fatality are
# expected". Assumed: 1 % collapse or, without a fragility model, the death rate that 1 % collapse
# brings in masonry.
RECONNAISSANCE_COLLAPSE_PCT = 1.0
RECONNAISSANCE_DEATH_RATE = 1e-4
DAMAGING_DEATH_RATE = 1e-5
NEGLIGIBLE_DEATH_RATE = 1e-10


@dataclass(frozen=True)
class Chain:
    """The fragility and fatality models of one run, taking intensity in `scale`.

    `magnitude` is NaN if it is unknown. `source` gives a regional model its place and time.
    `consequences` are those that the run computes, with deaths first.
    """

    collapse: Fragility | None
    fatality: Fatality
    scale: Scale
    magnitude: float
    source: Source | None = None
    consequences: "tuple[Consequence, ...]" = ()

    @property
    def by_type(self) -> bool:
        """Whether either model tells building types apart."""
        return self.fatality.by_type or (self.collapse is not None and self.collapse.by_type)

    @property
    def deaths_by_type(self) -> bool:
        """Whether the death rate depends on the building type."""
        return self.by_type and isinstance(self.fatality, FromCollapse)

    @property
    def toll_error(self) -> uncertainty.ErrorDistribution:
        """The distribution of the true toll about the expected one."""
        if isinstance(self.fatality, Regional):
            return uncertainty.of_regional(self.fatality.spread, self.fatality.unvalidated)
        return uncertainty.of_lognormal(self.fatality.error, self.fatality.unvalidated)

    def check_magnitude(self, notes: Notes) -> None:
        """Warn if the magnitude is known and lies outside the valid range of either model."""
        for model in filter(None, (self.collapse, self.fatality)):
            if not math.isnan(self.magnitude):
                model.check("magnitude", self.magnitude, notes)

    def for_source(self, source: Source) -> "Chain":
        """Return the same models for another earthquake."""
        return replace(self, magnitude=source.magnitude, source=source)

    def in_country(self, country: str | None) -> "Chain":
        """Return the chain with one country's curve, if its model is PAGER's for all countries."""
        if country and isinstance(self.fatality, EachCountry):
            return replace(self, fatality=for_country(self.fatality, country))
        return self

    def event_factors(self) -> dict[str, float]:
        """Return a regional model's factors on the death rate that are the same in every cell."""
        assert isinstance(self.fatality, Regional)
        source = self.source
        sea = world.sea_fraction(source.lon, source.lat) if source and source.located else 0.0
        night = regional.nightness(source.time, source.lon) if source else 0.0
        return self.fatality.factors(sea, year_of(source), night)

    def country_factors(self, countries: list[str]) -> np.ndarray:
        """Return a regional model's factor on the death rate in each country, by ISO code."""
        assert isinstance(self.fatality, Regional)
        return np.exp([self.fatality.countries.get(code, 0.0) for code in countries])

    def collapse_pct(self, intensity: np.ndarray, building: str) -> np.ndarray:
        """Return the percentage of a type's buildings that collapse, or 0 without a model."""
        if self.collapse is None:
            return np.zeros_like(intensity)
        level = convert(intensity, self.scale, self.collapse.scale)
        return self.collapse.collapse_pct(level, building)

    def state_fractions(self, intensity: np.ndarray, building: str) -> np.ndarray:
        """Return the fraction of a type's buildings in each damage state, along a new last axis."""
        assert isinstance(self.collapse, DamageScore)
        level = convert(intensity, self.scale, self.collapse.scale)
        return self.collapse.damage_states(level, building)

    def death_rate(self, intensity: np.ndarray, building: str) -> np.ndarray:
        """Return the fraction of a type's occupants who die, before a regional model's factors."""
        level = convert(intensity, self.scale, self.fatality.scale)
        if isinstance(self.fatality, FromCollapse):
            rate = self.fatality.rate(self.collapse_pct(intensity, building), building)
            return rate * regional.onset(level) if isinstance(self.fatality, Regional) else rate
        assert isinstance(self.fatality, FromIntensity)
        return self.fatality.rate(level, self.magnitude)

    def table(self, types: tuple[str, ...]) -> np.ndarray:
        """Tabulate `collapse_pct` and then `death_rate`, as four columns by (bin, type)."""
        return np.dstack([tabulate(curve, types) for curve in (self.collapse_pct, self.death_rate)])

    def onset(self, mix: dict[str, float], collapse_pct: float, death_rate: float) -> float:
        """Return the lowest intensity at which a mix of types reaches either rate, or infinity."""
        collapse = sum(share * self.collapse_pct(EDGES, name) for name, share in mix.items())
        deaths = sum(share * self.death_rate(EDGES, name) for name, share in mix.items())
        reached = np.logical_or(collapse >= collapse_pct, deaths >= death_rate)
        reached &= EDGES <= HIGHEST_INTENSITY
        return float(EDGES[reached.argmax()]) if reached.any() else math.inf

    def reconnaissance_intensity(self, mix: dict[str, float]) -> float:
        """Return the intensity at the edge of the area that a reconnaissance should cover."""
        if self.collapse is None:
            return self.onset(mix, math.inf, RECONNAISSANCE_DEATH_RATE)
        return self.onset(mix, RECONNAISSANCE_COLLAPSE_PCT, math.inf)

    def damaging_intensity(self, mix: dict[str, float]) -> float:
        """Return the intensity from which missing data are worth a warning."""
        return self.onset(mix, RECONNAISSANCE_COLLAPSE_PCT, DAMAGING_DEATH_RATE)

    def harmless_intensity(self, types: tuple[str, ...]) -> float:
        """Return the intensity below which nobody dies in any of the types."""
        return min(self.onset({name: 1.0}, math.inf, NEGLIGIBLE_DEATH_RATE) for name in types)

    def damage_states(self, people: np.ndarray, types: tuple[str, ...]) -> dict[str, float] | None:
        """Sum people, given by (bin, type), by the damage state of their building."""
        if not isinstance(self.collapse, DamageScore):
            return None
        each = [people[:, k] @ self.state_fractions(CENTRES, t) for k, t in enumerate(types)]
        totals = np.sum(each, axis=0)
        return dict(zip(DAMAGE_STATES, map(float, totals), strict=True))


def tabulate(curve: Callable[[np.ndarray, str], np.ndarray], types: tuple[str, ...]) -> np.ndarray:
    """Tabulate `curve(intensity, type)` by (bin, type): its value at the bin's start, and its rise.

    The rise stops just short of the next bin, so a curve may step at an edge.
    """
    table = np.empty((BINS, len(types), 2))
    for index, building in enumerate(types):
        table[:, index, 0] = start = curve(EDGES[:-1], building)
        table[:, index, 1] = curve(EDGES[1:] - 1e-9, building) - start
    return table


def people_by_class(people: np.ndarray) -> dict[int, float]:
    """Sum people, given by (bin, type), by the nearest whole intensity from I to XII."""
    classes = np.clip(np.floor(CENTRES + 0.5), LOWEST_INTENSITY, HIGHEST_INTENSITY).astype(int)
    return dict(enumerate(np.bincount(classes, people.sum(axis=1))[1:].tolist(), 1))


def year_of(source: Source | None) -> int:
    """Return the year of an earthquake. One without a time is taken to strike this year."""
    return (source.time if source and source.time else datetime.now(UTC)).year
