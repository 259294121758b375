"""The options that say which earthquake: typed, from an event file, or with a shaking map."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import GEOD
from gridrisk.hazard.intensity.ground_motion import FromMap
from gridrisk.hazard.source.event import Event, Moment, check_number, in_utc
from gridrisk.io.events.event_record import DEEPEST_KM
from gridrisk.io.events.reader import read_event
from gridrisk.io.files.reading import Reading
from gridrisk.io.shaking.intensity import read_intensity
from gridrisk.io.tables import numerals
from gridrisk.io.times.dates import parse_time
from gridrisk.workflows.scenario.unused import flags

_BELONGS_TO = {"event_id": "event", "intensity_scale": "shakemap", "zone_name": "zones"}
_NEEDED = ("magnitude", "lat", "lon")
# Assumed. Agencies' origins of one earthquake differ by less, even in the wrong time zone.
_SAME_WITHIN_KM, _SAME_WITHIN = 200, timedelta(days=2)


def read_earthquake(
    options: Mapping[str, Any], reading: Reading
) -> tuple[Event | None, FromMap | None]:
    """The event and the shaking map in `estimate`'s options. At least one of them is there.

    What is typed overrides an event file, which overrides the map's own event.
    """
    given = {name: value for name, value in options.items() if value is not None}
    for name, owner in _BELONGS_TO.items():
        if name in given and owner not in given:
            raise GridriskError(f"--{name.replace('_', '-')} needs --{owner}.")
    typed, event, shaking, notes = _typed(given, reading.notes), None, None, reading.notes
    overriding = flags(given, *_NEEDED, "depth", "time")
    if "event" in given:
        path = reading.file("event", given["event"])
        event = read_event(path, notes, given.get("event_id"), typed, reading.encoding)
        if overriding:
            notes.assume(f"What --event says was not used where {overriding} says otherwise.")
    if "shakemap" in given:
        if given.keys() & {"attenuation", "azimuth", "axis_ratio"}:
            notes.warn("--attenuation, --azimuth and --axis-ratio have no effect on a --shakemap.")
        shaking = FromMap(read_intensity(given["shakemap"], given.get("intensity_scale"), reading))
        if event:
            notes.assume("--event does not change the shaking, which comes from the map.")
        if own := shaking.source.event:
            event = _over_the_maps(event or replace(own, **typed), own, notes)
    if event:
        return event, shaking
    if shaking and not typed.keys() & {"lat", "lon"}:
        return None, shaking
    if missing := [f"--{name}" for name in _NEEDED if name not in typed]:
        raise GridriskError(
            f"The earthquake needs {', '.join(missing)}. Or give --event FILE or --shakemap FILE."
        )
    return Event(**typed), shaking


def moment(options: Mapping[str, Any], shaking: FromMap) -> Moment | None:
    """The typed time of a shaking map that has no epicentre."""
    if options.get("time") is None:
        return None
    return Moment(in_utc(parse_time(options["time"])), shaking.strongest_point()[0])


def _over_the_maps(event: Event, own: Event, notes: Notes) -> Event:
    """`event`, with what only the map's own event knows. The two should be one earthquake."""
    apart_km = GEOD.inv(event.lon, event.lat, own.lon, own.lat)[2] / 1000
    elsewhen = event.time and own.time and abs(event.time - own.time) > _SAME_WITHIN
    if apart_km > _SAME_WITHIN_KM or (elsewhen and event.id != own.id):
        when = own.time.isoformat()[:10] if own.time else "no date"
        notes.warn(
            f"The shaking map is of another earthquake than the one given: M {own.magnitude:g} at "
            f"latitude {own.lat:g}, longitude {own.lon:g} ({when}). The shaking is the map's."
        )
    depth_km = own.depth_km if event.depth_km is None else event.depth_km
    return replace(event, time=event.time or own.time, depth_km=depth_km)


def _typed(given: dict[str, Any], notes: Notes) -> dict[str, Any]:
    """The fields of an Event that the user gave."""
    typed = {name: given[name] for name in _NEEDED if name in given}
    for name, hemispheres in (("lat", "NS"), ("lon", "EW")):
        if isinstance(text := typed.get(name), str):
            angle = numerals.degrees(text, hemispheres)
            typed[name] = text if math.isnan(angle) else angle
    if "magnitude" in typed:
        check_number("magnitude", typed["magnitude"], 1, 10)
    if (depth := given.get("depth")) is not None:
        check_number("depth", depth, -10, DEEPEST_KM, hint=" Depth is in km.")
        typed["depth_km"] = depth
        if depth < 0:
            notes.warn(
                f"--depth {depth:g} is above sea level, and counts as 0 km. Leave out the sign if "
                "it is below."
            )
    if "time" in given:
        typed["time"] = parse_time(given["time"], notes)
        if not typed["time"].tzinfo:
            notes.assume("The time is in UTC.")
    return typed
