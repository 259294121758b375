"""The event in ShakeMap's event.xml, rupture.json and grid.xml."""

from collections.abc import Mapping
from typing import Any

from gridrisk.core.note import Note
from gridrisk.io.events.event_record import EventRecord, given_ids, unused_keys

_USUAL = {
    *("id", "mag", "lat", "lon", "depth", "time", "locstring", "magtype", "mag_type", "magType"),
    *("year", "month", "day", "hour", "minute", "second", "timezone", "otime", "created"),
    *("netid", "network", "productcode", "reference", "reviewed", "eventsourcecode"),
}


def from_origin(values: Mapping[str, Any]) -> EventRecord:
    """Read an event from the attributes of event.xml, or from the metadata of rupture.json."""
    return EventRecord(
        ids=given_ids(values.get("id")),
        magnitude=values.get("mag"),
        lat=values.get("lat"),
        lon=values.get("lon"),
        depth=values.get("depth"),
        time=values.get("time") or _time_from_parts(values),
        name=values.get("locstring"),
        magnitude_type=values.get("magtype") or values.get("mag_type") or values.get("magType"),
    )


def from_file(values: Mapping[str, Any]) -> EventRecord:
    """Read an event as `from_origin` does, and name the attributes that were not used."""
    record = from_origin(values)
    others = [
        key for key, value in values.items() if key not in _USUAL and value not in ("", "ALL")
    ]
    record.remarks += unused_keys(others)
    return record


def from_rupture(document: Mapping[str, Any]) -> EventRecord:
    """Read the hypocentre from rupture.json, for a run that does not use its fault."""
    record, features = from_file(document["metadata"]), document.get("features")
    for feature in features if isinstance(features, list) else ():
        geometry = feature.get("geometry") if isinstance(feature, dict) else None
        if isinstance(geometry, dict) and geometry.get("type") != "Point":
            record.doubts.append(Note("events.fault_unused"))
    return record


def from_grid(values: Mapping[str, str]) -> EventRecord:
    """Read an event from the attributes of grid.xml's `event`."""
    return EventRecord(
        ids=given_ids(values.get("event_id")),
        magnitude=values.get("magnitude"),
        lat=values.get("lat"),
        lon=values.get("lon"),
        depth=values.get("depth"),
        time=values.get("event_timestamp"),
        name=values.get("event_description"),
    )


def _time_from_parts(values: Mapping[str, Any]) -> str | None:
    """Assemble the time of a version 3 ShakeMap, which gives each part as an attribute."""
    if "year" not in values:
        return None
    year, month, day, hour, minute = (
        str(values.get(part, "?")).strip().zfill(2)
        for part in ("year", "month", "day", "hour", "minute")
    )
    second, point, fraction = str(values.get("second", "0")).strip().partition(".")
    zone = values.get("timezone", "")
    return f"{year}-{month}-{day}T{hour}:{minute}:{second.zfill(2)}{point}{fraction} {zone}"
