"""Loading models. A built-in model is a data file in the same format as a user's file."""

import difflib
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar, get_args

from pydantic import ValidationError

from gridrisk import data
from gridrisk.core import limits
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.models.model import Model, Provenance
from gridrisk.core.models.source import ModelDocument, Origin, parse_toml, pop_format
from gridrisk.core.models.source import ModelSource as ModelSource
from gridrisk.core.names import as_listed, fold
from gridrisk.core.note import quoted
from gridrisk.core.notes import Notes

M = TypeVar("M", bound=Model)


@dataclass(frozen=True)
class ModelKind(Generic[M]):
    """One kind of model: attenuation, collapse or fatality.

    `formulas` maps the `formula` key of a file to its class. `respell` edits a file's keys into
    the spelling that those classes expect. `check` takes a user's model and its label, and notes
    anything doubtful in it. `companions` are the kinds that a model can name, each by a key.
    """

    name: str
    formulas: Mapping[str, type[M]]
    respell: Callable[[dict[str, Any]], None]
    check: Callable[[M, str, Notes], None]
    companions: tuple["ModelKind[Any]", ...] = ()
    _loaded: dict[str, M] = field(default_factory=dict, repr=False)

    @cached_property
    def files(self) -> dict[str, Path]:
        """The files of the built-in models, by name."""
        paths = (data.FOLDER / "models" / self.name).glob("*.toml")
        return {path.stem: path for path in sorted(paths)}

    def built_in(self, name: str) -> M:
        """Return a built-in model, which is read once and shared."""
        if name not in self._loaded:
            self._loaded[name] = self.build(ModelLoader().read(self.files[name]))
        return self._loaded[name]

    def twin(self, model: Model) -> str | None:
        """Return the name of the built-in model with the same formula and coefficients, if any."""
        # The one of the same name is the likeliest, and trying it first saves reading the others.
        names = sorted(self.files, key=lambda name: name != model.name)
        return next((name for name in names if self.built_in(name).same_as(model)), None)

    def load(self, source: ModelSource) -> M:
        """Load a model for a public function, raising any doubts about it as Python warnings."""
        loader = ModelLoader()
        model = loader.load(self, source)
        loader.notes.emit()
        return model

    def build(self, document: ModelDocument) -> M:
        """Validate the keys of a model, and return the model."""
        fields, where = dict(document.fields), document.where
        pop_format(fields, where)
        if fold(found := str(fields.pop("kind", self.name))) != self.name:
            raise GridriskError(
                f"{where} holds a model of {found}, where one of {self.name} is needed."
            )
        formula = fields["formula"] = as_listed(fields.get("formula", ""), self.formulas)
        if document.given and type(document.given) is not self.formulas.get(formula):
            raise GridriskError(
                f"{where} is a {type(document.given).__name__} with the formula '{formula}', which "
                f"is not a model of {self.name}. Those have: {', '.join(self.formulas)}."
            )
        if "provenance" in fields:
            fields["provenance"] = as_listed(fields["provenance"], get_args(Provenance))
        try:
            if formula not in self.formulas:
                raise unknown_name(f"{self.name} formula", formula, self.formulas)
            self.respell(fields)
            return self.formulas[formula].model_validate(
                {"name": document.name, **fields}, context=document
            )
        except ValidationError as error:
            raise GridriskError(f"{where}: {_explain(error, self.formulas[formula])}") from error
        except GridriskError as error:
            raise GridriskError(f"{where}: {error}") from error

    def warn_of(self, model: M, document: ModelDocument, notes: Notes) -> None:
        """Note what is doubtful in a user's model, and repeat the warnings of its fit."""
        if document.text and document.origin in self.files.values():
            return
        self.check(model, document.label, notes)
        # The three models of a calibration share their warnings, which are given once.
        told = [note.fields["warnings"] for note in notes.find("models.fit_warned")]
        if (warnings := model.fit_warnings) and warnings not in told:
            notes.warn(
                "models.fit_warned", kind=self.name, model=model.name, warnings=quoted(warnings)
            )
        if model.name in self.files and self.twin(model) != model.name:
            notes.assume("models.differs_from_built_in", file=document.label, model=model.name)


@dataclass
class ModelLoader:
    """Loads models in every form, and gathers the notes on them.

    This class reads plain UTF-8 files, for the public science functions. The verbs use its
    subclass in `gridrisk.io.config.models`, which reads archives and other encodings as well, and
    records each input for the summary.
    """

    notes: Notes = field(default_factory=Notes)

    def load(self, kind: ModelKind[M], source: "ModelSource | ModelDocument") -> M:
        """Load and check a model of one kind."""
        if isinstance(source, ModelDocument):
            document = source
        elif isinstance(source, str | os.PathLike):
            document = self.read(self._locate(kind, source))
        else:
            [document] = ModelDocument.all_in(source, kind.name)
        model = kind.build(document)
        for other in kind.companions:  # a built-in companion takes its standard spelling
            name = getattr(model, other.name, None)
            if name and isinstance(listed := self.companion(other, name, document.origin), str):
                model = model.model_copy(update={other.name: listed})
        self.record(kind, model, document)
        kind.warn_of(model, document, self.notes)
        return model

    def companion(
        self, kind: ModelKind[Any], name: str, origin: Origin
    ) -> str | Path | ModelDocument:
        """Find a model that another one names: a built-in name, a file, or a part of one fit."""
        if name in kind.files:
            return name
        if isinstance(origin, dict) and name == f"{kind.name}.toml" and kind.name in origin:
            return ModelDocument.of_fit(origin, kind.name)
        path = self.beside(origin, name) if isinstance(origin, Path) else Path(name)
        listed = as_listed(name, kind.files)
        return listed if listed in kind.files and not self.is_file(path) else path

    def _locate(self, kind: ModelKind[Any], source: "str | os.PathLike[str]") -> Path:
        """Find the file of a model given by its path, or by a built-in name in any spelling."""
        given = os.fspath(source)
        name, is_file = as_listed(given, kind.files), self.is_file(Path(given).expanduser())
        if name in kind.files and is_file:
            if isinstance(source, str) and given.lower() == name:
                self.notes.warn("models.built_in_over_file", given=given, kind=kind.name)
                return kind.files[name]
            self.notes.warn("models.file_over_built_in", given=given, kind=kind.name, model=name)
        if is_file or given.lower().endswith(".toml"):
            return self.user_file(kind.name, given)
        if name not in kind.files:
            raise unknown_name(f"{kind.name} model", given, kind.files)
        return kind.files[name]

    def is_file(self, path: Path) -> bool:
        """Tell whether a path leads to a file."""
        return os.path.isfile(path)  # noqa: PTH113  (Path.is_file raises on a name too long)

    def beside(self, path: Path, name: str) -> Path:
        """Return the path of the file `name` that lies beside `path`."""
        return path.parent / name

    def user_file(self, role: str, name: str) -> Path:
        """Return the path of a user's model file."""
        return Path(name).expanduser()

    def read(self, path: Path) -> ModelDocument:
        """Read a model file."""
        try:
            limits.check_bytes(path, path.stat().st_size, limits.SETTINGS_BYTES)
            text = path.read_text(encoding="utf-8-sig")
        except OSError as error:
            raise GridriskError(f"{path} cannot be read: {error.strerror}.") from error
        except UnicodeError as error:
            raise GridriskError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
        return ModelDocument.of_file(parse_toml(text, path), path, text)

    def record(self, kind: ModelKind[M], model: M, document: ModelDocument) -> None:
        """Record a model among the inputs of a run. Outside a run there is nothing to do."""


def _explain(error: ValidationError, model: type[Model]) -> str:
    """Describe each faulty key once. A key of several forms has an error for each of them."""
    faults: dict[object, str] = {}
    # The deepest fault of a key is wanted, and the first of equals. The last one written stays.
    for fault in sorted(reversed(error.errors()), key=lambda f: len(f["loc"])):  # noqa: C414
        parts = [str(part) for part in fault["loc"]]
        # Pydantic puts the name of each form that it tried among the keys.
        key = ".".join(
            part for part in parts if not re.fullmatch(r".*float|Quotient|[\w-]*\[.*\]", part)
        )
        if fault["type"] == "extra_forbidden":
            message = f"'{key}' is not a key here{_suggestion(parts, fault['input'], model)}"
        elif fault["type"] == "missing":
            message = f"'{key}' is missing"
        else:
            message = (f"'{key}': " if key else "") + fault["msg"].removeprefix("Value error, ")
        faults[fault["loc"][:1]] = message
    return "; ".join(faults.values()) + ". `gridrisk models NAME` prints a file to start from."


def _suggestion(parts: list[str], value: object, model: type[Model]) -> str:
    if "types" in model.model_fields:
        if isinstance(value, dict) and "im" in value:
            return f' (put a building class under a heading of its own, [types."{parts[-1]}"])'
        if parts[0] in ("types", "f100"):
            return " (each class under [types] takes im, iu, f100 and occupants)"
    close = difflib.get_close_matches(parts[-1], list(model.model_fields), n=1)
    return f" (did you mean '{close[0]}'?)" if close else ""
