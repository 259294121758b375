"""A layer as a PNG: a finished map with its title, legend and notice, or a panel of a page."""

import io
import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from PIL import Image, ImageColor

from gridrisk.report.maps import frame
from gridrisk.report.maps.base_map import OUTSIDE, BaseMap, source_of
from gridrisk.report.maps.labels import width_em, wrapped
from gridrisk.report.maps.map_face import INK, STAR, Faces, Size, length, pen, rendered
from gridrisk.report.typeface import map_lettering
from gridrisk.report.wording import Wording
from gridrisk.results.legends import Style
from gridrisk.results.result import LayerSet, Result

# Two finished maps fill an A4 page, and three panels its width.
FULL = Size(inches=4.4, dpi=200, cells=440, points=7.5, towns=14, pen=1.0)
PANEL = Size(inches=2.3, dpi=300, cells=170, points=5.5, towns=5, pen=0.6)
WIDTH_IN, MARGIN_IN, HEAD_IN, LINE_IN = 6.7, 0.1, 0.55, 0.15
NOTICE, SOFT = "#a31515", "#555555"
ROUGH_COLOURS = 96


class Atlas:
    """The maps of one result, which all have the same frame."""

    def __init__(self, result: Result, words: Wording) -> None:
        self.result, self.words, self.frame = result, words, frame.focus(result)
        self.base_map = BaseMap.of(result, self.frame, words.lang)
        self._full = Faces(result, self.frame, self.base_map, FULL)
        # A panel has room for one kind of name. An estimate's zones would bury its damage.
        kept = [name for name in self.base_map.names if name.town == (result.meshes is None)]
        brief = BaseMap(self.base_map.lines, kept or self.base_map.names)
        self.panels = Faces(result, self.frame, brief, PANEL)

    def finished(self, sheet: LayerSet, layer: str, subtitle: str) -> bytes:
        style = self.result.style(layer)
        with map_lettering():
            face, outside = self._full.image(sheet, layer)
            notes = self._footnotes()
            height = HEAD_IN + FULL.inches + MARGIN_IN + LINE_IN * len(notes)
            figure = Figure((WIDTH_IN, height), FULL.dpi)
            lines = [
                (height - 0.25, style.title(self.words.lang), 13, INK),
                (height - 0.45, wrapped(subtitle, _ems(9), 1)[0], 9, SOFT),
                *(
                    (0.08 + n * LINE_IN, text, 7.5, ink)
                    for n, (text, ink) in enumerate(notes[::-1])
                ),
            ]
            for y_in, text, points, ink in lines:
                figure.text(MARGIN_IN / WIDTH_IN, y_in / height, text, size=points, color=ink)
            self._legend(figure, style, self._swatches(style, outside) + self._keys(sheet))
            image = rendered(figure)
        image.paste(face, (round(MARGIN_IN * FULL.dpi), round(HEAD_IN * FULL.dpi)))
        return _png(image, style, FULL.dpi)

    def panel(self, sheet: LayerSet, layer: str) -> bytes:
        """Draw the map's square above a line for the notice and for an epicentre that is off the
        map.
        """
        far = self._far_epicentre(sheet)
        room_em = 1 / PANEL.em - width_em(far) - 1
        label = wrapped(self.words.short_notice(self.result.summary["label"]), room_em, 1)[0]
        with map_lettering():
            face, _ = self.panels.image(sheet, layer)
            figure = Figure(((PANEL.pixels + 0.01) / PANEL.dpi, PANEL.inches + 0.12), PANEL.dpi)
            figure.text(0, 0.01, label, size=PANEL.points, color=NOTICE)
            figure.text(1, 0.01, far, size=PANEL.points, ha="right", c=SOFT)
            image = rendered(figure)
        image.paste(face)
        return _png(image, self.result.style(layer), PANEL.dpi)

    def remark(self, faces: Faces) -> str:
        """Tell the reader if a map's squares are not single cells."""
        return self.words("blocks", size=size) if (size := faces.blocks.size) > 1 else ""

    def _far_epicentre(self, sheet: LayerSet) -> str:
        epicentre = source_of(self.result, sheet, self.frame)[0]
        if epicentre is None or self.frame.holds(*epicentre):
            return ""
        point = round(math.degrees(math.atan2(*epicentre)) / 45) % 8
        km, direction = math.hypot(*epicentre), self.words("compass").split()[point]
        return self.words("epicentre_off", km=self.words.count(km), direction=direction)

    def _footnotes(self) -> list[tuple[str, str]]:
        words, label = self.words, self.result.summary["label"]
        notice = wrapped(words.notice(label), _ems(7.5), 4) if label else []
        lines, names = self.base_map.lines, self.base_map.names
        remarks = [
            words("cells", size=cell_size(self.result)),
            self.remark(self._full),
            *[words("credit_lines")] * bool(lines["coast"] or lines["border"]),
            *[words("credit_towns")] * any(name.town for name in names),
        ]
        small = wrapped(" ".join(remarks), _ems(7.5), 3)
        return [(line, NOTICE) for line in notice] + [(line, SOFT) for line in small]

    def _swatches(self, style: Style, outside: bool) -> list[Artist]:
        edge: dict[str, Any] = {"ec": "#888888", "lw": 0.4}
        swatches: list[Artist] = [
            Patch(fc=each.colour or "white", label=each.label(self.words.lang), **edge)
            for each in (*(style.classes if style.named else style.classes[::-1]), style.unknown)
        ]
        if outside:
            label = self.words(f"outside_{self.result.summary['kind']}")
            swatches.append(Patch(fc=OUTSIDE, hatch="/////", label=label, **edge))
        return swatches

    def _keys(self, sheet: LayerSet) -> list[Artist]:
        epicentre, planes = source_of(self.result, sheet, self.frame)
        keys: list[Artist] = [
            Line2D([], [], label=self.words(f"line_{kind}"), **pen(kind))
            for kind, paths in {**self.base_map.lines, "fault": planes}.items()
            if paths
        ]
        if epicentre:
            label = self._far_epicentre(sheet) or self.words("epicentre")
            keys.append(Line2D([], [], ms=11, label=label, **STAR))
        return keys

    def _legend(self, figure: Figure, style: Style, handles: list[Artist]) -> None:
        corner = (FULL.inches + 1.6 * MARGIN_IN) / WIDTH_IN, 1 - HEAD_IN / figure.get_figheight()
        figure.legend(
            handles,
            [wrapped(str(handle.get_label()), 14, 1)[0] for handle in handles],
            title=style.unit(self.words.lang),
            loc="upper left",
            bbox_to_anchor=corner,
            alignment="left",
            frameon=False,
            borderaxespad=0,
            handleheight=1.1,
            labelspacing=0.35,
            fontsize=min(8.5, 180 / len(handles)),
            title_fontsize=9,
        )


def cell_size(result: Result) -> str:
    """Write the size of a cell, as "5 km" or "570 m × 460 m"."""
    return " × ".join(dict.fromkeys(length(float(f"{km:.2g}")) for km in result.grid.cell_km()))


def _ems(points: float) -> float:
    """Return the room in a line across a finished map."""
    return (WIDTH_IN - 2 * MARGIN_IN) * 72 / points


def _png(image: Image.Image, style: Style, dpi: int) -> bytes:
    """Encode a PNG with a palette, which takes a third of the bytes and keeps exact colours."""
    rough = image.convert("RGB").quantize(ROUGH_COLOURS, Image.Quantize.FASTOCTREE)
    indices, palette = np.array(rough), (rough.getpalette() or [])[: 3 * ROUGH_COLOURS]
    pixels = np.asarray(image).view(np.uint32)[..., 0]
    for colour in dict.fromkeys(["white", OUTSIDE, *(c.colour for c in style.legend if c.colour)]):
        rgb = ImageColor.getrgb(colour)
        indices[pixels == np.array([*rgb, 255], np.uint8).view(np.uint32)] = len(palette) // 3
        palette += rgb
    result = Image.fromarray(indices)
    result.putpalette(palette)
    result.save(file := io.BytesIO(), "png", dpi=(dpi, dpi))
    return file.getvalue()
