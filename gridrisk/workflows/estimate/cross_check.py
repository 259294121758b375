"""Checking the toll of a user's own models against the default model's, on the same people.

Nothing is known of the error of a fitted or edited model. Its toll can be a hundred times out, and
a range about that toll then misses too, so the range is widened to hold the default model's.
"""

import contextlib
from typing import Any

from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.hazard.intensity.ground_motion import FromMap
from gridrisk.parallel.workers import SERIAL, Workers
from gridrisk.workflows.estimate import summary
from gridrisk.workflows.scenario.scenario import Run, prepare

# The check is a second run, which would take noticeably long on a larger grid.
MAX_CELLS = 20_000_000
# Tolls that differ by this factor are worth a warning, unless both are under FEW_DEATHS.
NOTABLE_RATIO, FEW_DEATHS = 10, 10


def widened(
    deaths: dict[str, Any], run: Run, notes: Notes, workers: Workers = SERIAL
) -> dict[str, Any]:
    """Return the summary's `deaths`, with its range widened if the run's models are the user's."""
    if run.models.default is None:
        return deaths
    options: Any = {**run.options, "azimuth": None, "axis_ratio": None}
    shaking_map, default = run.motion if isinstance(run.motion, FromMap) else None, None
    with contextlib.suppress(GridriskError):
        other = prepare(
            run.event, run.models.default, run.opened, options, Notes(), None, shaking_map
        )
        if other.grid.size <= MAX_CELLS:
            default = summary.deaths(other.run(Notes(), workers))
    if default is None:
        notes.assume("estimate.default_not_run")
        return deaths
    found = Note("estimate.default_toll", **{k: default[k] for k in ("expected", "low", "high")})
    smaller, larger = sorted((deaths["expected"], default["expected"]))
    if larger >= FEW_DEATHS and larger > NOTABLE_RATIO * smaller:
        notes.warn("estimate.default_differs", default=found)
    else:
        notes.assume(found)
    low, high = min(deaths["low"], default["low"]), max(deaths["high"], default["high"])
    return deaths | {"low": low, "high": high}
