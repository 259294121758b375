"""Intensity to collapse to deaths, as formulas and as the tables that the kernel reads."""

from dataclasses import dataclass

import numpy as np

from gridrisk.hazard.intensity.scales import Scale, convert
from gridrisk.hazard.source.source import Source
from gridrisk.loss import regional
from gridrisk.loss.fatality import Fatality, FromCollapse, FromIntensity
from gridrisk.loss.fragility import DAMAGE_STATES, DamageScore, Fragility

# Every scale ends at XII. Stronger shaking is held there, for the maps and the toll alike.
HIGHEST_INTENSITY = 12.0
# An intensity up to this is still of class XII, so holding it at 12 is no news.
TOP_OF_CLASS_XII = 12.5
# Bin edges fall on every half degree, so classes and stepped curves are exact.
BINS_PER_DEGREE = 128
BINS = 20 * BINS_PER_DEGREE
EDGES = np.arange(BINS + 1) / BINS_PER_DEGREE
CENTRES = (EDGES[:-1] + EDGES[1:]) / 2

# The paper's Figure 8 gives no threshold for "collapse and fatality are expected". Assumed: 1 %
# collapse or, without a collapse curve, the death rate that 1 % collapse brings in masonry.
RECONNAISSANCE_COLLAPSE_PCT = 1.0
RECONNAISSANCE_DEATH_RATE = 1e-4
DAMAGING_DEATH_RATE = 1e-5
NEGLIGIBLE_DEATH_RATE = 1e-10


@dataclass(frozen=True)
class Chain:
    """The loss models of one run, taking intensity in `scale`.

    `moment` is the time of a shaking map that has no epicentre.
    """

    collapse: Fragility | None
    fatality: Fatality
    scale: Scale
    magnitude: float
    moment: Source | None = None

    @property
    def by_type(self) -> bool:
        """Whether construction types make any difference."""
        return self.fatality.by_type or (self.collapse is not None and self.collapse.by_type)

    @property
    def deaths_by_type(self) -> bool:
        return self.by_type and isinstance(self.fatality, FromCollapse)

    def collapse_pct(self, intensity: np.ndarray, building: str) -> np.ndarray:
        if self.collapse is None:
            return np.zeros_like(intensity)
        level = convert(intensity, self.scale, self.collapse.scale)
        return self.collapse.collapse_pct(level, building)

    def death_rate(self, intensity: np.ndarray, building: str) -> np.ndarray:
        """Before the factors of a regional model, which `scaled` applies."""
        level = convert(intensity, self.scale, self.fatality.scale)
        if isinstance(self.fatality, FromCollapse):
            rate = self.fatality.rate(self.collapse_pct(intensity, building), building)
            is_regional = isinstance(self.fatality, regional.Regional)
            return rate * regional.onset(level) if is_regional else rate
        assert isinstance(self.fatality, FromIntensity)
        return self.fatality.rate(level, self.magnitude)

    def table(self, types: tuple[str, ...]) -> np.ndarray:
        """By (bin, type): collapse % at the bin's start and its rise, then those of death rate."""
        starts, ends = EDGES[:-1], EDGES[1:] - 1e-9
        table = np.empty((BINS, len(types), 4))
        for index, building in enumerate(types):
            for column, curve in ((0, self.collapse_pct), (2, self.death_rate)):
                table[:, index, column] = curve(starts, building)
                table[:, index, column + 1] = curve(ends, building) - table[:, index, column]
        return table

    def onset(self, mix: dict[str, float], collapse_pct: float, death_rate: float) -> float:
        """The lowest intensity at which a mix reaches either rate; infinity if it never does."""
        collapse = sum(share * self.collapse_pct(EDGES, name) for name, share in mix.items())
        deaths = sum(share * self.death_rate(EDGES, name) for name, share in mix.items())
        reached = np.logical_or(collapse >= collapse_pct, deaths >= death_rate)
        reached &= EDGES <= HIGHEST_INTENSITY
        return float(EDGES[reached.argmax()]) if reached.any() else np.inf

    def reconnaissance_intensity(self, mix: dict[str, float]) -> float:
        if self.collapse is None:
            return self.onset(mix, np.inf, RECONNAISSANCE_DEATH_RATE)
        return self.onset(mix, RECONNAISSANCE_COLLAPSE_PCT, np.inf)

    def damaging_intensity(self, mix: dict[str, float]) -> float:
        return self.onset(mix, RECONNAISSANCE_COLLAPSE_PCT, DAMAGING_DEATH_RATE)

    def harmless_intensity(self, types: tuple[str, ...]) -> float:
        """Below this, none of the types kills."""
        return min(self.onset({name: 1.0}, np.inf, NEGLIGIBLE_DEATH_RATE) for name in types)

    def damage_states(self, people: np.ndarray, types: tuple[str, ...]) -> dict[str, float] | None:
        """Occupants by the state of their building, from people by (bin, type)."""
        if not isinstance(self.collapse, DamageScore):
            return None
        levels = convert(CENTRES, self.scale, self.collapse.scale)
        totals = np.zeros(len(DAMAGE_STATES))
        for index, name in enumerate(types):
            totals += people[:, index] @ self.collapse.damage_states(levels, name)
        return dict(zip(DAMAGE_STATES, totals.tolist(), strict=True))


def scaled(table: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """A `Chain.table` for each factor on the death rate. No more die than are in a collapse."""
    tables = np.repeat(table[None], len(factors), axis=0)
    factors = factors[:, None, None]
    start = np.minimum(factors * table[..., 2], table[..., 0] / 100)
    end = np.minimum(
        factors * (table[..., 2] + table[..., 3]), (table[..., 0] + table[..., 1]) / 100
    )
    tables[..., 2], tables[..., 3] = start, end - start
    return tables
