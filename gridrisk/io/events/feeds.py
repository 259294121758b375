"""Events in agencies' feeds: GeoJSON from ComCat, EMSC and GeoNet, and plain JSON or XML.

An event is any object that has a magnitude and a place, by the names in `event_columns`.
"""

from collections.abc import Iterator
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd

from gridrisk.core.caller import option
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.io.events import event_columns, event_table
from gridrisk.io.events.event_record import EventRecord, given_ids, unused_keys
from gridrisk.io.tables.table import Table
from gridrisk.io.times.dates import EPOCH, SECONDS_BELOW

_YEAR_S = 366 * 86_400
# The other keys of ComCat, EMSC and GeoNet are their bookkeeping, and are not worth naming.
_AGENCY_KEYS = {"net", "source_catalog", "publicID"}
_meaning = lru_cache(maxsize=1024)(event_columns.meaning)


def from_json(document: Any, path: Path, notes: Notes) -> list[EventRecord]:
    """Read the events of a detail file, a search result or a feed, however deep they lie in it."""
    found = list(_events(document))
    if not found:
        return []
    rows = [_row(values) for values in found]
    doubts = [_settle_epoch(row, values) for row, values in zip(rows, found, strict=True)]
    table = Table.from_frame(pd.DataFrame(rows, dtype=object), path)
    records = event_table.records(table, notes)
    for record, values, own in zip(records, found, doubts, strict=True):
        # Each network that located the event has its own ID for it.
        record.ids = given_ids(*record.ids, *str(values.get("ids") or "").split(","))
        record.doubts += own
        if "finite-fault" in _part(values, "products"):
            record.remarks.append(Note("events.finite_fault_unused"))
        if not (record.depth and record.time and values.keys() & _AGENCY_KEYS):
            _name_unread(record, values)
    return records


def from_xml(root: Element, path: Path, notes: Notes) -> list[EventRecord]:
    """Read events from XML that gives each value as an attribute or an element, as BMKG's does."""
    objects = [
        element.attrib | {child.tag: child.text for child in element if not len(child)}
        for element in root.iter()
        if len(element) + len(element.attrib) >= 3
    ]
    return from_json(objects, path, notes)


def _part(parent: Any, name: str) -> dict[str, Any]:
    part = parent.get(name) if isinstance(parent, dict) else None
    return part if isinstance(part, dict) else {}


def _events(document: Any) -> Iterator[dict[str, Any]]:
    waiting = [document]
    while waiting:
        item = waiting.pop()
        if isinstance(item, dict):
            is_feature = isinstance(item.get("properties"), dict)
            values = _feature(item) if is_feature else item
            keys = {_meaning(key) for key, value in values.items() if _is_scalar(value)}
            if keys >= {"magnitude", "lat", "lon"}:
                yield values
            elif not is_feature:
                waiting += reversed(item.values())
        elif isinstance(item, list):
            waiting += reversed(item)


def _feature(feature: dict[str, Any]) -> dict[str, Any]:
    """Return a feature's properties, with its id and its point among them."""
    values = feature["properties"]
    point = _part(feature, "geometry").get("coordinates")
    lon, lat, depth = [*(point if isinstance(point, list) else []), None, None, None][:3]
    stated = {_meaning(key) for key, value in values.items() if value is not None}
    # Feeds that have a depth among the properties give height as the third coordinate.
    added = {} if "depth_km" in stated else {"depth": depth}
    if isinstance(lon, int | float | str) or not stated >= {"lat", "lon"}:
        added |= {"lat": lat, "lon": lon}
    if feature.get("id") is not None:
        others = [value for key, value in values.items() if _meaning(key) == "id"]
        added |= {"id": feature["id"], "ids": ",".join(given_ids(values.get("ids"), *others))}
    replaced = {_meaning(key) for key in added} - {None}
    return {key: value for key, value in values.items() if _meaning(key) not in replaced} | added


def _is_scalar(value: Any) -> bool:
    return type(value) not in (dict, list)


def _row(values: dict[str, Any]) -> dict[str, Any]:
    return {
        key.lower(): value for key, value in values.items() if _meaning(key) and _is_scalar(value)
    }


def _name_unread(record: EventRecord, values: dict[str, Any]) -> None:
    """Name the keys not read, and warn of any that may hold a depth or a time that is lacking."""
    unread = [key for key, value in values.items() if value is not None and not _meaning(key)]
    record.remarks += unused_keys([key for key in unread if key != "ids"])
    for key, found in (("depth_km", record.depth), ("time", record.time)):
        if not found and (like := event_columns.lookalike(unread, key)):
            what = key.removesuffix("_km")
            record.doubts.append(
                Note("events.lookalike_key", key=like[:40], what=what, argument=option(what))
            )


def _settle_epoch(row: dict[str, Any], values: dict[str, Any]) -> list[Note]:
    """Put a time in ComCat's milliseconds into ISO 8601, and return any doubt about its unit.

    Other counts are left to `Dates`, which tells their unit by their size.
    """
    count, updated = row.get("time"), values.get("updated")
    if not isinstance(count, int | float) or not 1e8 <= abs(count) < 1e13:
        return []
    doubts = []
    if abs(count) < SECONDS_BELOW:
        # ComCat has earthquakes of 1970 too. Its time of revision shows the file's unit, unless
        # that falls just after the earthquake when the count is taken as seconds.
        if not isinstance(updated, int | float) or not 1e11 < updated < 1e13:
            return []
        if abs(updated / 1000 - count) < _YEAR_S:
            return []
        other = f"{EPOCH + timedelta(seconds=count):%Y-%m-%dT%H:%MZ}"
        doubts.append(Note("events.milliseconds", count=count, time=other))
    row["time"] = (EPOCH + timedelta(milliseconds=count)).isoformat()
    return doubts
