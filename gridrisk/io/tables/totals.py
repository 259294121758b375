"""Rows of a table that are the sum of other rows, whatever they are called."""

import numpy as np
from numpy.typing import NDArray

_LEAST_PARTS = 3
# Assumed. A sum is reported if so close a match would arise by chance this seldom.
_CHANCE = 0.01


def find_total(counts: NDArray[np.float64]) -> tuple[int, int] | None:
    """Find a row that sums all the others, or those under it, and count the rows that it sums."""
    values = np.nan_to_num(counts)
    if np.count_nonzero(values) <= _LEAST_PARTS or values.sum() > 1e15:
        return None
    # In whole steps of the table's own precision, so that round numbers count as likelier to match.
    whole = np.rint(values * (1 if (values % 1 == 0).all() else 1000)).astype(np.int64)
    whole //= max(int(np.gcd.reduce(whole)), 1)
    top = int(whole.argmax())
    if 2 * whole[top] == whole.sum() and whole[top] * _CHANCE > 1:
        return top, len(whole) - 1
    sums, rows = np.cumsum(whole), np.arange(len(whole))
    ends = np.searchsorted(sums, sums + whole).clip(max=len(whole) - 1)
    parts = ends - rows
    found = (sums[ends] == sums + whole) & (parts >= _LEAST_PARTS)
    found &= whole * _CHANCE > len(whole) * parts
    first = int(found.argmax())
    return (first, int(parts[first])) if found.any() else None
