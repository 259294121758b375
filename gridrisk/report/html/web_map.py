"""The data of the interactive map, packed small enough for a page that travels by e-mail.

templates/map.js reads it: a description in JSON, and the cells' numbers as planes of bytes.
"""

import base64
import json
import math
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.loss.risk_score import ITEMS, TOP_RANK
from gridrisk.parallel.disk_arrays import MapArray, strips
from gridrisk.report.maps import frame as frames
from gridrisk.report.maps.base_map import LINES, OUTSIDE, BaseMap, source_of
from gridrisk.report.maps.frame import Blocks, Frame
from gridrisk.report.maps.map_figure import Atlas
from gridrisk.report.wording import Wording, phrases
from gridrisk.results.layer_registry import ITEM_NAMES
from gridrisk.results.result import LayerSet, Result

MOST_VALUES, MOST_BLOCKS = 5_000_000, 16_000_000
# The map on the screen is this much wider than it is high.
WIDER = 1.5
# The page finds the cell under a point by interpolating in a net of so many squares a side.
NET = 48
# Codes 0 to 2 are unknown, zero and too small to tell; the rest have three figures from there up.
SMALLEST_POWER = -3


def pack(atlas: Atlas, most_bytes: int) -> tuple[dict[str, str], str]:
    """Return the two parts in base 64, within `most_bytes`, and the text that they hold."""
    result, focus, base_map, words = atlas.result, atlas.frame, atlas.base_map, atlas.words
    frame, layers = focus, sum(len(sheet.layers) for sheet in result.sheets)
    if result.meshes:
        frame = replace(focus, half_km=WIDER * focus.half_km)
    elif result.grid.size * layers <= MOST_VALUES:
        # No frame holds a grid of the whole Earth, and the widest may leave the damage out.
        whole = frames.whole(result)
        frame = whole if focus.half_km < whole.half_km < frames.WIDEST_HALF_KM else focus
    if frame is not focus:
        base_map = BaseMap.of(result, frame, words.lang)
    area = math.prod(Blocks.under(frame, result, 1).window.shape)
    values = layers * (len(result.meshes) if result.meshes else area)
    size = math.ceil(math.sqrt(max(values / MOST_VALUES, area / MOST_BLOCKS)))
    setting = _setting(result, frame, focus, base_map, words)
    while True:
        blocks = Blocks.under(frame, result, size)
        cells = blocks.worst(*_priority(result))
        present, cells = cells >= 0, cells[cells >= 0]
        zone, names = _zones(result, cells)
        about = setting | _geometry(blocks, frame, words) | names
        if result.meshes and frames.scattered(result, focus):
            x, y = frame.km(*(centre[cells] for centre in result.meshes.centres))
            about["dots"] = np.column_stack([y, x]).round(3).tolist()
        text = json.dumps(about, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
        planes = [present, *_bytes(zone, 3), *_planes(result, cells)]
        packed = {
            "about": _zipped(text.encode(errors="replace")),
            "cells": _zipped(b"".join(plane.tobytes() for plane in planes)),
        }
        excess = sum(map(len, packed.values())) / most_bytes
        if excess <= 1 or len(cells) == 1:
            return packed, text
        size = math.ceil(size * math.sqrt(excess))


def _priority(result: Result) -> tuple[MapArray, ...]:
    """Return the layers that decide which cell is the worst of its block."""
    layers = result.shared.layers
    if result.meshes:
        return (layers["worst_score"],)
    # Where nobody dies, the strongest shaking.
    return layers["deaths"], layers["intensity"]


def _zipped(raw: bytes) -> str:
    return base64.b64encode(zlib.compress(raw, 4)).decode()


def _bytes(numbers: np.ndarray, count: int) -> list[np.ndarray]:
    """Separate the low bytes from the high ones, which are much alike and so compress well."""
    return [(numbers >> 8 * place).astype(np.uint8) for place in range(count)]


def _planes(result: Result, cells: np.ndarray) -> Iterator[np.ndarray]:
    for sheet in result.sheets:
        for name, layer in sheet.layers.items():
            values = layer.take(cells)
            # Classed before rounding, so that the colours are those of the other maps.
            yield result.style(name).classify(values)
            yield from _bytes(_codes(values), 2)


def _codes(values: np.ndarray) -> np.ndarray:
    plain = values >= 10.0**SMALLEST_POWER
    safe = np.where(plain, values, 1).astype(float)
    power = np.floor(np.log10(safe))
    codes = 3 + 900 * (power - SMALLEST_POWER) + np.rint(safe / 10 ** (power - 2)) - 100
    return np.select([plain, values > 0, ~np.isnan(values)], [codes, 2, 1], 0).astype(np.uint16)


def _zones(result: Result, cells: np.ndarray) -> tuple[np.ndarray, dict[str, list[str]]]:
    """Return the number of each cell's zone, and the names of the zones and the meshes."""
    if result.meshes:
        meshes = [str(code) for code in result.meshes.ids[cells].tolist()]
        given = result.mesh_zones
        zone, found = pd.factorize(np.full(len(cells), "") if given is None else given[cells])
        return zone, {"zones": found.tolist(), "meshes": meshes}
    names, shapes = result.zone_shapes
    drawn = [(shape, index + 1) for index, shape in enumerate(shapes) if shape is not None]
    if not drawn:
        return np.zeros(len(cells), np.int32), {"zones": [""]}
    from rasterio.features import rasterize

    grid = result.grid
    numbers = rasterize(drawn, grid.shape, transform=grid.transform, dtype=np.int32)
    used, zone = np.unique(numbers.ravel()[cells], return_inverse=True)
    return zone, {"zones": [names[number - 1] if number else "" for number in used]}


def _geometry(blocks: Blocks, frame: Frame, words: Wording) -> dict[str, Any]:
    lon, lat = frame.net(NET, corners=True)
    grid, window, size = blocks.result.grid, blocks.window, blocks.size
    col, row = grid.pixels(lon, lat)
    nets = {"lon": lon, "lat": lat, "col": col - window.left, "row": row - window.top}
    return {
        "net": {
            name: np.nan_to_num(net, nan=-1e9).round(4).ravel().tolist()
            for name, net in nets.items()
        },
        "columnsPerTurn": grid.columns_per_turn,
        "window": window.shape,
        "size": size,
        "blockNote": words("web_blocks", size=size) if size > 1 else "",
    }


def _setting(
    result: Result, frame: Frame, focus: Frame, base_map: BaseMap, words: Wording
) -> dict[str, Any]:
    decimals = max(0, math.ceil(-math.log10(frame.half_km / 5000)))

    def rounded(paths: list[np.ndarray]) -> list[Any]:
        return [path[:, ::-1].round(decimals).tolist() for path in paths]

    def describe(sheet: LayerSet) -> dict[str, Any]:
        epicentre, planes = source_of(result, sheet, frame)
        return {
            "name": sheet.name,
            "layers": list(sheet.layers),
            "epicentre": epicentre,
            "fault": rounded(planes),
        }

    layers = dict.fromkeys(name for sheet in result.sheets for name in sheet.layers)
    texts = {key[4:]: pair for key, pair in phrases().items() if key.startswith("web_")}
    return {
        "halfKm": frame.half_km,
        "focus": [*map(float, frame.km(focus.lon, focus.lat)), focus.half_km],
        "cellKm": min(result.grid.cell_km()),
        "sheets": [describe(sheet) for sheet in result.sheets],
        "styles": {name: _style(result, name, words) for name in layers},
        "outside": [OUTSIDE, words(f"outside_{result.summary['kind']}")],
        "pens": {kind: pen._asdict() for kind, pen in LINES.items()},
        "lines": {kind: rounded(paths) for kind, paths in base_map.lines.items()},
        "names": [(n.text, round(n.x_km, 3), round(n.y_km, 3), n.town) for n in base_map.names],
        "items": [
            (item, ITEM_NAMES[item](words.lang), ITEMS[item], weight)
            for item, weight in result.weights.items()
        ],
        "topRank": TOP_RANK,
        "typical": None if result.meshes else _typical(result),
        "words": {key: pair[words.lang == "ja"] for key, pair in texts.items()},
    }


def _style(result: Result, layer: str, words: Wording) -> dict[str, Any]:
    style, lang = result.style(layer), words.lang
    return {
        "heading": style.heading(lang),
        "title": style.title(lang),
        "named": style.named,
        "classes": [(each.colour, each.label(lang)) for each in style.legend],
    }


def _typical(result: Result) -> dict[str, float] | None:
    """Return the people per cell and their death rate, in the cells with most of the deaths."""
    layers = result.shared.layers
    worst = max(np.fmax.reduce(part, axis=None, initial=0) for _, part in strips(layers["deaths"]))
    cells, people, dead = 0, 0.0, 0.0
    for _, deaths, population in strips(layers["deaths"], layers["population"]):
        hit = deaths > 1e-4 * worst
        cells += int(hit.sum())
        people += population[hit].sum(dtype=float)
        dead += deaths[hit].sum(dtype=float)
    return {"people": people / cells, "rate": dead / people} if cells else None
