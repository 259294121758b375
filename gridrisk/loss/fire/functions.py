"""The public functions for fire following an earthquake, in a town that is the same throughout."""

from typing import Any

import numpy as np

from gridrisk import data
from gridrisk.core.arrays import Argument, Values, elementwise
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.loss.fire.speed import DIRECTIONS, SpreadSpeed

# The same ranges hold for a study's layers and for its [fire] table.
RANGES = {
    "house_m": (2, 100),
    "gap_m": (0, 1000),
    "wind_m_s": (0, 40),
    "retardant_pct": (0, 100),
    "water_m3": (0, 1e9),
    "speed_factor": (0.01, 3),
    "minutes": (0, 3 * 24 * 60),
}


def fire_spread_speed_m_min(
    house_m: Values,
    gap_m: Values,
    wind_m_s: Values,
    *,
    retardant_pct: Values = 50,
    water_m3: Values = 0,
    speed_factor: Values = 1,
) -> Any:
    """Compute how fast a fire spreads among wooden houses: downwind, across the wind and upwind.

    These are the speeds that `gridrisk.assess` gives a mesh with its built-in curves. They are
    those of a fire that nobody fights, and several times those of recent fires in Japan.

    Parameters
    ----------
    house_m : float, array or DataArray
        The side of a house, from 2 to 100 m.
    gap_m : float, array or DataArray
        The gap between houses. A gap of over 20 m stops the fire, and the speed is then 0.
    wind_m_s : float, array or DataArray
        The wind speed, up to 40 m/s. Below 10 m/s the fire is blended toward a circle.
    retardant_pct : float, array or DataArray
        The percentage of the houses that are fire-retardant. The default is assumed.
    water_m3 : float, array or DataArray
        The water stored for fire fighting in a 500 m mesh. At 1,000 m³ or more it halves the
        speed, which is an assumed effect.
    speed_factor : float, array or DataArray
        A factor on the speed. From 0.1 to 0.25, it comes near fires that were being fought.

    Returns
    -------
    array or DataArray
        The speed in metres per minute, or NaN where an argument is NaN. The last axis, which a
        DataArray calls `direction`, holds the leeward, crosswind and windward speeds.

    References
    ----------
    Taniguchi and Iida (1986), eqs. 30 to 32. The paper does not print Horiuchi's times from house
    to house, so Hamada's stand in for them, second-hand from Hazus.

    Examples
    --------
    The speeds in metres per hour among bare wooden houses, in a strong wind:

    >>> from gridrisk import loss
    >>> speeds = loss.fire_spread_speed_m_min(house_m=10, gap_m=3, wind_m_s=14, retardant_pct=0)
    >>> (60 * speeds).round().tolist()
    [658.0, 161.0, 110.0]
    """
    town = _arguments(house_m, gap_m, wind_m_s, retardant_pct, water_m3, speed_factor)
    along = ("direction", DIRECTIONS)
    return elementwise(_speeds_m_min, *town, name="speed_m_min", units="m/min", along=along)


def burn_probability(
    outbreaks_per_km2: Values,
    minutes: Values,
    *,
    house_m: Values,
    gap_m: Values,
    wind_m_s: Values,
    retardant_pct: Values = 50,
    water_m3: Values = 0,
    speed_factor: Values = 1,
) -> Any:
    """Compute the probability that a spreading fire reaches a house in a uniform, unbounded town.

    Fires break out at random places at minute 0, and each burns an area A made of two half
    ellipses. A house then burns with probability 1 − exp(−A × the density of outbreaks).

    Each element of an array is a town of its own: no fire passes from one to the next. To follow
    fire across a real town, with its edges and firebreaks, use `gridrisk.assess`, which agrees with
    this function where the town is uniform as far as a fire can run. It also counts the house in
    which a fire starts, which matters only where the fire spreads little or not at all.

    Parameters
    ----------
    outbreaks_per_km2 : float, array or DataArray
        The expected number of fires that break out in a square kilometre.
    minutes : float, array or DataArray
        How long the fires burn, up to three days.
    house_m, gap_m, wind_m_s, retardant_pct, water_m3, speed_factor : float, array or DataArray
        The town and its weather, as for `fire_spread_speed_m_min`.

    Returns
    -------
    float, array or DataArray
        The probability, from 0 to 1. It is 0 where the gaps stop a fire, and NaN where an
        argument is NaN.

    References
    ----------
    Taniguchi and Iida (1986), eq. 30, gives the distance that a fire has run in each direction.

    Examples
    --------
    One outbreak in a square kilometre, after one hour and after six:

    >>> from gridrisk import loss
    >>> loss.burn_probability(1, [60, 360], house_m=10, gap_m=3, wind_m_s=6).round(2).tolist()
    [0.03, 0.65]
    """
    return elementwise(
        _burn_probability,
        Argument("outbreaks_per_km2", outbreaks_per_km2, 0),
        Argument("minutes", minutes, *RANGES["minutes"]),
        *_arguments(house_m, gap_m, wind_m_s, retardant_pct, water_m3, speed_factor),
        name="burn_probability",
        units="1",
    )


def _arguments(*town: Values) -> list[Argument]:
    """Pair the town's values, which come in the order of `RANGES`, with their names and ranges."""
    return [Argument(name, each, *RANGES[name]) for name, each in zip(RANGES, town, strict=False)]


def _speeds_m_min(*town: np.ndarray) -> np.ndarray:
    house_m, gap_m, wind_m_s, retardant_pct, water_m3, factor = town
    if 0 < retardant_pct.max() <= 1:
        Notes([Note("fire.retardant_fraction")]).emit()
    model = SpreadSpeed(**data.load("city")["spread"])
    return factor[:, None] * model.speeds_m_min(house_m, gap_m, retardant_pct, water_m3, wind_m_s)


def _burn_probability(per_km2: np.ndarray, minutes: np.ndarray, *town: np.ndarray) -> np.ndarray:
    (house_m, gap_m, *_), run_m = town, minutes * _speeds_m_min(*town).T
    # Eq. 30. The first hop starts from the middle of a house, and so is shorter than the others.
    first_hop = (house_m / 2 + gap_m) / (house_m + gap_m)
    leeward, crosswind, windward = np.maximum(run_m - house_m / 2, run_m * first_hop)
    return -np.expm1(-per_km2 * np.pi / 2 * crosswind * (leeward + windward) / 1e6)
