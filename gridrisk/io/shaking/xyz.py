"""Reading intensity from rows of numbers: ShakeMap 3's grid.xyz, or longitude, latitude, value."""

import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridrisk.core import limits
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import WGS84
from gridrisk.hazard.intensity.scales import scale_named
from gridrisk.hazard.source.source import Source
from gridrisk.io.files import archives
from gridrisk.io.files.text import decode
from gridrisk.io.shaking import shakemap
from gridrisk.io.shaking.intensity_features import COLUMNS
from gridrisk.io.shaking.shakemap_products import DOWNLOAD
from gridrisk.io.vectors.features import LAT, LON, Places

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# The id, magnitude, latitude, longitude, date, time and zone, and then the grid's extent.
_SHAKEMAP_HEADER = re.compile(
    rf"(\S+) (\S+) (\S+) (\S+) ({'|'.join(_MONTHS)}) (\d\d?) (\d{{4}}) (\S+) (\S+) "
    r"(?:\S+ ){4}(?:\(Process time:[^)]*\))?(.*)",
    re.IGNORECASE,
)
# The rows name no fields. They are in the order of version 3's grid.xml.
_SHAKEMAP_FIELDS = ("lon", "lat", "pga", "pgv", "mmi")


@dataclass(frozen=True)
class Nodes:
    """The points of an .xyz file. `column` is the name of their values, if the file gives one."""

    places: Places
    values: np.ndarray
    column: str
    event: Source | None


def read_xyz(path: Path, notes: Notes, encoding: str | None) -> Nodes:
    """Read a file whose numbers are separated by spaces or commas."""
    data = archives.read_bytes(path, [".xyz"], limits.SHAKEMAP_BYTES)
    text = decode(data, path, notes, encoding)
    first, _, rest = text.lstrip().partition("\n")
    words, event = first.lower().replace(",", " ").lstrip("#").split(), None
    if header := _SHAKEMAP_HEADER.fullmatch(" ".join(first.split()) + " "):
        names, text, event = list(_SHAKEMAP_FIELDS), rest, _event(header, path, notes)
        notes.assume("shaking_map.fifth_value", file=path.name)
    elif any(word in LON for word in words):
        names, text = words, rest
    else:
        names = ["lon", "lat", ""]
        notes.assume("shaking_map.plain_rows", file=path.name)
    rows = _numbers(text, path)
    found = [name for name in names if scale_named(name) or name in COLUMNS]
    others = [name for name in names if name not in (*LON, *LAT)]
    wanted = (LON, LAT, found[:1] or (others if len(others) == 1 else []))
    places = [next((k for k, name in enumerate(names) if name in kind), None) for kind in wanted]
    if None in places or rows.shape[1] < len(names) or (rows.shape[1] > len(names) and not header):
        raise GridriskError(
            f"{path} has {rows.shape[1]} values a row, and does not show which are longitude, "
            "latitude and intensity. Name them all in a first line, as in: lon lat pga mmi."
        )
    if not header and len(others) > 1:
        notes.track_columns(path, offered=others, read=found[:1])
    lon, lat, values = (rows[:, place] for place in places)
    if (wrong := ~((np.abs(lon) <= 540) & (np.abs(lat) <= 90))).any():
        raise GridriskError(
            f"{path} has a point at longitude {lon[wrong][0]:g}, latitude {lat[wrong][0]:g}, "
            "which is out of range. The rows must give degrees, with longitude first."
        )
    return Nodes(Places(lon, lat, WGS84), values, wanted[2][0], event)


def _numbers(text: str, path: Path) -> np.ndarray:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # no rows are reported below
            rows = np.loadtxt(io.StringIO(text.replace(",", " ")), ndmin=2)
    except ValueError as error:
        cause = str(error).split(";")[0].rstrip(".")
        raise GridriskError(
            f"{path} is cut short, or its rows are not all numbers ({cause}). {DOWNLOAD}"
        ) from error
    if not rows.size:
        raise GridriskError(f"{path} has no rows of numbers. {DOWNLOAD}")
    return rows


def _event(header: re.Match[str], path: Path, notes: Notes) -> Source | None:
    name, magnitude, lat, lon, month, day, year, time, zone, description = header.groups()
    date = f"{year}-{_MONTHS.index(month.upper()) + 1:02}-{int(day):02}"
    facts = {"event_id": name, "magnitude": magnitude, "lat": lat, "lon": lon}
    facts |= {"event_timestamp": f"{date}T{time}{zone}", "event_description": description.strip()}
    return shakemap.event_of(facts, path, notes)
