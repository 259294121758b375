"""The square of a map: coloured cells under outlines, names, a scale bar and a north arrow."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from PIL import Image, ImageColor

from gridrisk.report.maps.base_map import LINES, OUTSIDE, BaseMap, source_of
from gridrisk.report.maps.frame import Blocks, Frame, cells_across, scattered
from gridrisk.report.maps.labels import Box, beside, is_free, upon, width_em, wrapped
from gridrisk.report.typeface import drawable
from gridrisk.results.result import LayerSet, Result

SCATTERED_ACROSS = 60
INK, HATCH = "#1c1c1c", "#cdcdcd"
STAR: dict[str, Any] = {"marker": "*", "mfc": "white", "mec": INK, "mew": 0.9, "ls": ""}


class Size(NamedTuple):
    """The side of the square as printed, the cells across that it can show, and its lettering."""

    inches: float
    dpi: int
    cells: int
    points: float
    towns: int
    pen: float

    @property
    def pixels(self) -> int:
        return round(self.inches * self.dpi)

    @property
    def em(self) -> float:
        return self.points / 72 / self.inches


def pen(kind: str, scale: float = 1.0) -> dict[str, Any]:
    colour, points, dashed = LINES[kind]
    return {"color": colour, "linewidth": points * scale, "linestyle": "--" if dashed else "-"}


def rendered(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.array(canvas.buffer_rgba()))


@dataclass(frozen=True)
class Faces:
    """The squares of one result at one size. Use it inside `map_lettering`."""

    result: Result
    frame: Frame
    base_map: BaseMap
    size: Size
    # Lettering is the slow part, and is the same for every layer of a sheet.
    _overlay: dict[str, Image.Image] = field(default_factory=dict)

    @cached_property
    def blocks(self) -> Blocks:
        most = SCATTERED_ACROSS if scattered(self.result, self.frame) else self.size.cells
        size = math.ceil(cells_across(self.result, self.frame) / most)
        return Blocks.under(self.frame, self.result, size)

    @cached_property
    def _block_at_pixel(self) -> np.ndarray:
        return self.blocks.place(*self.result.grid.pixels(*self.frame.net(self.size.pixels)))

    def image(self, sheet: LayerSet, layer: str) -> tuple[Image.Image, bool]:
        """Draw the map's square, and tell whether part of it has no cell."""
        style, values = self.result.style(layer), sheet.layers[layer]
        # A cause has no highest value, so it is that of the block's highest score.
        score = "risk_score" if sheet.name else "worst_score"
        cells = self.blocks.worst(sheet.layers[score] if style.named else values)
        outside = len(style.legend)
        classes = np.where(cells >= 0, style.classify(values.take(cells)), outside)
        shown = np.append(classes, outside).astype(np.uint8)[self._block_at_pixel]
        rows, cols = np.ogrid[: len(shown), : len(shown)]
        blank = shown == outside
        shown[blank & ((rows + cols) % 12 == 0)] += 1
        colours = [*(each.colour or "white" for each in style.legend), OUTSIDE, HATCH]
        image = Image.fromarray(shown)
        image.putpalette([part for colour in colours for part in ImageColor.getrgb(colour)])
        if sheet.name not in self._overlay:
            self._overlay[sheet.name] = self._draw_overlay(sheet)
        return Image.alpha_composite(image.convert("RGBA"), self._overlay[sheet.name]), blank.any()

    def _draw_overlay(self, sheet: LayerSet) -> Image.Image:
        size = self.size
        figure = Figure(((size.pixels + 0.01) / size.dpi,) * 2, size.dpi, facecolor="none")
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(0, 1), autoscale_on=False)
        axes.set_axis_off()
        axes.plot([0, 1, 1, 0, 0], [0, 0, 1, 1, 0], color="#555555", lw=1.2 * size.pen)
        epicentre, planes = source_of(self.result, sheet, self.frame)
        for kind, paths in {**self.base_map.lines, "fault": planes}.items():
            lines = LineCollection([*map(self._shares, paths)], **pen(kind, size.pen))
            axes.add_collection(lines, autolim=False)
        taken, star = self._furniture(axes), []
        if epicentre:
            x, y = self._shares(epicentre)
            axes.plot(x, y, ms=13 * size.pen, zorder=4, **STAR)
            star = [_around(x, y, 0.6 * size.em)]
        self._names(axes, taken, star)
        return rendered(figure)

    def _shares(self, km: Any) -> np.ndarray:
        return 0.5 + np.asarray(km) / self.frame.half_km / 2

    def _text(self, axes: Axes, x: float, y: float, text: str, align: str = "center") -> None:
        points = self.size.points
        halo = [withStroke(linewidth=points / 3.5, foreground="white")]
        look: dict[str, Any] = {"ha": align, "va": "center_baseline", "zorder": 6}
        axes.text(x, y, text, size=points, color=INK, path_effects=halo, **look)

    def _furniture(self, axes: Axes) -> list[Box]:
        """Draw the scale bar and the north arrow, and return the room that they take."""
        em, side_km = self.size.em, 2 * self.frame.half_km
        power = 10.0 ** math.floor(math.log10(side_km / 4))
        km = power * max(step for step in (1, 2, 5) if step * power <= side_km / 4 * 1.001)
        halo = [withStroke(linewidth=3 * self.size.pen, foreground="white")]
        look: dict[str, Any] = {"color": INK, "zorder": 6, "path_effects": halo}
        ends = em + np.array([0, 0, 1, 1]) * km / side_km
        axes.plot(ends, em * np.array([1.4, 1, 1, 1.4]), lw=1.1 * self.size.pen, **look)
        self._text(axes, ends.mean(), 2.1 * em, length(km))
        xs, ys = em * np.array([[0, 0.5, 0, -0.5], [0, -1.6, -1.2, -1.6]])
        axes.fill(1 - 1.3 * em + xs, 1 - 1.7 * em + ys, lw=0, **look)
        self._text(axes, 1 - 1.3 * em, 1 - em, "N")
        return [(0, 0, ends[-1] + em, 2.8 * em), (1 - 2.1 * em, 1 - 3.5 * em, 1, 1)]

    def _names(self, axes: Axes, taken: list[Box], star: list[Box]) -> None:
        """Draw each name at the first free place by its point, or leave it out."""
        em, towns = self.size.em, 0
        for name in self.base_map.names:
            x, y = self._shares((name.x_km, name.y_km))
            # Towns keep apart, or a capital's suburbs would hide its damage.
            if name.town and (towns >= self.size.towns or not is_free(_around(x, y, em), taken)):
                continue
            text = wrapped(name.text, 20, 1)[0]
            half, room = width_em(text) * em / 2, name.room_km / self.frame.half_km / 2
            tried = beside(x, y, half, em) if name.town else upon(x, y, half, em, room)
            box = next((box for box in tried if is_free(box, taken + star)), None)
            if box is None or not drawable(text):
                continue
            left, bottom, right, top = box
            if left > x or right < x:  # the width is a guess, so hold the end beside the dot
                at, align = (left, "left") if left > x else (right, "right")
                self._text(axes, at, (bottom + top) / 2, text, align)
            else:
                self._text(axes, x, (bottom + top) / 2, text)
            taken.append(box)
            if name.town:
                towns += 1
                taken.append(_around(x, y, 0.4 * em))
                axes.plot(x, y, "o", ms=3.6 * self.size.pen, mfc=INK, mec="w", mew=0.5, zorder=5)


def length(km: float) -> str:
    return f"{km:,g} km" if km >= 1 else f"{km * 1000:g} m"


def _around(x: float, y: float, reach: float) -> Box:
    return x - reach, y - reach, x + reach, y + reach
