"""Which meshes a study has: those that its files give codes for, or cells laid over them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pyproj import CRS

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.exposure.joining import join_counts
from gridrisk.grid import layout
from gridrisk.grid.geometry import GEOD, WGS84, Grid, reproject
from gridrisk.grid.meshes.mesh_overlay import cells_touched
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.grid.regridding.counts import Counts
from gridrisk.io.files.reading import Reading
from gridrisk.io.layers.sources import name_of
from gridrisk.io.study import mesh_layers
from gridrisk.io.study.mesh_layers import Column, MeshSource
from gridrisk.io.study.mesh_quantities import QUANTITIES
from gridrisk.io.study.study_file import Study

MESHES = 4_000_000
MESH_SCENARIOS = 20_000_000
GRID_CELLS = 150_000_000
CELL = layout.CellSize(metres=500.0)
# A projected raster keeps its own cells if they are square and of this size.
OWN_CELL_KM = (0.2, 1.0)
_TRUE_SCALE = 0.02


def coded_meshes(study: Study, sources: Sequence[MeshSource]) -> MeshSet | None:
    """Return the meshes of the files if they all have JIS codes, and otherwise None."""
    found = [codes for codes in map(mesh_layers.codes_of, sources) if codes is not None]
    if len(found) < len(sources):
        return None
    if study.settings.crs:
        raise study.error("crs", "mesh codes already fix the grid. Delete the key.")
    codes = found[0] if len(found) == 1 else pd.unique(np.concatenate(found))
    check_size(study, len(codes), MESHES, "meshes")
    meshes = MeshSet.of_codes(codes)
    check_size(study, meshes.grid.size, GRID_CELLS, "cells in the box around its meshes")
    return meshes


def covering_meshes(
    study: Study, columns: Sequence[Column], name: str, reading: Reading
) -> MeshSet:
    """Return the cells of a projected grid in which the count `name` has a value."""
    files = [
        (
            name_of(source),
            mesh_layers.counts_of(source, column, QUANTITIES[name], reading.notes),
        )
        for source, column in columns
    ]
    grid = _projected_grid(study, join_counts(files, Notes()).counts, reading)
    check_size(study, grid.size, GRID_CELLS, "cells in the box around its meshes")
    touched = (cells_touched(grid, counts) for _, counts in files)
    cells = np.unique(np.concatenate([rows * grid.width + cols for rows, cols in touched]))
    if not len(cells):
        raise GridriskError(f"{files[0][0]} has no cell with a value.")
    check_size(study, len(cells), MESHES, "meshes")
    return MeshSet.of_cells(grid, *np.divmod(cells, grid.width))


def check_size(study: Study, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise study.error(
            "meshes", f"the study has {count:,} {what}, past the limit of {limit:,}. Split it."
        )


def _projected_grid(study: Study, counts: Counts, reading: Reading) -> Grid:
    """Choose the raster's own grid if it will serve, or else 500 m cells in its CRS or in UTM."""
    region, own = counts.region, counts.grid
    west, south, east, north = region.to(WGS84).bounds
    lon, lat = (west + east) / 2, (south + north) / 2
    if study.settings.crs:
        crs = layout.parse_crs(study.settings.crs)
        if not _in_true_metres(crs, lon, lat):
            raise study.error("crs", f"'{crs.name}' does not keep distances here. Try UTM.")
    elif _in_true_metres(region.crs, lon, lat):
        crs = region.crs
    else:
        crs = CRS.from_epsg((32601 if lat >= 0 else 32701) + int((lon + 180) % 360 // 6))
    if own and own.crs == crs and not own.rotated:
        width, height = own.cell_km()
        if OWN_CELL_KM[0] <= width <= OWN_CELL_KM[1] and abs(width / height - 1) < 0.01:
            return own
    reading.notes.assume("study.projected_meshes", crs=crs.name)
    # Checked here, because the advice of `cover` is a larger cell, which a study cannot choose.
    west, south, east, north = region.to(crs).bounds
    dx, dy = CELL.steps(crs, 0)
    cells = int((east - west) / dx * (north - south) / dy)
    check_size(study, cells, GRID_CELLS, "cells in the box around its meshes")
    return layout.cover(region, crs, CELL)


def _in_true_metres(crs: CRS, lon: float, lat: float) -> bool:
    """Tell whether a kilometre north and one east keep their lengths, as Web Mercator's do not."""
    if not crs.is_projected:
        return False
    lons, lats, _ = GEOD.fwd([lon] * 3, [lat] * 3, [0, 0, 90], [0, 1000, 1000])
    x, y = reproject(lons, lats, WGS84, crs)
    km = np.hypot(x[1:] - x[0], y[1:] - y[0]) * crs.axis_info[0].unit_conversion_factor / 1000
    return bool((np.abs(km - 1) < _TRUE_SCALE).all())
