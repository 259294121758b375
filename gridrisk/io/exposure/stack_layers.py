"""Reading the layers of a stored stack, and as much of its manifest as is still true.

A user may edit or replace any of the files, so what a file holds outranks what the manifest says.
"""

import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr

from gridrisk.core.notes import Notes
from gridrisk.exposure.layers import Buildings, Population, default_buildings
from gridrisk.exposure.taxonomy import Taxonomy
from gridrisk.grid.geometry import Grid, same_crs
from gridrisk.grid.meshes import jis
from gridrisk.grid.regridding.fields import CellField
from gridrisk.grid.stack import ATTRIBUTES
from gridrisk.hazard.intensity.scales import Scale
from gridrisk.hazard.site.increment import VS30_SCALE, Site
from gridrisk.io.exposure.buildings import read_buildings
from gridrisk.io.exposure.population import read_population
from gridrisk.io.exposure.site import read_site
from gridrisk.io.exposure.stacks import Manifest, StoredStack, open_stack
from gridrisk.io.files.reading import PathLike, Reading

# For each layer, how the roles of its inputs begin, and the words of the notes that concern it.
# Stored notes are told apart by their text, because a manifest need not hold their codes.
_ROLES = {"population": ("population",), "buildings": ("building",), "site": ("site", "Vs30")}
_WORDS = {
    "population": r"population|people",
    "buildings": r"building|[Oo]ccupants|dominant type",
    "site": r"soil|Vs30|increment|site files",
}


def read_stack(
    source: PathLike | xr.Dataset,
    buildings: Buildings | None,
    site: Site | None,
    taxonomy: Taxonomy,
    reading: Reading,
) -> tuple[Population, Buildings | None, Site | None]:
    """Open a stack's layers. `buildings` and `site`, if given, replace the stack's own."""
    stored, notes = open_stack(source, reading), reading.notes
    manifest, layers = stored.manifest, stored.layers
    replaced = {name for name, own in (("buildings", buildings), ("site", site)) if own}
    has_unit = "units" in getattr(layers["population"], "attrs", ("units",))
    people = read_population(layers["population"], reading, None if has_unit else "count")
    if buildings is None and "buildings" in layers:
        known = taxonomy.including(manifest.building_types)
        buildings = read_buildings(layers["buildings"], reading, taxonomy=known)
    if site is None and "site" in layers:
        site = read_site(layers["site"], None, None, reading)

    used = layers.keys() - replaced
    edited = {name for name in used if _is_edited(name, stored, reading)}
    if buildings and "buildings" in used and manifest.buildings_assumed:
        vouched = "buildings" not in edited and manifest.sha256.get("buildings.tif")
        if _is_generic(buildings, read_cells=not vouched):
            buildings = replace(buildings, assumed=True)
        else:
            edited.add("buildings")
    if site and "site" in used:
        changed = "site" in edited
        scale = _own_scale(layers["site"], manifest, notes) if changed else manifest.site_scale
        site = replace(site, scale=scale)
    for name in sorted(edited):
        notes.assume("stack.edited", layer=name)
    _repeat_notes(manifest, edited | replaced, notes)
    on_jis = manifest.jis_meshes and _is_jis(people.counts.grid)
    label = manifest.label if used - edited else ""
    return replace(people, on_jis_meshes=on_jis, label=label or people.label), buildings, site


def _tags(path: Path) -> dict[str, str]:
    with rasterio.open(path) as file:
        return dict(file.tags())


def _is_edited(name: str, stored: StoredStack, reading: Reading) -> bool:
    """Tell whether a layer has been changed or replaced since the stack was built."""
    layer, manifest = stored.layers[name], stored.manifest
    if isinstance(layer, xr.DataArray):
        # An array that was put in the layer's place does not have its attributes.
        return bool(manifest.generator) and layer.attrs.get("long_name") != ATTRIBUTES[name][1]
    if not isinstance(layer, Path) or not manifest.generator:
        return False
    if written := manifest.sha256.get(layer.name):
        role = "site increment" if name == "site" else name
        return bool(written != reading.inputs()[role].get("sha256"))
    # Without a hash, a file from elsewhere is recognised by its tags, which say how it was made.
    tags = _tags(layer)
    with suppress(ValueError):
        inputs = json.loads(tags.get("gridrisk_inputs", "{}"))
        assumptions = tuple(json.loads(tags.get("gridrisk_assumptions", "[]")))
        made = tags.get("gridrisk_kind"), inputs, assumptions
        return made != ("stack", manifest.inputs, manifest.assumptions)
    return True


def _is_generic(buildings: Buildings, read_cells: bool) -> bool:
    """Tell whether every cell holds the generic mix, which stands in for unknown buildings."""
    default, shares = default_buildings(), buildings.shares
    mix = np.asarray(default.shares)
    if buildings.types != default.types:
        return False
    if isinstance(shares, np.ndarray):
        return np.allclose(shares, mix)
    assert isinstance(shares, CellField)
    pieces = shares.cells.pieces() if read_cells else ()
    return not any((np.abs(values - mix[:, None, None]) > 1e-5).any() for values, _ in pieces)


def _own_scale(layer: object, manifest: Manifest, notes: Notes) -> Scale | None:
    """Return the scale of an edited soil layer, which is known only if its tags name Vs30."""
    said = _tags(layer).get("gridrisk_assumptions", "") if isinstance(layer, Path) else ""
    if "Vs30 adds" in said:
        return VS30_SCALE
    if manifest.site_scale:
        notes.warn("stack.soil_replaced", scale=manifest.site_scale)
    return None


def _is_jis(grid: Grid | None) -> bool:
    return grid is not None and same_crs(grid.crs, jis.JGD2011)


def _repeat_notes(manifest: Manifest, changed: set[str], notes: Notes) -> None:
    """Repeat the notes from when the stack was built, except those on a `changed` layer."""
    for level, say in (("warnings", notes.warn), ("assumptions", notes.assume)):
        for note in manifest.stored_notes(level):
            if not changed & _subjects(note, manifest):
                say("stack.when_built", note=note)


def _subjects(line: str, manifest: Manifest) -> set[str]:
    """Find the layers that a note concerns, by the files that it names or else by its words."""
    named = {
        name
        for name, roles in _ROLES.items()
        for role, record in manifest.inputs.items()
        if role.startswith(roles)
        and re.search(rf"(?<!\w){re.escape(str(record.get('file')))}", line)
    }
    return named or {name for name, words in _WORDS.items() if re.search(words, line)}
