"""The Nagoya example: the real census, with an invented ground and townscape."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridrisk import data
from gridrisk.core.stamp import stamp
from gridrisk.grid.meshes.mesh_set import MeshSet
from gridrisk.io.config.curves import SHIPPED
from gridrisk.io.faults import reader as faults
from gridrisk.io.files.reading import Reading
from gridrisk.io.tables.csv_out import write_csv
from gridrisk.results.folders import ResultFolder, Writer
from gridrisk.results.result import Result, finish
from gridrisk.results.summaries import describe_grid
from gridrisk.workflows.assess import maps

FOLDER = data.FOLDER / "examples" / "nagoya"
FAULTS = ("nobi-1891", "tonankai-1944", "mikawa-1945")


def example(folder: ResultFolder | None) -> xr.Dataset:
    """Make the example's study and layers, and return its maps."""
    label, columns = data.load("examples/nagoya/study")["label"], mesh_table()
    meshes = MeshSet.of_codes(columns["mesh"])
    result = maps.as_maps(meshes, {n: columns[n] for n in ("houses", "population", "fill_m")})
    files: dict[str, Writer] = {"meshes.csv": partial(write_csv, columns)}
    for name, text in _texts(label).items():
        files[name] = partial(_write, text)
    facts = {
        **stamp("example"),
        "label": label,
        "meshes": len(meshes),
        "houses": int(columns["houses"].sum()),
        "population": int(columns["population"].sum()),
        "grid": describe_grid(meshes.grid),
    }
    with Reading() as reading:
        files |= maps.geotiffs(result, (), label)
        return finish(Result(result, facts), reading, folder, files)


def _write(text: str, path: Path) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")


def _texts(label: str) -> dict[str, str]:
    paths = [FOLDER / name for name in ("study.toml", "soil.csv", "README.txt")]
    paths += [faults.built_in()[name] for name in FAULTS]
    texts = {path.name: path.read_text(encoding="utf-8") for path in paths}
    texts["curves.toml"] = SHIPPED.read_text(encoding="utf-8")
    texts["README.txt"] = f"{label}\n\n{texts['README.txt']}"
    texts["plan.toml"] = (
        texts["study.toml"]
        .replace("{ old = 0 }", "{ old = 30 }")
        .replace('"breaks.geojson"', '"breaks.geojson", "new-break.geojson"')
    )
    breaks = data.load("examples/nagoya/breaks")
    for name, group in (("breaks.geojson", "existing"), ("new-break.geojson", "planned")):
        features = [
            {
                "type": "Feature",
                "properties": {"name": f"synthetic {title}", "width_m": entry["width_m"]},
                "geometry": {"type": "LineString", "coordinates": entry["line"]},
            }
            for title, entry in breaks[group].items()
        ]
        collection = {"type": "FeatureCollection", "description": label, "features": features}
        texts[name] = json.dumps(collection) + "\n"
    return texts


def mesh_table() -> dict[str, np.ndarray]:
    """Make the table of meshes from the census, with smooth functions for the synthetic rest."""
    census = pd.read_csv(FOLDER / "census_2020.csv", encoding="utf-8")
    codes, households = census["mesh"].to_numpy(), census["households"].to_numpy()
    lon, lat = MeshSet.of_codes(codes).centres
    east, north = (lon - 136.91) * 91, (lat - 35.17) * 111  # km from the centre
    patchy = np.sin(1.3 * east + 2 * np.sin(0.9 * north)) * np.cos(1.1 * north - 0.4 * east)

    def near(east_km: float, north_km: float, spread_km: float) -> np.ndarray:
        return np.exp(-((east - east_km) ** 2 + (north - north_km) ** 2) / (2 * spread_km**2))

    # The terrace's western edge runs south from the centre, and bends east at both ends.
    inland = east + 1.5 - 0.45 * np.maximum(-north - 4, 0) - 1.2 * np.maximum(north - 2, 0)
    inland += 0.5 * patchy
    soil = np.select(
        [inland > 5, inland > 0, north + 0.5 * patchy < -7, north + 0.6 * east + patchy < -4],
        ["hills", "terrace", "reclaimed", "delta"],
        "floodplain",
    )
    old_quarters = np.maximum(near(-4, 0, 2.5), near(1, -6, 2.5))
    industry = near(-3, -8, 3.5) + 0.5 * near(-2, 4, 2)
    columns = {
        "houses": households * 0.65 / (1 + (households / 1600) ** 2),
        "population": census["population"].to_numpy(),
        "households": households,
        "fill_m": np.where((soil == "hills") & (patchy > 0.55), 7 * patchy - 2, 0),
        "old_pct": 6 + 20 * old_quarters - 4 * (soil == "hills"),
        "retardant_pct": 55 + 25 * near(0, 0, 2) - 25 * old_quarters,
        "water_m3": 40 * np.round(2 + 2 * patchy + 6 * near(0, 0, 3)),
        "factories": 40 * industry * (1 + 0.6 * patchy),
        "chemicals": 12 * near(-3, -10, 2.5) * (1 - 0.5 * patchy),
        "restaurants": 260 * near(-0.5, 0, 1.2) + households / 150,
    }
    return {
        "mesh": codes,
        "zone": census["ward"].to_numpy(object),
        "profile": np.char.add("synthetic-", soil),
        **{name: np.rint(values) for name, values in columns.items()},
    }
