"""The public functions for one soil profile: its transfer function and its liquefaction."""

from typing import Any, Literal

import numpy as np

from gridrisk.core.arrays import Argument, Values, elementwise
from gridrisk.core.checks import check_choice, check_type
from gridrisk.core.notes import Notes
from gridrisk.hazard.site import column, liquefaction
from gridrisk.hazard.site.liquefaction import Method
from gridrisk.hazard.site.profile import SoilProfile, packed
from gridrisk.hazard.site.soil import DEEPEST_M, Profiles
from gridrisk.hazard.spectra.strong_motion import FAINT_GAL, MAX_PGA_GAL


def transfer_function(
    profile: SoilProfile, frequency_hz: Values, *, input_motion: Literal["outcrop", "within"]
) -> Any:
    """Compute the linear amplification of vertical SH waves by a soil profile.

    Parameters
    ----------
    profile : SoilProfile
        The layers and their half-space. If no half-space was given, it is the assumed one.
    frequency_hz : float, array or DataArray
        The frequencies.
    input_motion : {"outcrop", "within"}
        What the surface motion is divided by. "outcrop" is the motion that the half-space would
        have with no soil on it, which is twice the incident wave: use it with a rock spectrum or
        a record on rock. "within" is the motion at the top of the half-space under the soil, as a
        borehole sensor records it. Its peaks are much higher.

    Returns
    -------
    float, array or DataArray
        The ratio of Fourier amplitudes. It does not apply to a response spectrum, for which
        `response_spectrum_gal` takes a profile.

    References
    ----------
    Taniguchi and Iida (1986), whose G(T) is the ratio to outcrop motion.

    Examples
    --------
    An undamped layer resonates at Vs / 4H, by the ratio of the impedances.

    >>> from gridrisk import hazard
    >>> profile = hazard.SoilProfile(
    ...     [25, float("inf")], vs_m_s=[200, 800], density_t_m3=2, damping=0
    ... )
    >>> round(hazard.transfer_function(profile, 2.0, input_motion="outcrop"), 3)
    4.0
    """
    check_choice("input_motion", input_motion, ("outcrop", "within"))
    ground, notes = packed(profile), Notes()
    ground.warn(0, notes, ("soft-base", "no-n"))
    return elementwise(
        lambda hz: column.transfer(ground, 0, hz, input_motion == "within")[0],
        Argument("frequency_hz", frequency_hz, 0, 1000),
        name="amplification",
        units="1",
        notes=notes,
    )


def liquefaction_fl(
    profile: SoilProfile,
    pga_gal: Values,
    depth_m: Values,
    *,
    method: Method = "iwasaki",
    inland: bool = False,
) -> Any:
    """Compute FL, the factor of safety against liquefaction, at depths in a soil profile.

    FL is the cyclic resistance of the soil over the cyclic stress that the earthquake applies.
    The soil is expected to liquefy where FL is below 1.

    Parameters
    ----------
    profile : SoilProfile
        The layers, with their soil names and N values, and the water table.
    pga_gal : float, array or DataArray
        The peak ground acceleration at the surface, in gal (cm/s²).
    depth_m : float, array or DataArray
        The depth below the surface. A boundary belongs to the layer below it.
    method : {"iwasaki", "jra-1996", "jra-2017"}
        The method of Iwasaki and others, or an edition of the Japanese road-bridge code.
    inland : bool
        Whether to apply the road-bridge code's factor for the few cycles of an inland earthquake.
        Without it, the motion is that of a plate boundary.

    Returns
    -------
    float, array or DataArray
        FL. It is NaN where the method does not assess the soil: above the water table, below
        20 m, in clay, rock or coarse gravel, and where the soil or its N value is unknown.

    References
    ----------
    Taniguchi and Iida (1986), eqs. 17 to 22, for "iwasaki". The editions of the Japan Road
    Association's code are second-hand.

    Examples
    --------
    >>> from gridrisk import hazard
    >>> profile = hazard.SoilProfile([8, 12], soil="sand", n_value=[6, 50], water_table_m=1.5)
    >>> hazard.liquefaction_fl(profile, 250, [1, 5, 10]).round(2)
    array([ nan, 0.55, 1.2 ])
    """
    ground, notes = _liquefiable(profile, method, inland)

    def compute(gal: np.ndarray, depth: np.ndarray) -> np.ndarray:
        _warn_if_faint(gal, notes)
        depths, which = np.unique(depth, return_inverse=True)
        fl = np.array([liquefaction.fl_at_one_gal(ground, z, method, inland) for z in depths])
        with np.errstate(divide="ignore", invalid="ignore"):
            return fl[which] / gal

    pga = Argument("pga_gal", pga_gal, 0, MAX_PGA_GAL)
    depth = Argument("depth_m", depth_m, 0, DEEPEST_M)
    return elementwise(compute, pga, depth, name="fl", units="1", notes=notes)


def liquefaction_pl(
    profile: SoilProfile, pga_gal: Values, *, method: Method = "iwasaki", inland: bool = False
) -> Any:
    """Compute PL, the liquefaction potential index, of a soil profile.

    PL is the integral of (1 − FL) (10 − 0.5 z) over the depths z down to 20 m at which FL is
    below 1. The risk is usually called low up to 5, high up to 15, and very high above that.

    Parameters
    ----------
    profile : SoilProfile
        The layers, with their soil names and N values, and the water table.
    pga_gal : float, array or DataArray
        The peak ground acceleration at the surface, in gal (cm/s²).
    method, inland : optional
        As for `liquefaction_fl`.

    Returns
    -------
    float, array or DataArray
        PL, from 0 to 100. If some of the top 20 m is unknown, PL is a lower bound and a warning
        says so. It is NaN, not 0, if only that unknown ground could take it past 5.

    References
    ----------
    Taniguchi and Iida (1986), eqs. 17 to 22.

    Examples
    --------
    >>> from gridrisk import hazard
    >>> profile = hazard.SoilProfile([8, 12], soil="sand", n_value=[6, 50], water_table_m=1.5)
    >>> hazard.liquefaction_pl(profile, [100, 250]).round()
    array([ 0., 19.])
    """
    ground, notes = _liquefiable(profile, method, inland)

    def compute(gal: np.ndarray) -> np.ndarray:
        _warn_if_faint(gal, notes)
        pl, pl_high = liquefaction.potential(ground, 0, gal, method, inland)
        if (more := (pl_high - np.nan_to_num(pl)).max()) > 0.05:
            notes.warn("shaking.pl_lower_bound", more=more)
        return pl

    pga = Argument("pga_gal", pga_gal, 0, MAX_PGA_GAL)
    return elementwise(compute, pga, name="pl", units="1", notes=notes)


def _liquefiable(profile: SoilProfile, method: str, inland: bool) -> tuple[Profiles, Notes]:
    ground, notes = packed(profile), Notes()
    check_choice("method", method, liquefaction.METHODS)
    check_type("inland", inland, bool | np.bool_, "True or False")
    liquefaction.check_inland(method, inland)
    ground.warn(0, notes, ("short", "no-water", "unknown-soil"))
    return ground, notes


def _warn_if_faint(pga_gal: np.ndarray, notes: Notes) -> None:
    if 0 < pga_gal.max() < FAINT_GAL:
        notes.warn("shaking.faint", gal=pga_gal.max())
