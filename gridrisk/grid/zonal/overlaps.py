"""Finds and removes overlaps among the polygons of one layer."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import shapely

from gridrisk.grid.zonal.polygons import Polygons, polygon_parts

# Neighbours digitised apart overlap in slivers. Less than this part of the smaller one is no news.
SLIVER = 0.01
# A large layer has millions of neighbours, and each pair takes a tenth of a millisecond to measure.
MEASURED_PAIRS = 20_000


@dataclass(frozen=True)
class Overlaps:
    """Pairs of parts, and the area that each pair shares in the layer's own units."""

    one: np.ndarray
    other: np.ndarray
    area: np.ndarray


def sizes(polygons: Polygons) -> np.ndarray:
    """Return each feature's area in the layer's own units."""
    return np.bincount(polygons.owners, shapely.area(polygons.parts))


def overlaps(polygons: Polygons) -> Overlaps:
    """Find the parts of different features that share more than a sliver.

    If there are more than MEASURED_PAIRS pairs of neighbours, only an even sample of them is
    measured, together with every pair in which one holds the middle of the other, as copies and
    nested units do.
    """
    parts, areas = polygons.parts, shapely.area(polygons.parts)
    one, other = _neighbours(polygons, SLIVER)
    kept = polygons.owners[one] != polygons.owners[other]
    if len(one) > MEASURED_PAIRS:
        x, y = shapely.get_coordinates(shapely.point_on_surface(parts)).T
        sampled = np.arange(len(one)) % -(-len(one) // MEASURED_PAIRS) == 0
        with prepared(parts):
            kept &= sampled | shapely.contains_xy(parts[other], x[one], y[one])
    one, other = one[kept], other[kept]
    shared = shapely.area(_common_ground(parts[one], parts[other]))
    notable = shared > SLIVER * areas[one]
    return Overlaps(one[notable], other[notable], shared[notable])


def _common_ground(small: np.ndarray, large: np.ndarray) -> np.ndarray:
    """Intersect each pair, with a shortcut where the first lies inside the second."""
    with prepared(large):
        found, cut = small.copy(), ~shapely.contains_properly(large, small)
    found[cut] = shapely.intersection(small[cut], large[cut])
    return found


def without_overlaps(polygons: Polygons) -> tuple[Polygons, float]:
    """Give every overlap to the smallest feature, or to the first among equals.

    Also returns the fraction of the total area that was removed.
    """
    one, other = _neighbours(polygons, 0)
    parts = polygons.parts
    with prepared(parts):
        meet = shapely.intersects(parts[other], parts[one])
        one, other = one[meet], other[meet]
        shared = ~shapely.touches(parts[other], parts[one])
    rank = np.argsort(np.argsort(sizes(polygons), kind="stable"))[polygons.owners]
    one, other = one[shared], other[shared]
    first = rank[one] <= rank[other]
    return yielded(polygons, np.where(first, other, one), np.where(first, one, other))


def yielded(polygons: Polygons, losers: np.ndarray, winners: np.ndarray) -> tuple[Polygons, float]:
    """Subtract each winning part from its losing one. Also returns the share of area lost."""
    parts, order = polygons.parts.copy(), np.argsort(losers, kind="stable")
    distinct, starts = np.unique(losers[order], return_index=True)
    for loser, taken in zip(distinct, np.split(winners[order], starts)[1:], strict=True):
        parts[loser] = shapely.difference(parts[loser], shapely.union_all(polygons.parts[taken]))
    parts, source = polygon_parts(parts)
    lost = 1 - shapely.area(parts).sum() / shapely.area(polygons.parts).sum()
    return Polygons(parts, polygons.owners[source], polygons.crs), float(lost)


@contextmanager
def prepared(parts: np.ndarray) -> Iterator[None]:
    """Index the edges of `parts` for many tests, and free the memory afterwards."""
    shapely.prepare(parts)
    try:
        yield
    finally:
        shapely.destroy_prepared(parts)


def _neighbours(polygons: Polygons, least: float) -> tuple[np.ndarray, np.ndarray]:
    """Pair the parts, smaller first, whose boxes share over `least` of the smaller's area."""
    areas, bounds = shapely.area(polygons.parts), shapely.bounds(polygons.parts)
    rank = np.argsort(np.argsort(areas, kind="stable"))
    one, other = polygons.tree.query(polygons.parts)
    one, other = one[rank[one] < rank[other]], other[rank[one] < rank[other]]
    shared = np.ones(len(one))
    for low, high in (bounds[:, ::2].T, bounds[:, 1::2].T):
        shared *= np.minimum(high[one], high[other]) - np.maximum(low[one], low[other])
    kept = shared > least * areas[one]
    return one[kept], other[kept]
