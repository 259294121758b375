"""A soil table's columns under other names and units, and the exclusion by D10."""

import pytest

import gridrisk
from gridrisk import GridriskError
from tests.support import warned

PLAIN = (
    "profile,top_m,bottom_m,soil,n_value,d50_mm,fines_pct,density_t_m3,vs_m_s,damping,water_table_m\n"
    "a,0,6.096,sand,8,0.25,15,1.85,150,0.05,1.524\na,6.096,21.336,sand,14,0.3,5,1.9,210,0.05,\n"
)


def site(folder, text, **options):
    (folder / "soil.csv").write_text(text, encoding="utf-8")
    return gridrisk.summary(gridrisk.site(folder / "soil.csv", **{"pga": 300} | options))


@pytest.mark.parametrize(
    "text",
    [
        "Borehole,Top (ft),Bottom (ft),Soil type,SPT N,D50 (µm),FC (fraction),Unit weight (kN/m3),"
        "Vs (km/s),Damping (%),Water table (ft)\n"
        "a,0,20,sand,8,250,0.15,18.1423,0.15,5,5\na,20,70,sand,14,300,0.05,18.63264,0.21,5,\n",
        "孔番,上端深度(cm),下端深度(cm),土質名,Ｎ値,平均粒径(mm),細粒分含有率(%),湿潤密度(g/cm3),"
        "S波速度(m/s),減衰定数,地下水位(m)\n"
        "a,0,609.6,砂,8,0.25,15,1.85,150,0.05,1.524\nＡ,609.6,2133.6,砂,14,0.3,5,1.9,210,0.05,\n",
    ],
)
def test_english_and_japanese_headers_give_the_same_ground(tmp_path, text):
    plain, other = (site(tmp_path, each, method="jra-2017") for each in (PLAIN, text))
    assert other["pl"] == pytest.approx(plain["pl"], rel=1e-5)
    assert other["transfer"]["first_peak"] == pytest.approx(
        plain["transfer"]["first_peak"], rel=1e-5
    )
    assert not any("not used" in line for line in other["warnings"] + other["assumptions"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (("6.096", "21.336"), ("609.6", "2133.6"), "cm or ft"),
        ((",15,", ",5,"), (",0.15,", ",0.05,"), "fraction"),
        (("0.25",), ("250",), "d50_mm is in mm"),
        (("1.524",), ("45",), "below its log"),
    ],
)
def test_values_that_look_like_another_unit_are_warned_of(tmp_path, old, new, words):
    text = PLAIN
    for pair in zip(old, new, strict=True):
        text = text.replace(*pair)
    assert warned(site(tmp_path, text), words)
    assert not warned(site(tmp_path, PLAIN), words)


def test_a_refused_value_names_the_likely_unit_and_a_column_of_words_is_left_alone(tmp_path):
    with pytest.raises(GridriskError, match=r"row 2.*'vs \(km/s\)'"):
        site(tmp_path, PLAIN.replace("150", "0.15"))
    summary = site(tmp_path, "top_m,bottom_m,soil,n_value,density,colour\n0,20,sand,8,loose,grey\n")
    assert warned(summary, "'density' is not used")
    assert any("not used: 'colour'" in line for line in summary["assumptions"])


def test_whole_profiles_that_differ_only_in_case_stay_apart(tmp_path):
    text = "profile,top_m,bottom_m,soil,n_value\nb,0,20,sand,4\nB,0,20,sand,40\n"
    assert site(tmp_path, text, profile="b")["pl"] > site(tmp_path, text, profile="B")["pl"]


def gravel(d10, d50=4):
    return f"top_m,bottom_m,soil,n_value,d50_mm,d10_mm,fines_pct\n0,20,gravel,8,{d50},{d10},0\n"


@pytest.mark.parametrize("method", ["jra-1996", "jra-2017"])
def test_the_road_bridge_code_excludes_a_d10_over_1_mm(tmp_path, method):
    unknown, limit, over, wrong = (
        site(tmp_path, gravel(d10), method=method) for d10 in ("", 1, 1.01, 5)
    )
    assert unknown["pl"] == limit["pl"] == wrong["pl"] > 15
    assert (over["pl"], over["layers"][-1]["state"]) == (0, "grain size out of range")
    stated = [any("no d10_mm" in line for line in each["assumptions"]) for each in (unknown, limit)]
    assert stated == [True, False]
    assert warned(wrong, "D10", "not used")


def test_iwasaki_names_d10_as_unused_and_a_table_of_names_can_give_it(tmp_path):
    summary = site(tmp_path, gravel(1.2, d50=1.8))
    assert summary["pl"] > 15
    assert any("D10 is not used" in line for line in summary["assumptions"])
    names = tmp_path / "names.csv"
    names.write_text("name,soil,d50_mm,fines_pct,D10 (mm)\ngravel,gravel,4,0,2\nAs1,sand,0.3,5,\n")
    summary = site(tmp_path, gravel(""), method="jra-2017", soil_names=names)
    assert summary["pl"] == 0
    assert any("'as1'" in line and "not used" in line for line in summary["assumptions"])
