"""Units as they are written in tables and on arrays, and the factors between them."""

import re
import unicodedata
from dataclasses import dataclass

AS_WRITTEN = "as written"
"""Asks a table for its numbers unconverted, for a reader that interprets their unit itself."""


@dataclass(frozen=True)
class Unit:
    """A unit, whose `size` is in the SI unit of its `quantity`, or in degrees north or east."""

    quantity: str
    size: float


_SPELLINGS: dict[str, dict[float, str]] = {
    "number": {
        1: "- 1 n count counts number no. people persons person inhabitants habitantes houses "
        "buildings dwellings households deaths blows 人 名 명 戸 棟 栋 户 世帯 件 回",
        1e3: "thousand thousands inthousands '000 000s '000s x1000 ×1000 1000s 千人 千戸 千棟 천명",
        1e4: "万人 万戸 万户 万棟 만명",
        1e6: "million millions inmillions 百万人",
    },
    "angle": {
        1: "deg degree degrees decimaldegrees dd ° 度 e °n °e degn dege degreesnorth degreeseast "
        "degreenorth degreeeast lu bt",
        -1: "w °s °w degs degw degreessouth degreeswest degreesouth degreewest ls bb",
    },
    # It is a thousand in Spanish and Portuguese, and short for a million in English.
    "doubtful": {1: "mil"},
    "share": {1: "fraction ratio proportion", 0.01: "% pct percent percentage", 0.001: "‰"},
    "length": {
        1e-6: "μm um",
        1e-3: "mm",
        1e-2: "cm",
        1: "m metre metres meter meters メートル 米",
        1e3: "km kilometre kilometres kilometer kilometers 千米 公里",
        0.3048: "ft feet foot",
        1609.344: "mi mile miles",
    },
    "area": {1: "m2 sqm", 1e4: "ha hectare hectares", 1e6: "km2 sqkm", 2589988.11: "mi2 sqmi"},
    "volume": {1: "m3 kl 立米", 1e-3: "l litres liters"},
    "time": {1: "s sec seconds 秒", 60: "min mins minutes 分", 3600: "h hr hours"},
    "velocity": {
        1e-2: "cm/s cm/sec cms-1 cms kine",
        1: "m/s m/sec ms-1 mps",
        1e3: "km/s km/sec kms-1",
        0.3048: "ft/s ft/sec fps",
        1 / 3.6: "km/h kph",
    },
    "acceleration": {
        1e-2: "gal cm/s2 cm/s/s cm/sec2 cms-2 cms2",
        1: "m/s2 m/s/s m/sec2 ms-2 ms2",
        9.80665: "g",
        0.0980665: "%g pctg percentg",
    },
    # Soil reports give either the density or the unit weight under standard gravity.
    "density": {1e3: "t/m3 g/cm3 tf/m3", 1: "kg/m3", 1e3 / 9.80665: "kn/m3"},
    "yearly rate": {1: "1/yr 1/year /yr /year peryear yr-1"},
    "years": {1: "yr yrs year years 年"},
    "people per area": {
        1e-6: "/km2 perkm2 people/km2 persons/km2 hab/km2 人/km2 peopleperkm2 personsperkm2",
        1e-4: "/ha perha people/ha persons/ha hab/ha 人/ha peopleperha personsperha",
        1 / 2589988.11: "/mi2 permi2 persqmi people/mi2 persons/mi2",
    },
}
_UNITS = {
    spelling: Unit(quantity, size)
    for quantity, sizes in _SPELLINGS.items()
    for size, spellings in sizes.items()
    for spelling in spellings.split()
}
# Words that multiply a count, as the tables of statistical offices have them in brackets.
_MULTIPLES = {
    1e2: "hundreds?|百",
    1e3: r"thousands?|thous\.?|ths\.?|k|['’]?000s?|1[ ,.]?000s?|tsd\.?|tausend|milliers?|migliaia"
    r"|(?<=en )miles|miles(?= de )|milhares|mil(?= )|ribuan|ribu|bin|тыс\.?|千|천",
    1e4: "万|萬|만",
    1e5: "lakhs?",
    1e6: r"millions?|millionen|mio\.?|mn|mln\.?|millones|milhões|milioni|juta|milyon|млн\.?"
    "|百万|백만",
    1e7: "crores?",
}
_COUNTED = (
    "people|persons?|inhabitants|habitantes|habitants|personas|personnes|personen|pessoas|abitanti"
    r"|einwohner|jiwa|orang|kişi|чел\.?|человек|人|명"
)
_MULTIPLE = {
    size: re.compile(
        rf"(?:(?:in|en|em|dalam|x|×) ?)?(?:{words})(?: ?(?:of |de |di |d')?(?:{_COUNTED}))?"
    )
    for size, words in _MULTIPLES.items()
}
_IN_TITLE = re.compile(
    r"(?:[(\[]|(?:単位|单位|단위|units?) ?:|[、,] ?| (?=in ))([^()\[\]、:]+?)(?=[)\]、]|, |$)"
)
_BRACKETED = re.compile(r"(.*\S)\s*[(\[【〔]([^(\[【〔]+)[)\]】〕]")
_LONGEST_UNIT_WORDS = 3
_ONLY_IN_BRACKETS = ("years", "angle", "doubtful")


def parse(text: str) -> Unit | None:
    """Return the unit that `text` names, in any case or width and with or without brackets."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("−", "-").strip("()[] ")
    if size := next((n for n, words in _MULTIPLE.items() if words.fullmatch(plain)), None):
        return Unit("number", size)
    return _listed(plain)


def _listed(plain: str) -> Unit | None:
    # A column's name cannot always hold a slash, so m_s stands for m/s.
    spellings = (re.sub(r"[\s^*]", "", plain).replace("_", gap) for gap in ("/", ""))
    return next((_UNITS[spelling] for spelling in spellings if spelling in _UNITS), None)


def quantity_of(unit: str) -> str | None:
    """Return what a unit measures, such as "length"."""
    return found.quantity if (found := parse(unit)) else None


def split(header: str, quantity: str | None = None) -> tuple[str, str]:
    """Split a header such as `Vs30 (m/s)`, `old %` or `depth_km` into its name and any unit.

    A lone letter after the name is a unit only where that `quantity` is expected, since the m of
    `pop_m` stands for males.
    """
    header = unicodedata.normalize("NFKC", header).strip()
    if found := _BRACKETED.fullmatch(header):
        return (found[1].rstrip("_,"), found[2].strip()) if parse(found[2]) else (header, "")
    for gap in list(re.finditer(r"[\s_,]+|(?<![\s_,])(?=%)", header))[-_LONGEST_UNIT_WORDS:]:
        name, rest = header[: gap.start()], header[gap.end() :]
        unit = _listed(rest.casefold())
        if not name or not unit or unit == Unit("number", 1) or unit.quantity in _ONLY_IN_BRACKETS:
            continue
        if len(rest) > 1 or not rest.isalpha() or unit.quantity == quantity:
            return name, rest
    return header, ""


def multiple_in(title: str) -> str:
    """Return the multiple that a title such as （単位：千人） states for its table, or ""."""
    for text in _IN_TITLE.findall(unicodedata.normalize("NFKC", title[:300]).casefold()):
        if (unit := parse(text)) and unit.quantity == "number" and unit.size > 1:
            return str(text).strip()
    return ""


def named_in(name: str) -> tuple[str, str]:
    """Split one of gridrisk's own column names, in which `_m` and `_s` are always units."""
    splits = (split(name, quantity) for quantity in ("length", "time"))
    return next((parts for parts in splits if parts[1]), (name, ""))


def factor(stated: str, wanted: str) -> float | None:
    """Return the factor from the unit `stated` to `wanted`, or None if their quantities differ."""
    source, target = parse(stated), parse(wanted)
    if source and target and source.quantity == target.quantity:
        return source.size / target.size
    return None
