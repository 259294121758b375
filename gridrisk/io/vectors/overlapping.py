"""The rules for a layer whose polygons overlap, and what the user is told of them."""

from collections import Counter, defaultdict

import numpy as np

from gridrisk.core.note import Note, quoted
from gridrisk.core.notes import Notes
from gridrisk.grid.regridding.counts import PolygonCounts
from gridrisk.grid.zonal.overlaps import overlaps, sizes, yielded
from gridrisk.grid.zonal.polygons import Polygons
from gridrisk.io.files.frames import is_frame
from gridrisk.io.tables.table import Table
from gridrisk.io.vectors.zone_names import naming

# All assumed. A feature is inside another that holds this much of it, since outlines are drawn
# more coarsely at higher levels. The outer one is the total of those inside it if they fill this
# much of it and their counts agree with its own this closely.
INSIDE, FILLED, AGREEMENT = 0.8, 0.8, 0.1
# Overlaps that hold less than this part of the count, or of the area, are not worth a warning.
NOTABLE = 1e-3

# For each feature, the smaller ones that overlap it, and the area that each shares with it.
Shared = dict[int, dict[int, float]]


def counted_once(
    polygons: Polygons, counts: np.ndarray, table: Table, notes: Notes, what: str = "people"
) -> PolygonCounts:
    """Drop the `counts` of features that are copies or totals, and warn of other overlaps."""
    size, about = sizes(polygons), {"file": table.path.name, "what": quoted(what)}
    shared, kept = _shared(polygons, size), np.ones(len(counts), bool)
    for outer in sorted(shared, key=lambda feature: (size[feature], feature)):
        inner = [one for one, area in shared[outer].items() if area >= INSIDE * size[one]]
        inner = [one for one in inner if kept[one]]
        kept[outer] = not _repeats(counts[outer], size[outer], counts[inner], size[inner])
    if (repeats := np.flatnonzero(~kept)).size:
        left_out = {"count": repeats.size, "total": counts[repeats].sum()}
        notes.warn("vectors.duplicates", **about, **left_out, row=table.row(repeats[0]))
    doubtful = {
        (one, outer): area * min(counts[one] / size[one], counts[outer] / size[outer])
        for outer in shared
        for one, area in shared[outer].items()
        if kept[one] and kept[outer]
    }
    if (at_stake := sum(doubtful.values())) > NOTABLE * counts[kept].sum():
        pair = _pair(table, *sorted(max(doubtful, key=doubtful.__getitem__)))
        notes.warn("vectors.overlaps_added", **about, pair=pair, total=at_stake)
    counts = np.where(kept, counts, 0)
    _warn_of_repeated_totals(table, counts, what, notes)
    return PolygonCounts(polygons.of_features(kept), counts)


def smaller_on_top(polygons: Polygons, known: np.ndarray, table: Table, notes: Notes) -> Polygons:
    """Lay the `known` features so that a smaller one hides a larger. Equal ones both stay."""
    polygons = polygons.of_features(known)
    found, size = overlaps(polygons), sizes(polygons)
    one, other = size[polygons.owners[found.one]], size[polygons.owners[found.other]]
    if (share := found.area.sum() / size.sum()) > 0:
        first = polygons.owners[[found.one, found.other]][:, found.area.argmax()]
        note = Note("vectors.overlaps", file=table.path.name, pair=_pair(table, *sorted(first)))
        (notes.warn if share > NOTABLE else notes.assume)(note)
    unequal, smaller = ~np.isclose(one, other, rtol=1e-6, atol=0), one < other
    losers = np.where(smaller, found.other, found.one)[unequal]
    winners = np.where(smaller, found.one, found.other)[unequal]
    return yielded(polygons, losers, winners)[0] if losers.size else polygons


def _pair(table: Table, first: int, second: int) -> Note:
    """Name two features for a message."""
    if is_frame(table.path):
        return Note("vectors.both", first=table.row(first), second=table.row(second))
    return Note("vectors.two_features", first=first + 1, second=second + 1)


def _shared(polygons: Polygons, size: np.ndarray) -> Shared:
    found = overlaps(polygons)
    pairs = polygons.owners[[found.one, found.other]].T.tolist()
    shared: Shared = defaultdict(lambda: defaultdict(float))
    for pair, area in zip(pairs, found.area, strict=True):
        inner, outer = sorted(pair, key=lambda feature: (size[feature], feature))
        shared[outer][inner] += area
    return shared


def _repeats(count: float, size: float, inner_counts: np.ndarray, inner_sizes: np.ndarray) -> bool:
    """Tell whether a feature only repeats what the features inside it hold."""
    if count == 0 or inner_sizes.sum() < FILLED * size:
        return False
    if (alike := inner_sizes > (1 - 1e-3) * size).any():
        # Rows on one outline may be for men and women, so only the same count marks a copy.
        return bool(np.isclose(inner_counts[alike], count, rtol=1e-9).any())
    return bool(abs(inner_counts.sum() - count) <= AGREEMENT * count)


def _warn_of_repeated_totals(table: Table, counts: np.ndarray, what: str, notes: Notes) -> None:
    """Warn of a join to boundaries that put a municipality's total on each of its islands."""
    if len(np.unique(counts[counts > 0])) == np.count_nonzero(counts):
        return
    found = naming(table, None)
    pairs = Counter(zip(found.zones[counts > 0].tolist(), counts[counts > 0].tolist(), strict=True))
    values = Counter(zone for zone, _ in pairs)
    repeated = {key: times for key, times in pairs.items() if times > 1 and values[key[0]] == 1}
    extra = sum(count * (times - 1) for (_, count), times in repeated.items())
    if extra > NOTABLE * counts.sum():
        name = found.names[int(np.argmax(found.zones == next(iter(repeated))[0]))]
        fields = {"file": table.path.name, "what": quoted(what), "count": len(repeated)}
        notes.warn("vectors.repeated_totals", **fields, name=name, total=extra)
