"""Reading a soil table's numbers as reports write them: NP, <5, a Vs of 0, or with no unit."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridrisk.core import units
from gridrisk.core.names import fold
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.io.tables.measures import Measure
from gridrisk.io.tables.table import Table

_NON_PLASTIC = ("np", "n.p.", "n.p", "n/p", "nonplastic", "非塑性")
# Up to 10 % of fines the road-bridge codes make no correction, so such a bound serves as the value.
_FEW_FINES = re.compile(r"(?:<=?|≤|≦)(10|\d)(%?)|(10|\d)(%?)(?:未満|以下)")
_UNIT_WEIGHTS = ("unitweight", "単位体積重量")
_LEAST_KN_M3 = 9.8


def shared_length(table: Table, depths: Mapping[str, str | None], notes: Notes) -> str:
    """Return the unit for the depth columns that state none: that of the others, or else ""."""
    stated = {column: table.unit(column, "length") for column in depths.values() if column}
    lengths = [unit for unit in stated.values() if units.factor(unit, "m")]
    bare = ", ".join(f"'{column}'" for column, unit in stated.items() if not unit)
    if not (bare and lengths):
        return ""
    if len({units.parse(unit) for unit in lengths}) > 1:
        notes.warn("boreholes.mixed_lengths", file=table.path.name, columns=bare)
        return ""
    notes.assume("boreholes.shared_length", file=table.path.name, columns=bare, unit=lengths[0])
    return lengths[0]


def soil_numbers(
    table: Table, column: str, measure: Measure, length: str, notes: Notes, missing: bool = True
) -> np.ndarray:
    """Read a column in the measure's unit. `length` is the unit of depths that state none."""
    name, written = measure.names[0], table.peek(column)
    place = {"file": table.path.name, "column": column}
    stated = table.unit(column, units.quantity_of(measure.unit))
    cells, unit, remark = written, stated, None
    if name == "plasticity_index":
        cells = ["0" if fold(text) in _NON_PLASTIC else text for text in written]
        remark = Note("boreholes.np", **place)
    elif name == "fines_pct" and stated in ("", "%", "pct"):
        bounds = (_FEW_FINES.fullmatch(fold(text)) for text in written)
        cells = [b.expand(r"\1\2\3\4") if b else t for b, t in zip(bounds, written, strict=True)]
        remark = Note("boreholes.fines_bound", **place)
    elif name == "vs_m_s" and not measure.is_sure(table, column):
        cells = ["" if re.fullmatch(r"0+([.,]0*)?", text) else text for text in written]
        remark = Note("boreholes.zero_vs", **place)
        if not stated and units.factor(length, "ft") == 1:
            notes.warn("boreholes.vs_beside_feet", **place)
    elif not stated and fold(column) in _UNIT_WEIGHTS and _is_in_kn(table, column):
        unit = "kN/m3"
        remark = Note("boreholes.unit_weight", **place)
    elif not stated and measure.unit == "m" and units.factor(length, "m") not in (None, 1):
        unit = length
    if cells == written and unit == stated:
        return measure.numbers(table, column, missing)
    header = f"{column} ({unit})" if unit and not units.split(column)[1] else column
    plain = Table.from_frame(pd.DataFrame({header: cells}), table.path, "layer")
    values = measure.numbers(plain, header, missing)
    table.count_as_read(column)
    if remark:
        notes.assume(remark)
    return values


def _is_in_kn(table: Table, column: str) -> bool:
    """Tell unit weights from densities: every soil is over 9.8 kN/m³ and under 9.8 t/m³."""
    if not table.is_numeric(column):
        return False
    values = table.numbers(column, missing=True, unit=units.AS_WRITTEN)
    return bool((values >= _LEAST_KN_M3).any() and not (values < _LEAST_KN_M3).any())
