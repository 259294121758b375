"""The built-in world: its people, its countries and their mixes of building types.

The sources and the method are in docs/methods/world.md.
"""

import csv
import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import rasterio
from affine import Affine

from gridrisk import data
from gridrisk.exposure.taxonomy import TYPES
from gridrisk.grid import lattice
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import WGS84, Grid, Window
from gridrisk.grid.region import Region

FORMAT = 1
FOLDER = data.FOLDER / "world"
GRID = Grid(WGS84, Affine(0.05, 0, -180, 0, -0.05, 90), 3600, 7200)

BASE_YEAR = 2018
GROWTH_YEARS = range(1950, 2101, 5)
TILE = 256
PART_CELLS = 1 << 20
SEA_RADIUS_KM = 50.0
CELL_KM = 5.56


@dataclass(frozen=True)
class Countries:
    """The table of countries, with their population growth and their building mixes.

    `log_growth` is indexed by country and GROWTH_YEARS, and `mixes` by settlement code and building
    type. A settlement code is twice the country's row, plus 1 for an urban cell. `listed_pct` is
    the percentage of a country's people whom GeoNames places in a town.
    """

    codes: tuple[str, ...]
    names: tuple[str, ...]
    regions: tuple[str, ...]
    listed_pct: np.ndarray
    log_growth: np.ndarray
    mixes: np.ndarray

    def growth(self, year: int) -> np.ndarray:
        """Return the ratio of each country's population in `year` to that in the base year."""

        def level(year: int) -> np.ndarray:
            place = np.interp(year, GROWTH_YEARS, range(len(GROWTH_YEARS)))
            before, after = self.log_growth[:, [math.floor(place), math.ceil(place)]].T
            return before + (after - before) * (place % 1)

        return np.exp(level(year) - level(BASE_YEAR))


@cache
def countries() -> Countries:
    """Load the table of countries."""
    with (FOLDER / "countries.csv").open(encoding="utf-8") as file:
        columns = {column[0]: column[1:] for column in zip(*csv.reader(file), strict=True)}

    def numbers(names: list[str]) -> np.ndarray:
        return np.array([columns[name] for name in names], float).T

    percent = numbers([f"growth_{year}" for year in GROWTH_YEARS[:-1]])
    mixes = numbers([f"{where}_{name}" for where in ("rural", "urban") for name in TYPES])
    mixes = mixes.reshape(-1, len(TYPES))
    return Countries(
        columns["code"],
        columns["name"],
        columns["region"],
        np.array(columns["listed_pct"], float),
        np.pad(np.cumsum(percent / 100 * GROWTH_YEARS.step, axis=1), ((0, 0), (1, 0))),
        mixes / mixes.sum(axis=1, keepdims=True),
    )


@lru_cache(maxsize=512)
def _tile(name: str, row: int, col: int) -> np.ndarray:
    """Read one tile. It is cached, because a catalogue's earthquakes recur in the same places."""
    with rasterio.open(FOLDER / f"{name}.tif") as file:
        return file.read(1, window=file.block_window(1, row, col))


def _layer(name: str) -> Cells:
    def fetch(w: Window) -> np.ndarray:
        block = np.empty((1, *w.shape), np.float32)
        for top in range(w.top - w.top % TILE, w.bottom, TILE):
            for left in range(w.left - w.left % TILE, w.right, TILE):
                down, across = max(w.top - top, 0), max(w.left - left, 0)
                part = _tile(name, top // TILE, left // TILE)
                part = part[down : w.bottom - top, across : w.right - left]
                row, col = top + down - w.top, left + across - w.left
                block[0, row : row + part.shape[0], col : col + part.shape[1]] = part
        return block

    return Cells(GRID, 1, fetch)


_PEOPLE, _SETTLEMENT = _layer("population"), _layer("settlement")


def people(year: int) -> Cells:
    """Return the people per cell, scaled to each country's total in `year`. The sea holds 0."""
    factors = countries().growth(year).repeat(2).astype(np.float32)

    def fetch(window: Window) -> np.ndarray:
        return _PEOPLE.fetch(window) * factors[_SETTLEMENT.fetch(window).astype(np.intp)]

    return Cells(GRID, 1, fetch)


def is_inhabited(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Tell for each point whether anyone lives in its cell, as on all land but ice."""
    (rows, cols), found = GRID.cells(lon, lat)
    tiles, lived = rows // TILE * GRID.width + cols // TILE, np.zeros(len(rows), bool)
    for tile in np.unique(tiles).tolist():
        here, counts = tiles == tile, _tile("population", *divmod(tile, GRID.width))
        lived[here] = counts[rows[here] % TILE, cols[here] % TILE] > 0
    found[found] = lived
    return found


def sea_fraction(lon: float, lat: float) -> float:
    """Return the fraction of the ground within 50 km of a point that is sea or ice.

    This is the calibrated fatality model's covariate for offshore earthquakes.
    """
    col, row = (float(value) for value in GRID.pixels(lon, lat))
    down = SEA_RADIUS_KM / CELL_KM
    across = down / max(math.cos(math.radians(lat)), 0.02)
    rows = np.arange(max(math.floor(row - down), 0), min(math.ceil(row + down), GRID.height))
    cols = np.arange(math.floor(col - across), math.ceil(col + across))
    radius = np.hypot((rows[:, None] + 0.5 - row) / down, (cols + 0.5 - col) / across)
    # The rim is soft, so that the answer does not jump as the point moves.
    weights = np.clip((1 - radius) * down, 0, 1)
    counts = _PEOPLE.read(Window(rows[0], rows[-1] + 1, cols[0], cols[-1] + 1))[0]
    return float(np.average(counts == 0, weights=weights))


def settlement(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Return the settlement codes found around a grid, and each cell's index among them.

    The sea belongs to the nearest country.
    """
    window = Region.of_grid(grid).window(GRID) or GRID.whole
    exact = GRID.window_of(grid)
    if exact and exact.top >= 0 and exact.bottom <= GRID.height:
        window = exact
    found, own = _SETTLEMENT.read(window)[0].astype(np.uint16), GRID.cut(window)
    present = np.bincount(found.ravel()) > 0
    index = (np.cumsum(present) - 1).astype(np.uint16)[found]
    if window == exact:
        return np.flatnonzero(present), index
    result = np.empty(grid.shape, np.uint16)
    for part in grid.whole.tiles(PART_CELLS, lattice.stride_of(grid)):
        result[part.slices] = index[_under_centres(own, grid.cut(part))]
    if math.prod(grid.cell_km()) > 2 * math.prod(own.cell_km()):
        _give_to_the_most_people(result, grid, index, window)
    return np.flatnonzero(present), result


def _under_centres(own: Grid, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and column of `own` that lie under the centre of each cell of `grid`."""
    if grid.columns_per_turn:  # rows and columns are parallels and meridians
        col = own.pixels(*grid.xy(np.arange(grid.width) + 0.5, grid.height / 2), grid.crs)[0]
        row = own.pixels(*grid.xy(0.5, np.arange(grid.height)[:, None] + 0.5), grid.crs)[1]
    else:
        places = lattice.pixels_in(own, grid)
        col, row = places.at_centres(grid)
        # Between nodes either side of a seam, interpolation would pass through other countries.
        if (torn := places.torn_cells(grid, 0)).any():
            rows, cols = np.nonzero(torn)
            col[rows, cols], row[rows, cols] = _nearest_on_map(own, grid, rows, cols)
    for at, size in ((row, own.height), (col, own.width)):
        at += 1e-7  # settles a centre that lies on a line, the same way in whichever tile
        np.fmin(np.fmax(at, 0, out=at), size - 1, out=at)
    return row.astype(np.intp), col.astype(np.intp)


def _nearest_on_map(own: Grid, grid: Grid, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Locate cells on `own`. A cell whose centre is off its projection's map goes by a corner."""
    found = np.full((2, len(rows)), np.nan)
    for across, down in ((0.5, 0.5), (0, 0), (0, 1), (1, 0), (1, 1)):
        lost = np.isnan(found[0])
        found[:, lost] = own.pixels(*grid.xy(cols[lost] + across, rows[lost] + down), grid.crs)
    return found


def _give_to_the_most_people(
    result: np.ndarray, grid: Grid, index: np.ndarray, window: Window
) -> None:
    """Give each coarse cell the settlement code of most of its people.

    The centre of such a cell may miss its city, or lie across a border from its people.
    """
    counts = _PEOPLE.read(window)[0]
    rows, cols = np.nonzero(counts > 0)
    cells, inside = grid.cells(*GRID.cut(window).xy(cols + 0.5, rows + 0.5))
    span = len(countries().mixes)
    keys = np.ravel_multi_index(cells, grid.shape) * span + index[rows, cols][inside]
    keys, owner = np.unique(keys, return_inverse=True)
    keys = keys[np.argsort(np.bincount(owner, counts[rows, cols][inside]), kind="stable")]
    result.flat[keys // span] = keys % span  # the last to be written, the largest, stays
