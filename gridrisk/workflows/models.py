"""The verb `models`, which lists the built-in models and describes a user's own."""

import os
from typing import Any, Unpack

import pandas as pd

from gridrisk.core.errors import unknown_name
from gridrisk.core.model_source import ModelDocument, ModelSource
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.io.config.model_writer import model_text
from gridrisk.io.config.models import ModelReader
from gridrisk.io.files.reading import Reading
from gridrisk.loss.models import KINDS, kind_named, kind_of
from gridrisk.workflows.options import kinds
from gridrisk.workflows.options.verb import verb
from gridrisk.workflows.options.verbs import ModelsOptions


@verb(name=kinds.MODEL)
def models(name: "ModelSource | None" = None, **options: Unpack[ModelsOptions]) -> pd.DataFrame:
    """List the built-in models, or describe a model of your own.

    There are three kinds: intensity prediction equations (attenuation), fragility curves
    (collapse) and fatality models.

    Parameters
    ----------
    name : name, path, model, dict or the result of a fit, optional
        The model to describe. By default, all the built-in models are listed.
    **options

    Returns
    -------
    pandas.DataFrame
        A row for each model, with its `kind`, `name`, `formula`, intensity `scale`, `valid` range,
        `source`, `provenance`, `note` and `warnings`. The column `toml` holds the text of the
        model's file, which is a starting point for a model of your own.

    Examples
    --------
    >>> import gridrisk
    >>> gridrisk.models("shiono-1991")[["kind", "scale", "provenance"]]
           kind scale provenance
    0  collapse   MSK  published
    1  fatality   MSK  published
    """
    kind = kind_named(options["kind"]).name if "kind" in options else None
    with Reading() as reading:
        documents = _documents(name, kind, reading)
        rows = [_row(document, kind) for document in documents]
    Notes([note for row in rows for note in row["warnings"]]).emit()
    return pd.DataFrame(rows)


def _documents(source: object, kind: str | None, reading: Reading) -> list[ModelDocument]:
    """Find all the built-in models, or those of a name, or else the user's own."""
    if not (source is None or isinstance(source, str | os.PathLike)):
        return ModelDocument.all_in(source, kind)
    paths = [path for each in ([kind] if kind else KINDS) for path in KINDS[each].files.values()]
    if source is not None:
        name = os.fspath(source)
        named = [path for path in paths if fold(path.stem) == fold(name)]
        if not (named or name.lower().endswith(".toml") or os.path.isfile(name)):  # noqa: PTH113
            raise unknown_name("model", name, dict.fromkeys(path.stem for path in paths))
        paths = named or [reading.file("model", name)]
    return [ModelReader(reading).read(path) for path in paths]


def _row(document: ModelDocument, asked: str | None) -> dict[str, Any]:
    kind, notes = kind_of(document), Notes()
    model = kind.build(document)
    kind.caution(model, document, notes)
    if asked not in (None, kind.name):
        notes.warn("models.unused_kind", file=document.label, kind=kind.name)
    return {
        "kind": kind.name,
        "name": model.name,
        "formula": model.equation,
        "scale": model.scale,
        "valid": model.valid.model_dump(mode="json", exclude_none=True),
        "source": model.source,
        "provenance": model.provenance,
        "note": model.note,
        "warnings": notes.warnings,
        "toml": document.text or model_text(model),
    }
