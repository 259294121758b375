"""Site response against pystrata and PL against liquepy, as ratios in one run.

    pip install pystrata liquepy
    python benchmarks/site_vs_peers.py

Every column is synthetic and different, with 20 layers. Times are processor time summed over
threads, so the ratios are core for core: the best of three, without compiling or building inputs.
liquepy has no method for N values, so it runs its own for cone tests on 20 depths.
"""

import dataclasses
import time
import timeit
from collections.abc import Callable

import liquepy
import numpy as np
import pystrata

from gridrisk.hazard.site import column, liquefaction, soil
from gridrisk.hazard.spectra.strong_motion import PERIODS_S

LAYERS = 20
FREQUENCY_HZ = np.geomspace(0.1, 25, 200)
random = np.random.default_rng(0)


def best(job: Callable[[], object]) -> float:
    job()
    return min(timeit.repeat(job, timer=time.process_time, number=1, repeat=3))


def columns(count: int) -> soil.Profiles:
    sand = [soil.SoilLayer("sand", z, z + 1, soil.SAND, 10, 0.25, 15, 0) for z in range(LAYERS)]
    one = soil.pack([soil.Log("", [*sand, soil.SoilLayer("rock", LAYERS, np.inf, soil.ROCK)])])
    layers = np.tile(one.layers, count)
    layers["n_value"] = random.uniform(2, 30, len(layers))
    layers["vs_m_s"] = np.where(layers["kind"] == soil.SAND, soil.vs_from_n(layers["n_value"]), 600)
    return dataclasses.replace(
        one,
        names=[""] * count,
        flags=[()] * count,
        start=np.arange(count + 1) * (LAYERS + 1),
        layers=layers,
        water_table_m=random.uniform(0.5, 3, count),
    )


def as_pystrata(layers: np.ndarray) -> pystrata.site.Profile:
    thickness = np.append(np.diff(layers["top_m"]), 0)
    weight = layers["density_t_m3"] * soil.GRAVITY_M_S2
    return pystrata.site.Profile(
        [
            pystrata.site.Layer(pystrata.site.SoilType("", w, None, damping), h, vs)
            for h, w, damping, vs in zip(
                thickness, weight, layers["damping"], layers["vs_m_s"], strict=True
            )
        ]
    )


def transfer_functions() -> None:
    ours = columns(50_000)
    theirs = [as_pystrata(ours.layers[ours.rows(i)]) for i in range(200)]
    motion = pystrata.motion.Motion(FREQUENCY_HZ)
    calculator = pystrata.propagation.LinearElasticCalculator()

    def peer(profile: pystrata.site.Profile) -> np.ndarray:
        base = profile.location("outcrop", index=-1)
        calculator(motion, profile, base)
        return np.abs(calculator.calc_accel_tf(base, profile.location("outcrop", index=0)))

    everyone = np.arange(len(ours))
    rate = len(ours) / best(lambda: column.transfer(ours, everyone, FREQUENCY_HZ))
    peer_rate = len(theirs) / best(lambda: [peer(profile) for profile in theirs])
    gap = column.transfer(ours, everyone[:200], FREQUENCY_HZ) / [peer(p) for p in theirs] - 1
    print(
        f"transfer functions a second: gridrisk {rate:,.0f}, pystrata {peer_rate:,.0f}, "
        f"{rate / peer_rate:.0f} times; largest difference {np.abs(gap).max():.0e}"
    )
    few, spectrum = columns(5000), 600 * np.minimum(1, 0.5 / PERIODS_S)
    seconds = best(lambda: column.response(few, everyone[:5000], PERIODS_S, spectrum, True))
    print(f"equivalent-linear columns a second: {len(few) / seconds:,.0f}")


def potentials() -> None:
    depth = np.arange(1.0, LAYERS + 1)
    cones = [
        liquepy.field.CPT(depth, kpa, 0.01 * kpa, np.zeros(LAYERS), 1.5, a_ratio=0.8)
        for kpa in random.uniform(1000, 12_000, (1000, LAYERS))
    ]

    def peer() -> None:
        for cone in cones:
            result = liquepy.trigger.run_bi2014(cone, pga=0.25, m_w=7.5)
            liquepy.trigger.calc_lpi(result.factor_of_safety, depth)

    print(f"liquepy, 1,000 columns: {(peer_seconds := best(peer)):.2f} s")
    ours = columns(1_000_000)
    everyone, pga_gal = np.arange(len(ours)), random.uniform(100, 500, len(ours))
    for method in liquefaction.METHODS:
        seconds = best(lambda m=method: liquefaction.potential(ours, everyone, pga_gal, m))
        print(f"{method}, 1,000,000 columns: {seconds:.2f} s, {seconds / peer_seconds:.2f} of that")


if __name__ == "__main__":
    transfer_functions()
    potentials()
