"""A table whose rows have places: polygons, points or JIS meshes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import CRS

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import WGS84, reproject
from gridrisk.grid.regridding.fields import CellField, Field, PointField, PolygonField
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.io.files.frames import FramePath
from gridrisk.io.files.reading import Reading
from gridrisk.io.japan.mesh_codes import Meshes, read_meshes
from gridrisk.io.tables.headers import LAT_NAMES, LON_NAMES
from gridrisk.io.tables.table import Table, read_table
from gridrisk.io.vectors import overlapping

VECTOR_SUFFIXES = (
    *(".gpkg", ".shp", ".geojson", ".json", ".fgb", ".gml", ".kml", ".kmz", ".topojson", ".gdb"),
    *(".geojsonl", ".geojsons", ".sqlite", ".mif"),
)
MESH = (
    "mesh",
    "mesh_code",
    "mesh_id",
    "key_code",
    "メッシュコード",
    "地域メッシュコード",
    "メッシュ",
)
LON = (*LON_NAMES, "x")
LAT = (*LAT_NAMES, "y")


class NotThisLayer(GridriskError):
    """A file has no places, or none of the columns that the layer is known by."""


@dataclass(frozen=True)
class Places:
    """Points in a CRS. If they come from a table, `column` is the one that holds x."""

    x: np.ndarray
    y: np.ndarray
    crs: CRS
    column: str = ""


@dataclass(frozen=True)
class Lines:
    """A line or several for each row of `table`, such as contours."""

    table: Table
    shapes: np.ndarray
    crs: CRS


@dataclass(frozen=True)
class Features:
    table: Table
    where: Polygons | Places | Meshes

    def field(self, values: np.ndarray, notes: Notes) -> Field:
        """Make a field from `values` by (band, row), in which NaN is unknown."""
        known = ~np.isnan(values[0])
        if not known.any():
            raise GridriskError(f"{self.table.path} has no row with a value.")
        if isinstance(self.where, Polygons):
            return PolygonField(
                overlapping.smaller_on_top(self.where, known, self.table, notes), values
            )
        if isinstance(self.where, Meshes):
            return CellField(self.where.cells(values))
        lon, lat = reproject(self.where.x[known], self.where.y[known], self.where.crs, WGS84)
        points = PointField(lon, lat, values[:, known])
        notes.assume("vectors.nearest_point", file=self.table.path.name, km=points.reach_km)
        return points

    def check_repeats(self, notes: Notes) -> None:
        """Refuse a mesh that comes twice, and warn of a table's point that does."""
        table, where = self.table, self.where
        if isinstance(where, Meshes):
            table.require_unique(where.numbers, "mesh code")
        elif isinstance(where, Places) and where.column:
            keys = where.x + 1j * where.y
            _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
            repeats = np.flatnonzero(first[inverse] != np.arange(len(table)))
            if repeats.size:
                cell = table.where(int(repeats[0]), where.column)
                notes.warn("vectors.repeated_places", count=repeats.size, cell=cell)


def has_geometry(path: Path) -> bool:
    """Tell whether `path` stands for a frame with a geopandas geometry column: a vector layer."""
    return isinstance(path, FramePath) and any(str(t) == "geometry" for t in path.frame.dtypes)


def read_features(
    path: Path, reading: Reading, expect: Sequence[str] = (), long: bool = False
) -> Features:
    """Read a table with mesh codes or coordinates, or a frame of either kind, as a layer.

    `expect` holds likely column names, and `long` is as for `located`.
    """
    if has_geometry(path):
        from gridrisk.io.vectors.vector import read_vector  # GDAL's vector side is slow to import

        return read_vector(path, reading)
    table = read_table(path, reading.notes, (*MESH, *LON, *LAT, *expect), reading.encoding)
    # J-SHIS calls its mesh codes CODE, and its landform classes JCODE.
    return located(table, reading.notes, table.find("code") if table.find("jcode") else None, long)


def located(
    table: Table, notes: Notes, mesh_column: str | None = None, long: bool = False
) -> Features:
    """Give places to a table's rows, by a column of mesh codes or by longitude and latitude.

    With `long`, a place may have several rows, and `check_repeats` is left to the caller.
    """
    where: Meshes | Places
    if column := mesh_column or table.find(*MESH):
        where = read_meshes(table, column, notes)
    else:
        if not table.find(*LON, *LAT):
            require_column(table, "mesh", "lon")
        column, lat = _coordinates(table)
        where = Places(table.longitudes(column), table.latitudes(lat), WGS84, column)
    layer = Features(table, where)
    if not long:
        layer.check_repeats(notes)
    return layer


def _coordinates(table: Table) -> tuple[str, str]:
    """Find the columns of longitude and latitude. Beside X and Y, a lone `Länge` is a length."""
    lon, lat = table.find(*LON[:-1]), table.find(*LAT[:-1])
    if not (lon and lat) and (x := table.find("x")) and (y := table.find("y")):
        return x, y
    return (
        table.find(*LON) or table.require(*LON[:2], "x"),
        table.find(*LAT) or table.require(*LAT[:2], "y"),
    )


def require_column(table: Table, *names: str, advice: str = "") -> str:
    """Find the column without which a file must be some other layer, or raise an error."""
    if found := table.find(*names):
        return found
    try:
        return table.require(*names)
    except GridriskError as error:
        raise NotThisLayer(f"{error} {advice}".strip()) from error
