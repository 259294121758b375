"""The names that a study gives its meshes: of zones, and of soil profiles."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.grid.zonal.overlaps import without_overlaps
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.io.files.text import shown, spelling
from gridrisk.io.study.mesh_layers import MeshSource, coarsened, codes_of
from gridrisk.io.study.mesh_quantities import TEXTS
from gridrisk.io.tables.measures import tell_of_columns
from gridrisk.io.vectors.features import Features, Places
from gridrisk.io.vectors.zone_names import naming

Named = tuple[Features, list[str]]

_LISTED = 5
_PLAIN = {"zone": ("zone", "ward", "区"), "profile": ("profile",)}


def names_in(source: MeshSource, column: str | None, what: str, notes: Notes) -> Named:
    """Read a file's names of zones or of profiles, from `column` or else from the likeliest one."""
    if not isinstance(source, Features):
        raise GridriskError(f"{source.name} is a raster, which has no names. Give polygons.")
    table = source.table
    if column:
        return source, table.texts(table.require(column))
    # The plainest names come first, since a `district` beside a `name` may be the unit above.
    others = () if table.find("N03_004") else TEXTS[what]
    if own := table.find(*_PLAIN[what], "name", "名称", *others):
        tell_of_columns(table.path, {what: own}, notes)
        return source, table.texts(own)
    found = naming(table, None)
    if what != "zone" or not found.columns:
        table.require(what)
    table.count_as_read(*found.columns)
    tell_of_columns(table.path, {what: " + ".join(reversed(found.columns))}, notes)
    return source, found.names


def names_on(meshes: MeshSet, files: Sequence[Named], what: str, notes: Notes) -> np.ndarray:
    """Give each mesh the name that has the largest share of it in all the files, or "".

    Of equal shares the first wins. Spellings of one zone are one name.
    """
    result = np.full(len(meshes), "", object)
    if not files:
        return result
    texts = [np.array(names, object) for _, names in files]
    name, names = pd.factorize(np.concatenate(texts))
    if what == "zone":
        name, names = _one_spelling(name, names, notes)
    found, start = [], 0
    for (source, _), own in zip(files, texts, strict=True):
        mesh, row, share = _shares(meshes, source, own != "")
        found.append((mesh, name[start + row], share))
        start += len(own)
    mesh, name, share = map(np.concatenate, zip(*found, strict=True))
    if np.bincount(mesh, minlength=1).max() > 1:
        pairs, pair = np.unique(mesh.astype(np.int64) * len(names) + name, return_inverse=True)
        mesh, name = np.divmod(pairs, len(names))
        order = np.lexsort((name, -np.bincount(pair, share).round(6), mesh))
        best = order[np.unique(mesh[order], return_index=True)[1]]
        mesh, name = mesh[best], name[best]
    result[mesh] = names[name]
    return result


def _shares(
    meshes: MeshSet, source: Features, named: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pair the meshes with the source's `named` rows, and give each row's share of its mesh."""
    where = source.where
    if meshes.on_jis and (codes := codes_of(source)) is not None:
        if np.array_equal(codes, meshes.ids):
            mesh = row = np.arange(len(codes))
        elif len(str(codes[0])) > len(str(meshes.ids[0])):
            mesh = pd.Index(meshes.ids).get_indexer(pd.Index(coarsened(codes, meshes.ids[0])))
            row = np.arange(len(codes))
        else:
            mesh = np.arange(len(meshes))
            row = pd.Index(codes).get_indexer(pd.Index(coarsened(meshes.ids, codes[0])))
        share = np.full(len(row), 4.0 ** min(len(str(meshes.ids[0])) - len(str(codes[0])), 0))
    elif isinstance(where, Polygons):
        parts = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
        # A prefecture's outline in the same file would otherwise take every border mesh.
        apart = without_overlaps(where.of_features(named))[0] if named.any() else where
        for feature, rows, cols, fraction in apart.coverage(meshes.grid):
            parts.append((meshes.at(rows, cols), np.full(len(rows), feature), fraction))
        mesh, row, share = map(np.concatenate, zip(*parts, strict=True))
    elif isinstance(where, Places):
        cells, inside = meshes.grid.cells(where.x, where.y, where.crs)
        mesh, row = meshes.at(*cells), np.flatnonzero(inside)
        share = np.ones(len(row))
    else:
        raise GridriskError(
            f"{source.table.path} has mesh codes, but the study's meshes have none."
        )
    kept = (mesh >= 0) & (row >= 0) & named[row] & (share > 0)
    return mesh[kept], row[kept], share[kept]


def _one_spelling(
    name: np.ndarray, names: np.ndarray, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    """Give each row's name its commonest spelling, with accents joined to their letters."""
    usual: dict[str, int] = {}
    same = np.arange(len(names))
    for number in np.argsort(-np.bincount(name, minlength=len(names)), kind="stable"):
        same[number] = usual.setdefault(spelling(names[number]), number)
    if (merged := np.flatnonzero(same != np.arange(len(names)))).size:
        pairs = [f"{shown(names[n])} = {shown(names[same[n]])}" for n in merged[:_LISTED]]
        listing = ", ".join(pairs) + ", …" * (len(merged) > _LISTED)
        notes.assume("study.zones_respelt", listing=listing)
    return same[name], np.array([unicodedata.normalize("NFC", each) for each in names], object)
