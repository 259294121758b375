"""Warnings that a run has left the places or the intensities for which its models hold."""

import numpy as np

from gridrisk.core.models.model import Model
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.hazard.intensity.ground_motion import FromLaw, centre
from gridrisk.hazard.intensity.scales import convert
from gridrisk.loss.chain import CENTRES, HIGHEST_INTENSITY, TOP_OF_CLASS_XII
from gridrisk.workflows.scenario.scenario import Run

# A share of the deaths, or of the damaged area, that is worth a warning.
NOTABLE = 0.01


def check(run: Run, notes: Notes, fitted_only: bool = False) -> None:
    """Check each model. `fitted_only` skips the built-in models' intensities, for many events."""
    for model in filter(None, (run.models.law, run.chain.collapse, run.chain.fatality)):
        if model.valid.places:
            model.check_place(*centre(run.event, run.motion), notes)
        if model.is_fitted or not fitted_only:
            _intensities(run, model, notes)
    if isinstance(run.motion, FromLaw):
        _top_of_scale(run, run.motion, notes)


def _intensities(run: Run, model: Model, notes: Notes) -> None:
    if model.valid.intensity is None:
        return
    (low, high), deaths = model.valid.intensity, run.losses.dead.sum()
    levels = convert(CENTRES, run.motion.scale, model.scale)
    span = {"model": model.name, "scale": model.scale, "low": low, "high": high}
    if (people := run.losses.people[levels > high].sum()) >= 0.5:
        notes.warn("estimate.above_range", people=people, **span)
    if (dead := run.losses.dead[levels < low].sum()) > max(NOTABLE * deaths, 0.5):
        notes.warn("estimate.below_range", share=dead / deaths, **span)


def _top_of_scale(run: Run, motion: FromLaw, notes: Notes) -> None:
    """Say so if the law, with the soil, gives an intensity above XII."""
    people = run.losses.people[CENTRES > HIGHEST_INTENSITY].sum()
    peak = np.max(motion.pattern.curves[:, 0]).item()
    peak += run.soil.peak if people or run.soil.uniform else 0
    if peak > HIGHEST_INTENSITY:
        held = Note("estimate.held_in_maps")
        if people >= 0.5:
            held = Note("estimate.held_for_people", people=people)
        note = Note(
            "estimate.past_xii", model=motion.law.name, scale=motion.scale, peak=peak, held=held
        )
        (notes.warn if peak > TOP_OF_CLASS_XII else notes.assume)(note)
