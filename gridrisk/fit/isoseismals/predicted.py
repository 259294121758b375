"""The intensities and ellipses that a fitted law predicts, for comparison with its survey."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from gridrisk.fit.isoseismals.similar import SimilarFit
from gridrisk.fit.isoseismals.survey import Contours, IntensityPoints
from gridrisk.grid.geometry import nearest_turn
from gridrisk.hazard.intensity.isoseismals import Isoseismals, moved
from gridrisk.hazard.source.source import Source
from gridrisk.loss.chain import HIGHEST_INTENSITY


def residuals(fit: SimilarFit, pattern: Isoseismals, event: Source) -> pd.DataFrame:
    """Tabulate the survey beside the intensities that `estimate` will compute from the law."""
    if fit.points is None:
        frame = pd.DataFrame({"radius_km": fit.radius_km, "intensity": fit.intensity})
        along, across = fit.radius_km, 0 * fit.radius_km
    else:
        points = fit.points
        lon, lat = moved(event.lon, event.lat, points.east_km, points.north_km)
        frame = pd.DataFrame(
            {
                "lon": lon,
                "lat": lat,
                "east_km": points.east_km,
                "north_km": points.north_km,
                "radius_km": fit.shape.radius_km(points),
                "intensity": points.intensity,
            }
        )
        east, north = pattern.offset_km
        along, across = pattern.frame(points.east_km - east, points.north_km - north)
    frame["fitted"] = np.minimum(pattern.intensity(along, across), HIGHEST_INTENSITY)
    frame["residual"] = frame["intensity"] - frame["fitted"]
    return frame


def ellipses(data: Contours | IntensityPoints, pattern: Isoseismals) -> list[dict[str, Any]]:
    """Describe the law's ellipse at each surveyed isoseismal, or at each whole intensity."""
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


def outline(pattern: Isoseismals, intensity: float) -> shapely.Polygon:
    """Draw one isoseismal of the law in longitude and latitude."""
    lon, lat = moved(pattern.lon, pattern.lat, *pattern.outline_km(intensity))
    return shapely.Polygon(np.column_stack([nearest_turn(lon, pattern.lon, 360), lat]))
