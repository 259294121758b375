"""Japan's standard mesh, JIS X 0410, from 80 km to 100 m.

A code reads `YYXX yx yx [q [q [q]]]`. The first four digits give a block of 40′ by 1° (latitude
× 1.5, longitude − 100), the next pair one of its 8 × 8 parts, and the next one of that part's
10 × 10 kilometre cells. Each further digit picks a quarter: 1 south-west, 2 south-east,
3 north-west and 4 north-east.

Those from 1 km to 125 m are the standard ones here. The others are `YYXX` (80 km), `YYXX yx`
(10 km), `YYXX yx q` (5 km), `YYXX yx yx 5` (2 km) and `YYXX yx yx yx` (100 m).
"""

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS

from gridrisk.core.errors import GridriskError
from gridrisk.grid.geometry import Grid

JGD2011 = CRS.from_epsg(6668)
# The datum of the "mesh code N" of JIS X 0410:2002, section 6.1.
TOKYO = CRS.from_epsg(4301)

CELL_DEGREES: dict[int, tuple[float, float]] = {
    1000: (1 / 80, 1 / 120),
    500: (1 / 160, 1 / 240),
    250: (1 / 320, 1 / 480),
    125: (1 / 640, 1 / 960),
}
"""Nominal size in metres to the cell's (longitude, latitude) extent."""

CODE_RULE = (
    "8 digits for 1 km, 9 for 500 m, 10 for 250 m or 11 for 125 m, within 20–46° N and 122–154° E"
)

# For each size in metres, the digits of a code and the cells along one side of a block.
_SIZES = {
    **{80_000: (4, 1), 10_000: (6, 8), 5000: (7, 16), 2000: (9, 40), 1000: (8, 80)},
    **{500: (9, 160), 250: (10, 320), 125: (11, 640), 100: (10, 800)},
}


def is_valid(codes: ArrayLike) -> NDArray[np.bool_]:
    """Mark the numbers that are codes of meshes from 1 km to 125 m within Japan's range."""
    codes = np.asarray(codes, dtype=np.int64)
    halvings = _halvings(codes)
    km = codes // 10**halvings
    block_y, block_x = km // 10**6, km // 10**4 % 100
    # Keeping to Japan's blocks stops most other long numbers, such as IDs, passing for codes.
    valid = (block_y >= 30) & (block_y <= 68) & (block_x >= 22) & (block_x <= 53)
    valid &= (km // 1000 % 10 < 8) & (km // 100 % 10 < 8)
    for place in range(3):
        quarter = codes // 10**place % 10
        valid &= (halvings <= place) | ((quarter >= 1) & (quarter <= 4))
    return valid


def cell_metres(codes: ArrayLike) -> NDArray[np.int64]:
    """Return the nominal size of the mesh that each valid code names."""
    return 1000 // 2 ** _halvings(np.asarray(codes, dtype=np.int64))


def size_of(codes: NDArray[np.int64]) -> int | None:
    """Return the nominal size in metres at which all the codes are valid, or None."""
    for metres, (digits, _) in _SIZES.items():
        if not ((codes >= 10 ** (digits - 1)) & (codes < 10**digits)).all():
            continue
        last = codes % 10
        if metres in CELL_DEGREES:
            valid = is_valid(codes)
        elif metres == 100:
            # A few bad digits among 250 m codes are slips, whereas 84 % of 100 m codes have one.
            valid = is_valid(codes // 100) & (is_valid(codes).mean() < 0.5)
        elif metres == 2000:
            even = (codes // 10 % 2 == 0) & (codes // 100 % 2 == 0)
            valid = is_valid(codes // 10) & (last == 5) & even
        elif metres == 5000:
            valid = is_valid(codes // 10 * 100) & (last >= 1) & (last <= 4)
        else:
            valid = is_valid(codes * 10 ** (8 - digits))
        if valid.all():
            return metres
    return None


def locate(
    codes: ArrayLike, metres: int | None = None, crs: CRS = JGD2011
) -> tuple[Grid, NDArray[np.int64], NDArray[np.int64]]:
    """Return the smallest north-up grid that holds the meshes, and their rows and columns in it.

    Codes of a size that is not standard need `metres`, which `size_of` gives.
    """
    codes = np.asarray(codes, dtype=np.int64)
    metres = metres or 1000 // 2 ** _common_halvings(codes)
    y, x = _whole_cells(codes, metres)
    across = _SIZES[metres][1]
    west, north, down = int(x.min()), int(y.max()) + 1, 1.5 * across
    transform = Affine(1 / across, 0, west / across, 0, -1 / down, north / down)
    grid = Grid(crs, transform, north - int(y.min()), int(x.max()) + 1 - west)
    return grid, north - 1 - y, x - west


def _whole_cells(codes: NDArray[np.int64], metres: int) -> tuple[np.ndarray, np.ndarray]:
    """Count cells from the equator and from Greenwich in integers, so rounding cannot shift one."""
    digits = _SIZES[metres][0]

    def digit(place: int) -> np.ndarray:
        return np.asarray(codes // 10 ** (digits - 1 - place) % 10)

    y, x = 10 * digit(0) + digit(1), 100 + 10 * digit(2) + digit(3)
    pairs = {80_000: (), 10_000: (8,), 5000: (8,), 100: (8, 10, 10)}.get(metres, (8, 10))
    for step, parts in enumerate(pairs):
        y, x = parts * y + digit(4 + 2 * step), parts * x + digit(5 + 2 * step)
    if metres == 2000:
        return y // 2, x // 2
    for place in range(4 + 2 * len(pairs), digits):
        quarter = digit(place) - 1
        y, x = 2 * y + quarter // 2, 2 * x + quarter % 2
    return y, x


def _halvings(codes: NDArray[np.int64]) -> NDArray[np.int64]:
    return (codes >= 10**8).astype(np.int64) + (codes >= 10**9) + (codes >= 10**10)


def _common_halvings(codes: NDArray[np.int64]) -> int:
    if not codes.size:
        raise GridriskError("There are no mesh codes to place.")
    valid = is_valid(codes)
    if not valid.all():
        raise GridriskError(f"{codes[~valid][0]} is not a JIS X 0410 mesh code ({CODE_RULE}).")
    metres = cell_metres(codes)
    if (other := np.flatnonzero(metres != metres[0])).size:
        raise GridriskError(
            f"Mesh sizes are mixed: {codes[0]} is {metres[0]} m and {codes[other[0]]} is "
            f"{metres[other[0]]} m. Keep one size, or the same ground may be counted twice."
        )
    return int(_halvings(codes)[0])
