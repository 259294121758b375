"""No map or survey is read on a wrong scale in silence."""

import numpy as np
import pandas as pd
import pytest
from rasterio.transform import from_origin

import gridrisk
from gridrisk import GridriskError
from gridrisk.hazard.intensity.scales import jma_to_mmi, parse_scale, scale_named
from gridrisk.io.files.reading import Reading
from gridrisk.io.shaking.shakemap_products import open_pga
from gridrisk.io.surveys.intensity_surveys import read_survey
from tests.io.shaking.test_shakemap_products import read
from tests.support import estimated, warned, write_raster

NAGOYA, TAICHUNG, TABRIZ = (136.5, 35.5), (120.3, 24.5), (46, 38.5)


@pytest.fixture
def raster(tmp_path):
    def write(name, values, corner=NAGOYA, **labels):
        values = np.broadcast_to(np.float32(values), (20, 20))
        return write_raster(tmp_path / name, values, from_origin(*corner, 0.05, 0.05), **labels)

    return write


@pytest.mark.parametrize("pgv", [0.5, 2, 5, 10, 30, 100, 200])
def test_jma_and_mmi_agree_at_one_velocity(pgv):
    v = np.log10(pgv)
    jma = 2.165 + 2.262 * v if pgv < 6.5 else 2.002 + 2.603 * v - 0.213 * v**2
    mmi = 3.78 + 1.47 * v if v <= 0.53 else 2.89 + 3.16 * v
    assert jma_to_mmi(jma) == pytest.approx(mmi)


def test_the_conversion_keeps_order_and_unknowns():
    assert (np.diff(jma_to_mmi(np.linspace(-1, 7.5, 2000))) > 0).all()
    assert np.isnan(jma_to_mmi(np.nan))


@pytest.mark.parametrize(
    ("scale", "spellings"),
    {
        "JMA": "jma,Shindo,JMA intensity,ＪＭＡ,I_JMA,震度,計測震度,気象庁震度階級",
        "EMS-98": "EMS-98,ems98,EMS 98,ems,EMS–98,European Macroseismic Scale",
        "MSK": "msk,MSK-64",
        "MMI": " mmi ,Modified Mercalli intensity,改正メルカリ震度",
        None: "mm,MCS,%g,,intensity",
    }.items(),
)
def test_a_scale_is_known_by_its_usual_spellings(scale, spellings):
    assert {scale_named(text) for text in spellings.split(",")} == {scale}


def test_jma_is_no_scale_for_a_model():
    with pytest.raises(GridriskError, match="Convert this input to MMI"):
        parse_scale("jma")


def test_a_city_at_jma_6_upper_is_not_green(raster):
    run = {"population": raster("people.tif", 10_000)}
    toll = estimated(shakemap=raster("mmi.tif", 9.3), **run)["deaths"]["expected"]
    assert toll == pytest.approx(12_000, rel=0.05)
    for options in (
        {"shakemap": raster("a.tif", 6.3), "intensity_scale": "jma"},
        {"shakemap": raster("b.tif", 6.3, units=["JMA"])},
        {"shakemap": raster("c.tif", 6.3, names=["計測震度"])},
        {"shakemap": raster("jma_shindo.tif", 6.3)},
        {"shakemap": raster("南海トラフ震度分布.tif", 6.3)},
    ):
        summary = estimated(**options, **run)
        assert summary["deaths"]["expected"] == pytest.approx(toll)
        assert any("6.3, is MMI 9.1" in line for line in summary["assumptions"])
    assert warned(estimated(shakemap=raster("map.tif", 6.3), **run), "Japan", "JMA", "TOO LOW")


def test_ems_98_counts_as_msk(raster):
    run = {"population": raster("people.tif", 100, TABRIZ), "fatality": "shiono-1991"}
    ems = estimated(shakemap=raster("a.tif", 8.6, TABRIZ, units=["ems98"]), **run)
    msk = estimated(shakemap=raster("b.tif", 8.6, TABRIZ), intensity_scale="MSK", **run)
    assert (ems["scale"], ems["deaths"]) == ("EMS-98", msk["deaths"])


@pytest.mark.parametrize(
    ("name", "values", "corner", "scale", "words"),
    [
        ("map.tif", 6.0, TAICHUNG, None, "over Taiwan"),
        ("map.tif", np.arange(20) // 2, NAGOYA, None, "codes of JMA classes"),
        ("shindo.tif", 8.5, TABRIZ, None, "not read as JMA"),
        ("jma_to_mmi.tif", 6.3, NAGOYA, None, "may be JMA"),
        ("map.tif", np.geomspace(0.05, 11, 20), TABRIZ, None, "%g"),
        ("map.tif", np.linspace(5, 15, 20), TABRIZ, None, "%g"),
        ("pga.tif", 7, TABRIZ, "MMI", "labelled as acceleration"),
    ],
)
def test_a_doubtful_scale_is_warned_of(raster, name, values, corner, scale, words):
    found, notes = read(raster(name, values, corner), scale)
    assert found.values.max() == pytest.approx(np.max(values))
    assert [words in warning for warning in notes.warnings] == [True]


@pytest.mark.parametrize(
    ("name", "values", "corner", "scale"),
    [
        ("map.tif", 6.3, TABRIZ, None),
        ("map.tif", 9.3, NAGOYA, None),
        ("map.tif", 3.1, NAGOYA, None),
        ("map.tif", 6.3, NAGOYA, "MMI"),
        ("noto_mmi.tif", 6.3, NAGOYA, None),
        ("改正メルカリ震度.tif", 6.3, NAGOYA, None),
        ("intensity_from_pga.tif", np.geomspace(1, 10, 20), TABRIZ, None),
        ("sa_2020.tif", 7, TABRIZ, None),
        ("copernicus_ems_usa_2020.tif", 7, TABRIZ, None),
    ],
)
def test_an_ordinary_map_is_mmi_without_a_warning(raster, name, values, corner, scale):
    found, notes = read(raster(name, values, corner), scale)
    assert found.values.max() == pytest.approx(np.max(values))
    assert (found.scale, notes.warnings) == ("MMI", [])


@pytest.mark.parametrize(
    ("name", "values", "labels", "scale", "words"),
    [
        ("a.tif", 9, {}, "JMA", "codes of classes"),
        ("a.tif", 63, {}, "JMA", "tenths"),
        ("a.tif", np.nan, {}, None, "empty or nodata"),
        ("a.tif", 75, {}, None, "× 10"),
        ("a.tif", [-1] + [6.3] * 19, {}, "JMA", "no data"),
        ("PGV_cms.tif", 9, {}, None, "velocity by its name"),
        ("a.tif", 9, {"names": ["SA(0.3)"]}, None, "acceleration or velocity"),
        ("mmi_sigma.tif", 1.1, {}, None, "uncertainty"),
        ("a.tif", 9, {"units": ["%g"]}, None, "is in '%g'"),
        ("a.tif", 9, {}, "MCS", "Choose from: .*JMA"),
    ],
)
def test_what_is_not_intensity_is_refused(raster, name, values, labels, scale, words):
    with pytest.raises(GridriskError, match=words):
        read(raster(name, values, **labels), scale)


def test_instrumental_jma_may_be_negative_and_its_classes_are_not_smoothed(raster):
    assert not read(raster("a.tif", [-0.7] + [6.3] * 19), "CWA")[0].classed
    assert read(raster("b.tif", [4] + [6] * 19), "JMA")[0].classed


def test_an_option_that_contradicts_the_unit_wins_with_a_warning(raster):
    found, notes = read(raster("a.tif", 6.3, units=["JMA"]), "MMI")
    assert found.values.max() == pytest.approx(6.3)
    assert "labelled as JMA, but was read as MMI" in notes.warnings[0]


@pytest.mark.parametrize(
    "classes",
    [("5弱", "５強", "6弱", "6強"), ("5-", "5+", "6-", "6+"), ("5L", "5U", "6 Lower", "6U")],
)
def test_jma_classes_by_mesh_stand_for_their_middles(tmp_path, classes):
    rows = [f"5236570{k},{name}\n" for k, name in enumerate([*classes, "7", ""])]
    (path := tmp_path / "meshes.csv").write_text("mesh,intensity\n" + "".join(rows), "utf-8")
    expected = jma_to_mmi(np.array([4.75, 5.25, 5.75, 6.25, 7, np.nan]))
    np.testing.assert_allclose(read(path)[0].values[0], expected, rtol=1e-6)


def test_real_acceleration_under_a_plain_name_is_doubted(real_data, tmp_path):
    with Reading() as reading:
        cells = open_pga(real_data / "shakemap" / "tanimbar_2023", "pga", reading).cells
        gal = cells.read(cells.grid.whole)[0]
    path = write_raster(tmp_path / "map.tif", gal / gal.max() * 11, cells.grid.transform)
    assert "%g" in read(path)[1].warnings[0]


def survey(column):
    """Reports around Nagoya, where JMA intensity falls from 6.6."""
    east, north = np.random.default_rng(0).uniform(-1, 1, (2, 300))
    jma = 6.6 - 3 * np.log10(1 + np.hypot(91 * east, 111 * north) / 20)
    return pd.DataFrame({"lon": 137 + east, "lat": 35 + north, column: jma})


def test_a_survey_in_jma_fits_the_law_of_the_same_survey_in_mmi():
    def fit(frame, **options):
        fitted = gridrisk.fit_isoseismals(frame, lat=35, lon=137, samples=0, **options)
        return fitted["fitted"].to_numpy(), gridrisk.summary(fitted)

    in_mmi = survey("mmi").assign(mmi=lambda frame: jma_to_mmi(frame["mmi"].to_numpy()))
    expected, _ = fit(in_mmi)
    for frame, scale in ((survey("計測震度"), None), (survey("intensity"), "JMA")):
        fitted, summary = fit(frame, scale=scale)
        assert (summary["scale"], fitted) == ("MMI", pytest.approx(expected))
    assert warned(fit(survey("intensity"))[1], "may be JMA", "`scale")
    assert fit(survey("EMS-98"))[1]["scale"] == "EMS-98"


def test_a_table_of_areas_may_name_jma_classes():
    areas = pd.DataFrame({"震度": ["6強", "6弱", "5強"], "area_km2": [100, 900, 4000]})
    with Reading() as reading:
        found = read_survey(areas, 137, 35, None, None, reading)
    assert found.data.intensity == pytest.approx(jma_to_mmi(np.array([6.25, 5.75, 5.25])))
