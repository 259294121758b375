"""The public fragility and vulnerability functions. They use the same `Chain` as an estimate."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gridrisk.core.arrays import Argument, Values, elementwise
from gridrisk.core.checks import check_number, check_type
from gridrisk.core.errors import GridriskError
from gridrisk.core.models.kind import ModelLoader
from gridrisk.core.models.model import Model
from gridrisk.core.models.source import ModelSource
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.exposure.taxonomy import Taxonomy, to_fractions
from gridrisk.hazard.intensity import scales
from gridrisk.hazard.source.source import Source
from gridrisk.loss.chain import HIGHEST_INTENSITY, Chain
from gridrisk.loss.fatality import FromCollapse
from gridrisk.loss.fragility import DAMAGE_STATES, DamageScore
from gridrisk.loss.models import COLLAPSE, load_pair, taxonomy_of, warn_if_parted
from gridrisk.loss.pager import country_code
from gridrisk.loss.regional import EachCountry, Regional

# An intensity prediction equation may run a little past either end of its scale.
_INTENSITY_RANGE = (-8.0, 16.0)


def collapse_rate_pct(
    intensity: Values,
    buildings: str | Mapping[str, float] | None = None,
    *,
    scale: str | None = None,
    collapse: ModelSource = "shiono-1991",
) -> Any:
    """Compute the percentage of buildings that collapse, from a fragility model.

    Parameters
    ----------
    intensity : float, array or DataArray
        Seismic intensity. NaN is unknown, and values above 12 count as 12.
    buildings : str or dict, optional
        A building class such as "adobe", or a mix such as ``{"adobe": 80, "brick": 20}``, whose
        shares add up to 100 or to 1. It is needed unless the model has one curve for all buildings.
    scale : {"MMI", "MSK", "EMS-98", "CSIS", "JMA"}
        The scale of `intensity`, which is converted to the model's own. It can be left out only
        for a DataArray whose attribute `units` names it, as that of an estimate does.
    collapse : name, path, Fragility, dict or the result of a fit, default "shiono-1991"
        The fragility model. Its file may define building classes of your own.

    Returns
    -------
    float, array or DataArray
        The collapse rate in percent, with the shape of `intensity`.

    References
    ----------
    Shiono, Krimgold and Ohta 1991, section 2.3.2 and Table 2. Shiono 1995, eq. 8.

    Examples
    --------
    >>> from gridrisk import loss
    >>> loss.collapse_rate_pct([7, 8, 9], "adobe", scale="MSK").round(1)
    array([ 9.1, 63.1, 97.7])
    """
    curves = COLLAPSE.load(collapse)
    mix, levels = _mix(buildings, taxonomy_of(curves), curves.by_type), _Levels(intensity, scale)

    def curve(level: np.ndarray, building: str) -> np.ndarray:
        return curves.collapse_pct(scales.convert(level, levels.scale, curves.scale), building)

    return levels.averaged(curve, mix, curves, name="collapse_rate")


def damage_states_pct(
    intensity: Values,
    buildings: str | Mapping[str, float],
    *,
    scale: str | None = None,
    collapse: ModelSource = "shiono-1991",
) -> Any:
    """Compute the percentage of buildings in each of six damage states.

    The states are undamaged, slight, moderate, heavy, partial-collapse and collapse. They add up
    to 100, and the last is `collapse_rate_pct`.

    Parameters
    ----------
    intensity : float, array or DataArray
        Seismic intensity.
    buildings : str or dict
        A building class, or the shares of occupants in several.
    scale : str, optional
        As for `collapse_rate_pct`.
    collapse : name, path, Fragility, dict or the result of a fit, default "shiono-1991"
        A fragility model with the formula "damage-score". The others describe only collapse.

    Returns
    -------
    array or DataArray
        Percentages, with the states along a new last axis. A DataArray calls it `damage_state`.

    References
    ----------
    Shiono, Krimgold and Ohta 1991, section 2.3.2 and Tables 1 and 2.

    Examples
    --------
    >>> from gridrisk import loss
    >>> loss.damage_states_pct(7.5, "brick", scale="MSK").round(1)
    array([ 9.1, 16.1, 24.8, 24.8, 16.1,  9.1])
    """
    curves = COLLAPSE.load(collapse)
    if not isinstance(curves, DamageScore):
        raise GridriskError(
            f"The model '{curves.name}' describes only collapse. For damage states, `collapse` "
            "must have the formula 'damage-score', as 'shiono-1991' does."
        )
    mix, levels = _mix(buildings, taxonomy_of(curves), True), _Levels(intensity, scale)

    def curve(level: np.ndarray, building: str) -> np.ndarray:
        level = scales.convert(level, levels.scale, curves.scale)
        return 100 * curves.damage_states(level, building)

    along = ("damage_state", DAMAGE_STATES)
    return levels.averaged(curve, mix, curves, name="damage_states", along=along)


def fatality_rate_pct(
    intensity: Values,
    buildings: str | Mapping[str, float] | None = None,
    *,
    scale: str | None = None,
    fatality: ModelSource = "shiono-1991",
    collapse: "ModelSource | None" = None,
    country: str | None = None,
    event: Source | None = None,
    magnitude: float | None = None,
) -> Any:
    """Compute the percentage of people who die, from a vulnerability function.

    Parameters
    ----------
    intensity : float, array or DataArray
        Seismic intensity.
    scale : str, optional
        As for `collapse_rate_pct`.
    buildings : str or dict, optional
        A building class, or the shares of occupants in several. It is needed if the models tell
        classes apart, as "shiono-1991" and "calibrated" do.
    fatality : name, path, Fatality, dict or the result of a fit, default "shiono-1991"
        The fatality model. "calibrated" holds only for the intensities of its own intensity
        prediction equation, and "pager" was fitted to those of ShakeMaps.
    collapse : name, path, Fragility, dict or the result of a fit, optional
        The fragility model. By default it is the one that the fatality model names.
    country : str, optional
        An ISO 3166 code or a name. "pager" and "calibrated" need it.
    event : gridrisk.hazard.Source, optional
        The earthquake. "calibrated" needs it for the year, the hour and the nearness of the sea.
    magnitude : float, optional
        The magnitude, which "xia-2022" needs. By default it is that of `event`.

    Returns
    -------
    float, array or DataArray
        The fatality rate in percent, with the shape of `intensity`.

    References
    ----------
    Shiono, Krimgold and Ohta 1991, section 2.3.3 and Table 3. Shiono 1995, eq. 10. Xia et al.
    2022, eq. 2 and Table 3. The empirical fatality model of USGS PAGER.

    Examples
    --------
    >>> from gridrisk import loss
    >>> loss.fatality_rate_pct([7, 8, 9], {"adobe": 80, "brick": 20}, scale="MSK").round(2)
    array([ 0.27,  6.5 , 15.63])
    >>> round(loss.fatality_rate_pct(9, scale="MMI", fatality="pager", country="NP"), 2)
    0.95
    """
    check_type("event", event, Source | None, "a gridrisk.hazard.Source")
    given = {"event": event, "magnitude": magnitude}
    if magnitude is not None:
        magnitude = check_number("magnitude", magnitude, 1, 10)
    elif event:
        magnitude = event.magnitude
    loader, levels = ModelLoader(), _Levels(intensity, scale)
    model, curves = load_pair(fatality, collapse, country, loader)
    needs = {
        "country": isinstance(model, Regional | EachCountry) and country is None,
        "event": isinstance(model, Regional) and event is None,
        "magnitude": model.uses_magnitude and magnitude is None,
    }
    if missing := [f"`{name}`" for name, is_missing in needs.items() if is_missing]:
        raise GridriskError(f"The model '{model.name}' needs {' and '.join(missing)}.")
    gives_magnitude = model.uses_magnitude and given["magnitude"] is None
    used = {"event": isinstance(model, Regional) or gives_magnitude}
    for name, value in given.items():
        if value is not None and not used.get(name, model.uses_magnitude):
            loader.notes.warn("models.unused_argument", name=name, model=model.name)
    curves = curves if isinstance(model, FromCollapse) else None
    chain, factor = Chain(curves, model, levels.scale, magnitude or math.nan, event), None
    if isinstance(model, Regional):
        loader.notes.retract("models.unused_country")  # there are no cells to tell the country
        own = chain.country_factors([country_code(str(country))])[0]
        factor = own * math.prod(chain.event_factors().values())
    warn_if_parted(model, {"collapse": curves}, ModelLoader(), loader.notes)
    if magnitude:
        model.check("magnitude", magnitude, loader.notes)
    loader.notes.emit()

    def curve(level: np.ndarray, building: str) -> np.ndarray:
        percent = 100 * chain.death_rate(level, building)
        if factor is None:
            return percent
        return np.minimum(factor * percent, chain.collapse_pct(level, building))

    mix = _mix(buildings, taxonomy_of(curves, model), chain.by_type)
    return levels.averaged(curve, mix, model, name="fatality_rate")


def _mix(buildings: object, taxonomy: Taxonomy, by_type: bool) -> dict[str, float]:
    """Read the argument `buildings` as the fraction in each class."""
    if not hasattr(buildings, "items"):
        check_type("buildings", buildings, str | None, "the name of a class, or a dict of shares")
    if not by_type:
        if buildings is not None:
            _warn(Note("models.unused_buildings"))
        return {"": 1.0}
    if buildings is None:
        raise GridriskError("This model needs `buildings`: a class such as 'adobe', or a mix.")
    pairs = {name: n for name, n in taxonomy.numbers(buildings, "buildings").items() if n > 0}
    if not pairs:
        raise GridriskError("`buildings`: the building shares add up to 0, not 100.")
    shares = to_fractions(np.array([[*pairs.values()]]).T, lambda _: "`buildings`", counts=False)
    return dict(zip(pairs, shares[:, 0], strict=True))


def _warn(note: Note) -> None:
    Notes([note]).emit()


class _Levels:
    """A caller's intensities. `scale` is their twelve-degree scale, which for JMA's is MMI."""

    def __init__(self, values: Values, scale: str | None) -> None:
        units = str(getattr(values, "attrs", {}).get("units", ""))
        if not (stated := scales.scale_named(units)) and units.lower() not in scales.NO_UNIT:
            raise GridriskError(f"The units of `intensity` are '{units}', which is no intensity.")
        given = stated if scale is None else scales.parse_input_scale(str(scale))
        if given is None:
            raise GridriskError("Give the `scale` of `intensity`: MMI, MSK, EMS-98, CSIS or JMA.")
        if stated not in (None, given):
            raise GridriskError(f"`scale` is {given}, but the units of `intensity` are {stated}.")
        self.values, self.is_jma = values, given == "JMA"
        self.scale: scales.Scale = "MMI" if given == "JMA" else given

    def averaged(
        self,
        curve: Callable[[np.ndarray, str], np.ndarray],
        mix: dict[str, float],
        model: Model,
        **result: Any,
    ) -> Any:
        """Evaluate the percentage `curve(intensity, class)`, and average it over a mix."""

        def compute(level: np.ndarray) -> np.ndarray:
            level = scales.jma_to_mmi(level) if self.is_jma else level
            level, span = np.minimum(level, HIGHEST_INTENSITY), model.valid.intensity
            if span and scales.convert(level.max(), self.scale, model.scale) > span[1]:
                _warn(Note("models.too_strong", model=model.name, most=span[1], scale=model.scale))
            return np.asarray(sum(share * curve(level, name) for name, share in mix.items()))

        compute(np.ones(1))  # a class without a curve is an error now, even for a lazy array
        low, high = _INTENSITY_RANGE
        high = scales.HIGHEST_JMA if self.is_jma else high
        argument = Argument("intensity", self.values, low, high)
        return elementwise(compute, argument, units="%", **result)
