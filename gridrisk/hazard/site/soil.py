"""Soil profiles as plain arrays. What was not measured is estimated from the SPT N value."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.grid.areas import GEOD, geocentric_km

if TYPE_CHECKING:
    import pandas as pd

GRAVITY_M_S2 = 9.80665
LIQUEFIABLE_DEPTH_M = 20.0

# UNKNOWN was logged but not recognised; UNLOGGED lies below a log that ends in soft ground.
KINDS = ("clay", "silt", "sand", "gravel", "rock", "unknown", "unlogged")
CLAY, SILT, SAND, GRAVEL, ROCK, UNKNOWN, UNLOGGED = range(len(KINDS))

# These are assumed; docs/methods/site-response.md gives the reasons.
WATER_TABLE_M = 1.0
FIRM_VS_M_S = 350.0  # N of 50
BASE_VS_M_S = 400.0
_BASE_DENSITY_T_M3 = 2.0
_VS_GAIN_PER_S = 10.0
_VS_STEP_M_S = 25.0
_N_RANGE = (1.0, 300.0)
SOIL_DAMPING, ROCK_DAMPING = 0.03, 0.01
_TYPICAL_N = np.array([4.0, 4.0, 10.0, 20.0, 300.0, 10.0, 10.0])

# The limits of what a profile may hold.
MOST_LAYERS, DEEPEST_M = 2000, 10_000.0
RANGES = {
    "n_value": (0.0, 3000.0),
    "d50_mm": (1e-5, 1000.0),
    "fines_pct": (0.0, 100.0),
    "plasticity_index": (0.0, 1000.0),
    "d10_mm": (0.0, 1000.0),
    "density_t_m3": (1.0, 3.5),
    "vs_m_s": (10.0, 5000.0),
    "damping": (0.0, 0.49),
}
# Depths that a spreadsheet summed from thicknesses differ by far less than this.
SAME_M = 1e-4

# What a log may lack, by the name of its flag in a summary.
FLAGS = {
    "short": Note("boreholes.short", depth_m=LIQUEFIABLE_DEPTH_M),
    "soft-base": Note("boreholes.soft_base"),
    "no-water": Note("boreholes.no_water", depth_m=WATER_TABLE_M),
    "no-spt": Note("boreholes.no_spt"),
    "no-n": Note("boreholes.no_n"),
    "unknown-soil": Note("boreholes.unknown_soil"),
    "unread-tests": Note("boreholes.unread_tests"),
}

LAYER = np.dtype(
    [
        ("top_m", "f8"),
        ("bottom_m", "f8"),
        ("kind", "i8"),
        ("n_value", "f8"),
        ("d50_mm", "f8"),
        ("fines_pct", "f8"),
        ("plasticity_index", "f8"),
        ("density_t_m3", "f8"),
        ("vs_m_s", "f8"),
        ("damping", "f8"),
        ("d10_mm", "f8"),
    ]
)


class SoilLayer(NamedTuple):
    """A layer as it was given. NaN means not measured, and a half-space has an infinite bottom."""

    soil: str
    top_m: float
    bottom_m: float
    kind: int
    n_value: float = math.nan
    d50_mm: float = math.nan
    fines_pct: float = math.nan
    plasticity_index: float = math.nan
    density_t_m3: float = math.nan
    vs_m_s: float = math.nan
    damping: float = math.nan
    d10_mm: float = math.nan


class Log(NamedTuple):
    """A borehole log: its layers from the surface down, with no gap. `flags` are keys of FLAGS."""

    name: str
    layers: Sequence[SoilLayer]
    water_table_m: float = math.nan
    lon: float = math.nan
    lat: float = math.nan
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Profiles:
    """Any number of soil profiles, packed into arrays for the kernels.

    Profile i is `layers[start[i]:start[i + 1]]`, and its last layer is always a half-space.
    `layers` has the dtype LAYER, and `soils` holds the name of each. Density, Vs and damping are
    always filled; N is NaN where it is unknown. The other fields have one value for each profile:
    `logged_m` is where the log ends (infinite if it gave a half-space), and `lon` and `lat` are NaN
    where it has no place.
    """

    names: list[str]
    start: NDArray[np.int64]
    layers: np.ndarray
    soils: list[str]
    water_table_m: NDArray[np.float64]
    logged_m: NDArray[np.float64]
    lon: NDArray[np.float64]
    lat: NDArray[np.float64]
    flags: list[tuple[str, ...]]

    def __len__(self) -> int:
        return len(self.names)

    def rows(self, index: int) -> slice:
        """Return the rows of `layers` that belong to one profile."""
        return slice(self.start[index], self.start[index + 1])

    def frame(self, index: int) -> "pd.DataFrame":
        """Return the layers of one profile as a table."""
        import pandas as pd

        layers = pd.DataFrame(self.layers[self.rows(index)])
        layers.insert(2, "soil", self.soils[self.rows(index)])
        layers["kind"] = np.take(KINDS, layers["kind"])
        return layers.assign(logged=layers["top_m"] < self.logged_m[index])

    @property
    def base_vs_m_s(self) -> NDArray[np.float64]:
        """The Vs of each half-space, whose outcrop motion the column amplifies."""
        return self.layers["vs_m_s"][self.start[1:] - 1]

    def checked(self, index: ArrayLike) -> NDArray[np.int64]:
        """Return profile numbers that are safe for a kernel. A negative one means no profile."""
        numbers = np.atleast_1d(np.asarray(index, np.int64))
        if numbers.max(initial=-1) >= len(self):
            raise IndexError(f"profile {numbers.max()} of {len(self)}")
        return numbers

    def warn(self, index: ArrayLike, notes: Notes, flags: Iterable[str] = FLAGS) -> None:
        """Give one warning for each of these flags that any of the profiles in `index` has."""
        used = [i for i in np.unique(self.checked(index)) if i >= 0]
        for flag in flags:
            names = [self.names[i] for i in used if flag in self.flags[i]]
            if len(names) == 1:
                notes.warn("boreholes.profile", name=names[0], flaw=FLAGS[flag])
            elif names:
                counts = {"count": len(names), "total": len(used)}
                notes.warn("boreholes.profiles", **counts, name=names[0], flaw=FLAGS[flag])


def vs_from_n(n_value: ArrayLike) -> NDArray[np.float64]:
    """Estimate Vs in m/s from N, which is held within 1 to 300.

    The relation is that of Iida et al. 1978, as Taniguchi and Iida 1986 give it.
    """
    return 103.62 * np.clip(n_value, *_N_RANGE) ** 0.312


def density_from_n(n_value: ArrayLike) -> NDArray[np.float64]:
    """Estimate density in t/m³ from N, with the source and the limits of `vs_from_n`."""
    return 1.635 * np.clip(n_value, *_N_RANGE) ** 0.044


def pack(logs: Sequence[Log]) -> Profiles:
    """Fill in what each log lacks, carry it down to a half-space, and flag what was assumed."""
    columns, soils, flags = [np.empty(0, LAYER)], [], []
    for log in logs:
        layers = np.array([layer[1:] for layer in log.layers], LAYER)
        untested = np.isnan(layers["n_value"]) & np.isnan(layers["vs_m_s"])
        _estimate(layers)
        below = _below(layers[-1])
        columns.append(np.concatenate([layers, below]))
        soils += [layer.soil for layer in log.layers] + [""] * len(below)
        found = {
            "short": layers["bottom_m"][-1] < LIQUEFIABLE_DEPTH_M,
            "soft-base": (below["kind"] == UNLOGGED).any(),
            "no-water": math.isnan(log.water_table_m),
            "no-n": (untested & (layers["kind"] != ROCK)).any(),
            "unknown-soil": (layers["kind"] == UNKNOWN).any(),
        }
        flags.append((*(flag for flag, holds in found.items() if holds), *log.flags))
    return Profiles(
        names=[log.name for log in logs],
        start=np.cumsum([len(column) for column in columns]),
        layers=np.concatenate(columns),
        soils=soils,
        water_table_m=np.nan_to_num([float(log.water_table_m) for log in logs], nan=WATER_TABLE_M),
        logged_m=np.array([log.layers[-1].bottom_m for log in logs], float),
        lon=np.array([log.lon for log in logs], float),
        lat=np.array([log.lat for log in logs], float),
        flags=flags,
    )


def _estimate(layers: np.ndarray) -> None:
    n_value = np.where(np.isnan(layers["n_value"]), _TYPICAL_N[layers["kind"]], layers["n_value"])
    estimates = {
        "vs_m_s": vs_from_n(n_value),
        "density_t_m3": density_from_n(n_value),
        "damping": np.where(layers["kind"] == ROCK, ROCK_DAMPING, SOIL_DAMPING),
    }
    for name, estimate in estimates.items():
        np.copyto(layers[name], estimate, where=np.isnan(layers[name]))


def _below(last: np.void) -> np.ndarray:
    """Make the layers that stiffen steadily from the end of a log to engineering bedrock.

    Bedrock directly under a soft log would make a sharp resonance that nobody measured.
    """
    if math.isinf(last["bottom_m"]):
        return np.empty(0, LAYER)
    firm = last["kind"] == ROCK or last["vs_m_s"] >= FIRM_VS_M_S
    gain = max(BASE_VS_M_S - last["vs_m_s"], 0.0)
    steps = math.ceil(gain / _VS_STEP_M_S)
    share = np.append((np.arange(steps) + 0.5) / max(steps, 1), 1.0)
    below = np.array([SoilLayer("", 0, math.inf, ROCK)[1:]] * (steps + 1), LAYER)
    below["top_m"] = last["bottom_m"] + np.linspace(0, gain / _VS_GAIN_PER_S, steps + 1)
    below["bottom_m"][:-1] = below["top_m"][1:]
    below["kind"] = ROCK if firm else UNLOGGED
    below["vs_m_s"] = last["vs_m_s"] + gain * share
    denser = max(_BASE_DENSITY_T_M3 - last["density_t_m3"], 0.0)
    below["density_t_m3"] = last["density_t_m3"] + denser * share
    below["damping"] = ROCK_DAMPING if firm else SOIL_DAMPING
    return below


def nearest(
    profiles: Profiles, lon: ArrayLike, lat: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Find the nearest profile that has a place, and its distance in km, for each point.

    If no profile has a place, these are -1 and NaN. The caller decides how far is too far.
    """
    from scipy.spatial import KDTree  # slow to import

    lon, lat = np.atleast_1d(np.asarray(lon, float), np.asarray(lat, float))
    placed = np.flatnonzero(np.isfinite(profiles.lon + profiles.lat))
    if not placed.size:
        return np.full(lon.shape, -1), np.full(lon.shape, np.nan)
    tree = KDTree(geocentric_km(profiles.lon[placed], profiles.lat[placed]))
    index = placed[tree.query(geocentric_km(lon, lat))[1]]
    metres = GEOD.inv(lon, lat, profiles.lon[index], profiles.lat[index])[2]
    return index, np.asarray(metres) / 1000
