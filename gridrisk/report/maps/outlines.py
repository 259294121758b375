"""A result's lines and points in its grid's CRS: isoseismals, faults, coasts and towns."""

import math

import contourpy
import numpy as np
import shapely

from gridrisk.exposure import gazetteer
from gridrisk.grid.geometry import WGS84
from gridrisk.grid.region import Region
from gridrisk.hazard.source.source import Source
from gridrisk.report.maps.frame import Frame
from gridrisk.results.result import Features, Result

# Isoseismals are traced on every nth cell of a grid that has more cells than this.
TRACED_CELLS = 1_000_000
TOWNS, TOWNS_ACROSS = 30, 12
# The built-in coast is a few kilometres out, which misleads on the map of a city.
LEAST_COAST_KM = 30
EDGE_DEGREES = 0.1


def isoseismals(result: Result) -> Features:
    """Trace a line at every half degree on the intensity layer, which includes the soil."""
    grid = result.grid
    step = math.ceil(math.sqrt(grid.size / TRACED_CELLS))
    values = result.shared.layers["intensity"][::step, ::step]
    found = {}
    if min(values.shape) > 1:
        tracer = contourpy.contour_generator(z=np.ma.masked_invalid(values), line_type="Separate")
        for level in np.arange(1.5, 12.5, 0.5):
            traced = (step * np.asarray(line).T + 0.5 for line in tracer.lines(level))
            lines = [np.column_stack(grid.xy(*line)) for line in traced if np.ptp(line, 1).any()]
            if lines:
                found[level] = shapely.MultiLineString(lines)
    scale = np.full(len(found), result.summary["scale"], object)
    return {"intensity": np.array([*found]), "scale": scale}, np.array([*found.values()], object)


def extent(result: Result) -> Features:
    """Outline the grid, so that ground beyond it is not taken for ground without deaths."""
    box = shapely.box(*Region.of_grid(result.grid).bounds)
    return {"cells": np.array([result.grid.size])}, np.array([box.segmentize(box.length / 200)])


def fault_outline(result: Result, fault: Source) -> shapely.Geometry:
    """Return the planes seen from above. Lines, because an upright plane has no area."""
    corners = np.stack(result.place(fault.planes[..., 0], fault.planes[..., 1]), axis=-1)
    return shapely.multilinestrings(corners[:, [0, 1, 2, 3, 0]])


def coasts_and_borders(result: Result, frame: Frame) -> Features:
    region = Region.of_grid(result.grid).to(WGS84).joined(frame.region)
    found, readers = {}, {"coast": gazetteer.coasts, "border": gazetteer.borders}
    for kind, read in readers.items() if frame.half_km >= LEAST_COAST_KM else ():
        lines = np.array([*map(shapely.LineString, read(region))], object)
        lines = shapely.get_parts(shapely.clip_by_rect(lines, *region.bounds))
        lines = lines[shapely.length(lines) > 0]  # an islet may be rounded to one point
        lines = shapely.transform(
            shapely.segmentize(lines, EDGE_DEGREES), result.place, interleaved=False
        )
        # A line that the CRS cannot show, or that crosses its seam, would streak across the map.
        lines = lines[[_unbroken(shapely.get_coordinates(line), result) for line in lines]]
        if len(lines):
            found[kind] = shapely.multilinestrings(lines)
    return {"kind": np.array([*found], object)}, np.array([*found.values()], object)


def _unbroken(points: np.ndarray, result: Result) -> bool:
    crs = result.grid.crs
    metres = crs.axis_info[0].unit_conversion_factor * (6.371e6 if crs.is_geographic else 1)
    return bool((np.abs(np.diff(points, axis=0)) * metres < 1e6).all())


def towns(result: Result, frame: Frame) -> Features:
    """Return the largest in the frame, leaving out those that crowd a larger one."""
    found = gazetteer.towns(frame.region)
    x, y = frame.km(found.lon, found.lat)
    free = frame.holds(x, y)
    kept: list[int] = []
    while free.any() and len(kept) < TOWNS:
        kept.append(first := int(free.argmax()))
        free &= np.hypot(x - x[first], y - y[first]) > 2 * frame.half_km / TOWNS_ACROSS
    points = shapely.points(*result.place(found.lon[kept], found.lat[kept]))
    return {"name": np.array(found.name, object)[kept]}, np.asarray(points)
