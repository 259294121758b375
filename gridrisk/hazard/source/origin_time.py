"""The origin time of an earthquake, which may be known only to the day or to the year."""

from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from gridrisk.core.errors import GridriskError


class Day(datetime):
    """A date whose hour is unknown, held as its midnight in UTC."""

    def isoformat(self, *_: Any, **__: Any) -> str:
        return self.date().isoformat()


class Year(Day):
    """A year whose day is unknown, held as its first day."""

    def isoformat(self, *_: Any, **__: Any) -> str:
        return f"{self.year:04}"


def in_utc(time: datetime) -> datetime:
    """Convert a time to UTC. A time with no zone is taken to be in UTC already."""
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).astimezone(UTC)


def origin_time(value: object) -> datetime:
    """Convert a datetime, a date, a datetime64 or ISO 8601 text to a time in UTC."""
    with suppress(ValueError, OverflowError):
        if isinstance(value, datetime) and value == value:  # pandas' NaT is unequal to itself
            return in_utc(value)
        if isinstance(value, str | date | np.datetime64):
            text = str(value).strip()
            with suppress(ValueError):
                return Day.combine(date.fromisoformat(text), datetime.min.time(), UTC)
            return in_utc(datetime.fromisoformat(text))
    raise GridriskError(
        f"The time must be a datetime, a date or text such as 2023-02-06T01:17Z, not {value!r}."
    )
