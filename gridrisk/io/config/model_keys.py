"""The keys of a model file: names in any spelling, and keys that have no effect or look wrong."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

from gridrisk.core.errors import GridriskError
from gridrisk.core.model import Model, Provenance
from gridrisk.core.notes import Notes
from gridrisk.exposure.taxonomy import TYPES
from gridrisk.hazard.intensity.attenuation import Law
from gridrisk.hazard.intensity.scales import scale_named
from gridrisk.io.files.text import fold
from gridrisk.loss.fatality import FromCollapse
from gridrisk.loss.regional import Regional


def as_listed(name: object, known: Iterable[str]) -> str:
    """The name in `known` that differs from `name` only in spelling, or else `name` itself."""
    return next((each for each in known if fold(each) == fold(str(name))), str(name))


def respelt(fields: dict[str, Any], path: Path) -> dict[str, Any]:
    """`fields` with scales, building types and country codes as the models spell them."""
    fields = dict(fields)
    for key in ("scale", "i0_scale"):
        if isinstance(fields.get(key), str):
            fields[key] = scale_named(fields[key]) or fields[key]
    if "provenance" in fields:
        fields["provenance"] = as_listed(fields["provenance"], get_args(Provenance))
    for key in ("types", "f100", "countries"):
        if not isinstance(table := fields.get(key), dict):
            continue
        names = [fold(n).upper() if key == "countries" else as_listed(n, TYPES) for n in table]
        if twice := [name for name in names if names.count(name) > 1]:
            raise GridriskError(f"{path}: '{key}' has '{twice[0]}' in two spellings. Keep one.")
        fields[key] = dict(zip(names, table.values(), strict=True))
    return fields


def check_keys(model: Model, path: Path, notes: Notes) -> None:
    """Warn of keys that this model does not use, and of percents that look like fractions."""
    valid, idle = model.valid, []
    if not isinstance(model, Law):
        idle += [f"valid.{key}" for key in ("depth_km", "distance_km") if getattr(valid, key)]
    elif valid.distance_km and valid.distance_km[0] > 0:
        idle.append("the lower limit of valid.distance_km")
    if isinstance(model, Regional):
        from gridrisk.exposure import world  # slow to import, and few models need it

        idle += ["error"] * (model.error is not None)
        idle += [f"countries.{c}" for c in model.countries if c not in world.countries().codes]
    if idle:
        notes.warn(f"{path.name}: these keys have no effect on this model: {', '.join(idle)}.")
    if isinstance(model, FromCollapse) and not model.is_fitted:
        most = max(model.f100.values(), default=0) if isinstance(model.f100, dict) else model.f100
        if 0 < most < 1:
            notes.warn(
                f"{path.name}: f100 is read as a percentage, so at most {most:g} % die in a total "
                f"collapse. If it is a fraction, write {100 * most:g}."
            )
