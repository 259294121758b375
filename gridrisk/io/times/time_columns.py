"""A table's times, from one column, from a date and a time of day, or from year, month and day."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime

from gridrisk.core.errors import GridriskError
from gridrisk.core.names import fold
from gridrisk.core.notes import Notes
from gridrisk.io.tables import numerals
from gridrisk.io.tables.table import Table
from gridrisk.io.times import time_zones
from gridrisk.io.times.dates import Dates
from gridrisk.io.times.written_dates import take_apart

_TIME_NAMES = (
    "time origin_time datetime date/time date&time date_and_time event_time timestamp time_string "
    "utc o_time 発生日時 発震時刻 発生時刻 日時 時刻 地震の発生時刻 发震时刻 发震时间 时间 "
    "地震時間 時間 발생시각 진원시 fecha_hora hora heure ora uhrzeit zeit saat olus_zamani waktu "
    "jam ώρα время"
)
_DATE_NAMES = (
    "date origin_date event_date 日付 年月日 発生日 地震の発生日 日期 发震日期 날짜 발생일 fecha "
    "data datum tarih olus_tarihi tanggal ημερομηνία дата"
)
_TIMES, _DATES = _TIME_NAMES.split(), _DATE_NAMES.split()
_PARTS = [
    names.split()
    for names in (
        "year yr yyyy 年 년 año ano année anno jahr yıl tahun год start_year",
        "month mo mon 月 월 mes mês mois mese monat ay bulan месяц start_month",
        "day dy 日 일 día dia jour giorno tag gün hari день start_day",
        "hour hr hh 時 时 시 hora heure ora stunde saat jam час",
        "minute min mn mi 分 분 minuto dakika menit минута",
        "second sec ss 秒 초 segundo seconde secondo sekunde saniye detik секунда",
    )
]
_ZONES = ["timezone", "tz", "utc_offset"]
_KNOWN = {fold(name) for names in (_TIMES, _DATES, _ZONES, *_PARTS) for name in names}
# The downloads of JMA's intensity database and of China's CENC do not state their zones.
_USUAL_ZONES = {"地震の発生時刻": "UTC+9", "发震时刻": "UTC+8", "otime": "UTC+8"}
_HEADER = re.compile(r"(.+?)\s*[(\[](.+)[)\]]|(.+?)[\s_]+([^\s_]+)")
_MIDNIGHT = re.compile(r"[T ]0?0:00(?::00)?(Z|[+-]\d\d:\d\d)?$")
_SPREADSHEET_DAY_ZERO = re.compile(r"^(1899-12-3[01]|1900-01-0[01]|1904-01-01|0 days)[T ]")


@dataclass(frozen=True)
class TimeColumns:
    """Each row's time as one text, "" where it has none. `column` is the one to name in a fault."""

    column: str
    dates: Dates

    def read(self, table: Table, notes: Notes) -> list[datetime | None]:
        times = []
        for row, text in enumerate(self.dates.texts):
            try:
                times.append(self.dates.read(text, notes) if text else None)
            except GridriskError as error:
                raise GridriskError(f"{table.where(row, self.column)}: {error}") from error
        return times


def is_time_column(header: str) -> bool:
    return _split(header)[0] in _KNOWN


def find_times(table: Table, notes: Notes) -> TimeColumns | None:
    """Find the table's times, or return None if no column is named as one."""
    # Of a local time and a universal one, the universal is taken.
    ranked = sorted(table.columns, key=lambda name: "utc" not in name.casefold())
    named = {_split(header)[0]: header for header in reversed(ranked)}

    def headers(names: list[str]) -> list[str]:
        return [named[fold(name)] for name in names if fold(name) in named]

    parts = [next(iter(headers(names)), None) for names in _PARTS]
    days = headers(_DATES) or list(filter(None, [table.find("date")]))
    clocks = [name for name in headers(_TIMES) if (days or parts[2]) and _is_clock(table, name)]
    whole = [name for name in headers(_TIMES) if name not in clocks]
    column = next((name for name in whole + days if any(_cells(table, name))), parts[0])
    if (column := column or next(iter(whole + days), None)) is None:
        return None
    used, order = [column], _stated_order(column)
    if column == parts[0]:
        used, order = list(filter(None, parts[:3])), "ymd"
        texts = list(map(_date, *(_cells(table, name) for name in parts[:3])))
    else:
        texts = _cells(table, column)
    if column not in whole and (clocks or parts[3]):
        hours = clocks[:1] if clocks and clocks[0] != parts[3] else parts[3:]
        used += filter(None, hours)
        texts = list(map(_joined, texts, _clocks(table, hours)))
    for name in headers(_ZONES)[:1]:
        zones = _cells(table, name)
        # ComCat's tz, such as -300, is the place's offset in minutes, and not that of its times.
        if all(time_zones.is_zone(z) and not re.fullmatch(r".\d{3}", z) for z in zones if z):
            texts = list(map(_zoned, texts, zones))
            used.append(name)
    table.count_as_read(*used)
    return TimeColumns(column, Dates(texts, _stated_zone(used, notes), order))


def _split(header: str) -> tuple[str, str]:
    """Split a header such as `Time (JST)` or `time_utc` into its folded name and its remark."""
    plain = unicodedata.normalize("NFKC", header).strip()
    if fold(plain) not in _KNOWN and (found := _HEADER.fullmatch(plain)):
        if found[1]:
            return fold(found[1]), found[2].strip()
        if time_zones.is_zone(found[4]):
            return fold(found[3]), found[4]
    return fold(plain), ""


def _stated_order(header: str) -> str:
    found = re.match(r"(?i)([dmy])+\W([dmy])+\W([dmy])", _split(header)[1])
    order = "".join(found.groups()).lower() if found else ""
    return order if order in ("dmy", "mdy", "ymd") else ""


def _stated_zone(headers: list[str], notes: Notes) -> str:
    for header in reversed(headers):
        name, remark = _split(header)
        for word in (remark, *remark.split(), name):
            if time_zones.is_zone(word):
                return word
        if name in _USUAL_ZONES:
            notes.assume("times.usual_zone", column=header, zone=_USUAL_ZONES[name])
            return _USUAL_ZONES[name]
    return ""


def _cells(table: Table, column: str | None) -> list[str]:
    texts = table.peek(column) if column else [""] * len(table)
    return ["" if text.lower() in numerals.MISSING else text for text in texts]


def _date(year: str, month: str, day: str) -> str:
    return f"{year}-{month}-{day}" if year and month.strip("0") and day.strip("0") else year


def _joined(date: str, clock: str) -> str:
    """Put a time of day on a date. A date that is written as a midnight passes on its zone."""
    day, midnight = _MIDNIGHT.sub("", date), _MIDNIGHT.search(date)
    if midnight and midnight[1] and re.fullmatch(r"[\d:.]+", clock):
        clock += midnight[1]
    return f"{day} {clock}" if clock and len(day) > 4 and ":" not in day else date


def _zoned(text: str, zone: str) -> str:
    written = take_apart(text) if zone else None
    return f"{text} {zone}" if written and written.clock is not None and not written.zone else text


def _is_clock(table: Table, column: str) -> bool:
    """Tell whether the column holds times of day with no date."""
    first = next(filter(None, _clocks(table, [column])), "")
    written = take_apart(f"2000-01-01 {first}")
    return written is not None and written.clock is not None


def _clocks(table: Table, columns: list[str | None] | list[str]) -> list[str]:
    """Read times of day as text, from one column or from those of hours, minutes and seconds."""
    hours, *rest = (_cells(table, column) for column in columns)
    hours = [_SPREADSHEET_DAY_ZERO.sub("", numerals.tidy(text)) for text in hours]
    filled = list(filter(None, hours))
    if all(re.fullmatch(r"\d\d?", text) for text in filled):
        smaller = zip(*rest, strict=True) if rest else [("", "")] * len(hours)
        return [
            hour and f"{hour}:{minute or 0}:{second or 0}"
            for hour, (minute, second) in zip(hours, smaller, strict=True)
        ]
    if all(re.fullmatch(r"0([.,]\d+)?", text) for text in filled):  # a spreadsheet's part of a day
        seconds = [round(float(text.replace(",", ".") or 0) * 86_400) for text in hours]
        return [
            text and f"{count // 3600}:{count // 60 % 60}:{count % 60}"
            for text, count in zip(hours, seconds, strict=True)
        ]
    if all(re.fullmatch(r"\d{1,6}", text) for text in filled):  # 2309 or 230909
        width = 4 if max(map(len, filled)) <= 4 else 6
        return [text and ":".join(re.findall("..", text.zfill(width))) for text in hours]
    return hours
