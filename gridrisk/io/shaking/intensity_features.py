"""Putting intensities that are given as polygons, meshes or regular points on a grid."""

import math

import numpy as np
import shapely
from affine import Affine

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import Grid, full_turn, nearest_turn
from gridrisk.grid.layout import checked
from gridrisk.grid.region import middle_longitude
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.hazard.intensity.scales import InputScale
from gridrisk.io.shaking.intensity_scale import Labels, says_intensity, scales_of_columns
from gridrisk.io.shaking.shakemap import NODE_TOLERANCE
from gridrisk.io.shaking.shakemap_products import DOWNLOAD
from gridrisk.io.tables.table import Table
from gridrisk.io.vectors.features import Features, Meshes, Places

# PARAMVALUE is ShakeMap's, and cdi is the intensity of "Did You Feel It?".
COLUMNS = ("intensity", "paramvalue", "mi", "cdi", "intensidad", "intensité", "intensitas")
# What GIS tools call the value of any raster that they turn into polygons or points.
_ANY_VALUE = ("value", "grid_code", "dn", "z")
# ShakeMap's polygons have these besides, which say nothing of the shaking.
_BOOKKEEPING = ("area", "perimeter", "pgapol_", "pgapol_id", "grid_code", "color", "weight")

# Polygons are drawn on this many cells along the longer side, or on more if they are small.
LEAST_SIDE, MOST_SIDE, CELLS_PER_POLYGON = 2400, 7200, 4
# Sides are multiples of this, so that edges at simple fractions of the extent fall between cells.
_SIDE_STEP = 120
_MOST_NODES_PER_POINT = 200


def choose_column(table: Table, given: InputScale | None, notes: Notes) -> tuple[str, Labels]:
    """Find the column of intensities, and return it with its name and unit."""
    by_scale = scales_of_columns(table)
    named = sorted(
        by_scale, key=lambda column: (by_scale[column] != given, by_scale[column] != "MMI")
    )
    column = next(iter(named), None) or table.find(*COLUMNS)
    if column is None:
        likely = [name for name in table.columns if says_intensity(name)]
        column = likely[0] if len(likely) == 1 else table.find(*_ANY_VALUE)
        if column is None:
            try:
                column = table.require("intensity", "mmi", "jma")
            except GridriskError as error:
                raise GridriskError(f"{error} Name the column of intensities so.") from None
        notes.assume("shaking_map.column", file=table.path.name, column=column)
    table.count_as_read(*(name for name in table.columns if name.lower() in _BOOKKEEPING))
    unit = table.unit(column)
    if stated := table.find("units"):
        unit = ", ".join(sorted(set(table.texts(stated)) - {""}))
    return column, Labels(str(table.path), column, unit)


def gridded(layer: Features, levels: np.ndarray, notes: Notes) -> tuple[np.ndarray, Grid, bool]:
    """Put intensities on a grid. The flag tells if each holds for its whole cell, as areas do."""
    where, name = layer.where, str(layer.table.path)
    if isinstance(where, Polygons):
        return *_painted(where, levels, layer.table.path.name, notes), True
    if isinstance(where, Meshes):
        grid = checked(where.grid, in_memory=True)
        return where.cells(levels[None]).read(grid.whole)[0], grid, True
    return *on_lattice(where, levels, name), False


def on_lattice(places: Places, levels: np.ndarray, name: str) -> tuple[np.ndarray, Grid]:
    """Make a grid whose cells are centred on points in regular rows and columns.

    Some of the points may be missing, and their cells are NaN.
    """
    x, turn = places.x, full_turn(places.crs)
    if turn:
        x = nearest_turn(x, middle_longitude(x, turn), turn)
    columns, rows = _axis(x), _axis(-places.y)
    if columns and rows:
        (col, west, dx), (row, north, dy) = columns, rows
        transform = Affine(dx, 0, west - dx / 2, 0, -dy, dy / 2 - north)
        grid = Grid(places.crs, transform, int(row.max()) + 1, int(col.max()) + 1)
        cells = row * grid.width + col
        # Scattered points that are written to 0.01° lie on a lattice too, but have no neighbours.
        beside = min(np.isin(cells + step, cells).mean() for step in (1, grid.width))
        if beside >= 0.4 and grid.size <= _MOST_NODES_PER_POINT * len(cells):
            levels = levels.clip(-1e30, 1e30)  # within float32, to be refused as no intensity
            values = np.full(checked(grid, in_memory=True).shape, np.nan, np.float32)
            values.flat[cells] = levels
            if (clash := ~np.isclose(values.flat[cells], levels, equal_nan=True)).any():
                raise GridriskError(
                    f"{name} has two intensities for the point ({places.x[clash.argmax()]:g}, "
                    f"{places.y[clash.argmax()]:g}). Keep the rows of one map."
                )
            return values, grid
    raise GridriskError(
        f"{name} holds points that are not in regular rows and columns, so it is not a map. "
        "Fit a law to observed intensities with `gridrisk fit isoseismals`, or interpolate them "
        f"in a GIS. {DOWNLOAD}"
    )


def _axis(coordinates: np.ndarray) -> tuple[np.ndarray, float, float] | None:
    """Return each point's index on an evenly spaced axis, and the start and step of that axis."""
    nodes, node = np.unique(np.round(coordinates, 6), return_inverse=True)
    if len(nodes) < 2:
        return None
    gaps = np.diff(nodes)
    usual = np.sort(gaps)[(len(gaps) - 1) // 2]
    # Coordinates are printed short, so a long gap is counted in the mean of the single steps.
    steps = np.rint(gaps / gaps[np.rint(gaps / usual) == 1].mean())
    places = np.append(0, np.cumsum(steps))
    step = float(nodes[-1] - nodes[0]) / places[-1]
    uneven = np.abs((nodes - nodes[0]) / step - places).max() > NODE_TOLERANCE
    if uneven or places[-1] > _MOST_NODES_PER_POINT * len(nodes):
        return None
    return places.astype(np.int64)[node], float(nodes[0]), step


def _painted(
    polygons: Polygons, levels: np.ndarray, name: str, notes: Notes
) -> tuple[np.ndarray, Grid]:
    """Rasterise polygons of intensity. Where they overlap, the highest intensity holds."""
    from rasterio.features import rasterize

    known = ~np.isnan(levels[polygons.owners])
    parts, own = polygons.parts[known], levels[polygons.owners][known]
    if not len(parts):
        raise GridriskError(f"{name} has no polygon with an intensity.")
    west, south, east, north = shapely.total_bounds(parts)
    areas, longer = shapely.area(parts), max(east - west, north - south)
    # This is the median polygon size, weighted by area so that tiny polygons do not count.
    ranked = np.sort(areas)
    usual = ranked[np.searchsorted(np.cumsum(ranked), ranked.sum() / 2)]
    side = min(max(CELLS_PER_POLYGON * longer / math.sqrt(usual), LEAST_SIDE), MOST_SIDE)
    height, width = (
        _SIDE_STEP * max(round(side * extent / longer / _SIDE_STEP), 1)
        for extent in (north - south, east - west)
    )
    transform = Affine((east - west) / width, 0, west, 0, (south - north) / height, north)
    order = np.argsort(own, kind="stable")
    values = np.full((height, width), np.nan, np.float32)
    rasterize(zip(parts[order], own[order], strict=True), out=values, transform=transform)
    if areas.sum() > 1.02 * np.isfinite(values).sum() * abs(transform.determinant):
        notes.assume("shaking_map.overlap", file=name)
    return values, Grid(polygons.crs, transform, height, width)
