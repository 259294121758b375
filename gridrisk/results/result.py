"""A finished result, in the one form that every writer of maps, reports and GIS files reads."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr

from gridrisk.grid.geometry import WGS84, Grid, Points, full_turn, nearest_turn, reproject
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.hazard.source.source import Source
from gridrisk.io.vectors.zones import Zones
from gridrisk.parallel.disk_arrays import MapArray
from gridrisk.results import layer_registry


@dataclass(frozen=True)
class LayerSet:
    """Layers that belong together: an estimate's, a scenario's, or the worst of all scenarios.

    `name` is the scenario's, and `folder` is where its files go; otherwise both are empty. A layer
    is (y, x) in an estimate and has a value for each mesh in an assessment. NaN is unknown.
    In an assessment, `columns` makes rows of the table of meshes, with its text columns too.
    """

    layers: Mapping[str, MapArray]
    name: str = ""
    folder: str = ""
    fault: Source | None = None
    columns: Callable[[slice], dict[str, np.ndarray]] | None = None

    def path(self, file: str) -> str:
        return f"{self.folder}/{file}" if self.folder else file


class RasterFile(NamedTuple):
    """A GeoTIFF at `path` in the result folder. One on another grid has its `own` values."""

    path: str
    layer: str
    sheet: LayerSet
    own: xr.DataArray | None = None


@dataclass(frozen=True)
class Result:
    """`facts` is the summary, with its `kind`, `label`, `inputs`, `assumptions` and `warnings`.

    An estimate has one sheet, and may have `zones`. An assessment has `meshes`, the `mesh_zones`
    that name each mesh's zone ("" for none), and the `weights` of the risk items. Its unnamed
    sheet holds what the scenarios share, such as `houses` and `worst_score`. `fine_arrival` is
    `arrival_min` on the fire's own grid, where the study has known fires.
    """

    facts: dict[str, Any]
    grid: Grid
    sheets: tuple[LayerSet, ...]
    zones: Zones | None = None
    meshes: MeshSet | None = None
    mesh_zones: np.ndarray | None = None
    weights: dict[str, int] = field(default_factory=dict)
    fine_arrival: xr.DataArray | None = None

    @property
    def scenarios(self) -> list[LayerSet]:
        return [sheet for sheet in self.sheets if sheet.name]

    @property
    def rasters(self) -> list[RasterFile]:
        found = [
            RasterFile(s.path(f"{name}.tif"), name, s) for s in self.sheets for name in s.layers
        ]
        if self.fine_arrival is not None:
            shared = next(sheet for sheet in self.sheets if not sheet.name)
            found.append(RasterFile("fire_arrival.tif", "arrival_min", shared, self.fine_arrival))
        return found

    def style(self, layer: str) -> layer_registry.Style:
        names = [sheet.name for sheet in self.scenarios]
        return layer_registry.style(
            layer, self.facts.get("scale", ""), sum(self.weights.values()), names
        )

    def place(self, lon: Any, lat: Any) -> Points:
        """Points in the grid's CRS, on its side of the antimeridian."""
        x, y = reproject(lon, lat, WGS84, self.grid.crs)
        return nearest_turn(x, self._middle_x, full_turn(self.grid.crs)), y

    def cell_shapes(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """Cells as polygons in the grid's CRS."""
        x, y = self.grid.xy(cols[:, None] + [0, 0, 1, 1], rows[:, None] + [0, 1, 1, 0])
        return shapely.polygons(np.stack([x, y], axis=-1))

    @cached_property
    def zone_shapes(self) -> tuple[list[str], np.ndarray]:
        """The zones' names, and a multipolygon in the grid's CRS for each (None if it has none)."""
        if self.zones:
            names, polygons = self.zones.names, self.zones.polygons.to(self.grid.crs)
            polygons = polygons.near(self._middle_x)
            parts, owners = polygons.parts, polygons.owners
        elif self.meshes is not None and self.mesh_zones is not None:
            names = [name for name in dict.fromkeys(self.mesh_zones.tolist()) if name]
            parts, owners = self._dissolved(self.meshes, self.mesh_zones, names)
        else:
            return [], np.empty(0, object)
        shapes, order = np.full(len(names), None), np.argsort(owners, kind="stable")
        if len(parts):
            shapely.multipolygons(parts[order], indices=owners[order], out=shapes)
        return names, shapes

    def _dissolved(self, meshes: MeshSet, zones: np.ndarray, names: list[str]) -> Points:
        """The polygons that the meshes of each name make, and the index of each one's name."""
        from rasterio.features import shapes

        number = {name: index + 1 for index, name in enumerate(names)}
        codes = np.zeros(self.grid.shape, np.int32)
        codes[meshes.rows, meshes.cols] = [number.get(name, 0) for name in zones.tolist()]
        found = list(shapes(codes, codes > 0, transform=self.grid.transform))
        parts = np.array([shapely.geometry.shape(outline) for outline, _ in found], object)
        return parts, np.array([code - 1 for _, code in found], int)

    @property
    def _middle_x(self) -> float:
        return float(self.grid.xy(self.grid.width / 2, self.grid.height / 2)[0])
