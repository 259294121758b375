"""The probability that a house burns, from outbreaks at unknown places and from known fires.

Outbreaks are a Poisson process, and fires do not help or hinder each other. A place then burns with
probability 1 − exp(−Λ), where Λ is the expected number of outbreaks that can reach it in time.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.grid.geometry import GEOD, Grid
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.loss.fire import march
from gridrisk.loss.fire.firebreaks import Breaks
from gridrisk.loss.fire.march import Fuel

# Λ is computed at this many places along a mesh's side, and at more where a firebreak cuts it.
PLACES, PLACES_AT_BREAKS = 3, 8
# A fire's reach spans enough lattice nodes to put two along every mesh, within these bounds.
RADIUS = (12, 100)
# A march looks up to 6 % past the burning time, to find the part of each rim node that is inside.
OVERRUN = 1.1
# A mesh has no built ground if firebreaks cover this fraction of it.
ALL_BREAK = 0.999

KNOWN_RADIUS = (60, 300)
ARRIVAL_CELL_M = 5
ARRIVAL_CELLS = 25_000_000

_FRAMES_AT_ONCE = 50_000


@dataclass(frozen=True)
class Ignitions:
    """The known fires, each with its column and row on the grid, its mesh and its start."""

    col: np.ndarray
    row: np.ndarray
    mesh: np.ndarray
    minute: np.ndarray


@dataclass(frozen=True)
class Arrival:
    """The minutes until the known fires arrive, on a fine grid. NaN is where they never do."""

    grid: Grid
    minutes: np.ndarray
    first_min: np.ndarray
    """The earliest arrival in each mesh."""
    share: np.ndarray
    """The fraction of each mesh's built ground that the fires reach."""


@dataclass(frozen=True)
class FireTile:
    """The sample places of some meshes, with all the town from which a fire could reach them."""

    town: Fuel
    minutes: float
    per_m2: np.ndarray
    """The density of outbreaks by (mesh of `town`, scenario)."""
    meshes: np.ndarray
    points: np.ndarray
    owner: np.ndarray
    radius: np.ndarray

    def burn(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the meshes, and by (scenario, mesh) the chance that a fire reaches a house."""
        work = march.scratch(int(self.radius.max(initial=0)))
        fires = march.fires_in_reach(
            self.town, self.points, self.radius, self.minutes, self.per_m2, work
        )
        count = len(self.meshes)
        sums = [np.bincount(self.owner, burns, count) for burns in -np.expm1(-fires.T)]
        return self.meshes, sums / np.maximum(np.bincount(self.owner, minlength=count), 1)


Block = tuple[int, int, np.ndarray]
"""The top row and left column of some fine cells, and the minute at which fire reaches each."""


@dataclass(frozen=True)
class KnownFire:
    """One known fire and the town that it could reach. Without a town it burns only its cell."""

    town: Fuel | None
    col: float
    row: float
    start_min: float
    left_min: float
    radius: int
    cuts: int

    def spread(self) -> list[Block]:
        """Compute when the fire reaches the fine cells around it."""
        col, row, cuts, start = self.col, self.row, self.cuts, np.float32(self.start_min)
        own = (int(row * cuts), int(col * cuts), np.full((1, 1), start))
        if self.town is None:
            return [own]
        work = march.scratch(self.radius)
        top, left, block = march.arrivals(
            self.town, col, row, self.left_min, self.radius, cuts, work
        )
        return [own, (top, left, block + start)]


@dataclass(frozen=True)
class Fire:
    """A town and its weather. Houses stand evenly on their mesh's ground outside the firebreaks."""

    meshes: MeshSet
    houses: np.ndarray
    house_m: np.ndarray
    gap_m: np.ndarray
    speeds_m_min: np.ndarray
    breaks: Breaks
    wind_from_deg: float
    minutes: float

    @cached_property
    def spreads(self) -> np.ndarray:
        """Whether a fire can run through each mesh."""
        built = (self.houses > 0) & (self.breaks.covered < ALL_BREAK)
        return built & (self.speeds_m_min[:, 0] > 0)

    @cached_property
    def halo(self) -> int:
        """The number of rows or columns that a fire could cross at the study's highest speed."""
        fastest_m_min = self.speeds_m_min.max(where=self.spreads[:, None], initial=0)
        fuel, cells_per_m = np.flatnonzero(self.spreads), 0.0
        for some in np.array_split(fuel, len(fuel) // _FRAMES_AT_ONCE + 1):
            frames = _wind_frames(self.meshes, some, self.wind_from_deg)
            cells_per_m = np.hypot(*frames.T).max(initial=cells_per_m)
        return int(OVERRUN * self.minutes * fastest_m_min * cells_per_m) + 1

    def _town(self, some: np.ndarray) -> tuple[Fuel, np.ndarray]:
        """Cut out the town within a fire's reach of some meshes, and list the meshes in it."""
        meshes, window = self.meshes, self.meshes.around(some, self.halo)
        fuel = meshes.within(window)
        fuel = fuel[self.spreads[fuel]]
        index = np.full(window.shape, -1, np.int32)
        index[meshes.places(fuel, window)] = np.arange(len(fuel))
        town = Fuel(
            window.top,
            window.left,
            index,
            1 / self.speeds_m_min[fuel],
            self.house_m[fuel],
            self.gap_m[fuel],
            _wind_frames(meshes, fuel, self.wind_from_deg),
            *self.breaks.walls_of(fuel),
        )
        return town, fuel

    def own_house_chance(self, outbreaks: np.ndarray) -> np.ndarray:
        """Compute the least chance of burning: even a fire that cannot spread takes one house."""
        chance = np.zeros(outbreaks.shape)
        np.divide(outbreaks, self.houses, out=chance, where=self.houses > 0)
        return chance.clip(0, 1, chance)

    def exposed(self, some: np.ndarray, outbreaks: np.ndarray) -> np.ndarray:
        """Select those meshes whose halo holds an outbreak that can spread, in any scenario."""
        meshes, window = self.meshes, self.meshes.around(some, self.halo)
        near = meshes.within(window)
        alight = self.spreads[near] & (outbreaks[:, near] > 0).any(axis=0)
        if alight[self.spreads[near]].all():
            return some
        from scipy.ndimage import maximum_filter  # slow to import

        cells = np.zeros(window.shape, bool)
        cells[meshes.places(near[alight], window)] = True
        reached = maximum_filter(cells, 2 * self.halo + 1, mode="constant")
        return some[reached[meshes.places(some, window)]]

    def tile(self, some: np.ndarray, outbreaks: np.ndarray) -> FireTile:
        """Prepare the work for some meshes, given the expected outbreaks by (scenario, mesh)."""
        (town, fuel), areas_m2 = self._town(some), self.meshes.areas_m2
        per_m2 = outbreaks[:, fuel] / (areas_m2[fuel] * (1 - self.breaks.covered[fuel]))
        reach_m = self.minutes * self.speeds_m_min[some, 0]
        radius = np.ceil(2 * reach_m / np.sqrt(areas_m2[some])).clip(*RADIUS).astype(np.int64)
        points, owner = self._places(some)
        per_m2 = np.ascontiguousarray(np.nan_to_num(per_m2.T))
        return FireTile(town, self.minutes, per_m2, some, points, owner, radius[owner])

    def _places(self, meshes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Lay even (column, row) places on some meshes' built ground, and give each one's mesh."""
        sides = np.where(self.breaks.covered[meshes] > 0, PLACES_AT_BREAKS, PLACES)
        owner = np.repeat(np.arange(len(meshes)), sides**2)
        nth = np.arange(len(owner)) - (np.cumsum(sides**2) - sides**2)[owner]
        n = sides[owner]
        i, j = np.divmod(nth, n)
        # The net is turned slightly, so that its places do not line up with a straight road.
        down, right = (i + (n - j - 0.5) / n) / n, (j + (i + 0.5) / n) / n
        col, row = self.meshes.cols[meshes][owner] + right, self.meshes.rows[meshes][owner] + down
        built = ~self.breaks.hold(col, row)
        return np.column_stack([col, row])[built], owner[built]

    def can_spread(self, fires: Ignitions, at: int | slice = slice(None)) -> np.ndarray:
        """Tell whether known fires start outside the firebreaks, in a mesh that carries fire."""
        return self.spreads[fires.mesh[at]] & ~self.breaks.hold(fires.col[at], fires.row[at])

    def known(self, fires: Ignitions, number: int) -> KnownFire:
        """Prepare the work for one of the known fires."""
        col, row, mesh = float(fires.col[number]), float(fires.row[number]), fires.mesh[[number]]
        start_min = float(fires.minute[number])
        left_min = self.minutes - start_min
        runs = left_min > 0 and self.can_spread(fires, number)
        reach_m = left_min * self.speeds_m_min[mesh[0], 0]
        radius = int(np.clip(reach_m / (2 * ARRIVAL_CELL_M), *KNOWN_RADIUS))
        town = self._town(mesh)[0] if runs else None
        return KnownFire(town, col, row, start_min, left_min, radius, self._arrival_cuts(fires))

    def arrival(self, fires: Ignitions, blocks: Iterable[Block]) -> Arrival:
        """Join the blocks from `KnownFire.spread` into one map of the earliest arrival."""
        grid, cuts = self.meshes.grid, self._arrival_cuts(fires)
        window = self.meshes.around(fires.mesh, self.halo)
        minutes = np.full((window.shape[0] * cuts, window.shape[1] * cuts), np.inf, np.float32)
        for top, left, block in blocks:
            rows, cols = np.nonzero(np.isfinite(block))
            at = rows + top - window.top * cuts, cols + left - window.left * cuts
            minutes[at] = np.minimum(minutes[at], block[rows, cols])

        by_mesh = minutes.reshape(window.shape[0], cuts, window.shape[1], cuts)
        rows, cols = np.nonzero(np.isfinite(by_mesh).any(axis=(1, 3)))
        mesh, cells = self.meshes.at(rows + window.top, cols + window.left), by_mesh[rows, :, cols]
        first, share = np.full(len(self.meshes), np.nan), np.zeros(len(self.meshes))
        first[mesh] = cells.min(axis=(1, 2))
        share[mesh] = np.isfinite(cells).mean(axis=(1, 2)) * self.spreads[mesh]
        share = (share / np.maximum(1 - self.breaks.covered, 1e-3)).clip(max=1)
        own_houses = np.bincount(fires.mesh, minlength=len(share)) / np.maximum(self.houses, 1)
        share = np.maximum(share, own_houses.clip(max=1) * (self.houses > 0))
        minutes[np.isinf(minutes)] = np.nan
        return Arrival(grid.cut(window).refined(cuts), minutes, first, share)

    def _arrival_cuts(self, fires: Ignitions) -> int:
        """Choose how many fine cells span a mesh: of ARRIVAL_CELL_M, if ARRIVAL_CELLS allows."""
        wanted = math.ceil(1000 * max(self.meshes.grid.cell_km()) / ARRIVAL_CELL_M)
        window = self.meshes.around(fires.mesh, self.halo)
        allowed = math.isqrt(ARRIVAL_CELLS // math.prod(window.shape))
        if 10 * allowed < wanted:
            raise GridriskError(
                "The ignitions lie too far apart, or burn too long, for one map of arrival times "
                f"with cells of {10 * ARRIVAL_CELL_M} m. Make a study for each city."
            )
        return min(wanted, allowed)


def burned_houses(
    houses: np.ndarray, destroyed: np.ndarray, chance: np.ndarray, arrival: Arrival | None
) -> dict[str, np.ndarray]:
    """Count the houses that burn, given the `chance` that an expected outbreak reaches a house.

    Whatever the known fires of `arrival` reach burns for certain, and `chance` is raised in place
    to include that. Ruins carry fire as houses do, but only houses left standing count as burned.
    """
    found = {"burn_probability": chance}
    if arrival:
        chance += (1 - chance) * arrival.share
        found["arrival_min"] = np.broadcast_to(arrival.first_min, chance.shape)
    burned = (houses - destroyed) * chance
    return found | {"burned": burned, "lost": destroyed + burned}


def _wind_frames(meshes: MeshSet, which: np.ndarray, wind_from_deg: float) -> np.ndarray:
    """Compute the columns and rows in a true metre downwind and across the wind, in any CRS."""
    lon, lat = (centre[which] for centre in meshes.centres)
    frames, metres = np.empty((len(which), 2, 2)), np.full(len(which), 100.0)
    for axis, azimuth in enumerate((wind_from_deg + 180, wind_from_deg + 90)):
        x, y, _ = GEOD.fwd(lon, lat, np.full(len(which), float(azimuth)), metres)
        col, row = meshes.grid.pixels(x, y)
        frames[:, 0, axis] = (col - meshes.cols[which] - 0.5) / metres
        frames[:, 1, axis] = (row - meshes.rows[which] - 0.5) / metres
    return frames
