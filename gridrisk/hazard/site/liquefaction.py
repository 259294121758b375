"""The factor of safety against liquefaction, FL, and its weighted sum over depth, PL.

`iwasaki` is eqs. 17 to 22 of Taniguchi and Iida 1986, and the others are the Japanese road-bridge
code of 1996 and 2017. docs/methods/liquefaction.md has the formulas and the corrections to the
paper.
"""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.jit import kernel, thread_map
from gridrisk.core.notes import Notes
from gridrisk.hazard.site.soil import (
    CLAY,
    FIRM_VS_M_S,
    GRAVITY_M_S2,
    LIQUEFIABLE_DEPTH_M,
    ROCK,
    UNKNOWN,
    UNLOGGED,
    Profiles,
)

Method = Literal["iwasaki", "jra-1996", "jra-2017"]
METHODS: tuple[str, ...] = get_args(Method)
_IWASAKI, _JRA_1996 = 0, 1

# What became of a slice. Only the first has an FL; the last two count toward `pl_high` alone.
STATES = (
    "assessed",
    "above the water table",
    "water table below 10 m",
    "clay or plastic fines",
    "rock or firm ground",
    "grain size out of range",
    "unknown: no N value or soil",
    "unknown: below the log",
)
ASSESSED, _DRY, _DEEP_WATER, _PLASTIC, _FIRM, _GRAIN, NO_DATA, _BELOW = range(len(STATES))

SLICE = np.dtype(
    [
        ("layer", "i8"),
        ("top_m", "f8"),
        ("bottom_m", "f8"),
        ("state", "i8"),
        ("total_kpa", "f8"),
        ("effective_kpa", "f8"),
        ("fl", "f8"),
    ]
)

# The upper limits of the usual classes of low and of high risk.
LOW_PL, HIGH_PL = 5.0, 15.0
# N, D50 in mm and fines in % of the sand that stands for unknown ground in `pl_high`: very loose
# within a log, and just loose below it, since ground stiffens with depth.
_UNTESTED_SAND, _UNLOGGED_SAND = (2.0, 0.25, 10.0), (10.0, 0.25, 10.0)
# The road-bridge code assesses soil up to these grain sizes (second-hand).
_COARSEST_D50_MM, _COARSEST_D10_MM = 10.0, 1.0
_GAL_PER_G = 100 * GRAVITY_M_S2
_KPA_PER_KGF_CM2 = 10 * GRAVITY_M_S2
_BLOCK = 16_384


class Potential(NamedTuple):
    """PL of the ground that is known, and `pl_high`, which adds the rest as loose sand."""

    pl: NDArray[np.float64]
    pl_high: NDArray[np.float64]


def potential(
    profiles: Profiles,
    index: ArrayLike,
    pga_gal: ArrayLike,
    method: str = "iwasaki",
    inland: bool = False,
) -> Potential:
    """Compute PL, 0 to 100, for each mesh from its profile's number and surface acceleration.

    PL is NaN where the index is negative or the acceleration is NaN. It is also NaN, not 0, where
    no known ground liquefies but unknown ground could take PL past LOW_PL, or where the log has no
    penetration test. `inland` selects the road-bridge code's factor for the few cycles of an inland
    earthquake.
    """
    code = method_code(method)
    index, pga = np.broadcast_arrays(profiles.checked(index), np.asarray(pga_gal, float))
    index, pga = index.copy(), pga.copy()
    pl, pl_high = np.full(len(index), np.nan), np.full(len(index), np.nan)
    ground = profiles.layers, profiles.start, profiles.water_table_m
    room = _most_slices(profiles)

    def run(first: int) -> None:
        part = slice(first, first + _BLOCK)
        work = np.empty(room, SLICE)
        _potential(*ground, index[part], pga[part], code, inland, work, pl[part], pl_high[part])

    thread_map(run, range(0, len(index), _BLOCK))
    untested = np.array([*("no-spt" in flags for flags in profiles.flags), False])
    pl[(pl == 0) & ((pl_high > LOW_PL) | untested[index.clip(-1)])] = np.nan
    return Potential(pl, pl_high)


def by_depth(
    profiles: Profiles, index: int, pga_gal: float, method: str = "iwasaki", inland: bool = False
) -> np.ndarray:
    """Return the slices (dtype SLICE) that one profile's PL sums. Only ASSESSED ones have FL."""
    work = np.empty(_most_slices(profiles), SLICE)
    layers, water_m = profiles.layers[profiles.rows(index)], profiles.water_table_m[index]
    slices = work[: _slice(layers, water_m, float(pga_gal), method_code(method), inland, work)]
    slices["fl"][slices["state"] != ASSESSED] = np.nan
    return slices


def fl_at_one_gal(profiles: Profiles, depth_m: float, method: str, inland: bool) -> float:
    """Return FL at one depth of the first profile, or NaN if the soil there is not assessed.

    FL is inversely proportional to the acceleration. A boundary belongs to the layer below it.
    """
    layers, water_m = profiles.layers[profiles.rows(0)], profiles.water_table_m[0]
    layer, code = (
        layers[np.searchsorted(layers["top_m"], depth_m, "right") - 1],
        method_code(method),
    )
    saturated = water_m <= depth_m <= LIQUEFIABLE_DEPTH_M and depth_m > 0
    if not saturated or _saturated_state(layer, water_m, code) != ASSESSED:
        return math.nan
    above_m = np.maximum(np.minimum(layers["bottom_m"], depth_m) - layers["top_m"], 0)
    total = GRAVITY_M_S2 * above_m @ layers["density_t_m3"]
    effective = max(total - GRAVITY_M_S2 * (depth_m - water_m), 1e-6)
    soil = layer["n_value"], layer["d50_mm"], layer["fines_pct"]
    return resistance(code, *soil, effective, inland) / load(1.0, depth_m, total, effective)


def note_d10(profiles: Profiles, index: ArrayLike, method: str, notes: Notes) -> None:
    """Say what stands in for an unknown D10 in the profiles in use, or that D10 is not used."""
    owner = np.repeat(np.arange(len(profiles)), np.diff(profiles.start))
    layers = profiles.layers[np.isin(owner, np.unique(index))]
    unknown, d50_mm = np.isnan(layers["d10_mm"]), layers["d50_mm"]
    if method_code(method) == _IWASAKI:
        if not unknown.all():
            notes.assume("boreholes.d10_unused")
        return
    # D10 is below D50, so only coarse soil is in doubt.
    coarse = (d50_mm > _COARSEST_D10_MM) & (d50_mm <= _COARSEST_D50_MM)
    if (unknown & coarse & (layers["top_m"] < LIQUEFIABLE_DEPTH_M)).any():
        notes.assume("boreholes.d10_unknown")


def risk_class(pl: float) -> str:
    """Name the usual class of liquefaction risk that a PL falls in."""
    classes = (("very low", 0), ("low", LOW_PL), ("high", HIGH_PL), ("very high", math.inf))
    return next((name for name, most in classes if pl <= most), "unknown")


def method_code(method: str) -> int:
    """Return the number by which the kernels know a method, or refuse an unknown name."""
    if method not in METHODS:
        raise unknown_name("liquefaction method", method, METHODS)
    return METHODS.index(method)


def check_inland(method: str, inland: bool) -> None:
    """Refuse inland motion with a method that has no factor for it."""
    if inland and method == "iwasaki":
        raise GridriskError(
            f"{option('inland')} belongs to the road-bridge code. "
            f"Add {option('method', 'jra-2017')}."
        )


def _most_slices(profiles: Profiles) -> int:
    """Count two slices a metre, and two more for each layer and for the water table."""
    return 2 * int(LIQUEFIABLE_DEPTH_M + np.diff(profiles.start).max(initial=0) + 1)


@kernel
def resistance(
    method: int, n_value: float, d50_mm: float, fines_pct: float, effective_kpa: float, inland: bool
) -> float:
    """Return R, the cyclic stress ratio that the soil withstands."""
    if method == _IWASAKI:
        packing = 0.0882 * math.sqrt(n_value / (effective_kpa / _KPA_PER_KGF_CM2 + 0.7))
        grading = 0.225 * math.log10(0.35 / max(d50_mm, 0.04)) if d50_mm < 0.6 else -0.05
        return 0.95 * max(packing + grading, 0.0)
    n1 = 170 * n_value / (effective_kpa + 70)
    if d50_mm >= 2:
        na = (1 - 0.36 * math.log10(d50_mm / 2)) * n1
    elif fines_pct < 10:
        na = n1
    elif method == _JRA_1996:
        c1 = (fines_pct + 40) / 50 if fines_pct < 60 else fines_pct / 20 - 1
        na = c1 * n1 + (fines_pct - 10) / 18
    else:
        c_fc = (fines_pct + 20) / 30 if fines_pct < 40 else (fines_pct - 16) / 12
        na = c_fc * (n1 + 2.47) - 2.47
    if na >= 14:
        rl = 0.0882 * math.sqrt(na / 1.7) + 1.6e-6 * (na - 14) ** 4 * math.sqrt(na - 14)
    else:
        rl = 0.0882 * math.sqrt((na if method == _JRA_1996 else 0.85 * na + 2.1) / 1.7)
    return rl * min(max(3.3 * rl + 0.67, 1.0), 2.0) if inland else rl


@kernel
def load(pga_gal: float, depth_m: float, total_kpa: float, effective_kpa: float) -> float:
    """Return L, the cyclic stress ratio that the earthquake applies."""
    return pga_gal / _GAL_PER_G * (1 - 0.015 * depth_m) * total_kpa / effective_kpa


@kernel
def _saturated_state(layer: np.void, water_m: float, method: int) -> int:
    """Tell whether a layer under the water table is assessed, or why not, as one of STATES."""
    if method != _IWASAKI and water_m > 10:
        return _DEEP_WATER
    if layer["kind"] == UNLOGGED:
        return _BELOW
    if layer["kind"] == ROCK:
        return _FIRM
    if layer["kind"] == CLAY or (layer["fines_pct"] > 35 and layer["plasticity_index"] > 15):
        return _PLASTIC
    d50_mm = layer["d50_mm"]
    if method == _IWASAKI:
        if d50_mm < 0.02 or d50_mm >= 2:
            return _GRAIN
    elif d50_mm > _COARSEST_D50_MM or layer["d10_mm"] > _COARSEST_D10_MM:
        return _GRAIN
    if layer["kind"] == UNKNOWN or math.isnan(layer["n_value"] + d50_mm + layer["fines_pct"]):
        return _FIRM if layer["vs_m_s"] >= FIRM_VS_M_S else NO_DATA
    return ASSESSED


@kernel
def _slice(
    layers: np.ndarray, water_m: float, pga_gal: float, method: int, inland: bool, out: np.ndarray
) -> int:
    """Fill `out` with slices of at most 1 m, cut at the water table, and return their number."""
    count, above_kpa = 0, 0.0
    for number in range(len(layers)):
        layer = layers[number]
        top, bottom = layer["top_m"], min(layer["bottom_m"], LIQUEFIABLE_DEPTH_M)
        if top >= LIQUEFIABLE_DEPTH_M:
            break
        weight = layer["density_t_m3"] * GRAVITY_M_S2
        cut = min(max(water_m, top), bottom)
        for wet in range(2):
            upper, thickness = (cut, bottom - cut) if wet else (top, cut - top)
            if thickness <= 0:
                continue
            state = _saturated_state(layer, water_m, method) if wet else _DRY
            soil = (layer["n_value"], layer["d50_mm"], layer["fines_pct"])
            if state != ASSESSED:
                soil = _UNLOGGED_SAND if state == _BELOW else _UNTESTED_SAND
            # FL changes fastest just under the water table.
            thickest = 0.5 if wet and upper < water_m + 2 else 1.0
            # An odd number, so that a hand calculation at mid-layer finds its depth listed.
            parts = math.ceil(thickness / thickest - 1e-9) | 1
            step = thickness / parts
            for part in range(parts):
                depth = upper + (part + 0.5) * step
                total = above_kpa + weight * (depth - top)
                effective = max(total - GRAVITY_M_S2 * max(depth - water_m, 0.0), 1e-6)
                row = out[count]
                row["layer"], row["state"] = number, state
                row["top_m"], row["bottom_m"] = upper + part * step, upper + (part + 1) * step
                row["total_kpa"], row["effective_kpa"] = total, effective
                row["fl"] = math.inf
                if state == ASSESSED or state >= NO_DATA:
                    strength = resistance(method, soil[0], soil[1], soil[2], effective, inland)
                    row["fl"] = strength / load(pga_gal, depth, total, effective)
                count += 1
        above_kpa += weight * (bottom - top)
    return count


@kernel
def _potential(
    layers: np.ndarray,
    start: np.ndarray,
    water_m: np.ndarray,
    index: np.ndarray,
    pga_gal: np.ndarray,
    method: int,
    inland: bool,
    work: np.ndarray,
    pl: np.ndarray,
    pl_high: np.ndarray,
) -> None:
    for mesh, profile in enumerate(index):
        if profile < 0 or math.isnan(pga_gal[mesh]):
            continue
        column = layers[start[profile] : start[profile + 1]]
        known = unknown = 0.0
        for number in range(_slice(column, water_m[profile], pga_gal[mesh], method, inland, work)):
            row = work[number]
            if row["fl"] < 1:
                top, bottom = row["top_m"], row["bottom_m"]
                share = (1 - row["fl"]) * (10 - 0.25 * (top + bottom)) * (bottom - top)
                if row["state"] == ASSESSED:
                    known += share
                else:
                    unknown += share
        pl[mesh], pl_high[mesh] = known, known + unknown
