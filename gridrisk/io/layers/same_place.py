"""Refusing a folder that holds one place several times, as for several years, and not tiles."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from gridrisk.core.errors import GridriskError
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import Window, full_turn, nearest_turn, reproject
from gridrisk.grid.region import Region
from gridrisk.grid.regridding.counts import PointCounts
from gridrisk.grid.regridding.joined import boxes, neighbours
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.io.layers.sources import name_of
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.vectors.features import Features, Meshes, Places

# Assumed. Two tiles never share more than this part of their extent, and of their places.
SHARED = 0.8
SAMPLE = 40
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")


def refuse_same_place(layers: Sequence[Raster | Features], folder: Path) -> None:
    """Raise an error if two of a folder's layers have values at much the same places."""
    if len(layers) < 2:
        return
    outlines = boxes([_region(layer) for layer in layers])
    for later, near in enumerate(neighbours(outlines)):
        for earlier in near:
            pair, (one, other) = (layers[earlier], layers[later]), outlines[[earlier, later]]
            names = [Path(name_of(layer)).name for layer in pair]
            by_year = names[0] != names[1] and len({_YEAR.sub("", name) for name in names}) == 1
            extent = (one & other).area / (one | other).area
            if extent > (SHARED / 2 if by_year else SHARED) and _share_places(*pair, by_year):
                raise GridriskError(
                    f"The folder {folder} is not one layer in tiles: {names[0]} and {names[1]} "
                    "overlap almost wholly, as files for several years or variables do. Name the "
                    "file that you need, or put the files to be joined in a folder of their own."
                )


def _share_places(one: Raster | Features, other: Raster | Features, by_year: bool) -> bool:
    if not by_year and any(isinstance(getattr(x, "where", 0), Places) for x in (one, other)):
        return False  # exposure comes as homes, shops and factories at the same points
    places = _sample(one)
    # Two prefectures' files may have a mesh or two in common and little else.
    least = 3 if isinstance(one, Features) and isinstance(one.where, Meshes) and not by_year else 1
    return len(places.x) >= least and _has_value(other, places).mean() > SHARED


def _region(layer: Raster | Features) -> Region:
    where = layer.cells if isinstance(layer, Raster) else layer.where
    if isinstance(where, Cells | Meshes):
        return Region.of_grid(where.grid)
    if isinstance(where, Places):
        return PointCounts(where.x, where.y, where.crs, where.x).region
    return where.region


def _some(count: int) -> slice:
    return slice(None, None, count // SAMPLE + 1)


def _sample(layer: Raster | Features) -> Places:
    """Pick a few of the places where a layer has a value."""
    where = layer.cells if isinstance(layer, Raster) else layer.where
    if isinstance(where, Places):
        return Places(where.x[_some(len(where.x))], where.y[_some(len(where.x))], where.crs)
    if isinstance(where, Polygons):
        inside = shapely.point_on_surface(where.parts[_some(len(where.parts))])
        return Places(shapely.get_x(inside), shapely.get_y(inside), where.crs)
    if isinstance(where, Meshes):
        grid, rows, cols = where.grid, where.rows, where.cols
    else:
        for values, grid in where.pieces():  # noqa: B007  (the last grid is used below)
            rows, cols = np.nonzero(np.nan_to_num(values).any(axis=0))
            if len(rows):
                break
    some = _some(len(rows))
    return Places(*grid.xy(cols[some] + 0.5, rows[some] + 0.5), grid.crs)


def _has_value(layer: Raster | Features, places: Places) -> np.ndarray:
    """Tell for each of `places` whether the layer has a value there."""
    where = layer.cells if isinstance(layer, Raster) else layer.where
    if isinstance(where, Places | Polygons):
        x, y = reproject(places.x, places.y, places.crs, where.crs)
        if isinstance(where, Places):
            return np.isin(x + 1j * y, where.x + 1j * where.y)
        x = nearest_turn(x, where.region.middle_x, full_turn(where.crs))
        return np.isin(np.arange(len(x)), where.tree.query(shapely.points(x, y), "intersects")[0])
    (rows, cols), found = where.grid.cells(places.x, places.y, places.crs)
    if isinstance(where, Meshes):
        found[found] = np.isin(rows + 1j * cols, where.rows + 1j * where.cols)
    else:
        cells = (Window(r, r + 1, c, c + 1) for r, c in zip(rows, cols, strict=True))
        found[found] = [np.nan_to_num(where.fetch(cell)).any() for cell in cells]
    return found
