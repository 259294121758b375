"""Opening a stored stack, which is plain GeoTIFFs and a manifest (docs/formats/stack.md)."""

import hashlib
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr
from pydantic import ConfigDict, Field, ValidationError

from gridrisk.core import limits
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.models.model import Record
from gridrisk.core.note import Note, quoted, restored
from gridrisk.core.stamp import FORMAT
from gridrisk.hazard.intensity.scales import Scale
from gridrisk.io.files.reading import HASH_WHOLE_BYTES, PathLike, Reading

MANIFEST = "stack.json"
LAYERS = ("population", "buildings", "site")


class Manifest(Record):
    """The keys of stack.json that bear on a later run."""

    model_config = ConfigDict(extra="ignore")

    generator: str = ""
    files: tuple[str, ...] = ()
    sha256: dict[str, str] = Field(default_factory=dict)
    inputs: dict[str, dict[str, Any]] = Field(default_factory=dict)
    label: str = ""
    site_scale: Scale | None = None
    building_types: tuple[str, ...] = ()
    buildings_assumed: bool = False
    jis_meshes: bool = False
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    notes: Any = None

    def stored_notes(self, level: str) -> list[Note]:
        """Return the "warnings" or the "assumptions", with their codes where these are stored.

        The text outranks the record: a note that was edited, or that has no record, is quoted.
        """
        records = self.notes.get(level) if isinstance(self.notes, dict) else None
        rebuilt = [restored("", each) for each in records] if isinstance(records, list) else []
        by_words = {_words(note): note for note in rebuilt if note}
        return [by_words.get(_words(text)) or quoted(text) for text in getattr(self, level)]


def _words(text: str) -> tuple[str, ...]:
    """Split a note into words and numbers, which are the same however its options are spelt."""
    return tuple(re.findall(r"[^\W_]+", text))


@dataclass(frozen=True)
class StoredStack:
    """A stack's layers and manifest.

    Each layer is a file, a DataArray, or the constant that a lazy array stands for.
    """

    layers: dict[str, Any] = field(default_factory=dict)
    manifest: Manifest = field(default_factory=Manifest)


def open_stack(source: PathLike | xr.Dataset, reading: Reading) -> StoredStack:
    """Find the layers of a stack's folder, or of a Dataset that a Python caller holds."""
    if isinstance(source, xr.Dataset):
        if "population" not in source:
            raise GridriskError("The stack has no variable named 'population'.")
        content = json.loads(source.attrs.get("summary", "{}"))
        arrays: dict[str, Any] = {name: source[name] for name in LAYERS if name in source}
        for name, array in arrays.items():
            if array.chunks and (same := content.get("constants", {}).get(array.data.name)):
                mix = "type" in array.dims and zip(array["type"].values.tolist(), same, strict=True)
                arrays[name] = dict(mix) if mix else same[0]
        return StoredStack(arrays, _manifest(content, "The stack"))
    folder = Path(source).expanduser()
    folder = folder.parent if folder.name == MANIFEST else folder
    if not (folder / "population.tif").is_file():
        raise GridriskError(
            f"{folder} is not a stack: population.tif does not exist there. Make one with "
            f"`gridrisk stack`, or give a single file with {option('population')}."
        )
    manifest = Manifest()
    if (folder / MANIFEST).is_file():
        manifest = _read_manifest(reading.file("stack", folder / MANIFEST))
    paths = {name: folder / f"{name}.tif" for name in LAYERS}
    # A file that the manifest lists is kept even if it is gone, so that reading it fails.
    kept = {
        name: path for name, path in paths.items() if path.exists() or path.name in manifest.files
    }
    if idle := sorted({path.name for path in folder.glob("*.tif")} - {f"{n}.tif" for n in LAYERS}):
        reading.notes.warn("stack.unused_files", files=idle)
    return StoredStack(dict(kept), manifest)


def file_hash(path: Path) -> str:
    """Return the SHA-256 that a run's `inputs` would give, or "" if the file is too large."""
    if path.stat().st_size > HASH_WHOLE_BYTES:
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_manifest(path: Path) -> Manifest:
    limits.check_bytes(path, path.stat().st_size, limits.SETTINGS_BYTES)
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise GridriskError(f"{path} is not valid JSON: {error}.") from error
    if not isinstance(content, dict) or "format" not in content:
        raise GridriskError(f'{path} does not state its version, such as "format": {FORMAT}.')
    return _manifest(content, path)


def _manifest(content: dict[str, Any], what: object) -> Manifest:
    if content.get("format", FORMAT) != FORMAT:
        raise GridriskError(
            f"{what} has format {content['format']!r}, and this gridrisk reads format {FORMAT}. "
            "Upgrade gridrisk."
        )
    try:
        return Manifest.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        raise GridriskError(f"{what}, key '{fault['loc'][0]}': {fault['msg']}.") from error
