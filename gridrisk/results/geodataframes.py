"""The zones and the meshes of a result as GeoDataFrames, from Python or from a result folder."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from pyproj import CRS

from gridrisk.core.errors import GridriskError, unknown_name
from gridrisk.core.stamp import FORMAT, to_json
from gridrisk.grid.geometry import Grid
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.io.files.reading import PathLike
from gridrisk.io.tables.csv_out import original_text
from gridrisk.results.result import GEOPACKAGE, Features, LayerSet, Result
from gridrisk.results.summaries import summary

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_ON_MESHES = ("assess", "compare")
_TEXT_COLUMNS = ("mesh", "zone", "ground", "profile", "driver", "unknown", "scenario")


def zones(result: xr.Dataset | PathLike, scenario: str | None = None) -> "GeoDataFrame":
    """Return the zones of a result, with their outlines and the losses in each.

    Parameters
    ----------
    result : xarray.Dataset or path
        What `estimate`, `annual`, `assess` or `compare` returned, or the folder that it wrote.
        The folder of an estimate needs its ``results.gpkg``, and that of `annual` has no outlines.
    scenario : str, optional
        A scenario of `assess` or `compare`. Without one, `assess` counts each mesh in the scenario
        that gives it its highest risk score.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each zone, with the columns of the summary's ``zones``, in the CRS of the result's
        grid. People and meshes that lie in no zone are left out. The numbers are those of the run,
        so selecting from the Dataset or editing it does not change them.

    Examples
    --------
    >>> import geopandas
    >>> import gridrisk
    >>> import shapely
    >>> halves = [shapely.box(west, 34.5, west + 0.5, 35.5) for west in (134.5, 135)]
    >>> areas = geopandas.GeoDataFrame({"name": ["west", "east"]}, geometry=halves, crs=4326)
    >>> result = gridrisk.estimate(magnitude=6, lat=35, lon=135, density=100, zones=areas)
    >>> found = gridrisk.zones(result)
    >>> found.name.tolist(), bool(found.deaths.gt(0).all())
    (['west', 'east'], True)
    """
    facts, sheet = _chosen(result, scenario, ("estimate", "annual", *_ON_MESHES), "zones")
    part = facts["scenarios"][sheet] if sheet else facts.get("worst", facts)
    if not part["zones"]:
        cure = "Give the study's meshes a zone." if "scenarios" in facts else "Run it with `zones`."
        raise GridriskError(f"This result has no zones. {cure}")
    if not isinstance(result, xr.Dataset) and facts["kind"] not in _ON_MESHES:
        return _stored_zones(Path(result).expanduser(), facts)
    whole, layers = _opened(result, facts, sheet)
    return _frame(whole, whole.zone_features(layers))


def meshes(result: xr.Dataset | PathLike, scenario: str | None = None) -> "GeoDataFrame":
    """Return the meshes of a city's assessment as polygons, with all the results for each.

    Parameters
    ----------
    result : xarray.Dataset or path
        What `assess` or `compare` returned, or the folder that it wrote.
    scenario : str, optional
        The name of a scenario. Without one, `assess` gives each mesh in the scenario that gives it
        its highest risk score. `compare` needs a name if it has several scenarios.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each mesh, in the CRS of the result's grid. The columns are those of the
        scenario's ``meshes.csv``, or of ``worst.csv``. An unknown number is NaN. The numbers are
        those of the run, so selecting from the Dataset or editing it does not change them.

    Examples
    --------
    >>> import gridrisk
    >>> import pandas as pd
    >>> table = pd.DataFrame({"mesh": [523657921, 523657922], "houses": [400, 100]})
    >>> study = {"meshes": table, "scenario": [{"name": "strong", "pga_gal": 400}]}
    >>> found = gridrisk.meshes(gridrisk.assess(study), "strong")
    >>> found.mesh.tolist(), found.pga_gal.tolist(), found.crs.to_epsg()
    ([523657921, 523657922], [400.0, 400.0], 6668)
    """
    facts, sheet = _chosen(result, scenario, _ON_MESHES, "meshes")
    whole, layers = _opened(result, facts, sheet)
    return _frame(whole, whole.mesh_features(layers, slice(None)))


def _chosen(
    result: object, scenario: object, kinds: tuple[str, ...], wanted: str
) -> tuple[dict[str, Any], str]:
    """Check the arguments. Return the summary, and the scenario's name or "" for none."""
    if isinstance(result, str | os.PathLike):
        facts = _stored_summary(Path(result).expanduser())
    elif isinstance(result, xr.Dataset):
        facts = summary(result)
    else:
        raise GridriskError(
            "`result` must be the Dataset that a verb returned, or the path of a result folder, "
            f"not {type(result).__name__}."
        )
    if (kind := facts["kind"]) not in kinds:
        raise GridriskError(
            f"A result of {kind} has no {wanted}. These have them: {', '.join(kinds)}."
        )
    names = list(facts.get("scenarios", ()))
    if scenario is None:
        if kind == "compare" and len(names) > 1:
            raise GridriskError(f"Give `scenario`, which is one of: {', '.join(names)}.")
        return facts, names[0] if kind == "compare" else ""
    if not names:
        raise GridriskError(f"A result of {kind} has no scenarios. Leave out `scenario`.")
    if not isinstance(scenario, str):
        raise GridriskError(f"`scenario` must be a name, not {type(scenario).__name__}.")
    if scenario not in names:
        raise unknown_name("scenario", scenario, names)
    return facts, scenario


def _stored_summary(folder: Path) -> dict[str, Any]:
    try:
        facts = dict(json.loads((folder / "summary.json").read_bytes()))
        ours, later = facts["generator"] == "gridrisk" and "kind" in facts, facts["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        ours = False
    if not ours:
        raise GridriskError(f"{folder} is not a result folder: it has no summary.json by gridrisk.")
    if later:
        raise GridriskError(f"{folder} was written by a later release. Upgrade gridrisk.")
    return facts


def _opened(
    result: xr.Dataset | PathLike, facts: dict[str, Any], scenario: str
) -> tuple[Result, LayerSet]:
    """Return the Result behind a Dataset or a folder, and the scenario's sheet of it."""
    whole: Result | None
    if not isinstance(result, xr.Dataset):
        whole = _stored_meshes(Path(result).expanduser(), facts, scenario)
    elif (whole := getattr(result.encoding.get("result"), "result", None)) is None:
        raise GridriskError(
            "This Dataset has lost its zones and meshes, as one does when it is saved, pickled or "
            "computed with. Pass it as gridrisk returned it, or pass its result folder."
        )
    return whole, next(sheet for sheet in whole.sheets if sheet.name == scenario)


def _stored_meshes(folder: Path, facts: dict[str, Any], scenario: str) -> Result:
    """Read the CSV table of meshes, which a folder has whichever other files were skipped."""
    name = f"{facts['scenarios'][scenario]['folder']}/meshes.csv" if scenario else "worst.csv"
    about = facts["grid"]
    grid = Grid(CRS(about["crs"]), Affine(*about["transform"]), about["rows"], about["columns"])
    try:
        table = pd.read_csv(folder / name, dtype=str, keep_default_na=False, encoding="utf-8-sig")
        columns = {
            str(key): np.array([*map(original_text, cells)], object)
            if key in _TEXT_COLUMNS
            else cells.replace("", "nan").to_numpy(float)
            for key, cells in table.items()
        }
        if table["mesh"].str.isdigit().all():
            columns["mesh"] = columns["mesh"].astype(np.int64)
        cols, rows = np.floor(grid.pixels(columns["lon"], columns["lat"])).astype(int)
        if len(table) != facts["meshes"]:
            raise ValueError(f"it has {len(table):,} rows for {facts['meshes']:,} meshes")
        zone = columns["zone"]
    except (OSError, ValueError, KeyError) as error:
        raise GridriskError(f"{folder / name} is missing or was changed: {error}") from error
    sheet = LayerSet({}, scenario, columns=lambda _: columns)
    listed = MeshSet(grid, rows, cols, columns["mesh"])
    return Result(xr.Dataset(), facts, (sheet,), meshes=listed, mesh_zones=zone)


def _stored_zones(folder: Path, facts: dict[str, Any]) -> "GeoDataFrame":
    import geopandas
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        frame = geopandas.read_file(folder / GEOPACKAGE, layer="zones")
    except (DataLayerError, DataSourceError) as error:
        raise GridriskError(
            f"{folder} has no {GEOPACKAGE} with the outlines of the zones. Pass the Dataset that "
            f"{facts['kind']} returned, or join the summary's zones to your own polygons by name."
        ) from error
    frame.attrs["summary"] = to_json(facts)
    return frame


def _frame(result: Result, features: Features) -> "GeoDataFrame":
    import geopandas

    columns, shapes = features
    frame = geopandas.GeoDataFrame(pd.DataFrame(columns), geometry=shapes, crs=result.grid.crs)
    frame.attrs["summary"] = to_json(result.summary)
    return frame
