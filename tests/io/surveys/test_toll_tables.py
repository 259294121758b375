"""Tables of earthquakes as agencies publish them: tolls, return periods and hemispheres."""

import pytest

import gridrisk
from gridrisk.core.notes import Notes
from gridrisk.io.events.catalogue import read_catalogue
from gridrisk.io.events.event_rates import read_event_rates
from gridrisk.io.events.event_table import records
from gridrisk.io.files.reading import Reading
from gridrisk.io.tables.table import read_table

SPANISH = "Fecha;Latitud;Longitud;Magnitud;Muertos\n26/12/2003 01:56;29,0;58,31;6,6;26.271\n"
NOAA = (
    '"Search Parameters"\t"Year"\t"Mo"\t"Dy"\t"Latitude"\t"Longitude"\t"Mag"\t"Deaths"\t'
    '"Total Deaths"\n"[""1990 <= Year""]"\t\t\t\t\t\t\t\t\n'
    "\t2003\t12\t26\t29\t58.31\t6.6\t26271\t30000\n\t2004\t1\t1\t30\t50\t\t3\t3\n"
)
EM_DAT = (
    "DisNo.,Disaster Type,Start Year,Start Month,Start Day,Latitude,Longitude,Magnitude,"
    "Total Deaths\n2003-0630-IRN,Earthquake,2003,12,26,29,58.31,6.6,26271\n"
    "2004-0001-IRN,Flood,2004,1,1,30,50,7,3\n2004-0002-IRN,Earthquake,2004,1,2,,,5,3\n"
)


def written(folder, text):
    (folder / "a.csv").write_text(text, encoding="utf-8")
    return folder / "a.csv"


@pytest.mark.parametrize(("text", "lacking"), [(SPANISH, 0), (NOAA, 1), (EM_DAT, 1)])
def test_usual_tables_of_tolls_are_read(tmp_path, text, lacking):
    reading = Reading()
    catalogue = read_catalogue(written(tmp_path, text), reading)
    (bam,) = catalogue.events
    assert (bam.magnitude, bam.lat, bam.lon) == (6.6, 29, 58.31)
    assert (str(bam.time.date()), catalogue.deaths.tolist()) == ("2003-12-26", [26271])
    assert ["left out" in line for line in reading.notes.warnings] == [True] * lacking


@pytest.mark.parametrize(
    "text",
    [
        "Return period (years)\n7,38,46,200",
        "return_period\n,deg,deg,years\n7,38,46,200",
        "Rate (1/yr)\n7,38,46,0.005",
    ],
)
def test_a_rate_or_return_period_may_state_its_unit(tmp_path, text):
    events = read_event_rates(written(tmp_path, f"mag,lat,lon,{text}\n"), Reading())
    assert events.rate_per_year.tolist() == [0.005]


def first_event(path):
    return records(read_table(path, Notes()), Notes())[0].to_event(path, Notes())


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("mag,lat,lon\n,°N,°W\n6.7,34.2,118.5\n", (34.2, -118.5)),
        ("mag,Latitude (S),Longitude\n6.5,7.96,110.45\n", (-7.96, 110.45)),
        ("mag,lat,lon\n6.5,7.96S,110.45\n6,?x,1\n", (-7.96, 110.45)),
    ],
)
def test_an_event_lies_in_the_hemisphere_that_its_table_states(tmp_path, text, place):
    event = first_event(written(tmp_path, text))
    assert (event.lat, event.lon) == place


def test_a_bad_cell_does_not_lose_the_hemisphere_of_the_others(tmp_path):
    with pytest.raises(gridrisk.GridriskError, match="row 3"):
        first_event(written(tmp_path, "mag,Latitude (S),lon\n6.5,7.96,110.45\n6,?x,1\n"))
