"""Reading building exposure, the share of occupants in each class, from a mix or a layer."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.exposure.joining import join_fields
from gridrisk.exposure.layers import Buildings
from gridrisk.exposure.taxonomy import BUILT_IN, TYPES, Taxonomy
from gridrisk.grid.geometry import Grid
from gridrisk.grid.regridding.fields import CellField, Shares, with_bands
from gridrisk.io.exposure.assets import TAXONOMY, TYPE_COLUMNS
from gridrisk.io.exposure.building_amounts import Amounts, Mix
from gridrisk.io.exposure.building_tables import Codes, amounts_of, read_codes
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.layers.layer_files import LayerInputs, listed, read_each
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.tables.classes import class_cells, class_key
from gridrisk.io.vectors.features import Features


def read_buildings(
    source: LayerInputs | Mix,
    reading: Reading,
    unit: str | None = None,
    per_building: str | Mix | None = None,
    codes: "PathLike | pd.DataFrame | None" = None,
    people_column: str | None = None,
    taxonomy: Taxonomy = BUILT_IN,
) -> Buildings:
    """Read one mix of building classes, or one or more layers of them.

    With `unit` "count", numbers of buildings are converted to occupants by `per_building`. `codes`
    is a table that maps the layer's own classes to those of `taxonomy`. `people_column` weighs the
    rows of a long table that has a column of that name.
    """
    unit, notes = unit and str(unit).strip().lower(), reading.notes
    if unit not in (None, "share", "count"):
        raise unknown_name("buildings unit", str(unit), ("share", "count"))
    if per_building is not None and unit == "share":
        raise GridriskError(
            f"{option('occupants')} converts numbers of buildings; it does not apply to shares."
        )
    if per_building is None:
        amounts = Amounts(unit, {}, taxonomy, notes)
    else:
        people = taxonomy.numbers(per_building, "occupants") if len(per_building) else {}
        amounts = Amounts("count", people, taxonomy, notes)
    sources = [source] if isinstance(source, pd.Series) else listed(source)
    mixes = [mix for each in sources if (mix := _mix(each, taxonomy)) is not None]
    if mixes and len(sources) > 1:
        raise GridriskError(
            f"{option('buildings')} takes one mix, as adobe=80,brick=20, or files to be joined, "
            "not both and not several mixes."
        )
    if mixes:
        if codes is not None:
            notes.warn("buildings.codes_of_a_mix")
        found = _constant(mixes[0], amounts)
    else:
        look_up = None if codes is None else read_codes(codes, taxonomy, reading)

        def read(layer: Raster | Features) -> Buildings:
            if isinstance(layer, Features):
                types, values = amounts_of(layer, amounts, look_up, people_column)
                return Buildings(types, Shares(layer.field(values, notes)))
            if look_up or (len(layer.band_names) == 1 and not taxonomy.find(layer.band_names[0])):
                return _from_class_raster(layer, amounts, look_up)
            return _from_bands(layer, amounts)

        expect = (*taxonomy.names, *TYPE_COLUMNS, *TAXONOMY)
        found = _joined(read_each(sources, "buildings", reading, read, expect, long=True), amounts)
    if absent := [name for name in amounts.per_building if name not in found.types]:
        notes.assume("buildings.occupants_of_absent_types", types=absent)
    return found


def _mix(source: object, taxonomy: Taxonomy) -> dict[str, float] | None:
    """Read `source` as a constant mix, or return None if it is a layer."""
    if isinstance(source, xr.DataArray) and source.dims == ("type",):
        source = source.to_series()
    if isinstance(source, str):
        is_mix = re.search("[=＝]", source) or taxonomy.find(source)
        looks_like_file = not is_mix and re.search(r"[./\\]", source)
        if looks_like_file or os.path.exists(source.partition("::")[0]):  # noqa: PTH110
            return None
    is_pairs = isinstance(source, str | Mapping | pd.Series)
    return taxonomy.numbers(source, "buildings") if is_pairs else None


def _constant(mix: dict[str, float], amounts: Amounts) -> Buildings:
    types = tuple(name for name, value in mix.items() if value > 0)
    if not types:
        raise GridriskError(f"{option('buildings')}: the building shares add up to 0, not 100.")
    if len(types) == 1 and amounts.counted:
        amounts.notes.assume("buildings.counts_of_one_type")
        return Buildings(types, np.ones(1))
    values = np.array([[mix[name]] for name in types])
    shares = amounts.of(values, types, lambda _: option("buildings"))[:, 0]
    return Buildings(types, shares / shares.sum())


def _joined(files: list[Buildings], amounts: Amounts) -> Buildings:
    if len(files) == 1:
        return files[0]
    types = amounts.taxonomy.ordered({name for file in files for name in file.types})
    fields = []
    for file in files:
        assert not isinstance(file.shares, np.ndarray)
        fields.append(with_bands(file.shares, [types.index(t) for t in file.types], len(types)))
    return Buildings(types, join_fields(fields, amounts.notes))


def _from_class_raster(raster: Raster, amounts: Amounts, codes: Codes | None) -> Buildings:
    """Read a raster with one class in each cell, given by a code."""
    raster = raster.single(None, "A raster of classes has one.")
    notes, file, known = amounts.notes, raster.name, option("building_codes")
    if codes:
        types, classes = codes.types, codes.shares
    elif types := tuple(name for name in amounts.taxonomy.own if name.isdecimal()):
        notes.assume("buildings.numbered_own", file=file)
        classes = dict(zip(map(class_key, types), np.eye(len(types)), strict=True))
        known = f"your fragility file; map others with {known}"
    else:
        notes.assume("buildings.numbered", file=file)
        if amounts.taxonomy.own:
            notes.warn("buildings.not_own_classes", file=Path(file).name)
        types, classes = TYPES, {str(n + 1): row for n, row in enumerate(np.eye(len(TYPES)))}
        known = f"the types 1 to 11; map others with {known}"
    if amounts.counted:
        notes.warn("buildings.counts_of_classes", file=Path(file).name)
    classes = {"0": np.full(len(types), np.nan)} | classes
    return Buildings(types, CellField(class_cells(raster, classes, known)))


def _from_bands(raster: Raster, amounts: Amounts) -> Buildings:
    """Read a raster with a band of shares or counts for each class."""
    names, taxonomy = raster.band_names, amounts.taxonomy
    if not any(names) and len(names) == len(TYPES):
        amounts.notes.assume("buildings.unnamed_bands", file=raster.name)
        if taxonomy.own:
            amounts.notes.warn("buildings.not_own_classes", file=Path(raster.name).name)
        names = TYPES
    if not all(names):
        raise GridriskError(
            f"{raster.name} has bands without a name. Give each its building type as description: "
            "rio edit-info FILE --bidx 1 --description adobe."
        )
    types = tuple(
        taxonomy.require(name, f"{raster.name}, band {n + 1}") for n, name in enumerate(names)
    )
    if len(set(types)) < len(types):
        raise GridriskError(f"{raster.name} has two bands of one type: {', '.join(types)}.")

    def convert(block: np.ndarray, grid: Grid) -> np.ndarray:
        def where(cell: int) -> str:
            return f"{raster.name}, {grid.describe_cell(*divmod(cell, grid.width))}"

        return amounts.of(block.reshape(len(types), -1), types, where).reshape(block.shape)

    field = CellField(raster.cells.mapped(len(types), convert))
    return Buildings(types, Shares(field) if amounts.counted else field)
