"""Describing a place in words, and finding where a mistyped epicentre was meant to be."""

import math
from dataclasses import dataclass

import numpy as np

from gridrisk.core.note import Note
from gridrisk.exposure import gazetteer, world
from gridrisk.grid.geometry import GEOD, WGS84, nearest_turn
from gridrisk.grid.region import Region

# The search widens until it finds a town. No place is as far as the last from every town.
SEARCH_KM = (150, 600, 2000, 6000)
# Assumed. The town with the least (distance + NEAR_KM) / people^SIZE_POWER names a place, so a
# city is preferred to a village that is a few times nearer.
NEAR_KM, SIZE_POWER = 10.0, 0.25
COMPASS = (
    *("places.n", "places.ne", "places.e", "places.se"),
    *("places.s", "places.sw", "places.w", "places.nw"),
)
# Assumed. Fewer people than NOBODY are shaken in an empty place, and an inhabited one has
# INHABITED within NEAR_EPICENTRE_KM. A minus sign is more often dropped than added, so an added
# one is suspected only where it would hide a CROWDED place.
NOBODY, INHABITED, CROWDED, NEAR_EPICENTRE_KM = 100, 10_000, 300_000, 50.0


@dataclass(frozen=True)
class Mistake:
    """A slip in typing coordinates, and the point that would then have been meant.

    The slip is suspected only if at least `people` live near that point.
    """

    slip: Note
    lon: float
    lat: float
    people: int = INHABITED


def describe(lon: float, lat: float) -> str:
    """Describe a point by its distance from a town, as in "23 km SE of Tabriz, Iran"."""
    if not math.isfinite(lon + lat):
        return Note("places.off_map")
    for radius_km in SEARCH_KM:
        towns = gazetteer.towns(Region.disc(lon, lat, radius_km))
        here = np.full(len(towns.name), lon), np.full(len(towns.name), lat)
        azimuth, _, metres = GEOD.inv(towns.lon, towns.lat, *here)
        if (metres <= radius_km * 1000).any():
            break
    km = metres / 1000
    best = int(np.argmin((km + NEAR_KM) / np.maximum(towns.population, 1) ** SIZE_POWER))
    countries = world.countries()
    (code,) = gazetteer.country_codes(towns.lon[best : best + 1], towns.lat[best : best + 1])
    town = f"{towns.name[best]}, {countries.names[countries.codes.index(code)]}"
    if km[best] < 1:
        return town
    direction = Note(COMPASS[round(azimuth[best] / 45) % 8])
    return Note("places.from_town", km=km[best], direction=direction, town=town)


def mistakes(lon: float, lat: float, signs: bool = True) -> list[Mistake]:
    """List the points that may have been meant, with the likeliest slip first."""
    lon = float(nearest_turn(lon, 0, 360))
    found = [Mistake(Note("places.swapped"), lat, lon)] * (abs(lon) <= 90)
    if signs:
        found += [
            Mistake(Note("places.longitude_sign"), -lon, lat, INHABITED if lon > 0 else CROWDED),
            Mistake(Note("places.latitude_sign"), lon, -lat, INHABITED if lat > 0 else CROWDED),
        ]
        found += [Mistake(Note("places.both_signs"), -lon, -lat)] * (lon > 0 and lat > 0)
    return found


def people_near(lon: float, lat: float, radius_km: float = NEAR_EPICENTRE_KM) -> float:
    """Count the people of the built-in world within a distance of a point."""
    window = Region.disc(lon, lat, radius_km).window(world.GRID)
    assert window
    people, grid = world.people(world.BASE_YEAR).read(window)[0], world.GRID.cut(window)
    x, y = grid.xy(np.arange(grid.width) + 0.5, np.arange(grid.height)[:, None] + 0.5)
    east = nearest_turn(x - lon, 0, 360) * math.cos(math.radians(lat))
    return float(np.nansum(people[np.hypot(east, y - lat) * 111.2 <= radius_km]))


def inhabited_mistake(lon: float, lat: float, signs: bool) -> str:
    """Return a note on the likeliest slip that would put a point among people, or else ""."""
    found = (m for m in mistakes(lon, lat, signs) if people_near(m.lon, m.lat) >= m.people)
    return _worded(next(found, None))


def mistake_onto(lon: float, lat: float, data: Region) -> str:
    """Return a note on the likeliest slip that would put a point on the user's data, or ""."""
    box = data.to(WGS84)
    if not box.x.size:
        return ""
    west, south, east, north = box.bounds

    def on_data(m: Mistake) -> bool:
        x = nearest_turn(m.lon, box.middle_x, 360)
        return bool(west - 0.5 <= x <= east + 0.5 and south - 0.5 <= m.lat <= north + 0.5)

    return _worded(next(filter(on_data, mistakes(lon, lat)), None))


def _worded(mistake: Mistake | None) -> str:
    if mistake is None:
        return ""
    lon, lat = mistake.lon + 0, mistake.lat + 0  # adding 0 turns -0.0 into 0.0
    return Note("places.mistake", slip=mistake.slip, lat=lat, lon=lon, place=describe(lon, lat))
