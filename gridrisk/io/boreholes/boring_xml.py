"""Reading Japan's boring-exchange XML (ボーリング交換用データ), DTD 2.10, 3.00 and 4.00."""

import math
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from pyproj import CRS

from gridrisk.core.errors import GridriskError
from gridrisk.core.notes import Notes
from gridrisk.grid.geometry import reproject
from gridrisk.hazard.site.soil import DEEPEST_M, MOST_LAYERS, RANGES, ROCK, Log, SoilLayer
from gridrisk.hazard.site.soil_names import SoilNames
from gridrisk.io.files.safe_xml import decode_xml, parse_xml
from gridrisk.io.files.text import shown
from gridrisk.io.tables import numerals

REFUSAL_N = 300.0

# The element of a stratum and the field with its name, in DTD 4.00, 3.00 and 2.10.
_STRATA = {
    "工学的地質区分名現場土質名": "工学的地質区分名現場土質名",
    "岩石土区分": "岩石土名",
    "土質岩種区分": "土質岩種区分1",
}
_NO_WATER = re.compile("水位(無|な)し|^(無|な)し$")
# How far away a stratum with no test of its own may find one, in soil of its kind and of any.
_REACH_SAME_M, _REACH_ANY_M = 3.0, 1.0


class UnusableLogError(GridriskError):
    """A log that gives no profile. `reason` is a short name for why."""

    def __init__(self, message: str, reason: str = "unreadable") -> None:
        super().__init__(message)
        self.reason = reason


class _Test(NamedTuple):
    depth_m: float
    n_value: float


def read_log(data: bytes, path: Path, name: str, names: SoilNames) -> Log:
    """Read a log as a layer for each penetration test, cut at strata and at changes of Vs."""
    root = parse_xml(decode_xml(data, path, Notes()), path)
    if root.tag != "ボーリング情報":
        raise UnusableLogError(
            f"{path} is not a boring log: its root is {shown(root.tag)}, not 'ボーリング情報'.",
            "not-a-log",
        )
    strata = _strata(root, path, names)
    # Many vertical holes are written as 90°, though the format counts from the vertical.
    angle = _number(root.findtext(".//掘進角度") or root.findtext(".//ボーリング基本情報/角度"))
    if 20 < angle < 70:
        raise UnusableLogError(
            f"{path} is a hole inclined at {angle:g}°, so its lengths are not depths.", "inclined"
        )
    tests, unread = _tests(root, path)
    velocities = _velocities(root, path)
    layers = [
        part for layer in _with_n(strata, tests) for part in _with_velocity(layer, velocities)
    ]
    flags = ("no-spt",) * (not tests) + ("unread-tests",) * unread
    return Log(name, layers, _water_m(root, path), *_place(root), flags)


def _number(text: str | None) -> float:
    try:
        value = float(numerals.tidy(text or ""))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _rows(root: Element, path: Path, tag: str) -> list[dict[str, str]]:
    """Return the filled fields of each such element, without their prefix. Many are empty."""
    rows = [
        {field.tag.removeprefix(f"{tag}_"): text for field in row if (text := _text(field))}
        for row in root.iter(tag)
    ]
    if len(rows) > MOST_LAYERS:
        raise UnusableLogError(f"{path} has more than the limit of {MOST_LAYERS:,} rows of {tag}.")
    return [row for row in rows if row]


def _text(field: Element) -> str:
    return (field.text or "").strip()


def _strata(root: Element, path: Path, names: SoilNames) -> list[SoilLayer]:
    for tag, name_field in _STRATA.items():
        strata, top = [], 0.0
        for number, row in enumerate(_rows(root, path, tag), start=1):
            bottom, name = _number(row.get("下端深度")), row.get(name_field, "")
            if bottom == top:
                continue
            if not top < bottom <= DEEPEST_M:
                raise UnusableLogError(
                    f"{path}, row {number} of {tag}: the bottom, {shown(row.get('下端深度', ''))}, "
                    f"is not a depth below the top, {top:g} m. Correct it.",
                    "bad-depths",
                )
            # DTD 2.10 names the other bed of an alternation in a field of its own.
            if other := row.get("土質岩種区分2"):
                name = f"{name}・{other}互層"
            strata.append(SoilLayer(name, top, bottom, **names[name]._asdict()))
            top = bottom
        if strata:
            return strata
    raise UnusableLogError(
        f"{path} lists no soil layers in the form of DTD 2.10, 3.00 or 4.00.", "no-layers"
    )


def _tests(root: Element, path: Path) -> tuple[list[_Test], bool]:
    """Return the blows per 30 cm at the middle of each drive, and whether a row was left out."""
    rows = _rows(root, path, "標準貫入試験")
    drives = [_total(row, "貫入量") for row in rows]
    # The unit changed with DTD 4.00, and a converted file may keep the other: a full drive tells.
    counts = Counter(drives)
    in_mm = _number(root.get("DTD_version")) >= 4
    if counts[300] != counts[30] and (counts[300] or not any(drive > 100 for drive in drives)):
        in_mm = counts[300] > counts[30] or (in_mm and counts[30] < 3)
    tests = {}
    for row, drive in zip(rows, drives, strict=True):
        drive_cm = drive / 10 if in_mm else drive
        start_m, n_value = _number(row.get("開始深度")), _n_value(row, drive_cm)
        if start_m >= 0 and n_value >= 0:
            length_m = min(drive_cm, 30) / 100 if drive_cm >= 0 else 0.0
            tests[start_m] = _Test(start_m + length_m / 2, n_value)
    return sorted(tests.values()), len(tests) < len(rows)


def _total(row: dict[str, str], quantity: str) -> float:
    """Return the stated total, or else the sum of the 10 cm steps."""
    total = _number(row.get(f"合計{quantity}"))
    steps = [_number(text) for key, text in row.items() if re.fullmatch(rf"[\d_]+{quantity}", key)]
    return sum(steps) if math.isnan(total) and steps else total


def _n_value(row: dict[str, str], drive_cm: float) -> float:
    blows = _total(row, "打撃回数")
    words = numerals.tidy(row.get("合計打撃回数", "") + " " + row.get("備考", ""))
    if math.isnan(blows) and (stopped := re.match(r"[>≧≥]?\s*([5-9]\d)(?!\d)", words)):
        blows = float(stopped[1])  # 50以上, >50, 50/12
    if not drive_cm > 0 and (blows >= 50 or "不能" in words):
        return REFUSAL_N if drive_cm == 0 or "不能" in words else min(blows, REFUSAL_N)
    if math.isnan(blows) and "自沈" in words:  # the rods sank under their own weight
        return 0.0
    return min(blows * 30 / drive_cm if drive_cm > 0 else blows, REFUSAL_N)


def _with_n(strata: list[SoilLayer], tests: list[_Test]) -> list[SoilLayer]:
    """Cut the strata into layers, so that each test holds as far as halfway to the next."""
    inside = [[test for test in tests if s.top_m <= test.depth_m < s.bottom_m] for s in strata]
    # The last drive often starts at the bottom of the hole.
    inside[-1] += [test for test in tests if 0 <= test.depth_m - strata[-1].bottom_m < 0.5]
    kinds = {test: s.kind for s, own in zip(strata, inside, strict=True) for test in own}
    layers = []
    for stratum, own in zip(strata, inside, strict=True):
        if not own:
            layers.append(stratum._replace(n_value=_borrowed_n(stratum, kinds)))
            continue
        halfway = [min((a.depth_m + b.depth_m) / 2, stratum.bottom_m) for a, b in pairwise(own)]
        spans = pairwise([stratum.top_m, *halfway, stratum.bottom_m])
        layers += [
            stratum._replace(top_m=top, bottom_m=bottom, n_value=test.n_value)
            for (top, bottom), test in zip(spans, own, strict=True)
            if bottom > top
        ]
    return layers


def _borrowed_n(stratum: SoilLayer, kinds: dict[_Test, int]) -> float:
    """Return the N of a test near a stratum that has none of its own, or NaN."""
    middle = (stratum.top_m + stratum.bottom_m) / 2
    near = sorted(kinds, key=lambda test: abs(test.depth_m - middle))
    alike = [
        t for t in near if kinds[t] == stratum.kind and abs(t.depth_m - middle) <= _REACH_SAME_M
    ]
    # Rock's blows say nothing of the soil on it, nor soil's of rock.
    others = [
        t
        for t in near
        if ROCK not in (kinds[t], stratum.kind) and abs(t.depth_m - middle) <= _REACH_ANY_M
    ]
    return next((test.n_value for test in alike + others), math.nan)


def _velocities(root: Element, path: Path) -> list[tuple[float, float, float]]:
    """Return the top, the bottom and the Vs of each interval of an S-wave log."""
    rows = [
        (_number(row.get("上端深度")), _number(row.get("下端深度")), _number(row.get("速度")))
        for row in _rows(root, path, "S波試験")
    ]
    low, high = RANGES["vs_m_s"]
    return [(top, bottom, vs) for top, bottom, vs in rows if top < bottom and low <= vs <= high]


def _with_velocity(
    layer: SoilLayer, velocities: list[tuple[float, float, float]]
) -> list[SoilLayer]:
    cuts = {
        depth for row in velocities for depth in row[:2] if layer.top_m < depth < layer.bottom_m
    }
    parts = []
    for top, bottom in pairwise([layer.top_m, *sorted(cuts), layer.bottom_m]):
        measured = (vs for upper, lower, vs in velocities if upper <= top < lower)
        parts.append(layer._replace(top_m=top, bottom_m=bottom, vs_m_s=next(measured, math.nan)))
    return parts


def _water_m(root: Element, path: Path) -> float:
    """Return the shallowest water level, since later ones fall as casing seals the hole."""
    readings = []
    for row in _rows(root, path, "孔内水位"):
        level, code = _number(row.get("孔内水位")), row.get("水位種別コード")
        remark = row.get("水位種別備考", "")
        dry = code == "91" or _NO_WATER.search(remark)
        # Every way to write "none" is 99 or more from zero, or a 0 with no date.
        if abs(level) < 99 and not dry and (level != 0 or "測定年月日" in row):
            unconfined = code == "12" or ("清水" in remark and "不圧" in remark)
            # A 0 beside other readings is a day with none, or a hole full of drilling mud.
            readings.append((level == 0, not unconfined, max(level, 0.0)))
    return min(readings)[-1] if readings else math.nan


def _place(root: Element) -> tuple[float, float]:
    lon, lat = (
        sum(
            _number(root.findtext(f".//{axis}_{unit}")) / 60**power
            for power, unit in enumerate("度分秒")
        )
        for axis in ("経度", "緯度")
    )
    if not (0 < lon <= 180 and 0 < lat <= 90):
        return math.nan, math.nan
    if _number(root.findtext(".//測地系")) == 0:  # the Tokyo datum, some 450 m off
        x, y = reproject(lon, lat, CRS.from_epsg(4301), CRS.from_epsg(4326))
        return float(x), float(y)
    return lon, lat
