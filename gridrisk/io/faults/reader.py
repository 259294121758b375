"""A fault by name or from a file of any fault format, and a user's table of bedrock spectra."""

import os
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from gridrisk import data
from gridrisk.core import limits
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.notes import Notes
from gridrisk.hazard.source import fault as geometry
from gridrisk.hazard.source.fault import Fault, Setting
from gridrisk.hazard.spectra.strong_motion import BEDROCK_VS_M_S, PERIODS_S, SpectrumTable
from gridrisk.io.faults import fault_toml, fsp, rupture_json
from gridrisk.io.files import archives, text
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.layers.sources import open_table

FAULT_BYTES = 64 * limits.MIB
PLANES = 2000
MAGNITUDES = (4.0, 9.7)
SIDE_KM = (0.01, 2000.0)
TOTAL_LENGTH_KM = 20_000.0
DEPTH_KM = (-5.0, 800.0)
# How far a hypocentre may lie off the fault before a warning, and before a refusal.
OFF_FAULT_KM = (10.0, 100.0)

_SUFFIXES = (".toml", ".json", ".geojson", ".fsp")
_PERIOD = ("period_s", "period", "t_s", "t", "周期")
_POINT_MAGNITUDE = 6.5
_AREA_FACTOR = 10


def built_in() -> dict[str, Path]:
    """The shipped fault files by name. A user may copy and edit them."""
    return {path.stem: path for path in sorted((data.FOLDER / "faults").glob("*.toml"))}


def shipped(name: str) -> Path | None:
    """The shipped fault of that name, in any case or width."""
    files = {text.fold(stem): path for stem, path in built_in().items()}
    return files.get(text.fold(name))


def read_fault(
    source: PathLike, reading: Reading, role: str = "fault", setting: Setting | None = None
) -> Fault:
    """A name in `built_in`, or our TOML, a ShakeMap rupture.json or an SRCMOD .fsp.

    A file is recorded among the run's inputs under `role`. `setting` sizes a fault whose file
    gives neither a size nor a setting.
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
    _check(fault, labels, path, reading.notes)
    return fault


def _check(fault: Fault, labels: list[str], path: Path, notes: Notes) -> None:
    magnitude = fault.event.magnitude
    if not MAGNITUDES[0] <= magnitude <= MAGNITUDES[1]:
        raise GridriskError(
            f"{path}: the magnitude {magnitude:g} is out of range "
            f"({MAGNITUDES[0]:g} to {MAGNITUDES[1]:g})."
        )
    if not labels:
        if magnitude >= _POINT_MAGNITUDE:
            notes.warn(
                f"{path.name} gives no plane, so magnitude {magnitude:g} is taken as a point. That "
                "understates the shaking along the real fault. In a fault TOML file, a [[plane]] "
                "with only strike_deg and dip_deg is sized from the magnitude."
            )
        return
    if len(labels) > PLANES:
        raise GridriskError(f"{path} has {len(labels):,} planes; the limit is {PLANES:,}.")
    seen: dict[frozenset[tuple[float, ...]], str] = {}
    for plane, label in zip(fault.planes, labels, strict=True):
        if flaw := _flaw(plane):
            raise GridriskError(f"{path}, {label}: {flaw}")
        key = frozenset(map(tuple, plane.round(4)))
        if seen.setdefault(key, label) != label:
            raise GridriskError(f"{path}, {label} repeats {seen[key]}. Delete one of them.")
    corners = geometry.positions_km(fault.planes)
    _check_together(corners, labels, path)
    _check_hypocentre(fault, path, notes)
    area = geometry.areas_km2(corners).sum()
    usual = [np.prod(geometry.scaled_size_km(magnitude, setting)) for setting in geometry.SCALING]
    if not min(usual) / _AREA_FACTOR <= area <= max(usual) * _AREA_FACTOR:
        notes.warn(
            f"{path.name}: the fault covers {area:,.0f} km², where magnitude {magnitude:g} usually "
            f"breaks {min(usual):,.0f} to {max(usual):,.0f} km². Check the magnitude and the size."
        )


def _flaw(plane: np.ndarray) -> str | None:
    """Why four corners cannot be a fault plane."""
    lon, lat, depth = plane.T
    if not np.isfinite(plane).all():
        return "a coordinate is not a number."
    if (np.abs(lat) > 90).any() or (np.abs(lon) > 360).any():
        return "a corner is not on the Earth. Give longitude, then latitude, in degrees."
    if depth.min() < DEPTH_KM[0] or depth.max() > DEPTH_KM[1] or depth.max() <= 0:
        return (
            f"its depths run from {depth.min():g} to {depth.max():g} km. Give depths in km, "
            f"positive downward, to {DEPTH_KM[1]:g}."
        )
    if depth[0] > depth[3] or depth[1] > depth[2]:
        return "its top edge is below its bottom edge. List the top edge first."
    corners = geometry.positions_km(plane)
    if np.dot(corners[1] - corners[0], corners[2] - corners[3]) < 0:
        return "its edges cross. List the top edge, then the bottom edge in the opposite direction."
    length, width = geometry.sides_km(corners)
    if min(length, width) < SIDE_KM[0] or max(length, width) > SIDE_KM[1]:
        return (
            f"it measures {length:,.4g} × {width:,.4g} km. Each side must be from {SIDE_KM[0]:g} "
            f"to {SIDE_KM[1]:,g} km."
        )
    if geometry.areas_km2(corners) < 0.01 * length * width:
        return "its corners lie on one line. List the top edge, then the bottom edge."
    return None


def _check_together(corners: np.ndarray, labels: list[str], path: Path) -> None:
    """A mistyped degree sends one plane far from the rest."""
    if (total := np.maximum(*geometry.sides_km(corners)).sum()) > TOTAL_LENGTH_KM:
        raise GridriskError(
            f"{path}: the planes' lengths add up to {total:,.0f} km, past the limit of "
            f"{TOTAL_LENGTH_KM:,g} km. Sizes are in km."
        )
    middles = corners.mean(axis=1)
    radii = np.linalg.norm(corners - middles[:, None], axis=-1).max(axis=1)
    near = cdist(middles, middles) - radii - radii[:, None] <= OFF_FAULT_KM[1]
    groups = connected_components(near)[1]
    if (astray := np.flatnonzero(groups != np.bincount(groups).argmax())).size:
        raise GridriskError(
            f"{path}, {labels[astray[0]]}: it is more than {OFF_FAULT_KM[1]:g} km from the rest of "
            "the fault. Check its coordinates."
        )


def _check_hypocentre(fault: Fault, path: Path, notes: Notes) -> None:
    hypocentre = geometry.positions_km(fault.hypocentre)[None]
    off_km = np.linalg.norm(geometry.nearest_km(fault.planes, hypocentre) - hypocentre)
    found = f"the hypocentre is {off_km:,.0f} km from the nearest plane."
    advice = "Check both, and that each plane dips to the right of its strike."
    if off_km > OFF_FAULT_KM[1]:
        raise GridriskError(f"{path}: {found} {advice}")
    if off_km > OFF_FAULT_KM[0]:
        notes.warn(f"{path.name}: {found} Rupture starts at the nearest point of it. {advice}")


def read_spectrum_table(source: PathLike, reading: Reading) -> SpectrumTable:
    """The coefficients of eq. 5: columns `period_s`, `a`, `b`, `c` and, optionally, `vs_m_s`."""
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
        reading.notes.assume(
            f"{table.path.name} has no vs_m_s and was taken as the incident wave in rock of "
            f"{vs_m_s:g} m/s."
        )
    order = np.argsort(period)
    return SpectrumTable(period[order], a[order], b[order], c[order], vs_m_s)
