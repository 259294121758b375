"""The files that `annual` writes."""

from functools import partial

import numpy as np

from gridrisk.report.outputs import Outputs
from gridrisk.results.folders import Writer
from gridrisk.results.result import Result


def writers(listing: dict[str, np.ndarray], result: Result) -> dict[str, Writer]:
    """Return the writer of each file. A run that writes nothing does not import them."""
    from gridrisk.io.tables.csv_out import write_csv
    from gridrisk.report.plots.exceedance import draw_exceedance

    facts = result.summary
    files = Outputs(frozenset(("gpkg", "report", "maps")), False, "en").writers(result)
    files["exceedance.png"] = partial(
        draw_exceedance, facts, listing["deaths"], listing["rate_per_year"]
    )

    tables = {"events.csv": listing, "exceedance.csv": _curve(facts["exceedance"])}
    if zones := facts["zones"]:
        numbers = ("population", "deaths_per_year", "individual_risk")
        tables["zones.csv"] = {"name": np.array([zone["name"] for zone in zones], object)} | {
            key: np.array([zone[key] for zone in zones], float) for key in numbers
        }
    for name, columns in tables.items():
        label = {"label": np.full(len(next(iter(columns.values()))), facts["label"], object)}
        files[name] = partial(write_csv, columns | label if facts["label"] else columns)
    return files


def _curve(curve: dict[str, list[float]]) -> dict[str, np.ndarray]:
    columns = {"more_deaths_than": np.array(curve["deaths"])}
    for kind in ("central", "with_scatter"):
        rate = columns[f"rate_per_year_{kind}"] = np.array(curve[kind])
        columns[f"return_period_years_{kind}"] = 1 / np.where(rate > 1e-300, rate, np.nan)
    return columns
