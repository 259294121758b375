"""Monte Carlo draws of an earthquake whose magnitude, hypocentre and strike are uncertain.

docs/methods/uncertainty.md gives the method and the spreads.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from gridrisk.core.notes import Notes
from gridrisk.hazard.intensity.ground_motion import FromLaw
from gridrisk.hazard.intensity.isoseismals import isoseismals, moved
from gridrisk.hazard.intensity.rupture import RuptureDistanceLaw
from gridrisk.hazard.source.source import Source

# "ahead" is the share of the rupture that lies along the strike from the hypocentre, and "model" is
# the error of the loss model.
QUANTITIES = ("magnitude", "east", "north", "depth", "strike", "ahead", "model")

Draw = Mapping[str, float]
"""The quantile, from 0 to 1, of each of `QUANTITIES`."""


def latin_hypercube(count: int, seed: int) -> list[Draw]:
    """Make draws that cover the distribution of each quantity evenly."""
    rng = np.random.default_rng(seed)
    columns = [((rng.permutation(count) + rng.random(count)) / count).tolist() for _ in QUANTITIES]
    return [dict(zip(QUANTITIES, row, strict=True)) for row in zip(*columns, strict=True)]


def drawn_source(source: Source, draw: Draw, spreads: Mapping[str, float]) -> Source:
    """Shift the magnitude and the hypocentre by normal errors with these standard deviations."""
    east, north = ndtri([[draw["east"]], [draw["north"]]]) * spreads["location_sd_km"]
    lon, lat = moved(source.lon, source.lat, east, north)
    magnitude = source.magnitude + spreads["magnitude_sd"] * ndtri(draw["magnitude"])
    depth_km = source.depth_km
    if depth_km is not None:
        depth_km = min(abs(depth_km + spreads["depth_sd_km"] * ndtri(draw["depth"])), 800)
    return replace(source, magnitude=min(magnitude, 10), lon=lon[0], lat=lat[0], depth_km=depth_km)


def drawn_motion(
    motion: FromLaw, source: Source, draw: Draw, azimuth: float | None, axis_ratio: float | None
) -> FromLaw:
    """Return the shaking of a drawn source. An unknown strike is drawn, if the law takes one."""
    law = motion.law
    if azimuth is None and law.has_two_axes:
        azimuth = law.ellipse.azimuth_deg if law.ellipse else 180 * draw["strike"]
    unstretched = math.isclose(motion.pattern.stretch, 1)
    if isinstance(law, RuptureDistanceLaw) and azimuth is not None and unstretched:
        hypocentre = (source.lon, source.lat, source.magnitude, source.depth_km or 0)
        return FromLaw(law, law.one(*hypocentre, azimuth, draw["ahead"]))
    # A draw may stray outside the law's valid range, which needs no warning.
    return FromLaw(law, isoseismals(law, source, azimuth, axis_ratio, Notes()))
