"""The counts or fields of several files as one layer, with nobody counted twice in silence.

docs/formats/several-files.md gives the rules.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from gridrisk.core.notes import Notes
from gridrisk.grid.cells import Cells
from gridrisk.grid.geometry import WGS84, Grid, reproject, same_crs
from gridrisk.grid.region import Region
from gridrisk.grid.regridding import precedence
from gridrisk.grid.regridding.counts import (
    CellCounts,
    Counts,
    ListedCounts,
    PointCounts,
    PolygonCounts,
)
from gridrisk.grid.regridding.fields import Field, PointField, Shares
from gridrisk.grid.regridding.gaps import gaps_in
from gridrisk.grid.regridding.joined import JoinedCounts, JoinedField, boxes, neighbours
from gridrisk.grid.regridding.mosaic import mosaics, place_on
from gridrisk.grid.zonal.polygons import Polygons

REPEATED = (
    "The files overlap: {count} {what} of {later} are also in {earlier}, and were counted once."
)
REPLACED = (
    "The files overlap: {count} {what} of {later} are on ground that {earlier} covers too. They "
    "were left out, and the numbers of {earlier} were used there."
)
PARTS = (
    "The files overlap: {count} {what} of {later} are in border cells that {earlier} has too. "
    "They were added, as each file's own part of those cells."
)
ADDED = (
    "The files overlap: {count} {what} at the points of {later} are where {earlier} has some too. "
    "They were added, so if they are the same ones they are counted twice."
)
SHOWN = (
    "The files overlap: {count} {what} of {later} show through the gaps inside the area of "
    "{earlier}, and were added. If those gaps are empty ground, as a census's missing meshes are, "
    "that many are counted twice."
)
# Assumed. Two neighbours' data interlock along their border by less than this part of the count.
_NOTABLE_IN_GAPS = 0.005
_TOLD = 3

# For each rule, the later file, the earlier one, and the count that the rule dealt with.
Found = dict[str, list[tuple[str, str, float]]]


@dataclass(frozen=True)
class Overlap:
    """Two files that may share ground. `measure` gives each rule's count around a grid."""

    later: str
    earlier: str
    measure: Callable[[Grid], dict[str, float]]


@dataclass(frozen=True)
class Joined:
    """`rules` are those that have dealt with any count so far."""

    counts: Counts
    overlaps: tuple[Overlap, ...] = ()
    rules: frozenset[str] = frozenset()


def tell_overlaps(
    overlaps: Sequence[Overlap], grid: Grid, notes: Notes, what: str
) -> frozenset[str]:
    """Warn of the overlaps around a run's grid, and give their rules. This reads the rasters."""
    found: Found = defaultdict(list)
    for overlap in overlaps:
        for rule, count in overlap.measure(grid).items():
            found[rule].append((overlap.later, overlap.earlier, count))
    return _tell(found, notes, what)


def _tell(found: Found, notes: Notes, what: str) -> frozenset[str]:
    told = set()
    for rule, pairs in found.items():
        pairs = sorted((pair for pair in pairs if pair[2] >= 0.5), key=lambda pair: -pair[2])
        for later, earlier, count in pairs[:_TOLD]:
            notes.warn(rule.format(count=f"{count:,.0f}", what=what, later=later, earlier=earlier))
            told.add(rule)
        if rest := pairs[_TOLD:]:
            notes.warn(
                f"{len(rest):,} more pair(s) of files overlap as {pairs[0][0]} and {pairs[0][1]} "
                f"do, with {sum(pair[2] for pair in rest):,.0f} {what} in all."
            )
    return frozenset(told)


def join_counts(files: Sequence[tuple[str, Counts]], notes: Notes, what: str = "people") -> Joined:
    """Join the counts of named files. No raster is read: give its overlaps to `tell_overlaps`."""
    if len(files) == 1:
        return Joined(files[0][1])
    # Polygons cannot be cut to a raster's cells, so they go first. Points cover no ground.
    files = sorted(files, key=lambda file: _rank(file[1]))
    names, sources = short_names([name for name, _ in files]), [counts for _, counts in files]
    outlines = boxes([counts.region for counts in sources])
    found: Found = defaultdict(list)
    overlaps: list[Overlap] = []
    kept: list[Counts] = []
    for name, counts, near in zip(names, sources, neighbours(outlines), strict=True):
        for index in near:
            counts, rule, count = _listed_less(counts, sources[index])
            found[rule].append((name, names[index], count))
        ground = [(names[i], sources[i]) for i in near if not _comparable(counts, sources[i])]
        counts, lazy = _unread_less(name, counts, ground, notes)
        kept.append(counts)
        overlaps += lazy
    rules = _tell(found, notes, what)
    west, _, east, _ = shapely.total_bounds(outlines)
    return Joined(_together(kept, (west + east) / 2), tuple(overlaps), rules)


def join_fields(fields: Sequence[Field], notes: Notes) -> Field:
    """Join the fields of several files. The first with a value counts, and points are pooled."""
    inner = [field.amounts if isinstance(field, Shares) else field for field in fields]
    places = [index for index, field in enumerate(inner) if isinstance(field, PointField)]
    points, parts = [field for field in inner if isinstance(field, PointField)], list(fields)
    if len(points) > 1:
        columns = zip(*((field.lon, field.lat, field.values) for field in points), strict=True)
        pooled = PointField(*(np.hstack(column) for column in columns))
        parts[places[0]] = Shares(pooled) if isinstance(parts[places[0]], Shares) else pooled
        parts = [field for index, field in enumerate(parts) if index not in places[1:]]
        notes.assume(
            f"The points of {len(points):,} files were pooled, so that a cell takes the mean of "
            f"all of its points, or else the nearest within {pooled.reach_km:.3g} km."
        )
    return JoinedField(parts) if len(parts) > 1 else parts[0]


def short_names(paths: Sequence[str]) -> list[str]:
    """The files' own names, with their folders' if that is needed to tell them apart."""
    names = [Path(path).name for path in paths]
    return names if len(set(names)) == len(names) else ["/".join(Path(p).parts[-2:]) for p in paths]


def _rank(counts: Counts) -> int:
    return 0 if isinstance(counts, PolygonCounts) else 2 if isinstance(counts, PointCounts) else 1


def _comparable(later: Counts, earlier: Counts) -> bool:
    """Whether both are lists of one kind in memory, which can be compared row by row."""
    if isinstance(later, ListedCounts) and isinstance(earlier, ListedCounts):
        return place_on(later.grid, earlier.grid) is not None
    return type(later) is type(earlier) and later.grid is None


def _listed_less(later: Counts, earlier: Counts) -> tuple[Counts, str, float]:
    """What is kept of `later`, the rule that decided it, and the count that it dealt with."""
    if _comparable(later, earlier):
        if isinstance(later, ListedCounts) and isinstance(earlier, ListedCounts):
            return _meshes_less(later, earlier)
        if isinstance(later, PointCounts) and isinstance(earlier, PointCounts):
            return _points_less(later, earlier)
        if isinstance(later, PolygonCounts) and isinstance(earlier, PolygonCounts):
            left = precedence.polygons_less(later, earlier) if len(later.polygons.parts) else later
            return left, REPLACED, later.total() - left.total()
    return later, REPLACED, 0.0


def _meshes_less(later: ListedCounts, earlier: ListedCounts) -> tuple[Counts, str, float]:
    """Two prefectures' files each hold a part of a mesh on their border, and share few others."""
    place = place_on(later.grid, earlier.grid)
    assert place
    keys = later.rows + 1j * later.cols
    others = earlier.rows + place.top + 1j * (earlier.cols + place.left)
    _, mine, theirs = np.intersect1d(keys, others, return_indices=True)
    both = (later.people[mine] > 0) & (earlier.people[theirs] > 0)
    mine, theirs, people = mine[both], theirs[both], later.people.copy()
    smaller = min(np.count_nonzero(counts.people > 0) for counts in (later, earlier))
    if 2 * np.isclose(people[mine], earlier.people[theirs]).sum() > len(mine):
        # The same census twice. A prefecture's file has less of a border mesh than a block's has.
        people[mine] = np.maximum(people[mine] - earlier.people[theirs], 0)
        rule = REPEATED
    elif len(mine) > smaller / 2 + 1:
        people[mine], rule = 0, REPLACED
    else:
        return later, PARTS, float(people[mine].sum())
    left = ListedCounts.of(people, later.grid, later.rows, later.cols)
    return left, rule, float(np.nansum(later.people - people))


def _points_less(later: PointCounts, earlier: PointCounts) -> tuple[Counts, str, float]:
    """Homes and workplaces come in separate files at the same points, so only copies go."""
    (keys, owner, sums), (others, _, other_sums) = _places(later), _places(earlier)
    _, mine, theirs = np.intersect1d(keys, others, assume_unique=True, return_indices=True)
    same = mine[np.isclose(sums[mine], other_sums[theirs])]
    if 2 * len(same) <= len(mine):
        return later, ADDED, float(sums[mine].sum())
    people = np.where(np.isin(owner, mine), 0, later.people)
    rule = REPEATED if len(same) == len(mine) else REPLACED
    return replace(later, people=people), rule, float(sums[mine].sum())


def _places(points: PointCounts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct places to about a metre, each point's place, and the sum at each place."""
    lon, lat = reproject(points.x, points.y, points.crs, WGS84)
    keys, owner = np.unique(np.round(lon % 360, 5) + 1j * np.round(lat, 5), return_inverse=True)
    return keys, owner, np.bincount(owner, points.people)


def _unread_less(
    name: str, counts: Counts, ground: list[tuple[str, Counts]], notes: Notes
) -> tuple[Counts, list[Overlap]]:
    """What is kept of `counts` where one of the two sides may be a raster, read only on demand."""
    overlaps, yielding, with_gaps = [], None, []
    for other, earlier in ground:
        assert isinstance(earlier, CellCounts | PolygonCounts)
        if isinstance(counts, PointCounts):
            overlaps.append(Overlap(name, other, partial(_measure_points, counts, earlier)))
            continue
        assert isinstance(counts, CellCounts)
        surveyed = earlier.surveyed if isinstance(earlier, ListedCounts) else None
        taken = PolygonCounts(surveyed, np.ones(1)) if surveyed else earlier
        if step := (yielding or precedence.Yielding.of(counts.cells)).to(taken):
            yielding = step[0]
            overlaps.append(Overlap(name, other, partial(_measure_cells, step[1])))
            if surveyed:
                notes.assume(
                    f"{other} is by its name the census of a whole block, so the meshes of that "
                    "block which it does not list are empty, whatever a later file says."
                )
            elif isinstance(earlier, CellCounts):
                with_gaps.append((other, earlier.cells))
    # Last, since another of the earlier files may fill a gap.
    for other, cells in with_gaps:
        if yielding and (step := yielding.to(CellCounts(gaps_in(cells)))):
            overlaps.append(Overlap(name, other, partial(_measure_gaps, step[1], cells)))
    return (CellCounts(yielding.kept) if yielding else counts), overlaps


def _measure_cells(shared: Cells, grid: Grid) -> dict[str, float]:
    return dict(zip((REPEATED, REPLACED, PARTS), precedence.sums_near(shared, grid), strict=True))


def _measure_gaps(shown: Cells, earlier: Cells, grid: Grid) -> dict[str, float]:
    count = float(precedence.sums_near(shown, grid).sum())
    notable = count and count > _NOTABLE_IN_GAPS * precedence.sums_near(earlier, grid)[0]
    return {SHOWN: count} if notable else {}


def _measure_points(points: PointCounts, ground: precedence.Ground, grid: Grid) -> dict[str, float]:
    near = points.within(Region.of_grid(grid))
    return {ADDED: precedence.on_inhabited_ground(near, ground) if near else 0.0}


def _together(parts: list[Counts], middle_lon: float) -> Counts:
    """As few sources as can hold the parts: a mosaic of each grid, the polygons and the points."""
    tiles = [part.cells for part in parts if isinstance(part, CellCounts)]
    joined: list[Counts] = [CellCounts(cells) for cells in mosaics(tiles, middle_lon)]
    if polygons := [part for part in parts if isinstance(part, PolygonCounts)]:
        crs = _common_crs([part.polygons.crs for part in polygons])
        moved = [part.polygons.to(crs) for part in polygons]
        starts = np.cumsum([0, *(len(part.people) for part in polygons)])
        owners = [one.owners + start for one, start in zip(moved, starts, strict=False)]
        pooled = Polygons(np.concatenate([one.parts for one in moved]), np.concatenate(owners), crs)
        people = np.concatenate([part.people for part in polygons])
        joined.append(PolygonCounts(pooled.near(middle_lon), people))
    if points := [part for part in parts if isinstance(part, PointCounts)]:
        crs = _common_crs([part.crs for part in points])
        x, y = np.hstack([reproject(part.x, part.y, part.crs, crs) for part in points])
        joined.append(PointCounts(x, y, crs, np.concatenate([part.people for part in points])))
    return JoinedCounts(tuple(joined)) if len(joined) > 1 else joined[0]


def _common_crs(systems: list[CRS]) -> CRS:
    return systems[0] if all(same_crs(systems[0], crs) for crs in systems) else WGS84
