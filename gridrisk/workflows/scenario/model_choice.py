"""Choosing the models of a run, given those that the user names.

The choice depends on a model's coefficients and never on how it was given. A built-in model is
therefore the same by its name in any spelling, as a copy of its file, and as an object.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gridrisk import data
from gridrisk.hazard.intensity.attenuation import Law
from gridrisk.hazard.intensity.models import ATTENUATION
from gridrisk.io.config.models import ModelReader
from gridrisk.io.files.reading import Reading
from gridrisk.loss.fatality import Fatality
from gridrisk.loss.fragility import Fragility
from gridrisk.loss.models import (
    COLLAPSE,
    FATALITY,
    built_in_twin,
    companion_of,
    load_pair,
    warn_if_parted,
)
from gridrisk.loss.regional import Regional

# The laws of the case studies on which Shiono, Krimgold and Ohta 1991 measured their error.
LAWS_OF_1991 = (
    *("algeria", "central-america", "central-america-steep"),
    *("china", "iran", "italy", "turkey"),
)


@dataclass(frozen=True)
class Models:
    """The intensity prediction equation, the fragility curves and the fatality model of a run.

    `law` is None where the shaking comes from a map. If any model is not a built-in one, `default`
    holds the models that the run would otherwise have had, so that its toll can be checked.
    """

    law: Law | None
    collapse: Fragility | None
    fatality: Fatality
    default: "Models | None" = None

    def described(self) -> dict[str, Any]:
        """Return the summary's `models`."""
        used = {"attenuation": self.law, "collapse": self.collapse, "fatality": self.fatality}
        return {kind: model and model.model_dump(mode="json") for kind, model in used.items()}


def choose(
    options: Mapping[str, Any],
    reading: Reading,
    on_map: bool = False,
    own_buildings: bool = False,
) -> Models:
    """Load the models that the user gave, and fill in the others with those that suit them.

    `on_map` says that the shaking comes from a map, and `own_buildings` that the user gave the
    building types. Both bear on the default fatality model, and on whether its error is known.
    """
    attenuation, collapse, fatality = map(options.get, ("attenuation", "collapse", "fatality"))
    notes, reader, defaults = reading.notes, ModelReader(reading), data.load("defaults")["models"]
    law = None if attenuation is None or on_map else reader.load(ATTENUATION, attenuation)
    if fatality is None:
        if on_map:
            case = "fatality" if own_buildings or collapse is not None else "map_fatality"
        else:
            named = filter(
                None, (law, None if collapse is None else reader.load(COLLAPSE, collapse))
            )
            untouched = all(built_in_twin(model) == defaults["whole"] for model in named)
            case = "whole" if untouched else "fatality"
        fatality = defaults[case]
        notes.assume("models.default_fatality", model=fatality)
    deaths, curves = load_pair(fatality, collapse, options.get("country"), reader)

    if law is None and not on_map:
        if isinstance(deaths, Regional):
            law = reader.load(ATTENUATION, companion_of(deaths, ATTENUATION, reader))
        else:
            law = reader.load(ATTENUATION, defaults["attenuation"])
            notes.assume("models.default_law", model=law.name)
    models = Models(law, curves, deaths)
    with Reading(reading.encoding) as aside:  # so that the summary lists only the files used
        warn_if_parted(deaths, {"attenuation": law, "collapse": curves}, ModelReader(aside), notes)
        # This is the model as it was given, before PAGER's curve is replaced by a country's.
        twin = built_in_twin(ModelReader(aside).load(FATALITY, fatality))
        if not twin or not all(map(built_in_twin, filter(None, (law, curves)))):
            default = choose({}, aside, on_map, own_buildings)
            models = replace(models, default=default)
    if _validated(models, twin, own_buildings):
        return models
    if isinstance(deaths, Regional):
        notes.assume("models.range_at_least_default")
    else:
        notes.assume("models.range_unmeasured")
    return replace(models, fatality=deaths.model_copy(update={"unvalidated": True}))


def _validated(models: Models, fatality: str | None, own_buildings: bool) -> bool:
    """Tell whether the error of the built-in model `fatality` was measured as this run uses it."""
    if fatality == "pager":
        return models.law is None
    law, collapse = (model and built_in_twin(model) for model in (models.law, models.collapse))
    if fatality == "shiono-1991":
        return law in LAWS_OF_1991 and collapse == fatality and own_buildings
    # The default model has the default range already, whatever it is used with.
    return fatality == data.load("defaults")["models"]["whole"]
