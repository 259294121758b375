"""How messages name an option: as a flag on the command line, and as an argument in Python."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

# One value for the process, not a context variable, so that a run's threads see it too.
_on_command_line = False


@contextmanager
def command_line() -> Iterator[None]:
    """Spell options as flags until the block ends."""
    global _on_command_line
    before, _on_command_line = _on_command_line, True
    try:
        yield
    finally:
        _on_command_line = before


def flag(name: str) -> str:
    """Return the command line's flag for a Python argument."""
    return "--type" if name == "building_type" else f"--{name.replace('_', '-')}"


def option(name: str, value: object = None) -> str:
    """Return an option as the caller would write it, with a value if one is given.

    `option("zone_name")` is ``--zone-name`` on the command line and `` `zone_name` `` in Python.
    A value in capitals, such as "FILE", is a placeholder and is not quoted.
    """
    if _on_command_line:
        return flag(name) if value is None else f"{flag(name)} {value}"
    if value is None:
        return f"`{name}`"
    is_text = isinstance(value, str) and not value.isupper() and not _is_number(value)
    return f"`{name}={value!r}`" if is_text else f"`{name}={value}`"


def given(options: Mapping[str, Any], *names: str) -> str:
    """List those of the named options that the caller gave, or return an empty text."""
    return ", ".join(option(name) for name in names if options.get(name) is not None)


def _is_number(text: str) -> bool:
    return text.lstrip("-").replace(".", "", 1).isdigit()
