"""From a fault to the response spectrum on bedrock, and from a spectrum to peak acceleration.

Every spectrum here is of acceleration, in gal, at 5 % damping, with PERIODS_S as its last axis.
The bedrock spectrum is **outcrop** motion (twice the incident wave) on ground of BEDROCK_VS_M_S:

    only Vs30 known:  surface = bedrock × vs30_amplification(Vs30)
    a soil column:    surface = bedrock × vs30_amplification(Vs of its half-space) × G(T)

where G(T) is the column's surface motion over that of its outcropping half-space.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline, make_interp_spline
from scipy.linalg import null_space

from gridrisk import data
from gridrisk.core.errors import GridriskError
from gridrisk.core.note import quoted
from gridrisk.core.notes import Notes
from gridrisk.grid.areas import geocentric_km
from gridrisk.hazard.source.fault import ground_above_km, positions_km
from gridrisk.hazard.source.source import Source
from gridrisk.hazard.spectra.envelopes import DISTANCES_KM, NEAREST_KM, SUBFAULT_RATIO, Subfaults

# Dense up to 0.5 s, where peak acceleration integrates over the resonances of the soil.
PERIODS_S = np.concatenate(
    [
        np.arange(10, 20) / 100,
        np.arange(20, 51, 2) / 100,
        [0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.5, 1.7, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0],
    ]
)
PERIODS_S.flags.writeable = False
BEDROCK_VS_M_S = 600.0
DEEP_KM = 30.0
# Assumed. A fault that rises above this is crustal or a plate interface wherever it starts, and
# the deep formula, which has no near-source term, would give several g above it.
CRUSTAL_TOP_KM = 15.0
# Assumed ranges of the records behind Kanno et al. 2006.
VS30_RANGE_M_S = (100.0, 1500.0)
MAGNITUDE_RANGE = (5.5, 8.2)
FARTHEST_KM = 500.0
# Assumed. No acceleration is above the first, and strong shaking in g or m/s² is below the second.
MAX_PGA_GAL, FAINT_GAL = 5000.0, 15.0

_SURVEY_KM = 1000.0
_SMOOTHING = 0.25  # in the natural logarithm of distance


@dataclass(frozen=True, eq=False)
class SpectrumTable:
    """A user's coefficients for eq. 5 of Taniguchi and Iida 1986: log Sv = a M − b log X − c.

    Sv is the velocity response in cm/s of the **incident** wave in rock of `vs_m_s`.
    """

    period_s: np.ndarray
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    vs_m_s: float = BEDROCK_VS_M_S

    def outcrop_gal(self, magnitude: float, distance_km: np.ndarray) -> np.ndarray:
        """Return the bedrock spectrum of a point source, as (distance, period)."""
        log_sv = self.a * magnitude - self.b * np.log10(distance_km)[:, None] - self.c
        incident = 10 ** on_periods(self.period_s, log_sv) * 2 * np.pi / PERIODS_S
        return 2 * incident / vs30_amplification(self.vs_m_s)


def bedrock_spectrum_gal(
    source: Source,
    lon: ArrayLike,
    lat: ArrayLike,
    notes: Notes,
    table: SpectrumTable | None = None,
    subfault_ratio: float = SUBFAULT_RATIO,
) -> np.ndarray:
    """Compute the response spectrum on outcropping bedrock, as (site, period).

    `lon` and `lat` are 1-D. The spectrum follows Kanno et al. 2006 unless `table` is given, and the
    work runs on all cores. A site's answer does not depend on the other sites, so a large study may
    come in chunks; 100,000 sites take 32 MB.
    """
    lon, lat = np.atleast_1d(np.asarray(lon, float), np.asarray(lat, float))
    if not (np.isfinite(lon).all() and (np.abs(lat) <= 90).all()):
        raise GridriskError("A site has no valid longitude and latitude.")
    sites, magnitude = geocentric_km(lon, lat), source.magnitude
    if not source.rupture:
        distance = np.linalg.norm(sites - positions_km(source.hypocentre), axis=1)
        distance = np.maximum(distance, NEAREST_KM)
        if table:
            return table.outcrop_gal(magnitude, distance)
        spectrum = kanno_gal(source, distance)
    elif table:
        point = table.outcrop_gal(magnitude, DISTANCES_KM)
        return Subfaults(source).peaks(sites, point, subfault_ratio)[0]
    else:
        spectrum, distance = Subfaults(source).peaks(
            sites, _unsaturated_gal(source), subfault_ratio
        )
        level = _level(source)
        spectrum *= np.exp(level(np.clip(np.log(distance), level.t[0], level.t[-1])))
    _check_range(source, distance, notes)
    return spectrum


def vs30_amplification(vs30_m_s: ArrayLike) -> np.ndarray:
    """Return surface over bedrock motion, as (site, period), by the site term of Kanno et al.

    It does not depend on the strength of the shaking, and is 1 at BEDROCK_VS_M_S. Vs30 is held
    within VS30_RANGE_M_S, and NaN gives NaN.
    """
    period, p, _ = _kanno("site")
    held = np.clip(np.asarray(vs30_m_s, float), *VS30_RANGE_M_S)
    return (held[..., None] / BEDROCK_VS_M_S) ** on_periods(period, p)


def peak_acceleration_gal(spectrum_gal: np.ndarray) -> np.ndarray:
    """Return peak acceleration: 1.2 × the integral of a spectrum from 0.1 to 0.5 s (eqs. 6, 7)."""
    count = np.count_nonzero(PERIODS_S <= 0.5)
    return 1.2 * np.trapezoid(spectrum_gal[..., :count], PERIODS_S[:count], axis=-1)


def kanno_gal(source: Source, distance_km: np.ndarray, saturated: bool = True) -> np.ndarray:
    """Return the bedrock spectrum of Kanno et al. 2006, as (distance, period).

    The near-source saturation term is left out unless `saturated` is true.
    """
    period, a, b, c, d = _kanno("deep" if is_deep(source) else "shallow")
    _, p, q = _kanno("site")
    magnitude, x = source.magnitude, distance_km[:, None]
    log_sa = a * magnitude + b * x - np.log10(x + saturated * d * 10 ** (magnitude / 2)) + c
    return 10 ** on_periods(period, log_sa + p * np.log10(BEDROCK_VS_M_S) + q)


@lru_cache(maxsize=8)
def _level(source: Source) -> BSpline:
    """Find the factor that brings the average of the subfault sum to Kanno's curve.

    The spline gives the logarithm of the factor by the logarithm of distance. Kanno et al. fitted
    whole faults at their closest distance, and their near-source term stands for the fault's size,
    which subfaults also describe. So the subfaults go without that term, and their sum says how a
    site differs from others as far from the fault.
    """
    peaks, closest, area_km2 = _survey(Subfaults(source), _unsaturated_gal(source))
    misfit, place = np.log(kanno_gal(source, closest) / peaks), np.log(closest)
    nodes = np.linspace(place.min(), np.log(_SURVEY_KM), 48)
    # Dividing by distance keeps the wider, farther rings from outweighing the nearer ones.
    weights = np.exp(-0.5 * ((nodes[:, None] - place) / _SMOOTHING) ** 2) * area_km2 / closest**2
    return make_interp_spline(nodes, weights @ misfit / weights.sum(axis=1)[:, None], k=1)


def _survey(rupture: Subfaults, point: np.ndarray) -> list[np.ndarray]:
    """Sample the ground around a rupture in squares, which are smaller near it.

    Returns the peak of the subfault sum, the closest distance and the area of each square.
    """
    axes = null_space(rupture.centre[None]).T
    quarters = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]]) / 2
    side_km, least_km = 2 * _SURVEY_KM, rupture.area_km2**0.5 / 40
    middles, found = quarters * side_km, []
    while len(middles):
        peaks, closest = rupture.peaks(ground_above_km(rupture.centre + middles @ axes), point)
        kept = side_km <= np.maximum(_SMOOTHING * closest, least_km)
        found.append((peaks[kept], closest[kept], np.full(kept.sum(), side_km**2)))
        side_km /= 2
        middles = (middles[~kept, None] + quarters * side_km).reshape(-1, 2)
    return [np.concatenate(part) for part in zip(*found, strict=True)]


def _unsaturated_gal(source: Source) -> np.ndarray:
    return kanno_gal(source, DISTANCES_KM, saturated=False)


def is_deep(source: Source) -> bool:
    """Tell whether a source takes Kanno's formula for earthquakes within the slab."""
    top_km = source.planes[..., 2].min(initial=np.inf)
    return bool(source.hypocentre[2] > DEEP_KM and top_km > CRUSTAL_TOP_KM)


def _check_range(source: Source, distance_km: np.ndarray, notes: Notes) -> None:
    name = quoted(source.name or "Source")
    if is_deep(source):
        notes.assume("shaking.slab_formula", name=name, deep_km=DEEP_KM)
    low, high = MAGNITUDE_RANGE
    if not low <= source.magnitude <= high:
        notes.warn(
            "shaking.kanno_magnitude", name=name, magnitude=source.magnitude, low=low, high=high
        )
    if (distance_km > FARTHEST_KM).any():
        notes.warn("shaking.kanno_distance", name=name, km=FARTHEST_KM)


@cache
def _kanno(part: str) -> np.ndarray:
    return np.array(data.load("kanno_2006")[part]).T


def on_periods(
    period_s: np.ndarray, values: np.ndarray, to_s: np.ndarray = PERIODS_S
) -> np.ndarray:
    """Interpolate (…, period_s) values to other periods, linearly in the logarithm of period."""
    place = np.interp(np.log(to_s), np.log(period_s), np.arange(len(period_s)))
    below = np.minimum(place.astype(int), len(period_s) - 2)
    return values[..., below] * (below + 1 - place) + values[..., below + 1] * (place - below)
