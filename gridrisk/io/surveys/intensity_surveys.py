"""Intensity surveys: isoseismal polygons, contour lines, points, or a table of areas."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.notes import Notes
from gridrisk.fit.isoseismals import survey
from gridrisk.fit.isoseismals.survey import Contours, IntensityPoints
from gridrisk.grid import antimeridian
from gridrisk.grid.geometry import WGS84, Points, reproject
from gridrisk.grid.lattice import east_north_km
from gridrisk.grid.zonal.polygons import Polygons, valid_polygons
from gridrisk.hazard.intensity.scales import Scale, scale_named
from gridrisk.io.files import archives
from gridrisk.io.files.frames import is_frame
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.files.text import spelling
from gridrisk.io.layers.sources import split_name
from gridrisk.io.shaking import intensity_scale
from gridrisk.io.shaking.intensity_scale import Labels
from gridrisk.io.shaking.shakemap_products import refuse_other_quantity
from gridrisk.io.surveys.fit_tables import EVENT, INTENSITY, choose_scale
from gridrisk.io.tables.table import Table, read_table
from gridrisk.io.vectors.features import (
    LAT,
    LON,
    VECTOR_SUFFIXES,
    Features,
    Lines,
    Places,
    has_geometry,
    located,
)

MAX_POINTS = 200_000
MAX_LEVELS = 60
AREA = ("area_km2",)
# Straight edges curve when projected, so they are first cut into segments of this length.
EDGE_DEGREES = 0.02


@dataclass(frozen=True)
class Survey:
    data: Contours | IntensityPoints
    scale: Scale


def read_survey(
    source: TableInput,
    lon: float,
    lat: float,
    scale: str | None,
    event_id: str | None,
    reading: Reading,
) -> Survey:
    """Read a survey, and project it to km east and north of the epicentre at (lon, lat)."""
    layer, notes = _open(source, reading), reading.notes
    table = layer if isinstance(layer, Table) else layer.table
    centre = np.array([lon]), np.array([lat])
    levels, kept, own_scale = _levels(table, _of_event(table, event_id), centre, scale, notes)

    data: Contours | IntensityPoints
    if isinstance(layer, Table):
        data = _areas(table, levels, kept)
    elif isinstance(layer, Lines):
        lines, owners = shapely.get_parts(layer.shapes, return_index=True)
        drawn = kept[owners] & (shapely.length(lines) > 0)
        own = _few(levels[owners][drawn], table)
        data = survey.from_lines(_lines(lines[drawn], layer.crs, lon, lat), own)
        if isinstance(data, IntensityPoints):
            notes.assume("surveys.open_contours")
    elif isinstance(layer.where, Polygons):
        lonlat = layer.where.to(WGS84)
        drawn = kept[lonlat.owners]
        own = _few(levels[lonlat.owners][drawn], table)
        data = survey.from_polygons(valid_polygons(_on_plane(lonlat.parts[drawn], lon, lat)), own)
    else:
        data = _points(layer, levels, kept, lon, lat)
    return Survey(data, own_scale)


def _open(source: TableInput, reading: Reading) -> Table | Features | Lines:
    """Open a survey as vector features, as a table of points or as a table of areas."""
    name, part = (source, None) if is_frame(source) else split_name(source)
    path = reading.file("survey", name)
    if path.is_dir() and not archives.is_geodatabase(path):
        raise GridriskError(f"The survey {path} is a folder. Name a file.")
    members = [] if is_frame(path) else archives.member_names(path)
    if has_geometry(path) or any(member.lower().endswith(VECTOR_SUFFIXES) for member in members):
        from gridrisk.io.vectors.vector import read_vector_or_lines  # slow to import

        return read_vector_or_lines(path, reading, part)
    if part:
        raise GridriskError(f"{path} is a table, so '::{part}' names nothing in it.")
    expect = (*INTENSITY, "jma", "震度", *LON, *LAT, *AREA)
    table = read_table(path, reading.notes, expect, reading.encoding)
    if table.find(*LON, *LAT):
        # Several reports from one place are usual in a survey, and no cause for a warning.
        return located(table, Notes())
    if not table.find(*AREA):
        table.require("lon", *AREA)
    return table


def _of_event(table: Table, event_id: str | None) -> np.ndarray:
    """Flag the rows of the chosen earthquake. A survey of several needs `event_id`."""
    column = table.find(*EVENT) if event_id is None else table.require(*EVENT)
    texts = table.texts(column) if column else [""] * len(table)
    keys = {text: spelling(text) for text in dict.fromkeys(texts)}
    names = list({key: text for text, key in keys.items() if text}.values())
    if event_id is None and len(names) > 1:
        raise GridriskError(
            f"{table.path} holds {len(names)} earthquakes in the column '{column}'. Choose one, "
            f"as in {option('event_id', names[0])}."
        )
    if event_id is None:
        return np.ones(len(table), bool)
    if (wanted := spelling(str(event_id))) not in map(spelling, names):
        raise unknown_name("event", event_id, names[:50])
    return np.array([keys[text] == wanted for text in texts])


def _few(levels: np.ndarray, table: Table) -> np.ndarray:
    """Return the intensities of isoseismals, after checking their number."""
    if not 0 < (count := len(np.unique(levels))) <= MAX_LEVELS:
        raise GridriskError(
            f"{table.path} draws {count} intensities; isoseismals must have from 1 to "
            f"{MAX_LEVELS}. Give places that each have their own intensity as points."
        )
    return levels


def _areas(table: Table, levels: np.ndarray, kept: np.ndarray) -> Contours:
    column = table.require(*AREA)
    areas = table.numbers(column, low=1e-3)
    table.require_unique(np.where(kept, levels, -1 - np.arange(len(table))), "intensity")
    order = np.argsort(-_few(levels[kept], table))
    return Contours(levels[kept][order], areas[kept][order])


def _points(
    layer: Features, levels: np.ndarray, kept: np.ndarray, lon: float, lat: float
) -> IntensityPoints:
    if kept.sum() > MAX_POINTS:
        raise GridriskError(
            f"{layer.table.path} has {kept.sum():,} points, past the limit of {MAX_POINTS:,}. "
            "Thin them, or average them by place."
        )
    where = layer.where
    assert not isinstance(where, Polygons)
    if isinstance(where, Places):
        x, y = reproject(where.x, where.y, where.crs, WGS84)
    else:
        x, y = where.grid.lonlat(where.cols + 0.5, where.rows + 0.5)
    return IntensityPoints.scattered(*east_north_km(x[kept], y[kept], lon, lat), levels[kept])


def _lines(lines: np.ndarray, crs: CRS, lon: float, lat: float) -> np.ndarray:
    lines = antimeridian.joined(lines, crs)[0]
    if crs.is_geographic:
        lines = shapely.segmentize(lines, EDGE_DEGREES)

    def project(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return east_north_km(*reproject(x, y, crs, WGS84), lon, lat)

    return shapely.transform(lines, project, interleaved=False)


def _on_plane(shapes: np.ndarray, lon: float, lat: float) -> np.ndarray:
    dense = shapely.segmentize(shapes, EDGE_DEGREES)
    return shapely.transform(dense, lambda x, y: east_north_km(x, y, lon, lat), interleaved=False)


def _levels(
    table: Table, kept: np.ndarray, centre: Points, asked: str | None, notes: Notes
) -> tuple[np.ndarray, np.ndarray, Scale]:
    """Return each row's intensity on a twelve-degree scale, the rows to keep, and that scale."""
    given = intensity_scale.given_scale(asked, notes)
    named = intensity_scale.scales_of_columns(table)
    column = next((name for name in named if named[name] == given), None)
    column = column or table.find(*INTENSITY, *named, "paramvalue")
    # ShakeMap's contours have `value` and `units`.
    column = column or (table.find("units") and table.find("value")) or table.require("intensity")
    name = str(table.path)
    if intensity_scale.has_jma_classes(table, column):
        levels, unit = intensity_scale.column_levels(table, column), "JMA"
    else:
        levels, unit = table.intensities(column), _unit(table, column)
    if blank := int((kept & ~(levels >= 1)).sum()):
        notes.warn("surveys.below_one", count=blank)
    kept = kept & (levels >= 1)
    if not kept.any():
        raise GridriskError(f"{table.path} has no row with an intensity.")
    labels = Labels(name, column)
    own = scale_named(unit) or intensity_scale.column_scale(table, column)
    if given and own and given != own:
        notes.warn("surveys.other_label", file=name, own=own, scale=given)
    scale = given or own
    if scale is None:
        scale = intensity_scale.guessed_scale(labels, levels[kept], centre, option("scale"), notes)
        if scale is None:
            scale = choose_scale(table, column, None, notes)
        elif scale != "JMA":
            notes.assume("surveys.guessed_scale", file=name, scale=scale)
    levels[kept], scale = intensity_scale.on_twelve_degrees(levels[kept], scale, name, notes)
    return levels, kept, scale


def _unit(table: Table, column: str) -> str:
    """Return the scale of a ShakeMap's polygons or contours, and refuse other quantities."""
    if column == table.find("paramvalue"):
        refuse_other_quantity(table.path)
        return "MMI"
    if column != table.find("value") or not table.find("units"):
        return ""
    units = {text.lower() for text in table.texts(table.require("units"))}
    unit = min(units).replace("intensity", "").strip() or "mmi"
    if len(units) > 1 or not scale_named(unit):
        raise GridriskError(
            f"{table.path} has contours in '{', '.join(sorted(units))}', not of intensity. "
            "A ShakeMap's intensity contours are in cont_mmi.json."
        )
    return unit
