"""The attenuation curve, Shiono 1995, eqs. 1 and 2: I = (I0 + a) + b r + c log(r + d)."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from gridrisk.fit.solve import Problem
from gridrisk.hazard.intensity.isoseismals import MAX_RADIUS_KM

LOG_D_LIMITS = (math.log(0.5), math.log(300.0))
LOG_D_STARTS = np.log([2.0, 10.0, 50.0])
# Two isoseismals cannot fix d, so they take the paper's value for Tangshan, rounded.
ASSUMED_D_KM = 3.0


@dataclass(frozen=True)
class Curve:
    """Intensity as a function of the equal-area radius r, in km."""

    i0_plus_a: float
    b: float
    c: float
    d: float

    def __call__(self, r_km: np.ndarray) -> np.ndarray:
        return self.i0_plus_a + self.b * r_km + self.c * np.log10(r_km + self.d)

    def radius_km(self, intensity: float) -> float:
        """Return the radius at which the curve falls to an intensity."""
        radii = np.geomspace(0.01, MAX_RADIUS_KM, 2000)
        return float(np.interp(-intensity, -self(radii), radii))

    @property
    def peak(self) -> float:
        """The intensity at the centre."""
        return self.i0_plus_a + self.c * math.log10(self.d)

    def describe(self) -> dict[str, float]:
        return {**asdict(self), "peak": self.peak}


def best_curve(
    r_km: np.ndarray, intensity: np.ndarray, weights: np.ndarray, d: float, with_b: bool = True
) -> Curve:
    """Find the least-squares curve for a given d, among the curves that never rise.

    Such a curve is a constant plus non-negative multiples of two falling terms. One is −r. The
    other is −log(r + d), tilted so that it levels out at the greatest radius that a law covers.
    This linear problem has an exact solution, so only d needs a search.
    """
    tilt = with_b / (math.log(10) * (MAX_RADIUS_KM + d))
    columns = np.array([tilt * r_km - np.log10(r_km + d), -r_km, intensity])
    means = columns @ weights / weights.sum()
    columns -= means[:, None]
    (gg, gr, gi), (_, rr, ri), _ = ((columns * weights) @ columns.T).tolist()
    determinant = gg * rr - gr * gr
    log, linear = -1.0, -1.0
    if with_b and determinant > 1e-12 * gg * rr:
        log, linear = (gi * rr - ri * gr) / determinant, (ri * gg - gi * gr) / determinant
    if min(log, linear) < 0:
        log, linear = max(gi, 0) / (gg or 1), with_b * max(ri, 0) / (rr or 1)
        log, linear = (log, 0.0) if log * gi >= linear * ri else (0.0, linear)
    constant = float(means[2] - log * means[0] - linear * means[1])
    return Curve(constant, log * tilt - linear, -log, d)


@dataclass(frozen=True)
class Radii:
    """The equal-area radii of some isoseismals, to which a curve is fitted.

    With three isoseismals b is left out, and with two d is assumed as well.
    """

    r_km: np.ndarray
    intensity: np.ndarray

    def curve(self, x: np.ndarray, weights: np.ndarray) -> Curve:
        d = math.exp(x[0]) if len(self.r_km) > 2 else ASSUMED_D_KM
        return best_curve(self.r_km, self.intensity, weights, d, with_b=len(self.r_km) > 3)

    def problem(self) -> Problem:
        def residuals(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
            return np.sqrt(weights) * (self.intensity - self.curve(x, weights)(self.r_km))

        low, high = np.array(LOG_D_LIMITS)[:, None]
        return Problem("the attenuation curve", residuals, low, high, np.arange(len(self.r_km)))
