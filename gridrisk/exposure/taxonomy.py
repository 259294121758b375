"""The building taxonomy: the built-in types, a user's own classes, and mixes of them."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gridrisk import data
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError, unknown_name

_DATA = data.load("taxonomy")
TYPES: tuple[str, ...] = tuple(_DATA["types"])
"""The built-in types, in the order of their codes."""
_TYPE_BY_KEY = {name.replace("-", ""): name for name in TYPES}

# This allows for shares that were rounded to whole percents, such as 33, 33 and 33.
SUM_TOLERANCE = 0.0151
_LISTED = 40


def find_type(text: str) -> str | None:
    """Return the built-in type that `text` names, whatever its case, width and separators."""
    plain = unicodedata.normalize("NFKC", text).lower()
    return _TYPE_BY_KEY.get(re.sub(r"[\s_\-‐-―−ー]+", "", plain))


def _class_key(name: str) -> str:
    """Reduce the spellings of a class to one key. "H1-2" stays apart from "H12", "C-" from "C"."""
    plain = re.sub(r"[\s_\-‐-―−]+", "-", unicodedata.normalize("NFKC", name).casefold().strip())
    return re.sub(r"(?<=\D)-(?=.)|(?<=.)-(?=\D)", "", plain)


@dataclass(frozen=True)
class Taxonomy:
    """The building classes that a run knows: the built-in types, and the user's `own`.

    `occupants` holds the people per building for those classes whose fragility file states it.
    """

    own: tuple[str, ...] = ()
    occupants: Mapping[str, float] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        """All the classes, the built-in types first."""
        return (*TYPES, *self.own)

    @cached_property
    def _own_by_key(self) -> dict[str, str]:
        return {_class_key(name): name for name in self.own}

    def including(self, names: Iterable[str]) -> Self:
        """Return the taxonomy with these classes added, unless it has them in some spelling."""
        new: dict[str, str] = {}
        for name in names:
            if not self.find(name):
                new.setdefault(_class_key(name), name)
        return replace(self, own=(*self.own, *new.values()))

    def find(self, text: str) -> str | None:
        """Return the class that `text` names in any spelling, or None."""
        return find_type(text) or self._own_by_key.get(_class_key(text))

    def require(self, text: str, where: str) -> str:
        """Return the class that `text` names, or raise an error that suggests the nearest one."""
        if name := self.find(text):
            return name
        close = difflib.get_close_matches(text.strip(), self.names, n=1)
        hint = f" Did you mean '{close[0]}'?" if close else ""
        raise GridriskError(
            f"{where}: Unknown building type '{text.strip()}'.{hint} Choose from: "
            f"{listing(self.names)}. A class of your own needs a fragility curve, in the file that "
            f"{option('collapse')} names."
        )

    def numbers(self, given: Any, name_of_option: str) -> dict[str, float]:
        """Read "adobe=80,brick=20", or a dict, as a number by class. A class alone means 100."""
        where = option(name_of_option)
        if not isinstance(given, str):
            items = [(str(name), str(value)) for name, value in given.items()]
        elif self.find(given) or not re.search(
            "[=,]", given := unicodedata.normalize("NFKC", given)
        ):
            items = [(given, "100")]
        else:
            parts = (part.partition("=") for part in re.split("[,;、]", given) if part.strip())
            items = [(name, value) for name, _, value in parts]
        pairs: dict[str, float] = {}
        for text, value in items:
            name = self.require(text, where)
            if name in pairs:
                raise GridriskError(f"{where} names '{name}' twice.")
            try:
                pairs[name] = float(value.strip().rstrip("%"))
            except ValueError:
                pairs[name] = np.nan
            if not 0 <= pairs[name] < np.inf:
                raise GridriskError(
                    f"{where}: '{name}' needs a number that is not negative, not '{value}'. "
                    "Write it as adobe=80,brick=20."
                )
        return pairs

    def ordered(self, names: Collection[str]) -> tuple[str, ...]:
        """Return the classes that are among `names`, in the taxonomy's order."""
        return tuple(name for name in self.names if name in names)


BUILT_IN = Taxonomy()


def listing(names: Collection[str]) -> str:
    """Join the names of classes for a message, cutting a long list short."""
    return ", ".join(list(names)[:_LISTED]) + ", …" * (len(names) > _LISTED)


def class_name(text: str, where: str, beside: Collection[str] = ()) -> str:
    """Return the name under which a class is defined: a built-in type's, or else `text` itself.

    A name that is a slip of the pen away from a built-in type is refused, unless that type is
    among the classes defined `beside` it. A suffix, as in "adobe-2" or "brick2", is no slip.
    """
    if name := find_type(text):
        return name
    name, key = text.strip(), _class_key(text)
    if not key or re.search(r"[\x00-\x1f]", name):
        raise GridriskError(f"{where}: {text!r} cannot be the name of a building class.")
    if re.search(r"\d", key) or find_type(re.sub(r"[\W_]+[^\W_]*\W*$", "", name)):
        return name
    for usual, meant in _TYPE_BY_KEY.items():
        if meant not in beside and _letters_apart(key, usual) <= 2:
            raise GridriskError(f"{where}: {unknown_name('building type', name, TYPES)}")
    return name


def _letters_apart(one: str, other: str) -> int:
    """Count the letters that are in only one of two words. A changed letter counts twice."""
    blocks = difflib.SequenceMatcher(None, one, other).get_matching_blocks()
    return len(one) + len(other) - 2 * sum(block.size for block in blocks)


def assumed_occupants(name: str) -> float:
    """Return the people in one building of a class, for use where the user gives no number."""
    return float(_DATA["types"][name]["occupants"] if name in TYPES else _DATA["other_occupants"])


def to_fractions(
    shares: np.ndarray, where: Callable[[int], str], counts: bool = True
) -> np.ndarray:
    """Scale shares by (type, place), in percent or as fractions, to add up to exactly 1.

    A place with no share at all is unknown (NaN). `where` names a place for an error, which
    mentions numbers of buildings if the caller could have given `counts`.
    """
    shares, totals = _totals(shares, where)
    known = totals > 0
    # All the places share one unit, so a stray total of 1 among percents is an error.
    whole = 100 if (totals > 10).sum() * 2 >= known.sum() else 1
    wrong = known & (np.abs(totals - whole) > SUM_TOLERANCE * whole)
    if wrong.any():
        place = int(wrong.argmax())
        cure = f", or add {option('buildings_unit', 'count')} if these are numbers of buildings"
        raise GridriskError(
            f"{where(place)}: the building shares add up to {totals[place]:g}, not {whole}. "
            f"Give shares of occupants that add up to 100 or to 1{cure * counts}."
        )
    return shares / np.where(known, totals, np.nan)


def to_occupants(
    counts: np.ndarray, per_building: np.ndarray, where: Callable[[int], str]
) -> np.ndarray:
    """Convert numbers of buildings by (type, place) to people. A place with none is NaN."""
    counts, totals = _totals(counts, where)
    return np.where(totals > 0, counts * per_building[:, None], np.nan)


def _totals(values: np.ndarray, where: Callable[[int], str]) -> tuple[np.ndarray, np.ndarray]:
    """Return `values` with blanks as zero, and their sum at each place."""
    wrong = ((values < 0) | np.isinf(values)).any(axis=0)
    if wrong.any():
        raise GridriskError(
            f"{where(int(wrong.argmax()))}: a building share is negative or infinite."
        )
    values = np.where(np.isnan(values), 0, values)
    return values, values.sum(axis=0)
