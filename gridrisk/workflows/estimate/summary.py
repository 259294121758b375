"""The summary of an estimate. docs/how-to/estimate.md describes each key."""

from typing import Any

import numpy as np

from gridrisk.core.stamp import stamp
from gridrisk.exposure import places
from gridrisk.grid.geometry import Window
from gridrisk.grid.zonal.sums import by_people, zonal_sums
from gridrisk.hazard.intensity.ground_motion import FromLaw, centre
from gridrisk.hazard.source.source import event_summary
from gridrisk.io.vectors.zones import Zones
from gridrisk.loss import reconnaissance, uncertainty
from gridrisk.loss.chain import RECONNAISSANCE_COLLAPSE_PCT, people_by_class
from gridrisk.loss.regional import Regional
from gridrisk.parallel.disk_arrays import strips
from gridrisk.results.summaries import describe_grid
from gridrisk.workflows.scenario.model_choice import Models
from gridrisk.workflows.scenario.scenario import Run

EXCLUDED = ("tsunami", "landslide", "fire")


def summarise(run: Run, zones: Zones | None) -> dict[str, Any]:
    """Return the summary of a run, without its inputs and notes."""
    chain, towns = run.local_chain, []
    if not run.even_density:
        maps = run.maps["deaths"], run.maps["intensity"]
        towns = reconnaissance.worst_hit_towns(run.event, run.grid, *maps)
    return {
        **stamp("estimate"),
        "label": run.layers.label,
        "event": run.event and event_summary(run.event),
        "place": places.describe(*centre(run.event, run.motion)),
        **consequences(run),
        "deaths": deaths(run),
        "scale": run.motion.scale,
        "exposure": _exposure(run),
        "damage_states": chain.damage_states(run.losses.people, run.exposure.types),
        "reconnaissance_radius_km": _reconnaissance_km(run),
        "reconnaissance_radius_by_type_km": _reconnaissance_by_type(run),
        "population": run.totals,
        "world": {
            "population_year": run.layers.world_year,
            "buildings": run.exposure.world_buildings,
        },
        "factors": _factors(run),
        "towns": towns,
        "zones": _zones(run, zones) if zones else [],
        "grid": describe_grid(run.grid),
        "isoseismals": _isoseismals(run),
        "models": Models(run.models.law, chain.collapse, chain.fatality).described(),
    }


def consequences(run: Run) -> dict[str, dict[str, float]]:
    """Return each consequence's expected total and its 70 % range."""
    found = {}
    for each, tally in zip(run.chain.consequences, run.losses.tallies, strict=True):
        expected = float(tally.sum(axis=0).sum())
        low, high = each.range_70(run.local_chain, expected, run.totals["total"])
        found[each.name] = {"expected": expected, "low": low, "high": high}
    return found


def deaths(run: Run) -> dict[str, Any]:
    """Return the summary's `deaths`, which says more than that of any other consequence."""
    toll, error = consequences(run)["deaths"], run.local_chain.toll_error
    return {
        **toll,
        "probabilities": uncertainty.probabilities(error, toll["expected"], run.totals["total"]),
        "alert": uncertainty.alert(toll["expected"]),
        "by_type": dict(zip(run.exposure.types, run.losses.dead.sum(axis=0).tolist(), strict=True)),
        "by_country": run.deaths_by_country if run.exposure.by_country else None,
        "excludes": EXCLUDED,
        "error": error.model_dump(),
    }


def _factors(run: Run) -> dict[str, float] | None:
    """Return what a regional model multiplied its death rates by, in the worst-hit country."""
    if not isinstance(run.chain.fatality, Regional):
        return None
    country = float(run.chain.country_factors([run.country or ""])[0])
    return {**run.chain.event_factors(), "country": country}


def _exposure(run: Run) -> dict[str, float]:
    """Return the people by whole intensity, without any class that may go on past the window."""
    partial = run.cropped or run.losses.people_past_end > 0
    return {
        str(level): people
        for level, people in people_by_class(run.losses.people).items()
        if not partial or level - 0.5 >= run.reach.floor
    }


def _reconnaissance_km(run: Run) -> float | None:
    """Return how far from the epicentre collapse reaches the threshold for a reconnaissance."""
    motion, intensity = run.motion, run.local_chain.reconnaissance_intensity(run.mix)
    if isinstance(motion, FromLaw) and run.soil.uniform and run.exposure.mix is not None:
        return motion.pattern.reach_km(intensity - run.soil.mean)
    if run.event is None:
        return None
    layer, least = run.maps["intensity"], intensity
    if run.chain.collapse:
        layer, least = run.maps["collapse"], RECONNAISSANCE_COLLAPSE_PCT
    km = reconnaissance.farthest_km(run.event, run.grid, strips(layer), least)
    if isinstance(motion, FromLaw) and run.has_data_edge:
        # Past the edge of the user's data, the soil is taken to be the inhabited cells' mean.
        intensity -= run.soil.inhabited_mean
        if not run.grid.cells(*motion.points_above(intensity))[1].all():
            return max(km, motion.pattern.reach_km(intensity))
    return km


def _reconnaissance_by_type(run: Run) -> dict[str, float]:
    """Return Figure 8 of Shiono, Krimgold and Ohta 1991, which needs a law and uniform soil."""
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
    names = ["population", *(each.name for each in run.chain.consequences)]

    def layers(window: Window) -> list[np.ndarray]:
        maps = [run.maps[name][window.slices] for name in names]
        return [*maps, np.where(np.isnan(maps[1]), maps[0], 0)]

    sums = zonal_sums(by_people(zones.polygons, run.people), len(zones.names), run.grid, layers)
    return zone_rows(zones, dict(zip([*names, "unknown_shaking"], sums.T.tolist(), strict=True)))


def zone_rows(zones: Zones, columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """Turn columns into a summary's `zones`. The last row is for everything outside the zones."""
    outside = [False] * len(zones.names) + [True]
    columns = {"name": [*zones.names, "outside"], **columns, "outside": outside}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
