"""Intensity around an epicentre: circles, similar ellipses, or ellipses of changing shape."""

import bisect
import math
import operator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrisk.core.caller import option
from gridrisk.core.checks import check_number
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import Points
from gridrisk.grid.region import destinations
from gridrisk.hazard.intensity.attenuation import MAX_AXIS_RATIO, Law
from gridrisk.hazard.source.source import Source

# No law here has data from farther away; deaths are not counted past this radius.
MAX_RADIUS_KM = 1000.0
STEP_KM = 0.05
DIRECTIONS = 49
OUTLINE_POINTS = 360

RADII_KM = np.arange(round(MAX_RADIUS_KM / STEP_KM) + 1) * STEP_KM


@dataclass(frozen=True)
class Isoseismals:
    """The pattern of intensity that an equation gives around one earthquake.

    `curves[k, i]` is the intensity at the radius i × STEP_KM, and never rises with i. With one
    curve, the isoseismal of radius r is an ellipse with the semi-axes r × stretch and r / stretch.
    With two, the curves run along the long and the short axis, `stretch` is 1, and `turns` may
    rotate the axes of each intensity (see `Law.turns`). (lon, lat) is the centre of the pattern,
    which lies `offset_km` east and north of the epicentre.
    """

    lon: float
    lat: float
    curves: np.ndarray
    azimuth_deg: float = 0.0
    stretch: float = 1.0
    turns: np.ndarray | None = None
    offset_km: tuple[float, float] = (0.0, 0.0)

    @cached_property
    def end_km(self) -> float:
        """The radius at which the equation stops falling. It predicts nothing beyond it."""
        return float(self.curves[0].argmin()) * STEP_KM

    def semi_axes_km(self, intensity: float) -> tuple[float, float]:
        """Return the long and short semi-axes of an isoseismal, limited to `end_km`."""
        long, short = (
            min(_radius(curve, intensity), self.end_km)
            for curve in (self.curves[0], self.curves[-1])
        )
        return long * self.stretch, short / self.stretch

    def reach_km(self, intensity: float) -> float:
        """Return the greatest distance of an isoseismal from the epicentre."""
        longest = max(self.semi_axes_km(intensity))
        if not longest or not any(self.offset_km):
            return longest
        east, north = self.outline_km(intensity)
        return float(np.hypot(east + self.offset_km[0], north + self.offset_km[1]).max())

    def azimuths_deg(self, intensity: np.ndarray | float) -> np.ndarray:
        """Return the azimuth of the long axis at each intensity."""
        levels, degrees = ([0], [0]) if self.turns is None else self.turns
        return np.asarray(self.azimuth_deg + np.interp(intensity, levels, degrees))

    def outline_km(self, intensity: float) -> Points:
        """Return the outline of an isoseismal as (east, north) from the centre."""
        long, short = self.semi_axes_km(intensity)
        angle = np.linspace(0, 2 * math.pi, OUTLINE_POINTS, endpoint=False)
        turn = np.exp(1j * np.radians(self.azimuths_deg(intensity)))
        points = (long * np.cos(angle) + 1j * short * np.sin(angle)) * turn
        return points.imag, points.real

    def frame(self, east_km: np.ndarray, north_km: np.ndarray) -> Points:
        """Convert offsets to (along, across) the long axis, scaled to make ellipses circles."""
        sin, cos = (
            math.sin(math.radians(self.azimuth_deg)),
            math.cos(math.radians(self.azimuth_deg)),
        )
        along, across = east_km * sin + north_km * cos, east_km * cos - north_km * sin
        return along / self.stretch, across * self.stretch

    def table(self) -> np.ndarray:
        """Return intensity by (direction, radius), in even steps of sin² of the angle off axis."""
        if len(self.curves) == 1:
            return self.curves
        return self._rays(np.arcsin(np.sqrt(np.linspace(0, 1, DIRECTIONS))))

    def intensity(self, along_km: np.ndarray, across_km: np.ndarray) -> np.ndarray:
        """Return the intensity at coordinates that `frame` gave."""
        from scipy.ndimage import map_coordinates  # slow to import, and most runs never need it

        table = self.curves if len(self.curves) == 1 else self._rays(np.radians(np.arange(181)))
        direction = np.degrees(np.arctan2(across_km, along_km)) % 180
        places = (direction, np.hypot(along_km, across_km) / STEP_KM)
        return map_coordinates(table, places, order=1, mode="nearest")

    def _rays(self, angles: np.ndarray) -> np.ndarray:
        """Return intensity by (angle in radians clockwise from the azimuth, radius)."""
        radii = np.arange(self.curves.shape[1]) * STEP_KM
        levels = np.unique(self.curves[:, ::4])[::-1]
        long, short = (np.maximum(_radii(curve, levels), 1e-9) for curve in self.curves)
        sin2 = np.sin(angles[:, None] - np.radians(self.azimuths_deg(levels) - self.azimuth_deg))
        sin2 **= 2
        # Where turned ellipses cross, the stronger one holds.
        reach = np.maximum.accumulate(((1 - sin2) / long**2 + sin2 / short**2) ** -0.5, axis=1)
        return np.array([np.interp(radii, ray, levels) for ray in reach])

    def points_within(self, intensity: float, count: int = 4000) -> Points:
        """Return points (lon, lat) that each stand for the same area inside an isoseismal."""
        long, short = self.semi_axes_km(intensity)
        index = np.arange(count if long else 0)
        radius, angle = np.sqrt((index + 0.5) / count), index * math.pi * (3 - math.sqrt(5))
        along, across = long * radius * np.cos(angle), short * radius * np.sin(angle)
        azimuth = self.azimuths_deg(intensity) + np.degrees(np.arctan2(across, along))
        return destinations(self.lon, self.lat, azimuth, np.hypot(along, across))


def _radii(curve: np.ndarray, intensity: np.ndarray) -> np.ndarray:
    """Return the radius at which a falling curve reaches each intensity."""
    end = int(curve.argmin()) + 1
    return np.interp(-intensity, -curve[:end], np.arange(end) * STEP_KM)


def _radius(curve: np.ndarray, intensity: float) -> float:
    """Do as `_radii` does for one intensity, by bisection, which is faster."""
    after = bisect.bisect_right(curve, -intensity, key=operator.neg)
    if after == len(curve):
        return bisect.bisect_left(curve, -curve[-1], key=operator.neg) * STEP_KM
    if after == 0:
        return 0.0
    return float(after - (intensity - curve[after]) / (curve[after - 1] - curve[after])) * STEP_KM


def isoseismals(
    law: Law,
    event: Source,
    azimuth_deg: float | None,
    axis_ratio: float | None,
    notes: Notes,
    azimuth_name: str = "azimuth",
) -> Isoseismals:
    """Compute the isoseismals that an intensity prediction equation gives for a source.

    `azimuth_deg` and `axis_ratio` override the equation's own ellipse. `azimuth_name` is the option
    by which the caller gives the azimuth, for messages.
    """
    law.check("magnitude", event.magnitude, notes)
    if event.depth_km is not None:
        law.check("depth_km", max(event.depth_km, 0), notes)
    with np.errstate(all="ignore"):
        printed = np.array(law.axes(event.magnitude, max(event.depth_km or 0, 0), RADII_KM))
    if not np.isfinite(printed).all() or (printed.argmin(axis=1) == 0).any():
        raise GridriskError(
            f"The law '{law.name}' does not fall with distance at M {event.magnitude:g}. "
            "Check the magnitude and the signs of the coefficients."
        )
    rises = (printed[:, 1:] > printed[:, :-1]).any()  # a tenth of the cost of accumulating
    curves = np.minimum.accumulate(printed, axis=1) if rises else printed
    if law.provenance == "derived" and not law.valid.magnitude and _ignores_magnitude(law):
        notes.warn("shaking.one_earthquake", model=law.name, magnitude=event.magnitude)

    spelt = option(azimuth_name)
    own_azimuth, own_ratio = azimuth_deg is not None, axis_ratio is not None
    if azimuth_deg is not None:
        check_number("azimuth", azimuth_deg, -360, 360)
    elif law.ellipse:
        azimuth_deg = law.ellipse.azimuth_deg
    if axis_ratio is not None:
        check_number("axis ratio", axis_ratio, 1, MAX_AXIS_RATIO, " It is long over short.")
    elif law.ellipse:
        axis_ratio = law.ellipse.axis_ratio

    if own_azimuth and axis_ratio == 1:
        notes.warn("shaking.ratio_of_one", azimuth=spelt)
    if own_ratio and len(curves) == 2:
        notes.assume("shaking.shape_replaced", model=law.name)
    if len(curves) == 2 and (axis_ratio is not None or azimuth_deg is None):
        if axis_ratio is None:
            notes.warn("shaking.no_azimuth", model=law.name, azimuth=spelt)
        curves = _equal_area(curves)
    elif len(curves) == 1 and axis_ratio is None and azimuth_deg is not None:
        notes.warn("shaking.circles", model=law.name, azimuth=spelt)
    if azimuth_deg is None and (axis_ratio or 1) > 1:
        raise GridriskError(
            f"{option('axis_ratio')} needs {spelt}, the long axis clockwise from north."
        )
    stretch = math.sqrt(axis_ratio or 1)
    lon, lat, offset = event.lon, event.lat, (0.0, 0.0)
    if law.centre:
        offset = (law.centre.east_km, law.centre.north_km)
        lon, lat = (float(x[0]) for x in moved(lon, lat, *np.array(offset)[:, None]))
    turns = law.turns() if len(curves) == 2 else None
    return Isoseismals(lon, lat, curves, (azimuth_deg or 0) % 180, stretch, turns, offset)


def moved(lon: float, lat: float, east_km: np.ndarray, north_km: np.ndarray) -> Points:
    """Return the (lon, lat) of places that lie east and north of a point, by true distance."""
    azimuth = np.degrees(np.arctan2(east_km, north_km))
    return destinations(lon, lat, azimuth, np.hypot(east_km, north_km))


def _ignores_magnitude(law: Law) -> bool:
    return np.array_equal(law.axes(6.5, 10, np.ones(1)), law.axes(7, 10, np.ones(1)))


def _equal_area(curves: np.ndarray) -> np.ndarray:
    """Return the one curve whose circles have the areas of the ellipses of two curves."""
    levels = np.unique(curves[curves >= curves[:, -1].max()])[::-1]
    mean_radii = np.sqrt(_radii(curves[0], levels) * _radii(curves[1], levels))
    return np.interp(RADII_KM, mean_radii, levels)[None]
