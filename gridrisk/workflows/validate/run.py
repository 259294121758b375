"""Estimates against known tolls: a user's catalogue, or else the 1991 paper's case studies."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
import pandas as pd

from gridrisk import data
from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.stamp import stamp
from gridrisk.exposure import synthetic_rings
from gridrisk.exposure.layers import Layers, Population
from gridrisk.grid.layout import CellSize
from gridrisk.hazard.site.increment import Site
from gridrisk.hazard.source.source import Source
from gridrisk.io.config.models import load_law, load_losses
from gridrisk.io.exposure.buildings import read_buildings
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.results.folders import ResultFolder, Writer
from gridrisk.results.result import Result, finish
from gridrisk.workflows.estimate import summary
from gridrisk.workflows.scenario import scenario
from gridrisk.workflows.scenario.model_choice import Models
from gridrisk.workflows.validate.catalogue import Options, score

# Section 5.2 scores only the disasters larger than this.
LARGE_TOLL = 1000
CELLS_ACROSS_DISC = 200


def validate(
    catalogue: PathLike | None = None,
    *,
    progress: Callable[[str, int, int], None] | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """A row for each earthquake, with its `reported` toll and our `expected`, `low` and `high`.

    `options` are the model and population options of `estimate`, and `gridrisk.summary(result)`
    adds the scores. Without a catalogue the rows are the 17 cases of the 1991 paper, and the
    summary has its Tables 8, 13, 14 and 16. `scheduler` is the address of a dask cluster.
    """
    for name in options.keys() - Options.__annotations__:
        raise TypeError(str(unknown_name("argument", name, Options.__annotations__)))
    folder = (
        None if out is None else ResultFolder.reserve(out, "summary.json", "validate", overwrite)
    )
    if catalogue is not None:
        return score(catalogue, options, folder, progress, scheduler)
    if scheduler is not None:
        raise GridriskError(
            "--scheduler needs a CATALOGUE: the paper's cases are too few to share."
        )
    for name in (name for name, value in options.items() if value is not None):
        raise GridriskError(
            f"--{name.replace('_', '-')} needs a CATALOGUE: the paper's cases bring their own "
            "models and people."
        )
    return _papers_cases(folder)


def _papers_cases(folder: ResultFolder | None) -> pd.DataFrame:
    events: list[dict[str, Any]] = []
    tables: dict[str, list[dict[str, Any]]] = {"8": [], "13": [], "14": []}
    with Reading() as reading:
        for case in data.load("cases_1991")["case"]:
            deaths = _deaths(case, case["buildings"], reading)
            event = _row(case, deaths)
            events.append(
                {**event, "reproduced": case.get("reproduced", True), "note": case.get("note", "")}
            )
            for variant in case.get("variants", []):
                own = (
                    _deaths(case, variant["buildings"], reading)
                    if "buildings" in variant
                    else deaths
                )
                tables.setdefault(variant["table"], []).append(_row(case | variant, own))
            for name, paper in case.get("table_8", {}).items():
                tables["8"].append(
                    {"type": name, "expected": deaths["by_type"][name], "paper": paper}
                )
    tables["16"] = [event for event in events if event["reported"] > LARGE_TOLL]
    scores = {
        f"table_{name}": {
            "ours": _score(tables[name], "expected"),
            "paper": _score(tables[name], "paper"),
        }
        for name in ("13", "14", "16")
    }
    facts = {**stamp("validate"), "events": events, "tables": tables, "scores": scores}
    frame = pd.DataFrame(events)
    files: dict[str, Writer] = {"events.csv": lambda path: frame.to_csv(path, index=False)}
    with Reading() as nothing_read:  # the notes on the paper's cases are not about the user's data
        return finish(Result(frame, facts), nothing_read, folder, files)


def _deaths(case: dict[str, Any], mix: dict[str, float], reading: Reading) -> dict[str, Any]:
    event = Source(case["magnitude"], lat=0.0, lon=0.0)  # on even ground the place plays no part
    law = load_law(case["attenuation"], reading)
    fatality, collapse = load_losses("shiono-1991", None, None, reading)
    models = Models(law, collapse, fatality)
    population, cell, density = None, None, case["density"]
    if area := case.get("area_km2"):
        hole = case.get("hole_km2", 0)
        ring = synthetic_rings.rings(0.0, 0.0, [hole, area], [0, density * (area - hole)])
        population, density = Population(case["id"], ring), None
        cell = CellSize(metres=1000 * area**0.5 / CELLS_ACROSS_DISC)
    layers = Layers(
        population, read_buildings(mix, reading), Site(case.get("site", 0.0)), cell, None
    )
    plan = scenario.prepare(event, models, layers, {"density": density}, reading.notes)
    return summary.deaths(plan.run(reading.notes))


def _row(case: dict[str, Any], deaths: dict[str, Any]) -> dict[str, Any]:
    return {
        **{key: case[key] for key in ("id", "name", "magnitude", "reported", "paper")},
        **{key: deaths[key] for key in ("expected", "low", "high")},
    }


def _score(rows: list[dict[str, Any]], column: str) -> dict[str, float]:
    """Mean and sample standard deviation of log10(calculated / reported)."""
    logs = np.log10([row[column] / row["reported"] for row in rows])
    return {
        "events": len(rows),
        "log10_mean": float(logs.mean()),
        "log10_sd": float(logs.std(ddof=1)),
    }
