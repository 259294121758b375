"""Which models a run uses, from those that the user names.

A choice depends on what a model holds and never on how it was named, so a built-in model is the
same by its name in any spelling, by its file, and by a copy of that file.
"""

from dataclasses import dataclass, replace
from typing import Any

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.core.model import HOLD_TOGETHER, Model
from gridrisk.core.notes import Notes
from gridrisk.hazard.intensity.attenuation import Law
from gridrisk.io.config.models import (
    built_in_twin,
    companion,
    load_collapse,
    load_fatality,
    load_law,
    load_losses,
)
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.loss.fatality import Fatality, FromCollapse
from gridrisk.loss.fragility import Fragility
from gridrisk.loss.regional import Regional

# The laws of the case studies on which Shiono, Krimgold and Ohta 1991 measured their error.
LAWS_OF_1991 = (
    *("algeria", "central-america", "central-america-steep"),
    *("china", "iran", "italy", "turkey"),
)


@dataclass(frozen=True)
class Models:
    """`law` is None where the shaking comes from a map.

    If any model is not a built-in one, `default` holds those that the run would otherwise have had.
    """

    law: Law | None
    collapse: Fragility | None
    fatality: Fatality
    default: "Models | None" = None

    def described(self) -> dict[str, Any]:
        """The summary's `models`."""
        used = {"attenuation": self.law, "collapse": self.collapse, "fatality": self.fatality}
        return {kind: model and model.model_dump(mode="json") for kind, model in used.items()}


def choose(
    attenuation: PathLike | None,
    collapse: PathLike | None,
    fatality: PathLike | None,
    country: str | None,
    reading: Reading,
    on_map: bool = False,
    own_buildings: bool = False,
) -> Models:
    notes, defaults = reading.notes, data.load("defaults")["models"]
    law = None if attenuation is None or on_map else load_law(attenuation, reading)
    if fatality is None:
        if on_map:
            case = "fatality" if own_buildings or collapse else "map_fatality"
        else:
            named = filter(None, (law, load_collapse(collapse, reading) if collapse else None))
            untouched = all(built_in_twin(model) == defaults["whole"] for model in named)
            case = "whole" if untouched else "fatality"
        fatality = defaults[case]
        notes.assume(f"The fatality model is the default, '{fatality}'.")
    deaths, curve = load_losses(fatality, collapse, country, reading)

    if law is None and not on_map:
        if isinstance(deaths, Regional):
            law = load_law(companion("attenuation", deaths.attenuation, fatality), reading)
        else:
            law = load_law(defaults["attenuation"], reading)
            notes.assume(f"The attenuation law is the default, '{law.name}'.")
    models = Models(law, curve, deaths)
    _warn_if_parted(models, fatality, notes)
    with Reading() as aside:  # so that the summary lists only the files that were used
        # The file itself, before PAGER's curve is replaced by a country's.
        twin = built_in_twin(load_fatality(fatality, aside))
        if not twin or not all(map(built_in_twin, filter(None, (law, curve)))):
            default = choose(None, None, None, None, aside, on_map, own_buildings)
            models = replace(models, default=default)
    if _validated(models, twin, own_buildings):
        return models
    notes.assume(
        "The error of these models was never measured on such inputs, so the range is the default "
        "model's for this toll, widened to hold the fatality model's own."
        if not isinstance(deaths, Regional)
        else "The range is at least as wide as the default model's for this toll."
    )
    return replace(models, fatality=deaths.model_copy(update={"unvalidated": True}))


def _warn_if_parted(models: Models, source: PathLike, notes: Notes) -> None:
    """Warn of a model that is used without those that it was fitted with."""
    law, curve, deaths = models.law, models.collapse, models.fatality
    if isinstance(deaths, Regional):
        if not (
            _is_companion(law, "attenuation", deaths.attenuation, source)
            and _is_companion(curve, "collapse", deaths.collapse, source)
        ):
            notes.warn(
                f"'{deaths.name}' was fitted together with its own attenuation and collapse "
                "models. With other shaking or other curves, neither its toll nor its range holds."
            )
        return
    if isinstance(deaths, FromCollapse) and deaths.is_fitted and deaths.collapse:
        assert curve is not None
        if not _is_companion(curve, "collapse", deaths.collapse, source):
            notes.warn(
                f"'{deaths.name}' was fitted with the collapse model '{deaths.collapse}', and its "
                f"n and F100 do not hold with '{curve.name}'."
            )
        return  # its own fit may have been made with any law and any curve
    for kind, model in (("attenuation", law), ("collapse", curve)):
        if model and model.note.startswith(HOLD_TOGETHER):
            notes.warn(
                f"The {kind} model '{model.name}' was fitted together with its own fatality "
                f"model. With '{deaths.name}' the toll can be far out."
            )


def _is_companion(model: Model | None, kind: str, name: str | None, source: PathLike) -> bool:
    """Whether `model` is the one that the fatality model from `source` calls `name`."""
    if model is None or name is None:
        return False
    with Reading() as aside:  # so that the summary lists only the files that were used
        load = load_law if kind == "attenuation" else load_collapse
        try:
            return load(companion(kind, name, source), aside).same_as(model)
        except GridriskError:  # the user has given another in place of one that is lost
            return False


def _validated(models: Models, fatality: str | None, own_buildings: bool) -> bool:
    """Whether the built-in model `fatality` had its error measured as this run uses it."""
    if fatality == "pager":
        return models.law is None
    law, collapse = (model and built_in_twin(model) for model in (models.law, models.collapse))
    if fatality == "shiono-1991":
        return law in LAWS_OF_1991 and collapse == fatality and own_buildings
    # It has the default's range already, whatever it is used with.
    return fatality == data.load("defaults")["models"]["whole"]
