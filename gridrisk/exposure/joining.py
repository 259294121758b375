"""Joining several files into one layer, so that nobody is counted twice without a warning.

The rules are in docs/formats/several-files.md.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from gridrisk.core.note import Note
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

# Each rule for an overlap is known by the code of the warning that reports it.
REPEATED, REPLACED, PARTS = "joining.repeated", "joining.replaced", "joining.parts"
ADDED, SHOWN = "joining.added", "joining.shown"
# Assumed. Neighbouring files interlock along their border, so a count in the gaps of a file is
# reported only if it exceeds this part of that file's count.
_NOTABLE_IN_GAPS = 0.005
_PAIRS_NAMED = 3
PEOPLE = Note("population.people")

# For each rule, a list of the later file, the earlier file, and the count that it applied to.
Found = dict[str, list[tuple[str, str, float]]]


@dataclass(frozen=True)
class Overlap:
    """Two files that may overlap. `measure` gives the count under each rule, around a grid."""

    later: str
    earlier: str
    measure: Callable[[Grid], dict[str, float]]


@dataclass(frozen=True)
class Joined:
    """The counts of several files together.

    `rules` are the rules that have applied to any count so far, and `overlaps` are yet to be
    measured.
    """

    counts: Counts
    overlaps: tuple[Overlap, ...] = ()
    rules: frozenset[str] = frozenset()


def tell_overlaps(
    overlaps: Sequence[Overlap], grid: Grid, notes: Notes, what: str
) -> frozenset[str]:
    """Read the rasters around a grid, warn of their overlaps, and return the rules applied."""
    found: Found = defaultdict(list)
    for overlap in overlaps:
        for rule, count in overlap.measure(grid).items():
            found[rule].append((overlap.later, overlap.earlier, count))
    return _warn(found, notes, what)


def _warn(found: Found, notes: Notes, what: str) -> frozenset[str]:
    told = set()
    for rule, pairs in found.items():
        pairs = sorted((pair for pair in pairs if pair[2] >= 0.5), key=lambda pair: -pair[2])
        for later, earlier, count in pairs[:_PAIRS_NAMED]:
            notes.warn(rule, count=count, what=what, later=later, earlier=earlier)
            told.add(rule)
        if rest := pairs[_PAIRS_NAMED:]:
            (later, earlier, _), count = pairs[0], sum(pair[2] for pair in rest)
            first = {"later": later, "earlier": earlier}
            notes.warn("joining.more_pairs", pairs=len(rest), count=count, what=what, **first)
    return frozenset(told)


def join_counts(files: Sequence[tuple[str, Counts]], notes: Notes, what: str = PEOPLE) -> Joined:
    """Join the counts of named files. No raster is read: give the overlaps to `tell_overlaps`."""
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
            counts, rule, count = _without_listed(counts, sources[index])
            found[rule].append((name, names[index], count))
        ground = [(names[i], sources[i]) for i in near if not _comparable(counts, sources[i])]
        counts, lazy = _without_rasters(name, counts, ground, notes)
        kept.append(counts)
        overlaps += lazy
    rules = _warn(found, notes, what)
    west, _, east, _ = shapely.total_bounds(outlines)
    return Joined(_together(kept, (west + east) / 2), tuple(overlaps), rules)


def join_fields(fields: Sequence[Field], notes: Notes) -> Field:
    """Join the fields of several files. The first that has a value counts; points are pooled."""
    inner = [field.amounts if isinstance(field, Shares) else field for field in fields]
    places = [index for index, field in enumerate(inner) if isinstance(field, PointField)]
    points, parts = [field for field in inner if isinstance(field, PointField)], list(fields)
    if len(points) > 1:
        columns = zip(*((field.lon, field.lat, field.values) for field in points), strict=True)
        pooled = PointField(*(np.hstack(column) for column in columns))
        parts[places[0]] = Shares(pooled) if isinstance(parts[places[0]], Shares) else pooled
        parts = [field for index, field in enumerate(parts) if index not in places[1:]]
        notes.assume("joining.points_pooled", files=len(points), km=pooled.reach_km)
    return JoinedField(parts) if len(parts) > 1 else parts[0]


def short_names(paths: Sequence[str]) -> list[str]:
    """Return the files' own names, with their folders if these are needed to tell them apart."""
    names = [path if isinstance(path, Note) else Path(path).name for path in paths]
    return names if len(set(names)) == len(names) else ["/".join(Path(p).parts[-2:]) for p in paths]


def _rank(counts: Counts) -> int:
    return 0 if isinstance(counts, PolygonCounts) else 2 if isinstance(counts, PointCounts) else 1


def _comparable(later: Counts, earlier: Counts) -> bool:
    """Tell whether both are lists of one kind in memory, which can be compared row by row."""
    if isinstance(later, ListedCounts) and isinstance(earlier, ListedCounts):
        return place_on(later.grid, earlier.grid) is not None
    return type(later) is type(earlier) and later.grid is None


def _without_listed(later: Counts, earlier: Counts) -> tuple[Counts, str, float]:
    """Return what is kept of `later`, the rule that decided it, and the count it applied to."""
    if _comparable(later, earlier):
        if isinstance(later, ListedCounts) and isinstance(earlier, ListedCounts):
            return _without_meshes(later, earlier)
        if isinstance(later, PointCounts) and isinstance(earlier, PointCounts):
            return _without_points(later, earlier)
        if isinstance(later, PolygonCounts) and isinstance(earlier, PolygonCounts):
            left = precedence.polygons_less(later, earlier) if len(later.polygons.parts) else later
            return left, REPLACED, later.total() - left.total()
    return later, REPLACED, 0.0


def _without_meshes(later: ListedCounts, earlier: ListedCounts) -> tuple[Counts, str, float]:
    """Remove from `later` what the mesh table `earlier` already counts.

    Two prefectures' files each hold a part of the meshes on their border, and share few others.
    Those parts are kept.
    """
    place = place_on(later.grid, earlier.grid)
    assert place
    keys = later.rows + 1j * later.cols
    others = earlier.rows + place.top + 1j * (earlier.cols + place.left)
    _, mine, theirs = np.intersect1d(keys, others, return_indices=True)
    both = (later.people[mine] > 0) & (earlier.people[theirs] > 0)
    mine, theirs, people = mine[both], theirs[both], later.people.copy()
    smaller = min(np.count_nonzero(counts.people > 0) for counts in (later, earlier))
    if 2 * np.isclose(people[mine], earlier.people[theirs]).sum() > len(mine):
        # This is one census twice. A prefecture's file has only its own part of a border mesh, so
        # the larger value is kept.
        people[mine] = np.maximum(people[mine] - earlier.people[theirs], 0)
        rule = REPEATED
    elif len(mine) > smaller / 2 + 1:
        people[mine], rule = 0, REPLACED
    else:
        return later, PARTS, float(people[mine].sum())
    left = ListedCounts.of(people, later.grid, later.rows, later.cols)
    return left, rule, float(np.nansum(later.people - people))


def _without_points(later: PointCounts, earlier: PointCounts) -> tuple[Counts, str, float]:
    """Remove from `later` the points that copy those of `earlier`.

    Other people at the same points are kept, since homes and workplaces come in separate files.
    """
    (keys, owner, sums), (others, _, other_sums) = _places(later), _places(earlier)
    _, mine, theirs = np.intersect1d(keys, others, assume_unique=True, return_indices=True)
    same = mine[np.isclose(sums[mine], other_sums[theirs])]
    if 2 * len(same) <= len(mine):
        return later, ADDED, float(sums[mine].sum())
    people = np.where(np.isin(owner, mine), 0, later.people)
    rule = REPEATED if len(same) == len(mine) else REPLACED
    return replace(later, people=people), rule, float(sums[mine].sum())


def _places(points: PointCounts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the distinct places, to about a metre, each point's place, and each place's sum."""
    lon, lat = reproject(points.x, points.y, points.crs, WGS84)
    keys, owner = np.unique(np.round(lon % 360, 5) + 1j * np.round(lat, 5), return_inverse=True)
    return keys, owner, np.bincount(owner, points.people)


def _without_rasters(
    name: str, counts: Counts, ground: list[tuple[str, Counts]], notes: Notes
) -> tuple[Counts, list[Overlap]]:
    """Return what is kept of `counts` where either side may be a raster that is not yet read."""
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
                notes.assume("joining.whole_block", file=other)
            elif isinstance(earlier, CellCounts):
                with_gaps.append((other, earlier.cells))
    # Gaps are measured last, since another of the earlier files may fill them.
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
    """Merge the parts into one mosaic for each grid, one set of polygons and one of points."""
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
