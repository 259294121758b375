"""Synthetic population layers, with a uniform density in rings around an epicentre."""

import math

import numpy as np
import shapely
from pyproj import CRS

from gridrisk.grid.regridding.counts import PolygonCounts
from gridrisk.grid.zonal.polygons import Polygons


def rings(lon: float, lat: float, areas_km2: list[float], people: list[float]) -> PolygonCounts:
    """Put `people[k]` between the circles that enclose `areas_km2[k - 1]` and `areas_km2[k]`."""
    crs = CRS(proj="laea", lon_0=lon, lat_0=lat, datum="WGS84")
    discs = [shapely.Point(0, 0).buffer(1000 * math.sqrt(a / math.pi), 64) for a in areas_km2]
    shapes = shapely.difference(discs, [shapely.Polygon(), *discs[:-1]])
    return PolygonCounts(Polygons.of(shapes, crs), np.array(people, float))
