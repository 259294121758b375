"""Which of a study's keys, layers and curves can have no effect on its result, and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.hazard.site.surface import OWN_LOG
from gridrisk.hazard.source.source import Source
from gridrisk.io.config.curves import Curves, changed_keys
from gridrisk.io.study.study_file import Study
from gridrisk.loss.fire.outbreaks import PREMISES
from gridrisk.workflows.assess.ground import MeshGround
from gridrisk.workflows.assess.shaking import ScenarioMotion
from gridrisk.workflows.assess.town import Town, some

_SPEED = ("fire.wind_m_s", "fire.wind_from_deg", "fire.speed_factor", "retardant_pct", "water_m3")
_FIRE_ITEMS = ("outbreaks", "burned")
_SPREAD = (*_SPEED, "fire.breaks", "house_m", "gap_m", "curves.spread")


@dataclass
class _Inputs:
    """What the user gave and no note has yet named, with whether it is worth a warning.

    A key that repeats its default is not, and nor is a column, which may serve other studies.
    """

    given: dict[str, tuple[str, bool]]
    notes: Notes

    def idle(self, reason: str, *keys: str) -> None:
        matches = [own for key in keys for own in self.given if f"{own}.".startswith(f"{key}.")]
        found = [self.given.pop(key) for key in dict.fromkeys(matches)]
        if found:
            tell = self.notes.warn if any(loud for _, loud in found) else self.notes.assume
            tell("assess.not_used", inputs=[label for label, _ in found], reason=Note(reason))


def name_unused(
    study: Study,
    curves: Curves,
    town: Town,
    ground: MeshGround,
    scenarios: Sequence[ScenarioMotion],
    notes: Notes,
) -> None:
    """Name every input that another overrides, or that the study gives nothing to act on."""
    given = _stated(study.settings, "")
    given |= {f"curves.{key}": (f"curves.{key}", True) for key in changed_keys(curves)}
    given |= {name: (place, place.startswith("layers.")) for name, place in town.given.items()}
    inputs = _Inputs(given, notes)
    _of_houses(study, curves, town, inputs)
    _of_ground(study, ground, scenarios, inputs)
    _of_settings(study, ground, scenarios, notes)
    _of_fire(study, curves, town, inputs)


def _stated(record: Any, prefix: str) -> dict[str, tuple[str, bool]]:
    keys: dict[str, tuple[str, bool]] = {}
    for name, field in type(record).model_fields.items():
        value, key = getattr(record, name), prefix + name
        if hasattr(value, "model_fields_set"):
            keys |= _stated(value, f"{key}.")
        elif name in record.model_fields_set:
            keys[key] = (key, value not in (field.default, ()))
    return keys


def _of_houses(study: Study, curves: Curves, town: Town, inputs: _Inputs) -> None:
    houses = study.settings.houses
    if houses.per_household is None:
        inputs.idle("because.no_rate", "households")
    if "households" not in town.houses_from:
        inputs.idle("because.no_households", "houses.per_household", "households")
    if "population" not in town.houses_from:
        inputs.idle("because.no_people", "houses.people_per_house")
    absent = (name for name, share in town.stock.items() if not share.any())
    inputs.idle("because.no_such_class", *(f"curves.shaking.classes.{name}" for name in absent))
    if not any(houses.retrofit_pct.values()):
        inputs.idle("because.no_retrofit", "curves.shaking.retrofit_to")
    if not town.fill_m.any():
        inputs.idle("because.no_fill", "curves.fill")


def _of_ground(
    study: Study, ground: MeshGround, scenarios: Sequence[ScenarioMotion], inputs: _Inputs
) -> None:
    notes, used, own = inputs.notes, np.unique(ground.log[ground.log >= 0]), ground.kind == OWN_LOG
    if study.settings.soil is None:
        inputs.idle("because.no_soil", "ground.soil_names", "ground.log_reach_km")
    elif own.all() or not np.isfinite(ground.profiles.lon).any():
        inputs.idle("because.no_nearest", "ground.log_reach_km")
    if not used.size:
        keys = ("ground", "curves", "risk.weights", "risk.limits")
        inputs.idle("because.no_logs", *(f"{key}.liquefaction" for key in keys))
    elif spare := np.setdiff1d(np.arange(len(ground.profiles)), used).tolist():
        notes.assume(
            "ground.spare_profiles",
            count=len(spare),
            total=len(ground.profiles),
            first=ground.profiles.names[spare[0]],
        )
    at_surface = [each.name for each in scenarios if not isinstance(each.source, Source)]
    if 0 < len(at_surface) < len(scenarios):
        notes.assume("assess.some_at_surface", scenarios=at_surface)
    if len(at_surface) == len(scenarios):
        surface = "because.surface"
        inputs.idle(surface, "vs30")
        if used.size:
            notes.assume("ground.logs_do_not_amplify", reason=Note(surface))
    elif own.all():
        inputs.idle("because.own_logs", "vs30")
    elif own.any() and "vs30" in inputs.given:
        notes.assume("ground.log_before_vs30", meshes=some(own))


def _of_settings(
    study: Study, ground: MeshGround, scenarios: Sequence[ScenarioMotion], notes: Notes
) -> None:
    if study.settings.ground.liquefaction != "iwasaki" and (ground.log >= 0).any():
        return
    idle = []
    for scenario, shaking in zip(study.settings.scenario, scenarios, strict=True):
        fault = shaking.source if isinstance(shaking.source, Source) else None
        stated = scenario.setting or (fault and fault.setting)
        if stated and not (fault and fault.rupture and fault.rupture.sized_as == stated):
            idle.append(scenario.name)
    if idle:
        notes.assume("assess.setting_unused", scenarios=idle)


def _of_fire(study: Study, curves: Curves, town: Town, inputs: _Inputs) -> None:
    fire = study.settings.fire
    if not fire.outbreak_factor:
        inputs.idle("because.no_outbreak_factor", *PREMISES, "curves.outbreaks")
        if not fire.ignitions:
            ranks = (f"risk.{key}.{item}" for key in ("weights", "limits") for item in _FIRE_ITEMS)
            inputs.idle("because.no_outbreaks", *_SPREAD, "fire.minutes", *ranks)
    if not fire.minutes:
        inputs.idle("because.no_minutes", *_SPREAD)
    elif not town.fire.spreads.any():
        inputs.idle("because.no_spread", *_SPEED, "fire.minutes")
    if not fire.wind_m_s and curves.spread.round_below_m_s:
        inputs.idle("because.no_wind", "fire.wind_from_deg")
    lacking = [name for name in (*PREMISES, "water_m3") if name not in town.given]
    keys = ("spread.water" if name == "water_m3" else f"outbreaks.{name}" for name in lacking)
    inputs.idle("because.no_layer", *(f"curves.{key}" for key in keys))
