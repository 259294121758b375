"""Which file inside a zip is meant: the one named as FILE.zip::MEMBER, or the only one to fit."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from gridrisk.core.errors import GridriskError
from gridrisk.io.files import formats

_PAPERWORK = ("readme", "license", "licence", "citation")
# Files that go with a data set of the same stem, and files that more often describe one.
_SIDECARS = (
    *(".dbf", ".shx", ".prj", ".cpg", ".qpj", ".sbn", ".sbx", ".qix", ".mid", ".xsd", ".gfs"),
    *(".hdr", ".stx", ".tfw", ".blw", ".ovr", ".aux", ".rrd", ".clr", ".csvt", ".qmd"),
)
_DESCRIPTIONS = (".xml", ".txt", ".pdf", ".png", ".jpg", ".htm", ".html", ".md", ".qml", ".sld")
# Publishers pack one layer in several of these formats. The first keep the most of it.
_TWIN_FORMATS = (".gpkg", ".gdb", ".shp", ".fgb", ".geojson", ".topojson", ".gml", ".kml", ".kmz")
_LISTED = 15


def matching(names: Sequence[str], wanted: str) -> list[str]:
    """Return the members that `wanted` names by inner path, name or stem, in any case."""
    if wanted in names:
        return [wanted]
    key = _key(wanted).strip("/")
    for form in (_key, lambda name: _key(stem(name))):
        whole = [name for name in names if form(name) == key]
        if found := whole or [name for name in names if form(name).endswith("/" + key)]:
            best = min(map(_rank, found))
            return [name for name in found if _rank(name) == best]
    return []


def named(archive: Path, names: Sequence[str], wanted: str) -> str:
    """Return the one member that `wanted` names."""
    found = _without_twins(matching(names, wanted))
    if not found:
        raise GridriskError(
            f"{archive} holds no file named '{wanted}'. It holds: {listing(_data_sets(names))}."
        )
    if len(found) > 1:
        raise _several(archive, found)
    return found[0]


def only(archive: Path, names: Sequence[str], suffixes: Sequence[str]) -> str:
    """Return the one member whose name ends in one of `suffixes`."""
    if len(suffixes) == 1 and suffixes[0] in names:
        # A whole name is not to be confused with longer ones: grid.xml and rock_grid.xml.
        return suffixes[0]
    endings = tuple(suffix.lower() for suffix in suffixes)
    found = [name for name in names if name.lower().endswith(endings)]
    data = [name for name in found if not _is_paper(name)]
    found = _without_twins(data or found)
    if len(found) > 1:
        raise _several(archive, found)
    if not found:
        for name in _data_sets(names)[:1]:
            formats.refuse_unread(f"{archive} holds {name}, which", name, b"")
        nested = any(name.lower().endswith((".zip", ".gz", ".7z", ".rar")) for name in names)
        raise GridriskError(
            f"{archive} holds no file ending in {', '.join(suffixes)}. It holds: {listing(names)}."
            + " An archive inside an archive is not read: unpack the outer one." * nested
        )
    return found[0]


def others(names: Sequence[str], chosen: str) -> str:
    """List the data sets besides `chosen`, without their sidecar files and documents."""
    found = [name for name in names if name != chosen and not _rank(name) and not _is_paper(name)]
    return listing(found) if found else ""


def stem(name: str) -> str:
    """Return a member's inner path without its last suffix."""
    return name.removesuffix(PurePosixPath(name).suffix)


def twins(names: Sequence[str], chosen: str) -> list[str]:
    """Return the members that hold the layer `chosen` in another format."""
    return [name for name in names if name != chosen and _twin_key(name) == _twin_key(chosen)]


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\\", "/").casefold()


def _is_paper(name: str) -> bool:
    return PurePosixPath(name).name.lower().startswith(_PAPERWORK)


def _rank(name: str) -> int:
    return 2 * name.lower().endswith(_SIDECARS) + name.lower().endswith(_DESCRIPTIONS)


def _data_sets(names: Sequence[str]) -> list[str]:
    return sorted((name for name in names if _rank(name) < 2), key=_rank) or list(names)


def _twin_key(name: str) -> tuple[str, bool]:
    twin = name.lower().endswith(_TWIN_FORMATS)
    return (stem(name) if twin else name), twin


def _without_twins(names: Sequence[str]) -> list[str]:
    groups: dict[tuple[str, bool], list[str]] = {}
    for name in names:
        groups.setdefault(_twin_key(name), []).append(name)
    order = {suffix: place for place, suffix in enumerate(_TWIN_FORMATS)}
    return [
        min(group, key=lambda name: order.get(PurePosixPath(name).suffix.lower(), 0))
        for group in groups.values()
    ]


def listing(names: Sequence[str]) -> str:
    """Return the first few names, for a message."""
    more = f" and {len(names) - _LISTED:,} more" * (len(names) > _LISTED)
    return ", ".join(names[:_LISTED]) + more or "nothing"


def _several(archive: Path, found: Sequence[str]) -> GridriskError:
    return GridriskError(
        f"{archive} holds {len(found)} files that could be meant: {listing(found)}. "
        f"Choose one as {archive}::NAME, such as {archive}::{found[0]}."
    )
