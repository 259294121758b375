"""A study's columns, bands and units: each is read as it is meant, and every guess is stated."""

import json
import math
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine

import gridrisk
from gridrisk import GridriskError
from tests.city import LOOSE_SAND, SOUTH, WEST, block, write_study
from tests.support import command_json, warned, write_polygons, write_raster

AROUND = Affine(0.1, 0, 136.8, 0, -0.1, 35.3)
UTM = {"transform": Affine(500, 0, 330_000, 0, -500, 3_070_000), "crs": "EPSG:32645"}
TOWN = {"mesh": block(1, 2), "houses": 500, "population": 1500}
FAULT = 'fault = "mikawa-1945"'


def summary_of(folder, meshes=TOWN, settings="", scenario="pga_gal = 400"):
    study = write_study(folder, meshes, f"fire.minutes = 30\n{settings}", scenario)
    return gridrisk.summary(gridrisk.assess(study))


def totals(summary):
    found = summary["scenarios"]["s"]
    return pytest.approx(
        [found[key] for key in ("destroyed", "outbreaks", "burned", "deaths")], rel=1e-4
    )


def assumed(summary, *words):
    return warned({"warnings": summary["assumptions"]}, *words)


def flat(path, value, **options):
    return write_raster(path, np.full((3, 3), value, np.float32), AROUND, **options).name


@pytest.mark.parametrize(
    ("name", "value", "header", "written"),
    [
        ("vs30", 130, "Vs30 (m/s)", 130),
        ("vs30", 130, "AVS30（ｍ／ｓ）", 130),
        ("vs30", 130, "vs30 [km/s]", 0.13),
        ("vs30", 152.4, "Vs30 (ft/s)", 500),
        ("old_pct", 90, "old %", 90),
        ("old_pct", 90, "% old", 90),
        ("old_pct", 90, "Old (%)", "90%"),
        ("old_pct", 90, "old_fraction", 0.9),
        ("fill_m", 3, "盛土厚(cm)", 300),
        ("gap_m", 3.048, "gap (ft)", 10),
        ("retardant_pct", 80, "防火木造率（％）", 80),
        ("water_m3", 600, "water (m³)", 600),
        ("restaurants", 120, "飲食店数", 120),
    ],
)
def test_a_column_is_read_under_its_usual_names_and_units(tmp_path, name, value, header, written):
    scenario = FAULT if name == "vs30" else "pga_gal = 500"
    spelt = summary_of(tmp_path, TOWN | {header: written}, "", scenario)
    right, without = (
        summary_of(tmp_path, TOWN | more, "", scenario) for more in ({name: value}, {})
    )
    assert totals(spelt).expected == totals(right) != totals(without).expected
    assert not warned(spelt, "not used")
    assert assumed(spelt, f"'{header}' = {name}")


def test_an_unread_column_is_a_warning_unless_it_is_bookkeeping_or_the_census(tmp_path):
    assert warned(summary_of(tmp_path, TOWN | {"ground speed": 130}), "not used", "'ground speed'")
    kept = summary_of(tmp_path, TOWN | {"fid": [1, 2], "備考": "済"})
    assert assumed(kept, "not used", "'fid'", "'備考'")
    (tmp_path / "tbl.txt").write_text(
        "KEY_CODE,HTKSYORI,T001,T002,T003\n,,人口（総数）,人口（総数）　男,世帯総数\n"
        f"{TOWN['mesh'][0]},0,900,450,1000\n",
        encoding="cp932",
    )
    census = summary_of(tmp_path, "tbl.txt", "houses.per_household = 0.5")
    assert (census["houses"], census["population"]) == (500, 900)
    assert assumed(census, "not used", "'T002'")
    elsewhere = 'layers.zone = { file = "study.csv", column = "area" }'
    named = summary_of(tmp_path, TOWN | {"area": "north"}, elsewhere)
    for summary in (kept, census, named):
        assert not warned(summary, "not used"), summary["warnings"]


@pytest.mark.parametrize(
    ("file", "value", "options", "unit"),
    [
        ("a.tif", 60, {}, "%g"),
        ("a.tif", 0.6, {}, "G"),
        ("a.tif", 5.88399, {}, "m/s²"),
        ("a.tif", math.log(0.6), {}, "ln g"),
        ("a.tif", 60, {"units": ["pctg"]}, None),
        ("a.tif", math.log(60), {"units": ["ln(pctg)"]}, None),
        ("a.tif", 0.6, {"names": ["PGA (g)"]}, None),
        ("pga_pctg.tif", 60, {}, None),
        ("nankai_pga_g.tif", 0.6, {}, None),
        ("PGA_percent_g.tif", 60, {}, None),
        ("pga_m_s2.tif", 5.88399, {}, None),
        ("scenario_g.tif", 588.399, {}, None),
    ],
)
def test_a_map_of_acceleration_is_read_in_its_unit(tmp_path, file, value, options, unit):
    scenario = f'pga = "{flat(tmp_path / file, value, **options)}"'
    summary = summary_of(tmp_path, scenario=scenario + f'\npga_unit = "{unit}"' * bool(unit))
    assert summary["scenarios"]["s"]["pga_gal"]["max"] == pytest.approx(588.399, rel=1e-5)
    assert assumed(summary, file)
    assert not warned(summary, file)


@pytest.mark.parametrize(
    ("header", "value"), [("PGA (%g)", 60), ("pga_g", 0.6), ("pga_ln_g", -0.5108)]
)
def test_a_table_of_acceleration_is_read_in_its_unit(tmp_path, header, value):
    pd.DataFrame({"mesh": TOWN["mesh"], header: value}).to_csv(tmp_path / "a.csv", index=False)
    found = summary_of(tmp_path, scenario='pga = "a.csv"')["scenarios"]["s"]
    assert found["pga_gal"]["max"] == pytest.approx(588.4, abs=0.1)


def test_acceleration_that_looks_like_another_unit_or_measure_is_pointed_out(tmp_path):
    def mapped(file, value, more="", **options):
        return summary_of(
            tmp_path, scenario=f'pga = "{flat(tmp_path / file, value, **options)}"\n{more}'
        )

    assert warned(mapped("a.tif", 60), "read as gal", "%g", "pga_unit")
    assert warned(mapped("a.tif", 0.6), "read as gal", "g or m/s²")
    assert not warned(mapped("a.tif", 60, 'pga_unit = "gal"'), "a.tif")
    assert warned(mapped("a.tif", 60, 'pga_unit = "%g"', units=["gal"]), "says", "gal", "%g")
    assert warned(mapped("pgv.tif", 300), "named 'pgv'")
    for value, options in ((-0.5, {}), (60, {"units": ["g"]}), (60, {"units": ["cm/s"]})):
        with pytest.raises(GridriskError, match="pga_unit"):
            mapped("a.tif", value, **options)


def test_a_shakemap_serves_as_the_acceleration(tmp_path):
    fields = (
        f'<grid_field index="{n}" name="{f}"/>'
        for n, f in enumerate(("LON", "LAT", "MMI", "PGA"), 1)
    )
    rows = (f"{lon} {lat} 9 60\n" for lat in (35.3, 35.1) for lon in (136.8, 137))
    (tmp_path / "grid.xml").write_text(
        '<shakemap_grid><grid_specification lon_min="136.8" lat_min="35.1" lon_max="137" '
        f'lat_max="35.3" nlon="2" nlat="2"/>{"".join(fields)}<grid_data>\n{"".join(rows)}'
        "</grid_data></shakemap_grid>"
    )
    with zipfile.ZipFile(tmp_path / "raster.zip", "w") as archive:
        archive.writestr("pga_mean.flt", np.full(4, np.log(0.6), "<f4").tobytes())
        archive.writestr(
            "pga_mean.hdr",
            "BYTEORDER LSBFIRST\nLAYOUT BIL\nNROWS 2\nNCOLS 2\nNBANDS 1\nNBITS 32\n"
            "PIXELTYPE FLOAT\nULXMAP 136.8\nULYMAP 35.3\nXDIM 0.2\nYDIM 0.2\n",
        )
    for file in ("grid.xml", "raster.zip"):
        found = summary_of(tmp_path, scenario=f'pga = "{file}"')["scenarios"]["s"]
        assert found["pga_gal"]["max"] == pytest.approx(588.4, abs=0.1)


def test_one_acceleration_takes_a_unit_in_a_study_and_at_a_site(tmp_path):
    found = summary_of(tmp_path, scenario='pga = 0.6\npga_unit = "g"')["scenarios"]["s"]
    assert found["pga_gal"]["max"] == pytest.approx(588.399)
    assert warned(summary_of(tmp_path, scenario="pga_gal = 5.9"), "m/s²", "pga_unit")
    assert assumed(summary_of(tmp_path, scenario="pga_gal = 60"), "not as %g")
    with pytest.raises(GridriskError, match="pga_unit is the unit of pga"):
        summary_of(tmp_path, scenario='pga_gal = 60\npga_unit = "%g"')
    (tmp_path / "soil.csv").write_text(LOOSE_SAND)
    site = command_json("site", tmp_path / "soil.csv", "--pga", 25.493, "--pga-unit", "%g")
    assert (site["pga_gal"], site["pl"]) == pytest.approx((250, 28.7), abs=0.05)
    with pytest.raises(GridriskError, match="no unit of acceleration"):
        gridrisk.site(tmp_path / "soil.csv", pga=30, pga_unit="kine")


@pytest.mark.parametrize(
    ("file", "options", "doubted"),
    [
        ("ktm_people.tif", {}, True),
        ("npl_ppp_2020.tif", {}, True),
        ("a.tif", {"units": ["persons"]}, True),
        ("poplar_street.tif", {}, False),
    ],
)
def test_a_lone_band_is_houses_unless_people_per_house_is_given(tmp_path, file, options, doubted):
    write_raster(tmp_path / file, np.full((2, 2), 900.0), **UTM, **options)
    summary = summary_of(tmp_path, file)
    assert assumed(summary, file, "read as houses")
    assert warned(summary, "looks like a count of people", "people_per_house") == doubted
    summary = summary_of(tmp_path, file, "houses.people_per_house = 4.5")
    assert (summary["houses"], summary["population"]) == pytest.approx((800, 3600))
    assert assumed(summary, file, "read as population")
    assert not warned(summary, "people")


@pytest.mark.parametrize(
    ("columns", "settings", "words"),
    [
        ({"houses": 1500}, "", "equal the population"),
        ({"population": 1.5}, "", "thousands"),
        ({"houses": 9000, "population": 9900}, "", "people"),
        ({"old_pct": [1, 0.4]}, "", "not a fraction"),
        ({}, "houses.retrofit_pct = { old = 0.3 }", "not a fraction"),
        ({"fill_m": 80}, "", "cm or ft"),
        (
            {"households": 500, "houses": [500, None]},
            "houses.per_household = 2.4",
            "people_per_house",
        ),
        ({}, "fire.wind_m_s = 25", "km/h"),
        ({}, "houses.retrofit_pct = { new = 30 }", "retrofit_pct.new: not used"),
        ({"old_pct": 100}, "houses.stock_pct = { new = 100 }", "stock_pct: not used"),
        ({}, "layers.fill_m = { value = 2, column = 'x' }", "column: not used"),
    ],
)
def test_an_implausible_or_overridden_value_is_warned_of(tmp_path, columns, settings, words):
    assert warned(summary_of(tmp_path, TOWN | columns, settings), words)
    assert not warned(summary_of(tmp_path), words)


@pytest.mark.parametrize(
    ("curve", "words"),
    [
        ("{ mean_gal = 0.45, sd_gal = 0.07 }", "not in g"),
        ("{ points = [[200, 0], [700, 0.75]] }", "fractions"),
    ],
)
def test_a_curve_in_another_unit_is_warned_of(tmp_path, curve, words):
    (tmp_path / "c.toml").write_text(f"shaking.classes.old = {curve}")
    assert warned(summary_of(tmp_path, TOWN, 'curves = "c.toml"'), words)


def test_a_bands_unit_is_converted_and_a_spare_band_is_named(tmp_path):
    bands = np.stack([np.full((3, 3), 0.13), np.zeros((3, 3))])
    write_raster(tmp_path / "v.tif", bands, AROUND, names=["vs30", "slope"], units=["km/s", ""])
    summary = summary_of(tmp_path, TOWN, 'layers.vs30 = "v.tif"', FAULT)
    assert totals(summary).expected == totals(summary_of(tmp_path, TOWN | {"vs30": 130}, "", FAULT))
    assert assumed(summary, "not used", "'slope'")
    with pytest.raises(GridriskError, match=r"vs30 \(km/s\)"):
        summary_of(tmp_path, TOWN | {"vs30": 0.13})


def test_breaks_fires_and_spectra_take_units_in_their_headers(tmp_path):
    def run(width, start, spectrum):
        line = shapely.LineString([(WEST + 0.003, 35), (WEST + 0.003, 35.2)])
        write_polygons(tmp_path / "b.geojson", [line], **width)
        fire = pd.DataFrame({"lon": [WEST + 0.0025], "lat": SOUTH + 0.002, **start})
        fire.to_csv(tmp_path / "f.csv", index=False)
        (tmp_path / "s.csv").write_text(spectrum, encoding="utf-8")
        keys = {"fire.breaks": "b.geojson", "fire.ignitions": "f.csv", "ground.spectrum": "s.csv"}
        settings = "\n".join(f"{key} = {json.dumps(file)}" for key, file in keys.items())
        return summary_of(tmp_path, TOWN | {"gap_m": 8}, settings, FAULT)

    plain = run(
        {"width_m": [15.24]}, {"minute": 6}, "period_s,a,b,c,vs_m_s\n0.1,.5,1,1,900\n5,.6,1,1,900"
    )
    other = run(
        {"幅員 (ft)": [50]},
        {"start (h)": 0.1},
        "周期(s),a,b,c,Vs (km/s),d\n0.1,.5,1,1,.9,0\n5,.6,1,1,.9,0",
    )
    assert totals(other).expected == totals(plain)
    assert warned(other, "s.csv", "not used", "'d'")


def test_ground_that_a_scenario_passes_over_or_a_model_holds_in_range_is_named(tmp_path):
    other = '[[scenario]]\nname = "given"\npga_gal = 300'
    summary = summary_of(tmp_path, TOWN | {"vs30": [80, 300]}, other, FAULT)
    assert assumed(summary, "In given", "Vs30", "not used")
    assert assumed(summary, "held within 100 to 1,500 m/s in 1 of 2")
