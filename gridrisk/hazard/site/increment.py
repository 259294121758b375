"""The site effect as an increment of intensity, which may be derived from Vs30."""

from dataclasses import dataclass

import numpy as np

from gridrisk import data
from gridrisk.grid.regridding.fields import Field
from gridrisk.hazard.intensity.scales import Scale

MAX_INCREMENT = 5.0
VS30_RANGE_M_S = (30.0, 4000.0)
VS30_SCALE: Scale = "MMI"


@dataclass(frozen=True)
class Site:
    """The site effect as an increment of intensity: one number, or a layer.

    Without a `scale`, the increment is in the scale of the intensity prediction equation.
    """

    increment: float | Field = 0.0
    scale: Scale | None = None


def vs30_increment(vs30_m_s: np.ndarray) -> np.ndarray:
    """Return the increment in MMI, slope × exponent × log(reference / Vs30).

    data/defaults.toml has the coefficients and their sources.
    """
    terms = data.load("defaults")["vs30"]
    return terms["slope"] * terms["exponent"] * np.log10(terms["reference_m_s"] / vs30_m_s)


def vs30_increment_per_decade() -> float:
    """Return the MMI that is added where Vs30 is ten times lower."""
    return float(np.diff(vs30_increment(np.array([1000.0, 100.0])))[0])
