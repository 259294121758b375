import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import liquefaction_cases
from gridrisk.hazard.site import liquefaction, soil
from gridrisk.hazard.site.liquefaction import METHODS, by_depth, potential


def layer(top, bottom, kind=soil.SAND, **changes):
    return soil.SoilLayer("", top, bottom, kind, 8, 0.25, 10, 0, 1.85)._replace(**changes)


def ground(*layers, water_m=2.0):
    return soil.pack([soil.Log("synthetic", layers, water_m)])


def fl_at(profiles, depth_m, *shaking):
    slices = by_depth(profiles, 0, *shaking)
    (fl,) = slices["fl"][np.isclose((slices["top_m"] + slices["bottom_m"]) / 2, depth_m)]
    return fl


def test_iwasaki_gives_the_recomputed_figures():
    assert potential(ground(layer(0, 20)), 0, 250).pl[0] == pytest.approx(28.7, abs=0.05)
    split = ground(layer(0, 4), layer(4, 6), layer(6, 20))
    assert fl_at(split, 5, 250) == pytest.approx(0.679, abs=5e-4)


@pytest.mark.parametrize(("method", "expected"), [("jra-1996", 0.574), ("jra-2017", 0.629)])
def test_the_road_bridge_code_gives_another_programs_figures(method, expected):
    sand = layer(0, 14.55, n_value=16, fines_pct=15, density_t_m3=138.228 / 7.275 / 9.80665)
    fl = fl_at(ground(sand, water_m=0), 7.275, 0.32 * 980.665, method)
    assert fl == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("code", [1, 2])
@pytest.mark.parametrize(("n_value", "fines_pct"), [(10, 10), (10, 40), (10, 60), (14, 0)], ids=str)
def test_the_codes_branches_meet(code, n_value, fines_pct):
    below, above = (
        liquefaction.resistance(code, n_value + e, 0.2, fines_pct + e, 100.0, False)
        for e in (-1e-6, 1e-6)
    )
    assert below == pytest.approx(above, rel=1e-4)


def test_gravel_and_inland_motion_by_hand():
    # At 100 kPa N1 is N. With D50 of 8 mm, Na = 10 (1 - 0.36 log 4) = 7.833.
    assert liquefaction.resistance(1, 10.0, 8.0, 30.0, 100.0, False) == pytest.approx(0.1893, 1e-3)
    for n_value, cw in ((1.0, 1), (10.0, 3.3 * 0.2139 + 0.67), (40.0, 2)):
        plate, inland = (
            liquefaction.resistance(1, n_value, 0.2, 0.0, 100.0, motion) for motion in (False, True)
        )
        assert inland / plate == pytest.approx(cw, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_what_cannot_liquefy(method):
    for profiles in (
        ground(layer(0, 20, soil.CLAY)),
        ground(layer(0, 20, soil.ROCK)),
        ground(layer(0, 20, soil.SILT, fines_pct=80, plasticity_index=25)),
        ground(layer(0, 20, soil.GRAVEL, d50_mm=12)),
        ground(layer(0, 30), water_m=20),
    ):
        assert potential(profiles, 0, 900, method).pl[0] == 0
    deep_water = potential(ground(layer(0, 20), water_m=10.5), 0, 900, method).pl[0]
    assert (deep_water > 0) == (method == "iwasaki")


def test_unknown_is_never_zero():
    short_clay, untested = ground(layer(0, 4, soil.CLAY)), ground(layer(0, 20, n_value=math.nan))
    for profiles in (short_clay, untested):
        pl, pl_high = potential(profiles, 0, 300)
        assert np.isnan(pl[0])
        assert pl_high[0] > 15
    assert np.isnan(potential(ground(layer(0, 20)), [-1, 0], [300, np.nan]).pl).all()
    on_rock = ground(layer(0, 4, soil.CLAY), layer(4, 6, soil.ROCK))
    assert potential(on_rock, 0, 300).pl[0] == 0


def test_a_short_log_is_a_flagged_lower_bound_and_a_half_space_counts_to_20_m():
    short, whole = ground(layer(0, 8)), potential(ground(layer(0, 20)), 0, 300).pl[0]
    pl, pl_high = potential(short, 0, 300)
    assert "short" in short.flags[0]
    assert 0 < pl[0] < pl_high[0] < whole
    assert potential(ground(layer(0, math.inf)), 0, 300).pl[0] == pytest.approx(whole)


@given(
    st.sets(st.integers(1, 199), max_size=60),
    st.floats(0, 9),
    st.floats(0, 30),
    st.sampled_from(METHODS),
)
def test_pl_grows_with_shaking_however_the_rows_are_cut(cuts, water_m, n_value, method):
    depths = [0, *(cut / 10 for cut in sorted(cuts)), 20]
    rows = [layer(a, b, n_value=n_value) for a, b in pairwise(depths)]
    pga_gal, same = np.linspace(0, 2000, 21), np.zeros(21, int)
    pl = potential(ground(*rows, water_m=water_m), same, pga_gal, method).pl
    whole = potential(ground(layer(0, 20, n_value=n_value), water_m=water_m), same, pga_gal, method)
    assert pl == pytest.approx(whole.pl, abs=0.5)
    assert pl[0] == 0
    assert (np.diff(pl) >= 0).all()
    assert pl[-1] <= 100 + 1e-9


def test_pl_matches_liquepys_sum_of_the_same_fl():
    liquepy = pytest.importorskip("liquepy")
    depths = np.linspace(0, 20, 401)
    rows = [layer(a, b, n_value=4 + a) for a, b in pairwise(depths)]
    profiles = ground(*rows, water_m=0)
    slices = by_depth(profiles, 0, 250)
    theirs = liquepy.trigger.calc_lpi(slices["fl"], (slices["top_m"] + slices["bottom_m"]) / 2)
    assert potential(profiles, 0, 250).pl[0] == pytest.approx(theirs, rel=0.01)


def test_the_field_cases_sort_as_documented(real_data):
    table = liquefaction_cases.table(real_data / "spt_liquefaction_cases.csv")
    sandy = table.loc["fines ≤ 35 % only"]
    assert sandy["right"].xs("plate", level=1).tolist() == pytest.approx([0.90, 0.87], abs=0.005)
    assert (sandy["AUC"] > 0.89).all()
