"""A finished Dataset: its summary, and its files."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import xarray as xr

from gridrisk.core.errors import GridriskError
from gridrisk.grid.geometry import Grid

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
    finished = result.encoding["summary"].run()
    result.attrs["summary"] = finished.attrs["summary"]
    del result.encoding["summary"]
    result.encoding.update(finished.encoding)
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


def provenance(facts: Mapping[str, Any]) -> dict[str, str]:
    """What a file must say of its origin once it is parted from summary.json."""
    models = {kind: model["name"] for kind, model in facts.get("models", {}).items() if model}
    found = {key: facts.get(key) for key in _PROVENANCE} | {"models": models}
    return {
        f"gridrisk_{key}": value if isinstance(value, str) else json.dumps(value)
        for key, value in found.items()
        if value
    }
