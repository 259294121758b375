"""The study file's faults, as the command reports them."""

import pytest

from tests.city import LOOSE_SAND, block, write_study
from tests.support import command, command_json

TOWN = {"mesh": block(2, 2), "houses": 600}


def refusal(study):
    result = command("assess", study, "--out", study.parent / "out")
    assert result.exit_code == 2
    assert not (study.parent / "out").exists()
    return result.stderr


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('soils = "x.csv"', "Did you mean 'soil'?"),
        ("[fier]\nminutes = 3", "Did you mean 'fire'?"),
        ("[fire]\nwind_ms = 3", "Did you mean 'wind_m_s'?"),
        ("[fire]\nwind_direction = 3", "Did you mean 'wind_"),
        ("[risk.weights]\nburnt = 2", "Did you mean 'burned'?"),
        ("wind_m_s = 3", "Did you mean 'wind_m_s', in [fire]?"),
        ('vs30 = "v.csv"', "Did you mean 'vs30', in [layers]?"),
        ('[fire]\nsoil = "x.csv"', "'soil', above the first [table]?"),
        ('[layers]\nvs30 = { fle = "v.csv" }', "Did you mean 'file'?"),
        ("[layers]\nfil_m = 3", "Did you mean 'fill_m'?"),
        ("[houses]\nretrofit_pct = { olde = 30 }", "Did you mean 'old'?"),
        ("[houses]\nstock_pct = { old = 0.3, new = 0.7 }", "adds up to 1, not 100"),
        ("[risk.weights]\ndeaths = 3", "risk.weights.deaths"),
        ("[risk.weights]\ndeaths = true", "risk.weights.deaths"),
        ("[risk.limits]\ndeaths = [1, 2]", "7 rising numbers"),
        ("[risk.limits]\ndeaths = [1, 2, 3, 4, 5, 7, 6]", "above the one before"),
        ("[fire]\nwind_m_s = -1", "fire.wind_m_s"),
        ("[fire]\nminutes = nan", "fire.minutes"),
        ("[fire]\nminutes = 1e9", "4320"),
        ('[fire]\nbreaks = "none.geojson"', "does not exist"),
        ('[ground]\nliquefaction = "jra"', "jra-2017"),
        ("[layers]\nretardant_pct = 150", "0 to 100"),
        ("format = 2", "format 2"),
        ('encoding = "klingon"', "klingon"),
        ('[[scenario]]\nname = "S"\npga_gal = 1', "share the folder"),
        ('[[scenario]]\nname = "t"', "exactly one of"),
        ('[[scenario]]\nname = "t"\npga_gal = 1\nfault = "f.toml"', "not fault and pga_gal"),
        ('[[scenario]]\nname = "t"\npga_gals = 1', "Did you mean 'pga_gal'?"),
        ('[[scenario]]\nname = "t"\nmagnitude = 7', "also needs lat"),
        ('[[scenario]]\nname = "t"\nfault = "nobi-1981"', "Did you mean 'nobi-1891'?"),
        ('[[section]]\nfile = "f.toml"\nmeshes = [1]', "1 is not a mesh"),
    ],
)
def test_a_fault_in_the_study_is_named(tmp_path, settings, message):
    assert message in refusal(write_study(tmp_path, TOWN, settings))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"houses": [1, 2, -3, 4]}, "row 4"),
        ({"houses": [1, None, 3, 4]}, "row 3"),
        ({"mesh": block(2, 2)[[0, 1, 2, 0]]}, "row 2 and row 5"),
        ({"mesh": [1, 2, 3, 4]}, "JIS X 0410"),
        ({"vs30": [300, 0.3, 300, 300]}, "row 3"),
        ({"old_pct": 70, "new_pct": 70}, "add up to 140"),
        ({"profile": "lose"}, "Did you mean 'loose'?"),
    ],
)
def test_a_fault_in_the_mesh_table_is_named(tmp_path, columns, message):
    (tmp_path / "soil.csv").write_text(LOOSE_SAND)
    assert message in refusal(write_study(tmp_path, TOWN | columns, 'soil = "soil.csv"'))


def test_a_table_without_houses_is_refused(tmp_path):
    assert "per_household" in refusal(write_study(tmp_path, {"mesh": block(1, 2), "population": 5}))


def test_a_misspelt_curve_is_refused_and_a_misspelt_column_is_pointed_out(tmp_path):
    (tmp_path / "c.toml").write_text("[shaking.classes]\nold = { mean_gl = 400, sd_gal = 50 }")
    assert "'mean_gal'" in refusal(write_study(tmp_path, TOWN, 'curves = "c.toml"'))
    summary = command_json("assess", write_study(tmp_path, TOWN | {"fil_m": 3}))
    assert "Did you mean 'fill_m'?" in summary["warnings"][0]


@pytest.mark.parametrize("name", ["../up", "a/b\\\\c", "..", "NUL", "summary.json", "東南海 M8.0"])
def test_any_name_gives_one_folder_inside_the_result(tmp_path, name):
    study = write_study(tmp_path, TOWN)
    study.write_text(study.read_text().replace('"s"', f'"{name}"'), encoding="utf-8")
    (found,) = command_json("assess", study, "--out", tmp_path / "out")["scenarios"].values()
    (table,) = tmp_path.rglob("meshes.csv")
    assert table.parent.parent == tmp_path / "out"
    assert table.parent.name == found["folder"] != "NUL"
