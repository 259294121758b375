"""An earthquake from a file in any of the event formats, told apart by content."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridrisk.core import limits
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.hazard.source.source import Source
from gridrisk.io.events import event_columns, event_table, feeds, jma, quakeml, shakemap_event
from gridrisk.io.events.event_record import EventRecord
from gridrisk.io.events.unread_events import FORMATS, refuse_unread
from gridrisk.io.files import archives, safe_xml
from gridrisk.io.files.frames import FramePath
from gridrisk.io.files.text import decode, shown, spelling
from gridrisk.io.tables import table as tables

_SUFFIXES = (".geojson", ".json", ".xml", ".quakeml", ".qml")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LISTED = 15


def read_event(
    path: Path,
    notes: Notes,
    event_id: str | None = None,
    typed: Mapping[str, Any] | None = None,
    encoding: str | None = None,
) -> Source:
    """Read a file's only event, or the one named `event_id`. The `typed` fields replace its own."""
    is_frame = isinstance(path, FramePath)
    records = (_table_records if is_frame else _file_records)(path, notes, encoding)
    if not records:
        raise GridriskError(f"{path} holds no earthquake. {FORMATS}")
    chosen = _choose(records, path, None if event_id is None else str(event_id))
    return chosen.to_event(path, notes, typed)


def _file_records(path: Path, notes: Notes, encoding: str | None) -> list[EventRecord]:
    # In a zip, a text file beside an event file is a read-me.
    is_marked_up = any(name.lower().endswith(_SUFFIXES) for name in archives.member_names(path))
    suffixes = _SUFFIXES if is_marked_up else tables.SUFFIXES
    data = archives.read_bytes(path, suffixes, limits.EVENT_BYTES)
    text = ""
    if not data.startswith(_WORKBOOKS):
        is_xml = data.lstrip().startswith(b"<")
        text = (
            safe_xml.decode_xml(data, path, notes)
            if is_xml and not encoding
            else decode(data, path, notes, encoding)
        )
        if not text.strip():
            raise GridriskError(
                f"{path} is empty, which is how an event service says that nothing matched. "
                "Check the query, and download it again."
            )
        refuse_unread(text, path)
    if text.lstrip().startswith("<"):
        return _xml_records(text, path, notes)
    if text.lstrip().startswith(("{", "[")):
        return _json_records(text, path, notes)
    return _table_records(path, notes, encoding)


def _xml_records(text: str, path: Path, notes: Notes) -> list[EventRecord]:
    root = safe_xml.parse_xml(text, path)
    if root.tag == "quakeml":
        return quakeml.records(root)
    if root.tag == "Report":
        return jma.from_xml(root)
    origins = [element.attrib for element in root.iter("earthquake")]
    if any("mag" in origin for origin in origins):
        return list(map(shakemap_event.from_file, origins))
    records = feeds.from_xml(root, path, notes)
    if not records and not origins:
        raise GridriskError(
            f"{path} is XML of a kind that is not read as an event ({shown(root.tag)}). {FORMATS}"
        )
    return records or list(map(shakemap_event.from_file, origins))


def _json_records(text: str, path: Path, notes: Notes) -> list[EventRecord]:
    try:
        document = json.loads(text)
    except RecursionError:
        raise GridriskError(f"{path} is nested too deeply to be an event. {FORMATS}") from None
    except ValueError as error:
        raise GridriskError(
            f"{path} is not valid JSON ({error}). If it is cut short, download it again."
        ) from error
    metadata = document.get("metadata") if isinstance(document, dict) else None
    if isinstance(metadata, dict) and "mag" in metadata:
        return [shakemap_event.from_rupture(document)]
    records = jma.from_json(document) or feeds.from_json(document, path, notes)
    if not records and document and not (isinstance(document, dict) and "features" in document):
        raise GridriskError(f"{path} is JSON of a kind that is not read as an event. {FORMATS}")
    return records


def _table_records(path: Path, notes: Notes, encoding: str | None) -> list[EventRecord]:
    try:
        table = tables.read_table(path, notes, event_columns.EXPECTED, encoding)
        for key in ("magnitude", "lat", "lon"):
            event_columns.require(table, key)
    except GridriskError as error:
        if isinstance(path, FramePath):
            raise
        raise GridriskError(f"{error} {FORMATS}") from error
    return event_table.records(table, notes)


def _choose(records: list[EventRecord], path: Path, event_id: str | None) -> EventRecord:
    if len(records) > 1:
        for number, record in enumerate(records, start=1):
            record.ids = record.ids or [str(number)]
    if event_id is None:
        if len(records) == 1:
            return records[0]
        raise GridriskError(
            f"{path} holds {len(records):,} events. Choose one with {option('event_id')}:"
            f"{_listing(records)}"
        )
    wanted = spelling(event_id)
    found = [record for record in records if wanted in map(spelling, record.ids)]
    if not found:
        raise GridriskError(f"{path} has no event '{event_id}'. It holds:{_listing(records)}")
    if len(found) > 1:
        raise GridriskError(
            f"{path} holds {len(found)} events named '{event_id}'. Keep one:{_listing(found)}"
        )
    return found[0]


def _listing(records: list[EventRecord]) -> str:
    lines = [record.summary() for record in records[:_LISTED]]
    if len(records) > _LISTED:
        lines.append(f"and {len(records) - _LISTED:,} more")
    return "".join(f"\n  {line}" for line in lines)
