"""The equal-area ellipse (Shiono 1995, eqs. 5 to 7), fitted to isoseismals or to points.

The search varies ln p × (cos 2θ, sin 2θ), where θ is the azimuth. Unlike p and θ themselves, this
pair changes smoothly as the ellipse passes through a circle.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from gridrisk.fit.isoseismals.curve import LOG_D_LIMITS, LOG_D_STARTS, Curve, best_curve
from gridrisk.fit.isoseismals.survey import IntensityPoints
from gridrisk.fit.solve import Problem, jackknife_covariance
from gridrisk.hazard.intensity.attenuation import MAX_AXIS_RATIO, MAX_OFFSET_KM

MAX_LOG_P = math.log(MAX_AXIS_RATIO) / 2
# An azimuth is given only if the ellipse is this much longer than wide, with this confidence.
LEAST_AXIS_RATIO = 1.02
CONFIDENCE = 0.99
STRETCH_STARTS = ((0, 0), (0.3, 0), (-0.3, 0), (0, 0.3), (0, -0.3))


@dataclass(frozen=True)
class Shape:
    """Similar ellipses around one centre, with semi-axes p r and r / p.

    `cos` and `sin` are ln p × cos 2θ and ln p × sin 2θ. The centre is in km from the epicentre.
    """

    cos: float = 0.0
    sin: float = 0.0
    east_km: float = 0.0
    north_km: float = 0.0

    @property
    def p(self) -> float:
        return math.exp(min(math.hypot(self.cos, self.sin), MAX_LOG_P))

    @property
    def azimuth_deg(self) -> float:
        return math.degrees(math.atan2(self.sin, self.cos)) / 2 % 180

    @property
    def is_round(self) -> bool:
        return not (self.cos or self.sin)

    def radius_km(self, points: IntensityPoints) -> np.ndarray:
        """Return the equal-area radius of the ellipse through each place."""
        east, north = points.east_km - self.east_km, points.north_km - self.north_km
        angle, p = math.radians(self.azimuth_deg), self.p
        along = (math.sin(angle) / p) * east + (math.cos(angle) / p) * north
        across = (math.cos(angle) * p) * east - (math.sin(angle) * p) * north
        return np.sqrt(along * along + across * across)

    def describe(self, near: "Shape") -> dict[str, float]:
        """Name the shape's parameters.

        The azimuth is kept within 90° of that of `near`, so that a confidence interval can span
        north.
        """
        return {
            "p": self.p,
            "q": 1 / self.p,
            "axis_ratio": self.p**2,
            "azimuth_deg": near.azimuth_deg + turn_deg(near.azimuth_deg, self.azimuth_deg),
            "east_km": self.east_km,
            "north_km": self.north_km,
        }


def turn_deg(source: float, target: float) -> float:
    """Return the smallest turn from one axis to another, in degrees clockwise."""
    return (target - source + 90) % 180 - 90


@dataclass(frozen=True)
class FreeParameters:
    """Whether a search varies the elongation (`stretch`) and the centre of a shape.

    The free parameters come first in the search's vector. A centre that is not free is that of
    `fixed`.
    """

    stretch: bool
    centre: bool
    fixed: Shape

    def shape(self, x: np.ndarray) -> Shape:
        cos, sin = x[:2].tolist() if self.stretch else (0.0, 0.0)
        first = 2 * self.stretch
        if self.centre:
            return Shape(cos, sin, *x[first : first + 2].tolist())
        return Shape(cos, sin, self.fixed.east_km, self.fixed.north_km)

    def limits(self, points: IntensityPoints, *others: tuple[float, float]) -> np.ndarray:
        """Return the lower and upper limits of the shape's parameters, and then of `others`."""
        reach = min(float(np.hypot(points.east_km, points.north_km).max()), MAX_OFFSET_KM)
        own = [MAX_LOG_P] * 2 * self.stretch + [reach] * 2 * self.centre
        return np.array([*((-limit, limit) for limit in own), *others]).T

    def starts(self, *centres: tuple[float, float]) -> list[list[float]]:
        places = [(self.fixed.east_km, self.fixed.north_km), *centres] if self.centre else [()]
        stretches = STRETCH_STARTS if self.stretch else [()]
        return [[*stretch, *place] for stretch in stretches for place in places]


def to_edges(
    what: str, edges: IntensityPoints, radius_km: np.ndarray, free: FreeParameters
) -> Problem:
    """Pose eq. 7, which minimises the sum of (R − r)² / R² along rays from the centre.

    R is the distance to the drawn isoseismal, and r the distance to its ellipse.
    """

    def residuals(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        # Along any ray, r / R is also the ratio of the two ellipses' equal-area radii.
        ratio = radius_km / np.maximum(free.shape(x).radius_km(edges), 1e-9)
        return np.sqrt(weights) * (1 - ratio)

    low, high = free.limits(edges)
    return Problem(what, residuals, low, high, edges.blocks)


@dataclass(frozen=True)
class PointFit:
    """The curve (eq. 2) and the ellipse, fitted together to intensity points.

    Each point is placed at the equal-area radius of the ellipse through it. The search's last
    parameter is ln d.
    """

    points: IntensityPoints
    free: FreeParameters

    def solved(self, x: np.ndarray, weights: np.ndarray) -> tuple[Curve, np.ndarray]:
        radii = self.free.shape(x).radius_km(self.points)
        return best_curve(radii, self.points.intensity, weights, math.exp(x[-1])), radii

    def problem(self) -> Problem:
        def residuals(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
            curve, radii = self.solved(x, weights)
            return np.sqrt(weights) * (self.points.intensity - curve(radii))

        low, high = self.free.limits(self.points, LOG_D_LIMITS)
        return Problem("the isoseismals", residuals, low, high, self.points.blocks)

    def starts(self) -> list[list[float]]:
        points = self.points
        strongest = points.intensity >= np.quantile(points.intensity, 0.95)
        middle = np.median(points.east_km[strongest]), np.median(points.north_km[strongest])
        return [[*shape, log_d] for shape in self.free.starts(middle) for log_d in LOG_D_STARTS]


def to_band(
    what: str, points: IntensityPoints, curve: Curve, nearness: np.ndarray, free: FreeParameters
) -> Problem:
    """Pose the fit of one intensity's ellipse to points that are weighted by `nearness` to it.

    The last parameter is the logarithm of the ellipse's size, relative to the size that `curve`
    gives it.
    """

    def residuals(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        radii = np.minimum(free.shape(x).radius_km(points) / math.exp(x[-1]), 1e3)
        return np.sqrt(weights * nearness) * (points.intensity - curve(radii))

    low, high = free.limits(points, (-1.0, 1.0))
    return Problem(what, residuals, low, high, points.blocks)


def is_elongated(problem: Problem, x: np.ndarray) -> bool:
    """Tell whether the ellipse differs significantly from a circle.

    This is Wald's test, with the covariance from a block jackknife.
    """
    spare = int(problem.blocks.max()) + 1 - len(x)
    if Shape(*x[:2]).p ** 2 < LEAST_AXIS_RATIO or spare < 4:
        return False
    # Places along one line show no width, however well they fit.
    jacobian = problem.jacobian(x)[:, :2]
    if np.linalg.matrix_rank(jacobian, rtol=1e-2) < 2:
        return False
    covariance = jackknife_covariance(problem, x)[:2, :2] + 1e-14 * np.eye(2)
    return bool(x[:2] @ np.linalg.solve(covariance, x[:2]) / 2 > fdtri(2, spare, CONFIDENCE))
