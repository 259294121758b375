"""An event as a file states it, before it is chosen and checked."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from gridrisk.core import units
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.hazard.source.origin_time import in_utc
from gridrisk.hazard.source.source import Source
from gridrisk.io.events import magnitudes
from gridrisk.io.files.frames import full_name
from gridrisk.io.files.text import shown
from gridrisk.io.tables import numerals
from gridrisk.io.times.dates import Dates

DEEPEST_KM = 800
HIGHEST_KM = 5
"""No damaging earthquake starts this far above sea level, so a depth past it is a height."""


# The two-letter codes are the ISC's, for known, suspected, felt and damaging earthquakes.
_MAY_BE_EARTHQUAKE = re.compile(
    r"(?i)quake|^[ksfd]e$|^uk$|not reported|unknown|outside of network|地震|sismo|séisme|deprem"
)
_LISTED = 20
_DEPTH_WORDS = {"ごく浅い": "0 km", "不明": ""}
_WITH_UNIT = re.compile(r"([-+\d.,]+) ?([^\W\d]+)")


@dataclass
class EventRecord:
    """Values stay as found, so that a fault in one event of a catalogue does not stop another.

    `dates` reads the time. `depth_unit` is "" where the format states none. `fault` is why the
    event cannot be used, `doubts` are warnings and `remarks` are assumptions; they apply only if
    it is chosen.
    """

    ids: list[str]
    magnitude: Any
    lat: Any
    lon: Any
    depth: Any
    time: Any
    name: Any
    depth_unit: str = ""
    magnitude_type: Any = None
    kind: Any = None
    dates: Dates = field(default_factory=Dates)
    fault: str | None = None
    doubts: list[Note] = field(default_factory=list)
    remarks: list[Note] = field(default_factory=list)

    def summary(self) -> str:
        """Describe the earthquake in one line, by which a user can pick it from a list."""
        try:
            time = self._time(Notes())
        except GridriskError:
            time = None
        when = in_utc(time).isoformat()[:16].replace("T", " ") if time else "no time"
        label = self.ids[0] if self.ids else "(no ID)"
        return f"{label}  M {self.magnitude}  {when}  {self.name or ''}".strip()[:160]

    def to_event(self, path: Path, notes: Notes, typed: Mapping[str, Any] | None = None) -> Source:
        """The checked event. `typed` holds fields of a Source that stand in for the file's."""
        file = full_name(path)
        source = Note("events.in_file", file=file, id=self.ids[0]) if self.ids else file
        if self.fault:
            raise GridriskError(f"{source}: {self.fault}")
        doubts, fields = list(self.doubts), dict(typed or {})
        readers = {
            "magnitude": lambda: self._magnitude(doubts),
            "lat": lambda: _degrees("latitude", self.lat, "NS"),
            "lon": lambda: _degrees("longitude", self.lon, "EW"),
            "depth_km": lambda: self._depth_km(fields["magnitude"], doubts),
            "time": lambda: self._time(notes),
        }
        try:
            for name, read in readers.items():
                if name not in fields:
                    fields[name] = read()
            label = str(self.name or "").strip() or None
            event = Source(**fields, id=self.ids[0] if self.ids else None, name=label)
        except GridriskError as error:
            raise GridriskError(f"{source}: {error}") from error
        if self.kind and not _MAY_BE_EARTHQUAKE.search(str(self.kind)):
            notes.warn("events.other_kind", source=source, kind=shown(self.kind))
        for doubt in doubts:
            notes.warn("events.about", source=source, note=doubt)
        for remark in self.remarks:
            notes.assume("events.about", source=path.name, note=remark)
        return event

    def _time(self, notes: Notes) -> datetime | None:
        if _is_absent(self.time):
            return None
        time = self.dates.read(str(self.time), notes)
        if not time.tzinfo:
            notes.assume("times.in_utc")
        return time

    def _magnitude(self, doubts: list[Note]) -> float:
        text, kind = magnitudes.split(numerals.tidy(str(self.magnitude)))
        try:
            magnitude = _number("magnitude", text)
        except GridriskError as error:
            raise GridriskError(f"{error} Or give {option('magnitude')}.") from error
        if doubt := magnitudes.doubt(kind or str(self.magnitude_type or "").strip(), magnitude):
            doubts.append(doubt)
        return magnitude

    def _depth_km(self, magnitude: float, doubts: list[Note]) -> float | None:
        text, unit = split_depth(str(self.depth))
        if _is_absent(text):
            return None
        unit = unit or self.depth_unit
        if (per_km := units.factor("km", unit or "km")) is None:
            raise GridriskError(f"The depth is in {shown(unit)}, which is not a length.")
        if per_km > 1 and numerals.either_way([text]):
            text = text.replace(",", "")
        depth = _number("depth", text)
        # Rows of nines stand for "unknown" in older catalogues, and are refused as too deep.
        if not unit and abs(depth) >= 1000 and set(f"{abs(depth):.0f}") != {"9"}:
            per_km = 1000
            doubts.append(Note("events.depth_in_metres", depth=depth))
        elif per_km == 1000 and 1 <= depth < (DEEPEST_KM if magnitude >= 5.5 else 100):
            doubts.append(Note("events.few_metres", depth=depth))
        depth /= per_km
        if -DEEPEST_KM <= depth < -HIGHEST_KM and not re.fullmatch(r"-99+(\.9*0*)?", text):
            doubts.append(Note("events.height", height=depth, depth=-depth))
            return -depth
        if depth < 0 and magnitude >= 5:
            doubts.append(Note("events.above_sea_level", depth=depth))
        return depth


def split_depth(value: str) -> tuple[str, str]:
    """Split a depth, such as `10 km` or JMA's `ごく浅い`, into its number and its unit, if any."""
    text = numerals.tidy(value)
    found = _WITH_UNIT.fullmatch(text := _DEPTH_WORDS.get(text, text))
    return (found[1], found[2]) if found and units.factor(found[2], "km") else (text, "")


def _is_absent(value: Any) -> bool:
    return value is None or str(value).strip().lower() in numerals.MISSING


def _number(name: str, value: Any) -> float:
    if _is_absent(value):
        raise GridriskError(f"The {name} is missing. Get a newer copy of the file, or add it.")
    text = numerals.tidy(str(value))
    # float() alone would take 6_7 for 67.
    if "_" not in text:
        with suppress(ValueError):
            return float(text.replace(",", "."))
    raise GridriskError(f"The {name} must be a number such as 6.7, not {shown(value)}.")


def _degrees(name: str, value: Any, hemispheres: str) -> float:
    try:
        return _number(name, value)
    except GridriskError:
        if math.isnan(angle := numerals.degrees(str(value), hemispheres)):
            raise
        return angle


def given_ids(*values: Any) -> list[str]:
    """Return the identifiers that are filled in, as text."""
    texts = (str(value).strip() for value in values if value is not None)
    return list(dict.fromkeys(filter(None, texts)))


def unused_keys(keys: list[str]) -> list[Note]:
    """Return the remark that names an event's keys which were not read, if there are any."""
    listing = ", ".join(map(shown, keys[:_LISTED])) + ", …" * (len(keys) > _LISTED)
    return [Note("events.unused_keys", keys=listing)] if keys else []
