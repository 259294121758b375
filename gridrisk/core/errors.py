"""The one exception family for faults that a user can cause, and its warning."""

import difflib
from collections.abc import Iterable


class GridriskError(ValueError):
    """Bad input. The message names the file, the row or cell, what was found and what to do."""


class GridriskWarning(UserWarning):
    """The run finished, but something about it should be known before its numbers are used."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> GridriskError:
    """The error for a name that is not on a list, with the nearest name that is."""
    names = list(known)
    close = difflib.get_close_matches(name, names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return GridriskError(f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(names)}.")
