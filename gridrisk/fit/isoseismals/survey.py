"""An intensity survey on a plane, in km east and north of the epicentre by true distance."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from gridrisk.core.errors import GridriskError
from gridrisk.fit.solve import numbered
from gridrisk.grid.zonal.polygons import polygon_parts, valid_polygons

ALL_DIRECTIONS = 360
# Neighbouring places share soil and surveyors, so points are resampled in rings cut into sectors.
RINGS, SECTORS = 5, 10
CONTOUR_SECTORS = 12
POINTS_PER_CONTOUR = 200
# A line is taken as closed if the gap between its ends is under this fraction of its length.
CLOSING_GAP = 0.05
# A place is well inside an isoseismal if it is this fraction of the half-width from the edge.
CLEAR_OF_EDGE = 0.5


@dataclass(frozen=True)
class IntensityPoints:
    """Intensities at places, each with the block in which the bootstrap resamples it."""

    east_km: np.ndarray
    north_km: np.ndarray
    intensity: np.ndarray
    blocks: np.ndarray

    @classmethod
    def scattered(
        cls, east_km: np.ndarray, north_km: np.ndarray, intensity: np.ndarray
    ) -> "IntensityPoints":
        """Group points into blocks of about equal size. Points at one place share a block."""
        places, place = np.unique(north_km + 1j * east_km, return_inverse=True)
        blocks = np.empty(len(places), int)
        for number, ring in enumerate(np.array_split(np.argsort(np.abs(places)), RINGS)):
            around = ring[np.argsort(np.angle(places[ring]))]
            blocks[around] = number * SECTORS + np.arange(len(ring)) * SECTORS // max(len(ring), 1)
        return cls(east_km, north_km, intensity, numbered(blocks[place]))

    def only(self, kept: np.ndarray) -> "IntensityPoints":
        return IntensityPoints(
            self.east_km[kept],
            self.north_km[kept],
            self.intensity[kept],
            numbered(self.blocks[kept]),
        )

    def widest_gap_deg(self, east_km: float, north_km: float) -> float:
        """Return the azimuthal gap: the widest angle, seen from a place, that holds no point."""
        angles = np.sort(np.degrees(np.arctan2(self.east_km - east_km, self.north_km - north_km)))
        return float(np.diff(angles, append=angles[0] + 360).max())


@dataclass(frozen=True)
class Contours:
    """Isoseismals from the innermost outward, with their areas and, if drawn, their regions."""

    intensity: np.ndarray
    area_km2: np.ndarray
    regions: np.ndarray | None = None

    def __post_init__(self) -> None:
        stalled = np.flatnonzero(np.diff(self.area_km2) <= 1e-6 * self.area_km2[1:])
        if stalled.size:
            inner, outer = stalled[0], stalled[0] + 1
            raise GridriskError(
                f"Intensity {self.intensity[outer]:g} encloses {self.area_km2[outer]:,.0f} km², no "
                f"more than the {self.area_km2[inner]:,.0f} km² of {self.intensity[inner]:g}. A "
                "weaker isoseismal must enclose the stronger ones: check the intensities, and "
                "give each area with all that lies inside it."
            )

    @property
    def radius_km(self) -> np.ndarray:
        """The radius of the circle with the same area as each isoseismal (Shiono 1995, eq. 3)."""
        return np.sqrt(self.area_km2 / math.pi)

    def edges(self, origin: np.ndarray, directions: int) -> IntensityPoints:
        """Find where rays from `origin` meet the isoseismals around it. The first ray runs east.

        A ray that leaves and re-enters a region is given the length that sweeps the same area, so
        holes and outlying parts count in proportion to their size.
        """
        assert self.regions is not None
        angles = 2 * math.pi * np.arange(directions) / directions
        ray = np.column_stack([np.cos(angles), np.sin(angles)])
        around = np.flatnonzero(self.surround(origin))
        radii = np.array([_swept_radii(self.regions[k], origin, ray) for k in around])
        east, north = (origin + radii[..., None] * ray).reshape(-1, 2).T
        sector = np.arange(directions) * CONTOUR_SECTORS // directions
        blocks = numbered((around[:, None] * CONTOUR_SECTORS + sector).ravel())
        return IntensityPoints(east, north, np.repeat(self.intensity[around], directions), blocks)

    def surround(self, origin: np.ndarray) -> np.ndarray:
        """Flag the isoseismals that hold `origin` well inside their edge.

        Eq. 7 divides by the distance to the edge, so one small isoseismal that passes close to the
        origin would decide the shape of all. It is kept only if no other is better placed.
        """
        point = shapely.Point(origin)
        inside = shapely.contains(self.regions, point)
        clear_km = inside * shapely.distance(shapely.boundary(self.regions), point)
        half_width_km = 2 * self.area_km2 / shapely.length(self.regions)
        central = clear_km > CLEAR_OF_EDGE * half_width_km
        return central if central.any() else clear_km > 0.02 * self.radius_km


def _swept_radii(region: shapely.Geometry, origin: np.ndarray, rays: np.ndarray) -> np.ndarray:
    """Return for each ray the radius that sweeps the same area as its parts inside a region."""
    far = 2 * np.abs(shapely.get_coordinates(region) - origin).max()
    lines = shapely.linestrings(
        np.stack([np.broadcast_to(origin, rays.shape), origin + far * rays], 1)
    )
    plain = region.simplify(1e-4 * math.sqrt(region.area))
    parts, ray = shapely.get_parts(shapely.intersection(lines, plain), return_index=True)
    drawn = shapely.length(parts) > 0
    first, last = (
        np.square(shapely.get_coordinates(shapely.get_point(parts[drawn], end)) - origin).sum(
            axis=1
        )
        for end in (0, -1)
    )
    return np.sqrt(np.bincount(ray[drawn], np.abs(last - first), len(rays)))


def from_polygons(polygons: np.ndarray, intensity: np.ndarray) -> Contours:
    """Build isoseismals from nested polygons or from bands.

    Each isoseismal encloses the ground of its own intensity and of all stronger ones.
    """
    levels = np.unique(intensity)[::-1]
    own = [shapely.union_all(polygons[intensity == level]) for level in levels]
    regions = np.array(
        [
            _holes_filled(shapely.union_all(own[: k + 1]), shapely.union_all(own[k + 1 :]))
            for k in range(len(levels))
        ]
    )
    return Contours(levels, shapely.area(regions), regions)


def _holes_filled(region: shapely.Geometry, weaker: shapely.Geometry) -> shapely.Geometry:
    """Fill the holes of a region, such as lakes, except those mapped with a weaker intensity."""
    parts = polygon_parts(np.array([region]))[0]
    holes = np.array([shapely.Polygon(ring) for part in parts for ring in part.interiors], object)
    unmapped = shapely.area(shapely.intersection(holes, weaker)) < shapely.area(holes) / 2
    return shapely.union_all([region, *holes[unmapped]])


def from_lines(lines: np.ndarray, intensity: np.ndarray) -> Contours | IntensityPoints:
    """Build isoseismals from closed contours or, if any is open, sample all of them as points."""
    levels = np.unique(intensity)[::-1]
    merged = [shapely.line_merge(shapely.multilinestrings(lines[intensity == i])) for i in levels]
    regions = [_enclosed(shapely.get_parts(contour)) for contour in merged]
    if all(regions):
        return from_polygons(np.array(regions), levels)
    along = (np.arange(POINTS_PER_CONTOUR) + 0.5) / POINTS_PER_CONTOUR
    points = shapely.line_interpolate_point(np.array(merged)[:, None], along, normalized=True)
    east, north = shapely.get_coordinates(points).T
    return IntensityPoints.scattered(east, north, np.repeat(levels, POINTS_PER_CONTOUR))


def _enclosed(lines: np.ndarray) -> shapely.Geometry | None:
    """Return the ground inside an odd number of the lines, or None if one of them is open."""
    gaps = shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    if (gaps > CLOSING_GAP * shapely.length(lines)).any():
        return None
    region = shapely.Polygon()
    for ring in valid_polygons(np.array([shapely.Polygon(line.coords) for line in lines], object)):
        region = region.symmetric_difference(ring)
    return region
