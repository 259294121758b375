"""Checks of the single values that a caller gives."""

import math
from collections.abc import Sequence
from typing import Any

from gridrisk.core.errors import GridriskError


def check_number(name: str, value: Any, low: float, high: float, hint: str = "") -> float:
    """Return `value` as a float, or refuse it if it is not a finite number from `low` to `high`."""
    try:
        is_flag = type(value).__name__ == "bool"  # NumPy's too
        finite = not is_flag and not getattr(value, "ndim", 0) and math.isfinite(value)
    except (TypeError, OverflowError):
        finite = False
    if not finite:
        raise GridriskError(f"The {name} must be a number, not {value!r}.")
    if not low <= value <= high:
        raise GridriskError(f"The {name} {value:g} is out of range ({low:g} to {high:g}).{hint}")
    return float(value)


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse the Python argument `name` if it is not one of `choices`."""
    if not (isinstance(value, str) and value in choices):
        raise GridriskError(f"`{name}` must be {' or '.join(map(repr, choices))}, not {value!r}.")


def check_type(name: str, value: object, kind: Any, described: str) -> None:
    """Refuse the Python argument `name` if it is not an instance of `kind`."""
    if not isinstance(value, kind):
        raise GridriskError(f"`{name}` must be {described}, not {type(value).__name__}.")
