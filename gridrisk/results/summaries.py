"""A finished Dataset: its summary, and its files."""

import json
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from gridrisk.core.errors import GridriskError
from gridrisk.grid.geometry import Grid
from gridrisk.io.files.reading import Reading
from gridrisk.parallel.workers import Progress
from gridrisk.results.folders import ResultFolder, Writer, to_json

if TYPE_CHECKING:
    import pandas as pd

_PROVENANCE = ("format", "version", "kind", "label", "event", "inputs", "assumptions", "warnings")


def summary(result: "xr.Dataset | pd.DataFrame") -> dict[str, Any]:
    """What `--json` prints, from the result of `estimate`, `stack`, `example` or `validate`."""
    if "summary" not in result.attrs:
        raise GridriskError(
            "This object carries no summary: pass a result as gridrisk returned it."
        )
    facts = dict(json.loads(result.attrs["summary"]))
    if not facts.get("pending"):
        return facts
    if "summary" not in getattr(result, "encoding", {}):
        raise GridriskError(
            "This lazy result was saved or changed before its summary was worked out. "
            "Call gridrisk.summary on it first."
        )
    finished, notes = result.encoding["summary"].run()
    notes.emit()
    result.attrs["summary"] = finished.attrs["summary"]
    del result.encoding["summary"]
    return summary(result)


def describe_grid(grid: Grid) -> dict[str, Any]:
    code = grid.crs.to_json_dict().get("id")  # to_authority searches a database for 0.1 s
    return {
        "crs": f"{code['authority']}:{code['code']}" if code else grid.crs.to_wkt(),
        "rows": grid.height,
        "columns": grid.width,
        "transform": list(grid.transform)[:6],
        "cell_km": list(grid.cell_km()),
    }


def provenance(facts: dict[str, Any]) -> dict[str, str]:
    """What a file must say of its origin once it is parted from summary.json."""
    models = {kind: model["name"] for kind, model in facts.get("models", {}).items() if model}
    found = {key: facts.get(key) for key in _PROVENANCE} | {"models": models}
    return {
        f"gridrisk_{key}": value if isinstance(value, str) else json.dumps(value)
        for key, value in found.items()
        if value
    }


def _counted(writers: dict[str, Writer], progress: Progress) -> dict[str, Writer]:
    lock, written = threading.Lock(), []

    def write(name: str, path: Path) -> None:
        writers[name](path)
        with lock:
            written.append(name)
            progress("Writing files", len(written), len(writers))

    progress("Writing files", 0, len(writers))
    return {name: partial(write, name) for name in writers}


def finish(
    result: xr.Dataset,
    facts: dict[str, Any],
    reading: Reading,
    folder: ResultFolder | None,
    more_files: dict[str, Writer] | None = None,
    outputs: Callable[[dict[str, Any]], dict[str, Writer]] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Attach the summary and, given a folder, write it with the result's files.

    `outputs` gives the writers that need the whole summary.
    """
    notes = reading.notes
    facts = {
        **facts,
        "inputs": reading.inputs(),
        "assumptions": notes.assumptions,
        "warnings": notes.warnings,
    }
    if folder:
        writers = outputs(facts) if outputs else {}
        writers |= more_files or {}
        folder.write(_counted(writers, progress) if progress else writers, facts, notes)
    # As text, so that the Dataset can be saved as NetCDF or Zarr.
    result.attrs["summary"] = to_json(facts)
    return result
