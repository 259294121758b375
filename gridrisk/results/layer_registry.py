"""How each layer is classed, coloured and named: the one definition for QGIS, figures and the web.

Intensity has ShakeMap's colours and PL the usual four classes. The other ramps are ColorBrewer's
sequential ones (Cynthia Brewer, Apache 2.0), and categories have the colours of Okabe and Ito; both
can be told apart by the colour-blind. Classes are fixed, so any two maps of a layer compare.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, pairwise
from typing import Literal, NamedTuple

import numpy as np

from gridrisk.hazard.site.liquefaction import HIGH_PL, LOW_PL
from gridrisk.loss.risk_score import ITEMS, TOP_RANK

Lang = Literal["en", "ja"]


class Words(NamedTuple):
    en: str
    ja: str

    def __call__(self, lang: Lang) -> str:
        return self.ja if lang == "ja" else self.en


def same(text: str) -> Words:
    return Words(text, text)


@dataclass(frozen=True)
class Class:
    """The values above the class before and up to `upper`. With no colour it is transparent."""

    upper: float
    colour: str | None
    label: Words


UNKNOWN = Class(math.nan, "#b4b4b4", Words("Unknown or not covered", "不明・対象外"))
"""NaN. No other class is grey, so unknown never passes for safe."""


@dataclass(frozen=True)
class Style:
    """`named` says that values are codes, which are shown by their class's label."""

    title: Words
    unit: Words
    classes: tuple[Class, ...]
    unknown: Class = UNKNOWN
    named: bool = False

    def heading(self, lang: Lang) -> str:
        """The title with its unit."""
        title, unit = self.title(lang), self.unit(lang)
        if not unit:
            return title
        return f"{title}（{unit}）" if lang == "ja" else f"{title} ({unit})"

    @property
    def legend(self) -> tuple[Class, ...]:
        return (*self.classes, self.unknown)

    def classify(self, values: np.ndarray) -> np.ndarray:
        """The index of each value in `legend`."""
        # In the precision of the rasters, so that a value on a limit is classed alike everywhere.
        uppers = np.array([each.upper for each in self.classes], np.float32)
        return np.searchsorted(uppers, np.asarray(values, np.float32)).astype(np.uint8)


def _ramp(colours: str) -> list[str]:
    return [f"#{colour}" for colour in colours.split()]


_SHAKEMAP = _ramp("ffffff bfccff a0e6ff 80ffff 7aff93 ffff00 ffc800 ff9100 ff0000 c80000")
_PAST_SHAKEMAP = _ramp("8c0000 500000")  # its scale ends at X
_YELLOW_RED = _ramp("ffffcc ffeda0 fed976 feb24c fd8d3c fc4e2a e31a1c bd0026 800026")
_RED_PURPLE = _ramp("fde0dd fcc5c0 fa9fb5 f768a1 dd3497 ae017e 7a0177 49006a")
_BROWN = _ramp("fff7bc fee391 fec44f fe9929 ec7014 cc4c02 993404 662506")
_ORANGE_RED = _ramp("fee8c8 fdd49e fdbb84 fc8d59 ef6548 d7301f b30000 7f0000")
_BLUE = _ramp("edf8b1 c7e9b4 7fcdbb 41b6c4 1d91c0 225ea8 253494 081d58")
_CATEGORIES = _ramp("f0e442 56b4e9 e69f00 009e73 d55e00 0072b2 cc79a7")

ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
ITEM_NAMES = {
    "shaking": Words("Shaking", "揺れ"),
    "liquefaction": Words("Liquefaction", "液状化"),
    "destroyed": Words("Destroyed houses", "全壊"),
    "outbreaks": Words("Fire outbreaks", "出火"),
    "burned": Words("Burned houses", "焼失"),
    "deaths": Words("Deaths", "死者"),
}

_NO_UNIT, _PERCENT = same(""), same("%")
_PEOPLE, _HOUSES = Words("people per cell", "人／メッシュ"), Words("per mesh", "棟／メッシュ")
_ZERO, _NONE = Class(0.0, None, same("0")), Class(0.0, None, Words("None", "なし"))


def _spread(ramp: Sequence[str], count: int) -> list[str]:
    return [ramp[round(index * (len(ramp) - 1) / (count - 1))] for index in range(count)]


def _graded(limits: Sequence[float], ramp: Sequence[str], zero: bool = True) -> tuple[Class, ...]:
    """A class up to each limit and one above the last; with `zero`, a transparent one first."""
    texts = [f"{limit:,g}" for limit in limits]
    labels = [
        Words(f"up to {texts[0]}", f"{texts[0]} 以下"),
        *(Words(f"{low} – {high}", f"{low} ～ {high}") for low, high in pairwise(texts)),
        Words(f"over {texts[-1]}", f"{texts[-1]} 超"),
    ]
    classes = map(Class, [*limits, math.inf], _spread(ramp, len(labels)), labels)
    return (_ZERO, *classes) if zero else tuple(classes)


def _listed(uppers: Sequence[float], ramp: Sequence[str], labels: Sequence[Words]) -> list[Class]:
    """A class for each label, the last without an upper limit."""
    return list(map(Class, [*uppers[: len(labels) - 1], math.inf], ramp, labels))


def _categories(names: Sequence[Words]) -> list[Class]:
    """Codes from 1."""
    colours = [colour for colour, _ in zip(cycle(_CATEGORIES), names)]
    return _listed([code + 1.5 for code in range(len(names))], colours, names)


# Half-way belongs to the degree above, as in the summary's exposure.
_DEGREES = [float(np.nextafter(np.float32(degree + 0.5), np.float32(0))) for degree in range(1, 12)]
_INTENSITY = tuple(_listed(_DEGREES, _SHAKEMAP + _PAST_SHAKEMAP, [same(name) for name in ROMAN]))
_DEATHS = _graded((0.001, 0.01, 0.1, 1, 10, 100, 1000), _RED_PURPLE)
_PEOPLE_CLASSES = _graded((1, 10, 100, 1000, 10_000, 100_000), _BLUE)
_DESTROYED_PCT = _graded((0.1, 1, 3, 10, 20, 30, 50), _BROWN)
_HOUSES_LOST = (0.5, 2, 5, 20, 50, 200, 500)
_CHANCES = (1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3)
_CHANCE_LABELS = [
    *(Words(f"up to 1 in {1 / p:,.0f}", f"{1 / p:,.0f} 分の 1 以下") for p in _CHANCES),
    Words(f"over 1 in {1 / _CHANCES[-1]:,.0f}", f"{1 / _CHANCES[-1]:,.0f} 分の 1 超"),
]
_RANK_COLOURS = _spread(_YELLOW_RED, TOP_RANK)
_RANK_LABELS = [same(str(rank + 1)) for rank in range(TOP_RANK)]
_RANKS = (_ZERO, *_listed(range(1, TOP_RANK), _RANK_COLOURS, _RANK_LABELS))
_DRIVERS = (_NONE, *_categories([ITEM_NAMES[item] for item in ITEMS]))
_PL = (
    Class(0.0, None, Words("0: very low", "0：かなり低い")),
    Class(LOW_PL, "#ffeda0", Words(f"up to {LOW_PL:g}: low", f"{LOW_PL:g} 以下：低い")),
    Class(
        HIGH_PL,
        "#fd8d3c",
        Words(f"{LOW_PL:g} – {HIGH_PL:g}: high", f"{LOW_PL:g} ～ {HIGH_PL:g}：高い"),
    ),
    Class(
        math.inf, "#bd0026", Words(f"over {HIGH_PL:g}: very high", f"{HIGH_PL:g} 超：極めて高い")
    ),
)

_FIXED = {
    "population": Style(Words("Population", "人口"), _PEOPLE, _PEOPLE_CLASSES),
    "collapse": Style(Words("Collapsed buildings", "建物倒壊率"), _PERCENT, _DESTROYED_PCT),
    "deaths": Style(Words("Expected deaths", "想定死者数"), _PEOPLE, _DEATHS),
    "zone_deaths": Style(
        Words("Expected deaths by zone", "地区別の想定死者数"),
        Words("people", "人"),
        _graded((1, 10, 100, 1000, 10_000, 100_000), _RED_PURPLE),
    ),
    "deaths_per_year": Style(
        Words("Expected deaths per year", "年間期待死者数"),
        _PEOPLE,
        _graded((0.0001, 0.001, 0.01, 0.1, 1, 10, 100), _RED_PURPLE),
    ),
    "individual_risk": Style(
        Words("A resident's chance of death", "住民一人あたりの死亡確率"),
        Words("per year", "年あたり"),
        (_ZERO, *_listed(_CHANCES, _spread(_ORANGE_RED, len(_CHANCE_LABELS)), _CHANCE_LABELS)),
        Class(math.nan, "#e6e6e6", Words("Nobody, or not covered", "無人・対象外")),
    ),
    "houses": Style(
        Words("Wooden houses", "木造住宅数"), _HOUSES, _graded((10, 50, 100, 200, 500, 1000), _BLUE)
    ),
    "pga_gal": Style(
        Words("Peak ground acceleration", "地表最大加速度"),
        same("gal"),
        _graded((80, 150, 200, 250, 300, 400, 500, 700), _YELLOW_RED, zero=False),
    ),
    "pl": Style(Words("Liquefaction potential", "液状化危険度"), same("PL"), _PL),
    "destroyed_shaking_pct": Style(
        Words("Destroyed by shaking", "揺れによる全壊率"), _PERCENT, _DESTROYED_PCT
    ),
    "destroyed_liquefaction_pct": Style(
        Words("Destroyed by liquefaction", "液状化による全壊率"), _PERCENT, _DESTROYED_PCT
    ),
    "destroyed_fill_pct": Style(
        Words("Destroyed on fill", "盛土による全壊率"), _PERCENT, _DESTROYED_PCT
    ),
    "destroyed_pct": Style(Words("Destroyed by all causes", "全壊率"), _PERCENT, _DESTROYED_PCT),
    "destroyed": Style(
        Words("Destroyed houses", "全壊棟数"), _HOUSES, _graded(_HOUSES_LOST, _BROWN)
    ),
    "outbreaks": Style(
        Words("Fire outbreaks", "出火件数"),
        Words("per mesh", "件／メッシュ"),
        _graded((0.01, 0.03, 0.1, 0.2, 0.5, 1, 2), _ORANGE_RED),
    ),
    "burn_probability": Style(
        Words("Chance that a house burns", "焼失確率"),
        Words("0 to 1", "0～1"),
        _graded((0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75), _ORANGE_RED),
    ),
    "arrival_min": Style(
        Words("Arrival of the known fires", "延焼到達時間"),
        Words("minutes", "分"),
        _graded((15, 30, 60, 120, 240, 360, 720), _ORANGE_RED[::-1], zero=False),
        Class(math.nan, None, Words("Not reached", "到達せず")),
    ),
    "burned": Style(
        Words("Burned houses", "焼失棟数"), _HOUSES, _graded(_HOUSES_LOST, _ORANGE_RED)
    ),
    "lost": Style(
        Words("Destroyed or burned houses", "全壊・焼失棟数"),
        _HOUSES,
        _graded(_HOUSES_LOST, _BROWN),
    ),
    **{
        f"rank_{item}": Style(
            Words(f"Rank: {name.en.lower()}", f"ランク：{name.ja}"), _NO_UNIT, _RANKS
        )
        for item, name in ITEM_NAMES.items()
    },
    "driver": Style(
        Words("What drives the risk", "危険度の主な要因"), _NO_UNIT, _DRIVERS, named=True
    ),
    "worst_driver": Style(
        Words("What drives the highest risk", "最大危険度の主な要因"),
        _NO_UNIT,
        _DRIVERS,
        named=True,
    ),
}
_SCORES = {
    "risk_score": Words("Comprehensive risk", "総合危険度"),
    "worst_score": Words("Highest comprehensive risk", "総合危険度の最大値"),
}


def style(
    name: str, scale: str = "MMI", total_weight: int = len(ITEMS), scenarios: Sequence[str] = ()
) -> Style:
    """The style of a result's layer. `Product.style` fills in the other arguments.

    A score has a class for each mean rank, so its limits are multiples of `total_weight`.
    """
    if name == "intensity":
        return Style(Words("Intensity", "震度"), same(scale), _INTENSITY)
    if quantile := re.fullmatch(r"(deaths|intensity)_p(\d+)", name):
        base, pct = style(quantile[1], scale), int(quantile[2])
        en, ja = Words("Deaths", "死者数") if quantile[1] == "deaths" else base.title
        return replace(base, title=Words(f"{en}, {pct} % quantile", f"{ja}の {pct} % 分位点"))
    if name in _SCORES:
        uppers = range(total_weight, total_weight * TOP_RANK + 1, total_weight)
        labels = [Words(*(f"{n - total_weight + 1} {to} {n}" for to in "–～")) for n in uppers]
        classes = _listed(uppers, _RANK_COLOURS, labels)
        return Style(_SCORES[name], Words("score", "点"), (_ZERO, *classes))
    if name == "worst_scenario":
        title = Words("Scenario with the highest risk", "危険度が最大となる想定地震")
        return Style(title, _NO_UNIT, tuple(_categories([*map(same, scenarios)])), named=True)
    return _FIXED[name]
