"""The files of one layer: a file, a list of files, or a folder of tiles."""

import filecmp
import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.files import archives
from gridrisk.io.files.handles import SAMPLE_BYTES
from gridrisk.io.files.reading import Reading
from gridrisk.io.layers.layer_folders import MOST_FILES, data_files, too_many
from gridrisk.io.layers.same_place import refuse_same_place
from gridrisk.io.layers.sources import LayerInput, is_folder_of_files, open_layer, split_parts
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.vectors.features import Features, NotThisLayer

LayerInputs = LayerInput | Sequence[LayerInput]
OpenLayer = Raster | Features
T = TypeVar("T")

# These keep their values or their place in a sidecar, so equal bytes do not make a copy.
_INCOMPLETE = (".shp", ".mif", ".bil", ".flt", ".img", ".asc", ".vrt")


def listed(sources: object) -> list[Any]:
    """One source or several, as a list."""
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def open_layers_of(
    sources: LayerInputs, role: str, reading: Reading, expect: Sequence[str] = ()
) -> list[OpenLayer]:
    """Every layer in `sources`, with each file recorded among the run's inputs."""
    return read_each(sources, role, reading, lambda layer: layer, expect)


def read_each(
    sources: LayerInputs,
    role: str,
    reading: Reading,
    read: Callable[[OpenLayer], T],
    expect: Sequence[str] = (),
    band: str | None = None,
    long: bool = False,
) -> list[T]:
    """`read` of every layer in `sources`. The last three arguments are those of `open_layer`.

    A file that was only found in a folder is skipped, and named, if it is some other layer.
    """
    notes, files = reading.notes, _files(sources, role, reading.notes)
    results, strays = [], []
    by_folder: dict[Path, list[OpenLayer]] = defaultdict(list)
    for number, (source, folder) in enumerate(files, 1):
        own_role = f"{role} {number}" if len(files) > 1 else role
        try:
            layer = open_layer(source, own_role, reading, expect, band=band, long=long)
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
        notes.warn(f"{Path(str(source)).name} was skipped, and adds nothing to the {role}: {fault}")
    for folder, layers in by_folder.items():
        refuse_same_place(layers, folder)
    _say_once([Path(str(s)).name for s, _ in files if isinstance(s, str | os.PathLike)], notes)
    return results


def _files(sources: LayerInputs, role: str, notes: Notes) -> list[tuple[LayerInput, Path | None]]:
    """Each distinct source, with the folder in which it was found, if it was not named."""
    given = listed(sources)
    if not given:
        raise GridriskError(f"The list of {role} files is empty.")
    found: list[tuple[LayerInput, Path | None]] = []
    for source in given:
        name, parts = split_parts(source) if isinstance(source, str | os.PathLike) else ("", ())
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
    seen: dict[tuple[object, ...], list[Path]] = defaultdict(list)
    kept = []
    for source, folder in files:
        if isinstance(source, str | os.PathLike):
            name, parts = split_parts(source)
            path = Path(name).expanduser()
            if os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises on a name too long)
                alike = seen[_sampled(path), *parts]
                if twin := next((other for other in alike if _is_copy(path, other)), None):
                    notes.warn(
                        f"The {role} files overlap: {path.name} is the same as {twin.name}, given "
                        "twice, and was counted once."
                    )
                    continue
                alike.append(path)
        kept.append((source, folder))
    return kept


def _sampled(path: Path) -> tuple[int, int]:
    """What copies of a file have in common, so that few pairs need be compared."""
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


def _say_once(names: list[str], notes: Notes) -> None:
    """Notes that differ only in the name of a file become one, if there are many of them."""
    if len(names) <= 3:
        return
    pattern = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    for lines in (notes.assumptions, notes.warnings):
        kinds: dict[str, list[str]] = defaultdict(list)
        for line in lines:
            kinds[pattern.sub("\0", line, count=1)].append(line)
        lines.clear()
        for alike in kinds.values():
            merged = pattern.sub(rf"\g<0> (+{len(alike) - 1:,} more)", alike[0], count=1)
            lines += [merged] if len(alike) > 3 else alike
