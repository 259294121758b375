"""The whole chain, from a study file to its files."""

import json
from pathlib import Path

import jismesh.utils as jismesh
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import gridrisk
from gridrisk.loss.risk_score import ITEMS
from tests.city import LOOSE_SAND, SOUTH, WEST, assessed, block, write_study
from tests.support import command, command_json, warned, write_polygons

ALL_OLD = "[houses]\nstock_pct = { old = 100 }\n"
NOBI = 'fault = "nobi-1891"'


def test_mesh_codes_and_houses_are_enough_and_the_chain_matches_a_hand_calculation(tmp_path):
    table, summary = assessed(
        tmp_path, {"mesh": block(2, 2), "houses": 1000}, ALL_OLD, "pga_gal = 450"
    )
    found = summary["scenarios"]["s"]
    assert found["destroyed"] == pytest.approx(1500)
    assert found["outbreaks"] == pytest.approx(40 * 10 ** (0.648 * np.log10(37.5) - 1.417))
    assert found["deaths"] == pytest.approx(10 ** (1.23 * np.log10(1500) - 1.84))
    assert found["outbreaks"] < found["burned"] <= 2500
    assert table[["pl", "destroyed_liquefaction_pct", "rank_liquefaction"]].isna().all(axis=None)
    assert set(table["unknown"]) == {"liquefaction"}
    assert warned(summary, "PL is unknown in every mesh")
    assert any("retardant_pct is 50" in line for line in summary["assumptions"])


def test_a_tremor_starts_no_fire_among_any_premises(tmp_path):
    town = {"mesh": block(2, 2), "houses": 2000, "factories": 99, "restaurants": 500, "fill_m": 9}
    found = assessed(tmp_path, town, scenario="pga_gal = 20")[1]["scenarios"]["s"]
    assert [found[loss] for loss in ("destroyed", "outbreaks", "burned", "deaths")] == [0] * 4


def test_pl_is_the_recomputed_one_and_an_unnamed_mesh_has_none(tmp_path):
    (tmp_path / "soil.csv").write_text(LOOSE_SAND)
    town = {"mesh": block(1, 2), "houses": 100, "profile": ["loose", ""]}
    table, _ = assessed(tmp_path, town, 'soil = "soil.csv"', "pga_gal = 250")
    assert table["pl"][0] == pytest.approx(28.7, rel=0.02)
    assert table["destroyed_pct"][0] == 2.5
    assert np.isnan(table["pl"][1])
    coded = 'soil = "soil.csv"\n[ground]\nliquefaction = "jra-2017"'
    plate, inland = (
        assessed(tmp_path, town, coded, f"pga_gal = 250\n{setting}")[0]["pl"][0]
        for setting in ("", 'setting = "crustal"')
    )
    assert 0 < inland < plate != table["pl"][0]


def test_logs_go_to_the_meshes_near_them_with_their_distance(tmp_path):
    lon, lat = WEST + 0.5 / 160, SOUTH + 0.5 / 240
    soil = LOOSE_SAND.replace("_m\n", "_m,lon,lat\n").replace(",2\n", f",2,{lon},{lat}\n")
    (tmp_path / "soil.csv").write_text(soil)
    table, _ = assessed(tmp_path, {"mesh": block(6, 1), "houses": 1}, 'soil = "soil.csv"', NOBI)
    assert table["ground"].tolist() == ["log", *["nearby log"] * 4, "default"]
    np.testing.assert_allclose(
        table["log_distance_km"], [*0.4623 * np.arange(5), np.nan], atol=1e-3
    )
    assert table["pl"].isna().tolist() == [False] * 5 + [True]


def test_fill_amplifies_by_eq_24_and_is_never_counted_twice(tmp_path):
    (tmp_path / "soil.csv").write_text(LOOSE_SAND)

    def pga(**columns):
        town = {"mesh": block(1, 1), "houses": 1, **columns}
        soil = 'soil = "soil.csv"' * ("profile" in columns)
        return assessed(tmp_path, town, soil, NOBI)[0]["pga_gal"][0]

    assert pga(fill_m=10) == pytest.approx((1.60 + 2.9) * pga(vs30=1200))
    assert pga(fill_m=10, vs30=250) == pytest.approx(pga(fill_m=10))
    assert pga(fill_m=10, profile="loose") == pytest.approx(pga(profile="loose"))


def test_a_section_of_flat_layers_gives_what_the_same_log_gives(tmp_path):
    (tmp_path / "soil.csv").write_text(
        "profile,top_m,bottom_m,soil,vs_m_s,density_t_m3,damping\n"
        "a,0,10,clay,300,1.8,0.03\na,10,,rock,700,2.1,0\n"
    )
    (tmp_path / "flat.toml").write_text(
        "surface_m = [[0, 0], [20, 0]]\n[[layer]]\nbottom_m = -10\nvs_m_s = 300\n"
        "density_t_m3 = 1.8\n[[layer]]\nvs_m_s = 700\ndensity_t_m3 = 2.1\n"
    )
    codes = block(1, 3)
    town = {"mesh": codes, "houses": 1, "profile": ["a", "a", ""], "fill_m": 10}
    section = f'soil = "soil.csv"\n[[section]]\nfile = "flat.toml"\nmeshes = {codes[1:].tolist()}'
    table, _ = assessed(tmp_path, town, section, 'fault = "tonankai-1944"')
    assert table["ground"].tolist() == ["log", "log and section", "section"]
    assert table["pga_gal"].tolist() == pytest.approx([table["pga_gal"][0]] * 3, rel=0.03)


def test_the_ground_options_reach_the_physics(tmp_path):
    (tmp_path / "names.csv").write_text("name,soil,d50_mm,fines_pct\nmystery,clay,0.005,95\n")
    (tmp_path / "soil.csv").write_text(LOOSE_SAND.replace("sand", "mystery"))
    for name, c in (("weak", 2.3), ("strong", 2.0)):
        (tmp_path / f"{name}.csv").write_text(f"period_s,a,b,c\n0.1,0.6,1,{c}\n5,0.6,1,{c}\n")

    def mesh(option):
        settings = f'soil = "soil.csv"\n[ground]\nsoil_names = "names.csv"\n{option}'
        return assessed(tmp_path, {"mesh": block(1, 1), "houses": 1}, settings, NOBI)[0].iloc[0]

    linear = mesh("")
    assert linear["pl"] == 0
    assert mesh('response = "equivalent-linear"')["pga_gal"] < 0.9 * linear["pga_gal"]
    weak, strong = (mesh(f'spectrum = "{name}.csv"')["pga_gal"] for name in ("weak", "strong"))
    assert strong / weak == pytest.approx(10**0.3)


def test_a_fault_sized_in_the_study_is_the_one_that_a_fault_file_gives(tmp_path):
    place, plane = "lon = 137\nlat = 35\ndepth_km = 3\n", "strike_deg = 20\ndip_deg = 50\n"
    (tmp_path / "f.toml").write_text(f"magnitude = 7\n[hypocentre]\n{place}[[plane]]\n{plane}")
    inline, filed = (
        assessed(tmp_path, {"mesh": block(2, 2), "houses": 1}, scenario=scenario)[0]["pga_gal"]
        for scenario in (f"magnitude = 7\n{place}{plane}", 'fault = "f.toml"')
    )
    assert inline.tolist() == pytest.approx(filed.tolist())


def test_a_users_curve_replaces_the_default_and_loses_its_credit(tmp_path):
    (tmp_path / "c.toml").write_text(
        "[shaking.classes]\nold = { points = [[200, 0], [600, 80]] }\n[deaths]\nmany = [1, -1]\n"
    )
    town = {"mesh": block(1, 2), "houses": 1000, "old_pct": 100}
    _, summary = assessed(tmp_path, town, 'curves = "c.toml"')
    assert summary["scenarios"]["s"]["destroyed"] == pytest.approx(800)
    assert summary["scenarios"]["s"]["deaths"] == pytest.approx(80)
    credits = {name: curve["provenance"] for name, curve in summary["curves"].items()}
    assert (credits["deaths"], credits["outbreaks"]) == ("user", "published")


def test_a_known_fire_has_arrival_times_and_stops_at_a_river(tmp_path):
    (tmp_path / "fires.csv").write_text(f"lon,lat,minute\n{WEST + 0.003},{SOUTH + 0.006},30\n")
    river = shapely.LineString([(WEST + 0.016, 35), (WEST + 0.016, 36)])
    park = shapely.box(WEST - 0.01, SOUTH, WEST + 0.0005, SOUTH + 0.001)
    write_polygons(tmp_path / "b.geojson", [river, park], width_m=[25, None])
    fire = '[fire]\nwind_m_s = 12\nwind_from_deg = 270\nignitions = "fires.csv"\n'
    town = {"mesh": block(3, 5), "houses": 1200}
    free, _ = assessed(tmp_path, town, fire, "pga_gal = 0")
    held, summary = assessed(tmp_path, town, fire + 'breaks = "b.geojson"', "pga_gal = 0")
    assert summary["scenarios"]["s"]["outbreaks"] == 1
    assert free["burned"][8] > 1000
    assert held["burned"][[8, 9]].tolist() == [0, 0]
    assert held["arrival_min"][5] == pytest.approx(30, abs=1) and held["arrival_min"][7] > 60
    with rasterio.open(tmp_path / "out/fire_arrival.tif") as file:
        near, far = file.sample([(WEST + 0.015, SOUTH + 0.006), (WEST + 0.017, SOUTH + 0.006)])
    assert 30 < near < 360 and np.isnan(far)


def test_meshes_at_both_ends_of_japan_need_no_map_of_the_sea_between(tmp_path):
    codes = np.r_[block(1, 1, 24.3, 124.15), block(1, 1, 45.4, 141.65)]
    result = gridrisk.assess(write_study(tmp_path, {"mesh": codes, "houses": [900, 300]}))
    assert result["destroyed"].size > 14_000_000
    assert not result["destroyed"].variable._in_memory
    south_west = result.isel(x=0, y=-1).sel(scenario="s")
    assert south_west["mesh"] == codes[0]
    total = gridrisk.summary(result)["scenarios"]["s"]["destroyed"]
    assert float(south_west["destroyed"]) == pytest.approx(0.75 * total)


def test_quantile_ranks_are_shared_by_the_scenarios(tmp_path):
    settings = '[risk]\nlimits = "quantile"\n[[scenario]]\nname = "weak"\npga_gal = 200'
    town = {"mesh": block(1, 7), "houses": np.arange(100, 107)}
    result = gridrisk.assess(write_study(tmp_path, town, settings))
    assert result["rank_destroyed"].values.ravel().tolist() == sorted([*range(1, 8)] * 2)
    assert (result["worst_scenario"] == 2).all()


def test_a_plan_saves_houses_and_lives_in_the_meshes_that_it_touches(tmp_path):
    codes = block(2, 2)
    town = {"mesh": codes, "houses": 150, "zone": list("aabb"), "old_pct": [100, 100, 0, 0]}
    base = write_study(tmp_path, town, scenario="pga_gal = 450")
    retrofit = "[houses]\nretrofit_pct = { old = 30 }"
    plan = write_study(tmp_path, pd.DataFrame(town)[::-1], retrofit, "pga_gal = 450", "plan")
    found = command_json("compare", base, plan, "--out", tmp_path / "out")["scenarios"]["s"]
    table = pd.read_csv(tmp_path / "out/s/meshes.csv")
    # At 450 gal, 37.5 % of old houses fall, and 75 % × Φ(−242/115) of new ones.
    each = 0.3 * 150 * (0.375 - 0.75 * 0.017674)
    assert table["destroyed_saved"].tolist() == pytest.approx([each, each, 0, 0], rel=1e-4)
    assert found["lives_saved"] == pytest.approx(found["base"]["deaths"] - found["plan"]["deaths"])
    assert found["houses_saved"] > 0 < found["lives_saved"]
    assert [zone["name"] for zone in found["zones"]] == ["a", "b"]
    assert "Lives saved" in command("compare", base, plan).stdout
    other = write_study(tmp_path, {"mesh": codes[:3], "houses": 1}, name="other")
    assert str(codes[3]) in command("compare", base, other).stderr


def test_a_result_survives_netcdf_and_prints_without_any_houses(tmp_path):
    study = write_study(
        tmp_path, {"mesh": block(2, 2), "houses": 0, "zone": ["=1+1", "", "b", "b"]}
    )
    gridrisk.assess(study).to_netcdf(tmp_path / "r.nc")
    with xr.open_dataset(tmp_path / "r.nc") as saved:
        assert gridrisk.summary(saved)["scenarios"]["s"]["deaths"] == 0
    assert "(no zone)" in command("assess", study, "--out", tmp_path / "out").stdout
    assert ",'=1+1," in (tmp_path / "out/s/zones.csv").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def nagoya(tmp_path_factory):
    folder = tmp_path_factory.mktemp("名古屋 study")
    assert command("example", "nagoya", folder).exit_code == 0
    return folder, command_json("assess", folder / "study.toml", "--out", folder / "result")


def test_nagoya_has_the_census_and_its_tables_add_up(nagoya):
    folder, summary = nagoya
    assert (summary["meshes"], summary["population"]) == (1242, 2_320_709)
    assert json.loads((folder / "result/summary.json").read_text()) == summary
    scores = []
    for name, found in summary["scenarios"].items():
        table = pd.read_csv(folder / "result" / name / "meshes.csv")
        zones = pd.read_csv(folder / "result" / name / "zones.csv")
        for loss in ("destroyed", "outbreaks", "burned", "deaths"):
            assert [table[loss].sum(), zones[loss].sum()] == pytest.approx([found[loss]] * 2)
        assert (table["destroyed"] + table["burned"] <= table["houses"]).all()
        weighted = table[[f"rank_{item}" for item in ITEMS]] @ np.array([1, 1, 2, 1, 2, 2])
        assert (weighted == table["risk_score"]).all()
        assert len(zones) == 16 and zones["mean_score"].is_monotonic_decreasing
        scores.append(table["risk_score"])
    worst = np.max(scores, axis=0)
    assert (pd.read_csv(folder / "result/worst.csv")["risk_score"] == worst).all()
    riskiest = pd.read_csv(folder / "result/riskiest.csv")
    assert riskiest["risk_score"].tolist() == sorted(worst, reverse=True)[:100]


def test_nagoyas_maps_lie_on_their_meshes_and_say_that_they_are_synthetic(nagoya):
    result = nagoya[0] / "result"
    table = pd.read_csv(result / "tonankai/meshes.csv")
    lat, lon = np.transpose([jismesh.to_meshpoint(code, 0.02, 0.98) for code in table["mesh"]])
    with rasterio.open(result / "tonankai/burned.tif") as file:
        values = file.read(1)[rasterio.transform.rowcol(file.transform, lon, lat)]
    np.testing.assert_allclose(values, table["burned"], rtol=1e-6)
    for path in nagoya[0].rglob("*.tif"):
        with rasterio.open(path) as file:
            assert "SYNTHETIC" in file.tags()["TIFFTAG_IMAGEDESCRIPTION"]


def test_the_shipped_sample_is_what_the_example_writes(nagoya):
    sample = Path(__file__).parents[3] / "sample_rasters/nagoya"
    for path in sample.iterdir():
        if path.suffix in (".csv", ".toml", ".geojson", ".txt"):
            assert path.read_text("utf-8") == (nagoya[0] / path.name).read_text("utf-8"), path.name


def test_a_score_that_ruins_lower_is_warned_of(tmp_path):
    town = {"mesh": block(3, 3), "houses": 800}
    (weak, calm), (strong, doubtful) = (
        assessed(tmp_path, town, scenario=f"pga_gal = {gal}") for gal in (550, 1000)
    )
    assert strong["rank_burned"][4] < weak["rank_burned"][4]
    assert strong["lost"][4] >= weak["lost"][4]
    assert warned(doubtful, "few are left to burn")
    assert not warned(calm, "few are left to burn")


@pytest.mark.parametrize(
    ("share", "houses", "crowded", "buried"),
    [
        (0.05, 800, False, False),
        (0.5, 800, True, False),
        (0.5, 400, False, False),
        (2, 800, True, True),
    ],
)
def test_a_break_drawn_over_houses_is_warned_of(tmp_path, share, houses, crowded, buried):
    park = shapely.box(WEST - 0.01, SOUTH - 0.01, WEST + share / 160, SOUTH + 0.01)
    write_polygons(tmp_path / "park.gpkg", [park])
    town = {"mesh": block(1, 1), "houses": 800}
    base = write_study(tmp_path, town)
    plan = write_study(
        tmp_path, town | {"houses": houses}, '[fire]\nbreaks = "park.gpkg"', name="p"
    )
    summary = gridrisk.summary(gridrisk.compare(base, plan))
    assert warned(summary, "crowd the same houses") == crowded
    assert warned(summary, "wholly inside a break") == buried
