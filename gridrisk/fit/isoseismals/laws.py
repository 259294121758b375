"""The three forms of law: similar ellipses, a curve per axis, or an ellipse per intensity."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.fit.isoseismals import ellipse, two_axis
from gridrisk.fit.isoseismals.ellipse import FreeParameters, Shape
from gridrisk.fit.isoseismals.similar import SimilarFit, own_radii, shape_statistics
from gridrisk.fit.isoseismals.survey import Contours, IntensityPoints
from gridrisk.fit.solve import Bootstrap, Intervals, Problem, simplex
from gridrisk.hazard.intensity.attenuation import MAX_AXIS_RATIO

# The points around an isoseismal get Gaussian weights of this width, in degrees of intensity.
BAND_DEGREES = 0.5
LEAST_BAND_POINTS = 20
# If no ellipse is turned by this much, none is, since `estimate` is then faster and more exact.
LEAST_TURN_DEG = 0.5
LEAST_GROWTH = 1.02


@dataclass(frozen=True)
class FittedLaw:
    """A fitted law as the keys of its model file (`fields`) and of the summary (`facts`)."""

    fields: dict[str, Any]
    facts: dict[str, Any]


def similar(fit: SimilarFit) -> FittedLaw:
    """Express the fit as the paper's law, in which all isoseismals have one shape."""
    curve, shape = fit.curve, fit.shape
    fields: dict[str, Any] = {"formula": "log-distance", "i0": curve.i0_plus_a, "a": 0}
    fields |= {"b": curve.b, "c": curve.c, "d": curve.d}
    if not shape.is_round:
        ratio = min(shape.p**2, MAX_AXIS_RATIO)
        fields["ellipse"] = {"azimuth_deg": shape.azimuth_deg, "axis_ratio": ratio}
    return FittedLaw(fields, {"shape": "circle" if shape.is_round else "ellipse"})


def two_axes(fit: SimilarFit, bootstrap: Bootstrap) -> FittedLaw:
    """Fit a separate attenuation curve along each axis, starting from similar ellipses."""
    assert fit.points is not None
    if fit.shape.is_round:
        return similar(fit)
    if len(np.unique(fit.points.intensity)) < 3:
        raise GridriskError("A law for each axis needs at least three intensities.")
    problem = two_axis.problem(fit.points, fit.shape)
    x = simplex(problem, two_axis.starts(fit.curve, fit.shape))
    if problem.at_limit(x).any():
        bootstrap.notes.warn("isoseismals.loose_axes")
    axes = two_axis.describe(x)
    fields = {
        name: {"b": 0, **{key: axes[f"{name}_{key}"] for key in ("a", "c", "r0_km")}}
        for name in ("long", "short")
    }
    intervals = bootstrap.refit(problem, x, lambda x, _: two_axis.describe(x))
    return FittedLaw(
        {"formula": "two-axis", **fields, "ellipse": {"azimuth_deg": axes["azimuth_deg"] % 180}},
        {"shape": "two-axis", "axes": {**axes, "intervals": intervals}},
    )


@dataclass(frozen=True)
class _Ring:
    intensity: float
    radius_km: float
    shape: Shape
    intervals: Intervals


def per_intensity(
    fit: SimilarFit, survey: Contours | IntensityPoints, bootstrap: Bootstrap
) -> FittedLaw:
    """Fit a size, an axis ratio and an azimuth to each intensity, around a shared centre."""
    if isinstance(survey, Contours):
        rings = [_of_contour(fit, survey, level, bootstrap) for level in survey.intensity.tolist()]
    else:
        rings = _of_points(fit, bootstrap)
    if round_ones := [f"{ring.intensity:g}" for ring in rings if ring.shape.is_round]:
        bootstrap.notes.warn("isoseismals.round_rings", levels=round_ones)
    fitted = np.array([(r.radius_km * r.shape.p, r.radius_km / r.shape.p) for r in rings])
    axes = fitted.copy()
    for k in range(1, len(axes)):
        axes[k] = np.maximum(axes[k], axes[k - 1] * LEAST_GROWTH)
    if (axes != fitted).any():
        bootstrap.notes.warn("isoseismals.widened")
    azimuth = fit.shape.azimuth_deg
    turns = np.array(
        [0 if r.shape.is_round else ellipse.turn_deg(azimuth, r.shape.azimuth_deg) for r in rings]
    )
    turns = turns * (np.abs(turns).max() >= LEAST_TURN_DEG)
    top = rings[0].intensity
    fields = {
        "formula": "rings",
        "peak": max(fit.curve.peak, top + 0.1),
        "ellipse": {"azimuth_deg": azimuth},
        "rings": [
            {"intensity": ring.intensity, "long_km": long, "short_km": short, "turn_deg": turn}
            for ring, (long, short), turn in zip(rings, axes.tolist(), turns.tolist(), strict=True)
        ],
    }
    intervals = {f"{ring.intensity:g}": ring.intervals for ring in rings}
    return FittedLaw(fields, {"shape": "per-intensity", "intervals_by_intensity": intervals})


def _of_contour(fit: SimilarFit, contours: Contours, level: float, bootstrap: Bootstrap) -> _Ring:
    assert fit.points is not None
    radius_km = float(contours.radius_km[contours.intensity == level][0])
    if level not in fit.points.intensity:  # it does not surround the centre
        return _Ring(level, radius_km, fit.shape, {})
    edges = fit.points.only(fit.points.intensity == level)
    free = FreeParameters(True, False, fit.shape)
    problem = ellipse.to_edges(f"isoseismal {level:g}", edges, own_radii(contours, edges), free)
    return _solved(problem, free, level, radius_km, bootstrap)


def _of_points(fit: SimilarFit, bootstrap: Bootstrap) -> list[_Ring]:
    assert fit.points is not None
    # Points are chosen by fitted intensity, as the observed one would select them by their error.
    smooth, rings = fit.curve(fit.radius_km), []
    free = FreeParameters(True, False, fit.shape)
    for level in range(math.floor(smooth.max()), math.ceil(smooth.min()) - 1, -1):
        away = (smooth - level) / BAND_DEGREES
        if (np.abs(away) < 1.5).sum() < LEAST_BAND_POINTS:
            continue
        near = np.abs(away) < 3
        points = fit.points.only(near)
        points = IntensityPoints.scattered(points.east_km, points.north_km, points.intensity)
        nearness = np.exp(-(away[near] ** 2) / 2)
        problem = ellipse.to_band(f"isoseismal {level}", points, fit.curve, nearness, free)
        rings.append(_solved(problem, free, level, fit.curve.radius_km(level), bootstrap))
    if len(rings) < 2:
        raise GridriskError(
            f"Too few points for an ellipse per intensity, which needs {LEAST_BAND_POINTS} around "
            f"each of two intensities. Use {option('shape', 'ellipse')}."
        )
    return rings


def _solved(
    problem: Problem, free: FreeParameters, level: float, radius_km: float, bootstrap: Bootstrap
) -> _Ring:
    """Solve for one isoseismal's ellipse, which is a circle unless the data show otherwise.

    If the problem has a third parameter, it is the logarithm of a factor on the radius.
    """
    x = simplex(problem, [[free.fixed.cos, free.fixed.sin, 0][: len(problem.low)]])
    shape, radius_km = free.shape(x), radius_km * math.exp(x[2:].sum())
    if not ellipse.is_elongated(problem, x):
        return _Ring(level, radius_km, replace(shape, cos=0, sin=0), {})
    intervals = bootstrap.refit(
        problem, x, lambda x, _: shape_statistics(free.shape(x), shape, free)
    )
    return _Ring(level, radius_km, shape, intervals)
