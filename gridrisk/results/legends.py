"""The parts of a map's legend: its words in each language, its classes and their colours.

Intensity has ShakeMap's colours. The other ramps are ColorBrewer's sequential ones (Cynthia Brewer,
Apache 2.0), and categories have the colours of Okabe and Ito. Colour-blind readers can tell both
kinds apart. Classes do not depend on the data, so any two maps of a layer can be compared.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np

from gridrisk.core.note import Lang


class Words(NamedTuple):
    """A phrase in each language. Call it with a language to choose one."""

    en: str
    ja: str

    def __call__(self, lang: Lang) -> str:
        return self.ja if lang == "ja" else self.en


def same(text: str) -> Words:
    """Make a phrase, such as a number or a symbol, that is the same in every language."""
    return Words(text, text)


@dataclass(frozen=True)
class Class:
    """The values above the previous class and up to `upper`. With no colour it is transparent."""

    upper: float
    colour: str | None
    label: Words


UNKNOWN = Class(math.nan, "#b4b4b4", Words("Unknown or not covered", "不明・対象外"))
"""The class of NaN. No other class is grey, so an unknown cell is never mistaken for a safe one."""

ZERO, BLANK = Class(0.0, None, same("0")), same("")


@dataclass(frozen=True)
class Style:
    """How a layer is titled, classed and coloured in QGIS, in figures and on the web map.

    In a `named` layer the values are codes, which are shown by the label of their class.
    """

    title: Words
    unit: Words
    classes: tuple[Class, ...]
    unknown: Class = UNKNOWN
    named: bool = False

    def heading(self, lang: Lang) -> str:
        """Return the title with its unit."""
        title, unit = self.title(lang), self.unit(lang)
        if not unit:
            return title
        return f"{title}（{unit}）" if lang == "ja" else f"{title} ({unit})"

    @property
    def legend(self) -> tuple[Class, ...]:
        return (*self.classes, self.unknown)

    def classify(self, values: np.ndarray) -> np.ndarray:
        """Return the index in `legend` of each value."""
        # In the precision of the rasters, so that a value on a limit is classed alike everywhere.
        uppers = np.array([each.upper for each in self.classes], np.float32)
        return np.searchsorted(uppers, np.asarray(values, np.float32)).astype(np.uint8)


def _ramp(colours: str) -> list[str]:
    return [f"#{colour}" for colour in colours.split()]


# ShakeMap's scale ends at X, so the last two colours are ours.
SHAKEMAP = _ramp(
    "ffffff bfccff a0e6ff 80ffff 7aff93 ffff00 ffc800 ff9100 ff0000 c80000 8c0000 500000"
)
YELLOW_RED = _ramp("ffffcc ffeda0 fed976 feb24c fd8d3c fc4e2a e31a1c bd0026 800026")
RED_PURPLE = _ramp("fde0dd fcc5c0 fa9fb5 f768a1 dd3497 ae017e 7a0177 49006a")
BROWN = _ramp("fff7bc fee391 fec44f fe9929 ec7014 cc4c02 993404 662506")
ORANGE_RED = _ramp("fee8c8 fdd49e fdbb84 fc8d59 ef6548 d7301f b30000 7f0000")
BLUE = _ramp("edf8b1 c7e9b4 7fcdbb 41b6c4 1d91c0 225ea8 253494 081d58")
_CATEGORIES = _ramp("f0e442 56b4e9 e69f00 009e73 d55e00 0072b2 cc79a7")


def labelled(
    uppers: Sequence[float], ramp: Sequence[str], labels: Sequence[Words]
) -> tuple[Class, ...]:
    """Make a class for each label, in colours spread over a ramp. The last has no upper limit."""
    last = len(labels) - 1
    colours = [ramp[round(index * (len(ramp) - 1) / max(last, 1))] for index in range(last + 1)]
    return tuple(map(Class, [*uppers[:last], math.inf], colours, labels))


def graded(limits: Sequence[float], ramp: Sequence[str], zero: bool = True) -> tuple[Class, ...]:
    """Make a class up to each limit and one above the last. `zero` adds a transparent one for 0."""
    texts = [f"{limit:,g}" for limit in limits]
    labels = [
        Words(f"up to {texts[0]}", f"{texts[0]} 以下"),
        *(Words(f"{low} – {high}", f"{low} ～ {high}") for low, high in pairwise(texts)),
        Words(f"over {texts[-1]}", f"{texts[-1]} 超"),
    ]
    classes = labelled(limits, ramp, labels)
    return (ZERO, *classes) if zero else classes


def categories(names: Sequence[Words]) -> tuple[Class, ...]:
    """Make a class for each name, whose codes count from 1."""
    colours = [colour for colour, _ in zip(cycle(_CATEGORIES), names)]
    return labelled([code + 1.5 for code in range(len(names))], colours, names) if names else ()
