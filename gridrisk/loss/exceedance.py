"""The loss exceedance curve of earthquakes that strike independently, at steady rates."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from gridrisk.loss import uncertainty

PER_DECADE = 10
# A toll under this counts as no deaths, as it does in an estimate's probabilities.
LEAST_TOLL = 0.5
_DEVIATES, _STEP = np.linspace(-8, 8, 321, retstep=True)
_WEIGHTS = _STEP * np.exp(-(_DEVIATES**2) / 2) / math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class EventTolls:
    """Earthquakes, each with its rate, its central toll, and the most `people` that it can kill.

    The central toll is an estimate's `expected`, and a scattered one includes the model's error.
    `errors` pairs each distribution of the model's error with the earthquakes that have it.
    """

    rate_per_year: np.ndarray
    central: np.ndarray
    people: np.ndarray
    errors: tuple[tuple[uncertainty.ErrorDistribution, np.ndarray], ...]

    def central_rate(self, deaths: np.ndarray) -> np.ndarray:
        """Return the annual rate of earthquakes whose central toll is more than `deaths`."""
        tolls, rates = self._ranked
        return np.append(0, rates)[np.searchsorted(-tolls, -deaths, "left")]

    def central_toll(self, years: float) -> float:
        """Return the largest central toll that is reached once in `years` or more often."""
        tolls, rates = self._ranked
        # The slack lets a return period that was read as a rate count as itself.
        return float(np.append(tolls, 0)[np.searchsorted(rates, (1 - 1e-9) / years)])

    def scattered_rate(self, deaths: float) -> float:
        """Return the annual rate of tolls above `deaths`, given the model's error."""
        total = 0.0
        for error, rows in self.errors:
            rows = rows[(self.central[rows] > 0) & (self._most[rows] > deaths)]
            if isinstance(error, uncertainty.CalibratedError):
                deviate = error.deviate(self.central[rows], deaths)
            else:
                excess = math.log10(deaths) - np.log10(self.central[rows]) + error.log10_mean
                deviate = excess / max(error.log10_sd, 1e-9)
            total += float((self.rate_per_year[rows] * ndtr(-deviate)).sum())
        return total

    def scattered_toll(self, years: float) -> float:
        """Return the toll that is exceeded once in `years`, given the model's error."""
        low, high = LEAST_TOLL, max(float(self._most.max()), LEAST_TOLL)
        if self.scattered_rate(low) * years < 1:
            return 0.0
        while high > low * (1 + 1e-6):
            middle = math.sqrt(low * high)
            low, high = (
                (middle, high) if self.scattered_rate(middle) * years >= 1 else (low, middle)
            )
        return high

    @cached_property
    def scattered_mean(self) -> np.ndarray:
        """Each earthquake's mean toll, given the model's error."""
        means = np.zeros(len(self.central))
        for error, rows in self.errors:
            for part in np.array_split(rows, len(rows) // 4096 + 1):
                tolls = uncertainty.toll(error, self.central[part, None], _DEVIATES)
                means[part] = (np.minimum(tolls, self._most[part, None]) * _WEIGHTS).sum(axis=1)
        return means

    def thresholds(self) -> np.ndarray:
        """Return tolls from 1 to past the largest possible, evenly spaced in the logarithm."""
        decades = max(math.ceil(math.log10(max(self._most.max(), 1))), 1)
        return 10 ** (np.arange(decades * PER_DECADE + 1) / PER_DECADE)

    @cached_property
    def _most(self) -> np.ndarray:
        return np.maximum(self.people, self.central)

    @cached_property
    def _ranked(self) -> tuple[np.ndarray, np.ndarray]:
        """The central tolls from the largest down, and the running sum of their rates."""
        order = np.argsort(-self.central, kind="stable")
        return self.central[order], np.cumsum(self.rate_per_year[order])
