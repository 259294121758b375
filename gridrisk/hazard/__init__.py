"""Earthquake sources, shaking and site effects, as functions on numbers and arrays.

The functions take numbers, NumPy arrays and DataArrays, broadcast them together, and return the
kind of thing that they were given. NaN means unknown. Bad input raises `gridrisk.GridriskError`,
and a doubtful result gives a `gridrisk.GridriskWarning`. Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING

from gridrisk.core.lazy_names import lazy_names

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
    "predict_intensity",
    "predict_pga_gal",
    "response_spectrum_gal",
    "transfer_function",
]

if not TYPE_CHECKING:
    __getattr__ = lazy_names(
        __name__,
        {
            "intensity.prediction": "attenuation_curve convert_intensity predict_intensity",
            "site.analysis": "liquefaction_fl liquefaction_pl transfer_function",
            "site.profile": "SoilProfile",
            "source.fault": "Fault",
            "source.source": "Source",
            "spectra.prediction": "predict_pga_gal response_spectrum_gal",
        },
    )


def __dir__() -> list[str]:
    return __all__
