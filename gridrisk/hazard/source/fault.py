"""An earthquake as a rupture that spreads over planes."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridrisk.grid.areas import geocentric_km
from gridrisk.grid.geometry import GEOD
from gridrisk.grid.region import destinations
from gridrisk.hazard.source.event import Event

Setting = Literal["crustal", "interface", "slab"]

RUPTURE_KM_S = 2.5  # assumed, where a file gives none
# A flat patch this long sags 80 m below the curve of the Earth.
PATCH_KM = 64.0
# Assumed. A plate interface dips more gently than this near the surface, and a fault in the slab
# or a great subduction earthquake is deeper or larger.
CRUSTAL_DIP_DEG, CRUSTAL_DEPTH_KM, CRUSTAL_MAGNITUDE = 30.0, 25.0, 8.0

# log km = intercept + slope × Mw for length, then width. Published; read in the USGS's ps2ff.
SCALING: dict[Setting, tuple[str, tuple[float, float], tuple[float, float]]] = {
    "crustal": ("Wells and Coppersmith 1994, all slip types", (-2.44, 0.59), (-1.01, 0.32)),
    "interface": ("Strasser et al. 2010, plate interface", (-2.477, 0.585), (-0.882, 0.351)),
    "slab": ("Strasser et al. 2010, within the slab", (-2.35, 0.562), (-1.058, 0.356)),
}


@dataclass(frozen=True, eq=False)
class Fault:
    """`planes[plane, corner]` is (lon, lat, depth_km): the top edge, then the bottom edge backward.

    `event` has the moment magnitude and the hypocentre, always with a depth. A fault with no
    planes is a point source. `setting` is None where the fault's source states none, and
    `sized_as` is the setting whose scaling law gave the fault its size, if one did.
    """

    name: str
    event: Event
    planes: np.ndarray
    rupture_km_s: float = RUPTURE_KM_S
    source: str = ""
    setting: Setting | None = None
    sized_as: Setting | None = None

    @property
    def hypocentre(self) -> np.ndarray:
        """(lon, lat, depth_km)"""
        return np.array([self.event.lon, self.event.lat, self.event.depth_km], dtype=float)


def looks_crustal(fault: Fault) -> bool:
    """Whether a fault is too shallow and steep to be a plate interface or to lie in the slab."""
    if not len(fault.planes) or fault.event.magnitude >= CRUSTAL_MAGNITUDE:
        return False
    corners, depths = positions_km(fault.planes), fault.planes[..., 2]
    areas, (lengths, _) = areas_km2(corners), sides_km(corners)
    drops = depths[:, 2:].mean(axis=1) - depths[:, :2].mean(axis=1)
    dip_deg = math.degrees(math.asin(np.clip((drops * lengths).sum() / areas.sum(), 0, 1)))
    middle_km = np.average(depths.mean(axis=1), weights=areas)
    shallow = max(middle_km, fault.hypocentre[2]) <= CRUSTAL_DEPTH_KM
    return bool(shallow and round(dip_deg) >= CRUSTAL_DIP_DEG)


def scaled_size_km(magnitude: float, setting: Setting) -> tuple[float, float]:
    """The median length and width of a rupture."""
    length, width = (10 ** (a + b * magnitude) for a, b in SCALING[setting][1:])
    return length, width


def rectangle(
    anchor: tuple[float, float, float],
    strike_deg: float,
    dip_deg: float,
    along_km: tuple[float, float],
    down_km: tuple[float, float],
) -> np.ndarray:
    """The corners of a plane through `anchor` (lon, lat, depth_km) that dips right of its strike.

    It spans `along_km` along the strike and `down_km` down the dip, both measured from the anchor.
    """
    along = np.array(along_km)[[0, 1, 1, 0]]
    down = np.array(down_km)[[0, 0, 1, 1]]
    across = down * math.cos(math.radians(dip_deg))
    azimuth = strike_deg + np.degrees(np.arctan2(across, along))
    lon, lat = destinations(anchor[0], anchor[1], azimuth, np.hypot(along, across))
    return np.column_stack([lon, lat, anchor[2] + down * math.sin(math.radians(dip_deg))])


def centred_rectangle(
    hypocentre: tuple[float, float, float],
    strike_deg: float,
    dip_deg: float,
    size_km: tuple[float, float],
) -> np.ndarray:
    """A plane centred on the hypocentre, and slid down its dip if it would stand above ground."""
    length, width = size_km
    above = min(width / 2, hypocentre[2] / math.sin(math.radians(dip_deg)))
    along, down = (-length / 2, length / 2), (-above, width - above)
    return rectangle(hypocentre, strike_deg, dip_deg, along, down)


def positions_km(points: np.ndarray) -> np.ndarray:
    """Geocentric x, y, z of (lon, lat, depth_km), both along the last axis."""
    return _lowered(geocentric_km(points[..., 0], points[..., 1]), points[..., 2])


def ground_above_km(points_km: np.ndarray) -> np.ndarray:
    """The geocentric points of the surface straight above others."""
    x, y, z = points_km.T
    scale = np.sqrt((x * x + y * y) / GEOD.a**2 + z * z / GEOD.b**2) * 1000
    return points_km / scale[:, None]


def _lowered(surface: np.ndarray, depth_km: np.ndarray) -> np.ndarray:
    return surface * (1 - depth_km / np.linalg.norm(surface, axis=-1))[..., None]


def sides_km(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The length and the width of (…, corner, xyz) quadrilaterals, through their middles."""
    a, b, c, d = np.moveaxis(corners, -2, 0)
    return np.linalg.norm(b - a + c - d, axis=-1) / 2, np.linalg.norm(d - a + c - b, axis=-1) / 2


def areas_km2(corners: np.ndarray) -> np.ndarray:
    """The areas of (…, corner, xyz) quadrilaterals."""
    a, b, c, d = np.moveaxis(corners, -2, 0)
    return np.linalg.norm(np.cross(c - a, d - b), axis=-1) / 2


def corner_shares(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The weights of four corners at a share `u` of the length and `v` of the width."""
    return np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], axis=-1)


def patches_km(planes: np.ndarray) -> np.ndarray:
    """The planes cut into geocentric (patch, corner, xyz) quadrilaterals that follow the Earth."""
    patches = []
    for plane in planes:
        length, width = sides_km(positions_km(plane))
        u = np.linspace(0, 1, math.ceil(length / PATCH_KM) + 1)[:, None]
        v = np.linspace(0, 1, math.ceil(width / PATCH_KM) + 1)
        shares = corner_shares(u, v)
        surface = geocentric_km(plane[:, 0], plane[:, 1])
        chord = shares @ surface
        radius = shares @ np.linalg.norm(surface, axis=-1)
        nodes = _lowered(chord, shares @ plane[:, 2] + np.linalg.norm(chord, axis=-1) - radius)
        corners = [nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]]
        patches.append(np.stack(corners, axis=2).reshape(-1, 4, 3))
    return np.concatenate(patches)


def nearest_km(planes: np.ndarray, points_km: np.ndarray) -> np.ndarray:
    """The geocentric point of the fault nearest to each of a few (point, xyz)."""
    a, b, c, d = np.moveaxis(patches_km(planes), 1, 0)
    points = points_km[:, None]
    u = v = np.full((len(points), len(a), 1), 0.5)
    # Sliding along and down each patch in turn ends at once on a rectangle, and soon on any other.
    for _ in range(12):
        u = _share(points, a + v * (d - a), b + v * (c - b))
        top, bottom = a + u * (b - a), d + u * (c - d)
        v = _share(points, top, bottom)
    found = top + v * (bottom - top)
    return found[np.arange(len(points)), np.linalg.norm(found - points, axis=-1).argmin(axis=1)]


def _share(points: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """How far from `start` to `end` the nearest point of that line lies."""
    line = end - start
    squared = np.maximum((line * line).sum(axis=-1, keepdims=True), 1e-12)
    return np.clip(((points - start) * line).sum(axis=-1, keepdims=True) / squared, 0, 1)


def closest_distance_km(fault: Fault, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The distance from each of a few sites to the fault, or to the hypocentre of a point."""
    sites = geocentric_km(lon, lat)
    if not len(fault.planes):
        return np.linalg.norm(sites - positions_km(fault.hypocentre), axis=-1)
    return np.linalg.norm(sites - nearest_km(fault.planes, sites), axis=-1)
