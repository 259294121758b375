"""Named polygons to sum results by."""

import zipfile
from collections import Counter
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.grid.zonal.overlaps import without_overlaps
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.io.files import archives, members
from gridrisk.io.files.frames import is_frame
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.io.files.text import spelling
from gridrisk.io.layers.sources import open_layer
from gridrisk.io.tables.table import Table
from gridrisk.io.vectors.features import Features
from gridrisk.io.vectors.zone_names import naming

# Separately digitised neighbours overlap on about this share of their area, so less is ignored.
SLIVERS = 1e-4


@dataclass(frozen=True)
class Zones:
    names: list[str]
    polygons: Polygons
    overlapped: bool = False


def read_polygons(source: TableInput, reading: Reading) -> tuple[Table, Polygons]:
    """Read the attributes and polygons of the `zones` input, which is a file or a frame."""
    layer: object
    if is_frame(source):
        from gridrisk.io.vectors.vector import read_vector  # GDAL's vector side is slow to import

        source = reading.file("zones", source)
        layer = read_vector(source, reading)
    else:
        layer = open_layer(source, "zones", reading)
    if not isinstance(layer, Features) or not isinstance(layer.where, Polygons):
        raise GridriskError(f"The zones in {source} are not polygons.{_other_members(source)}")
    return layer.table, layer.where


def read_zones(source: TableInput, name_column: str | None, reading: Reading) -> Zones:
    (table, features), notes = read_polygons(source, reading), reading.notes
    names, zone_of = _named(table, name_column, notes)
    _warn_of_shared_names(names, notes)
    polygons = Polygons(features.parts, zone_of[features.owners], features.crs)
    if empty := np.setdiff1d(np.arange(len(names)), polygons.owners).tolist():
        notes.warn("zones.no_area", count=len(empty), name=names[empty[0]])
    polygons, moved = without_overlaps(polygons)
    if moved > SLIVERS:
        notes.warn("zones.overlap", share=moved)
    if len(names) < len(zone_of):
        polygons = polygons.dissolved()
    return Zones(names, polygons, moved > SLIVERS)


def _other_members(source: TableInput) -> str:
    path = Path(str(source)).expanduser()
    if not zipfile.is_zipfile(path) or len(names := archives.member_names(path)) < 2:
        return ""
    return f" It holds {members.others(names, '')}: choose one as {source}::NAME."


def _named(table: Table, name_column: str | None, notes: Notes) -> tuple[list[str], np.ndarray]:
    """Return the zones' names, and the zone of each feature."""
    found, file = naming(table, name_column), table.path.name
    table.count_as_read(*found.columns)
    if not found.columns:
        notes.assume("zones.numbered", file=file)
    elif found.guessed:
        quoted = [f"'{column}'" for column in found.columns]
        columns = reduce(lambda a, b: Note("vectors.both", first=a, second=b), quoted)
        notes.assume("zones.named_by", file=file, columns=columns)
    # A recorded toll belongs to its own feature, and `fit fatality` pairs the two by position.
    zone_of = np.arange(len(table)) if table.find("deaths") else found.zones
    _, firsts, parts = np.unique(zone_of, return_index=True, return_counts=True)
    names = [found.names[first] or f"feature {first + 1}" for first in firsts]
    if (joined := np.flatnonzero(parts > 1)).size:
        notes.assume("zones.joined", count=joined.size, name=names[joined[0]])
    return names, zone_of


def _warn_of_shared_names(names: list[str], notes: Notes) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        notes.warn("zones.shared_names", count=len(repeated), name=repeated[0])
    spelt: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        spelt.setdefault(spelling(name), []).append(name)
    if variants := [forms for forms in spelt.values() if len(forms) > 1]:
        first, second, *_ = variants[0]
        notes.warn("zones.spellings", count=len(variants), first=first, second=second)
