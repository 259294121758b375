"""Styles in QGIS's XML: as a .qml file, a row of a GeoPackage, or part of a project."""

import copy
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element, indent, tostring

from gridrisk.core.note import Lang
from gridrisk.results.legends import Style, Words

QGIS_VERSION = "3.22.0"
INK = "#222222"

# A ramp's limits must rise, and the legend's line for the unknown comes after them all.
_HIGHEST = 1e30
_NULL = -1
# A shorter line or a smaller zone is named only once one zooms in: its name would hide the damage.
_LEAST_NAMED_MM = {"Point": 0, "LineString": 40, "Polygon": 10}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Look = list[Element]
"""The elements that say how one layer is drawn."""


def node(tag: str, /, *children: Element | str, **attributes: Any) -> Element:
    """Make an XML element with text or children. Characters that XML cannot hold become spaces."""
    element = Element(tag, {key: _NOT_XML.sub(" ", str(v)) for key, v in attributes.items()})
    for child in children:
        if isinstance(child, str):
            element.text = _NOT_XML.sub(" ", child)
        else:
            element.append(child)
    return element


def document(children: Iterable[Element], **attributes: str) -> str:
    root = node("qgis", *map(copy.deepcopy, children), version=QGIS_VERSION, **attributes)
    indent(root)
    return f"<!DOCTYPE qgis>\n{tostring(root, 'unicode')}\n"


def vector_document(look: Look) -> str:
    return document(look, labelsEnabled=labelled(look))


def labelled(look: Look) -> str:
    return str(int(any(element.tag == "labeling" for element in look)))


def raster(style: Style, lang: Lang) -> Look:
    limits = [min(each.upper, _HIGHEST) for each in style.classes]
    items = [
        node(
            "item",
            value=repr(float(upper)),
            color=each.colour or "#ffffff",
            alpha=255 if each.colour else 0,
            label=each.label(lang),
        )
        for each, upper in zip(style.legend, [*limits, math.inf], strict=True)
    ]
    legend = node("rampLegendSettings", useContinuousLegend=0)
    ramp = node("colorrampshader", *items, legend, colorRampType="DISCRETE", clip=0)
    renderer = node(
        "rasterrenderer",
        node("rastershader", ramp),
        type="singlebandpseudocolor",
        band=1,
        opacity=1,
        classificationMin=0,
        classificationMax=limits[max(len(limits) - 2, 0)],
        nodataColor=_rgba(style.unknown.colour),
    )
    return [node("pipe", renderer)]


def classed(style: Style, value: str, lang: Lang, edge: str | None = None) -> Look:
    """Style polygons by the expression `value`. By default their edge has their own colour."""
    uppers = [min(each.upper, _HIGHEST) for each in style.classes]
    spans = [*zip([0, *uppers[:-1]], uppers, strict=True), (_NULL, _NULL)]
    ranges = [
        node("range", lower=low, upper=high, symbol=index, label=each.label(lang), render="true")
        for index, (each, (low, high)) in enumerate(zip(style.legend, spans, strict=True))
    ]
    fills = [fill(each.colour, edge or each.colour, 0.2 if edge else 0) for each in style.legend]
    renderer = node(
        "renderer-v2",
        node("ranges", *ranges),
        _symbols(fills),
        type="graduatedSymbol",
        attr=f"coalesce({value}, {_NULL})",
        graduatedMethod="GraduatedColor",
    )
    return [renderer]


def ruled(rules: Sequence[tuple[str, Words, Element]], lang: Lang) -> Look:
    """Make a style with a symbol and a line of the legend for each filter."""
    listed = [
        node("rule", filter=test, label=label(lang), symbol=index, key=f"rule{index}")
        for index, (test, label, _) in enumerate(rules)
    ]
    symbols = _symbols([symbol for *_, symbol in rules])
    return [node("renderer-v2", node("rules", *listed, key="rules"), symbols, type="RuleRenderer")]


def single(symbol: Element) -> Look:
    return [node("renderer-v2", _symbols([symbol]), type="singleSymbol")]


def hatched_outside(colour: str | None) -> Look:
    """Make a style that hatches all that the polygons leave out."""
    options = {"color": _rgba(colour), "style": "b_diagonal", "outline_style": "no"}
    inner = single(_symbol("fill", "SimpleFill", options))
    return [node("renderer-v2", *inner, type="invertedPolygonRenderer")]


def fill(colour: str | None, edge: str | None, edge_mm: float) -> Element:
    options = {"color": _rgba(colour), "outline_color": _rgba(edge), "outline_width": edge_mm}
    return _symbol("fill", "SimpleFill", options)


def line(colour: str, width_mm: float, dashed: bool = False) -> Element:
    options = {"line_color": _rgba(colour), "line_width": width_mm}
    return _symbol("line", "SimpleLine", {**options, "line_style": "dash" if dashed else "solid"})


def cased(symbol: Element, width_mm: float) -> Element:
    """Make a line on top of a white one, so that it shows on dark colours too."""
    symbol.insert(0, line("#ffffff", width_mm)[0])
    return symbol


def marker(shape: str, colour: str, size_mm: float) -> Element:
    options = {"name": shape, "color": _rgba(colour), "outline_color": _rgba(INK)}
    return _symbol("marker", "SimpleMarker", {**options, "size": size_mm, "outline_width": 0.25})


def labels(text: str, geometry: str, points: float = 8, priority: int = 5) -> Look:
    """Label features with the expression `text` in a white halo, on them or beside a point."""
    halo = node("text-buffer", bufferDraw=1, bufferSize=0.7, bufferColor="255,255,255,230")
    font = {"fontSize": points, "fontWeight": 50, "textColor": _rgba(INK)}
    kind = geometry.removeprefix("Multi")
    placement = {"Point": 6, "LineString": 2, "Polygon": 0}[kind]
    settings = node(
        "settings",
        node("text-style", halo, fieldName=text, isExpression=1, **font),
        node("text-format"),
        node("placement", placement=placement, placementFlags=1, priority=priority, dist=0.8),
        node("rendering", drawLabels=1, obstacle=0, minFeatureSize=_LEAST_NAMED_MM[kind]),
    )
    return [node("labeling", settings, type="simple")]


def aliases(names: Mapping[str, str]) -> Look:
    return [node("aliases", *(node("alias", field=key, name=name) for key, name in names.items()))]


def _symbol(kind: str, painter: str, options: Mapping[str, object]) -> Element:
    listed = [node("Option", name=key, value=v, type="QString") for key, v in options.items()]
    layer = node("layer", node("Option", *listed, type="Map"), enabled=1, **{"class": painter})
    return node("symbol", layer, type=kind, alpha=1, clip_to_extent=1)


def _symbols(symbols: Sequence[Element]) -> Element:
    for index, symbol in enumerate(symbols):
        symbol.set("name", str(index))
    return node("symbols", *symbols)


def _rgba(colour: str | None) -> str:
    return ",".join(map(str, bytes.fromhex(f"{colour[1:]}ff" if colour else "ffffff00")))
