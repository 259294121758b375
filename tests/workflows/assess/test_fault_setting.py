"""A fault's tectonic setting decides the road-bridge code's motion, however the fault is given."""

import json

import pytest

import gridrisk
from gridrisk.hazard.source.fault import looks_crustal
from gridrisk.io.faults.reader import read_fault
from gridrisk.io.files.reading import Reading
from tests.city import write_study
from tests.support import warned

SOIL = (
    "profile,top_m,bottom_m,soil,n_value,d50_mm,fines_pct,density_t_m3,water_table_m\n"
    "a,0,20,sand,14,0.25,10,1.85,2\n"
)
FAULT = (
    "magnitude = 7\nhypocentre = { lon = 137.1, lat = 35.1, depth_km = 10 }\n"
    "plane = [{ strike_deg = 20, dip_deg = 50 }]\n"
)
INLINE = "magnitude = 7\nlon = 137.1\nlat = 35.1\ndepth_km = 10\nstrike_deg = 20\ndip_deg = 50"
FSP = """% Event : Synthetic
% Loc  : LAT = 35.1 LON = 137.0 DEP = 10
% Size : LEN = 22 km WID = 20 km Mw = 6.8
% Mech : STRK = 0 DIP = 90 RAKE = 0
35.05 137.0 0 0 0 1
35.15 137.0 0 0 0 1
35.05 137.0 0 0 10 1
35.15 137.0 0 0 10 1
"""


def shaken(folder, scenario):
    """The summary, and whether its PL is that of `site` for inland or plate-boundary motion."""
    (folder / "soil.csv").write_text(SOIL)
    settings = 'soil = "soil.csv"\nground.liquefaction = "jra-2017"\nfire.minutes = 0'
    study = write_study(folder, {"mesh": [523657551], "houses": 1000}, settings, scenario)
    summary = gridrisk.summary(gridrisk.assess(study))
    found, motions = summary["scenarios"]["s"], []
    for motion in ("inland", "plate"):
        options = {"pga": found["pga_gal"]["max"], "inland": motion == "inland"}
        pl = float(gridrisk.site(folder / "soil.csv", method="jra-2017", **options)["pl"])
        motions += [motion] * (found["pl"]["max"] == pytest.approx(pl))
    return summary, "".join(motions)


def rupture(east, **metadata):
    ring = [[137, 35, 1], [137, 35.3, 1], [east, 35.3, 16], [east, 35, 16], [137, 35, 1]]
    feature = {"geometry": {"type": "MultiPolygon", "coordinates": [[ring]]}}
    origin = {"mag": 7, "lat": 35.1, "lon": 137.05, "depth": 8}
    return json.dumps({"metadata": origin | metadata, "features": [feature]})


@pytest.mark.parametrize("setting", ['setting = "crustal"\n', 'setting = "Crustal"\n', ""])
def test_a_crustal_fault_liquefies_alike_from_a_file_and_from_the_study(tmp_path, setting):
    (tmp_path / "f.toml").write_text(setting + FAULT)
    for scenario in ('fault = "f.toml"', INLINE):
        summary, motion = shaken(tmp_path, scenario)
        assert summary["scenarios"]["s"]["pl"]["max"] == pytest.approx(9.8, abs=0.05)
        assert motion == "inland"


@pytest.mark.parametrize(
    ("name", "text", "motion", "guessed"),
    [
        ("nobi-1891", None, "inland", False),
        ("Ｍikawa-1945", None, "inland", False),
        ("tonankai-1944", None, "plate", False),
        ("f.toml", 'setting = "slab"\n' + FAULT, "plate", False),
        ("f.fsp", FSP, "inland", True),
        ("steep.json", rupture(137.05), "inland", True),
        ("gentle.json", rupture(137.6), "plate", True),
        ("stated.json", rupture(137.05, setting="interface"), "plate", False),
    ],
)
def test_every_form_of_fault_has_a_setting_and_a_guess_is_stated(
    tmp_path, name, text, motion, guessed
):
    if text:
        (tmp_path / name).write_text(text)
    summary, found = shaken(tmp_path, f'fault = "{name}"')
    assert found == motion
    assert any("jra-2017 takes" in line for line in summary["assumptions"]) == guessed


def test_the_scenario_sizes_a_fault_that_states_no_setting_and_overrides_one_aloud(tmp_path):
    (tmp_path / "f.toml").write_text(FAULT)
    from_file, inline = (
        shaken(tmp_path, f'{source}\nsetting = "interface"')[0]["scenarios"]["s"]["pl"]
        for source in ('fault = "f.toml"', INLINE)
    )
    assert from_file == pytest.approx(inline)
    summary, motion = shaken(tmp_path, 'fault = "nobi-1891"\nsetting = "interface"')
    assert motion == "plate"
    assert warned(summary, "interface", "replaces", "crustal")


def test_no_real_subduction_earthquake_is_taken_for_a_crustal_one(real_data):
    def crustal(place):
        (path,) = (real_data / "ruptures").glob(f"*{place}*.json")
        with Reading() as reading:
            return looks_crustal(read_fault(path, reading))

    subduction = (
        "Valdivia Michoacan Vrancea Oaxaca Subduction Pizarro Maule Tohoku Illapel Chiapas Puebla"
    )
    assert not any(map(crustal, subduction.split()))
    assert all(map(crustal, ["Kobe", "Izmit", "Bam", "Canterbury", "Irpinia", "Kahramanmaras"]))
