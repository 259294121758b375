"""Setting aside the inputs that a run's models have no use for, and telling the user so."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gridrisk.core.caller import given, option
from gridrisk.core.checks import check_number
from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.exposure.layers import Buildings, Layers
from gridrisk.hazard.intensity.attenuation import Law
from gridrisk.hazard.intensity.ground_motion import FromMap, GroundMotion
from gridrisk.hazard.site.increment import Site
from gridrisk.loss.chain import Chain
from gridrisk.loss.fatality import Fatality
from gridrisk.loss.regional import Regional
from gridrisk.workflows.scenario.model_choice import Models

MAX_DENSITY = 1e6
# This stands for the buildings where no model tells types apart and the user gave none.
ANY_TYPE = "unspecified"


def idle_values(law: Law | None, fatality: Fatality, world_people: bool) -> dict[str, Note]:
    """Return the earthquake's values that change no toll, each with the reason.

    `law` is None where the shaking comes from a map.
    """
    idle = {}
    if law is None:
        idle["depth"] = Note("scenario.because_map")
        if not fatality.uses_magnitude:
            idle["magnitude"] = idle["depth"]
    elif not law.uses_depth:
        idle["depth"] = Note("scenario.because_no_depth", model=law.name)
    if not (world_people or isinstance(fatality, Regional)):
        idle["time"] = Note("scenario.because_no_time", model=fatality.name)
    return idle


def note_idle(
    options: Mapping[str, Any], models: Models, world_people: bool, recorded: bool, notes: Notes
) -> None:
    """Note each option that changes no toll. It is a warning, unless the summary records it."""
    for name, reason in idle_values(models.law, models.fatality, world_people).items():
        if idle := given(options, name):
            note = Note("scenario.no_effect", given=idle, reason=reason)
            (notes.assume if recorded else notes.warn)(note)


def trim_layers(
    layers: Layers, options: Mapping[str, Any], motion: GroundMotion, chain: Chain, notes: Notes
) -> Layers:
    """Check that the people are given once, and drop the soil and buildings if they are unused."""
    density, model = options.get("density"), chain.fatality.name
    if (layers.population is None) == (density is None):
        raise GridriskError(
            f"Place the people with exactly one of {option('population', 'FILE')}, "
            f"{option('stack', 'DIR')} or {option('density', 'N')}."
        )
    if density is not None:
        check_number("population density", density, 0, MAX_DENSITY, " It is people per km².")
    soil = given(options, "site", "vs30", "site_table")
    if isinstance(motion, FromMap):
        if soil:
            notes.warn("scenario.soil_ignored_given", given=soil)
        elif layers.site != Site():
            notes.assume("scenario.soil_ignored")
        layers = replace(layers, site=Site())
    elif layers.site == Site() and not soil:
        notes.assume("scenario.no_soil")
    elif isinstance(chain.fatality, Regional) and layers.site.scale:
        notes.warn("scenario.soil_counted_twice", model=model)
    if not chain.by_type and layers.buildings.assumed:
        return replace(layers, buildings=Buildings((ANY_TYPE,), np.ones(1)))
    if not chain.deaths_by_type and not layers.buildings.assumed:
        if idle := given(options, "buildings", "buildings_unit", "occupants", "building_codes"):
            notes.warn("scenario.types_alike_given", model=model, given=idle)
        else:
            notes.assume("scenario.types_alike", model=model)
    return layers
