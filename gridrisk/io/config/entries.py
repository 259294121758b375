"""Checking a TOML file that has numbered entries, such as [[plane]] and [[layer]]."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from gridrisk.core.errors import GridriskError
from gridrisk.core.models.model import Record
from gridrisk.core.models.source import pop_format
from gridrisk.io.files.text import shown

R = TypeVar("R", bound=Record)

_LISTED = 4


def as_record(fields: dict[str, Any], path: Path, record: type[R], manual: str) -> R:
    """Validate a file's keys. An error counts entries from 1, and refers to the page `manual`."""
    pop_format(fields, path)
    try:
        return record.model_validate(fields)
    except ValidationError as error:
        faults = "; ".join(map(_describe, error.errors()[:_LISTED]))
        raise GridriskError(f"{path}: {faults}. See {manual}.") from error


def _describe(fault: Any) -> str:
    place = ""
    for part in fault["loc"]:
        if isinstance(part, str):
            place += f", {part}"
        else:
            place += f", value {part + 1}" if place[-1].isdigit() else f" {part + 1}"
    place = place.removeprefix(", ")
    if fault["type"] == "missing":
        return f"{place} is missing"
    if fault["type"] == "extra_forbidden":
        return f"{place} is not a key here"
    if fault["type"] == "value_error":
        return f"{place}: {fault['ctx']['error']}".removeprefix(": ")
    if fault["type"] == "list_type" and isinstance(fault["input"], dict):
        return f"[{place}] needs double brackets, [[{place}]]"
    return f"{place} is {shown(fault['input'])}: {fault['msg'][0].lower()}{fault['msg'][1:]}"
