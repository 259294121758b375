"""Units, tags and coordinates in tables, and the note on the columns that nobody read."""

import math

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from gridrisk import GridriskError
from gridrisk.core import units
from gridrisk.core.notes import Notes
from gridrisk.io.tables import numerals, totals
from gridrisk.io.tables.table import read_table


@pytest.fixture
def notes():
    return Notes()


@pytest.fixture
def table(tmp_path, notes):
    def read(text, expect=()):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv", notes, expect)

    return read


@pytest.mark.parametrize(
    ("header", "name", "unit", "factor"),
    [
        ("Vs30 (m/s)", "vs30", "m/s", 1),
        ("Vs30［km/s］", "vs30", "m/s", 1000),
        ("vs30_m_s", "vs30", "m/s", 1),
        ("Vs30 ft/s", "vs30", "m/s", constants.foot),
        ("old %", "old_pct", None, 1),
        ("old%", "old", "%", 1),
        ("old (fraction)", "old_pct", None, 100),
        ("depth (m)", "depth_km", None, 0.001),
        ("depth_m", "depth_km", None, 0.001),
        ("Top (ft)", "top_m", None, constants.foot),
        ("PGA (%g)", "pga", "gal", constants.g),
        ("PGA (g)", "pga_gal", None, 100 * constants.g),
        ("pga (m/s²)", "pga", "gal", 100),
        ("Area (sq mi)", "area_km2", None, constants.mile**2 / 1e6),
        ("Population (thousands)", "population", None, 1000),
        ("人口（万人）", "人口", None, 10_000),
        ("人口（人）", "人口", None, 1),
    ],
)
def test_a_unit_in_the_header_is_converted(table, header, name, unit, factor):
    read = table(f"Survey of 2020\nid,{header}\na,2\nb,3\n", [name])
    assert read.numbers(read.require(name), unit=unit) == pytest.approx([2 * factor, 3 * factor])


@pytest.mark.parametrize(
    ("header", "name"),
    [("pop_m", "pop"), ("人口（男）", "人口"), ("depth (s)", "depth_km"), ("pop (2010)", "pop")],
)
def test_what_is_no_unit_of_that_quantity_makes_another_column(table, header, name):
    assert table(f"id,{header}\na,2\n").find(name) is None


def test_a_unit_of_another_quantity_is_refused(table):
    read = table("population (%),vs30 (m)\n2,3\n")
    with pytest.raises(GridriskError, match="is in '%', which is not a plain number"):
        read.numbers(read.require("population"))
    with pytest.raises(GridriskError, match="is in 'm', which cannot be converted to m/s"):
        read.numbers(read.require("vs30"), unit="m/s")
    assert read.numbers("population (%)", unit=units.AS_WRITTEN).tolist() == [2]


def test_the_possible_range_holds_after_conversion(table):
    read = table("id,depth (m)\na,12000\n")
    assert read.numbers(read.require("depth_km"), high=800).tolist() == [12]


@pytest.mark.parametrize("row", ["UTC,degrees_north,m,Mw", ",(deg),[m],-", "-,°,m,"])
def test_a_row_of_units_is_no_data(table, notes, row):
    read = table(f"time,lat,depth,mag\n{row}\n2020-01-01,38,9000,7\n2021-01-01,39,500,6\n")
    assert read.latitudes("lat").tolist() == [38, 39]
    assert read.numbers(read.require("depth_km")).tolist() == [9, 0.5]
    assert read.numbers("mag").tolist() == [7, 6]
    assert any("'depth' is in" in line and "0.001" in line for line in notes.assumptions)


def test_a_row_of_scales_is_a_row_of_units(table):
    read = table("mag,intensity,rate\nMw,MMI,-\n7,8,0.01\n")
    assert (read.numbers("mag").tolist(), read.unit("intensity")) == ([7], "MMI")


def test_a_row_of_dashes_under_the_header_is_no_data(table):
    assert table("name,a,b\n,-,-\ny,1,2\n").numbers("a").tolist() == [1]


def test_a_first_row_of_missing_or_wrong_values_stays_data(table):
    assert len(table("name,a,b\nx,NA,-\ny,1,2\n")) == 2
    assert len(table("name,a,b\nx,many,few\ny,1,2\n")) == 2


@pytest.mark.parametrize("header", ["Habitants,Nord,Est,Femmes\n", ""])
def test_hxl_tags_name_the_columns(table, header):
    tags = "#population +total,#geo+lat,#geo +lon,#population+f\n"
    read = table(f"{header}{tags}500,38,46,240\n70,39,47,30\n", ["population", "lat", "lon"])
    assert read.numbers(read.require("population")).tolist() == [500, 70]
    assert read.longitudes(read.require("lon")).tolist() == [46, 47]


def test_percent_signs_and_percent_formats_mean_the_same(table, tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "old %"], ["a", 0.8], ["b", 0.125]):
        book.active.append(row)
    book.active["B2"].number_format = book.active["B3"].number_format = "0.0%"
    book.save(tmp_path / "t.xlsx")
    for read in (read_table(tmp_path / "t.xlsx", Notes()), table("id,old %\na,80%\nb,12.5 %\n")):
        assert read.numbers(read.require("old_pct")) == pytest.approx([80, 12.5])
        assert read.numbers("old %", unit="fraction") == pytest.approx([0.8, 0.125])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((text, 37.2) for text in ("37.2N", "N 37.2", "37,2° N", "37°12′N", "北緯37.2度")),
        *((text, -37.2) for text in ("37.2 s", "-37°12'", "37 12 00 S", "南緯37度12分", "37.2 LS")),
        ("0°30'36\"S", -0.51),
        ("-0°30'", -0.5),
    ],
)
def test_latitudes_as_bulletins_write_them(text, value):
    assert numerals.degrees(text, "NS") == pytest.approx(value)


@pytest.mark.parametrize("text", ["37.2E", "-37.2S", "N37S", "37°61'N", "37.5°10'N", "N", "3712N"])
def test_a_contradictory_latitude_is_none(text):
    assert math.isnan(numerals.degrees(text, "NS"))


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 59), st.sampled_from("EW"))
def test_degrees_minutes_and_seconds(whole, minutes, seconds, side):
    value = numerals.degrees(f"{whole}°{minutes:02}′{seconds:02}″{side}", "EW")
    assert value * 3600 == pytest.approx(
        (3600 * whole + 60 * minutes + seconds) * (1 - 2 * (side == "W"))
    )


def test_a_longitude_in_the_latitude_column_is_refused_by_its_row(table):
    with pytest.raises(GridriskError, match=r"row 3, column 'lat': '46.3E' is not a number of deg"):
        table("lat,lon\n38N,46E\n46.3E,38N\n").latitudes("lat")


def test_columns_that_no_reader_of_a_file_took_are_named(table, notes):
    text = "lon,people,type,height,remark\n46,5,adobe,3,x\n"
    first = table(text)
    (
        first.longitudes("lon"),
        first.numbers("people"),
        first.peek("remark"),
        first.is_numeric("height"),
    )
    second = table(text)
    second.texts("type")
    line = "t.csv: these columns were not used: 'height', 'remark'."
    assert (notes.assumptions, notes.warnings) == ([line], [])
    second.expect_all_read()
    assert (notes.assumptions, notes.warnings) == ([], [line])
    first.numbers("height"), second.texts("remark")
    assert notes == Notes()


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        *((unit, 1e3) for unit in ("in 1000", "Ribu Jiwa", "bin", "en miles", "x 1,000", "'000")),
        *((unit, 1e6) for unit in ("mn", "Mio.", "millones de personas")),
        ("万", 1e4),
        ("lakh", 1e5),
    ],
)
def test_multiples_in_other_languages(table, unit, size):
    read = table(f"id;pop ({unit})\na;2\n")
    assert read.numbers(read.require("pop"), unit="people").tolist() == [2 * size]


@pytest.mark.parametrize("unit", ["mil", "miles"])
def test_a_multiple_that_means_two_things_is_refused(table, unit):
    with pytest.raises(GridriskError, match=f"is in '{unit}'"):
        table(f"id,pop ({unit})\na,2\n").numbers(f"pop ({unit})", unit="people")


@pytest.mark.parametrize(
    "title",
    [",,（単位：千人）", "単位：千人、％", "Population (in thousands)", "People, in thousands"],
)
def test_a_titles_thousands_are_for_people_and_warned_of_until_used(table, notes, title):
    read = table(f"{title}\nlon;houses;pop\n46;5;2\n".replace(",,", ";;"), ["lon", "pop"])
    assert (read.longitudes("lon").tolist(), read.numbers("houses").tolist()) == ([46], [5])
    assert "no column was multiplied" in notes.warnings[0]
    assert read.numbers("pop", unit="people").tolist() == [2000]
    assert not notes.warnings


@pytest.mark.parametrize("title", ["Towns with over 1000 people", "Census (2000)", "Grid (1 km)"])
def test_other_titles_multiply_nothing(table, title):
    assert table(f"{title}\nid,pop\na,2\n", ["pop"]).numbers("pop", unit="people").tolist() == [2]


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n°S,°W\n33.5,70.6\n",
        "Latitude (S),Longitude (W)\n33.5,70.6\n",
        "lat (deg S),lon (degrees_west)\n-33.5,-70.6\n",
        "lat (N),lon (E)\n-33.5,-70.6\n",
    ],
)
def test_a_hemisphere_in_the_unit_gives_the_sign(table, text):
    read = table(text)
    assert read.latitudes(read.require("lat", "latitude")).tolist() == [-33.5]
    assert read.longitudes(read.require("lon", "longitude")).tolist() == [-70.6]


WARDS = "a,322503\nb,252034\nc,205501\n"


@pytest.mark.parametrize("rows", [f"{WARDS}Nepal,780038", f"x,5\ncity,780038\n{WARDS}y,91234"])
def test_a_row_that_sums_others_is_warned_of(table, notes, rows):
    table(f"name,people\n{rows}\n").numbers("people", low=0)
    assert "is exactly the sum of 3 other rows" in notes.warnings[0]


@pytest.mark.parametrize("label", ["Total Nepal", "Jumlah", "All districts"])
def test_a_row_that_sums_others_and_says_so_is_refused(table, label):
    with pytest.raises(GridriskError, match=r"row 5, .* It is a total"):
        table(f"name,people\n{WARDS}{label},780038\n").numbers("people", low=0)


def test_counts_seldom_sum_by_chance():
    random = np.random.default_rng(0)
    tables = [np.rint(random.lognormal(mean, 1.5, 200)) for mean in np.linspace(2, 12, 500)]
    assert sum(bool(totals.find_total(counts)) for counts in tables) <= 5
    assert totals.find_total(np.array([1000.0, 2000, 3000, 6000])) is None
