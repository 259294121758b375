"""Compare computed peak accelerations with the 20 recorded in Kobe 1995.

    python scripts/check_kobe.py DATA

DATA holds japan/kobe1995/{rupture.json,stations.csv} and japan/faults/s1995KOBEJAwald.fsp.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.hazard.source.fault import closest_distance_km
from gridrisk.hazard.spectra import strong_motion
from gridrisk.io.faults.reader import read_fault
from gridrisk.io.files.reading import Reading

RUPTURES = ("kobe1995/rupture.json", "faults/s1995KOBEJAwald.fsp")


def compare(data: Path, rupture: str) -> pd.DataFrame:
    """The stations, with what the subfaults give and what Kanno's spectrum alone gives."""
    stations = pd.read_csv(data / "japan/kobe1995/stations.csv", index_col="station")
    lon, lat, vs30 = stations[["lon", "lat", "vs30"]].to_numpy().T
    with Reading() as reading:
        fault = read_fault(data / "japan" / rupture, reading)
    stations["distance_km"] = distance = closest_distance_km(fault, lon, lat)
    for name, bedrock in {
        "subfaults_gal": strong_motion.bedrock_spectrum_gal(fault, lon, lat, reading.notes),
        "closest_only_gal": strong_motion.kanno_gal(fault, distance),
    }.items():
        surface = bedrock * strong_motion.vs30_amplification(vs30)
        stations[name] = strong_motion.peak_acceleration_gal(surface)
    return stations


def main(data: Path) -> None:
    for rupture in RUPTURES:
        stations = compare(data, rupture)
        print(f"\n{rupture}\n{stations.drop(columns=['lon', 'lat']).round(0)}")
        for name in ("subfaults_gal", "closest_only_gal"):
            residual = np.log10(stations["pga_gal"] / stations[name])
            print(f"log10(recorded / {name}): {residual.mean():+.3f} ± {residual.std():.3f}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
