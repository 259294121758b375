"""The state that the readers of one run share: its notes, its open files and its inputs' hashes."""

import hashlib
import os
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from gridrisk.core.errors import GridriskError
from gridrisk.core.limits import MIB
from gridrisk.core.notes import CALLER_WARNINGS, Notes
from gridrisk.io.files import archives, frames
from gridrisk.io.files.frames import FramePath
from gridrisk.io.files.text import ENCODING_UNUSED

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
TableInput: TypeAlias = Union[PathLike, "pd.DataFrame"]
"""A table or a vector layer: the path of a file, a DataFrame or a GeoDataFrame."""

# Hashing a world raster whole would take far longer than reading one earthquake's window of it.
HASH_WHOLE_BYTES = 1024 * MIB
SAMPLES = 64


class Reading(ExitStack):
    """Files stay open, and archives unpacked, until the `with` block ends."""

    def __init__(self, encoding: str | None = None) -> None:
        super().__init__()
        self.notes, self.encoding = Notes(list(CALLER_WARNINGS.get())), encoding
        if encoding:
            self.notes.assume(ENCODING_UNUSED)
        self._hashing = self.enter_context(ThreadPoolExecutor(1))
        self._inputs: dict[str, Future[dict[str, Any]]] = {}

    def file(self, role: str, name: TableInput) -> Path:
        """Check that an input exists, record it under `role`, and return its path.

        For a DataFrame or GeoDataFrame the path is a `FramePath`, which `read_table` and the
        vector readers take like any other. Messages call it by `role`, so that should be the name
        of the caller's argument, with spaces for underscores.
        """
        if frames.is_frame(name):
            given = name if isinstance(name, FramePath) else FramePath.of(name, role)
            self._known(role, frames.fingerprint(given))
            return given
        if not isinstance(name, str | os.PathLike):
            raise GridriskError(f"The {role} must be a file's path, not {type(name).__name__}.")
        path = Path(name).expanduser()
        stored = archives.container(path)
        if not os.path.exists(stored):  # noqa: PTH110  (Path.exists raises on a name too long)
            raise GridriskError(f"The {role} file {path} does not exist.")
        if not os.access(stored, os.R_OK):
            raise GridriskError(f"The {role} file {path} cannot be read: permission denied.")
        self._inputs[role] = self._hashing.submit(_fingerprint, path)
        return path

    def record(self, role: str, name: str, content: str) -> None:
        """Record an input that is neither a file nor a frame, with a hash of its content."""
        digest = hashlib.sha256(content.encode(errors="backslashreplace")).hexdigest()
        self._known(role, {"file": name, "sha256": digest})

    def _known(self, role: str, fingerprint: dict[str, Any]) -> None:
        self._inputs[role] = Future()
        self._inputs[role].set_result(fingerprint)

    def inputs(self) -> dict[str, dict[str, Any]]:
        """Return the summary's `inputs`: the name, size and hash of each, by its role."""
        return {role: future.result() for role, future in self._inputs.items()}


def _fingerprint(path: Path) -> dict[str, Any]:
    if (member := archives.named_member(path)) is not None:
        return _fingerprint(archives.container(path)) | {"member": member}
    if not path.is_file():
        return {"file": path.name}
    size = path.stat().st_size
    with path.open("rb") as file:
        if size <= HASH_WHOLE_BYTES:
            digest = {"sha256": hashlib.file_digest(file, "sha256").hexdigest()}
        else:
            sampled = hashlib.sha256()
            for index in range(SAMPLES):
                file.seek((size - MIB) * index // (SAMPLES - 1))
                sampled.update(file.read(MIB))
            digest = {"sha256_of_samples": sampled.hexdigest()}
    result: dict[str, Any] = {"file": path.name, "bytes": size, **digest}
    # A shapefile keeps its numbers in a file beside it.
    if path.suffix == ".shp" and path.with_suffix(".dbf").is_file():
        result["attributes"] = _fingerprint(path.with_suffix(".dbf"))
    return result
