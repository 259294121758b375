"""What a map shows: a square of the Earth at true scale, and the cells that lie in it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS, Proj

from gridrisk.grid.geometry import WGS84, Points, Window, reproject
from gridrisk.grid.region import Region
from gridrisk.parallel.disk_arrays import MapArray, strips
from gridrisk.results.result import Result

EARTH_KM = 6371.0
MARGIN = 1.08
WIDEST_HALF_KM = 9000.0
FEWEST_CELLS_ACROSS = 8
# An estimate's maps hold intensity VI and over, or the strongest degrees of a weaker
# earthquake, and all but the outermost deaths.
FRAMED_INTENSITY, FRAMED_DEGREES, OUTERMOST_DEATHS = 5.5, 1.5, 0.005


@dataclass(frozen=True)
class Frame:
    """Kilometres east and north of a centre, in the azimuthal equidistant projection.

    Whatever the grid's CRS, north is up and the scale bar is true, at a pole or at 180° too.
    """

    lon: float
    lat: float
    half_km: float

    @classmethod
    def around(cls, lon: np.ndarray, lat: np.ndarray, cell_km: float) -> "Frame":
        known = np.isfinite(lon + lat)
        lon, lat = lon[known], lat[known]
        frame = cls(float(lon[0]), float(lat[0]), 0.0)
        for _ in range(3):
            x, y = frame.km(lon, lat)
            x, y = x[placed := np.isfinite(x + y)], y[placed]  # the antipode has no place
            centre = frame.lonlat((x.min() + x.max()) / 2, (y.min() + y.max()) / 2)
            frame = cls(float(centre[0]), float(centre[1]), 0.0)
        half_km = MARGIN * (np.abs(frame.km(lon, lat)).max() + cell_km / 2)
        least_km = FEWEST_CELLS_ACROSS * cell_km / 2
        return cls(frame.lon, frame.lat, min(max(float(half_km), least_km), WIDEST_HALF_KM))

    @cached_property
    def _projection(self) -> Proj:
        # In this unit the projection's "metres" are kilometres.
        return Proj(proj="aeqd", lon_0=self.lon, lat_0=self.lat, R=EARTH_KM)

    def km(self, lon: ArrayLike, lat: ArrayLike) -> Points:
        x, y = self._projection(lon, lat)
        return np.asarray(x), np.asarray(y)

    def lonlat(self, x_km: ArrayLike, y_km: ArrayLike) -> Points:
        lon, lat = self._projection(x_km, y_km, inverse=True)
        return np.asarray(lon), np.asarray(lat)

    def net(self, count: int, corners: bool = False) -> Points:
        """Return the (lon, lat) of the centres or corners of count × count pixels, from the north-
        west.
        """
        steps = np.arange(count + 1) if corners else np.arange(count) + 0.5
        km = (2 * steps / count - 1) * self.half_km
        return self.lonlat(*np.meshgrid(km, -km))

    def holds(self, x_km: ArrayLike, y_km: ArrayLike) -> np.ndarray:
        return np.maximum(np.abs(x_km), np.abs(y_km)) < self.half_km

    def project(self, shapes: np.ndarray, crs: CRS = WGS84) -> np.ndarray:
        def move(points: np.ndarray) -> np.ndarray:
            km = self.km(*reproject(points[:, 0], points[:, 1], crs, WGS84))
            return np.nan_to_num(np.column_stack(km), posinf=0, neginf=0)

        return shapely.transform(shapes, move)

    @property
    def box(self) -> shapely.Polygon:
        return shapely.box(-self.half_km, -self.half_km, self.half_km, self.half_km)

    @property
    def region(self) -> Region:
        return Region.disc(self.lon, self.lat, math.sqrt(2) * self.half_km)


def whole(result: Result) -> Frame:
    """Return the frame that holds every cell."""
    region = Region.of_grid(result.grid).to(WGS84)
    return Frame.around(region.x, region.y, max(result.grid.cell_km()))


def focus(result: Result) -> Frame:
    """Return the frame of what matters: a study's meshes, or an earthquake's damage."""
    grid, cell_km = result.grid, max(result.grid.cell_km())
    if result.meshes is not None:
        return Frame.around(*result.meshes.centres, cell_km)
    if "intensity" not in result.shared.layers:
        return whole(result)
    intensity, deaths = (result.shared.layers[name] for name in ("intensity", "deaths"))
    rows, cols = _rim(_hit(intensity, deaths))
    if not rows.size:
        return whole(result)
    lon, lat = grid.lonlat(cols + 0.5, rows + 0.5)
    frame = Frame.around(lon, lat, cell_km)
    if event := result.summary["event"]:
        wider = Frame.around(np.append(lon, event["lon"]), np.append(lat, event["lat"]), cell_km)
        # An epicentre far from the data would shrink them to a speck; the map points to it instead.
        return wider if wider.half_km < 2 * frame.half_km else frame
    return frame


def cells_across(result: Result, frame: Frame) -> float:
    narrow, long = sorted(result.grid.cell_km())
    # Near a pole, cells are slivers, and blocks of them would be far too long.
    return 2 * frame.half_km / max(narrow, long / 2)


def scattered(result: Result, frame: Frame) -> bool:
    """Tell whether a study's meshes are so few and far apart that they would be specks."""
    across = cells_across(result, frame)
    return result.meshes is not None and across > 150 and len(result.meshes) < across**2 / 200


def _middle(sums: np.ndarray) -> slice:
    shares = np.cumsum(sums, dtype=float) / sums.sum(dtype=float)
    first, last = np.searchsorted(shares, [OUTERMOST_DEATHS, 1 - OUTERMOST_DEATHS])
    return slice(first, last + 1)


def _hit(intensity: MapArray, deaths: MapArray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each strip's first row, and the cells in it that a map must hold."""
    peak, (down, across) = -np.inf, (np.zeros(size) for size in deaths.shape)
    for top, shaking, dead in strips(intensity, deaths):
        peak, dead = np.fmax.reduce(shaking, axis=None, initial=peak), np.fmax(dead, 0)
        down[top : top + len(dead)] = dead.sum(axis=1)
        across += dead.sum(axis=0)
    rows, cols, least = slice(0, 0), slice(0, 0), 0.0
    if down.sum() >= 1:
        rows, cols = _middle(down), _middle(across)
        inner = (dead[_in_strip(rows, top), cols] for top, dead in strips(deaths))
        total, count = np.sum([(np.nansum(part), (part >= 0).sum()) for part in inner], axis=0)
        least = OUTERMOST_DEATHS * total / max(count, 1)
    for top, shaking, dead in strips(intensity, deaths):
        hit, box = shaking >= min(FRAMED_INTENSITY, peak - FRAMED_DEGREES), _in_strip(rows, top)
        hit[box, cols] |= dead[box, cols] > least
        yield top, hit


def _in_strip(rows: slice, top: int) -> slice:
    return slice(max(rows.start - top, 0), max(rows.stop - top, 0))


def _rim(hits: Iterator[tuple[int, np.ndarray]]) -> Points:
    """Return the rows and columns of the first and last true cell in each row and column."""
    found: list[Points] = []
    first = last = np.array(-1)
    for top, hit in hits:
        rows, here = np.flatnonzero(hit.any(axis=1)), hit.any(axis=0)
        left, right = hit.argmax(axis=1), hit.shape[1] - 1 - hit[:, ::-1].argmax(axis=1)
        found += [(top + rows, left[rows]), (top + rows, right[rows])]
        first = np.where(here & (first < 0), top + hit.argmax(axis=0), first)
        last = np.where(here, top + len(hit) - 1 - hit[::-1].argmax(axis=0), last)
    cols = np.flatnonzero(first >= 0)
    rows, cols = np.hstack([*found, (first[cols], cols), (last[cols], cols)])
    return rows, cols


@dataclass(frozen=True)
class Blocks:
    """The cells under a frame in squares of `size` × `size`, where they are too many to show.

    A block is shown by its worst cell, so that no hot spot drops out and every number is a cell's.
    """

    result: Result
    window: Window
    size: int

    @classmethod
    def under(cls, frame: Frame, result: Result, size: int) -> "Blocks":
        grid = result.grid
        col, row = grid.pixels(*frame.net(64, corners=True))
        # Across a seam or round a pole, columns jump between the points of the net.
        if 0 < grid.columns_per_turn < 4 * np.nanmax(np.abs(np.diff(col))):
            return cls(result, grid.whole, size)
        top, bottom = _covered(row, grid.height)
        return cls(result, Window(top, bottom, *_covered(col, grid.width)), size)

    @property
    def shape(self) -> tuple[int, int]:
        height, width = self.window.shape
        return math.ceil(height / self.size), math.ceil(width / self.size)

    def place(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Return the flat index of the block at each fractional column and row, or −1."""
        window = self.window
        col, row = col - window.left, row - window.top
        inside = (col >= 0) & (col < window.shape[1]) & (row >= 0) & (row < window.shape[0])
        across, down = (np.where(inside, at / self.size, 0).astype(np.int32) for at in (col, row))
        return np.where(inside, down * self.shape[1] + across, -1)

    def worst(self, layer: MapArray, failing: MapArray | None = None) -> np.ndarray:
        """Find the flat index in `layer` of each block's highest cell, or −1 where it has none.

        In a block of an estimate with nothing above zero, `failing` decides: an intensity.
        """
        if meshes := self.result.meshes:
            order = np.argsort(np.nan_to_num(layer, nan=-np.inf), kind="stable")
            block = self.place(meshes.cols[order], meshes.rows[order])
            last = np.full(math.prod(self.shape) + 1, -1, np.int32)
            np.maximum.at(last, block, np.arange(len(order), dtype=np.int32))
            return np.where(last >= 0, order[last], -1)[:-1]
        window, size = self.window, self.size
        tops, lefts = range(window.top, window.bottom, size), np.arange(self.shape[1]) * size
        found = np.empty(self.shape, np.int64)
        for index, top in enumerate(tops):
            box = slice(top, min(top + size, window.bottom)), window.slices[1]
            part = layer[box]
            if failing is not None:
                part = np.where(part > 0, part, failing[box] - np.float32(100))
            strip = np.full((size, len(lefts) * size), -np.inf)
            strip[: len(part), : part.shape[1]] = np.fmax(part, -np.inf)
            best = strip.reshape(size, -1, size).swapaxes(0, 1).reshape(len(lefts), -1).argmax(1)
            found[index] = (top + best // size) * layer.shape[1] + window.left + lefts + best % size
        return found.ravel()


def _covered(places: np.ndarray, count: int) -> tuple[int, int]:
    first = min(max(math.floor(np.nanmin(places)) - 1, 0), count - 1)
    return first, max(min(math.ceil(np.nanmax(places)) + 1, count), first + 1)
