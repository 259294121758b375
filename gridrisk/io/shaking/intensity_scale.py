"""The scale that a map or a survey is in: as stated, as named, or guessed and then doubted."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.exposure import gazetteer
from gridrisk.grid.geometry import Points
from gridrisk.hazard.intensity.scales import (
    HIGHEST_JMA,
    InputScale,
    Scale,
    jma_to_mmi,
    parse_input_scale,
    scale_named,
)
from gridrisk.io.files.text import shown
from gridrisk.io.tables import numerals, units
from gridrisk.io.tables.table import Table

# Below this, the shaking harms nobody whichever scale it is in.
HARMLESS_JMA = 3.5
# Assumed. No standard deviation of intensity reaches the first. A map of damaging intensity peaks
# within the second, and falls to no less than the third of its peak in half of its cells.
_HIGHEST_SPREAD, _USUAL_PEAKS, _USUAL_MEDIAN = 3.0, (6.0, 12.0), 0.45
_UNCERTAINTY = "an uncertainty"
# The countries whose agencies map intensity from 0 to 7.
_JMA_COUNTRIES = {"JP": "Japan", "TW": "Taiwan"}
_JMA_CLASS = re.compile(r"(?:震度)?(?:([0-7])[級级]?|([56]) ?(?:(-|弱|l|lower)|\+|強|强|u|upper))")
_TAIWAN = re.compile(r"cw[ab]( ?intensity)?", re.IGNORECASE)
_NO_UNIT = ("", "intensity", "1", "-", "none", "unitless", "dimensionless")
_WORDS = re.compile(r"ems[-_ ]?98|[a-z]+|震度|烈度")
# In a file's name, a bare "ems" is more often the Copernicus Emergency Management Service.
_VAGUE_WORDS = ("ems",)
_MOTION = re.compile(r"(?<![a-z])(pg[avd]|psa|sa(?=[_(]?\d(?!\d\d))|accel|veloc)|加速度|最大速度")
_SPREAD = re.compile(r"(?<![a-z])(std(dev|mmi)?|stdev|sigma|uncertainty|variance)(?![a-z])")
_SAYS_INTENSITY = re.compile(r"intensit|(?<![a-z])(mm?i|msk|jma|shindo)(?![a-z])|[震烈]度")


@dataclass(frozen=True)
class Labels:
    """What a file says of its values. `layer` is the name of their band or column."""

    source: str
    layer: str = ""
    unit: str = ""

    @property
    def names(self) -> tuple[str, str]:
        """The layer's name and the file's, in lower case."""
        file = PurePath(self.source.rpartition("::")[2]).name
        return _plain(self.layer), _plain(file)


def given_scale(text: str | None, notes: Notes) -> InputScale | None:
    """The scale that an option names."""
    if text and _TAIWAN.fullmatch(text.strip()):
        notes.assume("Taiwan's CWA intensity was taken as equal to JMA intensity.")
        return "JMA"
    return parse_input_scale(text) if text else None


def stated_scale(
    labels: Labels, values: np.ndarray, given: InputScale | None, notes: Notes
) -> InputScale | None:
    """The scale in the option, else in the unit or the layer's name.

    Another quantity is refused, unless only a name says so and the values belie it.
    """
    unit = labels.unit.strip()
    own = scale_named(unit) or scale_named(labels.layer)
    other_unit = unit.lower() not in _NO_UNIT and not scale_named(unit)
    other = None if own else _other_quantity(labels)
    if given is None and other_unit:
        raise GridriskError(
            f"{labels.source} is in '{unit}', not in MMI, JMA, EMS-98, MSK or CSIS. If it is one "
            "of them, name it with --intensity-scale."
        )
    if given is None and other and _belies(values, other, labels):
        notes.warn(
            f"{labels.source} holds {other} by its name, but its values are like intensities, up "
            f"to {np.nanmax(values):.1f}, and were read as such. If they are not, this result is "
            "wrong; if they are, confirm it with --intensity-scale."
        )
    elif given is None and other:
        raise GridriskError(
            f"{labels.source} holds {other} by its name, not intensity. Give a map of intensity. "
            "If this is one, name its scale with --intensity-scale."
        )
    said = f"'{unit}'" if other_unit and units.parse(unit) else other or own
    if given and said and said != given:
        notes.warn(f"{labels.source} is labelled as {said}, but was read as {given}, as you asked.")
    return given or own


def guessed_scale(
    labels: Labels, values: np.ndarray, strongest: Points, option: str, notes: Notes
) -> InputScale | None:
    """The scale that a name hints at, if any. A guess that the values belie is warned of.

    `strongest` is where the values are highest, and `option` is how the user states a scale.
    """
    peak, name = float(np.nanmax(values)), labels.source
    hints = next(filter(None, map(_scales_in, labels.names)), set())
    hint = hints.pop() if len(hints) == 1 else None
    if hint == "JMA" and peak <= HIGHEST_JMA:
        notes.warn(f"{name} was taken as JMA intensity, by its name; say otherwise with {option}.")
        return hint
    if hint and hint != "JMA":
        return hint
    whole = is_whole(values)
    if hint or (peak >= HARMLESS_JMA and (peak <= HIGHEST_JMA or (whole and peak <= 9))):
        country = _jma_country(strongest)
        why = "it is named as JMA intensity" if hint else country and f"it lies over {country}"
        if why and peak <= HIGHEST_JMA:
            notes.warn(
                f"{name}: {why}, states no scale and reaches only {peak:.1f}, so it may be JMA "
                f"intensity (shindo). Its peak would then be MMI {jma_to_mmi(peak):.1f}, and THIS "
                f"RESULT WOULD BE FAR TOO LOW. Say which it is with {option} JMA or MMI."
            )
        elif why:
            notes.warn(
                f"{name}: {why} but reaches {peak:g}, so it was not read as JMA intensity. If it "
                f"holds codes of JMA classes (5 for 5-, up to 9 for 7), replace them with "
                f"instrumental intensities and give {option} JMA."
            )
    return None


def on_twelve_degrees(
    values: np.ndarray, scale: InputScale, name: str, notes: Notes
) -> tuple[np.ndarray, Scale]:
    """The values as they are or, if they are JMA intensities, as MMI."""
    if scale != "JMA":
        return values, scale
    if (peak := float(np.nanmax(values))) > HIGHEST_JMA:
        raise GridriskError(
            f"{name} reaches {peak:g}, but JMA intensity ends at about 7. If it holds codes of "
            "classes (5 for 5-, up to 9 for 7) or tenths (63 for 6.3), replace them with "
            "instrumental intensities: 4.75 for 5-, 5.25 for 5+, 5.75 for 6- and 6.25 for 6+."
        )
    if is_whole(values) and peak >= 5:
        notes.assume(
            f"The whole numbers in {name} are JMA intensities, not codes of classes: 5 stands for "
            "5- and 5+, and 6 for 6- and 6+."
        )
    notes.assume(
        f"{name} was converted from JMA intensity to MMI by equal peak ground velocity (derived), "
        f"so its highest, {peak:.1f}, is MMI {jma_to_mmi(peak):.1f}."
    )
    return jma_to_mmi(values).astype(values.dtype), "MMI"


def scales_of_columns(table: Table) -> dict[str, InputScale]:
    """The columns that state a scale in their unit or their name."""
    # A name that comes twice cannot be asked for its unit.
    once = {name for name in table.columns if table.columns.count(name) == 1}
    return {
        name: scale
        for name in table.columns
        if (scale := (scale_named(table.unit(name)) if name in once else None) or scale_named(name))
    }


def column_scale(table: Table, column: str) -> InputScale | None:
    """The scale in a column's unit, or else in its name. A unit of something else is refused."""
    unit = table.unit(column)
    if units.quantity_of(unit) not in (None, "number"):
        raise GridriskError(
            f"{table.path}, column '{column}' is in '{unit}', which is no intensity. Give "
            "intensities, or correct its unit."
        )
    return scale_named(unit) or scale_named(column)


def has_jma_classes(table: Table, column: str) -> bool:
    """Whether a column holds a class that only the JMA scale has, such as 5- or 6強."""
    if table.is_numeric(column):
        return False
    found = (_JMA_CLASS.fullmatch(_plain(text)) for text in set(table.peek(column)))
    return any(match and match[2] for match in found)


def column_levels(table: Table, column: str) -> np.ndarray:
    """Numbers, Roman numerals, or the middles of JMA classes; NaN where a cell is empty."""
    if table.is_numeric(column):
        return table.numbers(column, missing=True, unit=units.AS_WRITTEN)
    texts = table.texts(column)
    levels = {text: _level(_plain(text)) for text in dict.fromkeys(texts)}
    for text, level in levels.items():
        if np.isnan(level) and text.lower() not in numerals.MISSING:
            raise GridriskError(
                f"{table.where(texts.index(text), column)}: {shown(text)} is not an intensity "
                "such as 7, 7.5, VII or, on the JMA scale, 6+."
            )
    return np.array([levels[text] for text in texts])


def says_intensity(name: str) -> bool:
    """Whether a name such as `mmi_mean` or `最大震度` is of intensity, not its uncertainty."""
    return bool(_SAYS_INTENSITY.search(_plain(name))) and not _SPREAD.search(_plain(name))


def _level(text: str) -> float:
    if found := _JMA_CLASS.fullmatch(text):
        return float(found[1]) if found[1] else int(found[2]) + (-0.25 if found[3] else 0.25)
    if re.fullmatch(r"[0-9]{1,2}([.,][0-9]+)?", text):
        return float(text.replace(",", "."))
    return numerals.roman(text)


def _plain(text: str) -> str:
    return numerals.tidy(unicodedata.normalize("NFKC", text)).casefold()


def is_whole(values: np.ndarray) -> bool:
    return not (values > np.floor(values)).any()


def _scales_in(name: str) -> set[InputScale | None]:
    words = [word for word in _WORDS.findall(name) if word not in _VAGUE_WORDS]
    found = {scale_named("jma" if _TAIWAN.fullmatch(word) else word) for word in words} - {None}
    # 震度 and 烈度 are also the plain words for intensity, as in 改正メルカリ震度.
    if "メルカリ" in name or "mmi" in words:
        return {"MMI", "JMA"} if {"jma", "shindo"} & set(words) else {"MMI"}
    return found


def _other_quantity(labels: Labels) -> str | None:
    for name in labels.names:
        if _SPREAD.search(name):
            return _UNCERTAINTY
        if _SAYS_INTENSITY.search(name):
            return None
        if _MOTION.search(name):
            return "acceleration or velocity"
    return None


def _belies(values: np.ndarray, quantity: str, labels: Labels) -> bool:
    """Whether the values are intensities rather than the `quantity` that a name suggests."""
    known = values[values > 0]
    peak = float(known.max(initial=0))
    if quantity == _UNCERTAINTY:
        return _HIGHEST_SPREAD < peak <= _USUAL_PEAKS[1]
    # Motion can have such values too, so a band or a column that is named as motion is believed.
    if _MOTION.search(labels.names[0]) or not _USUAL_PEAKS[0] <= peak <= _USUAL_PEAKS[1]:
        return False
    return bool(_USUAL_MEDIAN * peak <= np.median(known) < peak)


def _jma_country(place: Points) -> str | None:
    lon, lat = place
    codes = gazetteer.country_codes(lon[np.isfinite(lon)], lat[np.isfinite(lon)])
    return next((name for code, name in _JMA_COUNTRIES.items() if code in codes), None)
