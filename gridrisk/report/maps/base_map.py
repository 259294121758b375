"""What lets a reader find a place on a map: coasts, borders, zones, towns and the earthquake."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from gridrisk.core.note import Lang
from gridrisk.exposure import gazetteer
from gridrisk.report.maps.frame import WIDEST_HALF_KM, Frame
from gridrisk.results.result import LayerSet, Result

OUTSIDE = "#f0f0f0"
"""Where the result has no cell. It is hatched, so that it never passes for safe."""

# Outlines are simplified to this share of the map's side, or more until they have so few points.
DETAIL, MOST_POINTS = 1 / 4000, 60_000
# Outlines longer than this many sides of the map, as round patchy meshes, would hide the colours.
LONGEST_OUTLINES = 100
MOST_OUTLINED, MOST_NAMED, MOST_TOWNS = 5000, 80, 300
# The world's coasts err by a kilometre or two, which shows on a map narrower than this.
COARSE_LINES_KM = 60


class Pen(NamedTuple):
    colour: str
    points: float
    dashed: bool = False


LINES = {
    "coast": Pen("#2b6ca3", 0.7),
    "border": Pen("#333333", 0.9, dashed=True),
    "zone": Pen("#3d3d3d", 0.55),
    "fault": Pen("#000000", 1.6),
}


class Name(NamedTuple):
    """A zone's name may move by `room_km` and still stand on its zone."""

    text: str
    x_km: float
    y_km: float
    town: bool
    room_km: float = 0.0


@dataclass(frozen=True)
class BaseMap:
    """What is drawn around the data: `lines` in km by kind, and names, the most important first."""

    lines: dict[str, list[np.ndarray]]
    names: list[Name]

    @classmethod
    def of(cls, result: Result, frame: Frame, lang: Lang) -> "BaseMap":
        names, shapes = result.zone_shapes
        # A long straight edge is a curve on the map, and a zone at the antipode a ring round it.
        shapes = shapely.segmentize(shapes, np.fmax(shapely.length(shapes) / 100, 1e-9))
        zones = frame.project(shapes, result.grid.crs)
        corners = shapely.extract_unique_points(zones)
        this_side = shapely.distance(corners, shapely.Point(0, 0)) < WIDEST_HALF_KM
        seen = np.flatnonzero(this_side & shapely.intersects(shapely.envelope(zones), frame.box))
        zones = zones[seen] if len(seen) <= MOST_OUTLINED else zones[:0]
        edges = shapely.clip_by_rect(shapely.boundary(zones), *frame.box.bounds)
        legible = shapely.length(edges).sum() <= LONGEST_OUTLINES * 2 * frame.half_km
        lines = {"coast": [], "border": [], "zone": _paths(edges, frame) if legible else []}
        if not lines["zone"] or 2 * frame.half_km > COARSE_LINES_KM:
            for kind, read in (("coast", gazetteer.coasts), ("border", gazetteer.borders)):
                found = np.array([*map(shapely.LineString, read(frame.region))], object)
                lines[kind] = _paths(frame.project(found), frame)
        towns = _towns(result, frame)
        named = _zone_names([names[i] for i in seen], zones, frame) if len(zones) else []
        if result.meshes is None or len(named) < 2:
            # A few towns place the reader better than the names of districts do.
            return cls(lines, towns[:3] + named + towns[3:])
        if lang == "ja":  # the world's towns are in Latin letters
            return cls(lines, named)
        points = shapely.points(np.reshape([(t.x_km, t.y_km) for t in towns], (-1, 2)))
        near = set(shapely.STRtree(zones).query(points, "dwithin", frame.half_km / 50)[0])
        return cls(lines, named + [town for index, town in enumerate(towns) if index not in near])


def source_of(
    result: Result, sheet: LayerSet, frame: Frame
) -> tuple[tuple[float, float] | None, list[np.ndarray]]:
    """Return the epicentre in km, and the outlines of the fault as seen from above."""
    summary = result.summary
    event = summary["scenarios"][sheet.name]["source"] if sheet.name else summary.get("event")
    if not event or "lon" not in event:
        return None, []
    x, y = frame.km(event["lon"], event["lat"])
    planes = sheet.fault.planes if sheet.fault else ()
    rings = np.array([shapely.LineString(plane[[0, 1, 2, 3, 0], :2]) for plane in planes], object)
    return (float(x), float(y)), _paths(frame.project(rings), frame)


def _paths(lines: np.ndarray, frame: Frame) -> list[np.ndarray]:
    lines = shapely.get_parts(shapely.clip_by_rect(lines, *frame.box.bounds))
    tolerance_km = 2 * frame.half_km * DETAIL
    while True:
        lines = shapely.simplify(lines, tolerance_km, preserve_topology=False)
        lines = lines[shapely.length(lines) > 3 * tolerance_km]
        if shapely.get_num_coordinates(lines).sum() <= MOST_POINTS:
            return [shapely.get_coordinates(line) for line in lines]
        tolerance_km *= 2


def _towns(result: Result, frame: Frame) -> list[Name]:
    """List the towns to name: the worst hit, and then the largest."""
    found = gazetteer.towns(frame.region)
    x, y = frame.km(found.lon, found.lat)
    towns = [
        Name(found.name[index], float(x[index]), float(y[index]), True)
        for index in np.flatnonzero(frame.holds(x, y))[:MOST_TOWNS]
    ]
    hit = []
    for town in result.summary.get("towns", ())[:4]:
        x, y = frame.km(town["lon"], town["lat"])
        hit.append(Name(town["name"], float(x), float(y), True))
    return hit + [town for town in towns if town.text not in {name.text for name in hit}]


def _zone_names(names: list[str], zones: np.ndarray, frame: Frame) -> list[Name]:
    """Place each zone's name where it has most room, unless the names would crowd the map."""
    if len(zones) > MOST_NAMED:
        return []
    simple = shapely.make_valid(shapely.simplify(zones, frame.half_km / 200), method="structure")
    shown = shapely.intersection(simple, frame.box)
    areas = shapely.area(shown)
    order = [index for index in np.argsort(-areas) if areas[index] > frame.box.area / 2000]
    radii = shapely.maximum_inscribed_circle(shown[order], frame.half_km / 100)
    centres = shapely.get_coordinates(shapely.get_point(radii, 0)).tolist()
    found = zip(order, centres, shapely.length(radii).tolist(), strict=True)
    return [Name(names[index], x, y, False, room_km) for index, (x, y), room_km in found]
