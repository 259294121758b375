"""Time zones as they are written after a time or in a column's header."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes

_NAMES_BY_HOURS = {
    -10: "hst",
    -9: "akst",
    -8: "pst akdt",
    -7: "pdt mst",
    -6: "mdt",
    -5: "est pet cot",
    -4: "edt clt bot",
    -3: "clst art brt",
    0: "z ut utc gmt tu tuc wet 協定世界時 世界時 协调世界时 世界时",
    1: "cet mez west",
    2: "cest mesz eet sast",
    3: "eest trt tsi msk мск eat",
    3.5: "irst",
    4.5: "irdt aft",
    5: "pkt uzt tjt",
    5.75: "npt",
    6.5: "mmt",
    7: "wib ict",
    8: "wita pht phst sgt myt hkt awst bjt 北京时间 北京時間 台灣時間 臺灣時間 台北時間",
    9: "jst kst wit 日本時間 日本標準時 한국시간 한국표준시",
    9.5: "acst",
    10: "aest pgt chst",
    10.5: "acdt",
    11: "aedt vut sbt",
    12: "nzst fjt",
    13: "nzdt",
}
_HOURS = {name: hours for hours, names in _NAMES_BY_HOURS.items() for name in names.split()}
# These have other uses too, but regional ShakeMaps write them for the American zones.
_AMERICAN = ("pst", "mst", "est")
_AMBIGUOUS = {
    "ist": "India, Israel or Ireland",
    "cst": "China, Cuba or central North America",
    "cdt": "Cuba or central North America",
    "bst": "Britain or Bangladesh",
    "ast": "Arabia or the Atlantic",
    "gst": "the Gulf or South Georgia",
    "sst": "Samoa or Singapore",
    "amt": "Armenia or the Amazon",
    "ect": "Ecuador or the eastern Caribbean",
    "local": "any place",
    "lt": "any place",
}
_OFFSET = re.compile(r"(?:utc?|gmt)? ?([+-])(\d\d?)(?::?([0-5]\d))?")
REGION = re.compile(
    r"(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific)(?:/[\w-]+)+"
)
"""A zone of the IANA database, such as Asia/Tokyo, which knows its own summer time."""


def is_zone(name: str) -> bool:
    """Tell whether `name` stands for a time zone, even an ambiguous one."""
    key = name.casefold()
    return bool(
        key in _HOURS or key in _AMBIGUOUS or _OFFSET.fullmatch(key) or REGION.fullmatch(name)
    )


def zone(name: str, notes: Notes) -> tzinfo:
    """Look up a zone by its abbreviation, an offset such as UTC+9, or a name like Asia/Tokyo."""
    key = name.casefold()
    if key in _AMERICAN:
        notes.assume("times.american_zone", zone=key.upper(), hours=_HOURS[key])
    if key in _HOURS:
        return timezone(timedelta(hours=_HOURS[key]))
    if (found := _OFFSET.fullmatch(key)) and int(found[2]) <= 14:
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    fault = f"may be that of {_AMBIGUOUS[key]}" if key in _AMBIGUOUS else "is not known"
    if REGION.fullmatch(name):
        try:
            return ZoneInfo(name)
        except (ZoneInfoNotFoundError, OSError, ValueError):
            pass
    raise GridriskError(
        f"The time zone '{name.upper() if key in _AMBIGUOUS else name[:40]}' {fault}. Write its "
        "offset from UTC as in ISO 8601, such as +05:30, or its region, such as Asia/Kolkata."
    )
