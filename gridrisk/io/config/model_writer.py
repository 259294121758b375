"""Models written as the TOML files that `io.models` reads."""

from pathlib import Path

import tomli_w

from gridrisk.core.model import Model
from gridrisk.io.config.models import FORMAT, FORMULAS


def write_model(model: Model, path: Path) -> None:
    kind = next(kind for kind, formulas in FORMULAS.items() if type(model) in formulas.values())
    fields = {"format": FORMAT, "kind": kind, **model.model_dump(mode="json", exclude_none=True)}
    path.write_text(f"# {model.equation}\n{tomli_w.dumps(fields)}", encoding="utf-8")
