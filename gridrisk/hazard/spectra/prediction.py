"""The public functions for strong motion: the response spectrum and the peak acceleration."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridrisk.core.arrays import Argument, Values, elementwise
from gridrisk.core.checks import check_type
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.hazard.site import column, increment
from gridrisk.hazard.site.profile import SoilProfile, packed
from gridrisk.hazard.source.rupture_checks import checked_source
from gridrisk.hazard.source.source import Source, located
from gridrisk.hazard.spectra import strong_motion
from gridrisk.hazard.spectra.strong_motion import BEDROCK_VS_M_S, PERIODS_S, VS30_RANGE_M_S

# The soil's response takes about 10 kB a site while it is computed.
_SITES_AT_ONCE = 20_000


def response_spectrum_gal(
    source: Source,
    lon: Values,
    lat: Values,
    period_s: ArrayLike,
    *,
    vs30_m_s: "Values | None" = None,
    profile: SoilProfile | None = None,
    nonlinear: bool = False,
) -> Any:
    """Predict the 5 %-damped acceleration response spectrum of an earthquake at sites.

    This is the shaking of `gridrisk.assess`. A point source follows the ground-motion prediction
    equation of Kanno et al. (2006). A rupture is cut into subfaults whose envelopes are summed,
    which adds directivity. With neither `vs30_m_s` nor `profile`, the motion is that of
    outcropping bedrock with a Vs of 600 m/s.

    Parameters
    ----------
    source : Source
        The earthquake, of magnitude 4 to 9.7. Its depth (10 km by default) chooses between the
        shallow and the deep equation. Its setting and its time play no part.
    lon, lat : float, array or DataArray
        The sites, in degrees on WGS 84.
    period_s : float or list of float
        The periods, from 0.1 to 5 s. The spectrum is computed at 40 periods, and is interpolated
        between them on logarithmic axes.
    vs30_m_s : float, array or DataArray, optional
        The Vs30 of the sites, for Kanno's site term. It is held within 100 to 1,500 m/s.
    profile : SoilProfile, optional
        The soil under every site, in place of `vs30_m_s`.
    nonlinear : bool
        Whether the profile softens with strain, by the equivalent-linear method.

    Returns
    -------
    float, array or DataArray
        Spectral acceleration in gal (cm/s²). A list of periods adds a last axis, `period_s`.

    References
    ----------
    Kanno et al. (2006); Taniguchi and Iida (1986), eqs. 1 to 4; and Darendeli (2001) for the
    softening of soil.

    Examples
    --------
    >>> from gridrisk import hazard
    >>> source = hazard.Source(7.0, lat=35.0, lon=137.0, depth_km=10).with_rupture(0, 90)
    >>> hazard.response_spectrum_gal(source, 137.2, 35.0, [0.2, 1.0], vs30_m_s=300).round(-1)
    array([620., 300.])
    """
    periods = Argument("period_s", period_s, PERIODS_S[0], PERIODS_S[-1]).array()
    if periods.ndim > 1 or np.isnan(periods).any():
        raise GridriskError("`period_s` must be one period or a list of periods, with no NaN.")

    def at_periods(spectra: np.ndarray) -> np.ndarray:
        return np.exp(strong_motion.on_periods(PERIODS_S, np.log(spectra), periods))

    along = ("period_s", periods.tolist()) if periods.ndim else None
    return _predict(source, lon, lat, vs30_m_s, profile, nonlinear, at_periods, "sa_gal", along)


def predict_pga_gal(
    source: Source,
    lon: Values,
    lat: Values,
    *,
    vs30_m_s: "Values | None" = None,
    profile: SoilProfile | None = None,
    nonlinear: bool = False,
) -> Any:
    """Predict the peak ground acceleration of an earthquake at sites, as `gridrisk.assess` does.

    It is 1.2 times the integral of the response spectrum over periods from 0.1 to 0.5 s.

    Parameters
    ----------
    source : Source
        The earthquake, with its rupture if that is known.
    lon, lat : float, array or DataArray
        The sites, in degrees on WGS 84.
    vs30_m_s, profile, nonlinear : optional
        As for `response_spectrum_gal`.

    Returns
    -------
    float, array or DataArray
        Peak acceleration in gal (cm/s²), which `liquefaction_pl` takes.

    References
    ----------
    Taniguchi and Iida (1986), eqs. 6 and 7.

    Examples
    --------
    >>> from gridrisk import hazard
    >>> source = hazard.Source(7.0, lat=35.0, lon=137.0, depth_km=10).with_rupture(0, 90)
    >>> hazard.predict_pga_gal(source, 137.2, 35.0, vs30_m_s=[600, 200]).round(-1)
    array([160., 370.])
    """
    peak = strong_motion.peak_acceleration_gal
    return _predict(source, lon, lat, vs30_m_s, profile, nonlinear, peak, "pga_gal")


def _predict(
    source: Source,
    lon: Values,
    lat: Values,
    vs30_m_s: "Values | None",
    profile: SoilProfile | None,
    nonlinear: bool,
    measure: Callable[[np.ndarray], np.ndarray],
    name: str,
    along: tuple[str, list[float]] | None = None,
) -> Any:
    """Compute the spectrum at the surface of each site, and return a `measure` of it."""
    check_type("nonlinear", nonlinear, bool | np.bool_, "True or False")
    if profile is not None and vs30_m_s is not None:
        raise GridriskError("Give `vs30_m_s` or `profile`: together they count the soil twice.")
    if nonlinear and profile is None:
        raise GridriskError("`nonlinear` needs a `profile`: Vs30 amplifies linearly.")
    ground, notes = None if profile is None else packed(profile), Notes()
    source = checked_source(located(source), notes)
    deep = strong_motion.is_deep(source)
    if source.setting and (source.setting == "slab") != deep:
        notes.warn("shaking.setting_unused", setting=source.setting, deep=deep)
    if ground:
        ground.warn(0, notes, ("soft-base", "no-n", *["no-water"] * bool(nonlinear)))

    def surface_gal(lon: np.ndarray, lat: np.ndarray, vs30: np.ndarray) -> np.ndarray:
        bedrock = strong_motion.bedrock_spectrum_gal(source, lon, lat, notes)
        if ground:
            ratio, strain_pct = column.over_bedrock(ground, [0] * len(lon), bedrock, nonlinear)
            if (strain_pct > column.TRUSTED_STRAIN_PCT).any():
                notes.warn("shaking.strained", pct=column.TRUSTED_STRAIN_PCT)
            return bedrock * ratio
        if (vs30 != vs30.clip(*VS30_RANGE_M_S)).any():
            notes.warn("shaking.vs30_held", low=VS30_RANGE_M_S[0], high=VS30_RANGE_M_S[1])
        return bedrock * strong_motion.vs30_amplification(vs30)

    def compute(*sites: np.ndarray) -> np.ndarray:
        parts = np.array_split(np.array(sites), len(sites[0]) // _SITES_AT_ONCE + 1, axis=1)
        return np.concatenate([measure(surface_gal(*part)) for part in parts])

    vs30 = BEDROCK_VS_M_S if vs30_m_s is None else vs30_m_s
    return elementwise(
        compute,
        Argument("lon", lon, -360, 360),
        Argument("lat", lat, -90, 90),
        Argument("vs30_m_s", vs30, *increment.VS30_RANGE_M_S),
        name=name,
        units="gal",
        along=along,
        notes=notes,
    )
