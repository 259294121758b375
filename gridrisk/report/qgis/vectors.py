"""The layers of results.gpkg and their styles; docs/formats/results.md lists them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from gridrisk.core.note import Lang
from gridrisk.io.vectors.geopackage import GEOMETRY, FeatureTable, write_geopackage
from gridrisk.loss.risk_score import ITEMS
from gridrisk.parallel.disk_arrays import strips
from gridrisk.report.maps import outlines
from gridrisk.report.maps.frame import Frame
from gridrisk.report.qgis import qml
from gridrisk.report.qgis.qml import INK, Look
from gridrisk.results.layer_registry import ROMAN, zone_style
from gridrisk.results.legends import Words
from gridrisk.results.result import Features, LayerSet, Result, as_columns

# Past this many inhabited cells, an estimate's polygons would be a slow copy of its rasters.
MOST_CELLS = 250_000
MESHES_AT_ONCE = 20_000
OUTLINE = "outline"
# Soil breaks isoseismals into pieces. More than these would bury the map, so they start unticked.
MOST_SHOWN_LINES = 100

_TITLES = {
    "epicentre": Words("Epicentre", "震央"),
    "faults": Words("Faults", "震源断層"),
    "isoseismals": Words("Isoseismals", "等震度線"),
    "towns": Words("Towns", "都市"),
    "extent": Words("Edge of the estimate", "推定の範囲"),
    "coasts": Words("Coasts and borders", "海岸線・国境"),
}
# In the table of meshes, the worst scenario's layers have the names that they have in a scenario.
_WORST_COLUMNS = {"worst_score": "risk_score", "worst_driver": "driver"}
_ITEM_LIST = ", ".join(f"'{item}'" for item in ("", *ITEMS))
_DRIVER_CODE = f'if("risk_score" IS NULL, NULL, array_find(array({_ITEM_LIST}), "driver"))'


@dataclass(frozen=True)
class Vector:
    """A vector layer with the numbers of `sheet`. `looks` are its styles by name, the default
    first.

    `features` gives them all, or a part at a time.
    """

    name: str
    title: str
    geometry: str
    features: Features | Callable[[], Features | Iterator[Features]]
    looks: dict[str, Look]
    sheet: LayerSet | None = None
    shown: bool = True


def vectors(result: Result, frame: Frame, lang: Lang) -> list[Vector]:
    """List the vector layers. Cells or meshes lead, since many readers open only the first."""
    tables = _cells(result, lang) if result.meshes is None else _meshes(result, lang)
    return [*tables, *_zones(result, lang), *_overlays(result, frame, lang)]


def write(
    layers: Sequence[Vector], result: Result, tags: dict[str, str], styled: bool, path: Path
) -> None:
    def tables() -> Iterator[FeatureTable]:
        for layer in layers:
            found = layer.features() if callable(layer.features) else layer.features
            for columns, shapes in [found] if isinstance(found, tuple) else found:
                yield FeatureTable(layer.name, layer.title, columns, layer.geometry, shapes)
        if styled:
            yield _styles(layers)

    write_geopackage(tables(), result.grid.crs, tags, path)


def _styles(layers: Sequence[Vector]) -> FeatureTable:
    """Return the table in which QGIS looks for a layer's styles."""
    rows = [
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": layer.name,
            "f_geometry_column": GEOMETRY,
            "styleName": name,
            "styleQML": qml.vector_document(look),
            "styleSLD": "",
            "useAsDefault": index == 0,
            "description": name,
            "owner": "",
            "ui": "",
            "update_time": None,
        }
        for layer in layers
        for index, (name, look) in enumerate(layer.looks.items())
    ]
    columns = as_columns(rows) | {"update_time": np.full(len(rows), "NaT", "datetime64[ms]")}
    return FeatureTable("layer_styles", "QGIS styles", columns)


def _value_looks(result: Result, columns: Mapping[str, str], lang: Lang) -> dict[str, Look]:
    """Make a style for each column, from the layer whose values it holds."""
    styles = {column: result.style(layer) for column, layer in columns.items()}
    names = qml.aliases({column: style.heading(lang) for column, style in styles.items()})
    return {
        column: qml.classed(style, _DRIVER_CODE if column == "driver" else f'"{column}"', lang)
        + names
        for column, style in styles.items()
    }


def _cells(result: Result, lang: Lang) -> Iterator[Vector]:
    sheet = result.shared
    population = sheet.layers["population"]

    def features() -> Features:
        found = [np.argwhere(part > 0) + np.array([top, 0]) for top, part in strips(population)]
        rows, cols = np.vstack(found).T
        columns = {name: layer[rows, cols] for name, layer in sheet.layers.items()}
        return columns, result.cell_shapes(rows, cols)

    if 0 < sum(np.count_nonzero(part > 0) for _, part in strips(population)) <= MOST_CELLS:
        looks = _value_looks(result, {name: name for name in ("deaths", *sheet.layers)}, lang)
        title = Words("Inhabited cells", "居住メッシュ")(lang)
        title += f": {result.style('deaths').heading(lang)}"
        yield Vector("cells", title, "Polygon", features, looks, sheet)


def _meshes(result: Result, lang: Lang) -> Iterator[Vector]:
    def features(sheet: LayerSet) -> Iterator[Features]:
        for start in range(0, len(result.meshes or ()), MESHES_AT_ONCE):
            yield result.mesh_features(sheet, slice(start, start + MESHES_AT_ONCE))

    for sheet in result.sheets:
        layers = {_WORST_COLUMNS.get(name, name): name for name in sheet.layers}
        layers.pop("worst_scenario", None)  # the table has its name, not its number
        score = layers["risk_score"]
        looks = _value_looks(result, {"risk_score": score} | layers, lang)
        title = f"{Words('Meshes', 'メッシュ')(lang)}: {result.style(score).heading(lang)}"
        name = _table_name("meshes", sheet)
        yield Vector(name, title, "Polygon", partial(features, sheet), looks, sheet)


def _table_name(kind: str, sheet: LayerSet) -> str:
    return f"{kind}_{sheet.folder}" if sheet.folder else kind


def _zones(result: Result, lang: Lang) -> Iterator[Vector]:
    named = qml.labels('"name"', "Polygon", priority=6)

    def look(name: str) -> Look:
        # A zone that lies off the shaking map has no deaths counted, and is not therefore safe.
        unknown = f'if("unknown_shaking" >= 0.5 AND "{name}" < 1, NULL, "{name}")'
        value = f'"{name}"' if result.meshes else unknown
        return qml.classed(zone_style(name), value, lang, INK) + named

    summed = ["deaths"] if result.meshes else ["deaths", *result.other_consequences]
    looks = {name: look(name) for name in summed}
    looks[OUTLINE] = qml.single(qml.fill(None, INK, 0.25)) + named
    for sheet in result.sheets if result.zone_shapes[0] else ():
        name, title = _table_name("zones", sheet), zone_style("deaths").heading(lang)
        yield Vector(
            name, title, "MultiPolygon", partial(result.zone_features, sheet), looks, sheet
        )


def _overlays(result: Result, frame: Frame, lang: Lang) -> Iterator[Vector]:
    """Yield the overlays from the top of the map down, without those that have nothing to show."""
    star = qml.single(qml.marker("star", "#ffffff", 6))
    found = {"epicentre": ("Point", _epicentres(result), star)}
    if result.meshes is None:
        found["isoseismals"] = "MultiLineString", outlines.isoseismals(result), _contours(lang)
        edge = qml.single(qml.fill(None, "#8c8c8c", 0.3))
        found["extent"] = "Polygon", outlines.extent(result), edge
    else:
        found["epicentre"][2].extend(qml.labels('"scenario"', "Point", 9, priority=9))
        dashes = qml.single(qml.line(INK, 0.6, dashed=True))
        found["faults"] = "MultiLineString", _faults(result), dashes
    dots = qml.single(qml.marker("circle", "#ffffff", 1.3)) + qml.labels(
        '"name"', "Point", priority=4
    )
    found["towns"] = "Point", outlines.towns(result, frame), dots
    shores = [
        ("\"kind\" = 'coast'", Words("Coast", "海岸線"), qml.line("#2b6ca3", 0.3)),
        ("\"kind\" = 'border'", Words("Border", "国境"), qml.line("#555555", 0.4, dashed=True)),
    ]
    coasts = outlines.coasts_and_borders(result, frame)
    found["coasts"] = "MultiLineString", coasts, qml.ruled(shores, lang)
    for name, (geometry, features, look) in found.items():
        if len(shapes := features[1]):
            pieces = shapely.get_num_geometries(shapes).sum()
            shown = bool(name != "isoseismals" or pieces <= MOST_SHOWN_LINES)
            yield Vector(name, _TITLES[name](lang), geometry, features, {name: look}, shown=shown)


def _contours(lang: Lang) -> Look:
    whole = '"intensity" = round("intensity")'
    rules = [
        (whole, Words("Whole degree", "整数の震度"), qml.cased(qml.line(INK, 0.25), 0.6)),
        (f"NOT ({whole})", Words("Half degree", "中間の震度"), qml.line("#8c8c8c", 0.2, True)),
    ]
    numerals = ", ".join(f"'{numeral}'" for numeral in ROMAN)
    text = f'if({whole}, array_get(array({numerals}), to_int("intensity") - 1), NULL)'
    return qml.ruled(rules, lang) + qml.labels(text, "LineString", 10, priority=8)


def _epicentres(result: Result) -> Features:
    summary = result.summary
    if result.meshes is None:
        rows = [summary["event"]] if summary["event"] else []
    else:
        sources = {name: scenario["source"] for name, scenario in summary["scenarios"].items()}
        rows = [{"scenario": name, **row} for name, row in sources.items() if "lon" in row]
    x, y = result.place([row["lon"] for row in rows], [row["lat"] for row in rows])
    points = np.asarray(shapely.points(x, y))
    points[np.isnan(x)] = None  # where the grid's CRS does not reach
    return as_columns(rows), points


def _faults(result: Result) -> Features:
    faults = {s.name: s.fault for s in result.scenarios if s.fault and len(s.fault.planes)}
    rows = [
        {"scenario": name, "fault": fault.name, "magnitude": fault.magnitude}
        for name, fault in faults.items()
    ]
    shapes = [outlines.fault_outline(result, fault) for fault in faults.values()]
    return as_columns(rows), np.array(shapes, object)
