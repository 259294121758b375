"""How fast a fire runs from house to house (Taniguchi and Iida 1986, eqs. 30–32)."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from gridrisk.core.model import Positive
from gridrisk.loss.curves import NotNegative, Points, Sourced, through


def _slows(points: Points) -> Points:
    if not all(0 < factor <= 1 for _, factor in points):
        raise ValueError("each factor must be above 0 and at most 1")
    return points


House = tuple[Positive, NotNegative, NotNegative]
Direction = tuple[Positive, NotNegative, NotNegative, Positive, NotNegative]


class SpreadSpeed(Sourced):
    bare: House
    retardant: House
    leeward: Direction
    crosswind: Direction
    windward: Direction
    round_below_m_s: NotNegative
    water: Annotated[Points, AfterValidator(_slows)]
    break_m: Positive

    def speeds_m_min(
        self,
        house_m: np.ndarray,
        gap_m: np.ndarray,
        retardant_pct: np.ndarray,
        water_m3: np.ndarray,
        wind_m_s: float,
    ) -> np.ndarray:
        """(a + d) / T by (mesh, direction): leeward, crosswind and windward.

        Zero where the gap between houses is itself wide enough to stop a fire.
        """
        share, v = retardant_pct[:, None] / 100, wind_m_s
        k1, k2, k3 = ((1 - share) * self.bare + share * self.retardant).T
        speeds = np.empty((len(house_m), 3))
        for axis, (c1, c2, c3, c4, c5) in enumerate((self.leeward, self.crosswind, self.windward)):
            minutes = (k1 + k2 * house_m + k3 * gap_m / (c4 + c5 * v)) / c1
            speeds[:, axis] = (house_m + gap_m) / minutes * (1 + c2 * v + c3 * v**2)
        if v < self.round_below_m_s:
            # Hamada's leeward speed is twice the others even in a calm. The circle has equal area.
            circle = np.sqrt((speeds[:, 0] + speeds[:, 2]) / 2 * speeds[:, 1])[:, None]
            speeds = circle + (speeds - circle) * v / self.round_below_m_s
        return speeds * (through(self.water, water_m3) * (gap_m <= self.break_m))[:, None]


def even_gap_m(houses: np.ndarray, house_m: np.ndarray, ground_m2: np.ndarray) -> np.ndarray:
    """The gap between square houses that stand evenly on some ground; infinite with none."""
    with np.errstate(divide="ignore"):
        return np.sqrt(ground_m2 / houses) - house_m
