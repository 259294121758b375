"""Checks that a source and its planes could be a real rupture, wherever they came from."""

from pathlib import Path

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.hazard.source import fault as geometry
from gridrisk.hazard.source.fault import SIDE_KM
from gridrisk.hazard.source.source import Source, with_depth

PLANES = 2000
MAGNITUDES = (4.0, 9.7)
TOTAL_LENGTH_KM = 20_000.0
DEPTH_KM = (-5.0, 800.0)
# How far a hypocentre may lie off the fault before a warning, and before a refusal.
OFF_FAULT_KM = (10.0, 100.0)

_POINT_MAGNITUDE = 6.5
_AREA_FACTOR = 10


def checked_source(source: Source, notes: Notes) -> Source:
    """Check a source that was made in Python for its spectra, and return it with a depth."""
    name = source.name or "Source"
    if source.time:
        notes.assume("source.time_unused", name=name)
    if source.depth_km is None:
        source = with_depth(source)
        notes.assume("source.no_depth", name=name, depth_km=source.depth_km)
    labels = [f"plane {number + 1}" for number in range(len(source.planes))]
    check_rupture(source, labels, name, notes)
    return source


def check_rupture(source: Source, labels: list[str], where: Path | str, notes: Notes) -> None:
    """Refuse an impossible rupture, and warn of an unlikely one.

    `labels` name the planes in messages, and `where` is the file or the name of the source.
    """
    magnitude, name = source.magnitude, where.name if isinstance(where, Path) else where
    if not MAGNITUDES[0] <= magnitude <= MAGNITUDES[1]:
        raise GridriskError(
            f"{where}: the magnitude {magnitude:g} is out of range "
            f"({MAGNITUDES[0]:g} to {MAGNITUDES[1]:g})."
        )
    if not source.rupture:
        if magnitude >= _POINT_MAGNITUDE:
            cure = Note("source.add_plane" if isinstance(where, Path) else "source.add_rupture")
            notes.warn("source.point", name=name, magnitude=magnitude, cure=cure)
        return
    if len(labels) > PLANES:
        raise GridriskError(f"{where} has {len(labels):,} planes; the limit is {PLANES:,}.")
    seen: dict[frozenset[tuple[float, ...]], str] = {}
    for plane, label in zip(source.planes, labels, strict=True):
        if flaw := _flaw(plane):
            raise GridriskError(f"{where}, {label}: {flaw}")
        key = frozenset(map(tuple, plane.round(4)))
        if seen.setdefault(key, label) != label:
            raise GridriskError(f"{where}, {label} repeats {seen[key]}. Delete one of them.")
    _check_together(geometry.positions_km(source.planes), labels, where)
    hypocentre = geometry.positions_km(source.hypocentre)[None]
    off_km = np.linalg.norm(geometry.nearest_km(source.planes, hypocentre) - hypocentre)
    if off_km > OFF_FAULT_KM[1]:
        raise GridriskError(
            f"{where}: the hypocentre is {off_km:,.0f} km from the nearest plane. Check both, and "
            "that each plane dips to the right of its strike."
        )
    if off_km > OFF_FAULT_KM[0]:
        notes.warn("source.off_fault", name=name, km=off_km)
    area = source.rupture.area_km2
    usual = [np.prod(geometry.scaled_size_km(magnitude, setting)) for setting in geometry.SCALING]
    low, high = min(usual), max(usual)
    if not low / _AREA_FACTOR <= area <= high * _AREA_FACTOR:
        notes.warn("source.area", name=name, area=area, magnitude=magnitude, low=low, high=high)


def _flaw(plane: np.ndarray) -> str | None:
    """Say why four corners cannot be a fault plane, or return None if they can."""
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


def _check_together(corners: np.ndarray, labels: list[str], where: Path | str) -> None:
    """Refuse a plane that lies far from the rest, as a mistyped degree would put it."""
    from scipy.sparse.csgraph import connected_components  # slow to import
    from scipy.spatial.distance import cdist

    if (total := np.maximum(*geometry.sides_km(corners)).sum()) > TOTAL_LENGTH_KM:
        raise GridriskError(
            f"{where}: the planes' lengths add up to {total:,.0f} km, past the limit of "
            f"{TOTAL_LENGTH_KM:,g} km. Sizes are in km."
        )
    middles = corners.mean(axis=1)
    radii = np.linalg.norm(corners - middles[:, None], axis=-1).max(axis=1)
    near = cdist(middles, middles) - radii - radii[:, None] <= OFF_FAULT_KM[1]
    groups = connected_components(near)[1]
    if (astray := np.flatnonzero(groups != np.bincount(groups).argmax())).size:
        raise GridriskError(
            f"{where}, {labels[astray[0]]}: it is more than {OFF_FAULT_KM[1]:g} km from the rest "
            "of the fault. Check its coordinates."
        )
