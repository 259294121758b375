"""From shaking to losses: fragility, fatality rates and the spread of fire.

The functions take numbers, NumPy arrays and xarray DataArrays, and return the same kind. NaN
stands for an unknown value, and stays NaN. Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING

from gridrisk.core.lazy_names import lazy_names

if TYPE_CHECKING:
    from gridrisk.loss.fatality import Fatality
    from gridrisk.loss.fire.functions import burn_probability, fire_spread_speed_m_min
    from gridrisk.loss.fragility import Fragility
    from gridrisk.loss.models import load_model
    from gridrisk.loss.rates import collapse_rate_pct, damage_states_pct, fatality_rate_pct

__all__ = [
    "Fatality",
    "Fragility",
    "burn_probability",
    "collapse_rate_pct",
    "damage_states_pct",
    "fatality_rate_pct",
    "fire_spread_speed_m_min",
    "load_model",
]

if not TYPE_CHECKING:
    __getattr__ = lazy_names(
        __name__,
        {
            "fatality": "Fatality",
            "fire.functions": "burn_probability fire_spread_speed_m_min",
            "fragility": "Fragility",
            "models": "load_model",
            "rates": "collapse_rate_pct damage_states_pct fatality_rate_pct",
        },
    )


def __dir__() -> list[str]:
    return __all__
