"""Reading a fault by its name or from a file, and a user's table of bedrock spectra."""

import os
from pathlib import Path

import numpy as np

from gridrisk import data
from gridrisk.core import limits
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.names import fold
from gridrisk.hazard.source.fault import Setting
from gridrisk.hazard.source.rupture_checks import check_rupture
from gridrisk.hazard.source.source import Source
from gridrisk.hazard.spectra.strong_motion import BEDROCK_VS_M_S, PERIODS_S, SpectrumTable
from gridrisk.io.faults import fault_toml, fsp, rupture_json
from gridrisk.io.files import archives, text
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.tables.table import open_table

FAULT_BYTES = 64 * limits.MIB

_SUFFIXES = (".toml", ".json", ".geojson", ".fsp")
_PERIOD = ("period_s", "period", "t_s", "t", "周期")


def built_in() -> dict[str, Path]:
    """Return the files of the built-in faults by name. A user may copy and edit them."""
    return {path.stem: path for path in sorted((data.FOLDER / "faults").glob("*.toml"))}


def shipped(name: str) -> Path | None:
    """Return the file of the built-in fault of that name, in any case or width, or None."""
    files = {fold(stem): path for stem, path in built_in().items()}
    return files.get(fold(name))


def read_fault(
    source: PathLike, reading: Reading, role: str = "fault", setting: Setting | None = None
) -> Source:
    """Read a built-in fault, a fault TOML file, a ShakeMap rupture.json or an SRCMOD .fsp.

    A file is recorded among the run's inputs under `role`. `setting` sizes a fault whose file gives
    neither a size nor a setting.
    """
    name = os.fspath(source)
    if isinstance(source, str) and (ours := shipped(name)):
        path = ours
    elif Path(name).suffix or os.path.exists(name):  # noqa: PTH110
        path = reading.file(role, name)
    else:
        raise unknown_name("fault", Path(name).name, built_in())
    if not archives.container(path).is_file():
        raise GridriskError(f"The fault {path} is not a file.")
    content = archives.read_bytes(path, _SUFFIXES, FAULT_BYTES)
    content_text = text.decode(content, path, reading.notes, reading.encoding)
    opening = content_text.lstrip()[:1]
    if opening == "{":
        fault, labels = rupture_json.parse(content_text, path, reading.notes)
    elif opening == "%":
        fault, labels = fsp.parse(content_text, path, reading.notes)
    elif path.suffix.lower() in _SUFFIXES[1:] or opening == "<":
        raise GridriskError(
            f"{path} is not a fault file. Give gridrisk's TOML, ShakeMap's rupture.json or an "
            "SRCMOD .fsp."
        )
    else:
        fault, labels = fault_toml.parse(content_text, path, reading.notes, setting)
    check_rupture(fault, labels, path, reading.notes)
    return fault


def read_spectrum_table(source: PathLike, reading: Reading) -> SpectrumTable:
    """Read the coefficients of a `SpectrumTable`: `period_s`, `a`, `b`, `c` and maybe `vs_m_s`."""
    table = open_table(source, "spectrum", reading, ("period_s", "a", "b", "c"))
    table.expect_all_read()
    period = table.numbers(table.require(*_PERIOD), low=0.001, high=100, unit="s")
    table.require_unique(period, "period")
    if not len(period) or period.min() > PERIODS_S[0] or period.max() < PERIODS_S[-1]:
        raise GridriskError(
            f"{table.path}: the periods must reach from {PERIODS_S[0]:g} to {PERIODS_S[-1]:g} s."
        )
    # A negative b is the other sign convention, and would make shaking grow with distance.
    a, b = (table.numbers(table.require(name), low=0, high=4) for name in "ab")
    c = table.numbers(table.require("c"), low=-10, high=15)
    vs_m_s = BEDROCK_VS_M_S
    if column := table.find("vs_m_s", "vs", "S波速度"):
        speeds = table.numbers(column, low=100, high=5000, unit="m/s")
        if (other := np.flatnonzero(speeds != speeds[0])).size:
            raise GridriskError(f"{table.where(other[0], column)}: give one velocity throughout.")
        vs_m_s = float(speeds[0])
    else:
        reading.notes.assume("shaking.table_rock", file=table.path.name, vs_m_s=vs_m_s)
    order = np.argsort(period)
    return SpectrumTable(period[order], a[order], b[order], c[order], vs_m_s)
