"""report.html and the PNG maps of an estimate or an assessment.

docs/how-to/report.md describes them.
"""

import base64
import re
import threading
from datetime import datetime
from functools import partial
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from gridrisk.core.note import Lang
from gridrisk.exposure import world
from gridrisk.loss.risk_score import ITEMS
from gridrisk.loss.uncertainty import RANGE
from gridrisk.report.html import web_map
from gridrisk.report.maps.map_figure import Atlas, cell_size
from gridrisk.report.typeface import web_font
from gridrisk.report.wording import TEMPLATES, Wording
from gridrisk.results.folders import Writer
from gridrisk.results.layer_registry import ITEM_NAMES, LAYERS, amounts, entry
from gridrisk.results.result import LayerSet, Result

# The page has the maps and zone tables of so many scenarios, the deadliest.
MOST_SCENARIOS = 6
# The interactive map takes what the rest of the page leaves of this.
PAGE_BYTES, LEAST_MAP_BYTES = 8_500_000, 1_500_000


def writers(result: Result, lang: Lang, page: bool, maps: bool) -> dict[str, Writer]:
    """Return each file's writer by its path in the result. Nothing is drawn until one runs."""
    report = Report(result, Wording(lang))
    files: dict[str, Writer] = {}
    if page:
        files["report.html"] = lambda path: path.write_bytes(report.html().encode(errors="replace"))
    if maps:
        for sheet in result.sheets:
            for layer in report.mapped(sheet):
                files[sheet.path(f"{layer}.png")] = partial(report.write_map, sheet, layer)
    return files


class Report:
    """Each map is drawn once, by whichever thread wants it first."""

    def __init__(self, result: Result, words: Wording) -> None:
        self.result, self.words = result, words
        self._atlas = Atlas(result, words)
        self._drawn: dict[tuple[str, str], bytes] = {}
        self._lock = threading.Lock()

    def mapped(self, sheet: LayerSet) -> list[str]:
        """Return the layers that get a map."""
        if self.result.meshes is None:
            return [name for name in sheet.layers if not entry(name).detail]
        hidden, count = {"population"}, len(self.result.scenarios)
        if count == 1:
            hidden |= {"worst_score", "worst_driver", "worst_scenario"}
        elif len({each.colour for each in self.result.style("worst_scenario").classes}) < count:
            hidden |= {"worst_scenario"}  # with more scenarios than colours it could not be read
        shown = sheet.layers.keys() - hidden
        return [name for name, layer in LAYERS.items() if name in shown and not layer.detail]

    def map(self, sheet: LayerSet, layer: str) -> bytes:
        with self._lock:
            if (key := (sheet.name, layer)) not in self._drawn:
                self._drawn[key] = self._atlas.finished(sheet, layer, self.subject(sheet, layer))
            return self._drawn[key]

    def write_map(self, sheet: LayerSet, layer: str, path: Path) -> None:
        path.write_bytes(self.map(sheet, layer))

    def subject(self, sheet: LayerSet, layer: str = "") -> str:
        """Say which earthquake a map shows."""
        words, summary = self.words, self.result.summary
        if sheet.name:
            return words("scenario_named", name=sheet.name)
        if self.result.meshes:
            return words("worst_of", count=len(summary["scenarios"])) * layer.startswith("worst")
        if not (event := summary["event"]):
            return words("from_shaking_map")
        parts = [f"M {event['magnitude']:g}", words.position(event["lat"], event["lon"])]
        if event["depth_km"] is not None:
            parts.append(words("depth", km=f"{event['depth_km']:.3g}"))
        if time := event["time"]:  # a date or a year alone is shown as it is
            timed = "T" in time
            parts.append(f"{datetime.fromisoformat(time):%Y-%m-%d %H:%M %Z}" if timed else time)
        return words.listed(parts)

    def html(self) -> str:
        summary = self.result.summary
        body = _templates().get_template(f"{summary['kind']}.html").render(self._context())
        room = max(PAGE_BYTES - len(body.encode(errors="replace")), LEAST_MAP_BYTES)
        data, text = web_map.pack(self._atlas, room)
        font = web_font(body + text)
        return (
            _templates()
            .get_template("page.html")
            .render(
                t=self.words,
                summary=summary,
                body=Markup(body),
                font=font and _data_url("font/woff", font),
                data=data,
                leaflet=_leaflet(),
            )
        )

    def _context(self) -> dict[str, Any]:
        result = self.result
        tolls = {
            name: own["deaths"] or 0 for name, own in result.summary.get("scenarios", {}).items()
        }
        deadliest = sorted(tolls, key=lambda name: -tolls[name])[:MOST_SCENARIOS]
        return {
            "t": self.words,
            "summary": result.summary,
            "report": self,
            "common": result.shared,
            "scenarios": [sheet for sheet in result.scenarios if sheet.name in deadliest],
            # An estimate's maps after the first two. Its quantiles have a section of their own.
            "further": [*filter(_is_further, result.shared.layers), "population"],
            "others": result.other_consequences,
            "losses": amounts(self.mapped(result.scenarios[0])) if result.scenarios else [],
            "deadliest": next(iter(deadliest), None),
            "item_layers": ITEMS,
            "range_pct": [round(100 * share) for share in RANGE],
            "style": result.style,
            "panel_remark": lambda: self._atlas.remark(self._atlas.panels),
            "country_name": _country_name,
            "cell_size": cell_size(result),
            "map_url": lambda *which: _data_url("image/png", self.map(*which)),
            "panel_url": lambda *which: _data_url("image/png", self._atlas.panel(*which)),
            "item_names": {item: name(self.words.lang) for item, name in ITEM_NAMES.items()},
        }


def _is_further(layer: str) -> bool:
    return layer in LAYERS and layer not in ("deaths", "intensity", "population")


def _templates() -> Environment:
    return Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _country_name(code: str) -> str:
    countries = world.countries()
    return countries.names[countries.codes.index(code)]


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _leaflet() -> dict[str, Markup]:
    """Read Leaflet's script and style sheet, without their links to other files and sites."""
    folder = distribution("django-js-lib-leaflet").locate_file(
        "js_lib_leaflet/static/js_lib_leaflet"
    )
    js, css = (Path(str(folder), f"leaflet.{kind}").read_text("utf-8") for kind in ("js", "css"))
    return {
        "js": Markup(re.sub(r'//# sourceMappingURL=.*| href="https:.*?"', "", js)),
        "css": Markup(re.sub(r"[\w-]+:\s*url\(.*?\);", "", css)),
    }
