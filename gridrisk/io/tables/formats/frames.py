"""A caller's DataFrame or GeoDataFrame, converted to the cells that the same file would hold."""

import numbers
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import WGS84, reproject
from gridrisk.grid.layout import on_earth
from gridrisk.io.files.frames import FramePath, holds_shapes
from gridrisk.io.tables import numerals
from gridrisk.io.tables.formats import sheets
from gridrisk.io.tables.formats.sheets import Sheet
from gridrisk.io.tables.headers import LAT_NAMES, LON_NAMES, Header
from gridrisk.io.tables.rows import RowNames

Z_COLUMN = "geometry z"
"""The name under which a table offers the third coordinate of a frame's points."""

SET_CRS = (
    "Make it a GeoDataFrame and state its CRS, as in frame.set_crs(4326) for longitude and "
    "latitude."
)
# Assumed. Coordinates that were rounded to two decimals still agree with their points.
_SAME_PLACE_DEG = 0.01
# A point that has been projected and projected back differs by less than this, about a centimetre.
_ROUND_TRIP_DEG = 1e-7
# pandas gives this name to a column whose header was empty in the file that it read.
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")

Cells = NDArray[np.object_]


@dataclass(frozen=True)
class Geometry:
    """The geometry of a frame: its column's position and name, its shapes, and its CRS if any."""

    place: int
    name: str
    shapes: NDArray[np.object_]
    crs: CRS | None


def geometry_of(path: FramePath) -> Geometry | None:
    """Find a GeoDataFrame's active geometry or, in any other frame, the first column of shapes."""
    frame = path.frame
    found = [place for place, (_, column) in enumerate(frame.items()) if holds_shapes(column)]
    if not found:
        return None
    active = frame.active_geometry_name if hasattr(type(frame), "set_crs") else None
    place = next((place for place in found if frame.columns[place] == active), found[0])
    column = frame.iloc[:, place]
    shapes = column.to_numpy(dtype=object, copy=True)
    shapes[column.isna().to_numpy()] = None
    crs = getattr(column.array, "crs", None)
    return Geometry(place, _name(column.name), shapes, crs and on_earth(crs, path))


def attributes(path: FramePath, geometry: Geometry | None, notes: Notes) -> list[tuple[str, Cells]]:
    """Return the name and cells of each column and meaningful index level, without any shapes.

    An index level counts as a column if it has a name that no column has, or if it holds something
    other than whole numbers. A column of shapes besides `geometry` is noted as unused.
    """
    frame, columns = path.frame, []
    for place, (label, column) in enumerate(frame.items()):
        if not holds_shapes(column):
            columns.append((_name(label), cells(_with_plain_times(column))))
        elif not geometry or place != geometry.place:
            notes.track_columns(path, offered=[_name(label)])
    taken, named, unnamed = set(map(_name, frame.columns)), [], []
    for number, label in enumerate(frame.index.names):
        level = frame.index.get_level_values(number).to_series()
        name = _name(label) or ("index" if frame.index.nlevels == 1 else f"level_{number}")
        if name in taken or holds_shapes(level):
            continue
        if _name(label):
            named.append((name, cells(_with_plain_times(level))))
        elif level.infer_objects().dtype.kind not in "iu":
            unnamed.append((name, cells(_with_plain_times(level))))
    return [*named, *columns, *unnamed]


def read_sheet(path: FramePath, notes: Notes) -> Sheet:
    """Lay a frame out as a sheet with a header row. Its points become `lon` and `lat` columns."""
    frame = path.frame
    sheets.check_rows(path, len(frame))
    if not len(frame):
        raise GridriskError(f"{path} has no rows.")
    geometry = geometry_of(path)
    columns, advice = attributes(path, geometry, notes), ""
    if geometry and (advice := _why_not_points(geometry)):
        notes.track_columns(path, offered=[geometry.name])
    elif geometry:
        columns = _with_points(columns, geometry, path, notes)
    if not any(name for name, _ in columns):
        raise GridriskError(f"{path} has no named column of values.{advice}")
    with_header = [np.concatenate([np.array([name], object), each]) for name, each in columns]
    return Sheet(path, with_header, 0, ",", index=frame.index, advice=advice)


def cells(column: pd.Series) -> Cells:
    """Convert a column of any dtype to cells: a number, text, or "" for a missing value."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return np.append(cells(column.cat.categories.to_series()), "")[column.cat.codes.to_numpy()]
    stored = getattr(column.dtype, "numpy_dtype", column.dtype)  # of a nullable or Arrow dtype
    if stored in (np.float16, np.float32):
        values = np.array([*map(_cell, column.to_numpy(stored, na_value=np.nan))], object)
    else:
        values = column.to_numpy(dtype=object, copy=True)
        if column.dtype.kind not in "iuf":
            values[:] = [cell if type(cell) is str else _cell(cell) for cell in values]
    # A nullable float column may hold NaN as well as NA.
    values[column.isna().to_numpy() | pd.isna(values)] = ""
    return values


def _cell(value: Any) -> str | int | float:
    if isinstance(value, np.float16 | np.float32):
        # Through text, 0.1 stays 0.1, and a mesh code too long for the type shows as damaged.
        text = np.format_float_scientific(value)
        return text if abs(float(value)) > 2**24 else float(text)
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real | Decimal):
        return str(value)
    if isinstance(value, numbers.Integral):
        return int(value) if int(value).bit_length() < 1000 else "inf"
    return float(value)


def _name(label: object) -> str:
    """Write a column's label as a header. The parts of a MultiIndex label are joined by spaces."""
    if isinstance(label, tuple):
        return " ".join(filter(None, map(_name, label)))
    return "" if pd.isna([label])[0] or _UNNAMED.fullmatch(str(label)) else str(label).strip()


def _with_plain_times(column: pd.Series) -> pd.Series:
    """Write timestamps as `to_csv` does, where a naive column of midnights holds dates alone."""
    if column.dtype.kind != "M" and pd.api.types.infer_dtype(column) != "datetime":
        return column
    times = column.astype(object).where(column.notna(), None).tolist()
    known = [time for time in times if isinstance(time, datetime)]
    are_dates = all(not time.tzinfo and time.time() == datetime.min.time() for time in known)

    def written(time: Any) -> Any:
        if not isinstance(time, datetime):
            return time
        if (offset := time.utcoffset()) and offset.seconds % 60:  # a historical local mean time
            return time.astimezone(UTC)
        return time.date() if are_dates else time

    return pd.Series(map(written, times), dtype=object)


def _why_not_points(geometry: Geometry) -> str:
    """Say why a geometry cannot stand for longitude and latitude, or return "" if it can."""
    import shapely

    single = np.isin(shapely.get_type_id(geometry.shapes), (-1, 0, 4))  # none, point, multipoint
    if geometry.crs is None:
        return f" Its column '{geometry.name}' has no CRS, and was not used. {SET_CRS}"
    if not single.all() or (shapely.get_num_geometries(geometry.shapes) > 1).any():
        return f" Its column '{geometry.name}' was not used, as it is not all single points."
    return ""


def _with_points(
    columns: list[tuple[str, Cells]], geometry: Geometry, path: FramePath, notes: Notes
) -> list[tuple[str, Cells]]:
    """Give the table the longitude and latitude of its points.

    The points replace the frame's own coordinate columns, as they would in a GeoJSON file, with a
    warning if the two disagree. A row without a point keeps its own values.
    """
    import shapely

    xyz = np.full((len(geometry.shapes), 3), np.nan)
    found, rows = shapely.get_coordinates(geometry.shapes, include_z=True, return_index=True)
    xyz[rows] = found
    header, columns = Header(str(path), [name for name, _ in columns]), list(columns)
    degrees = reproject(xyz[:, 0], xyz[:, 1], geometry.crs or WGS84, WGS84)
    row_names = RowNames(np.arange(1, len(xyz) + 1), index=path.frame.index)
    if (lost := ~np.isnan(xyz[:, 0]) & ~np.isfinite(degrees).all(axis=0)).any():
        raise GridriskError(
            f"{path}, {row_names.name(int(lost.argmax()))} has a point that is nowhere on the "
            "Earth in its CRS. Check the CRS, and that x is longitude, y latitude."
        )
    for names, hemispheres, angles in zip(
        (LON_NAMES, LAT_NAMES), ("EW", "NS"), degrees, strict=True
    ):
        of_points = cells(pd.Series(np.where(np.isfinite(angles), angles, np.nan)))
        if (name := header.find(names)) is None:
            columns.append((names[0], of_points))
            continue
        place = header.names.index(name)
        own = columns[place][1]
        stated = np.array([numerals.degrees(c, hemispheres) if type(c) is str else c for c in own])
        apart = np.abs((stated - angles + 180) % 360 - 180)
        if (differ := apart > _SAME_PLACE_DEG).any():
            first = row_names.name(int(differ.argmax()))
            fields = {"frame": path.name, "column": name, "row": first}
            notes.warn("frames.points_differ", **fields, count=int(differ.sum()))
        keep = (apart <= _ROUND_TRIP_DEG) | (of_points == "")
        columns[place] = (name if keep.all() else names[0], np.where(keep, own, of_points))
    if np.nan_to_num(xyz[:, 2]).any():
        columns.append((Z_COLUMN, cells(pd.Series(xyz[:, 2]))))
    return columns
