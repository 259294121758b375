"""Earthquake sources, shaking and site effects, as functions on numbers and arrays.

The functions take numbers, NumPy arrays and DataArrays, broadcast them together, and return the
kind of thing that they were given. NaN means unknown. Bad input raises `gridrisk.GridriskError`,
and a doubtful result gives a `gridrisk.GridriskWarning`. Only the names in `__all__` are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridrisk.hazard.intensity.prediction import (
        attenuation_curve,
        convert_intensity,
        predict_intensity,
    )
    from gridrisk.hazard.site.analysis import liquefaction_fl, liquefaction_pl, transfer_function
    from gridrisk.hazard.site.profile import SoilProfile
    from gridrisk.hazard.source.fault import Fault
    from gridrisk.hazard.source.source import Source
    from gridrisk.hazard.spectra.prediction import predict_pga_gal, response_spectrum_gal

__all__ = [
    "Fault",
    "SoilProfile",
    "Source",
    "attenuation_curve",
    "convert_intensity",
    "liquefaction_fl",
    "liquefaction_pl",
    "load_model",
    "predict_intensity",
    "predict_pga_gal",
    "response_spectrum_gal",
    "transfer_function",
]

_NAMES = {
    "hazard.intensity.prediction": ("attenuation_curve", "convert_intensity", "predict_intensity"),
    "hazard.site.analysis": ("liquefaction_fl", "liquefaction_pl", "transfer_function"),
    "hazard.site.profile": ("SoilProfile",),
    "hazard.source.fault": ("Fault",),
    "hazard.source.source": ("Source",),
    "hazard.spectra.prediction": ("predict_pga_gal", "response_spectrum_gal"),
    "loss.models": ("load_model",),  # one function loads every kind of model
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that importing this package imports no numerical library.
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(f"gridrisk.{module}"), name)
    raise AttributeError(f"module 'gridrisk.hazard' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
