"""An earthquake as a point source."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from gridrisk.core.errors import GridriskError


class Day(datetime):
    """A date whose hour is unknown, held as its midnight in UTC."""

    def isoformat(self, *_: Any, **__: Any) -> str:
        return self.date().isoformat()


class Year(Day):
    """A year whose day is unknown, held as its first."""

    def isoformat(self, *_: Any, **__: Any) -> str:
        return f"{self.year:04}"


@dataclass(frozen=True)
class Moment:
    """When a shaking map with no epicentre struck, in UTC. `lon` gives the local hour."""

    time: datetime
    lon: float


@dataclass(frozen=True)
class Event:
    """Magnitude and hypocentre on WGS 84. Longitude may be given as 0–360°; time is held in UTC."""

    magnitude: float
    lat: float
    lon: float
    depth_km: float | None = None
    time: datetime | None = None
    id: str | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        check_number("magnitude", self.magnitude, -3, 10)  # catalogues hold microearthquakes
        swapped = " Are latitude and longitude swapped?"
        check_number("latitude", self.lat, -90, 90, hint=swapped)
        check_number("longitude", self.lon, -180, 360)
        if self.depth_km is not None:
            # Agencies give depths from sea level, so those under mountains can be negative.
            check_number("depth", self.depth_km, -10, 800, hint=" Depth is in km.")
        if self.lon > 180:
            object.__setattr__(self, "lon", self.lon - 360)
        if self.time is not None:
            object.__setattr__(self, "time", in_utc(self.time))


def in_utc(time: datetime) -> datetime:
    """A time with no zone is taken to be in UTC already."""
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).astimezone(UTC)


def check_number(name: str, value: float, low: float, high: float, hint: str = "") -> None:
    """Refuse a value that is not a finite number from `low` to `high`."""
    try:
        finite = math.isfinite(value)
    except TypeError:
        finite = False
    if not finite:
        raise GridriskError(f"The {name} must be a number, not {value!r}.")
    if not low <= value <= high:
        raise GridriskError(f"The {name} {value:g} is out of range ({low:g} to {high:g}).{hint}")
