"""Finding the files of a folder that are tiles of a layer, and naming the others."""

import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.io.files import archives
from gridrisk.io.layers.sources import folder_refused, is_folder_of_files
from gridrisk.io.rasters import raster
from gridrisk.io.tables.table import SUFFIXES as TABLE_SUFFIXES
from gridrisk.io.vectors.features import LAT, MESH, VECTOR_SUFFIXES

MOST_FILES = 5_000

_ARCHIVES = (".zip", ".gz")
_DATA = (*raster.SUFFIXES, *VECTOR_SUFFIXES, *TABLE_SUFFIXES)
# These are read with the file of the same stem.
_SIDECARS = (
    *(".dbf", ".shx", ".prj", ".cpg", ".qpj", ".sbn", ".sbx", ".qix", ".mid", ".xsd", ".gfs"),
    *(".hdr", ".stx", ".tfw", ".blw", ".ovr", ".aux", ".aux.xml", ".rrd", ".msk", ".csvt"),
)
_DOCUMENT_SUFFIXES = (
    *(".xml", ".pdf", ".png", ".jpg", ".jpeg", ".htm", ".html", ".md", ".doc", ".docx", ".rtf"),
    *(".qml", ".qmd", ".qgz", ".qgs", ".sld", ".lyr", ".clr", ".log", ".ini", ".db", ".md5"),
)
_DOCUMENT_NAMES = ("readme", "license", "licence", "citation")
_ROW_OF_NUMBERS = r'^[ "-]*\d[\d.N"-]*[,;|\t ][\d.,;|\t "*-]*\d[,;|\t "*-]*\r?$'
_LISTED, _START_BYTES = 10, 1 << 16


def too_many(what: object) -> str:
    """Word the error for a layer that has too many files."""
    return (
        f"{what} has more than the limit of {MOST_FILES:,} files. Give those of the area that "
        "you need, or join rasters first with gdalbuildvrt."
    )


def data_files(folder: Path, role: str, notes: Notes) -> list[Path]:
    """List the data files in a folder and its subfolders. The notes name the other files."""
    if (folder / "stack.json").exists():
        raise folder_refused(folder, role)
    entries = _entries(folder)
    data = [path for path in entries if _holds_data(path)]
    # A download often lies beside what was unpacked from it, and a VRT beside its tiles.
    unpacked = {path.name.partition(".")[0] for path in data if path.suffix not in _ARCHIVES}
    unpacked |= {path.relative_to(folder).parts[0] for path in data}
    tiles = any(path.suffix.lower() in (".tif", ".tiff", ".asc") for path in data)
    spare = {
        path
        for path in data
        if (path.suffix in _ARCHIVES and path.stem in unpacked | {p.name for p in data})
        or (tiles and path.suffix.lower() == ".vrt")
    }
    used = [path for path in data if path not in spare]
    stems = {path.with_suffix("") for path in used} | set(used)
    rest = [path for path in sorted({*entries} - {*used}) if not _is_sidecar(path, stems)]
    if not used:
        held = f" It holds: {_listing(rest)}." if rest else ""
        raise GridriskError(
            f"The {role} {folder} is a folder that holds no raster, layer or table.{held}"
        )
    # A text file that is named as the tables are is more likely a failed download than a note.
    like_used = {(path.name[:4], path.suffix) for path in used}
    texts = [
        path
        for path in rest
        if _is_document(path) and (path.name[:4], path.suffix) not in like_used
    ]
    harmless = [path for path in rest if path in spare or path in texts]
    if harmless:
        notes.assume("layers.skipped", folder=folder.name, files=_listing(harmless))
    if doubtful := [path for path in rest if path not in harmless]:
        notes.warn("layers.unreadable", folder=folder.name, files=_listing(doubtful), role=role)
    return used


def _entries(folder: Path) -> list[Path]:
    """List a folder's files. A subfolder that is one data set or one result is one entry."""

    def refuse(error: OSError) -> None:
        raise GridriskError(f"The folder {error.filename} cannot be read: {error.strerror}.")

    found: list[Path] = []
    for root, folders, names in os.walk(folder, onerror=refuse):
        inner = [Path(root, name) for name in folders if not name.startswith((".", "__MACOSX"))]
        whole = [p for p in inner if not is_folder_of_files(p) or _is_result(p) or p.is_symlink()]
        folders[:] = [path.name for path in inner if path not in whole]
        found += whole + [Path(root, name) for name in names if not name.startswith((".", "~$"))]
        if len(found) > 10 * MOST_FILES:
            raise GridriskError(too_many(f"The folder {folder}"))
    return sorted(found)


def _is_result(path: Path) -> bool:
    return any((path / name).is_file() for name in ("stack.json", "summary.json"))


def _holds_data(path: Path) -> bool:
    """Tell whether a file is a raster, a vector layer or a table with places."""
    if path.is_dir():
        return not is_folder_of_files(path)
    name = path.name.lower()
    if name.startswith(_DOCUMENT_NAMES) or not name.endswith((*_DATA, *_ARCHIVES)):
        return False
    if name.endswith(".zip"):
        return any(member.lower().endswith(_DATA) for member in archives.member_names(path))
    if not name.endswith((".txt", ".json")):
        return True
    # Read-me files and metadata have these endings too, so the content must decide.
    with archives.faults_named(path), path.open("rb") as file:
        start = file.read(_START_BYTES).replace(b"\0", b"")
    if name.endswith(".json"):
        return bool(re.search(rb'"(Feature|FeatureCollection|Topology|features)"', start))
    texts = [start.decode(encoding, "replace") for encoding in ("utf-8", "cp932")]
    if re.search(_ROW_OF_NUMBERS, unicodedata.normalize("NFKC", texts[0]), re.MULTILINE):
        return True
    marks = {*map(fold, (*MESH, *LAT))}
    has_places = any(marks & {*map(fold, re.split(r"\W+", text))} for text in texts)
    return has_places and bool(re.search(r'\dN?"?([,;|\t] *| +)"?-?\d', texts[0]))


def _is_sidecar(path: Path, stems: set[Path]) -> bool:
    ending = max((end for end in _SIDECARS if path.name.lower().endswith(end)), key=len, default="")
    return bool(ending) and path.with_name(path.name[: -len(ending)]) in stems


def _is_document(path: Path) -> bool:
    name = path.name.lower()
    return (
        name.startswith(_DOCUMENT_NAMES)
        or name.endswith((*_DOCUMENT_SUFFIXES, ".txt", ".json"))
        or _is_result(path)
    )


def _listing(paths: Sequence[Path]) -> str:
    more = f" and {len(paths) - _LISTED:,} more" * (len(paths) > _LISTED)
    return ", ".join(path.name for path in paths[:_LISTED]) + more
