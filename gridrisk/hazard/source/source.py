"""The earthquake source, which every verb and every hazard function takes."""

from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import datetime
from typing import Any, Self

import numpy as np

from gridrisk import data
from gridrisk.core.checks import check_number, check_type
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.hazard.source.fault import SCALING, Fault, Setting, centred_rectangle, scaled_size_km
from gridrisk.hazard.source.origin_time import origin_time

# Agencies give depths from sea level, so those under mountains can be negative.
DEPTH_RANGE_KM = (-10, 800)


@dataclass(frozen=True)
class Source:
    """An earthquake: its magnitude, hypocentre, time, tectonic setting and, if known, rupture.

    A source cannot be changed; `dataclasses.replace` makes a copy with other values.

    Parameters
    ----------
    magnitude : float
        The moment magnitude, Mw.
    lat, lon : float
        The epicentre in degrees on WGS 84. A longitude above 180 is stored as a negative one.
    depth_km : float, optional
        The depth of the hypocentre. A model that needs one assumes 10 km without it.
    time : datetime, date or str, optional
        The origin time, which is stored in UTC. A time without a zone is taken to be in UTC, and
        a date alone leaves the hour unknown. Text must be in ISO 8601.
    id, name : str, optional
        The earthquake's identifier in a catalogue, and what to call it in reports and messages.
    setting : {"crustal", "interface", "slab"}, optional
        The tectonic setting: in the crust, on a plate interface, or within a subducting slab.
    rupture : Fault, optional
        The planes that broke. Without them the earthquake is a point source.
    reference : str, optional
        The publication or agency that these values come from.
    located : bool
        Leave this True. gridrisk sets it to False for a shaking map that has no epicentre: `lat`
        and `lon` are then the place of the strongest shaking, and the magnitude may be NaN.

    Examples
    --------
    >>> from gridrisk import hazard
    >>> kobe = hazard.Source(6.9, lat=34.6, lon=135.04, depth_km=16, time="1995-01-17T05:46+09:00")
    >>> kobe.time.isoformat()
    '1995-01-16T20:46:00+00:00'
    """

    magnitude: float
    lat: float
    lon: float
    depth_km: float | None = None
    time: datetime | None = None
    id: str | None = None
    name: str | None = None
    _: KW_ONLY
    setting: Setting | None = None
    rupture: Fault | None = None
    reference: str = ""
    located: bool = field(default=True, repr=False)

    def __post_init__(self) -> None:
        tidy: dict[str, Any] = {}
        if self.located:  # catalogues hold microearthquakes
            tidy["magnitude"] = check_number("magnitude", self.magnitude, -3, 10)
        swapped = " Are latitude and longitude swapped?"
        tidy["lat"] = check_number("latitude", self.lat, -90, 90, swapped)
        lon = check_number("longitude", self.lon, -180, 360)
        tidy["lon"] = lon - 360 if lon > 180 else lon
        if self.depth_km is not None:
            in_km = " Depth is in km."
            tidy["depth_km"] = check_number("depth", self.depth_km, *DEPTH_RANGE_KM, in_km)
        if self.time is not None:
            tidy["time"] = origin_time(self.time)
        for name in ("id", "name", "setting", "reference"):
            check_type(name, getattr(self, name), str | None, "text")
        if self.setting is not None and self.setting not in SCALING:
            raise unknown_name("setting", self.setting, SCALING)
        check_type("rupture", self.rupture, Fault | None, "a Fault")
        vars(self).update(tidy)

    def with_rupture(self, strike_deg: float, dip_deg: float) -> Self:
        """Return this source with a rectangular rupture of the median size for its magnitude.

        The plane is centred on the hypocentre, and slid down its dip if it would stand above the
        ground. Its size follows Wells and Coppersmith (1994) for a crustal or unstated setting,
        and Strasser et al. (2010) for the others.

        Parameters
        ----------
        strike_deg, dip_deg : float
            The strike, clockwise from north, and the dip, down to the right of the strike.

        Returns
        -------
        Source

        Examples
        --------
        >>> from gridrisk import hazard
        >>> source = hazard.Source(7.0, lat=35, lon=137, depth_km=10).with_rupture(45, 90)
        >>> round(source.rupture.area_km2)
        830
        """
        if self.depth_km is None:
            raise GridriskError("A source needs a `depth_km` before a rupture can be placed on it.")
        strike = check_number("strike", strike_deg, -360, 360)
        dip = check_number("dip", dip_deg, 1e-9, 90)
        setting, hypocentre = self.setting or "crustal", (self.lon, self.lat, self.depth_km)
        plane = centred_rectangle(hypocentre, strike, dip, scaled_size_km(self.magnitude, setting))
        return replace(self, rupture=Fault(plane, sized_as=setting))

    @property
    def hypocentre(self) -> np.ndarray:
        """The longitude, the latitude and the depth in km, which is NaN if it is unknown."""
        return np.array([self.lon, self.lat, self.depth_km], dtype=float)

    @property
    def planes(self) -> np.ndarray:
        """The planes of the rupture, as `Fault` holds them. A point source has none."""
        return self.rupture.planes if self.rupture else np.empty((0, 4, 3))


def located(source: Source) -> Source:
    """Return a caller's `source`, after checking that it is a Source with an epicentre."""
    check_type("source", source, Source, "a gridrisk.hazard.Source")
    if not source.located:
        raise GridriskError("`source` has no epicentre, because its `located` is False.")
    return source


def with_depth(source: Source) -> Source:
    """Return the source with the default depth, if it has none."""
    if source.depth_km is not None:
        return source
    return replace(source, depth_km=data.load("defaults")["event"]["depth_km"])


def event_summary(source: Source) -> dict[str, Any]:
    """Return what a summary holds as its `event`."""
    keys = ("magnitude", "lat", "lon", "depth_km", "time", "id", "name")
    time = source.time and source.time.isoformat()
    return {key: getattr(source, key) for key in keys} | {"time": time}
