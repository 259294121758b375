"""Files that are given as events but are not read, and what to download instead."""

import re
from pathlib import Path

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError

FORMATS = (
    "Give QuakeML, FDSN text, GeoJSON from ComCat, EMSC or GeoNet, JMA's XML or JSON, ShakeMap's "
    "event.xml, or a table with magnitude, lat and lon."
)
_START = 4000
_FDSN = "which is not read. Download the event as QuakeML or FDSN text (format=xml or format=text)."
_TYPE = "which is not read. Type its <magnitude>, <lat>, <lon>, <depth> and <time>"
# In these messages, <name> stands for an option in the caller's spelling.
_KINDS = {
    r"<shakemap_grid": "a ShakeMap grid. Give it with <shakemap>.",
    r"<(\w+:)?seiscomp": f"SeisComP XML, {_FDSN}",
    r"<(\w+:)?FDSNStationXML|\A#\s*Network\s*\|": (
        "a list of stations, not of earthquakes. Ask the agency's FDSN event service instead."
    ),
    r"(?s)<feed[\s>].*jma\.go\.jp": (
        "JMA's Atom feed, which only lists reports. Download the report that an entry links to, "
        "such as 震源・震度に関する情報 (VXSE53)."
    ),
    r"<(feed|rss|rdf:RDF)[\s>]": f"an Atom or RSS feed, {_FDSN}",
    r"<(\w+:)?kml[\s>]": f"KML, {_FDSN}",
    r"emergency:cap:": f"a CAP alert, {_FDSN}",
    r"<(\w+:)?nrml[\s>]": f"OpenQuake's NRML, {_TYPE}.",
    r"(?m)^event name:": f"a CMTSOLUTION file, {_TYPE}, or download QuakeML.",
    r"(?m)^CENTROID:": f"a Global CMT file in NDK format, {_TYPE}, or download QuakeML.",
    r"(?mi)^DATA_TYPE +(BULLETIN|EVENT)": f"an ISF or IMS bulletin, {_FDSN}",
    r"(?m)^%.*(FINITE-SOURCE RUPTURE MODEL|Invs *:)": (
        "a finite-fault model (FSP), which `assess` reads as a fault. For an estimate, download "
        "the event as GeoJSON or QuakeML."
    ),
    r"\A \d{4} [ \d]{4} [ \d]{4} [ \d.]{4}.{59}1\n": f"a Nordic (SEISAN) file, {_FDSN}",
    r"\A[JUI]\d{12}[ \d]{4}.{60}": (
        "JMA's hypocentre catalogue in fixed columns, which is not read. Download the CSV of its "
        "intensity database (震度データベース) or a report in XML."
    ),
    r"\A\s*(-?[\d.]+\s+){2}[12]\d{3}(\.\d*)?([ \t]+(-?[\d.]+|NaN)){6}": (
        f"a ZMAP catalogue, {_FDSN}"
    ),
    r"\AError \d{3}\b": "a server's error message, not an event. Check the address and its query.",
    r'"station_type"|<stationlist': (
        "a ShakeMap station list. Download the same ShakeMap's grid.xml for <shakemap>, or its "
        "event.xml for <event>."
    ),
}


def refuse_unread(text: str, path: Path) -> None:
    """Raise if `text` begins as a format that is known and not read."""
    for mark, kind in _KINDS.items():
        if re.search(mark, text[:_START]):
            kind = re.sub(r"<(\w+)>", lambda found: option(found[1]), kind)
            raise GridriskError(f"{path} is {kind}")
