"""A Nankai-sized fault on many meshes, against the same sum in NumPy on 10 km subfaults.

python benchmarks/fault_spectrum.py [MESHES]
"""

import sys
import time

import numpy as np

from gridrisk.core.notes import Notes
from gridrisk.grid.areas import geocentric_km
from gridrisk.hazard.source.fault import RUPTURE_KM_S, Fault, corner_shares, positions_km, rectangle
from gridrisk.hazard.source.source import Source
from gridrisk.hazard.spectra import envelopes, strong_motion

CHUNK = 100_000


def numpy_sum(fault: Source, lon: np.ndarray, lat: np.ndarray) -> None:
    """Every subfault's triangle at every second."""
    u, v = np.meshgrid((np.arange(70) + 0.5) / 70, (np.arange(20) + 0.5) / 20)
    middles = positions_km(corner_shares(u.ravel(), v.ravel()) @ fault.planes[0])
    broken = np.linalg.norm(middles - positions_km(fault.hypocentre), axis=1) / RUPTURE_KM_S
    for site in geocentric_km(lon, lat):
        km = np.linalg.norm(middles - site, axis=1)
        arrival, tail = broken + km / envelopes.SHEAR_KM_S, envelopes.PATH_S_KM * km
        since = np.arange(arrival.min(), arrival.max())[:, None] - arrival
        shapes = (since >= 0) * np.maximum(1 - since / tail, 0) / tail
        (shapes @ strong_motion.kanno_gal(fault, km, saturated=False)).max(axis=0)


def main(meshes: int) -> None:
    plane = rectangle((135.5, 33.2, 20), 245, 10, (-350, 350), (-85, 115))
    fault = Source(9.0, 33.2, 135.5, 20, name="synthetic Nankai", rupture=Fault(plane))
    # All in and around south-west Japan: sites near the fault cost the most.
    lon, lat = np.random.default_rng(0).uniform((130, 32), (141, 37), (meshes, 2)).T
    strong_motion.bedrock_spectrum_gal(fault, lon[:1], lat[:1], Notes())
    wall, cpu = time.perf_counter(), time.process_time()
    for first in range(0, meshes, CHUNK):
        part = slice(first, first + CHUNK)
        strong_motion.bedrock_spectrum_gal(fault, lon[part], lat[part], Notes())
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    start = time.process_time()
    numpy_sum(fault, lon[:200], lat[:200])
    plain = (time.process_time() - start) / 200
    print(f"{meshes:,} meshes: {wall:.0f} s, or {cpu:.0f} s of CPU")
    print(f"{plain / (cpu / meshes):.0f} times NumPy's rate on a core")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_500_000)
