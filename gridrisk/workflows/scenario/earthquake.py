"""Finding the earthquake in a verb's options: typed values, a file, a Source or a shaking map."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

from gridrisk.core.caller import given, option
from gridrisk.core.checks import check_number
from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import GEOD
from gridrisk.hazard.intensity.ground_motion import FromMap
from gridrisk.hazard.source.source import DEPTH_RANGE_KM, Source
from gridrisk.io.events.reader import read_event
from gridrisk.io.files.reading import Reading
from gridrisk.io.shaking.intensity import read_intensity
from gridrisk.io.tables import numerals
from gridrisk.io.times.dates import parse_time

_NEEDED = ("magnitude", "lat", "lon")
# Assumed. Agencies' origins of one earthquake differ by less, even in the wrong time zone.
_SAME_WITHIN_KM, _SAME_WITHIN = 200, timedelta(days=2)


def read_earthquake(
    options: Mapping[str, Any], reading: Reading
) -> tuple[Source | None, FromMap | None]:
    """Return the source and the shaking map that the options give. At least one is not None.

    Typed values override those of `event`, which override those of the map's own earthquake.
    """
    typed, source, shaking, notes = _typed(options, reading.notes), None, None, reading.notes
    if "event" in options:
        source = _event(options, typed, reading)
        if overriding := given(options, *_NEEDED, "depth", "time"):
            notes.assume("source.overridden", options=overriding)
    if "shakemap" in options:
        if given(options, "attenuation", "azimuth", "axis_ratio"):
            notes.warn("source.shape_on_map")
        scale = options.get("intensity_scale")
        shaking = FromMap(read_intensity(options["shakemap"], scale, reading))
        if source:
            notes.assume("source.event_on_map")
        if own := shaking.source.event:
            source = _merged(source or replace(own, **typed), own, notes)
    if source or (shaking and not typed.keys() & {"lat", "lon"}):
        return source, shaking
    if missing := [option(name) for name in _NEEDED if name not in typed]:
        raise GridriskError(
            f"The earthquake needs {', '.join(missing)}. Or give {option('event', 'FILE')} or "
            f"{option('shakemap', 'FILE')}."
        )
    return Source(**typed), shaking


def unlocated_source(options: Mapping[str, Any], shaking: FromMap) -> Source | None:
    """Make the source of a shaking map that has no epicentre, or None if no time was typed.

    It lies at the strongest shaking, whose longitude gives the local hour.
    """
    if options.get("time") is None:
        return None
    lon, lat = shaking.strongest_point()
    magnitude, time = options.get("magnitude", math.nan), parse_time(options["time"])
    return Source(magnitude, lat, (lon + 180) % 360 - 180, time=time, located=False)


def _event(options: Mapping[str, Any], typed: dict[str, Any], reading: Reading) -> Source:
    """Return the option `event` as a point source, with the typed values in place of its own."""
    event, event_id, notes = options["event"], options.get("event_id"), reading.notes
    if not isinstance(event, Source):
        return read_event(reading.file("event", event), notes, event_id, typed, reading.encoding)
    if event_id not in (None, event.id):
        raise GridriskError(f"{option('event_id', event_id)} is not the id of the Source given.")
    if event.rupture:
        notes.warn("source.rupture_unused")
    if event.setting:
        notes.assume("source.setting_unused", setting=event.setting)
    if "depth_km" not in typed and (event.depth_km or 0) < 0:
        notes.warn("source.above_sea_level", given="`depth_km`", depth_km=event.depth_km)
    return replace(event, **typed, rupture=None, located=True)


def _merged(source: Source, own: Source, notes: Notes) -> Source:
    """Fill a source's time and depth from the map's own earthquake, and warn if they differ."""
    apart_km = GEOD.inv(source.lon, source.lat, own.lon, own.lat)[2] / 1000
    apart_in_time = source.time and own.time and abs(source.time - own.time) > _SAME_WITHIN
    if apart_km > _SAME_WITHIN_KM or (apart_in_time and source.id != own.id):
        day = own.time.isoformat()[:10] if own.time else Note("source.no_date")
        notes.warn("source.other_map", magnitude=own.magnitude, lat=own.lat, lon=own.lon, day=day)
    depth_km = own.depth_km if source.depth_km is None else source.depth_km
    return replace(source, time=source.time or own.time, depth_km=depth_km)


def _typed(options: Mapping[str, Any], notes: Notes) -> dict[str, Any]:
    """Return the fields of a Source that were given as options of their own."""
    typed = {name: options[name] for name in _NEEDED if name in options}
    for name, hemispheres in (("lat", "NS"), ("lon", "EW")):
        if isinstance(text := typed.get(name), str):
            angle = numerals.degrees(text, hemispheres)
            typed[name] = text if math.isnan(angle) else angle
    if "magnitude" in typed:
        check_number("magnitude", typed["magnitude"], 1, 10)
    if (depth := options.get("depth")) is not None:
        typed["depth_km"] = check_number("depth", depth, *DEPTH_RANGE_KM, " Depth is in km.")
        if depth < 0:
            notes.warn("source.above_sea_level", given=option("depth"), depth_km=depth)
    if "time" in options:
        typed["time"] = parse_time(options["time"], notes)
        if not typed["time"].tzinfo:
            notes.assume("source.utc")
    return typed
