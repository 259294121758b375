"""Amplification by man-made fill of which only the thickness is known."""

import numpy as np
from numpy.typing import ArrayLike

# The sandstone under Midorigaoka, where eq. 24 was fitted.
BASE_VS_M_S = 1200.0


def fill_factor(fill_m: ArrayLike) -> np.ndarray:
    """Return the amplification Ya = 1.60 + 0.29 H, eq. 24 of Taniguchi and Iida 1986.

    It is the ratio of the top of the fill to outcropping rock of BASE_VS_M_S, so it replaces G(T)
    and C(T) and never multiplies them.
    """
    return 1.60 + 0.29 * np.asarray(fill_m, float)
