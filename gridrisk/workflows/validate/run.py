"""The verb `validate`, and the case studies of the 1991 paper that it runs by default."""

from typing import Any, Unpack

import pandas as pd

from gridrisk import data
from gridrisk.core.caller import option
from gridrisk.core.errors import GridriskError
from gridrisk.core.stamp import stamp
from gridrisk.exposure import synthetic_rings
from gridrisk.exposure.layers import Layers, Population
from gridrisk.fit.scores import log_error
from gridrisk.grid.layout import CellSize
from gridrisk.hazard.site.increment import Site
from gridrisk.hazard.source.source import Source
from gridrisk.io.config.models import load_law, load_losses
from gridrisk.io.exposure.buildings import read_buildings
from gridrisk.io.files.reading import Reading, TableInput
from gridrisk.results.folders import ResultFolder, Writer, reserve
from gridrisk.results.result import Result, finish
from gridrisk.workflows.estimate import summary
from gridrisk.workflows.options import kinds
from gridrisk.workflows.options.verb import verb
from gridrisk.workflows.options.verbs import ValidateOptions
from gridrisk.workflows.scenario import scenario
from gridrisk.workflows.scenario.model_choice import Models
from gridrisk.workflows.validate.catalogue import score

# Section 5.2 scores only the disasters larger than this.
LARGE_TOLL = 1000
CELLS_ACROSS_DISC = 200


@verb(catalogue=kinds.TABLE)
def validate(
    catalogue: TableInput | None = None, **options: Unpack[ValidateOptions]
) -> pd.DataFrame:
    """Compare a model's estimates with the reported death tolls of past earthquakes.

    Each earthquake of the catalogue is estimated as `estimate` would do it. Without a catalogue,
    the 17 case studies of Shiono, Krimgold and Ohta 1991 are rerun with that paper's own inputs.

    Parameters
    ----------
    catalogue : path, DataFrame or GeoDataFrame, optional
        The `lat`, `lon`, `magnitude` and `deaths` of each earthquake, and optionally its `time`,
        `depth_km` and `id`.
    **options

    Returns
    -------
    pandas.DataFrame
        A row for each earthquake, with its `reported` toll, the `expected` toll, and the `low` and
        `high` ends of the 70 % range. `gridrisk.summary` gives the scores and, for the case
        studies, the paper's Tables 8, 13, 14 and 16.

    Examples
    --------
    >>> import gridrisk, pandas as pd
    >>> made_up = {"magnitude": [6.2, 5.0], "lat": 38.0, "lon": 46.3, "deaths": [300, 0]}
    >>> result = gridrisk.validate(pd.DataFrame(made_up), attenuation="iran", density=100)
    >>> gridrisk.summary(result)["scores"]["all"]["events"]
    2
    """
    folder = reserve("validate", options)
    if catalogue is not None:
        return score(catalogue, options, folder)
    if "scheduler" in options:
        raise GridriskError(
            f"{option('scheduler')} needs a CATALOGUE: the paper's cases are too few to share."
        )
    for name in (name for name in options if name not in ("out", "overwrite", "progress")):
        raise GridriskError(
            f"{option(name)} needs a CATALOGUE: the paper's cases bring their own models and "
            "people."
        )
    return _papers_cases(folder)


def _papers_cases(folder: ResultFolder | None) -> pd.DataFrame:
    """Rerun the case studies, and rebuild the paper's tables with our tolls beside its own."""
    events: list[dict[str, Any]] = []
    tables: dict[str, list[dict[str, Any]]] = {"8": [], "13": [], "14": []}
    with Reading() as reading:
        for case in data.load("cases_1991")["case"]:
            deaths = _deaths(case, case["buildings"], reading)
            remarks = {"reproduced": case.get("reproduced", True), "note": case.get("note", "")}
            events.append(_row(case, deaths) | remarks)
            for variant in case.get("variants", []):
                mix = variant.get("buildings")
                own = _deaths(case, mix, reading) if mix else deaths
                tables.setdefault(variant["table"], []).append(_row(case | variant, own))
            for name, paper in case.get("table_8", {}).items():
                tables["8"].append(
                    {"type": name, "expected": deaths["by_type"][name], "paper": paper}
                )
    tables["16"] = [event for event in events if event["reported"] > LARGE_TOLL]
    scores = {}
    for name in ("13", "14", "16"):
        rows = pd.DataFrame(tables[name])
        ours, paper = (log_error(rows[key], rows["reported"]) for key in ("expected", "paper"))
        scores[f"table_{name}"] = {"ours": ours, "paper": paper}
    facts = {**stamp("validate"), "events": events, "tables": tables, "scores": scores}
    frame = pd.DataFrame(events)
    files: dict[str, Writer] = {"events.csv": lambda path: frame.to_csv(path, index=False)}
    with Reading() as nothing_read:  # the notes on the paper's cases are not about the user's data
        return finish(Result(frame, facts), nothing_read, folder, files)


def _deaths(case: dict[str, Any], mix: dict[str, float], reading: Reading) -> dict[str, Any]:
    """Estimate one case on an even population, which is unbounded or fills a disc or a ring."""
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
