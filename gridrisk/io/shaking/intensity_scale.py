"""Finding the intensity scale of a map or a survey, from an option, a label or a guess."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from gridrisk.core import units
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.exposure import gazetteer
from gridrisk.grid.geometry import Points
from gridrisk.hazard.intensity.scales import (
    HIGHEST_JMA,
    NO_UNIT,
    InputScale,
    Scale,
    jma_to_mmi,
    parse_input_scale,
    scale_named,
)
from gridrisk.io.files.text import shown
from gridrisk.io.tables import numerals
from gridrisk.io.tables.table import Table

# Below this, the shaking harms nobody whichever scale it is in.
HARMLESS_JMA = 3.5
# Assumed: no standard deviation of intensity is as large as this.
_HIGHEST_SPREAD = 3.0
# Assumed: the peak of a map of damaging intensity, and the least ratio of its median to its peak.
_USUAL_PEAKS, _USUAL_MEDIAN = (6.0, 12.0), 0.45
_JMA_CLASS = re.compile(r"(?:震度)?(?:([0-7])[級级]?|([56]) ?(?:(-|弱|l|lower)|\+|強|强|u|upper))")
_TAIWAN = re.compile(r"cw[ab]( ?intensity)?", re.IGNORECASE)
_WORDS = re.compile(r"ems[-_ ]?98|[a-z]+|震度|烈度")
# In a file's name, a bare "ems" is more often the Copernicus Emergency Management Service.
_VAGUE_WORDS = ("ems",)
_MOTION = re.compile(r"(?<![a-z])(pg[avd]|psa|sa(?=[_(]?\d(?!\d\d))|accel|veloc)|加速度|最大速度")
_SPREAD = re.compile(r"(?<![a-z])(std(dev|mmi)?|stdev|sigma|uncertainty|variance)(?![a-z])")
_SAYS_INTENSITY = re.compile(r"intensit|(?<![a-z])(mm?i|msk|jma|shindo)(?![a-z])|[震烈]度")


@dataclass(frozen=True)
class Labels:
    """What a file says about its values. `layer` is the name of their band or column."""

    source: str
    layer: str = ""
    unit: str = ""

    @property
    def names(self) -> tuple[str, str]:
        """The layer's name and the file's, in lower case."""
        file = PurePath(self.source.rpartition("::")[2]).name
        return _plain(self.layer), _plain(file)


def given_scale(text: str | None, notes: Notes) -> InputScale | None:
    """Return the scale that an option names, or None if the option was not given."""
    if text and _TAIWAN.fullmatch(text.strip()):
        notes.assume("shaking_map.taiwan")
        return "JMA"
    return parse_input_scale(text) if text else None


def stated_scale(
    labels: Labels, values: np.ndarray, given: InputScale | None, notes: Notes
) -> InputScale | None:
    """Return the scale that the user gave, or else the one in the unit or the layer's name.

    A file that is labelled as another quantity is refused. If only its name says so, and its values
    look like intensities, it is read with a warning.
    """
    unit = labels.unit.strip()
    own = scale_named(unit) or scale_named(labels.layer)
    other_unit = unit.lower() not in NO_UNIT and not scale_named(unit)
    other = None if own else _other_quantity(labels)
    if given is None and other_unit:
        raise GridriskError(
            f"{labels.source} is in '{unit}', not in MMI, JMA, EMS-98, MSK or CSIS. If it is one "
            f"of them, name it with {option('intensity_scale')}."
        )
    if given is None and other and _like_intensity(values, other, labels):
        peak = float(np.nanmax(values))
        notes.warn("shaking_map.named_otherwise", file=labels.source, quantity=other, peak=peak)
    elif given is None and other:
        raise GridriskError(
            f"{labels.source} holds {other} by its name, not intensity. Give a map of intensity. "
            f"If this is one, name its scale with {option('intensity_scale')}."
        )
    said = f"'{unit}'" if other_unit and units.parse(unit) else other or own
    if given and said and said != given:
        notes.warn("shaking_map.relabelled", file=labels.source, label=said, scale=given)
    return given or own


def guessed_scale(
    labels: Labels, values: np.ndarray, strongest: Points, how: str, notes: Notes
) -> InputScale | None:
    """Guess a scale from a file's name, and warn if a map may be in JMA intensity after all.

    `strongest` holds the places where the values are highest. `how` is the option with which the
    user states a scale, in the caller's spelling.
    """
    peak, name = float(np.nanmax(values)), labels.source
    hints = next(filter(None, map(_scales_in, labels.names)), set())
    hint = hints.pop() if len(hints) == 1 else None
    if hint == "JMA" and peak <= HIGHEST_JMA:
        notes.warn("shaking_map.jma_by_name", file=name, how=how)
        return hint
    if hint and hint != "JMA":
        return hint
    if hint or HARMLESS_JMA <= peak <= (9 if is_whole(values) else HIGHEST_JMA):
        why = Note("shaking_map.named_jma") if hint else _over_jma_country(strongest)
        fields = {"file": name, "why": why, "peak": peak, "how": how}
        if why and peak <= HIGHEST_JMA:
            notes.warn("shaking_map.may_be_jma", mmi=float(jma_to_mmi(peak)), **fields)
        elif why:
            notes.warn("shaking_map.may_be_jma_codes", **fields)
    return None


def on_twelve_degrees(
    values: np.ndarray, scale: InputScale, name: str, notes: Notes
) -> tuple[np.ndarray, Scale]:
    """Convert JMA intensities to MMI. Those of any other scale are returned as they are."""
    if scale != "JMA":
        return values, scale
    if (peak := float(np.nanmax(values))) > HIGHEST_JMA:
        raise GridriskError(
            f"{name} reaches {peak:g}, but JMA intensity ends at about 7. If it holds codes of "
            "classes (5 for 5-, up to 9 for 7) or tenths (63 for 6.3), replace them with "
            "instrumental intensities: 4.75 for 5-, 5.25 for 5+, 5.75 for 6- and 6.25 for 6+."
        )
    if is_whole(values) and peak >= 5:
        notes.assume("shaking_map.whole_jma", file=name)
    notes.assume("shaking_map.from_jma", file=name, peak=peak, mmi=float(jma_to_mmi(peak)))
    return jma_to_mmi(values).astype(values.dtype), "MMI"


def scales_of_columns(table: Table) -> dict[str, InputScale]:
    """Find the columns that state a scale in their unit or their name."""
    # A name that comes twice cannot be asked for its unit.
    once = {name for name in table.columns if table.columns.count(name) == 1}
    return {
        name: scale
        for name in table.columns
        if (scale := (scale_named(table.unit(name)) if name in once else None) or scale_named(name))
    }


def column_scale(table: Table, column: str) -> InputScale | None:
    """Return the scale in a column's unit or name. A unit of another quantity is refused."""
    unit = table.unit(column)
    if units.quantity_of(unit) not in (None, "number"):
        raise GridriskError(
            f"{table.path}, column '{column}' is in '{unit}', which is no intensity. Give "
            "intensities, or correct its unit."
        )
    return scale_named(unit) or scale_named(column)


def has_jma_classes(table: Table, column: str) -> bool:
    """Tell whether a column holds a class that only the JMA scale has, such as 5- or 6強."""
    if table.is_numeric(column):
        return False
    found = (_JMA_CLASS.fullmatch(_plain(text)) for text in set(table.peek(column)))
    return any(match and match[2] for match in found)


def column_levels(table: Table, column: str) -> np.ndarray:
    """Read numbers, Roman numerals or JMA classes. A class is its middle, and a blank is NaN."""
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
    """Tell whether a name such as `mmi_mean` or `最大震度` means intensity, not its uncertainty."""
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
    """Tell whether all the known values are whole numbers."""
    return not (values > np.floor(values)).any()


def _scales_in(name: str) -> set[InputScale | None]:
    words = [word for word in _WORDS.findall(name) if word not in _VAGUE_WORDS]
    found = {scale_named("jma" if _TAIWAN.fullmatch(word) else word) for word in words} - {None}
    # 震度 and 烈度 are also the plain words for intensity, as in 改正メルカリ震度.
    if "メルカリ" in name or "mmi" in words:
        return {"MMI", "JMA"} if {"jma", "shindo"} & set(words) else {"MMI"}
    return found


def _other_quantity(labels: Labels) -> Note | None:
    for name in labels.names:
        if _SPREAD.search(name):
            return Note("shaking_map.uncertainty")
        if _SAYS_INTENSITY.search(name):
            return None
        if _MOTION.search(name):
            return Note("shaking_map.motion")
    return None


def _like_intensity(values: np.ndarray, quantity: Note, labels: Labels) -> bool:
    """Tell whether the values look like intensities, and not the `quantity` in their name."""
    known = values[values > 0]
    peak = float(known.max(initial=0))
    if quantity.code == "shaking_map.uncertainty":
        return _HIGHEST_SPREAD < peak <= _USUAL_PEAKS[1]
    # Motion can have such values too, so a band or a column that is named as motion is believed.
    if _MOTION.search(labels.names[0]) or not _USUAL_PEAKS[0] <= peak <= _USUAL_PEAKS[1]:
        return False
    return bool(_USUAL_MEDIAN * peak <= np.median(known) < peak)


def _over_jma_country(place: Points) -> Note | None:
    """Say so if a place is in Japan or Taiwan, whose agencies map intensity from 0 to 7."""
    lon, lat = place
    codes = gazetteer.country_codes(lon[np.isfinite(lon)], lat[np.isfinite(lon)])
    if "JP" in codes:
        return Note("shaking_map.over_japan")
    return Note("shaking_map.over_taiwan") if "TW" in codes else None
