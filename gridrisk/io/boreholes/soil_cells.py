"""A soil table's numbers as reports write them: NP, <5, a Vs of 0, and units left unsaid."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridrisk.core.notes import Notes
from gridrisk.io.files.text import fold
from gridrisk.io.tables import units
from gridrisk.io.tables.measures import Measure
from gridrisk.io.tables.table import Table

_NON_PLASTIC = ("np", "n.p.", "n.p", "n/p", "nonplastic", "非塑性")
# Up to 10 % of fines the road-bridge codes make no correction, so such a bound serves as the value.
_FEW_FINES = re.compile(r"(?:<=?|≤|≦)(10|\d)(%?)|(10|\d)(%?)(?:未満|以下)")
_UNIT_WEIGHTS = ("unitweight", "単位体積重量")
_LEAST_KN_M3 = 9.8


def shared_length(table: Table, depths: Mapping[str, str | None], notes: Notes) -> str:
    """The unit for the columns of depths that state none: that of the others, or else ""."""
    stated = {column: table.unit(column, "length") for column in depths.values() if column}
    lengths = [unit for unit in stated.values() if units.factor(unit, "m")]
    bare = ", ".join(f"'{column}'" for column, unit in stated.items() if not unit)
    if not (bare and lengths):
        return ""
    if len({units.parse(unit) for unit in lengths}) > 1:
        notes.warn(
            f"{table.path.name}: {bare} has no unit, and the other depths differ in theirs. It was "
            "read in m. State its unit in the header."
        )
        return ""
    notes.assume(
        f"{table.path.name}: {bare} has no unit, and was read like the other depths, in "
        f"{lengths[0]}."
    )
    return lengths[0]


def soil_numbers(
    table: Table, column: str, measure: Measure, length: str, notes: Notes, missing: bool = True
) -> np.ndarray:
    """A column in the measure's unit. `length` is the unit of depths that state none."""
    name, file, written = measure.names[0], table.path.name, table.peek(column)
    stated = table.unit(column, units.quantity_of(measure.unit))
    cells, unit, remark = written, stated, ""
    if name == "plasticity_index":
        cells = ["0" if fold(text) in _NON_PLASTIC else text for text in written]
        remark = f"{file}: NP in '{column}' is non-plastic, and was read as 0."
    elif name == "fines_pct" and stated in ("", "%", "pct"):
        bounds = (_FEW_FINES.fullmatch(fold(text)) for text in written)
        cells = [b.expand(r"\1\2\3\4") if b else t for b, t in zip(bounds, written, strict=True)]
        remark = f"{file}: a bound such as <5 in '{column}' was read as that number."
    elif name == "vs_m_s" and not measure.is_sure(table, column):
        cells = ["" if re.fullmatch(r"0+([.,]0*)?", text) else text for text in written]
        remark = f"{file}: 0 in '{column}' was read as not measured."
        if not stated and units.factor(length, "ft") == 1:
            notes.warn(
                f"{file}: '{column}' has no unit and was read in m/s, though depths are in feet. "
                "If it is in ft/s, say so in the header."
            )
    elif not stated and fold(column) in _UNIT_WEIGHTS and _is_in_kn(table, column):
        unit = "kN/m3"
        remark = f"{file}: '{column}' has no unit, and from its values was read in kN/m³."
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
    """No soil is lighter than water, and none has a density of as many t/m³."""
    if not table.is_numeric(column):
        return False
    values = table.numbers(column, missing=True, unit=units.AS_WRITTEN)
    return bool((values >= _LEAST_KN_M3).any() and not (values < _LEAST_KN_M3).any())
