"""The registry of map layers: each one's name, units, titles, classes and colours.

A new layer needs one entry in `LAYERS`. Its attributes in the Dataset and the GeoTIFF, its QGIS
style, its place in the project, its maps in the report and its column in the tables of zones all
follow from that entry. The layers NAME_p95 (a quantile) and NAME_per_year follow from NAME's.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.loss.risk_score import ITEMS, TOP_RANK
from gridrisk.results.legends import (
    BLANK,
    BLUE,
    BROWN,
    ORANGE_RED,
    RED_PURPLE,
    SHAKEMAP,
    YELLOW_RED,
    ZERO,
    Class,
    Style,
    Words,
    categories,
    graded,
    labelled,
    same,
)


@dataclass(frozen=True)
class MapLayer:
    """One entry of the registry.

    `units` and `long_name` go into the Dataset and the files. In `units`, ``{cell}`` stands for
    "cell" or "mesh", and marks an amount that adds up over zones. A layer without a `style` is
    stored but never drawn. A `detail` has no map in the report, and QGIS lists it in a subgroup.
    """

    units: str
    long_name: str
    style: Style | None = None
    detail: bool = False


ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
ITEM_NAMES = {
    "shaking": Words("Shaking", "揺れ"),
    "liquefaction": Words("Liquefaction", "液状化"),
    "destroyed": Words("Destroyed houses", "全壊"),
    "outbreaks": Words("Fire outbreaks", "出火"),
    "burned": Words("Burned houses", "焼失"),
    "deaths": Words("Deaths", "死者"),
}
PEOPLE, HOUSES = Words("people per cell", "人／メッシュ"), Words("per mesh", "棟／メッシュ")

# A value half-way between two degrees belongs to the higher one, as in the summary's exposure.
_DEGREES = [float(np.nextafter(np.float32(degree + 0.5), np.float32(0))) for degree in range(1, 12)]
_INTENSITY = labelled(_DEGREES, SHAKEMAP, [*map(same, ROMAN)])
_DECADES = (1, 10, 100, 1000, 10_000, 100_000)
_CHANCES = (1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3)
_CHANCE_LABELS = [
    *(Words(f"up to 1 in {1 / p:,.0f}", f"{1 / p:,.0f} 分の 1 以下") for p in _CHANCES),
    Words(f"over 1 in {1 / _CHANCES[-1]:,.0f}", f"{1 / _CHANCES[-1]:,.0f} 分の 1 超"),
]
_RANKS = labelled(range(1, TOP_RANK), YELLOW_RED, [same(str(n + 1)) for n in range(TOP_RANK)])
_DRIVERS = (Class(0.0, None, Words("None", "なし")), *categories([ITEM_NAMES[i] for i in ITEMS]))
_ITEM_CODES = ", ".join(f"{code} {item}" for code, item in enumerate(("none", *ITEMS)))
_PL = (
    Class(0.0, None, Words("0: very low", "0：かなり低い")),
    Class(5.0, "#ffeda0", Words("up to 5: low", "5 以下：低い")),
    Class(15.0, "#fd8d3c", Words("5 – 15: high", "5 ～ 15：高い")),
    Class(math.inf, "#bd0026", Words("over 15: very high", "15 超：極めて高い")),
)
_SCORE = Words("score", "点")


def _percentage(long_name: str, en: str, ja: str, detail: bool = True) -> MapLayer:
    classes = graded((0.1, 1, 3, 10, 20, 30, 50), BROWN)
    return MapLayer("%", long_name, Style(Words(en, ja), same("%"), classes), detail)


def _houses(long_name: str, title: Words, ramp: list[str], detail: bool = False) -> MapLayer:
    classes = graded((0.5, 2, 5, 20, 50, 200, 500), ramp)
    return MapLayer("houses per {cell}", long_name, Style(title, HOUSES, classes), detail)


# The report of an assessment shows a scenario's layers in this order, from cause to effect.
LAYERS: dict[str, MapLayer] = {
    "mesh": MapLayer("", "JIS X 0410 mesh code"),
    "population": MapLayer(
        "people per {cell}",
        "Population",
        Style(Words("Population", "人口"), PEOPLE, graded(_DECADES, BLUE)),
    ),
    "houses": MapLayer(
        "houses per {cell}",
        "Wooden houses",
        Style(
            Words("Wooden houses", "木造住宅数"),
            HOUSES,
            graded((10, 50, 100, 200, 500, 1000), BLUE),
        ),
    ),
    "fill_m": MapLayer("m", "Thickness of fill"),
    "intensity": MapLayer(
        "{scale}",
        "Seismic intensity at the cell's centre",
        Style(Words("Intensity", "震度"), same("{scale}"), _INTENSITY),
    ),
    "pga_gal": MapLayer(
        "gal",
        "Peak acceleration at the surface",
        Style(
            Words("Peak ground acceleration", "地表最大加速度"),
            same("gal"),
            graded((80, 150, 200, 250, 300, 400, 500, 700), YELLOW_RED, zero=False),
        ),
    ),
    "pl": MapLayer(
        "PL",
        "Liquefaction potential",
        Style(Words("Liquefaction potential", "液状化危険度"), same("PL"), _PL),
    ),
    "collapse": _percentage(
        "Collapsed buildings, weighted by occupants", "Collapsed buildings", "建物倒壊率", False
    ),
    "destroyed_shaking_pct": _percentage(
        "Wooden houses destroyed by shaking", "Destroyed by shaking", "揺れによる全壊率"
    ),
    "destroyed_liquefaction_pct": _percentage(
        "Wooden houses destroyed by liquefaction", "Destroyed by liquefaction", "液状化による全壊率"
    ),
    "destroyed_fill_pct": _percentage(
        "Wooden houses destroyed by failure of fill", "Destroyed on fill", "盛土による全壊率"
    ),
    "destroyed_pct": _percentage("Wooden houses destroyed", "Destroyed by all causes", "全壊率"),
    "destroyed": _houses("Wooden houses destroyed", Words("Destroyed houses", "全壊棟数"), BROWN),
    "outbreaks": MapLayer(
        "fires per {cell}",
        "Expected outbreaks of fire",
        Style(
            Words("Fire outbreaks", "出火件数"),
            Words("per mesh", "件／メッシュ"),
            graded((0.01, 0.03, 0.1, 0.2, 0.5, 1, 2), ORANGE_RED),
        ),
    ),
    "burn_probability": MapLayer(
        "probability",
        "Chance that fire reaches a house",
        Style(
            Words("Chance that a house burns", "焼失確率"),
            Words("0 to 1", "0～1"),
            graded((0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75), ORANGE_RED),
        ),
        detail=True,
    ),
    "burned": _houses(
        "Wooden houses left standing that burn", Words("Burned houses", "焼失棟数"), ORANGE_RED
    ),
    "lost": _houses(
        "Wooden houses destroyed or burned",
        Words("Destroyed or burned houses", "全壊・焼失棟数"),
        BROWN,
        detail=True,
    ),
    "deaths": MapLayer(
        "deaths per {cell}",
        "Expected deaths",
        Style(
            Words("Expected deaths", "想定死者数"),
            PEOPLE,
            graded((0.001, 0.01, 0.1, 1, 10, 100, 1000), RED_PURPLE),
        ),
    ),
    "deaths_per_year": MapLayer(
        "deaths per {cell} per year",
        "Expected deaths per year",
        Style(
            Words("Expected deaths per year", "年間期待死者数"),
            PEOPLE,
            graded((0.0001, 0.001, 0.01, 0.1, 1, 10, 100), RED_PURPLE),
        ),
    ),
    "individual_risk": MapLayer(
        "per year",
        "A resident's chance of death",
        Style(
            Words("A resident's chance of death", "住民一人あたりの死亡確率"),
            Words("per year", "年あたり"),
            (ZERO, *labelled(_CHANCES, ORANGE_RED, _CHANCE_LABELS)),
            Class(math.nan, "#e6e6e6", Words("Nobody, or not covered", "無人・対象外")),
        ),
    ),
    **{
        f"rank_{item}": MapLayer(
            "rank",
            f"Rank of {item}, 0 to {TOP_RANK}",
            Style(Words(f"Rank: {name.en.lower()}", f"ランク：{name.ja}"), BLANK, (ZERO, *_RANKS)),
            detail=True,
        )
        for item, name in ITEM_NAMES.items()
    },
    # `style` makes the classes of the scores and of worst_scenario, which depend on the study.
    "risk_score": MapLayer(
        "score",
        "Comprehensive seismic risk",
        Style(Words("Comprehensive risk", "総合危険度"), _SCORE, ()),
    ),
    "driver": MapLayer(
        "code",
        f"Item that adds most to the score ({_ITEM_CODES})",
        Style(Words("What drives the risk", "危険度の主な要因"), BLANK, _DRIVERS, named=True),
    ),
    "arrival_min": MapLayer(
        "minutes",
        "Arrival of the known fires",
        Style(
            Words("Arrival of the known fires", "延焼到達時間"),
            Words("minutes", "分"),
            graded((15, 30, 60, 120, 240, 360, 720), ORANGE_RED[::-1], zero=False),
            Class(math.nan, None, Words("Not reached", "到達せず")),
        ),
    ),
    "worst_score": MapLayer(
        "score",
        "Comprehensive seismic risk in the worst scenario",
        Style(Words("Highest comprehensive risk", "総合危険度の最大値"), _SCORE, ()),
    ),
    "worst_driver": MapLayer(
        "code",
        f"Item that adds most to the worst score ({_ITEM_CODES})",
        Style(
            Words("What drives the highest risk", "最大危険度の主な要因"),
            BLANK,
            _DRIVERS,
            named=True,
        ),
    ),
    "worst_scenario": MapLayer(
        "code",
        "Worst scenario, numbered from 1 in the study's order",
        Style(
            Words("Scenario with the highest risk", "危険度が最大となる想定地震"),
            BLANK,
            (),
            named=True,
        ),
    ),
    "destroyed_saved": MapLayer("houses per {cell}", "Wooden houses saved from destruction"),
    "outbreaks_saved": MapLayer("fires per {cell}", "Outbreaks prevented"),
    "burned_saved": MapLayer("houses per {cell}", "Fall in wooden houses burned"),
    "houses_saved": MapLayer("houses per {cell}", "Wooden houses saved from destruction or fire"),
    "lives_saved": MapLayer("lives per {cell}", "Lives saved"),
    "score_change": MapLayer("score", "Change in comprehensive seismic risk"),
}


def entry(name: str) -> MapLayer:
    """Return a layer's entry, which for a quantile or an annual rate is derived from another."""
    if name in LAYERS or not (derived := re.fullmatch(r"(.+)_(?:p(\d+)|per_year)", name)):
        return LAYERS[name]
    base, drawn = LAYERS[derived[1]], style(derived[1], "{scale}")
    en, ja = Words("Deaths", "死者数") if derived[1] == "deaths" else drawn.title
    if derived[2] is None:
        drawn = replace(drawn, title=Words(f"{en} per year", f"{ja}（年あたり）"))
        return MapLayer(f"{base.units} per year", f"{base.long_name} per year", drawn)
    pct = int(derived[2])
    drawn = replace(drawn, title=Words(f"{en}, {pct} % quantile", f"{ja}の {pct} % 分位点"))
    return MapLayer(base.units, f"{derived[1].title()}, percentile {pct} of the samples", drawn)


def attributes(
    names: Iterable[str], scale: str = "", cell: str = "cell"
) -> dict[str, tuple[str, str]]:
    """Return the units and the long name of each layer, as `grid.stack.dataset` takes them.

    `scale` is the intensity scale, and `cell` is "mesh" in an assessment.
    """
    entries = {name: entry(name) for name in names}
    return {n: (e.units.format(scale=scale, cell=cell), e.long_name) for n, e in entries.items()}


def amounts(names: Iterable[str]) -> list[str]:
    """Return those of the layers that add up over a zone, in the registry's order."""
    given = set(names)
    return [name for name, each in LAYERS.items() if name in given and "{cell}" in each.units]


def style(
    name: str, scale: str = "MMI", total_weight: int = len(ITEMS), scenarios: Sequence[str] = ()
) -> Style:
    """Return the style of a layer. `Result.style` fills in the other arguments.

    A risk score has a class for each mean rank, so its limits are multiples of `total_weight`.
    """
    found = entry(name).style
    assert found, f"The layer '{name}' is registered without a style."
    if found.unit == _SCORE:
        uppers = range(total_weight, total_weight * TOP_RANK + 1, total_weight)
        labels = [Words(*(f"{n - total_weight + 1} {to} {n}" for to in "–～")) for n in uppers]
        return replace(found, classes=(ZERO, *labelled(uppers, YELLOW_RED, labels)))
    if name == "worst_scenario":
        return replace(found, classes=categories([*map(same, scenarios)]))
    return replace(found, unit=Words(*(unit.format(scale=scale) for unit in found.unit)))


def zone_style(name: str) -> Style:
    """Return the style of zones that are coloured by their sum of a layer."""
    own = style(name)
    title = Words(f"{own.title.en} by zone", f"地区別の{own.title.ja}")
    unit = Words(
        re.sub(" ?per (cell|mesh)", "", own.unit.en), own.unit.ja.replace("／メッシュ", "")
    )
    return Style(title, unit, graded(_DECADES, RED_PURPLE))
