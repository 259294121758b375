"""The steps that all five fits share, from reserving the result folder to writing the models."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from gridrisk.core.errors import unknown_name
from gridrisk.core.models.model import Model
from gridrisk.core.names import as_listed
from gridrisk.core.stamp import stamp
from gridrisk.core.version import __version__
from gridrisk.fit.solve import Bootstrap
from gridrisk.io.config.model_writer import model_text, write_model
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.results.folders import Writer, reserve
from gridrisk.results.result import Result, finish

DPI = 130
# Assumed: a fitted model is valid within this distance of the earthquakes behind it.
NEAR_KM = 300.0
# An option at the start of a note, in the spelling of the command line or of Python.
_OPTION = re.compile(r"--|`\w+[`=]")


class FitRun(Reading):
    """One run of a fit: its open files, its notes, its bootstrap and its result folder."""

    def __init__(self, name: str, options: Mapping[str, Any]) -> None:
        super().__init__(options.get("encoding"))
        self.kind = f"fit {name}"
        self.folder = reserve(self.kind, options)
        samples, seed = options.get("samples", 0), options.get("seed", 0)
        if "seed" in options and not samples:
            self.notes.warn("fit.idle_seed")
        self.bootstrap = Bootstrap(samples, seed, self.notes, options.get("progress"))

    def credit(self, source: TableInput, method: str, *remarks: str) -> dict[str, Any]:
        """Return the keys in which a model file records its origin and the fit's warnings.

        A warning that opens with an option is about the call and not the model, so it is left out.
        """
        name = Path(source).name if isinstance(source, str | os.PathLike) else "a DataFrame"
        doubts = [
            note
            for note in self.notes.warnings
            if not _OPTION.match(note.fields["note"] if note.code == "fit.of_earthquake" else note)
        ]
        return {
            "name": f"fitted to {name}",
            "source": f"gridrisk {__version__}, by {method}",
            "provenance": "derived",
            "note": " ".join([*remarks, *doubts]),
        }

    def finish(
        self,
        frame: pd.DataFrame,
        facts: dict[str, Any],
        models: Mapping[str, Model],
        files: dict[str, Writer],
    ) -> pd.DataFrame:
        """Attach the summary and the models to the result, and write the folder if there is one.

        The result carries each model as the text of its file, so a verb that is given the result
        computes exactly what it would from the file.
        """
        described = {kind: model.model_dump(mode="json") for kind, model in models.items()}
        summary = {**stamp(self.kind), **facts, "models": described}
        frame.attrs["models"] = {kind: model_text(model) for kind, model in models.items()}
        tomls = {f"{kind}.toml": partial(write_model, model) for kind, model in models.items()}
        return finish(Result(frame, summary), self, self.folder, tomls, files)


def plot(module: str, *data: Any) -> Writer:
    """Make a writer for the `figure` of a module in `report.plots`, which is slow to import."""

    def write(path: Path) -> None:
        import_module(f"gridrisk.report.plots.{module}").figure(*data).savefig(path, dpi=DPI)

    return write


def chosen(what: str, name: str, known: Sequence[str]) -> Any:
    """Return the entry of `known` that an option names, in any spelling."""
    if (found := as_listed(name, known)) not in known:
        raise unknown_name(what, name, known)
    return found


def near(places: Iterable[tuple[float, float]], km: float = NEAR_KM) -> dict[str, Any]:
    """Return the keys of a valid range that limit a model to within `km` of some (lon, lat)."""
    rounded = {(round(float(lon), 2), round(float(lat), 2)) for lon, lat in places}
    return {"places": sorted(rounded), "within_km": km}
