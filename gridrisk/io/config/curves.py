"""The curves of a city's losses: those that ship, with any that a user's file replaces."""

import re
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.core.models.model import Record
from gridrisk.core.notes import Notes
from gridrisk.io.config.dicts import SettingsInput, read_settings
from gridrisk.io.config.keys import checked
from gridrisk.io.files.reading import Reading
from gridrisk.io.files.text import spelling
from gridrisk.loss.fire.outbreaks import Outbreaks
from gridrisk.loss.fire.speed import SpreadSpeed
from gridrisk.loss.wooden_houses import DeathToll, FillDamage, LiquefactionDamage, ShakingDamage

SHIPPED = data.FOLDER / "city.toml"
_LEAST_DAMAGING_GAL = 100.0  # assumed


class Curves(Record):
    shaking: ShakingDamage
    liquefaction: LiquefactionDamage
    fill: FillDamage
    outbreaks: Outbreaks
    spread: SpreadSpeed
    deaths: DeathToll

    @model_validator(mode="after")
    def _named(self) -> Self:
        for name in self.shaking.classes:
            if name == "retardant" or not re.fullmatch(r"[\w-]+", name):
                raise ValueError(f"'{name}' cannot name an age class, whose column is NAME_pct")
        return self


def read_curves(source: SettingsInput | None, reading: Reading) -> Curves:
    """Read a user's curves over the built-in ones, key by key and class by class."""
    shipped = data.load("city")
    if source is None:
        return checked(Curves, shipped, SHIPPED)
    settings = read_settings(source, "curves", reading)
    path, fields = settings.path, settings.keys
    for name, usual in shipped.items():
        own = fields.setdefault(name, usual)
        if not (isinstance(own, dict) and isinstance(usual, dict)):
            continue
        merged = fields[name] = usual | own
        if isinstance(own.get("classes"), dict):
            merged["classes"] = _classes(usual.get("classes", {}), own["classes"], path)
        # Changed numbers must not go on passing for the paper's.
        if merged != usual and merged["source"] == usual["source"]:
            merged |= {"provenance": "user", "source": path.name}
        elif merged != usual and "provenance" not in own:
            merged["provenance"] = "user"
    curves = checked(Curves, fields, path)
    _check(curves, path, reading.notes)
    return curves


def changed_keys(curves: Curves) -> list[str]:
    """List the keys whose values are not the built-in ones, such as "fill.from_gal"."""
    usual = _flat(checked(Curves, data.load("city"), SHIPPED))
    return [key for key, value in _flat(curves).items() if usual.get(key) != value]


def _flat(curves: Curves) -> dict[str, Any]:
    keys = {f"shaking.classes.{name}": curve for name, curve in curves.shaking.classes.items()}
    for table, record in curves:
        skipped = ("provenance", "source", "classes")
        keys |= {f"{table}.{key}": value for key, value in record if key not in skipped}
    return keys


def _classes(usual: dict[str, Any], own: dict[str, Any], path: Path) -> dict[str, Any]:
    """Merge age classes. A user's class replaces the built-in one of its name, in any spelling."""
    names = {spelling(name): name for name in usual}
    respelt = {names.setdefault(spelling(name), name): curve for name, curve in own.items()}
    if len(respelt) < len(own):
        raise GridriskError(
            f"{path}: two of the classes {', '.join(own)} differ only in spelling. Delete one."
        )
    return usual | respelt


def _check(curves: Curves, path: Path, notes: Notes) -> None:
    """Warn of age classes that look to be in g or in fractions, and state a missing ceiling."""
    for name, curve in curves.shaking.classes.items():
        gal, pct = np.max(curve.points or [(curve.mean_gal or 0, 100)], axis=0)
        if gal < _LEAST_DAMAGING_GAL:
            notes.warn("study.curve_too_early", file=path.name, name=name, gal=_LEAST_DAMAGING_GAL)
        if 0 < min(pct, curve.ceiling_pct) <= 1:
            notes.warn("study.curve_too_low", file=path.name, name=name)
        if not curve.points and "ceiling_pct" not in curve.model_fields_set:
            notes.assume("study.curve_no_ceiling", file=path.name, name=name)
