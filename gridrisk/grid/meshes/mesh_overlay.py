"""Puts counts and fields on a study's meshes, without laying out the whole grid that holds them."""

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
    """Sum the counts that fall in each mesh. A mesh that the source does not touch is NaN."""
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
    """Average a field of one band over the part of each mesh in which it is known."""
    if isinstance(field, CellField) and not field.cells.grid.window_of(meshes.grid):
        weighted = field.cells.mapped(2, lambda block, _: np.concatenate([block * 0 + 1, block]))
        return means(_sums(meshes, weighted, as_mean=True))[0][0].astype(float)
    return meshes.pick(lambda grid: field.on(grid)[0][0])


def cells_touched(grid: Grid, counts: Counts) -> Points:
    """Return the rows and columns at which a source has a value, in row order."""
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
    """Regrid a raster to (band, mesh). A mesh that no cell with a value touches is NaN."""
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
    """Yield tiles of the source, each with the window of `grid` in which it falls.

    The source is tiled, and not the target, so that each source cell is spread once and totals are
    conserved.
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
    """Spread polygons' counts over a grid. A cell that no polygon touches is NaN."""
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
