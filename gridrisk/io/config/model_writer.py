"""Writing a model as a TOML file that gridrisk can read back."""

from pathlib import Path

import tomli_w

from gridrisk.core.models.model import Model
from gridrisk.core.models.source import FORMAT
from gridrisk.loss.models import kind_of


def model_text(model: Model) -> str:
    """Return the text of a model's file, which opens with its equation as a comment."""
    keys = model.model_dump(mode="json", exclude_none=True)
    fields = {"format": FORMAT, "kind": kind_of(model).name, **keys}
    return f"# {model.equation}\n{tomli_w.dumps(fields)}"


def write_model(model: Model, path: Path) -> None:
    """Write a model's file."""
    path.write_text(model_text(model), encoding="utf-8")
