"""An area of the Earth, and the window that holds it on any grid."""

import math
from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from gridrisk.grid.geometry import (
    GEOD,
    WGS84,
    Grid,
    Points,
    Window,
    central_meridian,
    full_turn,
    nearest_turn,
    on_map,
    reproject,
    same_crs,
)

Bounds = tuple[float, float, float, float]  # west, south, east, north

# Points 2 cm apart on the ground that are this many map units apart lie either side of a seam.
SEAM_GAP = 1000
RIM_HALVINGS = 24


@dataclass(frozen=True)
class Region:
    """An area, represented by points along its outline and through its inside.

    In a geographic CRS, x is continuous and may run past 180°.
    """

    x: np.ndarray
    y: np.ndarray
    crs: CRS

    @classmethod
    def disc(cls, lon: float, lat: float, radius_km: float) -> "Region":
        azimuth, metres = np.meshgrid(np.arange(0, 360, 2.0), np.linspace(0, radius_km * 1001, 9))
        x, y = destinations(lon, lat, azimuth.ravel(), metres.ravel() / 1000)
        poles = [p for p in (-90, 90) if GEOD.inv(lon, lat, lon, p)[2] <= radius_km * 1000]
        if poles:
            x = np.append(x, lon + np.linspace(-180, 180, 73))
            y = np.append(y, np.full(73, poles[0]))
        return cls(nearest_turn(x, lon, 360), y, WGS84)

    @classmethod
    def of_grid(cls, grid: Grid) -> "Region":
        col, row = _box_points((0, 0, grid.width, grid.height))
        return cls(*grid.xy(col, row), grid.crs)

    @classmethod
    def of_bounds(cls, bounds: Bounds, crs: CRS) -> "Region":
        return cls(*_box_points(bounds), crs)

    def to(self, crs: CRS) -> "Region":
        """Convert the region to another CRS, leaving out the points that it cannot show."""
        if same_crs(crs, self.crs):
            return self
        x, y = reproject(self.x, self.y, self.crs, crs)
        if self.crs.is_projected and np.isnan(x).any():
            rim_x, rim_y = reproject(*self._rim(), self.crs, crs)
            x, y = np.append(x, rim_x), np.append(y, rim_y)
        x, y, turn = x[np.isfinite(x)], y[np.isfinite(x)], full_turn(crs)
        if turn and x.size:
            x = nearest_turn(x, middle_longitude(x, turn), turn)
            for pole in self._poles():
                x, y = np.append(x, [-turn / 2, turn / 2]), np.append(y, [pole * turn / 360] * 2)
                x = nearest_turn(x, 0, turn)
            if np.ptp(x) > turn * 7 / 8:  # a ring round the Earth, whose points miss a map's rim
                x, y = np.append(x, [-turn / 2, turn / 2]), np.append(y, [y[0]] * 2)
        seam_x, seam_y = self.seam(crs)
        return Region(np.append(x, seam_x), np.append(y, seam_y), crs)

    def seam(self, crs: CRS) -> Points:
        """Return points on both edges of a projection, if its edge cuts the region in two."""
        if not crs.is_projected or not (lonlat := self.to(WGS84)).x.size:
            return np.empty(0), np.empty(0)
        west, south, east, north = lonlat.bounds
        far = float(nearest_turn(central_meridian(crs) + 180, lonlat.middle_x, 360))
        lat = np.linspace(south, north, 65)[:, None] if west < far < east else np.empty((0, 1))
        x, y = reproject(far + np.array([-1e-7, 1e-7]), lat, WGS84, crs)
        apart = np.hypot(x[:, 0] - x[:, 1], y[:, 0] - y[:, 1]) > SEAM_GAP
        return x[apart].ravel(), y[apart].ravel()

    def _rim(self) -> Points:
        """Find where the lines between successive points leave a world map such as Mollweide's."""
        points = np.array([self.x, self.y])
        shown = on_map(self.x, self.y, self.crs)
        last = np.flatnonzero(np.diff(shown))
        on, off = points[:, last + ~shown[last]], points[:, last + shown[last]]
        for _ in range(RIM_HALVINGS):
            middle = (on + off) / 2
            inside = on_map(middle[0], middle[1], self.crs)
            on, off = np.where(inside, middle, on), np.where(inside, off, middle)
        return on[0], on[1]

    def _poles(self) -> list[int]:
        """Return the latitudes of the poles that lie inside a projected region."""
        if self.crs.is_geographic:
            return []
        west, south, east, north = self.bounds
        x, y = reproject([0, 0], [-90, 90], WGS84, self.crs)
        inside = (west < x) & (x < east) & (south < y) & (y < north)
        return [pole for pole, held in zip((-90, 90), inside, strict=True) if held]

    def joined(self, other: "Region") -> "Region":
        other, turn = other.to(self.crs), full_turn(self.crs)
        shift = nearest_turn(other.middle_x, self.middle_x, turn) - other.middle_x
        return Region(np.append(self.x, other.x + shift), np.append(self.y, other.y), self.crs)

    @property
    def bounds(self) -> Bounds:
        return float(self.x.min()), float(self.y.min()), float(self.x.max()), float(self.y.max())

    @property
    def middle_x(self) -> float:
        return float(self.x.min() + self.x.max()) / 2

    def window(self, grid: Grid) -> Window | None:
        """Return the cells of a grid that the region touches, or None if there are none."""
        here = self.to(grid.seamless_crs)
        if not here.x.size:
            return None
        turn, middle = full_turn(grid.crs), float(grid.xy(grid.width / 2, grid.height / 2)[0])
        shift = nearest_turn(here.middle_x, middle, turn) - here.middle_x
        col, row = grid.pixels_of_own(here.x + shift, here.y)
        top, bottom = max(math.floor(row.min()), 0), min(math.ceil(row.max()), grid.height)
        left, right = _columns(col.min(), col.max(), grid)
        return Window(top, bottom, left, right) if top < bottom and left < right else None


def _columns(first: float, last: float, grid: Grid) -> tuple[int, int]:
    """Return the columns from `first` to `last`, wrapping if the grid circles the Earth."""
    turn, left, right = grid.columns_per_turn, math.floor(first), math.ceil(last)
    if turn:
        round_west, round_east = first + turn < grid.width, last - turn > 0
        if round_west or round_east:
            if not grid.wraps or right - left >= turn:
                return 0, grid.width
            return (left, min(right, grid.width)) if round_west else (max(left, 0), right)
    return max(left, 0), min(right, grid.width)


def destinations(lon: float, lat: float, azimuth_deg: np.ndarray, km: np.ndarray) -> Points:
    """Return the (lon, lat) that geodesics of these azimuths and lengths reach from one point."""
    x, y, _ = GEOD.fwd(np.full(km.shape, lon), np.full(km.shape, lat), azimuth_deg, km * 1000)
    return x, y


def middle_longitude(x: np.ndarray, turn: float) -> float:
    """Return the middle of the shortest arc that holds the longitudes, or 0 for a full circle."""
    x = np.unique(np.round(x % turn, 3))
    gaps = np.diff(x, append=x[0] + turn)
    widest = int(gaps.argmax())
    if gaps[widest] < turn / 8:
        return 0.0
    return float(nearest_turn(x[widest] + gaps[widest] / 2 + turn / 2, 0, turn))


def _box_points(bounds: Bounds) -> Points:
    """Return a net of points over a box. It is fine along the edges, which curve in another CRS."""
    west, south, east, north = bounds
    fine, coarse = np.linspace(0, 1, 257), np.linspace(0, 1, 9)
    one, other = (a.ravel() for a in np.meshgrid(fine, coarse))
    u, v = np.append(one, other), np.append(other, one)
    return west + u * (east - west), south + v * (north - south)
