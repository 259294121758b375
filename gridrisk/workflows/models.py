"""The verb `models`, which lists the built-in models and describes a user's own."""

from typing import Any, Unpack

import pandas as pd

from gridrisk.core.models.source import ModelDocument, ModelSource
from gridrisk.core.notes import Notes
from gridrisk.io.config.model_writer import model_text
from gridrisk.io.config.models import ModelReader
from gridrisk.io.files.reading import Reading
from gridrisk.loss.models import documents_of, kind_named, kind_of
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
        documents = documents_of(name, kind, ModelReader(reading))
        rows = [_row(document, kind) for document in documents]
    Notes([note for row in rows for note in row["warnings"]]).emit()
    return pd.DataFrame(rows)


def _row(document: ModelDocument, asked: str | None) -> dict[str, Any]:
    kind, notes = kind_of(document), Notes()
    model = kind.build(document)
    kind.warn_of(model, document, notes)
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
