"""An attenuation law from one earthquake's intensity survey."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gridrisk.core.checks import check_number
from gridrisk.core.errors import GridriskError
from gridrisk.core.model import ONE_EARTHQUAKE
from gridrisk.core.notes import Notes
from gridrisk.fit import laws
from gridrisk.fit.isoseismals import Choices, Similar, fit_similar, usable
from gridrisk.fit.solve import Progress, correlation, rms
from gridrisk.fit.survey import ALL_DIRECTIONS, Contours, Spots
from gridrisk.grid.geometry import nearest_turn
from gridrisk.hazard.intensity.attenuation import FORMULAS, Law
from gridrisk.hazard.intensity.isoseismals import Isoseismals, isoseismals, moved
from gridrisk.hazard.source.source import Source
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.surveys.ellipses import write_ellipses
from gridrisk.io.surveys.fit_tables import Rows
from gridrisk.io.surveys.intensity_surveys import read_survey
from gridrisk.loss.chain import HIGHEST_INTENSITY, TOP_OF_CLASS_XII
from gridrisk.results.folders import Writer
from gridrisk.workflows.fit import fitting

SHAPES = ("ellipse", "circle", "per-intensity", "two-axis")
MAX_DIRECTIONS = 3600
# A fitted law ignores the magnitude, so this one serves to draw it.
ANY_MAGNITUDE = 7.0


def fit_isoseismals(
    survey: Rows,
    *,
    lat: float,
    lon: float,
    magnitude: float | None = None,
    shape: str = "ellipse",
    free_centre: bool = False,
    directions: int = ALL_DIRECTIONS,
    scale: str | None = None,
    event_id: str | None = None,
    samples: int = fitting.SAMPLES,
    seed: int | None = None,
    progress: Progress | None = None,
    encoding: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Fit Shiono 1995's eqs. 1 to 7 to a file or a DataFrame; see `gridrisk fit isoseismals`.

    The result has the `intensity`, `fitted` and `residual` of each point, place on an isoseismal
    or area. `gridrisk.summary(result)` gives the coefficients. `progress(what, done, total)` is
    called during the bootstrap. Bad input, and data that fix no law, raise GridriskError.
    """
    folder = fitting.reserve(out, "isoseismals", overwrite)
    shape = fitting.chosen("shape", shape, SHAPES)
    check_number("number of directions", directions, 4, MAX_DIRECTIONS)
    if magnitude is not None:
        check_number("magnitude", magnitude, 1, 10)
    if directions != ALL_DIRECTIONS and shape in SHAPES[2:]:
        raise GridriskError(f"--shape {shape} needs all directions. Leave out --directions.")
    event = Source(ANY_MAGNITUDE, lat, lon)
    with Reading(encoding) as reading:
        notes = reading.notes
        bootstrap = fitting.bootstrap(samples, seed, notes, progress)
        found = read_survey(survey, event.lon, event.lat, scale, event_id, reading)
        data = usable(found.data, notes) if isinstance(found.data, Spots) else found.data
        choices = Choices(shape != "circle", free_centre, directions)
        _check_suits(data, shape, choices, notes)
        fit = fit_similar(data, choices, bootstrap)
        if shape == "per-intensity":
            form = laws.per_intensity(fit, data, bootstrap)
        else:
            form = laws.two_axes(fit, bootstrap) if shape == "two-axis" else laws.similar(fit)
        if fit.curve.peak > TOP_OF_CLASS_XII:
            notes.warn(
                f"The curve rises to intensity {fit.curve.peak:.1f}, and no scale goes past XII. "
                "An estimate holds it at 12."
            )
        if magnitude is None:
            notes.assume("No --magnitude was given, so every estimate with this law will warn.")

        law = _law(form, fit, survey, event, magnitude, found.scale, notes)
        pattern = isoseismals(law, event, None, None, Notes())
        frame, rings = _residuals(fit, pattern, event), _rings(data, pattern)
        if not rings:
            raise GridriskError(
                "The fitted curve crosses no whole intensity, so the survey spans too few degrees "
                "to fix a law."
            )
        facts = {
            "event": {"lat": event.lat, "lon": event.lon, "magnitude": magnitude},
            "scale": found.scale,
            "data": "points" if isinstance(data, Spots) else "isoseismals",
            "count": len(data.intensity),
            **fit.describe(),
            **form.facts,
            "isoseismals": rings,
            "correlation": correlation(frame["intensity"].to_numpy(), frame["fitted"].to_numpy()),
            "rms": rms(frame["residual"].to_numpy()),
            "bootstrap": bootstrap.describe(),
        }
        facts["centre"] |= {"lat": pattern.lat, "lon": pattern.lon}

        def draw() -> Any:
            from gridrisk.report.plots.fit_isoseismals import figure

            return figure(frame, data, pattern, facts)

        outlines = [_outline(pattern, ring["intensity"]) for ring in rings]
        files: dict[str, Writer] = {
            "ellipses.gpkg": partial(write_ellipses, outlines, pd.DataFrame(rings))
        }
        result = fitting.finish(
            "isoseismals", frame, facts, {"attenuation": law}, draw, reading, folder, files
        )
    return result


def _check_suits(data: Contours | Spots, shape: str, choices: Choices, notes: Notes) -> None:
    drawn = isinstance(data, Contours) and data.regions is not None
    if isinstance(data, Contours) and not drawn and (choices.free_centre or shape in SHAPES[2:]):
        raise GridriskError(
            "A table of areas has no shape or centre to fit. Leave out --shape and --free-centre."
        )
    if choices.directions != ALL_DIRECTIONS and not drawn:
        notes.warn("--directions has no effect here: it is for polygons and closed contours.")


def _law(
    form: laws.Form,
    fit: Similar,
    survey: Rows,
    event: Source,
    magnitude: float | None,
    scale: str,
    notes: Notes,
) -> Law:
    shape, formula = fit.shape, FORMULAS[form.fields["formula"]]
    farthest = float(fit.radius_km.max()) * (shape.p if formula.has_two_axes else 1)
    fields = {
        **fitting.credit(survey, "Shiono 1995, eqs. 1 to 7", [ONE_EARTHQUAKE, *notes.warnings]),
        **form.fields,
        "scale": scale,
        "valid": {
            "magnitude": None if magnitude is None else (magnitude, magnitude),
            "distance_km": (0, np.ceil(farthest)),
            "intensity": (fit.intensity.min() - 0.5, fit.intensity.max() + 1.5),
            **fitting.near([(event.lon, event.lat)]),
            "provenance": "derived",
        },
    }
    if shape.east_km or shape.north_km:
        fields["centre"] = {"east_km": shape.east_km, "north_km": shape.north_km}
    return formula.model_validate(fields)


def _residuals(fit: Similar, pattern: Isoseismals, event: Source) -> pd.DataFrame:
    """The data beside the intensities that `estimate` will compute from the law."""
    if fit.spots is None:
        frame = pd.DataFrame({"radius_km": fit.radius_km, "intensity": fit.intensity})
        along, across = fit.radius_km, 0 * fit.radius_km
    else:
        spots = fit.spots
        lon, lat = moved(event.lon, event.lat, spots.east_km, spots.north_km)
        frame = pd.DataFrame(
            {
                "lon": lon,
                "lat": lat,
                "east_km": spots.east_km,
                "north_km": spots.north_km,
                "radius_km": fit.shape.radius_km(spots),
                "intensity": spots.intensity,
            }
        )
        east, north = pattern.offset_km
        along, across = pattern.frame(spots.east_km - east, spots.north_km - north)
    frame["fitted"] = np.minimum(pattern.intensity(along, across), HIGHEST_INTENSITY)
    frame["residual"] = frame["intensity"] - frame["fitted"]
    return frame


def _rings(data: Contours | Spots, pattern: Isoseismals) -> list[dict[str, Any]]:
    """The law's ellipse at each surveyed isoseismal, or each whole intensity among points."""
    if isinstance(data, Contours):
        surveyed = dict(zip(data.intensity.tolist(), data.area_km2.tolist(), strict=True))
    else:
        whole = np.arange(np.floor(data.intensity.max()), np.floor(data.intensity.min()) - 1, -1)
        surveyed = dict.fromkeys(whole.tolist())
    rings = []
    for level, area in surveyed.items():
        long, short = pattern.semi_axes_km(level)
        if min(long, short) > 0 and level > pattern.curves[:, -1].max():
            azimuth = float(pattern.azimuths_deg(level)) + 90 * (short > long)
            rings.append(
                {
                    "intensity": level,
                    "long_km": max(long, short),
                    "short_km": min(long, short),
                    "azimuth_deg": azimuth % 180 if abs(long / short - 1) > 0.01 else None,
                    "area_km2": np.pi * long * short,
                    "surveyed_km2": area,
                }
            )
    return rings


def _outline(pattern: Isoseismals, intensity: float) -> shapely.Polygon:
    lon, lat = moved(pattern.lon, pattern.lat, *pattern.outline_km(intensity))
    return shapely.Polygon(np.column_stack([nearest_turn(lon, pattern.lon, 360), lat]))
