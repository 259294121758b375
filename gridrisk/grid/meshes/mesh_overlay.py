"""Counts and fields on a study's meshes, without laying out the grid that holds them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Grid, Points, Window
from gridrisk.grid.lattice import side_km, stride_of
from gridrisk.grid.meshes import mesh_set as mesh_grid
from gridrisk.grid.meshes.mesh_set import MeshSet, widened
from gridrisk.grid.region import Region
from gridrisk.grid.regridding.counts import CellCounts, Counts, PointCounts, PolygonCounts
from gridrisk.grid.regridding.fields import CellField, Field, means
from gridrisk.grid.regridding.regrid import Regridder
from gridrisk.grid.zonal.polygons import Polygons


def counts_on(meshes: MeshSet, counts: Counts) -> np.ndarray:
    """The counts that fall in each mesh; NaN in one that the source does not touch."""
    if isinstance(counts, CellCounts):
        return _sums(meshes, counts.cells, as_mean=False)[0]
    if isinstance(counts, PolygonCounts):
        return meshes.pick(partial(_shared_out, counts))
    assert isinstance(counts, PointCounts)
    if not counts.within(Region.of_grid(meshes.grid)):
        return np.full(len(meshes), np.nan)
    cells, inside = meshes.grid.cells(counts.x, counts.y, counts.crs)
    sums = np.bincount(meshes.at(*cells) + 1, counts.people[inside], len(meshes) + 1)
    return sums[1:].astype(float)


def means_on(meshes: MeshSet, field: Field) -> np.ndarray:
    """The mean of a field of one band over the known part of each mesh."""
    if isinstance(field, CellField) and not field.cells.grid.window_of(meshes.grid):
        weighted = field.cells.mapped(2, lambda block, _: np.concatenate([block * 0 + 1, block]))
        return means(_sums(meshes, weighted, as_mean=True))[0][0].astype(float)
    return meshes.pick(lambda grid: field.on(grid)[0][0])


def cells_touched(grid: Grid, counts: Counts) -> Points:
    """The rows and columns at which a source has a value, row by row."""
    keys = [np.empty(0, np.int64)]

    def add(window: Window, rows: np.ndarray, cols: np.ndarray) -> None:
        keys.append((rows + window.top) * grid.width + cols + window.left)

    if isinstance(counts, CellCounts):
        for window, values, source in _pieces(grid, counts.cells):
            regridder = Regridder(grid.cut(window), 1)
            regridder.add(values, source)
            add(window, *np.nonzero(regridder.touched))
    elif isinstance(counts, PolygonCounts):
        for window in grid.whole.tiles(mesh_grid.WINDOW_CELLS):
            add(window, *np.nonzero(~np.isnan(_shared_out(counts, grid.cut(window)))))
    else:
        assert isinstance(counts, PointCounts)
        add(grid.whole, *grid.cells(counts.x, counts.y, counts.crs)[0])
    return np.divmod(np.unique(np.concatenate(keys)), grid.width)


def _sums(meshes: MeshSet, cells: Cells, as_mean: bool) -> np.ndarray:
    """By (band, mesh); NaN where no cell with a value touches the mesh."""
    sums, touched = np.zeros((cells.bands, len(meshes))), np.zeros(len(meshes), bool)
    for window, values, source in _pieces(meshes.grid, cells):
        if len(some := meshes.within(window)):
            regridder = Regridder(meshes.grid.cut(window), cells.bands, as_mean)
            regridder.add(values, source)
            rows, cols = meshes.places(some, window)
            sums[:, some] += regridder.sums[:, rows, cols]
            touched[some] |= regridder.touched[rows, cols]
    sums[:, ~touched] = np.nan
    return sums


def _pieces(grid: Grid, cells: Cells) -> Iterator[tuple[Window, np.ndarray, Grid]]:
    """Tiles of the source, each after the window of `grid` that it falls in.

    It is the source that is cut, so that each of its cells is spread once and totals are kept.
    """
    count = max(1, int(mesh_grid.WINDOW_CELLS * (side_km(grid) / side_km(cells.grid)) ** 2))
    small = grid.size <= mesh_grid.WINDOW_CELLS
    for values, piece in cells.pieces(grid):
        for tile in piece.whole.tiles(count, stride_of(piece)):
            block, source = values[:, *tile.slices], piece.cut(tile)
            if np.isnan(block[0]).all():
                continue
            if window := grid.whole if small else Region.of_grid(source).window(grid):
                yield widened(window, 2, grid), block, source


def _shared_out(counts: PolygonCounts, grid: Grid) -> np.ndarray:
    """By (row, column); NaN in a cell that no polygon touches."""
    polygons, region = counts.polygons, Region.of_grid(grid)
    if (here := region.to(polygons.crs)).x.size:
        # Only the features that come near need to be measured.
        near = np.isin(polygons.owners, polygons.clipped(here.bounds).owners)
        polygons = Polygons(polygons.parts[near], polygons.owners[near], polygons.crs)
    part = replace(counts, polygons=polygons).within(region) if len(polygons.parts) else None
    if part is None:
        return np.full(grid.shape, np.nan)
    # Polygons share all that they keep among the cells given, so give them cells all round.
    margin = 2 + max(grid.shape) // 10
    around = grid.cut(Window(-margin, grid.height + margin, -margin, grid.width + margin))
    return next(part.pieces(around))[0][0, margin:-margin, margin:-margin]
