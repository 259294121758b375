from datetime import UTC, date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.hazard.source.origin_time import in_utc
from gridrisk.io.events.catalogue import read_catalogue
from gridrisk.io.files.reading import Reading
from gridrisk.io.times.dates import Dates, parse_time

EVENING = "1988-08-20T23:09:00+00:00"


def utc(value):
    return in_utc(parse_time(value)).isoformat()


@pytest.mark.parametrize(
    "value",
    [
        *("1988/08/20 23:09:00", "1988/8/20 23:09", "1988.08.20 23:09", "1988-08-20_23:09"),
        *("20 Aug 1988 23:09", "20-Aug-88 23:09", "8/20/1988 11:09:00 PM", "20/08/1988 23:09"),
        *("Saturday, August 20th, 1988 at 11:09 p.m.", "Sat Aug 20 23:09:00 UTC 1988"),
        *("Sat, 20 Aug 1988 23:09:00 +0000", "20 August 1988 - 11:09 PM", "23:09 20.VIII.1988"),
        "Sun Aug 21 1988 08:09:00 GMT+0900 (Japan Standard Time)",
        *("1988-08-20 23:09:00 (UTC)", "1988-08-21 08:09 (UTC+09:00)", "1988-08-21T06:09:00WIB"),
        *("1988-08-21 04:39 +05:30", "1988-08-21 04:39 Asia/Kolkata", "1988-08-20 20:09 UTC-3"),
        *("1988-08-21 11:09 NZST", "1988-08-21T07:09 WITA", "1988-08-21 04:39 +0530 IST"),
        *("1988年8月20日 23時09分", "１９８８年８月２０日（土）午後１１時９分頃"),
        *("昭和63年8月20日 23:09", "S63.8.20 23:09", "1988年（昭和63年）8月21日8時9分（日本時間）"),
        *(
            "1988年8月20日星期六 下午11:09",
            "一九八八年八月二十日 23点09分",
            "民國77年8月20日 23:09",
        ),
        *("1988년 8월 20일 토요일 오후 11:09:00", "1988. 8. 21. 오전 8:09 KST"),
        *("sábado, 20 de agosto de 1988, 11:09 p. m.", "20 de ago. de 1988 às 23h09"),
        *("samedi 20 août 1988 à 23 h 09", "sabato 20 agosto 1988 23.09.00"),
        *("Samstag, 20. August 1988 um 23:09 Uhr", "20.08.1988 23:09", "20.08.1988 23.09"),
        *("20 AĞUSTOS 1988 CUMARTESİ 23:09", "21 Agu 1988 pukul 06.09 WIB", "21.08.1988 02:09 TSİ"),
        *("Σάββατο, 20 Αυγούστου 1988 11:09 μ.μ.", "20 августа 1988 г., 23:09"),
        *("32375.9645833333", "32375,9645833333", "198808202309", "19880820230900"),
        *(588121740, "588121740.0", 588121740_000, 588121740_000_000, 588121740 * 10**9),
        *(datetime(1988, 8, 20, 23, 9), pd.Timestamp("1988-08-21 08:09", tz="Asia/Tokyo")),
        *(np.datetime64("1988-08-20T23:09"), np.datetime64("1988-08-20T23:09", "ns")),
    ],
)
def test_one_time_in_many_forms(value):
    assert utc(value) == EVENING


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("20 Aug 1988", "1988-08-20"),
        ("19880820", "1988-08-20"),
        (32375, "1988-08-20"),
        (date(1988, 8, 20), "1988-08-20"),
        (np.datetime64("1988-08-20"), "1988-08-20"),
        ("1960", "1960"),
        ("令和元年5月1日", "2019-05-01"),
        ("R6.1.1", "2024-01-01"),
        ("大正12年9月1日", "1923-09-01"),
        ("mar, 7 mar 2023", "2023-03-07"),
        ("mar. 7 févr. 2023", "2023-02-07"),
        ("05/05/2003", "2003-05-05"),
        ("06.02.2023", "2023-02-06"),
        ("Monday 06/02/2023", "2023-02-06"),
        ("Mon 6-Feb-23", "2023-02-06"),
        ("2/13/2023 12:30 AM", "2023-02-13T00:30:00+00:00"),
        ("2023年2月13日 午後0時30分", "2023-02-13T12:30:00+00:00"),
        ("13 Feb 2023 5 pm", "2023-02-13T17:00:00+00:00"),
        ("2023-02-13 24:00", "2023-02-14T00:00:00+00:00"),
        ("2016-12-31T23:59:60Z", "2017-01-01T00:00:00+00:00"),
        ("2016-11-14 00:02 Pacific/Auckland", "2016-11-13T11:02:00+00:00"),
    ],
)
def test_days_years_and_edges(value, expected):
    assert utc(value) == expected


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("01/02/2003", "2003-02-01 or 2003-01-02"),
        ("01/02/03", "ambiguous"),
        ("1-Sep-23", "1923 or 2023"),
        ("2001-01-26 08:46 IST", r"India, Israel or Ireland.*\+05:30"),
        ("12 May 2008 14:28 CST", "China"),
        ("2001-01-26 08:46 Asia/Nowhere", "not known"),
        ("2001-01-26 08:46 +25:00", "not known"),
        *(
            (text, "ISO 8601")
            for text in (
                *("Monday 20 Aug 1988", "31/02/2003", "Aug 1988", "23年2月6日", "112/2/6", "23:09"),
                *("20 Aug 1988 14:00 AM", "20 Aug 1988 23:09 XYZ", "20 Aug 1988 23:09 JST WIB"),
                *(
                    "1988.63",
                    "",
                    "20 jui 1988",
                    "20 Aug 1988 25:00",
                    pd.NaT,
                    np.datetime64("NaT", "s"),
                ),
            )
        ),
    ],
)
def test_doubt_is_refused_with_the_cure(value, message):
    with pytest.raises(GridriskError, match=message):
        parse_time(value)


@pytest.mark.parametrize(
    ("text", "others", "expected", "stated"),
    [
        ("01/02/2003", ["20/08/1988"], "2003-02-01", "day/month/year"),
        ("01/02/2003", ["8/20/1988"], "2003-01-02", "month/day/year"),
        ("01.02.2003", [], "2003-02-01", "day.month.year"),
        ("7/6/01", ["8/20/88"], "2001-07-06", "two-digit year"),
        ("1672531200", [], "2023-01-01", "are seconds"),
        ("1994-01-17 04:30 PST", [], "1994-01-17", "UTC-8"),
    ],
)
def test_what_is_settled_is_stated(text, others, expected, stated):
    notes = Notes()
    assert Dates([text, *others]).read(text, notes).isoformat()[:10] == expected
    assert stated in " ".join(notes.assumptions)


@pytest.mark.parametrize("others", [["20/08/1988", "8/20/1988"], ["28/6/48"], ["3/4/05"]])
def test_a_column_that_does_not_settle_a_date_refuses_it(others):
    with pytest.raises(GridriskError, match="ambiguous"):
        Dates(["1/9/23", *others]).read("1/9/23", Notes())


@settings(max_examples=200)
@given(
    st.datetimes(datetime(1900, 1, 1), datetime(2099, 1, 1)),
    st.sampled_from(
        ["%c", "%Y/%m/%d %X", "%d %b %Y %I:%M:%S %p", "%A, %B %d, %Y %X", "%d.%m.%Y %X"]
    ),
)
def test_what_strftime_writes_is_read_back(time, layout):
    assert parse_time(time.strftime(layout)) == time.replace(microsecond=0)


PIECES = [
    "1988",
    "20",
    "8",
    "0",
    "9999",
    "0001",
    "24",
    "99",
    "aug",
    "pm",
    "年",
    "月",
    "時",
    "十",
    "令和",
]


@settings(max_examples=500)
@given(st.lists(st.sampled_from([*PIECES, *"-/.,: T+Z²٣", "JST"]), max_size=14).map("".join))
def test_any_text_gives_a_time_or_a_clear_error(text):
    try:
        assert in_utc(parse_time(text)).tzinfo is UTC
    except GridriskError as error:
        assert "ISO 8601" in str(error)


def catalogue_times(path):
    with Reading() as reading:
        events = read_catalogue(path, reading).events
    assert not reading.notes.warnings
    assert not any("not used" in line for line in reading.notes.assumptions)
    return [event.time and event.time.isoformat() for event in events]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("date,time", "1988/08/20,23:09", EVENING),
        ("Date (UTC),Time (UTC)", "20 Aug 1988,11:09 PM", EVENING),
        ("date,time_jst", "1988-08-21 00:00:00,08:09:00", EVENING),
        ("date,time", "19880820,230900", EVENING),
        ("date,time", "32375,0.9645833333", EVENING),
        ("date,time", "1988-08-20,1899-12-30 23:09:00", EVENING),
        ("date,time,time zone", "1988-08-21,06:09,WIB", EVENING),
        ("time,timezone", "1988-08-20T23:09Z,WIB", EVENING),
        ("date,hour,minute", "1988-08-20,23,9", EVENING),
        ("Tanggal,Jam", "21 Agu 1988,06:09:00 WIB", EVENING),
        ("Fecha,Hora", "20/08/1988,23:09", EVENING),
        ("Origin Time (UTC+8)", "1988-08-21 07:09", EVENING),
        ("发震时刻", "1988-08-21 07:09:00", EVENING),
        ("date (dd/mm/yyyy)", "01/02/2003", "2003-02-01"),
        ("Year,Mo,Dy,Hr,Mn,Sec", "1988,8,20,23,9,0.0", EVENING),
        ("Year,Mo,Dy,Hr,Mn,Sec", "1988,8,20,,,", "1988-08-20"),
        ("Year,Mo,Dy,Hr,Mn,Sec", "1988,,,,,", "1988"),
        ("year,month,day,time", "1988,Aug,20,23:09", EVENING),
        ("年,月,日,時,分", "1988,8,20,23,9", EVENING),
        ("year", "1988", "1988"),
    ],
)
def test_a_catalogues_time_may_be_in_several_columns(tmp_path, header, cells, expected):
    path = tmp_path / "tolls.csv"
    path.write_text(f"{header},lat,lon,mag,deaths\n{cells},26.8,86.6,6.9,1\n", encoding="utf-8")
    assert catalogue_times(path) == [expected]


def test_a_workbooks_date_and_time_cells(tmp_path):
    book, evening = openpyxl.Workbook(), datetime(1988, 8, 20, 23, 9)
    book.active.append(["date", "time", "lat", "lon", "mag", "deaths"])
    for row, cells in enumerate(
        [
            (evening.date(), evening.time()),
            (evening.replace(hour=0, minute=0), timedelta(hours=23, minutes=9)),
            (evening, None),
            (evening.date(), None),
        ]
    ):
        book.active.append([*cells, 26 + row, 86.6, 6.9, 1])
    book.save(tmp_path / "tolls.xlsx")
    assert catalogue_times(tmp_path / "tolls.xlsx") == [EVENING] * 3 + ["1988-08-20"]
