"""Sections whose answers are known from elsewhere. scripts/check_sections.py prints them too."""

import numpy as np
from scipy.special import h2vp, hankel2, jv, jvp

from gridrisk.hazard.site.section import Section, leaning
from gridrisk.hazard.site.section_solver import surface_amplitude

RADIUS_M = 30.0
ROCK = (600.0, 2.0, 0.0)
SEDIMENT = (300.0, 1.6, 0.0)
FLAT = [(4.0, 120.0, 1.6, 0.04), (11.0, 220.0, 1.8, 0.03), (20.0, 380.0, 1.9, 0.02)]


def section(lines, materials):
    """`materials` has (Vs, density, damping) for each layer."""
    lines = tuple(leaning(np.array(line, float)) for line in lines)
    names = tuple(map(str, range(len(lines))))
    return Section("case", lines, names, *np.array(materials).T, tuple(lines[0][[0, -1], 0]))


def flat_errors(frequency_hz):
    """The relative error on three flat layers against pystrata, as (x, frequency)."""
    import pystrata

    rows = [*FLAT, (0.0, *ROCK)]
    profile = pystrata.site.Profile(
        [
            pystrata.site.Layer(pystrata.site.SoilType("", density * 9.81, None, damping), h, vs)
            for h, vs, density, damping in rows
        ]
    )
    base = profile.location("outcrop", index=-1)
    waves = pystrata.propagation.LinearElasticCalculator()
    waves(pystrata.motion.Motion(frequency_hz), profile, base)
    exact = np.abs(waves.calc_accel_tf(base, profile.location("outcrop", index=0)))
    levels = np.cumsum([0, *(row[0] for row in FLAT)])
    flat = section([[(0, -z), (100, -z)] for z in levels], [row[1:] for row in rows])
    return surface_amplitude(flat, np.linspace(0, 100, 11), frequency_hz) / exact - 1


def semicircle(x_m, frequency_hz, filled):
    """The series for vertical SH waves on a semicircular canyon or valley, as (x, frequency).

    The free field 2 cos kz is a sum of J_n(kr) cos nθ over even n. Each term has an outgoing wave
    that frees the canyon's wall of stress, or that matches a standing wave inside the valley.
    """
    n, x = 2 * np.arange(20)[:, None, None], np.abs(x_m)[:, None]
    k, k_in = (2 * np.pi * frequency_hz / material[0] for material in (ROCK, SEDIMENT))
    ka, ka_in, r = k * RADIUS_M, k_in * RADIUS_M, np.maximum(x, RADIUS_M)
    contrast = filled * SEDIMENT[0] * SEDIMENT[1] / (ROCK[0] * ROCK[1])
    load = contrast * jvp(n, ka_in) / jv(n, ka_in)
    outgoing = (load * jv(n, ka) - jvp(n, ka)) / (h2vp(n, ka) - load * hankel2(n, ka))
    terms = jv(n, k * r) + outgoing * hankel2(n, k * r)
    if filled:
        terms = terms * jv(n, k_in * np.minimum(x, RADIUS_M)) / jv(n, ka_in)
    else:
        terms = terms * np.cos(n * np.arccos(np.minimum(x / RADIUS_M, 1)))
    return np.abs((np.where(n, 2, 1) * terms).sum(axis=0))


def semicircle_amplitudes(x_m, frequency_hz, filled):
    """The same by finite elements."""
    angle = np.linspace(np.pi, 0, 61)
    arc = RADIUS_M * np.column_stack([np.cos(angle), -np.sin(angle)])
    ends = [(-2 * RADIUS_M, 0), (2 * RADIUS_M, 0)]
    if filled:
        return surface_amplitude(section([ends, arc], [SEDIMENT, ROCK]), x_m, frequency_hz)
    return surface_amplitude(section([[ends[0], *arc, ends[1]]], [ROCK]), x_m, frequency_hz)


def filled_valley(thickness_m):
    """A V, 120 m wide, in the paper's sandstone. Its fill has N = 10 by the paper's formulas."""
    lines = [[(-80, 0), (80, 0)], [(-60, 0), (0, -thickness_m), (60, 0)]]
    return section(lines, [(212.5, 1.81, 0.05), (1200.0, 2.3, 0.0)])
