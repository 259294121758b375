"""The plugin's zip, installed and run in a QGIS whose Python has no gridrisk."""

import json
import zipfile

import pytest

from tests import gis_cases
from tests.gis_cases import GIS_ONLY, NAMES, QUAKE
from tests.support import command, command_json, estimated


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("プラグイン test")


@pytest.fixture(scope="module")
def runs(in_qgis, folder):
    inputs = gis_cases.estimate_inputs(folder)
    quake = {key.upper(): value for key, value in inputs.items()}
    orders = {
        "estimate": {"verb": "estimate", "values": quake},
        "assess": {"verb": "assess", "values": {"STUDY": gis_cases.study(folder), "LANG": 1}},
        "bad": {"verb": "estimate", "values": quake | {"LAT": -100}},
        "cancelled": {"verb": "estimate", "values": quake, "cancel": True},
        "lost": {"verb": "estimate", "values": quake, "command": folder / "no-gridrisk"},
    }
    for name, order in orders.items():
        order["values"] = order["values"] | {"OUTPUT": folder / name, "MORE": f"--skip {GIS_ONLY}"}
    archive = command_json("qgis-plugin", "--out", folder)["zip"]
    listed = json.dumps([*orders.values()], default=str)
    found = in_qgis("drive_plugin.py", archive, folder / "plugins", listed)
    assert found["unloaded"]
    return dict(zip(orders, found["runs"], strict=True))


def test_estimate_gives_the_commands_answer_and_loads_it_styled(runs, folder, tmp_path):
    run, summary = runs["estimate"], estimated(**gis_cases.estimate_inputs(tmp_path))
    assert not run["errors"] and run["steps"][-1] == 100 and len(run["steps"]) > 3
    assert run["results"]["DEATHS"] == pytest.approx(summary["deaths"]["expected"])
    assert set(summary["warnings"]) <= set(run["said"])
    written = json.loads((folder / "estimate" / "summary.json").read_bytes())
    assert [zone["name"] for zone in written["zones"][:3]] == NAMES
    assert ["Expected deaths (people per cell)", True, "singlebandpseudocolor", True] in run[
        "layers"
    ]
    assert ["Outside the mapped area", True, "invertedPolygonRenderer", False] in run["layers"]
    assert run["crs"] == "EPSG:3857"
    assert run["view"] / 111_319.5 == pytest.approx(QUAKE["lon"], abs=0.2)


def test_assess_adds_its_own_group_above(runs):
    run = runs["assess"]
    assert not run["errors"] and run["groups"] == ["地震危険度の評価", *runs["estimate"]["groups"]]
    assert len(run["layers"]) > 40 and all(valid for _, valid, *_ in run["layers"])


@pytest.mark.parametrize(
    ("name", "words"),
    [("bad", "latitude -100 is out of range"), ("lost", "was not found"), ("cancelled", "")],
)
def test_a_run_that_does_not_finish_says_why_and_leaves_nothing(runs, folder, name, words):
    errors = "".join(runs[name]["errors"])
    assert words in errors and "Traceback" not in errors
    assert not runs[name]["layers"] and not list((folder / name).glob("*"))


def test_the_zip_is_replaced_only_on_request(tmp_path):
    path = tmp_path / "mine.zip"
    path.write_text("mine")
    assert command("qgis-plugin", "--out", path).exit_code == 2 and path.read_text() == "mine"
    assert command("qgis-plugin", "--out", path / "under").exit_code == 2
    assert command("qgis-plugin", "--out", path, "--overwrite").exit_code == 0
    with zipfile.ZipFile(path) as archive:
        assert b"\nqgisMaximumVersion=4.99\n" in archive.read("gridrisk_qgis/metadata.txt")
