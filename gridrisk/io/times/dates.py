"""The one reader for times: ISO 8601, dates as people and spreadsheets write them, and numbers.

A time with no zone is naive, which `Source` takes as UTC. A date alone is a `Day`.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cached_property

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.hazard.source.origin_time import Day, Year
from gridrisk.io.files.text import shown
from gridrisk.io.tables import numerals
from gridrisk.io.times import time_zones
from gridrisk.io.times.written_dates import Candidate, Written, take_apart

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
SECONDS_BELOW = 5e9
"""A count since 1970 below this is in seconds: as milliseconds it spans only four months."""

_SERIAL_ZERO = datetime(1899, 12, 30)
_ISO = re.compile(
    r"(\d{4}-?\d\d-?\d\d[T ]\d\d(?::?\d\d(?::?\d\d(?:[.,]\d+)?)?)?) ?([A-Z]*|[+-][\d:]+)"
)
_NUMBER = re.compile(r"-?(\d{1,19})(?:[.,]\d*)?")
_COMPACT = re.compile(r"(?:1[89]|20)\d{10}(?:\d\d(?:\.\d+)?)?")
_ORDERS = {"dmy": "times.dmy", "mdy": "times.mdy", "ymd": "times.ymd"}
_EPOCH_UNITS = ("times.seconds", "times.milliseconds", "times.microseconds", "times.nanoseconds")
# A column whose sure years all come after this does not reach back to the early 1900s.
_MODERN = 1950
_FIX = (
    "Write it in ISO 8601, as 1995-01-16T20:46:52Z for UTC, or with its offset, as "
    "1995-01-17T05:46:52+09:00."
)


def parse_time(value: object, notes: Notes | None = None) -> datetime:
    """Parse one time: text, a number, a date, a datetime, a Timestamp or a datetime64."""
    if isinstance(value, datetime) and value.tzinfo:
        value = value.astimezone(UTC)  # a historical offset may have seconds
    if isinstance(value, date):
        value = value.isoformat()
    elif isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    return Dates().read(str(value), notes or Notes())


@dataclass(frozen=True)
class Dates:
    """A column of times, whose other `texts` may settle what one of them leaves open.

    `zone` is that of the times that name none, and `order` is "dmy", "mdy" or "ymd" if known.
    """

    texts: Sequence[str] = ()
    zone: str = ""
    order: str = ""

    def read(self, text: str, notes: Notes) -> datetime:
        """Parse the time that `text` means. Guesses go to `notes`, and real doubt is refused."""
        tidy = numerals.tidy(text)
        if (serial := re.fullmatch(r"(\d{5})( .+)", tidy)) and (day := _counted(serial[1], notes)):
            tidy = day.isoformat() + serial[2]
        time = _iso(tidy.upper(), notes) or _counted(tidy, notes)
        if time is None and (written := take_apart(tidy)):
            time = self._settled(text, written, notes)
        # The first and last years can overflow on the way to UTC.
        if time is None or not 1 < time.year < 9999:
            raise GridriskError(
                f"The time {shown(text)} is not an ISO 8601 date or time, nor another form that "
                f"is read, or there is no such day. {_FIX}"
            )
        if self.zone and not time.tzinfo:
            return time.replace(tzinfo=time_zones.zone(self.zone, notes))
        return time

    def _settled(self, text: str, written: Written, notes: Notes) -> datetime | None:
        day = self._century(text, self._order(text, written, notes), notes)
        if written.clock is None:
            return _day(day)
        zone = time_zones.zone(written.zone, notes) if written.zone else None
        midnight = datetime(day.year, day.month, day.day, tzinfo=zone)
        return midnight + written.clock if day < date.max else None

    def _order(self, text: str, written: Written, notes: Notes) -> list[Candidate]:
        """Return the readings in the one order of day, month and year that can be meant."""
        found = written.candidates
        if _is_one_date(found):
            return found
        agreed = [each for each in found if each.order in self._orders]
        if agreed and _is_one_date(agreed):
            notes.assume("times.order", order=Note(_ORDERS[agreed[0].order]))
            return agreed
        day_first = [each for each in agreed if each.order == "dmy"]
        if written.with_points and day_first and not day_first[0].short_year:
            notes.assume("times.with_points")
            return day_first
        days = {each.order: each.day.isoformat() for each in _not_future(found)}
        raise GridriskError(
            f"The date {shown(text)} is ambiguous: it may be {' or '.join(days.values())}. {_FIX}"
        )

    def _century(self, text: str, found: list[Candidate], notes: Notes) -> date:
        days = sorted({each.day for each in _not_future(found)})
        if len(days) > 1 and min(self._sure_years, default=0) < _MODERN:
            raise GridriskError(
                f"The year of {shown(text)} is ambiguous: it may be {days[0].year} or "
                f"{days[-1].year}. Write years with four digits, as in ISO 8601: {days[-1]}."
            )
        if found[0].short_year:
            notes.assume("times.short_year")
        return days[-1]

    @cached_property
    def _column(self) -> list[list[Candidate]]:
        written = (take_apart(numerals.tidy(text)) for text in set(self.texts))
        return [each.candidates for each in written if each]

    @cached_property
    def _orders(self) -> set[str]:
        """The orders that every date of the column allows."""
        allowed = ({each.order for each in found} for found in self._column if found[0].order)
        return {self.order} if self.order else set(_ORDERS).intersection(*allowed)

    @cached_property
    def _sure_years(self) -> set[int]:
        years = (
            {each.day.year for each in _not_future(found) if each.order in {"", *self._orders}}
            for found in self._column
        )
        return {min(found) for found in years if len(found) == 1}


def _is_one_date(found: list[Candidate]) -> bool:
    return len({(each.day.year % 100, each.day.month, each.day.day) for each in found}) == 1


def _not_future(found: list[Candidate]) -> list[Candidate]:
    this_year = datetime.now(UTC).year
    return [each for each in found if each.day.year <= this_year] or found


def _day(day: date) -> Day:
    return Day(day.year, day.month, day.day, tzinfo=UTC)


def _iso(text: str, notes: Notes) -> datetime | None:
    if re.fullmatch(r"\d{4}", text):
        return Year(int(text), 1, 1, tzinfo=UTC) if 1000 <= int(text) <= 2200 else None
    found = _ISO.fullmatch(f"{text[:8]}T{text[8:]}" if _COMPACT.fullmatch(text) else text)
    if not found or (found[2] and not time_zones.is_zone(found[2])):
        return None
    zone = time_zones.zone(found[2], notes) if found[2] else None
    with suppress(ValueError):
        return datetime.fromisoformat(found[1]).replace(tzinfo=zone)
    return None


def _counted(text: str, notes: Notes) -> datetime | None:
    """Parse a spreadsheet's count of days, or a count of seconds or their parts since 1970."""
    if not (found := _NUMBER.fullmatch(text)):
        return None
    digits, count = len(found[1]), float(text.replace(",", "."))
    if digits == 5 and 0 < count < 80_000:
        notes.assume("times.serial")
        time = _SERIAL_ZERO + timedelta(seconds=round(count * 86_400))
        return _day(time) if count.is_integer() else time
    if digits < 9:
        return None
    for power, unit in enumerate(_EPOCH_UNITS):
        if abs(count) < SECONDS_BELOW * 1000**power * (3 if power else 1):
            notes.assume("times.since_1970", unit=Note(unit))
            # fromtimestamp() refuses times before 1970 on Windows.
            return EPOCH + timedelta(seconds=count / 1000**power)
    return None
