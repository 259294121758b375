"""Magnitude types, and when one is a poor stand-in for the moment magnitude that models take."""

import re
import unicodedata
from functools import lru_cache

from gridrisk.core.note import Note

_TYPE = r"m(?:w[a-z]{0,2}|w\(\w+\)|b(?:_?lg|_?bb)?|l[a-z]?|s(?:_?20|_?bb|z)?|d|c|h|j(?:ma)?)"
_HEADER = re.compile(rf"(?:mag[a-z]*[\s_(\[]*)?({_TYPE})[)\]]?", re.IGNORECASE)
_VALUE = re.compile(rf"(?:({_TYPE})|m)?[ =]*(-?[\d.,]+) ?(?:({_TYPE})|sr)?", re.IGNORECASE)
# Short-period and local magnitudes saturate from about 6, and surface-wave ones from about 8
# (Kanamori 1983, recalled).
_SATURATES_FROM = {"mb": 6, "ml": 6, "md": 6, "mc": 6, "mh": 6, "ms": 8}
_JMA_FROM = 6


def is_type(text: str) -> bool:
    return bool(re.fullmatch(_TYPE, text, re.IGNORECASE))


def type_in_header(header: str) -> str:
    """Return the type of magnitude that a header states, as `ML` or `Magnitude (mb)` do, or ""."""
    found = _HEADER.fullmatch(unicodedata.normalize("NFKC", header).strip())
    return found[1] if found else ""


def split(text: str) -> tuple[str, str]:
    """Split a magnitude such as `M6.8`, `mb 6.1` or `7.3 Mj` into its number and its type."""
    found = _VALUE.fullmatch(text)
    return (found[2], found[1] or found[3] or "") if found else (text, "")


@lru_cache(maxsize=4096)
def doubt(kind: str, magnitude: float) -> Note | None:
    """Return a warning if a magnitude of this type may give the wrong toll."""
    family = kind.lower()[:2]
    if magnitude >= _SATURATES_FROM.get(family, 99):
        return Note("events.saturates", kind=kind)
    if family == "mj" and magnitude >= _JMA_FROM:
        return Note("events.jma_magnitude", kind=kind)
    return None
