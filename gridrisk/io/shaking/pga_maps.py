"""A scenario's map of peak ground acceleration, brought onto a study's meshes in gal."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.io.files.reading import Reading
from gridrisk.io.files.text import fold, shown
from gridrisk.io.layers.sources import open_layer, split_name
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.shaking import acceleration
from gridrisk.io.shaking.shakemap_products import open_pga
from gridrisk.io.study import mesh_layers
from gridrisk.io.study.mesh_quantities import Quantity
from gridrisk.io.tables.units import AS_WRITTEN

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
    """No acceleration has such a value in the unit in which it was read."""


def read_pga(
    path: Path, unit: str | None, role: str, meshes: MeshSet, reading: Reading
) -> np.ndarray:
    """Each mesh's acceleration in gal, or NaN. `unit` is the scenario's pga_unit."""
    notes, file = reading.notes, Path(split_name(path)[0]).name
    source: mesh_layers.MeshSource | None = open_pga(path, role, reading)
    if source and unit:
        notes.warn(f"pga_unit is not used for {file}, because a ShakeMap's unit is known.")
        unit = None
    source = source or open_layer(path, role, reading, _PGA.names)
    column = _column(source)
    if isinstance(source, Raster):
        source = mesh_layers.one_band(source, column, f"Choose one as {file}::BAND.", notes)
        column, name, stated = None, source.band_names[0], source.units[0]
    else:
        column = name = column or source.table.require(*_PGA.names[:2])
        stated = acceleration.unit_in_name(column) or source.table.unit(column, "acceleration")
    _tell_of_measure(file, name, isinstance(source, Raster), notes)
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
        told.assume(
            f"{file} is named as if in {hinted}, but its values are too large for that, so it was "
            "read as gal. pga_unit gives another."
        )
    for line in told.warnings:
        notes.warn(line)
    for line in told.assumptions:
        notes.assume(line)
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


def _tell_of_measure(file: str, name: str, is_band: bool, notes: Notes) -> None:
    """Name the band that was read, and warn if it or its file is named as something else."""
    if is_band and name:
        notes.assume(f"The band {shown(name)} of {file} was read as peak acceleration.")
    own, stem = name.casefold(), Path(file).stem.casefold()
    for text in (own, stem):
        other = None if _SHIFTED.search(text) else _SCATTER.search(text)
        if "pga" not in own and is_band:
            other = other or _SPECTRAL.search(text)
            other = other or (None if "pga" in text else _OTHER_MEASURE.search(text))
        if other:
            label = shown(name if text is own else other[0])
            notes.warn(f"{file} was read as peak acceleration, though it is named {label}.")
            return


def _column(source: mesh_layers.MeshSource) -> str | None:
    """The column or band called PGA, with or without a unit after it."""
    if found := mesh_layers.find(source, _PGA.names):
        return found
    held = mesh_layers.columns_of(source)
    found_all = [n for n in held if fold(n).startswith("pga") and acceleration.unit_in_name(n)]
    return found_all[0] if len(found_all) == 1 else None


def _unit(chosen: str | None, stated: str | None, file: str, notes: Notes) -> str | None:
    """The study's word comes first, then the file's own, then the file's name."""
    own = acceleration.parse_unit(stated) if stated else None
    if stated and not own and not chosen:
        raise GridriskError(f"{file} is in {shown(stated)}, which is no acceleration. {_SET_UNIT}")
    if stated and chosen and own != chosen:
        notes.warn(f"{file} says that it is in {stated}, but was read in {chosen}, the pga_unit.")
    if unit := chosen or own:
        if unit != "gal":
            notes.assume(f"{file} is in {unit}, and was converted to gal.")
    elif unit := acceleration.unit_in_name(file):
        notes.assume(f"{file} states no unit, and was read in {unit} because of its name.")
    else:
        notes.assume(f"{file} states no unit, so it was read as gal. pga_unit gives another.")
    return unit


def _check(most_gal: float, unit: str | None, file: str, notes: Notes) -> None:
    if unit is None and 0 < most_gal < acceleration.WEAK_GAL:
        likely = "g or m/s²" if most_gal < acceleration.FAINT_GAL else "%g"
        notes.warn(
            f"{file} reaches only {most_gal:.3g} and was read as gal, which does little harm. If "
            f"it is in {likely}, the losses are far too low: set the scenario's pga_unit."
        )
    elif 0 < most_gal < (acceleration.FAINT_GAL if unit == "gal" else 2):
        notes.warn(f"{file}, read in {unit}, reaches only {most_gal:.2g} gal. Check its unit.")
    elif most_gal > acceleration.EXTREME_GAL:
        notes.warn(
            f"{file} is {most_gal:,.0f} gal, which has hardly ever been recorded. Check its unit."
        )
