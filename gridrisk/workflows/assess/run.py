"""A city's losses and comprehensive risk, mesh by mesh, after Taniguchi and Iida 1986."""

from collections.abc import Iterable
from functools import partial

import xarray as xr

from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.io.tables.csv_out import write_csv, write_csv_parts
from gridrisk.parallel import cluster
from gridrisk.parallel.workers import Progress
from gridrisk.report.outputs import Outputs
from gridrisk.results.folders import ResultFolder, Writer
from gridrisk.results.result import Result, finish
from gridrisk.workflows.assess import chain, tables
from gridrisk.workflows.assess.chain import Assessment
from gridrisk.workflows.assess.result import result_of
from gridrisk.workflows.assess.summary import summarise


def assess(
    study: PathLike,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    skip: str | Iterable[str] | None = None,
    netcdf: bool = False,
    lang: str | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Run a study file: shaking, liquefaction, houses, fire, deaths and the risk score.

    Each result is a (scenario, y, x) variable named as its column in meshes.csv, NaN where it is
    unknown or there is no mesh. `gridrisk.summary(result)` gives the totals and rankings. Bad input
    raises GridriskError. With `scheduler`, shaking and fire run on that dask scheduler's workers.
    `progress` is called with a stage, its steps done and its steps in all.
    """
    outputs = Outputs.of(out, skip, netcdf, lang)
    folder = None if out is None else ResultFolder.reserve(out, "summary.json", "assess", overwrite)
    with Reading() as reading:
        assessment = chain.run(study, reading, cluster.workers(scheduler, reading, progress))
        result = result_of(assessment, summarise(assessment))
        files = partial(_tables, assessment)
        return finish(result, reading, folder, outputs.writers, files, progress=progress)


def _tables(assessment: Assessment, result: Result) -> dict[str, Writer]:
    folders = [sheet.folder for sheet in result.scenarios]
    files: dict[str, Writer] = {}

    def add_tables(prefix: str, name: str, table: tables.MeshTable) -> None:
        files[prefix + name] = lambda path: write_csv_parts(table.parts(), path)
        files[prefix + "riskiest.csv"] = lambda path: write_csv(tables.riskiest(table), path)
        if assessment.town.has_zones:
            files[prefix + "zones.csv"] = partial(write_csv, tables.by_zone(assessment, table))

    add_tables("", "worst.csv", tables.worst_by_mesh(assessment))
    for index, folder in enumerate(folders):
        add_tables(f"{folder}/", "meshes.csv", tables.by_mesh(assessment, index))
    return files
