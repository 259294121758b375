"""Models by name or from a user's TOML file. Built-in models are files of the same format."""

import difflib
import os
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from gridrisk import data
from gridrisk.core import limits
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.model import ONE_EARTHQUAKE, Model
from gridrisk.core.notes import Notes
from gridrisk.hazard.intensity import attenuation
from gridrisk.hazard.intensity.attenuation import Law
from gridrisk.hazard.intensity.rupture import RuptureDistanceLaw
from gridrisk.io.config.model_keys import as_listed, check_keys, respelt
from gridrisk.io.config.pager_curves import for_country
from gridrisk.io.config.toml_text import parse_toml
from gridrisk.io.files import archives, text
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.loss import fatality, fragility
from gridrisk.loss.fatality import Fatality, FromCollapse
from gridrisk.loss.fragility import Fragility
from gridrisk.loss.regional import EachCountry, Regional

M = TypeVar("M", bound=Model)

FORMAT = 1
LAWS: dict[str, type[Law]] = {**attenuation.FORMULAS, "rupture": RuptureDistanceLaw}
FATALITIES: dict[str, type[Fatality]] = {**fatality.FORMULAS, "collapse-regional": Regional}
FORMULAS: dict[str, Mapping[str, type[Model]]] = {
    "attenuation": LAWS,
    "collapse": fragility.FORMULAS,
    "fatality": FATALITIES,
}


def built_in(kind: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((data.FOLDER / "models" / kind).glob("*.toml"))}


def built_in_twin(model: Model) -> str | None:
    """The name of the built-in model that has the same formula and coefficients, if any has."""
    kind = next(kind for kind, formulas in FORMULAS.items() if model.formula in formulas)
    # Its namesake is the likeliest, which saves reading the others.
    names = sorted(built_in(kind), key=lambda name: name != model.name)
    return next((name for name in names if _built_in_model(kind, name).same_as(model)), None)


@cache
def _built_in_model(kind: str, name: str) -> Model:
    return _build(kind, FORMULAS[kind], data.load(f"models/{kind}/{name}"), built_in(kind)[name])


def built_in_law(name: str) -> Law:
    """A law for gridrisk's own checks, which is not among a run's inputs."""
    law = _built_in_model("attenuation", name)
    assert isinstance(law, Law)
    return law


def load_law(source: PathLike, reading: Reading) -> Law:
    law = _load("attenuation", LAWS, source, reading)
    if law.is_fitted and law.note.startswith(ONE_EARTHQUAKE) and not law.valid.places:
        reading.notes.assume(
            f"'{law.name}' does not record where its earthquake was, and is taken to hold here."
        )
    return law


def load_collapse(source: PathLike, reading: Reading) -> Fragility:
    return _load("collapse", fragility.FORMULAS, source, reading)


def load_fatality(source: PathLike, reading: Reading) -> Fatality:
    return _load("fatality", FATALITIES, source, reading)


def load_losses(
    fatality_source: PathLike,
    collapse_source: PathLike | None,
    country: str | None,
    reading: Reading,
) -> tuple[Fatality, Fragility | None]:
    """The fatality model, and the collapse model that is asked for or that belongs to it."""
    model = load_fatality(fatality_source, reading)
    is_lognormal = isinstance(model, fatality.Lognormal)
    if is_lognormal and built_in_twin(model) == "pager":
        model = EachCountry(**dict(model)) if country is None else for_country(model, country)
    elif country is not None:
        reading.notes.warn(
            f"--country has no effect on '{model.name}'; it picks a curve of 'pager'."
        )
    elif is_lognormal and "PAGER" in model.source:
        reading.notes.warn(
            f"'{model.name}' is one curve for all countries. Only --fatality pager, unedited, "
            "takes each country's own."
        )

    if not isinstance(model, FromCollapse):
        if collapse_source:
            reading.notes.warn(
                f"'{model.name}' takes deaths from intensity: --collapse changes none."
            )
    elif collapse_source is None:
        if model.collapse is None:
            raise GridriskError(
                f"'{model.name}' names no collapse model. Give one with --collapse."
            )
        collapse_source = companion("collapse", model.collapse, fatality_source)
    return model, None if collapse_source is None else load_collapse(collapse_source, reading)


def companion(kind: str, name: str, fatality_source: PathLike) -> PathLike:
    """A model that a fatality model names: a built-in one, or else a file beside its own."""
    own = Path(fatality_source).expanduser()
    if archives.named_member(own) is None:
        beside = own.parent / name
    else:
        beside = Path(f"{archives.container(own)}::{name}")
    is_built_in = name in built_in(kind) or (
        as_listed(name, built_in(kind)) in built_in(kind) and not os.path.isfile(beside)  # noqa: PTH113
    )
    return name if is_built_in else beside


def locate(kind: str, source: PathLike, reading: Reading) -> Path:
    """The file of a model that is given by its path, or by a built-in name in any spelling."""
    if not isinstance(source, str | os.PathLike):
        raise GridriskError(f"The {kind} model must be a name or a file, not {source!r}.")
    names, given = built_in(kind), os.fspath(source)
    name, stored = as_listed(given, names), archives.container(Path(given).expanduser())
    is_file = os.path.isfile(stored)  # noqa: PTH113  (Path.is_file raises on a name too long)
    if name in names and is_file:
        by_name = isinstance(source, str) and given.lower() == name
        used, other = ("built-in one", f"./{given}") if by_name else ("file", name)
        reading.notes.warn(
            f"'{given}' is both a built-in {kind} model and a file here, and the {used} was used. "
            f"For the other, give '{other}'."
        )
        is_file = not by_name
    if is_file or given.lower().endswith(".toml"):
        return reading.file(kind, given)
    if name not in names:
        raise unknown_name(f"{kind} model", given, names)
    return names[name]


def _load(kind: str, formulas: Mapping[str, type[M]], source: PathLike, reading: Reading) -> M:
    path = locate(kind, source, reading)
    model = _build(kind, formulas, read_toml(path, reading), path)
    for key in FORMULAS:  # a built-in companion takes its own spelling
        name = getattr(model, key, None)
        if name and isinstance(companion(key, name, path), str):
            model = model.model_copy(update={key: as_listed(name, built_in(key))})
    caution(kind, model, path, reading.notes)
    return model


def caution(kind: str, model: Model, path: Path, notes: Notes) -> None:
    """Say what is doubtful in a user's model file, and repeat the warnings of its fit."""
    if path in built_in(kind).values():
        return
    check_keys(model, path, notes)
    # The three models of a calibration share their warnings.
    if model.fit_warnings and not any(text.endswith(model.fit_warnings) for text in notes.warnings):
        notes.warn(f"The fit of the {kind} model '{model.name}' warned: {model.fit_warnings}")
    if model.name in built_in(kind) and built_in_twin(model) != model.name:
        notes.assume(f"{path.name} is called '{model.name}', but differs from that built-in model.")


def load_any(path: Path, reading: Reading) -> tuple[str, Model]:
    """The kind and the model of a file."""
    fields = read_toml(path, reading)
    kind = as_listed(fields.get("kind"), FORMULAS)
    if kind not in FORMULAS:
        raise GridriskError(f"{path}: {unknown_name('kind', kind, FORMULAS)}")
    return kind, _build(kind, FORMULAS[kind], fields, path)


def read_text(path: Path, reading: Reading) -> str:
    if not archives.container(path).is_file():
        raise GridriskError(f"{path} is not a file.")
    stored = archives.read_bytes(path, (".toml",), limits.SETTINGS_BYTES)
    content = text.decode(stored, path, reading.notes, reading.encoding)
    return "\n".join(content.splitlines())


def read_toml(path: Path, reading: Reading) -> dict[str, Any]:
    return parse_toml(read_text(path, reading), path)


def _build(kind: str, formulas: Mapping[str, type[M]], fields: dict[str, Any], path: Path) -> M:
    fields = respelt(fields, path)
    if (version := fields.pop("format", FORMAT)) != FORMAT:
        raise GridriskError(f"{path} has format {version!r}; this gridrisk reads format {FORMAT}.")
    if (found := as_listed(fields.pop("kind", kind), FORMULAS)) != kind:
        raise GridriskError(f"{path} holds a model of {found}, where one of {kind} is needed.")
    formula = fields["formula"] = as_listed(fields.get("formula", ""), formulas)
    if formula not in formulas:
        raise GridriskError(f"{path}: {unknown_name(f'{kind} formula', formula, formulas)}")
    try:
        return formulas[formula].model_validate({"name": path.stem, **fields})
    except ValidationError as error:
        raise GridriskError(f"{path}: {_explain(error, formulas[formula])}") from error


def _explain(error: ValidationError, model: type[Model]) -> str:
    """Each faulty key once. A key of several forms has an error for each: take the deepest."""
    faults: dict[object, str] = {}
    # Of equally deep faults the first is wanted, and the last one written stays.
    for fault in sorted(reversed(error.errors()), key=lambda f: len(f["loc"])):  # noqa: C414
        parts = [str(part) for part in fault["loc"]]
        key = ".".join(
            part for part in parts if re.fullmatch(r"(?!.*float$|Quotient)[\w -]+", part)
        )
        if fault["type"] == "extra_forbidden":
            close = difflib.get_close_matches(parts[-1], list(model.model_fields), n=1)
            message = f"'{key}' is not a key here" + (
                f" (did you mean '{close[0]}'?)" if close else ""
            )
        elif fault["type"] == "missing":
            message = f"'{key}' is missing"
        else:
            message = (f"'{key}': " if key else "") + fault["msg"].removeprefix("Value error, ")
        faults[fault["loc"][:1]] = message
    return "; ".join(faults.values()) + ". `gridrisk models NAME` prints a file to start from."
