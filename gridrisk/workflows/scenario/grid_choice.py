"""Choosing the grid of a run, where the user leaves its cell size or its CRS open."""

import math

import numpy as np

from gridrisk.exposure.layers import Layers
from gridrisk.grid import layout, spacing
from gridrisk.grid.geometry import Grid, same_crs
from gridrisk.grid.layout import DEFAULT_CELL, CellSize
from gridrisk.grid.meshes import jis
from gridrisk.grid.region import Region
from gridrisk.grid.regridding.counts import Counts, PointCounts, PolygonCounts
from gridrisk.grid.regridding.joined import JoinedCounts
from gridrisk.io.vectors.zones import Zones

SIDES_M = (20, 50, 100, 200, 500, 1000, 2000, 5000)
# Derived: a square of side L on cells of side c has 2c/3L of its people in cells across its edge.
CELLS_ACROSS_POLYGON = 30
# Assumed. Zones need only to tell their shaking apart, and points to keep their places.
CELLS_ACROSS_ZONE, CELLS_BETWEEN_POINTS = 5, 4
# Assumed. The people of one point live around it, and seldom more densely than this.
POINT_PER_KM2, FINEST_FOR_POINTS_KM = 40_000, 0.1
# This part of the people, or of the zones, may be in polygons that are too small for the cells.
SMALL_PART = 0.25
# The most cells that a run may use to resolve the people, to resolve the zones, and for a mesh.
CELLS_FOR_PEOPLE, CELLS_FOR_ZONES, CELLS_FOR_MESH = 1_000_000, 4_000_000, 16_000_000


def choose_grid(people: Counts, layers: Layers, zones: Zones | None = None) -> Grid:
    """Choose the population's own grid, unless it has none or another one is asked for."""
    own, region = people.grid, people.region
    crs, cell = layers.crs or region.crs, layers.cell
    if cell is None and own:
        if not own.rotated and same_crs(crs, own.crs):
            return layout.checked(own)
        cell = CellSize(metres=float(f"{1000 * side_km(own):.2g}"))
    elif cell is None:
        if same_crs(crs, region.crs) and (mesh := _own_mesh(people, zones)):
            return mesh
        coarse = layout.cover(region, crs, DEFAULT_CELL)
        budget = CELLS_FOR_MESH if own_grid(people) else CELLS_FOR_PEOPLE
        sides = _affordable(_wanted_km(people), coarse, budget), _for_zones(zones, coarse)
        cell = CellSize(metres=max(min(sides), _finest_m(people)))
    elif layers.population and layers.population.on_jis_meshes and same_crs(crs, region.crs):
        # In Japan "500 m" is the name of a mesh, whose sides are 22.5″ and 15″.
        degrees = next((d for m, d in jis.CELL_DEGREES.items() if m == cell.metres), None)
        cell = CellSize(degrees=degrees) if degrees else cell
    return layout.cover(region, crs, cell)


def even_grid(lon: float, lat: float, region: Region, layers: Layers, zones: Zones | None) -> Grid:
    """Choose the grid over `region` for a uniform density of people."""
    grid = layout.around(lon, lat, region, layers.cell or DEFAULT_CELL, layers.crs)
    if layers.cell or not zones:
        return grid
    return layout.around(lon, lat, region, CellSize(metres=_for_zones(zones, grid)), layers.crs)


def own_grid(people: Counts) -> Grid | None:
    """Return the grid of a raster or a mesh table or, if several were joined, the coarsest."""
    parts = people.parts if isinstance(people, JoinedCounts) else (people,)
    return max((part.grid for part in parts if part.grid), key=side_km, default=None)


def side_km(grid: Grid) -> float:
    """Return the side of a square that has the area of a cell."""
    return math.sqrt(math.prod(grid.cell_km()))


def zone_widths_km(zones: Zones, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the zones that come near `grid`, and the width of each."""
    polygons, near = zones.polygons, np.zeros(len(zones.names), bool)
    if (outline := Region.of_grid(grid).to(polygons.crs)).x.size:
        near[polygons.clipped(outline.bounds).owners] = True
    return spacing.widths_km(polygons.of_features(near))


def _own_mesh(people: Counts, zones: Zones | None) -> Grid | None:
    """Return the mesh that the polygons or points form, refined if the zones need it."""
    if isinstance(people, PointCounts):
        # Points keep their own zones at any cell size, and a finer grid would be full of holes.
        mesh, zones = spacing.mesh_of_points(people), None
    else:
        mesh = (
            spacing.mesh_of_polygons(people.polygons) if isinstance(people, PolygonCounts) else None
        )
    if mesh is None or (mesh := layout.aligned(people.region, mesh)).size > CELLS_FOR_MESH:
        return None
    factor = math.ceil(1000 * side_km(mesh) / _for_zones(zones, mesh) - 0.1)
    if factor > 1 and (isinstance(people, PointCounts) or mesh.size * factor**2 > CELLS_FOR_MESH):
        return None
    return mesh.refined(max(factor, 1))


def _wanted_km(people: Counts) -> float:
    """Return the cell size that would keep the detail of the population."""
    if isinstance(people, PointCounts):
        return spacing.spacing_km(people) / CELLS_BETWEEN_POINTS
    if isinstance(people, JoinedCounts):
        return min(map(_wanted_km, people.parts))
    if not isinstance(people, PolygonCounts):
        return side_km(people.grid) if people.grid else math.inf
    features, widths = spacing.widths_km(people.polygons)
    weights = people.people[features] + 1e-9
    small = np.quantile(widths, SMALL_PART, weights=weights, method="inverted_cdf")
    return float(small) / CELLS_ACROSS_POLYGON


def _finest_m(people: Counts) -> float:
    """Return the smallest cell size in which the people of one point would be plausible."""
    if isinstance(people, JoinedCounts):
        return max(map(_finest_m, people.parts))
    if not isinstance(people, PointCounts):
        return SIDES_M[0]
    place = np.unique(people.x + 1j * people.y, return_inverse=True)[1]
    fullest = np.bincount(place, people.people).max()
    return _round_up_m(max(math.sqrt(fullest / POINT_PER_KM2), FINEST_FOR_POINTS_KM))


def _for_zones(zones: Zones | None, grid: Grid) -> float:
    """Return the cell size in metres that the zones on `grid` call for."""
    widths = zone_widths_km(zones, grid)[1] if zones else np.empty(0)
    small = np.quantile(widths, SMALL_PART, method="lower") if widths.size else math.inf
    return _affordable(float(small) / CELLS_ACROSS_ZONE, grid, CELLS_FOR_ZONES)


def _affordable(wanted_km: float, grid: Grid, cells: int) -> float:
    """Round `wanted_km` down to a usual size in metres, within a budget of `cells` on `grid`."""
    wanted = max((side for side in SIDES_M if side <= 1000 * wanted_km), default=SIDES_M[0])
    return max(wanted, _round_up_m(side_km(grid) * math.sqrt(grid.size / cells)))


def _round_up_m(km: float) -> float:
    return min((side for side in SIDES_M if side >= 1000 * km), default=SIDES_M[-1])
