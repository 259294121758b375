"""Files as downloaded: plain, gzipped or zipped, told apart by content.

Wherever a function here takes a path, `FILE.zip::MEMBER` stands for one file inside a zip.
"""

import gzip
import lzma
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, Literal

from gridrisk.core import limits
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.files import formats, members
from gridrisk.io.files.frames import FramePath

_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError)
_ENCRYPTED_FLAG = 0x1
_UTF8_NAME_FLAG = 0x800
_GEODATABASE = re.compile(r"(.*\.gdb)/[^/]+", re.IGNORECASE)
_GEODATABASE_CATALOGUE = "a00000001.gdbtable"


def container(path: Path) -> Path:
    """Return the file on disk: the zip of FILE.zip::MEMBER, or else `path` itself."""
    return _split(path)[0]


def named_member(path: Path) -> str | None:
    """Return the MEMBER of FILE.zip::MEMBER, as the user wrote it."""
    return _split(path)[1]


def names_member(source: str) -> bool:
    """Tell whether all that follows the `::` of `source` names a file in a zip, and not a layer."""
    file, wanted = _split(Path(source).expanduser())
    if wanted is None or _kind_of_file(file) != "zip":
        return False
    return bool(members.matching(member_names(file), wanted))


def is_geodatabase(path: Path) -> bool:
    """Tell whether `path` is an Esri file geodatabase, which is a folder."""
    return path.suffix.lower() == ".gdb" and path.is_dir()


@contextmanager
def unpacked(
    path: Path, suffixes: Sequence[str], limit: int = limits.ARCHIVE_UNPACKED_BYTES
) -> Iterator[Path]:
    """Yield `path` itself or, from an archive, the one member that ends in one of `suffixes`.

    The member lies in a temporary folder with its sidecars, and `limit` bounds their bytes. A
    GridriskError raised inside the block has the temporary path replaced by the user's.
    """
    file, kind = container(path), _kind(path)
    if kind == "plain":
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="gridrisk-") as name:
        folder = Path(name)
        with faults_named(file):
            if kind == "gzip":
                member = _gunzip(path, folder, limit)
            else:
                member = _unzip(path, folder, suffixes, limit)
        try:
            yield member
        except GridriskError as error:
            message = str(error).replace(str(member), str(path))
            error.args = (message.replace(name, str(file)),)
            raise


def member_names(path: Path) -> list[str]:
    """Return the names of the files inside an archive, or the name of a plain file.

    A geodatabase counts as one file.
    """
    (file, wanted), kind = _split(path), _kind(path)
    if kind != "zip":
        return [_gunzipped_name(path) if kind == "gzip" else path.name]
    with faults_named(file), zipfile.ZipFile(file) as archive:
        names = list(_data_sets(file, archive))
    return names if wanted is None else [members.named(file, names, wanted)]


def tell_of_unread(path: Path, suffixes: Sequence[str], notes: Notes) -> None:
    """Say which member `unpacked` reads, where the user named none and the zip holds others."""
    names = member_names(path)
    if len(names) > 1 and path.suffix.lower() != ".kmz":
        chosen = members.only(path, names, suffixes)
        if unread := members.others(names, chosen):
            notes.assume("files.unread_members", file=path.name, member=chosen, others=unread)


def read_bytes(path: Path, suffixes: Sequence[str], limit: int) -> bytes:
    """Read the file that `unpacked` finds, which must be within `limit` bytes."""
    with unpacked(path, suffixes, limit) as member:
        limits.check_bytes(path, member.stat().st_size, limit)
        return member.read_bytes()


def first_bytes(path: Path, name: str, count: int) -> bytes:
    """Read the start of one of `member_names(path)`, without unpacking the rest."""
    file, kind = container(path), _kind(path)
    if is_geodatabase(path):
        return b""
    with faults_named(file):
        if kind == "zip":
            with zipfile.ZipFile(file) as archive:
                info, *_ = _data_sets(file, archive)[name].values()
                with open_member(file, archive, info) as member:
                    return member.read(count)
        with gzip.open(path) if kind == "gzip" else path.open("rb") as stream:
            return stream.read(count)


def _split(path: Path) -> tuple[Path, str | None]:
    name = str(path)
    if "::" in name and not os.path.exists(name):  # noqa: PTH110  (Path.exists raises if too long)
        for mark in re.finditer("::", name):
            file = Path(name[: mark.start()])
            if zipfile.is_zipfile(file):
                return file, name[mark.end() :].replace("\\", "/")
    return path, None


def _kind(source: Path) -> Literal["plain", "gzip", "zip"]:
    path, wanted = _split(source)
    kind = _kind_of_file(path)
    if wanted is not None and kind != "zip":
        raise GridriskError(f"{path} is not a zip archive, so '::{wanted}' names nothing in it.")
    return kind


def _kind_of_file(path: Path) -> Literal["plain", "gzip", "zip"]:
    if isinstance(path, FramePath):
        raise GridriskError(f"{path} cannot be used, as this input is not a table. Give a file.")
    with faults_named(path):
        if not path.exists():
            raise GridriskError(f"{path} does not exist. Check the name and the folder.")
        if is_geodatabase(path):
            return "plain"
        if not path.is_file():
            found = "a folder" if path.is_dir() else "not a regular file"
            raise GridriskError(f"{path} is {found}. Give the path of a file.")
        with path.open("rb") as stream:
            start = stream.read(formats.START_BYTES)
        if not start:
            raise GridriskError(f"{path} is empty (0 bytes). Download or save it again.")
        formats.refuse_unread(path, path.name, start)
        if start.startswith(b"\x1f\x8b"):
            return "gzip"
        if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return "plain"
        with zipfile.ZipFile(path) as archive:
            names = set(archive.namelist())
        # Office and OpenDocument files are zips inside, but documents to their users.
        return "plain" if names & {"[Content_Types].xml", "mimetype"} else "zip"


@contextmanager
def faults_named(path: Path) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, UnicodeDecodeError) as error:
        raise GridriskError(
            f"{path} is damaged or cut short ({error}). Download or save it again."
        ) from error
    except NotImplementedError as error:
        raise GridriskError(
            f"{path} is packed in a way that cannot be read ({error}). Unpack it first."
        ) from error
    except OSError as error:
        raise GridriskError(f"{path} cannot be read: {error.strerror or error}.") from error


def _gunzipped_name(path: Path) -> str:
    return path.stem if path.suffix.lower() in (".gz", ".gzip") else path.name


def _gunzip(path: Path, folder: Path, limit: int) -> Path:
    with path.open("rb") as stream:
        stream.seek(-min(4, path.stat().st_size), os.SEEK_END)
        declared = int.from_bytes(stream.read(), "little")
    if declared > limit:
        # The size is the file's last four bytes, so in a cut file it is noise.
        raise GridriskError(
            f"{path} is cut short, or unpacks to {declared / limits.MIB:,.0f} MiB, past the limit "
            f"of {limit / limits.MIB:,.0f} MiB. Download it again, or cut it down to what you need."
        )
    target = folder / _gunzipped_name(path)
    with gzip.open(path) as packed:
        _copy(path, packed, target, 0, limit)
    _check_member(path, target)
    return target


def _unzip(source: Path, folder: Path, suffixes: Sequence[str], limit: int) -> Path:
    path, wanted = _split(source)
    with zipfile.ZipFile(path) as archive:
        found = _data_sets(path, archive)
        if wanted is not None:
            chosen = members.named(path, list(found), wanted)
        elif path.suffix.lower() == ".kmz" and "doc.kml" in found:
            chosen = "doc.kml"
        else:
            chosen = members.only(path, list(found), suffixes)
        stem, twins = members.stem(chosen).lower() + ".", members.twins(list(found), chosen)
        files = dict(found[chosen])
        for name in found.keys() - twins:
            if name.lower().startswith(stem) and "/" not in name[len(stem) :]:
                files |= found[name]
        declared = sum(info.file_size for info in files.values())
        limits.check_bytes(f"{path}, unpacked,", declared, limit)
        written = 0
        for name, info in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            with open_member(path, archive, info) as packed:
                written = _copy(path, packed, folder / name, written, limit)
    target = folder / _base_name(chosen)
    if target.is_file():
        _check_member(path, target)
    return target


def _data_sets(path: Path, archive: zipfile.ZipFile) -> dict[str, dict[str, zipfile.ZipInfo]]:
    """List each member or geodatabase, with its files by the names that they are unpacked to.

    Only the last part of a name is used, so no member can land outside the folder.
    """
    infos = zip_members(path, archive)
    found: dict[str, dict[str, zipfile.ZipInfo]] = {}
    for name, info in infos.items():
        inside = _GEODATABASE.fullmatch(name)
        if inside and not _base_name(inside[1]).startswith("."):
            whole = inside[1]
        elif _GEODATABASE_CATALOGUE in infos and "/" not in name:
            whole = "geodatabase.gdb"  # its files were zipped without their folder
        else:
            found[name] = {_base_name(name): info}
            continue
        found.setdefault(whole, {})[f"{_base_name(whole)}/{_base_name(name)}"] = info
    return found


def _base_name(name: str) -> str:
    # On Windows, a colon would name a drive.
    return PurePosixPath(name).name.replace(":", "_")


def zip_members(path: Path, archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    infos = archive.infolist()
    if len(infos) > limits.ARCHIVE_MEMBERS:
        raise GridriskError(
            f"{path} holds {len(infos):,} files, past the limit of {limits.ARCHIVE_MEMBERS:,}. "
            "Unpack it and give the file that you need."
        )
    found = {}
    for info in infos:
        name = _member_name(info)
        if name.endswith("/") or "__MACOSX/" in name or _base_name(name).startswith("."):
            continue
        if name in found:
            raise GridriskError(f"{path} holds two files named {name}. Zip the right one alone.")
        found[name] = info
    return found


def _member_name(info: zipfile.ZipInfo) -> str:
    name = info.filename
    if not info.flag_bits & _UTF8_NAME_FLAG:
        # macOS and Japanese Windows write names in their own encodings without saying so.
        for encoding in ("utf-8", "cp932"):
            with suppress(UnicodeError):
                name = info.filename.encode("cp437").decode(encoding)
                break
    return name.replace("\\", "/")


def open_member(path: Path, archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    if info.flag_bits & _ENCRYPTED_FLAG:
        raise GridriskError(f"{path} is encrypted. Unpack it with its password first.")
    return archive.open(info)


def _copy(
    path: Path, packed: IO[bytes] | gzip.GzipFile, target: Path, written: int, limit: int
) -> int:
    """Add to the count of bytes `written` while copying, since a declared size can be false."""
    with target.open("wb") as stream:
        while block := packed.read(limits.MIB):
            written += len(block)
            limits.check_bytes(f"{path}, unpacked so far,", written, limit)
            stream.write(block)
    return written


def _check_member(path: Path, member: Path) -> None:
    with member.open("rb") as stream:
        start = stream.read(formats.START_BYTES)
    if not start:
        raise GridriskError(f"{path} holds an empty {member.name}. Download or save it again.")
    formats.refuse_unread(f"{path} holds {member.name}, which", member.name, start)
