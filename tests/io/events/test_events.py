import gzip
import json
from datetime import UTC, datetime

import pytest

from gridrisk.core import limits
from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.hazard.source.source import Source
from gridrisk.io.events.reader import read_event
from gridrisk.io.times.dates import parse_time

TIME = datetime(1960, 1, 2, 3, 4, 5, tzinfo=UTC)
EVENT = Source(7.1, 35.5, 137.25, 12.5, TIME, "xx1", "岐阜県")
PLACE = 'id="xx1" mag="7.1" lat="35.5" lon="137.25" depth="12.5" locstring="岐阜県"'
EVENT_XML = f'<earthquake {PLACE} time="1960-01-02T03:04:05Z"/>'
QUAKEML = """<q:quakeml xmlns:q="urn:outer" xmlns="urn:inner"><eventParameters>
<event publicID="smi:agency/query?eventid=xx1">
<description><text>岐阜県</text></description>
<preferredOriginID>o2</preferredOriginID><preferredMagnitudeID> m2 </preferredMagnitudeID>
<origin publicID="o1"><latitude><value>1</value></latitude></origin>
<origin publicID="o2"><time><value>1960-01-02T03:04:05</value></time>
<latitude><value>35.5</value></latitude><longitude><value>137.25</value></longitude>
<depth><value>12500</value></depth></origin>
<magnitude publicID="m1"><mag><value>6.2</value></mag></magnitude>
<magnitude publicID="m2"><mag><value>7.1</value></mag></magnitude>
</event></eventParameters></q:quakeml>"""


def feature(name="xx1", point=(137.25, 35.5, 12.5), **changes):
    properties = {"mag": 7.1, "time": TIME.timestamp() * 1000, "place": "岐阜県"} | changes
    return {"id": name, "properties": properties, "geometry": {"coordinates": point}}


@pytest.fixture
def read(tmp_path):
    def read(content, event_id=None, notes=None):
        content = json.dumps(content) if isinstance(content, dict) else content
        path = tmp_path / "quake"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_event(path, notes or Notes(), event_id)

    return read


FORMS = {
    "detail": feature(),
    "collection": {"features": [feature()]},
    "height in the point": feature(point=(137.25, 35.5, -12.5), depth=12.5, time=TIME.isoformat()),
    "quakeml": QUAKEML,
    "version 4": EVENT_XML,
    "version 3": "<!DOCTYPE earthquake [<!ELEMENT earthquake EMPTY>]>"
    f'<earthquake {PLACE} year="1960" month="1" day="1" hour="19" minute="4" second="5" '
    'timezone="PST"/>',
    "utf-16": EVENT_XML.encode("utf-16"),
    "shift_jis": f'<?xml version="1.0" encoding="Shift_JIS"?>{EVENT_XML}'.encode("cp932"),
    "saved again as utf-8": f'\n<?xml version="1.0" encoding="Shift_JIS"?>{EVENT_XML}',
    "gzip": gzip.compress(EVENT_XML.encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_event(read, form):
    notes = Notes()
    assert read(FORMS[form], notes=notes) == EVENT
    assert not notes.warnings


def test_several_events_ask_which(read):
    catalogue = {"features": [feature(f"e{n}", mag=None) for n in range(19)]}
    catalogue["features"].append(feature(ids=",xx1,us9,"))
    with pytest.raises(GridriskError, match=r"(?s)20 events.*`event_id`.*e14 .*and 5 more"):
        read(catalogue)
    assert read(catalogue, "xx1") == read(catalogue, "US9") == EVENT
    with pytest.raises(GridriskError, match="no event 'other'"):
        read(feature(), "other")
    with pytest.raises(GridriskError, match="2 events named 'xx1'"):
        read({"features": [feature(), feature()]}, "xx1")


def test_depth_and_time_may_be_absent(read):
    event = read(feature(point=(137.25, 35.5), time=None))
    assert (event.depth_km, event.time) == (None, None)


FAULTS = {
    "magnitude is missing": feature(mag=None),
    "magnitude must be a number": feature(mag=True),
    "swapped": feature(point=(35.5, 137.25)),
    "latitude is missing": feature(point=None),
    "not an ISO 8601": feature(time="yesterday"),
    "holds no earthquake": {"features": [None, {"properties": {"name": "a district"}}]},
    "preferred origin, o3, is not in the file": QUAKEML.replace(">o2<", ">o3<"),
    "2 magnitudes and none is marked": QUAKEML.replace(" m2 ", ""),
    "not well-formed": QUAKEML[:-30],
    "not valid JSON": '{"features": [',
    "nested too deeply": '{"a":' * 100_000,
    "limit for XML": "<a>" * 1000,
    "entities": '<!DOCTYPE e [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><earthquake id="&b;"/>',
    "`shakemap`": "<shakemap_grid></shakemap_grid>",
    "no column named 'magnitude'.*Give QuakeML": "lat,lon\n1,2\n",
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_name_the_file_and_the_cause(read, message):
    with pytest.raises(GridriskError, match=f"quake.*{message}"):
        read(FAULTS[message])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (feature(magType="mb"), "understates"),
        (feature(type="quarry blast"), "not as an earthquake"),
        (feature(status="deleted"), "deleted"),
        (QUAKEML.replace("12500", "12.5"), "metres"),
    ],
)
def test_doubtful_events_are_warned_of(read, content, message):
    notes = Notes()
    read(content, notes=notes)
    assert message in notes.warnings[0]


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "EVENT_BYTES", 10)
    with pytest.raises(GridriskError, match="past the limit"):
        read(EVENT_XML)


@pytest.mark.parametrize(
    "text",
    [
        "1960-01-02T03:04:05Z",
        "1960-01-02 12:04:05+09:00",
        "19600102T030405z",
        "1960-01-02T03:04:05UTC",
    ],
)
def test_times(text):
    assert parse_time(text) == TIME


@pytest.mark.parametrize(
    "text",
    [
        "1960-02-30",
        "1960-01-02+09:00",
        "02/01/1960 03:04",
        "1960-13-02T03:04",
        "1960-01-02T03:04CST",
    ],
)
def test_times_that_leave_doubt_are_refused(text):
    with pytest.raises(GridriskError, match="ISO 8601"):
        parse_time(text)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("events/detail_northridge_ci3144585.geojson", (6.7, 34.213, -118.537, 18.202, 1994)),
        ("events/quakeml_origin_usp0006dzc.xml", (8.2, -13.841, -67.553, 631.3, 1994)),
        ("events/rupture_augusta_1990_point.json", (5.6, 37.3, 15.438, 11.1, 1990)),
        ("events/rupture_izmit_1999.json", (7.6, 40.748, 29.864, 17, 1999)),
        ("japan/kobe1995/rupture.json", (6.9, 34.583, 135.018, 21.9, 1995)),
        ("shakemap/northridge_1994/event.xml", (6.7, 34.213, -118.5357, 18, 1994)),
        ("shakemap/wenchuan_2008/event.xml", (7.9, 30.9858, 103.3639, 19, 2008)),
    ],
)
def test_real_events(real_data, name, expected):
    event = read_event(real_data / name, Notes())
    assert (event.magnitude, event.lat, event.lon, event.depth_km, event.time.year) == expected


def test_real_search_result(real_data):
    path = real_data / "events" / "query_featurecollection.geojson"
    with pytest.raises(GridriskError, match="holds 109 events"):
        read_event(path, Notes())
    assert read_event(path, Notes(), "nn00582174").magnitude == -0.2


def test_quakeml_may_have_the_suffix_of_a_qgis_style(tmp_path):
    (tmp_path / "event.qml").write_text(QUAKEML, encoding="utf-8")
    assert read_event(tmp_path / "event.qml", Notes()) == EVENT
