"""Intensity scales and conversion between them."""

import re
import unicodedata
from typing import Literal, TypeVar, get_args

import numpy as np

from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.models.model import Scale as Scale

InputScale = Scale | Literal["JMA"]
"""The scales of maps and surveys. JMA intensity is converted to MMI as it is read."""
Level = TypeVar("Level", float, np.ndarray)

# JMA class 7 starts at 6.5 and has no top, but neither records nor scenarios pass this.
HIGHEST_JMA = 7.5
# What a raster of intensity may give as its unit when it does not name its scale.
NO_UNIT = ("", "intensity", "1", "-", "none", "unitless", "dimensionless")

# (slope, offset) to MSK. MMI: Shiono, Krimgold and Ohta 1991, section 2.3.1. The Chinese scale,
# CSIS, has twelve degrees like MSK, and EMS-98 is MSK's revision. Both are assumed equal to it.
_TO_MSK: dict[str, tuple[float, float]] = {
    "MMI": (9 / 8, -15 / 16),
    "MSK": (1, 0),
    "CSIS": (1, 0),
    "EMS-98": (1, 0),
}
# Published, and taken second-hand from several programs that agree. With v = log10 PGV in cm/s,
# JMA intensity is a + b v below 4 and a + b v + c v² above (Fujimoto and Midorikawa 2005), and
# MMI is the greater of two lines a + b v (Worden, Gerstenberger, Rhoades and Wald 2012).
_JMA_WEAK, _JMA_STRONG = (2.165, 2.262), (2.002, 2.603, -0.213)
_MMI_LINES = ((3.78, 1.47), (2.89, 3.16))
# Each is matched against a name with only its letters and digits left.
_SPELLINGS: dict[InputScale, str] = {
    "MMI": r"mmi|(modified)?mercalli|mm(31|56)|(改正)?メルカリ(震度)?(階級?)?",
    "MSK": r"msk((19)?(64|81))?|medvedevsponheuerk[aá]rn[ií]k",
    "CSIS": r"csis|chineseseismic|(中国)?(地震)?烈度",
    "EMS-98": r"ems((19)?98)?|europeanmacroseismic",
    "JMA": r"i?jma(96|seismic|instrumental)?|(jma)?shindo|(jma|気象庁)?(計測|推計)?震度(階級?)?",
}


def convert(intensity: Level, source: Scale, target: Scale) -> Level:
    """Convert between the twelve-degree scales: MSK = 9/8 MMI − 15/16 = CSIS = EMS-98."""
    if _TO_MSK[source] == _TO_MSK[target]:
        return intensity
    slope, offset = _TO_MSK[source]
    target_slope, target_offset = _TO_MSK[target]
    return (slope * intensity + offset - target_offset) / target_slope


def step_ratio(source: Scale, target: Scale) -> float:
    """Return the size of one degree of `source` in degrees of `target`."""
    return _TO_MSK[source][0] / _TO_MSK[target][0]


def jma_to_mmi(jma: np.ndarray | float) -> np.ndarray:
    """Convert JMA instrumental intensity to the MMI of the same peak ground velocity.

    The result is at least 1. The conversion is derived: it chains two published relations, and
    neither paper proposes it.
    """
    a, b, c = _JMA_STRONG
    strong = (np.sqrt(b * b - 4 * c * (a - np.asarray(jma))) - b) / (2 * c)
    weak = (np.asarray(jma) - _JMA_WEAK[0]) / _JMA_WEAK[1]
    # The two branches miss each other by 0.01 at JMA 4; the step is upward, so order is kept.
    velocity = np.where(np.asarray(jma) < 4, weak, strong)
    low, high = (offset + slope * velocity for offset, slope in _MMI_LINES)
    return np.maximum(np.maximum(low, high), 1)


def scale_named(text: str) -> InputScale | None:
    """Return the scale that `text` names in a usual spelling, such as "ems98", or None."""
    plain = unicodedata.normalize("NFKC", text).casefold()
    plain = re.sub(r"[\W_]|intensity|scale", "", plain)
    return next((name for name, form in _SPELLINGS.items() if re.fullmatch(form, plain)), None)


def parse_input_scale(text: str) -> InputScale:
    """Return the scale that `text` names, JMA included, or raise an error."""
    if (scale := scale_named(text)) is None:
        raise unknown_name("intensity scale", text, _SPELLINGS)
    return scale


def parse_scale(text: str) -> Scale:
    """Return the twelve-degree scale that `text` names, or raise an error."""
    if (scale := scale_named(text)) is None:
        raise unknown_name("intensity scale", text, get_args(Scale))
    if scale == "JMA":
        raise GridriskError(
            "JMA intensity is read only from shaking maps and isoseismal surveys. Convert this "
            "input to MMI; docs/formats/intensity.md has the table."
        )
    return scale
