"""The increment of intensity that the ground adds."""

import numpy as np

from gridrisk import data
from gridrisk.hazard.intensity.scales import Scale

MAX_INCREMENT = 5.0
VS30_RANGE_M_S = (30.0, 4000.0)
VS30_SCALE: Scale = "MMI"


def vs30_increment(vs30_m_s: np.ndarray) -> np.ndarray:
    """ΔI = slope × exponent × log(reference / Vs30), in MMI; data/defaults.toml has the sources."""
    terms = data.load("defaults")["vs30"]
    return terms["slope"] * terms["exponent"] * np.log10(terms["reference_m_s"] / vs30_m_s)
