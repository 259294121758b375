"""What the fits share: their result folder, their model's credits, and their summary."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from gridrisk.core.errors import unknown_name
from gridrisk.core.model import Model
from gridrisk.core.names import as_listed
from gridrisk.core.notes import Notes
from gridrisk.core.stamp import stamp
from gridrisk.core.version import __version__
from gridrisk.fit.solve import Bootstrap, Progress
from gridrisk.io.config.model_writer import write_model
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.surveys.fit_tables import Rows
from gridrisk.results import result
from gridrisk.results.folders import ResultFolder, Writer

SAMPLES = 1000
DPI = 130
# Assumed: a fit holds this far from the earthquakes that it was fitted to.
NEAR_KM = 300.0
# A warning that opens with an option is about the command, and says nothing of the model.
_ABOUT_AN_OPTION = re.compile(r"(Earthquake \d+: )?--")


def reserve(out: PathLike | None, fitted: str, overwrite: bool) -> ResultFolder | None:
    if out is None:
        return None
    return ResultFolder.reserve(out, "summary.json", f"fit {fitted}", overwrite)


def chosen(what: str, name: str, known: Sequence[str]) -> str:
    """The one of `known` that an option names, in any spelling."""
    if (found := as_listed(name, known)) not in known:
        raise unknown_name(what, str(name), known)
    return found


def bootstrap(samples: int, seed: int | None, notes: Notes, progress: Progress | None) -> Bootstrap:
    if seed is not None and not samples:
        notes.warn("--seed has no effect with --samples 0.")
    return Bootstrap(samples, seed or 0, notes, progress)


def near(places: Iterable[tuple[float, float]], km: float = NEAR_KM) -> dict[str, Any]:
    """The keys of a valid range that hold a model to within `km` of some (lon, lat)."""
    rounded = {(round(float(lon), 2), round(float(lat), 2)) for lon, lat in places}
    return {"places": sorted(rounded), "within_km": km}


def credit(source: Rows, method: str, doubts: list[str]) -> dict[str, str]:
    """The keys by which a model file says where it came from, and what was doubted of it."""
    name = "a DataFrame" if isinstance(source, pd.DataFrame) else Path(source).name
    return {
        "name": f"fitted to {name}",
        "source": f"gridrisk {__version__}, by {method}",
        "provenance": "derived",
        "note": " ".join(text for text in doubts if not _ABOUT_AN_OPTION.match(text)),
    }


def finish(
    fitted: str,
    frame: pd.DataFrame,
    facts: dict[str, Any],
    models: dict[str, Model],
    draw: Callable[[], Any],
    reading: Reading,
    folder: ResultFolder | None,
    more_files: dict[str, Writer] | None = None,
) -> pd.DataFrame:
    """Attach the summary and, given a folder, write it with the models and `draw()`'s figure."""
    facts = {
        **stamp(f"fit {fitted}"),
        **facts,
        "models": {kind: model.model_dump(mode="json") for kind, model in models.items()},
    }

    def files(_: object) -> dict[str, Writer]:
        texts = {f"{kind}.toml": partial(write_model, model) for kind, model in models.items()}
        return {**texts, "fit.png": partial(draw().savefig, dpi=DPI)}

    frame.attrs["models"] = {kind: _model_text(kind, model) for kind, model in models.items()}
    return result.finish(result.Result(frame, facts), reading, folder, files, more_files or {})


def _model_text(kind: str, model: Model) -> str:
    fields = {"format": 1, "kind": kind, **model.model_dump(mode="json", exclude_none=True)}
    return f"# {model.equation}\n{tomli_w.dumps(fields)}"
