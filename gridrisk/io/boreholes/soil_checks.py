"""Values in a soil table that are within range, but are likely to be in another unit."""

import math
from collections.abc import Sequence

from gridrisk.core.notes import Notes
from gridrisk.hazard.site.soil import FIRM_VS_M_S, LIQUEFIABLE_DEPTH_M, ROCK, SAND, Log

# These are assumed. A log in cm is a hundred times too deep, and so has no thin layer.
_THINNEST_IN_CM_M = 30.0
_DEEPEST_SOFT_M = 150.0
# A tenth of the least D50 that defines a sand, and five times the greatest.
_SAND_D50_MM = (0.0075, 10.0)
_NO_WATER_M = 99.0


def check_logs(logs: Sequence[Log], file: str, notes: Notes) -> None:
    """Warn of depths in cm, water below the log, and grain sizes that no such soil has."""
    for log in logs:
        if log.water_table_m >= _NO_WATER_M:
            notes.warn(
                f"A water_table_m of {log.water_table_m:g} is taken as dry ground, which cannot "
                "liquefy. If the level is unknown, leave the cell empty."
            )
    if deep := [log for log in logs if _looks_like_cm(log)]:
        notes.warn(
            f"{file}: profile {deep[0].name} has no layer under {_THINNEST_IN_CM_M:g} m thick, and "
            "soft soil at great depth. Depths were read in m. If they are in cm or ft, say so in "
            "the header, as in 'top (cm)'."
        )
    if dry := [log for log in logs if _water_below(log)]:
        notes.warn(
            f"{file}: the water table of profile {dry[0].name}, at {dry[0].water_table_m:g} m, is "
            "below its log, so nothing liquefies. Check that it is a depth in m, not an elevation "
            "or in cm."
        )
    low, high = _SAND_D50_MM
    odd = [
        (log.name, layer.d50_mm)
        for log in logs
        for layer in log.layers
        if (layer.kind <= SAND and layer.d50_mm > high)
        or (layer.kind == SAND and layer.d50_mm < low)
    ]
    if odd:
        notes.warn(
            f"{file}: a D50 of {odd[0][1]:g} mm, in profile {odd[0][0]}, does not fit the soil's "
            "name, and may keep it from liquefying. Check that d50_mm is in mm."
        )


def _looks_like_cm(log: Log) -> bool:
    layers = [layer for layer in log.layers if math.isfinite(layer.bottom_m)]
    soft = (
        layer.bottom_m > _DEEPEST_SOFT_M
        and layer.kind != ROCK
        and (layer.n_value < 50 or layer.vs_m_s < FIRM_VS_M_S)
        for layer in layers
    )
    return any(soft) and all(layer.bottom_m - layer.top_m >= _THINNEST_IN_CM_M for layer in layers)


def _water_below(log: Log) -> bool:
    last = log.layers[-1]
    logged_m = last.bottom_m if math.isfinite(last.bottom_m) else last.top_m
    return max(logged_m, LIQUEFIABLE_DEPTH_M) < log.water_table_m < _NO_WATER_M
