"""Reading the rupture in a finite-source file (.fsp) of SRCMOD or the USGS.

Planes are placed by their subfaults' LAT, LON and Z. The X and Y columns are swapped in some files,
and the header's Htop is not always the top.
"""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import quoted
from gridrisk.core.notes import Notes
from gridrisk.grid.lattice import east_north_km
from gridrisk.hazard.source.fault import RUPTURE_KM_S, Fault, rectangle
from gridrisk.hazard.source.source import Source
from gridrisk.io.files.text import shown

# Assumed. Inversions pad the fault; the rows at an edge that hold less of the slip are dropped.
EDGE_SLIP_SHARE = 0.02

_VALUE = re.compile(r"(\w+)\s*=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![.,]?\d)")
_SEGMENT = re.compile(r"%\s*SEGMENT\s*#", re.IGNORECASE)


@dataclass
class _Block:
    """The header or a segment: its values by key, and its rows of line, LAT, LON, Z and SLIP."""

    label: str
    values: dict[str, float] = field(default_factory=dict)
    rows: list[tuple[float, ...]] = field(default_factory=list)

    def value(self, path: Path, key: str, low: float, high: float) -> float:
        if key.upper() not in self.values:
            raise GridriskError(f"{path}, {self.label}: no number is given for {key}.")
        if not low <= (found := self.values[key.upper()]) <= high:
            raise GridriskError(
                f"{path}, {self.label}: {key} = {found:g} is out of range ({low:g} to {high:g})."
            )
        return found


def parse(text: str, path: Path, notes: Notes) -> tuple[Source, list[str]]:
    """Return the source in a file, and a label for each of its planes to use in messages."""
    header, *segments = _blocks(text, path)
    point = Source(
        header.value(path, "Mw", 0, 10),
        header.value(path, "LAT", -90, 90),
        header.value(path, "LON", -180, 360),
        header.value(path, "DEP", -10, 800),
    )
    segments = segments or [header]
    if len(segments) < header.values.get("NSG", 1):
        raise GridriskError(
            f"{path} has {len(segments)} of its {header.values['NSG']:g} segments. If it is cut "
            "short, download it again."
        )
    centred = bool(re.search(r"given for (the )?cent(er|re)", text, re.IGNORECASE))
    found = {block.label: _plane(block, centred, path, notes) for block in segments}
    planes = {label: plane for label, plane in found.items() if plane is not None}
    if not planes:
        raise GridriskError(f"{path}: no subfault has any slip.")
    speed = header.values.get("AVVR", 0)
    if not 0.5 <= speed <= 7:  # unknown is written as −99 or 999
        speed = RUPTURE_KM_S
        notes.assume("source.speed", name=path.name, km_s=speed)
    if "RAKE" in header.values:
        notes.assume("source.mechanism_unused", name=path.name, keys="RAKE")
    title = re.search(r"%\s*Event\s*:(.*)", text)
    name, _, reference = (title[1] if title else "").partition("[")
    name = " ".join(name.split()) or path.stem
    rupture = Fault(np.array([*planes.values()]), speed)
    return replace(point, name=name, reference=reference.strip("] \t"), rupture=rupture), [*planes]


def _blocks(text: str, path: Path) -> list[_Block]:
    blocks = [_Block("header")]
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if _SEGMENT.match(line):
            blocks.append(_Block(f"segment {len(blocks)} (line {number})"))
        if line.startswith("%"):
            for key, value in _VALUE.findall(line[:500]):
                blocks[-1].values.setdefault(key.upper(), float(value))
        elif line:
            blocks[-1].rows.append((number, *_row(line, f"{path}, line {number}")))
    return blocks


def _row(line: str, where: str) -> tuple[float, ...]:
    try:
        lat, lon, _, _, depth, slip = map(float, line.split()[:6])
    except ValueError:
        raise GridriskError(
            f"{where}: {shown(line)} is not a subfault's LAT, LON, X, Y, Z and SLIP."
        ) from None
    if not (abs(lat) <= 90 and abs(lon) <= 360 and -5 <= depth <= 800 and math.isfinite(slip)):
        raise GridriskError(
            f"{where}: no subfault can have LAT {lat:g}, LON {lon:g}, Z {depth:g} km and SLIP "
            f"{slip:g}."
        )
    return lat, lon, depth, abs(slip)


def _plane(block: _Block, centred: bool, path: Path, notes: Notes) -> np.ndarray | None:
    """Return the corners of the part of a segment that slipped, or None if none did."""
    strike = block.value(path, "STRIKE" if "STRIKE" in block.values else "STRK", -360, 360)
    dip = block.value(path, "DIP", 0, 180)
    length, width = (block.value(path, key, 0.01, 2000) for key in ("LEN", "WID"))
    if len(block.rows) < (expected := max(1, block.values.get("NSBFS", 1))):
        raise GridriskError(
            f"{path}, {block.label}: there are {len(block.rows):,} of {expected:,.0f} subfaults. "
            "If the file is cut short, download it again."
        )
    lines, lat, lon, depth, slip = np.array(block.rows).T
    if not slip.any():
        return None
    # A strike holds in the middle of a long fault, since meridians converge.
    east, north = east_north_km(lon, lat, lon[0], lat[0])
    middle = np.hypot(east - east.mean(), north - north.mean()).argmin()
    anchor = (lon[middle], lat[middle], depth[middle])
    east, north = east_north_km(lon, lat, *anchor[:2])
    cos, sin = math.cos(math.radians(strike)), math.sin(math.radians(strike))
    along, across, below = east * sin + north * cos, east * cos - north * sin, depth - anchor[2]
    cos, sin = math.cos(math.radians(dip)), math.sin(math.radians(dip))
    down, off = across * cos + below * sin, across * sin - below * cos
    misfit = max(np.abs(off).max(), np.ptp(along) - length, np.ptp(down) - width)
    if misfit > 1 + 0.1 * max(length, width):
        farthest = lines[np.linalg.norm([along, down, off], axis=0).argmax()]
        raise GridriskError(
            f"{path}, {block.label}: the subfaults miss a plane of strike {strike:g}°, dip {dip:g}°"
            f" and {length:g} × {width:g} km by {misfit:,.0f} km. Check these, and the rows: "
            f"the farthest is on line {farthest:.0f}."
        )
    cell_km = (_cell_km(along, length), _cell_km(down, width))
    spans = (
        _slipped(along - cell_km[0] / 2, cell_km[0], slip),
        _slipped(down - cell_km[1] / 2 * centred, cell_km[1], slip),
    )
    kept = [end - start for start, end in spans]
    if kept[0] * kept[1] < 0.97 * length * width:
        sizes = {"kept": kept, "plane": (length, width)}
        notes.assume("source.trimmed", name=path.name, part=quoted(block.label), **sizes)
    return rectangle(anchor, strike, dip, *spans)


def _cell_km(places_km: np.ndarray, side_km: float) -> float:
    """Return the size of a subfault, which is the side less the span of the subfaults' places."""
    return max(side_km - float(np.ptp(places_km)), 0.0)


def _slipped(starts_km: np.ndarray, cell_km: float, slip: np.ndarray) -> tuple[float, float]:
    shares = [EDGE_SLIP_SHARE, 1 - EDGE_SLIP_SHARE]
    first, last = np.quantile(starts_km, shares, weights=slip, method="inverted_cdf")
    return float(first), float(last + cell_km)
