"""Reading ShakeMap's rupture.json: a point, or rings of a top edge and a bottom edge."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.hazard.source.fault import RUPTURE_KM_S, SCALING, Fault
from gridrisk.hazard.source.source import Source, with_depth
from gridrisk.io.events import shakemap_event
from gridrisk.io.files.text import shown


def parse(text: str, path: Path, notes: Notes) -> tuple[Source, list[str]]:
    """Return the source in a file, and a label for each of its planes to use in messages."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise GridriskError(
            f"{path} is not valid JSON ({error}). If it is cut short, download it again."
        ) from error
    metadata = document.get("metadata")
    if not isinstance(metadata, dict) or "mag" not in metadata:
        raise GridriskError(
            f"{path} has no 'metadata' with mag, lat, lon and depth. Use the rupture.json among "
            "a ShakeMap's downloads, or add them."
        )
    event = shakemap_event.from_origin(metadata).to_event(path, notes)
    if event.depth_km is None:
        event = with_depth(event)
        notes.assume("source.no_depth", name=path.name, depth_km=event.depth_km)
    planes, labels = [], []
    for number, ring in enumerate(_rings(document, path), start=1):
        points = _points(ring, f"{path}, ring {number}")
        for first in range(len(points) // 2 - 1):
            corners = points[[first, first + 1, -first - 2, -first - 1]]
            # Digitised edges sometimes give a pair of points twice.
            if len(points) == 4 or (corners[[0, 3]] != corners[[1, 2]]).any():
                planes.append(corners)
                labels.append(f"ring {number}, points {first + 1} and {first + 2}")
    if planes:
        notes.assume("source.speed", name=path.name, km_s=RUPTURE_KM_S)
    reference = str(metadata.get("reference") or "")
    if mechanism := [key for key in ("rake", "mech") if key in metadata]:
        notes.assume("source.mechanism_unused", name=path.name, keys=mechanism)
    stated = fold(str(metadata.get("setting") or ""))
    setting = next((known for known in SCALING if known == stated), None)
    if stated and not setting:
        raise GridriskError(f"{path}: {unknown_name('setting', stated, SCALING)}")
    name, rupture = event.name or path.stem, Fault(np.array(planes)) if planes else None
    return replace(event, name=name, reference=reference, setting=setting, rupture=rupture), labels


def _rings(document: dict[str, Any], path: Path) -> list[Any]:
    rings: list[Any] = []
    try:
        kinds = [feature["geometry"]["type"] for feature in document["features"]]
        for kind, feature in zip(kinds, document["features"], strict=True):
            coordinates = feature["geometry"]["coordinates"]
            if kind == "MultiPolygon":
                rings += [ring for polygon in coordinates for ring in polygon]
            elif kind == "Polygon":
                rings += coordinates
            elif kind != "Point":
                raise GridriskError(
                    f"{path} holds a {shown(kind)}, where a rupture is a Point or a MultiPolygon."
                )
    except (KeyError, TypeError) as error:
        raise GridriskError(
            f"{path} is not a ShakeMap rupture: it needs 'features', each with a geometry."
        ) from error
    if not rings and set(kinds) != {"Point"}:
        raise GridriskError(f"{path} holds no rupture: give a Point or a MultiPolygon.")
    return rings


def _points(ring: Any, where: str) -> np.ndarray:
    """Check the points of a ring, and return them without the one that closes it."""
    try:
        points = np.array(ring, dtype=float)
    except (ValueError, TypeError, OverflowError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
        raise GridriskError(f"{where}: every point must be [longitude, latitude, depth in km].")
    if (points[0] == points[-1]).all():
        points = points[:-1]
    if len(points) < 4 or len(points) % 2:
        raise GridriskError(
            f"{where} has {len(points)} corners. Give two or more along the top edge, then as "
            "many back along the bottom edge."
        )
    return points
