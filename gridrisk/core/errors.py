"""The exception for faults that a user can cause, and the warning for doubtful results."""

import difflib
from collections.abc import Iterable


class GridriskError(ValueError):
    """The input cannot be used.

    The message names the file or argument, the row or cell, what was found and what to do.
    """


class GridriskWarning(UserWarning):
    """The run finished, but you should know something before you use its numbers.

    Every such warning is also in the `warnings` of the result's summary.
    """


def unknown_name(kind: str, name: str, known: Iterable[str]) -> GridriskError:
    """Make the error for a name that is not on a list, and suggest the closest one that is."""
    names = list(known)
    close = difflib.get_close_matches(name, names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return GridriskError(f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(names)}.")
