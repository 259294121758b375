"""The sum of subfault envelopes: eqs. 2 to 4 of Taniguchi and Iida 1986.

A point source shakes a site with a triangular envelope of height Sa and duration d. Each subfault
takes its share of that triangle's area, at its own distance X, and delivers it from its arrival
until 0.24 X seconds later. Every site cuts the fault for itself, finely nearby and coarsely far
away, so no site's answer depends on the others.
"""

import math

import numpy as np

from gridrisk.core.jit import kernel, thread_map
from gridrisk.hazard.source.fault import areas_km2, nearest_km, patches_km, positions_km
from gridrisk.hazard.source.source import Source

SHEAR_KM_S = 3.5  # assumed
PATH_S_KM = 0.24  # eq. 4
# Assumed. An envelope has no duration at distance 0, and the shallowest rock radiates little.
NEAREST_KM = 2.0
# The longest side of a subfault, over its distance or the fault's size, whichever is less.
SUBFAULT_RATIO = 0.15

_STEPS_PER_E = 112
DISTANCES_KM = NEAREST_KM * np.exp(np.arange(1000) / _STEPS_PER_E)  # past the Earth's diameter
_SITES_PER_TASK = 1024
_LEAST_SAMPLES = 64


def source_duration_s(magnitude: float) -> float:
    """Return the duration of the rupture: the first term of eq. 3, whose 0.13 is a misprint."""
    return 0.013 * 10 ** (0.42 * magnitude)


class Subfaults:
    """The rupture of a source as geocentric patches, which the kernel cuts into subfaults."""

    def __init__(self, source: Source) -> None:
        assert source.rupture
        self.patches = patches_km(source.planes)
        areas = areas_km2(self.patches)
        self.area_km2 = float(areas.sum())
        self.centre = np.average(self.patches.mean(axis=1), axis=0, weights=areas)
        self.start = nearest_km(source.planes, positions_km(source.hypocentre)[None])[0]
        self.speed_km_s = source.rupture.rupture_km_s
        self.duration_s = source_duration_s(source.magnitude)

    def peaks(
        self, sites_km: np.ndarray, point: np.ndarray, ratio: float = SUBFAULT_RATIO
    ) -> tuple[np.ndarray, np.ndarray]:
        """Sum the envelopes at geocentric sites.

        Returns the peak of the sum as (site, period), and the closest distance of each site from
        the rupture. `point` is the spectrum of the whole earthquake as a point source, by
        (DISTANCES_KM, period).
        """
        sites, point = np.ascontiguousarray(sites_km), np.ascontiguousarray(point)
        peaks, closest_km = np.zeros((len(sites), point.shape[1])), np.empty(len(sites))
        largest_km = ratio * math.sqrt(self.area_km2)

        def run(first: int) -> None:
            part = slice(first, first + _SITES_PER_TASK)
            radiation = (self.patches, self.start, self.speed_km_s)
            closest_km[part] = _sum(sites[part], radiation, ratio, largest_km, point, peaks[part])

        thread_map(run, range(0, len(sites), _SITES_PER_TASK))
        duration = self.duration_s + PATH_S_KM * np.linalg.norm(sites - self.centre, axis=1)
        peaks *= (duration / self.area_km2)[:, None]
        return peaks, closest_km


_Radiation = tuple[np.ndarray, np.ndarray, float]
Vector = tuple[float, float, float]


@kernel
def _sum(
    sites: np.ndarray,
    radiation: _Radiation,
    ratio: float,
    largest_km: float,
    point: np.ndarray,
    peaks: np.ndarray,
) -> np.ndarray:
    subfaults, closest_km = np.empty((256, 4)), np.empty(len(sites))
    for index in range(len(sites)):
        count, closest_km[index] = _cut(sites[index], radiation, ratio, largest_km, subfaults)
        if count > len(subfaults):
            subfaults = np.empty((2 * count, 4))
            _cut(sites[index], radiation, ratio, largest_km, subfaults)
        _peak(subfaults[:count], ratio, point, peaks[index])
    return closest_km


@kernel
def _cut(
    site: np.ndarray, radiation: _Radiation, ratio: float, largest_km: float, subfaults: np.ndarray
) -> tuple[int, float]:
    """Halve patches until they are small; return their number, stored or not, and least distance.

    A row of `subfaults` is distance, area, arrival time, and the spread of arrivals over it.
    """
    patches, start, speed = radiation
    pending = np.empty((64, 4))
    count, closest2 = 0, np.inf
    for patch in patches:
        pending[0, 0], pending[0, 1], pending[0, 2], pending[0, 3] = 0.5, 0.5, 1.0, 1.0
        top = 0
        while top >= 0:
            u, v, du, dv = pending[top, 0], pending[top, 1], pending[top, 2], pending[top, 3]
            middle = _mix(patch, (1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v)
            along = _mix(patch, (v - 1) * du, (1 - v) * du, v * du, -v * du)
            down = _mix(patch, (u - 1) * dv, -u * dv, u * dv, (1 - u) * dv)
            ray = (middle[0] - site[0], middle[1] - site[1], middle[2] - site[2])
            length2, width2 = _dot(along, along), _dot(down, down)
            distance = max(math.sqrt(_dot(ray, ray)), NEAREST_KM)
            if max(length2, width2) > min(ratio * distance, largest_km) ** 2:
                if length2 > width2:
                    du, step_u, step_v = du / 2, du / 4, 0.0
                else:
                    dv, step_u, step_v = dv / 2, 0.0, dv / 4
                for side in range(2):
                    pending[top + side, 0] = u + (2 * side - 1) * step_u
                    pending[top + side, 1] = v + (2 * side - 1) * step_v
                    pending[top + side, 2], pending[top + side, 3] = du, dv
                top += 1
                continue
            count, top = count + 1, top - 1
            closest2 = min(closest2, _gap2(ray, along, down))
            if count > len(subfaults):
                continue
            front = (middle[0] - start[0], middle[1] - start[1], middle[2] - start[2])
            run = max(math.sqrt(_dot(front, front)), 1e-9)
            by_front, by_ray = 1 / (run * speed), 1 / (distance * SHEAR_KM_S)
            lag_along = _dot(front, along) * by_front + _dot(ray, along) * by_ray
            lag_down = _dot(front, down) * by_front + _dot(ray, down) * by_ray
            subfaults[count - 1, 0] = distance
            subfaults[count - 1, 1] = math.sqrt(max(length2 * width2 - _dot(along, down) ** 2, 0.0))
            subfaults[count - 1, 2] = run / speed + distance / SHEAR_KM_S
            subfaults[count - 1, 3] = math.sqrt(lag_along**2 + lag_down**2)
    return count, max(math.sqrt(closest2), NEAREST_KM)


@kernel
def _gap2(ray: Vector, along: Vector, down: Vector) -> float:
    """Return the squared distance to the nearest point of a subfault whose middle is at `ray`."""
    for side in (along, down):
        share = min(max(_dot(ray, side) / (_dot(side, side) + 1e-12), -0.5), 0.5)
        ray = (ray[0] - share * side[0], ray[1] - share * side[1], ray[2] - share * side[2])
    return _dot(ray, ray)


@kernel
def _mix(patch: np.ndarray, a: float, b: float, c: float, d: float) -> Vector:
    return (
        a * patch[0, 0] + b * patch[1, 0] + c * patch[2, 0] + d * patch[3, 0],
        a * patch[0, 1] + b * patch[1, 1] + c * patch[2, 1] + d * patch[3, 1],
        a * patch[0, 2] + b * patch[1, 2] + c * patch[2, 2] + d * patch[3, 2],
    )


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _peak(subfaults: np.ndarray, ratio: float, point: np.ndarray, peak: np.ndarray) -> None:
    """Find the peak of the summed envelopes at each period.

    A triangular envelope is three changes of slope, so two running sums of all those changes give
    the total at every time.
    """
    first, last, nearest = np.inf, -np.inf, np.inf
    for row in range(len(subfaults)):
        nearest = min(nearest, subfaults[row, 0])
        first = min(first, subfaults[row, 2] - subfaults[row, 3] / 2)
        last = max(last, subfaults[row, 2] + subfaults[row, 3] / 2)
    # After the last arrival the sum only falls.
    step = min(ratio * PATH_S_KM * nearest / 2, (last - first + 1e-3) / _LEAST_SAMPLES)
    samples, periods = int((last - first) / step) + 4, len(peak)
    bends, height = np.zeros((samples + 1, periods)), np.empty(periods)

    for row in range(len(subfaults)):
        distance, area, arrival = subfaults[row, 0], subfaults[row, 1], subfaults[row, 2]
        tail = PATH_S_KM * distance
        rise = min(max(subfaults[row, 3], step), tail)
        fall = tail - rise / 2
        place = math.log(distance / NEAREST_KM) * _STEPS_PER_E
        node = int(place)
        far = (place - node) * area / (rise + fall)
        near = area / (rise + fall) - far
        for period in range(periods):
            height[period] = near * point[node, period] + far * point[node + 1, period]
        for time, bend in (
            (arrival - rise / 2, 1 / rise),
            (arrival + rise / 2, -1 / rise - 1 / fall),
            (arrival + tail, 1 / fall),
        ):
            # Shared between two samples, a bend gives the exact value at every sample.
            place = (time - first) / step + 1
            sample = int(place)
            if sample < samples:
                late = (place - sample) * bend * step
                early = bend * step - late
                for period in range(periods):
                    bends[sample, period] += early * height[period]
                for period in range(periods):
                    bends[sample + 1, period] += late * height[period]

    slope, total = np.zeros(periods), np.zeros(periods)
    for sample in range(samples):
        for period in range(periods):
            slope[period] += bends[sample, period]
            total[period] += slope[period]
            peak[period] = max(peak[period], total[period])
