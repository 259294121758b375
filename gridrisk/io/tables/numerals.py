"""Numbers as people write them: either decimal mark, grouped digits, any script, Roman."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "*", "-", "--", "—", "…", "..."}
)
OTHER_MARK = {".": ",", ",": "."}

_PLAIN_SIGNS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–‐ー’٫\xa0\u2009\u202f\u3000", "----'.    ", "\u200b\u200e\u200f\ufeff"
)
_FOREIGN_DIGIT = re.compile(r"(?![0-9])\d")
_ROMAN = {
    numeral: value
    for value, numeral in enumerate(
        ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"], start=1
    )
}
_HEMISPHERES = {
    letter: re.compile(rf"(?:{words})([^A-Z]+)|([^A-Z]+)(?:{words})")
    for letter, words in {
        "N": "N|NORTH|北緯|北纬|북위|LU",
        "S": "S|SOUTH|南緯|南纬|남위|LS",
        "E": "E|EAST|東経|东经|東經|동경|BT",
        "W": "W|WEST|西経|西经|西經|서경|BB",
    }.items()
}
_PART = r"([0-9]{1,3}(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"([+-]?){_PART}(?:(?: ?[°º˚度도] ?|[ :])"
    rf"(?:{_PART}(?:(?: ?['′分분] ?|[ :])(?:{_PART} ?(?:\"|″|”|''|秒|초)?)?)?)?)?"
)


def _pattern(mark: str) -> str:
    point, group = re.escape(mark), re.escape(OTHER_MARK[mark])
    plain = rf"(?:[0-9]+(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?"
    threes = "|".join(rf"(?:{gap}[0-9]{{3}})+" for gap in (group, " ", "'"))
    # South Asia groups by twos above the thousands: 12,34,567.
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    return rf"[+-]?(?:{plain}|(?:[1-9][0-9]{{0,2}}(?:{threes}){lakhs})(?:{point}[0-9]*)?)"


_NUMBER = {mark: re.compile(_pattern(mark)) for mark in OTHER_MARK}
_ONLY_WITH = {
    mark: re.compile(rf"^(?!{_pattern(other)}$){_pattern(mark)}$", re.MULTILINE)
    for mark, other in OTHER_MARK.items()
}
_EITHER_WAY = re.compile(r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$", re.MULTILINE)


def tidy(text: str) -> str:
    """Trim a text, put it on one line, and write its digits and signs in ASCII."""
    if not text.isascii():
        # NFKC would also turn 10² into 102.
        text = text.translate(_PLAIN_SIGNS)
        text = _FOREIGN_DIGIT.sub(lambda digit: str(int(digit[0])), text)
    return text.strip().replace("\n", "\t")


def is_number(text: str) -> bool:
    """Tell whether tidy text is a number with one decimal mark or the other."""
    return any(number.fullmatch(text) for number in _NUMBER.values())


def parse(texts: Sequence[str], mark: str) -> NDArray[np.float64]:
    """Parse tidy texts with `mark` for decimals. One that is not such a number gives NaN."""
    matches = _NUMBER[mark].fullmatch
    lines = "\n".join([text if matches(text) else "nan" for text in texts])
    for gap in (OTHER_MARK[mark], " ", "'"):
        lines = lines.replace(gap, "")
    return np.fromiter(map(float, lines.replace(mark, ".").splitlines()), np.float64, len(texts))


def marks_shown(texts: Iterable[str]) -> dict[str, str]:
    """Find each decimal mark that some text can only be read with, and the first such text."""
    lines = "\n".join(texts)
    if "." not in lines and "," not in lines:
        return {}
    return {mark: found[0] for mark, only in _ONLY_WITH.items() if (found := only.search(lines))}


def either_way(texts: Iterable[str]) -> list[str]:
    """Return the texts, such as 1,234, whose one mark may be for decimals or for thousands."""
    return _EITHER_WAY.findall("\n".join(texts))


def roman(text: str) -> float:
    """Parse an intensity from I to XII, or a pair such as VII-VIII. Other text gives NaN."""
    plain = unicodedata.normalize("NFKC", text).upper().removesuffix("度")
    values = [_ROMAN.get(part.strip(), np.nan) for part in re.split("[-~/]", plain)]
    if len(values) == 1 or (len(values) == 2 and values[1] - values[0] == 1):
        return sum(values) / len(values)
    return np.nan


def degrees(text: str, hemispheres: str) -> float:
    """Parse a latitude ("NS") or longitude ("EW") such as 37°12′N or 北緯37.2度, or give NaN."""
    plain, sign = tidy(text).upper(), 0
    for letter, side in zip(hemispheres, (1, -1), strict=True):
        if not sign and (found := _HEMISPHERES[letter].fullmatch(plain)):
            plain, sign = (found[1] or found[2]).strip(), side
    angle = _ANGLE.fullmatch(plain)
    if not angle or (sign and angle[1] == "-"):
        return np.nan
    parts = [float(part.replace(",", ".")) for part in angle.groups()[1:] if part]
    if any(part % 1 for part in parts[:-1]) or any(part >= 60 for part in parts[1:]):
        return np.nan
    size = sum(part / 60**place for place, part in enumerate(parts))
    return size * (sign or (-1 if angle[1] == "-" else 1))


def lost_digits(text: str) -> bool:
    """Tell whether scientific notation, as in 5.23667E+08, has dropped a number's last digits."""
    found = re.fullmatch(r"\+?[0-9]*[.,]?([0-9]*)[eE]\+?([0-9]{1,3})", text)
    return found is not None and len(found[1]) < int(found[2])
