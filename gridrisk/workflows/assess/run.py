"""A city's losses and comprehensive risk, mesh by mesh, after Taniguchi and Iida 1986."""

from functools import partial
from typing import Unpack

import xarray as xr

from gridrisk.io.config.dicts import SettingsInput
from gridrisk.io.files.reading import Reading
from gridrisk.io.tables.csv_out import write_csv, write_csv_parts
from gridrisk.parallel import cluster
from gridrisk.report.outputs import Outputs
from gridrisk.results.folders import Writer, reserve
from gridrisk.results.result import Result, finish
from gridrisk.workflows.assess import chain, tables
from gridrisk.workflows.assess.chain import Assessment
from gridrisk.workflows.assess.result import result_of
from gridrisk.workflows.assess.summary import summarise
from gridrisk.workflows.options.kinds import SETTINGS
from gridrisk.workflows.options.verb import verb
from gridrisk.workflows.options.verbs import AssessOptions


@verb(study=SETTINGS)
def assess(study: SettingsInput, **options: Unpack[AssessOptions]) -> xr.Dataset:
    """Assess a city: its shaking, liquefaction, destroyed houses, fires, deaths and risk score.

    Parameters
    ----------
    study : path or dict
        A study file, a folder that holds a study.toml, or a dict with the same keys. In a dict,
        any table or vector file may be a DataFrame or GeoDataFrame, any raster a DataArray, a
        scenario's `fault` a `hazard.Source`, `soil` a `hazard.SoilProfile`, and `curves` or a
        section's `file` a dict. Its paths start from the working directory.
    **options

    Returns
    -------
    xarray.Dataset
        Each result is a (scenario, y, x) variable, named as its column in meshes.csv. It is NaN
        where it is unknown or there is no mesh. `gridrisk.summary` gives the totals and rankings,
        and `gridrisk.meshes` the table of meshes.

    References
    ----------
    Taniguchi and Iida (1986).

    Examples
    --------
    >>> import gridrisk, pandas as pd
    >>> meshes = pd.DataFrame({"mesh": [523657921, 523657922], "houses": [400, 250]})
    >>> result = gridrisk.assess({"meshes": meshes, "scenario": [{"name": "A", "pga_gal": 400}]})
    >>> gridrisk.summary(result)["houses"]
    650.0
    """
    progress, outputs = options.get("progress"), Outputs.of(options)
    folder = reserve("assess", options)
    with Reading() as reading:
        workers = cluster.workers(options.get("scheduler"), reading, progress)
        assessment = chain.run(study, reading, workers)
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
