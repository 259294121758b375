"""From shaking to losses: fragility, fatality rates and the spread of fire.

The functions take numbers, NumPy arrays and xarray DataArrays, and return the same kind. NaN
stands for an unknown value, and stays NaN. Only the names in `__all__` are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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

_MODULES = {
    "Fatality": "fatality",
    "Fragility": "fragility",
    "burn_probability": "fire.functions",
    "collapse_rate_pct": "rates",
    "damage_states_pct": "rates",
    "fatality_rate_pct": "rates",
    "fire_spread_speed_m_min": "fire.functions",
    "load_model": "models",
}


def __getattr__(name: str) -> Any:
    # A name is loaded on first use, so that importing the package imports no numerical library.
    if name not in __all__:
        raise AttributeError(f"module 'gridrisk.loss' has no attribute '{name}'")
    return getattr(import_module(f"gridrisk.loss.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
