import json

import numpy as np
import pandas as pd
import pytest

from gridrisk.io.config.sections import read_section
from gridrisk.io.files.reading import Reading
from tests.support import command

VALLEY = """name = "谷埋め $x^{ (synthetic)"
surface_m = [[0, 20], [60, 20]]
site_m = [20, 40]

[[layer]]
n_value = 30
bottom_m = [[10, 20], [30, 8], [50, 20]]

[[layer]]
vs_m_s = 700
density_t_m3 = 2.1
"""
MIDDLE = "[[layer]]\nn_value = 40\nbottom_m = {}\n\n[[layer]]\nvs_m_s"


@pytest.fixture
def run(tmp_path):
    def invoke(text, *options):
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        return command("section", tmp_path / "s.toml", "--out", tmp_path / "out", *options)

    return invoke


def test_a_symmetric_valley_gives_a_table_a_figure_and_a_summary(run, tmp_path):
    result = run(VALLEY)
    assert result.exit_code == 0
    assert "greatest at x = 30 m" in result.stdout
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["files"] == ["section.csv", "section.png", "summary.json"]
    assert summary["layers"][0]["vs_m_s"] == pytest.approx(103.62 * 30**0.312)
    rows = pd.read_csv(tmp_path / "out/section.csv")
    c = rows.pivot(index="x_m", columns="period_s", values="irregularity")
    np.testing.assert_allclose(c, c[::-1], rtol=0.01)
    assert c[5.0].to_numpy() == pytest.approx(1, abs=0.01)
    assert c.loc[20:40].mean().to_numpy() == pytest.approx(summary["site"]["irregularity"], 0.01)
    assert "--overwrite" in run(VALLEY).stderr


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("vs_m_s = 700", "vs_m_s = -700", "layer 2, vs_m_s is '-700'"),
        ("2.1", "2100", "layer 2, density_t_m3"),
        ("n_value = 30", "n_value = 30\ndamping = 5", "layer 1, damping"),
        ("n_value = 30", "", "layer 1: give vs_m_s and density_t_m3, or n_value"),
        ("[30, 8]", "[5, 8]", "layer 1, bottom_m: point 2 goes back"),
        ("[30, 8]", "[30]", "layer 1, bottom_m 2, value 2 is missing"),
        ("[30, 8]", "[30, 32]", "layer 1: its bottom_m is nowhere below"),
        ("[[layer]]\nvs_m_s", MIDDLE.format(20), "layer 2: its bottom_m is nowhere below"),
        ("vs_m_s", "bottom_m = 0\nvs_m_s", "layer 2 has a bottom_m"),
        ("bottom_m", "#", "layer 1 has no bottom_m"),
        ("[20, 40]", "[20, 70]", "site_m must lie on surface_m"),
        ("[60, 20]", "[0.06, 20]", "0.06 m wide"),
        ("name", "format = 2\nname", "format 2"),
    ],
)
def test_a_bad_section_is_refused_by_its_place(run, tmp_path, old, new, words):
    result = run(VALLEY.replace(old, new), "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_layer_that_cuts_another_is_kept_with_a_warning(tmp_path):
    text = VALLEY.replace("[[layer]]\nvs_m_s", MIDDLE.format(12))
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with Reading() as reading:
        ground = read_section(tmp_path / "s.toml", reading)
    assert ground.tops_m(np.array([0, 30])).T.tolist() == [[20, 20, 12], [20, 8, 8]]
    assert "layer 2: its bottom is 4 m above" in reading.notes.warnings[0]
