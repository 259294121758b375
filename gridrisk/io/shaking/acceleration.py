"""Reading peak ground acceleration (PGA) in its various units, and noticing a wrong unit."""

import re
import unicodedata

import numpy as np

from gridrisk.core import units
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.hazard.spectra.strong_motion import FAINT_GAL, MAX_PGA_GAL
from gridrisk.io.files.text import shown

UNITS = ("gal", "g", "%g", "m/s2", "ln(g)")
# Assumed: strong shaking is a number under this if it is written in %g.
WEAK_GAL = 200.0
# Only a handful of records anywhere exceed this.
EXTREME_GAL = 2500.0

_LOGARITHM = re.compile(r"ln[\s_(]*(.+?)\)?")
_HARMLESS_GAL = 80.0


def parse_unit(text: str) -> str | None:
    """Return the usual spelling of a unit of acceleration or of its logarithm, or None."""
    plain = unicodedata.normalize("NFKC", text).strip().casefold()
    logarithm = _LOGARITHM.fullmatch(plain)
    written = logarithm[1] if logarithm else plain
    unit = next((unit for unit in UNITS if units.factor(written, unit) == 1), None)
    return f"ln({unit})" if unit and logarithm else unit


def named_unit(text: str) -> str:
    """Return the usual spelling of a unit that the user chose, or raise an error."""
    if unit := parse_unit(text):
        return unit
    raise GridriskError(f"{shown(text)} is no unit of acceleration. Choose {', '.join(UNITS)}.")


def unit_in_name(name: str) -> str | None:
    """Find the unit in the name of a file, band or column, such as pga_pctg.tif or `PGA (ln g)`."""
    words = re.findall(r"[%a-z0-9/^]+", unicodedata.normalize("NFKC", name).casefold())
    for start in range(len(words)):
        for end in range(min(start + 3, len(words)), start, -1):
            text = "_".join(words[start:end])
            # On its own, a g could as well number a scenario, and lng be a longitude.
            sure = text not in ("g", "lng") or "pga" in words[max(start - 2, 0) : start]
            if sure and (unit := parse_unit(text)):
                return unit
    return None


def in_gal(values: np.ndarray, unit: str) -> np.ndarray:
    """Convert accelerations to gal, from a unit that is spelt as `parse_unit` returns it."""
    if logarithm := _LOGARITHM.fullmatch(unit):
        with np.errstate(over="ignore"):
            values, unit = np.exp(values), logarithm[1]
    return values * float(units.factor(unit, "gal") or np.nan)


def span(unit: str) -> tuple[float, float]:
    """Return the lowest and the highest value that an acceleration can have in `unit`."""
    if logarithm := _LOGARITHM.fullmatch(unit):
        return -50.0, float(np.log(span(logarithm[1])[1]))
    return 0.0, MAX_PGA_GAL / float(in_gal(np.ones(()), unit))


def constant_gal(value: float, unit: str | None, name: str, cure: str, notes: Notes) -> float:
    """Check one acceleration and convert it to gal, which is also the default unit.

    `name` is what messages call the value, and `cure` tells the user how to state a unit.
    """
    low, high = span(unit or "gal")
    if not low <= value <= high:
        raise GridriskError(
            f"{name} is {value:g}. Give the surface acceleration in {unit or 'gal (cm/s²)'}, from "
            f"{low:g} to {high:.4g}."
        )
    gal = float(in_gal(np.array(value, float), unit or "gal"))
    if unit not in (None, "gal"):
        notes.assume("pga.value_converted", name=name, value=value, unit=unit, gal=gal)
    elif unit is None and 0 < gal < FAINT_GAL:
        notes.warn("pga.barely_felt", name=name, gal=gal, cure=cure)
    elif unit is None and 0 < gal < _HARMLESS_GAL:
        notes.assume("pga.not_percent_g", name=name, gal=gal, cure=cure)
    if gal > EXTREME_GAL:
        notes.warn("pga.extreme", name=name, gal=gal)
    return gal
