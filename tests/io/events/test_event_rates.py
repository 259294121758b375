import numpy as np
import pytest

from gridrisk import GridriskError
from gridrisk.io.events import event_rates
from gridrisk.io.files.reading import Reading


def read(folder, text):
    (folder / "events.csv").write_text(text, encoding="utf-8")
    with Reading() as reading:
        return event_rates.read_event_rates(folder / "events.csv", reading), reading.notes


def test_usual_names_and_return_periods(tmp_path):
    events, notes = read(
        tmp_path,
        "Event ID;Mw;Latitude;Longitude;Depth;Strike;Return Period;Annual Rate;rake\n"
        "MHT;7,8;28,2;84,7;;290;500;;90\n"
        ";6,1;27,5;185,25;12,5;;;2,5E-03;90\n",
    )
    assert events.id.tolist() == ["MHT", "#2"]
    assert events.rate_per_year.tolist() == [0.002, 0.0025]
    (first, strike, ratio), (second, *shape) = events.at(0), events.at(1)
    assert (first.magnitude, first.lat, first.depth_km, strike, ratio) == (
        7.8,
        28.2,
        None,
        290,
        None,
    )
    assert (second.lon, second.depth_km, shape) == (-174.75, 12.5, [None, None])
    assert not notes.warnings and "'rake'" in notes.assumptions[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon,mag\n28,84,7", "no column named 'annual_rate'.*'return_period'"),
        ("lat,lon,mag,rate\n28,84,7,0.1\n28,84,7,", "row 3, column 'rate'.*needs an annual rate"),
        ("lat,lon,mag,rate\n28,84,7,-0.1", "row 2, column 'rate'.*below"),
        ("lat,lon,mag,rate\n28,84,7,1/475", "row 2, column 'rate'.*not a number"),
        ("lat,lon,mag,return_period\n28,84,7,0", "row 2, column 'return_period'.*below"),
        ("lat,lon,mag,rate\n135,35,7,0.1", "row 2, column 'lat'.*above"),
        ("lat,lon,mag,rate,depth\n28,84,7,0.1,15000", "row 2, column 'depth'.*above"),
        ("lat,lon,mag,rate\n" + "28,84,7,0.1\n" * 4, "has 4 earthquakes.*1 to 3"),
    ],
)
def test_a_bad_row_is_named(tmp_path, monkeypatch, text, message):
    monkeypatch.setattr(event_rates, "MAX_EVENTS", 3)
    with pytest.raises(GridriskError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lat,lon,mag,rate\n28,84,7.5,475", "more than the whole Earth"),
        ("id,lat,lon,mag,rate\na,28,84,7,0.1\na,28,84,7,0.1", "repeat an earlier id"),
        ("lat,lon,mag,rate,return_period\n28,84,7,0.1,100", "not the inverse"),
    ],
)
def test_doubtful_rates_are_used_with_a_warning(tmp_path, text, words):
    events, notes = read(tmp_path, text)
    assert np.isin(events.rate_per_year, (475, 0.1)).all()
    assert [words in warning for warning in notes.warnings] == [True]
