"""Run Fukui 1948 on real boreholes, print the figures of docs/methods/fukui-1948.md and draw its
maps.

    python scripts/map_fukui_1948.py DATA

DATA is the folder of outside files that the tests read. The `test` extra must be installed.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import geopandas
import jismesh.utils as jismesh
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Patch

import gridrisk
from gridrisk.io.boreholes.reader import read_soil
from gridrisk.io.faults.reader import read_fault
from gridrisk.io.files.reading import Reading

WEST, SOUTH, EAST, NORTH = 136.075, 35.95, 136.375, 36.3
FAULT, LOGS = "japan/faults/s1948FUKUIJichi.fsp", "japan/boreholes/fukui_and_knet_xml.tar.xz"
BOUNDARIES = "japan/boundaries/N03-21_18_210101.json"
RESPONSES = ("linear", "equivalent-linear")
TOWNS = {"Fukui": (136.22, 36.064), "Maruoka": (136.27, 36.152), "Mikuni": (136.15, 36.217)}
IMAGES = Path(__file__).parents[1] / "docs/images"
UNKNOWN = "#d0d0d0"


def run(data: Path, land: shapely.Geometry, response: str) -> tuple[xr.Dataset, pd.DataFrame]:
    lon, lat = np.meshgrid(
        np.arange(WEST + 1 / 320, EAST, 1 / 160), np.arange(SOUTH + 1 / 480, NORTH, 1 / 240)
    )
    ashore = shapely.contains_xy(land, lon, lat)
    codes = jismesh.to_meshcode(lat[ashore], lon[ashore], 4)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # The houses of 1948 are not known by mesh, so only the ground is assessed.
        pd.DataFrame({"mesh": codes, "houses": 0}).to_csv(folder / "meshes.csv", index=False)
        (folder / "study.toml").write_text(
            f'meshes = "meshes.csv"\nsoil = {json.dumps(str(data / LOGS))}\n'
            f'[ground]\nresponse = "{response}"\n'
            f'[[scenario]]\nname = "fukui"\nfault = {json.dumps(str(data / FAULT))}\n'
        )
        result = gridrisk.assess(folder, out=folder / "result").sel(scenario="fukui")
        return result, pd.read_csv(folder / "result/fukui/meshes.csv")


def report(response: str, result: xr.Dataset, table: pd.DataFrame) -> None:
    logged = table[table["ground"] != "default"]
    classes = pd.cut(logged["pl"], [-1, 0, 5, 15, 100]).value_counts(sort=False, dropna=False)
    print(*gridrisk.summary(result)["warnings"], sep="\n")
    print(f"{response}: {table['ground'].value_counts().to_dict()}")
    print(f"{logged['profile'].nunique()} logs, median km {logged['log_distance_km'].median():.2f}")
    print(
        "gal at 5, 50, 95 and 100 %:",
        logged["pga_gal"].quantile([0.05, 0.5, 0.95, 1]).round().tolist(),
    )
    print("meshes by PL:", classes.to_dict())
    for town, (lon, lat) in TOWNS.items():
        around = logged[np.hypot((logged["lon"] - lon) * 90, (logged["lat"] - lat) * 111) < 2]
        print(town, around[["pga_gal", "pl"]].median().round().to_dict())


def draw(name: str, results: list[xr.Dataset], borders: geopandas.GeoSeries, data: Path) -> None:
    with Reading() as reading:
        fault = read_fault(data / FAULT, reading)
        logs = read_soil(data / LOGS, reading).profiles
    if name == "pl":
        title, steps, ticks = "PL", [-1, 1e-9, 5, 15, 100], ["0", "to 5", "to 15", "over 15"]
        colours = ["#e8f3f8", "#fee391", "#fe9929", "#b30000"]
    else:
        title, steps = "Peak acceleration (gal)", [0, 200, 300, 400, 600, 800, 1000, 1500, 5000]
        ticks = [f"to {step:,}" for step in steps[1:-1]] + ["over 1,500"]
        colours = list(plt.get_cmap("inferno_r")(np.linspace(0.04, 0.9, len(ticks))))
    figure, panels = plt.subplots(1, 2, figsize=(10.5, 6.2), sharey=True, layout="constrained")
    scale = {"cmap": ListedColormap(colours), "norm": BoundaryNorm(steps, len(colours))}
    for panel, response, result in zip(panels, RESPONSES, results, strict=True):
        x, y = result["x"], result["y"]
        panel.pcolormesh(x, y, result["mesh"] * 0, cmap=ListedColormap([UNKNOWN]))
        panel.pcolormesh(x, y, result[name].where(result["logged"]), **scale)
        borders.plot(ax=panel, color="#555555", linewidth=0.5)
        (dots,) = panel.plot(logs.lon, logs.lat, "k.", markersize=1.5, label="borehole")
        for plane in fault.planes:
            ring = plane[[0, 1, 2, 3, 0]]
            (edge,) = panel.plot(ring[:, 0], ring[:, 1], color="#0072b2", label="fault")
        for town, place in TOWNS.items():
            box = {"facecolor": "white", "alpha": 0.8, "pad": 1, "linewidth": 0}
            panel.annotate(
                town, place, ha="right", xytext=(-9, 0), textcoords="offset points", bbox=box
            )
            panel.plot(*place, "wo", markeredgecolor="k")
        panel.set(title=f"{response.capitalize()} soil", xlim=(WEST, EAST), ylim=(SOUTH, NORTH))
        panel.set(aspect=1 / np.cos(np.radians(36)), xlabel="Longitude (°E)", ylabel="")
        panel.set_xticks([136.1, 136.2, 136.3])
    panels[0].set_ylabel("Latitude (°N)")
    keys = [
        Patch(color=c, label=t)
        for c, t in zip([*colours, UNKNOWN], [*ticks, "unknown"], strict=True)
    ]
    figure.legend(handles=[*keys, dots, edge], title=title, loc="outside right center")
    figure.suptitle("Fukui 1948, calculated on 500 m meshes within 2 km of a borehole")
    figure.savefig(
        IMAGES / f"fukui-1948-{name.removesuffix('_gal')}.png", dpi=100, bbox_inches="tight"
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    towns = geopandas.read_file(folder / BOUNDARIES).geometry
    warnings.simplefilter("ignore", gridrisk.GridriskWarning)
    maps = []
    for choice in RESPONSES:
        found, meshes = run(folder, shapely.union_all(towns), choice)
        report(choice, found, meshes)
        maps.append(
            found.assign(logged=found["mesh"].isin(meshes["mesh"][meshes["ground"] != "default"]))
        )
    for layer in ("pga_gal", "pl"):
        draw(layer, maps, towns.boundary, folder)
