"""Man-made ground of which only the thickness is known."""

import numpy as np
from numpy.typing import ArrayLike

# The sandstone under Midorigaoka, where eq. 24 was fitted.
BASE_VS_M_S = 1200.0


def fill_factor(fill_m: ArrayLike) -> np.ndarray:
    """Ya = 1.60 + 0.29 H, eq. 24 of Taniguchi and Iida 1986.

    It leads all the way from outcropping rock of BASE_VS_M_S to the top of the fill, so it stands
    in place of G(T) and C(T) and never multiplies them.
    """
    return 1.60 + 0.29 * np.asarray(fill_m, float)
