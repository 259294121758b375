"""Fatality models that depend on where and when the earthquake strikes."""

import math
from datetime import datetime
from typing import Annotated

import numpy as np
from pydantic import Field

from gridrisk.core.models.model import Span
from gridrisk.hazard.source.origin_time import Day
from gridrisk.loss.fatality import FromCollapse, Lognormal
from gridrisk.loss.uncertainty import CalibratedError

# Assumed: deaths start at intensity 4.5, as PAGER's do, and follow the curve in full from 5.
ONSET = (4.5, 5.0)
# The middle of the night, when the most people are indoors, in local solar time.
DEADLIEST_HOUR = 2.0
REFERENCE_YEAR = 1990

Effect = Annotated[float, Field(ge=-10, le=10)]


class Regional(FromCollapse):
    """Deaths from collapse, times factors for place and time that were fitted to past tolls.

    `sea` is the fraction of sea around the epicentre. The year is held within `years`.
    `countries` is by ISO code, and a country that is not listed has 0.
    """

    equation = (
        "fatality rate = f100 (collapse/100)^n percent × exp(level + country + per_sea × sea + "
        "per_decade × (year − 1990)/10 + night × cos(hour − 2 h)), at most the collapse rate; "
        "0 below intensity 4.5"
    )

    attenuation: str
    level: Effect
    per_sea: Effect
    per_decade: Annotated[float, Field(ge=-2, le=2)]
    night: Effect
    years: Span
    spread: CalibratedError
    countries: dict[Annotated[str, Field(pattern="^[A-Z]{2}$")], Effect]

    def factors(self, sea: float, year: int, night: float) -> dict[str, float]:
        """Return the factors that are the same in every cell. `night` is from `nightness`."""
        logs = {
            "level": self.level,
            "sea": self.per_sea * sea,
            "year": self.per_decade * float(decades(year, self.years)),
            "hour": self.night * night,
        }
        return {name: math.exp(value) for name, value in logs.items()}


class EachCountry(Lognormal):
    """PAGER's model for all countries: each cell takes the curve of the country that it is in."""


def onset(intensity: np.ndarray) -> np.ndarray:
    """Return the factor that takes a rate from 0 to its full value across `ONSET`."""
    return np.interp(intensity, ONSET, (0, 1))


def decades(year: np.ndarray | int, years: tuple[float, float]) -> np.ndarray:
    """Return the decades since the reference year, with the year held within `years`."""
    return (np.clip(year, *years) - REFERENCE_YEAR) / 10


def nightness(time: datetime | None, lon: float) -> float:
    """Return 1 at the deadliest local hour, −1 twelve hours later, and 0 if `time` has no hour."""
    if time is None or isinstance(time, Day):
        return 0.0
    hour = time.hour + time.minute / 60 + lon / 15
    return math.cos((hour - DEADLIEST_HOUR) * math.pi / 12)
