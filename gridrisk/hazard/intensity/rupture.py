"""Intensity by distance from a rupture of which only the hypocentre and the size are known."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from gridrisk.grid.geometry import Points
from gridrisk.hazard.intensity.attenuation import Ellipse, Law
from gridrisk.hazard.intensity.isoseismals import MAX_RADIUS_KM, RADII_KM, Isoseismals

# Fatality rates grow by a factor of about e² for each degree. Intensities are averaged with that
# weight, so that the average intensity gives the average toll.
LOSS_PER_DEGREE = 2.0
# The calibration catalogue ends at this depth. Assumed: `depth_factor` does not apply below it.
FITTED_DEPTH_KM = 100.0

_NODES_KM = np.expm1(np.linspace(0, np.log1p(MAX_RADIUS_KM), 120))
# The part of the rupture that lies on the site's side of the epicentre.
_AHEAD = (np.arange(6) + 0.5) / 6
# Directions off the strike, crowded toward it, where intensity changes fastest.
_STEPS = (np.arange(8) + 0.5) / 8
_ANGLES, _ANGLE_WEIGHTS = _STEPS**2 * np.pi / 2, _STEPS / _STEPS.sum()

NotNegative = Annotated[float, Field(ge=0)]


class RuptureDistanceLaw(Law):
    """The rupture-distance form of Allen, Wald and Worden 2012, on a vertical fault.

    `length` and `width` are (a, b) of log km = a + b M. The rupture is centred on the hypocentre
    in depth, and anywhere along the strike. Without an `ellipse` the strike is unknown too.
    """

    equation = (
        "I = c0 + c1 m + c2 ln √(D² + z² + h²) − per_km max(D − far_km, 0), averaged over ruptures "
        "at distance D; m = min(M, saturation); h = 1 + c3 exp(m − 5); "
        "z² = least_depth_km² + (depth_factor × depth of the top)²"
    )
    uses_depth = True
    has_two_axes = True

    c0: float
    c1: float
    c2: float
    c3: NotNegative
    saturation: float
    per_km: NotNegative
    far_km: NotNegative
    least_depth_km: NotNegative
    depth_factor: NotNegative
    length: tuple[float, float]
    width: tuple[float, float]

    def length_km(self, magnitude: np.ndarray | float) -> np.ndarray:
        """Return the length of the rupture at a magnitude."""
        return np.power(10.0, self.length[0] + self.length[1] * magnitude)

    def at(
        self, magnitude: np.ndarray | float, depth_km: np.ndarray | float, trace_km: np.ndarray
    ) -> np.ndarray:
        """Return the intensity at a known distance from the rupture's surface trace."""
        top = np.maximum(depth_km - 10 ** (self.width[0] + self.width[1] * magnitude) / 2, 0)
        fitted = np.minimum(top, FITTED_DEPTH_KM)
        below = (self.depth_factor * fitted + top - fitted) ** 2 + self.least_depth_km**2
        size = np.minimum(magnitude, self.saturation)
        below += (1 + self.c3 * np.exp(size - 5)) ** 2
        absorbed = self.per_km * np.maximum(trace_km - self.far_km, 0)
        return self.c0 + self.c1 * size + self.c2 / 2 * np.log(trace_km**2 + below) - absorbed

    def around(
        self,
        magnitude: np.ndarray | float,
        depth_km: np.ndarray | float,
        r_km: np.ndarray,
        angles: np.ndarray = _ANGLES,
        weights: np.ndarray = _ANGLE_WEIGHTS,
    ) -> np.ndarray:
        """Return the intensity at epicentral distances, averaged over the possible ruptures.

        The magnitude, depth and distance broadcast together. `angles` are directions off the strike
        in radians, and `weights` are their probabilities.
        """
        m, z, r = (np.asarray(v)[..., None, None] for v in (magnitude, depth_km, r_km))
        beyond = np.maximum(r * np.cos(angles) - self.length_km(m) * _AHEAD[:, None], 0)
        levels = self.at(m, z, np.sqrt(beyond**2 + (r * np.sin(angles)) ** 2))
        return np.log((np.exp(LOSS_PER_DEGREE * levels) @ weights).mean(axis=-1)) / LOSS_PER_DEGREE

    def axes(self, magnitude: float, depth_km: float, r_km: np.ndarray) -> list[np.ndarray]:
        views = [(_ANGLES, _ANGLE_WEIGHTS)]
        if self.ellipse and self.ellipse.axis_ratio is None:
            views = [(np.array([angle]), np.ones(1)) for angle in (0, np.pi / 2)]
        curves = (self.around(magnitude, depth_km, _NODES_KM, *view) for view in views)
        return [np.interp(r_km, _NODES_KM, curve) for curve in curves]

    def striking(self, azimuth_deg: float) -> "RuptureDistanceLaw":
        """Return this equation for a fault of known strike."""
        return self.model_copy(update={"ellipse": Ellipse(azimuth_deg=azimuth_deg)})

    def one(
        self,
        lon: float,
        lat: float,
        magnitude: float,
        depth_km: float,
        azimuth_deg: float,
        ahead: float,
    ) -> "Trace":
        """Return the isoseismals of one rupture, with the share `ahead` toward the azimuth."""
        curve = self.at(magnitude, depth_km, RADII_KM)
        length = float(self.length_km(magnitude))
        ends = ((ahead - 1) * length, ahead * length)
        return Trace(lon, lat, curve[None], azimuth_deg, ends_km=ends)


@dataclass(frozen=True)
class Trace(Isoseismals):
    """Isoseismals whose radius is the distance from a straight fault trace.

    Only `frame` knows of the trace, so they serve the loss kernel and cannot be outlined.
    """

    ends_km: tuple[float, float] = (0.0, 0.0)

    def frame(self, east_km: np.ndarray, north_km: np.ndarray) -> Points:
        along, across = super().frame(east_km, north_km)
        return along - np.clip(along, *self.ends_km), across
