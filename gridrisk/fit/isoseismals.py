"""Shiono 1995, section 3.1: the attenuation curve and the ellipse that describe a survey."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.fit import curve as curves
from gridrisk.fit import ellipse
from gridrisk.fit.curve import Curve, Radii
from gridrisk.fit.ellipse import Freedom, PointFit, Shape
from gridrisk.fit.solve import Bootstrap, Problem, correlation, rms, simplex
from gridrisk.fit.survey import ALL_DIRECTIONS, Contours, Spots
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

Intervals = dict[str, list[float]]


@dataclass(frozen=True)
class Choices:
    """`directions` is the number of rays along which drawn isoseismals are measured."""

    elliptical: bool = True
    free_centre: bool = False
    directions: int = ALL_DIRECTIONS


@dataclass(frozen=True)
class Similar:
    """One curve and one shape. `spots` are the points, or the isoseismals' edges, that were used.

    `radius_km` and `intensity` are what the curve was fitted to. Areas alone have no `spots`.
    """

    curve: Curve
    shape: Shape
    spots: Spots | None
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
                **(shape if self.spots else dict.fromkeys(shape)),
                "correlation": self.edge_correlation,
            },
            "centre": centre,
            "intervals": self.intervals,
        }


def fit_similar(survey: Contours | Spots, choices: Choices, bootstrap: Bootstrap) -> Similar:
    if len(levels := np.unique(survey.intensity)) < 2:
        raise GridriskError(
            f"The survey has a single intensity, {levels[0]:g}, which cannot show how intensity "
            "falls with distance. It needs at least two, and better four."
        )
    if isinstance(survey, Spots):
        fit = _from_points(survey, choices, bootstrap)
    else:
        fit = _from_contours(survey, choices, bootstrap)
    _caution(fit, bootstrap.notes)
    return fit


def shape_statistics(shape: Shape, fitted: Shape, freedom: Freedom) -> dict[str, float]:
    """What a bootstrap records of a shape: only the parts that were free."""
    names = ["p", "q", "axis_ratio", "azimuth_deg"] * freedom.stretch
    facts = shape.describe(fitted)
    return {name: facts[name] for name in names + ["east_km", "north_km"] * freedom.centre}


def _warn_round(shape: Shape, notes: Notes) -> None:
    notes.warn(
        f"The data cannot tell the pattern from a round one: the best ellipse (axis ratio "
        f"{shape.p**2:.2f}) is too near a circle, or too poorly fixed, to be significant. An "
        "azimuth would be meaningless, so circles were fitted."
    )


def _from_contours(contours: Contours, choices: Choices, bootstrap: Bootstrap) -> Similar:
    radii, levels = contours.radius_km, contours.intensity
    if radii[-1] > MAX_RADIUS_KM:
        raise GridriskError(
            f"Isoseismal {levels[-1]:g} has a radius of {radii[-1]:,.0f} km, past the "
            f"{MAX_RADIUS_KM:,.0f} km at which laws end. Leave it out, or check that areas are in "
            "km² and that the CRS is right."
        )
    curve, intervals = _through_radii(Radii(radii, levels), bootstrap)
    fit = Similar(curve, Shape(), None, radii, levels, intervals)
    if contours.regions is None:
        bootstrap.notes.assume("Areas say nothing of shape, so the isoseismals are circles.")
        return fit
    return _with_shape(fit, contours, choices, bootstrap)


def _through_radii(radii: Radii, bootstrap: Bootstrap) -> tuple[Curve, Intervals]:
    problem, notes, count = radii.problem(), bootstrap.notes, len(radii.r_km)
    x = simplex(problem, curves.LOG_D_STARTS[:, None])
    curve = radii.curve(x, problem.ones)
    if count == 2:
        notes.warn(
            f"Two isoseismals are too few to fix the curve: b = 0 and d = {curve.d:g} km were "
            "assumed, and it is a guess everywhere but at their two radii."
        )
    elif count <= 4:
        notes.assume(
            f"{count} isoseismals fix {count} coefficients{' (b is left out)' * (count == 3)} "
            "with none to spare, so a close fit proves nothing."
        )
    if (miss := np.abs(problem.residuals(x, problem.ones)).max()) > ROUGH_CURVE_DEGREES:
        notes.warn(f"The curve misses an isoseismal by {miss:.2f} degrees of intensity.")
    intervals = bootstrap.refit(problem, x, lambda x, weights: radii.curve(x, weights).describe())
    return curve, intervals or {}


def _origin(contours: Contours, free_centre: bool, notes: Notes) -> np.ndarray:
    """The place from which the isoseismals are measured."""
    middle = np.median(shapely.get_coordinates(shapely.centroid(contours.regions)), axis=0)
    origin = middle if free_centre else np.zeros(2)
    around, away = contours.surround(origin), math.hypot(*middle)
    outside = f"The epicentre lies outside all the isoseismals, {away:,.0f} km from their middle."
    if not around.any() and free_centre:
        raise GridriskError("The isoseismals do not surround their middle: no ellipse fits them.")
    if not around.any() or away > ellipse.MAX_OFFSET_KM:
        raise GridriskError(
            f"{outside} Check --lat, --lon and the file's CRS. If they are right, add "
            "--free-centre."
        )
    if not contours.surround(np.zeros(2)).any():
        notes.warn(f"{outside} Check --lat and --lon.")
    if not around.all():
        notes.warn(
            f"The {'middle' if free_centre else 'epicentre'} lies outside, or near the edge of, "
            f"isoseismal {', '.join(f'{i:g}' for i in contours.intensity[~around])}. Such an "
            "isoseismal counts for its area but not for the shape, and the law misplaces it."
            + " Try --free-centre."
            * (not free_centre)
        )
    return origin


def _with_shape(
    fit: Similar, contours: Contours, choices: Choices, bootstrap: Bootstrap
) -> Similar:
    notes = bootstrap.notes
    origin = _origin(contours, choices.free_centre, notes)
    freedom = Freedom(choices.elliptical, choices.free_centre, Shape(0, 0, *origin.tolist()))

    def posed(edges: Spots, freedom: Freedom) -> Problem:
        return ellipse.to_edges("the ellipse", edges, own_radii(contours, edges), freedom)

    edges, x = contours.edges(origin, ALL_DIRECTIONS), np.empty(0)
    if freedom.stretch:
        x = simplex(problem := posed(edges, freedom), freedom.starts())
        if not ellipse.is_elongated(problem, x):
            _warn_round(freedom.shape(x), notes)
            freedom, x = replace(freedom, stretch=False), x[2:]
    if choices.directions != ALL_DIRECTIONS:
        edges = contours.edges(origin, choices.directions)
    shape, intervals = freedom.fixed, None
    if freedom.stretch or freedom.centre:
        problem = posed(edges, freedom)
        x = simplex(problem, [x] if x.size else freedom.starts())
        shape = freedom.shape(x)
        intervals = bootstrap.refit(
            problem, x, lambda x, _: shape_statistics(freedom.shape(x), shape, freedom)
        )
    if choices.directions == 4 and freedom.stretch:
        notes.assume(
            "Four directions cannot tell an ellipse from its mirror image about north. The one "
            "that suits all directions was taken."
        )
    distances = Shape(0, 0, shape.east_km, shape.north_km).radius_km(edges)
    ratios = own_radii(contours, edges) / shape.radius_km(edges)
    if (miss := rms(1 - ratios)) > ROUGH_EDGES:
        notes.warn(
            f"The fitted isoseismals miss the drawn ones by {miss:.0%} of their distance (rms), so "
            "they describe them poorly." + " Try --free-centre." * (not freedom.centre)
        )
    return replace(
        fit,
        shape=shape,
        spots=edges,
        intervals=fit.intervals | (intervals or {}),
        edge_correlation=correlation(distances, distances * ratios),
    )


def own_radii(contours: Contours, edges: Spots) -> np.ndarray:
    """The equal-area radius of the isoseismal that each edge belongs to."""
    return np.interp(-edges.intensity, -contours.intensity, contours.radius_km)


def usable(spots: Spots, notes: Notes) -> Spots:
    """The points within a law's reach."""
    distances = np.hypot(spots.east_km, spots.north_km)
    near = distances <= MAX_RADIUS_KM
    if near.mean() < 0.5:
        raise GridriskError(
            f"The epicentre lies outside the survey: half the points are over "
            f"{np.median(distances):,.0f} km away. Check the signs and the order of --lat and "
            "--lon, and of the file's coordinates."
        )
    if not near.all():
        notes.warn(
            f"{(~near).sum()} point(s) lie beyond {MAX_RADIUS_KM:,.0f} km, where laws end, and "
            "were left out."
        )
    return spots.only(near)


def _from_points(spots: Spots, choices: Choices, bootstrap: Bootstrap) -> Similar:
    notes, places = bootstrap.notes, len(np.unique(spots.east_km + 1j * spots.north_km))
    if places < LEAST_PLACES:
        raise GridriskError(
            f"Too few points: there are {places} distinct places, and a fit needs at least "
            f"{LEAST_PLACES}."
        )
    if places < FEW_PLACES:
        notes.warn(f"{places} places are few for a fit: a handful of them can change it.")
    if len(np.unique(spots.intensity)) == 2:
        notes.warn("Two intensities are too few to fix the curve anywhere but between them.")
    freedom = Freedom(choices.elliptical, choices.free_centre, Shape())
    search = PointFit(spots, freedom)
    x = simplex(problem := search.problem(), search.starts())
    shape = freedom.shape(x)
    gap = spots.widest_gap_deg(shape.east_km, shape.north_km)
    if gap > ONE_SIDED_DEG:
        notes.warn(
            f"The {'centre' if freedom.centre else 'epicentre'} lies outside the survey: over "
            f"{gap:.0f}° of the compass there is no point, and the law is a guess."
            + " That is too one-sided for an ellipse or an azimuth."
            * (gap > NARROW_DEG)
        )
    if freedom.stretch and (gap > NARROW_DEG or not ellipse.is_elongated(problem, x)):
        if gap <= NARROW_DEG:
            _warn_round(shape, notes)
        freedom = replace(freedom, stretch=False)
        search = PointFit(spots, freedom)
        x = simplex(problem := search.problem(), search.starts())
        shape = freedom.shape(x)
    if freedom.centre and problem.at_limit(x)[-3:-1].any():
        raise GridriskError("The points cannot fix a centre: it runs off the survey.")
    curve, radii = search.solved(x, problem.ones)
    _check_falls(correlation(spots.intensity, curve(radii)), places, freedom, notes)

    def statistics(x: np.ndarray, weights: np.ndarray) -> dict[str, float]:
        own = search.solved(x, weights)[0].describe()
        return own | shape_statistics(freedom.shape(x), shape, freedom)

    intervals = bootstrap.refit(problem, x, statistics) or {}
    return Similar(curve, shape, spots, radii, spots.intensity, intervals)


def _check_falls(r: float | None, places: int, freedom: Freedom, notes: Notes) -> None:
    advice = "Check the epicentre" + (", or try --free-centre." if not freedom.centre else ".")
    # Two standard errors of Fisher's z.
    if r is None or r < math.tanh(2 / math.sqrt(places - 3)):
        raise GridriskError(
            f"Intensity does not clearly fall with distance among these {places} places, so no "
            f"attenuation curve can be fitted. {advice}"
        )
    if r < WEAK_CORRELATION:
        notes.warn(f"The fit is poor: it explains {r * r:.0%} of the variance. {advice}")


def _caution(fit: Similar, notes: Notes) -> None:
    nearest, top, peak = fit.radius_km.min(), fit.intensity.max(), fit.curve.peak
    if nearest > UNSURVEYED_KM or peak > top + PEAK_MARGIN_DEGREES:
        notes.warn(
            f"The data say nothing within {nearest:.3g} km of the centre or above intensity "
            f"{top:g}. The curve's peak there, {peak:.1f}, is an extrapolation, and deaths "
            "depend on it."
        )
    if fit.shape.p**2 > 0.99 * MAX_AXIS_RATIO:
        notes.warn(f"The data cannot fix the axis ratio: it ran to its limit, {MAX_AXIS_RATIO:g}.")
    low, high = fit.intervals.get("azimuth_deg", (0, 0))
    if high - low > VAGUE_AZIMUTH_DEG:
        notes.warn(f"The azimuth is poorly fixed: its interval is {high - low:.0f}° wide.")
