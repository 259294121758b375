"""One layer of a study from several files, which may meet or overlap."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridrisk.core.notes import Notes
from gridrisk.exposure import joining
from gridrisk.grid.meshes.mesh_overlay import counts_on
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.grid.regridding.joined import JoinedCounts
from gridrisk.io.layers.sources import name_of
from gridrisk.io.rasters.raster import Raster
from gridrisk.io.study.mesh_layers import Column, counts_of, numbers_on
from gridrisk.io.study.mesh_quantities import VS30, Quantity


def joined_on(
    meshes: MeshSet,
    columns: Sequence[Column],
    quantity: Quantity,
    notes: Notes,
    pieces: bool = False,
) -> np.ndarray:
    """Join a layer's files on the meshes. Counts are added up, and other values are averaged.

    `pieces` says that the files are pieces of one table, so that equal counts are surely repeats.
    """
    if len(columns) == 1:
        return numbers_on(meshes, *columns[0], quantity, notes)
    power = -1 if quantity is VS30 else 1
    total, (known, positive) = np.zeros(len(meshes)), np.zeros((2, len(meshes)), np.int32)
    counts: list[pd.Series] = []
    for source, column in columns:
        values = numbers_on(meshes, source, column, quantity, notes) ** power
        total += np.nan_to_num(values)
        known += ~np.isnan(values)
        positive += values > 0
        if quantity.count:
            counts.append(pd.Series(values)[values > 0])
    total[known == 0] = np.nan
    if quantity.count:
        if (shared := positive > 1).any():
            counts = [each[shared[each.index]] for each in counts]
            total[shared] -= _copied(meshes, columns, counts, quantity, pieces, notes)[shared]
        return total
    if (shared := known > 1).any():
        notes.assume("study.files_averaged", name=quantity.names[0], count=shared.sum())
    return np.asarray((total / np.maximum(known, 1)) ** power)


def _copied(
    meshes: MeshSet,
    columns: Sequence[Column],
    counts: list[pd.Series],
    quantity: Quantity,
    pieces: bool,
    notes: Notes,
) -> np.ndarray:
    """Find, in each mesh, the count that one file only copies from another, and warn of overlaps.

    `counts` are each file's in the meshes that several have. Files that differ anywhere on the same
    ground are added whole, since each may list one sex or one kind of the premises.
    """
    what, told, copied = quantity.names[0], Notes(), np.zeros(len(meshes))
    files = [(name_of(each), counts_of(each, column, quantity, notes)) for each, column in columns]
    joined = joining.join_counts(files, told, what)
    rules = joined.rules | joining.tell_overlaps(joined.overlaps, meshes.grid, told, what)
    rasters = all(isinstance(source, Raster) for source, _ in columns)
    if rules.isdisjoint((joining.REPEATED, joining.REPLACED)):
        for line in told.warnings:
            notes.warn(line)
    elif rasters and joining.REPLACED not in rules:
        # Tiles are compared cell by cell, because their edges cut through meshes.
        for line in told.warnings:
            notes.warn(line)
        parts = joined.counts.parts if isinstance(joined.counts, JoinedCounts) else [joined.counts]
        once = np.nansum([counts_on(meshes, part) for part in parts], axis=0)
        total = pd.concat(counts).groupby(level=0).sum()
        # The overlay is in single precision, so an unchanged sum is kept as it was.
        same = np.isclose(once[total.index], total, rtol=1e-5)
        copied[total.index] = np.where(same, 0, total - once[total.index])
    else:
        names = joining.short_names([name for name, _ in files])
        for later, own in enumerate(counts):
            for earlier in range(later):
                pair = (names[later], names[earlier])
                copy = _compared(meshes, own, counts[earlier], pair, what, pieces, notes)
                copied[copy.index] += copy
                own = own.drop(copy.index)
    return copied


def _compared(
    meshes: MeshSet,
    own: pd.Series,
    other: pd.Series,
    names: tuple[str, str],
    what: str,
    pieces: bool,
    notes: Notes,
) -> pd.Series:
    """Return the counts of `own` that copy `other`: all in the meshes that they share, or none."""
    own, other = own.align(other, join="inner")
    if own.empty:
        return own
    equal, (later, earlier) = np.isclose(own, other, rtol=1e-5), names
    # One number throughout may be a coincidence, or a total that was halved.
    if equal.all() and (pieces or not np.allclose(own, own.iloc[0], rtol=1e-5)):
        notes.warn(joining.REPEATED, count=own.sum(), what=what, later=later, earlier=earlier)
        return own
    if 2 * equal.sum() >= len(own):
        notes.warn(
            "study.files_agree",
            later=later,
            earlier=earlier,
            count=len(own),
            equal=equal.sum(),
            most=np.minimum(own, other).sum(),
            what=what,
        )
    else:
        notes.warn("study.files_added", what=what, count=len(own), mesh=meshes.ids[own.index[0]])
    return own.iloc[:0]
