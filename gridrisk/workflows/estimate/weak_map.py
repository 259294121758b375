"""A warning that a shaking map is far weaker than its earthquake should make it."""

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import GEOD
from gridrisk.hazard.intensity.scales import convert
from gridrisk.hazard.source.source import Source
from gridrisk.io.config.models import built_in_law
from gridrisk.io.shaking.intensity import IntensityMap

LAW = "allen-2012"
# Assumed. Places scatter about the law by one degree, and a map's peak lies above their mean.
SHORTFALL = 2.0
# Where the law expects less than this, no toll is at stake.
HARMFUL_MMI = 5.5
# The law overstates very shallow earthquakes, and one of unknown depth may be deep.
LEAST_DEPTH_KM, UNKNOWN_DEPTH_KM = 10.0, 50.0
_SAMPLED_SIDE = 150


def check(event: Source, shaking: IntensityMap, notes: Notes) -> None:
    """Compare the map's peak with the law, at the map's nearest value to the epicentre."""
    down, across = (size // _SAMPLED_SIDE + 1 for size in shaking.values.shape)
    rows, cols = np.nonzero(~np.isnan(shaking.values[::down, ::across]))
    lon, lat = shaking.grid.lonlat(cols * across + 0.5, rows * down + 0.5)
    metres = GEOD.inv(np.full(len(lon), event.lon), np.full(len(lon), event.lat), lon, lat)[2]
    if not np.isfinite(metres).any():
        return
    law, km = built_in_law(LAW), np.array([np.nanmin(metres) / 1000])
    depth_km = UNKNOWN_DEPTH_KM if event.depth_km is None else max(event.depth_km, LEAST_DEPTH_KM)
    expected = float(law.axes(event.magnitude, depth_km, km)[0][0])
    peak = convert(float(np.nanmax(shaking.values)), shaking.scale, law.scale)
    if expected >= HARMFUL_MMI and peak < expected - SHORTFALL:
        notes.warn(
            f"The shaking map reaches only MMI {peak:.1f}, where an earthquake of M "
            f"{event.magnitude:g} usually gives about {expected:.0f}. THIS RESULT MAY BE FAR TOO "
            "LOW. Check that the map is of this earthquake, and holds neither acceleration nor "
            "JMA intensity."
        )
