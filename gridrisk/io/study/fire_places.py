"""Firebreaks and known ignitions."""

from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from gridrisk.core.errors import GridriskError
from gridrisk.grid.geometry import reproject
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.grid.region import Region
from gridrisk.grid.zonal.polygons import polygon_parts, valid_polygons
from gridrisk.io.files.frames import is_frame
from gridrisk.io.files.reading import Reading
from gridrisk.io.layers.sources import open_layer, split_name
from gridrisk.io.tables.measures import Measure
from gridrisk.io.vectors import vector
from gridrisk.io.vectors.features import Features, Meshes, Places
from gridrisk.loss.fire.burning import Ignitions
from gridrisk.loss.fire.firebreaks import Breaks, metric_crs, wider_than

IGNITIONS = 2_000
_WIDTH = Measure(("width_m", "width", "幅員", "road_width", "道路幅員", "幅"), 0, 10_000, "m", "cm")
_START = ("minute", "minutes", "start_min", "time_min", "経過時間", "経過分")
_MARGIN_M = 2000.0
_LINE_BEYOND_LIMIT_M = 1.0


def read_breaks(paths: list[Path], meshes: MeshSet, break_m: float, reading: Reading) -> Breaks:
    """Read firebreaks wider than `break_m` from polygons, or from lines with a `width_m`."""
    if not paths:
        return Breaks.on(meshes, None)
    crs = metric_crs(meshes.grid)
    west, south, east, north = Region.of_grid(meshes.grid).to(crs).bounds
    near = Region.of_bounds(
        (west - _MARGIN_M, south - _MARGIN_M, east + _MARGIN_M, north + _MARGIN_M), crs
    )
    shapes = [
        _shapes(path, f"breaks {number}" if len(paths) > 1 else "breaks", near, break_m, reading)
        for number, path in enumerate(paths, start=1)
    ]
    breaks = Breaks.on(meshes, wider_than(np.concatenate(shapes), break_m, crs))
    if not breaks.covered.any():
        reading.notes.warn(
            "fire.no_break_counts", files=[path.name for path in paths], break_m=break_m
        )
    return breaks


def _shapes(source: Path, role: str, near: Region, break_m: float, reading: Reading) -> np.ndarray:
    """Read one file's firebreaks around the study, as polygons in the CRS of `near`."""
    name, layer = (source, None) if is_frame(source) else split_name(source)
    path = reading.file(role, name)
    table, shapes, crs = vector.read_shapes(path, reading, layer)
    parts, feature = shapely.get_parts(shapes, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)  # a collection may hold a multi
    feature, dimensions = feature[inner], shapely.get_dimensions(parts)
    if (dimensions == 0).any():
        raise GridriskError(
            f"{path}, feature {feature[dimensions.argmin()] + 1} is a point. A break is a polygon, "
            "or a line with a width_m."
        )
    is_line = dimensions == 1
    widths = np.full(len(parts), np.nan)
    if is_line.any():
        widths = _WIDTH.optional(table, reading.notes)[feature]
    if (narrow := is_line & (widths <= break_m)).any():
        reading.notes.assume(
            "fire.narrow_lines", count=narrow.sum(), file=path.name, break_m=break_m
        )
    if (unmeasured := is_line & np.isnan(widths)).any():
        reading.notes.warn(
            "fire.lines_without_width", count=unmeasured.sum(), file=path.name, break_m=break_m
        )
        widths[unmeasured] = break_m + _LINE_BEYOND_LIMIT_M
    parts[~is_line] = valid_polygons(parts[~is_line])
    parts = _projected(parts, crs, near)
    parts[is_line] = shapely.buffer(parts[is_line], widths[is_line] / 2, quad_segs=4)
    return polygon_parts(valid_polygons(parts))[0]


def _projected(parts: np.ndarray, crs: CRS, near: Region) -> np.ndarray:
    box = near.to(crs)
    if not box.x.size:
        return np.full(len(parts), shapely.Polygon())
    parts = shapely.intersection(parts, shapely.box(*box.bounds))
    # A long side curves in another CRS.
    metres = crs.axis_info[0].unit_conversion_factor * (6.371e6 if crs.is_geographic else 1)
    return shapely.transform(
        shapely.segmentize(parts, 500 / metres),
        lambda points: np.column_stack(reproject(points[:, 0], points[:, 1], crs, near.crs)),
    )


def read_ignitions(path: Path, meshes: MeshSet, minutes: float, reading: Reading) -> Ignitions:
    """Read the known fires: points or meshes, each with an optional `minute` at which it starts."""
    layer = open_layer(path, "ignitions", reading, ("minute",))
    if not (isinstance(layer, Features) and isinstance(layer.where, Places | Meshes)):
        raise GridriskError(f"The ignitions in {path} must be points, or a table of lon and lat.")
    table, where = layer.table, layer.where
    if len(table) > IGNITIONS:
        raise GridriskError(f"{path} has {len(table):,} ignitions; the limit is {IGNITIONS:,}.")
    if isinstance(where, Meshes):
        where = Places(*where.grid.xy(where.cols + 0.5, where.rows + 0.5), where.grid.crs)
    grid = meshes.grid
    col, row = grid.pixels(where.x, where.y, where.crs)
    inside = (col >= 0) & (col < grid.width) & (row >= 0) & (row < grid.height)
    mesh = np.full(len(table), -1)
    mesh[inside] = meshes.at(row[inside].astype(int), col[inside].astype(int))
    if (mesh < 0).any():
        lost = int(mesh.argmin())
        raise GridriskError(
            f"{path}: ignition {lost + 1}, at ({where.x[lost]:g}, {where.y[lost]:g}), is in none "
            "of the study's meshes. Check that longitude comes first."
        )
    start = Measure(_START, high=minutes, unit="min").optional(table, reading.notes)
    if (untimed := np.isnan(start)).any():
        reading.notes.assume("fire.untimed", count=untimed.sum())
    return Ignitions(col, row, mesh, np.nan_to_num(start))
