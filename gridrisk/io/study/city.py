"""A study's meshes and what stands on them, as far as its files say."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.names import fold
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.io.files.reading import Reading
from gridrisk.io.layers.layer_files import open_layers_of
from gridrisk.io.layers.sources import name_of
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.study import mesh_layers, study_meshes
from gridrisk.io.study.mesh_columns import count_of_points, tell_of_base, tell_of_layer
from gridrisk.io.study.mesh_joins import joined_on
from gridrisk.io.study.mesh_layers import Column, MeshSource
from gridrisk.io.study.mesh_names import names_in, names_on
from gridrisk.io.study.mesh_quantities import QUANTITIES, TEXTS, Quantity, share
from gridrisk.io.study.study_file import LayerEntry, Study
from gridrisk.io.tables.measures import set_aside, tell_of_columns
from gridrisk.io.vectors.features import Features


@dataclass(frozen=True)
class City:
    """A study's meshes and layers. Where it gives no value, `numbers` are NaN and `texts` empty."""

    meshes: MeshSet
    numbers: dict[str, np.ndarray]
    texts: dict[str, np.ndarray]
    given: dict[str, str]
    """Where the study gave each layer: "layers.NAME", or a column of the file of meshes."""


def read_city(study: Study, classes: Sequence[str], reading: Reading) -> City:
    """Read a study's meshes and layers. Each of the age `classes` may have a layer NAME_pct."""
    settings, notes = study.settings, reading.notes
    quantities = QUANTITIES | {f"{name}_pct": share(name) for name in classes}
    layers = _by_name(study, [*quantities, *TEXTS])
    expect = ("houses", "population", "households")
    bases = open_layers_of([*map(study.layer, settings.meshes)], "meshes", reading, expect)
    columns = _columns(study, bases, quantities, layers, notes)
    meshes = _meshes(study, bases, columns, layers, reading)
    size = len(meshes) * len(settings.scenario)
    study_meshes.check_size(study, size, study_meshes.MESH_SCENARIOS, "meshes × scenarios")

    numbers, texts = {}, {}
    given: dict[str, str] = {}
    for name in (*quantities, *TEXTS):
        own, layer = columns.get(name, []), layers.get(name)
        if own:
            given[name] = Note("study.column", name=own[0][1] or 1)
        if layer:
            given[name] = f"layers.{name}"
            _note_replaced(name, layer, own, notes)
        if name in TEXTS and layer:
            texts[name] = _texts(study, name, layer, meshes, reading)
        elif name in TEXTS:
            named = [names_in(source, column, name, notes) for source, column in own]
            texts[name] = names_on(meshes, named, name, notes)
        elif layer:
            numbers[name] = _numbers(study, name, layer, quantities[name], meshes, reading)
        elif own:
            numbers[name] = joined_on(meshes, own, quantities[name], notes, pieces=True)
        else:
            numbers[name] = np.broadcast_to(np.nan, len(meshes))
    return City(meshes, numbers, texts, given)


def _by_name(study: Study, names: list[str]) -> dict[str, LayerEntry]:
    """Return the study's layers under gridrisk's names, whatever case or width it wrote them in."""
    spelt, layers = {fold(name): name for name in names}, {}
    for written, layer in study.settings.layers.items():
        if (name := written if written in names else spelt.get(fold(written))) is None:
            raise study.error("layers", unknown_name("layer", written, names))
        if name in layers:
            raise study.error("layers", f"'{name}' is given twice. Delete one.")
        layers[name] = layer
    return layers


def _counted(study: Study) -> list[str]:
    """List the layers that can give the houses. A band with no name is taken for the first."""
    houses = study.settings.houses
    rates = {"households": houses.per_household, "population": houses.people_per_house}
    return [*(name for name, rate in rates.items() if rate is not None), "houses"]


def _columns(
    study: Study,
    bases: list[MeshSource],
    quantities: dict[str, Quantity],
    layers: dict[str, LayerEntry],
    notes: Notes,
) -> dict[str, list[Column]]:
    """Find, for each layer, the files of meshes that hold it and its column in each."""
    counted = _counted(study)
    columns: dict[str, list[Column]] = defaultdict(list)
    chosen = [layer.column for layer in layers.values() if layer.column]
    for base in bases:
        found = {name: _column(base, each, notes) for name, each in quantities.items()}
        found |= {name: mesh_layers.find(base, aliases) for name, aliases in TEXTS.items()}
        held = {name: column for name, column in found.items() if column}
        if isinstance(base, Raster) and len(base.band_names) == 1 and not held:
            tell_of_layer(base, None, quantities[counted[0]], notes)
            columns[counted[0]].append((base, None))
        elif not (sources := [name for name in counted if name in held or name in layers]):
            raise _no_houses(base, counted[0])
        else:
            needed = sources if len(sources) == 1 else []
            for name in [name for name in held if name in quantities]:
                if name in (*needed, *layers) or _is_fit(base, held[name], quantities[name], notes):
                    continue
                del held[name]
                sources = [other for other in sources if other != name]
                needed = sources if len(sources) == 1 else []
            tell_of_base(base, found, held, chosen, notes)
            if isinstance(base, Features) and len(sources) == 1 and sources[0] not in layers:
                # A blank is refused, by its row.
                quantities[sources[0]].numbers(base.table, held[sources[0]], missing=False)
        for name, column in held.items():
            columns[name].append((base, column))
    return dict(columns)


def _column(base: MeshSource, quantity: Quantity, notes: Notes) -> str | None:
    if isinstance(base, Features):
        return quantity.find_optional(base.table, notes)
    return mesh_layers.column_of(base, quantity)


def _is_fit(base: MeshSource, column: str, quantity: Quantity, notes: Notes) -> bool:
    """Tell whether a column can be read. One that only seems to hold the quantity is warned of."""
    if isinstance(base, Features) and not quantity.is_sure(base.table, column):
        try:
            quantity.numbers(base.table, column)
        except GridriskError as error:
            set_aside(base.table.path, column, quantity.names[0], error, notes)
            return False
    return True


def _no_houses(base: MeshSource, counted: str) -> GridriskError:
    held = mesh_layers.columns_of(base)
    listing = ", ".join(filter(None, held[:12])) + ", …" * (len(held) > 12)
    other = ", or derive them with per_household or people_per_house in [houses]"
    return GridriskError(
        f"{name_of(base)} has no '{counted}' (it has: {listing or 'no names'}). Add "
        f"them, or name their file in [layers]{other * (counted == 'houses')}."
    )


def _meshes(
    study: Study,
    bases: list[MeshSource],
    columns: dict[str, list[Column]],
    layers: dict[str, LayerEntry],
    reading: Reading,
) -> MeshSet:
    if meshes := study_meshes.coded_meshes(study, bases):
        return meshes
    counted = _counted(study)
    for name in ("houses", *counted):
        if len(columns.get(name, ())) == len(bases) and name not in layers:
            return study_meshes.covering_meshes(study, columns[name], name, reading)
    key = next((f"layers.{name}" for name in counted if name in layers), "meshes")
    raise study.error(key, "without mesh codes, give them in 'meshes' itself, in every file.")


def _note_replaced(name: str, layer: LayerEntry, own: list[Column], notes: Notes) -> None:
    for source, column in own:
        path = Path(name_of(source))
        notes.assume("study.layer_replaces", name=name, file=path.name)
        notes.track_columns(path, read=[column or ""])
    if layer.column and not layer.file:
        notes.warn("study.column_of_number", name=name)


def _sources(study: Study, name: str, layer: LayerEntry, reading: Reading) -> list[MeshSource]:
    paths = [study.layer(file) for file in layer.file]
    files = [path for path in paths if isinstance(path, Path)]
    if len(set(files)) < len(files):
        raise study.error(f"layers.{name}", "a file is listed twice.")
    return open_layers_of(paths, name, reading, (layer.column or name,))


def _numbers(
    study: Study,
    name: str,
    layer: LayerEntry,
    quantity: Quantity,
    meshes: MeshSet,
    reading: Reading,
) -> np.ndarray:
    if layer.value is not None:
        if not quantity.low <= layer.value <= quantity.high:
            span = f"{quantity.low:g} to {quantity.high:g} {quantity.unit}".strip()
            raise study.error(f"layers.{name}", f"{layer.value:g} is out of range ({span}).")
        return np.full(len(meshes), layer.value)
    columns = []
    for source in _sources(study, name, layer, reading):
        column = layer.column or mesh_layers.column_of(source, quantity)
        column = column or count_of_points(source, quantity, reading.notes)
        if not layer.column:
            tell_of_columns(name_of(source), {name: column}, reading.notes)
        tell_of_layer(source, column, quantity, reading.notes)
        columns.append((source, column))
    values = joined_on(meshes, columns, quantity, reading.notes)
    if np.isnan(values).all():
        raise _apart(study, name, layer)
    return values


def _texts(
    study: Study, name: str, layer: LayerEntry, meshes: MeshSet, reading: Reading
) -> np.ndarray:
    if layer.value is not None:
        raise study.error(f"layers.{name}", "give a file of names, not a number.")
    sources = _sources(study, name, layer, reading)
    named = [names_in(source, layer.column, name, reading.notes) for source in sources]
    texts = names_on(meshes, named, name, reading.notes)
    if (texts == "").all():
        raise _apart(study, name, layer)
    return texts


def _apart(study: Study, name: str, layer: LayerEntry) -> GridriskError:
    return study.error(
        f"layers.{name}",
        f"{', '.join(layer.file)} has a value for none of the study's meshes. "
        "Check that it covers the same area.",
    )
