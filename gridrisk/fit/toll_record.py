"""The data of a calibration: each earthquake's toll, and its exposure in rings of distance."""

from dataclasses import dataclass

import numpy as np

from gridrisk import data
from gridrisk.exposure import world
from gridrisk.fit.solve import Progress
from gridrisk.grid import lattice
from gridrisk.grid.region import Region
from gridrisk.hazard.intensity.isoseismals import MAX_RADIUS_KM
from gridrisk.hazard.source.source import Source
from gridrisk.loss import regional

# The innermost ring is half a kilometre wide, and the rings widen outward.
RINGS, RING_SCALE_KM = 48, 4.0
RING_STEP = np.log1p(MAX_RADIUS_KM / RING_SCALE_KM) / RINGS
# A cell this near the epicentre spans several rings, so it is cut into PIECES × PIECES parts.
NEAR_KM, PIECES = 30.0, 4


@dataclass(frozen=True)
class TollRecord:
    """Earthquakes with their reported deaths, and the people who were exposed to each.

    The arrays from `deaths` to `night` have an entry for each earthquake. `event`, `settlement`,
    `ring` and `people` are the columns of a table of exposure, in which a settlement code stands
    for the urban or the rural part of a country. `ring_km` is the middle radius of each ring,
    `mixes` holds the shares of building types by settlement code, and `regions` numbers each
    country's region.
    """

    deaths: np.ndarray
    magnitude: np.ndarray
    depth_km: np.ndarray
    year: np.ndarray
    sea: np.ndarray
    night: np.ndarray
    event: np.ndarray
    settlement: np.ndarray
    ring: np.ndarray
    people: np.ndarray
    ring_km: np.ndarray
    mixes: np.ndarray
    regions: np.ndarray


def toll_record(
    events: list[Source], years: np.ndarray, deaths: np.ndarray, progress: Progress
) -> TollRecord:
    """Gather the exposure and the covariates of each earthquake from the built-in world."""
    rows = []
    for number, (event, year) in enumerate(zip(events, years, strict=True)):
        people = _people_by_ring(event, year)
        keys = np.flatnonzero(people)
        rows.append((np.full(len(keys), number), keys // RINGS, keys % RINGS, people[keys]))
        progress("Placing people", number + 1, len(events))
    owner, settlement, ring, people = map(np.concatenate, zip(*rows, strict=True))
    usual_km, countries = data.load("defaults")["event"]["depth_km"], world.countries()
    return TollRecord(
        deaths=deaths,
        magnitude=np.array([event.magnitude for event in events]),
        depth_km=np.array([usual_km if e.depth_km is None else max(e.depth_km, 0) for e in events]),
        year=years,
        sea=np.array([world.sea_fraction(event.lon, event.lat) for event in events]),
        night=np.array([regional.nightness(event.time, event.lon) for event in events]),
        event=owner,
        settlement=settlement,
        ring=ring,
        people=people,
        ring_km=RING_SCALE_KM * np.expm1((np.arange(RINGS) + 0.5) * RING_STEP),
        mixes=countries.mixes,
        regions=np.unique(countries.regions, return_inverse=True)[1],
    )


def _people_by_ring(event: Source, year: int) -> np.ndarray:
    """Sum the people around an epicentre, at the index settlement code × RINGS + ring.

    The sum reaches well beyond the distance at which any plausible law gives deaths.
    """
    radius_km = min(10 ** (0.42 * event.magnitude - 0.3), MAX_RADIUS_KM)
    window = Region.disc(event.lon, event.lat, radius_km).window(world.GRID)
    assert window is not None
    grid = world.GRID.cut(window)
    people = world.people(year).read(window)[0]
    codes, index = world.settlement(grid)
    east, north = lattice.offsets_km(grid, event.lon, event.lat).at_centres(grid)
    km = np.hypot(east, north)
    near, far = (people > 0) & (km < NEAR_KM), (people > 0) & (km >= NEAR_KM) & (km < radius_km)
    steps = (np.arange(PIECES) + 0.5) / PIECES - 0.5
    across, down = (part.ravel() for part in np.meshgrid(*np.outer(grid.cell_km(), steps)))
    km = np.append(km[far], np.hypot(east[near, None] + across, north[near, None] + down))
    index = np.append(index[far], index[near].repeat(PIECES**2))
    people = np.append(people[far], people[near].repeat(PIECES**2) / PIECES**2)
    rings = (np.log1p(km / RING_SCALE_KM) / RING_STEP).astype(int)
    return np.bincount(codes[index] * RINGS + rings, people)
