"""The speed at which a fire spreads from house to house (Taniguchi and Iida 1986, eqs. 30–32)."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from gridrisk.core.models.model import Positive
from gridrisk.loss.curves import NotNegative, Points, Sourced, through

DIRECTIONS = ("leeward", "crosswind", "windward")


def _slows(points: Points) -> Points:
    if not all(0 < factor <= 1 for _, factor in points):
        raise ValueError("each factor must be above 0 and at most 1")
    return points


HouseTerms = tuple[Positive, NotNegative, NotNegative]
WindTerms = tuple[Positive, NotNegative, NotNegative, Positive, NotNegative]


class SpreadSpeed(Sourced):
    """The coefficients of Hamada's time from house to house. data/city.toml describes them."""

    bare: HouseTerms
    retardant: HouseTerms
    leeward: WindTerms
    crosswind: WindTerms
    windward: WindTerms
    round_below_m_s: NotNegative
    water: Annotated[Points, AfterValidator(_slows)]
    break_m: Positive

    def speeds_m_min(
        self,
        house_m: np.ndarray,
        gap_m: np.ndarray,
        retardant_pct: np.ndarray,
        water_m3: np.ndarray,
        wind_m_s: float | np.ndarray,
    ) -> np.ndarray:
        """Compute the speed of spread, (a + d) / T, for each mesh in each of the `DIRECTIONS`.

        The speed is zero where the gap between houses is itself wide enough to stop a fire.
        """
        share, v = retardant_pct[:, None] / 100, np.broadcast_to(wind_m_s, house_m.shape)
        k1, k2, k3 = ((1 - share) * self.bare + share * self.retardant).T
        speeds = np.empty((len(house_m), 3))
        for axis, (c1, c2, c3, c4, c5) in enumerate((self.leeward, self.crosswind, self.windward)):
            minutes = (k1 + k2 * house_m + k3 * gap_m / (c4 + c5 * v)) / c1
            speeds[:, axis] = (house_m + gap_m) / minutes * (1 + c2 * v + c3 * v**2)
        # Hamada's leeward speed is twice the others even in a calm, so in a light wind the fire is
        # blended toward a circle of the same area.
        light = v < self.round_below_m_s
        circle = np.sqrt((speeds[light, 0] + speeds[light, 2]) / 2 * speeds[light, 1])[:, None]
        speeds[light] = circle + (speeds[light] - circle) * v[light, None] / self.round_below_m_s
        return speeds * (through(self.water, water_m3) * (gap_m <= self.break_m))[:, None]


def even_gap_m(houses: np.ndarray, house_m: np.ndarray, ground_m2: np.ndarray) -> np.ndarray:
    """Compute the gap between square houses that stand evenly. With no houses it is infinite."""
    with np.errstate(divide="ignore"):
        return np.sqrt(ground_m2 / houses) - house_m
