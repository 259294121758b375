"""Classifying a soil by its name in free text, with a table that a user can extend."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gridrisk import data
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.hazard.site.soil import KINDS, ROCK, SAND, UNKNOWN, SoilLayer

_GRADING = ("d50_mm", "fines_pct", "plasticity_index", "d10_mm")
_SPELLINGS = {
    "混じり|まじり|混ざり|交じり|混入|混(?![り在])": "混り",
    "れき|レキ": "礫",
    "粘性土": "粘土",
    "砂質土": "砂",
    "礫質土": "礫",
    "(?<=[細中粗])粒砂": "砂",
}
# After one of these a soil only describes another: 砂質 is sandy, 礫混り with gravel.
_QUALIFIES = ("質", "混り")
_ENGLISH_ADMIXTURE = re.compile(r"\b(with|trace|some)\b.*", re.I)


class SoilClass(NamedTuple):
    """The kind of a soil, as an index into KINDS, and its typical grading and plasticity."""

    kind: int = UNKNOWN
    d50_mm: float = math.nan
    fines_pct: float = math.nan
    plasticity_index: float = math.nan
    d10_mm: float = math.nan


Entries = dict[str, tuple[SoilClass, bool]]
"""The soil of each plain name, and whether it is a fallback, which counts only when it is alone."""


class SoilNames:
    """The built-in table of soil names, in which a user's entries add or replace rows."""

    def __init__(self, added: Entries | None = None) -> None:
        added = added or {}
        entries = _built_in() | added
        self.unmatched = dict.fromkeys(added)
        """The user's names that no layer has yet taken its soil from."""
        self._soils = {name: soil for name, (soil, _) in entries.items()}
        self._fallbacks = {name for name, (_, fallback) in entries.items() if fallback}
        self._pattern = re.compile("|".join(map(re.escape, sorted(entries, key=len, reverse=True))))
        self._seen: dict[str, SoilClass] = {}

    def __getitem__(self, name: str) -> SoilClass:
        """Return the main soil in a name. Its kind is UNKNOWN if the table has no part of it."""
        if name not in self._seen:
            entry = plain_name(name) if plain_name(name) in self._soils else self._main_name(name)
            self._seen[name] = self._soils.get(entry, SoilClass())
            self.unmatched.pop(entry, None)
        return self._seen[name]

    def layers(
        self,
        names: Sequence[str],
        top_m: np.ndarray,
        bottom_m: np.ndarray,
        measured: Mapping[str, np.ndarray],
        notes: Notes,
    ) -> list[SoilLayer]:
        """Make layers from their measured properties, and the typical grading of their names."""
        rows = np.column_stack([top_m, bottom_m, *measured.values()]).tolist()
        return [
            self._layer(name, top, bottom, dict(zip(measured, values, strict=True)), notes)
            for name, (top, bottom, *values) in zip(names, rows, strict=True)
        ]

    def _layer(
        self, name: str, top_m: float, bottom_m: float, given: Mapping[str, float], notes: Notes
    ) -> SoilLayer:
        soil = self[name]
        if soil.kind < ROCK and math.isnan(given["d50_mm"] + given["fines_pct"]):
            notes.assume("boreholes.typical_grading")
        if soil.kind == SAND and given["fines_pct"] > 35 and math.isnan(given["plasticity_index"]):
            notes.assume("boreholes.non_plastic_sand")
        if given["d50_mm"] < soil.d10_mm:  # the sample is finer than its name says
            soil = soil._replace(d10_mm=math.nan)
        typical = {key: getattr(soil, key) for key in _GRADING if math.isnan(given[key])}
        return SoilLayer(name, top_m, bottom_m, soil.kind, **{**given, **typical})

    def _main_name(self, name: str) -> str:
        text = plain_name(_ENGLISH_ADMIXTURE.sub("", name))
        found = [
            match[0]
            for match in self._pattern.finditer(text)
            if not text.startswith(_QUALIFIES, match.end())
        ]
        words = [word for word in found if word not in self._fallbacks] or found
        if "互層" in text:  # of alternating beds, it is the sand that liquefies
            words = [word for word in words if self._soils[word].kind == SAND] or words
        return words[-1] if words else ""


def plain_name(name: str) -> str:
    """Return the one spelling by which a soil name is looked up."""
    text = fold(name)
    for spellings, usual in _SPELLINGS.items():
        text = re.sub(spellings, usual, text)
    return text


def _built_in() -> Entries:
    entries = {}
    with (data.FOLDER / "soil_names.csv").open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            grading = (float(row.get(key) or "nan") for key in _GRADING)
            soil = SoilClass(KINDS.index(row["soil"]), *grading)
            entries[plain_name(row["name"])] = soil, bool(row["fallback"])
    return entries
