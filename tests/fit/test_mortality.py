import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import curve_fit

import gridrisk
from gridrisk import GridriskError, fit_mortality
from gridrisk.fit.mortality import spread
from tests.support import warned


@pytest.fixture(scope="module")
def rows():
    return fit_mortality(samples=100)


@pytest.fixture(scope="module")
def xia(rows):
    return gridrisk.summary(rows)


def own(magnitudes=(5.5, 6.5, 7.5), levels=(6, 7, 8, 9)):
    cells = [(m, i, 10 ** (-10 + 0.8 * i + 0.1 * m)) for m in magnitudes for i in levels]
    return pd.DataFrame(cells, columns=["magnitude", "intensity", "rate"])


def test_table_3(xia):
    means = [row["mean"] for row in xia["by_intensity"]]
    assert means == pytest.approx([9.31e-5, 5.86e-4, 1.70e-3, 1.08e-2, 0.1286, 0.2321], rel=4e-3)
    assert [row["sd"] for row in xia["by_intensity"][4:]] == pytest.approx([0.04443, 0.01709], 1e-3)
    assert (xia["events"], xia["by_intensity"][0]["published"]["mean"]) == (60, 0.00008422)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_anderson_darling_against_scipy(rows, xia):
    for row in xia["by_intensity"][:4]:
        rates = rows.query(f"intensity == {row['intensity']} and rate > 0")["rate"]
        assert row["ad"] == pytest.approx(stats.anderson(rates).statistic)
        assert row["p"] < 0.005


@pytest.mark.parametrize(
    ("ratios", "printed"),
    [
        ([4.76965, 9.11377, 4.52062, 7.77039, 1.80482], (5.596, 2.886, 0.227, 0.640)),
        ([9.102, 11.71, 5.219, 5.26, 2.298], (6.718, 3.692, 0.250, 0.556)),
    ],
)
def test_the_last_rows_of_tables_4_and_5(ratios, printed):
    assert [spread(ratios)[key] for key in ("mean", "sd", "ad", "p")] == pytest.approx(
        printed, abs=2e-3
    )


def test_the_ratios_of_xi_to_x(xia):
    last = xia["ratios"][-1]
    assert last["of_means"] == pytest.approx(1.80482, rel=1e-3)
    assert (last["by_event"]["mean"], last["by_event"]["sd"]) == pytest.approx((2.298, 1.216), 1e-3)


def test_correlations_against_scipy(rows, xia):
    deadly, found = rows[rows["rate"] > 0], xia["correlations"][1]
    assert (found["r"], found["p"]) == pytest.approx(
        stats.pearsonr(deadly["rate"], deadly["magnitude"])
    )
    assert found["published"] == {"r": 0.313}


def test_equations_1_and_2(rows, xia):
    eq2 = xia["eq2"]
    assert xia["eq1"]["log_deaths"]["r2"] == pytest.approx(0.753, abs=5e-4)
    assert eq2["as_printed"]["r2"] == pytest.approx(-0.13, abs=0.01)
    assert (eq2["corrected"]["r2"], eq2["corrected"]["r"]) == pytest.approx(
        (0.873, 0.935), abs=5e-4
    )
    other, _ = curve_fit(
        lambda x, offset, factor, b, c: offset + factor * (x[0] / 11) ** b * (x[1] / 8) ** c,
        rows[["intensity", "magnitude"]].to_numpy().T,
        rows["rate"],
        (0, 0.2, 10, 0),
    )
    assert (eq2["intensity_power"], eq2["magnitude_power"]) == pytest.approx(other[2:], rel=0.01)
    low, high = xia["log_linear"]["intervals"]["b"]
    assert 0.5 < low < xia["log_linear"]["b"] < high < 1


def test_a_users_events_alone_and_appended():
    alone = gridrisk.summary(fit_mortality(own(), samples=0))
    assert [alone["log_linear"][key] for key in "abc"] == pytest.approx([-10, 0.8, 0.1])
    assert alone["ratios"][0]["by_event"]["count"] == 3
    assert "published" not in alone["by_intensity"][0]
    both = gridrisk.summary(fit_mortality(own(), append=True, samples=0))
    assert (both["events"], both["by_intensity"][3]["count"]) == (63, 16)


def test_one_magnitude_cannot_fix_its_effect():
    summary = gridrisk.summary(fit_mortality(own((7, 7)), samples=0))
    assert (summary["log_linear"]["c"], summary["log_linear"]["b"]) == (0, pytest.approx(0.8))
    assert warned(summary, "effect of magnitude")


@pytest.mark.parametrize("formula", ["log-linear", "intensity-power", "classes"])
def test_estimate_gives_the_fitted_rates(tmp_path, formula):
    wenchuan = fit_mortality(formula=formula, samples=0, out=tmp_path).query("event == 'Xia 55'")
    levels = gridrisk.example("tangshan")["population"].fillna(0) * 0
    for level, rate in wenchuan[["intensity", "fitted"]].to_numpy()[::2]:
        result = gridrisk.estimate(
            shakemap=(levels + level).assign_attrs(units="CSIS"),
            magnitude=8,
            density=10,
            fatality=tmp_path / "fatality.toml",
        )
        known = result["population"].where(result["deaths"].notnull()).sum()
        assert float(result["deaths"].sum() / known) == pytest.approx(rate, rel=0.03, abs=1e-9)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (own()[:3], "Too few"),
        (own(np.linspace(5, 8, 6), [8]), "single intensity"),
        (own().assign(rate=0), "Too few"),
        (own().assign(rate=lambda rows: rows["rate"].to_numpy()[::-1]), "does not rise"),
        (own().assign(rate=12.5), "row .loc.0., column 'rate'"),
    ],
)
def test_rates_that_fix_no_function(rates, message):
    with pytest.raises(GridriskError, match=message):
        fit_mortality(rates, samples=0)


def test_the_log_linear_model_says_how_far_below_the_mean_it_lies():
    exact = own()
    assert not warned(gridrisk.summary(gridrisk.fit_mortality(exact, samples=0)), "typical")
    # Rates a third of and three times the line leave the fit where it was.
    both = pd.concat([exact.assign(rate=exact["rate"] * factor) for factor in (1 / 3, 3)])
    assert warned(gridrisk.summary(gridrisk.fit_mortality(both, samples=0)), "1.7 times")
