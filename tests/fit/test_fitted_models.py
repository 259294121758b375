"""A fitted model keeps its fit's warnings and its range of validity, in every verb that uses it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from affine import Affine

import gridrisk
from gridrisk.loss import uncertainty
from gridrisk.loss.uncertainty import default_spread
from gridrisk.workflows.estimate import cross_check
from tests.fit import surveys as s
from tests.fit.test_fatality import EVEN, tolls
from tests.support import command, estimated, warned, write_raster

# Release 0.1.0 wrote it, from points that all lie to one side. It rises to intensity 17.6.
STEEP = Path(__file__).parent / "stored/steep-law.toml"
ALGIERS = {"lat": 36.964, "lon": 3.634, "magnitude": 6.8, "time": "2003-05-21T18:44Z"}
TANGSHAN = {"magnitude": 7.8, **s.PLACE, "density": 100, "buildings": "brick"}
DOUBT = "is an extrapolation"


def is_as_wide_as_the_default(deaths):
    low, high = uncertainty.range_70(default_spread(), deaths["expected"])
    return deaths["low"] <= low and deaths["high"] >= high


@pytest.fixture
def quakes(tmp_path):
    """A table that serves `annual` and `validate`: one earthquake, in Algeria."""
    path = tmp_path / "quakes.csv"
    path.write_text(
        "id,magnitude,lat,lon,time,deaths,return_period\n"
        "algeria,6.8,36.75,3.47,2003-05-21T18:44Z,2000,100\n"
    )
    return path


def test_an_estimate_repeats_the_warnings_holds_xii_and_has_a_wide_range():
    result = gridrisk.estimate(**ALGIERS, attenuation=STEEP, samples=20)
    summary = gridrisk.summary(result)
    assert warned(summary, "The fit of the attenuation model", "outside the survey", DOUBT)
    assert warned(summary, "17.6", "ends at XII")
    assert float(result["intensity"].max()) == 12
    assert max(float(result[f"intensity_p{p}"].max()) for p in ("05", "50", "95")) <= 12
    plain = estimated(**ALGIERS, attenuation=STEEP)["deaths"]
    assert is_as_wide_as_the_default(plain)
    assert plain["low"] < 2266 < plain["high"]  # the recorded toll
    assert summary["deaths"]["high"] > 100 * summary["deaths"]["low"]


def test_the_warnings_are_said_once_and_not_again_beside_the_magnitude():
    warnings = estimated(**ALGIERS | {"magnitude": 6}, attenuation=STEEP)["warnings"]
    assert sum(DOUBT in text for text in warnings) == 1
    assert [text for text in warnings if "Magnitude 6 is outside" in text]


def test_annual_validate_and_models_repeat_them(quakes):
    yearly = gridrisk.summary(gridrisk.annual(quakes, attenuation=STEEP))
    scored = gridrisk.summary(gridrisk.validate(quakes, attenuation=STEEP))
    for summary in (yearly, scored):
        assert warned(summary, DOUBT)
        assert warned(summary, "XII")
    assert DOUBT in command("models", STEEP).stderr


def test_annual_holds_xii_as_an_estimate_does(quakes, tmp_path):
    models = {"attenuation": STEEP, "buildings": "rc-good-shear", "site": 1}
    result = gridrisk.annual(quakes, **models, out=tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/events.csv")["peak_intensity"].tolist() == [12]
    one = estimated(magnitude=6.8, lat=36.75, lon=3.47, **models)
    assert float(result["event_deaths"][0]) == pytest.approx(one["deaths"]["expected"], rel=0.01)
    assert max(town["intensity"] for town in one["towns"]) <= 12


def test_the_toll_is_that_of_the_intensity_on_the_map(tmp_path):
    """Deaths rise to intensity 20 in this model, so they show where the intensity was held."""
    model = tmp_path / "linear.toml"
    model.write_text(
        'formula = "intensity-power"\nscale = "MMI"\noffset = 0\nfactor = 0.05\n'
        "intensity_power = 1\nmagnitude_power = 0"
    )
    result = gridrisk.estimate(**ALGIERS, attenuation=STEEP, fatality=model, site=3, cell="2km")
    assert float((result["deaths"] / result["population"]).max()) == pytest.approx(0.05 * 12)


def test_a_published_law_that_barely_passes_xii_is_held_without_a_warning():
    summary = estimated(**TANGSHAN, attenuation="tangshan", fatality="shiono-1995")
    assert not warned(summary, "XII")
    assert [text for text in summary["assumptions"] if "12.2" in text and "XII" in text]
    assert warned(estimated(**TANGSHAN, attenuation="china", site=2), "12.9", "XII")


@pytest.mark.parametrize(
    "models",
    [
        {"attenuation": "algeria"},
        {"attenuation": "allen-2012", "buildings": "brick"},
        {"attenuation": "china-east", "fatality": "xia-2022"},
        {"fatality": "pager"},
    ],
    ids=str,
)
def test_models_whose_error_was_not_measured_so_have_at_least_the_defaults_range(models):
    deaths = estimated(**ALGIERS | {"lat": 36.7}, **models)["deaths"]
    assert deaths["expected"] > 10
    assert is_as_wide_as_the_default(deaths)
    assert deaths["error"].keys() >= {"log10_sd", "log10_mean", "min_deaths", "sd", "power"}


def test_the_1991_papers_range_stays_with_its_laws_and_local_buildings():
    deaths = estimated(**TANGSHAN, attenuation="china")["deaths"]
    assert deaths["high"] / deaths["low"] == pytest.approx(10 ** (2 * 0.314))


@pytest.mark.parametrize("samples", [None, 10])
@pytest.mark.parametrize("sd", [0.01, 1.9])
def test_a_files_own_error_can_widen_the_range_but_not_narrow_it(tmp_path, sd, samples):
    model = tmp_path / "mine.toml"
    model.write_text(
        'formula = "collapse-power"\nscale = "MSK"\ncollapse = "shiono-1991"\nn = 1.6\nf100 = 5\n'
        f"[error]\nlog10_sd = {sd}"
    )
    deaths = estimated(**ALGIERS, fatality=model, samples=samples)["deaths"]
    assert deaths["high"] >= max(10**sd, 2) * deaths["expected"] - 0.5
    assert samples or is_as_wide_as_the_default(deaths)


def test_a_calibration_with_a_narrow_spread_takes_the_defaults_range(tmp_path):
    text = gridrisk.models("calibrated", kind="fatality")["toml"][0]
    model = tmp_path / "narrow.toml"
    model.write_text(text.replace("4.6849", "0.5").replace("6.1197", "0.5"), encoding="utf-8")
    assert is_as_wide_as_the_default(estimated(**ALGIERS, fatality=model)["deaths"])


def test_a_law_warns_away_from_its_earthquake_and_not_at_it(tmp_path, quakes):
    survey = s.write(tmp_path / "rings.gpkg", s.nested())
    fit = gridrisk.fit_isoseismals(
        survey, **s.PLACE, magnitude=7.8, shape=" Ellipse", samples=0, seed=3, out=tmp_path / "fit"
    )
    assert gridrisk.summary(fit)["warnings"] == ["`seed` has no effect with `samples=0`."]
    law = {"attenuation": tmp_path / "fit/attenuation.toml"}
    here = estimated(**TANGSHAN, **law)
    assert not warned(here, "The fit of")
    assert not warned(here, "from where")
    assert warned(estimated(**TANGSHAN | {"lat": 30.6}, **law), "998 km from where")
    for verb in (gridrisk.annual, gridrisk.validate):
        summary = gridrisk.summary(verb(quakes, **law))
        assert warned(summary, "km from where")
        assert warned(summary, "Magnitude 6.8 is outside")


def test_a_collapse_curve_keeps_its_warnings_and_its_intensities(tmp_path, quakes):
    rates = pd.DataFrame({"msk": [6, 7, 8, 9, 10], "collapse_pct": [0.01, 0.06, 0.2, 0.45, 0.8]})
    gridrisk.fit_collapse(rates, samples=0, out=tmp_path / "fit")
    curve = {"collapse": tmp_path / "fit/collapse.toml", "attenuation": "china", "site": 1}
    for summary in (
        estimated(**TANGSHAN, **curve),
        gridrisk.summary(gridrisk.validate(quakes, **curve)),
    ):
        assert warned(summary, "The fit of the collapse model", "fractions")
    assert warned(estimated(**TANGSHAN, **curve), "intensity above 10.5")


def test_a_mortality_model_keeps_its_warnings_and_its_magnitudes(tmp_path):
    gridrisk.fit_mortality(samples=0, formula="Log_Linear", out=tmp_path / "fit")
    summary = estimated(**ALGIERS | {"magnitude": 8.4}, fatality=tmp_path / "fit/fatality.toml")
    assert warned(summary, "The fit of the fatality model", "typical rate")
    assert warned(summary, "Magnitude 8.4 is outside")
    assert is_as_wide_as_the_default(summary["deaths"])


def test_a_fatality_function_keeps_its_range_and_the_doubts_of_its_shaking(tmp_path):
    options = EVEN | {"attenuation": STEEP, "magnitude": 6.8}
    zones = tolls(tmp_path, options)[0]
    fit = gridrisk.summary(gridrisk.fit_fatality(zones, **options, samples=0, out=tmp_path / "fit"))
    assert warned(fit, DOUBT)
    valid, model = fit["models"]["fatality"]["valid"], tmp_path / "fit/fatality.toml"
    assert (valid["magnitude"], valid["places"]) == ([6.3, 7.3], [[s.LON, s.LAT]])
    # The farthest corner of the zones is 75 km along the long axis, and MMI 5.8 is CSIS 5.6.
    assert valid["intensity"][0] == pytest.approx(5, abs=0.6)
    summary = estimated(**ALGIERS | {"magnitude": 7.6}, fatality=model, collapse="shiono-1991")
    assert warned(summary, "The fit of the fatality model", DOUBT)
    assert not warned(summary, "`buildings`")
    assert warned(summary, "Magnitude 7.6 is outside", "fitted to z.geojson")
    assert warned(summary, "km from where 'fitted to z.geojson'")
    assert warned(summary, "do not hold with 'shiono-1991'")


def test_a_calibration_keeps_its_warnings_and_its_region(tmp_path):
    random, count = np.random.default_rng(0), 36
    catalogue = pd.DataFrame(
        {
            "id": range(count),
            "magnitude": random.uniform(5.5, 6.2, count).round(1),
            "lat": random.uniform(37.5, 40, count),
            "lon": random.uniform(29, 42, count),
            "time": [f"{1970 + year}-05-01T12:00Z" for year in range(count)],
            "deaths": random.integers(1, 300, count),
        }
    )
    catalogue.to_csv(tmp_path / "turkey.csv", index=False)
    gridrisk.fit_calibration(tmp_path / "turkey.csv", out=tmp_path / "fit")
    model = {"fatality": tmp_path / "fit/fatality.toml"}
    away, home = estimated(**ALGIERS, **model), estimated(magnitude=6, lat=39, lon=35, **model)
    assert sum("Most of these earthquakes killed" in text for text in home["warnings"]) == 1
    assert warned(away, "km from where")
    assert not warned(home, "km from where")
    assert is_as_wide_as_the_default(home["deaths"])


@pytest.mark.parametrize("samples", [None, 10])
@pytest.mark.parametrize("i0", ["15.887036063257241", "11"], ids=["far too strong", "far too weak"])
def test_the_range_holds_the_defaults_for_the_same_earthquake(tmp_path, i0, samples):
    law = tmp_path / "law.toml"
    law.write_text(STEEP.read_text("utf-8").replace("15.887036063257241", i0), "utf-8")
    default = estimated(**ALGIERS)["deaths"]
    summary = estimated(**ALGIERS, attenuation=law, samples=samples)
    assert summary["deaths"]["low"] <= default["low"] < default["high"] <= summary["deaths"]["high"]
    assert warned(summary, f"The default model expects {default['expected']:,.0f} deaths")


def test_validate_scores_the_range_that_an_estimate_gives(quakes):
    row = gridrisk.validate(quakes, attenuation=STEEP).iloc[0]
    deaths = estimated(**ALGIERS | {"lat": 36.75, "lon": 3.47}, attenuation=STEEP)["deaths"]
    assert (row["low"], row["high"]) == (deaths["low"], deaths["high"])


def test_on_a_map_the_check_is_against_pager(tmp_path):
    corner = Affine(0.02, 0, 3.2, 0, -0.02, 36.9)
    shaking = write_raster(tmp_path / "mmi.tif", np.full((20, 20), 8.2, "float32"), corner)
    model = tmp_path / "harmless.toml"
    model.write_text('formula = "classes"\nscale = "MMI"\nfirst = 11\nrates = [0.1]')
    pager, mine = (estimated(shakemap=shaking, fatality=name)["deaths"] for name in (None, model))
    assert (mine["expected"], mine["high"]) == (0, pager["high"])


def test_a_grid_too_large_for_the_check_says_so(monkeypatch):
    monkeypatch.setattr(cross_check, "MAX_CELLS", 10)
    summary = estimated(**ALGIERS, attenuation=STEEP)
    assert [text for text in summary["assumptions"] if "could not be run on this grid" in text]
    assert is_as_wide_as_the_default(summary["deaths"])
