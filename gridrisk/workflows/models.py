"""The catalogue of models."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from gridrisk.core.errors import unknown_name
from gridrisk.core.notes import Notes
from gridrisk.io.config import models as files
from gridrisk.io.config.model_keys import as_listed
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.files.text import fold


def models(name: PathLike | None = None, *, kind: str | None = None) -> pd.DataFrame:
    """A row for each built-in model, for those called `name`, or for the model file `name`.

    The column `toml` holds the model's file, from which a model of one's own can start.
    """
    if kind is not None and (kind := as_listed(kind, files.FORMULAS)) not in files.FORMULAS:
        raise unknown_name("kind of model", kind, files.FORMULAS)
    kinds = [kind] if kind else list(files.FORMULAS)
    paths = [path for each in kinds for path in files.built_in(each).values()]
    with Reading() as reading:
        if name is not None:
            paths = _named(str(name), paths, reading)
        frame = pd.DataFrame([_row(path, reading) for path in paths])
    if kind and (found := frame["kind"][0]) != kind:
        frame["warnings"][0].append(f"--kind has no effect on a file, and {name} is of {found}.")
    Notes([text for texts in frame["warnings"] for text in texts]).emit()
    return frame


def _named(name: str, paths: list[Path], reading: Reading) -> list[Path]:
    """The built-in models called `name`, or else the file."""
    if named := [path for path in paths if fold(path.stem) == fold(name)]:
        return named
    if not name.lower().endswith(".toml") and not os.path.isfile(name):  # noqa: PTH113
        raise unknown_name("model", name, dict.fromkeys(path.stem for path in paths))
    return [reading.file("model", name)]


def _row(path: Path, reading: Reading) -> dict[str, Any]:
    kind, model = files.load_any(path, reading)
    notes = Notes()
    files.caution(kind, model, path, notes)
    return {
        "kind": kind,
        "name": model.name,
        "formula": model.equation,
        "scale": model.scale,
        "valid": model.valid.model_dump(mode="json", exclude_none=True),
        "source": model.source,
        "provenance": model.provenance,
        "note": model.note,
        "warnings": notes.warnings,
        "toml": files.read_text(path, reading),
    }
