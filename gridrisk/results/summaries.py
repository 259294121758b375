"""The summary that a verb attaches to its result, and the parts that several summaries share."""

import json
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias, overload

import pandas as pd
import xarray as xr

from gridrisk.core.errors import GridriskError
from gridrisk.grid.geometry import Grid
from gridrisk.results import summary_types as types

Returned: TypeAlias = xr.Dataset | pd.DataFrame

_PROVENANCE = ("format", "version", "kind", "label", "event", "inputs", "assumptions", "warnings")


@overload
def summary(result: Returned) -> dict[str, Any]: ...
@overload
def summary(result: Returned, kind: Literal["estimate"]) -> types.EstimateSummary: ...
@overload
def summary(result: Returned, kind: Literal["annual"]) -> types.AnnualSummary: ...
@overload
def summary(result: Returned, kind: Literal["assess"]) -> types.AssessSummary: ...
@overload
def summary(result: Returned, kind: Literal["compare"]) -> types.CompareSummary: ...
@overload
def summary(result: Returned, kind: Literal["stack"]) -> types.StackSummary: ...
@overload
def summary(result: Returned, kind: Literal["site"]) -> types.SiteSummary: ...
@overload
def summary(result: Returned, kind: Literal["section"]) -> types.SectionSummary: ...
@overload
def summary(result: Returned, kind: Literal["validate"]) -> types.ValidateSummary: ...
@overload
def summary(result: Returned, kind: Literal["fit"]) -> types.FitSummary: ...
def summary(result: Returned, kind: str | None = None) -> Any:
    """Return the totals, inputs, assumptions and warnings of a result.

    Parameters
    ----------
    result : xarray.Dataset or pandas.DataFrame
        What a verb such as `estimate`, `assess` or `validate` returned. For a result that is
        backed by dask, the first call does the work of the run.
    kind : str, optional
        The verb that you expect the result to be from, such as "estimate", or "fit" for any fit.
        It is checked, and it tells a type checker and an editor which keys the summary has.

    Returns
    -------
    dict
        What the command prints with ``--json`` and stores in ``summary.json``. It holds only
        numbers, text, lists, dicts and None, which stands for an unknown value.

    Examples
    --------
    >>> import gridrisk
    >>> result = gridrisk.estimate(magnitude=6, lat=35, lon=135, density=100)
    >>> found = gridrisk.summary(result, "estimate")
    >>> found["kind"], found["deaths"]["low"] <= found["deaths"]["high"]
    ('estimate', True)
    """
    if "summary" not in getattr(result, "attrs", {}):
        raise GridriskError(
            f"This {type(result).__name__} carries no summary: pass a result as gridrisk "
            "returned it."
        )
    facts = dict(json.loads(result.attrs["summary"]))
    if kind is not None and kind not in (facts["kind"], facts["kind"].split()[0]):
        raise GridriskError(f"`kind` is {kind!r}, but this is a result of '{facts['kind']}'.")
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


def describe_grid(grid: Grid) -> types.GridSummary:
    """Return a summary's `grid`."""
    code = grid.crs.to_json_dict().get("id")  # to_authority searches a database for 0.1 s
    return {
        "crs": f"{code['authority']}:{code['code']}" if code else grid.crs.to_wkt(),
        "rows": grid.height,
        "columns": grid.width,
        "transform": list(grid.transform)[:6],
        "cell_km": list(grid.cell_km()),
    }


def provenance(facts: Mapping[str, Any]) -> dict[str, str]:
    """Return the tags that tell a file's origin once it is parted from summary.json."""
    models = {kind: model["name"] for kind, model in facts.get("models", {}).items() if model}
    found = {key: facts.get(key) for key in _PROVENANCE} | {"models": models}
    return {
        f"gridrisk_{key}": value if isinstance(value, str) else json.dumps(value)
        for key, value in found.items()
        if value
    }
