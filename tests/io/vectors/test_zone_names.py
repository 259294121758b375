"""Zones take their finest real name, in the columns that each publisher uses."""

import numpy as np
import pytest
import shapely

from gridrisk.io.files.reading import Reading
from gridrisk.io.vectors.zones import read_zones
from tests.support import write_polygons

NAMES = ["Hill", "Vale", "Port"]
CODES = ["X1", "X2", "X3"]


def read(folder, columns, chosen=None):
    count = max(len(value) for value in columns.values() if isinstance(value, list))
    boxes = shapely.box(np.arange(count), 0, np.arange(count) + 1, 1)
    with Reading() as reading:
        zones = read_zones(write_polygons(folder / "z.geojson", boxes, **columns), chosen, reading)
    return zones, reading.notes


@pytest.mark.parametrize(
    ("column", "others"),
    [
        ("NAME_1", {"GID_1": CODES, "GID_0": "XXX", "COUNTRY": "Land", "HASC_1": CODES}),
        ("NAME_2", {"GID_2": CODES, "NAME_1": "North", "NL_NAME_2": ["丘", "谷", "港"]}),
        ("NAME_2", {"GID_2": CODES, "NAME_3": "NA", "VARNAME_2": ["A b", "C d", "E f"]}),
        ("COUNTRY", {"GID_0": ["AAA", "BBB", "CCC"]}),
        ("shapeName", {"shapeID": CODES, "shapeISO": CODES, "shapeGroup": "XXX"}),
        ("ADM2_EN", {"ADM2_PCODE": CODES, "ADM2_NE": ["क", "ख", "ग"], "ADM1_EN": "North"}),
        ("ADM2_FR", {"ADM2_PCODE": CODES, "ADM2_REF": "", "ADM0_FR": "Pays"}),
        ("admin3Name_en", {"admin3Pcode": CODES, "admin2Name_en": "North"}),
        ("adm2_name", {"adm2_pcode": CODES, "adm2_name1": "", "adm1_name": "North"}),
        ("ADM1_NAME", {"ADM1_CODE": [1, 2, 3], "ADM0_NAME": "Land"}),
        ("S_NAME", {"KEY_CODE": CODES, "PREF_NAME": "愛知県", "CITY_NAME": "港区"}),
        ("MOJI", {"KEY_CODE": CODES, "KEN_NAME": "愛知県", "GST_NAME": "名古屋市"}),
        ("N03_004", {"N03_001": "福井県", "N03_003": "郡", "N03_007": ["1", "2", "3"]}),
        ("NAMELSAD", {"GEOID": ["061", "062", "063"], "NAME": ["1011.1", "1012", "1013"]}),
        ("NAME20", {"GEOID20": ["061", "062", "063"], "MTFCC20": "G4020"}),
        ("LAD21NM", {"LAD21CD": ["E0601", "E0602", "E0603"]}),
        ("ward", {"uuid": ["7f3a-1", "7f3a-2", "7f3a-3"], "ADM1_EN": "North"}),
        ("ilce", {"iso": ["TR-A", "TR-B", "TR-C"], "url": [f"https://x/{n}" for n in NAMES]}),
    ],
)
def test_the_guessed_column_is_the_finest_name_and_is_stated(tmp_path, column, others):
    zones, notes = read(tmp_path, {**others, column: NAMES})
    assert zones.names == NAMES
    assert any(f"'{column}'" in line and "`zone_name`" in line for line in notes.assumptions)
    assert not notes.warnings


def test_a_column_called_name_is_no_guess_and_the_rest_are_named_as_unused(tmp_path):
    natural_earth = {"adm1_code": CODES, "adm0_a3": "XXX", "name": NAMES, "name_ja": list("丘谷港")}
    zones, notes = read(tmp_path, natural_earth)
    assert zones.names == NAMES
    assert notes.assumptions == [
        "z.geojson: these columns were not used: 'adm1_code', 'adm0_a3', 'name_ja'."
    ]


def test_without_names_a_code_serves_and_then_a_number(tmp_path):
    assert read(tmp_path, {"SHICODE": [27102, 27103], "pop": [5, 6]})[0].names == ["27102", "27103"]
    zones, notes = read(tmp_path, {"Id": 0, "area": [1.5, 2.5]})
    assert zones.names == ["feature 1", "feature 2"]
    assert any("`zone_name`" in line for line in notes.assumptions)


def test_two_units_of_one_name_stay_apart(tmp_path):
    for columns in (
        {"shapeName": ["Hill", "Hill", "Vale"], "shapeID": CODES},
        {"NAME_2": ["Hill", "Hill", "Vale"], "NAME_1": ["North", "South", "South"]},
        {"NAME_2": ["Hill", "Hill", "Vale"], "NAME_1": "North", "GID_2": CODES},
        {"name": ["Hill", "Hill", "Vale"], "country_code": "XX"},
    ):
        zones, notes = read(tmp_path, columns)
        assert zones.names == ["Hill", "Hill", "Vale"]
        assert "listed apart" in notes.warnings[0]


N03 = {
    "N03_001": "愛知県",
    "N03_004": ["名古屋市", "名古屋市", "西尾市", "名古屋市", "西尾市"],
    "N03_005": ["港区", "南区", None, "港区", None],
    "N03_007": ["23111", "23112", "23213", "23111", "23213"],
}


@pytest.mark.parametrize(
    ("chosen", "names", "owners"),
    [
        (None, ["名古屋市港区", "名古屋市南区", "西尾市"], [0, 0, 1, 2, 2]),
        ("N03_004", ["名古屋市", "西尾市"], [0, 0, 1, 1]),
        ("N03_007", ["23111", "23112", "23213"], [0, 0, 1, 2, 2]),
        ("N03_001", ["愛知県"], [0]),
    ],
)
def test_the_islands_of_a_municipality_are_one_zone(tmp_path, chosen, names, owners):
    zones, notes = read(tmp_path, N03, chosen)
    assert (zones.names, zones.polygons.owners.tolist(), notes.warnings) == (names, owners, [])


def test_features_with_their_own_tolls_are_never_joined(tmp_path):
    assert len(read(tmp_path, {**N03, "deaths": [1, 2, 3, 4, 5]})[0].names) == 5


@pytest.mark.parametrize("pair", [("Minato", "MINATO"), ("第1区", "第１区"), ("Lé", "Le\u0301")])
def test_two_spellings_are_one_zone_with_a_code_and_a_warning_without(tmp_path, pair):
    zones, notes = read(tmp_path, {"name": [*pair, "Vale"], "code": [1, 1, 2]})
    assert (zones.names, notes.warnings) == ([pair[0], "Vale"], [])
    zones, notes = read(tmp_path, {"name": [*pair, "Vale"]})
    assert len(zones.names) == 3
    assert "spelt in several ways" in notes.warnings[0]


def test_mlits_boundaries_of_aichi(real_data):
    with Reading() as reading:
        path = real_data / "japan" / "boundaries" / "N03-21_23_210101.json"
        names = read_zones(path, None, reading).names
    assert (len(names), names[0], reading.notes.warnings) == (70, "千種区", [])


def test_islands_that_lie_apart_are_left_as_they_are(tmp_path):
    boxes = shapely.box([0, 2, 4], 0, [1, 3, 5], 1)
    path = write_polygons(tmp_path / "z.geojson", boxes, name=list("aab"), code=[1, 1, 2])
    with Reading() as reading:
        assert read_zones(path, None, reading).polygons.owners.tolist() == [0, 0, 1]
