"""Warnings that a run has left the places or the intensities for which its models hold."""

import numpy as np

from gridrisk.core.model import Model
from gridrisk.core.notes import Notes
from gridrisk.hazard.intensity.ground_motion import FromLaw, centre
from gridrisk.hazard.intensity.scales import convert
from gridrisk.loss.chain import CENTRES, HIGHEST_INTENSITY, TOP_OF_CLASS_XII
from gridrisk.workflows.scenario.scenario import Run

# A part of the deaths that is worth a warning.
NOTABLE = 0.01


def check(run: Run, notes: Notes, fitted_only: bool = False) -> None:
    """`fitted_only` leaves out the intensities of the built-in models, for runs of many events."""
    law = run.motion.law if isinstance(run.motion, FromLaw) else None
    for model in filter(None, (law, run.chain.collapse, run.chain.fatality)):
        if model.valid.places:
            model.check_place(*centre(run.event, run.motion), notes)
        if model.is_fitted or not fitted_only:
            _intensities(run, model, notes)
    check_top_of_scale(run, notes)


def _intensities(run: Run, model: Model, notes: Notes) -> None:
    if model.valid.intensity is None:
        return
    (low, high), deaths = model.valid.intensity, run.losses.dead.sum()
    levels = convert(CENTRES, run.motion.scale, model.scale)
    span = f"outside the valid range of '{model.name}' ({model.scale} {low:g} to {high:g})"
    if (people := run.losses.people[levels > high].sum()) >= 0.5:
        notes.warn(f"{people:,.0f} people feel an intensity above {high:g}, {span}.")
    if (dead := run.losses.dead[levels < low].sum()) > max(NOTABLE * deaths, 0.5):
        notes.warn(f"{dead / deaths:.0%} of the deaths are at intensities below {low:g}, {span}.")


def check_top_of_scale(run: Run, notes: Notes) -> None:
    """Say so where a law, with the soil, gives more than XII."""
    if not isinstance(run.motion, FromLaw):
        return
    own = float(np.max(run.motion.pattern.curves[:, 0]))
    people = run.losses.people[CENTRES > HIGHEST_INTENSITY].sum()
    peak = own + (run.soil.peak if people or run.soil.uniform else 0)
    if peak <= HIGHEST_INTENSITY:
        return
    held = (
        f"Intensity is held at 12 in the maps and the toll, for {people:,.0f} people."
        if people >= 0.5
        else "Nobody lives where it is passed, so only the maps are held at 12."
    )
    (notes.warn if peak > TOP_OF_CLASS_XII else notes.assume)(
        f"'{run.motion.law.name}' and the soil give up to {run.motion.scale} {peak:.1f}, but the "
        f"scale ends at XII. {held}"
    )
