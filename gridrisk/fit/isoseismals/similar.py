"""One attenuation curve on similar ellipses, fitted as in section 3.1 of Shiono 1995."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.fit.isoseismals import curve as curves
from gridrisk.fit.isoseismals import ellipse
from gridrisk.fit.isoseismals.curve import Curve, Radii
from gridrisk.fit.isoseismals.ellipse import FreeParameters, PointFit, Shape
from gridrisk.fit.isoseismals.survey import ALL_DIRECTIONS, Contours, IntensityPoints
from gridrisk.fit.solve import Bootstrap, Intervals, Problem, correlation, rms, simplex
from gridrisk.hazard.intensity.attenuation import MAX_AXIS_RATIO
from gridrisk.hazard.intensity.isoseismals import MAX_RADIUS_KM

LEAST_PLACES, FEW_PLACES = 10, 30
# Assumed bounds past which a fit is reported as poor, or as an extrapolation.
WEAK_CORRELATION = 0.6
ROUGH_EDGES = 0.3
ROUGH_CURVE_DEGREES = 0.3
PEAK_MARGIN_DEGREES = 2.0
UNSURVEYED_KM = 25.0
ONE_SIDED_DEG, NARROW_DEG = 180.0, 270.0
VAGUE_AZIMUTH_DEG = 45.0


@dataclass(frozen=True)
class Choices:
    """What to fit. `directions` is the number of rays along which isoseismals are measured."""

    elliptical: bool = True
    free_centre: bool = False
    directions: int = ALL_DIRECTIONS


@dataclass(frozen=True)
class SimilarFit:
    """An attenuation curve, and the one shape that all its isoseismals share.

    `points` are the surveyed points or the sampled edges of the isoseismals, and are None for a
    table of areas. `radius_km` and `intensity` are the data that the curve was fitted to.
    """

    curve: Curve
    shape: Shape
    points: IntensityPoints | None
    radius_km: np.ndarray
    intensity: np.ndarray
    intervals: Intervals
    edge_correlation: float | None = None

    def describe(self) -> dict[str, Any]:
        shape: dict[str, Any] = self.shape.describe(self.shape)
        centre = {key: shape.pop(key) for key in ("east_km", "north_km")}
        if self.shape.is_round:
            shape["azimuth_deg"] = None
        fitted = self.curve(self.radius_km)
        return {
            "attenuation": {
                **self.curve.describe(),
                "correlation": correlation(self.intensity, fitted),
            },
            "ellipse": {
                **(shape if self.points else dict.fromkeys(shape)),
                "correlation": self.edge_correlation,
            },
            "centre": centre,
            "intervals": self.intervals,
        }


def fit_similar(
    survey: Contours | IntensityPoints, choices: Choices, bootstrap: Bootstrap
) -> SimilarFit:
    """Fit the curve and the ellipse to isoseismals or to intensity points."""
    if len(levels := np.unique(survey.intensity)) < 2:
        raise GridriskError(
            f"The survey has a single intensity, {levels[0]:g}, which cannot show how intensity "
            "falls with distance. It needs at least two, and better four."
        )
    if isinstance(survey, IntensityPoints):
        fit = _from_points(survey, choices, bootstrap)
    else:
        fit = _from_contours(survey, choices, bootstrap)
    _check(fit, bootstrap.notes)
    return fit


def shape_statistics(shape: Shape, fitted: Shape, free: FreeParameters) -> dict[str, float]:
    """Return those parameters of a shape that were free, for the bootstrap to record."""
    names = ["p", "q", "axis_ratio", "azimuth_deg"] * free.stretch
    facts = shape.describe(fitted)
    return {name: facts[name] for name in names + ["east_km", "north_km"] * free.centre}


def _from_contours(contours: Contours, choices: Choices, bootstrap: Bootstrap) -> SimilarFit:
    """Fit the curve to the areas of the isoseismals, and then the ellipse to their edges."""
    radii, levels = contours.radius_km, contours.intensity
    if radii[-1] > MAX_RADIUS_KM:
        raise GridriskError(
            f"Isoseismal {levels[-1]:g} has a radius of {radii[-1]:,.0f} km, past the "
            f"{MAX_RADIUS_KM:,.0f} km at which laws end. Leave it out, or check that areas are in "
            "km² and that the CRS is right."
        )
    curve, intervals = _through_radii(Radii(radii, levels), bootstrap)
    fit = SimilarFit(curve, Shape(), None, radii, levels, intervals)
    if contours.regions is None:
        bootstrap.notes.assume("isoseismals.areas_only")
        return fit
    return _with_shape(fit, contours, choices, bootstrap)


def _through_radii(radii: Radii, bootstrap: Bootstrap) -> tuple[Curve, Intervals]:
    problem, notes, count = radii.problem(), bootstrap.notes, len(radii.r_km)
    x = simplex(problem, curves.LOG_D_STARTS[:, None])
    curve = radii.curve(x, problem.ones)
    if count == 2:
        notes.warn("isoseismals.two_isoseismals", d_km=curve.d)
    elif count <= 4:
        notes.assume("isoseismals.none_to_spare", count=count, without_b=count == 3)
    if (miss := np.abs(problem.residuals(x, problem.ones)).max()) > ROUGH_CURVE_DEGREES:
        notes.warn("isoseismals.curve_misses", degrees=miss)
    intervals = bootstrap.refit(problem, x, lambda x, weights: radii.curve(x, weights).describe())
    return curve, intervals


def _cure(free_centre: bool) -> str:
    return "" if free_centre else Note("isoseismals.try_free_centre")


def _origin(contours: Contours, free_centre: bool, notes: Notes) -> np.ndarray:
    """Choose the place from which the isoseismals are measured, and check that it is inside."""
    middle = np.median(shapely.get_coordinates(shapely.centroid(contours.regions)), axis=0)
    origin = middle if free_centre else np.zeros(2)
    around, away = contours.surround(origin), math.hypot(*middle)
    outside = Note("isoseismals.outside_all", km=away)
    if not around.any() and free_centre:
        raise GridriskError("The isoseismals do not surround their middle: no ellipse fits them.")
    if not around.any() or away > ellipse.MAX_OFFSET_KM:
        raise GridriskError(
            f"{outside} Check {option('lat')}, {option('lon')} and the file's CRS. If they are "
            f"right, add {option('free_centre')}."
        )
    if not contours.surround(np.zeros(2)).any():
        notes.warn("isoseismals.check_epicentre", outside=outside)
    if not around.all():
        levels = contours.intensity[~around].tolist()
        notes.warn(
            "isoseismals.outside_some", levels=levels, free=free_centre, cure=_cure(free_centre)
        )
    return origin


def _with_shape(
    fit: SimilarFit, contours: Contours, choices: Choices, bootstrap: Bootstrap
) -> SimilarFit:
    """Add to a fitted curve the ellipse that best matches the drawn isoseismals (eq. 7)."""
    notes = bootstrap.notes
    origin = _origin(contours, choices.free_centre, notes)
    free = FreeParameters(choices.elliptical, choices.free_centre, Shape(0, 0, *origin.tolist()))

    def posed(edges: IntensityPoints, free: FreeParameters) -> Problem:
        return ellipse.to_edges("the ellipse", edges, own_radii(contours, edges), free)

    edges, x = contours.edges(origin, ALL_DIRECTIONS), np.empty(0)
    if free.stretch:
        x = simplex(problem := posed(edges, free), free.starts())
        if not ellipse.is_elongated(problem, x):
            notes.warn("isoseismals.round", axis_ratio=free.shape(x).p ** 2)
            free, x = replace(free, stretch=False), x[2:]
    if choices.directions != ALL_DIRECTIONS:
        edges = contours.edges(origin, choices.directions)
    shape, intervals = free.fixed, {}
    if free.stretch or free.centre:
        problem = posed(edges, free)
        x = simplex(problem, [x] if x.size else free.starts())
        shape = free.shape(x)
        intervals = bootstrap.refit(
            problem, x, lambda x, _: shape_statistics(free.shape(x), shape, free)
        )
    if choices.directions == 4 and free.stretch:
        notes.assume("isoseismals.four_directions")
    distances = Shape(0, 0, shape.east_km, shape.north_km).radius_km(edges)
    ratios = own_radii(contours, edges) / shape.radius_km(edges)
    if (miss := rms(1 - ratios)) > ROUGH_EDGES:
        notes.warn("isoseismals.edges_missed", miss=miss, cure=_cure(free.centre))
    return replace(
        fit,
        shape=shape,
        points=edges,
        intervals=fit.intervals | intervals,
        edge_correlation=correlation(distances, distances * ratios),
    )


def own_radii(contours: Contours, edges: IntensityPoints) -> np.ndarray:
    """Return the equal-area radius of the isoseismal that each point of an edge belongs to."""
    return np.interp(-edges.intensity, -contours.intensity, contours.radius_km)


def usable(points: IntensityPoints, notes: Notes) -> IntensityPoints:
    """Keep the points that lie within the greatest distance that a law covers."""
    distances = np.hypot(points.east_km, points.north_km)
    near = distances <= MAX_RADIUS_KM
    if near.mean() < 0.5:
        raise GridriskError(
            f"The epicentre lies outside the survey: half the points are over "
            f"{np.median(distances):,.0f} km away. Check the signs and the order of "
            f"{option('lat')} and {option('lon')}, and of the file's coordinates."
        )
    if not near.all():
        notes.warn("isoseismals.too_far", count=(~near).sum(), km=MAX_RADIUS_KM)
    return points.only(near)


def _from_points(points: IntensityPoints, choices: Choices, bootstrap: Bootstrap) -> SimilarFit:
    """Fit the curve and the ellipse together. If the ellipse is not significant, fit circles."""
    notes, places = bootstrap.notes, len(np.unique(points.east_km + 1j * points.north_km))
    if places < LEAST_PLACES:
        raise GridriskError(
            f"Too few points: there are {places} distinct places, and a fit needs at least "
            f"{LEAST_PLACES}."
        )
    if places < FEW_PLACES:
        notes.warn("isoseismals.few_places", count=places)
    if len(np.unique(points.intensity)) == 2:
        notes.warn("isoseismals.two_intensities")
    free = FreeParameters(choices.elliptical, choices.free_centre, Shape())
    search = PointFit(points, free)
    x = simplex(problem := search.problem(), search.starts())
    shape = free.shape(x)
    gap = points.widest_gap_deg(shape.east_km, shape.north_km)
    if gap > ONE_SIDED_DEG:
        notes.warn("isoseismals.one_sided", free=free.centre, gap=gap, narrow=gap > NARROW_DEG)
    if free.stretch and (gap > NARROW_DEG or not ellipse.is_elongated(problem, x)):
        if gap <= NARROW_DEG:
            notes.warn("isoseismals.round", axis_ratio=shape.p**2)
        free = replace(free, stretch=False)
        search = PointFit(points, free)
        x = simplex(problem := search.problem(), search.starts())
        shape = free.shape(x)
    if free.centre and problem.at_limit(x)[-3:-1].any():
        raise GridriskError("The points cannot fix a centre: it runs off the survey.")
    curve, radii = search.solved(x, problem.ones)
    _check_falls(correlation(points.intensity, curve(radii)), places, free, notes)

    def statistics(x: np.ndarray, weights: np.ndarray) -> dict[str, float]:
        own = search.solved(x, weights)[0].describe()
        return own | shape_statistics(free.shape(x), shape, free)

    intervals = bootstrap.refit(problem, x, statistics)
    return SimilarFit(curve, shape, points, radii, points.intensity, intervals)


def _check_falls(r: float | None, places: int, free: FreeParameters, notes: Notes) -> None:
    advice = Note("isoseismals.check_only") if free.centre else Note("isoseismals.check_or_free")
    # The correlation must exceed zero by two standard errors of Fisher's z.
    if r is None or r < math.tanh(2 / math.sqrt(places - 3)):
        raise GridriskError(
            f"Intensity does not clearly fall with distance among these {places} places, so no "
            f"attenuation curve can be fitted. {advice}"
        )
    if r < WEAK_CORRELATION:
        notes.warn("isoseismals.poor", explained=r * r, advice=advice)


def _check(fit: SimilarFit, notes: Notes) -> None:
    """Warn if the peak, the axis ratio or the azimuth is poorly constrained."""
    nearest, top, peak = fit.radius_km.min(), fit.intensity.max(), fit.curve.peak
    if nearest > UNSURVEYED_KM or peak > top + PEAK_MARGIN_DEGREES:
        notes.warn("isoseismals.peak_extrapolated", km=nearest, top=top, peak=peak)
    if fit.shape.p**2 > 0.99 * MAX_AXIS_RATIO:
        notes.warn("isoseismals.loose_axis_ratio", limit=MAX_AXIS_RATIO)
    low, high = fit.intervals.get("azimuth_deg", (0, 0))
    if high - low > VAGUE_AZIMUTH_DEG:
        notes.warn("isoseismals.loose_azimuth", width=high - low)
