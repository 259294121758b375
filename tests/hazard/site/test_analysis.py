"""The public soil profile, and its transfer function and liquefaction."""

import io
import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridrisk
from gridrisk import GridriskError, GridriskWarning, hazard
from gridrisk.hazard import SoilProfile

HZ = np.geomspace(0.1, 25, 120)
TABLE = """profile,top_m,bottom_m,soil,n_value,fines_pct,vs_m_s,water_table_m
B1,0,2.5,fill,4,,,1.2
B1,2.5,7,silty fine sand,7,25,140,
B1,7,11,clay,3,,,
B1,11,23,礫混じり砂,18,,,
"""
SAND = {"soil": "sand", "n_value": 8, "density_t_m3": 1.9, "water_table_m": 2}


def table():
    return pd.read_csv(io.StringIO(TABLE))


@pytest.mark.parametrize("motion", ["outcrop", "within"])
def test_one_layer_has_the_closed_form(motion):
    profile = SoilProfile([30, math.inf], vs_m_s=[180, 700], density_t_m3=[1.7, 2.2], damping=0.04)
    phase = 2 * np.pi * HZ * 30 / (180 * np.exp(0.5j * np.arcsin(0.08)))
    contrast = 1.7 * 180 / (2.2 * 700) * (motion == "outcrop")
    exact = 1 / np.abs(np.cos(phase) + 1j * contrast * np.sin(phase))
    found = hazard.transfer_function(profile, HZ, input_motion=motion)
    assert found == pytest.approx(exact, rel=1e-4)
    assert profile.vs30_m_s == pytest.approx(180)


@pytest.mark.parametrize("motion", ["outcrop", "within"])
def test_the_transfer_function_is_pystratas(motion):
    pystrata = pytest.importorskip("pystrata")
    profile = SoilProfile.from_frame(table())
    layers = pystrata.site.Profile(
        [
            pystrata.site.Layer(
                pystrata.site.SoilType("", row.density_t_m3 * 9.80665, None, row.damping),
                np.nan_to_num(row.bottom_m - row.top_m, posinf=0),
                row.vs_m_s,
            )
            for row in profile.to_frame().itertuples()
        ]
    )
    calculator, base = (
        pystrata.propagation.LinearElasticCalculator(),
        layers.location(motion, index=-1),
    )
    calculator(pystrata.motion.Motion(HZ), layers, base)
    theirs = np.abs(calculator.calc_accel_tf(base, layers.location("outcrop", index=0)))
    ours = hazard.transfer_function(profile, HZ, input_motion=motion)
    assert ours == pytest.approx(theirs, rel=1e-3)
    assert profile.vs30_m_s == pytest.approx(layers.time_average_vel(30), rel=1e-3)


@pytest.mark.parametrize(
    ("method", "inland"), [("iwasaki", False), ("jra-1996", False), ("jra-2017", True)]
)
def test_the_functions_agree_with_the_verb_site(tmp_path, method, inland):
    (tmp_path / "soil.csv").write_text(TABLE, encoding="utf-8")
    options = {"method": method, "inland": inland}
    verb = gridrisk.site(tmp_path / "soil.csv", pga=300, **options)
    profile = SoilProfile.from_frame(table())
    assert hazard.liquefaction_pl(profile, 300, **options) == pytest.approx(float(verb["pl"]))
    fl = hazard.liquefaction_fl(profile, 300, verb["depth_m"], **options)
    xr.testing.assert_allclose(fl, verb["fl"])
    transfer = hazard.transfer_function(profile, verb["frequency_hz"], input_motion="outcrop")
    xr.testing.assert_allclose(transfer, verb["amplification"])


def test_fl_is_the_papers_formula():
    total, effective = 1.9 * 6 / 10, (1.9 * 6 - 4) / 10  # in kgf/cm²
    packing = 0.0882 * math.sqrt(8 / (effective + 0.7))
    resistance = 0.95 * (packing + 0.225 * math.log10(0.35 / 0.25))
    load = 200 / 980.665 * (1 - 0.015 * 6) * total / effective
    found = hazard.liquefaction_fl(SoilProfile([30], **SAND), [[200], [0]], [1, 6, 21])
    expected = [[np.nan, resistance / load, np.nan], [np.nan, np.inf, np.nan]]
    np.testing.assert_allclose(found, expected)


def test_pl_is_liquepys_integral_of_fl():
    liquepy = pytest.importorskip("liquepy")
    profile, depth_m = SoilProfile.from_frame(table()), np.arange(0.005, 20, 0.01)
    fl = np.nan_to_num(hazard.liquefaction_fl(profile, 350, depth_m), nan=2)
    theirs = liquepy.trigger.calc_lpi(fl, depth_m)
    assert hazard.liquefaction_pl(profile, 350) == pytest.approx(theirs, rel=0.01)


def test_arrays_and_frames_of_any_dtype_give_one_profile():
    arrays = SoilProfile(
        [2.5, 4.5, 4, 12],
        soil=table()["soil"].tolist(),
        n_value=np.array([4, 7, 3, 18]),
        fines_pct=[np.nan, 25, np.nan, np.nan],
        vs_m_s=[np.nan, 140, np.nan, np.nan],
        water_table_m=1.2,
    )
    for frame in (table(), table().convert_dtypes().set_axis([9, 3, 5, 1])):
        pd.testing.assert_frame_equal(SoilProfile.from_frame(frame).to_frame(), arrays.to_frame())


def test_unknown_ground_is_never_safe():
    velocities = SoilProfile([20, math.inf], vs_m_s=[150, 600], water_table_m=1)
    with pytest.warns(GridriskWarning, match="lower bound"):
        assert math.isnan(hazard.liquefaction_pl(velocities, 300))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hazard.liquefaction_pl(SoilProfile([20], **SAND), 0.3), "barely felt"),
        (lambda: hazard.liquefaction_pl(SoilProfile([20], soil="sand", n_value=5), 300), "water"),
        (lambda: SoilProfile.from_frame(table().assign(Vs=200)), "not used: 'Vs'"),
        (lambda: SoilProfile([20], **SAND, fines_pct=0.3), "percentage"),
        (
            lambda: hazard.transfer_function(SoilProfile([9], **SAND), 1, input_motion="within"),
            "depth to bedrock is assumed",
        ),
    ],
)
def test_doubts_are_warned_of(call, message):
    with pytest.warns(GridriskWarning, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SoilProfile([5, 5]), "needs `vs_m_s`"),
        (lambda: SoilProfile([], vs_m_s=200), "`thickness_m` must be a list"),
        (lambda: SoilProfile("5", vs_m_s=200), "`thickness_m` must be a number"),
        (lambda: SoilProfile([5, 0], vs_m_s=200), "half-space has a thickness of inf"),
        (lambda: SoilProfile([math.inf, 5], vs_m_s=200), "only in the deepest"),
        (lambda: SoilProfile([5, 5], vs_m_s=[200, 300, 400]), "`vs_m_s` has the shape"),
        (lambda: SoilProfile([5], vs_m_s=200, density_t_m3=1800), "`density_t_m3` holds"),
        (lambda: SoilProfile([5], vs_m_s=200, damping=5), "`damping` holds"),
        (lambda: SoilProfile([5], vs_m_s=200, soil="cheese"), "not a known soil"),
        (lambda: SoilProfile([5], vs_m_s=200, soil=3), "not a known soil"),
        (lambda: SoilProfile([5], vs_m_s=200, water_table_m=-1), "water_table_m"),
        (lambda: SoilProfile([5], **SAND, d50_mm=0.2, d10_mm=2), "`d10_mm` is above"),
        (lambda: SoilProfile.from_frame("soil.csv"), "`frame` must be a DataFrame"),
        (lambda: SoilProfile.from_frame(table()[1:]), "from the surface down"),
        (lambda: SoilProfile.from_frame(table().assign(profile=[1, 1, 2, 2])), "one profile"),
        (lambda: SoilProfile.from_frame(table().drop(columns="top_m")), "needs a column"),
        (lambda: hazard.liquefaction_pl(table(), 300), "`profile` must be a SoilProfile"),
        (lambda: hazard.liquefaction_pl(SoilProfile([5], **SAND), -1), "`pga_gal` holds"),
        (lambda: hazard.liquefaction_pl(SoilProfile([5], **SAND), 1, method="x"), "`method`"),
        (lambda: hazard.liquefaction_pl(SoilProfile([5], **SAND), 1, inland=True), "`inland`"),
        (
            lambda: hazard.transfer_function(SoilProfile([5], **SAND), 1, input_motion=True),
            "`input_motion` must be",
        ),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(GridriskError, match=message):
        call()
