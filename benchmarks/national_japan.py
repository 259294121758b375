"""All of Japan's inhabited 500 m meshes through `gridrisk assess`, for a Nankai-sized fault.

    python benchmarks/national_japan.py jpn_ppp_2020_1km_Aggregated_UNadj.tif [--keep DIR]

The raster is WorldPop's people per cell. Only the people are real: houses, soil and fault are
synthetic stand-ins, so the result measures the program and says nothing of any real place.

The targets: under 10 minutes and 4 GiB as a whole process that writes all its files, and, with
`--meshes 70000 700000`, under twice the memory for ten times the meshes.
"""

import argparse
import json
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from affine import Affine
from assess_scaling import timed

from gridrisk import data
from gridrisk.grid.geometry import Grid
from gridrisk.grid.meshes import jis
from gridrisk.grid.regridding.regrid import Regridder
from gridrisk.io.files.reading import Reading
from gridrisk.io.rasters.reader import open_raster

LEAST_PEOPLE = 1.0
PEOPLE_A_HOUSE, MOST_HOUSES = 3.5, 1000
# Dense towns stand on soft plains, roughly. These are the Nagoya example's invented profiles.
PROFILE_FROM_PEOPLE = {"hills": 0, "terrace": 50, "floodplain": 300, "delta": 1500}

STUDY = """\
format = 1
label = "SYNTHETIC benchmark: WorldPop's people with invented houses, soil and fault."
meshes = "meshes.csv"
soil = "soil.csv"

[[scenario]]
name = "nankai"
fault = "nankai.toml"

[fire]
speed_factor = 0.25
"""
FAULT = """\
format = 1
name = "Synthetic Nankai-sized fault"
magnitude = 8.7
hypocentre = { lon = 135.8, lat = 33.2, depth_km = 20 }

[[plane]]
trace = [[138.6, 34.2], [136.3, 32.9], [132.9, 31.6]]
top_km = 8
dip_deg = 10
width_km = 140
"""


def write_study(raster: Path, folder: Path, most: int | None) -> None:
    """The meshes with at least LEAST_PEOPLE, or the `most` populous of them."""
    japan = Grid(jis.JGD2011, Affine(1 / 160, 0, 122, 0, -1 / 240, 46), 26 * 240, 32 * 160)
    regridder = Regridder(japan, 1)
    with Reading() as reading:
        for people, piece in open_raster(raster, reading, None).cells.pieces():
            regridder.add(people, piece)
    rows, cols = np.nonzero(regridder.sums[0] >= LEAST_PEOPLE)
    kept = np.sort(np.argsort(-regridder.sums[0, rows, cols], kind="stable")[:most])
    rows, cols = rows[kept], cols[kept]
    people = regridder.sums[0, rows, cols]

    y, x = 46 * 240 - 1 - rows, 22 * 160 + cols
    block = y // 160 * 100 + x // 160
    kilometre = y % 160 // 20 * 1000 + x % 160 // 20 * 100 + y % 20 // 2 * 10 + x % 20 // 2
    profiles = np.array([f"synthetic-{name}" for name in PROFILE_FROM_PEOPLE])
    table = {
        "mesh": (block * 10_000 + kilometre) * 10 + 1 + 2 * (y % 2) + x % 2,
        "zone": np.char.add("block ", block.astype(str)),
        "population": people.round(1),
        "houses": np.minimum(people / PEOPLE_A_HOUSE, MOST_HOUSES).round(1),
        "profile": profiles[np.digitize(people, list(PROFILE_FROM_PEOPLE.values())) - 1],
    }
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(table).sort_values("mesh").to_csv(folder / "meshes.csv", index=False)
    shutil.copyfile(data.FOLDER / "examples/nagoya/soil.csv", folder / "soil.csv")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    (folder / "nankai.toml").write_text(FAULT, encoding="utf-8")


def measure(raster: Path, folder: Path, most: int | None) -> tuple[int, float, str]:
    """The number of meshes, the peak memory in MiB, and a line about the run."""
    # In a process of its own, because a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1) as apart:
        apart.submit(write_study, raster, folder, most).result()
    clock, cpu, mib = timed(folder)
    found = json.loads((folder / "result/summary.json").read_text(encoding="utf-8"))
    nankai = found["scenarios"]["nankai"]
    line = (
        f"{found['meshes']:>9,} meshes: {clock:.0f} s, {cpu:.0f} s of CPU, {mib:,.0f} MiB, "
        f"{len(found['files'])} files. Synthetic: {found['population']:,.0f} people, "
        f"{nankai['destroyed']:,.0f} houses destroyed, {nankai['burned']:,.0f} burned"
    )
    return found["meshes"], mib, line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("raster", type=Path, help="WorldPop's people per cell, for Japan")
    parser.add_argument("--meshes", type=int, nargs="+", help="run only the N most populous")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave studies and results")
    options = parser.parse_args()
    runs = []
    with tempfile.TemporaryDirectory() as scratch:
        measure(options.raster, Path(scratch) / "compiling", 500)
        for most in options.meshes or [None]:
            folder = (options.keep or Path(scratch)) / str(most or "all")
            runs.append(measure(options.raster, folder, most))
            print(runs[-1][2], flush=True)
    (few, small, _), (many, large, _) = min(runs), max(runs)
    if many > few:
        each = (large - small) * 1024**2 / (many - few)
        print(f"{many / few:.1f} × the meshes: {large / small:.2f} × the memory, {each:.0f} B each")


if __name__ == "__main__":
    main()
