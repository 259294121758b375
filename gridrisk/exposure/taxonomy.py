"""The eleven construction types of Shiono, Krimgold and Ohta 1991, and mixes of them."""

import re
import unicodedata
from collections.abc import Callable
from typing import Literal, get_args

import numpy as np

from gridrisk.core.errors import GridriskError, unknown_name

BuildingType = Literal[
    "rubble",
    "adobe",
    "stone",
    "brick",
    "wood-poor-infill",
    "wood-good-infill",
    "wood-panel",
    "rc-poor-infill",
    "rc-poor-shear",
    "rc-good-infill",
    "rc-good-shear",
]
TYPES: tuple[str, ...] = get_args(BuildingType)

# Room for shares that were rounded to whole percents, such as 33, 33 and 33.
SUM_TOLERANCE = 0.0151


def find_type(text: str) -> str | None:
    """The type that `text` names, in any case or width, and however its words are parted."""
    key = re.sub(r"[\s_\-‐-―−ー]+", "", unicodedata.normalize("NFKC", text).lower())
    return next((name for name in TYPES if name.replace("-", "") == key), None)


def require_type(text: str, where: str) -> str:
    name = find_type(text)
    if name is None:
        raise GridriskError(f"{where}: {unknown_name('building type', text.strip(), TYPES)}")
    return name


def to_fractions(shares: np.ndarray, where: Callable[[int], str]) -> np.ndarray:
    """Shares (type, place) in percent or as fractions, scaled to add up to exactly 1.

    A place with no share at all is unknown (NaN). `where` names a place for an error.
    """
    shares, totals = _totals(shares, where)
    known = totals > 0
    # One unit for all the places: a stray total of 1 among percents is a fault, not a fraction.
    whole = 100 if (totals > 10).sum() * 2 >= known.sum() else 1
    wrong = known & (np.abs(totals - whole) > SUM_TOLERANCE * whole)
    if wrong.any():
        place = int(wrong.argmax())
        raise GridriskError(
            f"{where(place)}: the building shares add up to {totals[place]:g}, not {whole}. "
            "Give shares of occupants that add up to 100 or to 1, or add --buildings-unit count "
            "if these are numbers of buildings."
        )
    return shares / np.where(known, totals, np.nan)


def occupants(
    counts: np.ndarray, per_building: np.ndarray, where: Callable[[int], str]
) -> np.ndarray:
    """The people in `counts` (type, place) of buildings; NaN where a place has none."""
    counts, totals = _totals(counts, where)
    return np.where(totals > 0, counts * per_building[:, None], np.nan)


def _totals(values: np.ndarray, where: Callable[[int], str]) -> tuple[np.ndarray, np.ndarray]:
    """`values` with blanks as zero, and their sum at each place."""
    wrong = ((values < 0) | np.isinf(values)).any(axis=0)
    if wrong.any():
        raise GridriskError(
            f"{where(int(wrong.argmax()))}: a building share is negative or infinite."
        )
    values = np.where(np.isnan(values), 0, values)
    return values, values.sum(axis=0)
