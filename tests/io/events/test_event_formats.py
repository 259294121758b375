"""Agencies' formats, each holding one synthetic earthquake in that agency's layout."""

import json
import zipfile
from datetime import UTC, datetime

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gridrisk import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.io.events.catalogue import read_catalogue
from gridrisk.io.events.event_rates import read_event_rates
from gridrisk.io.events.reader import read_event
from gridrisk.io.files.reading import Reading

TIME = datetime(2030, 1, 1, 0, 30, tzinfo=UTC)
ISO, JAPAN = "2030-01-01T00:30:00Z", "2030-01-01T09:30:00+09:00"
FDSN = "#EventID|Time|Latitude|Longitude|Depth/km|MagType|Magnitude|EventLocationName\n"
JMA = f"""<Report xmlns="urn:jma" xmlns:eb="urn:basis"><Control><Status>通常</Status></Control>
<Head><EventID>a</EventID><InfoType>発表</InfoType></Head><Body><Earthquake>
<OriginTime>{JAPAN}</OriginTime><Hypocenter><Area><Name>某所</Name>
<eb:Coordinate>-08.5+120.25-12000/</eb:Coordinate></Area></Hypocenter>
<eb:Magnitude type="Mj" description="Ｍ５．５">5.5</eb:Magnitude></Earthquake></Body></Report>"""
BMKG = {
    **{"Tanggal": "01 Jan 2030", "Jam": "07:30:00 WIB", "Lintang": "8.50 LS"},
    **{"Bujur": "120.25 BT", "Magnitude": "5.5", "Kedalaman": "12 km"},
}


def point(*coordinates, **properties):
    geometry = {"type": "Point", "coordinates": coordinates or (120.25, -8.5)}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def report(eid, cod, ctt, mag="5.5", ift="発表"):
    return {"eid": eid, "cod": cod, "ctt": ctt, "mag": mag, "at": JAPAN, "ift": ift, "int": []}


EMSC = point(120.25, -8.5, -12, mag=5.5, magtype="m", depth=12, time=ISO, evtype="ke", unid="a")
FORMS = {
    "fdsn": FDSN + "a|2030-01-01T00:30:00|-8.5|120.25|12|Mw|5.5|FLORES, INDONESIA\n",
    "comcat csv": "time,latitude,longitude,depth,mag,magType,id,updated,place,type,depthError\n"
    f'{ISO},-8.5,120.25,12,5.5,mww,a,2031-01-01T00:00Z,"3 km N of X, Y",earthquake,1.8\n',
    "geonet csv": "publicid,eventtype,origintime,longitude, latitude, magnitude, depth,depthtype\n"
    f"a,earthquake,{ISO},120.25,-8.5,5.5,12,\n",
    "semicolons": "Date;Time (UTC);Latitude;Longitude;Depth (m);Magnitude (Mw)\n"
    "2030-01-01;00:30;-8,5;120,25;12000;5,5\n",
    "jma csv": "地震の発生日,地震の発生時刻,震央地名,緯度,経度,深さ,Ｍ,最大震度\n"
    "2030/01/01,09:30:00.0,某所,8°30.0′S,120°15.0′E,12 km,5.5,震度４\n".encode("cp932"),
    "geonet": {"features": [point(publicID="a", time=ISO, depth=12, magnitude=5.5, mmi=4)]},
    "emsc": {"metadata": {"count": 1}, "features": [EMSC | {"id": "a"}]},
    "comcat's tz": point(120.25, -8.5, 12, mag=5.5, time=TIME.timestamp() * 1000, tz=-300),
    "emsc message": {"action": "create", "data": EMSC},
    "seconds": point(120.25, -8.5, 12, mag=5.5, time=TIME.timestamp()),
    "seconds, revised": point(
        *(120.25, -8.5, 12), mag=5.5, time=TIME.timestamp(), updated=TIME.timestamp() * 1000 + 9e5
    ),
    "plain list": [
        {"eventID": "a", "latitude": "-8.5", "longitude": "120.25", "depth": "12"}
        | {"type": "MW", "magnitude": "5.5", "date": "2030-01-01T00:30:00"}
    ],
    "bmkg json": {"Infogempa": {"gempa": BMKG}},
    "bmkg xml": "<Infogempa><gempa>"
    + "".join(f"<{key}>{value}</{key}>" for key, value in BMKG.items())
    + "</gempa></Infogempa>",
    "event.xml": '<earthquake mag="5.5" lat="8.5S" lon="120.25E" depth="12" '
    'time="2030-01-01T07:30:00WIB"/>',
    "jma xml": JMA,
    "jma revised": JMA.replace(
        "-08.5+120.25-12000/",
        "-08.5+120.3-10000/</eb:Coordinate><eb:Coordinate>-0830.0+12015-12000/",
    ),
    "jma json": {
        "Head": {"EventID": "a"},
        "Body": {
            "Earthquake": {
                "OriginTime": JAPAN,
                "Hypocenter": {"Area": {"Coordinate": "-8.5+120.25-12000/"}},
                "Magnitude": "5.5",
            }
        },
    },
    "jma list": [
        report("a", "", "3"),
        report("a", "-8.5+120.25-12000/", "2"),
        report("a", "-8.0+120.0-10000/", "1", "5.0"),
    ],
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        content = json.dumps(content) if isinstance(content, dict | list) else content
        path, notes = tmp_path / "quake", Notes()
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_event(path, notes, **options), notes

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_agency_gives_the_same_event(read, form):
    event, notes = read(FORMS[form])
    assert (event.magnitude, event.lat, event.lon, event.depth_km) == (5.5, -8.5, 120.25, 12)
    assert event.time == TIME
    assert not notes.warnings


def test_a_row_is_chosen_by_id_or_number_and_a_bad_row_does_not_stop_it(read):
    rows = FDSN + "a|never|95|46|10|Mw||\nB|2030-01-01T00:30:00|38|46|10|Mw|7|\n"
    with pytest.raises(GridriskError, match=r"(?s)2 events.*`event_id`.*B  M 7  2030-01-01 00:30"):
        read(rows)
    assert read(rows, event_id="b")[0].magnitude == 7
    assert read("lat,lon,mag\n1,2,6\n3,4,7\n", event_id=2)[0].lat == 3


def test_keys_that_are_not_read_are_named(read):
    for content in (
        '<earthquake mag="7" lat="38" lon="46" strike="120" mech="ALL"/>',
        {"mag": 7, "lat": 38, "lon": 46, "strike": 120},
    ):
        assert read(content)[1].assumptions == ["quake: these keys were not used: 'strike'."]


def test_events_in_zips_and_workbooks(tmp_path):
    for name, members in {
        "marked.zip": {"event.xml": FORMS["event.xml"], "notes.txt": "About this"},
        "table.zip": {"query.csv": FORMS["comcat csv"]},
    }.items():
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for member, text in members.items():
                archive.writestr(member, text)
        assert read_event(tmp_path / name, Notes()).time == TIME
    book = openpyxl.Workbook()
    book.active.append(["time", "lat", "lon", "mag"])
    book.active.append([TIME.replace(tzinfo=None), 38, 46, 7])
    book.save(tmp_path / "event.xlsx")
    assert read_event(tmp_path / "event.xlsx", Notes()).time == TIME


JSON = st.recursive(
    st.sampled_from([None, True, 7, -1.5, 1e300, 10**400, 1672531200, "", "x", "6", ISO, "+1+2/"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["Earthquake", "Hypocenter", "value"]), inner, max_size=2)
    ),
    max_leaves=4,
)


def with_one_value_changed(document, draw):
    if not isinstance(document, dict | list) or not document or draw(st.integers(0, 5)) == 5:
        return draw(JSON)
    copy = document.copy()
    key = draw(st.sampled_from(list(copy if isinstance(copy, dict) else range(len(copy)))))
    copy[key] = with_one_value_changed(copy[key], draw)
    return copy


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from([form for form in FORMS.values() if type(form) in (dict, list)]), st.data())
def test_a_damaged_feed_gives_an_event_or_a_clear_error(read, form, data):
    try:
        assert -90 <= read(json.dumps(with_one_value_changed(form, data.draw)))[0].lat <= 90
    except GridriskError as error:
        assert "quake" in str(error)


def test_real_fdsn_text(real_data):
    event = read_event(real_data / "events" / "fdsn_text.txt", Notes(), "2413")
    assert (event.magnitude, event.lat, event.lon, event.depth_km) == (8.5, -38.17, -72.57, 0)
    assert event.time == datetime(1960, 5, 22, 19, 11, 14, tzinfo=UTC)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (point(mag=6.8, magtype="mb"), "mb, which understates"),
        (point(magnitude=6.8, magnitudetype="MLv"), "MLv, which understates"),
        (FDSN + f"a|{ISO}|38|46|10|mB|6.8|\n", "mB, which understates"),
        ("lat,lon,ML\n38,46,6.8\n", "ML, which understates"),
        ("lat,lon,Magnitude (Ms)\n38,46,8.3\n", "Ms, which understates"),
        ("lat,lon,mag\n38,46,mb 6.8\n", "mb, which understates"),
        ("lat,lon,mag,type\n38,46,6.8,ML\n", "ML, which understates"),
        (JMA.replace(">5.5<", ">7.3<"), "JMA's (Mj)"),
        (JMA.replace("通常", "訓練"), "drill"),
        (point(magnitude=5, quality="deleted"), "deleted"),
        (point(mag=5, evtype="kn"), "not as an earthquake"),
        (point(mag=5, hypocentral_depth=80), "'hypocentral_depth' was not used"),
        ("lat,lon,mag,local time\n38,46,6,2030-01-01 09:00\n", "'local time' was not used"),
        (
            {"metadata": {"mag": 7, "lat": 38, "lon": 46}}
            | {"features": [{"geometry": {"type": "MultiPolygon"}}]},
            "fault was not used",
        ),
    ],
)
def test_doubts_are_warned_of_in_every_format(read, content, words):
    assert [words in warning for warning in read(content)[1].warnings] == [True]


@pytest.mark.parametrize(
    ("depth", "km", "words"),
    [(12_000, 12, "as metres"), (-10, 10, "as a height"), (-2, -2, "above sea level")],
)
def test_depths_are_decided_by_plausibility(read, depth, km, words):
    event, notes = read(point(46, 38, depth, mag=6.8))
    assert event.depth_km == km and words in notes.warnings[0]


def test_comcats_january_1970_is_not_taken_for_seconds(read):
    event, notes = read(point(mag=7.1, time=320_439_000, updated=1.6e12))
    assert event.time.isoformat() == "1970-01-04T17:00:39+00:00"
    assert "`time` 1980-02-26" in notes.warnings[0]


def test_typed_values_stand_in_for_what_the_file_lacks(read):
    giant = JMA.replace("Ｍ５．５", "Ｍ８を超える巨大地震").replace(">5.5<", ">NaN<")
    with pytest.raises(GridriskError, match=r"を超える巨大地震.*`magnitude`"):
        read(giant)
    event, notes = read(giant, typed={"magnitude": 9.0})
    assert (event.magnitude, event.lat, notes.warnings) == (9, -8.5, [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<seiscomp><EventParameters/></seiscomp>", "SeisComP XML.*QuakeML"),
        ('<feed xmlns="urn:atom"><id>https://www.data.jma.go.jp/</id></feed>', "Atom.*VXSE53"),
        ('<rss version="2.0"/>', "RSS feed.*QuakeML"),
        ("<kml><Document/></kml>", "KML.*QuakeML"),
        (" PDE 2030 1 1\nevent name: 1\n", "CMTSOLUTION"),
        ("PDE 2030/01/01\nC2030\nCENTROID: 1.0\n", "NDK"),
        ("DATA_TYPE BULLETIN IMS1.0:short\n", "ISF"),
        ("46.0\t38.0\t2030.0\t1\t1\t7.0\t10\t0\t30\n", "ZMAP"),
        ("#Network|Station|Latitude|Longitude\nIU|X|1|2\n", "stations"),
        ("Error 404: Not Found\n", "server's error"),
        ("<inventory/>", "XML of a kind.*'inventory'.*Give QuakeML"),
        ({"name": "x"}, "JSON of a kind.*Give QuakeML"),
        ("\n", "empty"),
        ("<Report><Body><Intensity/></Body></Report>", "no hypocentre.*VXSE53"),
        (JMA.replace("発表", "取消"), "cancelled"),
        ([report("a", "+38+46/", "1"), report("a", "", "2", ift="取消")], "cancelled"),
        (point(46, 38, 9999, mag=7), "depth 9999 is out of range"),
        (point(46, 38, -999, mag=7), "depth -999 is out of range"),
    ],
)
def test_what_is_not_read_is_named(read, content, message):
    with pytest.raises(GridriskError, match=message):
        read(content)


@pytest.fixture(params=["catalogue", "rates"])
def listed(request, tmp_path):
    """Reads one table as a catalogue or as an event table: its ids, places, depths and notes."""

    def listed(header, *rows):
        lines = [f"{header},time,deaths,rate", *(f"{row},{ISO},1,0.1" for row in rows)]
        (path := tmp_path / "table.csv").write_text("\n".join(lines), encoding="utf-8")
        with Reading() as reading:
            if request.param == "catalogue":
                events = read_catalogue(path, reading).events
                return [(e.id, e.lat, e.lon, e.depth_km) for e in events], reading.notes
            table = read_event_rates(path, reading)
            return list(
                zip(table.id, table.lat, table.lon, table.depth_km, strict=True)
            ), reading.notes

    return listed


def test_tables_take_hemispheres_and_units_and_need_no_ids(listed):
    rows, notes = listed("Latitude (°),lon,Depth (m),Mw", "37.2N,70.5W,12000,6", "8°30′S,9E,500,7")
    assert rows == [("#1", 37.2, -70.5, 12), ("#2", -8.5, 9, 0.5)]
    assert not notes.warnings and any("no ids" in line for line in notes.assumptions)


def test_tables_take_jmas_words_and_a_unit_in_every_cell(listed):
    rows, notes = listed("緯度,経度,深さ,Ｍ", "34°35.9′N,135°02.1′E,16 km,5", "35,136,ごく浅い,5")
    assert [row[3] for row in rows] == [16, 0] and rows[0][2] == pytest.approx(135.035)
    assert not notes.warnings and "深さ" not in "".join(notes.assumptions)


def test_tables_warn_of_heights_and_of_saturating_magnitudes(listed):
    rows, notes = listed("lat,lon,depth,mag,magType", "38,46,-10,6.5,mb", "39,46,-33,6.5,mww")
    assert [row[3] for row in rows] == [10, 33]
    assert "1 row(s)" in notes.warnings[0] and "understates" in notes.warnings[0]
    assert "read as height" in notes.warnings[1]


@pytest.mark.parametrize(
    ("row", "cure"), [("38,46,15000,6", r"'depth \(m\)'"), ("135,35,10,6", "swapped")]
)
def test_tables_refuse_with_the_cure(listed, row, cure):
    with pytest.raises(GridriskError, match=cure):
        listed("lat,lon,depth,mag", row)
