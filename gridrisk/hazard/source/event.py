"""TRANSITION: the old names of what is now in source.py, origin_time.py and core/checks.py."""

from dataclasses import dataclass
from datetime import datetime

from gridrisk.core.checks import check_number
from gridrisk.hazard.source.origin_time import Day, Year, in_utc
from gridrisk.hazard.source.source import Source as Event

__all__ = ["Day", "Event", "Moment", "Year", "check_number", "in_utc"]


@dataclass(frozen=True)
class Moment:
    time: datetime
    lon: float
    located = False
