"""The toll of a user's own models, checked against the default model's on the same people.

Nothing is known of the error of a fitted or edited model. Its toll can be a hundred times out, and
a range about that toll then misses too, so the range is made to hold the default model's as well.
"""

from collections.abc import Callable
from typing import Any

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.hazard.intensity import ground_motion
from gridrisk.parallel.workers import SERIAL, Workers
from gridrisk.workflows.estimate import summary
from gridrisk.workflows.scenario import scenario
from gridrisk.workflows.scenario.model_choice import Models

# The check is a second run, which on a larger grid would be felt.
MAX_CELLS = 20_000_000
# Tolls that differ this many times are worth a warning, unless both are under FEW_DEATHS.
NOTABLE_RATIO, FEW_DEATHS = 10, 10


def widened(
    deaths: dict[str, Any],
    run: scenario.Run,
    models: Models,
    planned: Callable[..., scenario.Plan],
    notes: Notes,
    workers: Workers = SERIAL,
) -> dict[str, Any]:
    """The summary's `deaths`, with a range that holds that of `models.default`, if there is one.

    `planned(event, motion, models, notes=...)` plans a run on the same layers as `run`.
    """
    if models.default is None:
        return deaths
    try:
        default = _default_deaths(run, models.default, planned, workers)
    except GridriskError:
        default = None
    if default is None:
        notes.assume(
            "The default model could not be run on this grid as a check, so the range may be "
            "narrower than its own. Run it on larger cells to compare."
        )
        return deaths
    smaller, larger = sorted((deaths["expected"], default["expected"]))
    found = (
        f"The default model expects {default['expected']:,.0f} deaths here "
        f"({default['low']:,.0f} to {default['high']:,.0f}), and the range holds its range too."
    )
    if larger >= FEW_DEATHS and larger > NOTABLE_RATIO * smaller:
        notes.warn(f"{found} The toll, the chances and the alert are those of your models alone.")
    else:
        notes.assume(found)
    low, high = min(deaths["low"], default["low"]), max(deaths["high"], default["high"])
    return deaths | {"low": low, "high": high}


def _default_deaths(
    run: scenario.Run, default: Models, planned: Callable[..., scenario.Plan], workers: Workers
) -> dict[str, Any] | None:
    aside, event, motion = Notes(), run.event, run.motion
    if default.law is not None and event is not None:
        event, motion = ground_motion.of_law(default.law, event, None, None, aside)
    plan = planned(event, motion, default, notes=aside)
    if plan.overlay.grid.size > MAX_CELLS:
        return None
    return summary.deaths(scenario.run(plan, aside, workers))
