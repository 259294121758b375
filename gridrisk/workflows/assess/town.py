"""A study's meshes with every gap filled by a stated default, ready for the chain."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from gridrisk import data
from gridrisk.core.errors import unknown_name
from gridrisk.core.note import Note, quoted
from gridrisk.core.notes import Notes
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.io.config.curves import Curves
from gridrisk.io.files.reading import Reading
from gridrisk.io.files.text import spelling
from gridrisk.io.study.city import City
from gridrisk.io.study.fire_places import read_breaks
from gridrisk.io.study.study_file import Study
from gridrisk.loss.fire.burning import ALL_BREAK, Fire
from gridrisk.loss.fire.outbreaks import PREMISES
from gridrisk.loss.fire.speed import even_gap_m
from gridrisk.loss.wooden_houses import Stock, completed_stock, retrofitted
from gridrisk.workflows.assess.checks import check_houses, check_units
from gridrisk.workflows.assess.pieces import batches

NO_ZONE = "(no zone)"
# Shares typed as whole percentages miss 100 by up to this.
_ROUNDING_PCT = 2.0
# Houses at their stated pitch that cover less of a mesh than this hardly span it.
_SPARSE = 0.1
# A part of the study's houses that is worth a warning.
_NOTABLE = 0.05


@dataclass(frozen=True)
class Town:
    """A study's meshes, ready for the chain. `houses` and `population` are NaN where unknown."""

    meshes: MeshSet
    zone: np.ndarray
    houses: np.ndarray
    population: np.ndarray
    stock: Stock
    fill_m: np.ndarray
    premises_index: np.ndarray
    fire: Fire
    given: dict[str, str]
    """Where the study gave each layer, as `City.given` has it."""
    houses_from: set[str]
    """The layers from which some houses were derived."""

    @cached_property
    def zones(self) -> tuple[np.ndarray, np.ndarray]:
        """The number of each mesh's zone, and the zones' names."""
        numbers, found = pd.factorize(self.zone)
        same, names = pd.factorize(np.where(found == "", NO_ZONE, found))
        return same.astype(np.int32)[numbers], names

    @property
    def has_zones(self) -> bool:
        return any(self.zones[1] != NO_ZONE)


def some(which: np.ndarray) -> Note:
    """Say how many of the meshes a note is about."""
    count, total = int(np.count_nonzero(which)), len(which)
    code = "study.every_mesh" if count == total else "study.some_meshes"
    return Note(code, count=count, total=total)


def or_default(values: np.ndarray, default: float) -> np.ndarray:
    """Fill a layer's gaps with a default. A layer that is all default takes no memory."""
    if (missing := np.isnan(values)).all():
        return np.broadcast_to(float(default), len(values))
    return np.where(missing, float(default), values) if missing.any() else values


def build_town(study: Study, city: City, curves: Curves, reading: Reading) -> Town:
    notes, meshes = reading.notes, city.meshes
    check_units(study, city, notes)
    houses, houses_from = _houses(study, city, notes)
    check_houses(city.numbers["houses"], city.numbers["population"], notes)
    _check_population(houses, city.numbers["population"], notes)
    premises = {kind: _filled(city, kind, notes) / meshes.standard_meshes for kind in PREMISES}
    premises_index = curves.outbreaks.index(premises).astype(np.int32)
    del premises
    return Town(
        meshes,
        city.texts["zone"],
        houses,
        city.numbers["population"],
        _stock(study, city, curves, notes),
        _filled(city, "fill_m", notes),
        premises_index,
        _fire(study, city, houses, curves, reading),
        city.given,
        houses_from,
    )


def _filled(city: City, name: str, notes: Notes) -> np.ndarray:
    values, default = city.numbers[name], data.load("study_defaults")["meshes"][name]
    if (missing := np.isnan(values)).any():
        notes.assume(
            "study.default_value", name=quoted(name), default=default, meshes=some(missing)
        )
    return or_default(values, default)


def _houses(study: Study, city: City, notes: Notes) -> tuple[np.ndarray, set[str]]:
    """Find the houses as given, or else from households or from people, and say which served."""
    houses, settings, used = city.numbers["houses"], study.settings.houses, set()
    if (rate := settings.per_household) is not None and (
        derived := np.isnan(houses) & ~np.isnan(city.numbers["households"])
    ).any():
        houses = np.where(derived, rate * city.numbers["households"], houses)
        notes.assume("study.houses_from_households", rate=rate, meshes=some(derived))
        used.add("households")
    if (people := settings.people_per_house) and (
        derived := np.isnan(houses) & ~np.isnan(city.numbers["population"])
    ).any():
        houses = np.where(derived, city.numbers["population"] / people, houses)
        notes.assume("study.houses_from_people", people=people, meshes=some(derived))
        used.add("population")
    if (unknown := np.isnan(houses)).any():
        notes.warn("study.unknown_houses", meshes=some(unknown))
    if not (houses > 0).any():
        notes.warn("study.no_houses")
    return houses, used


def _check_population(houses: np.ndarray, population: np.ndarray, notes: Notes) -> None:
    if (unknown := np.isnan(population)).any():
        notes.assume("study.unknown_population", meshes=some(unknown))
    if np.nansum(houses[population == 0]) > _NOTABLE * np.nansum(houses):
        notes.warn("study.houses_without_people", meshes=some((population == 0) & (houses > 0)))


def _stock(study: Study, city: City, curves: Curves, notes: Notes) -> Stock:
    """Share the houses among the age classes, by a mesh's own shares first and then the study's."""
    settings, classes = study.settings.houses, list(curves.shaking.classes)
    usual = settings.stock_pct
    if usual is None:
        usual = data.load("study_defaults")["stock_pct"]
    usual = _by_class(study, "houses.stock_pct", usual, classes)
    retrofit = _by_class(study, "houses.retrofit_pct", settings.retrofit_pct, classes)
    (target,) = _by_class(study, "retrofit_to", {curves.shaking.retrofit_to: 0}, classes)
    if abs(sum(usual.values()) - 100) > _ROUNDING_PCT:
        raise study.error("houses.stock_pct", f"it adds up to {sum(usual.values()):g}, not 100.")
    layers = [city.numbers[f"{name}_pct"] for name in classes]
    # Where no mesh has shares of its own, one stands for them all.
    alike = all(np.isnan(layer).all() for layer in layers)
    own = np.array([layer[:1] if alike else layer for layer in layers])
    stated, given = np.nansum(own, axis=0), ~np.isnan(own)
    usual_pct = np.array([usual.get(name, 0.0) for name in classes], float)
    open_pct = usual_pct @ ~given
    wrong = (stated > 100 + _ROUNDING_PCT) | ((stated < 100 - _ROUNDING_PCT) & (open_pct == 0))
    if wrong.any():
        raise study.error(
            "meshes",
            f"in mesh {city.meshes.ids[wrong.argmax()]}, {', '.join(f'{c}_pct' for c in classes)} "
            f"add up to {stated[wrong.argmax()]:g}, not 100.",
        )
    shares = completed_stock(own, usual_pct)
    rest = np.where(given, 0, shares)
    if not settings.stock_pct and (assumed := rest.sum(axis=0) > 0).any():
        each = (Note("study.share", pct=pct, name=quoted(name)) for name, pct in usual.items())
        parts = reduce(lambda first, rest: Note("study.ratio", first=first, rest=rest), each)
        notes.assume("study.default_stock", meshes=some(assumed), parts=parts)
    if settings.stock_pct and not rest.any():
        notes.warn("study.stock_unused")
    elif settings.stock_pct and given.any():
        replaced = ", ".join(np.compress(given.any(axis=1), classes))
        notes.assume("study.stock_replaced", classes=replaced)
    stock = dict(zip(classes, shares / shares.sum(axis=0), strict=True))
    for name in (name for name, pct in retrofit.items() if pct):
        if name == target or not stock[name].any():
            why = Note("because.retrofit_target" if name == target else "because.no_such_class")
            notes.warn("study.retrofit_unused", name=name, reason=why)
    mended = retrofitted(stock, retrofit, target)
    return {name: np.broadcast_to(share, len(city.meshes)) for name, share in mended.items()}


def _by_class(
    study: Study, key: str, given: dict[str, float], classes: list[str]
) -> dict[str, float]:
    """Return `given` under the classes' own names, in whatever case or width it wrote them."""
    spelt, found = {spelling(name): name for name in classes}, {}
    for name, value in given.items():
        if (own := name if name in classes else spelt.get(spelling(name))) is None:
            raise study.error(key, unknown_name("age class", name, classes))
        if own in found:
            raise study.error(key, f"the age class '{own}' is given twice. Delete one.")
        found[own] = value
    return found


def _fire(study: Study, city: City, houses: np.ndarray, curves: Curves, reading: Reading) -> Fire:
    settings, meshes, notes = study.settings.fire, city.meshes, reading.notes
    for key in ("wind_m_s", "wind_from_deg", "minutes"):
        if key not in settings.model_fields_set:
            notes.assume(f"fire.default_{key}", value=getattr(settings, key))
    if not settings.breaks:
        notes.assume("fire.no_breaks")
    house_m = _filled(city, "house_m", notes)
    if (crowded := houses * house_m**2 > meshes.areas_m2).any():
        notes.warn("fire.crowded", meshes=some(crowded), mesh=meshes.ids[crowded.argmax()])
    gap_m = _gaps(city, houses, house_m, curves.spread.break_m, notes)
    retardant_pct, water_m3 = (_filled(city, name, notes) for name in ("retardant_pct", "water_m3"))
    speeds = np.empty((len(meshes), 3))
    for part in batches(len(meshes)):
        speeds[part] = settings.speed_factor * curves.spread.speeds_m_min(
            house_m[part],
            gap_m[part],
            retardant_pct[part],
            water_m3[part] / meshes.standard_meshes,
            settings.wind_m_s,
        )
    if "speed_factor" not in settings.model_fields_set:
        notes.assume("fire.unfought_speeds")
    paths = [study.file(name) for name in settings.breaks]
    breaks = read_breaks(paths, meshes, curves.spread.break_m, reading)
    buried = (houses > 0) & (breaks.covered >= ALL_BREAK)
    if houses[buried].sum() > _NOTABLE * np.nansum(houses):
        notes.warn("fire.houses_in_break", meshes=some(buried), mesh=meshes.ids[buried.argmax()])
    return Fire(
        meshes, houses, house_m, gap_m, speeds, breaks, settings.wind_from_deg, settings.minutes
    )


def _gaps(
    city: City, houses: np.ndarray, house_m: np.ndarray, break_m: float, notes: Notes
) -> np.ndarray:
    rule, given = data.load("study_defaults")["gap"], city.numbers["gap_m"]
    areas_m2 = city.meshes.areas_m2
    even = even_gap_m(np.nan_to_num(houses), house_m, rule["built_share"] * areas_m2)
    even = even.clip(rule["least_m"], 2 * break_m)
    if (missing := np.isnan(given)).any():
        notes.assume("fire.even_gap", meshes=some(missing), pct=100 * rule["built_share"])
    if (wide := missing & (houses > 0) & (even > break_m)).any():
        notes.assume("fire.wide_gap", break_m=break_m, meshes=some(wide))
    sparse = (given <= break_m) & (houses > 0)
    sparse &= houses * (house_m + given) ** 2 < _SPARSE * areas_m2
    if sparse.any():
        notes.warn("fire.sparse_houses", meshes=some(sparse), pct=100 * _SPARSE)
    return np.where(missing, even, given)
