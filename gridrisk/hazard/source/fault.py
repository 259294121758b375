"""The planes of a rupture: their geometry, their size by magnitude, and distances to them."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Self

import numpy as np

from gridrisk.core.checks import check_number
from gridrisk.core.errors import GridriskError
from gridrisk.grid.areas import geocentric_km
from gridrisk.grid.geometry import GEOD
from gridrisk.grid.region import destinations

if TYPE_CHECKING:
    from gridrisk.hazard.source.source import Source

Setting = Literal["crustal", "interface", "slab"]

RUPTURE_KM_S = 2.5  # assumed, where a file gives none
SIDE_KM = (0.01, 2000.0)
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
    """The planes that break in an earthquake. A `Source` holds one as its `rupture`.

    `Fault.rectangle` makes a plane from its strike, dip and size, and `Source.with_rupture` sizes
    one from the magnitude.

    Parameters
    ----------
    planes : array of shape (plane, 4, 3), or (4, 3) for one plane
        Each corner is a longitude, a latitude and a depth in km. The corners run along the top
        edge, and then back along the bottom edge.
    rupture_km_s : float
        The speed at which the rupture spreads from the hypocentre. The default, 2.5, is assumed.
    sized_as : {"crustal", "interface", "slab"}, optional
        The tectonic setting whose scaling relation gave the planes their size, if one did.

    Examples
    --------
    >>> from gridrisk import hazard
    >>> fault = hazard.Fault([(137, 35, 0), (137, 35.3, 0), (137, 35.3, 15), (137, 35, 15)])
    >>> round(fault.area_km2)
    499
    """

    planes: np.ndarray
    rupture_km_s: float = RUPTURE_KM_S
    sized_as: Setting | None = None

    def __post_init__(self) -> None:
        try:
            planes = np.array(self.planes, dtype=float, ndmin=3)
        except (TypeError, ValueError):
            planes = np.empty(0)
        if planes.shape[1:] != (4, 3) or not planes.size:
            raise GridriskError(
                "`planes` must hold four corners for each plane, and each corner must be "
                "(longitude, latitude, depth in km)."
            )
        planes.flags.writeable = False
        speed = check_number("rupture speed", self.rupture_km_s, 0.5, 7, " It is in km/s.")
        vars(self).update(planes=planes, rupture_km_s=speed)

    @classmethod
    def rectangle(
        cls,
        *,
        lon: float,
        lat: float,
        top_km: float,
        strike_deg: float,
        dip_deg: float,
        length_km: float,
        width_km: float,
        rupture_km_s: float = RUPTURE_KM_S,
    ) -> Self:
        """Make a fault of one rectangular plane.

        Parameters
        ----------
        lon, lat, top_km : float
            The corner at which the top edge starts, and its depth.
        strike_deg, dip_deg : float
            The strike, clockwise from north, and the dip, down to the right of the strike.
        length_km, width_km : float
            The size along the strike and down the dip.
        rupture_km_s : float
            The speed at which the rupture spreads.

        Returns
        -------
        Fault

        Examples
        --------
        >>> from gridrisk import hazard
        >>> fault = hazard.Fault.rectangle(
        ...     lon=137, lat=35, top_km=2, strike_deg=0, dip_deg=30, length_km=40, width_km=20
        ... )
        >>> fault.planes[0, :, 2].round(1).tolist()
        [2.0, 2.0, 12.0, 12.0]
        """
        corner = (
            check_number("longitude", lon, -180, 360),
            check_number("latitude", lat, -90, 90),
            check_number("depth of the top", top_km, 0, 800),
        )
        angles = check_number("strike", strike_deg, -360, 360), check_number("dip", dip_deg, 0, 90)
        along = 0, check_number("length", length_km, *SIDE_KM)
        down = 0, check_number("width", width_km, *SIDE_KM)
        return cls(rectangle(corner, *angles, along, down), rupture_km_s)

    @property
    def area_km2(self) -> float:
        """The area of all the planes."""
        return float(areas_km2(positions_km(self.planes)).sum())


def looks_crustal(source: "Source") -> bool:
    """Tell whether a rupture is too shallow and steep for a plate interface or for the slab."""
    if not source.rupture or source.magnitude >= CRUSTAL_MAGNITUDE:
        return False
    corners, depths = positions_km(source.planes), source.planes[..., 2]
    areas, (lengths, _) = areas_km2(corners), sides_km(corners)
    drops = depths[:, 2:].mean(axis=1) - depths[:, :2].mean(axis=1)
    dip_deg = math.degrees(math.asin(np.clip((drops * lengths).sum() / areas.sum(), 0, 1)))
    middle_km = np.average(depths.mean(axis=1), weights=areas)
    shallow = max(middle_km, source.hypocentre[2]) <= CRUSTAL_DEPTH_KM
    return bool(shallow and round(dip_deg) >= CRUSTAL_DIP_DEG)


def scaled_size_km(magnitude: float, setting: Setting) -> tuple[float, float]:
    """Return the median length and width of a rupture of this magnitude."""
    length, width = (10 ** (a + b * magnitude) for a, b in SCALING[setting][1:])
    return length, width


def rectangle(
    anchor: tuple[float, float, float],
    strike_deg: float,
    dip_deg: float,
    along_km: tuple[float, float],
    down_km: tuple[float, float],
) -> np.ndarray:
    """Return the corners of a plane that dips to the right of its strike.

    The plane passes through `anchor`, which is (lon, lat, depth_km). It spans `along_km` along the
    strike and `down_km` down the dip, both measured from the anchor.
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
    """Return a plane centred on the hypocentre, slid down its dip to stay under the ground."""
    length, width = size_km
    above = min(width / 2, hypocentre[2] / math.sin(math.radians(dip_deg)))
    along, down = (-length / 2, length / 2), (-above, width - above)
    return rectangle(hypocentre, strike_deg, dip_deg, along, down)


def positions_km(points: np.ndarray) -> np.ndarray:
    """Convert (lon, lat, depth_km) to geocentric (x, y, z), both along the last axis."""
    return _lowered(geocentric_km(points[..., 0], points[..., 1]), points[..., 2])


def ground_above_km(points_km: np.ndarray) -> np.ndarray:
    """Return the points of the surface that lie straight above geocentric points."""
    x, y, z = points_km.T
    scale = np.sqrt((x * x + y * y) / GEOD.a**2 + z * z / GEOD.b**2) * 1000
    return points_km / scale[:, None]


def _lowered(surface: np.ndarray, depth_km: np.ndarray) -> np.ndarray:
    return surface * (1 - depth_km / np.linalg.norm(surface, axis=-1))[..., None]


def sides_km(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the length and width of (…, corner, xyz) quadrilaterals, through their middles."""
    a, b, c, d = np.moveaxis(corners, -2, 0)
    return np.linalg.norm(b - a + c - d, axis=-1) / 2, np.linalg.norm(d - a + c - b, axis=-1) / 2


def areas_km2(corners: np.ndarray) -> np.ndarray:
    """Return the areas of (…, corner, xyz) quadrilaterals."""
    a, b, c, d = np.moveaxis(corners, -2, 0)
    return np.linalg.norm(np.cross(c - a, d - b), axis=-1) / 2


def corner_shares(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Return the weights of four corners at the share `u` of the length and `v` of the width."""
    return np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], axis=-1)


def patches_km(planes: np.ndarray) -> np.ndarray:
    """Cut planes into geocentric (patch, corner, xyz) quadrilaterals that follow the Earth."""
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
    """Return the geocentric point of the planes that is nearest to each of a few (point, xyz)."""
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
    """Return the share of the way from `start` to `end` at which a line is nearest to points."""
    line = end - start
    squared = np.maximum((line * line).sum(axis=-1, keepdims=True), 1e-12)
    return np.clip(((points - start) * line).sum(axis=-1, keepdims=True) / squared, 0, 1)


def closest_distance_km(source: "Source", lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return the distance of a few sites from the rupture, or from a point source."""
    sites = geocentric_km(lon, lat)
    if not source.rupture:
        return np.linalg.norm(sites - positions_km(source.hypocentre), axis=-1)
    return np.linalg.norm(sites - nearest_km(source.planes, sites), axis=-1)
