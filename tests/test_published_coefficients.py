"""Published coefficients, written out here from their sources and not from the project's files.

Each test works the printed formula by hand, so it holds the code as well as the data.
"""

import math
from statistics import NormalDist

import numpy as np
import pytest

from gridrisk import data
from gridrisk.hazard.intensity.rupture import RuptureDistanceLaw
from gridrisk.hazard.site import liquefaction
from gridrisk.hazard.spectra import strong_motion
from gridrisk.io.config.models import load_law, load_losses
from gridrisk.io.files.reading import Reading
from gridrisk.loss.fire.speed import SpreadSpeed
from tests.hazard.spectra.rupture_cases import as_point, northward, spectrum

PHI = NormalDist().cdf
KM = np.array([0.0, 7, 30, 120])


def law(name):
    with Reading() as reading:
        return load_law(name, reading)


def losses(name, country=None):
    with Reading() as reading:
        return load_losses(name, None, country, reading)


@pytest.mark.parametrize("magnitude", [5.2, 7.5])
def test_allen_2012_by_hypocentral_distance(magnitude):
    distance, h = np.hypot(KM, 12), -0.209 + 2.042 * math.exp(magnitude - 5)
    mmi = 2.085 + 1.428 * magnitude - 1.402 * np.log(np.hypot(distance, h))
    mmi += np.where(distance > 50, 0.078 * np.log(distance / 50), 0)
    assert law("allen-2012").axes(magnitude, 12, KM)[0] == pytest.approx(mmi)


def test_the_calibration_starts_from_allen_2012_by_rupture_distance():
    start = RuptureDistanceLaw(
        name="", least_depth_km=0, depth_factor=1, **data.load("calibration")["law"]
    )
    mmi = 3.950 + 0.913 * 7 - 1.107 * np.log(np.hypot(KM, 1 + 0.813 * math.exp(7 - 5)))
    assert start.at(7.0, 0.0, KM) == pytest.approx(mmi)
    assert (law("calibrated").c2, law("calibrated").c3) == (-1.107, 0.813)


# A, B, C and R0 of the long and of the short axis. They are attributed to GB 18306-2015.
CHINA = {
    "china-east": ((5.7123, 1.3626, 4.2903, 25), (3.6588, 1.3626, 3.5406, 13)),
    "china-moderate": ((5.841, 1.071, 3.657, 15), (3.944, 1.071, 2.845, 7)),
    "china-xinjiang": ((5.6018, 1.4347, 4.4899, 25), (3.6113, 1.4347, 3.8477, 13)),
    "china-tibet": ((6.458, 1.2746, 4.4709, 25), (3.3682, 1.2746, 3.3119, 9)),
}


@pytest.mark.parametrize("name", CHINA)
def test_chinas_ellipses(name):
    axes = [a + b * 6.8 - c * np.log10(KM + r0) for a, b, c, r0 in CHINA[name]]
    assert np.array(law(name).axes(6.8, 10, KM)) == pytest.approx(np.array(axes))


# Shiono, Krimgold and Ohta 1991, section 4, at M 7, with the corrections of
# docs/methods/papers.md; and
# Shiono 1995, eq. 1. Each is I0 + a, b, c and d of I = I0 + a + b r + c log(r + d).
ITALY_C = -0.355 * 49 + 4.365 * 7 - 7.28
SHIONO_LAWS = {
    "central-america": (1.5 * (7 - 1) + 0.41, -0.018, -1.6, 1.8),
    "central-america-steep": (1.5 * (7 - 1) + 0.41, -0.081, -1.6, 1.8),
    "iran": ((7 - 1.78) / 0.53 + 6.453, -0.00121, -4.960, 20),
    "china": ((7 - 1.5) / 0.58 + 3.38, 0.001, -4.0, 7.0),
    "algeria": (((7 - 1.76) / 0.54 + 15 / 16) * 8 / 9 + 4.11, -0.010, -4.40, 8.60),
    "italy": ((7 - 0.96) / 0.53 + ITALY_C * math.log10(15), -0.005, -ITALY_C, 15),
    "tangshan": (13.975, 0.0029, -3.556, 3.069),
}


@pytest.mark.parametrize("name", SHIONO_LAWS)
def test_shionos_attenuation_laws(name):
    level, b, c, d = SHIONO_LAWS[name]
    assert law(name).axes(7, 10, KM)[0] == pytest.approx(level + b * KM + c * np.log10(KM + d))


# Shiono, Krimgold and Ohta 1991: Im and Iu of Table 2, and FR100 of Table 3.
SHIONO_TYPES = {
    "rubble": (7.0, 8.0, 30),
    "adobe": (7.0, 8.0, 15),
    "stone": (7.5, 8.5, 17.5),
    "brick": (7.5, 8.5, 25),
    "wood-poor-infill": (8.25, 10.0, 15),
    "wood-good-infill": (8.75, 10.5, 10),
    "wood-panel": (9.75, 12.0, 5),
    "rc-poor-infill": (8.0, 9.0, 15),
    "rc-poor-shear": (10.0, 12.5, 10),
    "rc-good-infill": (9.0, 11.0, 7.5),
    "rc-good-shear": (14.0, 18.0, 2.5),
}


@pytest.mark.parametrize("building", SHIONO_TYPES)
def test_shiono_1991s_collapse_and_fatality_rates(building):
    (im, iu, f100), (fatality, collapse) = SHIONO_TYPES[building], losses("shiono-1991")
    rates = [100 * PHI((score - 0.9) / 0.3) for score in (0.5, 1)]
    assert collapse.collapse_pct(np.array([im, iu]), building) == pytest.approx(rates)
    assert fatality.rate(np.array(40.0), building) == pytest.approx(f100 / 100 * 0.4**1.6)


def test_shiono_1995s_tangshan():
    (fatality, collapse), ellipse = losses("shiono-1995"), law("tangshan").ellipse
    rate = 100 * ((9 - 4.29) / (11.23 - 4.29)) ** 3.11
    assert collapse.collapse_pct(np.array(9.0), "brick") == pytest.approx(rate)
    assert fatality.rate(np.array(40.0), "brick") == pytest.approx(0.301 * 0.4**1.78)
    shape = (90 - 25.4, 1.182 / 0.8463)
    assert (ellipse.azimuth_deg, ellipse.axis_ratio) == pytest.approx(shape, abs=1e-4)


def test_xia_2022s_equation_and_class_means():
    levels = np.array([8.0, 9, 11])
    rates = -0.005 + 1.245e-10 * levels**10.13 * 7.2**-1.42
    assert losses("xia-2022")[0].rate(levels, 7.2) == pytest.approx(rates)
    means = [0, 0.00008422, 0.00040170, 0.00366100, 0.01655000, 0.12860000, 0.23210000]
    assert losses("xia-2022-means")[0].rate(np.arange(5.0, 12), 7.2) == pytest.approx(means)


# Theta, beta and the norm G, from fatality.xml of the USGS package esi-utils-pager 1.1.19.
PAGER = {
    "CL": (19.786773, 0.259531, 1.477989),
    "CN": (10.328811, 0.100058, 2.013134),
    "HT": (10.500669, 0.169337, 2.5),
    "IR": (9.318099, 0.100001, 2.5),
    "IT": (14.114997, 0.203523, 1.960373),
    "JP": (11.862534, 0.100779, 1.461126),
    "NP": (14.570893, 0.205403, 2.5),
    "TR": (11.067352, 0.106337, 1.533271),
    "US": (46.155474, 0.434135, 1),
    "XF": (37.729406, 0.360337, 1),
}


@pytest.mark.parametrize("country", PAGER)
def test_pagers_curves(country):
    (theta, beta, norm), model = PAGER[country], losses("pager", country)[0]
    rates = [PHI(math.log(level / theta) / beta) for level in (7, 8, 9, 9)]
    assert model.rate(np.array([7.2, 7.6, 9, 10]), 7) == pytest.approx(rates, rel=1e-5)
    assert model.error.log10_sd * math.log(10) == pytest.approx(norm)


# Kanno et al. 2006: the table, the period in s, and a, b, c, d, p and q.
KANNO = [
    ("shallow", 0.1, 0.52, -0.00409, 0.847, 0.00732, -0.3199, 0.7776),
    ("shallow", 0.15, 0.518, -0.0038, 0.892, 0.00595, -0.5308, 1.276),
    ("shallow", 0.2, 0.535, -0.00339, 0.761, 0.00525, -0.6831, 1.647),
    ("shallow", 0.3, 0.556, -0.00258, 0.505, 0.00389, -0.8045, 1.963),
    ("shallow", 0.5, 0.593, -0.00161, 0.0375, 0.00216, -0.9094, 2.247),
    ("shallow", 1, 0.71, -0.000878, -1.04, 0.00208, -0.9264, 2.322),
    ("shallow", 2, 0.804, -0.000356, -2.08, 0.00195, -0.7756, 1.921),
    ("shallow", 5, 0.916, -0.00036, -3.35, 0.00303, -0.5861, 1.456),
    ("deep", 0.1, 0.377, -0.00431, 2.12, 0, -0.3199, 0.7776),
    ("deep", 0.15, 0.388, -0.00436, 2.12, 0, -0.5308, 1.276),
    ("deep", 0.2, 0.401, -0.00422, 2.02, 0, -0.6831, 1.647),
    ("deep", 0.3, 0.425, -0.00378, 1.75, 0, -0.8045, 1.963),
    ("deep", 0.5, 0.471, -0.00303, 1.19, 0, -0.9094, 2.247),
    ("deep", 1, 0.574, -0.00223, 0.0794, 0, -0.9264, 2.322),
    ("deep", 2, 0.68, -0.00171, -1.12, 0, -0.7756, 1.921),
    ("deep", 5, 0.818, -0.00167, -2.7, 0, -0.5861, 1.456),
]


@pytest.mark.parametrize("row", KANNO, ids=lambda row: f"{row[0]}-{row[1]}s")
def test_kanno_2006(row):
    part, period, a, b, c, d, p, q = row
    km = 20 if part == "shallow" else 70
    bedrock = spectrum(as_point(northward(depth=km)), (136, 35))
    surface = (bedrock * strong_motion.vs30_amplification([250]))[0]
    log_sa = a * 7 + b * km - math.log10(km + d * 10**3.5) + c + p * math.log10(250) + q
    assert surface[period == strong_motion.PERIODS_S] == pytest.approx([10**log_sa])


def curve_of_na(na):
    return 0.0882 * math.sqrt(na / 1.7) + 1.6e-6 * max(na - 14, 0) ** 4.5


# The road-bridge code at 50 kPa, where N1 = 170 N / 120: edition, N, fines in %, and RL.
ROAD_BRIDGE = [
    ("jra-1996", 6, 5, curve_of_na(8.5)),
    ("jra-1996", 18, 5, curve_of_na(25.5)),
    ("jra-1996", 6, 30, curve_of_na(70 / 50 * 8.5 + 20 / 18)),
    ("jra-1996", 6, 80, curve_of_na((80 / 20 - 1) * 8.5 + 70 / 18)),
    ("jra-2017", 6, 5, 0.0882 * math.sqrt((0.85 * 8.5 + 2.1) / 1.7)),
    ("jra-2017", 6, 30, curve_of_na(50 / 30 * (8.5 + 2.47) - 2.47)),
    ("jra-2017", 6, 52, curve_of_na(36 / 12 * (8.5 + 2.47) - 2.47)),
]


@pytest.mark.parametrize(("edition", "n_value", "fines_pct", "rl"), ROAD_BRIDGE)
def test_the_road_bridge_codes_resistance(edition, n_value, fines_pct, rl):
    soil = liquefaction.method_code(edition), float(n_value), 0.2, float(fines_pct), 50.0
    assert liquefaction.resistance(*soil, False) == pytest.approx(rl)
    assert liquefaction.resistance(*soil, True) == pytest.approx(rl * min(3.3 * rl + 0.67, 2))


def test_the_road_bridge_codes_load():
    load = liquefaction.load(0.3 * 980.665, 8.0, 150.0, 90.0)
    assert load == pytest.approx((1 - 0.015 * 8) * 0.3 * 150 / 90)


@pytest.mark.parametrize(("retardant_pct", "k"), [(0, (3, 0.375, 8)), (100, (5, 0.625, 16))])
def test_hamadas_times_as_hazus_has_them(retardant_pct, k):
    house, gap, wind = 9.0, 4.0, 12.0
    minutes = [
        (k[0] + k[1] * house + k[2] * gap / (c4 + c5 * wind))
        / (c1 * (1 + c2 * wind + c3 * wind**2))
        for c1, c2, c3, c4, c5 in (
            (1.6, 0.1, 0.007, 25, 2.5),
            (1, 0, 0.005, 5, 0.25),
            (1, 0, 0.002, 5, 0.2),
        )
    ]
    town = np.array([[house], [gap], [retardant_pct], [0]])
    speeds = SpreadSpeed(**data.load("city")["spread"]).speeds_m_min(*town, wind)[0]
    assert (house + gap) / speeds == pytest.approx(minutes)
