"""Result folders that appear whole or not at all, and that never cost the user a file.

A result is built in a hidden folder beside its place and then renamed. To replace one, the user's
own files are first hard-linked into the new folder and the two are exchanged in one step. Where
that cannot be done (the working directory, a mount point, a system without the call), files are
moved in one by one, with the manifest out first and in last, so a mixture never passes as a result.
"""

import contextlib
import ctypes
import json
import os
import shutil
import sys
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.jit import thread_map
from gridrisk.core.notes import Notes
from gridrisk.core.stamp import to_json
from gridrisk.io.files.reading import PathLike

PARTIAL = ".gridrisk-partial-"
_CACHES = (".aux.xml", ".ovr")

Writer = Callable[[Path], object]


@dataclass(frozen=True)
class ResultFolder:
    """A folder for a result. `manifest` is the JSON file that marks it and lists its files."""

    path: Path
    manifest: str
    kind: str
    overwrite: bool

    @classmethod
    def reserve(cls, out: PathLike, manifest: str, kind: str, overwrite: bool) -> "ResultFolder":
        """Check now, before any long work, that the result could be written."""
        try:
            folder = cls(Path(out).expanduser().resolve(), manifest, kind, overwrite)
            folder._check_replaceable(folder._listed())
            parent = folder.nearest
        except (OSError, RuntimeError) as error:
            raise GridriskError(f"The result cannot be written to {out}: {error}.") from error
        if not parent.is_dir() or not os.access(parent, os.W_OK):
            raise GridriskError(f"The result cannot be written: {parent} is not a writable folder.")
        return folder

    @property
    def nearest(self) -> Path:
        """The folder itself or, until it exists, the nearest above it."""
        return next(path for path in (self.path, *self.path.parents) if path.exists())

    def _contents(self) -> tuple[set[str], set[str]]:
        """Return the relative paths of all that is not a folder, and of the folders."""
        files: set[str] = set()
        folders: set[str] = set()
        for root, inner, names in os.walk(self.path):
            inner[:] = [name for name in inner if not name.startswith(PARTIAL)]
            for path in (Path(root, name) for name in inner + names):
                is_folder = path.is_dir() and not path.is_symlink()
                (folders if is_folder else files).add(path.relative_to(self.path).as_posix())
        return files, folders

    def _listed(self) -> set[str]:
        """Return the files that the earlier result lists as its own, if it may be replaced."""
        found = self.path.iterdir() if self.path.is_dir() else ()
        if all(path.name.startswith(PARTIAL) for path in found):
            return set()
        try:
            earlier = json.loads((self.path / self.manifest).read_bytes())
            ours = (earlier["generator"], earlier["kind"]) == ("gridrisk", self.kind)
            listed = {*earlier["files"], self.manifest}
        except (OSError, ValueError, KeyError, TypeError):
            ours = False
        if not ours:
            raise GridriskError(
                f"{self.path} already exists and holds files that are not an earlier {self.kind} "
                f"result, which is all that {option('overwrite')} replaces. Choose a new or empty "
                "folder."
            )
        if not self.overwrite:
            raise GridriskError(
                f"{self.path} already holds a result. Add {option('overwrite')} to replace it."
            )
        return listed

    def _check_replaceable(self, listed: set[str]) -> None:
        for name in sorted(listed and listed & self._contents()[0]):
            path = self.path / name
            if not os.access(path.parent, os.W_OK):
                raise GridriskError(
                    f"The earlier result cannot be replaced: {path.parent} is not writable."
                )
            try:
                # This changes nothing, but Windows refuses it while a program has the file open.
                path.rename(path)
            except OSError as error:
                raise GridriskError(
                    f"The earlier result cannot be replaced: {path} cannot be moved "
                    f"({error.strerror or error}). Close it in QGIS, Excel or any other program "
                    "that has it open, or choose another folder."
                ) from error

    def write(self, writers: dict[str, Writer], summary: dict[str, Any], notes: Notes) -> None:
        """Write each named file, and `summary` with the list of them added as `files`.

        A name may lie in a subfolder, as "scenario/deaths.tif". Writers run on several threads.
        """
        names = summary["files"] = sorted([*writers, self.manifest])
        listed, (files, folders) = self._listed(), self._contents()
        others = files - listed
        if taken := sorted(others & {*names, *_parents(names)} | folders.intersection(names)):
            raise GridriskError(
                f"{self.path / taken[0]} is not part of the earlier result. Move it away."
            )
        if stale := sorted(others & {name + cache for name in names for cache in _CACHES}):
            notes.warn("results.stale_caches", files=stale)
            summary |= notes.summary()
        in_place = self.path.exists() and not self._can_move()
        staging = (self.path if in_place else self.path.parent) / (PARTIAL + uuid.uuid4().hex[:12])
        try:
            for folder in (".", *_parents(names)):
                (staging / folder).mkdir(parents=True, exist_ok=True)
            thread_map(lambda name: writers[name](staging / name), writers)
            (staging / self.manifest).write_text(to_json(summary) + "\n", encoding="utf-8")
            for name in names:
                with (staging / name).open("r+b") as file:
                    os.fsync(file.fileno())
            if not self.path.exists():
                staging.rename(self.path)
            elif in_place or not self._exchange(staging, self._listed()):
                self._move_in(staging, names, self._listed() & self._contents()[0])
        except OSError as error:
            raise GridriskError(
                f"The result cannot be written to {self.path}: {error.strerror or error}"
            ) from error
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def _can_move(self) -> bool:
        in_use = Path.cwd().is_relative_to(self.path) or os.path.ismount(self.path)
        return not in_use and os.access(self.path.parent, os.W_OK)

    def _exchange(self, staging: Path, listed: set[str]) -> bool:
        files, folders = self._contents()
        # The old folder is deleted afterwards, so all that is the user's must be linkable.
        if not all(os.access(self.path / name, os.R_OK | os.W_OK | os.X_OK) for name in folders):
            return False
        try:
            for name in sorted({".", *_parents(files - listed), *(folders - _parents(listed))}):
                (staging / name).mkdir(parents=True, exist_ok=True)
                shutil.copymode(self.path / name, staging / name)
            for name in files - listed:
                os.link(self.path / name, staging / name, follow_symlinks=False)
        except (OSError, NotImplementedError):
            return False
        return _swap(staging, self.path)

    def _move_in(self, staging: Path, names: list[str], earlier: set[str]) -> None:
        """Set the earlier files aside and move the new ones in; on any failure, undo it."""
        leaving = sorted(earlier, key=lambda name: name != self.manifest)
        coming = sorted(names, key=lambda name: name == self.manifest)
        moves = [(self.path / name, staging / PARTIAL / name) for name in leaving]
        moves += [(staging / name, self.path / name) for name in coming]
        done = []
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                source.rename(target)
                done.append((source, target))
        except BaseException:
            for source, target in reversed(done):
                target.rename(source)
            raise
        finally:
            for name in sorted(_parents([*earlier, *names]), reverse=True):
                with contextlib.suppress(OSError):  # only an emptied folder goes
                    (self.path / name).rmdir()


def reserve(
    kind: str, options: Mapping[str, Any], manifest: str = "summary.json"
) -> ResultFolder | None:
    """Reserve the folder that a verb's options `out` and `overwrite` ask for, if they ask."""
    if (out := options.get("out")) is None:
        return None
    return ResultFolder.reserve(out, manifest, kind, bool(options.get("overwrite")))


def _parents(names: Iterable[str]) -> set[str]:
    return {str(parent) for name in names for parent in PurePosixPath(name).parents[:-1]}


def _swap(one: Path, other: Path) -> bool:
    """Exchange two folders in one step, where the system can."""
    if sys.platform == "win32":
        return False
    libc, paths = ctypes.CDLL(None), (os.fsencode(one), os.fsencode(other))
    at_cwd, exchange = -100, 2
    if hasattr(libc, "renameat2"):
        return bool(libc.renameat2(at_cwd, paths[0], at_cwd, paths[1], exchange) == 0)
    return hasattr(libc, "renamex_np") and libc.renamex_np(*paths, exchange) == 0
