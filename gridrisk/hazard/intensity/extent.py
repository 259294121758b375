"""Where shaking is to be expected: around many epicentres, and on a map of one earthquake."""

import math

import numpy as np

from gridrisk.grid.geometry import GEOD, WGS84, nearest_turn
from gridrisk.grid.region import Region, middle_longitude
from gridrisk.hazard.intensity.attenuation import Law
from gridrisk.hazard.intensity.ground_motion import IntensityMap
from gridrisk.hazard.source.source import Source

# The shortest degree of latitude, so that a box in degrees errs on the wide side.
DEGREE_KM = 110.5
# Assumed. A law overstates very shallow earthquakes, and one of unknown depth may be deep.
LEAST_DEPTH_KM, UNKNOWN_DEPTH_KM = 10.0, 50.0
_SAMPLED_SIDE = 150


def reach_box(lon: np.ndarray, lat: np.ndarray, km: np.ndarray, data: Region) -> Region | None:
    """Return the box around those discs, of radius `km`, that come near the region `data`."""
    data = data.to(WGS84)
    if not data.x.size:
        return None
    west, south, east, north = data.bounds
    down = km / DEGREE_KM
    low, high = np.maximum(lat - down, -90), np.minimum(lat + down, 90)
    sine = np.sin(np.radians(down)) / np.maximum(np.cos(np.radians(lat)), 1e-9)
    across = np.where(sine < 1, np.degrees(np.arcsin(np.minimum(sine, 1))), 180)
    apart = np.abs(nearest_turn(lon, data.middle_x, 360) - data.middle_x)
    # The margin is for the bulge of a projected grid between the points of its outline.
    near = (low < north + 1) & (high > south - 1) & (apart < across + (east - west) / 2 + 1)
    if not near.any():
        return None
    lon = nearest_turn(lon[near], middle_longitude(lon[near], 360), 360)
    left, right = (lon - across[near]).min(), (lon + across[near]).max()
    if right - left >= 360:
        left, right = -180, 180
    return Region.of_bounds((left, low[near].min(), right, high[near].max()), WGS84)


def points_in_discs(
    lon: np.ndarray, lat: np.ndarray, km: np.ndarray, weights: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scatter points over discs of radius `km`, in proportion to each disc's weight × area.

    Return the longitude, latitude and disc of each point. The same discs give the same points.
    """
    areas = np.cumsum(weights * km**2)
    discs = np.searchsorted(areas, (np.arange(count) + 0.5) / count * areas[-1])
    turn, out = np.random.default_rng(0).random((2, count))
    x, y, _ = GEOD.fwd(lon[discs], lat[discs], 360 * turn, 1000 * km[discs] * np.sqrt(out))
    return x, y, discs


def expected_peak(law: Law, source: Source, shaking: IntensityMap) -> float:
    """Return the law's intensity at the map's nearest value to the epicentre, or NaN if none."""
    down, across = (size // _SAMPLED_SIDE + 1 for size in shaking.values.shape)
    rows, cols = np.nonzero(~np.isnan(shaking.values[::down, ::across]))
    km = epicentral_km(source, *shaking.grid.lonlat(cols * across + 0.5, rows * down + 0.5))
    if not np.isfinite(km).any():
        return math.nan
    depth_km = UNKNOWN_DEPTH_KM if source.depth_km is None else max(source.depth_km, LEAST_DEPTH_KM)
    return float(law.axes(source.magnitude, depth_km, np.array([np.nanmin(km)]))[0][0])


def epicentral_km(source: Source, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return the geodesic distance from the epicentre to each point."""
    epicentre = np.full(lon.shape, source.lon), np.full(lon.shape, source.lat)
    return np.asarray(GEOD.inv(*epicentre, lon, lat)[2]) / 1000
