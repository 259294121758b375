import json

import matplotlib
import numpy as np
import pytest
from matplotlib import font_manager

import gridrisk
from gridrisk.report.fonts import lettering
from tests.support import command, command_json, warned

SOIL = """profile,top_m,bottom_m,soil,n_value,d50_mm,density_t_m3,vs_m_s,damping,water_table_m
A,0,20,sand,8,0.25,1.85,200,0,2
A,20,,rock,,,2.2,800,0,2
=$B^{$,0,4,シルト質粘土,2,,,,,
"""


@pytest.fixture
def soil(tmp_path):
    (tmp_path / "soil.csv").write_text(SOIL, "utf-8")
    return tmp_path / "soil.csv"


def test_the_summary_has_the_recomputed_pl_and_the_quarter_wave_resonance(soil):
    summary = command_json("site", soil, "--profile", "A", "--pga", 250)
    assert summary["pl"] == pytest.approx(28.7, abs=0.05)
    wet = [(row["depth_m"], row["fl"]) for row in summary["layers"] if row["depth_m"] > 2]
    assert np.interp(5, *np.transpose(wet)) == pytest.approx(0.679, abs=0.002)
    assert summary["layers"][0]["fl"] is None
    assert summary["transfer"]["first_peak"] == pytest.approx(
        {"frequency_hz": 200 / 80, "amplification": 2.2 * 800 / (1.85 * 200)}, rel=0.003
    )
    assert (summary["format"], summary["warnings"]) == (1, [])


def test_python_gives_a_dataset(soil):
    result = gridrisk.site(soil, profile="A", pga=250, method="jra-2017", inland=True)
    assert float(result.pl) == gridrisk.summary(result)["pl"]
    assert result.pl < gridrisk.site(soil, profile="A", pga=250, method="jra-2017").pl
    assert (result.fl.dims, result.amplification.dims) == (("depth_m",), ("frequency_hz",))


def test_a_short_dry_log_is_flagged_unknown_and_drawn(soil, tmp_path):
    arguments = ("site", soil, "--profile", "=$B^{$", "--pga", 300, "--out", tmp_path / "out")
    assert "PL unknown" in command(*arguments).stdout
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["pl"] is None
    assert warned(summary, "short of 20 m")
    assert warned(summary, "no water level")
    assert (tmp_path / "out" / "column.png").read_bytes().startswith(b"\x89PNG")
    assert command(*arguments).exit_code == 2


def test_figures_have_japanese_and_leave_the_users_settings_alone():
    before = list(matplotlib.rcParams["font.family"])
    with lettering():
        family = matplotlib.rcParams["font.family"][-1]
        font = font_manager.get_font(font_manager.findfont(family, fallback_to_default=False))
    assert all(font.get_char_index(ord(letter)) for letter in "礫混りｼﾙﾄ質砂")
    assert matplotlib.rcParams["font.family"] == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--pga", 250), "holds 2 profiles"),
        (("--pga", 250, "--profile", "Z"), "no profile 'Z'"),
        (("--pga", -1), "--pga is -1"),
        (("--pga", "nan"), "--pga is nan"),
        (("--pga", 250, "--method", "jra2017"), "Did you mean 'jra-2017'"),
        (("--pga", 250, "--inland"), "road-bridge"),
    ],
)
def test_bad_options_exit_2(soil, arguments, words):
    result = command("site", soil, *arguments)
    assert result.exit_code == 2
    assert words in result.stderr


def test_a_real_log_with_no_tests_is_read_and_its_pl_unknown(real_data):
    log = real_data / "japan" / "boreholes" / "niigata_shift_jis.XML"
    summary = command_json("site", log, "--pga", 50)
    assert summary["pl"] is None
    assert summary["column"][3]["soil"] == "微細砂"


def test_a_folder_lists_every_log(tmp_path):
    from tests.io.boreholes.test_soil import boring

    (tmp_path / "good.xml").write_text(boring(), "utf-8")
    (tmp_path / "bad.xml").write_text("<")
    frame = gridrisk.site(tmp_path, pga=400, out=tmp_path / "out").set_index("profile")
    assert frame.reason["bad"] == "unreadable"
    assert (
        frame.pl["good"] == command_json("site", tmp_path, "--pga", 400, "--profile", "good")["pl"]
    )
    assert "no profile: unreadable" in command("site", tmp_path, "--pga", 400).stdout
    assert "well-formed" in command("site", tmp_path, "--pga", 400, "--profile", "bad").stderr
