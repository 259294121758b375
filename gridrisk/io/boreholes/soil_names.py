"""Reading a user's table of soil names, which extends the built-in one."""

from pathlib import Path

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.core.units import AS_WRITTEN
from gridrisk.hazard.site.soil import KINDS, RANGES, ROCK, UNKNOWN
from gridrisk.hazard.site.soil_names import Entries, SoilClass, plain_name
from gridrisk.io.files.text import shown
from gridrisk.io.tables.measures import Measure
from gridrisk.io.tables.table import Table, read_table

GRADING = {
    "d50_mm": Measure(
        ("d50_mm", "d50", "平均粒径", "50%粒径", "平均粒径D50"), *RANGES["d50_mm"], "mm"
    ),
    "fines_pct": Measure(
        ("fines_pct", "fines", "fines_content", "fc", "細粒分含有率", "細粒分", "細粒分含有率FC"),
        *RANGES["fines_pct"],
        "%",
    ),
    "plasticity_index": Measure(
        ("plasticity_index", "ip", "pi", "塑性指数", "塑性指数Ip"),
        *RANGES["plasticity_index"],
        AS_WRITTEN,
    ),
    "d10_mm": Measure(
        ("d10_mm", "d10", "10%粒径", "有効径", "10%粒径D10"), *RANGES["d10_mm"], "mm"
    ),
}

_YES, _NO = ("yes", "y", "true", "1", "はい", "○"), ("", "no", "n", "false", "0", "いいえ", "×")


def warn_of_fractions(table: Table, fines_pct: np.ndarray, notes: Notes) -> None:
    """Warn if a column of fines contents seems to hold fractions and not percentages."""
    if 0 < np.fmax.reduce(fines_pct, initial=0) <= 1:
        notes.warn("boreholes.fines_fraction", file=table.path.name)


def read_soil_names(path: Path, encoding: str | None, notes: Notes) -> Entries:
    """Read a table that gives the soil and the typical grading of each name."""
    table = read_table(path, notes, ("name", "soil"), encoding)
    name, soil, fallback = table.require("name"), table.require("soil"), table.find("fallback")
    names = [plain_name(text) for text in table.texts(name)]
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
