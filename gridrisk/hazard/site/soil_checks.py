"""Warnings of values in a soil profile that are within range, but probably in another unit."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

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
            notes.warn("boreholes.dry", depth_m=log.water_table_m)
    if deep := [log for log in logs if _looks_like_cm(log)]:
        notes.warn("boreholes.like_cm", file=file, name=deep[0].name, thick_m=_THINNEST_IN_CM_M)
    if dry := [log for log in logs if _water_below(log)]:
        notes.warn(
            "boreholes.water_below", file=file, name=dry[0].name, depth_m=dry[0].water_table_m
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
        notes.warn("boreholes.odd_d50", file=file, name=odd[0][0], d50_mm=odd[0][1])


def impossible_d10(measured: Mapping[str, np.ndarray]) -> np.ndarray:
    """Flag each D10 that contradicts D50 or the fines, which are the grains under 0.075 mm."""
    d10_mm = measured["d10_mm"]
    return (d10_mm > measured["d50_mm"]) | ((d10_mm > 1) & (measured["fines_pct"] > 10))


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
