"""Polygon, line and point layers: GeoPackage, shapefile, GeoJSON and whatever else GDAL reads."""

import json
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from gridrisk.core import limits
from gridrisk.core.errors import GridriskError
from gridrisk.grid import antimeridian
from gridrisk.grid.geometry import WGS84, full_turn
from gridrisk.grid.layout import on_earth
from gridrisk.grid.zonal.polygons import Polygons, valid_polygons
from gridrisk.io.files import archives, members, text
from gridrisk.io.files.frames import FramePath
from gridrisk.io.files.reading import Reading
from gridrisk.io.tables.formats import frames
from gridrisk.io.tables.rows import RowNames
from gridrisk.io.tables.table import Table
from gridrisk.io.vectors import shapefile_text
from gridrisk.io.vectors.features import VECTOR_SUFFIXES, Features, Lines, Places

_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
_JSON = (".geojson", ".json", ".topojson")
# GDAL gives every KML layer these columns, whether or not the file has them.
_KML_DISPLAY = (
    *("timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility"),
    *("drawOrder", "icon", "snippet"),
)


def read_vector(path: Path, reading: Reading, layer: str | None = None) -> Features:
    return _features(*read_shapes(path, reading, layer), reading)


def read_vector_or_lines(
    path: Path, reading: Reading, layer: str | None = None
) -> Features | Lines:
    table, shapes, crs = read_shapes(path, reading, layer)
    kinds = shapely.get_type_id(shapes)
    if np.isin(kinds, _LINES).any() and np.isin(kinds, (*_LINES, -1)).all():
        return Lines(table, shapes, crs)
    return _features(table, shapes, crs, reading)


def read_shapes(
    path: Path, reading: Reading, layer: str | None = None
) -> tuple[Table, np.ndarray, CRS]:
    """Read a layer's attributes, its geometries of any kind, and its CRS."""
    if isinstance(path, FramePath):
        table, shapes, crs = _of_frame(path, reading)
    else:
        table, shapes, crs = _of_file(path, reading, layer)
    _check_coordinates(shapes, crs, table)
    return table, shapes, crs


def _of_frame(path: FramePath, reading: Reading) -> tuple[Table, np.ndarray, CRS]:
    _check_count(path, len(path.frame))
    if (geometry := frames.geometry_of(path)) is None:
        raise GridriskError(f"{path} has no geometry. Give a GeoDataFrame.")
    if geometry.crs is None:
        raise GridriskError(
            f"{path} has no CRS, so its place on the Earth is unknown. {frames.SET_CRS}"
        )
    # Passing through WKB, as a file's shapes do, copies them and leaves out heights.
    wkb = shapely.to_wkb(geometry.shapes, output_dimension=2)
    limits.check_bytes(path, sum(map(len, filter(None, wkb))), limits.VECTOR_BYTES)
    rows = RowNames(np.arange(1, len(wkb) + 1), "feature", path.frame.index)
    columns = frames.attributes(path, geometry, reading.notes)
    table = Table.from_cells([each for each in columns if each[0]], path, rows, reading.notes)
    return table, shapely.from_wkb(wkb, on_invalid="fix"), geometry.crs


def _of_file(path: Path, reading: Reading, layer: str | None) -> tuple[Table, np.ndarray, CRS]:
    with archives.unpacked(path, VECTOR_SUFFIXES) as inner:
        files = inner.iterdir() if inner.is_dir() else [inner]
        limits.check_bytes(path, sum(file.stat().st_size for file in files), limits.VECTOR_BYTES)
        archives.tell_of_unread(path, VECTOR_SUFFIXES, reading.notes)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # GDAL's remarks on rings that are mended below
                readable = _in_utf8(inner, path, reading).absolute()
                frame, shapes, crs = _read(readable, path, reading, layer)
        except UnicodeDecodeError as error:
            raise GridriskError(
                f"{path} has text that is not in the encoding it declares. Save it as UTF-8."
            ) from error
        except (DataSourceError, DataLayerError, shapely.errors.GEOSException) as error:
            cause = str(error).replace(str(inner.absolute()), inner.name).split(";")[0]
            raise GridriskError(f"{path} cannot be read as a vector layer: {cause}") from error
    return Table.from_frame(frame, path, notes=reading.notes), shapes, crs


def _check_count(path: Path, count: int) -> None:
    if not 0 < count <= limits.VECTOR_FEATURES:
        raise GridriskError(
            f"{path} has {count:,} features; it must have from 1 to {limits.VECTOR_FEATURES:,}."
        )


def _in_utf8(inner: Path, path: Path, reading: Reading) -> Path:
    """Copy a GeoJSON file as UTF-8 if an editor saved it otherwise, since GDAL reads only that."""
    if inner.suffix.lower() not in _JSON:
        return inner
    data = inner.read_bytes()
    recoded = text.decode(data, path, reading.notes, reading.encoding).encode()
    if data.endswith(recoded):
        return inner
    copy = Path(reading.enter_context(tempfile.TemporaryDirectory()), inner.name)
    copy.write_bytes(recoded)
    return copy


def _features(table: Table, shapes: np.ndarray, crs: CRS, reading: Reading) -> Features:
    path, kinds = table.path, shapely.get_type_id(shapes)
    single = (kinds == shapely.GeometryType.MULTIPOINT) & (shapely.get_num_geometries(shapes) == 1)
    are_points = (kinds == shapely.GeometryType.POINT) | single
    if are_points.all() and not shapely.is_empty(shapes).any():
        shapes, crs = _joined_at_map_edge(shapes, crs, table, reading)
        x, y = shapely.get_coordinates(shapes).T
        return Features(table, Places(x, y, crs))
    other = ~np.isin(kinds, (*_POLYGONS, shapely.GeometryType.GEOMETRYCOLLECTION, -1))
    if other.any():
        raise GridriskError(
            f"{path}, {table.row(int(other.argmax()))} is a {shapes[other.argmax()].geom_type}. "
            "The layer must be all polygons or all single points, each with a geometry."
        )
    shapes, crs = _joined_at_map_edge(shapes, crs, table, reading)
    shapes, crossing = antimeridian.joined(shapes, crs)
    if crossing.any():
        reading.notes.assume("vectors.cross_meridian", file=path.name, count=int(crossing.sum()))
    polygons = Polygons.of(_repaired(shapes, table, reading), crs)
    if not len(polygons.parts):
        raise GridriskError(f"{path} has no polygon with any area.")
    return Features(table, polygons)


def _repaired(shapes: np.ndarray, table: Table, reading: Reading) -> np.ndarray:
    """Repair invalid polygons. Parts that only meet along an edge, as at 180°, give no warning."""
    mended = valid_polygons(shapes)
    broken = np.flatnonzero(~shapely.is_valid(shapes) & ~shapely.is_missing(shapes))
    parts, shape = shapely.get_parts(shapes[broken], return_index=True)
    tangled = np.bincount(shape, ~shapely.is_valid(parts), len(broken)) > 0
    same = np.isclose(shapely.area(mended[broken]), shapely.area(shapes[broken]), 1e-4, 0)
    if (broken := broken[tangled | ~same]).size:
        first = {"row": table.row(broken[0]), "reason": shapely.is_valid_reason(shapes[broken[0]])}
        reading.notes.warn("vectors.repaired", file=table.path.name, count=broken.size, **first)
    return mended


def _joined_at_map_edge(
    shapes: np.ndarray, crs: CRS, table: Table, reading: Reading
) -> tuple[np.ndarray, CRS]:
    """Take a layer into longitude and latitude if the edge of its projection cuts it."""
    if not antimeridian.cut_by_edge(shapes, crs):
        return shapes, crs
    moved = antimeridian.in_degrees(shapes, crs)
    points, feature = shapely.get_coordinates(moved, return_index=True)
    if (lost := feature[np.isnan(points[:, 0])]).size:
        raise GridriskError(
            f"{table.path}, {table.row(lost[0])} lies off the map of its CRS '{crs.name}', and "
            "so nowhere on the Earth. Check the CRS."
        )
    reading.notes.assume("vectors.across_edge", file=table.path.name, crs=crs.name)
    return moved, WGS84


def _read(
    inner: Path, path: Path, reading: Reading, layer: str | None
) -> tuple[pd.DataFrame, np.ndarray, CRS]:
    options: dict[str, Any] = {"layer": _layer(inner, path, layer, reading)}
    # GDAL trusts a shapefile's .cpg, and drops letters that it lacks: keep the bytes, then decide.
    shapefile = inner.suffix.lower() == ".shp"
    if shapefile:
        options["encoding"] = shapefile_text.AS_BYTES
    info = pyogrio.read_info(inner, force_feature_count=True, **options)
    count = info["features"]
    if info["driver"] == "GeoJSON":
        _check_none_skipped(inner, path, count)
    _check_count(path, count)
    meta, _, wkb, columns = pyogrio.raw.read(inner, force_2d=True, **options)
    if not meta["crs"] and info["driver"] == "TopoJSON":
        reading.notes.assume("vectors.no_crs", file=path.name)
        meta["crs"] = WGS84
    if not meta["crs"]:
        raise GridriskError(
            f"{path} has no CRS, so its place on the Earth is unknown. Keep a shapefile's .prj "
            "beside it, or assign the CRS in a GIS."
        )
    if len(wkb) != count:
        raise GridriskError(f"{path} is truncated: {len(wkb):,} of {count:,} features can be read.")
    frame = pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)), index=range(count))
    if shapefile:
        frame = shapefile_text.decoded(frame, inner, path, reading)
    elif info["driver"] in ("KML", "LIBKML"):
        frame = frame.drop(columns=list(_KML_DISPLAY), errors="ignore")
    if "id" in frame and frame["id"].isna().all():
        frame = frame.drop(columns="id")  # GDAL adds it to KML and TopoJSON
    crs = on_earth(CRS.from_user_input(meta["crs"]), path)
    return frame, shapely.from_wkb(wkb, on_invalid="fix"), crs


def _check_none_skipped(inner: Path, path: Path, count: int) -> None:
    """Check that no feature was lost. GDAL silently skips one whose GeoJSON type is misspelt."""
    data = inner.read_bytes()
    if data.count(b'"geometry"') <= count:
        return
    try:
        kinds = [feature.get("type") for feature in json.loads(data)["features"]]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return  # not a plain collection, which is GDAL's to judge
    wrong = [place for place, kind in enumerate(kinds, start=1) if kind != "Feature"]
    if wrong and len(kinds) > count:
        raise GridriskError(
            f'{path}, feature {wrong[0]} lacks "type": "Feature", so it would be left out. Mend it.'
        )


def _layer(inner: Path, path: Path, wanted: str | None, reading: Reading) -> str:
    """Return the layer named, in any case, or else the only one that has features."""
    layers = [name for name, geometry in pyogrio.list_layers(inner) if geometry]
    if not layers:
        raise GridriskError(f"{path} has no layer with geometry.")
    # In FILE.zip::NAME, the name may be both that of the member and that of a layer in it.
    name = wanted or archives.named_member(path) or ""
    found = [name] * (name in layers) or [
        layer for layer in layers if text.spelling(layer) == text.spelling(name)
    ]
    if not found and not wanted:
        found = layers
    if len(found) > 1 and inner.suffix.lower() in (".kml", ".kmz"):  # a folder is a layer there
        found = [layer for layer in found if pyogrio.read_info(inner, layer)["features"]]
    if len(found) != 1:
        raise GridriskError(
            f"{path} has the layers {', '.join(layers)}. Choose one as {path}::NAME."
        )
    if unread := [layer for layer in layers if layer != found[0]]:
        others = members.listing(unread)
        reading.notes.assume("vectors.unread_layers", file=path.name, layer=found[0], others=others)
    return found[0]


def _check_coordinates(shapes: np.ndarray, crs: CRS, table: Table) -> None:
    points, feature = shapely.get_coordinates(shapes, return_index=True)
    turn = full_turn(crs)
    limit = (turn, turn / 4 * 1.000001) if turn else (1e9, 1e9)
    wrong = ~(np.abs(points) <= limit).all(axis=1)
    if wrong.any():
        x, y = points[wrong.argmax()]
        raise GridriskError(
            f"{table.path}, {table.row(feature[wrong.argmax()])} has the point ({x:g}, {y:g}), out "
            f"of range for the CRS '{crs.name}'. Check the CRS, and that x is longitude, y "
            "latitude."
        )
