"""Files that may repeat each other, and columns and bands that may not be what they seem."""

import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine

import gridrisk
from gridrisk import GridriskError
from tests.city import LOOSE_SAND, SOUTH, WEST, block
from tests.support import warned, write_polygons, write_raster
from tests.workflows.assess.test_study_units import (
    FAULT,
    TOWN,
    UTM,
    assumed,
    flat,
    summary_of,
    totals,
)

FOUR = {"mesh": block(1, 4), "houses": 400}


def table(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)


@pytest.mark.parametrize(
    ("men", "women", "total", "words"),
    [
        ([700, 750, 750, 750], [800, 750, 750, 750], 6000, "up to 2,950"),
        ([750, 750, 750, 750], [750, 750, 750, 750], 6000, "up to 3,000"),
        ([700, 750, 760, 770], [700, 750, 760, 770], 2980, "counted once"),
        ([700, 750, 760, 0], [0, 750, 760, 770], 2980, "counted once"),
        ([700, 750, 760, 770], [710, 740, 750, 770], 5950, "different counts were added"),
    ],
)
def test_counts_add_up_unless_one_file_copies_another(tmp_path, men, women, total, words):
    table(tmp_path / "m.csv", mesh=FOUR["mesh"], population=men)
    table(tmp_path / "w.csv", population=women, mesh=FOUR["mesh"])
    summary = summary_of(tmp_path, FOUR, 'layers.population = ["m.csv", "w.csv"]')
    assert summary["population"] == total
    assert warned(summary, "overlap", words)


def test_pieces_of_the_meshes_that_repeat_a_border_count_it_once(tmp_path):
    (tmp_path / "town").mkdir()
    for number in range(3):
        table(tmp_path / f"town/{number}.csv", mesh=FOUR["mesh"][: number + 2], houses=400)
    summary = summary_of(tmp_path, "town")
    assert summary["houses"] == 1600
    assert warned(summary, "counted once")


@pytest.mark.parametrize(("shared", "total"), [(20, 60), (21, 81)])
def test_tiles_count_a_cell_once_only_if_they_agree(tmp_path, shared, total):
    (tmp_path / "tiles").mkdir()
    for number, row in enumerate(([10.0, 20], [shared, 30.0])):
        place = UTM | {"transform": UTM["transform"] * Affine.translation(number, 0)}
        write_raster(tmp_path / f"tiles/{number}.tif", np.array([row]), **place)
    summary = summary_of(tmp_path, "tiles")
    assert summary["houses"] == pytest.approx(total)
    assert warned(summary, "overlap")


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"population (per km2)": 5700}, "per km2"),
        ({"population_pct": 12.5}, "pct"),
        ({"old %": [60, "不明"]}, "不明"),
        ({"Vs30 (m/s)": [180, "n.d."]}, "n.d."),
        ({"Vs30 (m/s)": 180, "Vs30 (ft/s)": 590}, "2 columns"),
        ({"工場数": ["X", 5]}, "'X'"),
        ({"fill_depth": [2, -9]}, "below the least"),
    ],
)
def test_an_unreadable_column_under_another_name_is_set_aside(tmp_path, columns, cause):
    plain = {"mesh": TOWN["mesh"], "houses": 500}
    summary, without = (summary_of(tmp_path, each, "", FAULT) for each in (plain | columns, plain))
    assert summary["scenarios"] == without["scenarios"]
    assert warned(summary, "went on without it", cause)
    assert not assumed(summary, "names were matched")


@pytest.mark.parametrize(
    "columns", [{"houses": 5, "old_pct": [60, "x"]}, {"houses": 5, "人口": -1}, {"木造建物数": -1}]
)
def test_a_fault_in_a_column_that_is_surely_meant_or_is_needed_is_refused(tmp_path, columns):
    with pytest.raises(GridriskError, match=r"row \d, column"):
        summary_of(tmp_path, {"mesh": TOWN["mesh"]} | columns)


def test_people_take_the_thousands_of_a_title(tmp_path):
    text = f"町の人口（単位：千人）,,\nmesh,houses,人口\n{TOWN['mesh'][0]},500,1.5\n"
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    summary = summary_of(tmp_path, "t.csv")
    assert (summary["houses"], summary["population"]) == (500, 1500)


def test_a_column_of_boreholes_that_names_no_log_is_set_aside(tmp_path):
    (tmp_path / "soil.csv").write_text(LOOSE_SAND)
    summary = summary_of(tmp_path, TOWN | {"borehole": ["yes", "no"]}, 'soil = "soil.csv"')
    assert totals(summary).expected == totals(summary_of(tmp_path, TOWN, 'soil = "soil.csv"'))
    assert warned(summary, "went on without it", "'borehole'")


@pytest.mark.parametrize(
    ("file", "band", "doubted"),
    [
        ("hazard.tif", "SA(1.0)", True),
        ("pga.tif", "SA(0.3)", True),
        ("pga.tif", "pgv", True),
        ("sa03.tif", "", True),
        ("SA_0p3.tif", "", True),
        ("pga_std.tif", "", True),
        ("a.tif", "PGA sigma", True),
        ("pga_plus_1sigma.tif", "", False),
        ("osaka2020.tif", "mean", False),
        ("mmi_and_more.tif", "PGA", False),
    ],
)
def test_the_band_of_acceleration_is_named_and_another_measure_doubted(
    tmp_path, file, band, doubted
):
    summary = summary_of(tmp_path, scenario=f'pga = "{flat(tmp_path / file, 450, names=[band])}"')
    assert warned(summary, "read as peak acceleration, though") == doubted
    assert assumed(summary, f"The band '{band}'") == bool(band)


@pytest.mark.parametrize(("file", "band"), [("pga_case_G.tif", ""), ("a.tif", "pga_g")])
def test_a_unit_in_a_name_gives_way_to_the_values(tmp_path, file, band):
    summary = summary_of(tmp_path, scenario=f'pga = "{flat(tmp_path / file, 450, names=[band])}"')
    assert summary["scenarios"]["s"]["pga_gal"]["max"] == pytest.approx(450)
    assert assumed(summary, "named as if in g")
    assert not assumed(summary, "because of its name")
    with pytest.raises(GridriskError, match="read in g"):
        summary_of(tmp_path, scenario=f'pga = "{flat(tmp_path / file, 9000, names=[band])}"')


@pytest.mark.parametrize(
    ("column", "houses", "doubted"),
    [("buildings", 800, False), ("棟数", 800, False), ("dwellings", 2, True), ("階数", 2, False)],
)
def test_points_take_an_evident_count(tmp_path, column, houses, doubted):
    table(tmp_path / "p.csv", lon=[WEST + 0.001, WEST + 0.002], lat=SOUTH + 0.001, **{column: 400})
    summary = summary_of(tmp_path, TOWN, 'layers.houses = "p.csv"')
    assert summary["houses"] == houses
    assert warned(summary, "looks like a count") == doubted


def test_a_zones_name_comes_before_its_district(tmp_path):
    box = shapely.box(136, 35, 138, 36)
    write_polygons(tmp_path / "z.geojson", [box], district=["D"], name=["Aichi"])
    summary = summary_of(tmp_path, TOWN, 'layers.zone = "z.geojson"')
    assert assumed(summary, "'name' = zone")
    assert assumed(summary, "not used: 'district'")


def site(folder, header, first, second):
    text = f"top_m,bottom_m,soil,n_value,{header}\n0,6,sand,6,{first}\n6,20,sand,10,{second}\n"
    return site_of(folder, text)


def site_of(folder, text):
    (folder / "soil.csv").write_text(text, encoding="utf-8")
    return gridrisk.summary(gridrisk.site(folder / "soil.csv", pga=250, method="jra-2017"))


@pytest.mark.parametrize(
    ("written", "meant", "words"),
    [
        (("fc,PI", "60,30", "60,NP"), ("fc,PI", "60,30", "60,0"), "non-plastic"),
        (("fc,Ip", "60,NP", "60,NP"), ("fc,Ip", "60,0", "60,0"), "non-plastic"),
        (("Fc (%)", "20", "<5"), ("fc", "20", "5"), "bound"),
        (("Fc", "<5", "＜５"), ("fc", "5", "5"), "bound"),
        (("Vs", "0", "180"), ("vs_m_s", "", "180"), "not measured"),
        (("unit_weight", "17.65197", "19.6133"), ("density_t_m3", "1.8", "2"), "kN/m³"),
    ],
)
def test_the_habits_of_soil_reports_are_read(tmp_path, written, meant, words):
    summary, right = site(tmp_path, *written), site(tmp_path, *meant)
    assert summary["pl"] == pytest.approx(right["pl"])
    assert summary["transfer"]["first_peak"] == pytest.approx(right["transfer"]["first_peak"])
    assert assumed(summary, words)
    assert summary["warnings"] == right["warnings"]


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (("孔内水位", "2", "2.4"), "differs"),
        (("gwl", "-2", ""), "below the least"),
        (("Fc", "20", "<50"), "'<50'"),
        (("unit_weight", "115", "120"), "above the most"),
        (("borehole", "B1", ""), "one log"),
    ],
)
def test_an_unreadable_soil_column_under_another_name_is_set_aside(tmp_path, written, cause):
    summary = site(tmp_path, *written)
    assert summary["pl"] == site(tmp_path, "memo", "", "")["pl"]
    assert warned(summary, "went on without it", cause)


@pytest.mark.parametrize("header", ["top_ft,bottom_ft,gwl", "top,bottom (ft),water table"])
def test_a_depth_with_no_unit_takes_that_of_the_others(tmp_path, header):
    feet = site_of(tmp_path, f"{header},soil,N\n0,20,10,sand,6\n20,60,,sand,10\n")
    metres = "top_m,bottom_m,water_table_m,soil,N\n0,6.096,3.048,sand,6\n6.096,18.288,,sand,10\n"
    assert feet["pl"] == pytest.approx(site_of(tmp_path, metres)["pl"])
    assert assumed(feet, "like the other depths, in ft")
