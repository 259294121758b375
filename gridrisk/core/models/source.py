"""The forms in which a model can be given, each reduced to the keys of a model file."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from pydantic import BaseModel

from gridrisk.core.errors import GridriskError
from gridrisk.core.models.model import Model
from gridrisk.core.note import Note

if TYPE_CHECKING:
    import pandas as pd

ModelSource: TypeAlias = "str | os.PathLike[str] | Model | Mapping[str, Any] | pd.DataFrame"
"""A built-in model's name, a TOML file, a model object, a dict of a file's keys, or a fit."""
Origin: TypeAlias = Path | dict[str, str] | None
"""Where the companions that a model names are: beside a file, or among a fit's texts by kind."""

FORMAT = 1


@dataclass(frozen=True)
class ModelDocument:
    """The unchecked keys of one model, and where they came from.

    Errors call it `where` and notes call it `label`. `name` serves if the keys give none. `text`
    is the TOML that it was read from, if any, and `given` the model object that it was made from.
    `described` stands for the file's name in a run's `inputs`, where there is no file.
    """

    fields: dict[str, Any]
    where: str
    label: str
    name: str
    origin: Origin = None
    text: str | None = None
    given: Model | None = None
    described: Note | None = None

    @classmethod
    def of_file(cls, fields: dict[str, Any], path: Path, text: str) -> Self:
        """Describe a model that was read from a file."""
        return cls(fields, str(path), path.name, path.stem, path.absolute(), text)

    @classmethod
    def of_fit(cls, texts: dict[str, str], kind: str) -> Self:
        """Describe one model of a fit's result as the file that the fit would write for it."""
        if kind not in texts:
            raise GridriskError(
                f"This result holds a model of {' and '.join(texts)}, where one of {kind} is "
                "needed."
            )
        file, text = f"{kind}.toml", texts[kind]
        fields, described = parse_toml(text, file), Note("models.result", kind=kind)
        return cls(fields, f"The result's {file}", file, kind, texts, text, described=described)

    @classmethod
    def all_in(cls, source: object, kind: str | None) -> list[Self]:
        """Describe a model object, a dict, or the models in a fit's result that are of `kind`."""
        if isinstance(source, Model):
            label, where = Note("models.object", model=source.name), f"The model '{source.name}'"
            origin = getattr(source, "origin", None)
            return [cls(_plain(source), where, label, "", origin, given=source, described=label)]
        what = kind or "model"
        if isinstance(source, Mapping):
            label = Note("models.dict", kind=what)
            return [cls(_plain(source), f"The {what} dict", label, "unnamed", described=label)]
        texts = _model_texts(source, f"{kind} model" if kind else what)
        return [cls.of_fit(texts, each) for each in ([kind] if kind else texts)]


def _model_texts(result: Any, what: str) -> dict[str, str]:
    """Return the TOML texts, by kind, in the DataFrame from a fit or from `gridrisk.models`."""
    if not hasattr(result, "columns"):
        raise GridriskError(
            f"The {what} must be a name or a file, a model object, a dict or the result of "
            f"a fit, not {type(result).__name__}."
        )
    texts = getattr(result, "attrs", {}).get("models")
    if (
        texts is None
        and {"kind", "name", "toml"} <= set(result.columns)
        and result["kind"].is_unique
    ):
        texts = {}
        for kind, name, text in result[["kind", "name", "toml"]].to_numpy():
            # A built-in model takes its name from its file, so its text has none.
            named = "name" in parse_toml(text, what)
            texts[kind] = text if named else f"name = {json.dumps(name)}\n{text}"
    if not (texts and isinstance(texts, dict) and all(isinstance(t, str) for t in texts.values())):
        raise GridriskError(
            f"This DataFrame does not hold one {what}. Give the result of a gridrisk.fit_* "
            "function, or of gridrisk.models(name), as it was returned."
        )
    return dict(texts)


def parse_toml(text: str, where: object) -> dict[str, Any]:
    """Parse TOML text, with an error that names its source."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = "".join(text.split("\n")[int(number[1]) - 1 :][:1]) if number else ""
        # A bare key can hold only ASCII letters, digits, hyphens and underscores.
        key = re.match(r"\s*(?:\[?(?:types|f100)\.)?([^\"'#=\[\]]+?)\s*(=|\]\s*$)", line)
        needs_quotes = key and not re.fullmatch(r"[\w.-]+", key[1], re.ASCII)
        cure = f' Put the name in quotes: "{key[1]}".' if key and needs_quotes else ""
        raise GridriskError(f"{where} is not valid TOML: {error}.{cure}") from error


def pop_format(fields: dict[str, Any], where: object) -> None:
    """Remove the key `format` from a file's keys, and refuse a format that is not ours."""
    if (version := fields.pop("format", FORMAT)) not in (FORMAT, str(FORMAT)):
        raise GridriskError(f"{where} has format {version!r}; this gridrisk reads format {FORMAT}.")


def _plain(value: Any, depth: int = 0) -> Any:
    """Copy a caller's value as the types that a TOML file would give. None is an absent key."""
    if depth > 10:  # deeper than any model, so it is left for the validation to refuse
        return None
    if isinstance(value, BaseModel) or hasattr(value, "items"):
        items = vars(value).items() if isinstance(value, BaseModel) else value.items()
        return {str(key): _plain(each, depth + 1) for key, each in items if each is not None}
    if isinstance(value, list | tuple):
        return [_plain(each, depth + 1) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
