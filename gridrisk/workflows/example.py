"""The verb `example`, which makes ready inputs for a user to run and edit."""

import json
from pathlib import Path
from typing import Unpack

import numpy as np
import shapely
import xarray as xr
from pyproj import CRS

from gridrisk import data
from gridrisk.core.errors import unknown_name
from gridrisk.exposure import synthetic_rings
from gridrisk.exposure.layers import Layers, Population
from gridrisk.grid.geometry import WGS84
from gridrisk.grid.layout import DEFAULT_CELL
from gridrisk.grid.regridding.counts import PolygonCounts
from gridrisk.hazard.site.increment import Site
from gridrisk.io.exposure.buildings import read_buildings
from gridrisk.io.exposure.stacks import MANIFEST
from gridrisk.io.files.reading import PathLike, Reading
from gridrisk.results.folders import reserve
from gridrisk.workflows import nagoya, stack
from gridrisk.workflows.options.groups import OverwriteOption
from gridrisk.workflows.options.kinds import PATH, TEXT
from gridrisk.workflows.options.verb import verb

EXAMPLES = ("nagoya", "tangshan")


@verb(name=TEXT, out=PATH)
def example(
    name: str, out: PathLike | None = None, **options: Unpack[OverwriteOption]
) -> xr.Dataset:
    """Make the inputs of a synthetic example, to run and to edit.

    Parameters
    ----------
    name : str
        "tangshan" for a stack that `estimate` takes, or "nagoya" for a study that `assess` takes.
    out : path, optional
        The folder to write the example to. Its README.txt has the commands to run.
    **options

    Returns
    -------
    xarray.Dataset
        Tangshan's stack, or Nagoya's maps of houses, population and fill.

    Examples
    --------
    >>> import gridrisk
    >>> list(gridrisk.example("tangshan").data_vars)
    ['population', 'buildings', 'site']
    """
    name, writing = str(name), {"out": out, **options}
    if name.lower() not in EXAMPLES:
        raise unknown_name("example", name, EXAMPLES)
    if name.lower() == "nagoya":
        return nagoya.example(reserve("example", writing, "example.json"))
    spec, folder = data.load(f"examples/{name.lower()}"), reserve("stack", writing, MANIFEST)
    zones = spec["zones"]
    areas, people = ([zone[key] for zone in zones] for key in ("enclosed_km2", "population"))
    counts = synthetic_rings.rings(spec["lon"], spec["lat"], areas, people)

    def write_zones(path: Path) -> None:
        path.write_text(_geojson(counts, zones, spec["label"]), encoding="utf-8")

    def write_readme(path: Path) -> None:
        path.write_text(f"{spec['label']}\n\n{spec['readme']}", encoding="utf-8")

    with Reading() as reading:
        buildings = read_buildings(spec["buildings"], reading)
        layers = Layers(
            Population(name, counts),
            buildings,
            Site(),
            DEFAULT_CELL,
            CRS(spec["crs"]),
            spec["label"],
        )
        return stack.build(
            layers, reading, folder, {"zones.geojson": write_zones, "README.txt": write_readme}
        )


def _geojson(counts: PolygonCounts, zones: list[dict[str, object]], label: str) -> str:
    shapes = shapely.orient_polygons(counts.polygons.to(WGS84).parts)
    features = [
        {
            "type": "Feature",
            "properties": {key: zone[key] for key in ("name", "population", "deaths")},
            "geometry": shapely.transform(
                shape, lambda points: np.round(points, 5)
            ).__geo_interface__,
        }
        for zone, shape in zip(zones, shapes, strict=True)
    ]
    return (
        json.dumps({"type": "FeatureCollection", "description": label, "features": features}) + "\n"
    )
