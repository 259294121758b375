"""Building types as shares of occupants: a constant mix, rasters, polygons or tables."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from gridrisk import data
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.notes import Notes
from gridrisk.exposure.taxonomy import TYPES, find_type, require_type
from gridrisk.grid.geometry import Grid
from gridrisk.grid.regridding.fields import CellField, Field, Shares, with_bands
from gridrisk.io.exposure.assets import TAXONOMY, TYPE_COLUMNS
from gridrisk.io.exposure.building_amounts import Amounts, Mix, read_pairs
from gridrisk.io.exposure.building_tables import Codes, amounts_of, read_codes
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.layers.joining import join_fields
from gridrisk.io.layers.layer_files import LayerInputs, listed, read_each
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.tables.classes import class_cells
from gridrisk.io.vectors.features import Features


@dataclass(frozen=True)
class Buildings:
    """`shares` is one fraction for each of `types`, or a field with a band for each."""

    types: tuple[str, ...]
    shares: np.ndarray | Field
    assumed: bool = False


def default_buildings() -> Buildings:
    percent = data.load("defaults")["buildings"]["percent"]
    return Buildings(tuple(percent), np.array(list(percent.values())) / 100, assumed=True)


def read_buildings(
    source: LayerInputs | Mix,
    reading: Reading,
    unit: str | None = None,
    per_building: str | Mix | None = None,
    codes: PathLike | None = None,
    people_column: str | None = None,
) -> Buildings:
    """`unit` "count" converts numbers of buildings to occupants; `codes` maps classes to types.

    `people_column` weighs the rows of a long table that has a column of that name.
    """
    unit, notes = unit and str(unit).strip().lower(), reading.notes
    if unit not in (None, "share", "count"):
        raise unknown_name("buildings unit", str(unit), ("share", "count"))
    if per_building is not None and unit == "share":
        raise GridriskError(
            "--occupants converts numbers of buildings; it does not apply to shares."
        )
    unit = "count" if per_building is not None else unit
    amounts = Amounts(unit, read_pairs(per_building or {}, "--occupants"), notes)
    sources = listed(source)
    mixes = [mix for mix in map(_mix, sources) if mix is not None]
    if mixes and len(sources) > 1:
        raise GridriskError(
            "--buildings takes one mix, as adobe=80,brick=20, or files to be joined, not both and "
            "not several mixes."
        )
    if mixes:
        if codes is not None:
            notes.warn("--building-codes was not used, because --buildings is one mix.")
        found = _constant(mixes[0], amounts)
    else:
        look_up = read_codes(codes, reading) if codes is not None else None

        def read(layer: Raster | Features) -> Buildings:
            if isinstance(layer, Raster):
                return _from_raster(layer, amounts, look_up, notes)
            types, values = amounts_of(layer, amounts, look_up, people_column)
            return Buildings(types, Shares(layer.field(values, notes)))

        expect = (*TYPES, *TYPE_COLUMNS, *TAXONOMY)
        found = _joined(read_each(sources, "buildings", reading, read, expect, long=True), notes)
    if idle := [name for name in amounts.per_building if name not in found.types]:
        notes.assume(
            f"--occupants was not used for {', '.join(idle)}: there are no such buildings."
        )
    return found


def _mix(source: object) -> dict[str, float] | None:
    """The constant mix that `source` is, or None if it is a layer."""
    if isinstance(source, xr.DataArray) and source.dims == ("type",):
        return read_pairs(source.to_series().to_dict(), "buildings")
    if isinstance(source, str):
        looks_like_file = not re.search("[=＝]", source) and re.search(r"[./\\]", source)
        if looks_like_file or os.path.exists(source.partition("::")[0]):  # noqa: PTH110
            return None
    return read_pairs(source, "--buildings") if isinstance(source, str | Mapping) else None


def _constant(mix: dict[str, float], amounts: Amounts) -> Buildings:
    types = tuple(name for name, value in mix.items() if value > 0)
    if not types:
        raise GridriskError("--buildings: the building shares add up to 0, not 100.")
    if len(types) == 1 and amounts.counted:
        amounts.notes.assume(
            "--buildings-unit and --occupants were not used, because there is only one type."
        )
        return Buildings(types, np.ones(1))
    values = np.array([[mix[name]] for name in types])
    shares = amounts.of(values, types, lambda _: "--buildings")[:, 0]
    return Buildings(types, shares / shares.sum())


def _joined(files: list[Buildings], notes: Notes) -> Buildings:
    if len(files) == 1:
        return files[0]
    types = tuple(name for name in TYPES if any(name in file.types for file in files))
    fields = []
    for file in files:
        assert not isinstance(file.shares, np.ndarray)
        fields.append(with_bands(file.shares, [types.index(t) for t in file.types], len(types)))
    return Buildings(types, join_fields(fields, notes))


def _from_raster(
    raster: Raster, amounts: Amounts, look_up: Codes | None, notes: Notes
) -> Buildings:
    names = raster.band_names
    if look_up or (len(names) == 1 and not find_type(names[0])):
        raster = raster.single(None, "A raster of classes has one.")
        if look_up is None:
            notes.assume(
                f"{raster.name} holds the dominant type, numbered 1 (rubble) to 11; 0 is unknown."
            )
        if amounts.counted:
            notes.warn(
                f"--buildings-unit count and --occupants were not used for "
                f"{Path(raster.name).name}, which holds classes and not numbers of buildings."
            )
        classes = (
            look_up.shares if look_up else {str(n + 1): row for n, row in enumerate(np.eye(11))}
        )
        classes = {"0": np.full(len(TYPES), np.nan)} | classes
        hint = (
            "--building-codes" if look_up else "the types 1 to 11; map others with --building-codes"
        )
        return Buildings(TYPES, CellField(class_cells(raster, classes, hint)))
    if not any(names) and len(names) == len(TYPES):
        notes.assume(
            f"The unnamed bands of {raster.name} are the eleven types in their usual order."
        )
        names = TYPES
    if not all(names):
        raise GridriskError(
            f"{raster.name} has bands without a name. Give each its building type as description: "
            "rio edit-info FILE --bidx 1 --description adobe."
        )
    types = tuple(
        require_type(name, f"{raster.name}, band {n + 1}") for n, name in enumerate(names)
    )
    if len(set(types)) < len(types):
        raise GridriskError(f"{raster.name} has two bands of one type: {', '.join(types)}.")

    def convert(block: np.ndarray, grid: Grid) -> np.ndarray:
        def where(cell: int) -> str:
            return f"{raster.name}, {grid.describe_cell(*divmod(cell, grid.width))}"

        return amounts.of(block.reshape(len(types), -1), types, where).reshape(block.shape)

    field = CellField(raster.cells.mapped(len(types), convert))
    return Buildings(types, Shares(field) if amounts.counted else field)
