"""Events in the Japan Meteorological Agency's reports: its XML, and the JSON of its web site."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from gridrisk.core.note import Note
from gridrisk.io.events.event_record import EventRecord, given_ids
from gridrisk.io.tables import numerals
from gridrisk.io.times.dates import Dates

_JAPAN = Dates(zone="JST")
_ANGLE = r"([+-])(\d+)(\.\d+)?"
_ISO_6709 = re.compile(rf"{_ANGLE}{_ANGLE}([+-]\d+(?:\.\d+)?)?/?")
_NO_HYPOCENTRE = (
    "this JMA report has no hypocentre. Download a later one for the same earthquake, titled "
    "震源・震度に関する情報 (VXSE53) or 震源に関する情報 (VXSE52)."
)


def from_xml(report: Element) -> list[EventRecord]:
    """Read the earthquakes of a `Report`. A tsunami warning may name several."""
    records = []
    for quake in report.findall("Body/Earthquake") or [Element("Earthquake")]:
        magnitude = quake.find("Magnitude")
        stated = {} if magnitude is None else magnitude.attrib
        value = quake.findtext("Magnitude", "").strip()
        # A revised hypocentre is given twice, the second time in degrees and minutes.
        places = [place.text for place in quake.iterfind("Hypocenter/Area/Coordinate")]
        records.append(
            _record(
                report.findtext("Head/EventID"),
                places[-1] if places else None,
                stated.get("description") if value in ("", "NaN") else value,
                stated.get("type", "Mj"),
                quake.findtext("OriginTime") or quake.findtext("ArrivalTime"),
                quake.findtext("Hypocenter/Area/Name"),
                report.findtext("Control/Status"),
                report.findtext("Head/InfoType"),
            )
        )
    return records


def from_json(document: Any) -> list[EventRecord]:
    """Read the earthquakes of one report or of list.json. Any other document gives none."""
    if isinstance(document, list):
        return _listed([entry for entry in document if _at(entry, "eid") and "cod" in entry])
    quakes = _at(document, "Body", "Earthquake")
    if not quakes and not _at(document, "Head", "EventID"):
        return []
    return [
        _record(
            _at(document, "Head", "EventID"),
            _at(quake, "Hypocenter", "Area", "Coordinate_WGS")
            or _at(quake, "Hypocenter", "Area", "Coordinate"),
            _at(quake, "Magnitude"),
            # Earthquakes abroad name the agency that gave their magnitude.
            None if _at(quake, "Hypocenter", "Source") else "Mj",
            _at(quake, "OriginTime") or _at(quake, "ArrivalTime"),
            _at(quake, "Hypocenter", "Area", "Name"),
            _at(document, "Control", "Status"),
            _at(document, "Head", "InfoType"),
        )
        for quake in (quakes if isinstance(quakes, list) else [quakes])
    ]


def _at(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _listed(entries: list[dict[str, Any]]) -> list[EventRecord]:
    """Read list.json, taking each earthquake from its last report that has a hypocentre."""

    def rank(entry: dict[str, Any]) -> tuple[bool, str]:
        telling = entry["cod"] or entry.get("ift") == "取消"
        return bool(telling), str(entry.get("ctt") or entry.get("rdt"))

    last: dict[str, dict[str, Any]] = {}
    for entry in entries:
        last[str(entry["eid"])] = max(last.get(str(entry["eid"]), entry), entry, key=rank)
    return [
        _record(
            *(name, entry["cod"], entry.get("mag")),
            None if "遠地" in str(entry.get("ttl")) else "Mj",
            *(entry.get("at"), entry.get("anm"), None, entry.get("ift")),
        )
        for name, entry in last.items()
    ]


def _record(*values: Any) -> EventRecord:
    event_id, place, magnitude, magnitude_type, time, name, status, action = values
    record = EventRecord(
        given_ids(event_id), magnitude, None, None, None, time, name, "km", magnitude_type
    )
    record.dates = _JAPAN
    if status in ("訓練", "試験"):
        record.doubts.append(Note("events.drill", status=status))
    if action == "取消":
        record.fault = "JMA has cancelled this report (取消). Download a later one."
    elif not (place := numerals.tidy(str(place or ""))):
        record.fault = _NO_HYPOCENTRE
    elif found := _ISO_6709.fullmatch(place):
        record.lat = _degrees(found[1], found[2], found[3], digits=2)
        record.lon = _degrees(found[4], found[5], found[6], digits=3)
        record.depth = found[7] and 0 - float(found[7]) / 1000  # a height in metres
    else:
        record.fault = f"the hypocentre '{place[:40]}' is not of the form +38.0+142.9-10000/."
    return record


def _degrees(sign: str, whole: str, fraction: str | None, digits: int) -> float:
    """Parse an ISO 6709 angle, in which degrees, minutes and seconds are run together."""
    size = float(whole + (fraction or ""))
    if len(whole) > digits + 2:
        size = size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600
    elif len(whole) > digits:
        size = size // 100 + size % 100 / 60
    return -size if sign == "-" else size
