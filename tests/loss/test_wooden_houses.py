"""Houses, outbreaks, deaths and ranks, against the paper's equations worked out separately."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.io.config.curves import read_curves
from gridrisk.io.files.reading import Reading
from gridrisk.loss import risk_score, wooden_houses

CURVES = read_curves(None, Reading())
CAUSES = CURVES.shaking, CURVES.liquefaction, CURVES.fill


def destroyed(pga_gal, pl=0.0, fill_m=0.0, age="old"):
    arrays = (np.array([value], float) for value in (pga_gal, pl, fill_m))
    return wooden_houses.destroyed_pct(CAUSES, {age: np.ones(1)}, *arrays)


def test_old_houses_follow_three_quarters_of_a_normal_curve():
    assert destroyed(450).shaking == pytest.approx(37.5)
    assert destroyed(525).shaking == pytest.approx(75 * 0.841345, rel=1e-5)
    assert destroyed(3000).shaking == pytest.approx(75)


def test_the_age_classes_stand_as_the_official_71_50_and_11_percent():
    found = [destroyed(571, age=age).shaking[0] for age in ("old", "middle", "new")]
    assert found == pytest.approx([71, 50, 11], abs=0.2)


@pytest.mark.parametrize("fill_m", [3, 10, 20])
def test_eq_26_gives_back_eq_23_through_eqs_24_and_25(fill_m):
    found = destroyed(100 * (1.60 + 0.29 * fill_m), fill_m=fill_m).fill
    assert found == pytest.approx(1.83 + 0.67 * fill_m, abs=0.01)


def test_fill_fails_only_where_there_is_some_and_from_230_gal():
    assert destroyed(229, fill_m=5).fill == destroyed(500).fill == 0
    assert destroyed(230, fill_m=5).fill > 0


@given(st.floats(0, 5000), st.floats(0, 100), st.floats(0, 30))
def test_eq_16_adds_fill_to_the_larger_of_the_others(pga_gal, pl, fill_m):
    pct = destroyed(pga_gal, pl, fill_m)
    assert pct.combined == min(max(pct.shaking, pct.liquefaction) + pct.fill, 100)


def test_the_unknown_stays_unknown():
    no_soil = destroyed(400, pl=np.nan)
    assert np.isnan(no_soil.liquefaction) and no_soil.combined == no_soil.shaking
    assert np.isnan(destroyed(np.nan).combined)


def test_eq_28_in_percent():
    found = CURVES.outbreaks.pct(np.array([1.0, 10.0]), np.zeros(2))
    assert np.log10(found) == pytest.approx([-1.417, 0.648 - 1.417])


@pytest.mark.parametrize(
    ("kind", "classes"),
    [
        ("factories", [(0, 0), (1, 9), (10, 29), (30, 49), (50, 69), (70, 999)]),
        ("chemicals", [(0, 0), (1, 4), (5, 9), (10, 14), (15, 19), (20, 999)]),
        ("restaurants", [(0, 9), (10, 49), (50, 99), (100, 149), (150, 199), (200, 999)]),
    ],
)
def test_table_1(kind, classes):
    counts = np.ravel(classes)
    premises = dict.fromkeys(("factories", "chemicals", "restaurants"), 0 * counts)
    assert CURVES.outbreaks.index(premises | {kind: counts}).tolist() == sorted([*range(6)] * 2)


def test_eq_29_acts_in_full_in_a_damaged_mesh_and_not_at_all_in_a_tremor():
    with_premises, without = CURVES.outbreaks.pct(np.full(2, 5.0), np.array([15, 0]))
    assert with_premises - without == pytest.approx(0.033 * 15)
    assert CURVES.outbreaks.pct(destroyed(20, pl=40, fill_m=9).combined, np.array([15])) == 0


@pytest.mark.parametrize(
    ("count", "deaths"), [(0, 0), (1, 0.5754), (100, 10.965), (500, 30.71), (10_000, 1202.3)]
)
def test_eqs_33_and_34(count, deaths):
    assert CURVES.deaths.total(count) == pytest.approx(deaths, rel=1e-3)


def test_deaths_are_those_of_the_total_and_fall_only_where_people_live():
    lost, people = np.array([1000.0, 3000, 6000]), np.array([np.nan, 20_000, 0])
    deaths = wooden_houses.shared_deaths(CURVES.deaths, np.full(3, 8000.0), lost, people)
    assert deaths == pytest.approx([1202.3 / 4, 1202.3 * 3 / 4, 0], rel=1e-4)


def test_quantiles_keep_zero_at_rank_0_and_share_out_the_rest():
    values = np.r_[np.zeros(500), np.arange(1, 71) ** 3, np.nan]
    ranks = risk_score.ranks(values, risk_score.quantile_limits(values))
    assert np.bincount(ranks[:-1].astype(int)).tolist() == [500] + [10] * 7
    assert np.isnan(ranks[-1])


def test_eq_35_and_its_driver():
    rows = np.array([[5, np.nan, 3, 1, 0, 2], [4, 0, 2, 0, 0, 0], [0] * 6, [np.nan] * 6])
    weights = dict(zip(risk_score.ITEMS, (1, 1, 2, 1, 2, 2), strict=True))
    score, driver = risk_score.score(dict(zip(risk_score.ITEMS, rows.T, strict=True)), weights)
    np.testing.assert_array_equal(score, [16, 8, 0, np.nan])
    np.testing.assert_array_equal(driver, [3, 1, 0, np.nan])
