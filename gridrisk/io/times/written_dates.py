"""One written date and time, taken apart. What it leaves open is settled in `dates`."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from gridrisk.io.times import date_words, time_zones

_LONGEST = 120
# The year before each era's first.
_ERAS = {
    **dict.fromkeys(("明治", "明", "m"), 1867),
    **dict.fromkeys(("大正", "大", "t", "中華民國", "民國", "民国"), 1911),
    **dict.fromkeys(("昭和", "昭", "s"), 1925),
    **dict.fromkeys(("平成", "平", "h"), 1988),
    **dict.fromkeys(("令和", "令", "r"), 2018),
}
_ERA_YEAR = re.compile(rf"(?<![\w:])({'|'.join(_ERAS)}) ?(元|\d{{1,3}})(?= ?[年./(-])")
_YEAR_TWICE = re.compile(r"(\d{4}) ?年? ?\(\1年?\) ?年?")
_HAN_DIGITS = "〇一二三四五六七八九"
_HAN_NUMBER = re.compile(f"[{_HAN_DIGITS}十零○]+(?=[年月日号時时点點分秒])")
_ASIAN_WEEKDAY = re.compile(r"(?:星期|周|週|礼拜|禮拜)(\w)|(\w)(?:曜日?|요일)|\(([^\x00-\u2fff])\)")
_ASIAN_DATE = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日号일]?")
_ASIAN_CLOCK = re.compile(
    r"(\d\d?) ?[時时点點시](?: ?(\d\d?) ?[分분]?(?: ?(\d\d?(?:\.\d+)?) ?[秒초])?)?"
)
_AM = r"a\.? ?m\.?|π\.?μ\.?|vorm\.?|oo|дп|pg|午前|上午|凌晨|清晨|早上|오전"
_PM = r"p\.? ?m\.?|μ\.?μ\.?|nachm\.?|os|пп|ptg|午後|下午|中午|傍晚|晚上|오후"
_SECONDS = r"(?P<second>\d\d?(?:[.,]\d+)?)"
_CLOCKS = [
    re.compile(
        rf"(?:(?<![a-z])(?:(?P<am>{_AM})|(?P<pm>{_PM})) ?)?(?<![\d:])(?P<hour>\d\d?){rest}"
        rf"(?: ?(?:(?P<am_after>{_AM})|(?P<pm_after>{_PM}))(?![a-z]))?"
        r"(?: ?(?P<offset>[+-]\d\d?(?::?\d\d)?)(?![\d/.-]))?"
    )
    for rest in (
        rf":(?P<minute>\d\d?)(?::{_SECONDS})?(?![\d:])",
        rf" ?h(?: ?(?P<minute>\d\d)(?: ?m(?:in)?(?: ?{_SECONDS} ?s)?)?)?(?![a-z\d])",
        # Indonesian and Italian part the clock with points, after the date.
        rf"(?:(?<=[ t]\d)|(?<=[ t]\d\d))\.(?P<minute>\d\d)(?:\.{_SECONDS})?"
        r"(?=\D*(?:[+-][\d:.]+\)?)?$)(?!\.)",
        rf"(?= ?(?:{_AM}|{_PM}|uhr)(?![a-z]))",
    )
]
# JavaScript follows the offset with the zone's name in brackets.
_NAMED_OFFSET = re.compile(r"(?:utc?|gmt) ?[+-]\d\d?(?:[:.]?\d\d)?(?: \([^\d)]+\)$)?")
_TOKEN = re.compile(r"[0-9]+|[^0-9\s.,/()\[\]_-]+")
_WITH_POINTS = re.compile(r"\d\. ?\d\d?\. ?\d")


class Candidate(NamedTuple):
    """One reading of a date. `order` is "dmy", "mdy" or "ymd", or "" where none was chosen."""

    day: date
    order: str
    short_year: bool


@dataclass(frozen=True)
class Written:
    """The parts of a written time. `clock` counts from midnight, and `zone` is the zone's name."""

    candidates: list[Candidate]
    clock: timedelta | None
    zone: str
    with_points: bool


def take_apart(text: str) -> Written | None:
    """Find every date that `text` may mean, with its time and zone. An unknown part gives None."""
    if len(text) > _LONGEST:
        return None
    zones = time_zones.REGION.findall(text)
    text = date_words.plain(time_zones.REGION.sub(" ", text))
    zones += [found.partition(" (")[0].replace(".", ":") for found in _NAMED_OFFSET.findall(text)]
    text = _in_western_form(_NAMED_OFFSET.sub(" ", text))
    clock = None
    for pattern in _CLOCKS:
        found = pattern.search(text)
        rest = f"{text[: found.start()]} {text[found.end() :]}" if found else ""
        if found and len(re.findall(r"\d+", rest)) + len(re.findall(r"\d{8}", rest)) >= 2:
            if (clock := _clock(found.groupdict())) is None:
                return None
            zones, text = [*filter(None, [found["offset"]]), *zones], rest
            break
    tokens = _TOKEN.findall(text)
    zones += [token for token in tokens if time_zones.is_zone(token)]
    words = [
        token
        for token in tokens
        if not (token.isdecimal() or token in date_words.FILLERS or time_zones.is_zone(token))
    ]
    candidates = _candidates([token for token in tokens if token.isdecimal()], words)
    # An offset may be followed by its zone's name, but two names may contradict each other.
    if not candidates or (len(set(zones)) > 1 and not zones[0][-1].isdigit()):
        return None
    return Written(candidates, clock, zones[0] if zones else "", bool(_WITH_POINTS.search(text)))


def _in_western_form(text: str) -> str:
    """Rewrite a Japanese, Chinese or Korean date as 2011-3-11 14:46, with any weekday as a word."""
    text = _ASIAN_WEEKDAY.sub(lambda found: f" {found[1] or found[2] or found[3]} ", text)
    text = _HAN_NUMBER.sub(_han_number, text)
    text = _ERA_YEAR.sub(lambda era: str(_ERAS[era[1]] + int(era[2].replace("元", "1"))), text)
    text = _ASIAN_DATE.sub(r" \1-\2-\3 ", _YEAR_TWICE.sub(r"\1年", text))
    if re.search("[年년]", text):
        return ""  # 23年 is a year of the era as often as of the century
    return _ASIAN_CLOCK.sub(lambda time: f"{time[1]}:{time[2] or 0}:{time[3] or 0} ", text)


def _han_number(found: re.Match[str]) -> str:
    digits = found[0].translate(str.maketrans(_HAN_DIGITS + "零○", "012345678900"))
    tens, ten, ones = digits.partition("十")
    return f"{tens or 1}{ones or 0}" if ten else digits


def _clock(parts: dict[str, str | None]) -> timedelta | None:
    hour, minute = int(parts["hour"] or 0), int(parts.get("minute") or 0)
    second = float((parts.get("second") or "0").replace(",", "."))
    am, pm = (parts[half] or parts[f"{half}_after"] for half in ("am", "pm"))
    if (am and (pm or hour > 12)) or minute > 59 or second >= 61:
        return None
    if (am or pm) and hour <= 12:
        hour = hour % 12 + 12 * bool(pm)
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    return clock if hour < 24 or clock == timedelta(days=1) else None


def _candidates(numbers: list[str], words: list[str]) -> list[Candidate]:
    if len(numbers) == 1 and len(compact := numbers[0]) == 8:
        numbers = [compact[:4], compact[4:6], compact[6:]]
    readings: dict[str, tuple[str, str, str]] = {}
    if len(numbers) == 3:
        a, b, c = numbers
        readings = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        readings = {"": (a, b, c)} if len(a) == 4 else readings
    elif len(numbers) == 2 and (months := list(filter(date_words.month, words))):
        # "mar" is March, or a Tuesday before the name of the month.
        name = min(reversed(months), key=lambda word: bool(date_words.weekdays(word)))
        words.remove(name)
        day, year = numbers if len(numbers[0]) <= 2 and int(numbers[0]) <= 31 else numbers[::-1]
        readings = {"": (year, str(date_words.month(name)), day)}
    found = []
    for order, (year, month, day) in readings.items():
        if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
            continue
        for century in (1900, 2000) if len(year) == 2 else (0,):
            with suppress(ValueError):
                meant = date(century + int(year), int(month), int(day))
                if all(meant.weekday() in date_words.weekdays(word) for word in words):
                    found.append(Candidate(meant, order, bool(century)))
    return found
