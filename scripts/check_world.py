"""The figures of docs/methods/world.md: the built-in population against WorldPop's rasters.

python scripts/check_world.py npl_ppp_2020_1km.tif:2020 worldpop_2026_global_0p1deg.tif:2026
"""

import sys

import numpy as np

import gridrisk
from gridrisk.exposure import world
from gridrisk.grid.stack import grid_of

CELL_DEG, LEAST_PEOPLE = 0.1, 5000


def blocks(people: np.ndarray, side: int) -> np.ndarray:
    padded = np.pad(people, [(0, -size % side) for size in people.shape])
    return padded.reshape(len(padded) // side, side, -1, side).sum(axis=(1, 3), dtype=float)


def compare(path: str, year: int) -> None:
    layer = gridrisk.stack(
        population=path, population_unit="count", cell=f"{CELL_DEG}deg", buildings="brick"
    )["population"]
    grid = grid_of(layer, path).refined(2)
    window = world.GRID.window_of(grid)
    assert window is not None
    theirs, ours = np.nan_to_num(layer.values), world.people(year).read(window)[0]
    if window.shape[1] < world.GRID.width:  # one country's raster
        codes, index = world.settlement(grid)
        country = codes[index] // 2
        ours *= country == np.bincount(country[::2, ::2].ravel(), theirs.ravel()).argmax()
    ours = blocks(ours, 2)
    print(f"{path}: total {ours.sum() / theirs.sum():.3f} of WorldPop's")
    for side in (1, 3):
        a, b = blocks(ours, side), blocks(theirs, side)
        misplaced = np.abs(a / a.sum() - b / b.sum()).sum() / 2
        ratio = a[b >= LEAST_PEOPLE] / b[b >= LEAST_PEOPLE]
        near = ((ratio > 0.5) & (ratio < 2)).mean()
        print(f"  {side * CELL_DEG:.1f}°: {misplaced:.0%} misplaced, {near:.0%} within twofold")


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        name, _, when = argument.rpartition(":")
        compare(name, int(when))
