"""Intensity prediction equations (attenuation laws): intensity from magnitude and distance.

Logarithms written "log" are to base 10, and distances are in km.
"""

from abc import abstractmethod
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from gridrisk.core.errors import GridriskError
from gridrisk.core.models.model import Model, Positive, Record
from gridrisk.hazard.intensity.scales import Scale, convert

MAX_AXIS_RATIO = 10.0
MAX_OFFSET_KM = 500.0


class Ellipse(Record):
    """The shape of the isoseismals: the azimuth of the long axis, and long axis over short."""

    azimuth_deg: float
    axis_ratio: Annotated[float, Field(ge=1, le=MAX_AXIS_RATIO)] | None = None


class Centre(Record):
    """The offset of the centre of the isoseismals from the epicentre."""

    east_km: Annotated[float, Field(ge=-MAX_OFFSET_KM, le=MAX_OFFSET_KM)]
    north_km: Annotated[float, Field(ge=-MAX_OFFSET_KM, le=MAX_OFFSET_KM)]


class Law(Model):
    """An intensity prediction equation. Each subclass is one `formula` of a model file."""

    uses_depth: ClassVar[bool] = False
    has_two_axes: ClassVar[bool] = False

    ellipse: Ellipse | None = None
    centre: Centre | None = None

    @model_validator(mode="after")
    def _has_a_shape(self) -> Self:
        if self.ellipse and self.ellipse.axis_ratio is None and not self.has_two_axes:
            raise ValueError("'ellipse.axis_ratio' is missing")
        return self

    def turns(self) -> np.ndarray | None:
        """Return rising intensities and the rotation of their long axes in degrees, if any."""
        return None

    @abstractmethod
    def axes(self, magnitude: float, depth_km: float, r_km: np.ndarray) -> list[np.ndarray]:
        """Return the intensity at epicentral distances, exactly as the equation gives it.

        The list holds one curve, or the curves along the long and the short axis.
        """


class Quotient(Record):
    """The term (M − minus) / over, in which most epicentral intensities are published."""

    minus: float
    over: Positive


# A number, a polynomial in M from the constant term up, or a quotient.
OfMagnitude = float | Annotated[tuple[float, ...], Field(min_length=1)] | Quotient


def _at(magnitude: float, term: OfMagnitude) -> float:
    if isinstance(term, Quotient):
        return (magnitude - term.minus) / term.over
    return float(np.polynomial.polynomial.polyval(magnitude, term))


class LogDistance(Law):
    """The equation of Shiono, Krimgold and Ohta 1991, section 4, and of Shiono 1995, eq. 1."""

    equation = "I = i0 + a + b r + c log(r + d); without a, I = i0 at r = 0"

    i0: OfMagnitude
    i0_scale: Scale | None = None
    a: OfMagnitude | None = None
    b: OfMagnitude
    c: OfMagnitude
    d: OfMagnitude

    def axes(self, magnitude: float, depth_km: float, r_km: np.ndarray) -> list[np.ndarray]:
        i0, b, c, d = (_at(magnitude, term) for term in (self.i0, self.b, self.c, self.d))
        if d <= 0:
            raise GridriskError(
                f"'{self.name}' has d = {d:g} at M {magnitude:g}; d must be above 0."
            )
        a = -c * np.log10(d) if self.a is None else _at(magnitude, self.a)
        i0 = convert(i0, self.i0_scale or self.scale, self.scale)
        return [i0 + a + b * r_km + c * np.log10(r_km + d)]


class Axis(Record):
    """The coefficients of a `TwoAxis` equation along one axis."""

    a: float
    b: float
    c: Positive
    r0_km: Positive


class TwoAxis(Law):
    """Separate equations along the long and the short axis, as is the practice in China."""

    equation = "I = a + b M − c log(r + r0_km) along each axis; each isoseismal is an ellipse"
    has_two_axes = True

    long: Axis
    short: Axis

    def axes(self, magnitude: float, depth_km: float, r_km: np.ndarray) -> list[np.ndarray]:
        return [
            axis.a + axis.b * magnitude - axis.c * np.log10(r_km + axis.r0_km)
            for axis in (self.long, self.short)
        ]


class Ring(Record):
    """One isoseismal: its semi-axes, and the rotation of its long axis from the law's azimuth."""

    intensity: float
    long_km: Positive
    short_km: Positive
    turn_deg: Annotated[float, Field(ge=-90, le=90)] = 0.0


class Rings(Law):
    """A table of isoseismals: an ellipse for each intensity, from the innermost outward."""

    equation = (
        "I is linear in r from the peak to the first ellipse, then in log r from each to the next"
    )
    has_two_axes = True

    peak: float
    rings: Annotated[tuple[Ring, ...], Field(min_length=2)]

    @model_validator(mode="after")
    def _nested(self) -> Self:
        rows = [(-self.peak, 0, 0), *((-r.intensity, r.long_km, r.short_km) for r in self.rings)]
        if (np.diff(rows, axis=0) <= 0).any():
            raise ValueError("from the peak on, each ring must be weaker, longer and wider")
        return self

    def axes(self, magnitude: float, depth_km: float, r_km: np.ndarray) -> list[np.ndarray]:
        levels = np.array([ring.intensity for ring in self.rings])
        logs = np.log([(ring.long_km, ring.short_km) for ring in self.rings])
        # One slope for both axes past the last ring, so that its shape is kept.
        slope = (levels[-1] - levels[-2]) / (logs[-1] - logs[-2]).mean()
        log_r = np.log(np.maximum(r_km, 1e-9))
        return [
            np.interp(log_r, axis, levels)
            + (self.peak - levels[0]) * np.maximum(1 - r_km / np.exp(axis[0]), 0)
            + slope * np.maximum(log_r - axis[-1], 0)
            for axis in logs.T
        ]

    def turns(self) -> np.ndarray | None:
        levels, degrees = np.array([(r.intensity, r.turn_deg) for r in self.rings[::-1]]).T
        return np.array([levels, np.unwrap(degrees, period=180)]) if degrees.any() else None


class Hypocentral(Law):
    """The equation of Allen, Wald and Worden 2012 for hypocentral distance R."""

    equation = "I = c0 + c1 M + c2 ln √(R² + h²) + c4 ln max(R/50, 1); h = m1 + m2 exp(M − 5)"
    uses_depth = True

    c0: float
    c1: float
    c2: float
    c4: float
    m1: float
    m2: float

    def axes(self, magnitude: float, depth_km: float, r_km: np.ndarray) -> list[np.ndarray]:
        distance = np.hypot(r_km, depth_km)
        h = self.m1 + self.m2 * np.exp(magnitude - 5)
        near = self.c0 + self.c1 * magnitude + self.c2 * np.log(np.hypot(distance, h))
        return [near + self.c4 * np.log(np.maximum(distance / 50, 1))]


FORMULAS: dict[str, type[Law]] = {
    "log-distance": LogDistance,
    "two-axis": TwoAxis,
    "rings": Rings,
    "hypocentral": Hypocentral,
}
