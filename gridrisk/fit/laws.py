"""From similar ellipses to a law: as they are, an ellipse per intensity, or a law per axis."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.fit import ellipse, two_axis
from gridrisk.fit.ellipse import Freedom, Shape
from gridrisk.fit.isoseismals import Intervals, Similar, own_radii, shape_statistics
from gridrisk.fit.solve import Bootstrap, Problem, simplex
from gridrisk.fit.survey import Contours, Spots
from gridrisk.hazard.intensity.attenuation import MAX_AXIS_RATIO

# A band's points are weighted by a bell of this width, in degrees, around its intensity.
BAND_DEGREES = 0.5
LEAST_BAND_POINTS = 20
# Below this, a turn is drawn as none, which `estimate` runs faster and more finely.
LEAST_TURN_DEG = 0.5
LEAST_GROWTH = 1.02


@dataclass(frozen=True)
class Form:
    """The keys of a model file, and what the summary says of them."""

    fields: dict[str, Any]
    facts: dict[str, Any]


def similar(fit: Similar) -> Form:
    curve, shape = fit.curve, fit.shape
    fields: dict[str, Any] = {"formula": "log-distance", "i0": curve.i0_plus_a, "a": 0}
    fields |= {"b": curve.b, "c": curve.c, "d": curve.d}
    if not shape.is_round:
        ratio = min(shape.p**2, MAX_AXIS_RATIO)
        fields["ellipse"] = {"azimuth_deg": shape.azimuth_deg, "axis_ratio": ratio}
    return Form(fields, {"shape": "circle" if shape.is_round else "ellipse"})


def two_axes(fit: Similar, bootstrap: Bootstrap) -> Form:
    assert fit.spots is not None
    if fit.shape.is_round:
        return similar(fit)
    if len(np.unique(fit.spots.intensity)) < 3:
        raise GridriskError("A law for each axis needs at least three intensities.")
    problem = two_axis.problem(fit.spots, fit.shape)
    x = simplex(problem, two_axis.starts(fit.curve, fit.shape))
    if problem.at_limit(x).any():
        bootstrap.notes.warn(
            "The data cannot fix the coefficients of the two axes: one ran to its limit. The "
            "curves hold where there are data, and should not be carried beyond."
        )
    axes = two_axis.describe(x)
    fields = {
        name: {"b": 0, **{key: axes[f"{name}_{key}"] for key in ("a", "c", "r0_km")}}
        for name in ("long", "short")
    }
    intervals = bootstrap.refit(problem, x, lambda x, _: two_axis.describe(x)) or {}
    return Form(
        {"formula": "two-axis", **fields, "ellipse": {"azimuth_deg": axes["azimuth_deg"] % 180}},
        {"shape": "two-axis", "axes": {**axes, "intervals": intervals}},
    )


@dataclass(frozen=True)
class _Ring:
    intensity: float
    radius_km: float
    shape: Shape
    intervals: Intervals


def per_intensity(fit: Similar, survey: Contours | Spots, bootstrap: Bootstrap) -> Form:
    """Each intensity has its own size, axis ratio and azimuth. All share the centre."""
    if isinstance(survey, Contours):
        rings = [_of_contour(fit, survey, level, bootstrap) for level in survey.intensity.tolist()]
    else:
        rings = _of_points(fit, bootstrap)
    if round_ones := [f"{ring.intensity:g}" for ring in rings if ring.shape.is_round]:
        bootstrap.notes.warn(
            f"Isoseismal {', '.join(round_ones)} is round, as far as the data can tell, and has "
            "no meaningful azimuth."
        )
    fitted = np.array([(r.radius_km * r.shape.p, r.radius_km / r.shape.p) for r in rings])
    axes = fitted.copy()
    for k in range(1, len(axes)):
        axes[k] = np.maximum(axes[k], axes[k - 1] * LEAST_GROWTH)
    if (axes != fitted).any():
        bootstrap.notes.warn(
            "Some ellipses did not enclose the stronger ones, and were widened until they did."
        )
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
    return Form(fields, {"shape": "per-intensity", "intervals_by_intensity": intervals})


def _of_contour(fit: Similar, contours: Contours, level: float, bootstrap: Bootstrap) -> _Ring:
    assert fit.spots is not None
    radius_km = float(contours.radius_km[contours.intensity == level][0])
    if level not in fit.spots.intensity:  # it does not surround the centre
        return _Ring(level, radius_km, fit.shape, {})
    edges = fit.spots.only(fit.spots.intensity == level)
    freedom = Freedom(True, False, fit.shape)
    problem = ellipse.to_edges(f"isoseismal {level:g}", edges, own_radii(contours, edges), freedom)
    return _solved(problem, freedom, level, radius_km, bootstrap)


def _of_points(fit: Similar, bootstrap: Bootstrap) -> list[_Ring]:
    assert fit.spots is not None
    # By the smooth fit, not the observed intensity, which would select points by their error.
    smooth, rings = fit.curve(fit.radius_km), []
    freedom = Freedom(True, False, fit.shape)
    for level in range(math.floor(smooth.max()), math.ceil(smooth.min()) - 1, -1):
        away = (smooth - level) / BAND_DEGREES
        if (np.abs(away) < 1.5).sum() < LEAST_BAND_POINTS:
            continue
        near = np.abs(away) < 3
        spots = fit.spots.only(near)
        spots = Spots.scattered(spots.east_km, spots.north_km, spots.intensity)
        nearness = np.exp(-(away[near] ** 2) / 2)
        problem = ellipse.to_band(f"isoseismal {level}", spots, fit.curve, nearness, freedom)
        rings.append(_solved(problem, freedom, level, fit.curve.radius_km(level), bootstrap))
    if len(rings) < 2:
        raise GridriskError(
            f"Too few points for an ellipse per intensity, which needs {LEAST_BAND_POINTS} around "
            "each of two intensities. Use --shape ellipse."
        )
    return rings


def _solved(
    problem: Problem, freedom: Freedom, level: float, radius_km: float, bootstrap: Bootstrap
) -> _Ring:
    """A third parameter, where the problem has one, is the logarithm of a factor on the radius."""
    x = simplex(problem, [[freedom.fixed.cos, freedom.fixed.sin, 0][: len(problem.low)]])
    shape, radius_km = freedom.shape(x), radius_km * math.exp(x[2:].sum())
    if not ellipse.is_elongated(problem, x):
        return _Ring(level, radius_km, replace(shape, cos=0, sin=0), {})
    intervals = bootstrap.refit(
        problem, x, lambda x, _: shape_statistics(freedom.shape(x), shape, freedom)
    )
    return _Ring(level, radius_km, shape, intervals or {})
