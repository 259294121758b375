"""Finding out whether a population layer holds counts or densities, and per what area."""

import re
import unicodedata

from gridrisk.core import units
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.note import Note
from gridrisk.core.notes import Notes
from gridrisk.exposure import not_people
from gridrisk.exposure.density import UNITS, PopulationUnit

_LENGTHS = {
    1.0: "km|kilomet(?:er|re)s?",
    UNITS["per-mi2"]: "mi|miles?",
    1e-6: "m|met(?:er|re)s?",
}
# An area is a word of its own, or follows "per". A number before it makes it a cell's size.
_WORD = r"(?:(?<![a-z\d])(?<!\d )|(?<=per)|(?<=per 1)|(?<=per 1 ))(?:{})(?![a-z\d])"
_SQUARE = r"(?:sq\.?|square) ?(?:{0})|(?:{0})(?:\^|\*\*)?-?2"
_AREAS = {km2: _WORD.format(_SQUARE.format(length)) for km2, length in _LENGTHS.items()}
_AREAS[0.01] = _WORD.format("ha|hectares?|pph")
_AREAS[UNITS["per-acre"]] = _WORD.format("acres?") + r"|(?:per|/) ?ac(?![a-z])"
_AREAS[1.0] += "|平方(?:キロ|km|千米|公里)|(?<=pop)(?:km2|sqkm)|(?<=hab)km2"
_DENSITY = r"densi|dichte|密度|밀도|(?<![a-z])(?:pop ?)?(?:dens?|pd)(?![a-z])"
_COUNT = r"person|people|count|inhabitant|population|number|cell|pixel|人|^1$"
_MULTIPLES = {
    r"thousand|^1,?000 ?(?:p|inh)|10\^?3 (?:p|inh)|千人": 1e3,
    "million|百万人": 1e6,
    "(?<!百)万人": 1e4,
}
# The names that WorldPop and GPW give to their densities. Other makers put "density" on counts.
_PRODUCTS = {
    r"^[a-z]{3}_(?:.*_)?pph(?![a-z])": 0.01,
    r"^[a-z]{3}_pd_(?:19|20)\d\d": 1.0,
    r"^gpw.v\d+.population.density": 1.0,
}
_DENSITY_NAME = r"(?<![a-z])(pd|pph|dens|popden)"
_PER = re.compile(r"(?:(?<![a-z])(?:per|por|pro|par) |/ ?)(\w[\w ]*)")
# People per one of these are plain counts. A number is a year, or a cell's size as in "per 100 m".
_OWN_PLACE = re.compile(
    r"asset|cell|pixel|px|grid|mesh|メッシュ|polygon|feature|point|tract|block|district|ward|zone|county"
    r"|municip|village|town|city|admin|region|province|census|^\d+ ?k?m\b|^(19|20)?\d\d$"
)


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return text.lower().replace("−", "-").replace("_", " ")


def check_choice(chosen: str | None) -> str | None:
    """Return the usual name of the unit that the user chose, such as `ha` or `people/km2`."""
    if chosen is None or (text := str(chosen).strip().lower()) in UNITS:
        return chosen and text
    km2 = _area_km2(_plain(text).replace("-", " "))
    if found := [name for name, area in UNITS.items() if area == km2]:
        return found[-1]
    raise unknown_name("population unit", str(chosen), UNITS)


def _area_km2(plain: str) -> float | None:
    return next((km2 for km2, pattern in _AREAS.items() if re.search(pattern, plain)), None)


def stated_km2(unit: str) -> float | None:
    """Return the area that a unit counts people in: 0 for counts, None if it does not say."""
    plain = re.sub(r"\b(km|mi|m) (?=\^?-?2\b)", r"\1", _plain(unit))
    if km2 := _area_km2(plain):
        return km2
    if re.search(_DENSITY, plain):
        return 1.0
    other_area = re.search(r"acre|(km|m|ft|mi)\^?-?2|sq|hectare|\bha\b", plain)
    return 0.0 if re.search(_COUNT, plain) and not other_area else None


def named_km2(name: str) -> float | None:
    """Return the area that the name of a column or band gives, as `pop_per_km2` does, or None.

    `pop_1km` gives a cell's size and `M_20_24` an age, so neither is a density.
    """
    plain = _plain(name)
    km2 = _area_km2(plain)
    if km2 == 1e-6 and not re.search(r"(per|/) ?(sq|m)|m\^?-2", plain):
        return None
    return km2


def names_density(name: str) -> bool:
    """Tell whether the name of a column or band says that it holds a density."""
    return bool(named_km2(name) or re.search(_DENSITY, _plain(name)))


def unit_of(
    file: str, stated: str, name: str, chosen: str | None, notes: Notes, by_file_name: bool = True
) -> PopulationUnit:
    """Decide the unit of a population layer, and note every guess.

    The first of these decides: the unit `chosen` by the user, the unit `stated` in the file, the
    `name` of the column or band, and the name of the `file`.
    """
    own, said, guess = stated_km2(stated) if stated else None, "", None
    people = next((n for mark, n in _MULTIPLES.items() if re.search(mark, _plain(stated))), 1.0)
    if (plain := units.parse(stated)) and plain.quantity == "number":
        people = plain.size
    if people > 1:
        own = own or 0.0
        notes.assume("population.multiplied", file=file, unit=stated, factor=people)
    if own is not None and (own == 0 or _area_km2(_plain(stated)) or not named_km2(name)):
        said = stated
    elif names_density(name):
        own, said = named_km2(name) or 1.0, name
        guess = Note("population.unit_by_name", file=file, name=name, unit=PopulationUnit(own).note)
    elif by_file_name and (own := _product_km2(file)):
        said = file
        guess = Note("population.unit_by_product", file=file, unit=PopulationUnit(own).note)
    if chosen and not (chosen == "density" and own):
        km2 = UNITS[chosen]
        vague = km2 and own and said == name and not named_km2(name)
        if own is not None and own != km2 and not vague:
            notes.warn("population.unit_overridden", file=file, said=said, unit=chosen)
        elif chosen == "density":
            notes.assume("population.per_km2", file=file)
        return PopulationUnit(km2, people)
    found = PopulationUnit(own or 0.0, people)
    if guess:
        notes.assume(guess)
    if per := _per_unknown(stated) or _per_unknown(name):
        notes.warn("population.unknown_area", file=file, per=per, unit=found.note)
    elif own is None:
        _doubt_counts(file, stated, name, notes, by_file_name)
    return found


def _per_unknown(text: str) -> str:
    """Return what a unit counts people per, if that is neither a known area nor their place."""
    found = _PER.search(plain := _plain(text))
    if not found or _area_km2(plain) or _OWN_PLACE.search(found[1].strip()):
        return ""
    return found[1].strip()


def _product_km2(file: str) -> float | None:
    """Return the area of the density that a WorldPop or GPW file holds, by the file's name."""
    name = file.lower().rpartition("::")[2]
    if re.search("count(?!r|y)|ppp", name):
        return None
    return next((km2 for mark, km2 in _PRODUCTS.items() if re.search(mark, name)), None)


def _doubt_counts(file: str, stated: str, name: str, notes: Notes, by_file_name: bool) -> None:
    """Note that a layer without a unit was read as counts, or refuse one that cannot be."""
    if (found := units.parse(stated)) and found.quantity not in ("number", "people per area"):
        raise GridriskError(
            f"{file} is in '{stated}', which is not a number of people. Check that it is the "
            f"population, or add {option('population_unit', 'count')} if its unit is wrong."
        )
    notes.assume("population.no_unit", file=file)
    advice = Note("population.unit_advice")
    if stated:
        notes.warn("population.unknown_unit", file=file, unit=stated, advice=advice)
    elif by_file_name and not_people.named_as_heights(f"{file} {name}"):
        notes.warn("population.named_as_heights", file=file)
    elif by_file_name and not_people.named_as_other_layer(file):
        notes.warn("population.named_as_other_layer", file=file)
    elif by_file_name and re.search(_DENSITY_NAME, file.lower()):
        notes.warn("population.named_as_density", file=file, advice=advice)
