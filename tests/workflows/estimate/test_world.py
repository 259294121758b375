"""Estimates from the built-in world and the calibrated model."""

import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin
from scipy.stats import norm

import gridrisk
from gridrisk import GridriskError, data
from gridrisk.io.config.models import load_law
from gridrisk.io.files.reading import Reading
from tests.support import command, command_json, estimated, warned, write_raster

QUAKE = {"magnitude": 7.1, "lat": 38.0, "lon": 46.3, "time": "2005-06-01T04:54:48Z"}  # 8 h, solar
LINE = [part for name, value in QUAKE.items() for part in (f"--{name}", value)]


def toll(**options):
    return estimated(**QUAKE | options)["deaths"]["expected"]


@pytest.fixture
def people(tmp_path):
    return write_raster(
        tmp_path / "people.tif", np.full((40, 40), 100.0), from_origin(46.1, 38.2, 0.01, 0.01)
    )


def test_the_first_command(tmp_path):
    summary = command_json("estimate", *LINE, "--out", tmp_path / "quake")
    deaths = summary["deaths"]
    with rasterio.open(tmp_path / "quake" / "deaths.tif") as file:
        mapped = file.read(masked=True).sum()
    for parts in (mapped, sum(deaths["by_type"].values()), sum(deaths["by_country"].values())):
        assert parts == pytest.approx(deaths["expected"], rel=1e-4)
    assert sum(deaths["probabilities"].values()) == pytest.approx(1)
    assert sum(town["deaths"] for town in summary["towns"]) < deaths["expected"]
    assert summary["warnings"] == []
    printed = command("estimate", *LINE).stdout
    for words in ("RED alert", "Tabriz", "brick", "Reconnoitre", "tsunami", "Assumed: The depth"):
        assert words in printed


def test_each_cell_follows_the_model_files(people):
    result = gridrisk.estimate(population=people, buildings="adobe", **QUAKE)
    curve, model = (data.load(f"models/{kind}/calibrated") for kind in ("collapse", "fatality"))
    im, iu = curve["types"]["adobe"]["im"], curve["types"]["adobe"]["iu"]
    collapse = norm.sf(0.9, 0.5 + 0.5 * (result.intensity.values - im) / (iu - im), curve["sd"])
    factor = np.exp(model["level"] + model["countries"]["IR"] + 1.5 * model["per_decade"])
    np.testing.assert_allclose(result.deaths, 100 * 0.15 * collapse**1.6 * factor, rtol=0.01)


def test_the_law_is_the_loss_weighted_mean_over_ruptures():
    law = load_law("calibrated", Reading())
    rng, length = np.random.default_rng(0), 10 ** (-2.44 + 0.59 * 7.5)
    angle, ahead = rng.uniform(0, 2 * np.pi, 50_000), rng.uniform(0, length, 50_000)
    for r_km in (5.0, 40.0, 150.0):
        along = r_km * np.cos(angle)
        km = np.hypot(along - np.clip(along, ahead - length, ahead), r_km * np.sin(angle))
        mean = np.log(np.exp(2 * law.at(7.5, 10, km)).mean()) / 2
        assert law.axes(7.5, 10, np.array([r_km]))[0][0] == pytest.approx(mean, abs=0.01)


def test_the_toll_answers_to_size_depth_buildings_and_hour():
    assert toll(magnitude=6) < toll(magnitude=7) < toll(magnitude=8) < toll(magnitude=9)
    assert toll(depth=10) > toll(depth=60) > toll(depth=300)
    kinds = ("rubble", "adobe", "brick", "rc-poor-infill", "wood-panel", "rc-good-shear")
    assert (np.diff([toll(buildings=kind) for kind in kinds]) < 0).all()
    assert toll(time="2005-06-01T02:00+03:00") > toll(time="2005-06-01T14:00+03:00")


@pytest.mark.parametrize("grid", [{"cell": "2km"}, {"crs": "EPSG:32638"}, {"cell": "10km"}])
def test_the_toll_hardly_depends_on_the_grid(grid):
    assert toll(**grid) == pytest.approx(toll(), rel=0.06)


@pytest.mark.parametrize(("lat", "lon"), [(0, -140), (90, 0), (-90, 0)])
def test_nobody_dies_in_the_open_ocean_or_at_a_pole(lat, lon):
    summary = estimated(magnitude=7, lat=lat, lon=lon)
    deaths = summary["deaths"]
    assert (deaths["expected"], deaths["high"], deaths["probabilities"]["0"]) == (0, 0, 1)
    assert (deaths["alert"], summary["towns"], summary["warnings"]) == ("green", [], [])


def test_the_antimeridian_is_no_edge():
    east, west = (toll(magnitude=7.5, lat=-16.8, lon=lon) for lon in (179.9999, -179.9999))
    assert east == pytest.approx(west, rel=0.005)
    assert east > 0.01


def test_only_the_worlds_people_grow(people):
    def total(year, **options):
        summary = estimated(**QUAKE | {"time": f"{year}-01-01T00:00Z"} | options)
        return summary["population"]["total"]

    assert total(1970) < 0.6 * total(2010)
    assert total(1970, population=people) == total(2010, population=people) == 160_000
    assert warned(estimated(**QUAKE | {"time": "1780-01-08T00:00Z"}), "that of 1950")


def test_assumed_buildings_give_way_to_the_worlds_and_the_users_do_not(tmp_path, people):
    gridrisk.stack(population=people, out=tmp_path / "assumed")
    assert toll(stack=tmp_path / "assumed") == pytest.approx(toll(population=people))
    own = estimated(stack=gridrisk.stack(population=people, buildings="stone"), **QUAKE)
    assert list(own["deaths"]["by_type"]) == ["stone"]
    assert estimated(density=10, **QUAKE)["world"] == {"population_year": None, "buildings": True}


def test_pager_gives_each_side_of_a_border_its_own_curve():
    quake = {"magnitude": 7, "lat": 32.6, "lon": -117.0, "fatality": "pager"}
    both, mexican = gridrisk.estimate(**quake), gridrisk.estimate(**quake, country="MX")
    californian = gridrisk.estimate(**quake, country="XF")
    for lat, same in ((32.42, mexican), (32.82, californian)):
        cell = {"y": lat, "x": -116.97, "method": "nearest"}
        assert float(both.deaths.sel(**cell)) == pytest.approx(float(same.deaths.sel(**cell)))
    assert float(mexican.deaths.sum()) > 1.1 * float(both.deaths.sum())


def test_northridge_on_the_world_is_near_pagers_own_toll(real_data):
    summary = estimated(shakemap=real_data / "shakemap" / "northridge_1994" / "grid.xml.gz")
    assert summary["deaths"]["expected"] == pytest.approx(18, rel=0.25)


def test_which_models_are_the_default(tmp_path, people):
    def names(**options):
        models = estimated(population=people, **QUAKE, **options)["models"]
        return [model and model["name"] for model in models.values()]

    shaking = write_raster(tmp_path / "i.tif", np.full((2, 2), 8.0), from_origin(46, 39, 1, 1))
    assert names() == names(attenuation="calibrated") == ["calibrated"] * 3
    assert names(attenuation="iran") == ["iran", "shiono-1991", "shiono-1991"]
    assert names(fatality="pager") == ["allen-2012", None, "pager"]
    assert names(shakemap=shaking) == [None, None, "pager"]
    assert names(shakemap=shaking, buildings="adobe") == [None, "shiono-1991", "shiono-1991"]
    for other in ({"attenuation": "iran"}, {"collapse": "shiono-1991"}, {"shakemap": shaking}):
        assert warned(estimated(fatality="calibrated", **QUAKE, **other), "fitted together")


def test_a_strike_draws_the_shaking_out_along_it():
    result = gridrisk.estimate(**QUAKE, azimuth=90).intensity
    east, north = (result.sel(x=x, y=y, method="nearest") for x, y in ((46.76, 38), (46.3, 38.36)))
    assert east > north + 0.3


def test_samples_repeat_with_their_seed_and_add_ordered_maps():
    quake = QUAKE | {"magnitude": 6.5, "samples": 20}
    result = gridrisk.estimate(**quake, seed=1)
    summary = gridrisk.summary(result)
    assert summary["deaths"] == estimated(**quake, seed=1)["deaths"]
    assert summary["deaths"]["high"] != estimated(**quake, seed=2)["deaths"]["high"]
    assert summary["deaths"]["expected"] == toll(magnitude=6.5)
    drawn = summary["samples"]["expected"]
    assert drawn["p05"] < summary["deaths"]["expected"] < drawn["p95"]
    assert (result.intensity_p05 < result.intensity_p95).all()
    assert (result.deaths_p50 <= result.deaths_p95).all()
    assert (result.deaths_p95 <= result.population).all()


def test_samples_of_a_map_give_back_the_models_own_odds(tmp_path, people):
    shaking = write_raster(tmp_path / "i.tif", np.full((2, 2), 7.0), from_origin(46, 39, 1, 1))
    exact, drawn = (
        estimated(shakemap=shaking, population=people, samples=n)["deaths"] for n in (None, 1000)
    )
    assert drawn["probabilities"] == pytest.approx(exact["probabilities"], abs=0.003)
    assert drawn["high"] == pytest.approx(exact["high"], rel=0.02)


@pytest.mark.parametrize(
    "options", [{"samples": 3}, {"samples": 10**6}, {"seed": 1}, {"samples": 10, "seed": -1}]
)
def test_bad_sampling_is_refused(options):
    with pytest.raises(GridriskError, match=r"samples|seed"):
        gridrisk.estimate(**QUAKE, **options)


@pytest.mark.parametrize("crs", ["EPSG:3857", "ESRI:54009", "EPSG:6933"])
def test_a_world_projections_seam_changes_no_country_toll_or_radius(crs):
    fiji = {"magnitude": 7.5, "lat": -17, "lon": 179.9}
    plain, cut = estimated(**fiji), estimated(**fiji, crs=crs)
    assert cut["deaths"]["by_country"] == pytest.approx(plain["deaths"]["by_country"], rel=0.02)
    radius = "reconnaissance_radius_km"
    assert cut[radius] == pytest.approx(plain[radius], abs=5)
    with pytest.raises(GridriskError, match="cuts through the shaken area"):
        estimated(**fiji, crs=crs, density=100)


def test_a_date_alone_gives_the_year_and_no_hour():
    summary = estimated(**QUAKE | {"time": "2005-06-01"})
    assert summary["event"]["time"] == "2005-06-01"
    # At 8 h, solar, the hour's factor is 1.
    assert summary["deaths"]["expected"] == pytest.approx(toll(), rel=1e-3)
    assert any("hour is unknown" in note for note in summary["assumptions"])


def test_cells_that_blur_a_town_are_warned_of():
    assert warned(estimated(**QUAKE, cell="50km"), "50 km wide")
    assert not warned(estimated(**QUAKE, cell="10km"), "km wide")
    assert not warned(estimated(**QUAKE, cell="50km", density=10), "km wide")


def test_an_edited_copy_of_pager_says_that_it_has_no_countries(tmp_path):
    edited = command("models", "pager").stdout.replace("theta = 14.5715", "theta = 14")
    (tmp_path / "mine.toml").write_text(edited, encoding="utf-8")
    assert warned(estimated(**QUAKE, fatality=tmp_path / "mine.toml"), "one curve for all")
    assert not warned(estimated(**QUAKE, fatality="pager"), "one curve for all")


def test_the_radius_does_not_end_where_the_users_data_do(people):
    radius = "reconnaissance_radius_km"
    town, everywhere = estimated(**QUAKE, population=people), estimated(**QUAKE)
    assert town[radius] == pytest.approx(everywhere[radius], rel=0.1)
