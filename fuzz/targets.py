"""Each parser as a function of a file, which may raise GridriskError and nothing else."""

import gzip
import io
import warnings
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridrisk import data as shipped
from gridrisk.core import units
from gridrisk.core.errors import GridriskError
from gridrisk.grid.layout import CellSize
from gridrisk.hazard.site.soil import pack
from gridrisk.hazard.site.soil_names import SoilNames
from gridrisk.io.boreholes import boring_xml, soil_table
from gridrisk.io.config.models import load_any
from gridrisk.io.config.sections import read_section
from gridrisk.io.events.catalogue import read_catalogue
from gridrisk.io.events.event_rates import read_event_rates
from gridrisk.io.events.reader import read_event
from gridrisk.io.exposure.buildings import read_buildings
from gridrisk.io.faults.reader import read_fault
from gridrisk.io.files import archives, text
from gridrisk.io.files.reading import Reading
from gridrisk.io.shaking.intensity import read_intensity
from gridrisk.io.shaking.shakemap import read_shakemap
from gridrisk.io.study.study_file import read_study
from gridrisk.io.tables import decimals, numerals
from gridrisk.io.tables.table import read_table
from gridrisk.io.times.dates import parse_time

SEEDS = Path(__file__).parent / "seeds"
SOIL_NAMES = SoilNames()


@dataclass(frozen=True)
class Target:
    """`read` is given a file of this `name`. `seeds` are good inputs to start from."""

    read: Callable[[Path, Reading], object]
    name: str
    seeds: list[bytes]

    def accepts(self, data: bytes, folder: Path) -> bool:
        """Whether the input is read, and not refused. Any other outcome raises."""
        (path := folder / self.name).write_bytes(data)
        try:
            with Reading() as reading:
                self.read(path, reading)
        except GridriskError:
            return False
        return True


def _rows(path: Path, _: Reading) -> None:
    """Whatever the compiled parser accepts, NumPy must read to the same bits."""
    data = path.read_bytes()
    fields = max(len(data.lstrip().partition(b"\n")[0].split()), 1)
    found = decimals.read_rows(b"7" + data + b"7", 1, 1 + len(data), fields)
    if found is None:
        raise GridriskError("It is left to the general reader.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # there may be no rows
        lines = io.TextIOWrapper(io.BytesIO(data), encoding="latin-1")
        assert found.tobytes() == np.loadtxt(lines, np.float32, comments=None).tobytes()


def _shakemap(path: Path, reading: Reading) -> None:
    found = read_shakemap(path, reading.notes)
    assert found.mmi.shape == found.grid.shape
    assert 0 <= np.nanmin(found.mmi) <= np.nanmax(found.mmi) <= 12


def _map(path: Path, reading: Reading) -> None:
    found = read_intensity(path, None, reading)
    assert found.values.shape == found.grid.shape
    assert 0 <= np.nanmin(found.values) <= np.nanmax(found.values) <= 16


def _table(path: Path, reading: Reading) -> None:
    table = read_table(path, reading.notes, ("mesh", "lon", "lat"))
    for column in table.columns[:8]:
        for read in (table.numbers, table.latitudes, table.intensities, table.mesh_codes):
            with suppress(GridriskError):
                values = read(column)
                assert len(values) == len(table) and np.isfinite(values).all()
        with suppress(GridriskError):
            assert len(table.texts(column)) == len(table)


def _numerals(path: Path, reading: Reading) -> None:
    lines = text.decode(path.read_bytes(), path, reading.notes).split("\n")
    cells = [numerals.tidy(line) for line in lines]
    for mark in ".,":
        assert len(numerals.parse(cells, mark)) == len(cells)
    numerals.marks_shown(cells)
    for cell in cells:
        numerals.degrees(cell, "NS")
        for read in (numerals.roman, numerals.lost_digits, units.split, text.spelling):
            read(cell)


def _catalogue(path: Path, reading: Reading) -> None:
    with suppress(GridriskError):
        read_event_rates(path, reading)
    read_catalogue(path, reading)


def _boring(path: Path, _: Reading) -> None:
    pack([boring_xml.read_log(path.read_bytes(), path, "log", SOIL_NAMES)])


def _soil(path: Path, reading: Reading) -> None:
    table = read_table(path, reading.notes, soil_table.COLUMNS)
    pack(soil_table.read_logs(table, SOIL_NAMES, reading.notes))


def _archive(path: Path, _: Reading) -> None:
    for name in archives.member_names(path):
        archives.first_bytes(path, name, 100)
    archives.read_bytes(path, [".csv"], 1 << 20)


def _typed(path: Path) -> str:
    """The bytes as Python gets them from a command line, which cannot hold a zero."""
    return path.read_bytes().replace(b"\0", b"").decode(errors="surrogateescape").strip("\n")


def _mix(path: Path, reading: Reading) -> None:
    # Without a slash, the text cannot name a file in another folder.
    read_buildings(_typed(path).replace("/", "").replace("\\", ""), reading)


def _files(pattern: str, folder: Path = SEEDS) -> list[bytes]:
    return [path.read_bytes() for path in sorted(folder.glob(pattern))]


def _archives() -> list[bytes]:
    table = b"lon,lat\n1,2\n"
    found = [gzip.compress(table, mtime=0)]
    for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name in ("data/人口.csv", "data/人口.prj", "a.gdb/a00000001.gdbtable"):
                archive.writestr(zipfile.ZipInfo(name), table, method)
        found.append(packed.getvalue())
    return found


TARGETS = {
    "rows": Target(_rows, "rows", _files("rows/*")),
    "shakemap": Target(_shakemap, "grid.xml", _files("shakemap/*")),
    "xyz": Target(_map, "map.xyz", _files("lattice/*.xyz")),
    "lattice": Target(_map, "map.csv", _files("lattice/*.csv")),
    "table": Target(_table, "table.csv", _files("table/*")),
    "numerals": Target(_numerals, "cells", _files("numerals/*")),
    "time": Target(lambda path, _: parse_time(_typed(path)), "time", _files("time/*")),
    "event": Target(lambda path, run: read_event(path, run.notes), "event", _files("event/*")),
    "catalogue": Target(_catalogue, "catalogue.csv", _files("catalogue/*")),
    "fsp": Target(read_fault, "fault.fsp", _files("fsp/*")),
    "rupture": Target(read_fault, "rupture.json", _files("rupture/*")),
    "fault": Target(read_fault, "fault.toml", _files("faults/*.toml", shipped.FOLDER)),
    "boring": Target(_boring, "log.xml", _files("boring/*")),
    "soil": Target(_soil, "logs.csv", _files("soil/*")),
    "archive": Target(_archive, "download.zip", _archives()),
    "model": Target(load_any, "model.toml", _files("models/*/*.toml", shipped.FOLDER)),
    "study": Target(read_study, "study.toml", _files("examples/*/study.toml", shipped.FOLDER)),
    "section": Target(read_section, "section.toml", _files("section/*")),
    "cell": Target(lambda path, _: CellSize.parse(_typed(path)), "cell", _files("cell/*")),
    "mix": Target(_mix, "mix", _files("mix/*")),
}
