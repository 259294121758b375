"""Reading intensity and acceleration from the grid.xml of ShakeMap versions 3 and 4."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from gridrisk.core import limits
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import WGS84, Grid
from gridrisk.hazard.source.source import Source
from gridrisk.io.events import shakemap_event
from gridrisk.io.files import archives, safe_xml
from gridrisk.io.files.text import decode, shown, unicode_encoding
from gridrisk.io.tables import decimals

_HEADER_BYTES = 64 * 1024
_ROOT = re.compile(r"<([\w.-]+:)?shakemap_grid[\s>]")
_DATA_START = re.compile(rb"<([\w.-]+:|)grid_data\s*>")
_HIGHEST_PGA = 10_000
_AGAIN = "Download the ShakeMap's grid.xml again."
# How far a point may lie from its node, in cells. Coordinates are printed to 0.0001°, which is
# about a hundredth of the finest cell.
NODE_TOLERANCE = 0.25


@dataclass(frozen=True)
class ShakeMap:
    """Modified Mercalli intensity, site effects included, in cells centred on the map's nodes."""

    grid: Grid
    mmi: NDArray[np.float32]
    event: Source | None


def is_shakemap(path: Path) -> bool:
    """Tell whether a file, or one inside an archive, starts as a ShakeMap XML grid does."""
    return bool(_grid_names(path))


def read_shakemap(path: Path, notes: Notes) -> ShakeMap:
    """Read the MMI of a plain, gzipped or zipped grid, checking each row against the header."""
    root, grid, mmi = _read_field(path, "MMI", 12, notes)
    element = root.find("event")
    event = None if element is None else event_of(root.attrib | element.attrib, path, notes)
    return ShakeMap(grid, mmi, event)


def read_pga(path: Path, notes: Notes) -> tuple[Grid, NDArray[np.float32], str]:
    """Read the grid's peak ground acceleration as it is written, and its unit."""
    root, grid, pga = _read_field(path, "PGA", _HIGHEST_PGA, notes)
    stated = {_name(field): field.get("units", "") for field in root.findall("grid_field")}
    return grid, pga, stated["PGA"].strip() or "%g"


def _read_field(
    path: Path, name: str, highest: float, notes: Notes
) -> tuple[Element, Grid, NDArray[np.float32]]:
    wanted = _wanted_names(path)
    data = archives.read_bytes(path, wanted, limits.SHAKEMAP_BYTES)
    if unicode_encoding(data) not in (None, "utf-8"):
        data = decode(data, path, notes).encode()
    root, rows = _split(data, path, notes)
    field_count, places = _fields(root, path, name)
    grid = _grid(root, path)
    lon, lat, values = rows.numbers(field_count)[:, places].T
    if len(values) != grid.size:
        raise GridriskError(
            f"{path} has {len(values):,} rows of data, but its header gives {grid.width} × "
            f"{grid.height} = {grid.size:,}. {_AGAIN}"
        )
    if (wrong := np.flatnonzero((values < 0) | (values > highest))).size:
        raise GridriskError(
            f"{rows.where(wrong[0])}: {'an' if name == 'MMI' else 'a'} {name} of "
            f"{values[wrong[0]]:g} is outside 0–{highest:g}. {_AGAIN}"
        )
    if np.isnan(values).all():
        raise GridriskError(f"{path} has no value in its {name} field. {_AGAIN}")
    layer = np.empty(grid.shape, dtype=np.float32)
    layer.ravel()[_cells(grid, lon, lat, rows)] = values
    if root.get("shakemap_event_type", "").upper() in ("SCENARIO", "TEST"):
        notes.warn("shaking_map.scenario", file=str(path))
    if "rock_grid" in wanted[0].lower():
        notes.warn("shaking_map.rock", file=str(path))
    return root, grid, layer


def _grid_names(path: Path) -> list[str]:
    names = archives.member_names(path)
    if len(names) > 1:
        names = [name for name in names if name.lower().endswith(".xml")]
    starts = {name: archives.first_bytes(path, name, _HEADER_BYTES) for name in names}
    return [
        name
        for name, start in starts.items()
        if _ROOT.search(start.decode(unicode_encoding(start) or "utf-8", "replace"))
    ]


def _wanted_names(path: Path) -> list[str]:
    # uncertainty.xml and rock_grid.xml, which has no site effects, are in the same format.
    names = _grid_names(path)
    standard = [name for name in names if PurePosixPath(name).name.lower() == "grid.xml"]
    return standard or [name for name in names if "uncertainty" not in name] or names or [".xml"]


@dataclass(frozen=True)
class _Rows:
    """The text of `grid_data`. It is `data[start:end]`, and begins on the line `first_line`."""

    path: Path
    data: bytes
    start: int
    end: int
    first_line: int

    def numbers(self, field_count: int) -> NDArray[np.float32]:
        table = decimals.read_rows(self.data, self.start, self.end, field_count)
        if table is not None:
            return table
        try:
            with warnings.catch_warnings():
                # No rows at all are reported by their count.
                warnings.simplefilter("ignore", UserWarning)
                table = np.loadtxt(self._text(), dtype=np.float32, comments=None, ndmin=2)
        except ValueError as error:
            raise self._fault(field_count) from error
        if table.size and table.shape[1] != field_count:
            raise self._fault(field_count)
        return table.reshape(-1, field_count)

    def where(self, index: int) -> str:
        line, _ = next(islice(self._lines(), index, None))
        return f"{self.path}, line {line}"

    def _text(self) -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(self.data[self.start : self.end]), encoding="latin-1")

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        numbered = enumerate(self._text(), start=self.first_line)
        return ((line, text.split()) for line, text in numbered if text.strip())

    def _fault(self, field_count: int) -> GridriskError:
        for line, words in self._lines():
            where = f"{self.path}, line {line}"
            if len(words) != field_count:
                return GridriskError(
                    f"{where} has {len(words)} values for {field_count} fields. {_AGAIN}"
                )
            for word in words:
                try:
                    float(word)
                except ValueError:
                    return GridriskError(f"{where}: {shown(word)} is not a number. {_AGAIN}")
        return GridriskError(f"{self.path} has rows that are not numbers. {_AGAIN}")


def _split(data: bytes, path: Path, notes: Notes) -> tuple[Element, _Rows]:
    """Part the markup from the rows of numbers, for which the XML parser is far too slow."""
    start = _DATA_START.search(data, 0, limits.MIB)
    if start is None:
        raise GridriskError(
            f"{path} is not a ShakeMap grid, or is cut short: it has no grid_data. "
            f"Give the ShakeMap's grid.xml, or give an event file with {option('event')}."
        )
    # A search for one byte is many times as fast as one for a word.
    end = data.find(b"</" + start[1] + b"grid_data", max(data.find(b"<", start.end()), start.end()))
    if end < 0:
        raise GridriskError(f"{path} is cut short: its grid_data never ends. {_AGAIN}")
    header = data[: start.end()]
    root = safe_xml.parse_xml(safe_xml.decode_xml(header + data[end:], path, notes), path)
    return root, _Rows(path, data, start.end(), end, len(header.splitlines()))


def _name(field: Element) -> str:
    return field.get("name", "").strip().upper()


def _fields(root: Element, path: Path, wanted: str) -> tuple[int, list[int]]:
    """Count the values in a row, and find LON, LAT and the wanted field among them."""
    fields, needed = root.findall("grid_field"), ("LON", "LAT", wanted)
    by_index = {field.get("index", "").strip(): _name(field) for field in fields}
    try:
        names = [by_index[str(place + 1)] for place in range(len(fields))]
    except KeyError as error:
        raise GridriskError(f"{path} has no grid_field with index {error}. {_AGAIN}") from None
    if wanted not in names and any(name.startswith("STD") for name in names[2:3]):
        raise GridriskError(
            f"{path} is a ShakeMap's uncertainty grid, which holds no intensity. Give its grid.xml."
        )
    for name in needed:
        if names.count(name) != 1:
            raise GridriskError(
                f"{path} needs one {name} field, but its fields are: {', '.join(names) or 'none'}. "
                "Give the ShakeMap's grid.xml."
            )
    return len(names), [names.index(name) for name in needed]


def _grid(root: Element, path: Path) -> Grid:
    element = root.find("grid_specification")
    stated = {} if element is None else element.attrib

    def number(name: str, low: float, high: float) -> float:
        try:
            value = float(stated.get(name, ""))
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            found = shown(stated[name]) if name in stated else "missing"
            raise GridriskError(
                f"{path}: {name} in grid_specification is {found}, where a number from "
                f"{low:,} to {high:,} is needed. {_AGAIN}"
            )
        return value

    west, east = number("lon_min", -360, 360), number("lon_max", -360, 540)
    south, north = number("lat_min", -90, 90), number("lat_max", -90, 90)
    width, height = (int(number(name, 2, limits.GRID_CELLS_IN_MEMORY)) for name in ("nlon", "nlat"))
    span = east - west if east >= west else east - west + 360
    if not 0 < span <= 360 or north <= south:
        raise GridriskError(
            f"{path}: grid_specification gives no area ({west:g} to {east:g}° E, "
            f"{south:g} to {north:g}° N). {_AGAIN}"
        )
    if not -180 <= west < 180:
        west = (west + 180) % 360 - 180
    # The nominal spacing is rounded: 0.0167° for 1′ would drift by a cell in 500.
    dlon, dlat = span / (width - 1), (north - south) / (height - 1)
    return Grid(WGS84, Affine(dlon, 0, west - dlon / 2, 0, -dlat, north + dlat / 2), height, width)


def _cells(
    grid: Grid, lon: NDArray[np.float32], lat: NDArray[np.float32], rows: _Rows
) -> NDArray[np.intp]:
    """Find each row's flat cell index from its coordinates, so that the rows' order is free."""
    transform = grid.transform
    with np.errstate(invalid="ignore"):
        x = (lon.astype(np.float64) - transform.c) % 360 / transform.a - 0.5
        y = (lat.astype(np.float64) - transform.f) / transform.e - 0.5
        column, row = np.rint(x).clip(0, grid.width - 1), np.rint(y).clip(0, grid.height - 1)
        on_node = (abs(x - column) <= NODE_TOLERANCE) & (abs(y - row) <= NODE_TOLERANCE)
    if on_node.all():
        cells = (row * grid.width + column).astype(np.intp)
        repeats = np.flatnonzero(np.bincount(cells)[cells] > 1)
        if not repeats.size:
            return cells
        index, fault = repeats[-1], "comes twice"
    else:
        index, fault = on_node.argmin(), "is not a node of the grid in grid_specification"
    raise GridriskError(
        f"{rows.where(index)}: the point at LON {lon[index]:.4f}, LAT {lat[index]:.4f} {fault}. "
        f"{_AGAIN}"
    )


def event_of(attributes: dict[str, str], path: Path, notes: Notes) -> Source | None:
    """Read the earthquake in a grid's header. A fault is only a warning, as the map is usable."""
    record = shakemap_event.from_grid(attributes)
    event = None
    try:
        event = replace(record, time=None).to_event(path, notes)
        event = record.to_event(path, notes)
    except GridriskError as error:
        code = "shaking_map.without_time" if event else "shaking_map.without_event"
        notes.warn(code, error=str(error))
    return event
