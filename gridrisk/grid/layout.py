"""Lays out a new grid that covers a region, with the cell size that the user asked for."""

import math
import re
from dataclasses import dataclass

import numpy as np
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from gridrisk.core import limits
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.grid.geometry import WGS84, Grid, Window, full_turn, metres_per_radian, reproject
from gridrisk.grid.lattice import east_north_km
from gridrisk.grid.region import Region

LOCAL_KM = 3000

_METRES = {"m": 1.0, "km": 1000.0}
_DEGREES = {"deg": 1.0, "°": 1.0, "arcmin": 1 / 60, "arcsec": 1 / 3600}
_LARGEST_M, _METRES_PER_DEGREE = 250_000, 111_000


@dataclass(frozen=True)
class CellSize:
    """A cell's side in metres, or its (east, north) sides in degrees."""

    metres: float | None = None
    degrees: tuple[float, float] | None = None

    @classmethod
    def parse(cls, text: str) -> "CellSize":
        found = re.fullmatch(r"\s*(\d*\.?\d+(?:e[-+]?\d{1,2})?)\s*(\D+?)\s*", str(text).lower())
        if not found or found[2] not in _METRES | _DEGREES:
            raise GridriskError(
                f"The cell size '{text}' is not a positive number with a unit. "
                "Write it as 5km, 500m, 0.1deg, 2.5arcmin or 30arcsec."
            )
        side = float(found[1]) * (_METRES | _DEGREES)[found[2]]
        metres = side if found[2] in _METRES else side * _METRES_PER_DEGREE
        if not 1 <= metres <= _LARGEST_M:
            raise GridriskError(f"The cell size {text} is out of range (1 m to 250 km).")
        return cls(metres=side) if found[2] in _METRES else cls(degrees=(side, side))

    def steps(self, crs: CRS, middle_y: float) -> tuple[float, float]:
        """Return (dx, dy) in the units of a CRS. Geographic cells are square at `middle_y`."""
        unit = crs.axis_info[0].unit_conversion_factor
        if self.degrees:
            if not crs.is_geographic:
                raise GridriskError(
                    f"A cell size in degrees does not suit the projected CRS '{crs.name}'. "
                    f"Give it in km or m, or add {option('crs', 'EPSG:4326')}."
                )
            return self.degrees[0] * full_turn(crs) / 360, self.degrees[1] * full_turn(crs) / 360
        assert self.metres is not None
        if not crs.is_geographic:
            return self.metres / unit, self.metres / unit
        # Whole degrees of latitude, and whole cells round the Earth, let nearby runs share cells.
        lat = math.radians(min(abs(round(math.degrees(middle_y * unit))), 85))
        east, north = (2 * math.pi * metres for metres in metres_per_radian(lat))
        turn = full_turn(crs)
        return turn / (2 * round(east / self.metres / 2)), turn / (
            4 * round(north / self.metres / 4)
        )


DEFAULT_CELL = CellSize(metres=5000.0)


def parse_crs(text: str | int | CRS) -> CRS:
    try:
        crs = CRS.from_user_input(text)
    except CRSError as error:
        raise GridriskError(f"'{text}' is not a CRS. Write it as EPSG:4326, say.") from error
    return on_earth(crs, f"'{text}'")


def on_earth(crs: CRS, what: object) -> CRS:
    """Return the horizontal part of a CRS, which must be geographic or projected."""
    if not (crs.is_geographic or crs.is_projected):
        raise GridriskError(
            f"{what} has the CRS '{crs.name}', which is neither geographic nor projected, so its "
            "place on the Earth is unknown. Assign its real CRS."
        )
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def cover(region: Region, crs: CRS, cell: CellSize) -> Grid:
    """Return the smallest north-up grid that holds a region, with edges on whole cells."""
    here = region.to(crs)
    if not here.x.size:
        raise GridriskError(f"The data lie outside the area that the CRS '{crs.name}' can show.")
    west, south, east, north = here.bounds
    dx, dy = cell.steps(crs, (south + north) / 2)
    # The slack keeps an edge that is on a cell line, but for rounding, from adding a row of cells.
    left, bottom = math.floor(west / dx + 1e-7), math.floor(south / dy + 1e-7)
    right, top = math.ceil(east / dx - 1e-7), math.ceil(north / dy - 1e-7)
    width, height = max(right - left, 1), max(top - bottom, 1)
    if crs.is_geographic:
        width = min(width, math.ceil(full_turn(crs) / dx - 1e-7))
    transform = Affine(dx, 0, left * dx, 0, -dy, (bottom + height) * dy)
    return checked(Grid(crs, transform, height, width))


def aligned(region: Region, mesh: Grid) -> Grid:
    """Return the cells of a north-up grid that hold a region, extending the grid if necessary."""
    col, row = mesh.pixels_of_own(region.x, region.y)
    top, left = (math.floor(ends.min() + 1e-7) for ends in (row, col))
    bottom, right = (math.ceil(ends.max() - 1e-7) for ends in (row, col))
    return mesh.cut(Window(top, bottom, left, right))


def around(lon: float, lat: float, region: Region, cell: CellSize, crs: CRS | None) -> Grid:
    """Return a grid over a region. By default, a local one is equal-area about (lon, lat)."""
    if crs is not None and region.seam(crs)[0].size:
        raise GridriskError(
            f"The edge of the CRS '{crs.name}' cuts through the shaken area, so an even density "
            f"cannot be laid on it. Leave out {option('crs')}, or choose one that suits the area."
        )
    x, y = reproject(region.x, region.y, region.crs, WGS84)
    local = np.nanmax(np.hypot(*east_north_km(x, y, lon, lat))) < LOCAL_KM
    if crs is None and cell.metres and local:
        half = cell.metres / 2
        crs = CRS(proj="laea", lon_0=lon, lat_0=lat, x_0=half, y_0=half, datum="WGS84")
    return cover(region, crs or WGS84, cell)


def checked(grid: Grid, bands: int = 1, in_memory: bool = False) -> Grid:
    """Return the grid, or refuse it if it is too large. The limit allows for four bands."""
    limit = (limits.GRID_CELLS_IN_MEMORY if in_memory else limits.GRID_CELLS) * 4 // max(bands, 4)
    if grid.size > limit:
        raise GridriskError(
            f"The grid would have {grid.height:,} × {grid.width:,} cells, past the limit of "
            f"{limit:,}. Choose a larger cell size with {option('cell')}."
        )
    return grid
