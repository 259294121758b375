"""The numbers of an estimate's summary; docs/how-to/estimate.md describes each key."""

import math
from typing import Any

import numpy as np

from gridrisk.core.stamp import stamp
from gridrisk.exposure import places
from gridrisk.exposure.settlement_classes import event_factors
from gridrisk.grid.geometry import GEOD, Window
from gridrisk.grid.zonal.sums import by_people, zonal_sums
from gridrisk.hazard.intensity.ground_motion import FromLaw, centre
from gridrisk.hazard.source.source import event_summary
from gridrisk.io.vectors.zones import Zones
from gridrisk.loss import uncertainty
from gridrisk.loss.chain import CENTRES, RECONNAISSANCE_COLLAPSE_PCT
from gridrisk.loss.regional import Regional
from gridrisk.loss.toll_error import error_of
from gridrisk.parallel.disk_arrays import strips
from gridrisk.results.summaries import describe_grid
from gridrisk.workflows.estimate import towns
from gridrisk.workflows.scenario.model_choice import Models
from gridrisk.workflows.scenario.scenario import Run

CLASSES = range(1, 13)
EXCLUDED = ("tsunami", "landslide", "fire")


def summarise(run: Run, zones: Zones | None) -> dict[str, Any]:
    losses, types = run.losses, run.exposure.types
    unknown_shaking = losses.people_unknown_shaking + run.people_off_map
    law = run.motion.law if isinstance(run.motion, FromLaw) else None
    chain = run.local_chain
    return {
        **stamp("estimate"),
        "label": run.label,
        "event": run.event and event_summary(run.event),
        "place": places.describe(*centre(run.event, run.motion)),
        "deaths": deaths(run),
        "scale": run.motion.scale,
        "exposure": _exposure(run),
        "damage_states": run.chain.damage_states(losses.people, types),
        "reconnaissance_radius_km": _reconnaissance_km(run),
        "reconnaissance_radius_by_type_km": _reconnaissance_by_type(run),
        "population": {**run.totals, "unknown_shaking": unknown_shaking},
        "world": {"population_year": run.world_year, "buildings": run.exposure.world_buildings},
        "factors": _factors(run),
        "towns": towns.worst_hit(run),
        "zones": _zones(run, zones) if zones else [],
        "grid": describe_grid(run.grid),
        "isoseismals": _isoseismals(run),
        "models": Models(law, chain.collapse, chain.fatality).described(),
    }


def deaths(run: Run) -> dict[str, Any]:
    by_type, error = run.losses.dead.sum(axis=0), error_of(run.local_chain)
    expected, people = float(by_type.sum()), run.totals["total"]
    low, high = (min(end, people) for end in uncertainty.range_70(error, expected))
    return {
        "expected": expected,
        "low": low,
        "high": high,
        "probabilities": uncertainty.probabilities(error, expected, people),
        "alert": uncertainty.alert(expected),
        "by_type": dict(zip(run.exposure.types, by_type.tolist(), strict=True)),
        "by_country": run.deaths_by_country if run.exposure.by_country else None,
        "excludes": EXCLUDED,
        "error": error.model_dump(),
    }


def _factors(run: Run) -> dict[str, float] | None:
    """What a regional model multiplied its death rates by, in the worst-hit country."""
    model = run.chain.fatality
    if not isinstance(model, Regional):
        return None
    country = math.exp(model.countries.get(run.country or "", 0.0))
    return {**event_factors(model, run.event or run.chain.moment), "country": country}


def _exposure(run: Run) -> dict[str, float]:
    """People by class, leaving out any class that may go on past the window."""
    classes = np.clip(np.floor(CENTRES + 0.5), CLASSES[0], CLASSES[-1]).astype(int)
    people = np.bincount(classes, run.losses.people.sum(axis=1))
    partial = run.cropped or run.losses.people_past_end > 0
    return {
        str(level): float(people[level])
        for level in CLASSES
        if not partial or level - 0.5 >= run.reach.floor
    }


def _reconnaissance_km(run: Run) -> float | None:
    """How far from the epicentre collapse reaches its threshold."""
    intensity = run.local_chain.reconnaissance_intensity(run.mix)
    if isinstance(run.motion, FromLaw) and run.soil.uniform and run.exposure.mix is not None:
        return run.motion.pattern.reach_km(intensity - run.soil.mean)
    if run.event is None:
        return None
    layer, least = run.maps["intensity"], intensity
    if run.chain.collapse:
        layer, least = run.maps["collapse"], RECONNAISSANCE_COLLAPSE_PCT
    # The farthest cell of a row is at an end of it or, where a seam splits the area, of its half.
    width, ends = run.grid.width, []
    for top, strip in strips(layer):
        for half in ((0, (width + 1) // 2), ((width - 1) // 2, width)):
            ends.append(_row_ends(strip, least, *half) + np.array([[0], [top]]))
    cols, rows = np.hstack(ends)
    lon, lat = run.grid.lonlat(cols + 0.5, rows + 0.5)
    metres = GEOD.inv(
        np.full(lon.shape, run.event.lon), np.full(lon.shape, run.event.lat), lon, lat
    )[2]
    return max(float(np.fmax.reduce(metres, initial=0)) / 1000, _off_grid_km(run, intensity))


def _off_grid_km(run: Run, intensity: float) -> float:
    """The law's radius on the inhabited cells' mean soil, if it runs past a user's data; else 0."""
    if not isinstance(run.motion, FromLaw) or run.world_year or run.unbounded:
        return 0.0
    intensity -= run.soil.inhabited_mean
    inside = run.grid.cells(*run.motion.points_above(intensity))[1]
    return 0.0 if inside.all() else run.motion.pattern.reach_km(intensity)


def _row_ends(values: np.ndarray, least: float, left: int, right: int) -> np.ndarray:
    """(columns, rows) of each row's first and last cell of `least` or more, in a span."""
    part = values[:, left:right] >= least
    rows = np.flatnonzero(part.any(axis=1))
    first, last = left + part.argmax(axis=1)[rows], right - 1 - part[rows, ::-1].argmax(axis=1)
    return np.array([np.append(first, last), np.tile(rows, 2)])


def _reconnaissance_by_type(run: Run) -> dict[str, float]:
    """The 1991 paper's Figure 8, which needs a law and one soil."""
    if not isinstance(run.motion, FromLaw) or not run.soil.uniform:
        return {}
    chain = run.local_chain
    onsets = {name: chain.reconnaissance_intensity({name: 1.0}) for name in run.exposure.types}
    return {name: run.motion.pattern.reach_km(i - run.soil.mean) for name, i in onsets.items()}


def _isoseismals(run: Run) -> dict[str, Any] | None:
    if not isinstance(run.motion, FromLaw):
        return None
    pattern = run.motion.pattern
    two_axis = len(pattern.curves) == 2
    return {
        "azimuth_deg": pattern.azimuth_deg if two_axis or pattern.stretch > 1 else None,
        "axis_ratio": None if two_axis else pattern.stretch**2,
        "reach_km": run.reach.radius_km,
    }


def _zones(run: Run, zones: Zones) -> list[dict[str, Any]]:
    def layers(window: Window) -> list[np.ndarray]:
        people, dead = (run.maps[name][window.slices] for name in ("population", "deaths"))
        return [people, dead, np.where(np.isnan(dead), people, 0)]

    sums = zonal_sums(by_people(zones.polygons, run.people), len(zones.names), run.grid, layers)
    return [
        {
            "name": name,
            "population": row[0],
            "deaths": row[1],
            "unknown_shaking": row[2],
            "outside": index == len(zones.names),
        }
        for index, (name, row) in enumerate(
            zip([*zones.names, "outside"], sums.tolist(), strict=True)
        )
    ]
