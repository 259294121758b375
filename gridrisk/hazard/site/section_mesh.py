"""The finite-element mesh of a cross-section, sized for a band of frequencies."""

import numpy as np
from scipy.spatial import Delaunay, KDTree
from skfem import MeshTri

from gridrisk.core.errors import GridriskError
from gridrisk.hazard.site.section import LEAN_M, Section

ELEMENTS_PER_WAVELENGTH = 6.0
MOST_NODES = 40_000

_STEPS_ACROSS = 100
_HALVINGS = 6
# How fast elements grow with the distance from smaller ones.
_GROWTH = 0.4
# The ground added at the sides and below, in the half-space's longest wavelengths. A viscous
# boundary absorbs only waves that meet it squarely, so it must stand well off.
_MARGIN = 1.5


def triangulate(section: Section, band_hz: tuple[float, float], fineness: float = 1.0) -> MeshTri:
    """Make a mesh of triangles that follows the layers, with a level base and upright sides.

    `fineness` divides the size of the elements.
    """
    left, right = section.extent_m
    sizes = section.vs_m_s / band_hz[1] / ELEMENTS_PER_WAVELENGTH / fineness
    margin = max(_MARGIN * section.vs_m_s[-1] / band_hz[0], (right - left) / 2)
    step = min(sizes.min(), (right - left) / _STEPS_ACROSS / fineness)
    x = _stations(section, sizes, step, margin)
    tops = section.tops_m(x)
    for layer in range(1, len(tops)):
        # Where a layer pinches out, its top and bottom share one node.
        tops[layer] = np.where(tops[layer - 1] - tops[layer] < LEAN_M, tops[layer - 1], tops[layer])
    segments = _segments(section, x, tops, step)
    box = np.array([[x[0], tops.min() - margin], [x[-1], tops.max()]])
    points, triangles = _conforming(
        section, segments, _lattice(section, segments, box, sizes, step)
    )
    a, b, c = points[triangles].transpose(1, 2, 0)
    areas = np.abs((b - a)[0] * (c - a)[1] - (b - a)[1] * (c - a)[0]) / 2
    solid = (section.layer_at(*(a + b + c) / 3) >= 0) & (areas > 1e-9)
    used, numbers = np.unique(triangles[solid], return_inverse=True)
    return MeshTri(points[used].T.copy(), numbers.reshape(-1, 3).T.copy())


def _conforming(
    section: Section, segments: np.ndarray, lattice: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return points and their Delaunay triangles, halving each segment until it is a side."""
    # Two points in the sky keep the ground off the hull, where rounding would leave slivers.
    (left, low), (right, high) = lattice.min(axis=0), segments.max(axis=(0, 1))
    sky = np.array([[left, 2 * high - low], [right, 2 * high - low]])
    for _ in range(_HALVINGS):
        every = np.concatenate([segments.reshape(-1, 2), lattice, sky]).round(6)
        points, numbers = np.unique(every, axis=0, return_inverse=True)
        _check_size(section, len(points))
        triangles = Delaunay(points - segments.mean(axis=(0, 1))).simplices
        sides = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]]) @ [len(points), 1]
        wanted = np.sort(numbers.ravel()[: 2 * len(segments)].reshape(-1, 2)) @ [len(points), 1]
        lost = ~np.isin(wanted, sides)
        if not lost.any():
            break
        start, end = segments[lost, 0], segments[lost, 1]
        halves = [np.stack([point, (start + end) / 2], axis=1) for point in (start, end)]
        segments = np.concatenate([segments[~lost], *halves])
    return points, triangles


def _stations(section: Section, sizes: np.ndarray, step: float, margin: float) -> np.ndarray:
    """Choose the x of the nodes. All lines share them, which keeps a thin layer whole."""
    corners = section.corners_m()
    _check_size(section, (corners[-1] - corners[0]) / step)
    counts = np.append(0, np.ceil(np.diff(corners) / step).cumsum())
    inner = np.interp(np.arange(counts[-1] + 1), counts, corners)
    sides = []
    for end in (inner[:1], inner[-1:]):
        present = np.append(np.diff(section.tops_m(end)[:, 0]) < 0, True)
        largest, offsets = sizes[present].min(), [step]
        while offsets[-1] < margin:
            offsets.append(offsets[-1] + min(largest, step + _GROWTH * offsets[-1]))
        sides.append(np.array(offsets))
    return np.concatenate([inner[0] - sides[0][::-1], inner, inner[-1] + sides[1]])


def _segments(section: Section, x: np.ndarray, tops: np.ndarray, step: float) -> np.ndarray:
    """Return the layers' tops as (segment, end, xz), with steep parts cut up further."""
    segments = []
    for top in tops:
        counts = np.append(0, np.maximum(np.ceil(np.abs(np.diff(top)) / step), 1).cumsum())
        _check_size(section, counts[-1])
        places = np.arange(counts[-1] + 1)
        nodes = np.column_stack([np.interp(places, counts, x), np.interp(places, counts, top)])
        segments.append(np.stack([nodes[:-1], nodes[1:]], axis=1))
    return np.unique(np.concatenate(segments), axis=0)


def _lattice(
    section: Section, segments: np.ndarray, box: np.ndarray, sizes: np.ndarray, step: float
) -> np.ndarray:
    """Return the corners of a quadtree over the box, except those in the air or near a line."""
    lengths = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
    middles = KDTree(segments.mean(axis=1))
    counts = np.ceil(np.ptp(box, axis=0) / sizes[-1]).astype(int)
    _check_size(section, counts.prod())
    cell = np.ptp(box, axis=0) / counts
    quarters = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])
    centres = box[0] + (np.indices(counts).reshape(2, -1).T + 0.5) * cell
    found = []
    while len(centres):
        _check_size(section, len(centres) / 2)
        distance, near = middles.query(centres, k=4)
        graded = (np.maximum(lengths[near], step / 2) + _GROWTH * distance).min(axis=1)
        layer = section.layer_at(*centres.T)
        split = cell.max() > 1.3 * np.minimum(graded, np.where(layer < 0, np.inf, sizes[layer]))
        found.append((centres[~split, None] + quarters * cell / 2).reshape(-1, 2))
        cell = cell / 2
        centres = (centres[split, None] + quarters * cell / 2).reshape(-1, 2)
    points = np.concatenate(found)
    points = points[np.unique(points.round(2), axis=0, return_index=True)[1]]
    distance, near = middles.query(points, k=8)
    clear = (distance > 0.75 * np.maximum(lengths[near], step / 2)).all(axis=1)
    return points[clear & (section.layer_at(*points.T) >= 0)]


def _check_size(section: Section, nodes: float) -> None:
    if nodes > MOST_NODES:
        left, right = section.extent_m
        raise GridriskError(
            f"The section '{section.name}' needs more than {MOST_NODES:,} nodes: it is "
            f"{right - left:,.0f} m wide and its slowest layer has {section.vs_m_s.min():g} m/s. "
            "Draw a shorter stretch, with fewer points, or end it on a shallower half-space."
        )
