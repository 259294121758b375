"""`validate` and `fit calibration` on catalogues; those written here are synthetic."""

import numpy as np
import pandas as pd
import pytest
from rasterio.transform import from_origin

import gridrisk
from gridrisk import GridriskError
from gridrisk.fit.calibration import fit_spread, year_blocks
from gridrisk.fit.scores import scores
from gridrisk.loss import uncertainty
from tests.support import command, command_json, estimated, warned, write_raster

HEADER = "id,time,lat,lon,depth_km,magnitude,deaths\n"
ROWS = (
    "007,2001-01-01T00:00:00Z,38,46.3,12,6.2,300\n"
    "sea,2002-01-01T00:00:00Z,0,-140,,6,0\n"
    "unknown,2003-01-01T00:00:00Z,38,46.3,10,5,\n"
    "007,2001-01-01T00:00:00Z,38,46.3,12,6.2,0\n"
)


@pytest.fixture
def catalogue(tmp_path):
    (tmp_path / "synthetic.csv").write_text(HEADER + ROWS)
    return tmp_path / "synthetic.csv"


def test_scores_by_hand():
    reported, expected = np.array([0, 0, 4, 100, 1000.0]), np.array([4.5, 4.6, 0, 250, 99.0])
    found = scores(reported, expected, expected / 3, expected * 3)
    assert [row["within_tenfold"] for row in found.values()] == [1 / 2, 2 / 3, 1 / 2, 1, 3 / 5]
    assert found["any_deaths"]["within_threefold"] == found["any_deaths"]["within_range"] == 1 / 3


@pytest.mark.parametrize("models", [{}, {"fatality": "pager"}, {"attenuation": "iran"}])
def test_validate_gives_what_estimate_gives(catalogue, models):
    first = gridrisk.validate(catalogue, **models).iloc[0]
    quake = {"magnitude": 6.2, "lat": 38, "lon": 46.3, "depth": 12, "time": "2001-01-01T00:00Z"}
    deaths = estimated(**quake, **models)["deaths"]
    assert all(first[key] == deaths[key] for key in ("expected", "low", "high"))


def test_unknown_tolls_and_repeats_are_listed_but_not_scored(catalogue, tmp_path):
    summary = command_json("validate", catalogue, "--out", tmp_path / "out")
    assert [event["id"] for event in summary["events"]] == ["007", "sea", "unknown", "007"]
    assert [event["reported"] for event in summary["events"]] == [300, 0, None, 0]
    assert summary["scores"]["all"]["events"] == 2
    assert warned(summary, "repeat an earlier id", "row 5")
    assert warned(summary, "flatter")
    assert summary["files"] == ["events.csv", "summary.json", "validate.png"]
    assert "100 deaths or more" in command("validate", catalogue).stdout


def test_an_earthquake_off_the_users_population_is_unknown_not_zero(catalogue, tmp_path):
    people = write_raster(tmp_path / "p.tif", np.ones((9, 9)), from_origin(46, 38.4, 0.1, 0.1))
    summary = command_json("validate", catalogue, "--population", people)
    assert summary["events"][1]["expected"] is None
    assert summary["scores"]["no_deaths"]["within_tenfold"] is None
    assert warned(summary, "'sea'", "off the population")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER.replace("deaths", "remark") + ROWS, "no column named 'deaths'"),
        (HEADER + ROWS.replace("300", "-3"), "row 2, column 'deaths'"),
        (HEADER + ROWS.replace("2002-01-01T00:00:00Z", "noon"), "row 3, column 'time'"),
        (HEADER + ROWS.replace("0,-140", "-140,0"), "row 3, column 'lat'"),
    ],
)
def test_bad_catalogues_name_the_cell(catalogue, text, cause):
    catalogue.write_text(text)
    result = command("validate", catalogue)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_what_cannot_be_done_is_refused(catalogue):
    with pytest.raises(GridriskError, match="needs a CATALOGUE"):
        gridrisk.validate(fatality="pager")
    with pytest.raises(GridriskError, match="a calibration needs 30"):
        gridrisk.fit_calibration(catalogue)


def test_blocks_hold_whole_years():
    years = np.random.default_rng(0).integers(1970, 2008, 500)
    blocks = year_blocks(years, 7)
    assert blocks.max() == 6
    assert all(years[blocks == k].max() < years[blocks == k + 1].min() for k in range(6))


def test_a_known_spread_is_recovered_and_its_range_holds_70_percent():
    rng = np.random.default_rng(0)
    truth = uncertainty.CalibratedError(offset=(-2, -2, -1, -1), sd=(2, 2, 2.5, 2.5), power=0.08)
    expected = 10 ** rng.uniform(-1, 4, 3000)
    tolls = uncertainty.toll(truth, expected, rng.standard_normal(3000)).round()
    found = fit_spread(expected, tolls, np.full(3000, 6.0))
    assert uncertainty.range_70(found, 1000) == pytest.approx(
        uncertainty.range_70(truth, 1000), rel=0.2
    )
    low, high = np.array([uncertainty.range_70(found, each) for each in expected]).T
    assert ((low <= tolls) & (tolls <= high))[expected > 100].mean() == pytest.approx(0.7, abs=0.04)


def test_a_refit_recovers_synthetic_tolls_unseen_and_estimate_takes_its_files(tmp_path):
    rng, count = np.random.default_rng(1), 60
    frame = pd.DataFrame(
        {
            "id": range(count),
            "time": [f"{1990 + k % 3}-01-01T{k % 24:02}:00:00Z" for k in range(count)],
            "lat": rng.uniform(30, 37, count),
            "lon": rng.uniform(50, 58, count),
            "depth_km": rng.choice([10, 30], count),
            "magnitude": rng.choice([5.5, 6.0, 6.5], count),
            "deaths": 0,
        }
    )
    path = tmp_path / "synthetic.csv"
    frame.to_csv(path, index=False)
    frame["deaths"] = (5 * gridrisk.validate(path)["expected"]).round()
    frame.to_csv(path, index=False)
    summary = command_json("fit", "calibration", path, "--out", tmp_path / "fit")
    assert summary["scores"]["any_deaths"]["within_threefold"] > 0.85
    refitted = gridrisk.summary(gridrisk.validate(path, fatality=tmp_path / "fit/fatality.toml"))
    assert refitted["models"]["attenuation"] == summary["models"]["attenuation"]
    assert refitted["scores"]["any_deaths"]["median_ratio"] == pytest.approx(1, abs=0.2)

    # No toll of a block may reach that block's own estimates.
    frame.loc[::3, "deaths"] *= 10
    frame.to_csv(path, index=False)
    before, after = pd.DataFrame(summary["events"]), gridrisk.fit_calibration(path)
    assert after["expected"][::3].tolist() == pytest.approx(before["expected"][::3].tolist())
    assert after["expected"][1::3].sum() > 1.2 * before["expected"][1::3].sum()
