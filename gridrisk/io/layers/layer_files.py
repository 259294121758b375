"""Reading all the sources of one layer: a file or a frame, a list, or a folder of tiles."""

import filecmp
import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeGuard, TypeVar

import pandas as pd

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note, quoted
from gridrisk.core.notes import Notes
from gridrisk.io.files import archives
from gridrisk.io.files.frames import FramePath
from gridrisk.io.files.handles import SAMPLE_BYTES
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.layers.layer_folders import MOST_FILES, data_files, too_many
from gridrisk.io.layers.same_place import refuse_same_place
from gridrisk.io.layers.sources import LayerInput, is_folder_of_files, open_layer, split_parts
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.vectors.features import Features, NotThisLayer

LayerInputs: TypeAlias = LayerInput | Sequence[LayerInput]
OpenLayer = Raster | Features
T = TypeVar("T")

# These formats keep their values or their georeferencing in a sidecar file, so two files with the
# same bytes need not be copies.
_INCOMPLETE = (".shp", ".mif", ".bil", ".flt", ".img", ".asc", ".vrt")


def listed(sources: object) -> list[Any]:
    """Return one source or several as a list."""
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def open_layers_of(
    sources: LayerInputs, role: str, reading: Reading, expect: Sequence[str] = ()
) -> list[OpenLayer]:
    """Open every layer in `sources`, and record each among the run's inputs."""
    return read_each(sources, role, reading, lambda layer: layer, expect)


def read_each(
    sources: LayerInputs,
    role: str,
    reading: Reading,
    read: Callable[[OpenLayer], T],
    expect: Sequence[str] = (),
    band: str | None = None,
    long: bool = False,
    argument: str | None = None,
) -> list[T]:
    """Open every layer in `sources`, and return what `read` makes of each.

    A file that was only found in a folder is skipped, with a warning, if it is some other layer.
    `expect`, `band` and `long` are those of `open_layer`. Messages call a frame by `argument`, the
    name of its Python argument, if that differs from `role`.
    """
    notes, files = reading.notes, _files(sources, role, reading.notes)
    results, strays = [], []
    by_folder: dict[Path, list[OpenLayer]] = defaultdict(list)
    for number, (source, folder) in enumerate(files, 1):
        count = f" {number}" * (len(files) > 1)
        given = source
        if isinstance(source, pd.DataFrame):
            given = FramePath.of(source, (argument or role) + count)
        try:
            layer = open_layer(given, role + count, reading, expect, band=band, long=long)
            results.append(read(layer))
        except NotThisLayer as error:
            if folder is None:
                raise
            strays.append((source, error))
            continue
        if folder:
            by_folder[folder].append(layer)
    if not results:
        raise strays[0][1]
    for source, fault in strays:
        notes.warn("layers.other_layer", file=Path(str(source)).name, role=role, fault=str(fault))
    for folder, layers in by_folder.items():
        refuse_same_place(layers, folder)
    _merge_notes([Path(str(s)).name for s, _ in files if _is_file_name(s)], notes)
    return results


def _is_file_name(source: object) -> TypeGuard[PathLike]:
    return isinstance(source, str | os.PathLike) and not isinstance(source, FramePath)


def _files(sources: LayerInputs, role: str, notes: Notes) -> list[tuple[LayerInput, Path | None]]:
    """List each distinct source and, for one that was found in a folder, that folder."""
    given = listed(sources)
    if not given:
        raise GridriskError(f"The list of {role} files is empty.")
    found: list[tuple[LayerInput, Path | None]] = []
    for source in given:
        name, parts = split_parts(source) if _is_file_name(source) else ("", ())
        if name and is_folder_of_files(folder := Path(name).expanduser()):
            files = data_files(folder, role, notes)
            found += [("::".join([str(file), *parts]), folder) for file in files]
        else:
            found.append((source, None))
    if len(found) > MOST_FILES:
        raise GridriskError(too_many(f"The {role}"))
    return _distinct(found, role, notes) if len(found) > 1 else found


def _distinct(
    files: list[tuple[LayerInput, Path | None]], role: str, notes: Notes
) -> list[tuple[LayerInput, Path | None]]:
    """Leave out, with a warning, each file that is a copy of an earlier one."""
    seen: dict[tuple[object, ...], list[Path]] = defaultdict(list)
    kept = []
    for source, folder in files:
        if _is_file_name(source):
            name, parts = split_parts(source)
            path = Path(name).expanduser()
            if os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises on a name too long)
                alike = seen[_rough_hash(path), *parts]
                if twin := next((other for other in alike if _is_copy(path, other)), None):
                    notes.warn("layers.given_twice", role=role, file=path.name, twin=twin.name)
                    continue
                alike.append(path)
        kept.append((source, folder))
    return kept


def _rough_hash(path: Path) -> tuple[int, int]:
    """Hash a file's size and its two ends, so that few pairs need be compared in full."""
    with archives.faults_named(path), path.open("rb") as file:
        size, start = path.stat().st_size, file.read(SAMPLE_BYTES)
        file.seek(max(size - SAMPLE_BYTES, 0))
        return size, hash(start + file.read())


def _is_copy(path: Path, other: Path) -> bool:
    if path.samefile(other):
        return True
    if path.suffix.lower() in _INCOMPLETE or path.with_suffix(".tfw").exists():
        return False
    return filecmp.cmp(path, other, shallow=False)


def _merge_notes(names: list[str], notes: Notes) -> None:
    """Merge notes that differ only in the name of a file, if there are more than three."""
    if len(names) <= 3:
        return
    pattern = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    for lines in (notes.assumptions, notes.warnings):
        kinds: dict[str, list[Note]] = defaultdict(list)
        for note in lines:
            kinds[pattern.sub("\0", note, count=1)].append(note)
        lines.clear()
        for alike in kinds.values():
            lines += [_with_count(alike[0], pattern, len(alike) - 1)] if len(alike) > 3 else alike


def _with_count(note: Note, file_name: re.Pattern[str], others: int) -> Note:
    """Add the number of other files after the first file that a note names."""
    counted = rf"\g<0> (+{others:,} more)"
    for key, value in note.fields.items():
        if isinstance(value, str | Path) and file_name.search(str(value)):
            if isinstance(value, Note):
                new: str = _with_count(value, file_name, others)
            else:
                new = file_name.sub(counted, str(value), count=1)
            return Note(note.code, **note.fields | {key: new})
    return quoted(file_name.sub(counted, note, count=1))
