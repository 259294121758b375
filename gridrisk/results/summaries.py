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
    """Return the totals, inputs, assumptions and warnings of a result.

    Parameters
    ----------
    result : xarray.Dataset or pandas.DataFrame
        What a verb such as `estimate`, `assess` or `validate` returned. For a result that is
        backed by dask, the first call does the work of the run.

    Returns
    -------
    dict
        What the command prints with ``--json`` and stores in ``summary.json``. It holds only
        numbers, text, lists, dicts and None, which stands for an unknown value.

    Examples
    --------
    >>> import gridrisk
    >>> result = gridrisk.estimate(magnitude=6, lat=35, lon=135, density=100)
    >>> found = gridrisk.summary(result)
    >>> found["kind"], found["deaths"]["low"] <= found["deaths"]["high"]
    ('estimate', True)
    """
    if "summary" not in getattr(result, "attrs", {}):
        raise GridriskError(
            f"This {type(result).__name__} carries no summary: pass a result as gridrisk "
            "returned it."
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
