"""Reading a scenario's map of peak ground acceleration onto a study's meshes, in gal."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.core.units import AS_WRITTEN
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.io.files.frames import is_frame
from gridrisk.io.files.reading import Reading
from gridrisk.io.files.text import shown
from gridrisk.io.layers.sources import open_layer, split_name
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.shaking import acceleration
from gridrisk.io.shaking.shakemap_products import open_pga
from gridrisk.io.study import mesh_layers
from gridrisk.io.study.mesh_quantities import Quantity

_PGA = Quantity(("pga_gal", "pga", "最大加速度", "地表最大加速度"), unit=AS_WRITTEN)
_SET_UNIT = f"Set the scenario's pga_unit to one of {', '.join(acceleration.UNITS)}."
_OUT_OF_RANGE = re.compile("that is possible here|must be from")
_OTHER_MEASURE = re.compile(r"(?<![a-z])(pgv|pgd|psa|mmi|shindo|intensity)|震度|最大速度")
_SPECTRAL = re.compile(r"(?<![a-z])p?s[avd](?:[ _(]*t?\d[\d.p]*\d?s?\)?|$)|spectral|応答")
_SCATTER = re.compile(
    r"(?<![a-z])(std(dev)?|stdev|sd|sigma|variance|uncertainty|stderr)(?![a-z])|標準偏差"
)
# The mean plus one standard deviation is still an acceleration.
_SHIFTED = re.compile(r"plus|minus|\+")


class _OutOfRange(GridriskError):
    """A value cannot be an acceleration in the unit in which it was read."""


def read_pga(
    given: Path | xr.DataArray, unit: str | None, role: str, meshes: MeshSet, reading: Reading
) -> np.ndarray:
    """Return the acceleration of each mesh in gal, or NaN. `unit` is the scenario's pga_unit."""
    path = Path(f"The {role} array") if isinstance(given, xr.DataArray) else given
    notes, file = reading.notes, Path(split_name(path)[0]).name
    source: mesh_layers.MeshSource | None = None
    if path is given and not is_frame(path):
        source = open_pga(path, role, reading)
    if source and unit:
        notes.warn("pga.unit_known", file=file)
        unit = None
    source = source or open_layer(given, role, reading, _PGA.names)
    column = _column(source)
    if isinstance(source, Raster):
        source = mesh_layers.one_band(source, column, f"Choose one as {file}::BAND.", notes)
        column, name, stated = None, source.band_names[0], source.units[0]
    else:
        column = name = column or source.table.require(*_PGA.names[:2])
        stated = acceleration.unit_in_name(column) or source.table.unit(column, "acceleration")
    _note_quantity(file, name, isinstance(source, Raster), notes)
    hinted = None
    if not (unit or stated):
        hinted = acceleration.unit_in_name(name) or acceleration.unit_in_name(file)
    told = Notes()
    unit = _unit(unit, stated or acceleration.unit_in_name(name), file, told)
    try:
        values = _values(meshes, source, column, unit, notes)
    except _OutOfRange as error:
        if hinted in (None, "gal"):
            raise
        try:
            values = _values(meshes, source, column, None, notes)
        except _OutOfRange:
            raise error from None
        unit, told = None, Notes()
        told.assume("pga.name_misleads", file=file, unit=hinted)
    notes.extend(told)
    if np.isnan(values).all():
        raise GridriskError(f"{path} has a value for none of the study's meshes. Check its CRS.")
    pga_gal = acceleration.in_gal(values, unit or "gal")
    _check(float(np.nanmax(pga_gal)), unit, file, notes)
    return pga_gal


def _values(
    meshes: MeshSet,
    source: mesh_layers.MeshSource,
    column: str | None,
    unit: str | None,
    notes: Notes,
) -> np.ndarray:
    low, high = acceleration.span(unit or "gal")
    quantity = replace(_PGA, low=low, high=high)
    try:
        return mesh_layers.numbers_on(meshes, source, column, quantity, notes)
    except GridriskError as error:
        if not _OUT_OF_RANGE.search(str(error)):
            raise
        raise _OutOfRange(f"{error} It was read in {unit or 'gal'}. {_SET_UNIT}") from error


def _note_quantity(file: str, name: str, is_band: bool, notes: Notes) -> None:
    """Name the band that was read, and warn if it or its file is named as something else."""
    if is_band and name:
        notes.assume("pga.band", band=shown(name), file=file)
    own, stem = name.casefold(), Path(file).stem.casefold()
    for text in (own, stem):
        other = None if _SHIFTED.search(text) else _SCATTER.search(text)
        if "pga" not in own and is_band:
            other = other or _SPECTRAL.search(text)
            other = other or (None if "pga" in text else _OTHER_MEASURE.search(text))
        if other:
            label = shown(name if text is own else other[0])
            notes.warn("pga.named_otherwise", file=file, label=label)
            return


def _column(source: mesh_layers.MeshSource) -> str | None:
    """Find the column or band that is called PGA, with or without a unit after it."""
    if found := mesh_layers.find(source, _PGA.names):
        return found
    held = mesh_layers.columns_of(source)
    found_all = [n for n in held if fold(n).startswith("pga") and acceleration.unit_in_name(n)]
    return found_all[0] if len(found_all) == 1 else None


def _unit(chosen: str | None, stated: str | None, file: str, notes: Notes) -> str | None:
    """Choose the unit: the study's, or else the one that the file states, or else its name's."""
    own = acceleration.parse_unit(stated) if stated else None
    if stated and not own and not chosen:
        raise GridriskError(f"{file} is in {shown(stated)}, which is no acceleration. {_SET_UNIT}")
    if stated and chosen and own != chosen:
        notes.warn("pga.unit_overridden", file=file, stated=stated, unit=chosen)
    if unit := chosen or own:
        if unit != "gal":
            notes.assume("pga.converted", file=file, unit=unit)
    elif unit := acceleration.unit_in_name(file):
        notes.assume("pga.unit_by_name", file=file, unit=unit)
    else:
        notes.assume("pga.no_unit", file=file)
    return unit


def _check(most_gal: float, unit: str | None, file: str, notes: Notes) -> None:
    """Warn if a map's highest acceleration suggests that it was read in the wrong unit."""
    if unit is None and 0 < most_gal < acceleration.WEAK_GAL:
        likely = Note("pga.g_or_si") if most_gal < acceleration.FAINT_GAL else "%g"
        notes.warn("pga.weak_as_gal", file=file, gal=most_gal, likely=likely)
    elif 0 < most_gal < (acceleration.FAINT_GAL if unit == "gal" else 2):
        notes.warn("pga.faint", file=file, unit=unit, gal=most_gal)
    elif most_gal > acceleration.EXTREME_GAL:
        notes.warn("pga.extreme", name=file, gal=most_gal)
