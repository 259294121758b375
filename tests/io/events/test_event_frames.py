"""An earthquake, a catalogue or a table of rates given as a frame."""

import json
from dataclasses import astuple
from datetime import UTC, date, datetime

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import gridrisk
from gridrisk import GridriskError
from gridrisk.hazard.source.origin_time import Day
from gridrisk.hazard.source.source import Source
from gridrisk.io.events.catalogue import read_catalogue
from gridrisk.io.events.event_rates import read_event_rates
from gridrisk.io.events.reader import read_event

pytestmark = pytest.mark.filterwarnings("ignore::gridrisk.GridriskWarning")

TABLE = """id,time,mag,latitude,longitude,depth,deaths,rate
kobe,1995-01-16T20:46:52Z,6.9,34.583,135.018,21.9,6434,0.001
bam,2003-12-26T01:56:52Z,6.6,28.995,58.311,1.234,26271,0.002
none,2009-04-06T01:32:39Z,5.3,42.334,13.334,,,0.01
"""
KOBE = datetime(1995, 1, 16, 20, 46, 52, tzinfo=UTC)


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "quakes.csv").write_text(TABLE)
    return path


def with_points(frame, z=None):
    geometry = gpd.points_from_xy(frame.longitude, frame.latitude, z, crs=4326)
    return gpd.GeoDataFrame(frame.drop(columns=["longitude", "latitude"]), geometry=geometry)


def event(frame, reading, event_id=None):
    return read_event(reading.file("event", frame), reading.notes, event_id)


def one(**columns):
    return pd.DataFrame({"mag": [6.9], "latitude": [34.583], "longitude": [135.018], **columns})


def timed(frame):
    return frame.assign(time=pd.to_datetime(frame.time))


FORMS = {
    "as read": lambda frame: frame,
    "nullable": lambda frame: timed(frame).convert_dtypes(),
    "float32": lambda frame: frame.astype(dict.fromkeys(["mag", "depth", "latitude"], "float32")),
    "categorical": lambda frame: timed(frame).astype("category"),
    "objects": lambda frame: timed(frame).astype(object),
    "time index": lambda frame: timed(frame).set_index("time").tz_convert("Asia/Tokyo"),
    "naive times": lambda frame: timed(frame).set_index("time").tz_localize(None),
    "MultiIndex": lambda frame: timed(frame).set_index(["id", "time"]),
    "points": with_points,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_reader_gives_what_the_file_gives(file, reading, form):
    frame = FORMS[form](pd.read_csv(file))
    for name in ("kobe", "bam", "none"):
        assert event(frame, reading, name) == event(file, reading, name)
    found, wanted = (read_catalogue(each, reading) for each in (frame, file))
    assert found.events == wanted.events and isinstance(found.events[0], Source)
    np.testing.assert_equal((found.deaths, found.scored), (wanted.deaths, wanted.scored))
    np.testing.assert_equal(*(astuple(read_event_rates(each, reading)) for each in (frame, file)))


@pytest.mark.parametrize(
    "columns",
    [
        {"time": pd.to_datetime(["1995-01-17 05:46:52"]).tz_localize("Asia/Tokyo")},
        {"time": np.array(["1995-01-16T20:46:52"], "datetime64[s]")},
        {"time": np.array(["1995-01-16T20:46:52.000000001"], "datetime64[ns]")},
        {"Time (JST)": pd.to_datetime(["1995-01-17 05:46:52"])},
        {"time": [KOBE.timestamp()]},
        {"time": [int(KOBE.timestamp()) * 1000]},
        {"date": [date(1995, 1, 16)], "time": [KOBE.time()]},
        {"date": pd.to_datetime(["1995-01-16"]), "time": ["20:46:52"]},
        {"date": pd.to_datetime(["1995-01-16"]), "time": pd.to_timedelta(["20:46:52"])},
        {"date": pd.to_datetime(["1995-01-17"]).tz_localize("Asia/Tokyo"), "time": ["05:46:52"]},
        {"year": 1995.0, "month": 1, "day": 16, "hour": 20, "minute": 46, "second": 52.0},
    ],
    ids=range(11),
)
def test_times_of_every_dtype(reading, columns):
    assert event(one(**columns), reading).time == KOBE


def test_naive_midnights_are_dates_and_a_missing_time_is_unknown(reading):
    assert isinstance(event(one(time=pd.to_datetime(["1995-01-17"])), reading).time, Day)
    zoned = event(one(time=pd.to_datetime(["1995-01-17"], utc=True)), reading).time
    assert zoned == datetime(1995, 1, 17, tzinfo=UTC) and not isinstance(zoned, Day)
    assert event(one(time=[pd.NaT]), reading).time is None


def test_a_local_mean_time_keeps_its_seconds(reading):
    time = pd.Timestamp("1855-11-11 22:00", tz="Asia/Tokyo")
    assert event(one(time=[time]), reading).time == time.to_pydatetime()


def test_comcats_geojson_gives_the_same_through_geopandas(tmp_path, reading):
    values = {"mag": 6.9, "time": int(KOBE.timestamp()) * 1000, "place": "Kobe", "tz": None}
    point = {"type": "Point", "coordinates": [135.018, 34.583, 21.9]}
    feature = {"type": "Feature", "id": "usp0006rew", "properties": values, "geometry": point}
    path = tmp_path / "event.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    assert event(gpd.read_file(path), reading) == event(path, reading)
    assert reading.notes.find("frames.z_is_depth")


@pytest.mark.parametrize(("header", "value"), [("depth", 12), ("depth (m)", 12_000)])
def test_a_column_of_depths_outranks_the_third_coordinate(reading, header, value):
    assert event(with_points(one(**{header: value}), z=[300]), reading).depth_km == 12


def test_a_disaster_list_keeps_its_numbers_and_row_labels(reading):
    frame = pd.concat([one(depth=1.234, deaths=n, damage="0,5") for n in (1, 2, -3)])
    frame = frame.assign(**{"DisNo.": list("abc"), "Disaster Type": ["Flood", *["Earthquake"] * 2]})
    frame.index = [10, 20, 30]
    assert read_catalogue(frame[:2], reading).events[0].depth_km == 1.234
    with pytest.raises(GridriskError, match=r"`catalogue` DataFrame, row \.loc\[30\]"):
        read_catalogue(frame, reading)


def test_errors_name_the_argument(file):
    frame = pd.read_csv(file)
    with pytest.raises(GridriskError, match=r"`event` DataFrame holds 3 events.*`event_id`"):
        gridrisk.estimate(event=frame)
    with pytest.raises(GridriskError, match=r"`event` DataFrame has no column named 'magnitude'"):
        gridrisk.estimate(event=frame.drop(columns="mag"))
    with pytest.raises(GridriskError, match=r"`events` DataFrame, row \.loc\[0\], column 'rate'"):
        gridrisk.annual(frame.assign(rate=-1))
    with pytest.raises(GridriskError, match=r"`catalogue` DataFrame has no column named 'deaths'"):
        gridrisk.validate(frame.drop(columns="deaths"))


def test_the_verbs_give_what_the_file_gives(file):
    frame = with_points(timed(pd.read_csv(file))).set_index("id")
    runs = [
        lambda table: gridrisk.estimate(event=table, event_id="bam", density=50),
        lambda table: gridrisk.annual(table),
        gridrisk.validate,
    ]
    for run in runs:
        found, wanted = (
            {key: value for key, value in summary.items() if key not in PROVENANCE}
            for summary in (gridrisk.summary(run(each)) for each in (frame, file))
        )
        assert found == wanted


PROVENANCE = ("inputs", "assumptions", "warnings", "notes")
