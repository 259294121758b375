"""Events in QuakeML, as FDSN event services give them."""

import re
from xml.etree.ElementTree import Element

from gridrisk.core.note import Note
from gridrisk.io.events.event_record import EventRecord, given_ids
from gridrisk.io.times.dates import Dates


def records(root: Element) -> list[EventRecord]:
    """Read each event, with its preferred origin and magnitude."""
    return [_record(event) for event in root.iterfind("eventParameters/event")]


def _text(element: Element | None, path: str) -> str | None:
    return None if element is None else element.findtext(path, "").strip() or None


def _record(event: Element) -> EventRecord:
    origin, origin_fault = _preferred(event, "origin")
    magnitude, magnitude_fault = _preferred(event, "magnitude")
    public_id = event.get("publicID", "").strip()
    in_query = re.search(r"ev(?:ent)?_?id=([^&]+)", public_id, re.IGNORECASE)
    has_mechanism = event.find("focalMechanism") is not None
    return EventRecord(
        ids=given_ids(
            # ANSS adds the parts of the ID that ComCat shows.
            event.get("eventid") and event.get("eventsource", "") + event.get("eventid", ""),
            in_query[1] if in_query else public_id.rpartition("/")[2],
            public_id,
        ),
        magnitude=_text(magnitude, "mag/value"),
        lat=_text(origin, "latitude/value"),
        lon=_text(origin, "longitude/value"),
        depth=_text(origin, "depth/value"),
        depth_unit="m",
        time=_text(origin, "time/value"),
        name=_text(event, "description/text"),
        magnitude_type=_text(magnitude, "type"),
        kind=_text(event, "type"),
        # An event with no magnitude yet can still be used if the user gives one.
        fault=origin_fault or (magnitude_fault if event.findall("magnitude") else None),
        dates=Dates(zone="UTC"),
        remarks=[Note("events.mechanism_unused")] if has_mechanism else [],
    )


def _preferred(event: Element, tag: str) -> tuple[Element | None, str | None]:
    """Find the preferred origin or magnitude, or else say why there is none."""
    pointer = f"preferred{tag.title()}ID"
    preferred = _text(event, pointer)
    found = event.findall(tag)
    if not found:
        return None, f"it has no {tag}. Get a newer copy of the file."
    if preferred is not None:
        for element in found:
            if element.get("publicID", "").strip() == preferred:
                return element, None
        return None, f"its preferred {tag}, {preferred}, is not in the file. Correct {pointer}."
    if len(found) > 1:
        return None, f"it has {len(found)} {tag}s and none is marked as preferred. Add {pointer}."
    return found[0], None
