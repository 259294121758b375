"""The files of `annual`. Their writers are imported on demand, as in `outputs`."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gridrisk.grid.geometry import Grid
from gridrisk.report.outputs import Outputs
from gridrisk.results.folders import Writer


def writers(
    result: xr.Dataset, grid: Grid, listing: dict[str, np.ndarray], facts: dict[str, Any]
) -> dict[str, Writer]:
    from gridrisk.io.tables.csv_out import write_csv
    from gridrisk.report.maps import frame
    from gridrisk.report.plots.exceedance import draw_exceedance
    from gridrisk.report.qgis import project
    from gridrisk.results.result import LayerSet, Result

    maps = {str(name): layer.values for name, layer in result.data_vars.items() if layer.ndim == 2}
    product = Result(facts, grid, (LayerSet(maps),))
    skipped = frozenset(("gpkg", "project", "report", "maps"))
    files = Outputs(skipped, False, "en").writers(product, result)
    text = project.project(product, product.rasters, [], frame.whole(product), "en")
    files["project.qgs"] = partial(Path.write_bytes, data=text.encode())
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
