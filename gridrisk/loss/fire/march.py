"""The march of a fire over the ground: quickest paths on a lattice, by Dijkstra's method.

Every march lays a lattice of its own around its starting point, turned into the wind and stretched
to the three reaches of eq. 30, so that in a uniform town the fire is a circle of nodes whatever the
wind. A step is timed exactly across the meshes under it, and refused if it touches the outline of a
break. Nothing is rasterised, so nothing leaks, and no march depends on another or on any tile.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from gridrisk.core.jit import kernel

# The inner functions allocate nothing, and counting references would take most of their time.
_inner = register_jitable(_nrt=False, error_model="numpy", forceinline=True)

# The steps are a king's and a knight's moves in chess. They are exact along the axes of eq. 30.
STEPS = np.array(
    [(i, j) for i in range(-2, 3) for j in range(-2, 3) if math.gcd(i, j) == 1], np.int64
)
# Between the axes they trace a 16-gon inside the true circle, whose area is that of this radius.
POLYGON_RADIUS = math.sqrt(4 * (1 / math.sqrt(5) + 1 / math.sqrt(10)) / math.pi)
# A lattice has room for a fire that runs this many times as far as it would in its first mesh.
ROOM = 3


class Fuel(NamedTuple):
    """The meshes through which fire can spread. Places are (column, row) on the study's grid.

    It holds a window of that grid. Places are not counted from the window's corner, so that they
    round in the same way in any window.
    """

    top: int
    left: int
    mesh: np.ndarray  # (row, column) of the window: the mesh, or −1
    pace: np.ndarray  # (mesh, 3): minutes per metre leeward, crosswind and windward
    house_m: np.ndarray
    gap_m: np.ndarray
    frame: np.ndarray  # (mesh, 2, 2): (column, row) per metre downwind and across the wind
    first_wall: np.ndarray  # a mesh's walls run from its entry to that of the next mesh
    walls: np.ndarray  # (wall, 4): the two ends of a piece of a break's outline


class Scratch(NamedTuple):
    """Working arrays with an entry for each node of a square lattice; see `scratch`."""

    minutes: np.ndarray
    slot: np.ndarray  # the node's place in `heap`, or UNSEEN
    heap: np.ndarray
    settled: np.ndarray  # nodes in the order of their arrival


UNSEEN = -1


def scratch(radius: int) -> Scratch:
    """Allocate the working arrays for marches in which a reach spans up to `radius` nodes."""
    size = (2 * (ROOM * radius + 2) + 1) ** 2
    return Scratch(
        np.full(size, np.inf),
        np.full(size, UNSEEN, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
    )


@kernel
def fires_in_reach(
    town: Fuel,
    points: np.ndarray,
    radius: np.ndarray,
    minutes: float,
    per_m2: np.ndarray,
    work: Scratch,
) -> np.ndarray:
    """Count the expected outbreaks that can reach each point in time, by (point, scenario).

    `per_m2` is the density of outbreaks by (mesh, scenario). The march runs back in time from the
    point, so one march serves all scenarios.
    """
    fires = np.zeros((len(points), per_m2.shape[1]))
    side = round(math.sqrt(len(work.minutes)))
    for p in range(len(points)):
        x, y = points[p, 0], points[p, 1]
        home = _mesh_at(town, x, y)
        house_m, gap_m, frame = town.house_m[home], town.gap_m[home], town.frame[home]
        limit = minutes * (1 + 0.5 / radius[p]) / POLYGON_RADIUS
        count, ahead, across, behind = _march(town, x, y, -1.0, minutes, limit, radius[p], work)
        for node in work.settled[:count]:
            i, j = node // side - side // 2, node % side - side // 2
            u, w = -i * (ahead if i > 0 else behind), j * across
            arrival = work.minutes[node] * _delay(math.hypot(u, w), house_m, gap_m)
            # A node at the rim counts by the part of its cell that lies inside.
            inside = 0.5 + (1 - arrival * POLYGON_RADIUS / minutes) * radius[p]
            length = ahead if i > 0 else behind if i < 0 else (ahead + behind) / 2
            m2 = min(max(inside, 0.0), 1.0) * length * across
            mesh = _mesh_at(town, *_place(frame, x, y, u, w))
            for scenario in range(per_m2.shape[1]):
                fires[p, scenario] += m2 * per_m2[mesh, scenario]
        _clear(work, count, 0)
    return fires


@kernel
def arrivals(
    town: Fuel, x: float, y: float, minutes: float, radius: int, cuts: int, work: Scratch
) -> tuple[int, int, np.ndarray]:
    """Compute when a fire from (x, y) reaches the centres of fine cells, cuts × cuts to a mesh.

    It returns the top row and left column of a block of those cells, and the block of minutes,
    which is infinite where the fire does not come within `minutes`.
    """
    side = round(math.sqrt(len(work.minutes)))
    home, middle = _mesh_at(town, x, y), side // 2
    frame = town.frame[home]
    count, ahead, across, behind = _march(town, x, y, 1.0, minutes, minutes, radius, work)
    west, east, north, south = x, x, y, y
    for node in work.settled[:count]:
        i, j = node // side - middle, node % side - middle
        col, row = _place(frame, x, y, i * (ahead if i > 0 else behind), j * across)
        west, east, north, south = min(west, col), max(east, col), min(north, row), max(south, row)
    margin = max(ahead, across, behind) * np.abs(frame).sum()
    height, width = town.mesh.shape
    top, left = int(max(north - margin, town.top) * cuts), int(max(west - margin, town.left) * cuts)
    bottom = min(int((south + margin) * cuts) + 1, (town.top + height) * cuts)
    right = min(int((east + margin) * cuts) + 1, (town.left + width) * cuts)
    block = np.full((bottom - top, right - left), np.inf, np.float32)
    scale = frame[0, 0] * frame[1, 1] - frame[0, 1] * frame[1, 0]
    for r in range(top, bottom):
        for c in range(left, right):
            col, row = (c + 0.5) / cuts, (r + 0.5) / cuts
            u = (frame[1, 1] * (col - x) - frame[0, 1] * (row - y)) / scale
            w = (frame[0, 0] * (row - y) - frame[1, 0] * (col - x)) / scale
            near_i, near_j = round(u / (ahead if u > 0 else behind)), round(w / across)
            if max(abs(near_i), abs(near_j)) >= middle:
                continue
            best = np.inf
            for i in range(near_i - 1, near_i + 2):
                for j in range(near_j - 1, near_j + 2):
                    start = work.minutes[(i + middle) * side + j + middle]
                    if start < best:
                        u0, w0 = i * (ahead if i > 0 else behind), j * across
                        x0, y0 = _place(frame, x, y, u0, w0)
                        time = start + _step(town, x0, y0, col, row, u - u0, w - w0)
                        if time < best and not _walled(town, x0, y0, col, row):
                            best = time
            best *= _delay(math.hypot(u, w), town.house_m[home], town.gap_m[home])
            if best <= minutes:
                block[r - top, c - left] = best
    _clear(work, count, 0)
    return top, left, block


@_inner
def _march(
    town: Fuel,
    x: float,
    y: float,
    sense: float,
    minutes: float,
    limit: float,
    radius: int,
    work: Scratch,
) -> tuple[int, float, float, float]:
    """Find the time to every node within `limit` minutes of (x, y).

    The fire runs from that point if `sense` is 1, and to it if `sense` is −1. The result is the
    number of nodes reached, and the lattice's spacing in metres along the fire's leeward run,
    across it and against it.
    """
    times, slot, heap, settled = work
    side = round(math.sqrt(len(times)))
    home, middle = _mesh_at(town, x, y), side // 2
    frame, house_m, gap_m = town.frame[home], town.house_m[home], town.gap_m[home]
    ahead = _reach_m(minutes / town.pace[home, 0], house_m, gap_m) / radius
    across = _reach_m(minutes / town.pace[home, 1], house_m, gap_m) / radius
    behind = _reach_m(minutes / town.pace[home, 2], house_m, gap_m) / radius
    while True:
        origin = middle * side + middle
        times[origin], count, waiting = 0.0, 0, 1
        _sift_up(work, origin, 0)
        while waiting:
            node = heap[0]
            i, j = node // side - middle, node % side - middle
            if max(abs(i), abs(j)) > ROOM * radius:
                break
            waiting -= 1
            _sift_down(work, heap[waiting], waiting)
            settled[count] = node
            count += 1
            u0, w0 = sense * i * (ahead if i > 0 else behind), j * across
            x0, y0 = _place(frame, x, y, u0, w0)
            for k in range(len(STEPS)):
                other = node + STEPS[k, 0] * side + STEPS[k, 1]
                if times[other] <= times[node]:
                    continue
                i1 = i + STEPS[k, 0]
                u1, w1 = sense * i1 * (ahead if i1 > 0 else behind), (j + STEPS[k, 1]) * across
                x1, y1 = _place(frame, x, y, u1, w1)
                time = times[node] + _step(town, x0, y0, x1, y1, sense * (u1 - u0), w1 - w0)
                if time <= limit and time < times[other] and not _walled(town, x0, y0, x1, y1):
                    times[other] = time
                    if slot[other] == UNSEEN:
                        slot[other] = waiting
                        waiting += 1
                    _sift_up(work, other, slot[other])
        if not waiting:
            return count, ahead, across, behind
        # The fire met faster houses and ran off the lattice: start again on a coarser one.
        _clear(work, count, waiting)
        ahead, across, behind = 2 * ahead, 2 * across, 2 * behind


@_inner
def _step(town: Fuel, x0: float, y0: float, x1: float, y1: float, u: float, w: float) -> float:
    """Compute the minutes that a fire takes on a straight line, u metres downwind and w across.

    Between the three directions, its speed follows two half ellipses. The time is infinite if the
    line enters a mesh where fire cannot spread.
    """
    col, row, end_col, end_row = math.floor(x0), math.floor(y0), math.floor(x1), math.floor(y1)
    dx, dy = x1 - x0, y1 - y0
    minutes, done = 0.0, 0.0
    while True:
        mesh = _mesh_at(town, col, row)
        if mesh < 0:
            return np.inf
        along, aside = u * town.pace[mesh, 0 if u > 0 else 2], w * town.pace[mesh, 1]
        whole = math.sqrt(along * along + aside * aside)
        if col == end_col and row == end_row:
            return minutes + (1 - done) * whole
        to_col = (col + (dx > 0) - x0) / dx if col != end_col else np.inf
        to_row = (row + (dy > 0) - y0) / dy if row != end_row else np.inf
        minutes += (min(to_col, to_row) - done) * whole
        done = min(to_col, to_row)
        if to_col <= to_row:
            col += 1 if dx > 0 else -1
        else:
            row += 1 if dy > 0 else -1


@_inner
def _walled(town: Fuel, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Tell whether a straight line touches the outline of a firebreak."""
    dx, dy = x1 - x0, y1 - y0
    for row in range(int(min(y0, y1)), int(max(y0, y1)) + 1):
        for col in range(int(min(x0, x1)), int(max(x0, x1)) + 1):
            mesh = town.mesh[row - town.top, col - town.left]
            if mesh < 0:
                continue
            for k in range(town.first_wall[mesh], town.first_wall[mesh + 1]):
                ax, ay = town.walls[k, 0] - x0, town.walls[k, 1] - y0
                bx, by = town.walls[k, 2] - x0, town.walls[k, 3] - y0
                if (dx * ay - dy * ax) * (dx * by - dy * bx) <= 0:
                    start = ax * by - ay * bx
                    if start * (start + (bx - ax) * dy - (by - ay) * dx) <= 0:
                        return True
    return False


@_inner
def _reach_m(run_m: float, house_m: float, gap_m: float) -> float:
    """Apply eq. 30 to speed × time. The first hop, from the middle of a house, is shorter."""
    return max(run_m - house_m / 2, run_m * (house_m / 2 + gap_m) / (house_m + gap_m))


@_inner
def _delay(metres: float, house_m: float, gap_m: float) -> float:
    """Invert `_reach_m`, giving a factor on the time that a steady speed would take."""
    return 1 + house_m / 2 / max(metres, house_m / 2 + gap_m)


@_inner
def _place(frame: np.ndarray, x: float, y: float, u: float, w: float) -> tuple[float, float]:
    return x + frame[0, 0] * u + frame[0, 1] * w, y + frame[1, 0] * u + frame[1, 1] * w


@_inner
def _mesh_at(town: Fuel, col: float, row: float) -> int:
    height, width = town.mesh.shape
    if town.top <= row < town.top + height and town.left <= col < town.left + width:
        return town.mesh[int(row) - town.top, int(col) - town.left]
    return -1


@_inner
def _sift_up(work: Scratch, node: int, place: int) -> None:
    times, slot, heap, _ = work
    while place and times[heap[(place - 1) // 2]] > times[node]:
        heap[place] = heap[(place - 1) // 2]
        slot[heap[place]] = place
        place = (place - 1) // 2
    heap[place], slot[node] = node, place


@_inner
def _sift_down(work: Scratch, node: int, size: int) -> None:
    times, slot, heap, _ = work
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and times[heap[child + 1]] < times[heap[child]]:
            child += 1
        if times[heap[child]] >= times[node]:
            break
        heap[place] = heap[child]
        slot[heap[place]] = place
        place = child
    heap[place], slot[node] = node, place


@_inner
def _clear(work: Scratch, count: int, waiting: int) -> None:
    for nodes in (work.settled[:count], work.heap[:waiting]):
        for node in nodes:
            work.minutes[node], work.slot[node] = np.inf, UNSEEN
