import csv
import tomllib

import pytest

import gridrisk
from gridrisk import GridriskError
from tests.support import command, command_json, estimated

QUAKE = {"magnitude": 7, "lat": 30, "lon": 100, "density": 50, "buildings": "adobe=60,brick=40"}
LAW = 'formula = "log-distance"\nscale = "MSK"\ni0 = 9\nb = 0\nc = -4\nd = 10\n'


def test_every_model_declares_its_scale_source_and_range():
    listed = command_json("models")["models"]
    assert {row["name"] for row in listed} >= {"iran", "china-tibet", "xia-2022-means", "pager"}
    for row in listed:
        assert row["scale"] in ("MMI", "MSK", "CSIS")
        assert len(row["valid"]) > 1
        assert "user" not in (row["provenance"], row["valid"]["provenance"])


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("attenuation", "algeria"),
        ("attenuation", "china-east"),
        ("collapse", "shiono-1995"),
        ("fatality", "shiono-1991"),
        ("fatality", "xia-2022"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_printed_model_is_a_file_that_gives_the_same_answer(tmp_path, kind, name, encoding):
    printed = command("models", name, "--kind", kind).stdout
    (tmp_path / "mine.toml").write_text(printed, encoding=encoding, newline="\r\n")
    run = {**QUAKE, "fatality": "shiono-1991"}
    by_file = estimated(**run | {kind: tmp_path / "mine.toml"})
    assert by_file["deaths"] == estimated(**run | {kind: name})["deaths"]
    assert len(by_file["inputs"][kind]["sha256"]) == 64


def test_a_fatality_file_finds_the_collapse_file_beside_it(tmp_path):
    (tmp_path / "c.toml").write_text('formula = "power"\nscale = "MMI"\ni0 = 6\ni100 = 10\nn = 1\n')
    (tmp_path / "f.toml").write_text(
        'formula = "collapse-power"\nscale = "MMI"\ncollapse = "c.toml"\nn = 1\nf100 = 10\n'
    )
    result = gridrisk.estimate(fatality=tmp_path / "f.toml", **QUAKE)
    expected = float((result.population * result.collapse).sum()) / 1000
    assert float(result.deaths.sum()) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        ("attenuation", LAW.replace("d = 10", ""), "'d' is missing"),
        ("attenuation", LAW + "elipse = 3", "did you mean 'ellipse'"),
        ("attenuation", LAW.replace("-4", "4"), "does not fall with distance"),
        ("attenuation", LAW.replace("-4", "nan"), "'c'"),
        ("attenuation", LAW.replace("10", "-1"), "d must be above 0"),
        ("attenuation", LAW.replace("MSK", "JMA"), "'scale'"),
        ("attenuation", "format = 2\n" + LAW, "format 2"),
        ("attenuation", "i0 = ", "not valid TOML"),
        ("fatality", 'kind = "attenuation"\n' + LAW, "where one of fatality is needed"),
        ("fatality", 'formula = "collapse-power"\nscale = "MSK"\nn = 1\nf100 = 130', "'f100'"),
        (
            "collapse",
            'formula = "power"\nscale = "MSK"\ni0 = 9\ni100 = 5\nn = 1',
            "i100 must be above",
        ),
        (
            "collapse",
            'formula = "damage-score"\nscale = "MSK"\nsd = 0.3\ntypes.adobe = { im = 7, iu = 8 }',
            "no values for the building type 'brick'",
        ),
    ],
)
def test_bad_model_files_name_the_cause(tmp_path, kind, content, message):
    (tmp_path / "m.toml").write_text(content)
    with pytest.raises(GridriskError, match=message):
        gridrisk.estimate(**{**QUAKE, "fatality": "shiono-1991", kind: tmp_path / "m.toml"})


def test_allens_coefficients_are_the_published_ones(real_data):
    with (real_data / "coefficients" / "allen_wald_worden_2012.csv").open() as file:
        published = next(row for row in csv.DictReader(file) if row["distance"] == "rhypo")
    ours = tomllib.loads(gridrisk.models("allen-2012")["toml"][0])
    for key in ("c0", "c1", "c2", "c4", "m1", "m2"):
        assert ours[key] == float(published[key])
