"""Every file of one kind in a folder, a zip or a tar archive, read without unpacking to disk."""

import os
import tarfile
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from gridrisk.core import limits
from gridrisk.core.errors import GridriskError
from gridrisk.io.files.archives import faults_named, open_member, zip_members

MOST_FILES = 200_000
_TAR = (".tar", ".tar.gz", ".tgz", ".tar.xz", ".txz", ".tar.bz2")

# A file's path, through any archive, and its bytes or why they cannot be had.
Member = tuple[Path, bytes | GridriskError]


def is_bundle(path: Path, suffix: str) -> bool:
    """Tell whether `path` is a folder, a tar, or a zip that holds files ending in `suffix`."""
    name = path.name.lower()
    if path.is_dir() or name.endswith(_TAR):
        return True
    if not name.endswith(".zip"):
        return False
    with faults_named(path), zipfile.ZipFile(path) as archive:
        return any(_wanted(member, suffix) for member in archive.namelist())


def members(path: Path, suffix: str, most_bytes: int) -> Iterator[Member]:
    """Yield the files that end in `suffix`, also from subfolders and the archives in a folder.

    A file or an archive that cannot be read comes with its error, and the rest follow.
    """
    total = 0
    for count, (name, data) in enumerate(_walk(path, suffix, most_bytes), start=1):
        total += len(data) if isinstance(data, bytes) else 0
        limits.check_bytes(f"{path}, read so far,", total, limits.ARCHIVE_UNPACKED_BYTES)
        if count > MOST_FILES:
            raise GridriskError(f"{path} holds more than the limit of {MOST_FILES:,} files.")
        yield name, data


def _walk(path: Path, suffix: str, most_bytes: int) -> Iterator[Member]:
    files = [path]
    if path.is_dir():
        files = sorted(Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    for file in files:
        try:
            with faults_named(file):
                if _wanted(file.name, ".zip"):
                    yield from _zipped(file, suffix, most_bytes)
                elif _wanted(file.name, _TAR):
                    yield from _tarred(file, suffix, most_bytes)
                elif _wanted(file.name, suffix):
                    if not file.is_file():
                        raise GridriskError(f"{file} is a broken link or not a regular file.")
                    yield file, _content(file, file.open("rb"), most_bytes)
        except GridriskError as error:
            yield file, error


def _wanted(name: str, suffix: str | tuple[str, ...]) -> bool:
    return name.lower().endswith(suffix) and not PurePosixPath(name).name.startswith(".")


def _content(path: Path, stream: IO[bytes], most_bytes: int) -> bytes | GridriskError:
    try:
        with faults_named(path), stream:
            data = stream.read(most_bytes + 1)
    except GridriskError as error:
        return error
    if len(data) > most_bytes:
        return GridriskError(f"{path} is past the limit of {most_bytes // limits.MIB} MiB.")
    return data


def _zipped(path: Path, suffix: str, most_bytes: int) -> Iterator[Member]:
    with zipfile.ZipFile(path) as archive:
        for name, info in zip_members(path, archive).items():
            if _wanted(name, suffix):
                inner = path / name.lstrip("/")
                yield inner, _content(inner, open_member(path, archive, info), most_bytes)


def _tarred(path: Path, suffix: str, most_bytes: int) -> Iterator[Member]:
    try:
        with tarfile.open(path, errors="replace") as archive:
            for info in archive:
                unpacked = info.offset_data + info.size
                limits.check_bytes(f"{path}, unpacked,", unpacked, limits.ARCHIVE_UNPACKED_BYTES)
                wanted = info.isfile() and _wanted(info.name, suffix)
                if wanted and (stream := archive.extractfile(info)):
                    inner = path / info.name.lstrip("/")
                    yield inner, _content(inner, stream, most_bytes)
    except tarfile.TarError as error:
        raise GridriskError(f"{path} is damaged or cut short. Download it again.") from error
