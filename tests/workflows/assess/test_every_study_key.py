"""Every key of a study, and of the files that it names, changes the result or is named as unused.

The keys come from the records themselves, so a new key fails here until it is given a value.
"""

import copy
import json
import re
from types import SimpleNamespace
from typing import get_args

import pandas as pd
import pytest
import shapely
from pydantic import BaseModel

import gridrisk
from gridrisk import data
from gridrisk.io.config import sections
from gridrisk.io.config.curves import Curves
from gridrisk.io.faults import fault_toml
from gridrisk.io.files.reading import Reading
from gridrisk.io.study.mesh_quantities import QUANTITIES, TEXTS
from gridrisk.io.study.study_file import StudySettings
from tests.city import SOUTH, WEST, block
from tests.support import write_polygons

MESHES = block(1, 4)
SIZED = {"magnitude": 6.6, "lat": 35.2, "lon": 136.9, "depth_km": 9, "strike_deg": 0, "dip_deg": 80}
SOIL = "profile,top_m,bottom_m,soil,n_value,water_table_m,lon,lat\na,0,20,sand,{},1,136.877,35.127"
SECTION = {
    "surface_m": [[0, 4], [10, 4], [14, 2], [20, 2]],
    "layer": [
        {"n_value": 30, "bottom_m": 0},
        {"vs_m_s": 600, "density_t_m3": 2},
    ],
}
# In this study every key has something to act on.
FULL = {
    "meshes": "meshes.csv",
    "soil": "soil.csv",
    "scenario": [{"name": "s", **SIZED}],
    "ground": {"liquefaction": "jra-2017"},
    "fire": {"minutes": 20},
}
# In this one most have nothing.
BARE = {
    "meshes": "bare.csv",
    "scenario": [{"name": "s", "pga_gal": 480}],
    "fire": {"minutes": 0, "outbreak_factor": 0},
}
LIMITS = [1e3, 2e3, 3e3, 4e3, 5e3, 6e3, 7e3]
ITEMS = ("shaking", "liquefaction", "destroyed", "outbreaks", "burned", "deaths")
VALUES = {
    "meshes": "other.csv",
    "label": "Draft",
    "soil": "dense.csv",
    "curves": "weak.toml",
    "crs": "EPSG:32654",
    "encoding": "cp1251",
    "scenario.name": "t",
    "scenario.fault": "mikawa-1945",
    "scenario.pga_gal": 300,
    "scenario.pga": "pga.csv",
    "scenario.pga_unit": "%g",
    "scenario.magnitude": 7,
    "scenario.lat": 35.4,
    "scenario.lon": 137.2,
    "scenario.depth_km": 20,
    "scenario.strike_deg": 90,
    "scenario.dip_deg": 40,
    "scenario.setting": "interface",
    "layers.file": "other.csv",
    "layers.column": "population",
    "layers.value": 100,
    "houses.per_household": 0.5,
    "houses.people_per_house": 4,
    "houses.stock_pct": {"old": 100},
    "houses.retrofit_pct": {"old": 50},
    "ground.liquefaction": "jra-1996",
    "ground.response": "equivalent-linear",
    "ground.soil_names": "names.csv",
    "ground.spectrum": "spectrum.csv",
    "ground.log_reach_km": 0.1,
    "section.file": "steep.toml",
    "section.meshes": [int(MESHES[2])],
    "fire.wind_m_s": 12,
    "fire.wind_from_deg": 90,
    "fire.minutes": 40,
    "fire.breaks": "break.geojson",
    "fire.ignitions": "fires.csv",
    "fire.speed_factor": 0.5,
    "fire.outbreak_factor": 2,
    **{f"risk.weights.{item}": 2 for item in ITEMS},
    **{f"risk.limits.{item}": LIMITS for item in ITEMS},
}
LAYERS = {
    **dict.fromkeys((*QUANTITIES, "old_pct", "middle_pct", "new_pct"), 12),
    **{"vs30": 150, "population": 0.5, "water_m3": 900, "restaurants": 120},
    **dict.fromkeys(TEXTS, "names-of-meshes.csv"),
}
# The settings without which a key cannot be given at all.
SECTIONED = {"section": [{"file": "section.toml", "meshes": [int(MESHES[1])]}]}
NEEDS = {
    "crs": {"meshes": "points.csv"},
    "encoding": {"meshes": "legacy.csv", "encoding": "cp1252"},
    "scenario.fault": {"scenario": [{"name": "s", "fault": "nobi-1891"}]},
    "scenario.pga_gal": {"scenario": BARE["scenario"]},
    "scenario.pga": {"scenario": [{"name": "s", "pga": 400}]},
    "scenario.pga_unit": {"scenario": [{"name": "s", "pga": 60}]},
    **{f"scenario.{key}": {"scenario": FULL["scenario"]} for key in SIZED},
    "layers.file": {"layers": {"houses": {"file": "meshes.csv", "column": "houses"}}},
    "layers.column": {"layers": {"houses": {"file": "other.csv", "column": "houses"}}},
    "layers.value": {"layers": {"houses": {"value": 500}}},
    "section.file": SECTIONED,
    "section.meshes": SECTIONED,
}
UNUSED = re.compile("not used|no effect")


def keys_of(kind, prefix=""):
    """The dotted names of a record's plain values."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return [
            key
            for name, field in kind.model_fields.items()
            for key in keys_of(field.annotation, f"{prefix}{name}.") or [prefix + name]
        ]
    return [key for inner in get_args(kind) for key in keys_of(inner, prefix)]


def toml(value, top=True):
    if isinstance(value, dict):
        pairs = [f"{key} = {toml(inner, False)}" for key, inner in value.items()]
        return "\n".join(pairs) if top else f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(toml(inner, False) for inner in value)}]"
    return json.dumps(value)


def changed(settings, key, value):
    """`settings` with a dotted key set; in a list of tables, it is set in the first."""
    table = settings = copy.deepcopy(settings)
    *parents, last = key.split(".")
    for parent in parents:
        table = table.setdefault(parent, {})
        table = table[0] if isinstance(table, list) else table
    table[last] = value
    return settings


@pytest.fixture(autouse=True)
def _quick_sections(monkeypatch):
    """The finite elements take seconds, and are tested on their own."""

    def response(section):
        return SimpleNamespace(mesh_amplification=lambda flat, _: flat * 400 / section.vs_m_s[0])

    monkeypatch.setattr("gridrisk.hazard.site.section_response.section_response", response)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    town = pd.DataFrame({"mesh": MESHES, "houses": 900, "population": 2500})
    town.to_csv(folder / "bare.csv", index=False)
    town.assign(houses=600).to_csv(folder / "other.csv", index=False)
    town.assign(zone="Évry").to_csv(folder / "legacy.csv", index=False, encoding="cp1252")
    town[["mesh"]].assign(pga_gal=550).to_csv(folder / "pga.csv", index=False)
    town[["mesh"]].assign(zone="a", profile="a").to_csv(folder / "names-of-meshes.csv", index=False)
    rich = {"households": 1000, "fill_m": [0, 0, 3, 0], "water_m3": 100, "houses": [900] * 3 + [""]}
    premises = dict.fromkeys(("factories", "chemicals", "restaurants"), 12)
    town.assign(**rich, **premises).to_csv(folder / "rich.csv", index=False)
    town.assign(**rich | {"houses": 900}, **premises).to_csv(folder / "meshes.csv", index=False)
    for name, text in {
        "soil.csv": SOIL.format(8),
        "dense.csv": SOIL.format(16),
        "points.csv": "lon,lat,houses\n136.876,35.126,900\n136.886,35.126,900",
        "names.csv": "name,soil,d50_mm,fines_pct\nsand,sand,0.1,30",
        "spectrum.csv": "period_s,a,b,c\n0.1,0.5,1,1.5\n5,0.6,1,1",
        "fires.csv": f"lon,lat\n{WEST + 0.002},{SOUTH + 0.002}",
        "weak.toml": "shaking.classes.new = { mean_gal = 300, sd_gal = 50 }",
        "section.toml": toml(SECTION),
        "steep.toml": toml(changed(SECTION, "layer.n_value", 10)),
    }.items():
        (folder / name).write_text(text + "\n")
    write_polygons(folder / "break.geojson", [shapely.box(WEST + 0.003, 35, WEST + 0.004, 35.2)])
    return folder


@pytest.fixture(scope="module")
def run(folder):
    """A study's results, with nothing that merely repeats its input, and its notes."""
    seen = {}

    def results(settings, **files):
        texts = {"study": toml(settings)} | {name: toml(fields) for name, fields in files.items()}
        if (key := str(texts)) not in seen:
            for name, text in texts.items():
                (folder / f"{name}.toml").write_text(text)
            result = gridrisk.assess(folder / "study.toml")
            summary = gridrisk.summary(result)
            maps = {name: layer.values.tobytes() for name, layer in result.items()}
            names = [zone["name"] for zone in summary["worst"]["zones"]]
            found = maps, names, summary["label"], list(summary["scenarios"]), summary["grid"]
            seen[key] = found, summary["warnings"] + summary["assumptions"]
        return seen[key]

    return results


def is_named(word, before, after):
    return any(word in note and UNUSED.search(note) for note in after if note not in before)


@pytest.mark.parametrize("key", keys_of(StudySettings))
def test_a_key_of_the_study_acts_where_it_can_and_is_named_where_it_cannot(run, key):
    path = key.replace("layers.", "layers.houses.")
    full = FULL | ({"meshes": "rich.csv"} if key.startswith("houses.pe") else {})
    if key == "houses.per_household":
        full = changed(full, key, 0.9)
    if key == "houses.people_per_house":
        full = changed(full, key, 3)
    for study, must_act in ((full, True), (BARE, False)):
        study = study | NEEDS.get(key, {})
        (before, _), (after, notes) = run(study), run(changed(study, path, VALUES[key]))
        word = "section" if key.startswith("section") else key.removeprefix("scenario.")
        assert after != before or (not must_act and is_named(word, [], notes))


@pytest.mark.parametrize("name", LAYERS)
def test_a_layer_acts_where_it_can_and_is_named_where_it_cannot(run, name):
    full = FULL | {"meshes": "rich.csv", "houses": {"per_household": 0.9}}
    full = changed(full, "ground.log_reach_km", 0.1)
    value = 40 if name in ("factories", "chemicals") else LAYERS[name]
    for study, must_act in ((full, True), (BARE, False)):
        (before, old), (after, new) = run(study), run(changed(study, f"layers.{name}", value))
        assert after != before or (not must_act and is_named(name, old, new))


def other_value(key, usual):
    special = {
        "shaking.from_gal": 2000,
        "shaking.retrofit_to": "middle",
        "shaking.classes.points": [[100, 0], [900, 60]],
        "fill.from_gal": 2000,
        "outbreaks.full_at_destroyed_pct": 100,
        "spread.break_m": 2,
        "spread.water": [[0, 1], [100, 0.5]],
        "deaths.above_houses": 1e6,
    }
    if key in special:
        return special[key]
    if isinstance(usual, list):
        return [other_value(key, inner) for inner in usual]
    return usual * (30 if key.endswith(("factories", "chemicals", "restaurants")) else 0.7)


@pytest.mark.parametrize(
    "key", [key for key in keys_of(Curves) if not key.endswith(("provenance", "source"))]
)
def test_a_key_of_the_curves_acts_where_it_can_and_is_named_where_it_cannot(run, key):
    table, _, name = key.partition(".")
    usual, path = data.load("city")[table], key.replace("classes.", "classes.old.")
    start = {"deaths": {"above_houses": 1e6 if name == "few" else 1}}
    if name.startswith("classes."):
        usual, name = usual["classes"]["old"], name.removeprefix("classes.")
        start |= {} if name == "points" else {"shaking": {"classes": {"old": usual}}}
    curves = changed(start, path, other_value(key, usual.get(name)))
    for study, must_act in (
        (FULL | {"houses": {"retrofit_pct": {"old": 50}}}, True),
        (BARE, False),
    ):
        study = study | {"curves": "curves.toml"}
        (before, old), (after, new) = run(study, curves=start), run(study, curves=curves)
        assert after != before or (not must_act and is_named(key, old, new))


HYPOCENTRE = {"lon": 136.9, "lat": 35.2, "depth_km": 9}
PLANE = {"lon": 136.9, "lat": 35.1, "top_km": 2, "strike_deg": 0, "dip_deg": 80}
FAULT = {"magnitude": 6.6, "hypocentre": HYPOCENTRE, "plane": [PLANE]}
FAULT_VALUES = {
    **{"magnitude": 7, "setting": "interface", "rupture_km_s": 1},
    **{"hypocentre.lon": 137.0, "hypocentre.lat": 35.12, "hypocentre.depth_km": 3},
    **{f"plane.{key}": value + 0.05 for key, value in PLANE.items()},
    **{"plane.length_km": 20, "plane.width_km": 8, "plane.trace": [[136.9, 35.1], [137, 35.3]]},
}


@pytest.mark.parametrize("key", sorted(set(keys_of(fault_toml._File)) - {"name", "source"}))
def test_a_key_of_a_fault_acts_and_is_named_where_the_fault_is_a_point(run, key):
    scenario = {"scenario": [{"name": "s", "fault": "fault.toml"}]}
    fault, point = FAULT, FAULT | {"plane": []}
    if key == "plane.trace":
        fault = FAULT | {"plane": [{"trace": [[136.9, 35.1], [136.9, 35.3]], "top_km": 2}]}
        fault = changed(fault, "plane.dip_deg", 80)
    study, value = FULL | scenario, FAULT_VALUES[key]
    assert run(study, fault=changed(fault, key, value))[0] != run(study, fault=fault)[0]
    if not key.startswith("plane"):
        before, old = run(BARE | scenario, fault=point)
        after, new = run(BARE | scenario, fault=changed(point, key, value))
        assert after != before or is_named(key, old, new)


SECTION_VALUES = {
    **{"name": "Hill", "surface_m": [[0, 5], [20, 2]], "site_m": [0, 10]},
    **{"layer.name": "fill", "layer.bottom_m": 1, "layer.n_value": 5, "layer.vs_m_s": 150},
    **{"layer.density_t_m3": 1.5, "layer.damping": 0.1},
}


@pytest.mark.parametrize("key", keys_of(sections._File))
def test_a_key_of_a_section_reaches_the_model_or_is_named(tmp_path, key):
    def read(fields):
        (tmp_path / "s.toml").write_text(toml(fields))
        with Reading() as reading:
            return repr(sections.read_section(tmp_path / "s.toml", reading)), reading.notes

    measured = changed(changed(SECTION, "layer.vs_m_s", 300), "layer.density_t_m3", 1.9)
    for fields in (SECTION, measured):
        after, notes = read(changed(fields, key, SECTION_VALUES[key]))
        assert after != read(fields)[0] or is_named(key.rpartition(".")[2], [], notes.assumptions)
