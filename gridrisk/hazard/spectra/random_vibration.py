"""Conversion between a response spectrum and the power spectrum of a stationary motion.

This is random vibration theory with a constant peak factor: the ratio of the peak to the root mean
square is taken to be the same below and above the soil, so no duration is needed. The power is
scaled so that it sums to a squared peak, not to a variance.
"""

import numpy as np
from numpy.typing import NDArray

from gridrisk.core.jit import kernel

# Steps of 3 %, which resolve a 5 %-damped resonance. Their number is a multiple of 4.
FREQUENCY_HZ = np.geomspace(0.1, 25, 192)
_DAMPING = 0.05
_CORRECTIONS = 12
_LEAST_GAL = 1e-9


class Oscillators:
    """The 5 %-damped oscillators of a response spectrum."""

    def __init__(self, periods_s: NDArray[np.float64]) -> None:
        natural_hz = 1 / periods_s
        tuning = FREQUENCY_HZ[:, None] / natural_hz
        self._gain = 1 / ((1 - tuning**2) ** 2 + (2 * _DAMPING * tuning) ** 2)
        # Each frequency lies between two oscillators, and takes a share of the upper one's value.
        order = np.argsort(natural_hz)
        place = np.interp(np.log(FREQUENCY_HZ), np.log(natural_hz[order]), np.arange(len(order)))
        self._between = order[place.astype(int)], order[np.ceil(place).astype(int)], place % 1
        # The spectrum says nothing beyond its ends, where real motion dies away.
        beyond = np.minimum(FREQUENCY_HZ / natural_hz.min(), natural_hz.max() / FREQUENCY_HZ)
        self._taper = np.minimum(beyond, 1) ** 4

    def spectrum(self, power_gal2: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the peak response in gal at each period, for each row of power at FREQUENCY_HZ."""
        return np.sqrt(_squared_peaks(np.ascontiguousarray(power_gal2), self._gain))

    def power(self, sa_gal: NDArray[np.float64]) -> NDArray[np.float64]:
        """Invert `spectrum`, by correcting each frequency for the misfit at its period."""
        target = np.maximum(sa_gal, _LEAST_GAL) ** 2
        start = np.ones((len(target), len(FREQUENCY_HZ)))
        _scale(start, np.log(target), *self._between)
        power = self._taper * np.exp(start)
        for _ in range(_CORRECTIONS):
            _scale(power, target / _squared_peaks(power, self._gain), *self._between)
        return power


@kernel
def _squared_peaks(power: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Compute power @ gain without BLAS, whose threads would compete with the caller's."""
    peaks = np.zeros((len(power), gain.shape[1]))
    for row in range(len(power)):
        total = peaks[row]
        # Four frequencies at a time save most of the stores.
        for f in range(0, len(gain), 4):
            a, b, c, d = power[row, f], power[row, f + 1], power[row, f + 2], power[row, f + 3]
            for k in range(len(total)):
                total[k] += (a * gain[f, k] + b * gain[f + 1, k]) + (
                    c * gain[f + 2, k] + d * gain[f + 3, k]
                )
    return peaks


@kernel
def _scale(
    power: np.ndarray, factors: np.ndarray, lower: np.ndarray, upper: np.ndarray, share: np.ndarray
) -> None:
    """Multiply each frequency by the oscillators' factors, interpolated."""
    for row in range(len(power)):
        for f in range(len(share)):
            below, above = factors[row, lower[f]], factors[row, upper[f]]
            power[row, f] *= below + share[f] * (above - below)
