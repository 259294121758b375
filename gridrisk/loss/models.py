"""Loading fragility and fatality models, and pairing a fatality model with its fragility curves."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.models.kind import ModelKind, ModelLoader
from gridrisk.core.models.model import HOLD_TOGETHER, Model
from gridrisk.core.models.source import ModelDocument, ModelSource
from gridrisk.core.names import as_listed, fold
from gridrisk.core.notes import Notes
from gridrisk.exposure.taxonomy import BUILT_IN, TYPES, Taxonomy, class_name, find_type
from gridrisk.hazard.intensity.models import ATTENUATION, respell_scales
from gridrisk.loss import fatality, fragility
from gridrisk.loss.fatality import Fatality, FromCollapse, Lognormal
from gridrisk.loss.fragility import DamageScore, Fragility
from gridrisk.loss.pager import for_country
from gridrisk.loss.regional import EachCountry, Regional


def _respell(fields: dict[str, Any]) -> None:
    """Give the scales, building types and country codes in a file their standard spelling."""
    respell_scales(fields)
    for key in ("types", "f100", "countries"):
        if isinstance(table := fields.get(key), dict):
            is_codes = key == "countries"
            names = [fold(code).upper() for code in table] if is_codes else _classes(key, table)
            if twice := [name for name, count in Counter(names).items() if count > 1]:
                raise GridriskError(f"'{key}' has '{twice[0]}' in two spellings. Keep one.")
            fields[key] = dict(zip(names, table.values(), strict=True))


def _classes(key: str, table: dict[str, Any]) -> list[str]:
    built_in, names = set(filter(None, map(find_type, table))), []
    for text, entry in table.items():
        # A class that states its own f100 is meant to be new, however like a built-in type it is.
        is_new = isinstance(entry, dict) and "f100" in entry
        try:
            names.append(class_name(text, f"'{key}'", TYPES if is_new else built_in))
        except GridriskError as error:
            cure = "If it is a class of your own, state its f100 in the fragility file."
            raise GridriskError(f"{error} {cure}") from None
    taxonomy = BUILT_IN.including(names)
    return [taxonomy.require(name, key) for name in names]


def _check(model: Fragility | Fatality, label: str, notes: Notes) -> None:
    """Warn of keys that this model does not use, and of percents that look like fractions."""
    unused = [f"valid.{key}" for key in ("depth_km", "distance_km") if getattr(model.valid, key)]
    if isinstance(model, Regional):
        from gridrisk.exposure import world  # slow to import, and few models need it

        unused += ["error"] * (model.error is not None)
        unused += [f"countries.{c}" for c in model.countries if c not in world.countries().codes]
    if unused:
        notes.warn("models.unused_keys", file=label, keys=unused)
    if isinstance(model, FromCollapse | DamageScore) and not model.is_fitted:
        most = max(model.f100.values(), default=0) if isinstance(model.f100, dict) else model.f100
        if 0 < most < 1:
            notes.warn("models.f100_like_a_fraction", file=label, most=most, percent=100 * most)


COLLAPSE: ModelKind[Fragility] = ModelKind("collapse", fragility.FORMULAS, _respell, _check)
FATALITY: ModelKind[Fatality] = ModelKind(
    "fatality",
    {**fatality.FORMULAS, "collapse-regional": Regional},
    _respell,
    _check,
    companions=(ATTENUATION, COLLAPSE),
)
KINDS: dict[str, ModelKind[Any]] = {kind.name: kind for kind in (ATTENUATION, COLLAPSE, FATALITY)}
_KIND_BY_FORMULA = {formula: kind for kind in KINDS.values() for formula in kind.formulas}


def load_model(model: ModelSource, kind: str | None = None) -> Any:
    """Load an intensity prediction equation, a fragility model or a fatality model.

    Every function that takes a model also takes it in any of these forms. Load it yourself to read
    its coefficients, to change them, or to read a file only once.

    Parameters
    ----------
    model : name, path, model, dict or the result of a fit
        The name of a built-in model (see `gridrisk.models`), a TOML file, a dict with the keys of
        such a file, or what a `gridrisk.fit_*` function returned.
    kind : {"attenuation", "collapse", "fatality"}, optional
        Which model is wanted, where a name or a fit stands for several.

    Returns
    -------
    model
        An object that cannot be changed, whose attributes are the keys of its file. Its method
        `model_dump()` returns them as a dict, which can be edited and then used as a model.

    Examples
    --------
    >>> from gridrisk import loss
    >>> curves = loss.load_model("shiono-1991", "collapse")
    >>> curves.scale, curves.types["adobe"].im
    ('MSK', 7.0)
    >>> keys = curves.model_dump() | {"name": "mine"}
    >>> keys["types"]["confined masonry"] = {"im": 9.0, "iu": 10.5, "f100": 10}
    >>> round(loss.collapse_rate_pct(9, "confined masonry", scale="MSK", collapse=keys), 1)
    9.1
    """
    if model is None:
        raise GridriskError(
            "`model` cannot be None. `gridrisk.models()` lists the built-in models."
        )
    if kind is not None:
        return kind_named(kind).load(model)
    found = [kind_of(document) for document in documents_of(model, None, ModelLoader())]
    if len(found) > 1:
        names = " or ".join(repr(each.name) for each in found)
        raise GridriskError(f"This stands for several models. Give `kind` as {names}.")
    return found[0].load(model)


def documents_of(source: object, kind: str | None, loader: ModelLoader) -> list[ModelDocument]:
    """Find the built-in models of a name, or else the user's own. None finds all the built-in."""
    if not (source is None or isinstance(source, str | os.PathLike)):
        return ModelDocument.all_in(source, kind)
    paths = [path for each in ([kind] if kind else KINDS) for path in KINDS[each].files.values()]
    if source is not None:
        name = os.fspath(source)
        named = [path for path in paths if fold(path.stem) == fold(name)]
        if not (named or name.lower().endswith(".toml") or loader.is_file(Path(name))):
            raise unknown_name("model", name, dict.fromkeys(path.stem for path in paths))
        paths = named or [loader.user_file("model", name)]
    return [loader.read(path) for path in paths]


def kind_named(name: object) -> ModelKind[Any]:
    """Return the kind of model that has this name, in any spelling."""
    kinds = KINDS | {"fragility": COLLAPSE}
    if (listed := as_listed(name, kinds)) not in kinds:
        raise unknown_name("kind of model", listed, KINDS)
    return kinds[listed]


def kind_of(model: Model | ModelDocument) -> ModelKind[Any]:
    """Return the kind of a model: the one that its file states, or else that of its formula."""
    if isinstance(model, Model):
        return _KIND_BY_FORMULA[model.formula]
    if "kind" in model.fields:
        if (name := as_listed(model.fields["kind"], KINDS)) not in KINDS:
            raise GridriskError(f"{model.where}: {unknown_name('kind', name, KINDS)}")
        return KINDS[name]
    if kind := _KIND_BY_FORMULA.get(as_listed(model.fields.get("formula"), _KIND_BY_FORMULA)):
        return kind
    raise GridriskError(
        f"{model.where} needs a 'kind' or a known 'formula'. The kinds are: {', '.join(KINDS)}."
    )


def built_in_twin(model: Model) -> str | None:
    """Return the name of the built-in model with the same formula and coefficients, if any."""
    return kind_of(model).twin(model)


def companion_of(
    model: FromCollapse, kind: ModelKind[Any], loader: ModelLoader
) -> str | Path | ModelDocument:
    """Find the attenuation or collapse model that a fatality model names."""
    if (name := getattr(model, kind.name)) is None:
        raise GridriskError(
            f"'{model.name}' names no {kind.name} model. Give one with {option(kind.name)}."
        )
    found = loader.companion(kind, name, model.origin)
    # A fit names its own files, so a file of that name in the working folder may be another fit's.
    if isinstance(found, Path) and model.lost_its_folder and not found.is_absolute():
        raise GridriskError(
            f"'{model.name}' was fitted with the {kind.name} model '{name}', which was not given "
            f"with it. Give that as {option(kind.name)}, or give the fit's result or its file."
        )
    return found


def load_pair(
    fatality_source: ModelSource,
    collapse_source: "ModelSource | None",
    country: str | None,
    loader: ModelLoader,
) -> tuple[Fatality, Fragility | None]:
    """Load a fatality model, and the fragility curves that are given or else those that it names.

    PAGER's model becomes the curve of `country`, or stands for each cell's own curve.
    """
    model, notes = loader.load(FATALITY, fatality_source), loader.notes
    if isinstance(model, Lognormal) and FATALITY.twin(model) == "pager":
        model = EachCountry(**dict(model)) if country is None else for_country(model, country)
    elif country is not None:
        notes.warn("models.unused_country", model=model.name)
    elif isinstance(model, Lognormal) and "PAGER" in model.source:
        notes.warn("models.edited_pager", model=model.name)

    if not isinstance(model, FromCollapse):
        if collapse_source is None:
            return model, None
        notes.warn("models.unused_collapse", model=model.name)
        return model, loader.load(COLLAPSE, collapse_source)
    source = companion_of(model, COLLAPSE, loader) if collapse_source is None else collapse_source
    curves = loader.load(COLLAPSE, source)
    return _with_classes(model, curves, notes), curves


def _with_classes(model: FromCollapse, curves: Fragility, notes: Notes) -> FromCollapse:
    """Add the f100 that fragility curves state for their classes to a fatality model's table.

    They replace a built-in model's values, but not those of a user's own fatality model.
    """
    if not isinstance(curves, DamageScore):
        return model
    names, taken = {"model": model.name, "curves": curves.name}, {}
    if isinstance(model.f100, dict):
        taxonomy = taxonomy_of(curves)
        table = {taxonomy.find(name) or name: value for name, value in model.f100.items()}
        kept = table if curves.f100 and not FATALITY.twin(model) else {}
        taken = {name: f100 for name, f100 in curves.f100.items() if kept.get(name, f100) == f100}
        model = model.model_copy(update={"f100": table | taken})
    if taken:
        notes.assume("models.f100_from_fragility", classes=list(taken), **names)
    if unused := [name for name in curves.f100 if name not in taken]:
        notes.warn("models.unused_f100", classes=unused, **names)
    return model


def warn_if_parted(
    deaths: Fatality, used: dict[str, Model | None], loader: ModelLoader, notes: Notes
) -> None:
    """Warn of a model that is used without those that it was fitted with.

    `used` holds the other models by kind, where None for the attenuation means a shaking map.
    """
    law, curves = used.get("attenuation"), used["collapse"]
    if isinstance(deaths, Regional):
        if not all(
            _is_companion(model, KINDS[kind], deaths, loader) for kind, model in used.items()
        ):
            notes.warn("models.parted_regional", model=deaths.name)
    elif isinstance(deaths, FromCollapse) and deaths.is_fitted and deaths.collapse:
        # It may have been fitted with any law, so only its curves are checked.
        if curves and not _is_companion(curves, COLLAPSE, deaths, loader):
            names = {"model": deaths.name, "fitted": deaths.collapse, "used": curves.name}
            notes.warn("models.parted_fatality", **names)
    else:
        if law and law.note.startswith(HOLD_TOGETHER):
            notes.warn("models.parted_law", model=law.name, fatality=deaths.name)
        if curves and curves.note.startswith(HOLD_TOGETHER):
            notes.warn("models.parted_curves", model=curves.name, fatality=deaths.name)


def _is_companion(
    model: Model | None, kind: ModelKind[Any], deaths: FromCollapse, loader: ModelLoader
) -> bool:
    """Tell whether `model` is the one of its kind that the fatality model names."""
    if model is None:
        return False
    try:
        return model.same_as(loader.load(kind, companion_of(deaths, kind, loader)))
    except GridriskError:
        # The named one is lost. The three models of one calibration are described alike.
        credits = {(each.name, each.source, each.note) for each in (model, deaths)}
        return deaths.lost_its_folder and len(credits) == 1


def taxonomy_of(curves: Fragility | None, model: Fatality | None = None) -> Taxonomy:
    """Return the building classes that fragility curves and a fatality model define."""
    types = curves.types if isinstance(curves, DamageScore) else {}
    occupants = {name: each.occupants for name, each in types.items() if each.occupants}
    f100 = model.f100 if isinstance(model, FromCollapse) and isinstance(model.f100, dict) else {}
    return Taxonomy(occupants=occupants).including([*types, *f100])
