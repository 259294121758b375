"""The project's A4 sheet. Its map and legend follow whichever layers are ticked."""

import math
import textwrap
from typing import Any
from xml.etree.ElementTree import Element

from gridrisk.grid.region import Bounds
from gridrisk.report.qgis.qml import node

# QGIS's codes for the kinds of item.
_PAGE, _MAP, _LABEL, _LEGEND, _SCALE_BAR = 65638, 65639, 65641, 65642, 65646
_MAP_ID = "{9c1d6a50-0000-4000-8000-000000000001}"
MAP_MM = 172


def layout(title: str, notice: str, view: Bounds, across_km: float) -> Element:
    step_km = 10 ** math.floor(math.log10(across_km / 8))
    step_km *= max(n for n in (1, 2, 5) if n * step_km <= across_km / 7.9)
    fonts = [
        node(
            "style",
            node("styleFont", description=_font(size)),
            name=name,
            marginTop=top,
            marginLeft=left,
        )
        for name, size, top, left in (
            ("group", 10, 3, 0),
            ("subgroup", 9, 2, 0),
            ("symbol", 8, 1, 0),
            ("symbolLabel", 8, 1, 2),
        )
    ]
    legend = {"map_uuid": _MAP_ID, "legendFilterByMap": 1, "wrapChar": "", "symbolHeight": 3.5}
    bar = {"mapUuid": _MAP_ID, "unitType": "km", "unitLabel": "km", "numUnitsPerSegment": step_km}
    return node(
        "Layout",
        node("PageCollection", _item(_PAGE, (0, 0, 297, 210))),
        _label(title, (10, 8, 277, 9), 15),
        _label(textwrap.shorten(notice, 400, placeholder="…"), (10, 17, 277, 10), 8),
        _item(
            _MAP,
            (10, 28, MAP_MM, MAP_MM),
            node("Extent", **corners(_square(view))),
            uuid=_MAP_ID,
            frame="true",
        ),
        _item(_LEGEND, (186, 26, 100, 150), node("styles", *fonts), **legend),
        _item(
            _SCALE_BAR,
            (187, 190, 60, 11),
            node("text-style", fontSize=8),
            style="Line Ticks Up",
            numSegments=2,
            numSegmentsLeft=0,
            height=1.5,
            labelBarSpace=1,
            **bar,
        ),
        name="A4",
        units="mm",
        printResolution=300,
    )


def corners(bounds: Bounds) -> dict[str, float]:
    return dict(zip(("xmin", "ymin", "xmax", "ymax"), bounds, strict=True))


def literal(text: str) -> str:
    """Escape a label's text, since QGIS evaluates whatever stands between [% and %]."""
    return text.replace("[%", "[\u200b%")


def _square(view: Bounds) -> Bounds:
    west, south, east, north = view
    x, y, half = (west + east) / 2, (south + north) / 2, max(east - west, north - south) / 2
    return x - half, y - half, x + half, y + half


def _font(points: int) -> str:
    return f"Sans Serif,{points},-1,5,50,0,0,0,0,0"


def _label(text: str, box: tuple[int, ...], points: int) -> Element:
    font = node("LabelFont", description=_font(points))
    return _item(_LABEL, box, font, labelText=literal(text), halign=1, valign=32)


def _item(kind: int, box_mm: tuple[int, ...], *children: Element, **attributes: Any) -> Element:
    """Make an item of the layout. `box_mm` is its left, top, width and height."""
    left, top, width, height = box_mm
    place = {"position": f"{left},{top},mm", "size": f"{width},{height},mm"}
    usual = {"zValue": int(kind != _PAGE), "visibility": 1, "outlineWidthM": "0.2,mm"}
    return node("LayoutItem", *children, type=kind, **(place | usual | attributes))
