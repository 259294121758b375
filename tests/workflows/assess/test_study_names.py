"""Names and paths in a study: their spelling never changes the result."""

import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine

import gridrisk
from gridrisk import GridriskError
from gridrisk.io.faults.reader import built_in
from tests.city import LOOSE_SAND, SOUTH, WEST, block, write_study
from tests.support import warned, write_polygons, write_raster

MESHES = block(1, 4)
TOWN = {"mesh": MESHES, "houses": 500}
DX, DY = 1 / 160, 1 / 240


def summary_of(folder, meshes=TOWN, settings="", scenario="pga_gal = 400"):
    study = write_study(folder, meshes, f"fire.minutes = 0\n{settings}", scenario)
    return gridrisk.summary(gridrisk.assess(study))


def zones(summary):
    return {zone["name"]: zone["meshes"] for zone in summary["worst"]["zones"]}


def table(path, **columns):
    path.parent.mkdir(exist_ok=True)
    pd.DataFrame(columns).to_csv(path, index=False)


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("West", "WEST"),
        ("中央1区", "中央１区"),
        ("ミナト", "ﾐﾅﾄ"),
        ("Évry", unicodedata.normalize("NFD", "Évry")),
    ],
)
def test_a_zone_spelt_in_two_ways_is_one_zone(tmp_path, usual, other):
    summary = summary_of(tmp_path, TOWN | {"zone": [other, usual, usual, "East"]})
    assert zones(summary) == {usual: 3, "East": 1}
    assert any("one zone" in line and other in line for line in summary["assumptions"])


@pytest.mark.parametrize(
    "pair", [("서울특별시 종로구", "부산광역시 중구"), ("쌕꿨맵 쉑꼭", "West")]
)
def test_korean_names_are_read_from_their_own_code_page(tmp_path, pair):
    names = [pair[0], *pair, "East"]
    pd.DataFrame(TOWN | {"zone": names}).to_csv(tmp_path / "k.csv", index=False, encoding="cp949")
    assert zones(summary_of(tmp_path, "k.csv")) == dict(zip(names[1:], (2, 1, 1), strict=True))


def test_a_mesh_goes_to_the_zone_with_the_largest_total_share(tmp_path):
    def strip(start, end):
        return shapely.box(WEST + start * DX, SOUTH, WEST + end * DX, SOUTH + DY)

    one = {"mesh": MESHES[:1], "houses": 5}
    ends, middle = [strip(0, 0.3), strip(0.7, 1)], strip(0.3, 0.7)
    write_polygons(tmp_path / "parts.gpkg", [middle, shapely.union_all(ends)], name=["B", "A"])
    write_polygons(tmp_path / "rows.gpkg", [middle, *ends], NAME_2=["Bb", "Aa", "AA"])
    write_polygons(tmp_path / "b.gpkg", [middle], name=["B"])
    write_polygons(tmp_path / "a.gpkg", ends, name=["A", "A"])
    table(tmp_path / "quarters.csv", mesh=MESHES[0] * 10 + np.arange(1, 5), zone=list("BAAC"))
    table(
        tmp_path / "points.csv",
        lon=WEST + np.arange(1, 4) / 1e3,
        lat=SOUTH + 1e-3,
        zone=list("AAB"),
    )
    for files in (
        '"parts.gpkg"',
        '"rows.gpkg"',
        '["b.gpkg", "a.gpkg"]',
        '"quarters.csv"',
        '"points.csv"',
    ):
        (name,) = zones(summary_of(tmp_path, one, f"layers.zone = {files}"))
        assert name[0] == "A", files


def test_profiles_classes_layers_and_choices_are_matched_in_any_case_or_width(tmp_path):
    (tmp_path / "soil.csv").write_text(LOOSE_SAND + "dense,0,20,sand,40,0.25,2,2\n")

    def run(profile, old, layer, method):
        curves = f'[shaking.classes]\n"{old}" = {{ mean_gal = 300, sd_gal = 50 }}'
        (tmp_path / "c.toml").write_text(curves, encoding="utf-8")
        settings = (
            f'soil = "soil.csv"\ncurves = "c.toml"\nlayers.{layer} = 2\n'
            f'ground.liquefaction = "{method}"\nhouses.stock_pct = {{ "{old.upper()}" = 100 }}'
        )
        return summary_of(tmp_path, TOWN | {"profile": profile}, settings)["scenarios"]

    assert run("ＬＯＯＳＥ", "Ｏld", "Fill_M", "JRA-2017") == run(
        "loose", "old", "fill_m", "jra-2017"
    )


def test_compare_pairs_scenarios_by_any_spelling_and_names_what_the_plan_cannot_change(tmp_path):
    base = write_study(tmp_path, TOWN | {"zone": "a"}, "fire.minutes = 0", name="base")
    settings = "fire.minutes = 0\nrisk.weights.deaths = 2\nhouses.retrofit_pct.old = 100"
    plan = write_study(tmp_path, TOWN | {"zone": "b"}, settings, name="plan")
    plan.write_text(plan.read_text().replace('"s"', '"Ｓ"'), encoding="utf-8")
    summary = gridrisk.summary(gridrisk.compare(base, plan))
    assert summary["scenarios"]["s"]["houses_saved"] > 0
    assert warned(summary, "risk.weights", "not used")
    assert not warned(summary, "Only one study")
    assert any("plan's zones are not used" in line for line in summary["assumptions"])


@pytest.mark.parametrize(
    "path", [r"C:\Users\planner\mesh.csv", r"C:\new\table.csv", r"data\town.csv", "D:\\logs\\"]
)
def test_a_windows_path_in_double_quotes_is_explained(tmp_path, path):
    study = tmp_path / "study.toml"
    study.write_text(
        f'label = "One\\ntwo.csv"\nmeshes = "{path}"\n[[scenario]]\nname = "s"\npga_gal = 9'
    )
    with pytest.raises(GridriskError, match=r"line 2.* with / or in single quotes"):
        gridrisk.assess(study)


def test_backslashes_and_zip_members_name_files_on_any_system(tmp_path):
    table(tmp_path / "data/town.csv", **TOWN)
    with zipfile.ZipFile(tmp_path / "data/all.zip", "w") as archive:
        archive.write(tmp_path / "data/town.csv", "in/town.csv")
        archive.writestr("soil.csv", LOOSE_SAND)
        archive.writestr("v.csv", pd.DataFrame({"mesh": MESHES, "vs30": 200}).to_csv(index=False))
        archive.writestr("c.toml", "fill.from_gal = 100")
        archive.write(built_in()["mikawa-1945"], "f.toml")
        archive.write(built_in()["nobi-1891"], "g.toml")
    assert summary_of(tmp_path, r".\data\town.csv")["houses"] == 2000
    settings = "\n".join(
        rf"{key} = 'data\all.zip::{member}'"
        for key, member in (("soil", "soil.csv"), ("layers.vs30", "v.csv"), ("curves", "c.toml"))
    )
    summary = summary_of(
        tmp_path, "data/all.zip::town.csv", settings, "fault = 'data/all.zip::f.toml'"
    )
    assert summary["scenarios"]["s"]["source"]["fault"] == "Mikawa 1945"
    assert summary["scenarios"]["s"]["pl"]["max"] > 0
    assert summary["ground"]["meshes"] == {"vs30": 4}
    assert summary["curves"]["fill"]["from_gal"] == 100


def test_meshes_and_layers_may_be_several_files_or_a_folder(tmp_path):
    table(tmp_path / "town/a.csv", mesh=MESHES[:2], houses=[10, 20])
    table(tmp_path / "town/b.csv", mesh=MESHES[2:], houses=[30, 40])
    (tmp_path / "people").mkdir()
    for number, west in enumerate((WEST, WEST + 1.5 * DX)):
        cells = Affine(DX / 2, 0, west, 0, -DY, SOUTH + DY)
        write_raster(tmp_path / f"people/{number}.tif", np.full((1, 3), 50.0 + number), cells)
    summary = summary_of(tmp_path, "town", 'layers.population = "people"')
    assert (summary["meshes"], summary["houses"]) == (4, 100)
    assert summary["population"] == pytest.approx(303)
    assert not warned(summary, "overlap")


@pytest.mark.parametrize(
    ("second", "total", "word"), [([7, 8, 9], 30, "once"), ([1, 2, 9], 33, "added")]
)
def test_files_that_overlap_are_counted_once_or_added_and_either_is_said(
    tmp_path, second, total, word
):
    table(tmp_path / "a.csv", mesh=MESHES[:3], population=[6, 7, 8])
    table(tmp_path / "b.csv", mesh=MESHES[1:], population=second)
    summary = summary_of(tmp_path, TOWN, 'layers.population = ["a.csv", "b.csv"]')
    assert summary["population"] == pytest.approx(total)
    assert warned(summary, "overlap", word)


def test_files_of_different_counts_on_the_same_meshes_add_up(tmp_path):
    table(tmp_path / "men.csv", mesh=MESHES, population=700)
    table(tmp_path / "women.csv", mesh=MESHES, population=800)
    summary = summary_of(tmp_path, TOWN, 'layers.population = ["men.csv", "women.csv"]')
    assert summary["population"] == 6000
    assert warned(summary, "overlap in 4", "added")


def test_125_m_meshes_make_a_study_and_join_to_larger_ones(tmp_path):
    eighths = [MESHES[0] * 100 + 10 * a + b for a in range(1, 5) for b in range(1, 5)]
    table(tmp_path / "fine.csv", mesh=eighths, houses=25, population=70)
    table(tmp_path / "coarse.csv", mesh=MESHES[:1], houses=400, population=1120, zone="a")
    fine = summary_of(tmp_path, "fine.csv", 'layers.zone = "coarse.csv"')
    coarse = summary_of(tmp_path, "coarse.csv", 'layers.population = "fine.csv"')
    assert zones(fine) == {"a": 16}
    for key in ("destroyed", "deaths"):
        assert fine["scenarios"]["s"][key] == pytest.approx(coarse["scenarios"]["s"][key])
    assert coarse["population"] == 1120
