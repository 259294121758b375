"""Separate attenuation curves along the long and the short axis of the isoseismals.

On each axis, I = peak − c log(1 + r / r0). The search varies the peak, the azimuth, and ln c and ln
r0 of each axis.
"""

import math

import numpy as np

from gridrisk.fit.isoseismals.curve import LOG_D_LIMITS, Curve
from gridrisk.fit.isoseismals.ellipse import Shape
from gridrisk.fit.isoseismals.survey import IntensityPoints
from gridrisk.fit.solve import Problem

LOG_C_LIMITS = (math.log(0.3), math.log(40.0))
NEWTON_STEPS = 6


def describe(x: np.ndarray) -> dict[str, float]:
    """Name the search's parameters, with each axis rewritten as I = a − c log(r + r0_km)."""
    facts = {"peak": float(x[0]), "azimuth_deg": float(x[1])}
    for name, (c, r0) in zip(("long", "short"), np.exp(x[2:]).reshape(2, 2).tolist(), strict=True):
        facts |= {f"{name}_a": facts["peak"] + c * math.log10(r0), f"{name}_c": c}
        facts[f"{name}_r0_km"] = r0
    return facts


def intensity(x: np.ndarray, east_km: np.ndarray, north_km: np.ndarray) -> np.ndarray:
    """Return the intensity of the ellipse that passes through each place."""
    c, r0 = np.exp(x[2:]).reshape(2, 2).T[..., None]
    rate, turned = math.log(10) / c, (north_km + 1j * east_km) * np.exp(-1j * math.radians(x[1]))
    offsets = np.maximum(np.abs([turned.real, turned.imag]), 1e-6)
    # Newton's method finds the fall in intensity at which Σ (offset / semi-axis)² is 1. It starts
    # from the fall that the place would have if it lay on an axis.
    fall = (np.log1p(offsets / r0) / rate).max(axis=0)
    for _ in range(NEWTON_STEPS):
        growth = np.expm1(np.minimum(rate * fall, 100))
        terms = (offsets / (r0 * growth)) ** 2
        total = terms.sum(axis=0)
        fall += np.log(total) * total / (2 * terms * rate * (1 + 1 / growth)).sum(axis=0)
    return x[0] - fall


def problem(points: IntensityPoints, shape: Shape) -> Problem:
    """Pose least squares on intensity, with the azimuth within 45° of that of `shape`."""
    east, north = points.east_km - shape.east_km, points.north_km - shape.north_km

    def residuals(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.sqrt(weights) * (points.intensity - intensity(x, east, north))

    top = float(points.intensity.max())
    low, high = np.array(
        [
            (top - 3, top + 6),
            (shape.azimuth_deg - 45, shape.azimuth_deg + 45),
            *(LOG_C_LIMITS, LOG_D_LIMITS) * 2,
        ]
    ).T
    return Problem("the two axes' laws", residuals, low, high, points.blocks)


def starts(curve: Curve, shape: Shape) -> list[list[float]]:
    """List starting points: similar ellipses, with the slopes that published laws have."""
    return [
        [curve.peak, shape.azimuth_deg, *np.log([c, d * shape.p, c, d / shape.p])]
        for c in (max(-curve.c, 0.3), 2, 3, 4, 6)
        for d in (curve.d, 3, 10, 30, 100)
    ]
