"""The public functions for macroseismic intensity."""

from typing import Any, Literal

import numpy as np

from gridrisk.core.arrays import Argument, Values, elementwise
from gridrisk.core.checks import check_choice, check_type
from gridrisk.core.errors import GridriskError
from gridrisk.core.models.source import ModelSource
from gridrisk.core.notes import Notes
from gridrisk.grid.lattice import east_north_km
from gridrisk.hazard.intensity import scales
from gridrisk.hazard.intensity.ground_motion import FromLaw, of_law
from gridrisk.hazard.intensity.isoseismals import RADII_KM
from gridrisk.hazard.intensity.models import ATTENUATION
from gridrisk.hazard.site.increment import VS30_RANGE_M_S, VS30_SCALE, vs30_increment
from gridrisk.hazard.source.source import Source, located

# The ends of the twelve-degree scales, at which the maps of `estimate` are held too.
_DEGREES = (1.0, 12.0)
# Instrumental intensities run a little past the ends of their scales.
_TWELVE_DEGREE_RANGE, _JMA_RANGE = (0.0, 13.0), (-4.0, 8.0)


def predict_intensity(
    source: Source,
    lon: Values,
    lat: Values,
    *,
    model: ModelSource = "calibrated",
    vs30_m_s: "Values | None" = None,
    azimuth_deg: float | None = None,
    axis_ratio: float | None = None,
) -> Any:
    """Predict the intensity of an earthquake at sites, with an intensity prediction equation.

    This is the shaking of `gridrisk.estimate`. It depends on the source's magnitude and
    hypocentre, and not on its time, setting or rupture. A source with no depth is 10 km deep.

    Parameters
    ----------
    source : Source
        The earthquake.
    lon, lat : float, array or DataArray
        The sites, in degrees on WGS 84.
    model : str, path, dict or model
        The equation: a built-in name, a model file, a dict of its keys, a result of `load_model`,
        or the result of a fit. `gridrisk.models()` lists the built-in ones.
    vs30_m_s : float, array or DataArray, optional
        The Vs30 of the sites, which adds 2.26 log10(760 / Vs30) to MMI. That relation is assumed.
        Without it, the ground is whatever the equation was fitted to.
    azimuth_deg : float, optional
        The strike of the fault or the long axis of the isoseismals, clockwise from north.
    axis_ratio : float, optional
        The long axis of the isoseismals over the short one, in place of the equation's own shape.

    Returns
    -------
    float, array or DataArray
        Intensity in the scale of the model (its `scale`; MMI for the default), held within 1 to
        12. It is NaN beyond 1,000 km, and wherever the equation has stopped falling with distance.

    References
    ----------
    Allen, Wald and Worden (2012) give the form of the default equation, which gridrisk refitted.
    Each model names its own publication in its `source`.

    Examples
    --------
    >>> from gridrisk import hazard
    >>> source = hazard.Source(7.0, lat=35.0, lon=137.0, depth_km=10)
    >>> hazard.predict_intensity(source, [137.0, 137.5], 35.0, model="allen-2012").round(1)
    array([8. , 6.6])
    """
    notes = Notes()
    motion = _motion(source, model, azimuth_deg, axis_ratio, notes)
    pattern = motion.pattern
    arguments = [Argument("lon", lon, -360, 360), Argument("lat", lat, -90, 90)]
    if vs30_m_s is not None:
        arguments.append(Argument("vs30_m_s", vs30_m_s, *VS30_RANGE_M_S))

    def compute(lon: np.ndarray, lat: np.ndarray, vs30: np.ndarray | None = None) -> np.ndarray:
        offsets = pattern.frame(*east_north_km(lon, lat, pattern.lon, pattern.lat))
        levels = pattern.intensity(*offsets)
        if vs30 is not None:
            levels += vs30_increment(vs30) * scales.step_ratio(VS30_SCALE, motion.scale)
        return _limited(levels, np.hypot(*offsets), motion, notes)

    return elementwise(compute, *arguments, name="intensity", units=motion.scale, notes=notes)


def attenuation_curve(
    source: Source,
    distance_km: Values,
    *,
    model: ModelSource = "calibrated",
    axis: Literal["mean", "long", "short"] = "mean",
) -> Any:
    """Predict the intensity of an earthquake by epicentral distance.

    Parameters
    ----------
    source : Source
        The earthquake, of which the magnitude and the depth count. The default depth is 10 km.
    distance_km : float, array or DataArray
        The distance from the epicentre, or from the centre of the isoseismals if the model moves
        that off the epicentre.
    model : str, path, dict or model
        The intensity prediction equation, as for `predict_intensity`.
    axis : {"mean", "long", "short"}
        The direction in which elliptical isoseismals are crossed: along the strike ("long") or
        across it ("short"). "mean" stands for an unknown strike, as in `gridrisk.estimate`. For a
        model of circles, the three are the same.

    Returns
    -------
    float, array or DataArray
        Intensity in the scale of the model, with the limits of `predict_intensity`.

    Examples
    --------
    >>> from gridrisk import hazard
    >>> source = hazard.Source(7.0, lat=35.0, lon=137.0, depth_km=10)
    >>> hazard.attenuation_curve(source, [0, 30, 100], model="allen-2012").round(1)
    array([8. , 7.1, 5.7])
    """
    check_choice("axis", axis, ("mean", "long", "short"))
    notes = Notes()
    azimuth, ratio = (None, 1.0) if axis == "mean" else (0.0, None)
    motion = _motion(source, model, azimuth, ratio, notes)
    for code in ("shaking.circles", "shaking.ratio_of_one"):  # they speak of an azimuth
        notes.retract(code)
    pattern = motion.pattern

    def compute(km: np.ndarray) -> np.ndarray:
        radius_km = km * pattern.stretch if axis == "short" else km / pattern.stretch
        levels = np.interp(radius_km, RADII_KM, pattern.curves[-1 if axis == "short" else 0])
        return _limited(levels, radius_km, motion, notes)

    distance = Argument("distance_km", distance_km, 0, 20_100)
    return elementwise(compute, distance, name="intensity", units=motion.scale, notes=notes)


def convert_intensity(intensity: Values, from_scale: str, to_scale: str) -> Any:
    """Convert intensities from one scale to another.

    MSK is 9/8 MMI − 15/16, and CSIS (the Chinese scale) and EMS-98 are assumed equal to MSK. JMA
    instrumental intensity becomes the MMI of the same peak ground velocity, which is at least 1.

    Parameters
    ----------
    intensity : float, array or DataArray
        The intensities. Give JMA classes as instrumental values, such as 5.75 for "6 lower".
    from_scale : {"MMI", "MSK", "CSIS", "EMS-98", "JMA"}
        The scale that they are in.
    to_scale : {"MMI", "MSK", "CSIS", "EMS-98"}
        The scale that is wanted.

    Returns
    -------
    float, array or DataArray

    References
    ----------
    Shiono, Krimgold and Ohta (1991), section 2.3.1, for MSK. The JMA conversion chains Fujimoto
    and Midorikawa (2005) with Worden, Gerstenberger, Rhoades and Wald (2012), both second-hand.

    Examples
    --------
    >>> from gridrisk import hazard
    >>> hazard.convert_intensity(9, "MMI", "MSK")
    9.1875
    """
    check_type("from_scale", from_scale, str, "the name of a scale")
    check_type("to_scale", to_scale, str, "the name of a scale")
    given, wanted = scales.parse_input_scale(from_scale), scales.parse_input_scale(to_scale)
    if wanted == "JMA":
        raise GridriskError("`to_scale` cannot be JMA, from which intensity is only converted.")
    stated = scales.scale_named(str(getattr(intensity, "attrs", {}).get("units", "")))
    if stated not in (None, given):
        raise GridriskError(f"`intensity` has the units {stated}, but `from_scale` is {given}.")

    def compute(levels: np.ndarray) -> np.ndarray:
        if given == "JMA":
            return scales.convert(scales.jma_to_mmi(levels), "MMI", wanted)
        return scales.convert(levels, given, wanted)

    limits = _JMA_RANGE if given == "JMA" else _TWELVE_DEGREE_RANGE
    levels = Argument("intensity", intensity, *limits)
    return elementwise(compute, levels, name="intensity", units=wanted)


def _motion(
    source: Source, model: ModelSource, azimuth: float | None, ratio: float | None, notes: Notes
) -> FromLaw:
    source, law = located(source), ATTENUATION.load(model)
    if source.rupture:
        notes.warn("shaking.rupture_unused", model=law.name)
    law.check_place(source.lon, source.lat, notes)
    return of_law(law, source, azimuth, ratio, notes, "azimuth_deg")[1]


def _limited(levels: np.ndarray, km: np.ndarray, motion: FromLaw, notes: Notes) -> np.ndarray:
    """Hold intensities within the scale, and warn of distances that the equation does not cover."""
    valid, beyond = motion.law.valid.distance_km, km > motion.pattern.end_km
    if valid and (km[~beyond] > valid[1]).any():
        notes.warn("shaking.too_far", km=valid[1], model=motion.law.name)
    if beyond.any():
        notes.warn("shaking.past_the_end", km=motion.pattern.end_km)
    return np.where(beyond, np.nan, np.clip(levels, *_DEGREES))
