"""A grid of cells in a coordinate reference system."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from gridrisk.core.errors import GridriskError

WGS84 = CRS.from_epsg(4326)
GEOD = Geod(ellps="WGS84")

Points = tuple[np.ndarray, np.ndarray]


@lru_cache(maxsize=64)
def _transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise GridriskError(
            f"Coordinates cannot be converted from '{source.name}' to '{target.name}'. "
            "Give the data a geographic or projected CRS on the Earth."
        ) from error


def same_crs(one: CRS, other: CRS) -> bool:
    return one is other or one.equals(other, ignore_axis_order=True)


def reproject(x: ArrayLike, y: ArrayLike, source: CRS, target: CRS) -> Points:
    """Convert coordinates to another CRS. Those that it cannot show become NaN."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    if same_crs(source, target):
        return x, y
    x, y = _transformer(source, target).transform(x.copy(), y.copy())
    known = np.isfinite(x) & np.isfinite(y)
    return np.where(known, x, np.nan), np.where(known, y, np.nan)


def on_map(x: ArrayLike, y: ArrayLike, crs: CRS) -> np.ndarray:
    """Mark the points that are places on the Earth. Those in a world map's corners are not."""
    return np.isfinite(reproject(x, y, crs, WGS84)[0])


def full_turn(crs: CRS) -> float:
    """Return 360° in the units of a geographic CRS, or 0 for a projected one."""
    if not crs.is_geographic:
        return 0.0
    return round(2 * math.pi / crs.axis_info[0].unit_conversion_factor, 6)


def central_meridian(crs: CRS) -> float:
    """Return the central meridian in degrees. A projection's edge lies opposite it."""
    projection = (crs.source_crs if crs.is_bound and crs.source_crs else crs).coordinate_operation
    for parameter in projection.params if projection else ():
        if parameter.name.startswith("Longitude of"):
            return math.degrees(float(parameter.value) * parameter.unit_conversion_factor)
    return 0.0


@lru_cache(maxsize=64)
def _cylinder(crs: CRS) -> tuple[float, float] | None:
    """Return the central meridian's x and the map's width, if x depends on longitude alone."""
    if not crs.is_projected or crs.is_bound:
        return None
    lon = central_meridian(crs) + np.array([0.0, 90, 90, 135])
    x = reproject(lon, [0, 0, 50, 50], crs.geodetic_crs or WGS84, crs)[0]
    if not np.isfinite(x).all() or not np.allclose(
        x[2:] - x[0], (x[1] - x[0]) * np.array([1, 1.5])
    ):
        return None
    return float(x[0]), float(4 * (x[1] - x[0]))


@lru_cache(maxsize=64)
def _recentred(crs: CRS, degrees: int, width: float) -> CRS:
    """Return a cylindrical projection with the same coordinates and its edge further east."""
    spec = {key: value for key, value in crs.to_json_dict().items() if key != "id"}
    conversion = spec["conversion"] = {**spec["conversion"], "name": "unknown"}
    conversion.pop("id", None)
    metres = width * degrees / 360 * crs.axis_info[0].unit_conversion_factor
    assert crs.coordinate_operation
    for given, parameter in zip(
        crs.coordinate_operation.params, conversion["parameters"], strict=True
    ):
        if given.name.startswith("Longitude of"):
            parameter["value"] += math.radians(degrees) / given.unit_conversion_factor
        elif given.name == "False easting":
            parameter["value"] += metres / given.unit_conversion_factor
    return CRS.from_json_dict(spec | {"name": f"{crs.name}, recentred"})


def nearest_turn(x: ArrayLike, centre: ArrayLike, turn: float) -> np.ndarray:
    """Move `x` by whole turns so that it lies within half a turn of `centre`."""
    x = np.asarray(x, float)
    return x - turn * np.round((x - centre) / turn) if turn else x


@dataclass(frozen=True)
class Window:
    """A block of rows and columns, without its `bottom` row and `right` column.

    The columns may run past the edge of a grid that circles the Earth.
    """

    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def refined(self, factor: int) -> "Window":
        """Return the window that covers the same area on `Grid.refined(factor)`."""
        return Window(*(factor * end for end in (self.top, self.bottom, self.left, self.right)))

    def tiles(self, cells: int, step: int = 1, wide: bool = False) -> Iterator["Window"]:
        """Cut the window into tiles of about `cells` cells, whose sides are multiples of `step`.

        The tiles are roughly square or, with `wide`, as wide as possible.
        """
        height, width = self.shape
        widest = max(cells // height, cells // step if wide else math.isqrt(2 * cells), 1)
        cols = math.ceil(width / math.ceil(width / widest) / step) * step
        rows = cells // min(cols, width)
        rows = height if rows >= height else max(rows // step, 1) * step
        for top in range(self.top, self.bottom, rows):
            for left in range(self.left, self.right, cols):
                yield Window(top, min(top + rows, self.bottom), left, min(left + cols, self.right))

    def strips(self, cells: int) -> Iterator["Window"]:
        """Cut the window into strips of whole rows, with about `cells` cells each."""
        rows = max(1, cells // self.shape[1])
        for top in range(self.top, self.bottom, rows):
            yield Window(top, min(top + rows, self.bottom), self.left, self.right)


@dataclass(frozen=True)
class Grid:
    """A grid in a CRS. As in GDAL, `transform` takes a corner's (column, row) to (x, y)."""

    crs: CRS
    transform: Affine
    height: int
    width: int
    # A part of a grid keeps the whole's `seamless_crs`, or two parts could hold the same place.
    _inherited: CRS | None = field(default=None, compare=False, repr=False, kw_only=True)

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def whole(self) -> Window:
        return Window(0, self.height, 0, self.width)

    @property
    def rotated(self) -> bool:
        return bool(self.transform.b or self.transform.d)

    @property
    def columns_per_turn(self) -> float:
        """The number of columns in 360° of longitude, or 0 if columns do not repeat."""
        return 0.0 if self.rotated else full_turn(self.crs) / abs(self.transform.a)

    @property
    def wraps(self) -> bool:
        """Whether the columns, continued around the Earth, come back onto themselves."""
        turn = self.columns_per_turn
        return abs(turn - round(turn)) < 0.01 and self.width <= round(turn)

    @cached_property
    def seamless_crs(self) -> CRS:
        """The CRS to project places into. It is `crs`, recentred if the grid passes the map's edge.

        For example, a raster of Fiji in Web Mercator may continue east of 180°, where that CRS
        never puts a place.
        """
        if self._inherited or not (cylinder := _cylinder(self.crs)):
            return self._inherited or self.crs
        middle, width = cylinder
        turns = (self.xy([0, self.width], [0, self.height])[0] - middle) / width
        degrees = 30 * round(12 * turns.mean())
        past = np.abs(turns).max() > 0.5 + 1e-9 and np.ptp(turns) < 0.9
        return _recentred(self.crs, degrees, width) if past else self.crs

    def xy(self, col: ArrayLike, row: ArrayLike) -> Points:
        t, col, row = self.transform, np.asarray(col, float), np.asarray(row, float)
        return t.a * col + t.b * row + t.c, t.d * col + t.e * row + t.f

    def lonlat(self, col: ArrayLike, row: ArrayLike) -> Points:
        return reproject(*self.xy(col, row), self.crs, WGS84)

    def pixels(self, x: ArrayLike, y: ArrayLike, crs: CRS = WGS84) -> Points:
        """Return the fractional (column, row) of points, at the longitudes nearest this grid."""
        x, y = reproject(x, y, crs, self.seamless_crs)
        middle = self.xy(self.width / 2, self.height / 2)[0]
        return self.pixels_of_own(nearest_turn(x, middle, full_turn(self.crs)), y)

    def pixels_of_own(self, x: np.ndarray, y: np.ndarray) -> Points:
        """Return the fractional (column, row) of points in this grid's CRS, without wrapping."""
        t = self.transform
        x, y = x - t.c, y - t.f
        return (t.e * x - t.b * y) / t.determinant, (t.a * y - t.d * x) / t.determinant

    def cells(self, x: ArrayLike, y: ArrayLike, crs: CRS = WGS84) -> tuple[Points, np.ndarray]:
        """Return the (rows, columns) of the points that lie on the grid, and a mask of them."""
        col, row = self.pixels(x, y, crs)
        inside = (col >= 0) & (col <= self.width) & (row >= 0) & (row <= self.height)
        rows = np.minimum(row[inside].astype(int), self.height - 1)
        return (rows, np.minimum(col[inside].astype(int), self.width - 1)), inside

    def cut(self, window: Window) -> "Grid":
        t = self.transform
        x, y = self.xy(window.left, window.top)
        moved = Affine(t.a, t.b, float(x), t.d, t.e, float(y))
        return Grid(self.crs, moved, *window.shape, _inherited=self.seamless_crs)

    def refined(self, factor: int) -> "Grid":
        """Return a grid of the same area, with each cell cut into factor × factor cells."""
        t = self.transform
        fine = Affine(t.a / factor, t.b / factor, t.c, t.d / factor, t.e / factor, t.f)
        return Grid(
            self.crs, fine, self.height * factor, self.width * factor, _inherited=self.seamless_crs
        )

    def window_of(
        self, other: "Grid", middle: float | None = None, slack: float = 1e-4
    ) -> Window | None:
        """Return where another grid lies on this one, or None if their cells do not coincide.

        `middle` is the column near which a geographic grid is placed, by default this grid's
        centre. `slack` is how far, in cells, the two grids' lines may differ.
        """
        if not same_crs(self.crs, other.crs):
            return None
        cols, rows = np.array([0, other.width, 0]), np.array([0, 0, other.height])
        col, row = self.pixels_of_own(*other.xy(cols, rows))
        if middle is not None or not self.wraps:
            centre, near = col[0] + other.width / 2, self.width / 2 if middle is None else middle
            col += nearest_turn(centre, near, self.columns_per_turn) - centre
        left, top = round(col[0]), round(row[0])
        if max(np.abs(col - cols - left).max(), np.abs(row - rows - top).max()) > slack:
            return None
        return Window(top, top + other.height, left, left + other.width)

    def cell_km(self) -> tuple[float, float]:
        """Return a cell's nominal width and height. In degrees, it is the size at mid-latitude."""
        t, unit = self.transform, self.crs.axis_info[0].unit_conversion_factor
        width, height = math.hypot(t.a, t.d) * unit / 1000, math.hypot(t.b, t.e) * unit / 1000
        if not self.crs.is_geographic:
            return width, height
        east, north = metres_per_radian(float(self.xy(self.width / 2, self.height / 2)[1]) * unit)
        return width * east, height * north

    def describe_cell(self, row: int, col: int) -> str:
        lon, lat = self.lonlat(col + 0.5, row + 0.5)
        return f"the cell at latitude {float(lat):.4f}, longitude {float(lon):.4f}"


def metres_per_radian(lat_rad: float) -> tuple[float, float]:
    """Return the lengths of a radian of longitude and of latitude on WGS 84."""
    w = 1 - GEOD.es * math.sin(lat_rad) ** 2
    return GEOD.a * math.cos(lat_rad) / math.sqrt(w), GEOD.a * (1 - GEOD.es) / w**1.5
