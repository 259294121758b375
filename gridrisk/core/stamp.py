"""The keys that open every summary and stored result, and the JSON in which they are kept."""

import json
from collections.abc import Mapping
from typing import Any, TypedDict

from gridrisk.core.version import __version__

FORMAT = 1
"""The version of the stored formats. A release reads files of this number or lower."""


class Stamp(TypedDict):
    """What made a summary. `kind` is the verb."""

    format: int
    generator: str
    version: str
    kind: str


def stamp(kind: str) -> Stamp:
    """Return the keys that open the summary of a verb."""
    return {"format": FORMAT, "generator": "gridrisk", "version": __version__, "kind": kind}


def to_json(summary: Mapping[str, Any]) -> str:
    """Write a summary as strict JSON, in which an unknown number must be None and not NaN."""
    return json.dumps(summary, indent=2, allow_nan=False)
