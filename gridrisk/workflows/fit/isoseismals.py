"""The verb `fit_isoseismals`, which fits an intensity prediction equation to a survey."""

from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from gridrisk.core.caller import option
from gridrisk.core.checks import check_number
from gridrisk.core.errors import GridriskError
from gridrisk.core.models.model import ONE_EARTHQUAKE
from gridrisk.core.notes import Notes
from gridrisk.fit.isoseismals import laws, predicted
from gridrisk.fit.isoseismals.similar import Choices, SimilarFit, fit_similar, usable
from gridrisk.fit.isoseismals.survey import ALL_DIRECTIONS, Contours, IntensityPoints
from gridrisk.fit.solve import correlation, rms
from gridrisk.hazard.intensity.attenuation import FORMULAS, Law
from gridrisk.hazard.intensity.isoseismals import isoseismals
from gridrisk.hazard.source.source import Source
from gridrisk.io.files.reading import TableInput
from gridrisk.io.surveys.ellipses import write_ellipses
from gridrisk.io.surveys.intensity_surveys import read_survey
from gridrisk.loss.chain import TOP_OF_CLASS_XII
from gridrisk.results.folders import Writer
from gridrisk.workflows.fit.fitting import FitRun, chosen, near, plot
from gridrisk.workflows.options import kinds
from gridrisk.workflows.options.verb import verb
from gridrisk.workflows.options.verbs import FitIsoseismalsOptions

SHAPES = ("ellipse", "circle", "per-intensity", "two-axis")
MAX_DIRECTIONS = 3600
# A fitted law ignores the magnitude, so any value serves to evaluate it.
ANY_MAGNITUDE = 7.0


@verb(survey=kinds.TABLE)
def fit_isoseismals(survey: TableInput, **options: Unpack[FitIsoseismalsOptions]) -> pd.DataFrame:
    """Fit an intensity prediction equation and its elliptical isoseismals to one earthquake.

    The method is that of Shiono 1995, eqs. 1 to 7. The fitted law describes the surveyed earthquake
    only, and gives the same intensities at any magnitude.

    Parameters
    ----------
    survey : path, DataFrame or GeoDataFrame
        Polygons, contour lines or points with a column `intensity`. A plain table needs `lon` and
        `lat` as well, or else `area_km2`, the area inside each isoseismal.
    **options

    Returns
    -------
    pandas.DataFrame
        The `intensity`, `fitted` intensity and `residual` of each point, place on an isoseismal or
        area. Pass it to another verb as `attenuation`. `gridrisk.summary` gives the coefficients.

    Examples
    --------
    >>> import gridrisk, pandas as pd
    >>> areas = pd.DataFrame({"msk": [11, 10, 9, 8, 7], "area_km2": [46, 334, 1677, 7693, 37523]})
    >>> fit = gridrisk.fit_isoseismals(areas, lat=39.6, lon=118.2, magnitude=7.8, samples=0)
    >>> round(gridrisk.summary(fit)["attenuation"]["peak"])
    12
    """
    shape, directions = chosen("shape", options["shape"], SHAPES), options["directions"]
    check_number("number of directions", directions, 4, MAX_DIRECTIONS)
    if (magnitude := options.get("magnitude")) is not None:
        magnitude = check_number("magnitude", magnitude, 1, 10)
    if directions != ALL_DIRECTIONS and shape in SHAPES[2:]:
        raise GridriskError(
            f"{option('shape', shape)} needs all directions. Leave out {option('directions')}."
        )
    choices = Choices(shape != "circle", options["free_centre"], directions)
    event = Source(ANY_MAGNITUDE, options["lat"], options["lon"])
    with FitRun("isoseismals", options) as run:
        notes, scale, event_id = run.notes, options.get("scale"), options.get("event_id")
        found = read_survey(survey, event.lon, event.lat, scale, event_id, run)
        data = usable(found.data, notes) if isinstance(found.data, IntensityPoints) else found.data
        _check_suits(data, shape, choices, notes)
        fit = fit_similar(data, choices, run.bootstrap)
        if shape == "per-intensity":
            form = laws.per_intensity(fit, data, run.bootstrap)
        else:
            form = laws.two_axes(fit, run.bootstrap) if shape == "two-axis" else laws.similar(fit)
        if fit.curve.peak > TOP_OF_CLASS_XII:
            notes.warn("isoseismals.above_xii", peak=fit.curve.peak)
        if magnitude is None:
            notes.assume("isoseismals.no_magnitude")

        credit = run.credit(survey, "Shiono 1995, eqs. 1 to 7", ONE_EARTHQUAKE)
        law = _law(credit | form.fields | {"scale": found.scale}, fit, event, magnitude)
        pattern = isoseismals(law, event, None, None, Notes())
        frame, rings = predicted.residuals(fit, pattern, event), predicted.ellipses(data, pattern)
        if not rings:
            raise GridriskError(
                "The fitted curve crosses no whole intensity, so the survey spans too few degrees "
                "to fix a law."
            )
        facts = {
            "event": {"lat": event.lat, "lon": event.lon, "magnitude": magnitude},
            "scale": found.scale,
            "data": "points" if isinstance(data, IntensityPoints) else "isoseismals",
            "count": len(data.intensity),
            **fit.describe(),
            **form.facts,
            "isoseismals": rings,
            "correlation": correlation(frame["intensity"].to_numpy(), frame["fitted"].to_numpy()),
            "rms": rms(frame["residual"].to_numpy()),
            "bootstrap": run.bootstrap.describe(),
        }
        facts["centre"] |= {"lat": pattern.lat, "lon": pattern.lon}
        outlines = [predicted.outline(pattern, ring["intensity"]) for ring in rings]
        files: dict[str, Writer] = {
            "fit.png": plot("fit_isoseismals", frame, data, pattern, facts),
            "ellipses.gpkg": partial(write_ellipses, outlines, pd.DataFrame(rings)),
        }
        return run.finish(frame, facts, {"attenuation": law}, files)


def _check_suits(
    data: Contours | IntensityPoints, shape: str, choices: Choices, notes: Notes
) -> None:
    """Refuse, or warn of, options that this kind of survey cannot use."""
    drawn = isinstance(data, Contours) and data.regions is not None
    if isinstance(data, Contours) and not drawn and (choices.free_centre or shape in SHAPES[2:]):
        raise GridriskError(
            f"A table of areas has no shape or centre to fit. Leave out {option('shape')} and "
            f"{option('free_centre')}."
        )
    if choices.directions != ALL_DIRECTIONS and not drawn:
        notes.warn("isoseismals.idle_directions")


def _law(fields: dict[str, Any], fit: SimilarFit, event: Source, magnitude: float | None) -> Law:
    """Complete a law's keys with its centre and its valid range, which is that of the survey."""
    shape, formula = fit.shape, FORMULAS[fields["formula"]]
    farthest = float(fit.radius_km.max()) * (shape.p if formula.has_two_axes else 1)
    fields["valid"] = {
        "magnitude": None if magnitude is None else (magnitude, magnitude),
        "distance_km": (0, np.ceil(farthest)),
        "intensity": (fit.intensity.min() - 0.5, fit.intensity.max() + 1.5),
        **near([(event.lon, event.lat)]),
        "provenance": "derived",
    }
    if shape.east_km or shape.north_km:
        fields["centre"] = {"east_km": shape.east_km, "north_km": shape.north_km}
    return formula.model_validate(fields)
