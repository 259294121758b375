import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit
from scipy.stats import norm

import gridrisk
from gridrisk import GridriskError, fit_collapse
from tests.support import warned

LEVELS = np.linspace(5, 12, 20)


def eq_8(intensity, i0=4.29, i100=11.23, n=3.11):
    return 100 * np.clip((intensity - i0) / (i100 - i0), 0, 1) ** n


def of_1991(intensity, im, iu):
    return 100 * norm(0.5 + 0.5 * (intensity - im) / (iu - im), 0.3).sf(0.9)


def fitted(intensity, percent, **options):
    rows = pd.DataFrame({"intensity": intensity, "collapse_pct": percent})
    return gridrisk.summary(fit_collapse(rows, **{"samples": 0, **options}))


def test_the_papers_curve():
    summary = fitted(LEVELS, eq_8(LEVELS))
    assert [summary[key] for key in ("i0", "i100", "n")] == pytest.approx([4.29, 11.23, 3.11], 1e-3)
    assert summary["warnings"] == []


@settings(max_examples=5, phases=[Phase.generate])
@given(st.floats(3, 7), st.floats(9.5, 12.5), st.floats(0.7, 4))
def test_any_curve(i0, i100, n):
    summary = fitted(LEVELS, eq_8(LEVELS, i0, i100, n))
    assert [summary[key] for key in ("i0", "i100", "n")] == pytest.approx([i0, i100, n], rel=0.01)


def test_noisy_rates_agree_with_another_solver():
    percent = np.clip(eq_8(LEVELS) + np.random.default_rng(1).normal(0, 3, 20), 0, 100)
    summary, other = (
        fitted(LEVELS, percent, samples=60),
        curve_fit(eq_8, LEVELS, percent, (4, 11, 3)),
    )
    assert [summary[key] for key in ("i0", "i100", "n")] == pytest.approx(other[0], rel=0.01)
    assert summary["correlation"] == pytest.approx(
        np.corrcoef(percent, eq_8(LEVELS, *other[0]))[0, 1]
    )
    assert summary["intervals"]["i100"][0] < 11.23 < summary["intervals"]["i100"][1]


def test_one_types_rows_give_its_im_and_iu():
    rows = pd.DataFrame(
        {
            "intensity": [*LEVELS, *LEVELS],
            "collapse_pct": [*of_1991(LEVELS, 7, 8), *of_1991(LEVELS, 8.75, 10.5)],
            "type": ["adobe"] * 20 + ["Wood good infill"] * 20,
        }
    )
    summary = gridrisk.summary(fit_collapse(rows, building_type="wood-good-infill", samples=0))
    assert (summary["im"], summary["iu"]) == pytest.approx((8.75, 10.5), abs=1e-3)


@pytest.mark.parametrize(
    ("percent", "building", "model"),
    [(eq_8(LEVELS), None, "shiono-1995"), (of_1991(LEVELS, 7.5, 8.5), "brick", "shiono-1991")],
)
def test_estimate_runs_the_file_as_the_published_model(tmp_path, percent, building, model):
    fitted(LEVELS, percent, building_type=building, out=tmp_path)
    options = {"magnitude": 7.8, "lat": 39.6, "lon": 118.2, "density": 100, "fatality": model}
    options |= {"attenuation": "tangshan", "buildings": "brick=100"}
    ours = gridrisk.estimate(**options, collapse=tmp_path / "collapse.toml")
    paper = gridrisk.estimate(**options)
    assert float(ours["deaths"].sum()) == pytest.approx(float(paper["deaths"].sum()), rel=1e-3)


@pytest.mark.parametrize(
    ("intensity", "percent", "message"),
    [
        ([7, 8, 9], [5, 20, 50], "Too few"),
        ([8] * 5, [5, 20, 50, 30, 9], "single intensity"),
        ([6, 7, 8, 9, 10], [0] * 5, "cannot fix"),
        ([6, 7, 8, 9, 10], [0, 0, 50, 100, 100], "cannot fix"),
        ([6, 7, 8, 9, 10], [80, 60, 40, 20, 5], "does not rise"),
        ([6, 7, 8, 9, 10], [0, 10, 50, 90, 120], "row .loc.4."),
    ],
)
def test_data_that_fix_no_curve(intensity, percent, message):
    with pytest.raises(GridriskError, match=message):
        fitted(intensity, percent)


def test_doubtful_data_warn():
    foot = np.linspace(6, 7.5, 8)
    assert warned(fitted(foot, eq_8(foot)), "cannot fix", "i100")
    assert warned(fitted(LEVELS, eq_8(LEVELS) / 100), "fractions")
    assert warned(fitted(LEVELS, [np.nan, *eq_8(LEVELS[1:])]), "left out")
