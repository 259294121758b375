"""The one form in which every verb hands over its work, and the step that finishes a verb."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from gridrisk.core.stamp import to_json
from gridrisk.grid.geometry import WGS84, Grid, Points, full_turn, nearest_turn, reproject
from gridrisk.grid.stack import grid_of
from gridrisk.io.files.reading import Reading
from gridrisk.parallel.workers import Progress
from gridrisk.results import layer_registry
from gridrisk.results.folders import ResultFolder, Writer
from gridrisk.results.legends import Style

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    from gridrisk.grid.meshes.mesh_set import MeshSet
    from gridrisk.hazard.source.source import Source
    from gridrisk.io.vectors.zones import Zones
    from gridrisk.parallel.disk_arrays import MapArray

    Data = TypeVar("Data", bound=xr.Dataset | pd.DataFrame, default=xr.Dataset)
else:  # Python 3.11's type variables take no default
    from typing import TypeVar

    Data = TypeVar("Data")

GEOPACKAGE = "results.gpkg"

Features = tuple[dict[str, np.ndarray], np.ndarray]
"""The columns of a table, and a shapely geometry for each of its rows."""

Files = Mapping[str, Writer]
"""The writer of each file, by its path in the result folder."""


@dataclass(frozen=True)
class LayerSet:
    """Layers that belong together: an estimate's, a scenario's, or the worst of all scenarios.

    `name` is the scenario's, and `folder` is where its files go; otherwise both are empty. A layer
    is (y, x) in an estimate and has a value for each mesh in an assessment. NaN is unknown.
    In an assessment, `columns` makes rows of the table of meshes, with its text columns too.
    """

    layers: Mapping[str, "MapArray"]
    name: str = ""
    folder: str = ""
    fault: "Source | None" = None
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
class Result(Generic[Data]):
    """What a verb has worked out, as every writer of maps, reports and GIS files reads it.

    `data` is what the verb returns, and `summary_types` has the keys of `summary`. A verb
    without maps needs no more. An estimate has one sheet of layers, and may have `zones`.

    An assessment has `meshes`, the `mesh_zones` that name each mesh's zone ("" for none), and the
    `weights` of the risk items. It has a sheet for each scenario, and an unnamed one for what they
    share, such as `houses` and `worst_score`. If the study has known fires, `fine_arrival` is
    `arrival_min` on the finer grid of the fire model.
    """

    data: Data
    summary: dict[str, Any]
    sheets: tuple[LayerSet, ...] = ()
    zones: "Zones | None" = None
    meshes: "MeshSet | None" = None
    mesh_zones: np.ndarray | None = None
    weights: dict[str, int] = field(default_factory=dict)
    fine_arrival: xr.DataArray | None = None

    @cached_property
    def grid(self) -> Grid:
        if self.meshes is not None:
            return self.meshes.grid
        assert isinstance(self.data, xr.Dataset)
        return grid_of(next(iter(self.data.data_vars.values())), "The result")

    @property
    def shared(self) -> LayerSet:
        """The sheet that belongs to no scenario, which is an estimate's only one."""
        return next(sheet for sheet in self.sheets if not sheet.name)

    @property
    def scenarios(self) -> list[LayerSet]:
        return [sheet for sheet in self.sheets if sheet.name]

    @property
    def other_consequences(self) -> list[str]:
        """The layers of an estimate, besides deaths, that have a total in its summary."""
        found = layer_registry.amounts(self.shared.layers.keys() & self.summary.keys())
        return [name for name in found if name not in ("population", "deaths")]

    @property
    def rasters(self) -> list[RasterFile]:
        found = [
            RasterFile(s.path(f"{name}.tif"), name, s) for s in self.sheets for name in s.layers
        ]
        if self.fine_arrival is not None:
            fine = RasterFile("fire_arrival.tif", "arrival_min", self.shared, self.fine_arrival)
            found.append(fine)
        return found

    def style(self, layer: str) -> Style:
        names = [sheet.name for sheet in self.scenarios]
        return layer_registry.style(
            layer, self.summary.get("scale", ""), sum(self.weights.values()), names
        )

    def place(self, lon: Any, lat: Any) -> Points:
        """Project points into the grid's CRS, on its side of the antimeridian."""
        x, y = reproject(lon, lat, WGS84, self.grid.crs)
        return nearest_turn(x, self._middle_x, full_turn(self.grid.crs)), y

    def cell_shapes(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """Return cells as polygons in the grid's CRS."""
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

    def zone_features(self, sheet: LayerSet) -> Features:
        """Return the summary's table of zones for a sheet, with the outline of each zone."""
        names, shapes = self.zone_shapes
        if self.meshes is None:  # the last row is all that lies outside the zones
            columns = as_columns(self.summary["zones"][: len(names)])
            return {name: column for name, column in columns.items() if name != "outside"}, shapes
        part = self.summary["scenarios"][sheet.name] if sheet.name else self.summary["worst"]
        by_name = {row["name"]: row for row in part["zones"]}
        return as_columns([by_name[name] for name in names]), shapes

    def mesh_features(self, sheet: LayerSet, part: slice) -> Features:
        """Return some rows of a sheet's table of meshes, with the polygon of each mesh."""
        assert self.meshes is not None and sheet.columns
        return sheet.columns(part), self.cell_shapes(self.meshes.rows[part], self.meshes.cols[part])

    def _dissolved(self, meshes: "MeshSet", zones: np.ndarray, names: list[str]) -> Points:
        """Dissolve the meshes of each name into polygons, and give the index of each one's name."""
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


def as_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, np.ndarray]:
    """Turn a summary's rows into columns. One that is unknown throughout is a column of NaN."""
    return {
        str(name): column.to_numpy(float if column.isna().all() else None)
        for name, column in pd.DataFrame(rows).items()
    }


@dataclass(frozen=True, repr=False, eq=False)
class _Carried:
    """A Result in the `encoding` of a Dataset, where `gridrisk.zones` and `meshes` look for it.

    Copies of the Dataset share it. A pickled Dataset leaves it behind, since it holds functions.
    """

    result: Result | None = None

    def __deepcopy__(self, memo: object) -> "_Carried":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _Carried, ()


def finish(
    result: Result[Data],
    reading: Reading,
    folder: ResultFolder | None,
    *files: Files | Callable[[Result[Data]], Files],
    progress: Progress | None = None,
) -> Data:
    """Finish a verb, and return what it returns. Call this inside the verb's `Reading`.

    It adds the inputs and the notes to the summary, writes the folder if there is one, attaches the
    summary to the data, and raises the warnings. Each of `files` is a mapping of writers, or a
    function that makes one from the completed result and is called only if there is a folder.
    """
    summary = {**result.summary, "inputs": reading.inputs(), **reading.notes.summary()}
    result = replace(result, summary=summary)
    if folder:
        made = (each(result) if callable(each) else each for each in files)
        writers = {name: writer for each in made for name, writer in each.items()}
        folder.write(_counted(writers, progress) if progress else writers, summary, reading.notes)
    # It is text, so that a Dataset can be saved as NetCDF or Zarr.
    result.data.attrs["summary"] = to_json(summary)
    if isinstance(data := result.data, xr.Dataset) and (result.zones or result.meshes):
        # With a shallow copy there is no reference cycle, so the arrays are freed with the Dataset.
        kept: Any = result
        data.encoding["result"] = _Carried(replace(kept, data=data.copy()))
    reading.notes.emit()
    return result.data


def _counted(writers: Files, progress: Progress) -> dict[str, Writer]:
    """Wrap the writers so that they report their progress, from whichever thread runs them."""
    lock, written = threading.Lock(), []

    def write(name: str, path: Path) -> None:
        writers[name](path)
        with lock:
            written.append(name)
            progress("Writing files", len(written), len(writers))

    progress("Writing files", 0, len(writers))
    return {name: partial(write, name) for name in writers}
