"""The shaking of an estimate, which comes from an intensity prediction equation or from a map."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.core.checks import check_number
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import Grid, Points
from gridrisk.grid.region import Region
from gridrisk.hazard.intensity import shaking
from gridrisk.hazard.intensity.attenuation import Law
from gridrisk.hazard.intensity.isoseismals import Isoseismals, isoseismals
from gridrisk.hazard.intensity.rupture import RuptureDistanceLaw
from gridrisk.hazard.intensity.scales import Scale, step_ratio
from gridrisk.hazard.intensity.shaking import Shaking
from gridrisk.hazard.site.increment import MAX_INCREMENT, Site
from gridrisk.hazard.source.source import Source, with_depth

# People are counted from intensity V up, and lower still if the fatality model kills there.
LOWEST_EXPOSURE = 4.5
LEAST_REACH_KM = 25.0
MAP_POINTS = 20_000


@dataclass(frozen=True)
class IntensityMap:
    """A map of intensity, such as a ShakeMap, with the earthquake that its file names, if any.

    The values of a `classed` map hold for the whole of their cells, and are not smoothed.
    """

    values: np.ndarray
    grid: Grid
    scale: Scale
    event: Source | None = None
    classed: bool = False


@dataclass(frozen=True)
class Reach:
    """The region that an earthquake shakes.

    Outside it, an equation gives an intensity below `floor`. A map says nothing of the outside.
    """

    region: Region
    floor: float = -math.inf
    radius_km: float | None = None


@dataclass(frozen=True)
class FromLaw:
    """Shaking that is predicted by an equation, with the isoseismals that it gives."""

    law: Law
    pattern: Isoseismals

    @property
    def scale(self) -> Scale:
        return self.law.scale

    def site_factor(self, site: Site) -> float:
        """Return the factor that converts the site's increment to the equation's scale."""
        return step_ratio(site.scale or self.scale, self.scale)

    def reach(self, harmless: float, site: Site) -> Reach:
        """Find the disc outside which even the softest ground stays below `harmless` and V."""
        floor, peak = min(harmless, LOWEST_EXPOSURE), site.increment
        if not isinstance(peak, float):
            farthest = self._disc(floor - MAX_INCREMENT * self.site_factor(site))
            peak = max(peak.peak(farthest.region), 0.0)  # unknown soil adds nothing
        peak *= self.site_factor(site)
        lowest = float(self.pattern.curves[0, -1]) + peak
        return replace(self._disc(floor - peak), floor=max(floor, lowest))

    def _disc(self, intensity: float) -> Reach:
        radius_km = max(self.pattern.reach_km(intensity), LEAST_REACH_KM)
        return Reach(
            Region.disc(self.pattern.lon, self.pattern.lat, radius_km), radius_km=radius_km
        )

    def on(self, grid: Grid) -> Shaking:
        """Tabulate the shaking on a grid for the loss kernel."""
        valid = self.law.valid.distance_km
        return shaking.from_law(self.pattern, grid, valid[1] if valid else math.inf)

    def points_above(self, intensity: float) -> Points:
        """Return points (lon, lat) that are spread evenly over the area above an intensity."""
        return self.pattern.points_within(intensity)


@dataclass(frozen=True)
class FromMap:
    """Shaking that is given as a map. Its methods are those of `FromLaw`."""

    source: IntensityMap

    @property
    def scale(self) -> Scale:
        return self.source.scale

    def site_factor(self, site: Site) -> float:
        """Return 0, because a map includes the site effect already."""
        return 0.0

    def reach(self, harmless: float, site: Site) -> Reach:
        return Reach(Region.of_grid(self.source.grid))

    def on(self, grid: Grid) -> Shaking:
        drawn = shaking.from_map(self.source.values, self.source.grid, grid)
        return replace(drawn, is_classed=True) if self.source.classed else drawn

    def points_above(self, intensity: float) -> Points:
        rows, cols = np.nonzero(self.source.values >= intensity)
        step = len(rows) // MAP_POINTS + 1
        return self.source.grid.lonlat(cols[::step] + 0.5, rows[::step] + 0.5)

    def strongest_point(self) -> tuple[float, float]:
        """Return the (lon, lat) of the most central of the cells with the highest intensity."""
        values = self.source.values
        rows, cols = np.nonzero(values == np.nanmax(values))
        middle = np.argmin(np.hypot(rows - rows.mean(), cols - cols.mean()))
        lon, lat = self.source.grid.lonlat(cols[middle] + 0.5, rows[middle] + 0.5)
        return float(lon), float(lat)

    def strongest_at_rim(self) -> float:
        """Return the highest intensity on the edge of the map."""
        values = self.source.values
        rim = np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])
        return float(np.fmax.reduce(rim, initial=0))


GroundMotion = FromLaw | FromMap


def centre(event: Source | None, motion: GroundMotion) -> tuple[float, float]:
    """Return the (lon, lat) of the epicentre or, if there is none, of the strongest shaking."""
    if event:
        return event.lon, event.lat
    assert isinstance(motion, FromMap)
    return motion.strongest_point()


def of_law(
    law: Law,
    event: Source,
    azimuth: float | None,
    axis_ratio: float | None,
    notes: Notes,
    azimuth_name: str = "azimuth",
) -> tuple[Source, FromLaw]:
    """Predict the shaking of a source, and return it with the source as it was used.

    The source gains the default depth if the equation needs one. The other arguments are those of
    `isoseismals`.
    """
    if law.uses_depth and event.depth_km is None:
        event = with_depth(event)
        notes.assume("shaking.depth", depth_km=event.depth_km)
    shaped = law
    if isinstance(law, RuptureDistanceLaw) and azimuth is not None and axis_ratio is None:
        check_number("azimuth", azimuth, -360, 360)
        shaped = law.striking(azimuth)
    elif isinstance(law, RuptureDistanceLaw) and azimuth is None and not law.ellipse:
        notes.assume("shaking.unknown_strike")
    return event, FromLaw(law, isoseismals(shaped, event, azimuth, axis_ratio, notes, azimuth_name))
