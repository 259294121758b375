"""The intensity prediction equations that can be loaded by name, from a file or from memory."""

from typing import Any

from gridrisk.core.models.kind import ModelKind
from gridrisk.core.models.model import ONE_EARTHQUAKE
from gridrisk.core.notes import Notes
from gridrisk.hazard.intensity.attenuation import FORMULAS, Law
from gridrisk.hazard.intensity.rupture import RuptureDistanceLaw
from gridrisk.hazard.intensity.scales import scale_named


def respell_scales(fields: dict[str, Any]) -> None:
    """Give the intensity scales among a model's keys their standard names."""
    for key in ("scale", "i0_scale"):
        if isinstance(fields.get(key), str):
            fields[key] = scale_named(fields[key]) or fields[key]


def _check(law: Law, label: str, notes: Notes) -> None:
    if law.valid.distance_km and law.valid.distance_km[0] > 0:
        notes.warn("models.unused_least_distance", file=label)
    if law.is_fitted and law.note.startswith(ONE_EARTHQUAKE) and not law.valid.places:
        notes.assume("models.no_place", model=law.name)


ATTENUATION: ModelKind[Law] = ModelKind(
    "attenuation", {**FORMULAS, "rupture": RuptureDistanceLaw}, respell_scales, _check
)
