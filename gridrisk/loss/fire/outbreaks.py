"""The rate at which fires break out (Taniguchi and Iida 1986, eqs. 27–29 and Table 1)."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from gridrisk.core.models.model import Positive
from gridrisk.loss.curves import NotNegative, Sourced, rising

PREMISES = ("factories", "chemicals", "restaurants")

Steps = Annotated[tuple[Positive, ...], AfterValidator(rising)]


class Outbreaks(Sourced):
    """The coefficients of the outbreak rate. data/city.toml describes them."""

    exponent: Positive
    log10_factor: float
    pct_per_index: NotNegative
    full_at_destroyed_pct: Positive
    factories: Steps
    chemicals: Steps
    restaurants: Steps

    def index(self, premises: Mapping[str, np.ndarray]) -> np.ndarray:
        """Add up the three indices of Table 1, from the numbers of premises in a 500 m mesh."""
        # A count that was regridded may fall short of its whole number by a rounding error.
        steps = [np.searchsorted(getattr(self, kind), premises[kind] + 1e-3) for kind in PREMISES]
        return np.sum(steps, axis=0)

    def pct(self, destroyed_pct: np.ndarray, index: np.ndarray) -> np.ndarray:
        """Compute the outbreaks per hundred wooden houses.

        Eq. 29 as printed ignores shaking, so here it fades out with the destroyed ratio.
        """
        from_collapse = 10**self.log10_factor * destroyed_pct**self.exponent
        shaken = np.minimum(destroyed_pct / self.full_at_destroyed_pct, 1)
        return from_collapse + self.pct_per_index * index * shaken

    def expected(
        self, houses: np.ndarray, destroyed_pct: np.ndarray, index: np.ndarray, factor: float
    ) -> np.ndarray:
        """Count the expected outbreaks, with a `factor` on their rate and at most one a house."""
        return houses * np.minimum(factor * self.pct(destroyed_pct, index), 100) / 100
