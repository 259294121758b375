"""Checking nested settings against a record, and suggesting the right key for a wrong one."""

import difflib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ValidationError

from gridrisk.core.errors import GridriskError
from gridrisk.core.models.source import pop_format
from gridrisk.core.names import fold
from gridrisk.io.files.text import shown

R = TypeVar("R", bound=BaseModel)
Key = tuple[str, ...]

_LISTED = 4


def any_spelling(choices: Any) -> BeforeValidator:
    """Make a validator that accepts the words of a Literal in any case or character width."""
    words = {fold(word): word for word in get_args(choices)}
    return BeforeValidator(
        lambda given: words.get(fold(given), given) if isinstance(given, str) else given
    )


def checked(
    record: type[R], fields: dict[str, Any], path: Path, elsewhere: tuple[Key, ...] = ()
) -> R:
    """Validate the keys that were read from `path`. `elsewhere` adds keys worth suggesting."""
    pop_format(fields, path)
    try:
        return record.model_validate(fields)
    except ValidationError as error:
        keys = [*_keys(record, ()), *elsewhere]
        faults = error.errors()
        # A misspelt key also makes the right one go missing, which need not be said.
        faults = [fault for fault in faults if fault["type"] == "extra_forbidden"] or faults
        # Nor need it be said that a list is too short, once its faulty entries are left out.
        faults = [fault for fault in faults if fault["type"] != "too_short"] or faults
        told = " ".join(_describe(fault, keys) for fault in faults[:_LISTED])
        raise GridriskError(f"{path}: {told}") from error


def _keys(kind: Any, parent: Key) -> Iterator[Key]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield (*parent, name)
            yield from _keys(field.annotation, (*parent, name))
    for inner in get_args(kind):
        yield from _keys(inner, parent)


def _describe(fault: Any, keys: list[Key]) -> str:
    place = "".join(
        f".{part}" if isinstance(part, str) else f"[{part + 1}]" for part in fault["loc"]
    ).removeprefix(".")
    kind, found = fault["type"], fault["input"]
    if kind == "extra_forbidden":
        key = tuple(part for part in fault["loc"] if isinstance(part, str))
        return f"'{place}' is not a key. {_suggestion(key, keys)}"
    if kind == "missing":
        return f"'{place}' is missing."
    if kind == "value_error":
        return f"'{place}': " * bool(place) + f"{str(fault['ctx']['error']).rstrip('.')}."
    if kind == "tuple_type" and isinstance(found, dict):
        return f"[{place}] needs double brackets: [[{place}]]."
    if kind in ("model_type", "dict_type"):
        return f"'{place}' must be a table of keys, as in [{place}], not {shown(found)}."
    message = fault["msg"].replace("Input", "it").replace("Tuple", "it").replace("tuple", "list")
    return f"'{place}' is {shown(found)}, but {message.replace(' after validation', '')}."


def _suggestion(key: Key, keys: list[Key]) -> str:
    """Suggest the same key in another table, or a similar one here, or a similar one anywhere."""
    name, tables = key[-1].lower(), {other[:-1] for other in keys}
    # In a table of layers or of classes, the last part but one is a name of the user's.
    table = key[:-1] if key[:-1] in tables else key[:-2]
    siblings = [other[-1] for other in keys if other[:-1] == table]
    homes = {other[-1]: other[:-1] for other in sorted(keys, key=len, reverse=True)}
    begun = [sibling for sibling in siblings if sibling.split("_")[0] == name.split("_")[0]]
    near = difflib.get_close_matches(name, siblings, n=1, cutoff=0.75)
    close = near or begun or difflib.get_close_matches(name, siblings, n=1)
    if close and (name in siblings or name not in homes):
        return f"Did you mean {' or '.join(map(repr, close))}?"
    if far := difflib.get_close_matches(name, homes, n=1, cutoff=0.75):
        home = f"in [{'.'.join(homes[far[0]])}]" if homes[far[0]] else "above the first [table]"
        return f"Did you mean '{far[0]}', {home}?"
    return f"The keys there are: {', '.join(siblings)}."
