"""A scale in the row of units, and an earthquake or a type in several spellings."""

import pytest

from gridrisk.core.errors import GridriskError
from gridrisk.io.shaking.intensity import read_intensity
from gridrisk.io.surveys.fit_tables import read_collapse_rates, read_death_rates
from gridrisk.io.surveys.intensity_surveys import read_survey


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return tmp_path / "t.csv"

    return write


def test_rates_take_the_scale_of_their_row_of_units(table, reading):
    rates = table("intensity,collapse_pct\nMMI,%\n7,5\n8,20\n")
    assert read_collapse_rates(rates, None, None, reading)[1] == "MMI"
    assert read_collapse_rates(rates, None, "MSK", reading)[1] == "MSK"
    assert any("names MMI" in line for line in reading.notes.warnings)
    deaths = table("magnitude,intensity,rate\n-,EMS-98,%\n7,7,0.01\n7,8,0.1\n")
    assert read_death_rates(deaths, None, reading)[1] == "EMS-98"


@pytest.mark.parametrize("unit", ["JMA", "gal"])
def test_rates_in_no_twelve_degree_scale_are_refused(table, reading, unit):
    with pytest.raises(GridriskError, match=unit):
        read_collapse_rates(table(f"intensity,collapse_pct\n{unit},%\n5,5\n"), None, None, reading)


@pytest.mark.parametrize("column", ["intensity", "value", "I"])
def test_surveys_and_maps_take_it_too(table, reading, column):
    rows = "46,38,6\n46.1,38,6\n46,38.1,6\n46.1,38.1,6\n"
    path = table(f"lon,lat,{column}\ndeg,deg,JMA\n{rows}")
    assert read_survey(path, 46, 38, None, None, reading).scale == "MMI"
    assert any("converted from JMA" in line for line in reading.notes.assumptions)
    assert read_intensity(path, None, reading).values.min() > 8


def test_an_earthquake_is_one_in_any_spelling(table, reading):
    rows = "lon,lat,mmi,event\n46,38,8,TABRIZ\n46.1,38,7,Tabriz\n46.3,38,6,Ｔａｂｒｉｚ\n"
    assert len(read_survey(table(rows), 46, 38, None, None, reading).data.intensity) == 3
    both = table(rows + "47,38,5,Ahar\n")
    assert len(read_survey(both, 46, 38, None, "tabriz", reading).data.intensity) == 3


def test_so_is_a_type(table, reading):
    rates = table("mmi,collapse_pct,type\n7,5,ADOBE\n8,20,Ａdobe\n8,1,wood\n")
    assert len(read_collapse_rates(rates, "adobe", None, reading)[0]) == 2
