"""Comparing names without regard to how they are spelt."""

import re
import unicodedata
from collections.abc import Iterable

_IGNORED_IN_NAMES = re.compile(r"[\s_\-\u2010-\u2015\u200b-\u200f\ufeff]")


def fold(name: str) -> str:
    """Return `name` without its case, character width, spaces, hyphens and underscores."""
    return _IGNORED_IN_NAMES.sub("", unicodedata.normalize("NFKC", name).casefold())


def as_listed(name: object, known: Iterable[str]) -> str:
    """Return the name in `known` that differs from `name` only in spelling, or else `name`."""
    return next((each for each in known if fold(each) == fold(str(name))), str(name))
