"""Classifying a soil by its name in free text, with a table that a user can extend."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.hazard.site.soil import KINDS, ROCK, SAND, UNKNOWN
from gridrisk.io.files.text import fold, shown
from gridrisk.io.tables.measures import Measure
from gridrisk.io.tables.table import Table, read_table
from gridrisk.io.tables.units import AS_WRITTEN

BUILT_IN = data.FOLDER / "soil_names.csv"
GRADING = {
    "d50_mm": Measure(("d50_mm", "d50", "平均粒径", "50%粒径", "平均粒径D50"), 1e-5, 1000, "mm"),
    "fines_pct": Measure(
        ("fines_pct", "fines", "fines_content", "fc", "細粒分含有率", "細粒分", "細粒分含有率FC"),
        high=100,
        unit="%",
    ),
    "plasticity_index": Measure(
        ("plasticity_index", "ip", "pi", "塑性指数", "塑性指数Ip"), high=1000, unit=AS_WRITTEN
    ),
    "d10_mm": Measure(("d10_mm", "d10", "10%粒径", "有効径", "10%粒径D10"), high=1000, unit="mm"),
}

_YES, _NO = ("yes", "y", "true", "1", "はい", "○"), ("", "no", "n", "false", "0", "いいえ", "×")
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


class SoilNames:
    """The built-in table of soil names, to which a user's table adds or replaces rows."""

    def __init__(
        self, own: Path | None = None, encoding: str | None = None, notes: Notes | None = None
    ) -> None:
        notes = notes or Notes()
        added = _entries(read_table(own, notes, ("name", "soil"), encoding), notes) if own else {}
        entries = _entries(read_table(BUILT_IN, Notes()), Notes()) | added
        self.unmatched = dict.fromkeys(added)
        """The user's names that no layer has yet taken its soil from."""
        self._soils = {name: soil for name, (soil, _) in entries.items()}
        self._fallbacks = {name for name, (_, fallback) in entries.items() if fallback}
        self._pattern = re.compile("|".join(map(re.escape, sorted(entries, key=len, reverse=True))))
        self._seen: dict[str, SoilClass] = {}

    def __getitem__(self, name: str) -> SoilClass:
        """Return the main soil in a name. Its kind is UNKNOWN if the table has no part of it."""
        if name not in self._seen:
            entry = _plain(name) if _plain(name) in self._soils else self._main_name(name)
            self._seen[name] = self._soils.get(entry, SoilClass())
            self.unmatched.pop(entry, None)
        return self._seen[name]

    def _main_name(self, name: str) -> str:
        text = _plain(_ENGLISH_ADMIXTURE.sub("", name))
        found = [
            match[0]
            for match in self._pattern.finditer(text)
            if not text.startswith(_QUALIFIES, match.end())
        ]
        words = [word for word in found if word not in self._fallbacks] or found
        if "互層" in text:  # of alternating beds, it is the sand that liquefies
            words = [word for word in words if self._soils[word].kind == SAND] or words
        return words[-1] if words else ""


def warn_of_fractions(table: Table, fines_pct: np.ndarray, notes: Notes) -> None:
    """Warn if a column of fines contents seems to hold fractions and not percentages."""
    if 0 < np.fmax.reduce(fines_pct, initial=0) <= 1:
        notes.warn("boreholes.fines_fraction", file=table.path.name)


def _plain(name: str) -> str:
    text = fold(name)
    for spellings, usual in _SPELLINGS.items():
        text = re.sub(spellings, usual, text)
    return text


def _entries(table: Table, notes: Notes) -> dict[str, tuple[SoilClass, bool]]:
    """Read each name's soil, and whether it is a fallback, which counts only when it is alone."""
    name, soil, fallback = table.require("name"), table.require("soil"), table.find("fallback")
    names = [_plain(text) for text in table.texts(name)]
    table.require_unique(names, "soil name")
    marks = table.texts(fallback) if fallback else [""] * len(table)
    grading = np.transpose([measure.optional(table, notes) for measure in GRADING.values()])
    warn_of_fractions(table, grading[:, 1], notes)
    table.expect_all_read()
    if odd := [mark for mark in marks if fold(mark) not in (*_YES, *_NO)]:
        notes.warn("boreholes.odd_fallback", file=table.path.name, mark=shown(odd[0]))
    entries = {}
    for row, text in enumerate(table.texts(soil)):
        if not names[row]:
            raise GridriskError(f"{table.where(row, name)}: the cell is empty. Give a soil name.")
        if fold(text) not in KINDS[:UNKNOWN]:
            raise GridriskError(
                f"{table.where(row, soil)}: {shown(text)} is not one of "
                f"{', '.join(KINDS[:UNKNOWN])}."
            )
        kind = KINDS.index(fold(text))
        if kind != ROCK and np.isnan(grading[row, :2]).any():
            raise GridriskError(
                f"{table.where(row, soil)}: a soil needs both d50_mm and fines_pct. Fill them in."
            )
        marked = fold(marks[row]) in _YES
        entries[names[row]] = SoilClass(kind, *grading[row].tolist()), marked
    return entries
