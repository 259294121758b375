import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.hazard.site import column, soil
from gridrisk.hazard.spectra import random_vibration, strong_motion
from gridrisk.hazard.spectra.strong_motion import PERIODS_S

FREQUENCY_HZ = np.geomspace(0.1, 25, 200)
SHAPE = np.minimum(1, 0.4 / PERIODS_S) * np.minimum(1, (PERIODS_S / 0.2) ** 0.5)


def profile(*rows, kind=soil.SAND):
    """From (thickness, Vs, density, damping); the last row is the half-space."""
    tops = np.cumsum([0, *(row[0] for row in rows)])
    layers = [
        soil.SoilLayer("", top, bottom, kind, vs_m_s=vs, density_t_m3=density, damping=damping)
        for top, bottom, (_, vs, density, damping) in zip(tops, tops[1:], rows, strict=False)
    ]
    return soil.pack([soil.Log("synthetic", layers, water_table_m=2.0)])


def soft():
    return profile(*[(2, 130 + 12 * i, 1.8, 0.02) for i in range(10)], (math.inf, 500, 2.1, 0.01))


@given(st.floats(0.1, 2000), st.floats(50, 900), st.floats(0, 0.2), st.floats(200, 3000))
def test_one_layer_has_the_closed_form(thickness, vs, damping, base_vs):
    ground = profile((thickness, vs, 1.7, damping), (math.inf, base_vs, 2.2, 0.01))
    velocity = vs * np.exp(0.5j * np.arcsin(2 * damping))
    phase = 2 * np.pi * FREQUENCY_HZ * thickness / velocity
    contrast = 1.7 * velocity / (2.2 * base_vs * np.exp(0.5j * np.arcsin(0.02)))
    with np.errstate(all="ignore"):
        exact = np.nan_to_num(1 / np.abs(np.cos(phase) + 1j * contrast * np.sin(phase)))
    assert column.transfer(ground, 0, FREQUENCY_HZ)[0] == pytest.approx(exact, rel=1e-4, abs=1e-12)


def test_a_bare_half_space_does_not_amplify_and_no_profile_is_unknown():
    ground = profile((math.inf, 600, 2.0, 0.01))
    ratio = column.response(ground, [0, -1, 0], PERIODS_S, [SHAPE, SHAPE, SHAPE * np.nan], True)[0]
    assert ratio[0] == pytest.approx(1)
    assert np.isnan(ratio[1:]).all()
    assert column.transfer(ground, [0, -1], [1.0])[:, 0] == pytest.approx([1, np.nan], nan_ok=True)
    with pytest.raises(IndexError):
        column.transfer(ground, 1, [1.0])


def as_pystrata(pystrata, ground, nonlinear=False):
    layers, above = [], 0.0
    for row in ground.layers:
        weight = row["density_t_m3"] * soil.GRAVITY_M_S2
        thickness = np.nan_to_num(row["bottom_m"] - row["top_m"], posinf=0)
        kind = pystrata.site.SoilType("", weight, None, row["damping"])
        if nonlinear and thickness:
            water = soil.GRAVITY_M_S2 * max(row["top_m"] + thickness / 2 - 2, 0)
            kind = pystrata.site.DarendeliSoilType(
                weight,
                stress_mean=2 / 3 * (above + weight * thickness / 2 - water),
                damping_min=row["damping"],
                strains=np.logspace(-7, -1.5, 200),
            )
        above += weight * thickness
        layers.append(pystrata.site.Layer(kind, thickness, row["vs_m_s"]))
    return pystrata.site.Profile(layers)


def surface_over_outcrop(calculator, motion, layers):
    base = layers.location("outcrop", index=-1)
    calculator(motion, layers, base)
    return calculator.calc_accel_tf(base, layers.location("outcrop", index=0))


@pytest.mark.parametrize("seed", range(5))
def test_twenty_layers_match_pystrata(seed):
    pystrata = pytest.importorskip("pystrata")
    rows = np.random.default_rng(seed).uniform((0.5, 120, 1.5, 0.01), (2, 400, 2, 0.05), (20, 4))
    ground = profile(*rows, (math.inf, 700, 2.2, 0.01))
    theirs = surface_over_outcrop(
        pystrata.propagation.LinearElasticCalculator(),
        pystrata.motion.Motion(FREQUENCY_HZ),
        as_pystrata(pystrata, ground),
    )
    assert column.transfer(ground, 0, FREQUENCY_HZ)[0] == pytest.approx(np.abs(theirs), rel=1e-6)


def test_the_soil_curves_match_pystrata():
    pystrata = pytest.importorskip("pystrata")
    curves = pystrata.site.DarendeliSoilType(damping_min=0.0)
    ours = np.array([column.degraded(s / curves.strain_ref) for s in curves.mod_reduc.strains])
    assert ours[:, 0] == pytest.approx(curves.mod_reduc.values, rel=1e-6)
    assert ours[:, 1] == pytest.approx(curves.damping.values, rel=0.002)


@pytest.mark.parametrize(("nonlinear", "within"), [(False, 0.1), (True, 0.17)])
def test_the_spectral_ratio_matches_pystratas_random_vibration(nonlinear, within):
    pystrata = pytest.importorskip("pystrata")
    motion = pystrata.motion.SourceTheoryRvtMotion(7.0, 30, "wna")
    motion.calc_fourier_amps()
    calculator = pystrata.propagation.LinearElasticCalculator()
    if nonlinear:
        calculator = pystrata.propagation.EquivalentLinearCalculator(
            tolerance=1e-3, max_iterations=50
        )
    gain = surface_over_outcrop(calculator, motion, as_pystrata(pystrata, soft(), nonlinear))
    outcrop_g = motion.calc_osc_accels(1 / PERIODS_S, 0.05)
    theirs = motion.calc_osc_accels(1 / PERIODS_S, 0.05, gain) / outcrop_g
    ours = column.response(soft(), 0, PERIODS_S, 980.665 * outcrop_g, nonlinear)
    assert not nonlinear or ours.strain_pct[0] < column.TRUSTED_STRAIN_PCT
    # pystrata lowers its peak factor at a resonance, where ours stays the same.
    assert ours.ratio[0] == pytest.approx(theirs, rel=within)
    peaks = strong_motion.peak_acceleration_gal(outcrop_g * np.array([ours.ratio[0], theirs]))
    assert peaks[0] == pytest.approx(peaks[1], rel=0.06)


def test_soft_ground_amplifies_strong_shaking_less_but_never_turns_it_down():
    spectra = np.geomspace(0.01, 3000, 40)[:, None] * SHAPE
    everyone = np.zeros(40, int)
    linear, softened = (
        strong_motion.peak_acceleration_gal(
            spectra * column.response(soft(), everyone, PERIODS_S, spectra, nonlinear).ratio
        )
        for nonlinear in (False, True)
    )
    assert softened[0] == pytest.approx(linear[0], rel=0.01)
    assert softened[-1] < 0.6 * linear[-1]
    assert (np.diff(softened) > 0).all()


def test_the_power_spectrum_gives_back_its_response_spectrum():
    oscillators = random_vibration.Oscillators(PERIODS_S)
    assert oscillators.spectrum(oscillators.power(SHAPE[None]))[0] == pytest.approx(SHAPE, rel=0.03)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_mesh_responds_the_same_alone_as_among_many_on_other_profiles(nonlinear):
    base = soil.SoilLayer("", 20, math.inf, soil.ROCK, vs_m_s=600)
    tops = [soil.SoilLayer("", 0, 20, soil.SAND, vs_m_s=vs) for vs in (120, 200, 350)]
    ground = soil.pack([soil.Log(str(top), [top, base], water_table_m=2.0) for top in tops])
    rng = np.random.default_rng(0)
    index, spectra = rng.integers(-1, 3, 700), rng.uniform(50, 400, (700, 1)) * SHAPE
    together = column.response(ground, index, PERIODS_S, spectra, nonlinear).ratio
    for mesh in range(0, 700, 37):
        alone = column.response(ground, index[mesh], PERIODS_S, spectra[mesh], nonlinear).ratio
        assert together[mesh] == pytest.approx(alone[0], nan_ok=True)
