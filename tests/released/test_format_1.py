"""Files that release 0.1.0 wrote or read still open whole, and give the figures that it gave.

The files in format-1/ are never edited. Their people, soil and survey are synthetic, but for the
2020 census of Nagoya (Statistics Bureau of Japan).
"""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import rasterio

import gridrisk
from gridrisk.hazard.source.fault import areas_km2, patches_km
from gridrisk.io.config.models import load_any
from gridrisk.io.faults.reader import read_fault
from gridrisk.io.files.reading import Reading
from tests.support import estimated

STORED = Path(__file__).parent / "format-1"
TANGSHAN = {"magnitude": 7.8, "lat": 39.6, "lon": 118.2, "stack": STORED / "stack"}
PAPER = {"attenuation": "tangshan", "fatality": "shiono-1995"}
ZONES = STORED / "stack/zones.geojson"


def near(recorded):
    return pytest.approx(recorded, rel=0.02)


def bands(path):
    with rasterio.open(path) as file:
        return file.read(masked=True).filled(np.nan).squeeze()


def holds(whole, part):
    """Whether every key of `part` is in `whole` with its value, at any depth."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    return whole == part


def test_the_stack_opens_with_every_layer_and_its_label():
    opened = gridrisk.stack(stack=STORED / "stack")
    people = bands(STORED / "stack/population.tif")
    inhabited = people > 0
    assert np.nansum(people) == near(6_817_000)
    assert list(opened["type"].values) == ["brick", "wood-good-infill"]
    for name in ("population", "buildings", "site"):
        stored = bands(STORED / f"stack/{name}.tif")
        assert opened[name].values[..., inhabited] == pytest.approx(stored[..., inhabited])
    assert gridrisk.summary(opened)["label"].startswith("SYNTHETIC sample: Tangshan")


def test_the_stack_keeps_its_people_on_coarser_cells():
    coarse = gridrisk.stack(stack=STORED / "stack", cell="10km")
    assert float(coarse["population"].sum()) == pytest.approx(6_817_000, rel=1e-5)


@pytest.mark.parametrize("name", ["attenuation", "collapse", "fatality", "fitted-ellipse"])
def test_a_model_keeps_every_key(name):
    path = STORED / f"models/{name}.toml"
    with Reading() as reading:
        kind, model = load_any(path, reading)
    opened = {"format": 1, "kind": kind, **model.model_dump(mode="json")}
    assert holds(opened, tomllib.loads(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("models", "deaths"),
    [
        (PAPER, 180_140),
        ({"attenuation": "china", "fatality": "shiono-1991"}, 176_300),
        ({"attenuation": STORED / "models/fitted-ellipse.toml", "fatality": "xia-2022"}, 75_316),
        (
            {
                kind: STORED / f"models/{kind}.toml"
                for kind in ("attenuation", "collapse", "fatality")
            },
            73_350,
        ),
    ],
    ids=["1995", "1991", "fitted", "calibrated"],
)
def test_the_models_give_their_tolls_on_the_stack(models, deaths):
    summary = estimated(**TANGSHAN, time="1976-07-27T19:42Z", **models)
    assert summary["deaths"]["expected"] == near(deaths)


def test_the_events_give_their_annual_toll():
    models = {"attenuation": "china", "fatality": "shiono-1991"}
    result = gridrisk.annual(STORED / "events.csv", stack=STORED / "stack", **models)
    assert list(result["event"].values) == ["a", "b"]
    assert gridrisk.summary(result)["deaths_per_year"]["expected"] == near(71.26)


def test_the_survey_gives_its_ellipse():
    fit = gridrisk.fit_isoseismals(
        STORED / "survey.csv", lat=39.6, lon=118.2, magnitude=7.8, samples=0
    )
    assert gridrisk.summary(fit)["ellipse"]["p"] == near(1.2878)


def test_the_result_is_made_again_and_replaces_the_stored_one(tmp_path):
    out = shutil.copytree(STORED / "result", tmp_path / "result")
    (out / "mine.txt").write_text("kept")
    stored = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    skip = "maps,report,gpkg"
    gridrisk.estimate(**TANGSHAN, **PAPER, zones=ZONES, out=out, overwrite=True, skip=skip)
    now = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert now.keys() >= stored.keys()
    assert set(now["files"]) >= set(stored["files"])
    assert (out / "mine.txt").read_text() == "kept"
    assert now["deaths"]["expected"] == near(stored["deaths"]["expected"])
    assert now["exposure"] == near(stored["exposure"])
    for name in ("population", "deaths"):
        then = np.nansum(bands(STORED / f"result/{name}.tif"))
        assert np.nansum(bands(out / f"{name}.tif")) == near(then)


def test_the_results_maps_serve_as_inputs():
    maps = {
        "shakemap": STORED / "result/intensity.tif",
        "population": STORED / "result/population.tif",
    }
    summary = estimated(**maps, intensity_scale="CSIS", fatality="shiono-1995")
    assert summary["population"]["total"] == near(6_817_000)
    # The map holds each cell's centre, which misses the peak between them.
    assert summary["deaths"]["expected"] == pytest.approx(180_140, rel=0.05)


@pytest.mark.parametrize(
    ("name", "magnitude", "planes", "area_km2"),
    [
        ("mikawa-1945", 6.67, 1, 25 * 15),
        ("tonankai-1944", 7.99, 1, 140 * 80),
        ("nobi-1891", 7.5, 3, 85.6 * 15),
    ],
)
def test_a_fault_keeps_its_planes(name, magnitude, planes, area_km2):
    with Reading() as reading:
        fault = read_fault(STORED / f"study/{name}.toml", reading)
    assert (fault.magnitude, len(fault.planes)) == (magnitude, planes)
    assert areas_km2(patches_km(fault.planes)).sum() == near(area_km2)


# Houses destroyed, outbreaks of fire, houses burned and deaths.
STUDIES = {
    "study": {
        "nobi": (6406.5, 335.75, 25_992, 695.26),
        "tonankai": (2441.1, 229.32, 18_364, 212.19),
        "mikawa": (1374.8, 134.69, 10_344, 104.72),
    },
    "plan": {
        "nobi": (5808.4, 319.94, 24_693, 616.30),
        "tonankai": (2414.4, 225.79, 17_909, 209.34),
        "mikawa": (1319.6, 129.39, 9852, 99.57),
    },
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_its_losses_with_no_warning_of_unused_input(name):
    summary = gridrisk.summary(gridrisk.assess(STORED / f"study/{name}.toml"))
    assert (summary["meshes"], summary["population"]) == (1242, pytest.approx(2_320_709))
    assert not [text for text in summary["warnings"] if "not used" in text or "unused" in text]
    for scenario, recorded in STUDIES[name].items():
        totals = summary["scenarios"][scenario]
        assert [totals[key] for key in ("destroyed", "outbreaks", "burned", "deaths")] == near(
            recorded
        )


def test_the_soil_gives_its_liquefaction_potential():
    column = gridrisk.site(STORED / "study/soil.csv", profile="synthetic-reclaimed", pga=300)
    assert gridrisk.summary(column)["pl"] == near(35.28)


def test_the_section_gives_its_amplification():
    summary = gridrisk.summary(gridrisk.section(STORED / "section.toml"))
    assert [layer["vs_m_s"] for layer in summary["layers"]] == near([171.2, 250, 1200])
    at = [summary["period_s"].index(period) for period in (0.1, 0.2, 0.3)]
    assert np.take(summary["site"]["irregularity"], at) == near([1.303, 1.513, 1.431])
    assert np.take(summary["site"]["amplification"], at) == near([2.296, 2.452, 3.250])
