"""What is said about an earthquake is used, or is named as unused."""

from datetime import date

import numpy as np
import pytest
from rasterio.transform import from_origin

import gridrisk
from gridrisk import GridriskError
from gridrisk.io.files.reading import Reading
from gridrisk.io.surveys.earthquake_list import read_earthquakes
from gridrisk.workflows.fit.fatality import OPTIONS
from tests.support import command_json, estimated, warned, write_raster

QUAKE = {"magnitude": 7.1, "lat": 38, "lon": 46.3}


def assumed(summary, *words):
    return warned({"warnings": summary["assumptions"]}, *words)


@pytest.fixture
def mmi(tmp_path):
    return write_raster(tmp_path / "mmi.tif", np.full((9, 9), 8.0), from_origin(46, 38.4, 0.1, 0.1))


@pytest.fixture
def table(tmp_path):
    def table(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return table


@pytest.mark.parametrize("time", ["1960-01-01", "1 Jan 1960", date(1960, 1, 1), "1960"])
def test_a_map_without_an_epicentre_has_the_people_of_its_time(mmi, time):
    alone, placed = estimated(shakemap=mmi, time=time), estimated(shakemap=mmi, time=time, **QUAKE)
    assert alone["world"]["population_year"] == 1960
    assert alone["deaths"]["expected"] == placed["deaths"]["expected"]
    assert alone["deaths"]["expected"] < estimated(shakemap=mmi)["deaths"]["expected"] / 2


def test_a_map_without_an_epicentre_has_the_year_and_hour_of_its_time(mmi):
    options = {"shakemap": mmi, "density": 100, "fatality": "calibrated"}

    def toll(time, **quake):
        return estimated(**options, time=time, **quake)["deaths"]["expected"]

    night, noon = "1970-01-01T23:00Z", "2000-01-01T09:00Z"
    placed = toll(night, **QUAKE) / toll(noon, **QUAKE)
    assert placed > 2 and toll(night) / toll(noon) == pytest.approx(placed, rel=0.01)


def test_values_that_a_map_cannot_use_are_warned_of(mmi):
    summary = estimated(shakemap=mmi, density=5, time="1960-01-01", depth=30, magnitude=7)
    assert all(warned(summary, flag, "no effect") for flag in ("`time`", "`depth`", "`magnitude`"))
    used = estimated(shakemap=mmi, density=5, magnitude=7, fatality="xia-2022")
    assert not warned(used, "`magnitude`")


def test_typed_values_override_a_files_and_say_so(table):
    event = table("lat,lon,mb,depth\n38,46.3,6.2,10\n")
    summary = estimated(event=event, magnitude=7.1, lat="38.2N", density=1)
    assert (summary["event"]["magnitude"], summary["event"]["lat"]) == (7.1, 38.2)
    assert assumed(summary, "`event`", "`magnitude`, `lat`") and not warned(summary, "mb")


def test_a_map_of_another_earthquake_is_warned_of_and_lends_its_time(real_data, table):
    grid = real_data / "shakemap" / "northridge_1994" / "grid.xml.gz"
    same = estimated(shakemap=grid, event=table("lat,lon,mag\n34.2,-118.5,6.7\n"))
    assert same["world"]["population_year"] == 1994 and not warned(same, "another earthquake")
    other = estimated(shakemap=grid, event=table("lat,lon,mag\n38,46,7\n"))
    assert warned(other, "another earthquake", "1994-01-17")


def test_a_catalogue_from_a_spreadsheet_scores_as_its_iso_twin(table):
    rows = "id,time,lat,lon,depth_km,magnitude,deaths\nnorth,{},27.95,85.25,12.5,7.3,1204\n"
    iso = gridrisk.validate(table(rows.format("1988-08-20T23:09:09Z")))
    assert gridrisk.validate(table(rows.format("1988/08/20 23:09:09"))).equals(iso)


def test_a_catalogue_states_what_it_lacks_and_what_is_idle(table):
    path = table("time,lat,lon,depth,mag,deaths\n1990-01-01,38,46,,6,1\n,38,47,20,6,1\n")
    summary = command_json("validate", path)
    assert assumed(summary, "For 1 earthquake(s): The depth is 10 km")
    assert assumed(summary, "1 earthquake(s) have no time")
    idle = command_json("validate", path, "--density", 5, "--attenuation", "china")
    assert assumed(idle, "depths have no effect") and assumed(idle, "times have no effect")


@pytest.mark.parametrize("verb", ["validate", "annual"])
def test_swapped_columns_are_warned_of(table, verb):
    rows = ",mag,deaths,rate\n27.9,85.2,6,1,0.1\n27.5,84.4,6,1,0.1\n"
    assert warned(command_json(verb, table("lon,lat" + rows)), "swapped", "Nepal")
    assert not warned(command_json(verb, table("lat,lon" + rows)), "swapped")


def test_annual_names_the_options_that_it_cannot_use(table):
    path = table("lat,lon,mag,rate,strike\n38,46,6,0.1,90\n")
    summary = command_json("annual", path, "--azimuth", 10, "--zone-name", "name")
    assert warned(summary, "--azimuth has no effect") and warned(summary, "--zone-name")


def test_a_list_of_earthquakes_takes_hemispheres_dates_and_several_files(tmp_path):
    path = tmp_path / "list.toml"
    entry = '[[earthquake]]\nzones = "z.gpkg"\nlat = "8.5S"\npopulation = ["a.tif", "b.tif"]\n'
    path.write_text(f"{entry}time = 1976-07-28\n")
    with Reading() as reading:
        (found,) = read_earthquakes(path, OPTIONS, reading)
        assert (found["lat"], found["time"]) == (-8.5, "1976-07-28")
        assert found["population"] == [str(tmp_path / "a.tif"), str(tmp_path / "b.tif")]
        path.write_text(f'{entry}time = "01/02/2003"\n')
        with pytest.raises(GridriskError, match=r"earthquake 1.*ambiguous"):
            read_earthquakes(path, OPTIONS, reading)


@pytest.mark.parametrize("verb", ["validate", "annual"])
def test_several_population_files_reach_every_verb(table, tmp_path, verb):
    def tile(name, west, columns):
        people = np.full((8, columns), 1000.0)
        return write_raster(tmp_path / name, people, from_origin(west, 38.2, 0.05, 0.05))

    def toll(*files):
        options = [part for file in files for part in ("--population", file)]
        summary = command_json(verb, path, *options)
        return (summary["deaths_per_year"] if verb == "annual" else summary["events"][0])[
            "expected"
        ]

    path = table("time,lat,lon,mag,deaths,rate\n2010-01-01,38,46.2,7,1,0.1\n")
    whole = toll(tile("all.tif", 46, 8))
    assert whole > 1
    assert toll(tile("west.tif", 46, 4), tile("east.tif", 46.2, 4)) == pytest.approx(
        whole, rel=1e-4
    )


def test_validate_scores_the_range_that_estimate_gives_a_users_model(table, tmp_path):
    model = tmp_path / "mild.toml"
    model.write_text(
        'name = "mild"\nformula = "collapse-power"\nscale = "MSK"\nn = 3\nf100 = 0.01\n'
        'collapse = "shiono-1991"\n'
    )
    path = table("time,lat,lon,mag,deaths\n2010-01-01,38,46.3,7.1,1\n")
    row = gridrisk.validate(path, fatality=model).iloc[0]
    own = estimated(**QUAKE, time="2010-01-01", fatality=model)["deaths"]
    assert (row["low"], row["high"]) == (own["low"], own["high"])
    assert row["high"] >= estimated(**QUAKE, time="2010-01-01")["deaths"]["high"]
