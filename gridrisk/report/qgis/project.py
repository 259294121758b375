"""project.qgs: the result's layers grouped and styled, the first view, and a sheet to print."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import CRS

from gridrisk.core.note import Lang
from gridrisk.grid.geometry import WGS84, reproject
from gridrisk.grid.region import Bounds, Region
from gridrisk.report.maps.frame import Frame
from gridrisk.report.qgis import print_layout, qml
from gridrisk.report.qgis.qml import Look, node
from gridrisk.report.qgis.vectors import OUTLINE, Vector
from gridrisk.report.wording import Wording
from gridrisk.results.layer_registry import entry
from gridrisk.results.legends import UNKNOWN, Words
from gridrisk.results.result import GEOPACKAGE, LayerSet, RasterFile, Result

MERCATOR_LAT = 80
_MERCATOR, _ARCTIC, _ANTARCTIC = 3857, 3995, 3031  # EPSG

# From effect back to cause. Other layers follow these.
_FIRST = (
    *("worst_score", "worst_driver", "worst_scenario", "risk_score", "driver", "deaths"),
    *("burned", "arrival_min", "outbreaks", "destroyed", "pl", "pga_gal", "collapse", "intensity"),
)


@dataclass
class _Layer:
    title: str
    source: str
    look: Look
    geometry: str | None = None
    shown: bool = False
    id: str = ""


@dataclass
class _Group:
    """In a `choice`, ticking one member unticks the others, which it would hide anyway."""

    title: str
    members: list["_Layer | _Group"] = field(default_factory=list)
    choice: bool = True
    shown: bool = False


def project(
    result: Result,
    rasters: Sequence[RasterFile],
    vectors: Sequence[Vector],
    frame: Frame,
    lang: Lang,
) -> str:
    sheets = sorted(result.sheets, key=lambda sheet: not sheet.name)
    if len(result.scenarios) > 1:
        sheets = [sheets[-1], *sheets[:-1]]
    groups = [_sheet_group(result, sheet, rasters, vectors, lang) for sheet in sheets]
    groups[0].shown = True
    results = _Group(Words("Scenarios", "想定地震")(lang), [*groups], shown=True)
    top = [_overlays(vectors, lang), results if result.meshes else groups[0]]
    root = _Group("", [group for group in top if group.members], choice=False, shown=True)
    layers = list(_layers(root))
    for number, layer in enumerate(layers, 1):
        layer.id = f"gridrisk_layer_{number:04d}"

    crs, view = _view(result, frame)
    title = _title(result, lang)
    notice = Wording(lang).notice(result.summary["label"])
    canvas = node(
        "mapcanvas",
        node("extent", *(node(k, repr(v)) for k, v in print_layout.corners(view).items())),
        node("rotation", "0"),
        node("destinationsrs", _crs(crs)),
        name="theMapCanvas",
    )
    default_view = node("DefaultViewExtent", _crs(crs), **print_layout.corners(view))
    parts = [
        node("title", title),
        node("projectCrs", _crs(crs)),
        _tree(root),
        canvas,
        node("projectlayers", *(_map_layer(layer, result.grid.crs, notice) for layer in layers)),
        _properties(Wording(lang).short_notice(result.summary["label"])),
        node("projectMetadata", node("title", title), node("abstract", notice)),
        node("Layouts", print_layout.layout(title, notice, view, 2 * frame.half_km)),
        node("ProjectViewSettings", default_view),
    ]
    return qml.document(parts, projectname=title)


def _title(result: Result, lang: Lang) -> str:
    if result.meshes:
        return Words("Seismic risk assessment", "地震危険度の評価")(lang)
    if result.summary["kind"] == "annual":
        return Words("Earthquake deaths per year", "地震による年間期待死者数")(lang)
    title, event = (
        Words("Earthquake loss estimate", "地震被害の推定")(lang),
        result.summary["event"],
    )
    if not event:
        return title
    return (
        f"{title}: M {event['magnitude']:g}, {Wording(lang).position(event['lat'], event['lon'])}"
    )


def _vector_layer(vector: Vector, title: str, look: Look, shown: bool = False) -> _Layer:
    return _Layer(title, f"./{GEOPACKAGE}|layername={vector.name}", look, vector.geometry, shown)


def _overlays(vectors: Sequence[Vector], lang: Lang) -> _Group:
    overlays = (vector for vector in vectors if vector.sheet is None)
    layers = [_vector_layer(v, v.title, v.looks[v.name], v.shown) for v in overlays]
    if zones := next((vector for vector in vectors if OUTLINE in vector.looks), None):
        title = Words("Zones", "地区")(lang)
        layers.append(_vector_layer(zones, title, zones.looks[OUTLINE], shown=True))
    # Bare canvas is as white as a cell without deaths.
    if extent := next((vector for vector in vectors if vector.name == "extent"), None):
        title, hatch = Wording(lang)("outside_estimate"), qml.hatched_outside(UNKNOWN.colour)
        layers.append(_vector_layer(extent, title, hatch, shown=True))
    title = Words("Earthquake and places", "震源と地名")(lang)
    return _Group(title, [*layers], choice=False, shown=True)


def _sheet_group(
    result: Result,
    sheet: LayerSet,
    rasters: Sequence[RasterFile],
    vectors: Sequence[Vector],
    lang: Lang,
) -> _Group:
    first = list(_FIRST)
    if result.summary["kind"] == "estimate" and result.summary["deaths"]["expected"] < 1:
        first.insert(0, "intensity")  # a map of deaths would be blank
    main: list[_Layer | _Group] = []
    details = _Group(Words("Causes and ranks", "要因別の値とランク")(lang))
    own = [raster for raster in rasters if raster.sheet is sheet]
    for path, name, _, finer in sorted(
        own, key=lambda raster: [*first, raster.layer].index(raster.layer)
    ):
        style = result.style(name)
        title = style.heading(lang) + Words(", in detail", "：詳細")(lang) * (finer is not None)
        layer = _Layer(title, f"./{path}", qml.raster(style, lang))
        (details.members if entry(name).detail else main).append(layer)
    if details.members:
        main.append(details)
        details.members[0].shown = True
    tables = [
        _vector_layer(vector, vector.title, next(iter(vector.looks.values())))
        for vector in vectors
        if vector.sheet is sheet
    ]
    # A raster cannot tell an unknown mesh from ground outside the study, so the polygons lead.
    members = [*tables[:1], *main, *tables[1:]] if result.meshes else [*main, *tables]
    if members:
        members[0].shown = True
    shared = Words("All scenarios", "全想定地震") if result.meshes else Words("Results", "推定結果")
    return _Group(sheet.name or shared(lang), members)


def _layers(group: _Group) -> Iterator[_Layer]:
    for member in group.members:
        yield from _layers(member) if isinstance(member, _Group) else (member,)


def _tree(member: _Layer | _Group) -> Element:
    state = {
        "name": member.title,
        "checked": "Qt::Checked" if member.shown else "Qt::Unchecked",
        "expanded": int(member.shown),
    }
    if isinstance(member, _Layer):
        where = {"id": member.id, "source": member.source, "providerKey": _provider(member)}
        return node("layer-tree-layer", *_legend_lines(member), **state, **where)
    if member.choice:
        state |= {"mutually-exclusive": 1, "mutually-exclusive-child": 0}
    return node("layer-tree-group", *map(_tree, member.members), **state)


def _legend_lines(layer: _Layer) -> Iterator[Element]:
    """Yield a raster's classes, without the line "Band 1: ... (Gray)" that QGIS puts first."""
    if count := sum(len(part.findall(".//colorrampshader/item")) for part in layer.look):
        order = ",".join(map(str, range(1, count + 1)))
        kept = node("Option", name="legend/node-order", value=order, type="QString")
        yield node("customproperties", node("Option", kept, type="Map"))


def _provider(layer: _Layer) -> str:
    return "ogr" if layer.geometry else "gdal"


def _map_layer(layer: _Layer, crs: CRS, notice: str) -> Element:
    vector = {
        "type": "vector",
        "wkbType": layer.geometry,
        "labelsEnabled": qml.labelled(layer.look),
    }
    return node(
        "maplayer",
        node("id", layer.id),
        node("datasource", layer.source),
        node("layername", layer.title),
        node("abstract", notice),
        node("srs", _crs(crs)),
        node("provider", _provider(layer), encoding="UTF-8"),
        *layer.look,
        **(vector if layer.geometry else {"type": "raster"}),
    )


def _crs(crs: CRS) -> Element:
    code = crs.to_json_dict().get("id")
    authority = f"{code['authority']}:{code['code']}" if code else ""
    return node("spatialrefsys", node("wkt", crs.to_wkt()), node("authid", authority))


def _view(result: Result, frame: Frame) -> tuple[CRS, Bounds]:
    """Choose the project's CRS and extent. Degrees squash a map, but must stay for a grid past
    180°.
    """
    crs, grid = result.grid.crs, Region.of_grid(result.grid)
    lon, lat = (points.ravel() for points in frame.net(8, corners=True))
    x, y = result.place(lon, lat)
    if crs.is_geographic and np.abs(grid.x).max() < 180.001:
        polar = np.abs(lat).max() > MERCATOR_LAT
        if polar or np.abs(x).max() <= 180:
            crs = CRS.from_epsg((_ARCTIC if frame.lat > 0 else _ANTARCTIC) if polar else _MERCATOR)
            x, y = reproject(lon, lat, WGS84, crs)
    return crs, (grid if np.isnan(x).any() else Region(x, y, crs)).bounds


def _properties(notice: str) -> Element:
    def scope(name: str, **values: str | bool | int) -> Element:
        kinds = {bool: "bool", int: "int", str: "QString"}
        entries = (
            node(key, str(v).lower() if isinstance(v, bool) else str(v), type=kinds[type(v)])
            for key, v in values.items()
        )
        return node(name, *entries)

    return node(
        "properties",
        scope("Paths", Absolute=False),
        scope("SpatialRefSys", ProjectionsEnabled=1),
        scope("Measure", Ellipsoid="EPSG:7030"),
        scope("Measurement", DistanceUnits="meters", AreaUnits="km2"),
        scope("PAL", ShowingPartialsLabels=False),
        scope("ScaleBar", Enabled=True),
        scope("CopyrightLabel", Enabled=bool(notice), Label=print_layout.literal(notice)),
    )
